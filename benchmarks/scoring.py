"""Scores of forecasts, and their summaries."""

import numpy as np
import pandas as pd

from bayes_srgm.numerics.scores import score_forecast


def scores(draws, observed, uniform):
    wide, narrow = (score_forecast(draws, observed, prob, uniform) for prob in (0.9, 0.5))
    return {
        "90% covers": wide["covered"],
        "by PIT": 0.05 <= wide["u"] <= 0.95,
        "50% covers": narrow["covered"],
        "log CRPS": wide["log_crps"],
        "bias": np.log1p(wide["median"]) - np.log1p(observed),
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


def _bootstrapped(sums, sizes):
    """A mean with its 90% interval, from each unit's sum and size. The rows of one unit are far from independent."""
    picks = np.random.default_rng(0).integers(len(sums), size=(4000, len(sums)))
    sums, sizes = np.asarray(sums), np.asarray(sizes)
    return sums.sum() / sizes.sum(), *np.quantile(sums[picks].sum(1) / sizes[picks].sum(1), [0.05, 0.95])


def leads(rows, ours, unit, score="log CRPS"):
    """Each rival's score less ours, with a 90% interval from a bootstrap over `unit`, such as the series."""
    sums = rows.pivot_table(score, unit, "forecast", "sum")
    sizes = rows[rows["forecast"] == ours].groupby(unit).size()[sums.index]
    table = {rival: _bootstrapped(sums[rival] - sums[ours], sizes) for rival in sums.columns.drop(ours)}
    return pd.DataFrame.from_dict(table, orient="index", columns=["our lead", "from", "to"]).rename_axis("rival")


def calibration(rows, unit):
    """For each forecast and band of chances: how often the target was met, with such an interval."""
    bands = pd.cut(rows["chance"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], include_lowest=True).rename("band")
    table = {}
    for key, own in rows.groupby(["forecast", bands], observed=True):
        units = own.groupby(unit)["met"]
        table[key] = len(own), units.ngroups, own["chance"].mean(), *_bootstrapped(units.sum(), units.size())
    index = pd.MultiIndex.from_tuples(table, names=["forecast", "band"])
    return pd.DataFrame(table.values(), index, ["targets", unit, "mean chance", "met", "from", "to"])
