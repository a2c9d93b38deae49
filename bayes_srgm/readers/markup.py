"""The XML exports of Jira, Bugzilla and Redmine, and Jira's HTML table, as a grid. Entities are never expanded."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.readers.grid import Grid, Paging
from bayes_srgm.readers.records import frame_grid
from bayes_srgm.vocabulary.headers import item_role

_BROWSERS_SENTENCE = r"[^<>]{0,200}XML[^<>]{0,200}"
_START = re.compile(rf"(?:{_BROWSERS_SENTENCE}|\s*)<(?:(?i:\?xml|!DOCTYPE|rss|bugzilla|issues|html|table)\b|!--)")


def looks_like_markup(text: str) -> bool:
    """Whether a text is XML or HTML."""
    return _START.match(text) is not None


def markup_grid(text: str) -> Grid:
    """The grid of an XML export, or of the table in an HTML page."""
    text = re.sub(rf"\A\s*(<\?xml[^>]*>)?(?:{_BROWSERS_SENTENCE}(?=<))?", "", text).lstrip()
    if re.search(r"(?i)<html\b|^<table\b", text[:2000]):
        return _html_grid(text)
    return _xml_grid(text)


def _html_grid(text: str) -> Grid:
    """The longest table that has a tracker's headers."""
    from lxml import html

    def shown(cell: Any) -> str:
        return " ".join(cell.text_content().split()) or "".join(cell.xpath(".//img/@alt"))

    page = html.document_fromstring(text.encode(), html.HTMLParser(encoding="utf-8", huge_tree=True))
    tables = [[list(map(shown, row.xpath("th|td"))) for row in table.xpath("tr|*/tr")] for table in page.iter("table")]
    exports = [rows for rows in tables if any(len(set(map(item_role, row)) - {None}) > 1 for row in rows[:5])]
    if not exports:
        raise DataError("This is a web page, perhaps a sign-in page, and not an export; export as CSV, JSON or XML.")
    grid = Grid()
    longest = max(exports, key=len)
    for number, row in enumerate(longest, start=1):
        grid.add(row, number)
    return grid


def _xml_grid(text: str) -> Grid:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text)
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
        values = [(part.get("name") or part.text or part.get("key") or "").strip() for part in (list(child) or [child])]
        fields.setdefault(child.tag, []).extend(filter(None, values))
        if child.tag == "status" and "is_closed" in child.attrib:
            fields["is_closed"] = [child.get("is_closed")]
    return fields
