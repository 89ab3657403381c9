"""The sixteen metrics of Maupin and Swiler (guidebook Table 4-12), and errors of the peak."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib.methods._checks import as_pairs

_CORRELATIONS = ("simple_cross_correlation", "zero_mean_squared_distance", "moravec")
_LIVE_NOISY = ("normalized_euclidean", "mahalanobis", "kolmogorov_smirnov")
_BOTH_NOISY = (
    "kullback_leibler",
    "symmetrized_divergence",
    "jensen_shannon",
    "hellinger",
    "total_variation",
)


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """What `metrics` returns.

    Attributes:
        values: Each metric by name. Divergences are means over time, of normal distributions.
        not_offered: For each metric that these data do not allow, why.
    """

    values: dict[str, float]
    not_offered: dict[str, str]


def _sprague_geers(c: Floats, t: Floats, name: str) -> dict[str, float]:
    if not (c.any() and t.any()):
        return {}
    m = np.sqrt((c @ c) / (t @ t)) - 1
    p = np.arccos(np.clip(c @ t / np.sqrt((c @ c) * (t @ t)), -1, 1)) / np.pi
    return {f"{name}_magnitude": m, f"{name}_phase": p, name: np.hypot(m, p)}


def metrics(
    sim: ArrayLike,
    live: ArrayLike,
    *,
    times: ArrayLike | None = None,
    sim_sd: ArrayLike | None = None,
    live_sd: ArrayLike | None = None,
    live_covariance: ArrayLike | None = None,
    minkowski: float = 1,
) -> Metrics:
    """Each of Maupin and Swiler's (2016) metrics that the data allow, and the errors of the peak.

    Args:
        sim: One simulated curve.
        live: One live curve, on the same times.
        times: Those times, for the error in the peak's time; by default 0, 1, 2 and so on.
        sim_sd: The standard deviation of the simulation's noise: one value, or one for each time.
        live_sd: The same of the live noise. The divergences need both.
        live_covariance: Times × times, for the Mahalanobis distance.
        minkowski: The order of the Minkowski norm.

    >>> distances = metrics([2, 3, 4], [1, 2, 3])
    >>> distances.values["rms"], distances.not_offered["hellinger"]
    (1.0, 'it needs noise on both sides')
    """
    c, t = as_pairs(sim, live, min_size=2)
    at = np.arange(len(c)) if times is None else np.asarray(times, dtype=float)
    gap, x, y, peak = c - t, c - c.mean(), t - t.mean(), np.abs(t).argmax()
    theirs = (c * (np.sign(t[peak]) or 1)).argmax()
    computed = {
        "rms": np.sqrt((gap**2).mean()),
        "minkowski": np.linalg.norm(gap, minkowski),
        "peak_error": c[theirs] - t[peak],
        "peak_time_error": at[theirs] - at[peak],
        **_sprague_geers(c, t, "sprague_geers"),
        **_sprague_geers(c - c[0], t - t[0], "sprague_geers_of_rise"),
    }
    if np.ptp(c) and np.ptp(t):
        both = np.sqrt((x @ x) * (y @ y))
        computed |= zip(
            _CORRELATIONS,
            (x @ y / both, ((x - y) ** 2).sum() / both, x @ y / (x @ x + y @ y)),
            strict=True,
        )
    if c.any() and t.any():
        computed["normalized_cross_correlation"] = c @ t / np.sqrt((c @ c) * (t @ t))
    if (potential := ((np.abs(c - t.mean()) + np.abs(y)) ** 2).sum()) > 0:
        computed["index_of_agreement"] = 1 - gap @ gap / potential
    exact = (*_CORRELATIONS, "normalized_cross_correlation", "index_of_agreement", "sprague_geers")
    why = dict.fromkeys(exact, "a curve is constant")
    why |= dict.fromkeys(_LIVE_NOISY, "the live noise is not known")
    why |= dict.fromkeys(_BOTH_NOISY, "it needs noise on both sides")
    s, r = (
        np.broadcast_to(np.asarray(0.0 if sd is None else sd, dtype=float), c.shape)
        for sd in (sim_sd, live_sd)
    )
    if (noisy := r > 0).any():
        z = gap[noisy] / r[noisy]
        computed |= {
            "normalized_euclidean": np.linalg.norm(z),
            "kolmogorov_smirnov": special.ndtr(np.abs(z)).mean(),
        }
        why["mahalanobis"] = "it needs more live replicates than times"
    if live_covariance is not None and np.linalg.matrix_rank(
        covariance := np.asarray(live_covariance)
    ) == len(c):
        computed["mahalanobis"] = np.sqrt(gap @ np.linalg.solve(covariance, gap))
    if (noisy := noisy & (s > 0)).any():
        computed |= _divergences(gap[noisy] / r[noisy], s[noisy] / r[noisy])
    values = {name: float(value) for name, value in computed.items()}
    not_offered = {name: reason for name, reason in why.items() if name not in values}
    return Metrics(values=values, not_offered=not_offered)


def _divergences(d: Floats, s: Floats) -> dict[str, float]:
    """Between N(d, s²), the simulation, and N(0, 1), the live value."""
    forward = np.log(s) + (1 + d**2) / (2 * s**2) - 0.5
    backward = -np.log(s) + (s**2 + d**2) / 2 - 0.5
    overlap = np.sqrt(2 * s / (1 + s**2)) * np.exp(-(d**2) / (4 * (1 + s**2)))
    # The two densities cross at the roots of a quadratic, where their CDFs differ most.
    a, b, c = s**2 - 1, 2 * d, -(d**2) - 2 * s**2 * np.log(s)
    q = -(b + np.where(b < 0, -1, 1) * np.sqrt(np.maximum(b**2 - 4 * a * c, 0))) / 2
    with np.errstate(all="ignore"):
        roots = np.nan_to_num([q / a, c / q], posinf=1e150, neginf=-1e150)
    gaps = special.ndtr(roots) - special.ndtr((roots - d) / s)
    nodes, weights = special.roots_hermitenorm(80)
    z = nodes[:, None]
    ratios = (z**2 - ((z - d) / s) ** 2) / 2 - np.log(s), (z**2 - (d + s * z) ** 2) / 2 + np.log(s)
    shannon = np.log(2) - sum(weights @ np.logaddexp(0, r) for r in ratios) / (2 * weights.sum())
    values = (
        forward,
        forward + backward,
        np.clip(shannon, 0, np.log(2)),
        np.sqrt(np.maximum(1 - overlap, 0)),
        np.abs(gaps[0] - gaps[1]),
    )
    means = {name: float(np.mean(value)) for name, value in zip(_BOTH_NOISY, values, strict=True)}
    return means | {"kolmogorov_smirnov": float(np.abs(gaps).max(axis=0).mean())}
