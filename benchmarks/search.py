"""Our search against the best of 100 SciPy starts, for the usual rival models on the corpus's short series."""

import inspect
import sys
import time

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize
from scipy.special import gammaln, xlogy

import bayes_srgm as srgm
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import quietly
from benchmarks.printed_formulas import FORMULAS
from benchmarks.printing import show, show_machine
from benchmarks.sources import count_series

STARTS = 100
_REACH = 18.0
_WALL = 1e12


def short_series():
    series = {name: data for members in count_series().values() for name, data in members.items() if len(data) <= 60}
    return {name: srgm.FaultCounts(data.counts, data.time) for name, data in series.items()}


def by_scipy(data, model, method, starts=STARTS):
    """The least SSE or negative log-likelihood. Time is in spans of the data, and each parameter is on a log scale."""
    formula, t = FORMULAS[model], data.time / data.end
    centre = np.zeros(len(inspect.signature(formula).parameters) - 1)
    centre[0] = np.log(1.5 * data.total)

    def errors(logs):
        return np.nan_to_num(formula(t, *np.exp(logs)) - data.cumulative, nan=_WALL).clip(-_WALL, _WALL)

    def objective(logs):
        if method == "lse":
            return (errors(logs) ** 2).sum()
        means = np.diff(formula(t, *np.exp(logs)), prepend=0).astype(float)
        if not (means.min() >= 0 and np.isfinite(means).all()):
            return _WALL
        return min((means - xlogy(data.counts, means) + gammaln(data.counts + 1)).sum(), _WALL)

    rng, best = np.random.default_rng(0), np.inf
    low, high = centre - _REACH, centre + _REACH
    with np.errstate(all="ignore"):
        for start in centre + rng.uniform(-3, 3, (starts, centre.size)) * np.append(0.3, np.ones(centre.size - 1)):
            if method == "lse":
                end = least_squares(errors, start, bounds=(low, high), max_nfev=200).x
            else:
                end = minimize(objective, start, method="L-BFGS-B", bounds=list(zip(low, high, strict=True))).x
            # In extended precision, so that no rounding error passes for a better fit.
            best = min(best, float(objective(end.astype(np.longdouble))))
    return best


def by_us(data, model, method):
    with quietly():
        point = srgm.estimate(data, model, method)
    return point.sse if method == "lse" else -point.loglik, point.status, point.starts_agree


def compared(data, model, method):
    start = time.process_time()
    ours, status, agree = by_us(data, model, method)
    middle = time.process_time()
    theirs = by_scipy(data, model, method)
    row = {"ours": ours, "SciPy": theirs, "our time": middle - start, "SciPy's time": time.process_time() - middle}
    return row | {"status": status, "starts agree": agree}


def judged(table):
    """Whether ours is as good as SciPy's, or better, by 0.5% in SSE or by 0.01 in log-likelihood."""
    margin = np.where(table["method"] == "lse", 0.005 * table["SciPy"], 0.01)
    gap = table["ours"] - table["SciPy"]
    return table.assign(**{"as good": gap <= margin, "better": gap < -margin})


def main(every=1):
    show_machine()
    series = dict(list(short_series().items())[::every])
    keys = [(name, model, method) for name in series for model in FORMULAS for method in ("lse", "mle")]
    done = dict(run_tasks(compared, {key: (series[key[0]], *key[1:]) for key in keys}, None, "Fits"))
    index = pd.MultiIndex.from_tuples(keys, names=["series", "model", "method"])
    table = judged(pd.DataFrame([done[key] for key in keys], index).reset_index())
    groups = table.groupby("method")
    sums = groups[["as good", "better", "starts agree"]].sum().assign(fits=groups.size())
    show("By method", sums.assign(**{"time over SciPy's": groups["our time"].sum() / groups["SciPy's time"].sum()}))
    show("Our status", pd.crosstab(table["method"], table["status"]))
    show(
        "Where we are behind", table.loc[~table["as good"], ["series", "model", "method", "ours", "SciPy"]].astype(str)
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
