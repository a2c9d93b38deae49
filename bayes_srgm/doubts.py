"""Doubts: the reasons why figures may flatter a release. While one stands, the advice is not to ship.

To add one, declare its kind below, and raise a `Doubt` of that name among the warnings of the data or of a fit.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

from bayes_srgm.errors import DataError, require_known

type Evidence = Literal["forecast", "open bugs"]
"""What a target's yes can rest on."""


class Kind(NamedTuple):
    """What all the doubts of one name have in common."""

    flatters: tuple[Evidence, ...] = ("forecast", "open bugs")
    is_about_the_last_weeks: bool = False
    """Whether it says nothing of the data as it stood earlier."""
    can_be_accepted: bool = True


KINDS = {
    # Of the tracker
    "token": Kind(),
    # Of the file
    "partial-export": Kind(),
    "imported-bugs": Kind(("forecast",)),
    "repeated-id": Kind(),
    "unknown-status": Kind(("open bugs",)),
    "filtered-bugs": Kind(is_about_the_last_weeks=True),
    "silence": Kind(is_about_the_last_weeks=True),
    # Of the version
    "few-reports": Kind(is_about_the_last_weeks=True),
    "prereleases": Kind(is_about_the_last_weeks=True),
    "release-date": Kind(("forecast",)),
    # Of the fit
    "no-growth": Kind(("forecast",)),
    "thin-testing": Kind(("forecast",)),
    "no-overlap": Kind(("forecast",)),
    "failed-fit": Kind(("forecast",), can_be_accepted=False),
}


class Doubt(str):
    """A warning that withholds the advice to ship, until it is settled or is accepted by its name.

    It is the text of `seen` and `remedy`, so it stands among the other warnings too.

    Attributes
    ----------
    name
        What `accept=` takes.
    seen
        What was seen, and why that could flatter the release.
    remedy
        How to settle it.
    """

    name: str
    seen: str
    remedy: str

    def __new__(cls, name: str, seen: str, remedy: str) -> Self:
        require_known("doubt", name, KINDS)
        doubt = super().__new__(cls, f"{seen} {remedy}")
        doubt.name = name
        doubt.seen = seen
        doubt.remedy = remedy
        return doubt

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.name, self.seen, self.remedy

    def __repr__(self) -> str:
        return f"Doubt({self.name!r}, {self.seen!r}, {self.remedy!r})"

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {"name": self.name, "seen": self.seen, "remedy": self.remedy}


def doubts_among(warnings: Iterable[str]) -> tuple[Doubt, ...]:
    """The warnings that are doubts, each once."""
    return tuple(dict.fromkeys(warning for warning in warnings if isinstance(warning, Doubt)))


def with_saved_doubts(warnings: Iterable[str], saved: Iterable[Mapping[str, str]] | None) -> tuple[str, ...]:
    """The warnings of a saved file, with those that were doubts made doubts again.

    A file from before there were doubts has None for them, so they are known by their words.
    """
    if saved is None:
        return tuple(map(_as_doubt_of_today, warnings))
    doubts = {str(doubt): doubt for doubt in (Doubt(**fields) for fields in saved)}
    return tuple(doubts.get(warning, warning) for warning in warnings)


_EARLIER_WORDS = {
    "No token was given": "token",
    "The export holds only": "partial-export",
    "The export says that it is one page": "partial-export",
    "The export has exactly": "partial-export",
    "Every row of the export is open": "partial-export",
    "Bugs with the status": "unknown-status",
}


def _as_doubt_of_today(warning: str) -> str:
    for words, name in _EARLIER_WORDS.items():
        if warning.startswith(words):
            seen, stop, remedy = warning.partition(". ")
            return Doubt(name, seen + stop.strip(), remedy)
    return warning


def accepted_names(accept: str | Iterable[str] | None) -> tuple[str, ...]:
    """The names of the doubts that a user sets aside, or a DataError."""
    if accept is None:
        return ()
    if isinstance(accept, str) or not isinstance(accept, Iterable):
        accept = [accept]
    names = tuple(one.name if isinstance(one, Doubt) else one for one in accept)
    for name in names:
        require_known("doubt", name, KINDS)
        if not KINDS[name].can_be_accepted:
            raise DataError(f"The doubt {name!r} cannot be accepted, since the figures themselves may be wrong.")
    return names
