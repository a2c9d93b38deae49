"""Mixtures of Student-t laws, one for each of several independent runs.

The runs are computed side by side, since NumPy's cost for each call would otherwise outweigh the work.
Points are run by coordinate by point, and weights are run by point.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

_FREEDOM = 7.0
_LEAST_SHARE = 2e-3


@dataclass(frozen=True)
class Mixture:
    """A mixture of Student-t laws for each of several runs. Each array is run by component."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray
    """Cholesky factors of the components' scale matrices."""

    @classmethod
    def around(cls, centres: np.ndarray, scale: float) -> Self:
        """One round component for each row of `centres`."""
        runs, size = centres.shape
        return cls(np.ones((runs, 1)), centres[:, None], np.tile(scale * np.eye(size), (runs, 1, 1, 1)))

    @classmethod
    def stacked(cls, mixtures: Sequence[Self]) -> Self:
        """The runs of several mixtures in one. Those with fewer components repeat them, which changes no law."""
        most = max(one.components for one in mixtures)
        arrays = []
        for one in mixtures:
            picks = np.arange(most) % one.components
            arrays.append(
                (one.shares[:, picks] / np.bincount(picks)[picks], one.centres[:, picks], one.roots[:, picks])
            )
        return cls(*map(np.concatenate, zip(*arrays, strict=True)))

    @property
    def runs(self) -> int:
        """The number of independent runs."""
        return len(self.shares)

    @property
    def components(self) -> int:
        """The number of components in each run's mixture."""
        return self.shares.shape[1]

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return self.centres.shape[2]

    def __getitem__(self, index: np.ndarray | slice | tuple[np.ndarray, np.ndarray]) -> Self:
        return type(self)(self.shares[index], self.centres[index], self.roots[index])

    def merged(self, runs: int) -> Self:
        """The same components in fewer runs, each an even mixture of neighbouring ones."""
        shares, centres, roots = (x.reshape(runs, -1, *x.shape[2:]) for x in (self.shares, self.centres, self.roots))
        return type(self)(shares * runs / self.runs, centres, roots)

    def widened(self, factors: np.ndarray) -> Self:
        """The same mixtures, each widened by its own factor."""
        return type(self)(self.shares, self.centres, factors[:, None, None, None] * self.roots)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """So many points from each run's mixture."""
        # Each run's shares add up to 1, so run j's components lie between j and j + 1 on their running sum.
        places = rng.random((self.runs, count)) + np.arange(self.runs)[:, None]
        part = self.shares.cumsum()[:-1].searchsorted(places)
        noise = rng.standard_normal((self.runs, self.size, count))
        noise *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (self.runs, 1, count)))
        if self.components == 1:
            return self.centres.mT + self.roots[:, 0] @ noise
        centres, roots = (np.concatenate(x).take(part, axis=0) for x in (self.centres, self.roots))
        return np.add(centres.mT, np.einsum("rnij,rjn->rin", roots, noise), order="C")

    def _offsets(self, points: np.ndarray) -> np.ndarray:
        return points[:, None] - self.centres[..., None]

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        """Run by component by point."""
        size = self.size
        whitened = np.linalg.inv(self.roots) @ self._offsets(points)
        distance = np.einsum("rkin,rkin->rkn", whitened, whitened)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * np.log(_FREEDOM * np.pi)
        height = constant + np.log(self.shares) - np.log(self.roots.diagonal(axis1=2, axis2=3)).sum(axis=2)
        return height[..., None] - (_FREEDOM + size) / 2 * np.log1p(distance / _FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The log density of each run's mixture at its own points."""
        parts = self._log_parts(points)
        top = parts.max(axis=1)
        return top + np.log(np.exp(parts - top[:, None]).sum(axis=1))

    def _claims(self, points: np.ndarray) -> np.ndarray:
        """Each component's share in each point. None is quite 0, so that every component keeps a centre."""
        if self.components == 1:
            return np.ones((1, 1, 1))
        parts = self._log_parts(points)
        claims = np.exp(parts - parts.max(axis=1, keepdims=True)) + 1e-12
        return claims / claims.sum(axis=1, keepdims=True)

    def refitted(self, points: np.ndarray, weights: np.ndarray, steps: int) -> Self:
        """Weighted EM steps. A component that rests on few points borrows the pooled spread."""
        mixture = self
        size = self.size
        for _ in range(steps if self.components > 1 else 1):
            claims = mixture._claims(points) * weights[:, None]
            shares = claims.sum(axis=2)
            claims /= shares[..., None]
            centres = claims @ points.mT
            offsets = points[:, None] - centres[..., None]
            spreads = (offsets * claims[:, :, None]) @ offsets.mT
            support = 1 / np.einsum("rkn,rkn->rk", claims, claims)[..., None, None]
            pooled = np.einsum("rk,rkij->rij", shares, spreads)[:, None]
            spreads = (support * spreads + size * pooled) / (support + size) + 1e-10 * np.eye(size) * (pooled + 1e-20)
            mixture = type(self)(shares, centres, np.linalg.cholesky(spreads))
        return mixture._pruned()

    def _pruned(self) -> Self:
        """Without as many of the smallest components as every run can spare."""
        needed = (self.shares > _LEAST_SHARE).sum(axis=1).max()
        if needed == self.components:
            return self
        kept = self[np.arange(self.runs)[:, None], np.argsort(-self.shares)[:, :needed]]
        return type(self)(kept.shares / kept.shares.sum(axis=1, keepdims=True), kept.centres, kept.roots)

    def split(self, rng: np.random.Generator) -> Self:
        """Twice the components, each parted along its longest axis."""
        axes, lengths, _ = np.linalg.svd(self.roots)
        offsets = 0.6 * axes[..., 0] * lengths[..., :1]
        offsets += 0.3 * np.einsum("rkij,rkj->rki", self.roots, rng.standard_normal(self.centres.shape))
        centres = np.hstack([self.centres + offsets, self.centres - offsets])
        return type(self)(np.tile(self.shares, 2) / 2, centres, np.hstack([self.roots, self.roots]))

    def defended(self) -> Self:
        """The mixtures with a wide copy of each component, and a wider one of the whole, which bound the weights."""
        centre = self.shares[:, None] @ self.centres
        offsets = (self.centres - centre)[..., None]
        spread = np.einsum("rk,rkij->rij", self.shares, self.roots @ self.roots.mT + offsets * offsets.mT)
        shares = np.hstack([0.84 * self.shares, 0.12 * self.shares, np.full((self.runs, 1), 0.04)])
        roots = np.hstack([self.roots, 2 * self.roots, 2 * np.linalg.cholesky(spread)[:, None]])
        return type(self)(shares, np.hstack([self.centres, self.centres, centre]), roots)
