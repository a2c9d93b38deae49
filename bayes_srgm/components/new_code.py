"""Changing code (Dalal and McIntosh, 1994): each unit of new code adds theta faults."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pymc as pm

from bayes_srgm.components.component import BuiltIn, Remarks, Values
from bayes_srgm.components.timeline import Timeline
from bayes_srgm.data.column import Column, OwnColumn
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter, around, odds_around
from bayes_srgm.wording import format_number, option, plural, ranged

_CODE = OwnColumn("new_code", ahead=0.0, held_as="code_added")
_PER_UNIT = Parameter(lambda scales: around(scales.found / scales.code), meaning="faults in one unit of new code")
_SHARE = Parameter(odds_around(1, 2), "unit", "share of the faults expected by now that new code brought")


@dataclass(frozen=True)
class NewCode(BuiltIn):
    """New code, of which each unit adds `theta` faults at the start of its interval (Dalal and McIntosh, 1994).

    arrivals_i = theta × the new code of interval i
    """

    name = "new_code"

    is_the_curves_own: bool = False

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {"theta": _PER_UNIT}

    @property
    def columns(self) -> list[Column]:
        return [_CODE]

    @property
    def label(self) -> str:
        return "" if self.is_the_curves_own else "new code"

    def arrivals(self, timeline: Timeline, values: Values) -> Tensor:
        return values["theta"] * timeline[_CODE.key]

    def free(self, given: Collection[str], *, flat: bool, anchored: bool) -> Mapping[str, Parameter]:
        return {"from_new_code": _SHARE} if anchored else self.parameters

    def share_out(self, found: Tensor, growth: Any, values: dict[str, Tensor]) -> Tensor:
        share = values["from_new_code"]
        at_one_a_unit = growth.found_of(growth.timeline[_CODE.key]).sum()
        values["theta"] = pm.Deterministic("theta", found * share / at_one_a_unit)
        return found * (1 - share)

    def assumes(self, plan: Plan) -> list[str]:
        if _CODE not in plan.given:
            return ["No more code is added."]
        return [f"New code follows the plan, and then stays at {format_number(plan.values(_CODE)[-1])} an interval."]

    def describe(self, draws: Arrays, prob: float) -> Remarks:
        rate = interval(draws["theta"], prob)
        each = 1000 if rate.median < 0.1 else 1
        line = f"The faults in {plural(each, 'unit')} of new code are {ranged(*(each * value for value in rate))}."
        return Remarks("New code", [line], {"faults_per_new_code": rate.to_dict()})

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> "NewCode | None":
        setting = options.get(self.name, curve.new_code)
        if not isinstance(setting, bool):
            raise DataError(
                "new_code is True or False here; the amounts go in the data, as FaultCounts(..., new_code=...)."
            )
        if setting and data.new_code is None:
            raise DataError(
                f"{curve.name} needs the new code of each interval; name its column with {option(self.name)}."
            )
        return NewCode(curve.new_code) if setting else None

    def in_ensemble(self, options: Mapping[str, Any], data: Data, default_priors: bool) -> Any:
        return options.get(self.name, None if data.new_code is None else True)
