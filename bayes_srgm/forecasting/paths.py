"""One simulated course of the remaining testing for each draw. Every answer reads the same course."""

from dataclasses import dataclass

import numpy as np

from bayes_srgm.curves.curve import ALMOST_ONE
from bayes_srgm.forecasting.trend import Trend, cumulative
from bayes_srgm.likelihoods import drift
from bayes_srgm.likelihoods.binomial import beta_shapes, whole
from bayes_srgm.likelihoods.laws import gamma_shape
from bayes_srgm.likelihoods.times import rates_after
from bayes_srgm.model.evaluation import Evaluator


@dataclass(frozen=True)
class Paths:
    """Running totals, draw by knot. Where there is a total, a last knot stands for infinity."""

    reached: np.ndarray
    """`Trend.reached` at each knot. A change of plan moves faster or slower along this axis."""
    expected: np.ndarray
    """Faults expected, given the draw's scatter and drift."""
    found: np.ndarray
    removed: np.ndarray
    """Faults found whose fix added no new one."""
    luck: np.ndarray
    """A uniform number for each stretch between knots, which spreads its faults over it."""
    pool: np.ndarray | None
    """The faults present now, where the model has a fixed pool."""


def simulate_paths(trend: Trend, rng: np.random.Generator) -> Paths:
    spec, draws = trend.spec, trend.draws
    progress, bad_fixes, lengths = (
        trend.at_knots["progress"],
        trend.at_knots["bad_fixes"],
        np.diff(trend.knots),
    )
    if spec.curve.finite:
        progress = np.pad(progress, ((0, 0), (0, 1)), constant_values=np.inf)
        bad_fixes, lengths = np.pad(bad_fixes, ((0, 0), (0, 1)), mode="edge"), np.append(lengths, lengths[-1])
    reached = -np.expm1(-cumulative(progress)) if spec.curve.finite else cumulative(progress)
    shape = None
    if "dispersion" in draws:
        shape = gamma_shape(lengths / trend.instance, draws["dispersion"][:, None])
    pool = None
    if spec.m_role in ("summed", "pool"):
        introduced = Evaluator(spec).extras(draws, "introduced")["introduced"] if spec.curve.introduction else 0
        pool = whole(draws["m"] - spec.data.total + introduced)
        expected, found, removed = _from_pool(pool, progress, bad_fixes, shape, rng)
    elif spec.curve.failure_rate and Evaluator(spec).observed_name == "times":
        expected, found = _stepping_rate(trend, lengths, rng)
        removed = found
    else:
        expected, found = _poisson(trend, np.diff(reached) / (1 - bad_fixes), lengths, shape, rng)
        removed = rng.binomial(found, 1 - bad_fixes) if spec.curve.introduction else found
    return Paths(reached, cumulative(expected), cumulative(found), cumulative(removed), rng.random(found.shape), pool)


def _from_pool(
    pool: np.ndarray,
    progress: np.ndarray,
    bad_fixes: np.ndarray,
    shape: np.ndarray | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Park's Eq. 12, one stretch after another."""
    chance = np.minimum(-np.expm1(-progress) / (1 - bad_fixes), 1.0)
    if shape is not None:
        chance = np.where(chance > 0, rng.beta(*beta_shapes(chance.clip(1e-12, ALMOST_ONE), shape)), 0.0)
    good_fixes = 1 - bad_fixes
    chance[:, -1] = good_fixes[:, -1] = 1.0
    found, removed = np.zeros((2, *chance.shape), dtype=np.int64)
    expected, left, mean_left = np.zeros(chance.shape), pool, pool.astype(float)
    for k in range(chance.shape[1]):
        found[:, k] = rng.binomial(left, chance[:, k])
        removed[:, k] = rng.binomial(found[:, k], good_fixes[:, k])
        expected[:, k] = mean_left * chance[:, k]
        left, mean_left = left - removed[:, k], mean_left - expected[:, k] * good_fixes[:, k]
    return expected, found, removed


def _poisson(
    trend: Trend, share: np.ndarray, lengths: np.ndarray, shape: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    spec, draws = trend.spec, trend.draws
    mean = share * trend.mean_left
    if shape is not None and spec.likelihood == "drift":
        evidence = Evaluator(spec).extras(draws, "seen", "expected")
        fade = lengths / draws["memory"][:, None]
        return drift.simulate(mean, shape, fade, draws["drift"], rng, evidence["seen"], evidence["expected"])
    realised = mean if shape is None else mean * rng.gamma(shape, 1 / shape)
    return realised, drift.poisson(realised, rng)


def _stepping_rate(trend: Trend, lengths: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A rate that falls at each failure, taken for each stretch at the count expected halfway through it."""
    curve, draws = trend.spec.curve, trend.draws
    expected = np.zeros((len(next(iter(draws.values()))), lengths.size))
    found = np.zeros(expected.shape, dtype=np.int64)
    earlier = np.full(len(found), float(trend.spec.data.total))
    for k, length in enumerate(lengths):
        halfway = earlier + length / 2 * rates_after(curve, draws, earlier)
        expected[:, k] = length * rates_after(curve, draws, halfway)
        found[:, k] = drift.poisson(expected[:, k], rng)
        earlier = earlier + found[:, k]
    return expected, found
