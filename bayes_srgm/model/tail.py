"""The far tail of a curve: whether it finds every fault in the end, or levels off before that."""

from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.components.timeline import Timeline
from bayes_srgm.curves.curve import Curve
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays, Program, with_graph_lock

# A formula in time is exact over any stretch. A chance for each test instance is summed at each stretch's middle.
_MULTIPLES_IN_TIME = np.array([1, 3, 10, 1e2, 1e3, 1e4, 1e6, 1e9, 1e15, 1e30, 1e60])
_MULTIPLES_BY_INSTANCE = np.append(np.geomspace(1, 1e6, 25), [1e9, 1e15, 1e30, 1e60])
_NO_MORE_HAZARD = 1e-9


@cache
@with_graph_lock
def _program(curve: Curve) -> Program:
    values = {name: pt.dscalar(name) for name in curve.parameters}
    edges = pt.dvector("edges")
    instance = pt.dscalar("instance")
    timeline = Timeline(edges, instance, {}, edges, instance, intensity=pt.dscalar("effort"))
    return Program({"hazard": curve.hazard_increments(timeline, values)}, values)


def hazard_after(spec: Specification, draws: Arrays, multiple: float) -> np.ndarray:
    """The cumulative hazard that a fault has still to meet once testing has run for `multiple` times as long as now.

    It is infinite for a draw whose curve is still rising at the farthest time tried, so that every fault is found.
    """
    curve = spec.curve.plain or spec.curve
    count = len(draws["m"])
    if not curve.parameters:
        return np.full(count, np.inf)
    scales = spec.scales
    multiples = _MULTIPLES_BY_INSTANCE if curve.detection else _MULTIPLES_IN_TIME
    inputs = {
        "edges": scales.clock * multiple * multiples,
        "instance": scales.clock / scales.instances,
        "effort": scales.effort / scales.instances,
    }
    hazard = _program(curve).bind(inputs)(draws)["hazard"]
    # A formula that overflows, as exp(bt) / (1 + exp(bt)) does, has come to its limit by then.
    hazard = np.where(np.isnan(hazard), 0.0, hazard)
    still_rising = hazard[:, -1] > _NO_MORE_HAZARD
    return np.where(still_rising, np.inf, hazard.sum(axis=1))
