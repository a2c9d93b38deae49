"""Fault data from the files that people have. What is ambiguous is refused, never guessed."""

from dataclasses import replace
from typing import Unpack

from bayes_srgm.data.faults import Data
from bayes_srgm.data.reading.opening import Source, load_grid, source_name
from bayes_srgm.data.reading.options import Column, ReadArguments, ReadOptions
from bayes_srgm.data.reading.series import read_series
from bayes_srgm.data.reading.table import Table, find_table
from bayes_srgm.data.reading.tracker import creation_column, read_tracker
from bayes_srgm.errors import DataError


def read(source: Source, **options: Unpack[ReadArguments]) -> Data:
    """Read a tracker's export or a table of faults. What could be read in two ways is refused.

    Parameters
    ----------
    source
        A path, "-" for standard input, an open file or a DataFrame.
    **options
        Which columns, rows and dates to take. The manual's page on input describes each.

    Returns
    -------
    FaultCounts or FailureTimes
        Its `about.understood` says what was read and what was left out.

    Examples
    --------
    >>> import io
    >>> srgm.read(io.StringIO("week,bugs\\n1,9\\n2,4\\n")).counts.tolist()
    [9, 4]
    """
    return _interpret(_table(source, options), source_name(source))


def read_groups(source: Source, by: Column, **options: Unpack[ReadArguments]) -> dict[str, Data]:
    """One data set for each value of the column `by`, such as a release or a module.

    Parameters
    ----------
    source
        A path, "-" for standard input, an open file or a DataFrame.
    by
        A header, or a position from 1.
    **options
        As for `read`.

    Returns
    -------
    dict
        The data sets, by that value.
    """
    table = _table(source, options)
    column = table.find(by)
    names = table.texts(column)
    if "" in names:
        raise table.problem(names.index(""), column, "the value is missing, so the row belongs to no group.")
    groups = {}
    for name in dict.fromkeys(names):
        try:
            groups[name] = _interpret(table.keeping([text == name for text in names]), name)
        except DataError as error:
            raise DataError(f"{table.headers[column]} {name}: {error}") from None
    return groups


def _table(source: Source, options: ReadArguments) -> Table:
    chosen = ReadOptions.checked(options)
    return find_table(load_grid(source, chosen), chosen)


def _interpret(table: Table, name: str) -> Data:
    created = creation_column(table)
    data, notes = read_series(table) if created is None else read_tracker(table, created)
    understood = " ".join(f"{data.describe()}: {'; '.join(notes)}.".split())
    data.about = replace(data.about, name=name, understood=understood)
    return data
