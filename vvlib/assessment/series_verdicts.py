"""Verdicts on a series. The run, not the sample, is the unit of evidence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib.assessment import reasons
from vvlib.assessment.criteria import on_scale, sensor_sd
from vvlib.assessment.differences import level, limits
from vvlib.assessment.memo import memo
from vvlib.assessment.results import ConditionVerdict
from vvlib.assessment.series_grid import Gridded, column_moments, evenly, gridded, stretches
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import codes, members, resolution
from vvlib.methods.series.ratings import iso18571
from vvlib.phrases import count, listing, number, percent
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.verdict import satterthwaite, two_one_sided

UNREACHED = "the simulation does not reach every live time; extend it, or state a `window`"
NO_OVERLAP = "the live and simulated curves do not overlap in time"
NO_NOISE = "one live run gives no scatter; add a run, sim replicates or `measurement_sd`"


@dataclass(frozen=True, kw_only=True, eq=False)
class Band:
    """One condition's mean difference at each time; for a rating, at one nominal time."""

    units: int
    mean: Floats
    se: Floats
    df: Floats
    residuals: Floats
    """Curves that show how the noise is correlated in time."""
    noise_from: str
    cause: str = ""

    def interval(self, a: float) -> tuple[Floats, Floats]:
        half = -special.stdtrit(self.df, a) * self.se
        return self.mean - half, self.mean + half


def simultaneous_level(band: Band, a: float) -> float:
    """The pointwise level that holds `a` over all times: Kac and Rice's bound, or Bonferroni's."""
    judged = np.isfinite(band.se)
    size, df = int(judged.sum()), float(np.median(band.df[judged]))
    r = np.nan_to_num(band.residuals[:, judged])
    if len(r) < 4 or size < 2:
        return a / size
    r = r / np.maximum(np.linalg.norm(r, axis=0), 1e-300)
    length = np.arccos(np.clip((r[:, 1:] * r[:, :-1]).sum(axis=0), -1, 1)).sum()
    levels, df = np.geomspace(a / size, a, 200), min(df, 1e6)
    crossings = length / (2 * np.pi) * (1 + special.stdtrit(df, levels) ** 2 / df) ** ((1 - df) / 2)
    return float(levels[levels + crossings <= a].max(initial=a / size))


def _band(program: Program, name: str, rows: np.ndarray) -> Band:
    found, g = program.series[name], gridded(program, name)
    response, d, point = found.response, g.differences[rows], g.live_point[rows]
    unit = codes(g.cluster[rows])
    units = np.array([column_moments(d[at])[1] for at in members(unit)])
    n, mean, variance = column_moments(units)
    size = column_moments(np.exp(g.live[rows]) if response.log else g.live[rows])[1]
    step = response.resolution or resolution(
        np.concatenate([found.live[i].values[:500] for i in rows])
    )
    floor = (step / (size if response.log else 1)) ** 2 / 12
    shared, spread, cause = np.zeros(len(n)), np.zeros(len(n)), ""
    for p in np.unique(point):
        here = point == p
        if p in g.runs and (len(np.unique(g.cluster[g.live_point == p])) > 1 or len(units) == 1):
            share = np.isfinite(d[here]).sum(axis=0) / np.maximum(np.isfinite(d).sum(axis=0), 1)
            part = share**2 * g.variance[p] / np.maximum(g.count[p], 1)
            shared, spread = shared + part, spread + part**2 / np.maximum(g.count[p] - 1, 1)
            if (
                len(g.runs[p]) == 1
                and found.randomness != "none"
                and (len(units) > 1 or found.randomness)
            ):
                cause = reasons.one_shared_run(found)
    df, residuals, source = n - 1, units - mean, "the live runs"
    if len(units) == 1:
        p = next((p for p in point if p in g.runs), -1)
        scatter = g.variance.get(p, np.zeros(len(n)))
        sensor = on_scale(response.measurement_sd, size, log=response.log) ** 2
        sources = ["the simulation's scatter"] * bool(scatter.any()) + ["measurement_sd"] * bool(
            np.nan_to_num(sensor).any()
        )
        variance, source = scatter + sensor if sources else mean * np.nan, listing(sources)
        df = g.count[p] - 1 if scatter.any() else np.full(len(n), np.inf)
        residuals = (
            g.runs[p] - g.mean[p] if scatter.any() and not response.measurement_sd else units[:0]
        )
        cause = cause or ("" if sources else NO_NOISE)
    with np.errstate(all="ignore"):
        shared_df = np.where(spread > 0, shared**2 / spread, np.inf)
        se, df = satterthwaite(np.maximum(variance, floor) / n, df, shared, shared_df)
    se = np.where(np.isfinite(mean) & (df > 0), se, np.nan)
    return Band(
        units=len(units),
        mean=mean,
        se=se,
        df=df,
        residuals=residuals,
        noise_from=source,
        cause=cause,
    )


def rating_of(g: Gridded, response: Response, sim: Floats, live: Floats) -> float:
    curves = evenly(g.times, sim, live)
    return iso18571(*(np.exp(c) if response.log else c for c in curves)).rating


def _rating_band(program: Program, name: str, rows: np.ndarray) -> Band:
    g, response, rng = (
        gridded(program, name),
        program.spec.responses[name],
        program.rng("rating", name),
    )
    blank, cause, source = np.full(1, np.nan), "", "the live runs"
    try:
        each = np.array([rating_of(g, response, g.predicted[i], g.live[i]) for i in rows])
        units = scatter = np.array([each[at].mean() for at in members(codes(g.cluster[rows]))])
        if len(units) == 1:
            runs, live = g.runs[g.live_point[rows[0]]], g.live[rows[0]]
            sd = sensor_sd(response, live)
            stand_ins = np.resize(runs, (20, len(live))) + sd * rng.standard_normal((20, len(live)))
            scatter = np.array(
                [rating_of(g, response, g.predicted[rows[0]], run) for run in stand_ins]
            )
            source, cause = (
                "the simulation's scatter or measurement_sd",
                "" if np.ptp(scatter) else NO_NOISE,
            )
    except NotComputable as error:
        return Band(
            units=len(rows),
            mean=blank,
            se=blank,
            df=blank,
            residuals=blank[:0, None],
            noise_from="",
            cause=str(error),
        )
    se = blank if cause else np.array([max(scatter.std(ddof=1), 1e-6) / len(units) ** 0.5])
    df = np.array([len(scatter) - 1.0])
    return Band(
        units=len(units),
        mean=units.mean(keepdims=True),
        se=se,
        df=df,
        residuals=blank[:0, None],
        noise_from=source,
        cause=cause,
    )


@memo
def bands(program: Program, name: str) -> dict[int, Band]:
    g, found = gridded(program, name), {}
    for c, rows in enumerate(members(g.condition) if len(g.condition) else []):
        if not len(rows):
            continue
        band = (_rating_band if program.spec.responses[name].rating else _band)(program, name, rows)
        cause = band.cause
        if not all(p in g.runs for p in g.live_point[rows]):
            cause = reasons.UNMATCHED
        elif not np.isfinite(g.differences[rows]).any():
            cause = NO_OVERLAP + " within the `window`" * bool(program.spec.responses[name].window)
        elif (np.isfinite(g.live[rows]) & np.isnan(g.predicted[rows])).any():
            cause = cause or UNREACHED
        found[c] = replace(band, cause=cause)
    return found


@memo
def limits_of(program: Program, name: str) -> tuple[Floats, Floats]:
    """A percent is of the smaller mean over time."""
    g, response, size = (
        gridded(program, name),
        program.spec.responses[name],
        len(program.conditions),
    )
    if response.rating:
        return np.full(size, response.rating), np.full(size, 2.0)
    means = np.full(size, np.nan)
    for c in bands(program, name):
        both = np.isfinite(g.differences) & (g.condition == c)[:, None]
        means[c] = (
            min(abs(g.live[both].mean()), abs(g.predicted[both].mean())) if both.any() else np.nan
        )
    return limits(program, name, means)


def verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    found, g, a = program.series[name], gridded(program, name), level(program.spec)
    response, size, (low, high) = found.response, len(program.conditions), limits_of(program, name)
    each = bands(program, name)
    causes = {c: band.cause for c, band in each.items()} | {
        c: why[0] for c, why in found.account.blocked.items()
    }
    tests = {
        c: two_one_sided(b.mean, b.se, b.df, low[c], high[c])
        for c, b in each.items()
        if np.isfinite(b.se).any()
    }
    p_within = np.array(
        [np.nanmax(tests[c][0]) if c in tests and not causes[c] else np.nan for c in range(size)]
    )
    within = p_within <= a

    def shown(value: float) -> float | None:
        return (
            (float(np.exp(value)) if response.log and not response.rating else float(value))
            if np.isfinite(value)
            else None
        )

    results = []
    for c, labels in enumerate(program.conditions.labels):
        rows = g.condition == c
        runs = sum(len(g.runs.get(p, ())) for p in set(g.live_point[rows].tolist()))
        ends = shown(low[c]), 1.0 if response.rating else shown(high[c])
        row = ConditionVerdict(
            index=c,
            factors=labels,
            n_live=int(rows.sum()),
            n_sim=runs or sum(curve.condition == c for curve in found.sim),
            limits=None if ends[0] is None or ends[1] is None else (ends[0], ends[1]),
            verdict="untested",
            reason=reasons.plain("untested", "", False),
        )
        if c not in each:
            results.append(row)
            continue
        band, cause, seen = each[c], causes[c] or reasons.TOO_LITTLE, np.isfinite(g.live[rows])
        failing = np.zeros(len(band.mean), dtype=bool)
        worst = int(np.argmax(np.nan_to_num(np.abs(band.mean), nan=-1))) if len(band.mean) else None
        if c in tests and cause != reasons.one_shared_run(found):
            failing = tests[c][1] < simultaneous_level(band, a)
            worst = int(
                np.nanargmax(
                    np.where(failing, np.abs(band.mean), np.nan) if failing.any() else tests[c][0]
                )
            )
        verdict = "within" if within[c] else "outside" if failing.any() else "inconclusive"
        mean, below, above = (
            np.nan if worst is None else v[worst] for v in (band.mean, *band.interval(a))
        )
        extra: dict[str, object] = {"noise_from": band.noise_from or None}
        extra["share_compared"] = float(np.isfinite(g.differences[rows]).sum() / max(seen.sum(), 1))
        failed = () if response.rating else stretches(g.times, failing)
        if not response.rating:
            skipped = stretches(g.times, seen.any(axis=0) & np.isnan(band.se))
            extra |= {
                "time": None if worst is None else g.times[worst],
                "failing": failed,
                "not_judged": skipped,
            }
        reason = reasons.plain(verdict, cause, bool(below >= low[c] and above <= high[c]))
        if verdict != "inconclusive" and not response.rating:
            reason = (
                "The interval lies inside the tolerance at every time."
                if within[c]
                else "A band over all times leaves the tolerance."
            )
        if band.units == 1 and band.noise_from:
            reason += f" With one live run, the noise is taken from {band.noise_from}."
        results.append(
            replace(
                row,
                n_independent=band.units,
                observed=shown(mean),
                difference=shown(mean),
                low=shown(below),
                high=shown(above),
                basis="own",
                verdict=verdict,
                cause=cause if verdict == "inconclusive" else "",
                reason=reason,
                failing=failed,
                extra=extra,
            )
        )
    return results


def series_warnings(program: Program, name: str) -> Iterator[str]:
    found, g = program.series[name], gridded(program, name)
    if align := found.response.align:
        event = align.on + (f" through {number(align.level)}" if align.level is not None else "")
        yield (
            f"{name}: each curve is aligned on its own {event}, so errors in that timing are "
            "not judged."
        )
    if unmatched := sum(p not in g.runs for p in g.live_point.tolist()):
        yield (
            f"{name}: {count(unmatched, 'live run')} set aside, unmatched, with no sim run at the "
            "same point."
        )
    seen = np.isfinite(g.live[[p in g.runs for p in g.live_point.tolist()]]).sum()
    if seen and (share := np.isfinite(g.differences).sum() / seen) < 1:
        yield (
            f"{name}: {percent(float(share))} of the live samples are compared; "
            f"{UNREACHED if share else NO_OVERLAP}."
        )
    for c, band in bands(program, name).items() if found.response.tolerance else ():
        lone = stretches(g.times, np.isfinite(band.mean) & np.isnan(band.se) & (band.units > 1))
        if lone:
            where = " · ".join(program.conditions.labels[c].values()) or "the one condition"
            times = listing((f"{number(s)} to {number(e)}" for s, e in lone), most=3)
            yield (
                f"{name}: times {times} are not judged in {where}, since only one live run "
                "covers them."
            )
    if any(((g.count[p] < len(g.runs[p]) / 2) & np.isfinite(g.mean[p])).any() for p in g.runs):
        yield (
            f"{name}: at some times fewer than half of the sim runs are still going, and their "
            "mean stands for all."
        )
    for side, curves in (("live", found.live), ("simulated", found.sim)):
        if flat := [curve.name for curve in curves if np.ptp(curve.values) == 0]:
            yield (
                f"{name}: a {side} curve is constant (run {listing(flat, most=3)}). Is it a dead "
                "channel?"
            )
    if g.thinned:
        yield f"{name}: the curves are so long that they are compared at {len(g.times):,} times."
