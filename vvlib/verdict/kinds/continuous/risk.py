"""The rule for numbers, on imagined results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.states import Verdict
from vvlib.methods._groups import means
from vvlib.methods._skew import lognormal_skewness, side_of_zero, skewness
from vvlib.reading.model import Program
from vvlib.verdict.kinds.assumptions import within_groups
from vvlib.verdict.kinds.continuous.clusters import Crossing
from vvlib.verdict.kinds.continuous.criteria import spread
from vvlib.verdict.kinds.continuous.trend import Axis, axes_of, fails_at_edge
from vvlib.verdict.kinds.continuous.verdicts import ruled_conditions
from vvlib.verdict.kinds.risk_model import (
    MOST_DRAWS,
    RiskModel,
    filled,
    pooled_half_width,
    skewed_draws,
    skewed_sums,
)
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences, run_counts
from vvlib.verdict.matched.planned_plots import PlannedPlots, planned_plots
from vvlib.verdict.matched.sensor import on_scale
from vvlib.verdict.pooling import MOST_RELATIVE_SD, Layout, Sums, sums_of
from vvlib.verdict.rule import rule

_VARIANCE_STEPS = 6
_CAUTION = 0.1
"""A rival shape of the data is one that they leave this chance of being exceeded."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanRisk(RiskModel):
    sums: Sums
    layout: Layout
    skewness: Floats
    """Of the differences."""
    level: Floats | None
    """The live means, where live values never cross zero."""
    rounding: Floats
    """The standard deviation of a rounding error that all of a condition's readings share."""
    patterns: tuple[Floats, ...] = ()
    """The weights that the live results allow."""
    axes: tuple[Axis, ...] = ()
    unit_condition: Ints | None = None
    plots: PlannedPlots | None = None
    """Before there are results, the whole plots that they will come in."""

    @property
    def trials(self) -> int:
        work = len(self.n) * self.layout.main_effects.terms * len(self.layout.weights)
        return int(np.clip(150_000 / work, 40, 2000))

    def can_pass(self, n: Floats) -> bool:
        middle, none = (self.low + self.high)[None] / 2, np.zeros((1, len(n)))
        sums = Sums(n[None], middle, none, none)
        return bool(rule(sums, self.low, self.high, self.layout, self.alpha).within.all())

    def half_width(self, n: Floats) -> Floats:
        return pooled_half_width(self, n, self.layout.shared + (self.layout.across**2).sum(axis=1))

    def rivals(self) -> Iterator[RiskModel]:
        df = max(self.n.sum() - self.layout.main_effects.terms, 2) if self.n.any() else 1e6
        less, more = np.sqrt(df / special.chdtri(df, [_CAUTION, 1 - _CAUTION]))
        sd, level, skewness = self.sd * less, self.level, self.skewness
        # One result from a long tail can inflate the scatter until nothing seems able to pass.
        passable = (self.high - self.low) * np.sqrt(np.maximum(self.n, 1)) / 6
        sd = np.where(np.abs(skewness) > 1, np.minimum(sd, passable), sd)
        if level is not None:
            log_variance = np.log1p(_relative_sd(self.sd, level) ** 2) * more**2
            relative = np.minimum(np.sqrt(np.expm1(log_variance)), MOST_RELATIVE_SD)
            level = np.sign(level) * sd / np.maximum(relative, 1e-12)
            skewness = _longer(skewness, -np.sign(level) * lognormal_skewness(relative))
        yield replace(self, sd=sd, level=level, skewness=skewness)
        for weight in self.patterns if len(self.layout.weights) > 1 else ():
            variance = np.exp(np.log(self.sd**2 * weight).mean())
            yield replace(self, sd=np.sqrt(variance / weight))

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
        if self.plots and not keep and added.any():
            draws = min(trials, max(40, int(MOST_DRAWS / added.sum())))
            ruled = self._in_plots(self.plots, added, truth, rng, draws, times)
            return ruled[0][np.arange(trials) % draws], ruled[1][np.arange(trials) % draws]
        noise = self._noise(np.broadcast_to(added, (trials, len(self.n))), rng)
        sums = replace(noise, mean=noise.mean + truth + self._shared(rng, trials) * (not keep))
        return self.decide(self.sums + sums if keep else sums, truth, times)

    def _in_plots(
        self,
        plots: PlannedPlots,
        n: Floats,
        truth: Floats,
        rng: np.random.Generator,
        trials: int,
        times: float,
    ) -> tuple[Mask, Mask]:
        """Each imagined study estimates its plots' variance; those alike are ruled together."""
        units, size, layout = plots.with_counts(n), len(n), self.layout
        at = units.condition
        crossing = Crossing(units.plot, at, layout.main_effects.matrix)
        own = skewed_draws(rng, (trials, len(at)), self.skewness[at] / np.sqrt(units.trials))
        shared = rng.standard_normal((trials, units.plot.max() + 1))[:, units.plot]
        noise = np.sqrt(plots.share) * shared + np.sqrt((1 - plots.share) / units.trials) * own
        values = self.sd[at] * noise + (truth + self._shared(rng, trials))[:, at]
        variances, barred = crossing.variance(values.T), np.isin(range(size), crossing.confounded)
        rest = layout.shared + (layout.across**2).sum(axis=1)
        within, outside = np.zeros((2, trials, size), dtype=bool)
        for alike in np.array_split(np.argsort(variances), min(_VARIANCE_STEPS, trials)):
            loadings = crossing.loadings * np.sqrt(np.median(variances[alike]))
            added = (loadings**2).sum(axis=1)
            spread = layout.shared**2 / layout.shared_df + added**2 / crossing.df
            df = np.divide((rest + added) ** 2, spread, out=np.full(size, np.inf), where=spread > 0)
            across = np.column_stack([layout.across, loadings])
            seen = replace(self, layout=replace(layout, across=across, shared_df=df, barred=barred))
            within[alike], outside[alike] = seen.decide(
                sums_of(values[alike], at, size), truth, times
            )
        return within, outside

    def decide(self, sums: Sums, truth: Floats, times: float) -> tuple[Mask, Mask]:
        ruling = rule(sums, self.low * times, self.high * times, self._layout(truth), self.alpha)
        return ruling.within, ruling.outside

    def usable_if_off_at_edge(self, rng: np.random.Generator) -> float | None:
        at, size = self.unit_condition, len(self.n)
        if not self.axes or at is None or not self.n.all():
            return None
        trials, chances = int(np.clip(MOST_DRAWS / len(at), 20, self.trials / 2)), []
        limits = self.low, self.high
        for axis, end in product(self.axes[:3], (0, 1)):
            low, high = axis.edges[:, at]
            ramp = np.maximum((2 * axis.value - low - high) / (high - low) * (2 * end - 1), 0)
            error = 2 * self.high[at] * ramp * (axis.band[at] == end * axis.band.max())
            values = error + self.sd[at] * skewed_draws(rng, (trials, len(at)), self.skewness[at])
            values += self._shared(rng, trials)[:, at]
            layout = self._layout(np.zeros(size))
            sloping = fails_at_edge(self.axes, values, at, limits, layout, self.alpha)
            sums = sums_of(values, at, size)
            within = rule(sums, *limits, replace(layout, barred=sloping), self.alpha).within
            chances.append(float(within.all(axis=1).mean()))
        return max(chances)

    def _layout(self, truth: Floats) -> Layout:
        return replace(self.layout, predicted=None if self.level is None else self.level + truth)

    def _shared(self, rng: np.random.Generator, trials: int) -> Floats:
        plan, shape = self.layout, (trials, len(self.n))
        shared = np.sqrt(plan.shared) * rng.standard_normal(shape)
        shared += rng.standard_normal((trials, plan.across.shape[1])) @ plan.across.T
        return shared + self.rounding * np.sqrt(3) * rng.uniform(-1, 1, shape)

    def _noise(self, n: Floats, rng: np.random.Generator) -> Sums:
        return skewed_sums(n, self.sd * (self.rounding == 0), self.skewness, rng)


def _relative_sd(sd: Floats, level: Floats) -> Floats:
    return np.minimum(sd / np.maximum(np.abs(level), 1e-300), MOST_RELATIVE_SD)


def _longer(one: Floats, other: Floats) -> Floats:
    return np.where(np.abs(one) > np.abs(other), one, other)


def _shape(program: Program, name: str, sd: Floats, level: Floats | None) -> Floats:
    """The differences' skewness: what the results or runs show, or a floor at zero implies."""
    evidence, matched = program.scalars[name].exact, differences(program, name)
    residuals = within_groups(matched.unit_values, matched.unit_condition)
    if evidence.varies and len(residuals) < 30:
        residuals = -within_groups(evidence.x, evidence.sim.point)
    shown = np.full(len(sd), skewness(residuals) if len(residuals) >= 8 else 0.0)
    if level is None:
        return shown
    return _longer(shown, -np.sign(level) * lognormal_skewness(_relative_sd(sd, level)))


def mean_risk(program: Program, name: str) -> MeanRisk:
    evidence, ruled = program.scalars[name].exact, ruled_conditions(program, name)
    response, size, sim = evidence.response, len(program.conditions), evidence.sim

    def by_condition(values: Floats, rows: Mask | slice = slice(None)) -> Floats:
        by_place = means(values[rows], sim.condition[rows] + 1, size + 1)[1]
        return (
            filled(by_place[1:]) if np.isfinite(by_place[1:]).any() else np.full(size, by_place[0])
        )

    typical, runs = by_condition(sim.values), run_counts(program, evidence)
    random = evidence.varies and spread(program, name).verdict != Verdict.OUTSIDE
    from_runs = by_condition(evidence.variance[sim.point], evidence.runs[sim.point] > 1)
    live_sd = filled(np.where(ruled.sums.n > 0, ruled.ruling.scatter[0], np.nan))
    shared_runs = evidence.matched_on is not None and not program.spec.data.cluster
    if response.scatter:
        source, sd = "stated", on_scale(response.scatter, typical, log=response.log)
    elif random and (shared_runs or np.isnan(live_sd).any()):
        sensor = on_scale(response.measurement_sd, typical, log=response.log)
        source, sd = "the simulation's runs", np.sqrt(from_runs + sensor**2)
    else:
        source, sd = "the live results", live_sd
    low, high = (filled(limit * (ruled.high != ruled.low)) for limit in ruled.tested_limits)
    if response.scatter and response.log and not np.isfinite(sd).all():
        raise NotComputable(
            "on the log scale, `scatter` must be a percent until there are sim runs. Write it as "
            "a share of the typical value, such as `scatter: 25%`"
        )
    if not np.isfinite([sd, low, high]).all():
        raise NotComputable(
            "the scatter of live results is not known yet, or a percent has no mean to apply to. "
            "State `scatter` on the response, or add replicated sim runs"
        )
    plan = replace(ruled.layout, barred=np.zeros(size, dtype=bool))
    if not ruled.sums.n.any():
        floor = (response.resolution or 0) / np.sqrt(12) / (typical if response.log else 1)
        variance = np.maximum(sd**2, 1e-300)
        plan = replace(
            plan,
            floor=np.fmax(np.broadcast_to(floor, size), 1e-9 * (high - low)),
            weights=(variance.mean() / variance,),
            across=on_scale(
                response.measurement_bias, np.nan_to_num(typical, nan=1), log=response.log
            )[:, None],
            shared=np.nan_to_num(from_runs) / np.where(runs > 0, runs, np.inf),
            shared_df=np.where(runs > 1, runs - 1.0, np.inf),
        )
    elif source == "the simulation's runs":
        # A sim mean that one result has to itself adds to that result's scatter.
        own = means(1 / evidence.runs[evidence.live.point], evidence.live.condition, size)[1]
        sd = sd * np.sqrt(1 + np.nan_to_num(own) * (plan.shared == 0))
    level = None if plan.predicted is None else plan.predicted - np.nan_to_num(ruled.sums.mean)
    if not ruled.sums.n.any() and len(sim) and not response.log and side_of_zero(sim.values):
        level = typical
    repeats = (ruled.sums.n > 1) & (ruled.sums.squares == 0) & (sd <= plan.floor * (1 + 1e-9))
    plots = None if ruled.sums.n.any() else planned_plots(program)
    return MeanRisk(
        plots=plots,
        condition=np.arange(size),
        n=ruled.sums.n,
        mean=ruled.sums.mean,
        sums=ruled.sums,
        skewness=_shape(program, name, sd, level),
        level=level,
        rounding=plan.floor * repeats,
        patterns=tuple(compress(plan.weights, ruled.ruling.plausible[0])),
        axes=axes_of(program, name),
        unit_condition=differences(program, name).unit_condition,
        sd=sd,
        noise_from=source,
        low=low,
        high=high,
        assumed_trials=1.0 if size - plan.main_effects.terms >= 3 and not plots else 3.0,
        interpolates=plan.interpolate,
        alpha=one_sided_alpha(program.spec),
        layout=plan,
    )
