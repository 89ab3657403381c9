"""Cleveland's lowess over two thirds of the data, with no robustness steps."""

from __future__ import annotations

from math import comb

import numpy as np
from statsmodels.nonparametric import smoothers_lowess

from vvlib._base.arrays import Floats, Ints

_SHARE, _STEP = 2 / 3, 0.01
_MANY = 2000
_POWERS = 12
"""The tricube has degree 9, and a line's sums of squares add two."""


def lowess(x: Floats, y: Floats) -> Floats:
    """At each of the sorted `x`. Many points get statsmodels' fits from running sums."""
    n, delta = len(x), _STEP * (x[-1] - x[0])
    if n >= _MANY:
        at, size = _anchors(x, delta), int(_SHARE * n + 1e-10)
        start = np.searchsorted((x[: n - size] + x[size:]) / 2, x[at])
        radius = np.maximum(x[at] - x[start], x[start + size - 1] - x[at])
        # A smaller one's powers would underflow.
        if radius.min() > 1e-20:
            ends = np.array([start, np.clip(at, start, start + size), start + size])
            return np.interp(x, x[at], _local_lines(x, y, x[at], radius, ends))
    fits = smoothers_lowess.lowess(y, x, frac=_SHARE, it=0, delta=delta, is_sorted=True)
    return np.asarray(fits[:, 1])


def _anchors(x: Floats, delta: float) -> Ints:
    """The points that get a line of their own, about `delta` apart."""
    at = [0]
    while x[at[-1]] < x[-1]:
        tied, near = np.searchsorted(x, x[at[-1]] + np.array([0, delta]), "right")
        at.append(max(min(near, len(x) - 1) - 1, tied))
    return np.array(at)


def _local_lines(x: Floats, y: Floats, centre: Floats, radius: Floats, ends: Ints) -> Floats:
    """`ends` has a row for where each window starts, has its centre, and stops."""
    median = x[len(x) // 2]
    below, above = np.diff(_running_sums(x - median, y, ends), axis=2).transpose(2, 0, 1, 3)

    def about_centre(sums: Floats) -> Floats:
        """The sums of the powers of (x − centre) / radius."""
        shift = (median - centre) / radius
        scaled = [sums[k] / radius**k for k in range(_POWERS)]
        return np.array(
            [
                sum(comb(k, j) * shift ** (k - j) * scaled[j] for j in range(k + 1))
                for k in range(_POWERS)
            ]
        )

    left, right = about_centre(below), about_centre(above)
    even, odd = right + left, right - left
    (weight, total), (first, product), (second, _) = (
        even[:3] - 3 * odd[3:6] + 3 * even[6:9] - odd[9:]
    )
    offset, mean = first / weight, total / weight
    variance = np.maximum(second / weight - offset**2, 1e-12 / radius**2)
    return np.asarray(mean - offset * (product / weight - offset * mean) / variance)


def _running_sums(x: Floats, y: Floats, ends: Ints) -> Floats:
    """Of each power of `x`, alone and times `y`, from the middle point to each of `ends`.

    Every window holds the middle, so no point outside a window adds to its rounding error.
    """
    cuts = np.unique(np.r_[0, len(x) // 2, len(x), ends.ravel()])
    terms, pieces = np.array([np.ones(len(x)), y]), []
    for _ in range(_POWERS):
        pieces.append(np.add.reduceat(terms, cuts[:-1], axis=1))
        terms *= x
    down, up = np.split(np.array(pieces), [np.searchsorted(cuts, len(x) // 2)], axis=2)
    outward = -down[..., ::-1].cumsum(axis=2)[..., ::-1], np.zeros((_POWERS, 2, 1)), up.cumsum(2)
    return np.concatenate(outward, axis=2)[..., np.searchsorted(cuts, ends)]
