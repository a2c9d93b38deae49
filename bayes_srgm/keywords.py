"""How a keyword argument is declared once, for editors, for checking and for the command's flags."""

from typing import Any, NamedTuple, get_args, get_type_hints


class Flag(NamedTuple):
    """What the command shows for a keyword, and the type that it parses."""

    metavar: str
    help: str
    kind: Any = str


def flags_of(keywords: type) -> dict[str, Flag]:
    """Of a TypedDict, those keywords that are annotated with a Flag."""
    hints = get_type_hints(keywords, include_extras=True)
    return {name: part for name, hint in hints.items() for part in get_args(hint) if isinstance(part, Flag)}
