"""The likelihood of failure times.

The observed vector is the n failure times and then, if it is later, the end of observation, so that the last
failure-free stretch has a term of its own. A replicate is the first n failures of a new run; those that would come
after the end are placed at the end.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.component import Values
from bayes_srgm.components.timeline import from_zero, steps
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.own_formula import call_stably
from bayes_srgm.laws import pool
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.numerics.program import Arrays, Program, Tensor, with_graph_lock

_POINTS_AT_ONCE = 2000


def _mean_by(curve: Curve, times: Tensor, values: Values) -> Tensor:
    """Faults expected by `times`, for each initial fault where there is a total."""
    reached = curve.cumulative_hazard(times, values)
    if curve.finite:
        return -pt.expm1(-reached) / (1 - _bad_fixes(curve, values))
    return reached


def _bad_fixes(curve: Curve, values: Values) -> Tensor:
    if curve.introduction:
        return call_stably(curve.introduction, 1.0, values)
    return 0.0


def _since_last(cumulative: Tensor) -> Tensor:
    return steps(from_zero(cumulative))


def _resolution(times: Tensor) -> Tensor:
    """The least gap between two recorded times."""
    gaps = _since_last(times)
    return pt.switch(gaps > 0, gaps, times[-1]).min()


def _log_terms(curve: Curve, times: Tensor, values: Values, past: LikelihoodInputs) -> Tensor:
    earlier = pt.cumsum(pt.ones_like(times)) - 1
    # A failure recorded at 0 came within the clock's first tick, so its density is the mean over that tick.
    at_start = pt.le(times, 0)
    tick = _resolution(times)
    times = pt.switch(at_start, tick, times)
    if curve.failure_rate:
        rate = call_stably(curve.failure_rate, earlier, values)
        log_rate = pt.log(rate)
        exposure = rate * _since_last(times)
    else:
        reached = curve.cumulative_hazard(times, values)
        over_tick = pt.expm1(pt.minimum(reached, 300.0)) if curve.finite else reached
        log_rate = pt.log(pt.switch(at_start, over_tick / tick, pt.grad(reached.sum(), times)) + 1e-300)
        if past.total.is_real_pool:
            left = values["m"] - earlier
            log_rate += pt.log(pt.maximum(left, 1e-300))
            exposure = left * _since_last(reached)
        else:
            m = values["m"] if curve.has_m else 1.0
            if curve.finite:
                log_rate += pt.log(m / (1 - _bad_fixes(curve, values))) - reached
            elif curve.has_m:
                log_rate += pt.log(m)
            exposure = m * _since_last(_mean_by(curve, times, values))
    return (pt.switch(earlier < earlier[-1], log_rate, 0.0) if past.ends_quietly else log_rate) - exposure


@cache
@with_graph_lock
def _mean_program(curve: Curve) -> Program:
    values = {name: pt.dscalar(name) for name in curve.parameters}
    return Program({"mean": _mean_by(curve, pt.dvector("times"), values)}, values)


def mean_on_grid(curve: Curve, values: Mapping[str, Any], end: float) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid from 0 to `end`, and `_mean_by` on it for each point of `values`."""
    grid = end * np.union1d(np.geomspace(1e-9, 1, 400), np.linspace(0, 1, 1601)[1:])
    mean = _mean_program(curve).bind({"times": grid})(values)["mean"]
    return np.append(0.0, grid), np.pad(mean, ((0, 0), (1, 0)))


def place_failures(grid: np.ndarray, mean: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The times of so many failures. Given their number, they are independent draws from the normalised mean curve."""
    return np.interp(np.sort(rng.random(count)) * mean[-1], mean, grid)


@cache
@with_graph_lock
def _rate_program(curve: Curve) -> Program:
    assert curve.failure_rate is not None
    values = {name: pt.dscalar(name) for name in curve.parameters}
    earlier = pt.dscalar("earlier")
    return Program({"rate": call_stably(curve.failure_rate, earlier, values)}, values | {"earlier": earlier})


def rates_after(curve: Curve, values: Mapping[str, Any], earlier: np.ndarray) -> np.ndarray:
    """The failure rate for each point of `values`, after its own number of `earlier` failures."""
    return _rate_program(curve).bind()({**values, "earlier": earlier})["rate"].clip(1e-250)


def _first_failures(
    curve: Curve, points: Arrays, count: int, end: float, from_pool: bool, rng: np.random.Generator
) -> np.ndarray:
    waits = rng.exponential(size=(len(points["m"]), count))
    if curve.failure_rate:
        repeated = {name: column.repeat(count) for name, column in points.items()}
        rates = rates_after(curve, repeated, np.tile(np.arange(count), len(waits))).reshape(-1, count)
        return np.minimum((waits / rates).cumsum(axis=1), end)
    m = points["m"][:, None]
    if from_pool:
        shares = -np.expm1(-(waits / np.maximum(m - np.arange(count), 1e-12)).cumsum(axis=1))
    else:
        shares = waits.cumsum(axis=1) / m
    rows = []
    for start in range(0, len(waits), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        grid, means = mean_on_grid(curve, {name: column[some] for name, column in points.items()}, end)
        rows += [np.interp(own, mean, grid) for own, mean in zip(shares[some], means, strict=True)]
    return np.array(rows)


def observe(past: LikelihoodInputs) -> Tensor:
    """Add the failure times to the current PyMC model, as its observed variable.

    For an NHPP with the intensity λ(t), observed until T, the log-likelihood is Σ log λ(t_i) - m(T). For a pool, the
    intensity is the faults left times one fault's hazard rate, as in Jelinski and Moranda's model.
    """
    curve = past.growth.curve
    end = past.growth.timeline.edges[-1]
    values = {name: past.values[name] for name in curve.parameters} | {"m": past.m}
    names = list(values)

    def logp(times: Tensor, end: Tensor, *parameters: Tensor) -> Tensor:
        scalars = dict(zip(names, (parameter.squeeze() for parameter in parameters), strict=True))
        failures = times.size - int(past.ends_quietly)
        return pool.above_floor(
            lambda m: _log_terms(curve, times, scalars | {"m": m}, past), scalars["m"], failures, past.slack
        )

    def random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        end, *columns = (np.broadcast_to(p, size)[..., 0].ravel() for p in parameters)
        points = dict(zip(names, columns, strict=True))
        count = size[-1] - past.ends_quietly
        times = _first_failures(curve, points, count, end[0], past.total.is_real_pool, rng)
        return (np.column_stack([times, end]) if past.ends_quietly else times).reshape(size)

    return pm.CustomDist(
        "times", end, *values.values(), logp=logp, random=random, class_name="FailureTimes", **past.as_observed
    )


def simulate_stepping_rate(ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
    """The future of a rate that falls at each failure, taken for each stretch at the count expected halfway."""
    curve = ahead.curve
    draws = ahead.draws
    lengths = ahead.lengths
    expected = np.zeros((len(next(iter(draws.values()))), lengths.size))
    found = np.zeros(expected.shape, dtype=np.int64)
    earlier = np.full(len(found), float(ahead.data.total))
    for k, length in enumerate(lengths):
        halfway = earlier + length / 2 * rates_after(curve, draws, earlier)
        expected[:, k] = length * rates_after(curve, draws, halfway)
        found[:, k] = poisson(expected[:, k], rng)
        earlier = earlier + found[:, k]
    return SimulatedCounts(expected, found, found)
