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
    options = ReadOptions({})
    grid = load_grid(path, options)
    rows = grid.rows
    lines = grid.lines
    if grid.headed and len(rows) == 2 and all(map(is_date, rows[1])):  # a JSON object of dates by version
        return dict(zip(*rows, strict=False))
    dated = [row for row in rows if any(map(is_date, row))]
    if not dated:
        raise DataError(f"{path} has no dates. Give it a row for each version, as in 2.0,2025-03-31.")
    first = rows.index(dated[0])
    width = max(map(len, rows))
    headers = [*(rows[0] if first else []), *(str(j + 1) for j in range(len(rows[0]) if first else 0, width))]
    table = Table(headers, rows[bool(first) :], lines[bool(first) :], [], options, grid.delimiter)
    names = list(map(plain, headers))
    days = [j for j in range(width) if table.holds_dates(j)]
    days = [j for j in days if re.match("release|publish|ship", names[j])][:1] or days
    others = [j for j in range(width) if j not in days]
    if len(days) != 1 or not others:
        raise DataError(f"{path} needs a column of versions, and one of dates, or one headed Release date.")
    version = next(
        (names.index(name) for name in _VERSION_HEADERS if name in names and names.index(name) in others), others[0]
    )
    if "released" in names:  # Jira lists a planned date too
        table = table.keeping([text.casefold() != "false" for text in table.texts(names.index("released"))])
    try:
        pairs = zip(table.texts(version), table.moments(days[0], optional=True), table.has_date(days[0]), strict=True)
        return {name: moment.date() for name, moment, known in pairs if known}
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
