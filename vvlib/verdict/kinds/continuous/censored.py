"""The mean of a response of which some values are only bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.phrases import count
from vvlib._base.states import Verdict
from vvlib.methods._groups import codes, means
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import CENSORED, reason_for
from vvlib.verdict.kinds.continuous.completion import completed, completion
from vvlib.verdict.kinds.continuous.estimand import Mean
from vvlib.verdict.kinds.continuous.log_mean import LogMean
from vvlib.verdict.kinds.continuous.verdicts import condition_verdicts, ruled_conditions, shown
from vvlib.verdict.kinds.risk_model import RiskModel
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.results import ConditionVerdict, Reservation


class CensoredMean(Mean):
    """The rule for means, on the pseudo-values of a censored likelihood."""

    def applies(self, response: Response) -> bool:
        return response.censored is not None

    def criterion(self, response: Response) -> str:
        return f"{super().criterion(response)}, with censored values counted as bounds"

    def further(self, program: Program, name: str) -> dict[str, Any]:
        return {"reservations": tuple(_refuted(program, name, cox=False))}

    def conditions(self, program: Program, name: str) -> list[ConditionVerdict]:
        whole = completed(program, name)
        return [
            _one_sided(whole, name, row) if row.cause in CENSORED else row
            for row in super().conditions(whole, name)
        ]

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        return _warnings(program, name, cox=False)

    def risk(self, program: Program, name: str) -> RiskModel:
        whole, live = completed(program, name), program.scalars[name].live
        model = super().risk(whole, name)
        # Live results may be cut off sooner than the runs, and so say less.
        cut = np.isin(model.condition, live.condition[live.censored]) & (model.n > 0)
        seen = np.where(cut, ruled_conditions(whole, name).ruling.scatter[0], np.nan)
        return replace(model, sd=np.fmax(model.sd, seen))


class CensoredLogMean(LogMean):
    """Cox's estimate, from a log-normal fit in each condition that has censored values."""

    def applies(self, response: Response) -> bool:
        return super().applies(response) and response.censored is not None

    def further(self, program: Program, name: str) -> dict[str, Any]:
        more = super().further(program, name)
        held = (*more.get("reservations", ()), *_refuted(program, name, cox=True))
        return more | {"reservations": held}

    def conditions(self, program: Program, name: str) -> list[ConditionVerdict]:
        rows = super().conditions(program, name)
        if not program.scalars[name].has_bounds:
            return rows
        fitted = condition_verdicts(completion(program, name, True).program, name)
        unmatched = program.scalars[name].unmatched.condition
        return [
            new
            if row.cause in CENSORED and new.cause not in CENSORED and row.index not in unmatched
            else row
            for row, new in zip(rows, fitted, strict=True)
        ]

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        return _warnings(program, name, cox=True)

    def risk(self, program: Program, name: str) -> RiskModel:
        return super().risk(completed(program, name), name)


def _one_sided(program: Program, name: str, row: ConditionVerdict) -> ConditionVerdict:
    """Where no fit completes the bounds, their face values limit the difference from one side."""
    evidence, ruled, c = program.scalars[name], ruled_conditions(program, name), row.index
    response, here = evidence.response, evidence.live.condition == c
    assert response.censored is not None
    units = means(evidence.differences[here], codes(evidence.live.cluster[here]))[1]
    mean, n = float(units.mean()), len(units)
    if n > 1:
        sd, df = max(units.std(ddof=1), ruled.layout.floor[c]), n - 1.0
    else:
        sd, df = ruled.ruling.scatter[0, c], ruled.ruling.estimate.df[0, c]
    points = np.unique(evidence.live.point[here])
    from_sim = (evidence.variance[points] / evidence.runs[points]).mean() / len(points)
    half = -special.stdtrit(df, one_sided_alpha(program.spec)) * np.sqrt(sd**2 / n + from_sim)
    no_top, no_bottom = [flags[here].any() for flags in evidence.bounds][:: response.censored.side]
    low, high = np.nan if no_bottom else mean - half, np.nan if no_top else mean + half
    outside = (low > ruled.high[c] or high < ruled.low[c]) and c not in ruled.undecidable
    face_value = None if np.isnan([low, high]).all() else shown(mean, response)
    return replace(
        row,
        observed=face_value,
        difference=face_value,
        low=shown(low, response),
        high=shown(high, response),
        basis="own",
        verdict=Verdict.OUTSIDE if outside else Verdict.INCONCLUSIVE,
        reason=(
            "Some values are only bounds, but the bounds alone are beyond the tolerance."
            if outside
            else reason_for(Verdict.INCONCLUSIVE, row.cause, inside=False)
        ),
    )


def _refuted(program: Program, name: str, cox: bool) -> Iterator[Reservation]:
    if program.scalars[name].has_bounds and (fit := completion(program, name, cox)).refuted:
        label = program.spec.label(name)
        yield Reservation(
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
    if not evidence.has_bounds:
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
        yield (
            f"{label}: censored values ({' and '.join(fitted)}) enter the means through a "
            f"{fit.shape} fit. No data show its shape beyond the bounds."
        )
    if bounded := int((np.logical_or(*left.bounds) & np.logical_or(*evidence.bounds)).sum()):
        yield (
            f"{label}: for {count(bounded, 'live result')}, the result or its prediction is "
            "censored and only a bound, which never counts for the simulation."
        )
