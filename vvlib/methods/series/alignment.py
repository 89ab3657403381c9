"""Put curves on common times, and check those that are."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._checks import as_pairs


def resample(
    times: ArrayLike, values: ArrayLike, at: ArrayLike, *, max_gap: float | None = None
) -> Floats:
    """Interpolate linearly, with NaN beyond the curve's ends and inside its long gaps.

    Args:
        times: The curve's own times, which must rise.
        values: Its value at each of them.
        at: The times wanted.
        max_gap: The longest step to bridge. By default a gap is long when it is five times the
            usual step on either side of it.

    >>> resample([0, 1, 2, 20, 21], [0, 1, 2, 3, 4], [0.5, 10, 20, 22]).tolist()
    [0.5, nan, 3.0, nan]
    """
    t, y = as_pairs(times, values, min_size=2)
    steps = np.diff(t)
    if (steps <= 0).any():
        raise InputError(f"times must rise, but do not after {t[np.argmax(steps <= 0)]}")
    return interpolate(t, y, np.asarray(at, dtype=float), long_steps(t, max_gap))


def long_steps(times: Floats, max_gap: float | None, *, solved: bool = False) -> np.ndarray:
    """Which steps are gaps. A `solved` curve has one only amid even steps: others are its own."""
    steps = np.diff(times)
    if not steps.all():
        # A jump, at a repeated time, says nothing of the usual step.
        long = np.zeros(len(steps), dtype=bool)
        long[steps > 0] = long_steps(np.unique(times), max_gap, solved=solved)
        return long
    long = steps > (max_gap or 5 * steps.min()) * (1 + 1e-9)
    if max_gap is None and long.any():
        long &= steps > 5 * np.median(steps) * (1 + 1e-9)
        for i in np.flatnonzero(long):
            sides = steps[max(i - 5, 0) : i], steps[i + 1 : i + 6]
            long[i] = all(steps[i] > 5 * np.median(side) for side in sides if len(side) > 2)
            if solved and long[i]:
                near = np.concatenate(sides)
                long[i] = np.isclose(near, np.median(near), rtol=0.2, atol=0).mean() >= 0.7
    return np.asarray(long)


def round_off(t: Floats, at: Floats) -> Floats:
    """How far from one of a curve's times another still counts as that time."""
    steps = np.diff(t)
    # A solver's last step may be tiny, and its clock has gathered round-off by then.
    return np.asarray(1e-6 * steps[steps > 0].min() + 1e-9 * np.minimum(np.abs(at), t[-1] - t[0]))


def interpolate(t: Floats, y: Floats, wanted: Floats, long: np.ndarray) -> Floats:
    """Linearly, with NaN beyond the ends and inside the `long` steps.

    A repeated time is a jump, and has the last of its values.
    """
    steps = np.diff(t)
    slack = round_off(t, wanted)
    step = np.clip(np.searchsorted(t, wanted) - 1, 0, len(steps) - 1)
    in_gap = long[step] & (wanted > t[step] + slack) & (wanted < t[step + 1] - slack)
    beyond = (wanted < t[0] - slack) | (wanted > t[-1] + slack)
    return np.where(in_gap | beyond, np.nan, np.interp(wanted, t, y))


def as_curves(
    values: ArrayLike, *, name: str, least: int = 1, samples: int | None = None
) -> Floats:
    """A row for each curve."""
    curves = np.atleast_2d(np.asarray(values, dtype=float))
    if curves.shape[-1] == 0:
        raise NotComputable(f"{name} is empty")
    if samples is not None and curves.shape[-1] != samples:
        raise InputError(
            f"{name} has {curves.shape[-1]} samples, not {samples}; use `resample` first"
        )
    if not np.isfinite(curves).all():
        raise InputError(f"{name} has blanks; keep only the times that every curve covers")
    if len(curves) < least:
        raise NotComputable(f"it needs at least {least} {name} runs, but there are {len(curves)}")
    return curves
