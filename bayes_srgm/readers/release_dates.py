"""When each version was released: from a mapping, a small file, or a git repository's tags."""

import os
import re
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bayes_srgm.data.base import When
from bayes_srgm.data.cells import is_number
from bayes_srgm.data.dates import is_date, is_serial, one_moment
from bayes_srgm.errors import DataError
from bayes_srgm.readers.layout import find_table
from bayes_srgm.readers.opening import load_grid
from bayes_srgm.readers.options import ReadOptions
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import parse_version, version_key
from bayes_srgm.vocabulary.dialects import PLANNED
from bayes_srgm.wording import option, plain, quoted

_VERSION_HEADERS = ("version", "version name", "tag name", "tag", "name", "release", "release name")
_SAYS_RELEASED = re.compile(r"\b(release|publish|ship|actual)")
# A row is no release if it has this value under this header.
_NOT_OUT = {"released": "false", "draft": "true", "is draft": "true", "prerelease": "true", "is prerelease": "true"}


class Listed(NamedTuple):
    """One entry in a list of releases."""

    name: str
    when: When
    column: str = ""
    """The header of its date, if the list has several that could be meant."""


@dataclass(frozen=True)
class ReleaseList:
    """The releases of a project. An entry is checked only when it is used."""

    entries: tuple[Listed, ...]
    options: ReadOptions
    are_tags: bool = False

    @classmethod
    def of_dates(cls, dates: Mapping[Any, When], options: ReadOptions) -> "ReleaseList":
        """The list that a mapping of versions to dates gives."""
        return cls(tuple(Listed(str(name), when) for name, when in dates.items()), options)

    @cached_property
    def _by_key(self) -> dict[tuple[Any, ...], list[Listed]]:
        entries: dict[tuple[Any, ...], list[Listed]] = {}
        for entry in self.entries:
            entries.setdefault(version_key(entry.name.casefold()), []).append(entry)
        return entries

    def matching(self, version: str) -> list[Listed]:
        """The entries of a version, by its spelling or else by its number, so that release-2.0.0 dates 2.0."""
        alike = self._by_key.get(version_key(version.casefold()), [])
        spelled = [entry for entry in alike if entry.name == version]
        spelled = spelled or [entry for entry in alike if entry.name.casefold() == version.casefold()]
        return spelled or [entry for entry in alike if _is_same_release(entry.name, version)]

    def entry_of(self, version: str) -> Listed | None:
        """The entry that dates a version, or a DataError if two could."""
        matching = self.matching(version)
        if not matching:
            return None
        first, *others = matching
        for other in others:
            if str(other.when) != str(first.when):
                raise DataError(
                    f"The version {version} has two dates: {_in_words(first)}, and {_in_words(other)}. Keep one of "
                    f"them in the list, or give the one that is right, as in {option('released', str(first.when))}."
                )
        return first

    def has_in_its_own_right(self, prerelease: str) -> bool:
        """Whether a prerelease was released to users. A tag does not show that, since every candidate gets one."""
        return not self.are_tags and bool(self.matching(prerelease))

    def days_of(self, versions: Iterable[str]) -> dict[str, pd.Timestamp]:
        """The day of release of each of these versions that has one beyond doubt."""
        days = {}
        for version in versions:
            with suppress(DataError):
                day = self.day_of(version)
                if day:
                    days[version] = day
        return days

    def day_of(self, version: str) -> pd.Timestamp | None:
        """A version's day of release, or a DataError. It is None if that is not listed, or is a time and no date."""
        entry = self.entry_of(version)
        if entry is None or (is_number(str(entry.when)) and not is_serial(str(entry.when))):
            return None
        return one_moment(entry.when, self.options.date_order, self.options.language).normalize()


def _is_same_release(listed: str, version: str) -> bool:
    theirs = parse_version(listed)
    if not theirs.numbers or version_key(listed) != version_key(version):
        return False
    return theirs.has_release_number or theirs.product == parse_version(version).product


def _in_words(entry: Listed) -> str:
    column = f" under {quoted(entry.column)}" if entry.column else ""
    return f"{entry.when} for {quoted(entry.name)}{column}"


def is_one_time(released: Any) -> bool:
    """Whether `released` is a single time or date, and not a list of them by version."""
    if isinstance(released, str):
        return (is_date(released) or is_number(released)) and not Path(released).exists()
    return not isinstance(released, Mapping | os.PathLike | ReleaseList)


def releases_of(table: Table) -> ReleaseList:
    """The list of releases that the user gave, or else the one that the export or the tracker has."""
    if isinstance(table.options.released, ReleaseList):
        return table.options.released
    return stated_releases(table)


def stated_releases(table: Table) -> ReleaseList:
    """The releases that an export or a snapshot itself dates."""
    dates = {name: day for _, paging in table.pages for name, day in paging.release_dates.items()}
    return ReleaseList.of_dates(dates, table.options)


def release_list(options: ReadOptions) -> ReleaseList:
    """The list that the option `released` gives: a mapping, a file, or the tags of a git repository."""
    if isinstance(options.released, Mapping):
        return ReleaseList.of_dates(options.released, options)
    path = Path(options.released).expanduser()
    if path.is_dir():
        return replace(ReleaseList.of_dates(_of_tags(path), options), are_tags=True)
    grid = load_grid(path, ReadOptions({}))
    if grid.headed and len(grid.rows) == 2 and all(map(is_date, grid.rows[1])):  # a JSON object of dates by version
        return ReleaseList.of_dates(dict(zip(*grid.rows, strict=False)), options)
    try:
        return ReleaseList(_of_table(find_table(grid, ReadOptions({})), options), options)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def _of_tags(folder: Path) -> dict[str, str]:
    """The date on which each tag of a git repository was made."""
    command = [
        "git",
        "-C",
        str(folder),
        "for-each-ref",
        "--format=%(creatordate:short) %(refname:strip=2)",
        "refs/tags",
    ]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60, check=True)
    except subprocess.CalledProcessError as error:
        raise DataError(f"Cannot list the tags of {folder}: {error.stderr.strip()}") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise DataError(f"Cannot list the tags of {folder}, since git did not run: {error}.") from None
    dates = {name: date for date, _, name in (line.partition(" ") for line in listed.stdout.splitlines()) if date}
    if not dates:
        raise DataError(f"{folder} has no tags. In a shallow clone, fetch them with git fetch --tags.")
    return dates


def _of_table(table: Table, options: ReadOptions) -> tuple[Listed, ...]:
    """The entries of a table with a row for each version."""
    date_columns = _date_columns(table)
    version_column = _version_column(table, date_columns)
    for column, header in enumerate(table.headers):
        if plain(header) in _NOT_OUT:
            table = table.keeping([text.casefold() != _NOT_OUT[plain(header)] for text in table.texts(column)])
    entries = []
    for column in date_columns:
        header = table.headers[column] if len(date_columns) > 1 else ""
        rows = zip(table.texts(version_column), table.texts(column), _moments(table, column, options), strict=True)
        for (name, text, moment), has_date in zip(rows, table.has_date(column), strict=True):
            if name and has_date and re.search(r"\d", text):  # and not a word such as TBD
                entries.append(Listed(name, text if pd.isna(moment) else moment.date(), header))
    return tuple(entries)


def _moments(table: Table, column: int, options: ReadOptions) -> pd.DatetimeIndex:
    """A column's dates. The export's order and language of dates apply only if the list cannot be read without."""
    try:
        return table.readable_moments(column)
    except DataError:
        return replace(table, options=options).readable_moments(column)


def _date_columns(table: Table) -> list[int]:
    """The columns that could give the dates of release. Among several, the headers decide as far as they can."""
    headers = list(map(plain, table.headers))
    dated = [
        column
        for column, header in enumerate(headers)
        if table.holds_dates(column) or (_SAYS_RELEASED.search(header) and all(map(is_serial, table.texts(column))))
    ]
    if not dated:
        raise DataError("This list has no dates. Give it a row for each version, as in 2.0,2025-03-31.")
    dated = [column for column in dated if PLANNED.isdisjoint(headers[column].split())] or dated
    return [column for column in dated if _SAYS_RELEASED.search(headers[column])] or dated


def _version_column(table: Table, date_columns: list[int]) -> int:
    """The column of versions: by its values, which have dots as a row's number does not, and then by its header."""

    def holds_versions(column: int) -> bool:
        return 2 * sum(parse_version(text).is_dotted for text in table.texts(column)) > len(table.rows)

    others = [column for column in range(len(table.headers)) if column not in date_columns]
    others = [column for column in others if not table.holds_dates(column) and any(table.texts(column))] or others
    candidates = list(filter(holds_versions, others)) or others
    for header in _VERSION_HEADERS:
        for column in candidates:
            if plain(table.headers[column]) == header:
                return column
    if len({tuple(map(version_key, table.texts(column))) for column in candidates}) != 1:
        raise DataError("It is not clear which column of this list holds the versions. Head that one Version.")
    return candidates[0]
