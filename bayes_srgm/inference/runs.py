"""One run of the importance sampler. It has its own starts, proposal and random numbers, and so its own mistakes."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayes_srgm.errors import FitError
from bayes_srgm.model.graphs import Density
from bayes_srgm.numerics import importance

_MOST_REFITTED = 5000


class Guide(NamedTuple):
    """A cheaper density, of the same faults in longer intervals."""

    density: Density
    is_close: bool
    """Whether it is nearly the same. If not, it only shows where to start."""


class Run:
    def __init__(self, density: Density, guide: Guide | None, care: int, rng: np.random.Generator) -> None:
        self.rng, self._density, self._care = rng, density, care
        self._sketch = guide.density.log_density if guide and guide.is_close else None
        self._proposal = importance.explore(
            (guide.density if guide else density).log_density, density.start(), rng, care
        )
        if self._sketch:
            # All the data is costly, so it waits until the proposal suits the sketch.
            for _ in range(2):
                self.points, self.log_weights = importance.weighted_draws(
                    self._sketch, self._proposal.defended(), _MOST_REFITTED, rng
                )
                if self._effective_size() > 0.2 * _MOST_REFITTED:
                    break
                self.refine()
        elif guide:
            self._proposal = importance.adapt(density.log_density, self._proposal, rng)

    def draw(self, wanted: int) -> None:
        """Weighted points, worth half as many independent ones as are wanted, if a few batches can give that."""
        proposal, batch, log_density = self._proposal.defended(), max(wanted, 500), self._density.log_density
        self.points, self.log_weights = np.zeros((0, proposal.centres.shape[1])), np.zeros(0)
        for _ in range(3 * self._care):
            if self._sketch:
                more = importance.screened(log_density, self._sketch, proposal, batch, self.rng)
            else:
                more = importance.weighted_draws(log_density, proposal, batch, self.rng)
            self.points, self.log_weights = np.vstack([self.points, more[0]]), np.append(self.log_weights, more[1])
            if not np.isfinite(self.log_weights).any():
                raise FitError(
                    f"{self._density.name} gives this data no probability anywhere that its priors reach. "
                    "Check the priors and the data's units."
                )
            if self._effective_size() >= 0.5 * wanted:
                break

    def _effective_size(self) -> float:
        return importance.effective_size(importance.normalised(np.nan_to_num(self.log_weights, neginf=-1e300)))

    def refine(self) -> None:
        some = slice(_MOST_REFITTED * self._care)
        if np.isfinite(self.log_weights[some]).sum() >= 4 * self.points.shape[1]:
            self._proposal = importance.refined(self._proposal, self.points[some], self.log_weights[some], self.rng)

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_weights) - np.log(self.log_weights.size))
