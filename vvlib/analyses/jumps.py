"""A jump in the simulation's output, as a limitation where live results do not vouch for it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats
from vvlib._base.phrases import number, span
from vvlib.analyses.sensitivity import Line, sweep_lines
from vvlib.reading.model import Program
from vvlib.spec.region import band_of
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.continuous.completion import completed
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.scope import REACH
from vvlib.verdict.results import Ground, Limitation, ResponseVerdicts

Stretch = tuple[float, float]


def unvouched_jumps(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Those larger than the tolerance. A band's mean error says little of either side of one."""
    if name not in program.continuous or not result.n_live:
        return
    spec, label = program.spec, program.spec.label(name)
    for factor in spec.operational:
        places: dict[Stretch, tuple[set[int], Stretch]] = {}
        for line in sweep_lines(program, name, factor):
            for i in line.jumps:
                if doubtful := _in_doubt(program, name, factor, line, i):
                    step = float(line.x[i]), float(line.x[i + 1])
                    conditions, (low, high) = places.get(step, (set(), step))
                    places[step] = (
                        conditions | doubtful[0],
                        (min(low, doubtful[1][0]), max(high, doubtful[1][1])),
                    )
        swept, unit = spec.label(factor), spec.factors[factor].unit
        for step, (conditions, (low, high)) in sorted(places.items()):
            yield Limitation(
                ground=Ground.JUMP,
                lead="A doubt remains",
                part=f"for {swept} from {number(low)} to {number(high, unit)}",
                text=f"simulated {label} jumps by more than its tolerance at {swept} "
                f"{span(*step)}, and live results do not vouch for both sides",
                remedy=f"Find why simulated {label} jumps at {swept} {span(*step)}. If reality "
                "may do so too, test just below and just above it.",
                evidence=f"A sweep of {swept} in the runs.",
                conditions=tuple(sorted(conditions)),
            )


def _in_doubt(
    program: Program, name: str, factor: str, line: Line, i: int
) -> tuple[set[int], Stretch] | None:
    """The conditions and the stretch that the jump after `x[i]` leaves in doubt, if any."""
    keys, j = program.spec.factors[factor], list(program.spec.factors).index(factor)
    ends = np.tile(line.point, (2, 1))
    ends[:, j] = line.x[i : i + 2]
    conditions = program.conditions.touched(ends)
    least, most = kind_of(program, name).allowed_shift(program, name)
    slopes = np.diff(line.y) / np.diff(line.x)
    usual = np.median(np.delete(slopes, i)[max(0, i - 2) : i + 2])
    size = abs(slopes[i] - usual) * (line.x[i + 1] - line.x[i])
    conditions = conditions[size > np.minimum(-least, most)[conditions]]
    if not len(conditions):
        return None
    # Each side runs as far as a live result speaks, but not past another jump.
    reach = REACH * np.diff(keys.edges)[band_of(keys, np.clip(ends[:, j], *keys.span))]
    low = max(line.x[i] - reach[0], keys.span[0], *(line.x[k + 1] for k in line.jumps if k < i))
    high = min(line.x[i + 1] + reach[1], keys.span[1], *(line.x[k] for k in line.jumps if k > i))
    sides = (low, line.x[i]), (line.x[i + 1], high)
    below, above = (_vouched(program, name, line.point, j, side) for side in sides)
    if below and above:
        return None
    stretch = float(line.x[i] if below else low), float(line.x[i + 1] if above else high)
    ends[:, j] = stretch[0] + np.diff(stretch) * [1e-9, 1 - 1e-9]
    return {*conditions.tolist(), *program.conditions.touched(ends).tolist()}, stretch


def _vouched(program: Program, name: str, point: Floats, j: int, side: Stretch) -> bool:
    """Whether the live results on a side, in the other factors' same bands, are shown to agree."""
    whole = completed(program, name)
    matched = differences(whole, name)
    live = matched.live
    near = (live.points[:, j] >= side[0]) & (live.points[:, j] <= side[1])
    for k, factor in enumerate(program.spec.factors.values()):
        if k != j and not np.isnan(point[k]):
            band = band_of(factor, live.points[:, k])
            near &= (band < 0) | (band == band_of(factor, point[[k]]))
    if not near.any():
        return False
    at, n = live.condition[near], len(np.unique(live.cluster[near]))
    least, most = kind_of(program, name).allowed_shift(program, name)
    error = condition_means(whole, name).scatter[at].max() / np.sqrt(n)
    reach, mean = -special.ndtri(one_sided_alpha(program.spec)) * error, matched.values[near].mean()
    return bool(least[at].max() <= mean - reach and mean + reach <= most[at].min())
