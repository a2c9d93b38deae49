"""Which test instance found which fault, new or already known: a matrix with a row for each fault found."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.errors import DataError

TICKS = frozenset({"x", "✓", "✔", "○", "●", "*", "y", "yes", "true"})
MARKS = dict.fromkeys([*TICKS, "1", "1.0"], True) | dict.fromkeys(["", "0", "0.0", "-", ".", "n", "no", "false"], False)


def as_matrix(given: Any) -> np.ndarray:
    """Read-only. A fault that nobody found has no row."""
    try:
        cells = np.asarray(given)
    except ValueError:
        raise DataError("Each row of the detections must have a cell for every test instance.") from None
    if cells.ndim != 2:
        raise DataError("The detections must be a matrix: a row for each fault, and a column for each test instance.")
    limits.require_within(cells.size, limits.CELLS, "cells of detections")
    if cells.dtype != bool:
        texts = pd.Series(cells.ravel(), dtype=object).map(lambda x: "" if pd.isna(x) else str(x).strip().casefold())
        marks = texts.map(MARKS).to_numpy().reshape(cells.shape)
        bad = np.argwhere(pd.isna(marks))
        if bad.size:
            row, column = bad[0]
            raise DataError(
                f"Row {row + 1}, column {column + 1} of the detections is {str(cells[row, column])!r}. Mark a "
                "detection with 1, True or X, and keep the faults' names in the index."
            )
        cells = marks.astype(bool)
    matrix = cells[cells.any(axis=1)]
    matrix.flags.writeable = False
    return matrix


def new_faults(matrix: np.ndarray) -> np.ndarray:
    """The number of faults that each instance was the first to find."""
    return np.bincount(matrix.argmax(axis=1), minlength=matrix.shape[1])


def frequencies(matrix: np.ndarray) -> np.ndarray:
    """The faults that were found once, twice and so on, up to once by every instance."""
    return np.bincount(matrix.sum(axis=1), minlength=matrix.shape[1] + 1)[1:]


def require_detections(data: Any, needed_by: str) -> np.ndarray:
    """The matrix of who found which fault, or a DataError if the data has none that can be used."""
    if data.detections is None:
        raise DataError(
            f"{needed_by} needs to know which instance found which fault, with no instances merged; "
            "see FaultCounts.from_detections."
        )
    if data.detections.shape[1] < 2:
        raise DataError("A single test instance cannot show how many faults it missed; at least two are needed.")
    return data.detections
