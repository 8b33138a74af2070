"""The page and its blocks. Text is escaped unless it is ``Html``, which only this folder makes."""

from __future__ import annotations

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The browser itself refuses scripts and anything from outside the file.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is safe as it is."""


class Section(NamedTuple):
    title: str
    blocks: Sequence[Html]


def escaped(content: object) -> str:
    return content if isinstance(content, Html) else html.escape(str(content))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """
    >>> tag("td", "a<b", class_="n")
    '<td class="n">a&lt;b</td>'
    """
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{pairs}>{''.join(map(escaped, content))}</{name}>")


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def key_figures(figures: Iterable[tuple[str, str]]) -> Html:
    boxes = (tag("div", tag("b", value), tag("span", label)) for label, value in figures)
    return tag("div", *boxes, class_="key")


def facts(rows: Iterable[tuple[str, object]]) -> Html:
    cells = (tag("tr", tag("th", name, scope="row"), tag("td", text)) for name, text in rows)
    return tag("table", tag("tbody", *cells), class_="facts")


def numbered(items: Iterable[object], kind: str) -> Html:
    return tag("ol", *(tag("li", item) for item in items), class_=kind)


def figure(pictures: Sequence[Html], caption: str) -> Html:
    return tag("figure", tag("div", *pictures, class_="pictures"), tag("figcaption", caption))


def png_address(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


def plot(drawn: Figure, description: str) -> Html:
    content = io.BytesIO()
    drawn.savefig(content, format="png", dpi=170)
    address, inches = png_address(content.getvalue()), drawn.get_figwidth()
    return Html(
        f'<img src="{address}" alt="{html.escape(description)}" style="width:{0.8 * inches:.1f}in">'
    )


def document(title: str, subtitle: str, lead: Sequence[Html], sections: Sequence[Section]) -> str:
    sections = [section for section in sections if section.blocks]
    links = [tag("a", s.title, href=f"#s{n}") for n, s in enumerate(sections, 1)]
    body = [
        tag("header", tag("h1", title), tag("p", subtitle)),
        *lead,
        tag("nav", numbered(links, "contents")),
        *(
            tag("section", tag("h2", tag("span", n), s.title), *s.blocks, id=f"s{n}")
            for n, s in enumerate(sections, 1)
        ),
    ]
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    # In a style sheet only numbered escapes are safe for the user's text.
    running = re.sub(r"[^A-Za-z0-9]", lambda m: f"\\{ord(m[0]):06x}", title[:90])
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            tag("title", title),
            f'<style>\n{style}@page {{ @bottom-left {{ content: "{running}"; }} }}\n</style>',
            "</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )
