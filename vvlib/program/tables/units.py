"""Recognise units, and their different spellings."""

from __future__ import annotations

import re
import unicodedata

_SPELLINGS = {
    "°C": "C degC celsius degreesC degreeC oC degreescelsius",
    "°F": "F degF fahrenheit degreesF degreeF",
    "K": "kelvin degK °K",
    "°": "deg degree degrees",
    "rad": "radian radians",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "μs": "us usec microsecond microseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "μm": "um micron microns",
    "ft": "foot feet",
    "in": "inch inches",
    "yd": "yard yards",
    "mi": "mile miles",
    "nmi": "nauticalmile nauticalmiles",
    "kn": "kt kts knot knots",
    "kg": "kilogram kilograms",
    "g": "gram grams",
    "lb": "lbs pound pounds",
    "L": "l liter liters litre litres",
    "%": "percent pct",
    "m/s": "mps",
    "km/h": "kph kmh",
    "mi/h": "mph",
    "Ω": "ohm ohms",
}
_CANONICAL = {
    word.casefold() if len(word) > 2 else word: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
}
_SI = r"[GMkhdcmμun]?(?:m|s|g|A|K|mol|Hz|N|Pa|J|W|Wh|V|Ω|L|bar|rad|T|eV)"
_OTHER = "dB dBm dBsm psi psia psig atm rpm ppm ppb lbf mach Mach mil NM mol_frac fps gal mpg t"
_KNOWN = re.compile(f"{_SI}|{'|'.join(map(re.escape, [*_SPELLINGS, *_OTHER.split()]))}")
NO_UNIT = ("", "-", "–", "--", "1", "no.", "unit", "units", "none", "text", "id", "count", "#")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)


def split_unit(header: str) -> tuple[str, str]:
    """
    >>> split_unit("Time (s)"), split_unit("wind")
    (('Time', 's'), ('wind', ''))
    """
    match = _BRACKETED.fullmatch(header) if len(header) < 300 else None
    return (match[1], (match[2] or match[3] or "").strip()) if match else (header, "")


def _terms(unit: str) -> list[tuple[str, int]]:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").strip()
    text = re.sub(r"(?i)\b(deg|degrees?|nautical)[\s._]+", r"\1", text.replace("° ", "°"))
    text = text.replace(" per ", "/").replace("**", "^")
    terms = []
    for i, part in enumerate(text.split("/")):
        for word in re.split(r"[\s*·.]+", part.strip("() ")):
            match = re.fullmatch(r"(.*?)\^?(-?\d)?", word, re.DOTALL)
            if match and match[1]:
                name = match[1]
                name = _CANONICAL.get(name.casefold() if len(name) > 2 else name, name)
                power = int(match[2] or 1) * (-1 if i else 1)
                over, _, under = name.partition("/")
                terms += [(over, power), (under, -power)] if under else [(name, power)]
    return sorted(terms)


def same_unit(one: str, other: str) -> bool:
    """Letter case counts, since mW is not MW.

    >>> same_unit("degC", "°C"), same_unit("m^3/s", "m³ s-1"), same_unit("mW", "MW")
    (True, True, False)
    """
    return _terms(one) == _terms(other)


def is_unit(text: str) -> bool:
    name, bracketed = split_unit(text)
    if bracketed and not name:
        return True
    terms = _terms(text) if len(text) < 30 else []
    return bool(terms) and all(_KNOWN.fullmatch(name) for name, _ in terms)
