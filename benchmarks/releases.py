"""Residual faults against what was really reported, on 548 cases from 234 releases.

Each fold is scored with priors learned on the others. `python -m benchmarks.releases ship` instead learns from them
all, and writes the package's own priors="releases".
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.learning.bank import banks_of
from bayes_srgm.learning.learn import Lesson, cases_of
from bayes_srgm.parallel import run_tasks
from bayes_srgm.priors.learned import SHIPPED_FILE
from benchmarks.fitting import default_fit
from benchmarks.printing import show, show_machine
from benchmarks.rivals import negative_binomial_regression
from benchmarks.scoring import calibration, leads, scores, summarised, targets
from benchmarks.sources import release_cases, release_histories

CUTS, LEAST_FAULTS = (13, 26, 52), 20
HORIZONS = {"next_156": 156, "next_13": 13}
CREDIT = (
    "Bug reports of the Apache projects, as collected in SPEAR-SE/LogInBugReportsEmpirical_Data and by Vieira, "
    "da Silva, "
    "Rocha and Gomes (PROMISE 2019, CC BY 4.0); and of TiDev and contributors, in tidev/jira-archive (Apache-2.0)."
)


def ship():
    cases, start = release_cases(), time.perf_counter()
    folds = dict(zip(cases["release"], cases["fold"], strict=True))
    learned = srgm.learn_priors(release_histories(), cuts=CUTS, least_faults=LEAST_FAULTS, folds=folds, seed=1)
    about = {name: value for name, value in learned.learned_from.items() if name != "releases"}
    about |= {"shipped": True, "projects": sorted(set(cases["project"])), "credit": CREDIT}
    replace(learned, learned_from=about).save(SHIPPED_FILE)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{learned.verdict}\n{(time.perf_counter() - start) / 60:.1f} minutes; {memory:.2f} GB in the main process")


def priors_without_each_fold(histories, folds):
    """A case's bank depends on that case alone, so the folds can share them."""
    cases = cases_of(histories, CUTS, LEAST_FAULTS)
    banks = dict(run_tasks(banks_of, {j: (case, None, (1, j)) for j, case in enumerate(cases)}, None, "Banks"))
    priors = {}
    for fold in sorted(set(folds.values())):
        used = [j for j, case in enumerate(cases) if folds[case.release] != fold]
        priors[fold] = Lesson([cases[j] for j in used], [banks[j] for j in used], None).validated(2, progress=False)
    return priors


def forecasts(seen, priors):
    """The residual count and the 13-week forecast of each fit, the escapes that `decide` would go by over each
    horizon, and the seconds that the default took."""
    found, escapes = {}, {}
    for name, own in (("learned priors", priors), ("default fit", None)):
        start = time.perf_counter()
        fit = default_fit(seen, own)
        found["next_156", name] = fit.residual_faults().to_numpy()
        seconds = time.perf_counter() - start
        found["next_13", name] = fit.forecast(seen.end + 13).to_numpy()
        for truth, weeks in HORIZONS.items():
            escapes[truth, name] = fit.residual_faults(lifetime=weeks).to_numpy()
    return found, seconds, bool(fit.failed or fit.diagnose().sampler != "importance"), escapes


def main():
    show_machine()
    cases, histories = release_cases(), release_histories()
    seen = [histories[case.release].until(case.weeks) for case in cases.itertuples()]
    assert [data.total for data in seen] == cases["seen"].tolist()
    priors = priors_without_each_fold(histories, dict(zip(cases["release"], cases["fold"], strict=True)))
    done = dict(
        run_tasks(forecasts, {j: (seen[j], priors[fold]) for j, fold in enumerate(cases["fold"])}, None, "Cases")
    )
    regressions = {
        (truth, fold): negative_binomial_regression(
            [(seen[j], seen[j].end + weeks, cases[truth][j]) for j in cases.index[cases["fold"] != fold]]
        )
        for truth, weeks in HORIZONS.items()
        for fold in priors
    }
    rng, rows, chances = np.random.default_rng(0), [], []
    for j, case in cases.iterrows():
        rivals = {
            (truth, "regression"): regressions[truth, case["fold"]](seen[j], seen[j].end + weeks)
            for truth, weeks in HORIZONS.items()
        }
        for (truth, name), draws in (done[j][0] | rivals).items():
            about = {"truth": truth, "forecast": name, **case[["fold", "weeks", "release"]]}
            rows.append(about | scores(draws, case[truth], rng.random()))
        for (truth, name), draws in (done[j][3] | rivals).items():
            about = {"forecast": name, "release": case["release"]}
            chances += [about | row for row in targets(draws, case[truth], case["seen"])]
    for truth, own in pd.DataFrame(rows).groupby("truth"):
        show(truth, summarised(own, "forecast"))
        show("Our lead in log CRPS", leads(own, "learned priors", "release"))
        for by in ("fold", "weeks"):
            show(f"{truth} by {by}", summarised(own.sort_values(by, kind="stable"), [by, "forecast"]))
    said = pd.DataFrame(chances)
    show("The chance of meeting a target over 13 or 156 weeks", calibration(said, "release"))
    brier = said.groupby("forecast")[["Brier score"]].mean()
    show("Its score", brier.join(leads(said, "learned priors", "release", "Brier score")))
    seconds = np.array([done[j][1] for j in cases.index])
    print(f"\nThe slowest default fit took {seconds.max() / np.median(seconds):.1f} times the median.")
    print(f"{sum(done[j][2] for j in cases.index)} default fits lost a member or fell back to NUTS.")


if __name__ == "__main__":
    ship() if sys.argv[1:] == ["ship"] else main()
