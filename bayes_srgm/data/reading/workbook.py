"""One sheet of an xlsx workbook as a grid."""

import io
import warnings
import zipfile
from typing import Any

from bayes_srgm import limits
from bayes_srgm.data.reading.grid import Grid
from bayes_srgm.data.reading.records import cell_text
from bayes_srgm.errors import DataError, require_known


def workbook_grid(raw: bytes, sheet: str | int | None) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_within(unpacked, limits.UNPACKED_WORKBOOK_BYTES, "bytes in the unpacked workbook")
        # openpyxl warns of styles and extensions, none of which hold data.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            chosen = _choose({page.title: page for page in book.worksheets}, sheet)
            chosen.reset_dimensions()
            grid = Grid(notes=[f"sheet {chosen.title}"] if len(book.worksheets) > 1 else [])
            for number, row in enumerate(chosen.iter_rows(values_only=True), start=1):
                limits.require_within(number, 2 * limits.ROWS, "rows")
                grid.add([cell_text(value) for value in row], number)
            return grid
    except DataError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise DataError(f"This is not a readable xlsx workbook ({error}); save it again, or as CSV.") from None


def _choose(sheets: dict[str, Any], sheet: str | int | None) -> Any:
    if sheet is None:
        filled = [name for name, page in sheets.items() if any(map(any, page.iter_rows(values_only=True)))]
        if len(filled) > 1:
            raise DataError(f"The workbook has several sheets; choose one with --sheet: {', '.join(filled)}.")
        return sheets[(filled or list(sheets))[0]]
    by_position = {str(number): page for number, page in enumerate(sheets.values(), start=1)}
    known = by_position | {name.casefold(): page for name, page in sheets.items()}
    if str(sheet).casefold() not in known:
        require_known("sheet", sheet, sheets)
    return known[str(sheet).casefold()]
