"""The XML exports of Jira, Bugzilla and Redmine as a grid. Entities are never expanded."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from bayes_srgm.data.reading.grid import Grid, Paging
from bayes_srgm.data.reading.records import frame_grid
from bayes_srgm.errors import DataError


def looks_like_xml(text: str) -> bool:
    return bool(
        re.match(r"\s*<(\?xml|!--|!DOCTYPE|rss|bugzilla|issues|html)\b", text, re.I)
    ) or text.lstrip().startswith("<!--")


def xml_grid(text: str) -> Grid:
    from defusedxml import DefusedXmlException, ElementTree

    if re.search(r"<html\b", text[:2000], re.I):
        raise DataError("This is a web page, perhaps a sign-in page, and not an export; export as CSV, JSON or XML.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise DataError("The XML defines entities, which no tracker's export does, so it is not read.") from None
    except ElementTree.ParseError as error:
        raise DataError(f"The XML is broken: {error}.") from None
    items = root.findall("channel/item") or root.findall("bug") or root.findall("issue")
    if not items:
        raise DataError("The XML has no items, bugs or issues, so it is not an export of Jira, Bugzilla or Redmine.")
    stated = root.find("channel/issue")
    total = root.get("total_count", "") if stated is None else stated.get("total", "")
    grid = frame_grid(pd.DataFrame(map(_fields, items), dtype=object))
    return replace(grid, paging=Paging(int(total) if total.isdecimal() else 0))


def _fields(item: Any) -> dict[str, list[str]]:
    """A field that repeats, or wraps others as `labels` does, has several values."""
    fields: dict[str, list[str]] = {}
    for child in item:
        for custom in child.findall("customfield"):
            values = [(value.text or "").strip() for value in custom.iter("customfieldvalue")]
            fields[f"Custom field ({custom.findtext('customfieldname', '')})"] = values
        values = [(part.get("name") or part.text or "").strip() for part in (list(child) or [child])]
        fields.setdefault(child.tag, []).extend(filter(None, values))
    return fields
