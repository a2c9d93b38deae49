"""Simulation-based calibration of the fast sampler: truths drawn from the prior must rank uniformly."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.model.specification import specify
from bayes_srgm.parallel import run_tasks
from benchmarks.printing import show, show_machine

INTERVALS = 20
# These are other names for a family that is already in the list.
ALIASES = {"truncated-logistic", "effort-constant", "learning-delayed-s"}


def families():
    counted = [(name, "standard", "counts") for name in srgm.models()["name"] if name not in ALIASES]
    scattered = [(name, law, "counts") for name in ("weibull", "hgdm-logistic") for law in ("overdispersed", "drift")]
    timed = [(name, "standard", "times") for name in ("goel-okumoto", "weibull", "jelinski-moranda", "geometric")]
    return counted + scattered + timed


def fixed_priors(model, likelihood):
    """The defaults for a project of 100 faults, held fixed: calibration needs priors that ignore the data."""
    spec = specify(srgm.FaultCounts([5] * INTERVALS), model, likelihood)
    priors = {name: prior for name, prior in spec.priors.items() if name not in ("expected_found", "margin")}
    if spec.total.is_summed_out:
        return priors | {"m": srgm.Prior("NegativeBinomial", mu=150, alpha=5)}
    return priors | ({"m": srgm.Prior("Gamma", mu=150, sigma=65)} if spec.curve.finite else {})


def ranks(family, replicates, seed=0):
    """A row for each replicate: each parameter's rank among its posterior draws, from 0 to 1."""
    model, likelihood, kind = family
    priors, rng, rows = fixed_priors(model, likelihood), np.random.default_rng(seed), []
    truths = pd.DataFrame({name: prior.draw(4 * replicates, rng.integers(2**31)) for name, prior in priors.items()})
    design = {"time": INTERVALS} if kind == "counts" else {"end": float(INTERVALS)}
    for truth in truths.to_dict("records"):
        try:
            data = srgm.simulate(model, truth, likelihood=likelihood, seed=int(rng.integers(2**31)), **design)
            with warnings.catch_warnings(action="ignore", category=srgm.FitWarning):
                fit = srgm.fit(data, model, likelihood, priors, seed=int(rng.integers(2**31)), draws=400)
        except srgm.DataError:  # no faults: leaving such data out does not bias the ranks
            continue
        draws = fit.draws.flat
        row = {k: np.mean(draws[k] < value) + rng.random() * np.mean(draws[k] == value) for k, value in truth.items()}
        rows.append(row | {"fell back": fit.draws.sampler == "nuts", "failed": not fit.diagnose().ok})
        if len(rows) == replicates:
            break
    return pd.DataFrame(rows)


def p_values(table):
    return table.drop(columns=["fell back", "failed"]).apply(lambda column: stats.kstest(column, "uniform").pvalue)


def main(replicates=200):
    show_machine()
    tasks = {family: (family, replicates, number) for number, family in enumerate(families())}
    done = dict(run_tasks(ranks, tasks, None, "Families"))
    rows = []
    for family in tasks:
        table, tests = done[family], p_values(done[family])
        counts = table[["fell back", "failed"]].sum().to_dict()
        rows.append(
            {
                "family": ", ".join(family),
                "replicates": len(table),
                "least p": tests.min(),
                "of": tests.idxmin(),
                **counts,
            }
        )
    show("Uniformity of ranks, by the Kolmogorov-Smirnov test", pd.DataFrame(rows))
    every = pd.concat([p_values(table) for table in done.values()])
    print(f"\n{len(every)} tests; {(every < 0.05).sum()} below 0.05; least {every.min():.2g}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
