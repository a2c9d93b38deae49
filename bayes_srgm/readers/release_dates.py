"""When each version was released: from a mapping, a small file, or a git repository's tags."""

import os
import re
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayes_srgm.data.base import When
from bayes_srgm.data.cells import is_number
from bayes_srgm.data.dates import is_date
from bayes_srgm.errors import DataError
from bayes_srgm.readers.opening import load_grid
from bayes_srgm.readers.options import ReadOptions
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import version_key
from bayes_srgm.wording import plain

type Dates = Mapping[str, When]

_VERSION_HEADERS = ("version", "tag name", "tag", "name", "release")


def is_one_time(released: Any) -> bool:
    """Whether `released` is a single time or date, and not a list of them by version."""
    if isinstance(released, str):
        return (is_date(released) or is_number(released)) and not Path(released).exists()
    return not isinstance(released, Mapping | os.PathLike)


def listed_dates(released: Any) -> Dates:
    """The date of each version: from a mapping, a file, or the tags of a git repository."""
    if isinstance(released, Mapping):
        return {str(name): when for name, when in released.items()}
    path = Path(released).expanduser()
    return _of_tags(path) if path.is_dir() else _of_file(path)


def date_of_version(dates: Dates, version: str) -> When | None:
    """The date of a version, by its spelling or else by its number, so that the tag release-2.0.0 dates 2.0."""

    def number(name: str) -> tuple[Any, ...]:
        return version_key(re.sub(r"(?<=\d)_(?=\d)", ".", re.sub(r"(?i)[._-](ga|final|release)$", "", name)))

    for same in (str, str.casefold, number):
        found = [name for name in dates if same(name) == same(version)]
        if found:
            if len({str(dates[name]) for name in found}) > 1:
                raise DataError(
                    f"Both {found[0]!r} and {found[1]!r} could date the version {version}; list it by its name."
                )
            return dates[found[0]]
    return None


def _of_tags(folder: Path) -> Dates:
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


def _of_file(path: Path) -> Dates:
    """The dates in a file with a row for each version, or in a JSON object of dates by version."""
    options = ReadOptions({})
    grid = load_grid(path, options)
    rows = grid.rows
    if grid.headed and len(rows) == 2 and all(map(is_date, rows[1])):
        return dict(zip(*rows, strict=False))
    is_dated = [any(map(is_date, row)) for row in rows]
    if not any(is_dated):
        raise DataError(f"{path} has no dates. Give it a row for each version, as in 2.0,2025-03-31.")
    header_rows = 0 if is_dated[0] else 1
    headers = list(rows[0]) if header_rows else []
    headers += [str(column + 1) for column in range(len(headers), max(map(len, rows)))]
    table = Table(headers, rows[header_rows:], grid.lines[header_rows:], [], options, grid.delimiter)
    names = list(map(plain, headers))
    version_column, date_column = _version_and_date_columns(table, names, path)
    if "released" in names:  # Jira lists a planned date too
        table = table.keeping([text.casefold() != "false" for text in table.texts(names.index("released"))])
    try:
        versions = table.texts(version_column)
        moments = table.moments(date_column, optional=True)
        has_date = table.has_date(date_column)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return {name: moment.date() for name, moment, known in zip(versions, moments, has_date, strict=True) if known}


def _version_and_date_columns(table: Table, names: list[str], path: Path) -> tuple[int, int]:
    """The column of versions and that of their dates. Among several of dates, the heading decides."""
    dated = [column for column in range(len(names)) if table.holds_dates(column)]
    headed_as_release = [column for column in dated if re.match("release|publish|ship", names[column])]
    if headed_as_release:
        dated = headed_as_release[:1]
    others = [column for column in range(len(names)) if column not in dated]
    if len(dated) != 1 or not others:
        raise DataError(f"{path} needs a column of versions, and one of dates, or one headed Release date.")
    for header in _VERSION_HEADERS:
        if header in names and names.index(header) in others:
            return names.index(header), dated[0]
    return others[0], dated[0]
