"""Warnings that quote the data."""

from __future__ import annotations

from collections.abc import Collection, Iterable


class Quoting(str):
    """A warning that also has a wording for a report that withholds the rows.

    >>> warning = quoting("Row 3 (", "4.2", ") is skipped.")
    >>> warning, warning.bare
    ('Row 3 (4.2) is skipped.', 'Row 3 ([withheld]) is skipped.')
    """

    bare: str


WITHHELD = "[withheld]"


def quoting(*parts: str) -> Quoting:
    """Every second part is taken from the data."""
    warning = Quoting("".join(parts))
    warning.bare = "".join(WITHHELD if i % 2 else part for i, part in enumerate(parts))
    return warning


def worded(warnings: Iterable[str], withheld: Collection[str]) -> tuple[str, ...]:
    """The warnings as a report may give them."""
    bare = "rows" in withheld
    return tuple(text.bare if bare and isinstance(text, Quoting) else text for text in warnings)
