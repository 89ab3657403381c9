"""Self-contained HTML pages. They run no script and load nothing."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from markdown_it import MarkdownIt

from vvlib import __version__
from vvlib.views.blocks import STYLE

_STYLE = files("vvlib.report").joinpath("page.css").read_text(encoding="utf-8")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_IDLE = re.compile('<p class="vv-note">(Does not apply.*?)</p>')
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")


@dataclass(frozen=True)
class Frame:
    """What every page of one report has around its content."""

    program: str
    fingerprint: str
    tabs: Mapping[str, str]
    """Each page's title, by its file."""
    marking: str | None = None
    notice: str = ""

    def page(self, file: str, title: str, body: str) -> bytes:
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


def links(entries: Sequence[tuple[str, str, str]]) -> str:
    """A list of pages, each as its address, its title and what it holds."""
    items = (
        f'<li><a href="{quote(to)}">{escape(title)}</a>{": " if about else ""}{escape(about)}</li>'
        for to, title, about in entries
    )
    return f'<ul class="links">{"".join(items)}</ul>'


def opening(notebook: Any, name: str) -> tuple[str, str]:
    """A notebook's title, and the question that follows it."""
    text = next((cell.source for cell in notebook.cells if cell.cell_type == "markdown"), "")
    found = re.match(r"#\s+(.+)\n*([^\n]*\?)?", text)
    return (found[1].strip(), found[2] or "") if found else (name, "")


def body(notebook: Any) -> str:
    """A notebook's words and outputs, without its code or its widgets."""
    sections: list[tuple[str, list[str]]] = [("", [])]
    for cell in notebook.cells:
        if {"widget", "setup"} & set(cell.metadata.get("tags", ())):
            continue
        if cell.cell_type == "markdown":
            sections.append((_MARKDOWN.render(cell.source), []))
        sections[-1][1].extend(html for out in cell.get("outputs", ()) for html in _output(out))
    return "\n".join(_section(words, "\n".join(outputs)) for words, outputs in sections)


def _section(words: str, outputs: str) -> str:
    """A section that does not apply shrinks to its question and the reason."""
    question, reasons = re.match("<h2>(.*)</h2>", words), _IDLE.findall(outputs)
    if question and reasons and not re.sub("</?div[^>]*>", "", _IDLE.sub("", outputs)).strip():
        return (
            f'<p class="idle"><strong>{question[1]}</strong> {" ".join(dict.fromkeys(reasons))}</p>'
        )
    return words + outputs


def _output(output: Any) -> Iterator[str]:
    data = output.get("data", {})
    alt = escape(data.get("text/plain", "figure"))
    if output.output_type == "stream" and output.name == "stdout":
        yield f"<pre>{escape(output.text)}</pre>"
    elif "text/html" in data:
        yield data["text/html"]
    elif "image/svg+xml" in data:
        encoded = base64.b64encode(data["image/svg+xml"].encode()).decode()
        yield f'<img alt="{alt}" src="data:image/svg+xml;base64,{encoded}">'
    elif kind := next((kind for kind in ("image/png", "image/jpeg") if kind in data), None):
        yield f'<img alt="{alt}" src="data:{kind};base64,{escape(data[kind])}">'
    elif "text/markdown" in data:
        yield _MARKDOWN.render(data["text/markdown"])
    elif "text/plain" in data:
        yield f"<pre>{alt}</pre>"
