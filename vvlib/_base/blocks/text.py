"""Blocks as plain text, for `print` and the terminal."""

from __future__ import annotations

from vvlib._base.blocks import Banner, Block, Blocks, Bullets, Details, Heading, Parts, Table
from vvlib._base.blocks.chart import Chart


def to_text(parts: Parts) -> str:
    """All that a page shows, with each figure's caption in its place."""
    return "\n\n".join(filter(None, map(_text, Blocks(parts))))


def _text(block: Block) -> str:
    match block:
        case Heading():
            return f"{block.text}\n{'-' * len(block.text)}"
        case Banner():
            return f"{block.title}\n{block.text}"
        case Bullets():
            items = enumerate(block.items, 1)
            return "\n".join(f"{f'{i}.' if block.numbered else '-'} {item}" for i, item in items)
        case Table():
            return _table(block)
        case Details():
            return f"{block.summary}\n{to_text(block.blocks)}"
        case Chart():
            return f"[Figure: {block.caption}]"
    return f"{getattr(block, 'lead', '')} {getattr(block, 'text', '')}".strip()


def _table(table: Table) -> str:
    rows = [[" ".join(cell.split()) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(filter(None, [table.caption, *lines]))
