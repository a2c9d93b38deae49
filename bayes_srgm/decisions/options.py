"""The keyword arguments of a decision, and the one object that they become at the public edge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypedDict

from bayes_srgm.data.base import When
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.doubts import accepted_names
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.forecasting.forecaster import FieldUse, Planned


class StandingTarget(TypedDict, total=False):
    """The keyword arguments of a release target that mean the same whenever it is asked about."""

    reliability: float | None
    mission: float | None
    residual: int | None
    open_faults: int | None
    confidence: float | None
    lifetime: float | None
    field_use: FieldUse
    accept: str | Sequence[str] | None


class TargetOptions(StandingTarget, Planned, total=False):
    """The keyword arguments that give a release target and a plan. `Fit.release_time` describes them."""

    horizon: When | None


class DecisionKeywords(TargetOptions, total=False):
    """The keyword arguments of a target and a plan together with the costs, which some calls take by position."""

    costs: Costs | None


TARGET_KEYWORDS = DecisionKeywords.__annotations__.keys() - Planned.__annotations__.keys()


def plan_of(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments that give the plan, without those that give the target."""
    return {name: value for name, value in keywords.items() if name not in TARGET_KEYWORDS}


@dataclass(frozen=True, kw_only=True)
class DecisionOptions:
    """What a user asks of a release. None stands for an argument that was not given."""

    costs: Costs | None = None
    reliability: float | None = None
    mission: float | None = None
    residual: int | None = None
    open_faults: int | None = None
    confidence: float | None = None
    lifetime: float | None = None
    field_use: FieldUse = None
    horizon: When | None = None
    accept: tuple[str, ...] = ()
    gives_field_model: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The checked options among a call's keyword arguments."""
        field = keywords.get("field")
        given = {name: value for name, value in keywords.items() if name in TARGET_KEYWORDS}
        given["accept"] = accepted_names(given.get("accept"))
        options = cls(**given, gives_field_model=field is not None and field is not False)
        kinds = [
            options.costs is not None or options.names_reliability,
            options.residual is not None,
            options.open_faults is not None,
        ]
        if sum(kinds) > 1:
            raise DataError(
                "Give one release target: costs, a reliability, both of those, or a number of residual or of open "
                "faults."
            )
        for name in ("confidence", "reliability"):
            if getattr(options, name) is not None:
                require_probability(name, getattr(options, name))
        return options

    @property
    def names_reliability(self) -> bool:
        """Whether it asks for a reliability, which a mission alone does too."""
        return self.reliability is not None or self.mission is not None

    @property
    def names_a_target(self) -> bool:
        """Whether it asks for any target, so that no default is needed."""
        return self.names_reliability or any(x is not None for x in (self.costs, self.residual, self.open_faults))
