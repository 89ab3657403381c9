"""How a response behaves as one factor is swept."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.plots.titles import axis_title
from vvlib.analyses.plots.uncertainty import plot_sweep
from vvlib.analyses.section import NUMBERS, Censoring, ResponseSection
from vvlib.methods._groups import codes, members, moments
from vvlib.methods.uq.sensitivity import jumps
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.kinds.continuous.completion import filled

_FEWEST = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    factor: str
    lines: int
    """How many sets of runs vary this factor alone."""
    jumps: list[tuple[float, float]]
    """The values of the factor between which the output jumps."""
    x: Floats = field(metadata=FOR_VIEWS)
    y: Floats = field(metadata=FOR_VIEWS)


@memo
def sweeps_of(program: Program, name: str) -> list[Sweep]:
    evidence, sweeps = filled(program, name).continuous[name].exact, []
    points, values = np.nan_to_num(evidence.sim.points[:100_000], nan=-np.inf), evidence.x[:100_000]
    for j, (factor, spec) in enumerate(program.spec.factors.items()):
        if not spec.numeric or not len(points) or np.isinf(points[:, j]).any():
            continue
        others = codes(np.zeros(len(points)), *np.delete(points, j, axis=1).T)
        lines = []
        for at in [at for at in members(others) if len(at) >= _FEWEST][:200]:
            x, place = np.unique(points[at, j], return_inverse=True)
            if len(x) >= _FEWEST:
                n, y, squares = moments(values[at], place)
                noise = np.sqrt(squares.sum() / max((n - 1).sum(), 1) / n.min())
                if not noise and evidence.randomness != "none":
                    noise = 0.6 * np.median(np.abs(np.diff(y, 2)))
                lines.append((x, y, jumps(x, y, noise=float(noise))))
        if lines:
            x, y, _ = max(lines, key=lambda line: (len(line[2]), len(line[0])))
            steps = sorted({(float(x[i]), float(x[i + 1])) for x, _, at in lines for i in at})
            y = np.exp(y) if evidence.response.log else y
            sweeps.append(Sweep(factor=factor, lines=len(lines), jumps=steps[:20], x=x, y=y))
    if not sweeps:
        raise NotComputable(
            f"it needs runs at {_FEWEST} or more values of one numeric factor, with any others "
            "held still; `vv design --kind sweep` plans them"
            if any(factor.numeric for factor in program.spec.factors.values())
            else "it needs a numeric factor"
        )
    return sweeps


def _show(program: Program, name: str, every: list[Sweep]) -> Blocks:
    plot, shown = partial(plot_sweep, ylabel=axis_title(program, name)), min(len(every), 6)
    panels = {
        s.factor: partial(plot, s.x, s.y, s.jumps, xlabel=axis_title(program, s.factor))
        for s in every
    }
    places = [f"{program.spec.label(s.factor)} {span(*ends)}" for s in every for ends in s.jumps]
    label = program.spec.label(name)
    text = (
        f"Simulated {label} jumps at {listing(places, most=5)}. Ask whether reality does."
        if places
        else "No sweep shows a jump."
    )
    caption = f"Simulated {label} as one factor is swept; any jump is shaded."
    return Blocks(
        Chart(panels, caption, (7.5, 2.4 * math.ceil(shown / 3)), most=shown),
        Finding(text, "open" if places else "good"),
    )


SWEEPS = ResponseSection(
    title="Sweeps",
    key="sweeps",
    reported=True,
    applies_to=NUMBERS,
    analyse=sweeps_of,
    show=_show,
    tabulate=lambda _, __, sweeps: records(sweeps),
    censoring=Censoring.FILLED,
)
