from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayes_srgm as srgm
from bayes_srgm.curves.registry import named
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.model.specification import specify
from benchmarks.fitting import quietly

ROOT = Path(__file__).parents[1]
INPUTS = ROOT / "tests" / "inputs"


def fit(*arguments, seed=1, **options):
    """For tests that are not about warnings, which stay in `fit.warnings`."""
    with quietly():
        return srgm.fit(*arguments, seed=seed, **options)


def at_point(data, model, params, likelihood="standard", **options):
    """An evaluator with m as a plain parameter, and one point for it."""
    spec = replace(specify(data, model, likelihood, "flat", **options), anchored=False)
    return Evaluator(spec), {name: np.array([value], dtype=float) for name, value in params.items()}


def point_of(model, values):
    """A built model's point, in its own coordinates, at these values of its variables."""
    density = Density("The model", Graphs(model))
    row = density.unconstrained({name: np.array([values[name]], dtype=float) for name in density.free_names})[0]
    return {variable.name: x for variable, x in zip(model.value_vars, row, strict=True)}


def log_terms(*arguments, **options):
    evaluator, point = at_point(*arguments, **options)
    return evaluator.log_likelihood(point)[0]


def mean_curve(*arguments, **options):
    evaluator, point = at_point(*arguments, **options)
    return evaluator.value(point, LikelihoodInputs.fitted)[0]


def assert_mean(draws, expected):
    """Within four Monte Carlo standard errors. `draws` is chain by draw, or independent."""
    values = np.asarray(draws, dtype=float)
    error = array_stats.mcse(values) if values.ndim == 2 else values.std() / np.sqrt(values.size)
    assert abs(values.mean() - expected) <= 4 * error + 1e-9, f"{values.mean()} ± {error}, not {expected}"


def pinned(**values):
    """Priors so narrow that a fit has these values, and its answers have closed forms."""
    return {name: srgm.Prior("LogNormal", mu=np.log(value), sigma=1e-5) for name, value in values.items()}


def export(bugs=400, median_days=10, seed=0):
    """A simulated tracker export: reports die away at 0.1 a week from 6 January 2025, and the first ones are mild."""
    rng = np.random.default_rng(seed)
    weeks = np.sort(rng.exponential(10, bugs))
    created = pd.Timestamp("2025-01-06") + pd.to_timedelta(weeks, "W").round("s")
    priority = rng.choice(["Blocker", "Critical", "Major", "Minor"], bugs, p=[0.02, 0.13, 0.55, 0.3])
    priority[(weeks < 2) & (priority == "Blocker")] = "Major"
    resolved = created + pd.to_timedelta(rng.lognormal(np.log(median_days), 1.0, bugs), "D").round("s")
    return pd.DataFrame({"Type": "Bug", "Priority": priority, "Created": created, "Resolved": resolved})


def suited(data, model):
    """The data, with a falling amount of new code if the model needs some."""
    if not named(model).new_code:
        return data
    return srgm.FaultCounts(data.counts, data.time, data.effort, new_code=np.arange(len(data))[::-1])


def shipped_versions(count=5, ratio=0.6, seed=0):
    """A simulated export and its dates of release. Each version has 20 weeks of testing; the last is not out yet."""
    rng, frames, dates = np.random.default_rng(seed), [], {}
    for number in range(1, count + 2):
        released = pd.Timestamp("2021-06-02") + pd.Timedelta(weeks=30 * number)
        found = rng.poisson(80)
        weeks = np.append(
            -rng.uniform(0, 20, found), rng.exponential(15, rng.poisson(ratio * found * rng.gamma(6, 1 / 6)))
        )
        created = released + pd.to_timedelta(weeks, "W").round("s")
        severity = rng.choice(["Critical", "Major", "Minor"], weeks.size)
        frames.append(pd.DataFrame({"Type": "Bug", "Version": f"{number}.0", "Priority": severity, "Created": created}))
        dates[f"{number}.0"] = f"{released:%Y-%m-%d}"
    bugs = pd.concat(frames, ignore_index=True)
    return bugs[bugs["Created"] < released], dates
