"""Each condition's verdict on a percentile, and the reason for it."""

from __future__ import annotations

import numpy as np

from vvlib._base.phrases import count
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.continuous.borrowing import ASSUMED, UNSUPPORTED
from vvlib.verdict.kinds.continuous.percentile.rule import PercentileRuling, percentile_rule
from vvlib.verdict.kinds.continuous.percentile.sides import Sides, percentile_of, sides_of
from vvlib.verdict.matched.differences import run_counts
from vvlib.verdict.results import ConditionVerdict, figure_from
from vvlib.verdict.rule import verdict_of


def percentile_verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    evidence, sides = program.scalars[name], sides_of(program, name)
    setting, log = sides.setting, evidence.response.log
    ruling = percentile_rule(sides.live, sides.sums, setting)
    n_live = np.bincount(evidence.live.condition, minlength=len(program.conditions))
    n_sim, words = run_counts(program, evidence), percentile_of(evidence.response).words

    results = []
    for c, labels in enumerate(program.conditions.labels):
        near_zero = _near_zero(program, name, sides, c)
        verdict = verdict_of(within=ruling.within[0, c], outside=ruling.outside[0, c])
        verdict = Verdict.INCONCLUSIVE if near_zero else verdict
        verdict = verdict if evidence.taken[c] else Verdict.UNTESTED
        cause = ""
        if verdict == Verdict.INCONCLUSIVE:
            cause = sides.causes.get(c) or near_zero or _cause(sides, ruling, c, words)
        observed, estimate, low, high = (
            figure_from(values[0, c], log=log) if n_live[c] else None
            for values in (ruling.observed, ruling.estimate, ruling.low, ruling.high)
        )
        least, most, sim, live = (
            figure_from(value, log=log)
            for value in (
                setting.low[c],
                setting.high[c],
                setting.runs.percentile[c],
                setting.runs.percentile[c] - ruling.estimate[0, c],
            )
        )
        basis = "model" if ruling.borrowed[0, c] else "own"
        results.append(
            ConditionVerdict(
                index=c,
                factors=labels,
                n_live=int(n_live[c]),
                n_sim=int(n_sim[c]),
                n_independent=int(sides.sums.n[0, c]),
                observed=observed,
                difference=estimate,
                low=low,
                high=high,
                limits=None if least is None or most is None else (least, most),
                basis=basis if n_live[c] else None,
                verdict=verdict,
                cause=cause,
                reason=_reason(verdict, cause, sides, ruling, c, words),
                extra={"sim_percentile": sim, "live_percentile": live},
            )
        )
    return results


def _near_zero(program: Program, name: str, sides: Sides, c: int) -> str:
    response, runs = program.spec.responses[name], sides.setting.runs
    assert response.tolerance is not None
    relative = response.tolerance.at(program.conditions.labels[c]).percent and not response.log
    low, high = runs.percentile[c] - runs.below[c], runs.percentile[c] + runs.above[c]
    if relative and np.isfinite([low, high]).all() and low <= 0 <= high:
        words = percentile_of(response).words
        return (
            f"the {words} is near zero, where a percent means nothing; state an absolute tolerance"
        )
    return ""


def _cause(sides: Sides, ruling: PercentileRuling, c: int, words: str) -> str:
    setting, runs = sides.setting, sides.setting.runs
    if sides.runs[c].size < setting.needed:
        return f"the {words} needs at least {count(setting.needed, 'sim run')} in a condition"
    if not np.isfinite(runs.below[c] + runs.above[c]):
        return f"censored runs reach the {words}, which is therefore only a bound"
    live = sides.live
    hidden = np.isinf(live.least[0, c]).sum() + np.isinf(live.most[0, c]).sum()
    beyond = 1 - setting.share if np.isinf(live.most[0, c]).any() else setting.share
    if (
        hidden >= max(beyond * (~np.isnan(live.values[0, c])).sum(), 1)
        and not ruling.borrowed[0, c]
    ):
        return f"censored live values reach the {words}, which is therefore only a bound"
    return Cause.TOO_LITTLE


def _reason(
    verdict: Verdict, cause: str, sides: Sides, ruling: PercentileRuling, c: int, words: str
) -> str:
    setting, low, high = sides.setting, ruling.low[0, c], ruling.high[0, c]
    inside = bool(setting.low[c] <= low and high <= setting.high[c])
    text = reason_for(verdict, cause, inside)
    if ruling.borrowed[0, c]:
        if cause == Cause.TOO_LITTLE and inside and ruling.unsupported[0, c]:
            text = UNSUPPORTED
        return f"{text} {ASSUMED}"
    if cause != Cause.TOO_LITTLE:
        return text
    if (worth := sides.live.size[0, c]) < setting.needed:
        text = (
            f"An interval for the {words} needs at least "
            f"{count(setting.needed, 'independent live result')}, and this condition has "
            f"{int(worth):,}."
        )
    elif not np.isfinite([low, high]).all():
        text = f"Censored live values leave the interval for the {words} open at one end."
    elif inside and len(sides.runs) == 1:
        text = "The interval is inside the tolerance, but a percent of the runs has an error too."
    return text + " It scatters more than the others, so it is judged alone." * bool(
        ruling.noisy[0, c]
    )
