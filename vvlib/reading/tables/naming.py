"""Names for columns that have no row of names above them, and the keys that supply them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from vvlib._base.errors import InputError
from vvlib._base.phrases import shorten
from vvlib.reading.tables.numbers import looks_numeric
from vvlib.reading.tables.offers import Offer
from vvlib.spec.keys.source import Source

_VARIABLES = re.compile(
    r'^[ \t]*variables[ \t]*=\s*(.*(?:\n[ \t]*".*)*)\s*(?:^[ \t]*(?:#|title|\w*aux).*\s*)*'
    r"^[ \t]*(?:zone\b|[-+.]*\d)",
    re.IGNORECASE | re.MULTILINE,
)
_BY_VARIABLE = re.compile(r"\b(?:f|datapacking)\s*=\s*(?:fe)?block\b", re.IGNORECASE)
_ELEMENTS = re.compile(r"\b(?:f|zonetype)\s*=\s*fe", re.IGNORECASE)
_COMPONENTS = {3: "x y z", 6: "xx xy xz yy yz zz", 9: "xx xy xz yx yy yz zx zy zz"}


def declared_names(opening: str, label: str, source: Source) -> tuple[str, ...]:
    """The names that a line such as Tecplot's `VARIABLES = "x", "y"` lists."""
    listed = _VARIABLES.search("\n".join(opening[:200_000].splitlines()))
    if not listed or source.header_row:
        return ()
    if _BY_VARIABLE.search(opening):
        raise InputError(f"{label} lists one variable after another. Export it in point format.")
    if _ELEMENTS.search(opening) and not source.last_row:
        raise InputError(
            f"{label} lists a mesh's elements under its points. "
            "State the last point's row as `last_row` beside the file's name."
        )
    names = re.findall(r""""([^"]*)"|'([^']*)'|([^\s,]+)""", listed[1])
    return tuple("".join(forms) for forms in names)


def columns_offer(
    cause: str, rows: Mapping[int, Sequence[str]], names: Sequence[str], separator: str | None
) -> Offer:
    """The error for names that are missing or do not fit. `rows` are keyed by their numbers."""
    width = Counter(map(len, reversed(list(rows.values())))).most_common(1)[0][0]
    fitting = [number for number, row in rows.items() if len(row) == width]
    first = next((n for n in fitting if any(map(looks_numeric, rows[n]))), fitting[0])
    columns = [f"column{j + 1}" for j in range(width)]
    each, left = divmod(width - 1, max(len(names) - 1, 1))
    if len(names) > 1 and not left and each in _COMPONENTS and separator == " ":
        columns = [names[0], *(f"{n}_{c}" for n in names[1:] for c in _COMPONENTS[each].split())]
    keys: dict[str, Any] = {"columns": columns, "first_row": first}
    keys |= {} if separator is None else {"separator": separator}
    cells = shorten(" | ".join(cell.strip() for cell in rows[first]), 100)
    advice = (
        f"If row {first} ({cells}) begins the data, paste this in place of the file's name, and "
        "give each column the name that the program uses"
    )
    return Offer(cause, advice, keys)
