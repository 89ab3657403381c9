"""A number that is judged by the share of its values on one side of a limit."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.causes import BORROWED_SHAPE
from vvlib.verdict.estimators.borrowing import by_condition
from vvlib.verdict.estimators.shares import SharePopulation, share_estimate
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.layout import summarise
from vvlib.verdict.kinds.continuous.population import mean_population
from vvlib.verdict.kinds.continuous.share.sides import setting_of, sides_of, threshold_of
from vvlib.verdict.kinds.rates.estimates import estimated_rates, for_failures, rate_population
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.weights import use_weights
from vvlib.verdict.population import Population
from vvlib.verdict.results import Measure, Part
from vvlib.verdict.rows import Estimated


def _padded(program: Program, live: Side) -> Floats:
    weights = use_weights(program, live.points, live.condition)
    return by_condition(live.values, weights, live.condition, len(program.conditions))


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

    def estimated(self, program: Program, name: str) -> Estimated:
        sides, setting = sides_of(program, name), setting_of(program, name)
        counts, counted = sides.counts, estimated_rates(sides.outcomes, name, sides.counts)
        cells, [estimate] = list(counted.cells), counted.estimates
        if setting is not None and setting.thin(counts.live_size).any():
            matched = differences(sides.measured, name)
            live = _padded(program, matched.live)
            summary = summarise(sides.measured, name)
            lent = share_estimate(
                live, summary, counts.live_rate[None], counts.live_size[None], setting
            )
            estimate = replace(lent, barred=estimate.barred)
            if allowance := for_failures(sides.outcomes, name, counts):
                estimate = estimate.widened(*allowance)
            for c in np.flatnonzero(lent.borrowed).tolist():
                cells[c] = replace(cells[c], note=f"{BORROWED_SHAPE} {cells[c].note}".strip())
        for c in sides.hidden:
            cells[c] = replace(cells[c], extra=dict.fromkeys(cells[c].extra))
        return Estimated(cells, [estimate.only(~np.isin(counts.condition, list(sides.hidden)))])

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

    def population(self, program: Program, name: str) -> Population:
        if not len(program.scalars[name].sim):
            raise NotComputable("the share is not known yet. Add sim runs")
        sides, setting = sides_of(program, name), setting_of(program, name)
        counted = rate_population(sides.outcomes, name, sides.counts)
        if setting is None:
            return counted
        live, of_means = program.scalars[name].live, mean_population(sides.measured, name)
        return SharePopulation(
            **{field.name: getattr(counted, field.name) for field in fields(counted)},
            setting=replace(
                setting,
                sim_rate=counted.sim_rate,
                sim_size=counted.sim_size,
                layout=of_means.layout,
                independence=1.0,
            ),
            so_far=_padded(program, live),
            of_means=of_means,
        )

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        """From the limit to where the share would be off by its tolerance, in either direction."""
        evidence, sides = program.scalars[name], sides_of(program, name)
        source = evidence.sim if evidence.varies else evidence.live
        reach = np.full(len(program.conditions), np.nan)
        for c in np.unique(evidence.live.condition):
            points = evidence.live.point[evidence.live.condition == c]
            values = source.values[np.isin(source.point, points)]
            step = (sides.counts.margin.high[c] - sides.counts.margin.low[c]) / 2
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
