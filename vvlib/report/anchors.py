"""Anchors on a page's headings, and its contents."""

from __future__ import annotations

import re
from html import escape, unescape
from urllib.parse import quote

_HEADING = re.compile(r'<(h[23])(?: id="([^"]*)")?>(.*?)</\1>', re.DOTALL)
_TAG = re.compile("<[^>]*>")
_FEWEST_LISTED = 2


def with_anchors(body: str, *, contents: bool) -> str:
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
