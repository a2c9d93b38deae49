"""What each tracker's adapter gives: the same few fields of every issue, under names that the reader knows."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar
from urllib.parse import parse_qs

import httpx
import pandas as pd

from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError
from bayes_srgm.trackers.connection import Connection, Token

type Issue = dict[str, Any]


class Adapter(ABC):
    """The way to list the issues of one project on one kind of tracker."""

    title: ClassVar[str]
    variables: tuple[str, ...]
    """The environment variables that may hold its token, the first choice first."""

    def __init__(self, address: httpx.URL, query: str | None) -> None:
        self.query = query
        base = self.locate(address)
        self.token = Token.of_environment(self.variables)
        self.connection = Connection(base, self.token, self.credentials(self.token) if self.token else {}, self.advice)
        self.stated: int | None = None
        """How many issues the tracker said that the last call of `issues` would give."""

    @property
    def advice(self) -> str:
        """The sentence that says how to give a token."""
        variable = self.token.variable if self.token else self.variables[0]
        return f"Put a current token that can read its issues in {variable}."

    @abstractmethod
    def locate(self, address: httpx.URL) -> httpx.URL:
        """Note which project the address names, and give the base of its API."""

    def credentials(self, token: Token) -> Mapping[str, str]:
        """The headers that carry a token."""
        return token.bearer()

    @abstractmethod
    def identify(self) -> None:
        """Refuse a token that the tracker does not know, since some would answer it with fewer issues."""

    def doubts(self) -> list[Doubt]:
        """The doubt if this token, or the lack of one, may hide some issues."""
        if self.token:
            return []
        return [Doubt("token", "No token was given, so only the issues that anyone can see are counted.", self.advice)]

    @abstractmethod
    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        """The issues, each with an `id` that never changes. `since`, in UTC, leaves out those not changed after it."""

    @abstractmethod
    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        """At most a hundred issues as they now are. Any that no longer exist are missing."""

    def finished(self, issues: list[Issue]) -> list[Issue]:
        """All the issues, with any fields that depend on other issues."""
        return issues

    def count(self) -> int | None:
        """The number of all the issues asked for, if the tracker tells."""
        return None

    @property
    def slack(self) -> float:
        """The share by which that count may be off."""
        return 0.0

    def count_for_update(self) -> int | None:
        """The number by which an update is checked. Without one, every issue is fetched again."""
        return self.count()

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        """The date of each version that is released."""
        return {}

    def filters(self, *own: str) -> dict[str, list[str]]:
        """The query, where that is made of an address's parameters. `own` are those that the adapter must set."""
        found = parse_qs((self.query or "").lstrip("?"), keep_blank_values=True)
        if any(name.endswith(("token", "key")) for name in found):
            raise DataError(f"A query must hold no token. {self.advice}")
        if not all(any(values) for values in found.values()):
            raise DataError(f"A query for {self.title} is made of its API's parameters, as in labels=bug&milestone=3.")
        taken = sorted(found.keys() & set(own))
        if taken:
            raise DataError(f"The query cannot set {taken[0]}, since every issue is needed, open or closed, in order.")
        return found


def root(address: httpx.URL, *segments: str) -> httpx.URL:
    """An address on the same host, with this path."""
    return address.copy_with(path="/" + "/".join(segments))


def segments_of(address: httpx.URL) -> list[str]:
    """The parts of an address's path."""
    return [part for part in address.path.split("/") if part]


def name_of(field: Any) -> str | None:
    """The name in a field, which may be plain text or an object."""
    if isinstance(field, dict):
        return field.get("name") or field.get("value") or field.get("title")
    return field


def names_of(fields: Any) -> list[str | None]:
    """The names in a field that holds none, one or several values."""
    return list(map(name_of, fields if isinstance(fields, list) else [fields] if fields else []))


def in_utc(moment: pd.Timestamp | None) -> str | None:
    """A moment in UTC as trackers write it."""
    return None if moment is None else f"{moment:%Y-%m-%dT%H:%M:%SZ}"
