"""A course's faults, split between classes of severity so that the classes add up to the whole in every draw."""

import copy
from dataclasses import dataclass

import numpy as np

from bayes_srgm.forecasting.paths import Tally
from bayes_srgm.forecasting.projection import around_place, cumulative

# NumPy's hypergeometric law takes no larger counts.
_MOST = 10**9 - 1


class Split:
    """`found` and `removed` are class by draw by knot. `shares` is draw by class."""

    def __init__(self, whole: Tally, shares: np.ndarray, rng: np.random.Generator) -> None:
        def split(totals: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(np.diff(totals), shares[:, None, :])
            return np.array([cumulative(own) for own in np.moveaxis(counts, -1, 0)])

        self.whole, self.shares, self.removed = whole, shares, split(whole.removed)
        self.found = self.removed if whole.found is whole.removed else self.removed + split(whole.found - whole.removed)
        self.rng = rng

    def of(self, chosen: np.ndarray) -> Tally:
        expected = self.whole.expected * self.shares[:, chosen].sum(axis=1, keepdims=True)
        found = self.found[chosen].sum(axis=0)
        removed = found if self.removed is self.found else self.removed[chosen].sum(axis=0)
        return _ClassTally(expected, found, removed, self.whole.luck, self, chosen)


@dataclass(frozen=True)
class _ClassTally(Tally):
    split: Split
    chosen: np.ndarray

    def part(self, totals: np.ndarray, stretch: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """The whole's part is dealt out to one class after another, always with the same random numbers."""
        split, rng = self.split, copy.deepcopy(self.split.rng)
        whole, classes = (
            (split.whole.found, split.found) if totals is self.found else (split.whole.removed, split.removed)
        )
        left, others = split.whole.part(whole, stretch, fraction), around_place(whole, stretch)[2]
        part = np.zeros_like(left)
        for chosen, own in zip(self.chosen, classes, strict=True):
            within = around_place(own, stretch)[2]
            others = others - within
            dealt = np.round(left * (within / np.maximum(within + others, 1))).astype(np.int64)
            open_ = (left > 0) & (left < within + others) & (within + others < _MOST)
            dealt[open_] = rng.hypergeometric(within[open_], others[open_], left[open_])
            part, left = part + chosen * dealt, left - dealt
        return part
