"""Earlier releases as the field model sees them: their testing, and what escaped after it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_srgm.components.field_priors import WINDOWS, EarlierRelease, Further
from bayes_srgm.components.recent_faults import RECENT_WEEKS, busiest_weekly_effort, mean_recent_faults, weeks_a_unit
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data, require_counts, require_data
from bayes_srgm.errors import DataError
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.model.after_release import FURTHER_WEEKS

LEAST_FAULTS = 5
_UNDATED_GAP = 13.0
_DRAWS = 400


@dataclass(frozen=True)
class ShipDay:
    """One released version, with the record of its testing and of what escaped."""

    name: str
    data: FaultCounts
    age: float
    """The weeks from its release to the last day of the record."""
    weekly_effort: float | None
    """The effort of its team's usual week of testing, if that is recorded."""
    recipe: Recipe

    @cached_property
    def testing(self) -> FaultCounts:
        """Its data before release."""
        return self.data.before_release()

    @cached_property
    def recent(self) -> float:
        """Its recent faults on the ship day."""
        return mean_recent_faults([self.testing], self.weekly_effort)

    @cached_property
    def further_by_growth_model(self) -> Further:
        """What further testing would have found, by the default fit. Only the model of many teams learns from it."""
        fit = self.recipe.fit(self.testing)
        weeks = FURTHER_WEEKS * np.array([0.25, 1, 4]) / weeks_a_unit(self.data)
        expected = fit.forecaster().expected(self.testing.end + weeks)
        expected = np.minimum(expected, np.quantile(expected, 0.995, axis=0)) + 1e-9
        soon, usual, late = expected.mean(axis=0)
        return Further(float(usual), float(np.log(late / soon) / np.log(16)), float(expected[:, 1].var() / usual**2))

    def as_it_stood(self, weeks_ago: float = 0.0) -> EarlierRelease:
        """The release's record as it was known so many weeks ago. Further testing is taken at its recent rate."""
        data = self.data
        per_unit = weeks_a_unit(self.data)
        assert data.released is not None
        weeks = float(min(weeks_in_field(data), self.age - weeks_ago, WINDOWS[-1]))
        found = data.found_by(data.released + np.append(0, WINDOWS.clip(max=weeks)) / per_unit).round().astype(int)
        escaped = tuple((found[1:] - found[0]).tolist())
        further = Further(self.recent * FURTHER_WEEKS / RECENT_WEEKS, power=1.0, variance=0.0)
        return EarlierRelease(self.name, self.age - weeks_ago, int(found[0]), self.recent, further, weeks, escaped)


def weeks_in_field(data: Data) -> float:
    """The weeks for which the data runs on past its release."""
    assert data.released is not None
    return (data.end - data.released) * weeks_a_unit(data)


def as_they_stood(days: list[ShipDay], weeks_ago: float = 0.0) -> tuple[EarlierRelease, ...]:
    """The records of the releases that were out so many weeks ago, as they were known then."""
    return tuple(day.as_it_stood(weeks_ago) for day in days if day.age > weeks_ago + 1e-9)


def _why_not(data: FaultCounts) -> str:
    """What a release has that keeps the field model from learning from it; empty if nothing does."""
    if data.released is None:
        return "no date of release"
    if weeks_in_field(data) <= 1e-9:
        return "no time in the field"
    if data.released < data.time[0] or data.before_release().total < LEAST_FAULTS:
        return f"under {LEAST_FAULTS} faults or one interval before release"
    return ""


def _ages(releases: Mapping[str, FaultCounts]) -> dict[str, float]:
    """The weeks since each release, by their dates.

    Without dates, they keep the order in which they were given. Each record is taken to run to today, unless it would
    then be no older than the next.
    """
    calendars = {name: data.about.calendar for name, data in releases.items()}
    if all(calendars.values()):
        ends = {name: own.moment(releases[name].end) for name, own in calendars.items() if own}
        return {
            name: weeks_in_field(releases[name]) + (max(ends.values()) - end).days / 7 for name, end in ends.items()
        }
    ages: dict[str, float] = {}
    next_age = 0.0
    for name in reversed(list(releases)):
        weeks = weeks_in_field(releases[name])
        ages[name] = weeks if weeks > next_age else next_age + _UNDATED_GAP
        next_age = ages[name]
    return ages


def ship_days(earlier: Mapping[str, Data], seed: int | None) -> tuple[list[ShipDay], dict[str, str]]:
    """The ship days of the releases that can be learned from, oldest first, and why each other one was left out."""
    if not isinstance(earlier, Mapping):
        raise DataError(
            "Give the earlier releases by name, as read_groups does: {'1.0': FaultCounts(..., released=20)}."
        )
    for data in earlier.values():
        require_data(data)
    releases = {str(name): require_counts(data, "The field model") for name, data in earlier.items()}
    left_out = {name: why for name, data in releases.items() if (why := _why_not(data))}
    releases = {name: data for name, data in releases.items() if name not in left_out}
    if not releases:
        return [], left_out
    recipe = Recipe.of(None, None, None, seed, {"draws": _DRAWS})
    ages = _ages(releases)
    efforts = [effort for data in releases.values() if (effort := busiest_weekly_effort(data.before_release()))]
    weekly_effort = float(np.median(efforts)) if efforts else None
    days = [
        ShipDay(name, data, ages[name], weekly_effort, recipe.child(number))
        for number, (name, data) in enumerate(releases.items())
    ]
    return sorted(days, key=lambda day: -day.age), left_out
