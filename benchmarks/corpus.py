"""The default fit's forecasts on real projects, beside pysrat's and the recent rate carried on."""

import time
import warnings

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.numerics.scores import score_forecast
from bayes_srgm.parallel import run_tasks
from benchmarks.peers import pysrat_fits
from benchmarks.printing import show, show_machine
from benchmarks.sources import cases, count_series, time_series

DRAWS = 4000
CHOSEN_ON = ("Musa, daily", "Tomcat", "dmetrics")


def by_default(case, rng):
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=srgm.FitWarning):
        fit = srgm.fit(case.seen, seed=1)
    return fit.forecast(case.until), time.perf_counter() - start, len(fit.warnings)


def by_pysrat(case, rng):
    start = time.perf_counter()
    best = min(pysrat_fits(case.seen).values(), key=lambda model: np.nan_to_num(model.aic_, nan=np.inf))
    seconds = time.perf_counter() - start
    mean = np.diff(best.mvf(np.array([case.seen.end, case.until])))[0]
    return rng.poisson(max(mean, 0), DRAWS), seconds, 0


def by_recent_rate(case, rng):
    """Poisson around the rate of the last quarter of the time observed."""
    seen = case.seen
    earlier = np.interp(0.75 * seen.end, seen.event_times, seen.cumulative, left=0)
    return rng.poisson((seen.total - earlier) / (0.25 * seen.end) * (case.until - seen.end), DRAWS), np.nan, 0


FORECASTERS = {"default fit": by_default, "pysrat, best AIC": by_pysrat, "recent rate": by_recent_rate}


def score_case(case):
    rows = []
    for name, forecaster in FORECASTERS.items():
        draws, seconds, warned = forecaster(case, np.random.default_rng(1))
        wide, narrow = (score_forecast(draws, case.observed, prob, 0.5) for prob in (0.9, 0.5))
        rows.append(
            {
                "source": case.source,
                "case": case.name,
                "forecast": name,
                "90% covers": wide["covered"],
                "50% covers": narrow["covered"],
                "log CRPS": wide["log_crps"],
                "log width": np.log1p(wide["upper"]) - np.log1p(wide["lower"]),
                "came below": case.observed < wide["lower"],
                "came above": case.observed > wide["upper"],
                "warned": bool(warned),
                "seconds": seconds,
            }
        )
    return rows


def summarised(rows, by):
    groups = rows.groupby(by, sort=False)
    means = groups[["90% covers", "50% covers", "log CRPS", "log width"]].mean()
    return means.join(groups[["came below", "came above", "warned"]].sum()).assign(cases=groups.size())


def scored(series):
    tasks = {number: (case,) for number, case in enumerate(cases(series))}
    done = dict(run_tasks(score_case, tasks, None, "Cases"))
    return pd.DataFrame([row for number in tasks for row in done[number]])


def main():
    show_machine()
    rows = scored(count_series())
    show("Counts", summarised(rows, "forecast"))
    ours = rows[rows["forecast"] == "default fit"]
    show("The default fit by source", summarised(ours, "source"))
    uses = np.where(ours["source"].isin(CHOSEN_ON), "chosen on", "confirmed on")
    show("The default fit by use of the source", summarised(ours.assign(use=uses), "use"))
    seconds = rows.groupby("forecast")["seconds"].median()
    print(
        f"\nMedian time of pysrat's 11 fits over that of the default fit: "
        f"{seconds['pysrat, best AIC'] / seconds['default fit']:.2f}"
    )
    show("Musa's failure times", summarised(scored(time_series()), "forecast"))
    print("\nOhba's total:", srgm.interval(srgm.fit(srgm.load_dataset("ohba"), seed=1).total_faults()))


if __name__ == "__main__":
    main()
