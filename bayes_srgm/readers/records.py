"""JSON, Parquet and DataFrames as grids."""

import datetime as dt
import io
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.data.calendar import in_units
from bayes_srgm.data.dates import is_date
from bayes_srgm.errors import DataError
from bayes_srgm.readers.grid import LIST_MARK, Grid, Paging
from bayes_srgm.trackers.snapshot import SNAPSHOT_FORMAT, Snapshot, snapshot_of
from bayes_srgm.vocabulary.headers import item_role

_LISTS = ("issues", "bugs", "value", "workItems", "items", "nodes", "data", "records", "results", "edges")
_INSIDE = ("nodes", "edges", "node", "name", "title", "value", "__text__")
_SPACE = re.compile(r"\s*")


def cell_text(value: Any) -> str:
    """The text of a cell that holds any value of JSON or of a DataFrame."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return cell_text(next((value[key] for key in _INSIDE if key in value), "yes"))
    if isinstance(value, list | tuple | np.ndarray):
        return LIST_MARK.join(map(cell_text, value))
    if value is None or pd.isna(value):
        return ""
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The grid of a DataFrame, with its index if that has a name or holds times."""
    limits.require_within(len(frame), limits.ROWS, "rows")
    if frame.index.name not in (None, *frame.columns) or isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        name = frame.index.name or ("date" if isinstance(frame.index, pd.DatetimeIndex) else "time")
        frame = frame.reset_index(names=[name], allow_duplicates=True)
    frame = _without_durations(frame)
    grid = Grid(headed=True)
    grid.rows.append([str(name).strip() for name in frame.columns])
    grid.lines.append(0)
    for number, row in enumerate(frame.itertuples(index=False), start=1):
        cells = [cell_text(value) for value in row]
        # With one column, a missing value is a gap in the data rather than a blank row.
        grid.add(["NaN"] if cells == [""] else cells, number)
    return grid


def parquet_grid(raw: bytes) -> Grid:
    """The grid of a Parquet file."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        limits.require_within(file.metadata.num_rows, limits.ROWS, "rows")
        limits.require_within(file.metadata.num_rows * file.metadata.num_columns, limits.CELLS, "cells")
        return frame_grid(file.read().to_pandas(integer_object_nulls=True))
    except (pa.ArrowException, OSError):
        raise DataError("This Parquet file is truncated or damaged.") from None


def _without_durations(frame: pd.DataFrame) -> pd.DataFrame:
    """As numbers, with their unit in the header."""
    frame, headers = frame.copy(deep=False), list(frame.columns)
    for j, kind in enumerate(frame.dtypes):
        if kind.kind == "m":
            numbers, unit = in_units(
                pd.TimedeltaIndex(frame.iloc[:, j]), "hour" if "effort" in str(headers[j]).casefold() else None
            )
            frame.isetitem(j, numbers)
            headers[j] = f"{headers[j]} ({unit}s)"
    return frame.set_axis(headers, axis=1)


def snapshot_grid(snapshot: Snapshot) -> Grid:
    """The grid of a snapshot, without the fields that this tracker or team never fills."""
    names = list(dict.fromkeys(name for issue in snapshot.issues for name, x in issue.items() if x not in (None, [])))
    names += [name for name in ("resolution", "resolved", "closed") if name not in names and name in snapshot.issues[0]]
    paging = Paging(
        len(snapshot.issues),
        release_dates=snapshot.release_dates,
        fetched_at=snapshot.fetched_at,
        warnings=tuple(snapshot.warnings),
    )
    note = f"fetched from {snapshot.address}{f' with the query {snapshot.query}' if snapshot.query else ''}"
    grid = Grid([names], [0], [note], headed=True, paging=paging)
    for number, issue in enumerate(snapshot.issues, start=1):
        grid.add([cell_text(issue.get(name)) for name in names], number)
    return grid


def looks_like_json(text: str) -> bool:
    """Whether a text starts as JSON does."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{"\d-])', text))


def json_grid(text: str) -> Grid:
    """One document, or several in a row as JSON Lines and paginated exports give them."""
    records: list[Any] = []
    position = 0
    decoder = json.JSONDecoder()
    paging = Paging()
    try:
        while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            if isinstance(document, dict) and SNAPSHOT_FORMAT.key in document:
                return snapshot_grid(snapshot_of(document))
            records += _records(document, paging)
        if all(isinstance(record, dict) for record in records):
            paging.nested = any(isinstance(record.get("fields"), dict) for record in records)
            records = list(map(_flat, records))
            paging.release_dates = _release_dates(records)
            return replace(frame_grid(pd.DataFrame(records, dtype=object)), paging=paging)
        grid = Grid()
        for number, record in enumerate(records, start=1):
            grid.add([cell_text(x) or "NaN" for x in (record if isinstance(record, list) else [record])], number)
        return grid
    except json.JSONDecodeError as error:
        raise DataError(f"The JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except RecursionError:
        raise DataError("The JSON is nested too deeply to be a table.") from None


def _release_dates(records: list[dict[str, Any]]) -> dict[str, str]:
    """Jira repeats them in every issue. A version that is not released has only a planned date."""
    lists = (record.get(name) for record in records for name in ("versions", "fixVersions"))
    versions = (one for own in lists if isinstance(own, list) for one in own if isinstance(one, dict))
    return {
        str(one.get("name")): one["releaseDate"]
        for one in versions
        if one.get("released", True) and is_date(str(one.get("releaseDate")))
    }


def _note_paging(document: dict[str, Any], paging: Paging) -> None:
    totals = [document.get(name) for name in ("total", "total_count", "totalCount", "issueCount", "total_matches")]
    paging.total = max([paging.total, *(total for total in totals if isinstance(total, int))])
    info = document.get("pageInfo")
    more = info.get("hasNextPage") if isinstance(info, dict) else None
    more = not document["isLast"] if "isLast" in document else more
    paging.goes_on |= bool(
        more or any(document.get(name) for name in ("nextPageToken", "continuationToken", "@odata.nextLink"))
    )
    paging.ends |= more is False


def _connection(document: Any) -> dict[str, Any] | None:
    """GraphQL nests its list as deep as the query went, as in data.repository.issues.nodes."""
    if not isinstance(document, dict):
        return None
    if any(isinstance(document.get(name), list) for name in ("nodes", "edges")):
        return document
    found = {name: inner for name, value in document.items() if (inner := _connection(value))}
    return found.get("issues") or next(iter(found.values()), None)


def _is_page(item: Any) -> bool:
    """One of several answers that were saved as a list, rather than a row."""
    if not isinstance(item, dict) or any(item_role(name) == "created" for name in item):
        return False
    return bool(_connection(item.get("data"))) or any(isinstance(item.get(name), list) for name in ("issues", "bugs"))


def _records(document: Any, paging: Paging) -> list[Any]:
    if isinstance(document, list):
        if document and all(map(_is_page, document)):
            return [record for page in document for record in _records(page, paging)]
        paged = document and all(isinstance(p, list) and all(isinstance(r, dict) for r in p) for p in document)
        return [record for page in document for record in page] if paged else document
    if not isinstance(document, dict):
        return [document]
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return [document["columns"], *document["data"]]
    if isinstance(document.get("data"), dict):
        document = _connection(document["data"]) or document
    for name in _LISTS:
        if isinstance(document.get(name), list):
            _note_paging(document, paging)
            return [
                edge.get("node", edge) if name == "edges" and isinstance(edge, dict) else edge
                for edge in document[name]
            ]
    columns = {name: list(v.values()) if isinstance(v, dict) else v for name, v in document.items()}
    if not columns or not all(isinstance(values, list) for values in columns.values()):
        return [document]
    filled = [name for name, values in columns.items() if values]
    if len(filled) == 1 and all(isinstance(record, dict) for record in columns[filled[0]]):
        records = document[filled[0]]
        if isinstance(records, dict):  # each under its name
            return [{"name": name} | record for name, record in records.items()]
        return records
    if len({len(values) for values in columns.values()}) > 1:
        raise DataError(f"The JSON's lists differ in length: {', '.join(columns)}.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """An item's own columns. Jira and Azure DevOps keep them under `fields`, and Perceval under `data`."""
    if "backend_name" in record and isinstance(record.get("data"), dict):
        record = record["data"]
    inner = record.get("fields")
    if isinstance(inner, dict):
        record = {name: value for name, value in record.items() if name != "fields"} | inner
    for name in ("customFields", "custom_fields"):  # YouTrack and Redmine list them as names with values
        listed = record.get(name)
        if isinstance(listed, list) and all(isinstance(one, dict) and "name" in one for one in listed):
            custom = {str(one["name"]): one.get("value") for one in listed}
            record = {key: value for key, value in record.items() if key != name}
            record |= {key: value for key, value in custom.items() if key not in record}
    links = record.get("_links")
    if isinstance(links, dict):  # GitLab
        record = record | {"closed_as_duplicate_of": links.get("closed_as_duplicate_of")}
    status = record.get("status")
    if isinstance(status, dict):
        category = status.get("statusCategory")
        if isinstance(category, dict):  # Jira, whose keys are the same in any language
            record = record | {"statusCategory": category.get("key") or category.get("name")}
        if "is_closed" in status:  # Redmine
            record = record | {"is_closed": status["is_closed"]}
    return record
