"""What live results are drawn from, for the risks of a percentile."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count
from vvlib.methods.percentiles import weighted_percentiles
from vvlib.reading.model import Program
from vvlib.verdict.estimators.borrowing import SCORES
from vvlib.verdict.estimators.percentiles import PercentilePopulation, Runs
from vvlib.verdict.kinds.continuous.percentile.sides import margin_at, percentile_of, sides_of
from vvlib.verdict.kinds.continuous.population import mean_population
from vvlib.verdict.population import filled


def percentile_population(program: Program, name: str) -> PercentilePopulation:
    evidence, sides = program.scalars[name], sides_of(program, name)
    setting, a = sides.setting, sides.setting.alpha
    least = (
        f"the {percentile_of(evidence.response).words} needs at least "
        f"{count(setting.needed, 'independent live trial')}"
    )
    try:
        of_means = mean_population(sides.capped, name)
    except NotComputable as error:
        raise NotComputable(f"{least}. For more than that, {error}") from None

    known = np.array([np.isfinite(r.size) and r.size >= setting.needed for r in sides.runs])
    from_runs = known & (setting.runs.sd > 0) & (evidence.response.scatter is None)
    score = special.ndtri(setting.share)
    middle = np.nan_to_num(filled(setting.runs.percentile))
    # Live results also spread as the single predictions for them do.
    sd = np.hypot(of_means.sd, np.nan_to_num(setting.runs.sd) * (not evidence.varies))
    shapes = middle[:, None] + sd[:, None] * (SCORES - score)
    for c in np.flatnonzero(from_runs):
        one = sides.runs[c]
        shapes[c] = weighted_percentiles(one.values, one.weights, special.ndtr(SCORES))
    density = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
    mean = shapes @ density
    # Runs that are still to be made are taken to be many.
    planned = ~known & ~of_means.n.astype(bool)
    runs = Runs(
        percentile=middle,
        below=np.where(planned, 0, np.nan_to_num(setting.runs.below, posinf=np.inf)),
        above=np.where(planned, 0, np.nan_to_num(setting.runs.above, posinf=np.inf)),
        mean=mean,
        sd=np.sqrt((shapes - mean[:, None]) ** 2 @ density),
    )
    margin, limit_error = margin_at(program, name, middle)
    random = evidence.varies or (not len(evidence.sim) and evidence.randomness != "none")
    setting = replace(
        setting,
        runs=runs,
        margin=margin,
        limit_error=limit_error,
        layout=of_means.layout,
        may_borrow=setting.may_borrow | (planned & random),
        may_stretch=setting.may_stretch and bool(from_runs.all()),
        cap=np.nan,
        uncapped=1.0,
        independence=1.0,
    )
    if len(middle) > 1 and setting.may_borrow.any():
        least += ", over all the conditions"
    slope = np.array([np.ptp(np.interp([score - 0.5, score + 0.5], SCORES, s)) for s in shapes])
    at_percentile = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return PercentilePopulation(
        condition=of_means.condition,
        n=np.floor(sides.live.size[0] + 1e-9),
        mean=middle - sides.live.percentile(setting.share)[0],
        sd=slope * np.sqrt(setting.share * (1 - setting.share)) / at_percentile,
        noise_from="the simulation's runs" if from_runs.all() else of_means.noise_from,
        margin=margin,
        alpha=a,
        assumed_trials=max(3.0, np.ceil(setting.needed / max(int(setting.may_borrow.sum()), 1))),
        round_size=max(4, setting.needed // len(middle)),
        least_needed=least,
        setting=setting,
        shapes=shapes,
        of_means=of_means,
        so_far=sides.live.values,
    )
