"""Links into a report, which are inert until one of its pages takes them up.

A block is shown in JupyterLab too, where there is no report to lead to. So its links have no
`href`, and those that would add words are hidden.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from html import escape
from urllib.parse import quote

from vvlib._base.blocks.code import code_html

ATTRIBUTE = "data-vv-to"
_INERT = re.compile(f'<a {ATTRIBUTE}="\\w+:([^"#]*)(#[^"]*)?"(?: hidden="")?')


@dataclass(frozen=True)
class Address:
    """A place in the report of the inputs that `stamp` stands for."""

    stamp: str
    file: str
    anchor: str = ""

    def __str__(self) -> str:
        return f"{self.stamp}:{quote(self.file)}" + f"#{self.anchor}" * bool(self.anchor)


class Linked(str):
    """The text of a cell or of a list's item, which leads somewhere on a report's pages."""

    to: Address | None

    def __new__(cls, text: str, to: Address | None = None) -> Linked:
        linked = super().__new__(cls, text)
        linked.to = to
        return linked


def link_html(text: str) -> str:
    """Any text, escaped; as a link if it is `Linked`."""
    if isinstance(text, Linked) and text.to:
        return f'<a {ATTRIBUTE}="{text.to}">{code_html(text)}</a>'
    return code_html(text)


def added_link_html(to: Address, text: str = "", *, title: str = "") -> str:
    """A link that is not there at all outside a report."""
    named = f' title="{escape(title)}"' if title else ""
    return f'<a {ATTRIBUTE}="{to}" hidden=""{named}>{escape(text)}</a>'


def activated(html: str, page: str) -> str:
    """With its links leading from `page`, which is named from the report's folder."""

    def live(inert: re.Match[str]) -> str:
        file, anchor = inert[1], inert[2] or ""
        way = "" if anchor and file == quote(page) else "../" * page.count("/") + file
        return f'<a href="{way}{anchor}"'

    return _INERT.sub(live, html)
