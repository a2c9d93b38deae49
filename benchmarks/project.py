"""Open bugs and severe faults on the release cases, and changing code on Dalal and McIntosh's data."""

import warnings

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import default_fit, quietly
from benchmarks.printing import show, show_machine
from benchmarks.rivals import LEVELS
from benchmarks.scoring import leads, scores, summarised
from benchmarks.sources import dalal_mcintosh, release_cases, release_histories

SEVERE = ("Blocker", "Critical")


def forecasts(seen, follows_fixes):
    fit, severe = default_fit(seen), [name for name in SEVERE if name in seen.bugs.classes]
    with quietly():
        found = {"severe": fit.forecast(seen.end + 13, severity=severe).to_numpy()} if severe else {}
    return found | ({"open": fit.open_faults(seen.end + 13).to_numpy()} if follows_fixes else {})


def open_and_severe():
    cases, histories = release_cases().query("weeks < 52"), release_histories()
    tasks = {j: (histories[case.release].until(case.weeks), case.open_13 >= 0) for j, case in cases.iterrows()}
    done, rng, rows = dict(run_tasks(forecasts, tasks, None, "Cases")), np.random.default_rng(0), []
    known = cases.dropna(subset="open_13")
    for j, case in cases.iterrows():
        about = {"release": case.release}
        if "open" in done[j]:
            others = known[known["fold"] != case.fold]
            errors = np.quantile(np.log1p(others["open_13"]) - np.log1p(others["open_now"]), LEVELS)
            as_now = np.round(np.expm1(np.log1p(case.open_now) + errors)).clip(0)
            for name, draws in (("open_faults", done[j]["open"]), ("as many as now", as_now)):
                rows.append(about | {"truth": "open", "forecast": name} | scores(draws, case.open_13, rng.random()))
        if "severe" in done[j]:
            bugs = histories[case.release].until(case.weeks + 13).bugs
            came = int((bugs.among(SEVERE) & (bugs.reported > case.weeks)).sum())
            rows.append(
                about | {"truth": "severe", "forecast": "severe"} | scores(done[j]["severe"], came, rng.random())
            )
    rows = pd.DataFrame(rows)
    show("Open bugs and severe faults, 13 weeks on", summarised(rows, "forecast"))
    show("Our lead on open bugs", leads(rows.query("truth == 'open'"), "open_faults", "release"))


def changing_code():
    data, rows = dalal_mcintosh(), {}
    print("\n", srgm.estimate(data, "changing-code"), sep="")
    fits = {
        "changing-code, drift": {"model": "changing-code", "likelihood": "drift"},
        "default fit, with new code": {},
        "default fit, without": {"new_code": False},
    }
    for name, options in fits.items():
        test = srgm.backtest(
            data, cuts=data.end * np.arange(4, 10) / 10, to_end=True, as_planned=True, seed=1, progress=False, **options
        )
        half = test.table.iloc[1]
        at_half = f"{half['median']:.0f} ({half['lower']:.0f} to {half['upper']:.0f}); {half['observed']} came"
        rows[name] = {
            "90% covers": test.coverage,
            "log CRPS": test.log_crps,
            "failed": test.failures,
            "cut at half": at_half,
        }
    show("Six forecasts to the end, told the later effort and code", pd.DataFrame(rows).T.rename_axis("fit"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.FitWarning)
    show_machine()
    changing_code()
    open_and_severe()
