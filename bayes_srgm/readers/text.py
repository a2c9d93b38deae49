"""Text files: their encoding, and delimited or whitespace-separated rows."""

import codecs
import csv
import io
import json
import re
from collections import Counter
from itertools import chain
from typing import Any

import charset_normalizer

from bayes_srgm import limits
from bayes_srgm.data.cells import is_number
from bayes_srgm.errors import DataError
from bayes_srgm.readers.grid import Grid
from bayes_srgm.readers.records import looks_like_json
from bayes_srgm.vocabulary.headers import GAPS, described_column, item_role, series_role, unit_of
from bayes_srgm.wording import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp1251", "cp1250")
_SAMPLE_ROWS = 300
_SEPARATORS = "\t;|,"
_LEGEND_ENTRY = re.compile(r"(?im)^[ \t#%*]*col(?:umn|\.)? ?(\d+) *[:=)-] *(\S.*)$")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    notes = []
    encoding = encoding or _evident_encoding(raw)
    if encoding is None:
        matches = charset_normalizer.from_bytes(raw[:200_000])
        candidates = [name for match in matches if match.chaos < 0.1 for name in match.could_be_from_charset]
        likeliest = "cp1252" if "cp1252" in candidates or not candidates else candidates[0]
        encoding = max(dict.fromkeys([likeliest, *candidates[:5], *_CODE_PAGES]), key=lambda name: _sense(raw, name))
        notes.append(f"text taken as {encoding} ({option('encoding')} changes that)")
    try:
        text = raw.decode(encoding, errors="replace" if notes else "strict")
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}.") from None
    except UnicodeError as error:
        raise DataError(
            f"The file is not valid {encoding} ({error}); name its encoding with {option('encoding')}."
        ) from None
    if "\0" in text and text.rstrip("\0").count("\0") > 1 + len(text) / 500:
        raise DataError("This is not a text file, a workbook or a Parquet file; export it as CSV.")
    return text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a"), notes


def _sense(raw: bytes, encoding: str) -> tuple[bool, int]:
    """Whether the text's JSON parses, and how many known headers it has. A few words are too few for statistics."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw[:200_000])
        if looks_like_json(text) and len(raw) <= 200_000:
            json.JSONDecoder().raw_decode(text.lstrip())
    except (ValueError, RecursionError):
        return False, 0
    phrases = {phrase for phrase in re.split(r'[\n\t,;|"]', text[:2000]) if len(phrase) < 50}
    return True, sum(bool(item_role(phrase) or series_role(phrase)) for phrase in phrases)


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def text_grid(text: str, separator: str | None = None) -> Grid:
    """The grid of a text file, whose separator is found if none is given."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=(.)"?\n', text)
    if separator and not declared:
        return _delimited(text, separator)
    legend = _legend(text)
    if legend:
        return legend
    if declared:
        return _delimited("\n" + text[declared.end() :], separator or declared[1])
    sample = [line for line in text[:500_000].split("\n")[:_SAMPLE_ROWS] if line.strip()]
    votes = {delimiter: _regular_rows(text[:500_000], delimiter) for delimiter in _SEPARATORS}
    delimiter = max(votes, key=lambda name: votes[name])
    numeric = [len(words) for line in sample if all(map(is_number, words := line.split()))]
    spaced = sum(width > 1 for width in numeric)
    if spaced and (spaced > votes[delimiter] or (spaced == votes[delimiter] and delimiter == ",")):
        return _spaced(text)
    # One column with decimal commas: its header has no comma.
    commas_in_text = any("," in line for line in sample if not is_number(line.strip()))
    decimal_commas = delimiter == "," and len(sample) > len(numeric) and not commas_in_text
    single = not votes[delimiter] or decimal_commas or len(numeric) - spaced > 2 * votes[delimiter]
    return _delimited(text, "\x1f" if single else delimiter)


def _reader(text: str, delimiter: str) -> Any:
    csv.field_size_limit(limits.FILE_BYTES)
    # In pieces, since a StringIO takes four bytes for each character.
    pieces = (io.StringIO(piece[0]) for piece in re.finditer(r"(?s).{1,1000000}[^\n]*\n?", text))
    return csv.reader(chain.from_iterable(pieces), delimiter=delimiter, skipinitialspace=True)


def _regular_rows(text: str, delimiter: str) -> int:
    """The lines that fall in rows of the commonest width. Under the right separator, quoted text is one cell."""
    reader = _reader(text, delimiter)
    lines = Counter[int]()
    before = 0
    for row in reader:
        # Under the wrong one, a quotation mark that should open a cell is left inside another.
        if len(row) > 1 and not any(
            f'{other}"' in cell and cell.count('"') % 2 for cell in row for other in _SEPARATORS
        ):
            lines[len(row)] += reader.line_num - before
        before = reader.line_num
        if before >= _SAMPLE_ROWS:
            break
    return max(lines.values(), default=0)


def _delimited(text: str, delimiter: str) -> Grid:
    grid = Grid(delimiter=delimiter)
    for number, cells in enumerate(_reader(text, delimiter), start=1):
        grid.add(cells, number)
    # A quote that is never closed swallows every later row without a word from the csv module.
    if grid.rows and "\n" in grid.rows[-1][-1] and text.count('"') % 2:
        raise DataError(f"Row {grid.lines[-1]} opens a quotation mark that is never closed.")
    return grid


def _legend(text: str) -> Grid | None:
    """Lines such as "Column 1: Failure Number" above bare numbers, as the classic .DAT files have."""
    entries = list(_LEGEND_ENTRY.finditer(text[:20_000]))
    if not entries or [int(entry[1]) for entry in entries] != list(range(1, len(entries) + 1)):
        return None
    lines = text.split("\n")
    last = text.count("\n", 0, entries[-1].end())
    rows = [(number, line.split()) for number, line in enumerate(lines[last + 1 :], start=last + 2)]
    first = next((i for i, (_, words) in enumerate(rows) if words and all(map(is_number, words))), None)
    if first is None:
        return None
    preamble = " ".join(lines[: rows[first][0] - 1])
    unit = re.search(r"(?i)\b(?:in|unit:?|units:?) (?:CPU )?(seconds|minutes|hours|days|weeks|months)\b", preamble)
    headers = []
    for name in (entry[2].strip() for entry in entries):
        # "Time to failure" is a gap if the text above says so.
        gap = series_role(name) == "failure_times" and described_column(preamble) == GAPS
        if gap and not any(series_role(other[2]) == "gaps" for other in entries):
            name = GAPS
        timed = series_role(name) in ("time", "gaps", "failure_times", "lengths") and unit_of(name) in ("", "interval")
        headers.append(f"{name} ({unit[1]})" if unit and timed else name)
    blocks = max(1, len(rows[first][1]) // len(headers))
    grid = Grid(headed=True, delimiter=" ", notes=["the legend above the table names its columns"])
    grid.add(headers * blocks, last + 1)
    for number, words in rows[first:]:
        grid.add(words if not words or is_number(words[0]) else [" ".join(words)], number)
    return grid


def _spaced(text: str) -> Grid:
    """Prose, then a header of up to three lines, then columns of numbers."""
    lines = text.expandtabs().split("\n")
    limits.require_within(len(lines), 2 * limits.ROWS, "lines")
    widths = [len(words) if all(map(is_number, words := line.split())) else 0 for line in lines]
    width = Counter(w for w in widths if w > 1).most_common(1)[0][0]
    first = widths.index(width)
    # Damaged first rows belong to the table, where they are reported, not to the preamble.
    while (
        first
        and (words := lines[first - 1].split())
        and (len(words) <= width or widths[first - 1])
        and is_number(words[0])
    ):
        first -= 1
    # In a table wrapped into blocks, the full rows can be the fewer.
    width = max(w for w in widths[first:] if not w % width) if widths[first] > width else width
    above = [n for n in range(first) if re.search(r"\w", lines[n])]
    header, used = _header([lines[n] for n in above], lines[widths.index(width)])
    grid = Grid(headed=bool(header), delimiter=" ")
    if header:
        grid.add(header, above[-1] + 1)
    if len(above) > used:
        grid.preamble = " ".join(lines[:first])
        grid.notes.append("left out the text above the table")
    for number in range(first, len(lines)):
        words = lines[number].split()
        prose = len(words) > 1 and not any(map(is_number, words[:2]))
        grid.add([lines[number]] if prose else words, number + 1)
    return grid


def _header(above: list[str], first_row: str) -> tuple[list[str], int]:
    centres = [sum(word.span()) / 2 for word in re.finditer(r"\S+", first_row)]
    columns = [""] * len(centres)
    used = 0
    for line in above[:-4:-1]:
        phrases = list(_PHRASE.finditer(line))
        if len(phrases) < 2 and not (used == 0 and line.startswith("  ") and len(above) > 1):
            break
        for j, phrase in enumerate(phrases):
            middle = sum(phrase.span()) / 2
            nearest = min(range(len(centres)), key=lambda k: abs(centres[k] - middle))
            place = j if len(phrases) == len(centres) else nearest
            columns[place] = f"{phrase[0]} {columns[place]}".strip()
        used += 1
    if all(columns):
        return columns, used
    words = re.findall(r'"[^"]*"|\S+', above[-1].lstrip("#% ")) if above else []
    if len(words) == len(centres):
        return ([word.strip('"') for word in words], 1)
    return ([], 0)
