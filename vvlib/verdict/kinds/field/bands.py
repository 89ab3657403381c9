"""Each condition's mean difference by position, with its error. A run is the unit of evidence."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib.emulation.stand_ins import BEYOND
from vvlib.methods._groups import codes, members
from vvlib.methods._skew import side_of_zero
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.equivalence import Margin
from vvlib.verdict.estimators.curves import CurveLayout, clear_skewness, mean_curve, path_length
from vvlib.verdict.estimators.pooling import Sums
from vvlib.verdict.estimators.student import Student, satterthwaite, t_critical
from vvlib.verdict.matched.criteria import (
    margin_of,
    one_sided_alpha,
)
from vvlib.verdict.matched.curves import Gridded, column_moments, gridded, rating_of, sensor_noise
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.sensor import on_scale, step_of

_PRECISION = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Band:
    """One condition's mean difference at each position; for a rating, at one nominal position."""

    units: int
    mean: Student
    residuals: Floats
    """Curves that show how the noise is correlated along a curve."""
    noise_from: str
    cause: str = ""
    level_se: float = 0.0
    """The error of the mean over all positions, of which a percent limit is taken."""
    sums: Sums | None = None
    layout: CurveLayout | None = None

    @property
    def judged(self) -> Mask:
        return np.isfinite(self.mean.se)

    @property
    def length(self) -> float:
        return path_length(np.nan_to_num(self.residuals[:, self.judged]))


def distance_from_floor(curves: Floats, response: Response) -> Floats:
    """The mean at each position, if the curves never cross zero; otherwise infinite."""
    mean = column_moments(curves)[1]
    has_zero = not (response.log or response.period)
    floored = has_zero and curves.size > 0 and side_of_zero(np.nan_to_num(curves)) != 0
    return np.where(floored & (np.abs(mean) > 0), mean, np.inf)


@memo
def _resolution(program: Program, name: str) -> float:
    evidence = program.fields[name]
    values = np.concatenate([[], *(curve.values for curve in evidence.live)])
    step = step_of(evidence.response, values)
    return max(step, _PRECISION * np.abs(values).max(initial=1e-100))


def sensor_variances(program: Program, name: str, size: Floats) -> tuple[Floats, Floats]:
    """Of rounding and of the shared bias, at live values of this size."""
    response = program.spec.responses[name]
    step = _resolution(program, name) / (size if response.log else np.ones_like(size))
    return step**2 / 12, on_scale(response.measurement_bias, size, log=response.log) ** 2


def _skewness_of_runs(grid: Gridded, points: Ints) -> Floats:
    """At each position, about the means of their points."""
    random = [p for p in np.unique(points) if p in grid.runs and len(grid.runs[p]) > 2]
    if not random:
        return np.zeros(len(grid.positions))
    about = np.vstack([grid.runs[p] - grid.mean[p] for p in random])
    n, _, variance = column_moments(about)
    return clear_skewness(n, np.nansum(about * about * about, axis=0), variance)


def _sums(curves: Floats, weights: Floats, independence: float) -> Sums:
    """At each position, over the curves that reach it, as those of their effective number."""
    held = weights[:, None] * np.isfinite(curves)
    with np.errstate(all="ignore"):
        share = held / held.sum(axis=0)
        n = np.nan_to_num(np.maximum(np.round(independence / (share**2).sum(axis=0), 9), 1))
    mean = (share * np.nan_to_num(curves)).sum(axis=0)
    about = np.nan_to_num(curves - mean)
    # What is left of equal values is only the rounding of their mean.
    about[np.abs(about) <= 1e-13 * np.abs(mean)] = 0
    squares, cubes = (n * np.nansum(share * about**k, axis=0) for k in (2, 3))
    return Sums(n, mean, squares, cubes)


def _scatter_nearby(sites: Floats, units: Floats) -> Floats:
    """At each site, the variance among the experiments' differences at their nearest points."""
    x = sites / np.where(np.ptp(sites, axis=0) > 0, np.ptp(sites, axis=0), 1)
    each = ((own, np.isfinite(own)) for own in units)
    nearest = [own[seen][KDTree(x[seen]).query(x)[1]] for own, seen in each if seen.any()]
    return column_moments(np.array(nearest))[2]


def _band(program: Program, name: str, rows: np.ndarray) -> Band:
    evidence, grid = program.fields[name], gridded(program, name)
    response, d, point = evidence.response, grid.differences[rows], grid.live_point[rows]
    unit = codes(grid.cluster[rows])
    units = np.array([column_moments(d[at])[1] for at in members(unit)])
    sampling = sampling_of(program, name)
    weights = sampling.weights[rows]
    sums = _sums(
        units,
        np.bincount(unit, weights).astype(float),
        sampling.independence[grid.condition[rows[0]]],
    )
    n, mean = sums.n, sums.mean
    variance = np.divide(sums.squares, n - 1, out=np.full(len(n), np.nan), where=n > 1)
    size = column_moments(np.exp(grid.live[rows]) if response.log else grid.live[rows])[1]
    rounding, bias = sensor_variances(program, name, size)
    shared, spread, cause = np.zeros(len(n)), np.zeros(len(n)), ""
    for p in np.unique(point):
        here = point == p
        if p in grid.runs and (
            len(np.unique(grid.cluster[grid.live_point == p])) > 1 or len(units) == 1
        ):
            share = (
                weights[here] @ np.isfinite(d[here]) / np.maximum(weights @ np.isfinite(d), 1e-12)
            )
            part = share**2 * grid.variance[p] / np.maximum(grid.count[p], 1)
            shared, spread = shared + part, spread + part**2 / np.maximum(grid.count[p] - 1, 1)
            if (
                len(grid.runs[p]) == 1
                and evidence.randomness != "none"
                and (len(units) > 1 or evidence.randomness)
            ):
                cause = one_shared_run(evidence)
    df, residuals, source = n - 1, units - mean, "the live runs"
    sensor = sensor_noise(program, name, rows, np.log(size) if response.log else size) ** 2
    if evidence.sites is not None and len(units) > 1 and (lone := n == 1).any():
        near = _scatter_nearby(evidence.sites, units)
        variance = np.where(lone, np.maximum(near, sensor), variance)
        df = np.where(lone, np.isfinite(units).any(axis=1).sum() - 1, df)
    if len(units) == 1:
        p = next((p for p in point if p in grid.runs), -1)
        scatter = grid.variance.get(p, np.zeros(len(n)))
        known = {"the simulation's scatter": scatter, "measurement_sd": np.nan_to_num(sensor)}
        sources = [source for source, part in known.items() if part.any()]
        variance, source = scatter + sensor if sources else mean * np.nan, listing(sources)
        df = grid.count[p] - 1 if scatter.any() else np.full(len(n), np.inf)
        residuals = (
            grid.runs[p] - grid.mean[p]
            if scatter.any() and not response.measurement_sd
            else units[:0]
        )
        cause = cause or ("" if sources else Cause.NO_NOISE)
    # The emulator is taken to err alike at all of a condition's points.
    emulator_sd = np.average(np.sqrt(grid.emulator_variance[rows]), axis=0, weights=weights)
    shared = shared + bias + emulator_sd**2
    with np.errstate(all="ignore"):
        shared_df = np.where(spread > 0, shared**2 / spread, np.inf)
    floor = distance_from_floor(grid.live[rows], response)
    layout = CurveLayout(
        shared=shared,
        shared_df=shared_df,
        rounding=rounding,
        predicted=floor + mean,
        skewness=-_skewness_of_runs(grid, point),
    )
    curve = mean_curve(sums, variance, df, layout)
    se, level_se = curve.se, 0.0
    if (judged := np.isfinite(se)).any():
        level_se = se[judged].mean()
        if len(units) > 1:
            levels, _, scatter = column_moments(column_moments(residuals[:, judged].T)[1][:, None])
            level_se = np.sqrt(scatter[0] / levels[0] + shared[judged].mean())
    return Band(
        units=len(units),
        mean=curve,
        residuals=residuals,
        noise_from=source,
        cause=cause,
        level_se=float(level_se),
        sums=sums,
        layout=layout,
    )


def _rating_bias(program: Program, name: str, rows: np.ndarray, ratings: Floats) -> float:
    """How far the mean rating moves with `measurement_bias`, and with the emulator's error."""
    grid, response = gridded(program, name), program.spec.responses[name]
    if response.measurement_bias is None and not program.spec.calibrate:
        return 0.0
    live = grid.live[rows]
    bias = sensor_variances(program, name, np.exp(live) if response.log else live)[1]
    shift = np.sqrt(bias + grid.emulator_variance[rows])
    moved = (
        [rating_of(grid, response, *pair) for pair in zip(grid.predicted[rows], off, strict=True)]
        for off in (live - shift, live + shift)
    )
    return max(abs(float(np.mean(each - ratings))) for each in moved)


def _rating_band(program: Program, name: str, rows: np.ndarray) -> Band:
    grid, response, rng = (
        gridded(program, name),
        program.spec.responses[name],
        program.rng("rating", name),
    )
    blank, cause, source = np.full(1, np.nan), "", "the live runs"
    try:
        each = np.array([rating_of(grid, response, grid.predicted[i], grid.live[i]) for i in rows])
        units = scatter = np.array([each[at].mean() for at in members(codes(grid.cluster[rows]))])
        if len(units) == 1:
            runs, live = grid.runs[grid.live_point[rows[0]]], grid.live[rows[0]]
            runs = runs if len(runs) else grid.predicted[rows[:1]]
            sd = sensor_noise(program, name, rows, live)
            stand_ins = np.resize(runs, (20, len(live))) + sd * rng.standard_normal((20, len(live)))
            scatter = np.array(
                [rating_of(grid, response, grid.predicted[rows[0]], run) for run in stand_ins]
            )
            source, cause = (
                "the simulation's scatter or measurement_sd",
                "" if np.ptp(scatter) else Cause.NO_NOISE,
            )
        bias = _rating_bias(program, name, rows, each)
    except NotComputable as error:
        return Band(
            units=len(rows),
            mean=Student(*[blank] * 5),
            residuals=blank[:0, None],
            noise_from="",
            cause=str(error),
        )
    noise = np.array([max(scatter.var(ddof=1), 1e-12) / len(units)])
    se, df = satterthwaite(noise, len(scatter) - 1.0, bias**2, np.inf)
    return Band(
        units=len(units),
        mean=Student(units.mean(keepdims=True), blank if cause else se, df, *np.zeros((2, 1))),
        residuals=blank[:0, None],
        noise_from=source,
        cause=cause,
    )


@memo
def bands(program: Program, name: str) -> dict[int, Band]:
    grid, response, by_condition = gridded(program, name), program.spec.responses[name], {}
    for c, rows in enumerate(members(grid.condition) if len(grid.condition) else []):
        if not len(rows):
            continue
        band = (_rating_band if response.rating else _band)(program, name, rows)
        cause = band.cause
        if not all(p in grid.runs for p in grid.live_point[rows]):
            cause = Cause.BEYOND_RUNS if grid.why_left == BEYOND else Cause.UNMATCHED
        elif response.coordinates:
            missed = (np.isfinite(grid.live[rows]) & np.isnan(grid.predicted[rows])).any()
            cause = cause or (Cause.POINTS_UNREACHED if missed else "")
        elif not np.isfinite(grid.differences[rows]).any():
            cause = (
                f"{Cause.NO_OVERLAP} within the `window`" if response.window else Cause.NO_OVERLAP
            )
        elif (np.isfinite(grid.live[rows]) & np.isnan(grid.predicted[rows])).any():
            cause = cause or Cause.UNREACHED
        by_condition[c] = replace(band, cause=cause)
    return by_condition


@memo
def curve_margin(program: Program, name: str) -> Margin:
    """A percent is of the smaller mean over all positions, at the lower end of its interval."""
    grid, response = gridded(program, name), program.spec.responses[name]
    size, alpha = len(program.conditions), one_sided_alpha(program.spec)
    if response.rating:
        return Margin(np.full(size, response.rating), np.ones(size))
    means = np.full(size, np.nan)
    for c, band in bands(program, name).items():
        both = np.isfinite(grid.differences) & (grid.condition == c)[:, None]
        if both.any():
            means[c] = min(abs(grid.live[both].mean()), abs(grid.predicted[both].mean()))
        if band.judged.any():
            t = t_critical(np.median(band.mean.df[band.judged], keepdims=True), alpha)[0]
            means[c] = max(means[c] - t * band.level_se, 0)
    return margin_of(program, name, means)
