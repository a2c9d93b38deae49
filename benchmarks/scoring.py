"""Scores of forecasts, and their summaries."""

import numpy as np
import pandas as pd

from bayes_srgm.numerics import scores as library


def scores(draws, observed, uniform):
    wide, narrow = (library.score_forecast(draws, observed, prob, uniform) for prob in (0.9, 0.5))
    return {
        "90% covers": wide["covered"],
        "by PIT": 0.05 <= wide["u"] <= 0.95,
        "50% covers": narrow["covered"],
        "log CRPS": wide["log_crps"],
        "bias": wide["bias"],
        "log width": np.log1p(wide["upper"]) - np.log1p(wide["lower"]),
        "u": wide["u"],
    }


def summarised(rows, by):
    groups = rows.groupby(by, sort=False)
    means = groups[["90% covers", "by PIT", "50% covers", "log CRPS", "bias", "log width"]].mean()
    return means.assign(cases=groups.size())


def targets(draws, came, found, shares=(0.05, 0.1, 0.2, 0.4)):
    """The chance that at most each share as many faults come as were found, and whether that held."""
    for share in shares:
        chance, met = float((draws <= int(share * found)).mean()), came <= int(share * found)
        yield {"chance": chance, "met": met, "Brier score": (chance - met) ** 2}


def bootstrapped_mean(sums, sizes):
    """The mean with a 90% interval, from each unit's sum and size. The benchmarks have units enough for a bootstrap."""
    sums, sizes = np.asarray(sums, dtype=float), np.asarray(sizes)
    if sums.size < 2:
        return sums.sum() / sizes.sum(), np.nan, np.nan
    picks = np.random.default_rng(0).integers(sums.size, size=(4000, sums.size))
    lower, upper = np.quantile(sums[picks].sum(1) / sizes[picks].sum(1), [0.05, 0.95])
    return sums.sum() / sizes.sum(), lower, upper


def leads(rows, ours, unit, score="log CRPS"):
    """Each rival's score less ours, with a 90% interval from a bootstrap over `unit`, such as the series."""
    table = library.leads(rows, ours, unit, score, "forecast", bootstrapped_mean).drop(ours)
    return table.set_axis(["our lead", "from", "to"], axis=1).rename_axis("rival")


def calibration(rows, unit):
    """For each forecast and band of chances: how often the target was met, with such an interval."""
    bands = pd.cut(rows["chance"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], include_lowest=True).rename("band")
    table = {}
    for key, own in rows.groupby(["forecast", bands], observed=True):
        units = own.groupby(unit)["met"]
        table[key] = (
            len(own),
            units.ngroups,
            own["chance"].mean(),
            *bootstrapped_mean(units.sum(), units.size()),
        )
    index = pd.MultiIndex.from_tuples(table, names=["forecast", "band"])
    return pd.DataFrame(table.values(), index, ["targets", unit, "mean chance", "met", "from", "to"])
