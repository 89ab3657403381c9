"""Warnings that only curves can earn."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vvlib.matched.curves import gridded, stretches
from vvlib.phrases import count, listing, number, percent
from vvlib.program.model import Program
from vvlib.responses.series.bands import bands
from vvlib.results.causes import Cause


def series_warnings(program: Program, name: str) -> Iterator[str]:
    evidence, grid = program.series[name], gridded(program, name)
    if align := evidence.response.align:
        event = align.on + (f" through {number(align.level)}" if align.level is not None else "")
        yield (
            f"{name}: each curve is aligned on its own {event}, so errors in that timing are "
            "not judged."
        )
    if unmatched := sum(p not in grid.runs for p in grid.live_point.tolist()):
        yield (
            f"{name}: {count(unmatched, 'live run')} set aside, unmatched, with no sim run at the "
            "same point."
        )
    seen = np.isfinite(grid.live[[p in grid.runs for p in grid.live_point.tolist()]]).sum()
    if seen and (share := np.isfinite(grid.differences).sum() / seen) < 1:
        yield (
            f"{name}: {percent(float(share))} of the live samples are compared; "
            f"{Cause.UNREACHED if share else Cause.NO_OVERLAP}."
        )
    for c, band in bands(program, name).items() if evidence.response.tolerance else ():
        lone = stretches(grid.times, np.isfinite(band.mean) & np.isnan(band.se) & (band.units > 1))
        if lone:
            where = " · ".join(program.conditions.labels[c].values()) or "the one condition"
            times = listing((f"{number(s)} to {number(e)}" for s, e in lone), most=3)
            yield (
                f"{name}: times {times} are not judged in {where}, since only one live run "
                "covers them."
            )
    if any(
        ((grid.count[p] < len(grid.runs[p]) / 2) & np.isfinite(grid.mean[p])).any()
        for p in grid.runs
    ):
        yield (
            f"{name}: at some times fewer than half of the sim runs are still going, and their "
            "mean stands for all."
        )
    for side, curves in (("live", evidence.live), ("simulated", evidence.sim)):
        if flat := [curve.name for curve in curves if np.ptp(curve.values) == 0]:
            yield (
                f"{name}: a {side} curve is constant (run {listing(flat, most=3)}). Is it a dead "
                "channel?"
            )
    if grid.thinned:
        yield f"{name}: the curves are so long that they are compared at {len(grid.times):,} times."
