"""Replicates of a study of curves, at every position whose noise is its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vvlib._base.arrays import Floats, Mask
from vvlib.methods._skew import SYMMETRIC
from vvlib.verdict.estimators.criteria import CurveSpreadCriterion
from vvlib.verdict.estimators.curves import (
    LEAST_FOR_LENGTH,
    CurveLayout,
    curve_estimate,
    mean_curve,
    path_length,
)
from vvlib.verdict.estimators.draws import MOST_DRAWS, drawn_sums, skewed
from vvlib.verdict.estimators.pooling import Sums
from vvlib.verdict.population import Population, Replicates

LEAST_CURVES = 2
"""With one live run a condition rests on an assumption, and is never usable outright."""
_AS_ONE, _FEWEST_TIMES = 0.98, 20
"""Positions whose noise is this closely correlated pass and fail together."""
_MOST_CURVES, _MOST_SKEWED_CURVES = 6, 30
"""Drawn one by one in a condition. Skew ties a sample's mean to its scatter, so it takes more."""


def smoothed_variance(variance: Floats, df: float) -> Floats:
    """The widest moving mean about which the estimates scatter no more than chance explains.

    The largest of many raw estimates would overstate the noise.
    """
    for width in (2 * len(variance), *(len(variance) // 4**k for k in (1, 2, 3))):
        smooth = ndimage.uniform_filter1d(variance, max(width, 1))
        excess = np.divide(variance, smooth, out=np.ones(len(variance)), where=smooth > 0) - 1
        if np.mean(excess**2) <= 1.5 * 2 / df:
            return np.maximum(smooth, 0)
    return variance


def position_step(standard: Floats) -> int:
    """How many positions in a row one can stand for, from standardised residual curves."""
    step, size = 1, standard.shape[1]
    while size // (lag := 2 * step) >= _FEWEST_TIMES:
        change = np.mean((standard[:, lag:] - standard[:, :-lag]) ** 2)
        if change > 2 * (1 - _AS_ONE) * np.mean(standard**2):
            break
        step = lag
    return step


@dataclass(frozen=True, eq=False)
class CurveNoise:
    """A Gaussian process of unit variance, by the power of each cosine in it.

    A few curves' own covariance has too low a rank to draw from; their spectrum does not.
    """

    spectrum: Floats

    @classmethod
    def like(cls, standard: Floats, white: float) -> CurveNoise:
        """Like some standardised curves, but for the share of the variance that is `white`."""
        power = (fft.dct(standard, norm="ortho") ** 2).sum(axis=0)
        return cls((1 - white) * power / max(power.mean(), 1e-300) + max(white, 1e-12))

    @cached_property
    def _sd(self) -> Floats:
        size = len(self.spectrum)
        turned = np.r_[0, self.spectrum[1:]] * np.exp(-1j * np.pi * np.arange(size) / size)
        return np.sqrt(np.maximum(self.spectrum.sum() + fft.fft(turned).real, 1e-300) / size)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        weights = np.sqrt(self.spectrum) * rng.standard_normal((*shape, len(self.spectrum)))
        return np.asarray(fft.idct(weights, norm="ortho") / self._sd)


@dataclass(frozen=True, kw_only=True, eq=False)
class CurvePopulation(Population):
    """Its arrays are conditions × positions, unless they are those of every population."""

    noise: CurveNoise
    scatter: Floats
    skewness: Floats
    judged: Mask
    so_far: Sums
    layout: CurveLayout
    bias: Floats
    """The part of the layout's shared variance that is the sensor's, and so common to all."""
    spread: CurveSpreadCriterion | None
    share: float | None
    counted: Mask
    """The points of which that share is taken, though some may not be `judged`."""
    known_df: Floats | None
    """Of the scatter that one live run borrows in each condition; None if it has none to."""
    lasting: bool = False
    """Whether a fault is at all positions, and not at the noisiest alone."""

    @property
    def replicates(self) -> int:
        return int(np.clip(MOST_DRAWS / 2 / self.scatter.size, 40, 1000))

    @property
    def _noisiest(self) -> Mask:
        """Of the positions that are as noisy as any, the one nearest the middle."""
        positions = np.arange(self.scatter.shape[1])
        noise = (
            self.judged
            * (self.scatter + 1e-300)
            * (1 - 1e-9 * np.abs(positions - positions.mean()))
        )
        return np.asarray(positions == noise.argmax(axis=1, keepdims=True))

    @property
    def fault_signs(self) -> Floats:
        """A sample that misses the long tail hides a fault on that side."""
        return np.where(self.skewness[self._noisiest] < -SYMMETRIC, -1.0, 1.0)

    def alternatives(self) -> Iterator[Population]:
        """An error that all positions share can hide a fault only if that lasts too."""
        yield replace(self, lasting=True)
        if self.share and not self.so_far.squares.any():
            # Nothing shows that the points err apart, and a share is least safe where they do not.
            yield replace(self, noise=CurveNoise(np.eye(1, len(self.noise.spectrum))[0]))

    @property
    def _faulty(self) -> Mask:
        """The points that are off: with a `share`, twice as many as may be."""
        if self.lasting or not self.share:
            return self.lasting | self._noisiest
        wanted = np.ceil(2 * (1 - self.share) * self.counted.sum(axis=1, keepdims=True) - 1e-9)
        rank = np.argsort(np.argsort(-self.scatter * self.judged, kind="stable"))
        return np.asarray(rank < wanted)

    def can_pass(self, n: Floats, rng: np.random.Generator) -> bool:
        return bool((n >= LEAST_CURVES).all()) and super().can_pass(n, rng)

    def draw(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        replicates: int,
        *,
        keep: bool = False,
    ) -> Replicates:
        shape, layout = (replicates, len(self.n)), self.layout
        is_skewed = (np.abs(self.skewness) > SYMMETRIC).any()
        held = min(max(int(added.max()), 1), _MOST_SKEWED_CURVES if is_skewed else _MOST_CURVES)
        noise = self.noise.draw((held, *shape), rng)
        noise = skewed(noise, self.skewness) if is_skewed else noise
        n = np.broadcast_to(added, shape)[..., None]
        sums = drawn_sums(noise, n, self.scatter, self.skewness * is_skewed)
        if keep:
            # New curves have the error that those so far show, scaled to `truth` at its worst.
            seen = np.nan_to_num(
                self.so_far.mean / np.where(self.mean, self.mean, 1)[:, None], nan=1
            )
            sums = self.so_far + replace(sums, mean=sums.mean + truth[..., None] * seen)
        else:
            error = truth[..., None] * self._faulty
            layout = replace(layout, predicted=layout.predicted + error)
            sums = replace(sums, mean=sums.mean + error + self._shared(shape, rng))
        total = np.broadcast_to(self.n * keep + added, shape)
        with np.errstate(all="ignore"):
            variance, df = sums.squares / (sums.n - 1), sums.n - 1
            if self.known_df is not None and (lone := total[..., None] == 1).any():
                variance = np.where(lone, self.scatter**2, variance)
                df = np.where(lone, self.known_df[:, None], df)
            band = mean_curve(sums, variance, df, layout)
        present = self.judged & (sums.n >= np.clip(total, 1, LEAST_CURVES)[..., None])
        if self.share:
            band = replace(band, se=np.where(present, band.se, np.nan))
            present = self.counted & (total[..., None] > 0)
        length = np.where(
            total >= LEAST_FOR_LENGTH, path_length(self.noise.draw((20,), rng)), np.inf
        )
        margin = replace(self.margin, low=self.margin.low[:, None], high=self.margin.high[:, None])
        limited = np.asarray((total < LEAST_CURVES).any(axis=1))
        if self.spread:
            expected = (np.maximum(sums.n - 1, 0) * self.scatter**2 * self.judged).sum(axis=2)
            excess = np.nansum(sums.squares * self.judged, axis=2) / np.maximum(expected, 1e-300)
            limited = limited | self.spread.unmet(
                excess, np.maximum(total - 1, 0) * (excess > 0), rng
            )
        return Replicates([curve_estimate(band, present, length, margin, self.share)], limited)

    def _shared(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        unseen = np.maximum(self.layout.rounding - self.scatter**2, 0)
        shared = np.sqrt(12 * unseen) * rng.uniform(-0.5, 0.5, (*shape, 1))
        shared += np.sqrt(self.bias) * rng.standard_normal((shape[0], 1, 1))
        if (of_runs := np.maximum(self.layout.shared - self.bias, 0)).any():
            shared += np.sqrt(of_runs) * self.noise.draw(shape, rng)
        return np.asarray(shared)
