"""Classes of severity: which are asked for, how they rank, and whether one is gaining on the others."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_srgm.data.bugs import UNRATED, Bugs
from bayes_srgm.errors import DataError
from bayes_srgm.vocabulary.dialects import SEVERITY_RANKS
from bayes_srgm.wording import listing, option, plain, plural

type Severity = str | Sequence[str] | None

CLEAR_SHIFT = 1.96
_MILDEST_SEVERE = 2

_NOT_RATED = {
    UNRATED,
    "none",
    "no priority",
    "not set",
    "undefined",
    "unspecified",
    "unknown",
    "unprioritized",
    "untriaged",
    "n a",
}
_NUMBERED = re.compile(r"(?:(?:p|s|sev|severity|prio|priority) ?)?(\d)(?: .*)?")
_OR_WORSE = re.compile(r"(?i)(.+?) *(?:\+| or worse)")


def is_unrated(name: str) -> bool:
    """Whether a class's name says that the bug has no severity."""
    return plain(name) in _NOT_RATED


def ranks_of(names: Collection[str]) -> dict[str, int]:
    """The rank of each class whose order is known; lower is worse.

    Classes are ranked by their numbers if all have one, as in "2 - High". Otherwise words come first, and a bare number
    takes its place among them: P0 is a blocker, P1 is critical, and P2 is major.
    """
    words = {name: plain(name) for name in names if not is_unrated(name)}
    numbered = {name: int(match[1]) for name, word in words.items() if (match := _NUMBERED.fullmatch(word))}
    if len(numbered) == len(words):
        return numbered
    words = {name: re.sub(r"^[ps]?\d ", "", word) for name, word in words.items()}
    return numbered | {name: SEVERITY_RANKS[word] for name, word in words.items() if word in SEVERITY_RANKS}


def chosen_classes(bugs: Bugs | None, severity: Severity) -> tuple[str, ...] | None:
    """The classes that a user names, in the data's own spelling and order. "Critical+" is that class or worse."""
    if severity is None:
        return None
    if bugs is None or not bugs.classes:
        named = option("severity_column")
        raise DataError(f"This data has no severities. Export the severity or priority, or name it with {named}.")
    known = {name.casefold(): name for name in bugs.classes}
    chosen = set()
    for name in map(
        str, severity if isinstance(severity, Collection) and not isinstance(severity, str) else [severity]
    ):
        if name.casefold() in known:
            chosen.add(known[name.casefold()])
        elif (match := _OR_WORSE.fullmatch(name)) and (
            worse := _or_worse(bugs, known.get(match[1].casefold(), match[1]))
        ):
            chosen |= worse
        else:
            raise DataError(f"Unknown severity {name!r}. The data has: {listing(bugs.classes)}.")
    if not chosen:
        raise DataError(f"Name at least one severity. The data has: {listing(bugs.classes)}.")
    return tuple(name for name in bugs.classes if name in chosen)


def _or_worse(bugs: Bugs, mildest: str) -> set[str]:
    ranks = ranks_of({*bugs.classes, mildest})
    unranked = [name for name in bugs.classes if name not in ranks and not is_unrated(name)]
    if unranked:
        raise DataError(
            f"It is not known how severe {listing(unranked)} is beside the rest; list the classes to count."
        )
    present = {name: ranks[name] for name in bugs.classes if name in ranks}
    if mildest not in ranks or not present:
        return set()
    # If no class is that bad, the worst one stands in: to count nothing would meet any target.
    limit = max(ranks[mildest], min(present.values()))
    return {name for name, rank in present.items() if rank <= limit}


def not_milder(bugs: Bugs, chosen: Sequence[str]) -> list[str]:
    """The classes that are left out although they are worse than a chosen one, are unrated, or cannot be ranked."""
    ranks = ranks_of(bugs.classes)
    mildest = max(ranks.get(name, np.inf) for name in chosen)
    return [name for name in bugs.classes if name not in chosen and ranks.get(name, -1) <= mildest]


def severe_classes(bugs: Bugs) -> list[str]:
    """The classes that rank as major or worse, or as 0 to 2 if they are numbered, worst first."""
    ranks = ranks_of(bugs.classes)
    return sorted((name for name in ranks if ranks[name] <= _MILDEST_SEVERE), key=ranks.__getitem__)


def open_in_words(open_by_class: Mapping[str, int]) -> list[str]:
    """The sentence that names the bugs of some classes that are open, if any are."""
    counts = [plural(count, f"{name} bug") for name, count in open_by_class.items() if count]
    return [f"Still open: {', '.join(counts)}."] if counts else []


def lateness(bugs: Bugs, classes: Sequence[str]) -> float:
    """How much later these classes' faults came than the others, in standard errors of their sum of ranks."""
    among = bugs.among(classes)
    ranks = pd.Series(bugs.reported).rank().to_numpy()
    if among.all() or not among.any() or not ranks.var():
        return 0.0
    variance = ranks.var() * among.sum() * (~among).sum() / (among.size - 1)
    return float((ranks[among] - ranks.mean()).sum() / np.sqrt(variance))


def census(bugs: Bugs) -> pd.DataFrame:
    """The bugs of each class, worst first, open and closed: what a test lead can check against the tracker."""
    ranks = ranks_of(bugs.classes)
    classes = sorted(bugs.classes, key=lambda name: ranks.get(name, np.inf))
    rows = [bugs.among([name]) for name in classes] + [bugs.among(None)]
    table = pd.DataFrame({"severity": [*classes, "all"], "bugs": np.sum(rows, axis=1)})
    if bugs.resolved is not None:
        table["open"] = np.sum(rows & np.isinf(bugs.resolved), axis=1)
        table["closed"] = table["bugs"] - table["open"]
    return table
