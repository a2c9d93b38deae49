"""The faults that users meet after release.

Some are among those that further testing would find, and the rest are out of its reach. One level moves both kinds.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Component, InField, Remarks, Values
from bayes_srgm.components.field_priors import EarlierRelease, FieldPriors, field_priors, shipped_field
from bayes_srgm.components.recent_faults import (
    RECENT_WEEKS,
    TestedWeeks,
    busiest_weekly_effort,
    mean_recent_faults,
    weeks_a_unit,
)
from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.cycles import QUARTER
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import format_number, percent

HALF_YEAR = 26.0
"""The weeks in the field over which the level is defined, and over which releases are compared."""
_MEANINGS = {
    "field_level": "faults met in 26 weeks in the field, beside those found in as long at the recent rate",
    "release_factor": "how far this release departs from the team's level",
    "within_reach": "share of the field's faults that further testing would find",
    "field_time": "weeks by which 63% of the field's faults have come",
    "field_shape": "shape of their Weibull curve in time since release",
    "field_steadiness": "how evenly they come along that curve",
    "field_size_effect": "power of the recent faults by which the level moves, apart from what the level says of it",
    "recent_rate_error": "error in the rate of a record of under 13 weeks, in standard deviations",
}
_SUPPORTS = {"within_reach": "unit", "field_size_effect": "real", "recent_rate_error": "real"}


class LogLevel(NamedTuple):
    """The normal prior of the log of the level, for one count of recent faults."""

    mean: float
    variance: float
    slope_of_effect: float
    """The regression of the effect of size on it. Far from the usual count, the two are correlated."""


def share_come(weeks: Tensor, time: Tensor, shape: Tensor) -> Tensor:
    """The share of all the field's faults that has come by so many weeks: 1 - exp(-(weeks / time)^shape)."""
    return -pt.expm1(-((weeks / time) ** shape))


def met_by(
    weeks: Tensor, level: Tensor, within_reach: Tensor, time: Tensor, shape: Tensor, recent: Tensor
) -> tuple[Tensor, Tensor]:
    """The weeks of further testing whose faults users have met, and the faults beyond its reach that they have met."""
    use = HALF_YEAR * level * share_come(weeks, time, shape) / share_come(HALF_YEAR, time, shape)
    return within_reach * use, (1 - within_reach) * use * recent / RECENT_WEEKS


def is_in_the_field(data: Data) -> bool:
    """A release's first days still count as its ship day."""
    return data.released is not None and (data.end - data.released) * weeks_a_unit(data) >= 1 - 1e-9


@dataclass(frozen=True)
class Setting:
    """A field model, with what it needs to know of one release."""

    known: FieldPriors = field(compare=False)
    text: str
    recent: float
    """The count of recent faults for which `field_level` is stated: that of the data that it was set up for."""
    weeks_a_unit: float
    years_on: float
    """From the end of the field model's record to the end of the data."""

    @classmethod
    def of(cls, given: Any, data: Data) -> Setting:
        """The setting of a field model for one release's data."""
        known = field_priors(given, of_cycle=data.about.usual_cycle is not None)
        # A fit settles these from the data as it was given, before its intervals are merged.
        if isinstance(given, Mapping) and "release" in given:
            return cls(known, known.text, **given["release"])
        if is_in_the_field(data):
            raise DataError(
                f"{data.about.name} runs on past its release, and a field model forecasts from testing alone. Fit "
                "data.before_release(), or fit all of it with the priors for a released version."
            )
        through = known.learned_from.get("through")
        end = data.date_of(data.end)
        if through and end:
            years_on = (pd.Timestamp(end) - pd.Timestamp(through)).days / 365.25
        else:
            years_on = 0.0
        return cls(known, known.text, mean_recent_faults([data], known.weekly_effort), weeks_a_unit(data), years_on)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, from which `of` gives the same setting again."""
        own = {"recent": self.recent, "weeks_a_unit": self.weeks_a_unit, "years_on": self.years_on}
        return self.known.to_dict() | {"release": own}


@dataclass(frozen=True)
class Field(BuiltIn):
    """The faults that users meet after release, by a model that is learned from earlier releases.

    With G(w) for `share_come`, w weeks in the field are worth

        use(w) = 26 × field_level × release_factor × G(w) / G(26)

    weeks of testing. Users meet the curve's faults of within_reach × use(w) further weeks, and
    (1 - within_reach) × use(w) × the recent faults / 13 others, which this testing does not reach.

    The recent faults are each draw's own, at the time of release. Where they differ from the count for which
    field_level is stated, the level is multiplied by `relative_level`.
    """

    name = "field"
    affects_likelihood = False

    of: Setting | None = None

    @property
    def _own(self) -> Setting:
        assert self.of is not None
        return self.of

    @cached_property
    def known(self) -> FieldPriors:
        """The field model's priors, and the record behind them."""
        return self.of.known if self.of else shipped_field()

    @property
    def label(self) -> str:
        return "field model"

    @property
    def setting(self) -> Any:
        return self.of and self.of.to_dict()

    @property
    def reference_recent(self) -> float:
        """The count of recent faults for which `field_level` is stated."""
        return self.of.recent if self.of else self.known.usual_recent

    @cached_property
    def _log_level(self) -> LogLevel:
        known = self.known
        level = known.priors["level"].parameters
        effect = known.priors["size_effect"].parameters
        size = math.log(self.reference_recent / known.usual_recent)
        years = abs(self.of.years_on) if self.of else 0
        variance = level["sigma"] ** 2 + (effect["sigma"] * size) ** 2 + known.wander**2 * years
        return LogLevel(level["mu"] + effect["mu"] * size, variance, effect["sigma"] ** 2 * size / variance)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        level = self._log_level
        scatter = self.known.priors["scatter"].parameters
        shape = math.exp(-2 * (scatter["mu"] + scatter["sigma"] ** 2))
        priors = {
            "field_level": Prior("LogNormal", mu=level.mean, sigma=math.sqrt(level.variance)),
            "release_factor": Prior("Gamma", alpha=shape, beta=shape),
            **self._priors_of_a_version,
            "recent_rate_error": Prior("Normal", mu=0, sigma=1),
        }
        return {
            name: Parameter(prior, _SUPPORTS.get(name, "positive"), _MEANINGS[name]) for name, prior in priors.items()
        }

    @property
    def _priors_of_a_version(self) -> dict[str, Prior]:
        """The priors of which faults testing would reach, of when the others come, and of the effect of size."""
        priors = self.known.priors
        level = self._log_level
        effect = priors["size_effect"].parameters
        unexplained = effect["sigma"] ** 2 - level.slope_of_effect**2 * level.variance
        return {
            "within_reach": priors["within_reach"],
            **{f"field_{name}": priors[name] for name in ("time", "shape", "steadiness")},
            "field_size_effect": Prior("Normal", mu=effect["mu"], sigma=math.sqrt(unexplained)),
        }

    def relative_level(self, draws: Arrays, recent: np.ndarray) -> np.ndarray:
        """The level at these recent faults over field_level, as draw by time: (recent / reference)^(effect of size)."""
        level = self._log_level
        effect = draws["field_size_effect"] + level.slope_of_effect * (np.log(draws["field_level"]) - level.mean)
        return (recent / self.reference_recent) ** effect[:, None]

    def tested_weeks(self, data: Data) -> TestedWeeks:
        """A record of testing, on the clock of this team's usual week."""
        return TestedWeeks(data, self.known.weekly_effort)

    def in_field(self, lifetime: Tensor, values: Values) -> InField:
        level = values["field_level"] * values["release_factor"]
        curve = (values["field_time"], values["field_shape"])
        weeks, unreached = met_by(
            lifetime * self._own.weeks_a_unit, level, values["within_reach"], *curve, self._own.recent
        )
        return InField(weeks / self._own.weeks_a_unit, unreached, values["field_steadiness"])

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> Field | None:
        given = options.get(self.name)
        if given is None or given is False:
            return None
        setting = Setting.of(given, data)
        return Flow(setting) if setting.known.is_flow else Field(setting)

    def in_ensemble(self, options: Mapping[str, Any], data: Data, default_priors: bool) -> Any:
        own = self.from_options(options, data, None)
        return own.setting if own else options.get(self.name)

    def usual_length(self, data: Data) -> float:
        """The lifetime to assume if none is given."""
        return self.half_year

    @property
    def half_year(self) -> float:
        """Twenty-six weeks, in the data's unit of time."""
        return HALF_YEAR / self._own.weeks_a_unit

    @property
    def warnings(self) -> list[str]:
        """What speaks against using this field model on this data."""
        about = self.known.learned_from
        late = f"The field model knows of reports up to {about.get('through')}, which is after the end of this data."
        return [*about.get("warnings", ()), *([late] if self._own.years_on < -7 / 365 else [])]

    def assumes(self, plan: Any) -> list[str]:
        data = plan.data
        sentences = [
            "Users will meet and report faults much as they did after earlier releases.",
            "If further testing finds faults more slowly, fewer will escape, as among earlier releases. That is an "
            "association across releases, and no proof that testing causes it.",
        ]
        if data.about.unit not in PERIOD_DAYS:
            sentences.append("The data names no unit of time, so each interval is taken as a week.")
        busiest = busiest_weekly_effort(data)
        if busiest:
            whose = "your earlier releases' busiest weeks" if self.known.weekly_effort else "this one's busiest weeks"
            effort = format_number(self.known.weekly_effort or busiest)
            sentences.append(f"A usual week of testing has an effort of {effort}, as in {whose}.")
        weeks = self.tested_weeks(data).so_far
        if weeks < RECENT_WEEKS - 1e-6:
            sentences.append(
                f"The record holds {weeks:.3g} of the 13 weeks of testing that the field model goes by. The rest are "
                "taken to find faults at the same rate."
            )
        return sentences

    def describe(self, draws: Arrays, prob: float) -> Remarks | None:
        share = interval(draws["within_reach"], prob)
        lines = [
            self.known.verdict,
            f"About {percent(share.median)} of the faults that users meet ({percent(share.lower)} to "
            f"{percent(share.upper)}) are taken from those that further testing would find. The rest follow the faults "
            "of the last 13 weeks of testing before the release.",
            "A release ships only once, so the escapes of a release now are surer than what more testing would save.",
        ]
        earlier = [one._asdict() | {"further": one.further._asdict()} for one in self.known.earlier]
        return Remarks("After release", lines, {self.name: {"within_reach": share.to_dict(), "earlier": earlier}})


@dataclass(frozen=True)
class Flow(Field):
    """The field model of a project that never stops, and whose bugs name no versions.

    A release does not end such a flow, and more testing does not drain it. With r for the recent faults,

        bugs in the next w weeks ~ Poisson(field_level × release_factor × r × w / 13),

    whether or not a release comes meanwhile. The growth curve then describes the past alone.
    """

    @property
    def label(self) -> str:
        return "steady flow"

    @cached_property
    def _log_level(self) -> LogLevel:
        level = self.known.priors["level"].parameters
        return LogLevel(level["mu"], level["sigma"] ** 2 + self.known.wander**2 * abs(self._own.years_on), 0.0)

    @property
    def _priors_of_a_version(self) -> dict[str, Prior]:
        return {}

    def in_field(self, lifetime: Tensor, values: Values) -> InField:
        weeks = lifetime * self._own.weeks_a_unit
        mean = flow_by(weeks, values["field_level"] * values["release_factor"], self._own.recent)
        return InField(0.0 * lifetime, mean, 1.0 + 0.0 * lifetime)

    def usual_length(self, data: Data) -> float:
        """The time that is forecast unless a lifetime is given: a usual cycle, or else 13 weeks."""
        return data.about.usual_cycle or QUARTER / self._own.weeks_a_unit

    def assumes(self, plan: Any) -> list[str]:
        return [
            "Bugs go on coming at a steady rate, which differs from that of the last 13 weeks about as much as it did "
            "in earlier cycles. The growth curve only describes the past."
        ]

    def describe(self, draws: Arrays, prob: float) -> Remarks | None:
        return None  # the summary has a section of its own on a flow


def flow_by(weeks: Tensor, level: Tensor, recent: Tensor) -> Tensor:
    """The bugs that a steady flow is expected to bring in so many weeks."""
    return level * recent * weeks / RECENT_WEEKS


def flow_among(components: Sequence[Component]) -> Flow | None:
    """The field model among some components, if it is that of a flow."""
    return next((component for component in components if isinstance(component, Flow)), None)


def field_among(components: Sequence[Component]) -> Field | None:
    """The field model among some components, if there is one."""
    return next((component for component in components if isinstance(component, Field)), None)


def track_record(earlier: Sequence[EarlierRelease]) -> pd.DataFrame:
    """The forecast of each release's escapes from what was known on its ship day, and what came."""
    rows = {
        one.name: (
            one.found,
            min(one.weeks, HALF_YEAR),
            round(one.escaped_by(HALF_YEAR)),
            *(one.forecast or [np.nan] * 3),
        )
        for one in earlier
    }
    columns = ["found", "weeks", "escaped", "median", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("release")
