"""One simulated course of the remaining testing for each draw. Every answer reads the same course."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayes_srgm.forecasting.projection import Projection, around_place, cumulative
from bayes_srgm.laws.ahead import Ahead
from bayes_srgm.laws.past import Past
from bayes_srgm.laws.pool import whole
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.numerics.quantiles import binomial_quantile


@dataclass(frozen=True)
class Tally:
    """Running totals, draw by knot. A place is a fractional knot number."""

    expected: np.ndarray
    """Faults expected, given the draw's scatter and drift."""
    found: np.ndarray
    removed: np.ndarray
    """Faults found whose fix added no new one."""
    uniform: np.ndarray
    """A uniform number for each stretch between knots, which spreads its faults over it."""

    def count(self, totals: np.ndarray, place: np.ndarray) -> np.ndarray:
        """`found` or `removed` at each place."""
        stretch, before, _, fraction = around_place(totals, place)
        return before + self.part(totals, stretch, fraction)

    def found_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        stretch = around_place(self.found, start)[0]
        # One number places all of a stretch's faults, so the gap between two points inside it would scatter too little.
        inside = (end < stretch + 1) & (start > stretch)
        gap = self.count(self.found, end) - self.count(self.found, start)
        return np.where(inside, self.part(self.found, stretch, (end - start) * inside), gap)

    def part(self, totals: np.ndarray, stretch: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """How many of a stretch's faults fall in a fraction of it."""
        within = around_place(totals, stretch)[2]
        part = np.where(fraction > 1 - 1e-9, within, 0)
        split = (within > 0) & (fraction > 1e-12) & (part == 0)
        uniform = np.take_along_axis(self.uniform, stretch, axis=1)
        part[split] = binomial_quantile(uniform[split], within[split], fraction[split])
        return part


@dataclass(frozen=True)
class Paths(Tally):
    """A tally along a curve. Where there is a total, a last knot stands for infinity."""

    projection: Projection
    reached: np.ndarray
    """`Projection.reached` at each knot."""
    pool: np.ndarray | None
    """The faults present now, where the model has a fixed pool."""

    def place(self, times: np.ndarray) -> np.ndarray:
        """Where each draw stands at `times`."""
        knots, last = self.projection.knots, self.reached.shape[1] - 1
        reached = self.projection.reached(times)
        ending = knots.size - 1 if self.projection.plan.stops else last
        by_time = np.where(np.isinf(times), ending, np.interp(times, knots, np.arange(knots.size)).round(9))
        stretch = np.minimum(by_time.astype(int), last - 1)
        before, step = self.reached[:, stretch], self.reached[:, stretch + 1] - self.reached[:, stretch]
        inside = (step > 0) & (by_time % 1 > 0)
        fraction = np.divide(reached - before, step, out=np.tile(by_time - stretch, (len(step), 1)), where=inside)
        return stretch + fraction.clip(0, 1)

    def place_of(self, reached: np.ndarray) -> np.ndarray:
        """The same for points that another plan reaches, sooner or later than this one."""
        numbers = np.arange(self.reached.shape[1], dtype=float)
        return np.array([np.interp(own, axis, numbers) for own, axis in zip(reached, self.reached, strict=True)])


def simulate_paths(projection: Projection, rng: np.random.Generator) -> Paths:
    spec, draws = projection.spec, projection.draws
    progress, bad_fixes, lengths = (
        projection.at_knots["progress"],
        projection.at_knots["bad_fixes"],
        np.diff(projection.knots),
    )
    if spec.curve.finite:
        progress = np.pad(progress, ((0, 0), (0, 1)), constant_values=np.inf)
        bad_fixes, lengths = np.pad(bad_fixes, ((0, 0), (0, 1)), mode="edge"), np.append(lengths, lengths[-1])
    reached = -np.expm1(-cumulative(progress)) if spec.curve.finite else cumulative(progress)
    evaluate = partial(Evaluator(spec).value, draws)
    pool = None
    if spec.total.is_count:
        pool = whole(draws["m"] - spec.data.total + (evaluate(Past.introduced) if spec.curve.introduction else 0))
    mean = np.diff(reached) / (1 - bad_fixes) * projection.mean_left
    if projection.plan.adds_code:
        from_code, left = projection.planned_code
        mean = mean + np.column_stack([from_code, left[:, -1]])
    instances = lengths / projection.instance
    ahead = Ahead(spec.data, spec.curve, draws, lengths, instances, mean, progress, bad_fixes, pool, evaluate)
    expected, found, removed = spec.law.carry_on(ahead, rng)
    if removed is None:
        removed = rng.binomial(found, 1 - bad_fixes) if spec.curve.introduction else found
    totals = cumulative(found)
    gone = cumulative(removed) if spec.curve.introduction else totals
    return Paths(cumulative(expected), totals, gone, rng.random(found.shape), projection, reached, pool)
