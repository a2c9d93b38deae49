"""A table as LaTeX that needs no package, and in which users' text stays text."""

import math
import re
from typing import Any

import pandas as pd

from bayes_srgm.wording import printable

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    "±": r"$\pm$",
    # After the end of a row, LaTeX would read either as an option of the line break.
    "[": "{[}",
    "*": "{*}",
}


def as_latex(table: pd.DataFrame) -> str:
    """A `tabular`, with numbers at the right of their columns."""
    alignment = "".join("r" if pd.api.types.is_numeric_dtype(column) else "l" for _, column in table.items())
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", _line(table.columns), r"\hline"]
    lines += [_line(row) for row in table.itertuples(index=False)]
    lines += [r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _line(cells: Any) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "--"
    if isinstance(value, float):
        return f"${_number(value)}$"
    one_line = " ".join(printable(str(value)).split())
    escaped = "".join(_SPECIAL.get(character, character) for character in one_line)
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # two of these in a row would join into another mark


def _number(value: float) -> str:
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    if 1e4 <= abs(value) < 1e9:
        return f"{value:.0f}"
    digits, _, exponent = f"{value:.5g}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
