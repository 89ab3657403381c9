"""Is a live curve in the family of the runs? APL's four tests (Su et al.), and a calibrated one.

Each APL test is a score, high for a curve that is out of family, and a threshold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._results import Test
from vvlib.methods._shuffle import RESAMPLES, Points, Pool, p_of, upper_tails
from vvlib.methods.series.alignment import as_curves

THRESHOLDS = {"band": 0.1, "area_outside": 0.9, "extrema": 1.0, "extrema_p": 0.95}


@dataclass(frozen=True, eq=False)
class Family:
    """One channel's runs. It scores other curves, or with None each run against the rest."""

    runs: Floats
    width: float = 2.5
    group: int = 30

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, float]:
        mean = self.runs.mean(axis=0)
        tiny = (1e-12 * max(np.abs(mean).max(), 1e-100)) ** 2
        return mean, ((self.runs - mean) ** 2).sum(axis=0), tiny

    def _gaps(self, curves: Floats | None) -> tuple[Floats, Floats]:
        """Each sample's distance from the mean of the other runs, and their sd."""
        (mean, squares, tiny), m = self._moments, len(self.runs)
        if curves is not None:
            return np.abs(curves - mean), np.sqrt(np.maximum(squares / (m - 1), tiny))
        gaps = np.abs(self.runs - mean) * (m / (m - 1))
        return gaps, np.sqrt(np.maximum((squares - gaps**2 * ((m - 1) / m)) / (m - 2), tiny))

    def measures(self, curves: Floats | None) -> dict[str, Floats]:
        gaps, sd = self._gaps(curves)
        z = gaps / sd
        return {
            "largest": z.max(axis=1),
            "mean_square": np.einsum("ij,ij->i", z, z) / z.shape[1],
            "band": (z > self.width).mean(axis=1),
            "area": np.maximum(gaps - self.width * sd, 0).mean(axis=1),
        }

    @cached_property
    def own(self) -> dict[str, Floats]:
        return self.measures(None)

    def scores(self, curves: Floats | None) -> dict[str, Floats]:
        by_method = dict(self.own if curves is None else self.measures(curves))
        m, samples = self.runs.shape
        by_method["area_outside"] = np.searchsorted(
            np.sort(self.own["area"]), by_method["area"]
        ) / (m - (curves is None))
        tested, ratio = self.runs if curves is None else curves, np.zeros(len(by_method["band"]))
        for at in np.array_split(np.arange(m), max(1, m // self.group)):
            part = self.runs[at]
            share = _beyond(part, tested) * (len(at) + 1) / 2
            if curves is None:
                share[at] = _beyond(part, None) * len(at) / 2
            ratio = np.maximum(ratio, share / samples)
        chance = 2 / (m + (curves is not None))
        by_method["extrema_p"] = 1 - special.bdtrc(_beyond(self.runs, curves) - 1, samples, chance)
        return by_method | {"extrema": ratio}


def _beyond(runs: Floats, curves: Floats | None) -> np.ndarray:
    """For each curve, the samples above or below every run; for None, every other run."""
    least, most = runs.min(axis=0), runs.max(axis=0)
    if curves is not None:
        return np.asarray(np.count_nonzero((curves < least) | (curves > most), axis=1))
    ends = (runs == least, runs == most)
    return np.asarray(sum(np.count_nonzero(end & (end.sum(axis=0) == 1), axis=1) for end in ends))


def is_out(method: str, scores: Floats, threshold: float | None = None) -> np.ndarray:
    limit = THRESHOLDS[method] if threshold is None else threshold
    return np.asarray(scores >= limit - 1e-12 if method == "band" else scores > limit + 1e-12)


@dataclass(frozen=True, kw_only=True)
class InFamily:
    """What each of APL's tests returns.

    Attributes:
        in_family: The answer for each live curve.
        scores: Each live curve's score, high for one that is out of family.
        threshold: The score that divides the two answers.
        false_alarms: The share of the runs that the test rejects, each against the others.
    """

    in_family: tuple[bool, ...]
    scores: tuple[float, ...]
    threshold: float
    false_alarms: float


def _apl(method: str, family: Family, live: ArrayLike, threshold: float) -> InFamily:
    if not np.ptp(family.runs, axis=0).any():
        raise NotComputable("the runs are identical, so they have no envelope")
    scores = family.scores(as_curves(live, name="live", samples=family.runs.shape[1]))[method]
    return InFamily(
        in_family=tuple((~is_out(method, scores, threshold)).tolist()),
        scores=tuple(scores.tolist()),
        threshold=threshold,
        false_alarms=float(is_out(method, family.scores(None)[method], threshold).mean()),
    )


def band(sim: ArrayLike, live: ArrayLike, *, width: float = 2.5, share: float = 0.9) -> InFamily:
    """APL's band test (Su et al.): does a live curve stay near the mean of the runs?

    Args:
        sim: Runs × times, three runs or more.
        live: One curve on those times, or several.
        width: The band's half-width, in standard deviations of the runs at each time.
        share: A curve is in family if more than this share of its samples lie in the band.

    >>> band([[0, 0], [1, 1], [2, 2]], [[1, 2], [1, 9]]).in_family
    (True, False)
    """
    return _apl("band", Family(as_curves(sim, name="sim", least=3), width), live, 1 - share)


def area_outside(sim: ArrayLike, live: ArrayLike, *, percentile: float = 90) -> InFamily:
    """APL's area test (Su et al.): how much of a live curve lies beyond the mean ± 2.5 sd?

    Args:
        sim: Runs × times, three runs or more.
        live: One curve on those times, or several.
        percentile: A curve is in family if its area is not above this percentile of the runs' own.

    >>> area_outside([[0, 0], [1, 1], [2, 2]], [[1, 2], [1, 9]]).in_family
    (True, False)
    """
    return _apl("area_outside", Family(as_curves(sim, name="sim", least=3)), live, percentile / 100)


def extrema(sim: ArrayLike, live: ArrayLike, *, group: int = 30) -> InFamily:
    """APL's grouped extrema test (Su et al.): is a live curve too often beyond every run?

    It is in family if, in each group of runs, it is the extreme at most 2 / (size + 1) of the time.
    This often rejects a perfect simulation, so read `false_alarms`.

    Args:
        sim: Runs × times, three runs or more.
        live: One curve on those times, or several.
        group: The size of a group. Runs left over are shared among the groups.

    >>> extrema([[0, 0], [1, 1], [2, 2]], [[1, 1], [9, 9]]).in_family
    (True, False)
    """
    return _apl("extrema", Family(as_curves(sim, name="sim", least=3), group=group), live, 1.0)


def extrema_p(sim: ArrayLike, live: ArrayLike, *, alpha: float = 0.05) -> InFamily:
    """APL's binomial test (Su et al.) of how often a live curve lies beyond every run.

    It takes the samples to be independent, which those of a smooth curve are not.

    Args:
        sim: Runs × times, three runs or more.
        live: One curve on those times, or several.
        alpha: The nominal level. A score is one less the p-value.

    >>> extrema_p([[0] * 5, [1] * 5, [2] * 5], [[1] * 5, [9] * 5]).scores
    (0.0, 0.96875)
    """
    return _apl("extrema_p", Family(as_curves(sim, name="sim", least=3)), live, 1 - alpha)


def extremeness(measures: Sequence[Floats], tie_break: Floats) -> Floats:
    """Order curves by their most extreme rank on any measure, then by the next, and so on."""
    ranks = np.sort([upper_tails(measure) for measure in measures], axis=0)
    return (
        -np.unique(np.vstack([ranks, -tie_break]).T, axis=0, return_inverse=True)[1]
        .ravel()
        .astype(float)
    )


def measured(channels: Sequence[dict[str, Floats]]) -> tuple[list[Floats], Floats]:
    """The measures that the envelope test ranks, from each channel's scores."""
    largest = np.array([one["largest"] for one in channels]).max(axis=0)
    mean_square = np.mean([one["mean_square"] for one in channels], axis=0)
    return [largest, mean_square], mean_square


def pooled_extremeness(channels: Sequence[Floats]) -> Floats:
    """For the live and simulated curves of one point together, each against all the others."""
    if len(channels[0]) < 4:
        raise NotComputable("it needs at least three sim runs at each point")
    return extremeness(*measured([Family(curves).own for curves in channels]))


def combined(
    sim: Floats, live: Floats, points: Points, rng: np.random.Generator, resamples: int = RESAMPLES
) -> Test:
    """One test from every live curve's extremeness among the runs at its point."""
    pool = Pool.of(sim, live, points)
    tails = 1 - pool.ranks[0] / pool.sizes[pool.point]
    if pool.n_live == 1:
        return Test(statistic=float(-2 * np.log(tails[0])), p_value=float(tails[0]))
    sums = -2 * np.log(tails)[pool.picks(rng, resamples)].sum(axis=1)
    return Test(statistic=float(sums[0]), p_value=p_of(sums))


def envelope(
    sim: ArrayLike, live: ArrayLike, *, rng: np.random.Generator, measurement_sd: ArrayLike = 0.0
) -> Test:
    """The calibrated rank test of live curves among the runs, joint over live runs and channels.

    Each curve is standardised by all the others, and ranked on its largest |z| and its mean z².
    Several live curves are combined by Fisher's sum, which is calibrated by permutation.

    Args:
        sim: Runs × times, or runs × channels × times; three runs or more.
        live: One such run, or several.
        rng: Draws the sensor's noise and the permutations.
        measurement_sd: The sd of the sensor's noise, which is first added to each sim run.

    >>> rng = np.random.default_rng(0)
    >>> round(envelope(rng.normal(size=(19, 8)), np.full(8, 50), rng=rng).p_value, 6)
    0.05
    """
    x = as_curves(sim, name="sim", least=3)
    y = as_curves(live, name="live", samples=x.shape[-1]).reshape(-1, *x.shape[1:])
    x = (
        x + np.asarray(measurement_sd) * rng.standard_normal(x.shape)
        if np.any(measurement_sd)
        else x
    )
    both = np.concatenate([x, y]).reshape(len(x) + len(y), -1, x.shape[-1])
    order = pooled_extremeness(list(both.transpose(1, 0, 2)))
    return combined(order[: len(x)], order[len(x) :], None, rng)
