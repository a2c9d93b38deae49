"""Versions in order, and the week in which reports against one really began."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_srgm.data.calendar import period_start
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.vocabulary.dialects import CATCH_ALL, NO_VERSION
from bayes_srgm.wording import listing, plain

_BEFORE_RELEASE = (
    "nightly",
    "canary",
    "dev",
    "snapshot",
    "a",
    "alpha",
    "b",
    "beta",
    "m",
    "milestone",
    "pre",
    "prerelease",
    "preview",
    "cr",
    "rc",
)
_SAYS_RELEASE = {"v", "r", "rel", "release", "releases", "version", "ga", "final"}
_SAYS_NO_RELEASE = {"sprint", "iteration", "build", "week"}
_DOTTED = re.compile(r"\d{1,30}(?:\.\d{1,30})+")
_BARE = re.compile(r"\d{1,30}")
_PARTS = re.compile(r"\d{1,30}|[^\W\d_]+")


class Version(NamedTuple):
    """The parts of a version's name, such as server-2.1.0-rc1."""

    product: tuple[str, ...]
    """The words before its number, but for those such as "v" or "beta"."""
    numbers: tuple[int, ...]
    """Without zeros at the end, so that 2.0 is 2.0.0. It is empty if the name has no number."""
    qualifier: tuple[str, ...]
    """Such as ("rc", "1")."""
    is_dotted: bool

    @property
    def is_prerelease(self) -> bool:
        """Whether it is an alpha, a beta, a release candidate or the like."""
        return bool(self.qualifier) and self.qualifier[0] in _BEFORE_RELEASE

    @property
    def has_release_number(self) -> bool:
        """Whether its number is that of a release, as those of sprint-2 and of 3.x are not."""
        if not self.numbers or not CATCH_ALL.isdisjoint(self.qualifier) or _SAYS_NO_RELEASE & set(self.product):
            return False
        return self.is_dotted or not self.product


@lru_cache(maxsize=20_000)
def parse_version(name: str) -> Version:
    """The parts of a version's name. A number with dots outranks a digit in the product's name."""
    text = name.casefold()
    if not _DOTTED.search(text):
        text = re.sub(r"(?<=\d)[_,](?=\d)", ".", text)  # as in REL_2_0, or with a decimal comma
    match = _DOTTED.search(text) or _BARE.search(text)
    if not match:
        return Version(tuple(plain(name).split()), (), (), False)
    numbers = tuple(map(int, re.sub(r"(\.0+)+$", "", match[0]).split(".")))
    before, after = (
        [part for part in _PARTS.findall(side) if part not in _SAYS_RELEASE]
        for side in (text[: match.start()], text[match.end() :])
    )
    stages = [word for word in before if word in _BEFORE_RELEASE and len(word) > 1]
    product = tuple(word for word in before if word not in stages)
    return Version(product, numbers, (*stages, *after), "." in match[0])


@lru_cache(maxsize=20_000)
def version_key(name: str) -> tuple[Any, ...]:
    """1.9 comes before 1.10, and 2.0-beta before 2.0. A name in front is ignored, and one with no number comes last."""
    version = parse_version(name)
    if not version.numbers:
        return ((np.inf,), 0, ((1, name),))
    stage = -1 if version.is_prerelease else int(bool(version.qualifier))
    return (version.numbers, stage, tuple(map(_qualifier_key, version.qualifier)))


def _qualifier_key(part: str) -> tuple[int, int | str]:
    if part in _BEFORE_RELEASE:
        return (0, _BEFORE_RELEASE.index(part))
    return (0, int(part)) if part.isdecimal() else (1, part)


def kind_of_release(version: str) -> str:
    """Whether a version is "major" as 2.0 is, "minor" as 2.1 is, or a "patch" as 2.1.3 is; empty if it has no number.

    Before 1.0, the second number is that of a minor release.
    """
    return ("", "major", "minor", "patch")[min(len(parse_version(version).numbers), 3)]


def is_prerelease_of(name: str, final: str) -> bool:
    """Whether one version is a prerelease of another, as 2.0-rc1 is of 2.0."""
    early = parse_version(name)
    later = parse_version(final)
    if not early.is_prerelease or later.qualifier or early.numbers != later.numbers:
        return False
    return early.product == later.product or not (early.product and later.product)


def is_catch_all(name: str) -> bool:
    """Whether a name stands for no one release, as "Future" and "3.x" do."""
    version = parse_version(name)
    words = version.qualifier if version.is_dotted else (*version.product, *version.qualifier)
    return not CATCH_ALL.isdisjoint(words)


def earliest(versions: Collection[str]) -> str:
    """The earliest of some versions; empty if none is a real one."""
    return min((one for one in versions if plain(one) and plain(one) not in NO_VERSION), key=version_key, default="")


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


def numbered_releases(names: Sequence[str]) -> list[str]:
    """The names that could be the latest release: no catch-all, and if most have a number, only those."""
    real = [name for name in names if not is_catch_all(str(name))] or list(names)
    numbered = [name for name in real if parse_version(str(name)).numbers]
    return numbered if 2 * len(numbered) > len(real) else real


def latest(names: Sequence[str]) -> str:
    """The latest of some releases: by version if they are numbered, and otherwise the last."""
    releases = numbered_releases(names)
    if all(parse_version(str(name)).numbers for name in releases):
        return max(releases, key=lambda name: version_key(str(name)))
    return releases[-1]
