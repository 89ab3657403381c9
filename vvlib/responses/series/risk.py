"""The series rule on imagined curves, at a few dozen times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib.errors import NotComputable
from vvlib.matched.criteria import one_sided_alpha
from vvlib.matched.curves import gridded
from vvlib.matched.sensor import sensor_sd
from vvlib.methods._checks import Floats
from vvlib.pooling import Mask
from vvlib.program.model import Program
from vvlib.responses.risk_model import RiskModel, pooled_half_width
from vvlib.responses.series.bands import bands, limits_of

_TIMES = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveRisk(RiskModel):
    shared: Floats
    """The variance that each condition owes to the mean of its runs, at the noisiest time."""
    root: Floats
    """Standard normal draws times this give a run's noise over time."""
    least: int
    """The fewest live runs that can be judged."""

    @property
    def trials(self) -> int:
        return int(np.clip(2000 / len(self.n), 40, 500))

    def can_pass(self, n: Floats) -> bool:
        return bool((n >= self.least).all())

    def half_width(self, n: Floats) -> Floats:
        return pooled_half_width(self, n, self.shared)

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
        """A fault lasts for one of the twenty times: the noisiest."""
        n = np.broadcast_to(self.n * keep + added, (trials, len(self.n)))[..., None]
        variance, size = (self.root**2).sum(axis=0), np.maximum(n, 1)
        shared = (self.shared / variance.max())[:, None]
        mean = (
            rng.standard_normal((*n.shape[:2], len(self.root)))
            @ self.root
            * np.sqrt(1 / size + shared)
        )
        mean[..., variance.argmax()] += truth
        df = np.where(n > 1, n - 1, 1000)
        se = np.sqrt(variance * (rng.chisquare(df) / df / size + shared)) + 1e-300
        margin = (
            np.minimum(mean - times * self.low[:, None], times * self.high[:, None] - mean) / se
        ).min(axis=2)
        p, judged = special.stdtr(df[..., 0], -margin), n[..., 0] >= self.least
        return judged & (p <= self.alpha), judged & (1 - p < self.alpha / _TIMES)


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
        shared=shared,
        root=(axes * np.sqrt(np.maximum(sizes, 0))).T,
        least=1 if random or response.measurement_sd else 2,
    )
