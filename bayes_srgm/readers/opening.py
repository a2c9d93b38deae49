"""From a path, a stream or a DataFrame to a grid, by content rather than by file name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from pathlib import Path
from typing import IO, Any

import pandas as pd

from bayes_srgm import limits
from bayes_srgm.errors import DataError
from bayes_srgm.readers.grid import Grid
from bayes_srgm.readers.markup import looks_like_markup, markup_grid
from bayes_srgm.readers.options import ReadOptions
from bayes_srgm.readers.records import frame_grid, json_grid, looks_like_json, parquet_grid, snapshot_grid
from bayes_srgm.readers.text import decode, text_grid
from bayes_srgm.readers.workbook import looks_like_workbook, workbook_grid
from bayes_srgm.trackers.snapshot import Snapshot, fetched, is_address

type Source = str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series | Snapshot

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"\xfd7zXZ\x00": lzma.open, rb"BZh\d1AY": bz2.open}
_R_DATA = re.compile(rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]")


def source_name(source: Source) -> str:
    """The name by which data from this source is known."""
    if isinstance(source, Snapshot) or is_address(source):
        return str(getattr(source, "address", source)).split("://")[1].rstrip("/")
    if not isinstance(source, str | os.PathLike):
        return "data"
    return "standard input" if source == "-" else Path(source).name


def load_grid(source: Source, options: ReadOptions) -> Grid:
    """The rows of cells in any source, whose kind is told by its content."""
    if isinstance(source, Snapshot) or is_address(source):
        options.refuse("sheet", "encoding", "separator", because="the data comes from a tracker")
        return snapshot_grid(
            source if isinstance(source, Snapshot) else fetched(str(source), options.tracker, options.query)
        )
    options.refuse("tracker", "query", because="this is no tracker's address")
    if isinstance(source, pd.DataFrame | pd.Series):
        options.refuse("sheet", "encoding", "separator", because="the data is a DataFrame")
        return frame_grid(pd.DataFrame(source))
    raw = _contents(source)
    if isinstance(raw, bytes):
        raw = _unpacked(raw)
        if _R_DATA.match(raw):
            raise DataError("This is a data file of R. Load it there, and save the table with write.csv.")
    if isinstance(raw, bytes) and looks_like_workbook(raw):
        options.refuse("separator", because="this is a workbook")
        return workbook_grid(raw, options.sheet)
    if isinstance(raw, bytes) and raw.startswith(b"PAR1"):
        options.refuse("sheet", "encoding", "separator", because="this is a Parquet file")
        return parquet_grid(raw)
    options.refuse("sheet", because="this is not a workbook")
    text, notes = (raw.lstrip("\ufeff"), []) if isinstance(raw, str) else decode(raw, options.encoding)
    del raw
    if "```" in text[:2000]:
        text = re.sub(r"(?m)^```\w*\s*?$", "", text)  # pasted from Markdown
    uncommented = re.sub(r"\A(\s*(//|#).*)+", lambda comments: "\n" * comments[0].count("\n"), text)
    if looks_like_markup(text) or looks_like_json(uncommented):
        options.refuse("separator", because="this is XML, HTML or JSON")
        grid = markup_grid(text) if looks_like_markup(text) else json_grid(uncommented)
    else:
        grid = text_grid(text, options.separator)
    grid.notes += notes
    return grid


def _unpacked(raw: bytes) -> bytes:
    """The contents of a file that is compressed with gzip, xz or bzip2, or else the file as it is."""
    for start, open_packed in _PACKED.items():
        if re.match(start, raw):
            try:
                with open_packed(io.BytesIO(raw)) as stream:
                    return bytes(_contents(stream))  # type: ignore[arg-type]
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise DataError("This compressed file is truncated or damaged.") from None
    return raw


def _contents(source: Any) -> bytes | str:
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        raw = source.read(limits.FILE_BYTES + 1)
        limits.require_within(len(raw), limits.FILE_BYTES, "bytes of input")
        return raw
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Cannot read a {type(source).__name__}; give a path, an open file or a DataFrame.")
    try:
        path = Path(source).expanduser()
        limits.require_within(path.stat().st_size, limits.FILE_BYTES, "bytes in the file")
        with path.open("rb") as stream:
            return _contents(stream)
    except OSError as error:
        raise DataError(f"Cannot read {source}: {error.strerror}.") from None
