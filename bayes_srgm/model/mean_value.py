"""The mean value function m(t) and its slope, inside the data and beyond it. Results are draw by time.

m(t) is the curve itself: the faults expected by t, given a draw's parameters and not given the counts that came.
"""

from collections import defaultdict
from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.components.timeline import INPUT, timeline_of
from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.plan import Plan
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.law import Law
from bayes_srgm.model.extra_faults import expected_extra_faults
from bayes_srgm.model.projection import Projection
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.interpolation import cumulative, interpolate_rows
from bayes_srgm.numerics.program import Arrays, Program, Tensor, with_graph_lock

SLOPE_STEP = 1e-4
"""The step over which a slope is taken, in test instances."""
_CELLS_AT_ONCE = 2_000_000


def mean_value(spec: Specification, draws: Arrays, plan: Plan, times: np.ndarray) -> np.ndarray:
    """The faults that each draw's curve expects by each time. Beyond the data, testing follows the plan."""
    if spec.total.is_summed_out:
        draws = draws | {"expected_m": draws["m"].astype(float)}  # the papers' curve is of m itself
    end = spec.data.end
    values = _inside_data(spec.informed, draws, np.minimum(times, end))
    later = times > end
    if later.any():
        values[:, later] += _beyond_data(spec, draws, plan, times[later])
    return values


def mean_slope(spec: Specification, draws: Arrays, plan: Plan, times: np.ndarray) -> np.ndarray:
    """The slope of m(t) just after each time, in faults for each unit of time."""
    step = SLOPE_STEP * spec.instance_length
    before, after = np.hsplit(mean_value(spec, draws, plan, np.append(times, times + step)), 2)
    return (after - before) / step


def _beyond_data(spec: Specification, draws: Arrays, plan: Plan, times: np.ndarray) -> np.ndarray:
    projection = Projection(spec, draws, plan)
    by_knot = cumulative(spec.law.mean_ahead(projection.law_inputs()))
    values = interpolate_rows(by_knot, projection.fractional_index(times))
    if spec.curve.components_with("extra_future_faults"):
        values += expected_extra_faults(spec.curve, draws, projection.exposure(times))
    return values


@cache
@with_graph_lock
def _program(curve: Curve, law: Law, ranks: tuple[tuple[str, int], ...]) -> Program:
    values: dict[str, Tensor] = defaultdict(pt.dscalar)
    inputs = {name: pt.tensor(name, shape=(None,) * rank) for name, rank in ranks}
    growth = law.on_average(Growth.of(curve, timeline_of(inputs), values))
    m = values["m"] if curve.has_m else 1.0
    return Program({"mean": growth.mean(m), "hazard": growth.progress, "offset": m * growth.offset}, values)


def _inside_data(spec: Specification, draws: Arrays, times: np.ndarray) -> np.ndarray:
    """A curve with a formula in time is evaluated at the times. Any other has one hazard throughout an interval."""
    grid = spec.times if isinstance(spec.data, FaultCounts) else np.array([0, spec.data.end])
    if not spec.curve.stepwise:
        grid = np.union1d(grid, times)
    inputs = _inputs_on(spec, grid)
    ranks = tuple((name, np.ndim(value)) for name, value in inputs.items())
    evaluate = _program(spec.curve, spec.law, ranks).bind(inputs)

    edges = inputs["edges"]
    interval = np.minimum(np.searchsorted(grid, times, side="right"), grid.size - 1) - 1
    tested = tested_by(spec.data.about.idle, times) - edges[interval]
    share_of_time = tested / np.maximum(np.diff(edges)[interval], 1e-300)

    count = len(next(iter(draws.values())))
    lot = max(1, _CELLS_AT_ONCE // grid.size)
    rows = []
    for start in range(0, count, lot):
        tables = evaluate({name: values[start : start + lot] for name, values in draws.items()})
        share_found = share_of_time
        if spec.curve.finite:
            hazard = np.clip(tables["hazard"][:, interval], 1e-200, 1e200)
            share_found = np.expm1(-hazard * share_of_time) / np.expm1(-hazard)
        at_edges = cumulative(tables["mean"]) + tables["offset"]
        rows.append(at_edges[:, interval] + np.diff(at_edges)[:, interval] * share_found)
    return np.vstack(rows)


def _inputs_on(spec: Specification, grid: np.ndarray) -> Arrays:
    """The model's inputs, for intervals that split the data's own. An amount is spread evenly over its interval."""
    edges = tested_by(spec.data.about.idle, grid)
    inputs = {"edges": edges, "instance": np.asarray(spec.instance_length), **spec.component_constants(grid)}
    inputs |= {INPUT + name: values for name, values in spec.law.constants(spec.data).items()}
    for column in spec.curve.columns:
        recorded = spec.inputs[INPUT + column.key]
        if column.adds_up:
            inputs[INPUT + column.key] = np.diff(np.interp(edges, spec.edges, np.append(0, recorded.cumsum())))
        else:
            inputs[INPUT + column.key] = recorded[np.searchsorted(spec.times, grid[:-1], side="right") - 1]
    return inputs
