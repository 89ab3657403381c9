"""The arithmetic mean on the log scale, by Cox's estimate: its log is μ + σ²/2."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib._base.states import Verdict
from vvlib.methods._groups import moments
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.continuous.assumptions import clear_skew
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.from_mean import FromMean
from vvlib.verdict.kinds.continuous.risk import MeanRisk, mean_risk
from vvlib.verdict.kinds.continuous.verdicts import condition_verdicts, ruled_conditions
from vvlib.verdict.kinds.continuous.weighted_runs import runs_by_condition
from vvlib.verdict.kinds.kind import mean_criterion
from vvlib.verdict.kinds.risk_model import RiskModel
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import sensor_sd
from vvlib.verdict.pooling import Layout, Sums
from vvlib.verdict.results import ConditionVerdict, Reservation, figure_from
from vvlib.verdict.rule import rule, verdict_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Variances:
    """Of the logarithms in each condition, with their degrees of freedom."""

    live: Floats
    live_df: Floats
    sim: Floats
    sim_df: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class CoxRuling:
    offset: Floats
    estimate: Floats
    low: Floats
    high: Floats
    within: Mask
    outside: Mask


def _reach(variance: Floats, df: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Of half a variance, down and up. Chi-square limits keep the risk at few results."""
    known = np.isinf(df)
    df = np.where(known | (df <= 0), np.nan, df)
    down, up = (variance / 2 * np.abs(df / special.chdtri(df, p) - 1) for p in (alpha, 1 - alpha))
    return np.where(known, 0, down), np.where(known, 0, up)


def cox_rule(
    sums: Sums, variances: Variances, low: Floats, high: Floats, layout: Layout, alpha: float
) -> CoxRuling:
    """A condition that borrows its mean borrows the ratio of live to simulated variance too."""
    with np.errstate(all="ignore"):
        of_means = rule(sums, low, high, layout, alpha)
        sim, df = variances.sim, variances.live_df
        pattern = sim if (sim > 0)[(sums.n > 0).any(axis=0)].all() else np.ones(len(sim))
        pooled_df = df.sum(axis=1, keepdims=True)
        pooled = np.nansum(df * variances.live / pattern, axis=1, keepdims=True) / pooled_df
        live = np.where(of_means.own, variances.live, pooled * pattern)
        live_down, live_up = _reach(live, np.where(of_means.own, df, pooled_df), alpha)
        sim_down, sim_up = _reach(sim, variances.sim_df, alpha)
        link = FromMean(
            offset=(sim - live) / 2,
            below=np.hypot(sim_down, live_up),
            above=np.hypot(sim_up, live_down),
        )
        mean = of_means.estimate
        least, most = link.interval(mean, alpha)
        return CoxRuling(
            offset=link.offset,
            estimate=mean.value + link.offset,
            low=least,
            high=most,
            within=link.ruling(mean, sums, low, high, layout, alpha).within,
            outside=(least > high) | (most < low),
        )


def _variances(program: Program, name: str) -> Variances:
    evidence, live = program.scalars[name], differences(program, name).live
    size, runs = len(program.conditions), runs_by_condition(program, name)
    n, mean, squares = moments(np.log(live.values), live.condition, size)
    sensed = np.nan_to_num(sensor_sd(evidence.response, mean)) ** 2
    return Variances(
        live=(squares / np.maximum(n - 1, 1))[None],
        live_df=np.maximum(ruled_conditions(program, name).sums.n - 1, 0)[None],
        sim=np.array([one.variance for one in runs]) + sensed,
        sim_df=np.array([one.size - 1 for one in runs]),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class LogMeanRisk(MeanRisk):
    sim_df: Floats

    def usable_if_off_at_edge(self, rng: np.random.Generator) -> None:
        return None

    def half_width(self, n: Floats) -> Floats:
        return np.asarray(super().half_width(n) * np.sqrt(1 + self.sd**2 / 2))

    def decide(self, sums: Sums, truth: Floats, times: float) -> tuple[Mask, Mask]:
        df = np.maximum(sums.n - 1, 0)
        variances = Variances(
            live=sums.squares / np.maximum(df, 1), live_df=df, sim=self.sd**2, sim_df=self.sim_df
        )
        limits = self.low * times, self.high * times
        ruling = cox_rule(sums, variances, *limits, self.layout, self.alpha)
        return ruling.within, ruling.outside


class LogMean(Estimand):
    def applies(self, response: Response) -> bool:
        return response.statistic == "mean" and response.log

    def criterion(self, response: Response) -> str:
        return mean_criterion(response, "mean")

    def claim(self, response: Response, name: str) -> str:
        return f"the mean of {name}"

    def conditions(self, program: Program, name: str) -> list[ConditionVerdict]:
        evidence, ruled = program.scalars[name], ruled_conditions(program, name)
        causes = ruled.causes | dict.fromkeys(
            evidence.unmatched.condition.tolist(), Cause.UNMATCHED
        )
        # Nothing is known of the tail beyond a bound, nor of an emulator's scatter.
        unknown = {c for c, cause in causes.items() if cause != Cause.TREND}
        barred = ruled.layout.barred | np.isin(np.arange(len(ruled.low)), list(causes))
        layout = replace(ruled.layout, barred=barred, interpolate=False)
        a, variances = one_sided_alpha(program.spec), _variances(program, name)
        ruling = cox_rule(ruled.sums[None], variances, ruled.low, ruled.high, layout, a)

        def restated(row: ConditionVerdict) -> ConditionVerdict:
            c, tested = row.index, bool(evidence.taken[row.index])
            shown = tested and c not in unknown
            verdict = verdict_of(within=ruling.within[0, c], outside=shown and ruling.outside[0, c])
            verdict = verdict if tested else Verdict.UNTESTED
            cause = causes.get(c, Cause.TOO_LITTLE) if verdict == Verdict.INCONCLUSIVE else ""
            low, high = ruling.low[0, c], ruling.high[0, c]
            reason = reason_for(verdict, cause, bool(ruled.low[c] <= low and high <= ruled.high[c]))
            if cause == Cause.TOO_LITTLE and np.isnan(low + high):
                reason = "A mean on the log scale needs replicates, for the scatter of each side."
            observed = ruled.sums.mean[c] + ruling.offset[0, c]
            figures = [
                figure_from(value, log=True) if shown else None
                for value in (observed, ruling.estimate[0, c], low, high)
            ]
            return replace(
                row,
                observed=figures[0],
                difference=figures[1],
                low=figures[2],
                high=figures[3],
                basis=row.basis if tested else None,
                verdict=verdict,
                cause=cause,
                reason=reason,
            )

        return [restated(row) for row in condition_verdicts(program, name)]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        if not clear_skew(program, name):
            return {}
        label = program.spec.label(name)
        doubt = Reservation(
            lead="Not yet known",
            text=f"the verdicts on the mean of {label} assume log-normal values, which these "
            "are not",
            remedy=f"Remove `scale: log` from {label}, or judge its median.",
            evidence="The logarithms are clearly skewed.",
            conditions=tuple(range(len(program.conditions))),
        )
        return {"reservations": (doubt,)}

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float]:
        variance = runs.var(ddof=1)
        return 1.0, float(np.sqrt(variance + variance**2 / 2))

    def risk(self, program: Program, name: str) -> RiskModel:
        of_logs = mean_risk(program, name)
        inherited = {field.name: getattr(of_logs, field.name) for field in fields(of_logs)}
        return LogMeanRisk(**inherited, sim_df=_variances(program, name).sim_df)
