"""Numbers and users' text inside sentences and JSON."""

import math
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextvars import ContextVar
from functools import lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def plural(count: int, noun: str) -> str:
    """A count with its noun, as in "3 faults"."""
    return f"{count:,} {noun_for(count, noun)}"


def quoted(text: str) -> str:
    """A cell or a header for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def printable(text: str) -> str:
    """The text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", text)


def format_number(value: float) -> str:
    """A number with three significant digits, but with every digit of a whole part."""
    if not math.isfinite(value):
        if math.isnan(value):
            return "-"
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def percent(share: float) -> str:
    """A share as a percentage. Draws cannot show that something is certain, so 0% and 100% are never written."""
    if share < 0.005:
        return "under 1%"
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Rows for JSON, with None for what is missing or infinite."""
    plain = table.astype(object).where(table.notna() & ~table.isin([math.inf, -math.inf]), None)
    return [{str(name): value for name, value in row.items()} for row in plain.to_dict("records")]


def listing(texts: Sequence[str], most: int = 20) -> str:
    """Users' values for a one-line message."""
    shown = ", ".join(map(quoted, texts[:most]))
    if len(texts) > most:
        return f"{shown} and {len(texts) - most:,} more"
    return shown


def ranged(median: float, lower: float, upper: float) -> str:
    """A median with its range in brackets."""
    return f"{format_number(median)} ({format_number(lower)} to {format_number(upper)})"


def first_few(texts: Sequence[str], most: int) -> str:
    """The first few of some texts, with commas between, and dots for any more."""
    return ", ".join([*texts[:most], "..."] if len(texts) > most else texts)


def tally(counts: Counter[str], most: int = 8) -> str:
    """The commonest names with their counts, for a one-line message."""
    return first_few([f"{count:,} {name[:40]}" for name, count in counts.most_common()], most)


def noun_for(count: int, noun: str) -> str:
    """The singular or the plural of a noun, to suit a count."""
    return noun if count == 1 else f"{noun}s"


ON_THE_COMMAND: ContextVar[bool] = ContextVar("on_the_command", default=False)


def option(name: str, value: str | bool | None = None) -> str:
    """An argument as its user would write it."""
    if not ON_THE_COMMAND.get():
        return f"{name}=" + ("" if value is None else f'"{value}"' if isinstance(value, str) else str(value))
    flag = name.replace("_", "-")
    if isinstance(value, str):
        return f"--{flag} {shlex.quote(value)}"
    return f"--no-{flag}" if value is False else f"--{flag}"


@lru_cache(maxsize=50_000)
def plain(text: str) -> str:
    """Lower-case words, with no accents on Latin letters and no punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold().replace("ł", "l").replace("ё", "е")
    bare = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", spaced))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", re.sub("['’]", "", bare))))


def chance_in_words(chance: float) -> str:
    """A chance as a percentage, rounded down, so that one just short of the confidence does not read as equal to it."""
    return percent(math.floor(chance * 100 + 1e-9) / 100)
