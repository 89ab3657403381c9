"""Which samples of the curves have a part in the verdicts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Ints
from vvlib.methods.series.alignment import round_off
from vvlib.reading.curves import Curve
from vvlib.reading.evidence import UNMATCHED
from vvlib.reading.model import Program
from vvlib.reading.selection import Tally
from vvlib.reading.tables import Table
from vvlib.verdict.kinds.kind import NO_LIVE_RESULT, RowAccount
from vvlib.verdict.matched.curves import gridded

_BEYOND_WINDOW = "beyond the window of time"
_UNREACHED = "at times that no sim run reaches"
_NO_RUN_THERE = "at points that no sim run reaches"


def _field_account(program: Program, name: str) -> RowAccount:
    evidence, grid = program.fields[name], gridded(program, name)
    tested = set(grid.live_point.tolist())
    used, aside = {"live": 0, "sim": 0}, dict[tuple[str, str], Tally]()
    for curve, predicted in zip(evidence.live, grid.predicted, strict=True):
        lost = np.isnan(predicted[np.searchsorted(grid.positions, curve.positions)])
        reason = _NO_RUN_THERE if curve.point in grid.runs else UNMATCHED
        _set_aside(aside, "live", reason, curve.table, curve.row[lost])
        used["live"] += int((~lost).sum())
    for run in evidence.sim:
        assert run.as_read
        rows = run.as_read.row[~np.isnan(run.as_read.values)]
        if tested and run.point not in tested and not program.spec.calibrate:
            _set_aside(aside, "sim", NO_LIVE_RESULT, run.table, rows)
        else:
            used["sim"] += len(rows)
    return RowAccount(used=used, aside=(*evidence.account.aside, *aside.values()))


def _set_aside(
    aside: dict[tuple[str, str], Tally], side: str, reason: str, table: Table, rows: Ints
) -> None:
    if len(rows):
        tally = aside.get((side, reason), Tally(side, reason, 0, table.place(int(rows.min()))))
        aside[side, reason] = replace(tally, count=tally.count + len(rows))


def curve_account(program: Program, name: str) -> RowAccount:
    if (evidence := program.fields[name]).sites is not None:
        return _field_account(program, name)
    start, end = evidence.response.window or (-np.inf, np.inf)
    tested, reach = {curve.point for curve in evidence.live}, dict[int, tuple[float, float]]()
    for run in evidence.sim:
        first, last = reach.get(run.point, (np.inf, -np.inf))
        early, late = round_off(run.positions, run.positions[[0, -1]])
        reach[run.point] = min(first, run.positions[0] - early), max(last, run.positions[-1] + late)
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
            kept = np.ones(len(curve.positions), dtype=bool)
            for reason, (low, high) in limits(side, curve).items():
                lost = kept & ((curve.positions < low) | (curve.positions > high))
                _set_aside(aside, side, reason, curve.table, curve.row[lost])
                kept &= ~lost
            used[side] += int(kept.sum())
    return RowAccount(used=used, aside=(*evidence.account.aside, *aside.values()))
