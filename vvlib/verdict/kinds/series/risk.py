"""The series rule on imagined curves, at a few dozen times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib.methods._skew import SYMMETRIC
from vvlib.reading.model import Program
from vvlib.verdict.kinds.risk_model import RiskModel, filled, pooled_half_width, skewed_sums
from vvlib.verdict.kinds.series import skew
from vvlib.verdict.kinds.series.bands import (
    bands,
    limit_shares,
    limits_of,
    noise_of_mean,
    sensor_variances,
)
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.curves import column_moments, gridded
from vvlib.verdict.matched.sensor import sensor_sd
from vvlib.verdict.pooling import satterthwaite
from vvlib.verdict.rule import benjamini_hochberg

_TIMES = 20
_LEAST = 2
"""With one live run a condition rests on an assumption, and is never usable outright."""
_WHY_TWO = (
    "a condition needs two live runs. One alone borrows the simulation's scatter, and is within "
    "only on that assumption. Two must use their own, so a second run can reopen a condition"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveRisk(RiskModel):
    shared: Floats
    """The variance that each condition owes to the mean of its runs, at the noisiest time."""
    root: Floats
    """Standard normal draws times this give a run's noise over time."""
    rounding: Floats
    bias: Floats
    """The variances of rounding and of the sensor's shared error, at each time."""
    shares: Floats
    """Of the mean, in each condition's limits."""
    floor: Floats
    """How far each condition's live values lie from a floor at zero, at the noisiest time."""
    skewness: Floats
    """Of each condition's differences, at that time."""
    lasting: bool = False
    """Whether a fault is at all times, and not at the noisiest alone."""

    @property
    def trials(self) -> int:
        return int(np.clip(2000 / len(self.n), 40, 500))

    @property
    def fault_signs(self) -> Floats:
        """A sample that misses the long tail hides a fault on that side."""
        return np.where(self.skewness < -SYMMETRIC, -1.0, 1.0)

    def rivals(self) -> Iterator[RiskModel]:
        """An error that all times share can hide a fault only if that lasts too."""
        yield replace(self, lasting=True)

    def can_pass(self, n: Floats) -> bool:
        return bool((n >= _LEAST).all())

    def half_width(self, n: Floats) -> Floats:
        return pooled_half_width(self, n, self.shared + self.bias.max())

    def verdicts(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        trials: int,
        *,
        keep: bool = False,
        times: float = 1.0,
    ) -> tuple[Mask, Mask]:
        n = np.broadcast_to(self.n * keep + added, (trials, len(self.n)))[..., None]
        variance, size = (self.root**2).sum(axis=0), np.maximum(n, 1)
        shared = (self.shared / variance.max())[:, None]
        draws, peak = rng.standard_normal((*n.shape[:2], len(self.root))), variance.argmax()
        drawn = None
        if (np.abs(self.skewness) > SYMMETRIC).any():
            # A skewed sample's mean and scatter err together, so both come from its results.
            drawn = skewed_sums(size[..., 0], np.ones(1), self.skewness, rng)
            along = self.root[:, peak] / np.sqrt(variance[peak])
            draws += (drawn.mean * np.sqrt(size[..., 0]) - draws @ along)[..., None] * along
        mean = draws @ self.root * np.sqrt(1 / size + shared)
        error = mean[..., peak].copy()
        mean += truth[..., None] * (self.lasting | (np.arange(len(variance)) == peak))
        unseen = np.maximum(self.rounding - variance, 0)
        mean += np.sqrt(12 * unseen) * rng.uniform(-0.5, 0.5, n.shape)
        mean += np.sqrt(self.bias) * rng.standard_normal((trials, 1, 1))
        df = np.maximum(n - 1, 1)
        squares = rng.chisquare(df) if drawn is None else drawn.squares[..., None]
        seen, fixed = squares / df, variance * shared + self.bias
        noise = noise_of_mean(variance * seen, size, self.rounding)
        se, df = satterthwaite(noise + 1e-300, df, fixed, np.inf)
        below, above = np.zeros((2, *mean.shape))
        if drawn is not None:
            scatter = variance[peak] * seen[..., 0]
            below[..., peak], above[..., peak] = skew.allowances(
                skew.clear_skewness(drawn.n, seen[..., 0], drawn.cubes),
                skew.implied_skewness(scatter, self.floor - error),
                scatter,
                drawn.n,
                se[..., peak],
                df[..., peak],
                self.alpha,
            )
        level = (self.root.mean(axis=1) ** 2).sum() * seen / size + fixed.mean(axis=1)[:, None]
        se = se + times * self.shares[:, None] * np.sqrt(level)
        low, high = times * self.low[:, None] + below, times * self.high[:, None] - above
        margin = np.minimum(mean - low, high - mean) / se
        worst = margin.argmin(axis=2)[..., None]
        df, margin = (np.take_along_axis(part, worst, axis=2)[..., 0] for part in (df, margin))
        p, count = special.stdtr(df, -margin), n[..., 0]
        within = benjamini_hochberg(lambda level: p <= level, count >= _LEAST, self.alpha)
        return within, (count >= _LEAST) & (1 - p < self.alpha / _TIMES)


def curve_risk(program: Program, name: str) -> RiskModel:
    grid, response, size = (
        gridded(program, name),
        program.spec.responses[name],
        len(program.conditions),
    )
    each, (low, high) = bands(program, name), limits_of(program, name)
    if response.rating or not np.isfinite(high).any():
        raise NotComputable(
            "a rating, or a percent before any live run, has no perfect value to simulate"
        )
    at = np.unique(
        np.linspace(0, len(grid.times) - 1, _TIMES if len(grid.times) else 0).astype(int)
    )
    random: list[Floats] = [
        (runs - grid.mean[p])[:, at] for p, runs in grid.runs.items() if grid.variance[p].any()
    ]
    rows = random or [band.residuals[:, at] for band in each.values() if band.units > 1]
    covariance = np.zeros((len(at), len(at)))
    if rows:
        r = np.nan_to_num(np.vstack(rows))
        covariance += r.T @ r / (len(r) - len(rows))
    if (random or not rows) and grid.mean:
        typical = np.nan_to_num(next(iter(grid.mean.values()))[at])
        covariance += np.diag(sensor_sd(response, typical) ** 2)
    if not covariance.any():
        raise NotComputable(
            "the scatter of the curves is not known yet. Add replicated runs, or `measurement_sd`"
        )
    sizes, axes = np.linalg.eigh(covariance)
    worst = np.diag(covariance).max()
    runs = np.bincount([c.condition + 1 for c in program.series[name].sim], minlength=size + 1)[1:]
    furthest = [
        max(np.nan_to_num(each[c].mean), key=abs, default=0.0) if c in each else np.nan
        for c in range(size)
    ]
    shared = worst / np.maximum(runs, 1) * bool(random)
    level = filled(column_moments(np.array(list(grid.mean.values()) or grid.live)[:, at])[1])
    rounding, bias = sensor_variances(program, name, np.exp(level) if response.log else level)
    floor, skewness = _shape(program, name, at[np.diag(covariance).argmax()], worst)
    return CurveRisk(
        condition=np.arange(size),
        n=np.array([each[c].units if c in each else 0.0 for c in range(size)], dtype=float),
        mean=np.array(furthest),
        sd=np.full(size, worst**0.5),
        noise_from="the simulation's runs"
        if random
        else "the live results"
        if rows
        else "measurement_sd",
        low=np.nan_to_num(low, nan=float(np.nanmean(low))),
        high=np.nan_to_num(high, nan=float(np.nanmean(high))),
        alpha=one_sided_alpha(program.spec),
        assumed_trials=3.0,
        least_needed=_WHY_TWO,
        shared=shared,
        root=(axes * np.sqrt(np.maximum(sizes, 0))).T,
        rounding=np.nan_to_num(rounding),
        bias=np.nan_to_num(bias),
        shares=limit_shares(program, name),
        floor=floor,
        skewness=skewness,
    )


def _shape(program: Program, name: str, time: int, variance: float) -> tuple[Floats, Floats]:
    """Each condition's `floor` and `skewness`. One with no live curve is taken to be like all."""
    grid, log = gridded(program, name), program.spec.responses[name].log
    curves = grid.live if len(grid.live) else np.vstack(list(grid.runs.values()))
    floor = np.full(len(program.conditions), skew.distance_from_floor(curves, log=log)[time])
    shown = np.zeros(len(floor))
    for c, band in bands(program, name).items():
        floor[c] = skew.distance_from_floor(grid.live[grid.condition == c], log=log)[time]
        if band.units > 1:
            residuals = band.residuals[:, [time]]
            n, _, seen = column_moments(residuals)
            shown[c] = skew.clear_skewness(n, seen, np.nansum(residuals**3, axis=0))[0]
    implied = skew.implied_skewness(np.full(len(floor), variance), floor)
    return floor, np.where(np.abs(shown) > np.abs(implied), shown, implied)
