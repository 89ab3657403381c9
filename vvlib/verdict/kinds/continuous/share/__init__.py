"""A number that is judged by the share of its values on one side of a limit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.causes import Cause, reason_for
from vvlib.verdict.kinds.continuous.borrowing import ASSUMED, UNSUPPORTED, by_condition
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.share.risk import share_risk
from vvlib.verdict.kinds.continuous.share.rule import Setting, share_rule
from vvlib.verdict.kinds.continuous.share.sides import setting_of, sides_of, threshold_of
from vvlib.verdict.kinds.rates.verdicts import rate_verdicts
from vvlib.verdict.kinds.risk_model import RiskModel
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.pooling import sums_of
from vvlib.verdict.results import ConditionVerdict, Measure, Part
from vvlib.verdict.rule import verdict_of


def _borrowing(
    program: Program, name: str, rows: list[ConditionVerdict], setting: Setting
) -> list[ConditionVerdict]:
    sides = sides_of(program, name)
    matched, counts = differences(sides.measured, name), sides.counts
    ruling = share_rule(
        by_condition(matched.live.values, matched.live.condition, len(rows)),
        sums_of(matched.unit_values[None], matched.unit_condition, len(rows)),
        counts.live_rate[None],
        counts.live_size[None],
        setting,
    )

    def restated(row: ConditionVerdict) -> ConditionVerdict:
        c = row.index
        low, high = float(ruling.low[0, c]), float(ruling.high[0, c])
        verdict = verdict_of(within=ruling.within[0, c], outside=ruling.outside[0, c])
        cause = counts.causes.get(c, Cause.TOO_LITTLE) if verdict == Verdict.INCONCLUSIVE else ""
        inside = bool(setting.low[c] <= low and high <= setting.high[c])
        row = replace(row, verdict=verdict, cause=cause, reason=reason_for(verdict, cause, inside))
        if not ruling.borrowed[0, c]:
            return row
        reason = UNSUPPORTED if cause and inside and ruling.unsupported[0, c] else row.reason
        estimate, why = float(ruling.estimate[0, c]), f"{reason} {ASSUMED}"
        return replace(row, difference=estimate, low=low, high=high, basis="model", reason=why)

    return [restated(row) if row.n_live else row for row in rows]


def _uncounted(row: ConditionVerdict, cause: str) -> ConditionVerdict:
    blank: dict[str, Any] = dict.fromkeys(("observed", "difference", "low", "high", "basis"))
    reason = reason_for(Verdict.INCONCLUSIVE, cause, inside=False)
    row = replace(row, **blank, extra=dict.fromkeys(row.extra))
    return replace(row, verdict=Verdict.INCONCLUSIVE, cause=cause, reason=reason)


class Share(Estimand):
    def applies(self, response: Response) -> bool:
        return isinstance(response.statistic, Threshold)

    def criterion(self, response: Response) -> str:
        return (
            f"The simulated {response.statistic_words} is within {response.tolerance_words} of "
            "the live share"
        )

    def claim(self, response: Response, name: str) -> str:
        return f"the share of {name} that is {threshold_of(response).words(response.unit)}"

    def conditions(self, program: Program, name: str) -> list[ConditionVerdict]:
        sides, setting = sides_of(program, name), setting_of(program, name)
        rows = rate_verdicts(sides.outcomes, name, sides.counts)
        if setting is not None and setting.thin(sides.counts.live_size).any():
            rows = _borrowing(program, name, rows, setting)
        return [
            _uncounted(row, sides.counts.causes[row.index]) if row.index in sides.hidden else row
            for row in rows
        ]

    def further(self, program: Program, name: str) -> dict[str, Any]:
        response = program.spec.responses[name]
        whole = Part(
            "",
            self.claim(response, program.spec.label(name)),
            Measure.DIFFERENCE,
            response.tolerance_keys,
        )
        # The tolerance is on a chance, so it says nothing of the error in one case.
        return {"whole": whole} | ({} if response.individual else {"individual": None})

    def risk(self, program: Program, name: str) -> RiskModel:
        return share_risk(program, name)

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        """From the limit to where the share would be off by its tolerance, in either direction."""
        evidence, sides = program.scalars[name], sides_of(program, name)
        source = evidence.sim if evidence.varies else evidence.live
        reach = np.full(len(program.conditions), np.nan)
        for c in np.unique(evidence.live.condition):
            points = evidence.live.point[evidence.live.condition == c]
            values = source.values[np.isin(source.point, points)]
            step = (sides.counts.high[c] - sides.counts.low[c]) / 2
            shares = np.mean(values <= sides.limit) + np.array([-step, step])
            possible = np.abs(shares - 0.5) <= np.maximum(np.abs(shares - 0.5).min(), 0.5)
            at = np.quantile(values, np.clip(shares[possible], 0, 1))
            reach[c] = np.abs(at - sides.limit).mean()
        return -reach, reach

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float]:
        threshold = threshold_of(response)
        met = np.sum(threshold.sign * (threshold.limit - runs) >= 0)
        rate = (met + 1) / (len(runs) + 2)
        return 1.0, float(np.sqrt(rate * (1 - rate)))
