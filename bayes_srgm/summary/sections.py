"""Titled sections of sentences or tables, as plain text and as HTML."""

import html
import textwrap
from abc import ABC, abstractmethod

import pandas as pd

from bayes_srgm.wording import printable

type Sections = list[tuple[str, list[str] | pd.DataFrame]]


def sections_as_text(heading: list[str], sections: Sections) -> str:
    blocks = ["\n".join(textwrap.fill(line, 100) for line in heading)]
    for title, body in sections:
        lines = [textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in body]
        text = body.to_string() if isinstance(body, pd.DataFrame) else "\n".join(lines)
        blocks.append(f"{title}\n{text}" if title else text)
    return printable("\n\n".join(blocks))


def sections_as_html(heading: list[str], sections: Sections) -> str:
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
    def heading(self) -> list[str]: ...

    @abstractmethod
    def sections(self) -> Sections: ...

    def __repr__(self) -> str:
        return sections_as_text(self.heading, self.sections())

    def _repr_html_(self) -> str:
        return sections_as_html(self.heading, self.sections())
