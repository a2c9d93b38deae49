"""A course's faults, split between classes of severity so that the classes add up to the whole in every draw."""

from dataclasses import dataclass

import numpy as np

from bayes_srgm.forecasting.paths import Tally
from bayes_srgm.forecasting.projection import around_place, cumulative
from bayes_srgm.numerics.quantiles import hypergeometric_quantile


class Split:
    """`found` and `removed` are class by draw by knot, and `uniform` by stretch. `shares` is draw by class."""

    def __init__(self, whole: Tally, shares: np.ndarray, rng: np.random.Generator) -> None:
        def split(totals: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(np.diff(totals), shares[:, None, :])
            return np.array([cumulative(own) for own in np.moveaxis(counts, -1, 0)])

        self.whole, self.shares, self.removed = whole, shares, split(whole.removed)
        self.found = self.removed if whole.found is whole.removed else self.removed + split(whole.found - whole.removed)
        self.uniform = rng.random((len(self.found), *whole.uniform.shape))

    def of(self, chosen: np.ndarray) -> Tally:
        expected = self.whole.expected * self.shares[:, chosen].sum(axis=1, keepdims=True)
        found = self.found[chosen].sum(axis=0)
        removed = found if self.removed is self.found else self.removed[chosen].sum(axis=0)
        return _ClassTally(expected, found, removed, self.whole.uniform, self, chosen)


@dataclass(frozen=True)
class _ClassTally(Tally):
    split: Split
    chosen: np.ndarray

    def part(self, totals: np.ndarray, stretch: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """The whole's part is dealt out to one class after another, each with its own uniform in that stretch."""
        split = self.split
        whole, classes = (
            (split.whole.found, split.found) if totals is self.found else (split.whole.removed, split.removed)
        )
        left, others = split.whole.part(whole, stretch, fraction), around_place(whole, stretch)[2]
        part = np.zeros_like(left)
        needed = np.trim_zeros(self.chosen, "b")  # the classes after the last one chosen change nothing
        for chosen, own, uniform in zip(needed, classes, split.uniform, strict=False):
            within = around_place(own, stretch)[2]
            others = others - within
            dealt = np.minimum(left, within)
            open_ = (dealt > 0) & (others > 0) & (left < within + others)
            level = np.take_along_axis(uniform, stretch, axis=1)[open_]
            dealt[open_] = hypergeometric_quantile(level, within[open_], others[open_], left[open_])
            part, left = part + chosen * dealt, left - dealt
        return part
