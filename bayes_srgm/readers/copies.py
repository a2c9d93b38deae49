"""Rows that share an id. They are copies of one bug only if they agree."""

import numpy as np
import pandas as pd

from bayes_srgm.doubts import Doubt
from bayes_srgm.readers.table import Table
from bayes_srgm.wording import listing, plain


def id_columns(table: Table) -> list[int]:
    """The columns by which a bug is known. A key changes when its issue moves to another project, but an id stays."""
    ids = table.well_filled(table.columns("id"))
    return [column for column in ids if plain(table.headers[column]).split()[-1:] == ["id"]] or ids


def without_older_copies(table: Table, created: pd.DatetimeIndex) -> tuple[Table, pd.DatetimeIndex]:
    """The rows and their dates, with only the latest copy of each bug: the one updated last, or else listed last.

    Copies have one id and one time of creation. They have one title too, unless one was updated after the other.
    """
    ids = [" ".join(own) for own in table.values(id_columns(table))]
    rows = pd.DataFrame({"id": ids, "created": created})
    rows = rows[(rows["id"] != "") & rows.duplicated(keep=False)]
    if rows.empty:
        return table, created
    shared = table.keeping(np.isin(np.arange(len(ids)), rows.index))
    updates = [shared.readable_moments(column) for column in table.columns("updated") if table.holds_dates(column)]
    rows = rows.assign(
        updated=pd.DataFrame(dict(enumerate([rows["created"].array, *updates]))).max(axis=1).array,
        title=[plain(" ".join(own)) for own in shared.values(table.columns("summary"))],
        severity=[plain(" ".join(own)) for own in shared.values(table.columns("severity", "priority"))],
    )
    bug = ["id", "created"]
    is_outdated = rows["updated"] < rows.groupby(bug, dropna=False)["updated"].transform("max")
    latest = rows[~is_outdated]
    kept = latest.drop_duplicates([*bug, "title"], keep="last")
    stays = ~np.isin(np.arange(len(ids)), rows.index.difference(kept.index))
    table = table.keeping(stays, "listed twice")
    reused = kept.loc[kept.duplicated(bug), "id"].unique().tolist()
    if reused:
        table = table.noting(f"counted each row of {listing(reused, 5)}, which share an id but not a title")
    versions = latest.drop_duplicates([*bug, "title", "severity"])
    at_odds = versions.loc[versions.duplicated([*bug, "title"]), "id"].unique().tolist()
    if at_odds:
        seen = (
            f"The rows of {listing(at_odds, 5)} share an id but not a severity, and nothing shows which is newer. Only "
            "the last of each is counted."
        )
        table = table.warning(Doubt("repeated-id", seen, "Give each bug an id of its own, or delete its older rows."))
    return table, created[stays]
