"""Simulation-based calibration of the fast sampler: truths drawn from the prior must rank uniformly."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.curves import rivals
from bayes_srgm.model.specification import specify
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import quietly
from benchmarks.printing import show, show_machine

INTERVALS = 20
# These are other names for a family that is already in the list, or need more than counts.
ALIASES = {"truncated-logistic", "effort-constant", "learning-delayed-s", "changing-code"}
RIVALS = [curve.name for curve in rivals.CURVES]


def families():
    counted = [(name, "standard", "counts") for name in srgm.models()["name"] if name not in {*ALIASES, *RIVALS}]
    scattered = [(name, law, "counts") for name in ("weibull", "hgdm-logistic") for law in ("overdispersed", "drift")]
    timed = [(name, "standard", "times") for name in ("goel-okumoto", "weibull", "jelinski-moranda", "geometric")]
    driven = [("effort-constant", law, "effort") for law in ("standard", "overdispersed", "drift")]
    driven += [("hgdm-exponential", "overdispersed", "effort"), ("effort-constant", "standard", "effort curve")]
    driven += [("goel-okumoto", law, "covariates") for law in ("standard", "drift")]
    driven += [("changing-code", law, "new code") for law in ("standard", "drift")]
    return counted + scattered + timed + driven + [(name, "standard", "counts") for name in RIVALS]


# Busy testing, then slack testing; the plan is one busy interval more.
EFFORT = np.array([4.0] * 15 + [0.5] * 5 + [4.0])
OPTIONS = {"effort curve": {"effort_curve": "exponential"}, "covariates": {"covariates": True}}


def fixed_priors(model, likelihood, kind):
    """The defaults for a project of 100 faults, held fixed: calibration needs priors that ignore the data."""
    frame = srgm.FaultCounts([5] * INTERVALS, **_driven_by(kind, EFFORT[:-1]))
    spec = specify(frame, model, likelihood, **OPTIONS.get(kind, {}))
    priors = {name: prior for name, prior in spec.priors.items() if name not in ("expected_found", "margin")}
    if kind == "new code":
        del priors["from_new_code"]
        priors["theta"] = srgm.Prior.between(0.5, 4)
    if kind == "effort curve":  # an error small enough that no simulated effort is negative
        del priors["expected_effort"]
        priors |= {"N": srgm.Prior.between(80, 160), "beta": srgm.Prior.between(0.02, 0.06)}
        priors |= {"effort_sigma": srgm.Prior.between(0.1, 0.3)}
    if spec.total.is_summed_out:
        return priors | {"m": srgm.Prior("NegativeBinomial", mu=150, alpha=5)}
    return priors | ({"m": srgm.Prior("Gamma", mu=150, sigma=65)} if spec.curve.has_m else {})


def _driven_by(kind, amounts):
    if kind == "new code":
        return {"new_code": amounts}
    if kind == "covariates":
        return {"covariates": {"hours": amounts}}
    return {"effort": amounts} if kind.startswith("effort") else {}


def simulated(family, truth, rng):
    """The data; and, where testing is driven, a plan for one more interval and the faults that it found."""
    (model, likelihood, kind), amounts = family, EFFORT
    how = {"likelihood": likelihood, "seed": int(rng.integers(2**31))}
    if kind in ("counts", "times"):
        design = {"time": INTERVALS} if kind == "counts" else {"end": float(INTERVALS)}
        return srgm.simulate(model, truth, **how, **design), {}, None
    if kind == "effort curve":
        amounts = np.append(-truth["N"] * np.diff(np.exp(-truth["beta"] * np.arange(INTERVALS + 1))), EFFORT[-1])
        noise = np.append(rng.normal(0, truth["effort_sigma"], INTERVALS), 0)
        counts = srgm.simulate(model, {"m": truth["m"], "r": truth["r"]}, INTERVALS + 1, effort=amounts, **how).counts
        whole = srgm.FaultCounts(counts, effort=amounts + noise)
    else:
        if kind == "covariates":
            # Effects are per standard deviation from the mean, and the fit sees one interval fewer.
            slope = truth["effect_hours"] / EFFORT[:-1].std()
            shift = np.exp(slope * (EFFORT.mean() - EFFORT[:-1].mean()))
            truth = truth | {"effect_hours": slope * EFFORT.std(), "a": truth["a"] * shift}
        whole = srgm.simulate(model, truth, INTERVALS + 1, **how, **_driven_by(kind, amounts))
    return whole.until(INTERVALS), _driven_by(kind, EFFORT[-1]), whole.counts[-1]


def ranks(family, replicates, seed=0):
    """A row for each replicate: each parameter's rank among its posterior draws, from 0 to 1."""
    model, likelihood, kind = family
    priors, rng, rows = fixed_priors(model, likelihood, kind), np.random.default_rng(seed), []
    truths = pd.DataFrame({name: prior.draw(4 * replicates, rng.integers(2**31)) for name, prior in priors.items()})
    for truth in truths.to_dict("records"):
        try:
            data, plan, came = simulated(family, truth, rng)
            with quietly():
                fit = srgm.fit(
                    data, model, likelihood, priors, seed=int(rng.integers(2**31)), draws=400, **OPTIONS.get(kind, {})
                )
        except srgm.DataError:  # no faults: leaving such data out does not bias the ranks
            continue
        draws = fit.draws.flat
        if plan:
            draws, truth = (
                draws | {"planned forecast": fit.forecast(INTERVALS + 1, **plan)},
                truth | {"planned forecast": came},
            )
        row = {
            k: float(np.mean(draws[k] < value) + rng.random() * np.mean(draws[k] == value))
            for k, value in truth.items()
        }
        rows.append(row | {"fell back": fit.draws.sampler == "nuts", "failed": not fit.diagnose().ok})
        if len(rows) == replicates:
            break
    return pd.DataFrame(rows)


def p_values(table):
    return table.drop(columns=["fell back", "failed"]).apply(lambda column: stats.kstest(column, "uniform").pvalue)


def main(replicates=200, first=0):
    """`first` is the number of families to skip."""
    show_machine()
    tasks = {family: (family, replicates, number) for number, family in enumerate(families()) if number >= first}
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
