"""The errors that vvlib raises on purpose."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher, get_close_matches

from vvlib._base.phrases import listing, shorten


class _Explained(Exception):
    """An error whose message says all, so that a kernel shows it with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return f"{type(self).__name__}: {self}".splitlines()


class InputError(_Explained, ValueError):
    """Bad input. Each of `problems` names a place, a cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NotComputable(_Explained, ValueError):
    """The input is sound, but the statistic does not exist for it. The message says why."""


class RunFailed(_Explained):
    """Work failed for a cause other than bad input. `saved` holds files that show where."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.saved: dict[str, bytes] = {}


class FilesChanged(UserWarning):
    """A study is in use although its files have changed since it was loaded."""


class Problems:
    """Gathers input errors, so that the analyst sees them all in one pass."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.messages:
            self.messages.append(problem)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note an `InputError` from the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(problem)

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*self.messages)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` was most likely meant to be, if any is close.

    >>> nearest("Tolerence", ["unit", "tolerance"]), nearest("quantile", ["failure"])
    ('tolerance', None)
    """
    folded = {choice.casefold(): choice for choice in choices}
    word = word.casefold()[:200]
    for choice in get_close_matches(word, list(folded), n=10, cutoff=0.4):
        short, long = sorted((word, choice), key=len)
        abridged = len(short) > 2 and (long.startswith(short) or short in re.split(r"[\W_]", long))
        alike = SequenceMatcher(None, choice, word).ratio() >= 0.75
        if alike or abridged or sorted(word) == sorted(choice):
            return folded[choice]
    return None


def unknown(word: str, choices: Iterable[str], what: str) -> str:
    """Say that `word` is not among `choices`, and what would be.

    >>> unknown("wnd", ["wind", "drag"], "factor")
    "'wnd' is not a known factor. Did you mean 'wind'?"
    """
    choices = list(choices)
    if close := nearest(word, choices):
        remedy = f"Did you mean {close!r}?"
    elif choices:
        remedy = f"Choose from {listing(map(repr, choices), 'or', most=12)}."
    else:
        remedy = "There is none to choose from."
    return f"{shorten(word, 80)!r} is not a known {what}. {remedy}"
