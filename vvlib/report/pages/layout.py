"""Self-contained HTML pages. They run no script and load nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape, unescape
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from vvlib import __version__
from vvlib._base.blocks import STYLE
from vvlib._base.blocks.links import activated
from vvlib.reading.files import Files

_STYLE = files("vvlib.report.pages").joinpath("page.css").read_text(encoding="utf-8")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_HEADING = re.compile(r'<(h[23])(?: id="([^"]*)")?>(.*?)</\1>', re.DOTALL)
_TAG = re.compile("<[^>]*>")
_FEWEST_LISTED = 2

Link = tuple[str, str, str]
"""A page's address, its title and what it holds."""


@dataclass(frozen=True)
class Frame:
    """What every page of one report has around its content."""

    program: str
    fingerprint: str
    tabs: Mapping[str, str]
    """Each page's title, by its file."""
    marking: str | None = None
    notice: str = ""

    def page(self, file: str, title: str, body: str, *, contents: bool = False) -> bytes:
        body = _with_anchors(body, contents=contents)
        if self.tabs:
            body = activated(body, file)
        up = "../" * file.count("/")
        tabs = "".join(
            f'<a href="{up}{quote(to)}"{" aria-current=page" * (to == file)}>{escape(name)}</a>'
            for to, name in self.tabs.items()
        )
        marking = f'<div class="marking">{escape(self.marking)}</div>' if self.marking else ""
        stamp = f"Fingerprint <code>{self.fingerprint}</code> · " if self.fingerprint else ""
        notice = f" · {escape(self.notice)}" if self.notice else ""
        whole = title if title == self.program else f"{title} · {self.program}"
        # A table's head and foot are what a browser repeats on every printed page.
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(whole)}</title><style>{_STYLE}{STYLE}</style></head><body>"
            f'<table class="sheet" role="presentation"><thead><tr><td>{marking}'
            f"{f'<nav><div>{tabs}</div></nav>' if tabs else ''}</td></tr></thead>\n"
            f"<tbody><tr><td><main>{body}</main></td></tr></tbody>\n"
            f"<tfoot><tr><td><footer>{escape(self.program)} · {stamp}vvlib {__version__}{notice}"
            f"</footer>{marking}</td></tr></tfoot></table></body></html>\n"
        ).encode("utf-8", "replace")


@dataclass(frozen=True)
class Core:
    """The files that are made before any notebook runs, and what the rest of a report needs."""

    files: Mapping[str, bytes]
    frame: Frame
    origin: Mapping[str, Any]
    inputs: Files


def kicker(program: str) -> str:
    return f'<p class="program">{escape(program)}</p>'


def links(entries: Sequence[Link]) -> str:
    items = (
        f'<li><a href="{quote(to)}">{escape(title)}</a>{": " if about else ""}{escape(about)}</li>'
        for to, title, about in entries
    )
    return f'<ul class="links">{"".join(items)}</ul>'


def _with_anchors(body: str, *, contents: bool) -> str:
    """Headings are named as JupyterLab names them, so that a notebook's own links still lead."""
    taken: set[str] = set()
    sections: list[tuple[str, str]] = []

    def anchored(heading: re.Match[str]) -> str:
        tag, stated, inside = heading.groups()
        title = unescape(_TAG.sub("", inside)).strip()
        anchor = base = unescape(stated) if stated else re.sub(r"\s", "-", title) or "section"
        repeat = 1
        while anchor in taken:
            repeat += 1
            anchor = f"{base}-{repeat}"
        taken.add(anchor)
        if tag == "h2":
            sections.append((anchor, title))
        own = f'<a class="anchor" href="#{quote(anchor)}" aria-label="Link to this heading"></a>'
        return f'<{tag} id="{escape(anchor)}">{inside}{own}</{tag}>'

    body = _HEADING.sub(anchored, body)
    if not contents or len(sections) < _FEWEST_LISTED:
        return body
    items = "".join(f'<li><a href="#{quote(to)}">{escape(text)}</a></li>' for to, text in sections)
    first = f'<h2 id="{escape(sections[0][0])}">'
    listed = (
        f'<div class="contents" role="navigation"><strong>Contents</strong><ul>{items}</ul></div>'
    )
    return body.replace(first, listed + first, 1)
