"""Read numbers as people write them, and refuse those that could be read two ways."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from vvlib.reading.tables.units import is_unit, same_unit

BLANKS = frozenset(
    [
        "",
        "*",
        "nan",
        "-nan",
        "na",
        "n/a",
        "n.a.",
        "null",
        "none",
        "-",
        "--",
        "–",
        "—",
        "<na>",
        "nat",
    ]
)
COMMENT_MARKS = ("#", "%", "!", "//")
_SHEET_ERROR = re.compile(r"#(div/0!|n/a|name\?|null!|num!|ref!|value!|spill!|calc!|nv|wert!)")
# Fortran writes D for a double's exponent, and drops the letter when it has three digits.
_NUMBER = re.compile(
    r"([+-]?)([0-9][0-9.,' ]*?|[.,][0-9]+)(?:[eEdD]([+-]?[0-9]+)|([+-][1-3][0-9]{2}))?"
    r"(?: ?([^0-9\s.,'+\-:/].{0,24}))?"
)
_BOUND = re.compile(r"(?:([<＜]=?|=<|[≤≦⩽])|[>＞]=?|=>|[≥≧⩾])\s*")
_NO_LIMIT = re.compile(r"(?i)n\.?d\.?|b[dq]l|b?lo[dq]|non-?detect|not detected|timed?[ -]?out")
_MANTISSA = re.compile(r"[0-9]?\.[0-9]+")
_LETTERLESS = re.compile(r"\.[0-9]{1,3}[+-]")
_LETTERED = re.compile(r"[0-9][eEdD][+-][0-9]")
_GROUPED = r"[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLUS_MINUS = re.compile(r"\d[^±+]{0,12}(±|\+/?-) ?[\d.]")
_OTHER = {".": ",", ",": "."}


class Unreadable(Exception):
    """The cell at `index` is no number, for the reason given."""

    def __init__(self, index: int, cause: str) -> None:
        self.index, self.cause = index, cause


@dataclass(frozen=True)
class Marks:
    """What is stated about a table's numbers, and which decimal marks its cells show."""

    decimal: str | None = None
    thousands: str | None = None
    seen: frozenset[str] = frozenset()
    separator: str = ""

    @property
    def plain(self) -> bool:
        """Whether a cell such as 1.234 can be taken at face value without looking further."""
        if self.decimal or self.thousands:
            return self.decimal == "." or self.thousands == ","
        return "," not in self.seen and ("." in self.seen or self.separator != ";")


def is_blank(text: str) -> bool:
    text = text.strip().casefold()
    return text in BLANKS or bool(_SHEET_ERROR.fullmatch(text))


def is_no_level(text: str) -> bool:
    """A blank among categories, where `None` and a dash are more likely to be names."""
    return is_blank(text) and text.strip().casefold() not in ("none", "-", "--", "–", "—")


def bound_sign(text: str) -> int:
    """1 for a cell such as `>60`, −1 for one such as `<0.6`, and otherwise 0."""
    match = _BOUND.match(text)
    return 0 if match is None or _parts(text) is None else -1 if match[1] else 1


def _parts(text: str) -> tuple[str, str, str, str] | None:
    """Sign, digits with their marks, exponent, and a unit typed beside the number."""
    if len(text) > 400:
        return None
    if bound := _BOUND.match(text := text.strip()):
        text = text[bound.end() :]
    if not text.isascii():
        text = re.sub("[²³]", lambda m: "^" + unicodedata.normalize("NFKC", m[0]), text)
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    match = _NUMBER.fullmatch(text.strip())
    if match is None or (match[4] and not _MANTISSA.fullmatch(match[2])):
        return None
    return match[1], match[2], match[3] or match[4] or "0", match[5] or ""


def looks_numeric(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and (not parts[3] or is_unit(parts[3]))


def _decimal_shown(digits: str) -> str | None:
    marks = [char for char in digits if char in ".,"]
    if len(set(marks)) == 2:
        return marks[-1]
    return marks[0] if len(marks) == 1 and not _EITHER.fullmatch(digits) else None


def decimals_shown(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some cell can only be using as its decimal mark."""
    numbers = (_parts(cell) for cell in cells if "." in cell or "," in cell)
    return frozenset(filter(None, (_decimal_shown(p[1]) for p in numbers if p and not p[3])))


def _refuse_stray_comma(digits: dict[int, str]) -> None:
    """Among 987.5, `1,234` can only be thousands; among 50.14, `50,125` could be either."""
    sizes = (float(cell) for cell in digits.values() if re.fullmatch(r"\d*\.?\d+", cell))
    least = min(filter(None, sizes), default=math.inf)
    for i, cell in digits.items():
        if "," in cell and _EITHER.fullmatch(cell) and 10 * float(cell.replace(",", ".")) > least:
            raise Unreadable(
                i,
                "has a comma among decimal points. Correct it, or, if the comma groups thousands, "
                'state `thousands: ","` beside the file\'s name',
            )


def _choose(digits: dict[int, str], marks: Marks) -> tuple[str, bool]:
    """The column's decimal mark, and whether the other mark may group thousands."""
    if marks.thousands:
        return _OTHER[marks.thousands], True
    both = any("." in cell and "," in cell for cell in digits.values())
    shown = [mark for mark in map(_decimal_shown, digits.values()) if mark]
    if decimal := marks.decimal or max(sorted(set(shown)), key=shown.count, default=None):
        if decimal == "." and not both:
            _refuse_stray_comma(digits)
        return decimal, both or decimal == "."
    if any(cell.count(",") > 1 for cell in digits.values()):
        return ".", True
    at = next((i for i, cell in digits.items() if _EITHER.fullmatch(cell)), None)
    if at is None:
        return ".", False
    whole = any(cell.isdigit() and len(cell) in (2, 3) for cell in digits.values())
    mark = digits[at][-4]
    if marks.seen == {mark}:
        return mark, False
    if mark == "," and (
        marks.seen == {"."} or (whole and marks.separator == "," and not marks.seen)
    ):
        return ".", True
    if mark == "." and "," not in marks.seen and not (whole and marks.separator == ";"):
        return ".", False
    raise Unreadable(
        at,
        f"could have `{mark}` as its decimal mark or as a thousands separator. "
        f'State `decimal: "{mark}"` or `thousands: "{mark}"` beside the file\'s name',
    )


def parse_numbers(
    cells: Sequence[str],
    marks: Marks,
    *,
    unit: str | None = None,
    share: bool = False,
    bounds: bool = False,
) -> list[float]:
    """One column's cells as numbers, with NaN for a blank. A `share` may be written as 15%.

    With `bounds`, a cell such as `<0.6` gives its number.

    >>> parse_numbers(["1.234,5", "0,25", "1,0D+02", "#DIV/0!"], Marks())
    [1234.5, 0.25, 100.0, nan]
    """
    parsed = {}
    for i, cell in enumerate(cells):
        if is_blank(cell):
            continue
        if not bounds and bound_sign(cell):
            raise Unreadable(
                i,
                "is only a bound, and only a response of `kind: continuous` can be censored. Give "
                "the value itself, or judge such a response",
            )
        if _PLUS_MINUS.search(cell):
            raise Unreadable(
                i,
                "holds a value and its uncertainty. Keep only the value in this column, and state "
                "the standard uncertainty as the response's `measurement_sd`",
            )
        if (parts := _parts(cell)) is None:
            if _BOUND.match(cell) or _NO_LIMIT.fullmatch(cell):
                raise Unreadable(i, "does not give its limit. Write a bound as `<0.6` or `>60`")
            # A cell with a digit is most likely a result, which `missing` would drop.
            damaged = any(map(str.isdigit, cell))
            remedy = "Write it as one" if damaged else "Correct it, or list it under `missing`"
            raise Unreadable(i, f"is not a finite number. {remedy}")
        if parts[3] and not ((share and parts[3] == "%") or (unit and same_unit(parts[3], unit))):
            wanted = f"a number in {unit}" if unit else "a plain number"
            raise Unreadable(i, f"is not {wanted}. Correct it, or state the `unit`")
        parsed[i] = parts
    short = next((i for i in parsed if _LETTERLESS.search(cells[i])), None)
    if short is not None and not any(map(_LETTERED.search, cells)):
        raise Unreadable(short, "could be a range, or an exponent with no E. Write one number")
    decimal, grouped = _choose({i: parts[1] for i, parts in parsed.items()}, marks)
    groups = _GROUPED % f"[' {_OTHER[decimal] if grouped else ''}]"
    valid = re.compile(f"(?:[0-9]*|{groups})(?:[{decimal}][0-9]*)?")
    values = [math.nan] * len(cells)
    for i, (sign, digits, exponent, suffix) in parsed.items():
        if not valid.fullmatch(digits):
            raise Unreadable(
                i,
                f"is damaged, or does not have `{decimal}` as its decimal mark. Export the file "
                "again, or state `decimal` or `thousands` beside the file's name",
            )
        bare = re.sub(f"[^0-9{decimal}]", "", digits).replace(",", ".")
        values[i] = float(f"{sign}{bare}e{int(exponent) - 2 * (share and suffix == '%')}")
        if math.isinf(values[i]):
            raise Unreadable(i, "is too large to be a number. Correct it")
    return values
