"""One simulated course of the faults to come for each draw, which can be read at any place and by class."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_srgm.model.projection import Projection
from bayes_srgm.numerics.places import around_place, cumulative
from bayes_srgm.numerics.quantiles import binomial_quantile, hypergeometric_quantile
from bayes_srgm.numerics.seeds import rehashed


class _Cut(NamedTuple):
    """The counts at some places, and what is known of those places that cut a stretch with faults in it."""

    total: np.ndarray
    cells: np.ndarray
    """Their flat indices."""
    early: np.ndarray
    late: np.ndarray
    """Class by cell: the stretch's faults that come before the place, and after it."""
    uniform: np.ndarray


@dataclass(frozen=True)
class Counts:
    """Running totals of the `chosen` classes. At any place, the classes add up to the whole."""

    totals: np.ndarray
    """Class by draw by knot."""
    uniform: np.ndarray
    """A random number for each draw and stretch, which spreads the stretch's faults over it."""
    chosen: np.ndarray | slice = slice(None)

    @cached_property
    def _own(self) -> np.ndarray:
        return self.totals[0] if len(self.totals) == 1 else self.totals[self.chosen].sum(axis=0)

    @property
    def in_the_end(self) -> np.ndarray:
        return self._own[:, -1].copy()

    def at(self, place: np.ndarray) -> np.ndarray:
        return self._cut(place).total

    def of_each_class(self, place: np.ndarray) -> np.ndarray:
        """As `at`, with a last axis of classes. All of them must be chosen."""
        cut, counts = self._cut(place), np.array([around_place(own, place)[1] for own in self.totals])
        counts.reshape(len(counts), -1)[:, cut.cells] += cut.early
        return np.moveaxis(counts, 0, -1)

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """It never falls as `end` moves on."""
        cut, end = self._cut(start), end.flatten()
        # One number places all of a stretch's faults, so the gap between two points inside it would scatter too little.
        first, last = start.ravel()[cut.cells], end[cut.cells]
        inside = np.flatnonzero(last < np.ceil(first))
        cells, first, last = cut.cells[inside], first[inside], last[inside]
        end[cells] = 0
        gap = self.at(end.reshape(start.shape)) - cut.total
        share = ((last - first) / (np.ceil(first) - first)).clip(0, 1)
        early = _early(cut.late[:, inside], rehashed(cut.uniform[inside], -1), share)
        gap.put(cells, early[self.chosen].sum(axis=0))
        return gap

    def _cut(self, place: np.ndarray) -> _Cut:
        stretch, count, step, fraction = around_place(self._own, place)
        cells = np.flatnonzero((step > 0) & (fraction > 1e-12))
        draws, stretch, fraction = cells // place.shape[1], stretch.take(cells), fraction.take(cells)
        knots, totals = draws * self.totals.shape[2] + stretch, self.totals.reshape(len(self.totals), -1)
        within, uniform = totals.take(knots + 1, axis=1) - totals.take(knots, axis=1), self.uniform.take(knots - draws)
        early = _early(within, uniform, np.where(fraction > 1 - 1e-9, 1.0, fraction))
        count.put(cells, count.take(cells) + early[self.chosen].sum(axis=0))
        return _Cut(count, cells, early, within - early, uniform)


def _early(within: np.ndarray, uniform: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """How many of each class's faults in some stretches come in the first fraction of them."""
    others = within.sum(axis=0)
    left = binomial_quantile(uniform, others, fraction)
    if len(within) == 1:
        return left[None]
    early = np.zeros_like(within)
    for number, (own, dealt) in enumerate(zip(within, early, strict=True)):
        others = others - own
        dealt[:] = np.minimum(left, own)
        open_ = np.flatnonzero((dealt > 0) & (others > 0) & (left < own + others))
        dealt[open_] = hypergeometric_quantile(rehashed(uniform[open_], number), own[open_], others[open_], left[open_])
        left = left - dealt
    return early


@dataclass(frozen=True, eq=False)
class Tally:
    expected: np.ndarray
    """Draw by knot: the faults expected, given the draw's scatter and drift."""
    found: Counts
    removed: Counts
    """Faults found whose fix added no new one."""
    shares: np.ndarray | None = None
    """Draw by class, once it is split."""

    @classmethod
    def of(cls, expected: np.ndarray, found: np.ndarray, removed: np.ndarray, rng: np.random.Generator) -> Tally:
        """From each stretch's faults."""
        counts = Counts(cumulative(found)[None], rng.random(found.shape))
        gone = counts if removed is found else replace(counts, totals=cumulative(removed)[None])
        return cls(cumulative(expected), counts, gone)

    def split(self, shares: np.ndarray, rng: np.random.Generator) -> Tally:
        """Between classes, whose `shares` are draw by class."""

        def dealt(totals: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(np.diff(totals[0]), shares[:, None, :])
            return np.array([cumulative(own) for own in np.moveaxis(counts, -1, 0)])

        removed = dealt(self.removed.totals)
        found = removed if self.found is self.removed else removed + dealt(self.found.totals - self.removed.totals)
        return Tally(self.expected, Counts(found, self.found.uniform), Counts(removed, self.found.uniform), shares)

    def only(self, chosen: np.ndarray) -> Tally:
        assert self.shares is not None
        found, removed = (replace(counts, chosen=chosen) for counts in (self.found, self.removed))
        return Tally(self.expected * self.shares[:, chosen].sum(axis=1, keepdims=True), found, removed)


def simulate_tally(projection: Projection, rng: np.random.Generator) -> Tally:
    """One course of the faults to come for each draw, which the law draws along the projection."""
    ahead = projection.law_inputs()
    expected, found, removed = projection.spec.law.carry_on(ahead, rng)
    if not ahead.curve.introduction:
        removed = found
    elif removed is None:
        removed = rng.binomial(found, 1 - ahead.bad_fixes)
    return Tally.of(expected, found, removed, rng)
