"""Titled sections of sentences or tables, as plain text and as HTML."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import StrEnum
from typing import Self

import pandas as pd

from bayes_srgm.wording import printable

type Body = list[str] | pd.DataFrame
type Sections = Sequence[tuple[str, Body]]


class Topic(StrEnum):
    """What a section is about, where that decides how it is shown. A title is only for the reader."""

    OTHER = "other"
    WARNINGS = "warnings"
    OPEN_BUGS = "open bugs"
    FOUND_AGAIN = "found again"
    FIELD = "field"
    FLOW = "flow"
    DETAIL = "detail"


class Section(tuple[str, Body]):
    """A title with sentences or a table. It unpacks as that pair, and also knows its topic."""

    topic: Topic

    def __new__(cls, title: str, body: Body, topic: Topic = Topic.OTHER) -> Self:
        section = super().__new__(cls, (title, body))
        section.topic = topic
        return section

    def __getnewargs__(self) -> tuple[str, Body]:
        return self[0], self[1]


def topic_of(section: tuple[str, Body]) -> Topic:
    """The topic of a Section, or of a plain pair, which has none."""
    return getattr(section, "topic", Topic.OTHER)


def warnings_section(warnings: list[str]) -> Section:
    """The section of all that speaks against an answer."""
    return Section("What to distrust", warnings, Topic.WARNINGS)


def doubts_section(lines: list[str]) -> Section:
    """The section of the doubts, which comes before the decision."""
    return Section("Doubts", lines, Topic.WARNINGS)


def sections_as_text(heading: list[str], sections: Sections) -> str:
    """A heading and sections as plain text."""
    blocks = ["\n".join(textwrap.fill(line, 100) for line in heading)]
    for title, body in sections:
        lines = [textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in body]
        text = body.to_string() if isinstance(body, pd.DataFrame) else "\n".join(lines)
        blocks.append(f"{title}\n{text}" if title else text)
    return printable("\n\n".join(blocks))


def sections_as_html(heading: list[str], sections: Sections) -> str:
    """A heading and sections as HTML, in which users' text stays text."""
    blocks = [f"<p>{'<br>'.join(map(html.escape, heading))}</p>"]
    for title, body in sections:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in body)
        if title:
            blocks.append(f"<h4>{html.escape(title)}</h4>")
        blocks.append(body.to_html() if isinstance(body, pd.DataFrame) else f"<ul>{items}</ul>")
    return "".join(blocks)


class Shown(ABC):
    """A summary, which prints as text and shows in a notebook."""

    @property
    @abstractmethod
    def heading(self) -> list[str]:
        """The lines that say what the data and the model are."""

    @abstractmethod
    def sections(self, *, brief: bool = False) -> Sections:
        """The titled sections, in reading order. `brief` leaves out how the answers were reached, if that went well."""

    def __repr__(self) -> str:
        return sections_as_text(self.heading, self.sections())

    def _repr_html_(self) -> str:
        return sections_as_html(self.heading, self.sections())
