"""What a user can say about a file, to settle what its headers leave open."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.readers.arguments import Column, ReadArguments
from bayes_srgm.vocabulary.dialects import HEADERS
from bayes_srgm.wording import option

ROLES = (
    "counts",
    "cumulative",
    "failure_times",
    "gaps",
    "time",
    "lengths",
    "effort",
    "cumulative_effort",
    "fixed",
    "cumulative_fixed",
    "new_code",
    "cumulative_new_code",
)
RUNNING = ("effort", "fixed", "new_code")
"""What a table can hold beside its faults, for each interval or as a running total."""
_OWN_OPTIONS = {
    "created": "created",
    "resolved": "resolved",
    "severity": "severity_column",
    "version": "version_column",
}
FOR_EXPORTS = ("types", "labels", "release", "keep_invalid", "statuses", "columns", *_OWN_OPTIONS.values())
OPEN, FIXED, INVALID = STATES = ("open", "fixed", "invalid")

_MAPPINGS = ("where", "exclude", "statuses", "columns")
_UNSET: dict[str, Any] = {"covariates": (), "types": (), "labels": ()} | {name: {} for name in _MAPPINGS}


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read`, checked. Each is an attribute, which is None or empty if it was not given."""

    given: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in ReadArguments.__annotations__:
            raise AttributeError(name)
        return self.given.get(name, _UNSET.get(name))

    def changed(self, **options: Any) -> Self:
        """The same options, with some replaced."""
        return self.checked({**self.given, **options})

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """The options that a user's keyword arguments give, or a DataError."""
        for name in given:
            require_known("option of read:", name, ReadArguments.__annotations__)
        chosen = {name: value for name, value in given.items() if value is not None}
        for name in {"covariates", "types", "labels"} & set(chosen):
            chosen[name] = as_list(chosen[name])
        for name in set(_MAPPINGS) & set(chosen):
            chosen[name] = _as_mapping(chosen[name], name)
        for role in chosen.get("columns", ()):
            require_known("role of a column:", role, HEADERS)
        for state in chosen.get("statuses", {}).values():
            require_known("meaning of a status:", state, STATES)
        for name, known in (
            ("period", PERIOD_DAYS),
            ("decimal", ".,"),
            ("date_order", ["dmy", "mdy", "ymd"]),
        ):
            if name in chosen:
                require_known(name.replace("_", " "), chosen[name], known)
        for rivals in (ROLES[:4], ("time", "lengths"), *((name, f"cumulative_{name}") for name in RUNNING)):
            both = [name for name in rivals if name in chosen]
            if len(both) > 1:
                raise DataError(f"Give only one of {option(both[0])} and {option(both[1])}.")
        if "separator" in chosen:
            chosen["separator"] = {"tab": "\t", "\\t": "\t", "space": " "}.get(chosen["separator"], chosen["separator"])
            if len(chosen["separator"]) != 1 or chosen["separator"] in '"\r\n':
                raise DataError(f"The separator must be one character, tab or space; got {chosen['separator']!r}.")
        if not isinstance(chosen.get("release", ""), str):
            raise DataError(
                f'Give the release as text, such as "1.10"; the number {chosen["release"]} could be several.'
            )
        return cls(chosen)

    @property
    def named_roles(self) -> dict[str, Column]:
        """The columns of a numeric table that the user named, by role."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}

    @property
    def named_columns(self) -> dict[str, Column]:
        """The columns of an export that the user named, by role."""
        own = {role: getattr(self, name) for role, name in _OWN_OPTIONS.items()}
        return self.columns | {role: column for role, column in own.items() if column is not None}

    def refuse(self, *names: str, because: str) -> None:
        """Raise a DataError if any of these options was given. One that cannot apply is never ignored."""
        for name in names:
            if getattr(self, name) not in (None, (), [], {}, False):
                raise DataError(f"{option(name)} does not apply: {because}.")


def _as_mapping(given: Any, argument: str) -> dict[Any, Any]:
    """Texts of the form NAME=VALUE stand for a mapping. A filter may give one name several values."""
    if isinstance(given, Mapping):
        return dict(given)
    found: dict[str, Any] = {}
    for text in as_list(given):
        name, equals, value = (part.strip() for part in str(text).partition("="))
        if not equals:
            raise DataError(f"{option(argument)} takes NAME=VALUE; got {text!r}.")
        found[name] = [*found.get(name, ()), value] if argument in ("where", "exclude") else value
    return found


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(value) if isinstance(value, list | tuple | set) else [value]
