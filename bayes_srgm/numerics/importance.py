"""Adaptive importance sampling from a mixture of Student-t laws.

The mixture is fitted as in mixture population Monte Carlo (Cappé and others, 2008), to weights
that are tempered until enough of them count (Koblents and Míguez, 2015).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import gammaln

type LogDensity = Callable[[np.ndarray], np.ndarray]

_FREEDOM = 7.0
_MOST_ROUNDS = 40
_MOST_COMPONENTS = 32
_DISPERSION = 0.7


def _log_sum(values: np.ndarray) -> np.ndarray:
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).sum(axis=0))


def normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray
    """Cholesky factors of the components' scale matrices."""

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        part = rng.choice(len(self.shares), size=count, p=self.shares)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        noise *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self.centres[part] + np.einsum("nij,nj->ni", self.roots[part], noise)

    def _parts(self, points: np.ndarray) -> np.ndarray:
        size = points.shape[1]
        whitened = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        distance = np.einsum("kin,kin->kn", whitened, whitened)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * np.log(_FREEDOM * np.pi)
        height = constant + np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return height[:, None] - (_FREEDOM + size) / 2 * np.log1p(distance / _FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return _log_sum(self._parts(points))

    def refitted(self, points: np.ndarray, weights: np.ndarray, steps: int = 3) -> Self:
        """Weighted EM steps. A component that rests on few points borrows the pooled spread."""
        mixture, size = self, points.shape[1]
        for _ in range(steps):
            parts = mixture._parts(points)
            claims = np.exp(parts - _log_sum(parts)) * weights
            claims = claims[claims.sum(axis=1) > 2e-3]
            shares = claims.sum(axis=1)
            claims /= shares[:, None]
            centres = claims @ points
            offsets = points.T - centres[:, :, None]
            spreads = (offsets * claims[:, None]) @ offsets.transpose(0, 2, 1)
            support = (1 / (claims**2).sum(axis=1))[:, None, None]
            pooled = np.tensordot(shares, spreads, 1)
            spreads = (support * spreads + size * pooled) / (support + size)
            spreads += 1e-10 * np.diag(np.diag(pooled) + 1e-20)
            mixture = type(self)(shares / shares.sum(), centres, np.linalg.cholesky(spreads))
        return mixture

    def split(self, rng: np.random.Generator) -> Self:
        """Twice the components, each parted along its longest axis."""
        axes, lengths, _ = np.linalg.svd(self.roots)
        offsets = 0.6 * axes[:, :, 0] * lengths[:, :1]
        offsets += 0.3 * np.einsum("kij,kj->ki", self.roots, rng.standard_normal(self.centres.shape))
        centres = np.vstack([self.centres + offsets, self.centres - offsets])
        return type(self)(np.tile(self.shares, 2) / 2, centres, np.tile(self.roots, (2, 1, 1)))

    def defended(self) -> Self:
        """With a wide copy of each component, and a wider one of the whole, which bound the weights in the tails."""
        centre = self.shares @ self.centres
        offsets = self.centres - centre
        spread = np.tensordot(self.shares, self.roots @ self.roots.mT, 1) + (offsets.T * self.shares) @ offsets
        shares = np.concatenate([0.84 * self.shares, 0.12 * self.shares, [0.04]])
        roots = np.vstack([self.roots, 2 * self.roots, 2 * np.linalg.cholesky(spread)[None]])
        return type(self)(shares, np.vstack([self.centres, self.centres, centre]), roots)


def _tempered(log_weights: np.ndarray, wanted: float) -> tuple[np.ndarray, bool]:
    """Weights raised to the largest power, up to 1, that leaves an effective size of `wanted`."""
    weights = normalised(log_weights)
    if effective_size(weights) >= wanted:
        return weights, False
    low, high = -25.0, 0.0
    for _ in range(10):
        middle = (low + high) / 2
        enough = effective_size(normalised(np.exp(middle) * log_weights)) >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return normalised(np.exp(low) * log_weights), True


def weighted_draws(
    log_density: LogDensity, proposal: Mixture, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    points = proposal.draw(count, rng)
    return points, log_density(points) - proposal.log_density(points)


def pareto_smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The log weights with their tail smoothed, and Pareto k."""
    if np.sum(normalised(log_weights) > 0) <= 30:
        return log_weights, np.inf
    with np.errstate(all="ignore"):  # ArviZ takes log-likelihoods, and negates them into log weights
        smoothed, pareto_k = array_stats.psislw(-np.maximum(log_weights, log_weights.max() - 700))
    return smoothed, float(pareto_k)


def explore(log_density: LogDensity, centre: np.ndarray, rng: np.random.Generator, care: int = 1) -> Mixture:
    """A proposal from a random start around `centre`. More `care` adds further starts, which may find other modes."""
    starts = centre + _DISPERSION * rng.standard_normal((care, centre.size))
    wide = 1.3 * np.eye(centre.size)[None]
    found = [adapt(log_density, Mixture(np.ones(1), start[None], wide), rng, min(care, 2)) for start in starts]
    if care == 1:
        return found[0]
    shares, centres, roots = (np.concatenate([getattr(one, name) for one in found]) for name in vars(found[0]))
    mixture = Mixture(shares / care, centres, roots)
    points, log_weights = weighted_draws(log_density, mixture, 1000 * care, rng)
    if np.isfinite(log_weights).sum() < 4 * centre.size:
        return mixture
    return mixture.refitted(points, _tempered(log_weights, 0.05 * np.isfinite(log_weights).sum())[0], 2)


def adapt(log_density: LogDensity, mixture: Mixture, rng: np.random.Generator, care: int = 1) -> Mixture:
    """A proposal close to the density. More `care` takes more points and allows more components."""
    size = mixture.centres.shape[1]
    best, best_efficiency, patience = mixture, 0.0, 2 + care
    # A round's efficiency is that of the mixture before its refit, so the one returned is better.
    enough = 0.25 if care == 1 else 0.7
    for round_number in range(_MOST_ROUNDS):
        parts = len(mixture.shares)
        count = care * (150 + 40 * size) * (1 + parts // 2)
        points, log_weights = weighted_draws(log_density, mixture, count, rng)
        if np.isfinite(log_weights).sum() < 4 * size:
            mixture = Mixture(mixture.shares, mixture.centres, 1.5 * mixture.roots)
            continue
        efficiency = effective_size(normalised(log_weights)) / count
        weights, tempered = _tempered(log_weights, 0.2 * np.isfinite(log_weights).sum())
        stalled = not tempered or round_number % 4 == 3
        if stalled and efficiency < enough and parts < 4 * care:
            mixture = mixture.refitted(points, weights, 1).split(rng)
        mixture = mixture.refitted(points, weights, 1 if len(mixture.shares) == 1 else 4)
        if efficiency > best_efficiency:
            best, best_efficiency = mixture, efficiency
        patience -= not tempered
        if efficiency > enough or not patience:
            return mixture
    return best


def refined(mixture: Mixture, points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """With more components, fitted to draws that fell short."""
    weights, _ = _tempered(log_weights, 0.05 * np.isfinite(log_weights).sum())
    mixture = mixture.refitted(points, weights, 1)
    return (mixture.split(rng) if len(mixture.shares) <= _MOST_COMPONENTS // 2 else mixture).refitted(
        points, weights, 4
    )


def screened(
    log_density: LogDensity, sketch: LogDensity, proposal: Mixture, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted draws of a costly density, of which a cheap `sketch` first drops the light ones at random.

    The survivors' weights make up for it (Liu, Chen and Wong's rejection control).
    """
    points, rough = weighted_draws(sketch, proposal, count, rng)
    if not np.isfinite(rough).any():
        return points, rough
    weights = normalised(rough)
    chance = np.minimum(weights / min(0.5 * weights @ weights, 10 / count), 1.0)
    kept = rng.random(count) < chance
    points = points[kept]
    return points, log_density(points) - proposal.log_density(points) - np.log(chance[kept] / kept.mean())


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling. Copies stay side by side, where an autocorrelation estimate sees them."""
    positions = (rng.random() + np.arange(count)) / count
    return np.searchsorted(weights.cumsum(), positions * weights.sum()).clip(max=weights.size - 1)
