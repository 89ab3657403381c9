"""Fit a distribution to samples, and find the others that they cannot rule out."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._student import t_quantile

_RULED_OUT = 4.0
"""The deviance beyond the best family's at which another is dropped."""
_ROUND_THE_EDGE, _MOST_TESTED, _RESAMPLES = 12, 2000, 99


@dataclass(frozen=True, eq=False)
class Fit:
    family: Any
    parameters: dict[str, float]
    free: tuple[str, ...]
    deviance: float


def fit(family: Any, held: Mapping[str, float], samples: Floats) -> Fit:
    """By maximum likelihood."""
    names = [*(family.shapes.split(", ") if family.shapes else ()), "loc", "scale"]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            values = family.fit(samples, **{f"f{key}": value for key, value in held.items()})
        except (ValueError, RuntimeError):
            values = [np.nan] * len(names)
        parameters = dict(zip(names, map(float, values), strict=True))
        deviance = -2 * float(family.logpdf(samples, **parameters).sum())
    if not np.isfinite(deviance):
        raise NotComputable(f"{family.name} cannot be fitted to the samples; name another family")
    return Fit(family, parameters, tuple(key for key in names if key not in held), deviance)


def likely_families(samples: Floats) -> list[Fit]:
    """Of five with two parameters each, the best first."""
    fits = [fit(family, {}, samples) for family in (stats.norm, stats.gumbel_r)]
    if samples.min() > 0:
        fits += [
            fit(f, {"loc": 0}, samples) for f in (stats.lognorm, stats.weibull_min, stats.gamma)
        ]
    fits.sort(key=lambda one: one.deviance)
    return [one for one in fits if one.deviance < fits[0].deviance + _RULED_OUT]


def _directions(size: int) -> Floats:
    if size == 2:
        angles = 2 * np.pi * np.arange(_ROUND_THE_EDGE) / _ROUND_THE_EDGE
        return np.column_stack([np.cos(angles), np.sin(angles)])
    corners = np.array([c for c in product((-1.0, 0, 1), repeat=size) if any(c)])
    return np.asarray(corners / np.linalg.norm(corners, axis=1, keepdims=True))


def edge_of_likelihood(best: Fit, samples: Floats, confidence: float) -> list[dict[str, float]]:
    """Parameters around the region over which any one figure spans its profile interval.

    The region's height is that which makes the interval of a normal mean Student's.
    """
    size, n, at = len(best.free), len(samples), best.parameters
    height = n * np.log1p(t_quantile(n - size, confidence) ** 2 / (n - size))

    def moved(steps: Floats) -> dict[str, Any]:
        changed: dict[str, Any] = dict(at)
        for key, step in zip(best.free, steps.T[..., None], strict=True):
            if key == "loc":
                changed[key] = at[key] + step * at["scale"]
            elif key == "scale" or at[key] > 1:
                changed[key] = at[key] * np.exp(step)
            else:
                changed[key] = at[key] + step
        return changed

    def rise(steps: Floats) -> Floats:
        with np.errstate(all="ignore"):
            deviance = -2 * best.family.logpdf(samples, **moved(steps)).sum(axis=1)
        return np.asarray(np.nan_to_num(deviance - best.deviance, nan=1e100, posinf=1e100))

    def reach(directions: Floats) -> Floats:
        inside, outside = np.full((2, len(directions), 1), [[[-16.0]], [[3.0]]])
        for _ in range(16):
            middle = (inside + outside) / 2
            within = rise(np.exp(middle) * directions)[:, None] < height
            inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
        return np.asarray(np.exp(inside) * directions)

    # A gamma's shape and scale lie along a narrow ridge, so the axes are refined in turn.
    axes, directions = np.eye(size), _directions(size)
    for _ in range(5):
        edge = reach(directions @ axes)
        _, lengths, turned = np.linalg.svd(edge, full_matrices=False)
        axes = lengths[:, None] * turned * (size / len(edge)) ** 0.5
    return [{key: float(np.squeeze(v)) for key, v in moved(step[None]).items()} for step in edge]


def misfit_p_value(best: Fit, samples: Floats, rng: np.random.Generator) -> float:
    """Anderson and Darling's test, by a bootstrap that fits the parameters anew."""
    held = {key: value for key, value in best.parameters.items() if key not in best.free}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            test = stats.goodness_of_fit(
                best.family,
                rng.permutation(samples)[:_MOST_TESTED],
                known_params=held,
                n_mc_samples=_RESAMPLES,
                rng=rng,
            )
        except (ValueError, RuntimeError):
            raise NotComputable("the family cannot be fitted to draws of its own") from None
    return float(test.pvalue)
