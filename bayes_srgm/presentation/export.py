"""Tables as CSV, LaTeX and Markdown."""

import html
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.files import replacing
from bayes_srgm.presentation.latex import as_latex
from bayes_srgm.wording import format_number, plural, printable

if TYPE_CHECKING:
    from bayes_srgm.decisions.decision import Decision


def _inert(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula; a leading apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as CSV, without its index, so that no text can run as a formula."""
    with replacing(path) as partial:
        table.astype(object).map(_inert).rename(columns=_inert).to_csv(partial, index=False, encoding="utf-8")


def write_latex(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as a LaTeX `tabular`."""
    with replacing(path) as partial:
        partial.write_text(as_latex(flattened(table, digits=5)), encoding="utf-8")


def flattened(table: pd.DataFrame, digits: int = 12) -> pd.DataFrame:
    """The table with any index of labels as its first columns, and with each dict of values by name as text."""

    def as_text(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        return ", ".join(f"{name} = {number:.{digits}g}" for name, number in value.items())

    flat = table.copy() if isinstance(table.index, pd.RangeIndex) else table.reset_index()
    for name in flat.columns[flat.dtypes == "object"]:
        flat[name] = flat[name].map(as_text)
    return flat


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table, such as that of `goodness_of_fit`, as CSV or as a LaTeX `tabular`.

    Text stays text: no label can act as a spreadsheet's formula or as a command of LaTeX.

    Parameters
    ----------
    table
        The rows and columns to write.
    path
        The file's name, which must end in .csv or .tex.
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"write_table takes a DataFrame; got {type(table).__name__}.")
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_csv(flattened(table), path)
    elif suffix == ".tex":
        write_latex(table, path)
    else:
        raise DataError(f"The table's name must end in .csv or .tex; got {path}.")


def cell_text(value: Any, digits: int | None = None) -> str:
    """The text of a table's cell, which is empty if its value is missing."""
    if pd.isna(value) or not isinstance(value, float):
        return "" if pd.isna(value) else str(value)
    return f"{value:.{digits}g}" if digits else format_number(value)


def markdown(table: pd.DataFrame) -> str:
    """A table as Markdown."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy().tolist()]
    return "\n".join("| " + " | ".join(cell_text(x).replace("|", r"\|") for x in row) + " |" for row in rows)


def _as_text(text: str) -> str:
    """Markdown shows it as it is: no markup, link, mention or formula."""
    escaped = re.sub(r"[\\`*_\[\]~#@$!{}]|:(?=\S)|(?<=www)\.|^[-+=]", r"\\\g<0>", " ".join(printable(text).split()))
    return html.escape(escaped, quote=False)


def decision_as_markdown(decision: "Decision", warnings: Iterable[str], heading: list[str]) -> str:
    """A decision as Markdown for a build's summary, in which users' text stays text."""

    def listed(lines: Iterable[str]) -> str:
        return "\n".join(f"- {_as_text(line.removeprefix('- '))}" for line in lines)

    blocks = ["## Doubts", listed(decision.doubts_in_words)] if decision.doubts else []
    blocks += [
        f"## {decision.verdict}",
        _as_text(f"{decision.reason} {decision.next_step}"),
        markdown(decision.shown().reset_index().map(_as_text)),
        _as_text(" ".join(decision.terms)),
    ]
    blocks += ["### What to distrust", warned] if (warned := listed(warnings)) else []
    return "\n\n".join([*blocks, "### The data", listed(heading)])


def recomputed_rows(rows: pd.DataFrame) -> str:
    """One of the papers' tables as Markdown, with a line for the rows that have no result of ours."""
    done = rows[rows["ours"] != ""]
    lost = rows[rows["ours"] == ""]
    reasons = " ".join(dict.fromkeys(lost["reason"]))
    parts = [markdown(done)] if len(done) else []
    if len(lost):
        parts.append(f"{plural(len(lost), 'row')} cannot be recomputed. {reasons}")
    return "\n\n".join(parts)
