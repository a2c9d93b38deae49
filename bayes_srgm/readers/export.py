"""Exports with one row a bug."""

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
from bayes_srgm.readers.dated import Bins, date_range, within_range
from bayes_srgm.readers.details import resolution_times, resolutions, severities
from bayes_srgm.readers.doubts import (
    likely_cut_by_date,
    likely_import,
    likely_shortfalls,
    stated_shortfall,
    with_columns_passed_over,
    with_unknown_statuses,
)
from bayes_srgm.readers.options import ROLES
from bayes_srgm.readers.selection import latest_copies, only_faults, type_column, without_headings
from bayes_srgm.readers.states import require_mapped_statuses, states_of
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import earliest, find_version, real_start, version_key
from bayes_srgm.wording import option, plural


def _last_date(table: Table, created: pd.DatetimeIndex) -> pd.Timestamp:
    """Of anything that happened. A due date is none, nor is a date that has yet to come."""
    last = created.max()
    tomorrow = pd.Timestamp.now() + pd.Timedelta(days=1)
    for column in filter(table.holds_dates, table.columns("resolved", "closed", "updated")):
        with suppress(DataError):
            moments = table.moments(column, optional=True)
            last = moments[moments < tomorrow].append(pd.DatetimeIndex([last])).max()
    return last


class Export:
    """The faults of an export, ready to be counted as a whole, by version or by the values of a column."""

    def __init__(self, table: Table, column: int) -> None:
        table.options.refuse(*ROLES, "covariates", "unit", because="the file has one row a bug")
        require_mapped_statuses(table)
        table = without_headings(table)
        moments = table.moments(column)
        latest = latest_copies(table, moments)
        table = table.keeping(latest, "listed twice")
        moments = moments[latest]
        self._shortfall = stated_shortfall(table, len(table.rows))
        table = table.warning(*filter(None, [self._shortfall]), *likely_shortfalls(table))
        table, moments = within_range(table, moments, column)
        self._start, end = date_range(table)
        paging = min((paging for _, paging in table.pages), key=lambda paging: paging.fetched_at)
        table = table.warning(*paging.warnings)
        if not end and paging.fetched_at:
            # A tracker east of Greenwich can write a clock time that is later than the fetch.
            fetched = pd.Timestamp(paging.fetched_at).tz_localize(None)
            end = max(fetched, _last_date(table, moments) + pd.Timedelta(seconds=2))
            table = table.noting(
                f"observation ends with the fetch, at {fetched:%Y-%m-%d %H:%M} UTC ({option('end')} changes that)"
            )
        elif not end:
            # Rows of any type show that the tracker was still in use.
            last = _last_date(table, moments)
            end = last.normalize() + pd.Timedelta(days=1)
            table = table.noting(f"observation ends with the file's last date ({option('end')} changes that)")
            table = table.warning(*likely_cut_by_date(moments, last))
        places = {line: row for row, line in enumerate(table.lines)}
        typed = type_column(table)
        table = only_faults(table)
        self._end = end
        self._column = column
        self._moments = moments[[places[line] for line in table.lines]]
        states = states_of(table)
        self._severity = severities(table)
        self._resolved = resolutions(table, states, self._moments, column)
        if table.options.end is None and (resolved := self._resolved.values) is not None:
            # On the clock of its report, a resolution can be some hours later than it was written.
            late = resolved[(resolved >= end) & (resolved < end + pd.Timedelta(days=1))]
            self._end = late.max() + pd.Timedelta(seconds=2) if len(late) else end
        self._used = {
            "created": [column],
            "type": [] if typed is None else [typed],
            "severity": self._severity.columns,
            "state": states.columns,
            "resolved": self._resolved.columns,
        }
        table = replace(table, notes=[*table.notes, *self._severity.notes, *self._resolved.notes])
        table = with_columns_passed_over(with_unknown_statuses(table, states), self._used)
        self._table = table.warning(*self._resolved.warnings)

    @cached_property
    def _earliest(self) -> np.ndarray:
        return np.array(
            [earliest(own) for own in self._table.values(self._table.columns("version"), ",;")], dtype=object
        )

    def versions(self) -> dict[str, int]:
        """The faults whose earliest affected version each is, in version order."""
        counts = Counter(filter(None, self._earliest))
        return {name: counts[name] for name in sorted(counts, key=version_key)}

    def require_versions(self) -> None:
        """Raise a DataError unless the export names affected versions."""
        if not self.versions():
            raise DataError(
                "The export names no affected versions. Export that column too (Jira: Affects Version/s), or name it "
                f"with {option('version_column')}."
            )

    def by_column(self, column: int) -> dict[str, tuple[FaultCounts, list[str]]]:
        """The counts for each value of a column, with notes on how they were read.

        Each runs to the end of the whole export, since a part that has gone quiet is evidence.
        """
        names = self._table.group_names(column)
        return {name: self._counted(np.array(names) == name, []) for name in dict.fromkeys(names)}

    def counted(self, release: str | None = None) -> tuple[FaultCounts, list[str]]:
        """The counts of one version, or of the whole export, with notes on how they were read."""
        if release is None:
            return self._counted(np.ones(len(self._moments), bool), [])
        self.require_versions()
        release = find_version(release, self.versions())
        rows = self._earliest == release
        source = self._table.name(self._table.columns("version")[0])
        notes = [
            f"those whose earliest affected version is {release}, by {source}; left out "
            f"{plural(int((~rows).sum()), 'bug')} of other versions or none"
        ]
        began = real_start(self._moments[rows])
        if not self._start and (strays := rows & (self._moments < began)).any():
            notes.append(
                f"left out {plural(int(strays.sum()), 'stray early report')} from before {began:%Y-%m-%d}, the first "
                f"week to open four weeks with three or more ({option('start')} changes that)"
            )
            rows = rows & ~strays
        return self._counted(rows, notes, release)

    def _counted(self, rows: np.ndarray, notes: list[str], release: str = "") -> tuple[FaultCounts, list[str]]:
        table = self._table
        period = self._table.options.period or "week"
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
            incomplete=bool(self._shortfall),
        )
        data = FaultCounts(bins.sums(moments), bins.ends, about=about, bugs=bugs)
        return data, [f"one row a bug, by {period} of {table.name(self._column)}", *notes, *table.notes]
