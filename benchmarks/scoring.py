"""Scores of forecasts, and their summaries."""

import numpy as np
import pandas as pd

from bayes_srgm.numerics.scores import score_forecast


def scores(draws, observed, luck):
    wide, narrow = (score_forecast(draws, observed, prob, luck) for prob in (0.9, 0.5))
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


def leads(rows, ours, unit):
    """Each rival's log CRPS less ours, with a 90% interval from a bootstrap over `unit`, such as the series."""
    sums = rows.pivot_table("log CRPS", unit, "forecast", "sum")
    sizes = rows[rows["forecast"] == ours].groupby(unit).size()[sums.index].to_numpy()
    picks = np.random.default_rng(0).integers(len(sums), size=(4000, len(sums)))
    table = {}
    for rival in sums.columns.drop(ours):
        gap = (sums[rival] - sums[ours]).to_numpy()
        table[rival] = gap.sum() / sizes.sum(), *np.quantile(gap[picks].sum(1) / sizes[picks].sum(1), [0.05, 0.95])
    return pd.DataFrame.from_dict(table, orient="index", columns=["our lead", "from", "to"]).rename_axis("rival")
