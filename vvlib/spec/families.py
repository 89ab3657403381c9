"""From a distribution as an engineer names it to SciPy's family and parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from vvlib._base.errors import nearest
from vvlib._base.phrases import listing, shorten

PLAIN_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "truncated normal": "norm",
    "lognormal": "lognorm",
    "Weibull": "weibull_min",
    "exponential": "expon",
    "triangular": "triang",
    "PERT": "beta",
    "Gumbel": "gumbel_r",
    "half-normal": "halfnorm",
    "Student t": "t",
    "Student's t": "t",
    "chi-square": "chi2",
    "chi-squared": "chi2",
    "log-logistic": "fisk",
    "Frechet": "invweibull",
    "inverse Gaussian": "invgauss",
    "skew normal": "skewnorm",
    "generalized Pareto": "genpareto",
    "GEV": "genextreme",
    "rectangular": "uniform",
}
# SciPy's own `vonmises` repeats around the circle, so its distribution function passes 1.
_SAME = {"reciprocal": "loguniform", "vonmises": "vonmises_line"}
_EVERY = {"location": "loc", "std": "sd", "min": "low", "max": "high"}
_SYNONYMS = {
    "norm": {"mean": "loc", "mu": "loc", "sd": "scale", "std": "scale", "sigma": "scale"},
    "lognorm": {"median": "scale", "log_sd": "s", "sigma": "s", "shape": "s", "mu": "log_mean"},
    "weibull_min": {"shape": "c", "k": "c", "lambda": "scale", "beta": "c", "eta": "scale"},
    "gamma": {"shape": "a", "k": "a", "theta": "scale"},
    "expon": {"lambda": "rate"},
    "beta": {"alpha": "a", "beta": "b"},
    "loguniform": {"low": "a", "high": "b", "min": "a", "max": "b"},
    "rayleigh": {"sigma": "scale"},
    "halfnorm": {"sigma": "scale"},
    "pareto": {"shape": "b"},
    "fisk": {"shape": "c"},
    "invweibull": {"shape": "c"},
}
_BETWEEN_ENDS = ("uniform", "triang", "beta")


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


@cache
def _scipy_names() -> tuple[str, ...]:
    return tuple(n for n in stats.__all__ if isinstance(getattr(stats, n), stats.rv_continuous))


def family_named(kind: str) -> Any:
    """
    >>> family_named("Log-uniform").name, family_named("weibull").name
    ('loguniform', 'weibull_min')
    """
    names = {name: _SAME.get(name, name) for name in _scipy_names()} | PLAIN_NAMES
    if name := {_folded(typed): name for typed, name in names.items()}.get(_folded(kind)):
        return getattr(stats, name)
    if isinstance(getattr(stats, kind, None), stats.rv_discrete):
        raise ValueError(f"`{kind}` is discrete; name a continuous distribution")
    close = nearest(kind, [*names, "expert", "output", "fitted"])
    remedy = f"write {close!r} if you meant it" if close else "name a continuous one of scipy.stats"
    raise ValueError(f"{shorten(kind, 60)!r} is not a known distribution; {remedy}")


def shapes_of(family: Any) -> list[str]:
    return family.shapes.split(", ") if family.shapes else []


def _renamed(family: Any, stated: Mapping[str, float]) -> dict[str, float]:
    synonyms = _EVERY | _SYNONYMS.get(family.name, {})
    typed: dict[str, str] = {}
    for key in stated:
        if (name := synonyms.get(key, key)) in typed:
            raise ValueError(f"`{typed[name]}` and `{key}` are the same parameter; keep one")
        typed[name] = key
    return {name: stated[key] for name, key in typed.items()}


def _from_moments(family: Any, mean: float, sd: float) -> dict[str, float]:
    if not family.shapes:
        scale = sd / float(family.std())
        return {"loc": mean - scale * float(family.mean()), "scale": scale}
    if mean <= 0 or not 1e-4 < sd / mean < 100:
        raise ValueError("`mean` must be above zero, and `sd` from 0.0001 to 100 times as much")
    spread = math.log1p((sd / mean) ** 2)
    if family.name == "weibull_min":
        shape = optimize.brentq(
            lambda c: special.gammaln(1 + 2 / c) - 2 * special.gammaln(1 + 1 / c) - spread, 0.1, 1e5
        )
    else:
        shape = spread**0.5 if family.name == "lognorm" else (mean / sd) ** 2
    return {family.shapes: shape, "scale": mean / float(family.mean(shape))}


def _in_scipys_terms(
    kind: str, stated: Mapping[str, float], span: tuple[float, float]
) -> dict[str, float]:
    """Each other way to state a parameter is taken only where SciPy's own is left out."""
    family = family_named(kind)
    name, given = family.name, _renamed(family, stated)
    unscaled = "scale" not in given
    if name == "loguniform":
        given = {"a": span[0], "b": span[1]} | given
    elif name in _BETWEEN_ENDS and unscaled and "loc" not in given:
        if kind.casefold() == "beta" and not {"low", "high"} & set(given):
            if span[0] < 0 or span[1] > 1:
                raise ValueError("`beta` runs from 0 to 1; give its ends as `low` and `high`")
            span = 0.0, 1.0
        low, high = given.pop("low", span[0]), given.pop("high", span[1])
        given |= {"loc": low, "scale": high - low}
    elif unscaled and name == "lognorm" and abs(given.get("log_mean", math.inf)) < 700:
        given["scale"] = math.exp(given.pop("log_mean"))
    elif unscaled and name in ("expon", "gamma") and given.get("rate", 0) > 0:
        given["scale"] = 1 / given.pop("rate")
    elif name in ("expon", "rayleigh") and set(given) == {"mean"}:
        given = {"scale": given["mean"] / float(family.mean())}
    elif set(given) == {"mean", "sd"} and (
        not family.shapes or name in ("lognorm", "gamma", "weibull_min")
    ):
        given = _from_moments(family, given["mean"], given["sd"])
    peaked = name == "triang" or _folded(kind) == "pert"
    if peaked and "mode" in given and given.get("scale", 0) > 0 and not given.keys() & set("abc"):
        peak = (given.pop("mode") - given.get("loc", 0)) / given["scale"]
        if not 0 <= peak <= 1:
            raise ValueError("the mode must lie inside the range")
        given |= {"c": peak} if name == "triang" else {"a": 1 + 4 * peak, "b": 5 - 4 * peak}
    return given


def _takes(kind: str) -> str:
    family = family_named(kind)
    plain = {
        "norm": "mean and sd",
        "lognorm": "median and log_sd, or mean and sd",
        "weibull_min": "shape and scale, or mean and sd",
        "gamma": "shape and scale, or mean and sd",
        "expon": "mean or rate",
        "triang": "mode",
        "uniform": "low and high",
        "loguniform": "low and high",
    }.get(family.name, "mode" if _folded(kind) == "pert" else "")
    own = listing([*shapes_of(family), "loc", "scale"])
    return f"`{kind}` takes " + (f"{plain}; or else SciPy's {own}" if plain else own)


def parameters_of(
    kind: str, stated: Mapping[str, float], span: tuple[float, float], *, partly: bool = False
) -> dict[str, float]:
    """SciPy's keywords. With `partly`, those left out are to be fitted.

    >>> parameters_of("Weibull", {"shape": 2, "scale": 8}, (0, 30))
    {'c': 2, 'scale': 8}
    """
    family, given = family_named(kind), _in_scipys_terms(kind, stated, span)
    needed = shapes_of(family)
    if strange := given.keys() - {*needed, "loc", "scale"}:
        raise ValueError(f"{_takes(kind)}; it cannot use `{min(strange)}` as given")
    if partly:
        return given
    # SciPy's defaults, 0 and 1, go only with SciPy's names.
    if _folded(kind) in map(_folded, PLAIN_NAMES):
        needed += ["scale", "loc"] if family.name in ("norm", "gumbel_r") else ["scale"]
    if not set(needed) <= set(given):
        raise ValueError(_takes(kind))
    with np.errstate(all="ignore"):
        if np.isnan(family.support(**given)).any():
            values = listing(f"{key} = {value:g}" for key, value in given.items())
            raise ValueError(
                f"`{kind}` does not exist with {values}; see scipy.stats.{family.name}"
            )
        below, above = family.logcdf(span[1], **given), family.logsf(span[0], **given)
    if not min(below, above) > -math.inf:
        raise ValueError(f"`{kind}` has no chance of a value in the range; check its parameters")
    return given


def held_in_a_fit(
    kind: str, stated: Mapping[str, float], span: tuple[float, float]
) -> dict[str, float]:
    """The parameters that samples do not decide: those stated, and the ends of the support."""
    family, held = family_named(kind), parameters_of(kind, stated, span, partly=True)
    if math.isfinite(family.a) or math.isfinite(family.b):
        held = {"loc": 0.0} | held
    free = {*shapes_of(family), "loc", "scale"} - set(held)
    if not free or family.name == "loguniform":
        raise ValueError(f"`{kind}` is left with no parameter to fit; remove `samples`")
    if "scale" in free and math.isfinite(family.a) and math.isfinite(family.b):
        raise ValueError(f"`{kind}` has two ends, which are not fitted; give `loc` and `scale`")
    return held
