"""How often the 90% intervals of least-squares and maximum-likelihood estimates hold the truth, by simulation."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import quietly
from benchmarks.printing import show, show_machine

INTERVALS = 20
DESIGNS = {
    "goel-okumoto, 100 faults": ("goel-okumoto", {"m": 100, "a": 0.12}, "standard"),
    "delayed-s, 300 faults": ("delayed-s", {"m": 300, "a": 0.2}, "standard"),
    "inflection-s, 300 faults": ("inflection-s", {"m": 300, "a": 0.25, "b": 5}, "standard"),
    "yamada-imperfect-2, 300 faults": ("yamada-imperfect-2", {"m": 300, "b": 0.3, "alpha": 0.02}, "standard"),
    "hgdm-constant, a pool of 200": ("hgdm-constant", {"m": 200, "p": 0.1}, "standard"),
    "delayed-s, overdispersed": ("delayed-s", {"m": 300, "a": 0.2, "dispersion": 0.3}, "overdispersed"),
}


def textbook_errors(point):
    """The roots of the diagonal of σ² (JᵀJ)⁻¹, which takes the cumulative counts as independent."""

    def curve(name, factor):
        return srgm.estimate_at(point.data, point.spec.name, point.params | {name: point.params[name] * factor}).fitted

    slopes = np.column_stack([(curve(name, 1 + 1e-6) - point.fitted) / (1e-6 * x) for name, x in point.params.items()])
    variance = point.sse / (len(point.data) - len(point.params))
    return dict(zip(point.params, np.sqrt(variance * np.linalg.pinv(slopes.T @ slopes).diagonal()), strict=True))


def replicate(model, truth, likelihood, seed):
    """Whether each kind of interval holds each parameter. One that is not given counts as a miss."""
    data = srgm.simulate(model, truth, INTERVALS, likelihood=likelihood, seed=seed)
    rows = []
    for method in ("lse", "mle"):
        with quietly():
            point = srgm.estimate(data, model, method, likelihood if method == "mle" else None)
        profile = point.intervals()
        errors = {"± standard errors": point.standard_errors()}
        if method == "lse":
            errors["textbook"] = textbook_errors(point)
        for name in point.params.keys() & truth.keys() - {"dispersion"}:
            held = {"profile": profile.loc[name, "lower"] <= truth[name] <= profile.loc[name, "upper"]}
            for kind, own in errors.items():
                held[kind] = abs(point.params[name] - truth[name]) <= stats.norm.ppf(0.95) * own[name]
            rows += [{"parameter": name, "interval": f"{method}: {kind}", "held": x} for kind, x in held.items()]
    return rows


def coverage(design, replicates):
    """Parameter by kind of interval."""
    rows = pd.DataFrame([row for seed in range(replicates) for row in replicate(*DESIGNS[design], seed)])
    return rows.pivot_table("held", "parameter", "interval")


def main(replicates=200):
    show_machine()
    done = dict(run_tasks(coverage, {design: (design, replicates) for design in DESIGNS}, None, "Designs"))
    show(f"Coverage in {replicates} replicates", pd.concat({name: done[name] for name in DESIGNS}, names=["design"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
