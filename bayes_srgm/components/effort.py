"""Testing effort: as the curve's clock, recorded or fitted (Kuo and others, 2001), or as an HGDM's u."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Stage, Values
from bayes_srgm.components.effort_curves import EFFORT_CURVES, EffortCurve
from bayes_srgm.components.timeline import Timeline, from_zero, steps
from bayes_srgm.data.column import Column, OwnColumn
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.numerics.descent import Box
from bayes_srgm.numerics.optimum import find_optimum, squares_as_likelihood
from bayes_srgm.numerics.program import Arrays, Program, Tensor
from bayes_srgm.priors.parameter import Parameter, Scales, around
from bayes_srgm.wording import format_number

_EXPECTED = Parameter(lambda scales: around(scales.effort, 0.5), meaning="effort expected by now")
_NOISE = Parameter(lambda scales: around(0.4 * scales.effort / scales.instances, 1.0), meaning="error of one effort")
_SPENT = "effort_spent"


@dataclass(frozen=True)
class Effort(BuiltIn):
    """Testing effort as the curve's clock, so that m(t) = m F(W(t) - W(0)) (Kuo, Huang and Lyu, 2001).

    W is the cumulative effort, as recorded or as an effort curve. With a curve, each interval's effort is observed as

        Normal(W(t_i) - W(t_(i-1)), effort_sigma √(the interval's test instances)).
    """

    name = "effort_curve"

    curve: EffortCurve | None = None
    """With none, the clock stays the time, and each test instance has its own effort."""

    @property
    def fitted(self) -> EffortCurve | None:
        """The effort curve, if it has a formula to fit."""
        return self.curve if self.curve and self.curve.form else None

    @property
    def by_calendar(self) -> bool:
        return bool(self.fitted)

    @property
    def parameters(self) -> dict[str, Parameter]:
        if self.fitted:
            return {**self.fitted.parameters, self.fitted.scale: _EXPECTED, "effort_sigma": _NOISE}
        return {}

    @property
    def columns(self) -> list[Column]:
        return [OwnColumn("effort", held_as=_SPENT, is_exposure=True, is_modelled=bool(self.fitted))]

    @property
    def derived(self) -> Mapping[str, Callable[..., Tensor]]:
        return self.fitted.derived if self.fitted else {}

    @property
    def label(self) -> str:
        return f"{self.curve.name} effort" if self.curve else ""

    def constants(self, data: Data, times: np.ndarray, steady: bool = False) -> Arrays:
        assert data.effort is not None
        return {"mean effort": data.effort.sum() / tested_by(data.about.idle, data.end)}

    def retime(self, timeline: Timeline, values: Values) -> Timeline:
        if self.curve is None:
            return replace(timeline, intensity=timeline[_SPENT] / timeline.lengths)
        clock = from_zero(pt.cumsum(timeline[_SPENT]))
        usual = timeline["mean effort"] * timeline.instance
        if self.fitted:
            along = self._along(timeline, values)
            clock = from_zero(along[1] + clock[1:] - clock[1]) if timeline.planned else along
        return replace(timeline, clock=clock, tick=usual, intensity=usual)

    def _along(self, timeline: Timeline, values: Values) -> Tensor:
        """W(t) - W(0) at each edge."""
        assert self.fitted is not None
        form = self.fitted.relative(timeline.edges, values)
        return values[self.fitted.scale] * (form - form[0])

    def observe(self, timeline: Timeline, values: dict[str, Tensor], dims: str | None) -> None:
        if not self.fitted or "effort_sigma" not in values:
            return
        if "expected_effort" in values:
            span = steps(self.fitted.relative(timeline.edges, values)).sum()
            values[self.fitted.scale] = pm.Deterministic(self.fitted.scale, values["expected_effort"] / span)
        error = values["effort_sigma"] * pt.sqrt(timeline.lengths)
        pm.Normal("effort", steps(self._along(timeline, values)), error, observed=timeline[_SPENT] + 0.0, dims=dims)

    def free(self, given: Collection[str], *, flat: bool, anchored: bool) -> Mapping[str, Parameter]:
        if flat or not self.fitted:
            return {}
        total = self.fitted.scale if self.fitted.scale in given else "expected_effort"
        return {**self.fitted.parameters, total: _EXPECTED, "effort_sigma": _NOISE}

    def first_stage(self, scales: Scales) -> Stage | None:
        return _fit_effort_curve(self.fitted, scales) if self.fitted else None

    def on_clock(self, data: Data, time: float) -> float | None:
        if self.fitted and time < data.end:
            raise DataError("A known change cannot be placed on a fitted effort curve; use the observed effort.")
        assert isinstance(data, FaultCounts) and data.effort is not None
        if self.curve:
            return float(np.interp(time, data.edges, np.append(0, data.effort.cumsum())))
        return None

    def assumes(self, plan: Plan) -> list[str]:
        (column,) = self.columns
        unit = plan.data.about.effort_unit
        last = format_number(plan.values(column)[-1]) + (f" {unit}s" if unit else "")
        if column in plan.given:
            return [f"Effort follows the plan, and then stays at {last} an interval."]
        if self.fitted:
            return ["Effort goes on along its fitted curve."]
        return [f"Effort stays at its recent mean, {last} an interval."]

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> "Effort | None":
        setting = options.get(self.name, None if data.effort is None else curve.effort_curve)
        if setting is None:
            return self if curve.uses_effort and data.effort is not None else None
        if not isinstance(setting, EffortCurve):
            require_known("effort curve", setting, EFFORT_CURVES)
            setting = EFFORT_CURVES[setting]
        if curve.detection and setting.form:
            raise DataError(
                f"{curve.name} takes no fitted effort curve; to count its instances in effort, use 'observed'."
            )
        if data.effort is None and setting.name != "constant":
            raise DataError(f"The {setting.name} effort curve needs effort per interval, and this data has none.")
        return None if data.effort is None else Effort(setting)

    def in_ensemble(self, options: Mapping[str, Any], data: Data, default_priors: bool) -> str | None:
        if options.get(self.name) not in (None, "observed"):
            raise DataError("An effort curve needs a named model; the ensemble takes effort as it was recorded.")
        return None if data.effort is None else "observed"


@cache
def _least_squares_program(curve: EffortCurve) -> Program:
    logs = pt.dvector("logs")
    values = {name: pt.exp(logs[j]) for j, name in enumerate(curve.parameters)}
    form = curve.relative(pt.dvector("time"), values)
    spent = pt.dvector("spent")
    scale = (form * spent).sum() / (form**2).sum()
    return Program({"errors": (spent - scale * form) / spent[-1], "scale": scale}, {"logs": logs})


def _fit_effort_curve(curve: EffortCurve, scales: Scales) -> Stage:
    data = scales.data
    evaluate = _least_squares_program(curve).bind(
        {"time": tested_by(data.about.idle, data.time), "spent": data.effort.cumsum()}
    )
    logs = np.log([parameter.default(scales).typical() for parameter in curve.parameters.values()])
    identified = True
    if logs.size:
        box = Box.around(logs)
        optimum = find_optimum(lambda z: squares_as_likelihood(evaluate({"logs": z})["errors"]), box, logs[None])
        logs = optimum.point
        identified = optimum.is_isolated
    values = dict(zip(curve.parameters, np.exp(logs).tolist(), strict=True))
    return Stage(values | {curve.scale: float(evaluate({"logs": logs[None]})["scale"][0])}, identified)
