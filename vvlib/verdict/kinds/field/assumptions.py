"""Warnings and limitations that only curves can earn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.phrases import listing, number, percent
from vvlib._base.states import Verdict
from vvlib.reading.curves import Curve
from vvlib.reading.model import Program
from vvlib.spec.wording import setting_words
from vvlib.verdict.causes import Cause
from vvlib.verdict.kinds.field.bands import bands
from vvlib.verdict.kinds.piles import piled_curves
from vvlib.verdict.kinds.runs import emulator_notes, swept, unsteady
from vvlib.verdict.matched.curves import Gridded, gridded, stretches
from vvlib.verdict.results import ConditionVerdict, Ground, Limitation

_TOO_MANY_FOR_CHANCE = 10
"""Two live curves that agree in this many distinct values are one recording."""


def curve_limitations(
    program: Program, name: str, rows: Sequence[ConditionVerdict]
) -> Iterator[Limitation]:
    """What the conditions that are within rest on, though the data cannot check it."""
    grid, each, label = gridded(program, name), bands(program, name), program.spec.label(name)
    yield from piled_curves(program, name)
    within = [row.index for row in rows if row.verdict == Verdict.WITHIN]
    lone = [c for c in within if each[c].units == 1]
    noun, series = program.fields[name].noun, name in program.series
    unit = f"one cluster of {noun}s" if program.spec.data.cluster else f"one {noun}"
    trial = "live run" if series else noun
    for source in dict.fromkeys(each[c].noise_from for c in lone):
        yield Limitation(
            ground=Ground.ONE_CURVE,
            lead="On an assumption,",
            text=f"{label} rests on {unit}, and so assumes that {trial}s vary no more than "
            f"{source} implies",
            remedy=f"Measure {label} in a second, independent {trial}.",
            evidence=f"One {trial} shows no scatter of its own.",
            conditions=tuple(c for c in lone if each[c].noise_from == source),
        )
    thin = [p for p in grid.runs if _few_left(grid, p)]
    if resting := [c for c in within if np.isin(grid.live_point[grid.condition == c], thin).any()]:
        yield Limitation(
            ground=Ground.RUNS_END_EARLY,
            lead="On an assumption,",
            text=f"{_few_words(label, series=series)}, and they are taken to stand for all",
            remedy=f"Run every simulation of {label} "
            + ("to the end, or state a `window`." if series else "over all the live points."),
            evidence="Runs that reach further may differ from those that stop.",
            conditions=tuple(resting),
        )


def _few_words(label: str, *, series: bool) -> str:
    if series:
        return f"at some times fewer than half of the sim runs of {label} are still going"
    return f"fewer than half of the sim runs of {label} reach some points"


def _few_left(grid: Gridded, point: int) -> bool:
    """Whether under half of a point's runs give its mean at some time that a live curve covers."""
    compared = np.isfinite(grid.differences[grid.live_point == point]).any(axis=0)
    return bool((grid.count[point][compared] < len(grid.runs[point]) / 2).any())


def curve_warnings(program: Program, name: str) -> Iterator[str]:
    evidence, grid = program.fields[name], gridded(program, name)
    label = program.spec.label(name)
    if align := evidence.response.align:
        event = align.on + (f" through {number(align.level)}" if align.level is not None else "")
        yield (
            f"{label}: each curve is aligned on its own {event}, so errors in that timing are not "
            "judged."
        )
    tuned = bool(program.spec.calibrate) and bool(np.isfinite(grid.predicted).any())
    yield from emulator_notes(label, grid.why_left, tuned=tuned)
    seen = np.isfinite(grid.live[[p in grid.runs for p in grid.live_point.tolist()]]).sum()
    series = evidence.sites is None
    if seen and (share := np.isfinite(grid.differences).sum() / seen) < 1:
        cause = Cause.UNREACHED if share else Cause.NO_OVERLAP
        yield (
            f"{label}: {percent(float(share))} of the live samples are compared; "
            f"{cause if series else Cause.POINTS_UNREACHED}."
        )
    for c, band in bands(program, name).items() if evidence.response.tolerance and series else ():
        lone = stretches(
            grid.positions, np.isfinite(band.mean.value) & ~band.judged & (band.units > 1)
        )
        if lone:
            where = setting_words(program.spec, program.conditions.labels[c])
            times = listing((f"{number(s)} to {number(e)}" for s, e in lone), most=3)
            yield (
                f"{label}: times {times} are not judged{where and f' {where}'}, since only one "
                "live run covers them."
            )
    if series and any(_few_left(grid, p) for p in grid.runs):
        yield (
            f"{label}: at some times fewer than half of the sim runs are still going, and their "
            "mean stands for all."
        )
    if flat := [curve.name for curve in evidence.sim if _is_constant(curve)]:
        noun = "curve" if series else "field"
        yield f"{label}: a simulated {noun} is constant (run {listing(flat, most=3)})."
    if grid.thinned:
        yield (
            f"{label}: the curves are so long that they are compared at {len(grid.positions):,} "
            "times, which take in each curve's sharpest spikes."
        )
    yield from _of_live_curves(program, name)
    yield from _of_runs(program, name)


def _of_live_curves(program: Program, name: str) -> Iterator[str]:
    evidence, label = program.fields[name], program.spec.label(name)
    dead, copies, first = [], [], dict[bytes, Curve]()
    for curve, predicted in zip(evidence.live, gridded(program, name).predicted, strict=True):
        if _is_constant(curve):
            moved = _range(np.exp(predicted) if evidence.response.log else predicted)
            if moved > (evidence.response.resolution or 1e-9 * abs(curve.values[0])):
                dead.append(curve)
        # Curves that take few values, such as a switch's, may well agree.
        elif (twin := first.setdefault(curve.values.tobytes(), curve)) is not curve:
            independent = twin.cluster != curve.cluster
            if independent and len(np.unique(curve.values)) >= _TOO_MANY_FOR_CHANCE:
                copies.append((twin, curve))
    if dead:
        runs = listing((curve.name for curve in dead), most=3)
        yield doubt(
            Suspicion.DEAD_CHANNEL,
            f"one {evidence.noun} of {label} is constant (run {runs}) where the simulation is not, "
            "as if from a dead channel",
            f"If run {runs} recorded no {label}, set it aside in `data.drop`. If the change was "
            "too small for the sensor, state its `resolution`.",
            (curve.condition for curve in dead),
        )
    if copies:
        pairs = listing((f"{copy.name} of {twin.name}" for twin, copy in copies), most=3)
        yield doubt(
            Suspicion.REPEATED_ROWS,
            f"one {evidence.noun} of {label} is a copy of another (run {pairs}), and counts as new "
            "evidence",
            f"Set the copies of {label} aside in `data.drop`.",
            (curve.condition for pair in copies for curve in pair),
        )


def _is_constant(curve: Curve) -> bool:
    return len(curve.values) > 1 and np.ptp(curve.values) == 0


def _range(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf))


def _of_runs(program: Program, name: str) -> Iterator[str]:
    evidence, grid = program.fields[name], gridded(program, name)
    if not evidence.sim:
        return
    runs, point = evidence.all_runs.points, evidence.all_runs.point
    yield from swept(program, name, runs, np.isin(point, grid.live_point))
    if evidence.randomness == "none":
        most = [np.max(grid.variance.get(p, 0.0), initial=0.0) for p in grid.live_point.tolist()]
        seen = np.array(most), grid.differences, grid.condition
        yield from unsteady(program, name, runs, point, *seen)
