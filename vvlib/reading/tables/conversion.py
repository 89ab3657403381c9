"""Relate units that are spelled differently, through pint."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vvlib.reading.tables.units import is_unit, same_unit, terms

_DEGREES = {"°C": "degC", "°F": "degF", "K": "kelvin", "°R": "degR"}
_PINT_NAMES = {"°": "degree", "%": "percent", "kn": "knot", "NM": "nautical_mile", "Nm": "joule"}
# Each has several meanings in use, of which pint would take one without a word.
_AMBIGUOUS = re.compile(r"mils?|tons?|gal(lon)?s?|mpg|gpm|pts?|dB.*|decibels?")
_BESIDE_NANOMETRES = ("μm", "mm", "Å", "nanometer", "nanometre")


class Inconvertible(Exception):
    """The message says why one unit cannot be turned into another."""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _named(name: str) -> Any:
    """One word as a unit of pint's, or None. Users' text never reaches pint as an expression."""
    import pint

    if name in _DEGREES:
        name = f"delta_{_DEGREES[name]}" if name in ("°C", "°F") else _DEGREES[name]
    name = _PINT_NAMES.get(name, name)
    if not re.fullmatch(r"[^\W\d]\w{0,29}", name):
        return None
    try:
        return _registry().Unit(_registry().get_name(name))
    except pint.PintError:
        return None


def _parsed(unit: str, g: str) -> Any:
    """Degrees are taken as differences here."""
    product = _registry().dimensionless
    for name, power in terms(unit):
        if _AMBIGUOUS.fullmatch(name):
            raise Inconvertible(f"{name} has more than one meaning")
        if (named := _named(g if name == "g" else name)) is None:
            raise Inconvertible(f"{unit} is not a known unit")
        product *= named**power
    return product


def ratio(unit: str, target: str) -> float:
    """How many of `target` make one `unit`.

    >>> round(ratio("kts", "km/h"), 6), ratio("g", "m/s²")
    (1.852, 9.80665)
    """
    names = {name for text in (unit, target) for name, _ in terms(text)}
    if "nm" in names and names.isdisjoint(_BESIDE_NANOMETRES):
        raise Inconvertible("nm could be nanometres or nautical miles (nmi)")
    for g in ("gram", "standard_gravity"):
        one, other = (_registry().get_root_units(_parsed(text, g)) for text in (unit, target))
        # Unlike dimensions, root units keep radians, so that 1 Hz never becomes 1 rad/s.
        if one[1] == other[1] and one[0] and other[0]:
            return float(one[0] / other[0])
    raise Inconvertible(f"{unit} and {target} do not measure the same thing")


def _degrees(unit: str) -> str | None:
    parts = terms(unit)
    return _DEGREES.get(parts[0][0]) if len(parts) == 1 and parts[0][1] == 1 else None


def zeros_differ(unit: str, target: str) -> bool:
    """Whether a temperature converts otherwise than a rise does."""
    return bool({"degC", "degF"} & {_degrees(unit), _degrees(target)})


def equivalent(unit: str, other: str) -> bool:
    """Whether a number means the same in both.

    >>> equivalent("N/mm2", "MPa"), equivalent("K", "°C"), equivalent("W/(m K)", "W/m/°C")
    (True, False, True)
    """
    if same_unit(unit, other):
        return True
    try:
        return not zeros_differ(unit, other) and abs(ratio(unit, other) - 1) < 1e-12
    except Inconvertible:
        return False


def is_known(unit: str) -> bool:
    """Whether text in brackets is a unit, and not a remark such as `(measured)` or `(b)`."""
    names = [name for name, _ in terms(unit)]
    return is_unit(unit) or (len(unit) > 1 and bool(names) and None not in map(_named, names))


def convert(values: NDArray[Any], unit: str, target: str, *, rise: bool) -> NDArray[Any]:
    """Rounded to 14 digits, so that 1000 ft meets a level or a range's end of 304.8 m.

    >>> [convert(np.array([50.0]), "°F", "°C", rise=rise).round(2).item() for rise in (False, True)]
    [10.0, 27.78]
    """
    result = values * ratio(unit, target)
    size = np.abs(result)
    if zeros_differ(unit, target) and not rise:
        scales = [_degrees(text) or _parsed(text, "g") for text in (unit, target)]
        result = _registry().Quantity(values, scales[0]).m_as(scales[1])
        size = np.maximum(np.abs(result), 1000)
    with np.errstate(all="ignore"):
        places = 13 - np.floor(np.log10(size))
        shift = 10.0**places
        return np.where((places >= 0) & (places <= 22), np.rint(result * shift) / shift, result)
