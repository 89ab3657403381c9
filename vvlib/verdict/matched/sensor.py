"""What is known of the live sensor: its noise and its resolution."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods._groups import rounding_step
from vvlib.reading.evidence import Evidence
from vvlib.spec.keys.amounts import Amount
from vvlib.spec.keys.responses import Response


def on_scale(amount: Amount | None, values: Floats, *, log: bool) -> Floats:
    """A stated standard deviation at each of `values`, on the scale of the analysis."""
    if amount is None:
        return np.zeros(values.shape)
    relative = np.full(values.shape, amount.size)
    if amount.percent:
        return relative if log else relative * np.abs(values)
    return relative / values if log else relative


def sensor_sd(response: Response, scaled: Floats) -> Floats:
    """`measurement_sd` at values that are on the scale of the analysis, and on that scale."""
    values = np.exp(scaled) if response.log else scaled
    return on_scale(response.measurement_sd, values, log=response.log)


def as_measured(evidence: Evidence, rng: np.random.Generator) -> Floats:
    """The sim runs as the live sensor would have read them."""
    response = evidence.response
    if response.measurement_sd is None:
        return evidence.x
    sd = on_scale(response.measurement_sd, evidence.sim.values, log=response.log)
    return evidence.x + sd * rng.standard_normal(len(sd))


def step_of(response: Response, values: Floats) -> float:
    """As stated, or as the live values show it. A stated sensor error includes the rounding."""
    if response.resolution:
        return response.resolution
    stated = on_scale(response.measurement_sd, values, log=False).max(initial=0.0)
    return float(min(rounding_step(values), np.sqrt(12) * stated or np.inf))


def resolution_of(evidence: Evidence) -> float:
    live = evidence.all_live
    return step_of(evidence.response, live.take(~live.censored).values)
