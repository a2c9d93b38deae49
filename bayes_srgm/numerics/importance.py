"""Adaptive importance sampling from a mixture of Student-t laws.

The mixture is fitted as in mixture population Monte Carlo (Cappé and others, 2008), to weights
that are tempered until enough of them count (Koblents and Míguez, 2015).
Every function serves several independent runs at once, with arrays as `Mixture` has them.
"""

from collections.abc import Callable

import numpy as np
from arviz_stats.base import array_stats

from bayes_srgm.numerics.mixture import Mixture

type LogDensity = Callable[[np.ndarray], np.ndarray]

_MOST_ROUNDS = 40
_MOST_COMPONENTS = 32
_DISPERSION = 0.7


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """The weights that add up to 1 along the last axis. Where nothing has any weight, all have the same."""
    log_weights = np.maximum(log_weights, -1e300)
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def effective_size(weights: np.ndarray) -> np.ndarray:
    """Kish's effective size of weights, (Σw)² / Σw², along the last axis."""
    return weights.sum(axis=-1) ** 2 / np.vecdot(weights, weights)


def effective_sizes(log_weights: np.ndarray) -> np.ndarray:
    """The effective size of each run's weighted points; 0 if none has any weight."""
    return np.where(np.isfinite(log_weights).any(axis=1), effective_size(normalised(log_weights)), 0.0)


def _is_lost(log_weights: np.ndarray, size: int) -> np.ndarray:
    """Whether a run has too few points of any weight to fit a proposal to."""
    return np.isfinite(log_weights).sum(axis=1) < 4 * size


def _tempered(log_weights: np.ndarray, share: float, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights raised to the largest power, up to 1, that leaves a `share` of the points' worth; and whether it is less.

    A lost run gets equal weights, so that its proposal stays where it is.
    """
    lost = _is_lost(log_weights, size)
    log_weights = np.where(lost[:, None], 0.0, log_weights)
    log_weights -= log_weights.max(axis=1, keepdims=True)
    wanted = share * np.isfinite(log_weights).sum(axis=1)
    log_power = np.zeros(len(lost))
    tempered = effective_size(np.exp(log_weights)) < wanted
    if tempered.any():
        log_power[tempered] = -25.0
        for step in 25 / 2 ** np.arange(1, 10):
            enough = effective_size(np.exp(np.exp(log_power + step)[:, None] * log_weights)) >= wanted
            log_power[tempered & enough] += step
    return normalised(np.exp(log_power)[:, None] * log_weights), tempered | lost


def _at(log_density: LogDensity, points: np.ndarray) -> np.ndarray:
    """For all the runs in one call."""
    return log_density(np.concatenate(points, axis=1).T).reshape(len(points), -1)


def weighted_draws(
    log_density: LogDensity, proposal: Mixture, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points from a proposal, with the logs of their importance weights."""
    points = proposal.draw(count, rng)
    return points, _at(log_density, points) - proposal.log_density(points)


def pareto_smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The log weights with their tail smoothed, and Pareto k."""
    if np.sum(normalised(log_weights) > 0) <= 30:
        return log_weights, np.inf
    try:
        with np.errstate(all="ignore"):  # ArviZ takes log-likelihoods, and negates them into log weights
            smoothed, pareto_k = array_stats.psislw(-np.maximum(log_weights, log_weights.max() - 700))
    except ValueError:  # the density is so far below its peak that rounding has made the largest weights equal
        return log_weights, np.inf
    return smoothed, float(pareto_k)


def explore(
    log_density: LogDensity, centre: np.ndarray, runs: int, rng: np.random.Generator, effort_level: int = 1
) -> Mixture:
    """A proposal for each run, adapted from a random start around `centre`.

    A higher `effort_level` gives each run further starts, which may find other modes.
    """
    starts = centre + _DISPERSION * rng.standard_normal((runs * effort_level, centre.size))
    mixture = adapt(log_density, Mixture.around(starts, 1.3), rng, min(effort_level, 2))
    if effort_level == 1:
        return mixture
    mixture = mixture.merged(runs)
    points, log_weights = weighted_draws(log_density, mixture, 1000 * effort_level, rng)
    return mixture.refitted(points, _tempered(log_weights, 0.05, centre.size)[0], 2)


def adapt(log_density: LogDensity, mixture: Mixture, rng: np.random.Generator, effort_level: int = 1) -> Mixture:
    """Proposals that are close to the density. A higher `effort_level` takes more points and more components."""
    size = mixture.size
    going = np.arange(mixture.runs)
    best = [mixture[run : run + 1] for run in going]
    best_efficiency = np.zeros(going.size)
    patience = np.full(going.size, 2 + effort_level)
    # A round's efficiency is that of the mixture before its refit, so the one returned is better.
    enough = 0.25 if effort_level == 1 else 0.7
    for round_number in range(_MOST_ROUNDS):
        count = effort_level * (150 + 40 * size) * (1 + mixture.components // 2)
        points, log_weights = weighted_draws(log_density, mixture, count, rng)
        efficiency = effective_sizes(log_weights) / count
        lost = _is_lost(log_weights, size)
        weights, tempered = _tempered(log_weights, 0.2, size)
        stalled = (~tempered | (round_number % 4 == 3)) & (efficiency < enough) & ~lost
        if stalled.mean() >= 0.5 and mixture.components < 4 * effort_level:
            mixture = mixture.refitted(points, weights, 1).split(rng)
        mixture = mixture.refitted(points, weights, 4).widened(np.where(lost, 1.3, 1.0))
        patience[going] -= ~tempered
        done = (efficiency > enough) | (patience[going] == 0)
        for row in np.flatnonzero(done | (efficiency > best_efficiency[going])):
            best[going[row]] = mixture[row : row + 1]
            best_efficiency[going[row]] = efficiency[row]
        if done.all():
            break
        going = going[~done]
        mixture = mixture[~done]
    return Mixture.stacked(best)


def refined(mixture: Mixture, points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """The proposals with more components, fitted to draws that fell short."""
    weights, _ = _tempered(log_weights, 0.05, mixture.size)
    mixture = mixture.refitted(points, weights, 1)
    if mixture.components <= _MOST_COMPONENTS // 2:
        mixture = mixture.split(rng)
    return mixture.refitted(points, weights, 4)


def screened(
    log_density: LogDensity, sketch: LogDensity, proposal: Mixture, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted draws of a costly density, of which a cheap `sketch` first gives light ones no weight, at random.

    The survivors' weights make up for it (Liu, Chen and Wong's rejection control).
    """
    points, rough = weighted_draws(sketch, proposal, count, rng)
    weights = normalised(rough)
    chance = np.minimum(weights / np.minimum(0.5 / effective_size(weights), 10 / count)[:, None], 1.0)
    kept = rng.random(chance.shape) < chance
    log_weights = np.full(kept.shape, -np.inf)
    log_weights[kept] = log_density(points.mT[kept]) - proposal.log_density(points)[kept] - np.log(chance[kept])
    return points, log_weights


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling. Copies stay side by side, where an autocorrelation estimate sees them."""
    positions = (rng.random() + np.arange(count)) / count
    return np.searchsorted(weights.cumsum(), positions * weights.sum()).clip(max=weights.size - 1)
