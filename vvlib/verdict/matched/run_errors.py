"""How far a condition's runs may be from the live results, in what a requirement counts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import codes, means, moments
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.matched.criteria import one_sided_alpha, tolerance_limits
from vvlib.verdict.matched.outcomes import outcomes_of
from vvlib.verdict.results import ConditionVerdict, ResponseVerdicts


@dataclass(frozen=True, kw_only=True, eq=False)
class RunErrors:
    """On the scale of the analysis. Each array has an estimate and its limits, or NaN for none."""

    response: Response
    shift: Floats
    """Sim − live."""
    ratio: Floats
    """Sim scatter over live scatter."""
    centre: Floats
    """The mean of the runs at each point."""

    def at_worst(self, points: Ints) -> Floats | None:
        """The limit for runs at these points, tightened by all that the errors may be."""
        if not np.isfinite(self.ratio[1]):
            return None
        shift = self.shift[2 if self.response.wanted.at_most is None else 1]
        ratios = self.ratio[1:][np.isfinite(self.ratio[1:])]
        return self._limits(points, shift, ratios, tighten=True) if np.isfinite(shift) else None

    def as_estimated(self, points: Ints) -> Floats | None:
        """The limit for runs at these points, loosened by what the errors seem to be."""
        ratios = self.ratio[:1][np.isfinite(self.ratio[:1])]
        shift = self.shift[0]
        return self._limits(points, shift, ratios, tighten=False) if np.isfinite(shift) else None

    def _limits(self, points: Ints, shift: float, ratios: Floats, *, tighten: bool) -> Floats:
        wanted, log = self.response.wanted, self.response.log
        limits = np.full(len(points), wanted.limit)
        if log and wanted.limit <= 0:
            return limits
        further = np.fmin if tighten == (wanted.at_most is not None) else np.fmax
        stated, centre = np.log(limits) if log else limits, self.centre.take(points, mode="clip")
        moved = further(stated, stated + shift)
        moved = further.reduce([moved, *(centre + r * (moved - centre) for r in ratios)])
        return np.asarray(further(limits, np.exp(moved) if log else moved))


def run_errors(
    program: Program, name: str, result: ResponseVerdicts, row: ConditionVerdict
) -> RunErrors | None:
    """None for a kind whose verdict says nothing of where single values lie."""
    if name in program.fields:
        return _of_curves(program, name, row.index)
    if name not in program.continuous:
        return None
    evidence, spread = program.scalars[name], result.spread
    if result.parts:
        # The row's own figures may be those of the chance that there is a value, which comes first.
        row = row.parts.get(
            result.parts[-1].label, replace(row, difference=None, low=None, high=None)
        )
    shift = np.array([row.difference, row.low, row.high], dtype=float)
    if row.band_mean:
        # The runs fill the band, and its worse edge may err the other way from its mean.
        mean, low, high = np.array(row.band_mean, dtype=float)
        shift = np.array([mean, np.minimum(low, shift[1]), np.maximum(high, shift[2])])
    return RunErrors(
        response=evidence.response,
        shift=evidence.scaled(shift),
        ratio=np.array([spread.ratio, spread.low, spread.high], dtype=float),
        centre=evidence.mean,
    )


def _of_curves(program: Program, name: str, condition: int) -> RunErrors:
    """A verdict on the mean curve bounds no single curve's peak, so the peaks are compared."""
    response, a = program.spec.responses[name], one_sided_alpha(program.spec)
    live, sim = outcomes_of(program, name)
    at = live.condition == condition
    whole = (sim.least == sim.most) & np.isin(sim.point, live.point[at])
    with np.errstate(all="ignore"):
        least, most, runs = (
            np.log(values) if response.log else values
            for values in (live.least[at], live.most[at], sim.least[whole])
        )
        counts, centre, squares = moments(runs, sim.point[whole], int(live.point.max()) + 1)
        predicted = np.where(counts > 0, centre, np.nan)[live.point[at]]
        errors, doubt = predicted - (least + most) / 2, np.mean(most - least) / 2
        units = means(errors, codes(live.cluster[at]))[1]
        df, middle = np.float64(len(units) - 1), units.mean()
        half = doubt - special.stdtrit(df, a) * np.sqrt(units.var() / df)
        run_variance = squares.sum() / np.maximum(counts - 1, 0).sum()
        ratio = np.sqrt(run_variance / (errors.var() * len(errors) / np.float64(len(errors) - 1)))
        ratios = ratio * np.sqrt(np.r_[df, special.chdtri(df, [1 - a, a])] / df)
    ends = np.array([middle - half, middle + half])
    if not response.rating:
        sizes = np.full(len(program.conditions), abs(response.wanted.limit))
        low, high = np.array(tolerance_limits(program, name, sizes))[:, condition]
        ends = np.array([np.minimum(ends[0], low), np.maximum(ends[1], high)])
    return RunErrors(response=response, shift=np.r_[middle, ends], ratio=ratios, centre=centre)
