"""Find the unit in a column's name, and tell whether two units agree."""

from __future__ import annotations

import re

from vvlib.reading.tables.conversion import Inconvertible, ratio, zeros_differ
from vvlib.reading.tables.unit_names import ALLOWED, AMBIGUOUS, NAME, RISE, is_product, spelled

DASHES = ("-", "–", "—", "−", "--", "---")
NO_UNIT = ("", *DASHES, "1", "no.", "unit", "units", "none", "text", "id", "count", "#")
# A remark may follow square brackets, as in EnergyPlus's `[C](Hourly)`.
_BRACKETED = re.compile(
    r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\](\s*\([^()]*\))?)", re.DOTALL
)
_WIDE = str.maketrans("（）［］", "()[]")
_REMARK = re.compile(
    r"(?i)(?:\b(?:measure\w*|predict\w*|observ\w*|sim|simulat\w*|live|model\w*|test\w*|trial|actual"
    r"|real|exp|experiment\w*|calc\w*|computed|ref|reference|run|rep|mean|avg|average|raw|data"
    r"|new|old|cfd|fea|[a-z])(?![^\W\d_])|[\d\s_#.,])+"
)


def split_unit(header: str) -> tuple[str, str]:
    """
    >>> split_unit("Time (s)"), split_unit("wind")
    (('Time', 's'), ('wind', ''))
    """
    match = _BRACKETED.fullmatch(header.translate(_WIDE)) if len(header) < 300 else None
    # The brackets of W/(m K) and m^(1/2) are part of the unit.
    if match is None or (match[1].endswith(("/", "^", "**", "sqrt")) and _is_listed(header)):
        return header, ""
    if match[4] and not is_unit(match[3]) and is_unit(last := match[4].strip()[1:-1]):
        return header[: match.start(4)], last
    return match[1], (match[2] or match[3] or "").strip()


def is_rise(unit: str) -> bool:
    """Whether it is written as a difference, as in `delta_degC` or `Δ°F`."""
    return bool(RISE.match(unit))


def is_remark(text: str) -> bool:
    """Whether text in brackets says which column this is, as `(measured)` or `(run 2)` does."""
    return bool(_REMARK.fullmatch(text)) and not is_unit(text)


def same_unit(one: str, other: str) -> bool:
    """Whether a number means the same in both. Letter case counts, since mW is not MW.

    >>> same_unit("N/mm2", "MPa"), same_unit("m^3/s", "m³ s-1"), same_unit("K", "°C")
    (True, True, False)
    """
    try:
        return abs(ratio(one, other) - 1) < 1e-12 and not zeros_differ(one, other)
    except Inconvertible:
        return False


def is_unit(text: str) -> bool:
    name, bracketed = split_unit(text)
    return bool(bracketed and not name) or _is_listed(text)


def _is_listed(text: str) -> bool:
    if len(text) >= 30 or not (names := NAME.findall(spelled(text))):
        return False
    listed = all(name in ALLOWED or AMBIGUOUS.fullmatch(name) for name in names)
    return listed and is_product(spelled(text))
