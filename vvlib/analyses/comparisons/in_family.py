"""Tests of whether live curves belong to the family of the simulation's runs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib._base.memo import attempt, memo
from vvlib._base.phrases import count, number, percent
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import SERIES, Comparison, Entry, on_curves
from vvlib.methods.series import family
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.matched.curves import gridded, same_runs
from vvlib.verdict.matched.sensor import sensor_sd


@memo
def families(program: Program, name: str) -> dict[int, tuple[Floats, np.ndarray]]:
    """For each point with several runs: those runs as a sensor reads them, and its live rows."""
    grid, response, rng = (
        gridded(program, name),
        program.spec.responses[name],
        program.rng("sensor", name),
    )
    first = np.zeros(len(grid.cluster), dtype=bool)
    first[np.unique(grid.cluster, return_index=True)[1]] = True
    by_point: dict[int, tuple[Floats, np.ndarray]] = {}
    for point in np.unique(grid.live_point[first]).tolist():
        runs = grid.runs.get(point, grid.live[:0])
        if len(runs) >= 3 and grid.variance[point].any():
            by_point[point] = (
                runs + sensor_sd(response, runs) * rng.standard_normal(runs.shape),
                np.flatnonzero(first & (grid.live_point == point)),
            )
    if not by_point:
        raise NotComputable("it needs three or more differing sim runs at a live run's point")
    return by_point


def common_stretch(*parts: Floats) -> list[Floats]:
    """The parts at the times that every curve of all of them covers."""
    kept = np.isfinite(np.vstack(parts)).all(axis=0)
    if not kept.any():
        raise NotComputable(Cause.NO_OVERLAP)
    return [part[:, kept] for part in parts]


@memo
def _joint(program: Program, *names: str) -> Any:
    sim: list[Any] = []
    live: list[Any] = []
    points = (list[int](), list[int]())
    for point in families(program, names[0]):
        channels = []
        for name in names:
            runs, rows = families(program, name)[point]
            channels.append(np.vstack(common_stretch(runs, gridded(program, name).live[rows])))
        order = family.pooled_extremeness(channels)
        sim.extend(order[: len(runs)])
        live.extend(order[len(runs) :])
        points[0].extend([point] * len(runs))
        points[1].extend([point] * len(rows))
    return family.combined(np.array(sim), np.array(live), points, program.rng("envelope", *names))


def _envelope(program: Program, name: str) -> Entry:
    points = families(program, name).keys()
    others = {n: attempt(families, program, n) for n in same_runs(program, name)}
    channels = [
        n for n, theirs in others.items() if isinstance(theirs, dict) and theirs.keys() == points
    ]
    own = _joint(program, name).p_value
    summary = (
        f"Joint over {count(len(channels), 'channel')}; for this one alone, p = "
        f"{number(own, digits=2)}."
    )
    entry = {**plain(_joint(program, *channels)), "channels": channels, "channel_p_value": own}
    return entry | {"summary": summary * (len(channels) > 1)}


@memo
def _apl_scores(program: Program, name: str) -> list[tuple[dict[str, Floats], dict[str, Floats]]]:
    pairs = (
        common_stretch(runs, gridded(program, name).live[rows])
        for runs, rows in families(program, name).values()
    )
    return [((one := family.Family(runs)).scores(None), one.scores(live)) for runs, live in pairs]


def _apl(method: str, program: Program, name: str) -> Entry:
    own, live = (
        np.concatenate([pair[k][method] for pair in _apl_scores(program, name)]) for k in (0, 1)
    )
    out, alarms = int(family.is_out(method, live).sum()), float(family.is_out(method, own).mean())
    return {
        "statistic": float(live.max()),
        "threshold": family.THRESHOLDS[method],
        "live_runs": len(live),
        "out_of_family": out,
        "false_alarm_rate": alarms,
        "decision": f"{out} of {len(live)} out of family",
        "summary": f"As published. It also rejects {percent(alarms)} of the simulation's own runs.",
    }


_APL_TITLES = {
    "band": "APL band test",
    "area_outside": "APL area outside",
    "extrema": "APL extrema",
    "extrema_p": "APL extrema p-value",
}
METHODS = (
    Comparison("envelope", "Envelope rank test", SERIES, on_curves(_envelope)),
    *(
        Comparison(id_, title, SERIES, on_curves(partial(_apl, id_)))
        for id_, title in _APL_TITLES.items()
    ),
)
