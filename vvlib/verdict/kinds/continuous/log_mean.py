"""A number on the log scale that is judged by its arithmetic mean."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._groups import moments
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause
from vvlib.verdict.estimators.log_means import LogMeanPopulation, Variances, cox_estimates
from vvlib.verdict.estimators.pooling import effective_sums
from vvlib.verdict.kinds.continuous.assumptions import clear_skew
from vvlib.verdict.kinds.continuous.estimand import Estimand
from vvlib.verdict.kinds.continuous.means import condition_means, estimated_means
from vvlib.verdict.kinds.continuous.population import mean_population
from vvlib.verdict.kinds.continuous.weighted_runs import runs_by_condition
from vvlib.verdict.kinds.kind import mean_criterion
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.failures import of_mean
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.sensor import sensor_sd
from vvlib.verdict.population import Population
from vvlib.verdict.results import Ground, Limitation
from vvlib.verdict.rows import Estimated


def _variances(program: Program, name: str) -> Variances:
    evidence, live = program.scalars[name], differences(program, name).live
    size, runs = len(program.conditions), runs_by_condition(program, name)
    sampling = sampling_of(program, name)
    n, mean, squares = moments(np.log(live.values), live.condition, size)
    if not sampling.plain:
        sums = effective_sums(
            np.log(live.values), sampling.weights, live.condition, sampling.sizes
        )[0]
        n, mean, squares = sums.n, sums.mean, sums.squares
    sensed = np.nan_to_num(sensor_sd(evidence.response, mean)) ** 2
    return Variances(
        live=(squares / np.maximum(n - 1, 1))[None],
        sim=np.array([one.variance for one in runs]) + sensed,
        sim_df=np.array([one.size - 1 for one in runs]),
    )


class LogMean(Estimand):
    def applies(self, response: Response) -> bool:
        return response.statistic == "mean" and response.log

    def criterion(self, response: Response) -> str:
        return mean_criterion(response, "mean")

    def claim(self, response: Response, name: str) -> str:
        return f"the mean of {name}"

    def estimated(self, program: Program, name: str) -> Estimated:
        evidence, own = program.scalars[name], condition_means(program, name)
        # Nothing is known of the tail beyond a censored value, nor of an emulator's scatter.
        bars = own.bars | dict.fromkeys(evidence.unaccounted(evidence.unmatched), Cause.UNMATCHED)
        known = ~np.isin(np.arange(len(own.low)), list(bars))
        alpha, variances = one_sided_alpha(program.spec), _variances(program, name)
        estimates = cox_estimates(own.summary, variances, own.layout, own.margin, alpha)
        too_few = "A mean on the log scale needs replicates, for the scatter of each side."
        cells = [
            replace(cell, cause=bars.get(cell.index, Cause.TOO_LITTLE), too_few=too_few)
            for cell in estimated_means(program, name).cells
        ]
        if allowance := of_mean(evidence):
            estimates = [estimate.widened(*allowance) for estimate in estimates]
        return Estimated(cells, [estimate.only(known) for estimate in estimates])

    def further(self, program: Program, name: str) -> dict[str, Any]:
        if not clear_skew(program, name):
            return {}
        label = program.spec.label(name)
        doubt = Limitation(
            ground=Ground.NOT_LOG_NORMAL,
            lead="A doubt remains",
            text=f"the verdicts on the mean of {label} assume log-normal values, which these "
            "are not",
            remedy=f"Remove `scale: log` from {label}, or judge its median.",
            evidence="The logarithms are clearly skewed.",
            conditions=tuple(range(len(program.conditions))),
        )
        return {"limitations": (doubt,)}

    def run_noise(self, response: Response, runs: Floats) -> tuple[float, float]:
        variance = runs.var(ddof=1)
        return 1.0, float(np.sqrt(variance + variance**2 / 2))

    def population(self, program: Program, name: str) -> Population:
        of_logs = mean_population(program, name)
        inherited = {field.name: getattr(of_logs, field.name) for field in fields(of_logs)}
        return LogMeanPopulation(**inherited, sim_df=_variances(program, name).sim_df)
