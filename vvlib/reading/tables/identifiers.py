"""When two cells name one thing: `1.50` meets `1.5`, unless some column holds them both."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.text import fold

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([ed][+-]?[0-9]{1,3})?")
_LONG = re.compile(r"[+-]?(?=[0-9.]{10})[0-9]*\.[0-9]+(e[+-]?[0-9]{1,2})?")
_TIME_OF_DAY = re.compile(r"0?([0-9]{1,2}):([0-5][0-9])(?::00|(:[0-5][0-9]))?(?: ?([ap])m)?")
_NAMING = re.compile(
    r"(.*[_ ])?(id|run|shot|trial|test|rep|replicate|seed|case|member|block|date|day)"
    r"([_ ]?(no\.?|nr\.?|number|#))?"
)


def _meant(value: float) -> float:
    """The short decimal that a number is, but for the round-off of double or single precision."""
    if not 1e-30 < abs(value) < 1e9 or value.is_integer():
        return value
    if (short := float(f"{value:.9g}")) == float(f"{value:.14g}") and short != value:
        return short
    short = float(f"{value:.6g}")
    digits = len(Decimal(repr(value)).as_tuple().digits)
    printed = float(f"{float(np.float32(short)):.{digits}g}")
    return short if digits >= 9 and printed == value else value


def without_roundoff(values: Floats) -> Floats:
    """Settings as they were meant. A column whose first few hundred are clean is left alone.

    >>> without_roundoff(np.array([0.1 + 0.2, 0.699999988079071, 1 / 3])).tolist()
    [0.3, 0.7, 0.3333333333333333]
    """
    first = pd.unique(values[:5000])[:300]
    if all(_meant(value) == value for value in first[~np.isnan(first)].tolist()):
        return values
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return np.array([_meant(value) for value in distinct.tolist()])[codes]


def spelling(text: str) -> str:
    """A cell as typed, apart from case, spaces and round-off.

    >>> spelling("1.10"), spelling("0.30000000000000004"), spelling("0.100000001")
    ('1.10', '0.3', '0.1')
    """
    if text.isascii() and text.isdigit():
        return text
    text = fold(text)
    if _LONG.fullmatch(text) and (meant := _meant(float(text))) != float(text):
        return repr(meant).removesuffix(".0")
    if clock := _TIME_OF_DAY.fullmatch(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        return f"{hour:02}:{clock[2]}{clock[3] or ''}"
    return text


def identity(text: str) -> str:
    """The form in which two spellings of one value are equal.

    >>> identity("01"), identity("1.0"), identity(" Day ")
    ('1', '1', 'day')
    """
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    text = spelling(text)
    if len(text) < 28 and _PLAIN.fullmatch(text):
        return f"{(Decimal(text.replace(',', '.').replace('d', 'e')) + 0).normalize():f}"
    return text


def twins(cells: Iterable[str]) -> set[str]:
    """The values that the cells spell in more than one way.

    >>> twins(["1.1", "1.2", "1.10", "a", "A"])
    {'1.1'}
    """
    return {value for value, n in Counter(map(identity, {*map(spelling, cells)})).items() if n > 1}


def fractional_twins(cells: Iterable[str]) -> set[str]:
    """Among levels, 1 and 1.0 are one, but 1.1 and 1.10 may be two."""
    return {value for value in twins(cells) if "." in value}


def key(text: str, apart: set[str]) -> str:
    """What a cell is compared by: its value, or its spelling if it is one of the `twins`."""
    value = identity(text)
    return spelling(text) if value in apart else value


def names_rows(name: str) -> bool:
    """Whether a column's name says that it numbers runs, trials or days."""
    return bool(_NAMING.fullmatch(name.casefold()))
