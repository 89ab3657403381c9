"""Warnings and limitations that only curves can earn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vvlib._base.phrases import listing, number, percent
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.wording import setting_words
from vvlib.verdict.causes import Cause
from vvlib.verdict.kinds.series.bands import bands
from vvlib.verdict.matched.curves import Gridded, gridded, stretches
from vvlib.verdict.results import ConditionVerdict, Ground, Limitation


def series_limitations(
    program: Program, name: str, rows: Sequence[ConditionVerdict]
) -> Iterator[Limitation]:
    """What the conditions that are within rest on, though the data cannot check it."""
    grid, each, label = gridded(program, name), bands(program, name), program.spec.label(name)
    within = [row.index for row in rows if row.verdict == Verdict.WITHIN]
    lone = [c for c in within if each[c].units == 1]
    unit = "one cluster of live curves" if program.spec.data.cluster else "one live curve"
    for source in dict.fromkeys(each[c].noise_from for c in lone):
        yield Limitation(
            ground=Ground.ONE_CURVE,
            lead="On an assumption,",
            text=f"{label} rests on {unit}, and so assumes that live runs vary no more than "
            f"{source} implies",
            remedy=f"Make a second, independent live run of {label} where there is only one.",
            evidence="One live run shows no scatter of its own.",
            conditions=tuple(c for c in lone if each[c].noise_from == source),
        )
    thin = [p for p in grid.runs if _few_left(grid, p)]
    if resting := [c for c in within if np.isin(grid.live_point[grid.condition == c], thin).any()]:
        yield Limitation(
            ground=Ground.RUNS_END_EARLY,
            lead="On an assumption,",
            text=f"at some times fewer than half of the sim runs of {label} are still going, and "
            "they are taken to stand for all",
            remedy=f"Run every simulation of {label} to the end, or state a `window`.",
            evidence="Runs that last longer may differ from those that stop.",
            conditions=tuple(resting),
        )


def _few_left(grid: Gridded, point: int) -> bool:
    """Whether under half of a point's runs give its mean at some time that a live curve covers."""
    compared = np.isfinite(grid.differences[grid.live_point == point]).any(axis=0)
    return bool((grid.count[point][compared] < len(grid.runs[point]) / 2).any())


def series_warnings(program: Program, name: str) -> Iterator[str]:
    evidence, grid = program.series[name], gridded(program, name)
    label = program.spec.label(name)
    if align := evidence.response.align:
        event = align.on + (f" through {number(align.level)}" if align.level is not None else "")
        yield (
            f"{label}: each curve is aligned on its own {event}, so errors in that timing are not "
            "judged."
        )
    seen = np.isfinite(grid.live[[p in grid.runs for p in grid.live_point.tolist()]]).sum()
    if seen and (share := np.isfinite(grid.differences).sum() / seen) < 1:
        yield (
            f"{label}: {percent(float(share))} of the live samples are compared; "
            f"{Cause.UNREACHED if share else Cause.NO_OVERLAP}."
        )
    for c, band in bands(program, name).items() if evidence.response.tolerance else ():
        lone = stretches(grid.times, np.isfinite(band.mean.value) & ~band.judged & (band.units > 1))
        if lone:
            where = setting_words(program.spec, program.conditions.labels[c])
            times = listing((f"{number(s)} to {number(e)}" for s, e in lone), most=3)
            yield (
                f"{label}: times {times} are not judged{where and f' {where}'}, since only one "
                "live run covers them."
            )
    if any(_few_left(grid, p) for p in grid.runs):
        yield (
            f"{label}: at some times fewer than half of the sim runs are still going, and their "
            "mean stands for all."
        )
    for side, curves in (("live", evidence.live), ("simulated", evidence.sim)):
        if flat := [curve.name for curve in curves if np.ptp(curve.values) == 0]:
            yield (
                f"{label}: a {side} curve is constant (run {listing(flat, most=3)}). Is it a dead "
                "channel?"
            )
    if grid.thinned:
        yield (
            f"{label}: the curves are so long that they are compared at {len(grid.times):,} times."
        )
