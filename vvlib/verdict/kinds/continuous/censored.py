"""The mean of a response of which some values are only bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from vvlib._base.arrays import Mask
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count
from vvlib.methods._groups import codes, means
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import CENSORED
from vvlib.verdict.equivalence import Estimate, Interval, Level
from vvlib.verdict.estimators.student import Student
from vvlib.verdict.kinds.continuous.completion import completed, completion
from vvlib.verdict.kinds.continuous.estimand import Mean
from vvlib.verdict.kinds.continuous.log_mean import LogMean
from vvlib.verdict.kinds.continuous.means import condition_means, estimated_means
from vvlib.verdict.kinds.continuous.time_outs import unlike_time_outs
from vvlib.verdict.matched.failures import of_mean
from vvlib.verdict.population import Population
from vvlib.verdict.results import Ground, Limitation
from vvlib.verdict.rows import Estimated


class CensoredMean(Mean):
    """The rule for means, on the pseudo-values of a censored likelihood."""

    def applies(self, response: Response) -> bool:
        return response.censored is not None

    def criterion(self, response: Response) -> str:
        return f"{super().criterion(response)}, with censored values counted as bounds"

    def further(self, program: Program, name: str) -> dict[str, Any]:
        return {
            "limitations": (*_refuted(program, name, cox=False), *unlike_time_outs(program, name))
        }

    def estimated(self, program: Program, name: str) -> Estimated:
        whole = completed(program, name)
        fitted = super().estimated(whole, name)
        if not (open_ := _still_censored(fitted)).any():
            return fitted
        others = (estimate.only(~open_) for estimate in fitted.estimates)
        return replace(fitted, estimates=[*others, _from_bounds(whole, name, open_)])

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        return _warnings(program, name, cox=False)

    def population(self, program: Program, name: str) -> Population:
        whole, live = completed(program, name), program.scalars[name].live
        model = super().population(whole, name)
        # Live results may be cut off sooner than the runs, and so say less.
        cut = np.isin(model.condition, live.condition[live.censored]) & (model.n > 0)
        seen = np.where(cut, condition_means(whole, name).scatter, np.nan)
        return replace(model, sd=np.fmax(model.sd, seen))


class CensoredLogMean(LogMean):
    """Cox's estimate, from a log-normal fit in each condition that has censored values."""

    def applies(self, response: Response) -> bool:
        return super().applies(response) and response.censored is not None

    def further(self, program: Program, name: str) -> dict[str, Any]:
        more = super().further(program, name)
        of_tail = (*_refuted(program, name, cox=True), *unlike_time_outs(program, name))
        held = (*more.get("limitations", ()), *of_tail)
        return more | {"limitations": held}

    def estimated(self, program: Program, name: str) -> Estimated:
        exact, evidence = super().estimated(program, name), program.scalars[name]
        if not evidence.has_censored:
            return exact
        fitted = estimated_means(completion(program, name, True).program, name)
        mended = _still_censored(exact) & ~_still_censored(fitted)
        mended[evidence.unmatched.condition] = False
        cells = [(fitted if mended[c] else exact).cells[c] for c in range(len(mended))]
        return Estimated(cells, [*exact.estimates, *(one.only(mended) for one in fitted.estimates)])

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        return _warnings(program, name, cox=True)

    def population(self, program: Program, name: str) -> Population:
        return super().population(completed(program, name), name)


def refuse_ranges(program: Program, name: str, statistic: str) -> None:
    """Replicates are drawn as exact values, which would promise more than inspections can show."""
    evidence = program.scalars[name]
    if evidence.live.bracketed.any() or evidence.sim.bracketed.any():
        raise NotComputable(
            f"for {statistic} of values found between inspections, they depend on where the "
            "inspections fall; they can be computed for the mean"
        )


def _still_censored(estimated: Estimated) -> Mask:
    return np.array([cell.cause in CENSORED for cell in estimated.cells])


def _from_bounds(program: Program, name: str, conditions: Mask) -> Estimate:
    """Where no fit completes the censored values, each may lie anywhere in its range."""
    evidence, own = program.scalars[name], condition_means(program, name)
    live, sim = evidence.live, evidence.sim
    results, runs = evidence.scaled_ends(live), evidence.scaled_ends(sim)
    lowest, highest = (
        means(run, sim.point)[1][live.point] - result
        for run, result in zip(runs, results[::-1], strict=True)
    )
    widths = np.nan_to_num(highest - lowest, posinf=0)
    mean, se, df = np.full((3, 2, 1, len(conditions)), np.nan)
    is_open = np.zeros((2, len(conditions)), dtype=bool)
    for c, end in product(np.flatnonzero(conditions), (0, 1)):
        here = live.condition == c
        gaps = (lowest, highest)[end][here]
        is_open[end, c] = np.isinf(gaps).any()
        gaps = evidence.differences[here] if is_open[end, c] else gaps
        units = means(gaps, codes(live.cluster[here]))[1]
        sd, df[end, 0, c] = own.scatter[c], own.pooled.models[0].own.df[0, c]
        if len(units) > 1:
            sd, df[end, 0, c] = max(units.std(ddof=1), own.layout.floor[c]), len(units) - 1
        # Results that all fall between the same two inspections still scatter.
        sd = np.maximum(sd, widths[here].mean() / np.sqrt(12))
        points = np.unique(live.point[here])
        from_sim = (evidence.variance[points] / evidence.runs[points]).mean() / len(points)
        mean[end, 0, c], se[end, 0, c] = units.mean(), np.sqrt(sd**2 / len(units) + from_sim)
    no_skew, (no_bottom, no_top) = np.zeros(len(conditions)), is_open
    bottom, top = (Student(mean[end], se[end], df[end], no_skew, no_skew) for end in (0, 1))

    def interval(level: Level) -> Interval:
        low, high = bottom.interval(level)[0], top.interval(level)[1]
        return np.where(no_bottom, -np.inf, low), np.where(no_top, np.inf, high)

    value = np.where(no_bottom, mean[1], np.where(no_top, mean[0], mean.mean(axis=0)))
    value = np.where(no_top & no_bottom, np.nan, value)
    estimate = Estimate(
        value=value,
        interval=interval,
        margin=own.margin,
        present=conditions[None],
        barred=np.isin(np.arange(len(conditions)), list(evidence.account.blocked)),
    )
    if allowance := of_mean(evidence):
        estimate = estimate.widened(*allowance)
    return estimate.unknown_in(own.unknown)


def _refuted(program: Program, name: str, cox: bool) -> Iterator[Limitation]:
    if program.scalars[name].has_censored and (fit := completion(program, name, cox)).refuted:
        label = program.spec.label(name)
        yield Limitation(
            ground=Ground.CENSORED_TAIL,
            lead="On a doubtful assumption,",
            text=f"the censored values of {label} are taken for the tail of a {fit.shape} shape, "
            "but there are too many for that, and they may lie much further out",
            remedy=f"Judge a percentile of {label} that lies short of the bounds. If the event "
            "may never happen, leave those values blank and state `no_event`.",
            evidence="The fit expects clearly fewer censored values than there are.",
            conditions=fit.refuted,
        )


def _warnings(program: Program, name: str, cox: bool) -> Iterator[str]:
    evidence = program.scalars[name]
    if not evidence.has_censored:
        return
    fit = completion(program, name, cox)
    left = fit.program.scalars[name]
    sides = ("live result", evidence.live, left.live), ("run", evidence.sim, left.sim)
    fitted = [
        f"{n:,} of {count(len(before), noun)}"
        for noun, before, after in sides
        if (n := int((before.censored & ~after.censored).sum()))
    ]
    label = program.spec.label(name)
    if fitted:
        where = "beyond the bounds" if evidence.open_side else "beyond or between the bounds"
        yield (
            f"{label}: censored values ({' and '.join(fitted)}) enter the means through a "
            f"{fit.shape} fit. No data show its shape {where}."
        )
    if bounded := int(
        (np.logical_or(*left.censored_pairs) & np.logical_or(*evidence.censored_pairs)).sum()
    ):
        yield (
            f"{label}: for {count(bounded, 'live result')}, the result or its prediction is "
            "censored and only a bound, which never counts for the simulation."
        )
