"""Verdicts on the ratio, or the difference, of two rates of events."""

from __future__ import annotations

import numpy as np

from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.count.rule import count_rule
from vvlib.verdict.kinds.count.totals import totals_of
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences, run_counts
from vvlib.verdict.results import ConditionVerdict, shown
from vvlib.verdict.rule import verdict_of

_ONE_COUNT = (
    "a single count cannot show how much the events clump; record several periods, each in a row"
)
_NO_EVENTS = (
    "neither side has an event, so there is no ratio; state the tolerance as a difference of rates"
)


def count_verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    evidence, totals = program.scalars[name], totals_of(program, name)
    events, ratio, a = totals.events, evidence.response.ratio, one_sided_alpha(program.spec)
    ruling = count_rule(events, totals.low, totals.high, totals.layout, a, ratio=ratio)
    n_live = np.bincount(differences(program, name).live.condition, None, len(program.conditions))
    n_sim = run_counts(program, evidence)

    results = []
    for c, labels in enumerate(program.conditions.labels):
        at, tested = (0, c), bool(n_live[c])
        low, high, fitted = ruling.low[at], ruling.high[at], ruling.fitted[at]
        inside = bool(totals.low[c] <= low and high <= totals.high[c])
        cause = totals.causes.get(c, "")
        verdict = verdict_of(within=ruling.within[at], outside=ruling.outside[at])
        if not evidence.taken[c] and not fitted:
            verdict = Verdict.UNTESTED
        if verdict != Verdict.INCONCLUSIVE:
            cause = ""
        elif not cause or (cause == Cause.TREND and not inside):
            cause = _ONE_COUNT if ruling.unscattered[at] else Cause.TOO_LITTLE
            if ratio and events.live[at] == events.expected[at] == 0:
                cause = _NO_EVENTS
        reason = reason_for(verdict, cause, inside)
        if ruling.unsupported[at] and cause == Cause.TOO_LITTLE and inside:
            reason = "The fit across conditions passes, but this condition's own results do not."
        elif (
            fitted
            and verdict == Verdict.OUTSIDE
            and low <= totals.high[c]
            and high >= totals.low[c]
        ):
            reason = "Its own results disagree with the fit, and are beyond the tolerance."
        elif fitted and not tested:
            reason += " No live result was taken here: the fit across conditions stands in."
        figures = {
            "sim_rate": events.sim_rate[at],
            "live_rate": events.live[at] / events.exposure[at] if tested else None,
            "events": int(events.live[at]),
            "exposure": events.exposure[at],
            "dispersion": ruling.dispersion[at],
        }
        limits = (totals.low[c], totals.high[c])
        least, most = map(float, np.exp(limits) if ratio else limits)
        basis = ("model" if fitted else "own") if tested else "interpolated" if fitted else None
        results.append(
            ConditionVerdict(
                index=c,
                factors=labels,
                n_live=int(n_live[c]),
                n_sim=int(n_sim[c]),
                n_independent=int(events.n[at]),
                observed=shown(ruling.observed[at], ratio=ratio),
                difference=shown(ruling.estimate[at], ratio=ratio),
                low=shown(low, ratio=ratio),
                high=shown(high, ratio=ratio),
                limits=(least, most),
                basis=basis,
                verdict=verdict,
                cause=cause,
                reason=reason,
                extra=figures if tested else dict.fromkeys(figures),
            )
        )
    return results
