"""Data drawn from a model with known parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm import limits
from bayes_srgm.curves.parameter import SUPPORTS
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.faults import About, Data, FailureTimes, FaultCounts
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.inference.sampling import settled_seed
from bayes_srgm.likelihoods.binomial import whole
from bayes_srgm.likelihoods.times import mean_on_grid, place_failures, rates_after
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification, specify


def simulate(
    model: Model,
    params: Mapping[str, float],
    time: int | ArrayLike | None = None,
    *,
    end: float | None = None,
    effort: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    likelihood: str = "standard",
    seed: int | None = None,
    **options: Any,
) -> Data:
    """Counts in the intervals that `time` ends (or in that many unit intervals), or failure times until `end`."""
    spec = design(model, params, time, end, effort, covariates, likelihood, options)
    return draw_data(spec, params, np.random.default_rng(settled_seed(seed)))


def design(
    model: Model,
    params: Mapping[str, float],
    time: Any,
    end: float | None,
    effort: ArrayLike | None,
    covariates: Mapping[str, ArrayLike] | None,
    likelihood: str,
    options: Mapping[str, Any],
) -> Specification:
    """The model over the planned observations. Its data's faults are placeholders, which no draw reads."""
    if (time is None) == (end is None):
        raise DataError("Give either time, for counts per interval, or end, for failure times.")
    require_known("likelihood to simulate from", likelihood, ["standard", "overdispersed", "drift"])
    frame: Data
    if end is not None:
        if likelihood != "standard" or effort is not None or covariates:
            raise DataError("Failure times have the standard likelihood, and no effort or covariates.")
        frame = FailureTimes([end], end)
    else:
        ends = np.arange(1, time + 1) if isinstance(time, int) else np.asarray(time)
        worked = np.ones(ends.shape) if effort is None else np.asarray(effort) > 0
        frame = FaultCounts(worked, ends, effort, covariates=covariates)
    spec = replace(
        specify(frame, model, likelihood, "flat", covariates=bool(covariates) or None, **options),
        anchored=False,
    )
    _check_params(spec, params)
    return spec


def _check_params(spec: Specification, params: Mapping[str, float]) -> None:
    reported = [*Evaluator(spec).names, "expected_m"]
    for name in params:
        require_known(f"parameter of {spec.name}:", name, reported)
    for name, parameter in spec.parameters.items():
        low, high = SUPPORTS[parameter.support]
        if name not in params:
            raise DataError(f"{spec.name} needs a value for {name}; it has {', '.join(spec.parameters)}.")
        if not (low <= params[name] <= high and np.isfinite(params[name])):
            raise DataError(f"{name} must be a finite number from {low:g} to {high:g}; got {params[name]}.")


def draw_data(spec: Specification, params: Mapping[str, float], rng: np.random.Generator) -> Data:
    point, like = {name: np.array([value], dtype=float) for name, value in params.items()}, spec.data
    about = About("simulated", like.about.unit, like.about.effort_unit)
    if isinstance(like, FaultCounts):
        counts = Evaluator(spec).replicate(point, rng)[0]
        return FaultCounts(counts, like.time, like.effort, covariates=like.covariates, about=about)
    grid, (mean,) = mean_on_grid(spec.curve, point, like.end)
    expected = params.get("m", 1.0) * mean[-1]
    limits.require_within(expected, limits.ROWS, "failures expected")
    if spec.curve.failure_rate:
        ample = int(expected + 10 * expected**0.5 + 50)
        rates = rates_after(spec.curve, {name: x.repeat(ample) for name, x in point.items()}, np.arange(ample))
        times = (rng.exponential(size=ample) / rates).cumsum()
        return FailureTimes(times[times <= like.end], like.end, about=about)
    count = rng.binomial(whole(point["m"])[0], mean[-1]) if spec.m_role == "pool" else rng.poisson(expected)
    return FailureTimes(place_failures(grid, mean, count, rng), like.end, about=about)
