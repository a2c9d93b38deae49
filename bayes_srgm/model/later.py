"""The faults that components put beyond the curve, as numbers for each draw."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.curves.component import Component
from bayes_srgm.curves.curve import Curve
from bayes_srgm.limits import FARTHEST
from bayes_srgm.numerics.program import Arrays, Program, Tensor, one_at_a_time

_EXPOSURE = "further exposure"


@cache
@one_at_a_time
def _program(parts: tuple[Component, ...]) -> Program:
    values: dict[str, Tensor] = defaultdict(pt.dscalar)
    exposure = pt.dvector()
    expected = sum((part.later(exposure, values) for part in parts), pt.zeros_like(exposure))
    return Program({"expected": expected}, {_EXPOSURE: exposure, **values})


def expected_later(curve: Curve, draws: Arrays, exposure: np.ndarray | float = np.inf) -> np.ndarray:
    """Draw by exposure, which is in multiples of the time tested. One row of exposures may serve every draw."""
    exposure, count = np.atleast_2d(np.minimum(exposure, FARTHEST)), len(next(iter(draws.values())))
    points = {**draws, _EXPOSURE: np.broadcast_to(exposure, (count, exposure.shape[1]))}
    return _program(tuple(curve.having("later"))).bind()(points)["expected"]
