"""Exports with one row a bug. Rows are chosen first and checked afterwards, so one that is left out blocks nothing."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_srgm.data.about import About
from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.calendar import period_start
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.readers.copies import id_columns, without_older_copies
from bayes_srgm.readers.dated import Bins, date_range, likely_slips, refuse_slips, within_range
from bayes_srgm.readers.details import resolution_times, resolutions, severities
from bayes_srgm.readers.doubts import (
    likely_cut_by_date,
    likely_import,
    shortfalls,
    with_columns_passed_over,
    with_unknown_statuses,
)
from bayes_srgm.readers.missed_bugs import RECENT, Reports, ends_after_fetch, filtered_bugs, stale_file
from bayes_srgm.readers.options import ROLES
from bayes_srgm.readers.release_dates import releases_of
from bayes_srgm.readers.selection import only_faults, type_column, without_headings
from bayes_srgm.readers.states import states_of, unused_meanings
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import earliest, find_version, is_prerelease_of, latest, real_start, version_key
from bayes_srgm.wording import option, plural, tally

type Counted = tuple[FaultCounts, list[str]]
"""Some counts, with the notes on how they were read."""


def _dates_so_far(table: Table, column: int) -> pd.DatetimeIndex:
    """The dates that can be read before the rows are chosen. The others are NaT."""
    try:
        return table.readable_moments(column)
    except DataError:
        return pd.DatetimeIndex([pd.NaT] * len(table.rows)).as_unit("us")


def _last_date(table: Table, created: pd.DatetimeIndex) -> pd.Timestamp:
    """The last date on which anything happened. A due date is none, nor is a date that has yet to come."""
    last = created.max()
    tomorrow = pd.Timestamp.now() + pd.Timedelta(days=1)
    for column in filter(table.holds_dates, table.columns("resolved", "closed", "updated")):
        with suppress(DataError):
            moments = table.readable_moments(column)
            last = moments[moments < tomorrow].append(pd.DatetimeIndex([last])).max()
    return last


class Export:
    """The faults of an export, ready to be counted as a whole, by version or by the values of a column."""

    def __init__(self, table: Table, column: int) -> None:
        table.options.refuse(*ROLES, "covariates", "unit", because="the file has one row a bug")
        self._column = column
        self._start = date_range(table)[0]
        self._releases = releases_of(table)
        paging = min((paging for _, paging in table.pages), key=lambda paging: paging.fetched_at)
        self._fetched = pd.Timestamp(paging.fetched_at).tz_localize(None) if paging.fetched_at else None

        table = without_headings(table.warning(*paging.warnings, *unused_meanings(table)))
        table, moments = without_older_copies(table, _dates_so_far(table, column))
        every_row, moments = within_range(table.warning(*shortfalls(table)), moments)
        table = only_faults(every_row, column)
        is_fault = np.isin(every_row.lines, table.lines)
        if moments[is_fault].isna().all():  # those that were left out may have kept the others from being read
            table, moments = within_range(table, table.moments(column))
            every_row = table
            is_fault = np.ones(len(moments), bool)
        # A tracker's own dates are no slips of the pen.
        slips = likely_slips(table, moments) & (self._fetched is None)
        self._moments = moments[is_fault]
        self._slips = slips[is_fault]

        table = self._with_end(table, every_row, moments[moments.notna() & ~slips])
        table = table.warning(*filtered_bugs(every_row, moments >= self._end - RECENT, is_fault))
        self._table = self._with_details(table, type_column(every_row))

    def _with_end(self, table: Table, every_row: Table, created: pd.DatetimeIndex) -> Table:
        """Set the end of observation, and give the table with what there is to say of that."""
        end = date_range(table)[1]
        if end:
            self._end = end
            doubts = ends_after_fetch(self._fetched, end) if self._fetched else []
            return table.warning(*(doubts or stale_file(self._all_reports(table, created))))
        # Rows of any type show that the tracker was still in use.
        last = _last_date(every_row, created)
        if self._fetched:
            # A tracker east of Greenwich can write a clock time that is later than the fetch.
            self._end = max(self._fetched, last + pd.Timedelta(seconds=2))
            return table.noting(
                f"observation ends with the fetch, at {self._fetched:%Y-%m-%d %H:%M} UTC ({option('end')} changes that)"
            )
        self._end = last.normalize() + pd.Timedelta(days=1)
        table = table.noting(f"observation ends with the file's last date ({option('end')} changes that)")
        return table.warning(*likely_cut_by_date(created, last))

    def _all_reports(self, table: Table, created: pd.DatetimeIndex) -> FaultCounts:
        """The rows of every kind, by week."""
        bins = Bins.over(period_start(created.min(), "week"), self._end, "week")
        reports = FaultCounts(bins.sums(created), bins.ends, about=About(unit="week", calendar=bins.calendar))
        idle = table.options.idle
        with suppress(DataError):  # which the faults' own counts raise later
            return reports if idle is None else reports.with_idle(idle)
        return reports

    def _with_details(self, table: Table, typed: int | None) -> Table:
        """Read each bug's severity and resolution, and give the table with what there is to say of them."""
        states = states_of(table)
        self._severity = severities(table)
        self._resolved = resolutions(table, states, self._moments, self._column)
        resolved = self._resolved.values
        if table.options.end is None and resolved is not None:
            # On the clock of its report, a resolution can be some hours later than it was written.
            late = resolved[(resolved >= self._end) & (resolved < self._end + pd.Timedelta(days=1))]
            if len(late):
                self._end = late.max() + pd.Timedelta(seconds=2)
        self._used = {
            "created": [self._column],
            "type": [] if typed is None else [typed],
            "severity": self._severity.columns,
            "state": states.columns,
            "resolved": self._resolved.columns,
        }
        table = replace(table, notes=[*table.notes, *self._severity.notes, *self._resolved.notes])
        table = with_columns_passed_over(with_unknown_statuses(table, states), self._used)
        return table.warning(*self._resolved.warnings)

    @cached_property
    def _earliest(self) -> np.ndarray:
        return np.array(
            [earliest(own) for own in self._table.values(self._table.columns("version"), ",;")], dtype=object
        )

    @cached_property
    def _counts_by_version(self) -> dict[str, int]:
        counts = Counter(filter(None, self._earliest))
        return {name: counts[name] for name in sorted(counts, key=version_key)}

    def versions(self) -> dict[str, int]:
        """The faults whose earliest affected version each is, in version order."""
        return dict(self._counts_by_version)

    def require_versions(self) -> None:
        """Raise a DataError unless the export names affected versions."""
        if not self._counts_by_version:
            raise DataError(
                "The export names no affected versions. Export that column too (Jira: Affects Version/s), or name it "
                f"with {option('version_column')}."
            )

    def by_column(self, column: int) -> dict[str, Counted]:
        """The counts for each value of a column.

        Each runs to the end of the whole export, since a part that has gone quiet is evidence.
        """
        names = self._table.group_names(column)
        return {name: self._counted(np.array(names) == name, []) for name in dict.fromkeys(names)}

    def by_version(self) -> dict[str, Counted]:
        """The counts of each version, in order, with each bug in one of them.

        Without a list of releases it is not known which prereleases were released, so each keeps its own bugs.
        """
        self.require_versions()
        joined = {name: self._own_prereleases(name) if self._releases.entries else [] for name in self.versions()}
        apart = [name for name in joined if not any(name in prereleases for prereleases in joined.values())]
        judged = latest(apart)
        return {name: self._of_version(name, joined[name], is_judged=name == judged) for name in apart}

    def counted(self, release: str | None = None) -> Counted:
        """The counts of one version with its prereleases, or of the whole export."""
        if release is None:
            return self._counted(np.ones(len(self._moments), bool), [])
        self.require_versions()
        try:
            release = find_version(release, self._counts_by_version)
        except DataError:
            if not self._own_prereleases(release):
                raise
        return self._of_version(release, self._own_prereleases(release), is_judged=True)

    def _prereleases(self, version: str) -> list[str]:
        return [name for name in self._counts_by_version if is_prerelease_of(name, version)]

    def _own_prereleases(self, version: str) -> list[str]:
        """The prereleases whose bugs count as the version's, since they were not released in their own right."""
        return [name for name in self._prereleases(version) if not self._releases.has_in_its_own_right(name)]

    def _of_version(self, version: str, prereleases: list[str], *, is_judged: bool) -> Counted:
        rows = np.isin(self._earliest, [version, *prereleases])
        self._require_dates(rows)
        source = self._table.name(self._table.columns("version")[0])
        notes = [
            f"those whose earliest affected version is {version}, by {source}; left out "
            f"{plural(int((~rows).sum()), 'bug')} of other versions or none"
        ]
        apart = [name for name in self._prereleases(version) if name not in prereleases]
        if prereleases:
            notes.append(f"counted the bugs of its prereleases too ({self._tally(prereleases)})")
        if apart:
            why = "were released in their own right" if self._releases.entries else "are counted on their own"
            notes.append(f"left out the bugs of prereleases that {why} ({self._tally(apart)})")
        doubts = self._doubts_on_version(version, rows, apart) if is_judged else []
        began = real_start(self._moments[rows])
        strays = rows & (self._moments < began)
        if not self._start and strays.any():
            notes.append(
                f"left out {plural(int(strays.sum()), 'stray early report')} from before {began:%Y-%m-%d}, the first "
                f"week to open four weeks with three or more ({option('start')} changes that)"
            )
            rows = rows & ~strays
        data, notes = self._counted(rows, notes, version)
        data.about = replace(data.about, warnings=(*data.about.warnings, *doubts))
        return data, notes

    def _tally(self, versions: list[str]) -> str:
        return tally(Counter({f"of {name}": self._counts_by_version[name] for name in versions}))

    def _doubts_on_version(self, version: str, rows: np.ndarray, apart: list[str]) -> list[str]:
        """The doubts that a version which is still in testing has more bugs than name it."""
        released = self._releases.days_of([*self._counts_by_version, version])
        if version in released and released[version] < self._end - pd.Timedelta(weeks=1):
            return []
        known = self._moments.notna()
        reports = Reports(self._moments[known], self._earliest[known], self._end)
        doubts = reports.uncounted_prereleases(version, rows[known], apart)
        return [*(doubts or reports.few_reports(version, rows[known], released))]

    def _require_dates(self, rows: np.ndarray) -> None:
        if self._moments[rows].hasnans:
            self._table.keeping(rows).moments(self._column)  # which names the row and the cause

    def _unused_columns(self, release: str) -> tuple[str, ...]:
        table = self._table
        used = [column for columns in self._used.values() for column in columns] + id_columns(table)
        used += table.columns("labels", "resolution", "duplicate_of", "relations", "pull_request", "moved_to")
        if release:
            used += table.columns("version")
        return table.unused(used)

    def _counted(self, rows: np.ndarray, notes: list[str], release: str = "") -> Counted:
        table = self._table
        self._require_dates(rows)
        refuse_slips(table, self._column, self._slips & rows)
        period = table.options.period or "week"
        moments = self._moments[rows]
        bins = Bins.over(self._start or period_start(moments.min(), period), self._end, period)
        severity = self._severity.values
        resolved = self._resolved.values
        bugs = None
        if severity is not None or resolved is not None:
            bugs = Bugs(
                bins.positions(moments),
                None if resolved is None else resolution_times(resolved[rows], bins),
                None if severity is None else severity[rows],
                () if severity is None else tuple(sorted(set(severity))),
            )
        about = About(
            unit=period,
            calendar=bins.calendar,
            release=release,
            warnings=(*table.warnings, *likely_import(moments)),
            daily=bins.daily(moments),
            columns=tuple((role, table.headers[column]) for role, columns in self._used.items() for column in columns),
            unused_columns=self._unused_columns(release),
        )
        data = FaultCounts(bins.sums(moments), bins.ends, about=about, bugs=bugs)
        return data, [f"one row a bug, by {period} of {table.name(self._column)}", *notes, *table.notes]
