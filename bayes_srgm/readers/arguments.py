"""The keyword arguments of `read`, which are the command's flags too. Importing them loads no library."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypedDict, get_args, get_type_hints

if TYPE_CHECKING:
    from bayes_srgm.data.base import When
    from bayes_srgm.data.idle import Idle

type Column = str | int
"""A header, in any letter case, or a position from 1."""
type _Time = When | None
type _Released = When | Mapping[str, When] | os.PathLike[str] | None
type _Spans = Idle | None
type _Texts = str | Sequence[str] | None
type _Filter = Mapping[str, Any] | _Texts
type _Names = Mapping[str, str] | _Texts
type _Columns = Mapping[str, Column] | _Texts


class Flag(NamedTuple):
    """What the command shows for a keyword, and the type that it parses."""

    metavar: str
    help: str
    kind: Any = str


def flags_of(keywords: type) -> dict[str, Flag]:
    """The keywords of a TypedDict that are annotated with a Flag."""
    hints = get_type_hints(keywords, include_extras=True)
    return {name: part for name, hint in hints.items() for part in get_args(hint) if isinstance(part, Flag)}


class OfExports(TypedDict, total=False):
    """The keyword arguments for reading a tracker's export."""

    release: Annotated[str | None, Flag("VERSION", "Count the bugs against this version and its prereleases.")]
    released: Annotated[
        _Released,
        Flag(
            "DATE|PATH",
            "The day of release; or a file of versions and dates; or a git repository, for its tags.",
        ),
    ]
    every_release: Annotated[
        bool | None, Flag("", "With no affected versions, let patch releases and prereleases end a cycle too.", bool)
    ]
    start: Annotated[_Time, Flag("DATE", "The day on which testing began.")]
    end: Annotated[_Time, Flag("DATE|TIME", "When observation ended. Give it, since a quiet last stretch is evidence.")]
    idle: Annotated[_Spans, Flag("FIRST..LAST", "Holidays and freezes, in which nobody tested or will.", list[str])]
    period: Annotated[str | None, Flag("day|week|month", "The period by which dated rows count; by default, week.")]
    types: Annotated[
        _Texts, Flag("TYPES", "The issue types to count, or all; by default, bugs and defects.", list[str])
    ]
    labels: Annotated[_Texts, Flag("LABELS", "Count only issues with one of these labels.", list[str])]
    where: Annotated[_Filter, Flag("COLUMN=VALUE", "Keep only the rows with this value.", list[str])]
    exclude: Annotated[_Filter, Flag("COLUMN=VALUE", "Leave out the rows with this value.", list[str])]
    keep_invalid: Annotated[bool | None, Flag("", "Also count duplicates, and invalid or not-a-bug reports.", bool)]
    created: Annotated[Column | None, Flag("COLUMN", "The column with the date on which each bug was reported.")]
    resolved: Annotated[Column | None, Flag("COLUMN", "The column with the date on which each bug was resolved.")]
    severity_column: Annotated[Column | None, Flag("COLUMN", "The column with each bug's severity or priority.")]
    statuses: Annotated[
        _Names, Flag("STATUS=open|fixed|invalid", "What a status or a resolution of your own means.", list[str])
    ]
    columns: Annotated[
        _Columns, Flag("ROLE=COLUMN", "The column that has a role, such as type, status or resolution.", list[str])
    ]
    version_column: Annotated[Column | None, Flag("COLUMN", "The column with each bug's affected versions.")]


class OfTables(TypedDict, total=False):
    """The keyword arguments for reading a table of numbers."""

    counts: Annotated[Column | None, Flag("COLUMN", "The faults found in each interval.")]
    cumulative: Annotated[Column | None, Flag("COLUMN", "The faults found so far.")]
    failure_times: Annotated[Column | None, Flag("COLUMN", "The time of each failure.")]
    gaps: Annotated[Column | None, Flag("COLUMN", "The times between failures.")]
    time: Annotated[Column | None, Flag("COLUMN", "The end of each interval, or its date.")]
    lengths: Annotated[Column | None, Flag("COLUMN", "The length of each interval.")]
    effort: Annotated[Column | None, Flag("COLUMN", "The effort in each interval.")]
    cumulative_effort: Annotated[Column | None, Flag("COLUMN", "The effort so far.")]
    fixed: Annotated[Column | None, Flag("COLUMN", "The faults corrected in each interval.")]
    cumulative_fixed: Annotated[Column | None, Flag("COLUMN", "The faults corrected so far.")]
    new_code: Annotated[Column | None, Flag("COLUMN", "The lines or story points added in each interval.")]
    cumulative_new_code: Annotated[Column | None, Flag("COLUMN", "The lines or story points added so far.")]
    covariates: Annotated[
        Column | Sequence[Column] | None,
        Flag("COLUMNS", "Test activities that drive the finding of faults, with commas between.", list[str]),
    ]
    unit: Annotated[str | None, Flag("NAME", "The name of the unit of time, such as week.")]


class OfDetections(TypedDict, total=False):
    """The keyword arguments for reading who found which fault."""

    fault: Annotated[Column | None, Flag("COLUMN", "The fault's id, where each row is one detection.")]
    instance: Annotated[Column | None, Flag("COLUMN", "The tester, run or date of each detection.")]
    instances: Annotated[
        int | None, Flag("N", "How many there were in all, if some found nothing and are not listed.", int)
    ]


class OfFiles(TypedDict, total=False):
    """The keyword arguments for a file that could be read in two ways."""

    sheet: Annotated[str | int | None, Flag("NAME", "The workbook's sheet.")]
    date_order: Annotated[str | None, Flag("dmy|mdy|ymd", "The order of dates such as 03/04/2025.")]
    language: Annotated[str | None, Flag("CODE", "The language of month names, such as pl.")]
    decimal: Annotated[str | None, Flag(".|,", "The decimal mark.")]
    separator: Annotated[str | None, Flag("CHARACTER", "What parts the columns: a character, tab or space.")]
    encoding: Annotated[str | None, Flag("NAME", "The text encoding, such as cp1251.")]


class OfTrackers(TypedDict, total=False):
    """The keyword arguments for reading straight from a tracker."""

    tracker: Annotated[
        str | None, Flag("NAME", "The kind, if the address does not show it: github, gitlab, jira, azure or redmine.")
    ]
    query: Annotated[str | None, Flag("TEXT", "Which issues to fetch: JQL, a WIQL condition, or as in labels=bug.")]


class ReadArguments(OfTrackers, OfExports, OfTables, OfDetections, OfFiles):
    """The manual's page on input describes each."""
