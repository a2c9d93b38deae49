"""Fault data from the files that people have. What is ambiguous is refused, never guessed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.cycles import earlier_cycles
from bayes_srgm.data.exposure import tested_time
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, warn
from bayes_srgm.readers.arguments import Column, ReadArguments
from bayes_srgm.readers.creation_date import creation_column
from bayes_srgm.readers.cycle_ends import with_cycle_ends
from bayes_srgm.readers.dating import with_release
from bayes_srgm.readers.export import Export
from bayes_srgm.readers.found_again import holds_detections, read_detections
from bayes_srgm.readers.layout import find_table, joined
from bayes_srgm.readers.opening import Source, load_grid, source_name
from bayes_srgm.readers.options import ReadOptions
from bayes_srgm.readers.release_dates import ReleaseList, is_one_time, release_list
from bayes_srgm.readers.series import read_series
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import latest
from bayes_srgm.vocabulary.headers import item_role
from bayes_srgm.wording import option


def read(source: Source | Sequence[Source], **options: Unpack[ReadArguments]) -> Data:
    """Read a tracker's export or a table of faults. What could be read in two ways is refused.

    Parameters
    ----------
    source
        A path, a tracker's address, "-" for standard input, an open file or a DataFrame; or a list of
        them, for the pages of one export.
    **options
        Any of the other parameters, by name. A column is given by its header, or by its position from 1.

    Other Parameters
    ----------------
    release : str
        The version whose bugs are counted, with those of its prereleases.
    released : date, mapping or path
        The day of release; or the day of each version, from a mapping, a file or a git repository's tags.
    every_release : bool
        Where no bug names a version, whether patch releases and prereleases end a cycle too.
    start, end : date
        The first and the last day of observation. For failure times, `end` is a time.
    idle : str or list
        The spans in which nobody tested, as in "2025-12-22..2026-01-02".
    period : str
        The period by which dated rows are counted: "day", "week" or "month".
    types, labels : str or list
        The types of issue, and the labels, that count. With `types="all"`, every type does.
    where, exclude : mapping
        The values, by column, of the rows to keep and of those to leave out.
    keep_invalid : bool
        Whether to count duplicates and the reports that proved to be no fault.
    created, resolved, severity_column, version_column : column
        An export's columns of each bug's date, date of resolution, severity and affected versions.
    columns : mapping
        The column of any role in an export, as in ``{"status": "Phase"}``.
    statuses : mapping
        The meaning of a status of your own: "open", "fixed" or "invalid".
    counts, cumulative, failure_times, gaps : column
        A table's faults: for each interval, so far, as the time of each, or as the times between them.
    time, lengths : column
        The end or the date of each interval, or else its length.
    effort, cumulative_effort, fixed, cumulative_fixed, new_code, cumulative_new_code : column
        The effort, the faults corrected and the code added, each for one interval or so far.
    covariates : column or list
        The columns of test activities that drive the finding of faults.
    unit : str
        The name of the unit of time.
    fault, instance : column
        Where each row is one detection, the columns of the fault and of the tester.
    instances : int
        The number of testers, if some found nothing and are not listed.
    sheet, date_order, language, decimal, separator, encoding : str
        What settles a file that could be read in two ways, such as `date_order="dmy"` or `decimal=","`.
    tracker, query : str
        For an address, the kind of tracker and the issues to fetch, as for `fetch`.

    Returns
    -------
    FaultCounts or FailureTimes
        Its `about.understood` says what was read and what was left out.

    Examples
    --------
    >>> import io
    >>> srgm.read(io.StringIO("week,bugs\\n1,9\\n2,4\\n")).counts.tolist()
    [9, 4]
    """
    table = _table(source, options)
    data, versions = _as_one(table, _name(source))
    if versions and isinstance(table.options.released, ReleaseList) and table.options.release is None:
        raise DataError(
            f"A list of release dates needs the version whose bugs are to be counted; name it with {option('release')}."
        )
    warn(*data.about.warnings)
    return data


def read_groups(
    source: Source | Sequence[Source], by: Column | None = None, **options: Unpack[ReadArguments]
) -> dict[str, Data]:
    """One data set for each release of an export, or for each value of a column.

    Parameters
    ----------
    source
        As for `read`.
    by
        A header, or a position from 1. By default, or if it is an export's column of affected versions, each bug goes
        to its earliest affected version, as with `read(release=...)`, and the versions come in order. If no bug names
        a version and there are dates of release, each release but the last gets the cycles before it and after it.
    **options
        As for `read`.

    Returns
    -------
    dict
        The data sets, by version or by value.
    """
    table = _table(source, options)
    table.options.refuse("release", because="read_groups takes every release")
    if not isinstance(table.options.released, ReleaseList | None):
        raise DataError(
            f"Each release has its own date, so give {option('released')} a file of versions and dates, or a mapping."
        )
    alias = by is None or (
        str(by).casefold() in ("release", "version") and str(by).casefold() not in map(str.casefold, table.headers)
    )
    if alias or item_role(table.headers[table.find(by or 1)]) == "version":
        table = table if alias else replace(table, options=table.options.changed(version_column=by))
        created = creation_column(table)
        if created is not None:
            export = Export(table, created)
            if by is None and not export.versions():
                whole = _as_one(table, _name(source))[0]
                if isinstance(whole, FaultCounts) and whole.about.cycle_ends:
                    warn(*whole.about.warnings)
                    return dict(earlier_cycles(whole))
            versions = export.by_version()
            judged = latest(list(versions))
            groups = {name: _described(table, *own, name, is_judged=name == judged) for name, own in versions.items()}
            warn(*dict.fromkeys(warning for data in groups.values() for warning in data.about.warnings))
            return groups
        if by is None:
            raise DataError("This is no export with one row a bug, so name the column to split it by.")
        table = replace(table, options=table.options.changed(version_column=None))
    assert by is not None
    column = table.find(by)
    groups = {}
    created = creation_column(table)
    if created is not None:
        for name, counted in Export(table, created).by_column(column).items():
            groups[name] = _described(table, *counted, name)
    else:
        names = table.group_names(column)
        for name in dict.fromkeys(names):
            try:
                part = table.keeping([text == name for text in names])
                data, notes = read_detections(part) if holds_detections(part) else read_series(part)
                groups[name] = _described(part, data, notes, name)
            except DataError as error:
                raise DataError(f"{table.headers[column]} {name}: {error}") from None
    for data in groups.values():
        data.about = replace(data.about, split_by=table.headers[column])
    warn(*dict.fromkeys(warning for data in groups.values() for warning in data.about.warnings))
    return groups


def read_with_versions(
    source: Source | Sequence[Source], **options: Unpack[ReadArguments]
) -> tuple[Data, dict[str, int]]:
    """What `read` gives, and the faults of each version if it is an export."""
    return _as_one(_table(source, options), _name(source))


def _as_one(table: Table, name: str) -> tuple[Data, dict[str, int]]:
    """The table as one data set, and the faults of each version if it is an export."""
    created = creation_column(table)
    versions = {}
    data: Data
    if holds_detections(table):
        data, notes = read_detections(table)
    elif created is None:
        data, notes = read_series(table)
    else:
        export = Export(table, created)
        data, notes = export.counted(table.options.release)
        versions = export.versions()
    if isinstance(data, FaultCounts) and not versions and isinstance(table.options.released, ReleaseList | None):
        data, on_cycles = with_cycle_ends(table, data)
        notes = [*notes, *on_cycles]
    else:
        table.options.refuse("every_release", because="no releases cut these bugs into cycles")
    return _described(table, data, notes, name), versions


def _name(source: Source | Sequence[Source]) -> str:
    return source_name(source[0] if isinstance(source, list | tuple) else source)


def _table(source: Any, options: ReadArguments) -> Table:
    chosen = ReadOptions.checked(options)
    if not is_one_time(chosen.released):
        chosen = chosen.changed(released=release_list(chosen))
    if not isinstance(source, list | tuple):
        return find_table(load_grid(source, chosen), chosen)
    if not source:
        raise DataError("There is no file to read.")
    tables = [find_table(load_grid(page, chosen), chosen) for page in source]
    return joined(tables) if len(tables) > 1 else tables[0]


def _described(table: Table, data: Data, notes: list[str], name: str, *, is_judged: bool = True) -> Data:
    if data.detections is None:
        table.options.refuse("fault", "instance", "instances", because="the file does not say who found which fault")
    if not isinstance(data, FaultCounts):
        table.options.refuse("idle", "released", because="failure times count only the time in which the software ran")
    else:
        data = data if table.options.idle is None else data.with_idle(table.options.idle)
        data, on_release = with_release(table, data, data.about.release or name, is_judged=is_judged)
        notes = [*notes, *on_release]
    lost = data.end - tested_time(data)
    if lost:
        notes = [*notes, f"nobody tested for {data.span_in_words(lost)}, which is no evidence"]
    understood = "\n- ".join(" ".join(line.split()) for line in [f"{data.describe()}.", *notes])
    release = data.about.release
    data.about = replace(
        data.about, name=name if release in ("", name) else f"{name}, version {release}", understood=understood
    )
    return data
