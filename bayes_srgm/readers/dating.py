"""Giving a version's data its day of release, and checking that day against the bugs and the other releases."""

from contextlib import suppress
from dataclasses import replace

from bayes_srgm.data.base import When
from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.dates import is_date, one_moment
from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError
from bayes_srgm.readers.release_dates import ReleaseList, releases_of, stated_releases
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import kind_of_release, parse_version
from bayes_srgm.wording import option, quoted

RELEASE_DATES = "released"
"""The role in `about.columns` of an export's own dates of release."""
_MOST_DAYS_TO_FIRST_BUG = 182


def with_release(table: Table, data: FaultCounts, version: str, *, is_judged: bool) -> tuple[FaultCounts, list[str]]:
    """The data with its time of release, if that is known, and a note on where it came from.

    Only a version that is to be judged has its date checked.
    """
    given = table.options.released
    stated = stated_releases(table)
    entry = None
    when = given
    if given is None or isinstance(given, ReleaseList):
        entry = given.entry_of(version) if given else None
        if stated.entries and data.about.release:
            data.about = replace(data.about, columns=(*data.about.columns, (RELEASE_DATES, "releaseDate")))
            with suppress(DataError):  # a tracker's own tags may well be ambiguous, and nobody asked for them
                entry = entry or stated.entry_of(version)
        when = entry and entry.when
    if when is None:
        warnings = _unlisted(table, data, version) if is_judged and data.about.release else []
        data.about = replace(data.about, warnings=(*data.about.warnings, *warnings))
        return data, []
    data = data.with_release(_given_time(table, when))
    assert data.released is not None
    if is_judged and table.options.start is None:
        data.about = replace(data.about, warnings=(*data.about.warnings, *_long_before_its_bugs(data, version)))
    if not data.about.calendar:
        return data, [f"released after {data.moment_in_words(data.released)}"]
    listed_as = f", which is the date of {quoted(entry.name)}" if entry and entry.name != version else ""
    return data, [f"released on {data.about.calendar.moment(data.released):%Y-%m-%d}{listed_as}"]


def _given_time(table: Table, when: When) -> When:
    is_written_date = isinstance(when, str) and is_date(when)
    if is_written_date:
        return one_moment(when, table.options.date_order, table.options.language)
    return when


def _unlisted(table: Table, data: FaultCounts, version: str) -> list[str]:
    """What to say of a version that has no date. That is a doubt if one that follows it is already out."""
    remedy = f"If it has been released, add it to the list, or give its date with {option('released')}."
    releases = releases_of(table)
    later = releases.days_of(entry.name for entry in releases.entries if _follows(entry.name, version))
    out = [name for name, day in later.items() if str(day.date()) <= (data.date_of(data.end) or "")]
    if out:
        seen = f"The list of releases does not have {version}, though it has {quoted(out[0])}, which comes after it."
        return [Doubt("release-date", f"{seen} It is taken as still in testing.", remedy)]
    if table.options.released is None:
        return []
    return [f"The list of releases does not have {version}, so it is taken as still in testing. {remedy}"]


def _follows(name: str, version: str) -> bool:
    """Whether a release comes after a version on its branch. A patch of 2.7 may well be in testing after 3.0."""
    theirs = parse_version(name)
    own = parse_version(version)
    if not own.numbers or not theirs.has_release_number or theirs.qualifier or theirs.numbers <= own.numbers:
        return False
    if theirs.product and own.product and theirs.product != own.product:
        return False
    shared = {"major": 0, "minor": 1, "patch": 2}[kind_of_release(version)]
    return theirs.numbers[:shared] == own.numbers[:shared]


def _long_before_its_bugs(data: FaultCounts, version: str) -> list[Doubt]:
    """The doubt if no bug was reported until half a year after the day of release."""
    calendar = data.about.calendar
    if not calendar or data.released is None or not data.total:
        return []
    first = float(data.edges[data.counts.nonzero()[0][0]])
    if (first - data.released) * PERIOD_DAYS[calendar.period] <= _MOST_DAYS_TO_FIRST_BUG:
        return []
    seen = (
        f"The date of release, {calendar.moment(data.released):%Y-%m-%d}, is over half a year before the first bug of "
        f"{version} that is counted, so it may be another version's."
    )
    return [Doubt("release-date", seen, f"Check the date that {option('released')} gives.")]
