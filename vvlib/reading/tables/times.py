"""Read dates and times of day as seconds."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from vvlib.reading.tables.numbers import Unreadable, is_blank

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"(?i:{'|'.join(_MONTHS)})"
_CLOCK = re.compile(r"(?:(\d{1,5}):)?([0-5]?\d):([0-5]\d(?:[.,]\d+)?)")
_DURATION = re.compile(r"(-?\d{1,6}) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")
# A spreadsheet's clock that runs past midnight becomes a date in the first month of its calendar.
_PAST_MIDNIGHT = re.compile(r"(1900|1904)-01-(\d\d)(?:[T ](\d\d)(:.*))?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(.*)")
_NO_YEAR = re.compile(r"(\d\d?)([/.])(\d\d?)\.?( +\d\d?:\d\d.*)")
_NAMED = re.compile(r"(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4})(.*)")
_SHORT_YEAR = re.compile(rf"(\d\d?)([-/.])(\d\d?|{_MONTH})\2(\d\d)( +\d\d?:\d\d.*|)")
_NAME_FIRST = re.compile(rf"({_MONTH})[a-z]*\.? (\d\d?),? (\d{{4}})(.*)")
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])(:\d\d)(:[\d.,]+)? ?([AP])M", re.IGNORECASE)
_TIME = re.compile(r"[T ,]+(\d\d?)(:[\d:.,]+) ?([AP]M|[ap]m)? ?(.*)")


def is_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_YEAR_FIRST, _YEAR_LAST, _NO_YEAR, _NAMED))


def is_duration(text: str) -> bool:
    """As pandas and Python write one: `0 days 00:00:01`."""
    return bool(_DURATION.fullmatch(text))


def is_time(text: str) -> bool:
    forms = (_CLOCK, _DURATION, _TWELVE_HOUR, _SHORT_YEAR, _NAME_FIRST)
    return is_date(text) or any(form.fullmatch(text) for form in forms)


def _in_full(index: int, cell: str, order: str | None) -> str:
    """With the day before a month's name, a year of four digits, and a clock of 24 hours."""
    if match := _TWELVE_HOUR.fullmatch(cell):
        return f"{int(match[1]) % 12 + 12 * (match[4] in 'Pp')}{match[2]}{match[3] or ':00'}"
    if match := _NAME_FIRST.fullmatch(cell):
        return match.expand(r"\2 \1 \3\4")
    if not (match := _SHORT_YEAR.fullmatch(cell)):
        return cell
    if order is None and match[3].isdigit():
        raise Unreadable(
            index,
            "has a year of two digits. If that comes last, state `dates: day_first` or "
            "`dates: month_first` beside the file's name; otherwise write it in full",
        )
    century = 19 if int(match[4]) >= 69 else 20
    return f"{cell[: match.start(4)]}{century}{cell[match.start(4) :]}"


def _as_clock(cell: str) -> str:
    """
    >>> _as_clock("1900-01-01T00:05:00"), _as_clock("1904-01-02")
    ('24:05:00', '24:00:00')
    """
    if not (match := _PAST_MIDNIGHT.fullmatch(cell)):
        return cell
    days = int(match[2]) - (match[1] == "1904")
    return f"{24 * days + int(match[3] or 0)}{match[4] or ':00:00'}"


def _day_first(cells: Sequence[str], order: str | None) -> bool:
    dates = {i: match for i, cell in enumerate(cells) if (match := _YEAR_LAST.fullmatch(cell))}
    if order or not dates:
        return order == "day_first"
    if any(int(match[1]) > 12 or match[2] == "." for match in dates.values()):
        return True
    if any(int(match[3]) > 12 for match in dates.values()):
        return False
    raise Unreadable(
        next(iter(dates)),
        "could give the day or the month first. State `dates: day_first` or "
        "`dates: month_first` beside the file's name",
    )


def _with_years(cells: Sequence[str], order: str | None, year: int | None) -> Sequence[str]:
    """`year` is that of the first date, and a January after a December begins the next."""
    dates = {i: match for i, cell in enumerate(cells) if (match := _NO_YEAR.fullmatch(cell))}
    if not dates:
        return cells
    if year is None:
        raise Unreadable(
            next(iter(dates)),
            "has no year. State it beside the file's name, with the order of the date: "
            "`year: 2024, dates: month_first` for EnergyPlus",
        )

    def dated(match: re.Match[str], year: int) -> str:
        return f"{match[1]}{match[2]}{match[3]}{match[2]}{year}{match[4]}"

    full = [dated(dates[i], year) if i in dates else cell for i, cell in enumerate(cells)]
    day_first, before = _day_first(full, order), 0
    for i, match in dates.items():
        month = int(match[3 if day_first else 1])
        year += (before, month) == (12, 1)
        full[i], before = dated(match, year), month
    return full


def _moment(cell: str, day_first: bool) -> datetime:
    if match := _YEAR_FIRST.fullmatch(cell):
        year, month, day, rest = match.groups()
    elif match := _YEAR_LAST.fullmatch(cell):
        month, _, day, year, rest = match.groups()
        month, day = (day, month) if day_first else (month, day)
    elif match := _NAMED.fullmatch(cell):
        day, name, year, rest = match.groups()
        month = str(_MONTHS.index(name.lower()) + 1)
    else:
        raise ValueError(cell)
    days = 0
    if time := _TIME.fullmatch(rest):
        hour = int(time[1]) % 12 + 12 * (time[3].upper() == "PM") if time[3] else int(time[1])
        if hour == 24 and not time[2].strip(":.,0"):
            days, hour = 1, 0
        rest = f"T{hour:02}{time[2]}{time[4].replace('UTC', 'Z')}"
    return datetime.fromisoformat(f"{year}-{int(month):02}-{int(day):02}{rest}") + timedelta(days)


def parse_times(
    cells: Sequence[str], order: str | None = None, year: int | None = None
) -> list[float]:
    """Seconds since 1970, or since midnight for a clock. A stamp with no zone is taken as UTC.

    >>> parse_times(["1970-01-02 00:00:30", "2.1.1970", "1970-01-02T01:00+01:00"])
    [86430.0, 86400.0, 86400.0]
    """
    if any(map(_CLOCK.fullmatch, cells)):
        cells = [_as_clock(cell) for cell in cells]
    cells = _with_years([_in_full(i, cell, order) for i, cell in enumerate(cells)], order, year)
    day_first = _day_first(cells, order)
    seconds = [math.nan] * len(cells)
    for i, cell in enumerate(cells):
        if clock := _CLOCK.fullmatch(cell):
            if clock[1] is None and clock[3].isdigit():
                raise Unreadable(
                    i, "could be hours and minutes, or minutes and seconds. Use h:mm:ss"
                )
            minutes = 60 * int(clock[1] or 0) + int(clock[2])
            seconds[i] = 60 * minutes + float(clock[3].replace(",", "."))
        elif span := _DURATION.fullmatch(cell):
            days, hours, mins, rest = map(float, span.groups("0"))
            seconds[i] = 3600 * (24 * days + hours) + 60 * mins + rest
        elif not is_blank(cell):
            try:
                moment = _moment(cell, day_first)
                seconds[i] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            except (ValueError, OverflowError):
                raise Unreadable(i, "is not a time. Write it as 2024-01-31T12:00:00") from None
    return seconds
