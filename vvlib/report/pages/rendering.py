"""An executed notebook as the body of a page: its words and outputs, without its code."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Callable, Mapping
from html import escape, unescape
from pathlib import Path
from typing import Any

import nbformat
from nbconvert.exporters import TemplateExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode

from vvlib.report.pages import formulas, outline
from vvlib.report.pages.offline import Offline, is_active

_IMAGES = ["image/svg+xml", "image/png", "image/jpeg", "image/gif", "image/webp"]
_SHOWN = ["text/html", "text/markdown", "text/latex", *_IMAGES, "application/json"]
_VERBATIM = re.compile("<(pre|code|style|script|!--)", re.IGNORECASE)
_BETWEEN_TAGS = re.compile(r"(?<=>)[^<]*\$[^<]*")


class _Markdown(IPythonRenderer):
    """nbconvert's Markdown, with nothing left for a script to finish."""

    def __init__(self, warn: Callable[[str], str]) -> None:
        super().__init__(escape=False, exclude_anchor_links=True)
        self._warn = warn

    def inline_math(self, body: str) -> str:
        return formulas.to_mathml(body, self._warn, block=False)

    def block_math(self, body: str) -> str:
        return formulas.to_mathml(body, self._warn, block=True)

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def block_html(self, html: str) -> str:
        if _VERBATIM.search(html):
            return html
        return _BETWEEN_TAGS.sub(lambda text: formulas.typeset(unescape(text[0]), self._warn), html)

    def block_mermaidjs(self, code: str) -> str:
        return f"<pre>{escape(code)}</pre>" + self._warn("A Mermaid diagram cannot be drawn.")

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """`Offline` embeds it, as it does an image that is written in HTML."""
        alt = unescape(re.sub("<[^>]*>", "", text))
        return f'<img src="{escape(url)}" alt="{escape(alt)}">'


class Renderer:
    """Renders the notebooks of one report. `folder` holds them, and `pages` names their pages."""

    def __init__(
        self,
        folder: Path,
        pages: Mapping[str, str],
        stamp: str = "",
        *,
        allow_outside: bool = False,
    ) -> None:
        self._warnings: list[str] = []
        self._offline = Offline(folder, pages, self._warn, stamp, allow_outside)
        self._exporter = TemplateExporter(
            template_paths=[str(Path(__file__).parent)],
            template_file="notebook.html.j2",
            default_preprocessors=[],
            filters={
                "best_type": _best_type,
                "image_address": _image_address,
                "json": lambda value: json.dumps(value, indent=1, ensure_ascii=False),
                "markdown": MarkdownWithMath(_Markdown(self._warn)).render,
                "offline": self._offline.fit,
                "typeset": lambda text: formulas.typeset(text, self._warn),
                "warn": self._warn,
            },
        )

    def render(self, notebook: NotebookNode) -> tuple[str, list[str]]:
        """The HTML, and a warning of each kind of thing that it could not show."""
        self._warnings.clear()
        arranged = outline.arrange(notebook)
        shown = nbformat.v4.new_notebook(cells=arranged.cells)
        html, _ = self._exporter.from_notebook_node(shown, {"folded": arranged.folded})
        return html, list(dict.fromkeys(self._warnings))

    def _warn(self, warning: str) -> str:
        self._warnings.append(warning)
        return f'<span class="unshown">{escape(warning)}</span>'


def _best_type(data: Mapping[str, Any]) -> str | None:
    """The richest form of an output that a page can show, if it has any besides plain text."""
    types = [kind for kind in _SHOWN if kind in data]
    if len(types) > 1 and types[0] == "text/html" and is_active(data["text/html"]):
        return types[1]
    return next(iter(types), None)


def _image_address(content: str, kind: str) -> str:
    encoded = base64.b64encode(content.encode()).decode() if kind == "image/svg+xml" else content
    return f"data:{kind};base64,{''.join(encoded.split())}"
