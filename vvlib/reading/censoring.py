"""Censoring as people record it: a sign in the cell, a flag, or the last inspection passed."""

from __future__ import annotations

import re

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import InputError
from vvlib._base.phrases import count
from vvlib.reading.tables import Table
from vvlib.reading.tables.bounds import bound_signs
from vvlib.reading.tables.numbers import bound_sign
from vvlib.spec.keys.responses import Censored, Response

_SEEN = re.compile(
    r"\b(events?|status|delta|obs|observed|seen|fail(ed|ure)?|died|dead|death|broken?|detect(ed)?"
    r"|found|occurred|happened|exact|uncensored|hit|killed|completed?|finished|reached)\b"
)
_CUT_OFF = re.compile(
    r"\b(cens\w*|time ?d? ?out|run ?out|suspen\w+|withdrawn|survived|stopped|max|limit|cutoff)\b"
)
_TOO_SMALL = re.compile(r"\b(below|less|non ?detect\w*|nd|b[dq]l|b?lo[dq]|left cens\w*)\b")
_NEGATED = re.compile(r"\b(no|not|non|never)\b")
_LEAST_TIES, _CLEAR = 3, 5
"""So many equal values suggest a limit, and so many are needed where chance could give fewer."""


def read_censoring(
    name: str, response: Response, side: str, table: Table, column: str, values: Floats
) -> tuple[Floats, Floats]:
    """The recorded values, and the other end of the range in which each true value lies.

    That end is infinite for a time-out or a non-detect, and NaN for an exact value.
    """
    keys, signs = response.censored or Censored(), bound_signs(table.columns[column])
    if response.censored is None and not signs.any():
        return values, np.broadcast_to(np.nan, len(values))
    since = np.full(len(values), np.nan)
    if stated := getattr(keys.since, side, None):
        last_passed = table.require(stated, f"censored.since.{side} of {name}")
        since = table.numbers(last_passed, unit=response.unit)
        if (late := since > values).any():
            cause = (
                f"is later than the row's {column!r}. `since` is the last time at which it had not "
                "yet happened: correct the row, or swap the two columns"
            )
            raise table.fault(last_passed, late, cause)
        if not response.no_event:
            # As in R's `interval2`, a blank at either end leaves that end open.
            still_good = np.isnan(values) & ~np.isnan(since)
            values, signs = np.where(still_good, since, values), np.where(still_good, 1, signs)
    if getattr(keys, side) or getattr(keys.observed, side, None):
        flag = _Flag(name, keys, side, table)
        flag.check_signs(signs)
        plain = ~np.isnan(values) & (signs == 0)
        flag.check_blanks(plain)
        flag.check_values(values, plain & (flag.censored | (since == values) | (not stated)))
        signs = np.where(flag.censored, keys.side, signs)
    other_end = np.where(signs > 0, np.inf, np.where(np.isnan(since), -np.inf, since))
    exact = (other_end == values) | ((signs == 0) & (not stated)) | np.isnan(values)
    return values, np.where(exact, np.nan, other_end)


def bounds_listed_as_missing(table: Table) -> list[str]:
    """A warning for each, since `missing` does not drop them from a continuous response."""
    return [
        f"{table.label}: {cell!r} is a censored value, and counts although `missing` lists it."
        for cell in table.source.blanks
        if bound_sign(cell)
    ]


class _Flag:
    """One side's column of flags, which its own name and the data must bear out."""

    def __init__(self, name: str, keys: Censored, side: str, table: Table) -> None:
        self._keys, self._side, self._table = keys, side, table
        self._observed = not getattr(keys, side)
        self._key = f"censored.observed.{side}" if self._observed else f"censored.{side}"
        stated = getattr(keys.observed if self._observed else keys, side)
        self._column = column = table.require(stated, f"{self._key} of {name}")
        self._place = f"{table.label}, column {column!r} ({self._key} of {name})"
        yes = "yes" if table.equals(column, ["yes", "no"]).any() else None
        meaning = "an event that was seen" if self._observed else "a censored value"
        flags, words = table.flags(column, yes, remedy=f"Flag {meaning} with 1, and others with 0")
        if words - {"no"}:
            raise table.fault(column, table.equals(column, words - {"no"}), "is not yes or no")
        self.censored: Mask = flags == (0 if self._observed else 1)
        self._blank = np.isnan(flags)
        self._check_name()

    @property
    def _if_reversed(self) -> str:
        entry = f"{{{self._side}: {self._column}}}"
        if self._observed:
            return f"If 1 marks a censored value, write `censored: {entry}`, with no `observed`"
        return f"If 1 means that the event was seen, write `censored: {{observed: {entry}}}`"

    @property
    def _if_other_bound(self) -> str:
        if self._keys.side > 0:
            return "If they lie under a detection limit, state `bound: upper`"
        return "If they are time-outs, state `bound: lower`"

    def _check_name(self) -> None:
        """With staggered withdrawals, nothing but the name shows which way round a flag is."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", self._column).casefold()
        too_small = bool(_TOO_SMALL.search(words))
        cut_off = too_small or bool(_CUT_OFF.search(words))
        if cut_off or _SEEN.search(words):
            negated = bool(_NEGATED.search(_TOO_SMALL.sub("", words)))
            if (means_seen := cut_off == negated) != self._observed:
                meaning = "events that were seen" if means_seen else "censored values"
                raise InputError(
                    f"{self._place}: by its name, it flags {meaning}. {self._if_reversed}. "
                    "Otherwise rename the column."
                )
        if too_small and self.censored.any() and "bound" not in self._keys.model_fields_set:
            raise InputError(
                f"{self._place}: by its name, the flagged values are no time-outs. "
                f"{self._if_other_bound}. Otherwise state `bound: lower`."
            )

    def check_signs(self, signs: np.ndarray) -> None:
        side, table = self._keys.side, self._table
        if (opposed := self.censored & (signs == -side)).any():
            cause = f"marks a value as a {self._keys.bound} bound, but the row shows the opposite"
            raise table.fault(self._column, opposed, f"{cause}. {self._if_other_bound}")
        if (denied := ~self.censored & ~self._blank & (signs == side)).any():
            cause = f"says that the value is exact, but the row has a bound. {self._if_reversed}"
            raise table.fault(self._column, denied, f"{cause}. Otherwise correct the flag")

    def check_blanks(self, needed: Mask) -> None:
        if self._observed and (unknown := self._blank & needed).any():
            cause = "does not say whether the event was seen. Write 1 or 0"
            raise self._table.fault(self._column, unknown, cause)

    def check_values(self, values: Floats, among: Mask) -> None:
        turned = self._keys.side * values
        bounds, exact = turned[among & self.censored], turned[among & ~self.censored]
        high, low = ("largest", "smallest")[:: self._keys.side]
        signed = f"write each bound in its cell, as `{'>60' if self._keys.side > 0 else '<0.6'}`"
        if _exact_at_a_limit(bounds, exact):
            raise InputError(
                f"{self._place}: the values that it calls exact pile up at one limit, while the "
                f"censored ones vary. {self._if_reversed}. If the flags are right, remove the key "
                f"and {signed}."
            )
        if _bounds_at_the_wrong_end(bounds, exact):
            raise InputError(
                f"{self._place}: with `bound: {self._keys.bound}`, censored values should be "
                f"among the {high}, but the {count(len(bounds), 'flagged value')} pile up among "
                f"the {low}. {self._if_other_bound}. If the bound is right, remove the key and "
                f"{signed}."
            )


def _ties(values: Floats) -> np.ndarray:
    return np.unique(values, return_counts=True)[1]


def _exact_at_a_limit(bounds: Floats, exact: Floats) -> bool:
    """For lower bounds: whether the exact values look like the censored ones, and the reverse."""
    flagged, repeats = np.unique(bounds, return_counts=True)
    if len(exact) < _LEAST_TIES or len(flagged) < _CLEAR:
        return False
    levels, ties = np.unique(exact, return_counts=True)
    if len(levels) == 1:
        return bool(
            (ties[0] >= _CLEAR or ties[0] > repeats.max() + 1)
            and not flagged[0] <= levels[0] < flagged[-1]
        )
    # Rounding piles values up too, but in neighbouring steps, with no censored ones between.
    apart = np.count_nonzero((levels[-2] < flagged) & (flagged < levels[-1])) > 1
    stands_out = ties[-1] >= _CLEAR and ties[-1] > 3 * repeats.max()
    return bool(stands_out and levels[-1] >= flagged[-1] and apart)


def _bounds_at_the_wrong_end(bounds: Floats, exact: Floats) -> bool:
    """For lower bounds: whether they look like detection limits.

    Staggered withdrawals are low too, but they do not gather at one limit, or at a few.
    """
    if len(bounds) < 2 or len(exact) < _LEAST_TIES or bounds.min() > exact.min():
        return False
    repeats, rounding = _ties(bounds).mean(), _ties(exact).mean()
    if bounds.max() <= exact.min() and np.ptp(exact) > 0:
        if np.ptp(bounds) == 0:
            enough = repeats >= _LEAST_TIES or len(exact) >= 2 * _CLEAR
            return bool(repeats >= _CLEAR or (enough and repeats > 1.5 * rounding))
        if len(bounds) >= _CLEAR and np.ptp(bounds) <= 0.1 * np.ptp(exact):
            return True
    low = (np.quantile(bounds, [0.5, 1]) < np.quantile(exact, [0.25, 0.75])).all()
    return bool(low and repeats >= _LEAST_TIES * rounding)
