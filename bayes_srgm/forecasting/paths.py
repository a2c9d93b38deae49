"""One simulated path of future faults for each draw, which can be read at any fractional index and by class."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_srgm.numerics.interpolation import bracket_rows, cumulative, interpolate_rows
from bayes_srgm.numerics.quantiles import binomial_quantile, hypergeometric_quantile
from bayes_srgm.numerics.seeds import rehashed


class _Cut(NamedTuple):
    """The counts at some indices, and what is known of those indices that cut a stretch with faults in it."""

    total: np.ndarray
    cells: np.ndarray
    """Their flat indices."""
    early: np.ndarray
    late: np.ndarray
    """Class by cell: the stretch's faults that come before the index, and after it."""
    uniform: np.ndarray


@dataclass(frozen=True)
class CountPaths:
    """Running totals of the `chosen` classes of fault. At any index, the classes add up to the whole."""

    totals: np.ndarray
    """Class by draw by knot."""
    uniform: np.ndarray
    """A random number for each draw and stretch, which spreads the stretch's faults over it."""
    chosen: np.ndarray | slice = slice(None)

    @cached_property
    def _own(self) -> np.ndarray:
        if len(self.totals) == 1:
            return self.totals[0]
        return self.totals[self.chosen].sum(axis=0)

    @property
    def in_the_end(self) -> np.ndarray:
        """The count at the end of each path."""
        return self._own[:, -1].copy()

    def at(self, index: np.ndarray) -> np.ndarray:
        """The count at each fractional index, as draw by time."""
        return self._cut(index).total

    def of_each_class(self, index: np.ndarray) -> np.ndarray:
        """The count of each class at each index, with a last axis of classes. All of them must be chosen."""
        cut = self._cut(index)
        counts = np.array([bracket_rows(own, index)[1] for own in self.totals])
        counts.reshape(len(counts), -1)[:, cut.cells] += cut.early
        return np.moveaxis(counts, 0, -1)

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The count between two indices, which never falls as `end` moves on."""
        cut = self._cut(start)
        end = end.flatten()
        # One number places all of a stretch's faults, so the gap between two points inside it would scatter too little.
        first = start.ravel()[cut.cells]
        last = end[cut.cells]
        inside = np.flatnonzero(last < np.ceil(first))
        cells = cut.cells[inside]
        first = first[inside]
        last = last[inside]
        end[cells] = 0
        gap = self.at(end.reshape(start.shape)) - cut.total
        share = ((last - first) / (np.ceil(first) - first)).clip(0, 1)
        early = _early_faults(cut.late[:, inside], rehashed(cut.uniform[inside], -1), share)
        gap.put(cells, early[self.chosen].sum(axis=0))
        return gap

    def _cut(self, index: np.ndarray) -> _Cut:
        stretch, count, step, fraction = bracket_rows(self._own, index)
        cells = np.flatnonzero((step > 0) & (fraction > 1e-12))
        draws = cells // index.shape[1]
        stretch = stretch.take(cells)
        fraction = fraction.take(cells)
        knots = draws * self.totals.shape[2] + stretch
        totals = self.totals.reshape(len(self.totals), -1)
        within = totals.take(knots + 1, axis=1) - totals.take(knots, axis=1)
        uniform = self.uniform.take(knots - draws)
        early = _early_faults(within, uniform, np.where(fraction > 1 - 1e-9, 1.0, fraction))
        count.put(cells, count.take(cells) + early[self.chosen].sum(axis=0))
        return _Cut(count, cells, early, within - early, uniform)


def _early_faults(within: np.ndarray, uniform: np.ndarray, fraction: np.ndarray) -> np.ndarray:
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
class SimulatedPaths:
    """The future of one process of faults: for each draw, running totals at the knots between its stretches."""

    expected: np.ndarray
    """Draw by knot: the faults expected, given the draw's scatter and drift."""
    found: CountPaths
    removed: CountPaths
    """Faults found whose fix added no new one."""
    shares: np.ndarray | None = None
    """Draw by class, once it is split."""

    @classmethod
    def of(
        cls, expected: np.ndarray, found: np.ndarray, removed: np.ndarray, rng: np.random.Generator
    ) -> SimulatedPaths:
        """The paths of these faults in each stretch."""
        counts = CountPaths(cumulative(found)[None], rng.random(found.shape))
        gone = counts if removed is found else replace(counts, totals=cumulative(removed)[None])
        return cls(cumulative(expected), counts, gone)

    def split(self, shares: np.ndarray, rng: np.random.Generator) -> SimulatedPaths:
        """The same paths, with each fault dealt to a class. `shares` is draw by class."""

        def dealt(totals: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(np.diff(totals[0]), shares[:, None, :])
            return np.array([cumulative(own) for own in np.moveaxis(counts, -1, 0)])

        removed = dealt(self.removed.totals)
        if self.found is self.removed:
            found = removed
        else:
            found = removed + dealt(self.found.totals - self.removed.totals)
        return SimulatedPaths(
            self.expected, CountPaths(found, self.found.uniform), CountPaths(removed, self.found.uniform), shares
        )

    def only(self, chosen: np.ndarray) -> SimulatedPaths:
        """The paths of only the chosen classes. They must have been split."""
        assert self.shares is not None
        found, removed = (replace(counts, chosen=chosen) for counts in (self.found, self.removed))
        return SimulatedPaths(self.expected * self.shares[:, chosen].sum(axis=1, keepdims=True), found, removed)


class Position(NamedTuple):
    """Some points on a process's paths, as fractional indices of its knots, draw by time."""

    paths: SimulatedPaths
    point: np.ndarray

    def expected(self) -> np.ndarray:
        """The faults expected from now until each point."""
        return interpolate_rows(self.paths.expected, self.point)


class Window(NamedTuple):
    """Some spans of a process's paths, each from one fractional index to another, draw by time."""

    paths: SimulatedPaths
    start: np.ndarray
    end: np.ndarray

    def expected(self) -> np.ndarray:
        """The faults expected in each span."""
        by_start = interpolate_rows(self.paths.expected, self.start)
        by_end = interpolate_rows(self.paths.expected, self.end)
        return np.maximum(by_end - by_start, 0.0)

    def removed(self) -> np.ndarray:
        """The faults removed in each span."""
        return self.paths.removed.between(self.start, self.end)
