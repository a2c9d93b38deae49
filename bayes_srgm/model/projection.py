"""The fitted model's formulas, carried on beyond the data under a plan."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.components.timeline import INPUT, timeline_of
from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.laws.forecast_inputs import ForecastInputs
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.pool import whole
from bayes_srgm.limits import FARTHEST
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.model.tail import hazard_after
from bayes_srgm.numerics.interpolation import cumulative, interpolate_rows, inverse_interpolate_rows
from bayes_srgm.numerics.program import Arrays, Program, Tensor, with_graph_lock

_SINGLE_INSTANCES = 40


@cache
@with_graph_lock
def _program(curve: Curve, planned: bool, ranks: tuple[tuple[str, int], ...]) -> Program:
    """The timeline's first interval is all of the past, and is left out of the results."""
    values: dict[str, Tensor] = defaultdict(pt.dscalar)
    inputs = {name: pt.tensor(name, shape=(None,) * rank) for name, rank in ranks}
    growth = Growth.of(curve, timeline_of(inputs, planned=planned), values)
    edges = growth.timeline.edges[1:]
    # With no testing nothing is found, whatever a formula gives for an interval of no length.
    tested = pt.gt(edges[1:], edges[:-1]) & ~pt.isnan(growth.progress[1:])
    ahead = replace(growth, progress=pt.switch(tested, pt.minimum(growth.progress[1:], 1e300), 0.0))
    outputs = {"progress": ahead.progress, "bad_fixes": growth.bad_fixes[1:], "tested": edges - edges[0]}
    arrivals = growth.arrivals
    if arrivals is not None:
        arrivals = arrivals[1:]
        outputs |= {
            "arrivals": arrivals,
            "arrivals found": ahead.found_of(arrivals),
            "arrivals left": ahead.left_of(arrivals),
        }
    return Program(outputs, values)


class Projection:
    """A fitted curve carried on beyond the data under one plan, for each draw.

    The future is cut into stretches at knots. Arrays are draw by time, by knot or by stretch.
    """

    def __init__(self, spec: Specification, draws: Arrays, plan: Plan) -> None:
        self.spec = spec.informed
        self.draws = draws
        self.plan = plan
        self.by_calendar = plan.has_breaks or (not plan.steady and any(p.by_calendar for p in spec.curve.components))

    @cached_property
    def knots(self) -> np.ndarray:
        """The times of the knots: one test instance apart at first, then ever wider, and wherever the plan changes."""
        span = self.spec.scales.time
        instance = self.spec.instance_length
        ahead = list(np.arange(_SINGLE_INSTANCES + 1) * instance)
        # Faults of differing ease go on coming long after the curve's typical one is found.
        near = (200 if self.spec.law.uses_detections else 5) * span
        while ahead[-1] < FARTHEST * span:
            ahead.append(ahead[-1] * (1.1 if ahead[-1] < near else 1.5))
        both = np.union1d(ahead, self.plan.edges().clip(max=ahead[-1]))
        return self.spec.data.end + both[np.diff(both, prepend=-instance) > 1e-6 * instance]

    @cached_property
    def at_knots(self) -> Arrays:
        """The curve's quantities over the stretches between the knots, by name."""
        # What is the same in every draw is kept once.
        tables = self._over(self.knots).items()
        return {name: np.broadcast_to(x[0].copy(), x.shape) if (x == x[0]).all() else x for name, x in tables}

    def _over(self, edges: np.ndarray) -> Arrays:
        """`edges` rise from now."""
        spec = self.spec
        plan = self.plan
        inputs: dict[str, Any] = {
            "edges": np.append(0, spec.scales.time + plan.tested_by(edges)),
            "instance": spec.instance_length,
            **spec.component_constants(np.append(0, edges), plan.steady),
        }
        for column in spec.curve.columns:
            past = spec.inputs[INPUT + column.key]
            inputs[INPUT + column.key] = np.append(
                past.sum() if column.adds_up else past.mean(), plan.between(column, edges)
            )
        ranks = tuple((name, np.ndim(value)) for name, value in inputs.items())
        return _program(spec.curve, plan.steady or plan.exposure is not None, ranks).bind(inputs)(self.draws)

    def _by(self, times: np.ndarray, output: str) -> np.ndarray:
        """The tested time or the progress from now until any finite times."""
        edges, order = np.unique(np.append(times, self.knots[:2]), return_inverse=True)
        values = self._over(edges)[output]
        return (cumulative(values) if output == "progress" else values)[:, order[:-2]]

    @cached_property
    def adds_faults(self) -> bool:
        """Whether the plan adds faults, as new code does. Use after release adds none."""
        return not self.plan.steady and bool(
            self.spec.curve.components_with("arrivals") and self.at_knots["arrivals"].any()
        )

    @cached_property
    def mean_left(self) -> np.ndarray:
        """What `reached` is a share of, before any scatter: a column of the faults expected to remain; or m; or 1."""
        if not self.spec.curve.finite:
            return self.draws["m"][:, None] if self.spec.curve.has_m else np.ones((1, 1))
        return Evaluator(self.spec).value(self.draws, LikelihoodInputs.left)[:, None]

    def interpolate(self, table: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A table of draw by knot, at any times."""
        return interpolate_rows(table, np.atleast_2d(np.interp(times, self.knots, np.arange(self.knots.size))))

    def _ending(self, times: np.ndarray) -> np.ndarray:
        """The times, of which those beyond the end of a plan that stops are at the last knot."""
        if self.plan.stops:
            times = np.where(np.isinf(times), self.knots[-1], times)
        endless = np.isinf(times)
        if endless.any() and self.adds_faults and self.at_knots["arrivals"][:, -1].any():
            raise DataError("The plan adds faults for ever, so they never run out; end it with a 0.")
        if endless.any() and not self.spec.curve.finite:
            raise DataError(f"{self.spec.name} has no total: its faults never run out. Ask about a finite time.")
        if (times[~endless] > self.knots[-1]).any():
            raise DataError(f"That is over {FARTHEST:,} times as long as the data; check the time's unit.")
        return times

    def reached(self, times: np.ndarray) -> np.ndarray:
        """The share of today's faults removed by `times`; with no total, the new faults expected."""
        endless = np.isinf(times := self._ending(times))
        times = np.where(endless, self.knots[0], times)
        if not self.spec.curve.stepwise:
            hazard = self._by(times, "progress")
        elif self.by_calendar:
            index = inverse_interpolate_rows(self.at_knots["tested"], self._by(times, "tested"))
            hazard = interpolate_rows(cumulative(self.at_knots["progress"]), index)
        else:
            hazard = self.interpolate(cumulative(self.at_knots["progress"]), times)
        if not self.spec.curve.finite:
            return hazard
        if endless.any():
            hazard = np.where(endless, self.hazard_in_the_end, hazard)
        return -np.expm1(-hazard)

    @cached_property
    def hazard_beyond_knots(self) -> np.ndarray:
        """A column: the hazard after the last knot. It is infinite unless the curve levels off below its total."""
        return hazard_after(self.spec, self.draws, self.knots[-1] / self.spec.data.end)[:, None]

    @cached_property
    def hazard_in_the_end(self) -> np.ndarray:
        """A column: all the hazard that a fault present now has still to meet."""
        return self.at_knots["progress"].sum(axis=1, keepdims=True) + self.hazard_beyond_knots

    @cached_property
    def reached_at_knots(self) -> np.ndarray:
        """The value of `reached` at each knot. Where there is a total, a further knot stands for infinity."""
        hazard = cumulative(self.at_knots["progress"])
        if not self.spec.curve.finite:
            return hazard
        return -np.expm1(-np.hstack([hazard, hazard[:, -1:] + self.hazard_beyond_knots]))

    def fractional_index(self, times: np.ndarray) -> np.ndarray:
        """The fractional index among the knots at which each draw stands at these times."""
        knots = self.knots
        table = self.reached_at_knots
        reached = self.reached(times)
        times = self._ending(times)
        last = table.shape[1] - 1
        by_time = np.where(np.isinf(times), last, np.interp(times, knots, np.arange(knots.size)).round(9))
        stretch = np.minimum(by_time.astype(int), last - 1)
        before = table[:, stretch]
        in_time = by_time - stretch
        step = table[:, stretch + 1] - before
        with np.errstate(all="ignore"):
            fraction = np.where((step > 0) & (by_time % 1 > 0), (reached - before) / step, in_time)
        return stretch + fraction.clip(0, 1)

    def exposure(self, times: np.ndarray) -> np.ndarray:
        """The testing from now until `times`, in multiples of the time tested so far. One row may serve all draws."""
        endless = np.isinf(times) & (not self.plan.stops)
        times = np.minimum(times, self.knots[-1])
        if self.plan.exposure:
            tested = self.plan.exposure_by(times)[None]
        else:
            tested = self._by(times, "tested") if self.by_calendar else self.plan.tested_by(times)[None]
        return np.where(endless, np.inf, tested / self.spec.scales.time)

    @cached_property
    def pool_now(self) -> np.ndarray | None:
        """The faults present now, where the model has a fixed pool."""
        spec = self.spec
        if not spec.total.is_count:
            return None
        introduced: np.ndarray | int
        if spec.curve.introduction:
            introduced = Evaluator(spec).value(self.draws, LikelihoodInputs.introduced)
        else:
            introduced = 0
        return whole(self.draws["m"] - spec.data.total + introduced)

    def law_inputs(self) -> ForecastInputs:
        """The curve over the stretches between knots, as a law takes it. A curve with a total gains an endless one."""
        spec = self.spec
        tables = self.at_knots
        progress = tables["progress"]
        bad_fixes = tables["bad_fixes"]
        lengths = np.maximum(np.diff(tables["tested"]).mean(axis=0), 1e-9 * spec.instance_length)
        if spec.curve.finite:
            progress = np.hstack([progress, self.hazard_beyond_knots])
            bad_fixes = np.pad(bad_fixes, ((0, 0), (0, 1)), mode="edge")
            lengths = np.append(lengths, lengths[-1])
        mean = np.diff(self.reached_at_knots) / (1 - bad_fixes) * self.mean_left
        if self.adds_faults:
            found_at_last = -tables["arrivals left"][:, -1:] * np.expm1(-self.hazard_beyond_knots)
            mean = mean + np.hstack([tables["arrivals found"], found_at_last])
        return ForecastInputs(
            data=spec.data,
            curve=spec.curve,
            draws=self.draws,
            lengths=lengths,
            instances=lengths / spec.instance_length,
            mean=mean,
            progress=progress,
            bad_fixes=bad_fixes,
            pool=self.pool_now,
            evaluate=partial(Evaluator(spec).value, self.draws),
        )
