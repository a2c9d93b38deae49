"""The likelihood of failure times.

The observed vector is the n failure times and then the end of observation, so that the last
failure-free stretch has a term of its own. Replicates have the same number of failures.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve, Values
from bayes_srgm.curves.parameter import call
from bayes_srgm.curves.timeline import steps
from bayes_srgm.laws.ahead import Ahead, Course, poisson
from bayes_srgm.laws.past import Past
from bayes_srgm.numerics.program import Program, Tensor


def _mean_by(curve: Curve, times: Tensor, values: Values) -> Tensor:
    """Faults expected by `times`, for each initial fault where there is a total."""
    reached = curve.at(times, values)
    return -pt.expm1(-reached) / (1 - _bad_fixes(curve, values)) if curve.finite else reached


def _bad_fixes(curve: Curve, values: Values) -> Tensor:
    return call(curve.introduction, 1.0, values=values) if curve.introduction else 0.0


def _since_last(cumulative: Tensor) -> Tensor:
    return steps(pt.concatenate([pt.zeros_like(cumulative[:1]), cumulative]))


def _log_terms(curve: Curve, times: Tensor, values: Values, from_pool: bool) -> Tensor:
    earlier = pt.cumsum(pt.ones_like(times)) - 1
    times = pt.maximum(times, 1e-12 * times[-1])  # a failure at time 0 would have no gradient
    if curve.failure_rate:
        rate = call(curve.failure_rate, earlier, values=values)
        log_rate, exposure = pt.log(rate), rate * _since_last(times)
    else:
        reached = curve.at(times, values)
        log_rate = pt.log(pt.grad(reached.sum(), times) + 1e-300)
        if from_pool:
            pool = values["m"] - earlier
            log_rate += pt.log(pt.maximum(pool, 1e-300))
            exposure = pool * _since_last(reached)
        else:
            m = values["m"] if curve.finite else 1.0
            if curve.finite:
                log_rate += pt.log(m / (1 - _bad_fixes(curve, values))) - reached
            exposure = m * _since_last(_mean_by(curve, times, values))
    return pt.switch(earlier < earlier[-1], log_rate, 0.0) - exposure


@cache
def _mean_program(curve: Curve) -> Program:
    values = {name: pt.dscalar(name) for name in curve.parameters}
    return Program({"mean": _mean_by(curve, pt.dvector("times"), values)}, values)


def mean_on_grid(curve: Curve, values: Mapping[str, Any], end: float) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid from 0 to `end`, and `_mean_by` on it for each point of `values`."""
    grid = end * np.union1d(np.geomspace(1e-9, 1, 400), np.linspace(0, 1, 1601)[1:])
    mean = _mean_program(curve).bind({"times": grid})(values)["mean"]
    return np.append(0.0, grid), np.pad(mean, ((0, 0), (1, 0)))


def place_failures(grid: np.ndarray, mean: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Given their number, failures are independent draws from the normalised mean curve."""
    return np.interp(np.sort(rng.random(count)) * mean[-1], mean, grid)


@cache
def _rate_program(curve: Curve) -> Program:
    assert curve.failure_rate is not None
    values = {name: pt.dscalar(name) for name in curve.parameters}
    earlier = pt.dscalar("earlier")
    return Program({"rate": call(curve.failure_rate, earlier, values=values)}, values | {"earlier": earlier})


def rates_after(curve: Curve, values: Mapping[str, Any], earlier: np.ndarray) -> np.ndarray:
    """The failure rate for each point of `values`, after its own number of `earlier` failures."""
    return _rate_program(curve).bind()({**values, "earlier": earlier})["rate"].clip(1e-250)


def observe(past: Past) -> Tensor:
    curve, end, from_pool = past.growth.curve, past.growth.timeline.edges[-1], past.total.is_real_pool
    values = {name: past.values[name] for name in curve.parameters} | {"m": past.m}
    names = list(values)

    def logp(times: Tensor, end: Tensor, *parameters: Tensor) -> Tensor:
        scalars = [parameter.squeeze() for parameter in parameters]
        return _log_terms(curve, times, dict(zip(names, scalars, strict=True)), from_pool)

    def random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        end, *columns = (np.broadcast_to(p, size)[..., 0].ravel() for p in parameters)
        points, count = dict(zip(names, columns, strict=True)), size[-1] - 1
        if curve.failure_rate:
            repeated = {name: column.repeat(count) for name, column in points.items()}
            rates = rates_after(curve, repeated, np.tile(np.arange(count), len(end))).reshape(-1, count)
            times = (rng.exponential(size=rates.shape) / rates).cumsum(axis=1)
        else:
            grid, means = mean_on_grid(curve, points, end[0])
            times = np.array([place_failures(grid, mean, count, rng) for mean in means])
        return np.column_stack([times, np.maximum(end, times[:, -1])]).reshape(size)

    return pm.CustomDist(
        "times", end, *values.values(), logp=logp, random=random, class_name="FailureTimes", **past.as_observed
    )


def stepping_course(ahead: Ahead, rng: np.random.Generator) -> Course:
    """A rate that falls at each failure, taken for each stretch at the count expected halfway through it."""
    curve, draws, lengths = ahead.curve, ahead.draws, ahead.lengths
    expected = np.zeros((len(next(iter(draws.values()))), lengths.size))
    found = np.zeros(expected.shape, dtype=np.int64)
    earlier = np.full(len(found), float(ahead.data.total))
    for k, length in enumerate(lengths):
        halfway = earlier + length / 2 * rates_after(curve, draws, earlier)
        expected[:, k] = length * rates_after(curve, draws, halfway)
        found[:, k] = poisson(expected[:, k], rng)
        earlier = earlier + found[:, k]
    return Course(expected, found, found)
