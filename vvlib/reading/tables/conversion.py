"""Relate units that are spelled differently, through pint."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cache, lru_cache
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vvlib.reading.tables.unit_names import ALLOWED, AMBIGUOUS, NAME, is_product, spelled

_SCALES = {"delta_degC": "degC", "delta_degF": "degF"}
# Only one reading of each can measure the same thing as the other unit.
_READINGS: tuple[dict[str, str], ...] = (
    {},
    {"gram": "standard_gravity"},
    {"pound": "force_pound", "ounce": "force_ounce"},
)
_BESIDE_NANOMETRES = ("micrometer", "millimeter", "angstrom")
_TURNS = {"degree": 360.0, "radian": math.tau, "milliradian": 1000 * math.tau}
_TURNS |= {"gradian": 400.0, "turn": 1.0}


class Inconvertible(Exception):
    """The message says why one unit cannot be turned into another."""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _powers(unit: str) -> Any:
    """Each name in the unit, with its power. Degrees are taken as differences here."""
    from pint import PintError
    from pint.util import ParserHelper

    if unit and is_product(spelled(unit)):
        with suppress(PintError, TokenError, AssertionError, TypeError, ValueError):
            return ParserHelper.from_string(spelled(unit))
    raise Inconvertible(f"{unit} is not a known unit")


@lru_cache(maxsize=1024)
def ratio(unit: str, target: str) -> float:
    """How many of `target` make one `unit`. A name that is in both need not be known.

    >>> round(ratio("kts", "km/h"), 6), ratio("g", "m/s²"), ratio("rounds/s", "rounds/min")
    (1.852, 9.80665, 60.0)
    """
    if spelled(unit) == spelled(target):
        return 1.0
    powers = _powers(unit) / _powers(target)
    for name in powers:
        if AMBIGUOUS.fullmatch(name):
            raise Inconvertible(f"{name} has more than one meaning")
        if name not in ALLOWED:
            raise Inconvertible(f"{name} is not a known unit")
    if "nm" in NAME.findall(f"{unit} {target}") and powers.keys().isdisjoint(_BESIDE_NANOMETRES):
        raise Inconvertible("nm could be nanometres or nautical miles (nmi)")
    registry = _registry()
    for reading in _READINGS:
        parts = (registry.Unit(reading.get(name, name)) ** power for name, power in powers.items())
        with suppress(OverflowError):
            factor, root = registry.get_root_units(math.prod(parts, start=registry.dimensionless))
            # Unlike dimensions, root units keep radians, so that 1 Hz never becomes 1 rad/s.
            if root == registry.dimensionless and 0 < factor < math.inf:
                return float(factor)
    raise Inconvertible(f"{unit} and {target} do not measure the same thing")


def full_turn(unit: str | None) -> float | None:
    """None, unless it is a unit of angle."""
    return _TURNS.get(spelled(unit or ""))


def zeros_differ(unit: str, target: str) -> bool:
    """Whether a temperature converts otherwise than a rise does."""
    names = {spelled(unit), spelled(target)}
    return len(names) > 1 and not names.isdisjoint(_SCALES)


def convert(values: NDArray[Any], unit: str, target: str, *, rise: bool) -> NDArray[Any]:
    """Rounded to 14 digits, so that 1000 ft meets a level or a range's end of 304.8 m.

    >>> [convert(np.array([50.0]), "°F", "°C", rise=rise).round(2).item() for rise in (False, True)]
    [10.0, 27.78]
    """
    result = values * ratio(unit, target)
    size = np.abs(result)
    if zeros_differ(unit, target) and not rise:
        scales = [_SCALES.get(spelled(text), spelled(text)) for text in (unit, target)]
        result = _registry().Quantity(values, scales[0]).m_as(scales[1])
        size = np.maximum(np.abs(result), 1000)
    with np.errstate(all="ignore"):
        places = 13 - np.floor(np.log10(size))
        shift = 10.0**places
        return np.where((places >= 0) & (places <= 22), np.rint(result * shift) / shift, result)
