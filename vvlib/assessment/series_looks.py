"""Each condition's curves and difference band, ready to draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib.assessment.differences import level
from vvlib.assessment.memo import Skipped, each
from vvlib.assessment.series_grid import column_moments, gridded
from vvlib.assessment.series_verdicts import bands, limits_of, simultaneous_level
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.program.loading import Program


@dataclass(frozen=True, kw_only=True, eq=False)
class Look:
    condition: int
    times: Floats
    live: Floats
    sim: Floats
    """The least run, the mean and the greatest, at each time."""
    runs: int
    beyond: float | None
    """The share of live samples that lie beyond every run."""
    band: Floats | None
    """The mean difference, its pointwise limits, its simultaneous ones, and the tolerance."""


def _looks(program: Program, name: str) -> list[Look]:
    g, found, a = gridded(program, name), program.series[name], level(program.spec)
    if not len(g.times):
        raise NotComputable("there are no curves yet")
    back, looks = np.exp if found.response.log else np.asarray, []
    low, high = limits_of(program, name)
    for c in range(len(program.conditions)):
        live = g.live[g.condition == c]
        points = set(g.live_point[g.condition == c].tolist()) or {
            s.point for s in found.sim if s.condition == c
        }
        runs = np.vstack([live[:0], *(g.runs[p] for p in sorted(points) if p in g.runs)])
        if not len(live) and not len(runs):
            continue
        least, most = np.fmin.reduce(runs, initial=np.nan), np.fmax.reduce(runs, initial=np.nan)
        band, drawn = bands(program, name).get(c), None
        if band and found.response.tolerance and np.isfinite(band.se).any():
            limits = np.full((2, len(g.times)), [[low[c]], [high[c]]])
            drawn = back(
                np.array(
                    [
                        band.mean,
                        *band.interval(a),
                        *band.interval(simultaneous_level(band, a)),
                        *limits,
                    ]
                )
            )
        compared = (np.isfinite(live) & np.isfinite(least)).sum()
        looks.append(
            Look(
                condition=c,
                times=g.times,
                live=back(live[:30]),
                sim=back(np.array([least, column_moments(runs)[1], most])),
                runs=len(runs),
                beyond=float(((live < least) | (live > most)).sum() / compared)
                if compared
                else None,
                band=drawn,
            )
        )
    return looks


def looks(program: Program) -> dict[str, list[Look] | Skipped]:
    return each(_looks, program, program.series)
