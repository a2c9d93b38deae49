"""The fitted curve, carried on beyond the data under a plan."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.timeline import Timeline, instance_length, standardised, usual_effort
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays, Program, one_at_a_time

FARTHEST = 10_000
"""How many times the observed span a forecast can reach, short of infinity."""
_SINGLE_INSTANCES, _MOST_PLANNED = 40, 400


@cache
@one_at_a_time
def _program(curve: Curve, planned: bool) -> Program:
    names = [*curve.all_parameters, *([curve.fitted_effort.scale] if curve.fitted_effort else [])]
    values = {name: pt.dscalar(name) for name in names}
    timeline = Timeline(
        pt.dvector("edges"),
        pt.dvector("spent"),
        pt.dscalar("instance"),
        pt.dmatrix("covariates"),
        pt.dscalar("usual_effort"),
        None,
    )
    outputs = {"progress": curve.progress(timeline, values, planned=planned)}
    return Program(outputs | {"bad_fixes": curve.bad_fixes(timeline, values)}, values)


class Projection:
    """Arrays are draw by time."""

    def __init__(self, spec: Specification, draws: Arrays, plan: Plan) -> None:
        self.spec, self.draws, self.plan = spec, draws, plan
        self.instance = instance_length(spec.data)

    @cached_property
    def knots(self) -> np.ndarray:
        """One test instance apart at first, then ever wider."""
        end = self.spec.data.end
        ahead = list(np.arange(np.clip(self.plan.length, _SINGLE_INSTANCES, _MOST_PLANNED) + 1) * self.instance)
        while ahead[-1] < FARTHEST * end:
            ahead.append(ahead[-1] * (1.1 if ahead[-1] < 5 * end else 1.5))
        return end + np.array(ahead)

    @cached_property
    def at_knots(self) -> Arrays:
        """`progress` and `bad_fixes` between the knots."""
        return self._over(self.knots)

    def _over(self, edges: np.ndarray) -> Arrays:
        spec, names = self.spec, self.spec.covariate_names
        columns = [self.plan.covariate(name, (edges[1:] + edges[:-1]) / 2) for name in names]
        timeline: dict[str, Any] = {
            "edges": edges,
            "spent": edges / self.instance if spec.data.effort is None else self.plan.spent(edges),
            "instance": self.instance,
            "usual_effort": usual_effort(spec.data, self.instance),
            "covariates": np.column_stack(standardised(spec.data, names, columns)) if names else np.zeros((0, 0)),
        }
        found = _program(spec.curve, self.plan.effort is not None).bind(timeline)(self.draws)
        progress = np.nan_to_num(found["progress"], nan=0.0, posinf=1e300)
        if self.plan.effort is not None:
            # With no effort no test is run, whatever a learning factor's formula gives at zero.
            progress[:, np.diff(timeline["spent"]) <= 0] = 0.0
        return found | {"progress": progress}

    @cached_property
    def mean_left(self) -> np.ndarray:
        """What `reached` is a share of, before any scatter: a column of the faults expected to remain, or 1."""
        if not self.spec.curve.finite:
            return np.ones((1, 1))
        return Evaluator(self.spec).value(self.draws, Past.left)[:, None]

    @cached_property
    def planned_code(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the faults that the planned code brings: those expected in each stretch, and those left at each knot."""
        arriving = self.draws["theta"][:, None] * self.plan.code_added(self.knots)
        found, left = np.zeros(arriving.shape), np.zeros((len(arriving), self.knots.size))
        for k, survival in enumerate(np.exp(-self.at_knots["progress"].T)):
            left[:, k + 1] = (left[:, k] + arriving[:, k]) * survival
            found[:, k] = left[:, k] + arriving[:, k] - left[:, k + 1]
        return found, left

    def at(self, table: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A table of draw by knot, at any times."""
        return between(table, np.interp(times, self.knots, np.arange(self.knots.size))[None])

    def reached(self, times: np.ndarray) -> np.ndarray:
        """The share of today's faults removed by `times`; with no total, the new faults expected."""
        times = np.where(np.isinf(times) & self.plan.stops, self.knots[-1], times)
        endless, finite = np.isinf(times), self.spec.curve.finite
        if endless.any() and self.plan.never_freezes:
            raise DataError("The plan adds code for ever, so its faults never run out; end it with a 0.")
        if endless.any() and not finite:
            raise DataError(f"{self.spec.name} has no total: its faults never run out. Ask about a finite time.")
        if (times[~endless] > self.knots[-1]).any():
            raise DataError(f"That is over {FARTHEST:,} times as long as the data; check the time's unit.")
        times = np.where(endless, self.knots[0], times)
        if self.spec.curve.stepwise:
            gained = self.at(cumulative(self.at_knots["progress"]), times)
        else:
            edges, order = np.unique(np.append(times, self.knots[:2]), return_inverse=True)
            gained = cumulative(self._over(edges)["progress"])[:, order[:-2]]
        return np.where(endless, 1.0, -np.expm1(-gained)) if finite else gained


def cumulative(steps: np.ndarray) -> np.ndarray:
    """Running sums along each row, starting with 0."""
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))


def around_place(table: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For fractional column numbers: the column before, its value, the step to the next, and the fraction."""
    column = np.minimum(place.astype(int), table.shape[1] - 2)
    before, after = (np.take_along_axis(table, column + shift, axis=1) for shift in (0, 1))
    return column, before, after - before, place - column


def between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    _, before, step, fraction = around_place(table, place)
    return before + step * fraction
