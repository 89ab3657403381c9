"""Ratings from 0 to 1 of how well one curve follows another, on evenly spaced samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from dtaidistance import dtw
from numpy.typing import ArrayLike
from scipy import ndimage

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import as_pairs

_LEAST_SAMPLES = 12
_FLAT, _APART, _MARGIN = 0.05, 0.1, 0.1


def active_interval(times: Floats, sim: Floats, live: Floats) -> slice:
    """Leave out each end over which both curves are flat and agree, but for a margin.

    Flat is within 5% of the live range, or within the noise; agreeing is within 10% of it.

    >>> pulse = np.r_[np.zeros(100), np.ones(21), np.zeros(100)]
    >>> active_interval(np.arange(221.0), pulse, pulse)
    slice(97, 124, None)
    """
    size = len(times)
    if size <= _LEAST_SAMPLES:
        return slice(0, size)
    raw = np.array([sim, live])
    curves = np.array([ndimage.median_filter(curve, 3, mode="mirror") for curve in raw])
    # The median second difference of white noise is 1.65 standard deviations.
    noise = np.median(np.abs(np.diff(raw, 2)), axis=1, keepdims=True) / 1.65
    reach = np.ptp(curves[1])

    def quiet(inward: Floats) -> int:
        level = np.median(inward[:, : max(3, size // 50)], axis=1, keepdims=True)
        moved = (np.abs(inward - level) > np.maximum(_FLAT * reach, 3.5 * noise)).any(axis=0)
        return int(moved.argmax()) if np.ptp(level) <= _APART * reach else 0

    first, last = max(quiet(curves) - 1, 0), size - max(quiet(curves[:, ::-1]), 1)
    margin = _MARGIN * (times[last] - times[first]) * (1 + 1e-9)
    start = int(np.searchsorted(times, times[first] - margin))
    end = int(np.searchsorted(times, times[last] + margin, side="right"))
    start = min(max(start - max(_LEAST_SAMPLES - end + start, 0) // 2, 0), size - _LEAST_SAMPLES)
    return slice(start, max(end, start + _LEAST_SAMPLES))


def _curves(sim: ArrayLike, live: ArrayLike) -> tuple[Floats, Floats]:
    c, t = as_pairs(sim, live, min_size=_LEAST_SAMPLES)
    for name, curve in (("simulated", c), ("live", t)):
        if np.ptp(curve) == 0:
            raise NotComputable(
                f"the {name} curve is constant, so it has no phase or slope to rate"
            )
    return c, t


def _corridor(c: Floats, t: Floats) -> float:
    return float((np.clip((0.5 - np.abs(c - t) / np.abs(t).max()) / 0.45, 0, 1) ** 2).mean())


def _best_shift(c: Floats, t: Floats, *, centred: bool) -> tuple[int, float, Floats, Floats]:
    """The shift of at most a fifth with the highest correlation, and the curves' overlap there."""
    n = len(c)
    most = math.floor(n * 0.2)
    shifts = np.arange(-most, most + 1)
    x, y = (c - c.mean(), t - t.mean()) if centred else (c, t)
    size, ahead, behind = n - np.abs(shifts), np.maximum(shifts, 0), np.maximum(-shifts, 0)

    def sums(values: Floats, start: np.ndarray) -> Floats:
        running = np.r_[0, np.cumsum(values)]
        return np.asarray(running[start + size] - running[start])

    sx, sy = sums(x, ahead) * centred, sums(y, behind) * centred
    cross = np.correlate(np.pad(x, most), y, "valid") - sx * sy / size
    scale = (sums(x * x, ahead) - sx**2 / size) * (sums(y * y, behind) - sy**2 / size)
    flat = scale <= 1e-14 * (x @ x) * (y @ y)
    correlation = np.where(flat, -2, cross / np.sqrt(np.where(flat, 1, scale)))
    equal = np.flatnonzero(correlation >= correlation.max() - 1e-13)
    k = equal[np.abs(shifts[equal] - 0.1).argmin()]
    return (
        abs(int(shifts[k])),
        float(correlation[k]),
        c[ahead[k] :][: size[k]],
        t[behind[k] :][: size[k]],
    )


def _slopes(curve: Floats) -> Floats:
    """Central differences under a nine-point mean, which narrows toward the ends."""
    running, i = np.r_[0, np.cumsum(np.gradient(curve))], np.arange(len(curve))
    half = np.minimum(4, np.minimum(i, i[::-1]))
    return np.asarray((running[i + half + 1] - running[i - half]) / (2 * half + 1))


def _score(c: Floats, t: Floats, limit: float) -> float:
    return float(max(0, 1 - np.abs(c - t).sum() / max(np.abs(t).sum(), 1e-300) / limit))


@dataclass(frozen=True, kw_only=True)
class Iso18571:
    """What `iso18571` returns. Each figure runs from 0 to 1, a perfect match.

    Attributes:
        rating: 0.4 of `corridor`, and 0.2 of each other part.
        corridor: How near the curve stays, between 5% and 50% of the live peak.
        phase: Falls with the shift that best aligns the curves, to 0 at a fifth of their length.
        magnitude: The agreement of the shifted curves after dynamic time warping.
        slope: The agreement of their smoothed slopes.
    """

    rating: float
    corridor: float
    phase: float
    magnitude: float
    slope: float


def iso18571(sim: ArrayLike, live: ArrayLike) -> Iso18571:
    """The ISO/TS 18571 rating of a simulated curve against the live one.

    Args:
        sim: The simulated curve: 12 or more evenly spaced samples.
        live: The live curve, on the same times.

    >>> wave = np.sin(np.linspace(0, 6, 100))
    >>> iso18571(wave, wave).rating
    1.0
    """
    whole = _curves(sim, live)
    shift, _, c, t = _best_shift(*whole, centred=True)
    scale = np.abs(t).max()
    path = np.array(dtw.warping_path_fast(c / scale, t / scale, window=math.ceil(0.1 * len(c))))
    corridor, phase = _corridor(*whole), max(0.0, 1 - shift / (0.2 * len(whole[0])))
    magnitude, slope = _score(c[path[:, 0]], t[path[:, 1]], 0.5), _score(_slopes(c), _slopes(t), 2)
    rating = (2 * corridor + phase + magnitude + slope) / 5
    return Iso18571(rating=rating, corridor=corridor, phase=phase, magnitude=magnitude, slope=slope)


@dataclass(frozen=True, kw_only=True)
class Cora:
    """What `cora` returns. Each figure runs from 0 to 1, a perfect match.

    Attributes:
        rating: Half of `corridor`, a quarter of `shape`, and an eighth each of `size` and `phase`.
        corridor: How near the curve stays, between 5% and 50% of the live peak.
        shape: From the cross-correlation at the shift that best aligns the curves.
        size: The ratio of their sums of squares there, the smaller over the larger.
        phase: Falls with that shift, from 1% to 12% of the curves' length.
    """

    rating: float
    corridor: float
    shape: float
    size: float
    phase: float


def cora(sim: ArrayLike, live: ArrayLike) -> Cora:
    """The CORA (correlation and analysis) rating of a simulated curve, with its default weights.

    No other implementation was at hand to check it against.

    Args:
        sim: The simulated curve: 12 or more evenly spaced samples.
        live: The live curve, on the same times.

    >>> wave = np.sin(np.linspace(0, 6, 100))
    >>> doubled = cora(2 * wave, wave)
    >>> round(doubled.shape, 6), doubled.size, doubled.phase
    (1.0, 0.25, 1.0)
    """
    whole = _curves(sim, live)
    shift, correlation, c, t = _best_shift(*whole, centred=False)
    corridor, shape = _corridor(*whole), min(1.0, (correlation + 1) / 2) ** 10
    size = float(min(c @ c, t @ t) / max(c @ c, t @ t))
    phase = float(np.clip((0.12 - shift / len(whole[0])) / 0.11, 0, 1))
    rating = corridor / 2 + shape / 4 + (size + phase) / 8
    return Cora(rating=rating, corridor=corridor, shape=shape, size=size, phase=phase)
