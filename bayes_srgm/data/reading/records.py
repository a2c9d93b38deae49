"""JSON and DataFrames as grids."""

import datetime as dt
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.data.reading.grid import Grid
from bayes_srgm.errors import DataError

_LISTS = ("issues", "bugs", "value", "workItems", "items", "nodes", "data", "records", "results")
_SPACE = re.compile(r"\s*")


def cell_text(value: Any) -> str:
    if isinstance(value, dict):
        return cell_text(value["nodes"] if "nodes" in value else value.get("name", value.get("title", "yes")))
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(cell_text, value))
    if value is None or pd.isna(value):
        return ""
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def frame_grid(frame: pd.DataFrame) -> Grid:
    limits.require_within(len(frame), limits.ROWS, "rows")
    if frame.index.name not in (None, *frame.columns) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=[frame.index.name or "date"], allow_duplicates=True)
    grid = Grid(headed=True)
    grid.rows.append([str(name).strip() for name in frame.columns])
    grid.lines.append(0)
    for number, row in enumerate(frame.itertuples(index=False), start=1):
        cells = [cell_text(value) for value in row]
        # With one column, a missing value is a gap in the data rather than a blank row.
        grid.add(["NaN"] if cells == [""] else cells, number)
    return grid


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{"\d-])', text))


def json_grid(text: str) -> Grid:
    """One document, or several in a row as JSON Lines and paginated exports give them."""
    records: list[Any] = []
    position, decoder = 0, json.JSONDecoder()
    try:
        while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            records += _records(document)
        if all(isinstance(record, dict) for record in records):
            return frame_grid(pd.DataFrame([_flat(record) for record in records], dtype=object))
        grid = Grid()
        for number, record in enumerate(records, start=1):
            grid.add([cell_text(x) or "NaN" for x in (record if isinstance(record, list) else [record])], number)
        return grid
    except json.JSONDecodeError as error:
        raise DataError(f"The JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except RecursionError:
        raise DataError("The JSON is nested too deeply to be a table.") from None


def _records(document: Any) -> list[Any]:
    if isinstance(document, list):
        paged = document and all(isinstance(p, list) and all(isinstance(r, dict) for r in p) for p in document)
        return [record for page in document for record in page] if paged else document
    if not isinstance(document, dict):
        return [document]
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return [document["columns"], *document["data"]]
    for name in _LISTS:
        if isinstance(document.get(name), list):
            return document[name]
    columns = {name: list(v.values()) if isinstance(v, dict) else v for name, v in document.items()}
    if not columns or not all(isinstance(values, list) for values in columns.values()):
        return [document]
    if len(columns) == 1 and all(isinstance(record, dict) for record in next(iter(columns.values()))):
        return next(iter(columns.values()))
    if len({len(values) for values in columns.values()}) > 1:
        raise DataError(f"The JSON's lists differ in length: {', '.join(columns)}.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Jira and Azure DevOps keep an item's own columns under `fields`."""
    inner = record.get("fields")
    return {k: v for k, v in record.items() if k != "fields"} | inner if isinstance(inner, dict) else record
