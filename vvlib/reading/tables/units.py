"""Recognise units, and their different spellings."""

from __future__ import annotations

import re
import unicodedata

_SPELLINGS = {
    "°C": "C degC celsius degreesC degreeC oC degreescelsius",
    "°F": "F degF fahrenheit degreesF degreeF",
    "K": "kelvin degK °K",
    "°R": "degR rankine",
    "°": "deg degree degrees",
    "rad": "radian radians",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "μs": "us usec microsecond microseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "m": "meter meters metre metres",
    "km": "KM Km kilometer kilometers kilometre kilometres",
    "cm": "CM centimeter centimeters centimetre centimetres",
    "mm": "MM millimeter millimeters millimetre millimetres",
    "μm": "um micron microns",
    "ft": "FT Ft foot feet",
    "in": "IN inch inches",
    "yd": "yard yards",
    "mi": "mile miles",
    "nmi": "nauticalmile nauticalmiles",
    "kn": "kt kts knot knots",
    "kg": "KG Kg kilogram kilograms",
    "g": "gram grams",
    "lb": "LB lbm lbs pound pounds",
    "L": "l liter liters litre litres",
    "%": "percent pct",
    "m/s": "mps",
    "km/h": "kph kmh",
    "mi/h": "mph",
    "Ω": "ohm ohms",
    "Hz": "HZ hz hertz",
    "kPa": "kpa",
    "psi": "psi",
    "rpm": "rpm",
    "bar": "bar bars",
}
_CANONICAL = {
    word.casefold() if len(word) > 2 else word: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
}
_SI = r"[GMkhdcmμun]?(?:m|s|g|A|K|mol|Hz|N|Pa|J|W|Wh|V|Ω|L|bar|rad|T|eV)"
_OTHER = "dB dBm dBsm psi psia psig atm rpm ppm ppb lbf mach Mach mil NM mol_frac fps gal mpg t"
_KNOWN = re.compile(f"{_SI}|{'|'.join(map(re.escape, [*_SPELLINGS, *_OTHER.split()]))}")
DASHES = ("-", "–", "—", "−", "--", "---")
NO_UNIT = ("", *DASHES, "1", "no.", "unit", "units", "none", "text", "id", "count", "#")
# A remark may follow square brackets, as in EnergyPlus's `[C](Hourly)`.
_BRACKETED = re.compile(
    r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\](\s*\([^()]*\))?)", re.DOTALL
)
_RISE = re.compile(r"^\s*(?:[Δ∆]|[Dd]elta)[\s_]*")


def split_unit(header: str) -> tuple[str, str]:
    """
    >>> split_unit("Time (s)"), split_unit("wind")
    (('Time', 's'), ('wind', ''))
    """
    match = _BRACKETED.fullmatch(header) if len(header) < 300 else None
    # The brackets of W/(m K) are part of the unit.
    if match is None or (match[2] and match[1].endswith("/") and is_unit(match[1][:-1])):
        return header, ""
    if match[4] and not is_unit(match[3]) and is_unit(last := match[4].strip()[1:-1]):
        return header[: match.start(4)], last
    return match[1], (match[2] or match[3] or "").strip()


def is_rise(unit: str) -> bool:
    """Whether it is written as a difference, as in `delta_degC` or `Δ°F`."""
    return bool(_RISE.match(unit))


def terms(unit: str) -> list[tuple[str, int]]:
    """Each unit in a product, by its usual symbol, with its power."""
    unit = _RISE.sub("", unit)
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").strip()
    text = re.sub(r"(?i)\b(deg|degrees?|nautical)[\s._]+", r"\1", text.replace("° ", "°"))
    text = text.replace(" per ", "/").replace("**", "^")
    parts = []
    for i, part in enumerate(text.split("/")):
        for word in re.split(r"[\s*·.]+", part.strip("() ")):
            match = re.fullmatch(r"(.*?)\^?(-?\d)?", word, re.DOTALL)
            if match and match[1]:
                name = match[1]
                name = _CANONICAL.get(name.casefold() if len(name) > 2 else name, name)
                power = int(match[2] or 1) * (-1 if i else 1)
                over, _, under = name.partition("/")
                parts += [(over, power), (under, -power)] if under else [(name, power)]
    return sorted(parts)


def same_unit(one: str, other: str) -> bool:
    """Letter case counts, since mW is not MW.

    >>> same_unit("degC", "°C"), same_unit("m^3/s", "m³ s-1"), same_unit("mW", "MW")
    (True, True, False)
    """
    return terms(one) == terms(other)


def is_unit(text: str) -> bool:
    name, bracketed = split_unit(text)
    if bracketed and not name:
        return True
    parts = terms(text) if len(text) < 30 else []
    return bool(parts) and all(_KNOWN.fullmatch(name) for name, _ in parts)
