"""The names of units that are allowed, and the ways in which people spell them.

Pint knows too many: to it `mt` is a milli-tonne, and `bbl` is 31.5 gallons.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_PREFIXES = {"G": "giga", "M": "mega", "k": "kilo", "h": "hecto", "d": "deci", "c": "centi"}
_PREFIXES |= {"m": "milli", "μ": "micro", "u": "micro", "n": "nano", "": ""}
# Pint's name for each unit that takes a prefix, and its symbol.
_METRIC = {"meter": "m", "second": "s", "gram": "g", "ampere": "A", "kelvin": "K", "mole": "mol"}
_METRIC |= {"hertz": "Hz", "newton": "N", "pascal": "Pa", "joule": "J", "watt": "W", "volt": "V"}
_METRIC |= {"watt_hour": "Wh", "ampere_hour": "Ah", "ohm": "Ω", "liter": "L", "bar": "bar"}
_METRIC |= {"radian": "rad", "tesla": "T", "electron_volt": "eV", "calorie": "cal"}
# Pint's expression for each other spelling. Case counts only in those of one or two letters.
_SPELLINGS = {
    "delta_degC": "°C C oC degC celsius degcelsius degcentigrade",
    "delta_degF": "°F F degF fahrenheit degfahrenheit",
    "kelvin": "°K degK degkelvin",
    "degR": "°R degR rankine degrankine",
    "degree": "° deg degs degree degrees degtrue degT degnorth degeast",
    "turn": "rev revs revolution revolutions turn turns",
    "gradian": "gon",
    "arcminute": "arcmin",
    "arcsecond": "arcsec",
    "turn/minute": "rpm",
    "second": "sec secs",
    "millisecond": "msec",
    "microsecond": "usec μsec",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "d day days",
    "week": "wk week weeks",
    "year": "yr yrs year years",
    "kilometer": "KM Km",
    "centimeter": "CM",
    "millimeter": "MM",
    "micrometer": "micron microns",
    "angstrom": "Å angstrom",
    "foot": "ft FT Ft foot feet",
    "kilofoot": "kft",
    "inch": "in IN inch inches",
    "yard": "yd yds yard yards",
    "mile": "mi mile miles",
    "nautical_mile": "NM nmi nauticalmile nauticalmiles",
    "hectare": "ha hectare hectares",
    "acre": "acre acres",
    "liter": "l",
    "milliliter": "ml cc",
    "US_liquid_gallon": "USgal",
    "imperial_gallon": "UKgal impgal",
    "oil_barrel": "oil_bbl",
    "foot^3/second": "cfs cusec",
    "foot^3/minute": "cfm",
    "US_liquid_gallon/minute": "gpm USgpm",
    "liter/minute": "lpm",
    "knot": "kn kt kts knot knots",
    "meter/second": "mps",
    "foot/second": "fps",
    "foot/minute": "fpm",
    "kilometer/hour": "kph kmh kmph",
    "mile/hour": "mph",
    "standard_gravity": "gn G",
    "kilogram": "KG Kg kgs",
    "metric_ton": "t tonne tonnes",
    "pound": "lb LB lbs pound pounds",
    "avoirdupois_pound": "lbm",
    "ounce": "oz ounce ounces",
    "slug": "slug slugs",
    "force_pound": "lbf",
    "force_kilogram": "kgf",
    "kilonewton": "KN",
    "decanewton": "daN",
    "kip": "kip kips",
    "newton*meter": "Nm",
    "kilonewton*meter": "kNm",
    "newton*millimeter": "Nmm",
    "newton*second": "Ns",
    "foot*force_pound": "ftlb ftlbs ftlbf lbft",
    "kilogram*meter": "kgm",
    "kilogram*kelvin": "kgK",
    "watt*meter": "Wm",
    "kilopascal": "kpa",
    "millibar": "mb",
    "psi": "psi psia",
    "ksi": "ksi",
    "force_pound/foot^2": "psf",
    "atmosphere": "atm",
    "torr": "torr",
    "mmHg": "mmHg",
    "inHg": "inHg",
    "centipoise": "cP",
    "centistokes": "cSt",
    "Btu": "Btu",
    "kilowatt": "KW kw",
    "kilowatt_hour": "kwh",
    "horsepower": "hp HP bhp",
    "hertz": "HZ hz",
    "percent": "% percent pct",
    "ppm": "ppm microstrain με",
    "ampere": "amp amps",
    "megapascal": "MPA",
    "mole/mole": "mol_frac",
    "ppm*permille": "ppb",
}


def _folded(word: str) -> str:
    return word.casefold() if len(word) > 2 else word


_SYMBOLS = {p + s: prefix + name for p, prefix in _PREFIXES.items() for name, s in _METRIC.items()}
_WORDS = {
    prefix + word + plural: prefix + name
    for prefix in _PREFIXES.values()
    for name in _METRIC
    for word in (name, name.replace("meter", "metre").replace("liter", "litre"))
    for plural in ("", "s")
}
_WORDS |= {_folded(word): name for name, words in _SPELLINGS.items() for word in words.split()}
NAME = re.compile(r"(?:[^\W\d]|[°%])+")
ALLOWED = frozenset(NAME.findall(" ".join(_WORDS.values())))
AMBIGUOUS = re.compile(
    r"(?i)mils?|mt|tons?|gal(lon)?s?|bbls?|barrels?|m+btu|mpg|pts|months?|db[a-z]*|decibels?"
    r"|psig|barg|kpag|mach|scf[mhd]|slpm|sccm"
)
"""Units that have several meanings in use, or a reference that their name does not give."""
RISE = re.compile(r"^\s*(?:[Δ∆]|[Dd]elta)[\s_]*")
_NOTATION = [
    (RISE.pattern, ""),
    (r"^(?:[-–—]+|none|unitless|dimensionless)$", "1"),
    (
        r"(?i)(?:\bdeg(?:rees?)?|°)[\s._]*(?=(?:[CFKRT]|cel\w+|cent\w+|[fkr]\w+(?:eit|in|ine))\b)",
        "deg",
    ),
    (r"(?i)\bdeg(?:rees?)?[\s_]+(?=true|north|east)", "deg"),
    (r"(?i)\b(nautical|US|UK|imp)[\s._]+", r"\1"),
    (r"(?:\s+|^)per\s+", "/"),
    (r"^/", "1/"),
    (r"\bKM/H\b", "km/h"),
    (r"\bsq[\s.]+(\w+)", r"\1^2"),
    (r"\bcu[\s.]+(\w+)", r"\1^3"),
    (r"√(\w+)|sqrt\((\w+)\)", r" \1\2^0.5"),
    # A power follows its unit with or without a mark: m2, s-1, m^0.5, m^(1/2).
    (r"(?<=[^\W\d])(?:\^|\*\*)?\(?1[/⁄]2\)?", "^0.5"),
    (r"(?<=[^\W\d]|\))(?:\s*(?:\^|\*\*)\s*)?(?:\((-?\d(?:\.\d+)?)\)|(-?\d(?:\.\d+)?))", r"^\1\2 "),
    # Nobody means a reciprocal millisecond or millikelvin by these.
    (r"\b([ck]?m)s(?=\^-)", r"\1 s"),
    (r"(?<=W/)(\(?m)K\b", r"\1 K"),
    (r"\s*[*·⋅×]\s*|(?<!\^)-|\.(?!\d)", " "),
    # All that follows a stroke divides, as in J/kg-K.
    (r"/([^/()]+)(?=[/)]|$)", r"/(\1)"),
    (r"\s*([/)])\s*(?=[/()]|$)|(?<=\()\s+", r"\1"),
]


def _name(match: re.Match[str]) -> str:
    name = _SYMBOLS.get(match[0]) or _WORDS.get(_folded(match[0]), match[0])
    return f"({name})" if "/" in name else name


@lru_cache(maxsize=4096)
def spelled(unit: str) -> str:
    """In pint's names and notation. A name that is not listed stays as it is.

    >>> spelled("kNm"), spelled("ms-1"), spelled("Btu/hr-ft²"), spelled("rounds per min")
    ('kilonewton*meter', 'meter*second^-1', 'Btu/(hour*foot^2)', 'rounds/(minute)')
    """
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").strip()
    for form, written in _NOTATION:
        text = re.sub(form, written, text)
    return "*".join(NAME.sub(_name, text).split())


def is_product(expression: str) -> bool:
    """Whether it holds only names with small powers, and so no arithmetic for pint to do."""
    bare = re.sub(r"(?<=[^\W\d]|\))\^-?\d(?:\.\d{1,4})?|^1(?=/|$)|[*/()]", "", expression)
    return len(expression) < 200 and "**" not in expression and not NAME.sub("", bare)
