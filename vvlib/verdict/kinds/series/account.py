"""Which samples of the curves have a part in the verdicts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib.methods.series.alignment import round_off
from vvlib.reading.curves import Curve
from vvlib.reading.evidence import UNMATCHED
from vvlib.reading.model import Program
from vvlib.reading.selection import Tally
from vvlib.verdict.kinds.kind import NO_LIVE_RESULT, RowAccount
from vvlib.verdict.matched.curves import gridded

_BEYOND_WINDOW = "beyond the window of time"
_UNREACHED = "at times that no sim run reaches"


def curve_account(program: Program, name: str) -> RowAccount:
    evidence = program.series[name]
    start, end = evidence.response.window or (-np.inf, np.inf)
    tested, reach = {curve.point for curve in evidence.live}, dict[int, tuple[float, float]]()
    for run in evidence.sim:
        first, last = reach.get(run.point, (np.inf, -np.inf))
        early, late = round_off(run.times, run.times[[0, -1]])
        reach[run.point] = min(first, run.times[0] - early), max(last, run.times[-1] + late)
    if program.spec.calibrate and (emulated := tested & set(gridded(program, name).runs)):
        # Every run has a part in the emulator, which spans the times that they share.
        starts, ends = zip(*reach.values(), strict=True)
        tested |= set(reach)
        reach |= dict.fromkeys(emulated, (max(starts), min(ends)))

    def limits(side: str, curve: Curve) -> dict[str, tuple[float, float]]:
        """The times that each reason leaves in use. The first that applies is given."""
        window, never = {_BEYOND_WINDOW: (start, end)}, (np.inf, -np.inf)
        if side == "sim":
            return {NO_LIVE_RESULT: never} if tested and curve.point not in tested else window
        if curve.point not in reach:
            return {UNMATCHED: never}
        return window | {_UNREACHED: reach[curve.point]}

    used, aside = {"live": 0, "sim": 0}, dict[tuple[str, str], Tally]()
    for side, curves in (("live", evidence.live), ("sim", evidence.sim)):
        for curve in curves:
            kept = np.ones(len(curve.times), dtype=bool)
            for reason, (low, high) in limits(side, curve).items():
                if (lost := kept & ((curve.times < low) | (curve.times > high))).any():
                    place = curve.table.place(int(curve.row[lost][0]))
                    tally = aside.get((side, reason), Tally(side, reason, 0, place))
                    aside[side, reason] = replace(tally, count=tally.count + int(lost.sum()))
                    kept &= ~lost
            used[side] += int(kept.sum())
    return RowAccount(used=used, aside=(*evidence.account.aside, *aside.values()))
