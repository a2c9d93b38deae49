"""What each function of ours that stands in for a library's saves: the time of a task with the library's, over ours."""

import time
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.forecasting import backlog, paths
from bayes_srgm.laws import drift
from bayes_srgm.model import evaluation
from benchmarks.fitting import quietly
from benchmarks.printing import show, show_machine

ROUNDS = 7


def binomial_by_scipy(level, size, chance):
    return np.maximum(stats.binom.ppf(level, size, chance), 0).astype(np.int64)


def hypergeometric_by_scipy(level, good, bad, taken):
    return stats.hypergeom.ppf(level, good + bad, good, taken).astype(np.int64)


def negative_binomial_by_pymc(counts, mean, shape):
    return pm.logp(pm.NegativeBinomial.dist(mu=mean, alpha=shape), counts)


def fit_and_decide():
    for name in ("ohba", "musa-sys1-daily", "musa-sys3-daily"):
        srgm.fit(srgm.load_dataset(name), seed=1).decide()


def decide_by_severity():
    rng = np.random.default_rng(0)
    created = pd.Timestamp("2025-01-06") + pd.to_timedelta(rng.exponential(10, 150), "W").round("s")
    bugs = pd.DataFrame({"Type": "Bug", "Priority": rng.choice(["Critical", "Minor"], 150), "Created": created})
    srgm.fit(srgm.read(bugs, end="2025-05-25"), seed=1).decide(severity="Critical")


REPLACEMENTS = {
    "negative binomial": [partial(mock.patch.object, drift, "_log_negative_binomial", negative_binomial_by_pymc)],
    "binomial quantiles": [
        partial(mock.patch.object, module, "binomial_quantile", binomial_by_scipy) for module in (paths, backlog)
    ],
    "hypergeometric quantiles": [partial(mock.patch.object, paths, "hypergeometric_quantile", hypergeometric_by_scipy)],
}


@contextmanager
def replaced(patches, templates):
    """Models are assembled once, with their kernels, so each variant keeps its own."""
    with ExitStack() as stack:
        for patch in patches:
            stack.enter_context(patch())
        stack.enter_context(mock.patch.object(evaluation, "_templates", templates))
        yield


def seconds(task, patches, templates):
    with replaced(patches, templates), quietly():
        start = time.process_time()
        task()
        return time.process_time() - start


def main():
    show_machine()
    ours = {}
    rows = {}
    for name, patches in REPLACEMENTS.items():
        task = decide_by_severity if name == "hypergeometric quantiles" else fit_and_decide
        theirs = {}
        # The first round assembles the models, and is left out.
        ratios = [seconds(task, patches, theirs) / seconds(task, [], ours) for _ in range(ROUNDS + 1)][1:]
        rows[name] = (np.median(ratios), min(ratios), max(ratios))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["median", "least", "most"])
    show("The time with the library's function, over that with ours", table.rename_axis("function"))


if __name__ == "__main__":
    main()
