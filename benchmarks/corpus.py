"""The default fit's forecasts on real test phases, beside a regression, the recent rate and pysrat.

`python -m benchmarks.corpus FILE.png` also plots coverage against its nominal level.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.parallel import run_tasks
from bayes_srgm.presentation.axes import save_plot
from bayes_srgm.validation.baseline import baseline_forecast
from benchmarks.fitting import default_fit
from benchmarks.peers import pysrat_fits
from benchmarks.printing import show, show_machine
from benchmarks.rivals import DRAWS, log_regression
from benchmarks.scoring import leads, scores, summarised
from benchmarks.sources import CHOSEN_ON, cases, count_series, looks, time_series


def score_case(case, training, number):
    fit = default_fit(case.seen)
    best = min(pysrat_fits(case.seen).values(), key=lambda model: np.nan_to_num(model.aic_, nan=np.inf))
    rng = np.random.default_rng(number)
    forecasts = {
        "default fit": fit.forecast(case.until),
        "regression": log_regression(training)(case.seen, case.until),
        "recent rate": baseline_forecast(case.seen, case.until),
        "pysrat": rng.poisson(max(np.diff(best.mvf(np.array([case.seen.end, case.until])))[0], 0), DRAWS),
    }
    about = {"source": case.source, "series": case.name.split()[0], "sound": fit.diagnose().ok and not fit.failed}
    return [
        about | {"forecast": name} | scores(draws, case.observed, rng.random()) for name, draws in forecasts.items()
    ]


def scored(series):
    """The regression learns from the looks of every other series. Musa's systems are left out in both their forms."""
    known = {
        name.removesuffix("g"): [(seen, data.end, data.total - seen.total) for seen in looks(data)]
        for members in count_series().values()
        for name, data in members.items()
    }
    tasks = {}
    for number, case in enumerate(cases(series)):
        own = case.name.split()[0].removesuffix("g")
        tasks[number] = (case, [row for name, rows in known.items() if name != own for row in rows], number)
    done = dict(run_tasks(score_case, tasks, None, "Cases"))
    return pd.DataFrame([row for number in tasks for row in done[number]])


def main(picture=None):
    show_machine()
    rows = scored(count_series())
    show("Counts", summarised(rows, "forecast"))
    show("Our lead in log CRPS", leads(rows, "default fit", "series"))
    uses = np.where(rows["source"].isin(CHOSEN_ON), "chosen on", "confirmed on")
    show("By use of the source", summarised(rows.assign(use=uses), ["use", "forecast"]))
    print(f"\nUnsound default fits: {(~rows.query('forecast == "default fit"')['sound']).sum()}")
    if picture:
        levels = {name: own["u"] for name, own in rows.groupby("forecast", sort=False)}
        save_plot(lambda ax: srgm.plots.coverage(levels, ax), Path(picture))
    show("Musa's failure times", summarised(scored(time_series()), "forecast"))
    print("\nOhba's total:", srgm.interval(default_fit(srgm.load_dataset("ohba")).total_faults()))


if __name__ == "__main__":
    main(*sys.argv[1:])
