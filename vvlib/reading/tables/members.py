"""The columns that a pattern such as `member_*` stands for: runs, and never their statistics."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib._base.text import fold
from vvlib.reading.tables.units import split_unit

_STATISTIC = re.compile(
    r"\b(means?|average|avg|ave|median|sd|std|st ?dev|stddev|stdv|sem|se|stderr|variance|spread|cv"
    r"|iqr|rms|rmse|sum|total|count|ci|mittelwert|moyenne|percentile|quantile|pct|uncertainty)\b"
)
# These could also name a scenario, or number a run.
_BESIDE_NUMBERS = re.compile(
    r"\b(min|max|minimum|maximum|range|var|sigma|mu|med|n|lo|hi|low|high|lower|upper|err|error"
    r"|all|[pq] \d+)\b"
)
_EXTREME = re.compile(r"\b(min|max)(imum)?\b")


def _filling(pattern: str, header: str) -> str | None:
    """What the stars stand for in the header, as words; None if it does not fit."""
    form = fold(pattern).replace("[", "[[]")
    head, tail = fold(pattern).split("*")[0], fold(pattern).split("*")[-1]
    for name in (fold(split_unit(header)[0]), fold(header)):
        if fnmatchcase(name, form):
            return " ".join(re.findall(r"[^\W\d_]+|\d+", name[len(head) : len(name) - len(tail)]))
    return None


def fits(pattern: str, header: str) -> bool:
    return "*" in pattern and _filling(pattern, header) is not None


def members(pattern: str, headers: Iterable[str], label: str) -> list[str]:
    """The headers that fit the pattern and hold a run each.

    >>> members("y_*", ["y_1", "y_2", "y_control", "y_mean", "y_p95", "x"], "f.csv")
    ['y_1', 'y_2', 'y_control']
    """
    filled = {h: words for h in headers if (words := _filling(pattern, h)) is not None}
    runs = {h: words for h, words in filled.items() if not _STATISTIC.search(words)} or filled
    others = {h: words for h, words in runs.items() if not _BESIDE_NUMBERS.search(words)}
    if any(words[-1:].isdigit() for words in others.values()):
        runs = others
        # `y*` also fits `year`.
        joined = re.search(r"[^\W\d_]\*", pattern) and any(map(str.isdigit, runs.values()))
        doubtful = [h for h, words in runs.items() if joined and words.isalpha()]
    else:
        doubtful = [h for h, words in runs.items() if others and _EXTREME.search(words)]
    if doubtful:
        raise InputError(
            f"{label}: {pattern!r} also fits {listing(map(repr, doubtful), most=6)}, which may be "
            "no run. Rename such a column: with a number if it is a run, and otherwise so that "
            "the pattern does not fit it."
        )
    return list(runs)


def left_out(patterns: Iterable[str], headers: Collection[str], label: str) -> list[str]:
    """A note for each pattern that fits a column of statistics."""
    notes = []
    for pattern in sorted(p for p in patterns if "*" in p):
        fitting = {header for header in headers if fits(pattern, header)}
        if summaries := sorted(fitting.difference(members(pattern, fitting, label))):
            notes.append(f"{listing(map(repr, summaries))} left out of {pattern!r}, as statistics")
    return notes
