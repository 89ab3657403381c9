"""The series rule on imagined curves, at a few dozen times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib.assessment.criteria import sensor_sd
from vvlib.assessment.differences import level
from vvlib.assessment.rehearsal import Rehearsal
from vvlib.assessment.series_grid import gridded
from vvlib.assessment.series_verdicts import bands, limits_of
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.program.loading import Program
from vvlib.verdict import Layout, Mask

_TIMES = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesRehearsal(Rehearsal):
    root: Floats
    """Standard normal draws times this give a run's noise over time."""
    least: int
    """The fewest live runs that can be judged."""

    @property
    def trials(self) -> int:
        return int(np.clip(2000 / len(self.n), 40, 500))

    def can_pass(self, n: Floats) -> bool:
        return bool((n >= self.least).all())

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
        assert self.layout is not None
        n = np.broadcast_to(self.n * keep + added, (trials, len(self.n)))[..., None]
        variance, size = (self.root**2).sum(axis=0), np.maximum(n, 1)
        shared = (self.layout.shared / variance.max())[:, None]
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
        return judged & (p <= self.a), judged & (1 - p < self.a / _TIMES)


def series_rehearsal(program: Program, name: str) -> Rehearsal:
    g, response, size = (
        gridded(program, name),
        program.spec.responses[name],
        len(program.conditions),
    )
    each, (low, high) = bands(program, name), limits_of(program, name)
    if response.rating or not np.isfinite(high).any():
        raise NotComputable(
            "a rating, or a percent before any live run, has no perfect value to simulate"
        )
    at = np.unique(np.linspace(0, len(g.times) - 1, _TIMES if len(g.times) else 0).astype(int))
    random: list[Floats] = [
        (runs - g.mean[p])[:, at] for p, runs in g.runs.items() if g.variance[p].any()
    ]
    rows = random or [band.residuals[:, at] for band in each.values() if band.units > 1]
    covariance = np.zeros((len(at), len(at)))
    if rows:
        r = np.nan_to_num(np.vstack(rows))
        covariance += r.T @ r / (len(r) - len(rows))
    if (random or not rows) and g.mean:
        typical = np.nan_to_num(next(iter(g.mean.values()))[at])
        covariance += np.diag(sensor_sd(response, typical) ** 2)
    if not covariance.any():
        raise NotComputable(
            "the scatter of the curves is not known yet. Add replicated runs, or `measurement_sd`"
        )
    sizes, axes = np.linalg.eigh(covariance)
    worst, zeros = np.diag(covariance).max(), np.zeros(size)
    runs = np.bincount([c.condition + 1 for c in program.series[name].sim], minlength=size + 1)[1:]
    furthest = [
        max(np.nan_to_num(each[c].mean), key=abs, default=0.0) if c in each else np.nan
        for c in range(size)
    ]
    shared = worst / np.maximum(runs, 1) * bool(random)
    return SeriesRehearsal(
        condition=np.arange(size),
        n=np.array([each[c].units if c in each else 0.0 for c in range(size)], dtype=float),
        mean=np.array(furthest),
        squares=zeros,
        sd=np.full(size, worst**0.5),
        noise_from="the simulation's runs"
        if random
        else "the live results"
        if rows
        else "measurement_sd",
        low=np.nan_to_num(low, nan=float(np.nanmean(low))),
        high=np.nan_to_num(high, nan=float(np.nanmean(high))),
        a=level(program.spec),
        layout=Layout(
            main_effects=np.eye(size),
            weight=zeros + 1,
            floor=zeros,
            shared=shared,
            across=np.zeros((size, 0)),
            shared_df=zeros + np.inf,
            barred=zeros > 0,
        ),
        root=(axes * np.sqrt(np.maximum(sizes, 0))).T,
        least=1 if random or response.measurement_sd else 2,
    )
