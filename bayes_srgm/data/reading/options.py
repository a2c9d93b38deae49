"""What a user can say about a file, to settle what its headers leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypedDict

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.faults import When
from bayes_srgm.errors import DataError, require_known

type Column = str | int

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
FOR_EXPORTS = ("types", "labels", "release", "keep_invalid", "resolved", "severity_column", "version_column")


class ReadArguments(TypedDict, total=False):
    """The keyword arguments of `read`, which describes them."""

    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    date_order: str | None
    counts: Column | None
    cumulative: Column | None
    failure_times: Column | None
    gaps: Column | None
    time: Column | None
    lengths: Column | None
    effort: Column | None
    cumulative_effort: Column | None
    created: Column | None
    covariates: Column | Sequence[Column] | None
    period: str | None
    types: str | Sequence[str] | None
    labels: str | Sequence[str] | None
    where: Mapping[str, Any] | None
    exclude: Mapping[str, Any] | None
    start: When | None
    end: When | None
    unit: str | None
    fixed: Column | None
    cumulative_fixed: Column | None
    new_code: Column | None
    cumulative_new_code: Column | None
    resolved: Column | None
    severity_column: Column | None
    version_column: Column | None
    release: str | None
    keep_invalid: bool | None
    separator: str | None
    language: str | None


@dataclass(frozen=True)
class ReadOptions:
    """Columns are given by header, in any letter case, or by position from 1."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    counts: Column | None = None
    cumulative: Column | None = None
    failure_times: Column | None = None
    gaps: Column | None = None
    time: Column | None = None
    lengths: Column | None = None
    effort: Column | None = None
    cumulative_effort: Column | None = None
    covariates: Sequence[Column] = ()
    created: Column | None = None
    period: str | None = None
    types: Sequence[str] = ()
    labels: Sequence[str] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    exclude: Mapping[str, Any] = field(default_factory=dict)
    start: When | None = None
    end: When | None = None
    unit: str | None = None
    fixed: Column | None = None
    cumulative_fixed: Column | None = None
    new_code: Column | None = None
    cumulative_new_code: Column | None = None
    resolved: Column | None = None
    severity_column: Column | None = None
    version_column: Column | None = None
    release: str | None = None
    keep_invalid: bool = False
    separator: str | None = None
    language: str | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        for name in given:
            require_known("option of read:", name, [known.name for known in fields(cls)])
        chosen = {name: value for name, value in given.items() if value is not None}
        for name in {"covariates", "types", "labels"} & set(chosen):
            chosen[name] = as_list(chosen[name])
        for name, known in (
            ("period", PERIOD_DAYS),
            ("decimal", ".,"),
            ("date_order", ["dmy", "mdy", "ymd"]),
        ):
            if name in chosen:
                require_known(name.replace("_", " "), chosen[name], known)
        for rivals in (ROLES[:4], ("time", "lengths"), *((name, f"cumulative_{name}") for name in RUNNING)):
            if len(both := [name for name in rivals if name in chosen]) > 1:
                raise DataError(f"Give only one of {flag(both[0])} and {flag(both[1])}.")
        if "separator" in chosen:
            chosen["separator"] = {"tab": "\t", "\\t": "\t", "space": " "}.get(chosen["separator"], chosen["separator"])
            if len(chosen["separator"]) != 1 or chosen["separator"] in '"\r\n':
                raise DataError(f"The separator must be one character, tab or space; got {chosen['separator']!r}.")
        if not isinstance(chosen.get("release", ""), str):
            raise DataError(
                f'Give the release as text, such as "1.10"; the number {chosen["release"]} could be several.'
            )
        return cls(**chosen)

    @property
    def named_roles(self) -> dict[str, Column]:
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}

    def refuse(self, *names: str, because: str) -> None:
        """An option that cannot apply is an error, never ignored."""
        for name in names:
            if getattr(self, name) not in (None, (), [], False):
                raise DataError(f"{flag(name)} does not apply: {because}.")


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def flag(option: str) -> str:
    """An option as the command spells it; `read` takes the same name with underscores."""
    return "--" + option.replace("_", "-")
