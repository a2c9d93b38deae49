"""Independent runs of the importance sampler. Each has its own starts, proposal and draws, and so its own mistakes."""

from typing import NamedTuple

import numpy as np

from bayes_srgm.errors import FitError
from bayes_srgm.model.graphs import Density
from bayes_srgm.numerics import importance

_MOST_REFITTED = 5000
_LEAST_BATCH = 500


class Guide(NamedTuple):
    """A cheaper density, of the same faults in longer intervals."""

    density: Density
    is_close: bool
    """Whether it is nearly the same. If not, it only shows where to start."""


class Runs:
    """Several independent runs of the importance sampler, computed side by side.

    `points` are run by coordinate by point, and `log_weights` are run by point.
    """

    def __init__(
        self, density: Density, guide: Guide | None, count: int, effort_level: int, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self._density = density
        self._effort_level = effort_level
        self._sketch = guide.density.log_density if guide and guide.is_close else None
        first = guide.density if guide else density
        self._proposal = importance.explore(first.log_density, density.start(), count, rng, effort_level)
        if self._sketch:
            self._suit_sketch(self._sketch)
        elif guide:
            self._proposal = importance.adapt(density.log_density, self._proposal, rng)

    def draw(self, wanted_size: float) -> None:
        """Weighted points that are worth so many independent ones in each run, if a few batches can give that."""
        batch = max(round(2 * wanted_size), _LEAST_BATCH)
        most = 3 * self._effort_level * batch
        self.points, self.log_weights = self._batch(batch)
        while (drawn := self.log_weights.shape[1]) < most and self.effective_size < wanted_size:
            # A tenth more than seems to be missing usually spares a further call.
            needed = 1.1 * drawn * wanted_size / max(self.effective_size, 1.0)
            points, log_weights = self._batch(int(min(needed, 2 * drawn + batch, most)) - drawn)
            self.points = np.dstack([self.points, points])
            self.log_weights = np.hstack([self.log_weights, log_weights])
        if not self.effective_size:
            raise FitError(
                f"{self._density.name} gives this data no probability anywhere that its priors reach. "
                "Check the priors and the data's units."
            )

    def _batch(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        proposal = self._proposal.defended()
        log_density = self._density.log_density
        if self._sketch:
            return importance.screened(log_density, self._sketch, proposal, count, self.rng)
        return importance.weighted_draws(log_density, proposal, count, self.rng)

    @property
    def effective_size(self) -> float:
        """The effective size of one run's points. The runs count equally in the end, so it is their harmonic mean."""
        sizes = importance.effective_sizes(self.log_weights)
        return float(1 / np.mean(1 / sizes)) if sizes.all() else 0.0

    def refine(self) -> None:
        """Fit the proposals to the last draws."""
        self._refit()
        if self._sketch:
            self._suit_sketch(self._sketch)

    def _refit(self) -> None:
        some = slice(_MOST_REFITTED * self._effort_level)
        self._proposal = importance.refined(self._proposal, self.points[..., some], self.log_weights[:, some], self.rng)

    def _suit_sketch(self, sketch: importance.LogDensity) -> None:
        """All the data is costly, so it waits until the proposals suit the sketch."""
        for _ in range(4):
            proposal = self._proposal.defended()
            self.points, self.log_weights = importance.weighted_draws(sketch, proposal, _MOST_REFITTED, self.rng)
            if self.effective_size > 0.3 * _MOST_REFITTED:
                return
            self._refit()

    @property
    def log_evidence(self) -> np.ndarray:
        """Each run's estimate of the log of the evidence."""
        return np.logaddexp.reduce(self.log_weights, axis=1) - np.log(self.log_weights.shape[1])

    def smoothed(self) -> tuple[np.ndarray, float]:
        """The weights, and Pareto k. One run has too few points to judge a tail by, so all are judged together."""
        relative = self.log_weights - self.log_evidence[:, None]
        counted = np.isfinite(relative)
        relative[counted], pareto_k = importance.pareto_smoothed(relative[counted])
        return importance.normalised(relative), pareto_k
