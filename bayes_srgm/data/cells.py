"""Numbers as people write them. Where a spelling has two readings, the column decides or refuses."""

import re
from collections.abc import Iterable
from contextlib import suppress

_NUMBER = re.compile(r"[-+−]?(?:\d+|\d{1,3}(?:[., '’]\d{3})+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+]?\d{1,3})?")
_EITHER_MARK = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(text: str) -> bool:
    """Whether a cell's text is a number, in any of the usual ways of writing one."""
    return len(text) < 60 and _NUMBER.fullmatch(text) is not None


def has_two_readings(text: str) -> bool:
    """Whether a number's mark could be a thousands mark or a decimal one, as in 1,234."""
    return _EITHER_MARK.fullmatch(text) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells' spelling proves."""
    marks = set()
    for text in cells:
        used = [c for c in text if c in ".,"]
        if used and is_number(text) and not has_two_readings(text):
            repeated = used.count(used[-1]) > 1
            marks.add(other_mark(used[-1]) if repeated else used[-1])
    return marks


def other_mark(mark: str) -> str:
    """The comma for a point, and the point for a comma."""
    return "," if mark == "." else "."


def to_number(text: str, decimal: str) -> float | None:
    """The number in a cell, given its decimal mark; None if it holds none."""
    if not is_number(text):
        return None
    whole, _, fraction = text.partition(decimal)
    thousands = other_mark(decimal)
    if thousands in whole and not re.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+", whole):
        return None
    with suppress(ValueError):
        whole = re.sub(r"[., '’]", "", whole).replace("−", "-")
        return float(f"{whole}.{fraction}" if fraction else whole)
    return None
