"""How each factor varies in use: from chances between 0 and 1 to values."""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from vvlib.methods._checks import Floats
from vvlib.methods.uq.propagation import LEVELS, expert_quantiles
from vvlib.program.keys.factors import Factor
from vvlib.program.model import Program

_SCORES = np.linspace(-8, 8, 3201)


def values_at(
    program: Program, name: str, chances: Floats, unknown: Floats | float = 0.5
) -> Floats:
    """Uniform unless stated. `unknown` places an upstream output within its own p-box."""
    factor = program.spec.factors[name]
    if factor.levels:
        return np.minimum(np.floor(chances * len(factor.levels)), len(factor.levels) - 1)
    if name in program.upstream:
        assert factor.distribution and factor.distribution.response
        box = program.catalogue.output_bounds(program.upstream[name], factor.distribution.response)
        low, high = (np.interp(chances, LEVELS, edge) for edge in box)
        return low + unknown * (high - low)
    return _stated(factor, chances)


def _stated(factor: Factor, chances: Floats) -> Floats:
    (low, high), stated = factor.interval or factor.span, factor.distribution
    if stated is None or stated.kind == "uniform":
        return low + chances * (high - low)
    if stated.mode is not None:
        peak = (stated.mode - low) / (high - low)
        return np.asarray(stats.triang.ppf(chances, peak, low, high - low))
    if stated.quantiles:
        curve = expert_quantiles(stated.quantiles, special.ndtr(_SCORES))
    elif stated.median and stated.log_sd:
        curve = stated.median * np.exp(np.minimum(stated.log_sd * _SCORES, 600))
    else:
        curve = (stated.mean or 0.0) + (stated.sd or 0.0) * _SCORES
    first, last = special.ndtr(np.interp([low, high], curve, _SCORES))
    return np.clip(
        np.interp(special.ndtri(first + chances * (last - first)), _SCORES, curve), low, high
    )
