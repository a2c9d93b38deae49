"""Data drawn from a model with known parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm import limits
from bayes_srgm.components.registry import CurveOptions
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.about import About
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.laws.failure_times import mean_on_grid, place_failures, rates_after
from bayes_srgm.laws.pool import whole
from bayes_srgm.laws.registry import FOR_A_NAMED_MODEL, Likelihood, law_of, require_generative
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification, specify
from bayes_srgm.numerics.seeds import settled_seed
from bayes_srgm.priors.parameter import SUPPORTS


def simulate(
    model: Model,
    params: Mapping[str, float],
    time: int | ArrayLike | None = None,
    *,
    end: float | None = None,
    effort: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    new_code: ArrayLike | None = None,
    likelihood: Likelihood = FOR_A_NAMED_MODEL,
    seed: int | None = None,
    **options: Unpack[CurveOptions],
) -> Data:
    """Draw data from a model with known parameters.

    Parameters
    ----------
    model
        A name from `models()`, or a Curve.
    params
        Each parameter's value.
    time
        For counts, the end of each interval, or a number of unit intervals.
    end
        For failure times, when observation stops.
    effort
        The effort in each interval.
    covariates
        Each covariate's value in each interval, by name.
    new_code
        The code added in each interval, which brings `theta` faults a unit.
    likelihood
        A likelihood's name, or a Law.
    seed
        The same seed gives the same result.
    **options
        The model's options, as for `build`.

    Returns
    -------
    FaultCounts or FailureTimes
        Counts if `time` was given.

    Examples
    --------
    >>> len(srgm.simulate("goel-okumoto", {"m": 100, "a": 0.1}, 20, seed=1))
    20
    """
    spec = design(model, params, time, end, effort, covariates, likelihood, options, new_code)
    return draw_data(spec, params, np.random.default_rng(settled_seed(seed)))


def design(
    model: Model,
    params: Mapping[str, float],
    time: Any,
    end: float | None,
    effort: ArrayLike | None,
    covariates: Mapping[str, ArrayLike] | None,
    likelihood: Likelihood,
    options: Mapping[str, Any],
    new_code: ArrayLike | None = None,
) -> Specification:
    """The model over the planned observations. Its data's faults are placeholders, which no draw reads."""
    if (time is None) == (end is None):
        raise DataError("Give either time, for counts per interval, or end, for failure times.")
    require_generative(law_of(likelihood), "to simulate from")
    frame: Data
    if end is not None:
        frame = FailureTimes([end], end)
    else:
        ends = np.arange(1, time + 1) if isinstance(time, int) else np.asarray(time)
        worked = np.ones(ends.shape) if effort is None else np.asarray(effort) > 0
        frame = FaultCounts(worked, ends, effort, covariates=covariates, new_code=new_code)
    spec = replace(
        specify(
            frame,
            model,
            likelihood,
            "flat",
            covariates=bool(covariates) or None,
            new_code=None if new_code is None else True,
            **options,
        ),
        anchored=False,
    )
    if end is None:
        spec = replace(spec, data=frame)  # with a row for each interval asked for, idle or not
    elif spec.data is not frame or effort is not None:
        raise DataError(f"Failure times have the {FOR_A_NAMED_MODEL} likelihood, and no effort or covariates.")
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
    """One simulated data set, of the same design as the specification's own."""
    point = {name: np.array([value], dtype=float) for name, value in params.items()}
    like = spec.data
    about = About(
        "simulated", like.about.unit, like.about.effort_unit, calendar=like.about.calendar, idle=like.about.idle
    )
    if isinstance(like, FaultCounts):
        counts = Evaluator(spec).replicate(point, rng)[0]
        return FaultCounts(
            counts, like.time, like.effort, covariates=like.covariates, about=about, new_code=like.new_code
        )
    grid, (mean,) = mean_on_grid(spec.curve, point, like.end)
    expected = params.get("m", 1.0) * mean[-1]
    limits.require_within(expected, limits.ROWS, "failures expected")
    if spec.curve.failure_rate:
        ample = int(expected + 10 * expected**0.5 + 50)
        rates = rates_after(spec.curve, {name: x.repeat(ample) for name, x in point.items()}, np.arange(ample))
        times = (rng.exponential(size=ample) / rates).cumsum()
        return FailureTimes(times[times <= like.end], like.end, about=about)
    if spec.total.is_real_pool:
        count = rng.binomial(whole(point["m"])[0], mean[-1])
    else:
        count = rng.poisson(expected)
    return FailureTimes(place_failures(grid, mean, count, rng), like.end, about=about)
