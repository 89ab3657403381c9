"""The stretches of the predicted scale in which chances are judged: fifths, or several joined."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vvlib.methods._checks import Floats, Ints
from vvlib.methods.proportions import clopper_pearson

FEWEST = 40
"""The results that a fifth needs to be judged alone."""
_CLEAR = 0.01
"""The one-sided level at which a thin fifth's own results contradict its predictions."""


class Fifths(NamedTuple):
    """From the fifth `start` up to, but without, the fifth `stop`."""

    start: int
    stop: int

    @classmethod
    def labelled(cls, label: str) -> Fifths:
        return cls(*(round(5 * float(end)) for end in label.split(" to ")))

    @property
    def label(self) -> str:
        return f"{self.start / 5:g} to {self.stop / 5:g}"


def fifth_of(chances: Floats) -> Ints:
    return np.searchsorted([0.2, 0.4, 0.6, 0.8], chances, "right")


def joined_fifths(chances: Floats, outcomes: Floats) -> list[Fifths]:
    """Thinnest first, each thin stretch joins its fuller neighbour, unless it is clearly wrong."""
    fifth = fifth_of(chances)
    n, yeses, expected = (np.bincount(fifth, weights, 5) for weights in (None, outcomes, chances))

    def size(part: Fifths) -> int:
        return int(n[slice(*part)].sum())

    def plausible(part: Fifths) -> bool:
        rate, chance = (total[slice(*part)].sum() / size(part) for total in (yeses, expected))
        low, high = clopper_pearson(rate, size(part), a=_CLEAR)
        return bool(low <= chance <= high)

    parts = [Fifths(i, i + 1) for i in np.flatnonzero(n).tolist()]
    while True:
        # A thin stretch that is clearly wrong takes in no other, which could only dilute it.
        open_ = [size(part) >= FEWEST or plausible(part) for part in parts]
        pairs = [
            (size(parts[i]), -size(parts[j]), min(i, j))
            for i in range(len(parts))
            for j in (i - 1, i + 1)
            if 0 <= j < len(parts) and size(parts[i]) < FEWEST and open_[i] and open_[j]
        ]
        if not pairs:
            return parts
        first = min(pairs)[2]
        parts[first : first + 2] = [Fifths(parts[first].start, parts[first + 1].stop)]
