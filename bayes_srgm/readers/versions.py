"""Versions in order, and the week in which reports against one really began."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.calendar import period_start
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.wording import listing, plain

_BEFORE_RELEASE = ("dev", "snapshot", "a", "alpha", "b", "beta", "m", "milestone", "pre", "preview", "cr", "rc")
_NO_VERSION = {"unspecified", "none", "n/a", "unknown", "-", "---"}


@lru_cache(maxsize=20_000)
def version_key(version: str) -> tuple[Any, ...]:
    """1.9 comes before 1.10, and 2.0-beta before 2.0. A name in front is ignored, and one with no number comes last."""
    match = re.search(r"(\d{1,30}(?:\.\d{1,30})*)(.*)", version)
    if not match:
        return ((np.inf,), 0, ((1, version),))
    numbers = tuple(map(int, re.sub(r"(\.0+)+$", "", match[1]).split(".")))
    rest = re.findall(r"\d{1,30}|[^\W\d_]+", match[2].casefold())
    stage = -1 if rest and rest[0] in _BEFORE_RELEASE else int(bool(rest))
    words = [
        (0, _BEFORE_RELEASE.index(x)) if x in _BEFORE_RELEASE else (0, int(x)) if x.isdecimal() else (1, x)
        for x in rest
    ]
    return (numbers, stage, tuple(words))


def kind_of_release(version: str) -> str:
    """Whether a version is "major" as 2.0 is, "minor" as 2.1 is, or a "patch" as 2.1.3 is; empty if it has no number.

    Before 1.0, the second number is that of a minor release.
    """
    numbers = version_key(version)[0]
    if np.isinf(numbers[0]):
        return ""
    return ("major", "minor", "patch")[min(len(numbers), 3) - 1]


def earliest(versions: Collection[str]) -> str:
    """The earliest of some versions; empty if none is a real one."""
    return min((one for one in versions if one.casefold() not in _NO_VERSION), key=version_key, default="")


def find_version(wanted: str, known: Collection[str]) -> str:
    """The known version that a user means: by its spelling, or else by its number if only one has that."""
    for same in (str, str.casefold, version_key):
        found = [name for name in known if same(name) == same(wanted)]
        if len(found) == 1:
            return found[0]
    choices = listing(sorted(known, key=version_key), 40)
    raise DataError(f"No bug has {wanted!r} as its earliest affected version. The versions are: {choices}.")


def real_start(moments: pd.DatetimeIndex) -> pd.Timestamp:
    """The first week that has a report and opens four weeks with three or more; failing that, the first week."""
    first = period_start(moments.min(), "week")
    weeks = np.sort((moments - first).days.to_numpy() // 7)
    busy = np.flatnonzero(weeks[2:] - weeks[:-2] < 4)
    return first + pd.Timedelta(weeks=int(weeks[busy[0]]) if busy.size else 0)


_VERSION_NAME = re.compile(
    r"(?i)(?:(?:v|r|rel|release|version)[ ._-]?\d+(?:\.\d+)*|\d+(?:\.\d+)+)(?:[ ._-]?[a-z]+\d*)?"
)


def are_successive(groups: Mapping[str, Data]) -> bool:
    """Whether these are versions of one product. In doubt they are modules, which is the stricter reading."""
    return all(
        data.about.release
        or {"release", "version"} & set(plain(data.about.split_by).split())
        or _VERSION_NAME.fullmatch(str(name))
        for name, data in groups.items()
    )


def latest(names: Sequence[str]) -> str:
    """The latest of some releases: by version if all are numbered, and otherwise the last."""
    if all(re.search(r"\d", str(name)) for name in names):
        return max(names, key=lambda name: version_key(str(name)))
    return names[-1]
