"""The analyst's Markdown as plain blocks. Its HTML and images are shown, never run or loaded."""

from __future__ import annotations

import re
from collections.abc import Iterator

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from vvlib._base.blocks import Block, Blocks, Bullets, Heading, Table, Text

# These would swallow the signs in "> 5 m/s", a path's backslashes, or a line such as "[1]: dry".
_AS_TYPED = ["image", "entity", "blockquote", "escape", "reference"]
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable(_AS_TYPED)


def _inside_a_word(node: SyntaxTreeNode) -> bool:
    """Then its marks are no emphasis, but signs: those of 5*3*2, or of a file's name."""
    before, after = (
        one.content if one and one.type == "text" else ""
        for one in (node.previous_sibling, node.next_sibling)
    )
    return bool(re.search(r"[\w)\]%°/\\]$", before) or re.match(r"[.(]?\w", after))


def _text(node: SyntaxTreeNode) -> str:
    if node.type in ("softbreak", "hardbreak"):
        return " "
    if not node.children:
        return node.content
    inline = node.type in ("inline", "em", "strong", "link")
    text = ("" if inline else " ").join(map(_text, node.children))
    if node.type in ("em", "strong") and _inside_a_word(node):
        return f"{node.markup}{text}{node.markup}"
    address = node.attrs.get("href", text) if node.type == "link" else text
    return text if address == text else f"{text} ({address})"


def _blocks(node: SyntaxTreeNode, caption: str) -> Iterator[Block]:
    if node.type == "heading":
        yield Heading(_text(node), 4)
    elif node.type == "bullet_list":
        yield Bullets([_text(item) for item in node.children])
    elif node.type == "ordered_list":
        yield from (
            Text(_text(item), f"{n}.")
            for n, item in enumerate(node.children, int(node.attrs.get("start", 1)))
        )
    elif node.type == "table":
        head, *rows = (
            [_text(cell) for cell in row.children]
            for part in node.children
            for row in part.children
        )
        yield Table(head, rows, caption)
    elif text := _text(node).strip():
        yield Text(text)


def prose(markdown: str, caption: str) -> Blocks:
    return Blocks(
        block
        for node in SyntaxTreeNode(_MARKDOWN.parse(markdown)).children
        for block in _blocks(node, caption)
    )
