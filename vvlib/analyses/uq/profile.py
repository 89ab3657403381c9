"""The emulator's prediction at one point, and along each factor through it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from vvlib._base.arrays import Floats, Mask
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number, span
from vvlib.analyses.plots.uncertainty import plot_profile
from vvlib.analyses.section import AVERAGED, Censoring, ResponseSection
from vvlib.emulation.emulator import trusted_emulator
from vvlib.emulation.space import Space, mixtures_of
from vvlib.methods.design.filling import embedded
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.tables import from_frame
from vvlib.spec.wording import setting_words


@dataclass(frozen=True, eq=False)
class Profile:
    """The prediction at one point, and along each factor through it."""

    here: tuple[float, float, float]
    reached: bool
    point: Mapping[str, float]
    lines: Mapping[str, tuple[Floats, ...]]


def profile_of(program: Program, name: str, at: Mapping[str, Any] | None = None) -> Profile:
    """Through `at`, or else through the sim point nearest the middle."""
    emulator = trusted_emulator(program, name)
    if at is None:
        point = emulator.simulated[[(emulator.coded(emulator.simulated) ** 2).sum(axis=1).argmin()]]
    else:
        point = read_points(program.spec, from_frame(pd.DataFrame([at]), "the point"))
    if _censored_at(program, name, point)[0]:
        raise NotComputable("the runs nearest that point are censored, so there is no prediction")
    lines = {}
    for factor, j, seen in zip(
        emulator.space.names, emulator.space.columns, emulator.seen, strict=True
    ):
        known = emulator.simulated[:, j]
        values = np.linspace(known.min(), known.max(), 41) if seen is None else seen
        values = np.unique(np.round(values)) if program.spec.factors[factor].integer else values
        along = np.repeat(point, len(values), axis=0)
        along[:, j] = values
        unknown = np.zeros(len(along), dtype=bool)
        for mixture in mixtures_of(program.spec, list(program.spec.factors)):
            if j in mixture.places:
                along = mixture.rebalanced(along, [j])
                unknown = ~mixture.holds(along)
        unknown |= _censored_at(program, name, along)
        lines[factor] = (values, *(np.where(unknown, np.nan, v) for v in emulator.at(along)))
    mean, low, high = (float(v[0]) for v in emulator.at(point))
    where = dict(zip(program.spec.factors, point[0].tolist(), strict=True))
    return Profile((mean, low, high), bool(emulator.reaches(point)[0]), where, lines)


def _censored_at(program: Program, name: str, points: Floats) -> Mask:
    """Whether the nearest run is censored. The emulator never saw those, so it knows nothing."""
    runs = program.scalars[name].sim
    if not runs.censored.any():
        return np.zeros(len(points), dtype=bool)
    space = Space.of(program.spec, calibration=True)
    set_ = np.flatnonzero(np.isfinite(np.vstack([runs.points, points])).all(axis=0))
    levels = [space.levels[j] for j in set_]
    theirs, ours = (embedded(levels, space.coded(at)[:, set_]) for at in (runs.points, points))
    flagged = np.isin(runs.point, runs.point[runs.censored])
    return np.asarray(flagged[KDTree(theirs).query(ours)[1]])


def _show(program: Program, name: str, profile: Profile) -> Blocks:
    plot, shown = partial(plot_profile, program, name), min(len(profile.lines), 9)
    panels = {
        factor: partial(plot, factor, line, (profile.point[factor], profile.here[0]))
        for factor, line in profile.lines.items()
    }
    unit = program.spec.responses[name].unit
    setting = {
        factor: levels[int(x)] if (levels := program.spec.factors[factor].levels) else x
        for factor, x in profile.point.items()
        if not math.isnan(x)
    }
    text = (
        f"At the cross, {setting_words(program.spec, setting)}, the emulator predicts "
        f"{number(profile.here[0], unit, digits=4)} ({span(*profile.here[1:])})."
    )
    text += "" if profile.reached else " That point is beyond the simulated range."
    label = program.spec.label(name)
    caption = f"Emulated {label} along each factor, with the others held at the cross."
    caption += " The other parts of a mixture make up its sum." * bool(program.spec.mixtures)
    return Blocks(
        Chart(panels, caption, (7.5, 2.1 * math.ceil(shown / 3)), sharey=True, most=shown),
        Finding(text, "plain" if profile.reached else "open"),
    )


def _tabulate(program: Program, _: str, profile: Profile) -> pd.DataFrame:
    rows = [
        (name, levels[int(x)] if (levels := program.spec.factors[name].levels) else x, *interval)
        for name, line in profile.lines.items()
        for x, *interval in zip(*line, strict=True)
    ]
    return pd.DataFrame(rows, columns=["factor", "value", "mean", "low", "high"])


PROFILE = ResponseSection(
    title="Emulated profile",
    applies_to=AVERAGED,
    analyse=profile_of,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.LEFT_OUT,
)
