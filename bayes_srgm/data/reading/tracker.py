"""Exports with one row a bug."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.calendar import period_start
from bayes_srgm.data.faults import About, FaultCounts
from bayes_srgm.data.moments import is_serial
from bayes_srgm.data.reading import dialects
from bayes_srgm.data.reading.dated import Bins, date_range, within_range
from bayes_srgm.data.reading.details import resolution_times, resolutions, severities
from bayes_srgm.data.reading.headers import item_role, series_role
from bayes_srgm.data.reading.options import ROLES
from bayes_srgm.data.reading.selection import columns_of, only_faults, repeated, states
from bayes_srgm.data.reading.table import Table
from bayes_srgm.data.versions import earliest, find_version, real_start, version_key
from bayes_srgm.errors import DataError
from bayes_srgm.wording import plain, plural


def creation_column(table: Table) -> int | None:
    """The column that dates each bug, or None if the table is not a list of bugs."""
    if table.options.created is not None:
        return table.find(table.options.created)
    if table.options.named_roles:
        return None
    # In a wide export, only the columns that could date a bug are worth a look.
    wide = len(table.headers) > 30
    dates = {j for j, header in enumerate(table.headers) if (item_role(header) or not wide) and table.holds_dates(j)}
    counted = any(
        series_role(header) in ("counts", "cumulative", "total") and table.holds_numbers(j)
        for j, header in enumerate(table.headers)
    )
    itemised = any(columns_of(table, role) for role in ("id", "type"))
    created = [
        j
        for j in columns_of(table, "created")
        if j in dates or is_serial(table.texts(j)[0]) or (itemised and not table.holds_numbers(j))
    ]
    if counted and not (created and (itemised or len(table.headers) > 4 or set(created) - dates)):
        return None
    # A bare date beside an empty column of counts is a damaged table of counts.
    hollow = any(series_role(h) == "counts" and not any(table.texts(j)) for j, h in enumerate(table.headers))
    candidates = created or [j for j in columns_of(table, "dated") if j in dates and not hollow]
    numeric = (
        []
        if created or itemised
        else [j for j in range(len(table.headers)) if j not in dates and table.holds_numbers(j)]
    )
    if candidates and numeric:
        raise DataError(
            f"Column {table.name(numeric[0])} may count the faults of each date: if so, name it with --counts. "
            f"If each row is one bug, name {table.name(candidates[0])} with --created."
        )
    if len(candidates) > 1 and len({tuple(table.texts(j)) for j in candidates}) > 1:
        names = " and ".join(map(table.name, candidates))
        raise DataError(f"Both {names} could be the date of each bug; choose one with --created.")
    if not candidates and (changed := dates & set(columns_of(table, "changed", "resolved", "closed"))):
        raise DataError(
            f"Column {table.name(min(changed))} tells when a bug last changed, not "
            "when it was found. Export the creation date too (Bugzilla: Opened, or opendate; Jira: Created; "
            "Azure DevOps: Created Date), or name it with --created."
        )
    kinds = {item_role(header) for header in table.headers} & {"id", "type", "summary", "status", "resolution"}
    timed = any(series_role(h) and table.holds_numbers(j) for j, h in enumerate(table.headers) if not item_role(h))
    if (
        not candidates
        and not timed
        and (len(kinds) > 1 or any(not table.holds_numbers(j) for j in columns_of(table, "id")))
    ):
        named = f", or name it with --created (perhaps {table.name(min(dates))})" if dates else ""
        raise DataError(
            "This looks like an export with one row a bug, but it has no creation date. Export that column too "
            f"(Jira: Created; Azure DevOps: Created Date; Bugzilla: Opened; gh: createdAt){named}."
        )
    return candidates[0] if candidates else None


class Export:
    """The faults of an export, ready to be counted as a whole or by version."""

    def __init__(self, table: Table, column: int) -> None:
        table.options.refuse(*ROLES, "covariates", "unit", because="the file has one row a bug")
        table = replace(table, warnings=(*table.warnings, *_doubts_of_wholeness(table)))
        table, moments = within_range(table, table.moments(column), column)
        self._start, end = date_range(table)
        # Rows of any type show that the tracker was still in use.
        self._end = end or moments.max().normalize() + pd.Timedelta(days=1)
        if not end:
            table = table.noting("observation ends with the last row (--end changes that)")
        places = {line: row for row, line in enumerate(table.lines)}
        self._table = table = only_faults(table.filtered())
        self._column, self._moments = column, moments[[places[line] for line in table.lines]]
        self._severity, self._severity_note = severities(table)
        self._resolved, self._resolved_notes = resolutions(table, self._moments)

    @cached_property
    def _version_columns(self) -> list[int]:
        table, named = self._table, self._table.options.version_column
        return columns_of(table, "version") if named is None else table.namesakes(named)

    @cached_property
    def _earliest(self) -> np.ndarray:
        return np.array([earliest(own) for own in self._table.values(self._version_columns, ",;")], dtype=object)

    def versions(self) -> dict[str, int]:
        """The faults whose earliest affected version each is, in version order."""
        counts = Counter(filter(None, self._earliest))
        return {name: counts[name] for name in sorted(counts, key=version_key)}

    def require_versions(self) -> None:
        if not self.versions():
            raise DataError(
                "The export names no affected versions. Export that column too (Jira: Affects Version/s), or name it "
                "with --version-column."
            )

    def counted(self, release: str | None = None) -> tuple[FaultCounts, list[str]]:
        table, period = self._table, self._table.options.period or "week"
        rows, start, notes = np.ones(len(self._moments), bool), self._start, []
        if release is not None:
            self.require_versions()
            release = find_version(release, self.versions())
            rows = self._earliest == release
            notes.append(
                f"those whose earliest affected version is {release}, by {table.name(self._version_columns[0])}; left "
                f"out {plural(int((~rows).sum()), 'bug')} of other versions or none"
            )
            began = real_start(self._moments[rows])
            if not start and (strays := rows & (self._moments < began)).any():
                notes.append(
                    f"left out {plural(int(strays.sum()), 'stray early report')} from before {began:%Y-%m-%d}, "
                    "the first "
                    "week to open four weeks with three or more (--start changes that)"
                )
                rows = rows & ~strays
        moments = self._moments[rows]
        bins = Bins.over(start or period_start(moments.min(), period), self._end, period)
        bugs = None
        if self._severity is not None or self._resolved is not None:
            resolved = None if self._resolved is None else self._resolved[rows]
            bugs = Bugs(
                bins.positions(moments),
                None if resolved is None else resolution_times(resolved, bins),
                None if self._severity is None else self._severity[rows],
                () if self._severity is None else tuple(sorted(set(self._severity))),
            )
        about = About(
            unit=period,
            calendar=bins.calendar,
            release=release or "",
            warnings=table.warnings,
            daily=bins.daily(moments),
        )
        notes = [f"one row a bug, by {period} of {table.name(self._column)}", *notes, *table.notes]
        data = FaultCounts(bins.sums(moments), bins.ends, about=about, bugs=bugs)
        return data, [*notes, *self._severity_note, *self._resolved_notes]


def _doubts_of_wholeness(table: Table) -> list[str]:
    rows, pages = repeated(table).count(False), [paging for _, paging in table.pages]
    total, found = max(paging.total for paging in pages), []
    remedy = "Export the rest too, and give each further file with --page."
    marks = {"", *map(plain, table.headers)}
    if pages[0].nested:
        marks.add("fields")
    caps = {cap for mark, sizes in dialects.CAPS.items() if mark in marks for cap in sizes}
    if total > rows:
        found.append(f"The export holds only {rows:,} of {total:,} issues, so the counts are too low. {remedy}")
    elif not total and not any(paging.ends for paging in pages):
        if all(paging.goes_on for paging in pages):
            found.append(f"The export says that it is one page of several, so the counts are too low. {remedy}")
        elif len(sizes := {size for size, _ in table.pages}) == 1 and sizes <= caps:
            found.append(
                f"The export has exactly {min(sizes):,} rows{' a file' if len(pages) > 1 else ''}, where its tracker "
                f"stops by default, so it may be cut short. {remedy}"
            )
    if all(states(table)):
        found.append(
            "Every row of the export is open. If fixed bugs were left out, the counts are too low, and most of all the "
            "early ones. Export every state (gh: --state all)."
        )
    return found
