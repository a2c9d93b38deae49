"""One sheet of an xlsx, xls or ods workbook as a grid."""

import io
import re
import zipfile
from typing import Any

from bayes_srgm import limits
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.readers.grid import Grid
from bayes_srgm.readers.records import cell_text
from bayes_srgm.wording import option

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_STATED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def looks_like_workbook(raw: bytes) -> bool:
    """Whether a file starts as an xlsx, xls or ods workbook does."""
    return raw.startswith((_ZIP, _OLD_EXCEL))


def workbook_grid(raw: bytes, sheet: str | int | None) -> Grid:
    """The grid of one sheet of a workbook."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

    try:
        if raw.startswith(_ZIP):
            _require_room(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        chosen = _choose(book, names, sheet)
        grid = Grid(notes=[f"sheet {chosen.name}"] if len(names) > 1 else [])
        for number, row in enumerate(chosen.to_python(skip_empty_area=False), start=1):
            # A workbook keeps whole numbers as floats.
            grid.add([cell_text(int(x) if isinstance(x, float) and x.is_integer() else x) for x in row], number)
        return grid
    except PasswordError:
        raise DataError("This workbook is password-protected; save it without the password, or as CSV.") from None
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine panics on some damage, and a panic is no Exception
        raise DataError(
            f"This is not a readable xlsx, xls or ods workbook ({error}); save it again, or as CSV."
        ) from None


def _require_room(raw: bytes) -> None:
    """Calamine holds every cell up to the farthest filled one, and ends the process if memory runs out."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_within(unpacked, limits.UNPACKED_WORKBOOK_BYTES, "bytes in the unpacked workbook")
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name)):
            with archive.open(name) as stream:
                stated = _STATED_CORNER.findall(stream.read(5000))
            if not stated or _area(stated) > limits.CELLS:
                area = _area(_FILLED_CELL.findall(archive.read(name)))
                limits.require_within(area, limits.CELLS, "cells in a sheet", "Delete stray cells far from the table.")


def _area(corners: list[tuple[bytes, bytes]]) -> int:
    columns = {letters for letters, _ in corners}
    widths = (sum((code - ord("@")) * 26**place for place, code in enumerate(letters[::-1])) for letters in columns)
    return max(widths, default=0) * max((int(row) for _, row in corners), default=0)


def _choose(book: Any, names: list[str], sheet: str | int | None) -> Any:
    if sheet is None:
        sheets = [book.get_sheet_by_name(name) for name in names]
        filled = [page for page in sheets if page.height]
        if len(filled) > 1:
            listed = ", ".join(page.name for page in filled)
            raise DataError(f"The workbook has several sheets; choose one with {option('sheet')}: {listed}.")
        return (filled or sheets)[0]
    known = {str(number): name for number, name in enumerate(names, start=1)} | {
        name.casefold(): name for name in names
    }
    if str(sheet).casefold() not in known:
        require_known("sheet", sheet, names)
    return book.get_sheet_by_name(known[str(sheet).casefold()])
