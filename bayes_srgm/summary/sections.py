"""Titled sections of sentences or tables, as plain text and as HTML."""

import html
import textwrap

import pandas as pd

from bayes_srgm.wording import printable

type Sections = list[tuple[str, list[str] | pd.DataFrame]]


def sections_as_text(heading: list[str], sections: Sections) -> str:
    blocks = ["\n".join(textwrap.fill(line, 100) for line in heading)]
    for title, body in sections:
        lines = [textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in body]
        blocks.append(
            f"{title}\n" * bool(title) + (body.to_string() if isinstance(body, pd.DataFrame) else "\n".join(lines))
        )
    return printable("\n\n".join(blocks))


def sections_as_html(heading: list[str], sections: Sections) -> str:
    blocks = [f"<p>{'<br>'.join(map(html.escape, heading))}</p>"]
    for title, body in sections:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in body)
        blocks.append(
            f"<h4>{html.escape(title)}</h4>" * bool(title)
            + (body.to_html() if isinstance(body, pd.DataFrame) else f"<ul>{items}</ul>")
        )
    return "".join(blocks)
