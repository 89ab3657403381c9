"""The probability bins in which chances are judged: five equal ones, or several joined."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods.proportions import clopper_pearson

FEWEST = 40
"""The results that a bin needs to be judged alone."""
_CLEAR = 0.01
"""The one-sided level at which a stretch's own results contradict its predictions."""
_DWARFS = 10
"""A stretch this many times as full as another is hardly diluted by it."""


class Bins(NamedTuple):
    """From the bin `start` up to, but without, the bin `stop`."""

    start: int
    stop: int

    @classmethod
    def labelled(cls, label: str) -> Bins:
        return cls(*(round(5 * float(end)) for end in label.split(" to ")))

    @property
    def label(self) -> str:
        return f"{self.start / 5:g} to {self.stop / 5:g}"


BINS = tuple(Bins(i, i + 1).label for i in range(5))


def bin_of(chances: Floats) -> Ints:
    return np.searchsorted([0.2, 0.4, 0.6, 0.8], chances, "right")


def joined_bins(chances: Floats, outcomes: Floats) -> list[Bins]:
    """Thinnest first, each thin stretch joins its fuller neighbour, unless that hides an error."""
    in_bin = bin_of(chances)
    n, yeses, expected = (np.bincount(in_bin, weights, 5) for weights in (None, outcomes, chances))

    def size(part: Bins) -> int:
        return int(n[slice(*part)].sum())

    def plausible(part: Bins) -> bool:
        rate, chance = (total[slice(*part)].sum() / size(part) for total in (yeses, expected))
        low, high = clopper_pearson(rate, size(part), a=_CLEAR)
        return bool(low <= chance <= high)

    def may_join(thin: Bins, other: Bins) -> bool:
        if size(thin) >= FEWEST or not plausible(thin):
            return False
        return size(other) >= max(FEWEST, _DWARFS * size(thin)) or plausible(other)

    parts = [Bins(i, i + 1) for i in np.flatnonzero(n).tolist()]
    while True:
        pairs = [
            (size(parts[i]), -size(parts[j]), min(i, j))
            for i in range(len(parts))
            for j in (i - 1, i + 1)
            if 0 <= j < len(parts) and may_join(parts[i], parts[j])
        ]
        if not pairs:
            return parts
        first = min(pairs)[2]
        parts[first : first + 2] = [Bins(parts[first].start, parts[first + 1].stop)]
