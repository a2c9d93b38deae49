"""One simulated course of the remaining testing for each draw. Every answer reads the same course."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayes_srgm.forecasting.projection import Projection, cumulative
from bayes_srgm.laws.ahead import Ahead
from bayes_srgm.laws.past import Past
from bayes_srgm.laws.pool import whole
from bayes_srgm.model.evaluation import Evaluator


@dataclass(frozen=True)
class Paths:
    """Running totals, draw by knot. Where there is a total, a last knot stands for infinity."""

    reached: np.ndarray
    """`Projection.reached` at each knot. A change of plan moves faster or slower along this axis."""
    expected: np.ndarray
    """Faults expected, given the draw's scatter and drift."""
    found: np.ndarray
    removed: np.ndarray
    """Faults found whose fix added no new one."""
    luck: np.ndarray
    """A uniform number for each stretch between knots, which spreads its faults over it."""
    pool: np.ndarray | None
    """The faults present now, where the model has a fixed pool."""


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
    instances = lengths / projection.instance
    ahead = Ahead(spec.data, spec.curve, draws, lengths, instances, mean, progress, bad_fixes, pool, evaluate)
    expected, found, removed = spec.law.carry_on(ahead, rng)
    if removed is None:
        removed = rng.binomial(found, 1 - bad_fixes) if spec.curve.introduction else found
    return Paths(reached, cumulative(expected), cumulative(found), cumulative(removed), rng.random(found.shape), pool)
