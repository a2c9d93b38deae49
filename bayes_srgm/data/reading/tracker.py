"""Exports with one row a bug."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.calendar import period_start
from bayes_srgm.data.faults import About, FaultCounts
from bayes_srgm.data.moments import is_serial
from bayes_srgm.data.reading.dated import Bins, date_range, within_range
from bayes_srgm.data.reading.details import resolution_times, resolutions, severities
from bayes_srgm.data.reading.doubts import (
    likely_cut_by_date,
    likely_import,
    likely_shortfalls,
    stated_shortfall,
    with_columns_passed_over,
    with_unknown_statuses,
)
from bayes_srgm.data.reading.found_again import holds_detections
from bayes_srgm.data.reading.headers import item_role, series_role, words_of
from bayes_srgm.data.reading.options import ROLES
from bayes_srgm.data.reading.selection import latest_copies, only_faults, type_column, without_headings
from bayes_srgm.data.reading.states import require_mapped_statuses, states_of
from bayes_srgm.data.reading.table import Table
from bayes_srgm.data.versions import earliest, find_version, real_start, version_key
from bayes_srgm.errors import DataError
from bayes_srgm.wording import option, plural


def creation_column(table: Table) -> int | None:
    """The column that dates each bug, or None if the table is not a list of bugs."""
    if "created" in table.options.named_columns:
        return table.columns("created")[0]
    if table.options.named_roles or holds_detections(table):
        return None
    # An export can have hundreds of empty columns, which are not worth reading to the end.
    first_rows = replace(table, rows=table.rows[:1000])
    dates = {j for j, header in enumerate(table.headers) if (table if item_role(header) else first_rows).holds_dates(j)}
    counted = any(
        series_role(header) in ("counts", "cumulative", "total") and table.holds_numbers(j)
        for j, header in enumerate(table.headers)
    )
    itemised = any(table.columns(role) for role in ("id", "type"))
    created = [
        j
        for j in table.well_filled(table.columns("created"))
        if j in dates or is_serial(table.texts(j)[0]) or (itemised and not table.holds_numbers(j))
    ]
    # The tracker's own date of creation outranks a date of discovery that people fill in.
    created = [j for j in created if not {"found", "detected"} & set(words_of(table.headers[j]))] or created
    if counted and not (created and (itemised or len(table.headers) > 4 or set(created) - dates)):
        return None
    # A bare date beside an empty column of counts is a damaged table of counts.
    hollow = any(series_role(h) == "counts" and not any(table.texts(j)) for j, h in enumerate(table.headers))
    candidates = created or [j for j in table.columns("dated") if j in dates and not hollow]
    numeric = (
        []
        if created or itemised
        else [j for j in range(len(table.headers)) if j not in dates and table.holds_numbers(j)]
    )
    if candidates and numeric:
        raise DataError(
            f"Column {table.name(numeric[0])} may count the faults of each date: if so, name it with "
            f"{option('counts')}. If each row is one bug, name {table.name(candidates[0])} with {option('created')}."
        )
    if len(candidates) > 1 and len({tuple(table.texts(j)) for j in candidates}) > 1:
        names = " and ".join(map(table.name, candidates))
        raise DataError(f"Both {names} could be the date of each bug; choose one with {option('created')}.")
    if not candidates and (changed := dates & set(table.columns("updated", "resolved", "closed"))):
        raise DataError(
            f"Column {table.name(min(changed))} tells when a bug last changed, not "
            "when it was found. Export the creation date too (Bugzilla: Opened, or opendate; Jira: Created; "
            f"Azure DevOps: Created Date), or name it with {option('created')}."
        )
    kinds = {item_role(header) for header in table.headers} & {"id", "type", "summary", "status", "resolution"}
    timed = any(series_role(h) and table.holds_numbers(j) for j, h in enumerate(table.headers) if not item_role(h))
    if (
        not candidates
        and not timed
        and (len(kinds) > 1 or any(not table.holds_numbers(j) for j in table.columns("id")))
    ):
        named = f", or name it with {option('created')} (perhaps {table.name(min(dates))})" if dates else ""
        raise DataError(
            "This looks like an export with one row a bug, but it has no creation date. Export that column too "
            f"(Jira: Created; Azure DevOps: Created Date; Bugzilla: Opened; gh: createdAt){named}."
        )
    return candidates[0] if candidates else None


def _last_date(table: Table, created: pd.DatetimeIndex) -> pd.Timestamp:
    """Of anything that happened. A due date is none, nor is a date that has yet to come."""
    last, tomorrow = created.max(), pd.Timestamp.now() + pd.Timedelta(days=1)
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
        table, moments = table.keeping(latest, "listed twice"), moments[latest]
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
        places, typed = {line: row for row, line in enumerate(table.lines)}, type_column(table)
        table = only_faults(table)
        self._end, self._column, self._moments = end, column, moments[[places[line] for line in table.lines]]
        states = states_of(table)
        self._severity, self._resolved = severities(table), resolutions(table, states, self._moments, column)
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
        if not self.versions():
            raise DataError(
                "The export names no affected versions. Export that column too (Jira: Affects Version/s), or name it "
                f"with {option('version_column')}."
            )

    def by_column(self, column: int) -> dict[str, tuple[FaultCounts, list[str]]]:
        """Each runs to the end of the whole export, since a part that has gone quiet is evidence."""
        names = self._table.group_names(column)
        return {name: self._counted(np.array(names) == name, []) for name in dict.fromkeys(names)}

    def counted(self, release: str | None = None) -> tuple[FaultCounts, list[str]]:
        if release is None:
            return self._counted(np.ones(len(self._moments), bool), [])
        self.require_versions()
        release = find_version(release, self.versions())
        rows, source = self._earliest == release, self._table.name(self._table.columns("version")[0])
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
        table, period, moments = self._table, self._table.options.period or "week", self._moments[rows]
        bins = Bins.over(self._start or period_start(moments.min(), period), self._end, period)
        severity, resolved, bugs = self._severity.values, self._resolved.values, None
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
            columns=tuple((role, table.headers[j]) for role, columns in self._used.items() for j in columns),
            incomplete=bool(self._shortfall),
        )
        data = FaultCounts(bins.sums(moments), bins.ends, about=about, bugs=bugs)
        return data, [f"one row a bug, by {period} of {table.name(self._column)}", *notes, *table.notes]
