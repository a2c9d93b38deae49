"""The faults that components put beyond the curve or in the field, as numbers for each draw."""

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Component, has
from bayes_srgm.curves.curve import Curve, built_in
from bayes_srgm.limits import FARTHEST
from bayes_srgm.numerics.program import Arrays, Program, Tensor, with_graph_lock

_EXPOSURE = "further exposure"
_LIFETIME = "time in the field"


@cache
@with_graph_lock
def _program(components: tuple[Component, ...], shared: bool) -> Program:
    """With `shared`, one row of exposures serves every draw, and what follows from it alone is computed once."""
    values: dict[str, Tensor] = defaultdict(pt.dscalar)
    exposure = pt.dvector(_EXPOSURE)
    expected = sum(
        (component.extra_future_faults(exposure, values) for component in components), pt.zeros_like(exposure)
    )
    return Program({"expected": expected}, values if shared and values else {_EXPOSURE: exposure, **values})


def expected_extra_faults(curve: Curve, draws: Arrays, exposure: np.ndarray | float = np.inf) -> np.ndarray:
    """The faults beyond the curve that are expected by each exposure, as draw by exposure.

    Exposure is in multiples of the time tested. One row of exposures may serve every draw.
    """
    exposure = np.atleast_2d(np.minimum(exposure, FARTHEST))
    count = len(next(iter(draws.values())))
    points = {**draws, _EXPOSURE: np.broadcast_to(exposure, (count, exposure.shape[1]))}
    program = _program(tuple(curve.components_with("extra_future_faults")), len(exposure) == 1)
    return program.bind({_EXPOSURE: exposure[0]})(points)["expected"]


@lru_cache(maxsize=32)
@with_graph_lock
def _field_program(component: BuiltIn) -> Program:
    values: dict[str, Tensor] = defaultdict(pt.dscalar)
    lifetime = pt.dvector()
    outputs = component.in_field(lifetime, values)._asdict()
    return Program(outputs, {_LIFETIME: lifetime, **values})


def in_field(curve: Curve, draws: Arrays, lifetime: float) -> Arrays:
    """A column of draws for each field of `InField`."""
    (component,) = (component for component in built_in(curve) if has(component, "in_field"))
    count = len(next(iter(draws.values())))
    outputs = _field_program(component).bind()({**draws, _LIFETIME: np.full((count, 1), min(lifetime, 1e30))})
    return {name: values.reshape(count, 1) for name, values in outputs.items()}
