"""Summaries for looking at the data before judging it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib.assessment.assumptions import set_aside
from vvlib.assessment.differences import differences
from vvlib.assessment.memo import Skipped, each, memo
from vvlib.assessment.plain import plain
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import members, moments
from vvlib.program.curves import Curves
from vvlib.program.loading import Program
from vvlib.program.region import band_of
from vvlib.program.selection import Tally

_MOST_SHOWN = 60


@dataclass(frozen=True, kw_only=True)
class RowAccount:
    """For an ensemble in columns, each member's value counts as a sim row."""

    used: dict[str, int]
    aside: tuple[Tally, ...]

    def to_dict(self) -> dict[str, object]:
        aside = [{"side": t.side, "reason": t.reason, "count": t.count} for t in self.aside]
        return {"used": plain(self.used), "set_aside": aside}


@memo
def account_of(program: Program, name: str) -> RowAccount:
    found, aside = program.evidence[name], tuple(set_aside(program, name))
    if isinstance(found, Curves):
        live, sim = (sum(len(c.times) for c in side) for side in (found.live, found.sim))
        return RowAccount(used={"live": live, "sim": sim}, aside=aside)
    used = {"live": len(found.live) + len(found.unmatched), "sim": len(found.sim)}
    for tally in aside[len(found.account.aside) :]:
        used[tally.side] -= tally.count
    return RowAccount(used=used, aside=aside)


def accounts(program: Program) -> dict[str, RowAccount]:
    return {name: account_of(program, name) for name in program.spec.responses}


@dataclass(frozen=True, kw_only=True, eq=False)
class FourPlot:
    of: str
    """The differences, or the runs where there are too few live results."""
    values: Floats
    ordered: Floats
    scores: Floats
    line: tuple[float, float]
    lag: float
    skewness: float
    straightness: float


def _four_plot(program: Program, name: str) -> FourPlot:
    evidence, found = program.scalars[name].exact, differences(program, name)
    of, values = "differences", found.values[np.argsort(found.live.row, kind="stable")]
    if len(values) < 4:
        of, values = "runs", evidence.x
        values = values - evidence.mean[evidence.sim.point] if evidence.varies else values
    if len(values) < 4 or values.std() <= 1e-12 * np.abs(values).max():
        raise NotComputable("it needs four values that differ")
    n, z = len(values), (values - values.mean()) / values.std()
    shown = np.unique(np.linspace(0, n - 1, 400).round().astype(int))
    ordered, scores = np.sort(values)[shown], special.ndtri((shown + 0.5) / n)
    return FourPlot(
        of=of,
        values=values,
        ordered=ordered,
        scores=scores,
        line=(float(values.mean()), float(values.std(ddof=1))),
        lag=float(z[1:] @ z[:-1] / n),
        skewness=float((z**2 * z).mean()),
        straightness=float(np.corrcoef(ordered, scores)[0, 1]),
    )


def four_plots(program: Program) -> dict[str, FourPlot | Skipped]:
    return each(_four_plot, program, program.continuous)


@dataclass(frozen=True, kw_only=True, eq=False)
class ByFactor:
    factor: str
    sim: Floats
    """For each level: the 10th, 25th, 50th, 75th and 90th percentiles, or the rate five times."""
    live_level: Floats
    live: Floats
    swing: float
    """The range of the level means, on the side that has more values."""


def _by_factor(program: Program, name: str) -> list[ByFactor]:
    evidence, found = program.scalars[name], []
    live = np.concatenate([evidence.live.values, evidence.unmatched.values])
    at = np.vstack([evidence.live.points, evidence.unmatched.points])
    sim = evidence.sim.take(np.arange(0, len(evidence.sim), 1 + len(evidence.sim) // 100_000))
    for j, (factor_name, factor) in enumerate(program.spec.factors.items()):
        size = len(factor.labels)
        ours, theirs = band_of(factor, at[:, j]), band_of(factor, sim.points[:, j])
        if not ((ours >= 0).any() or (theirs >= 0).any()):
            continue
        rates = [
            moments(v, c + 1, size + 1)[1][1:] for v, c in ((live, ours), (sim.values, theirs))
        ]
        shown = ours[ours >= 0].astype(float), live[ours >= 0]
        if evidence.response.yes_no:
            boxes, shown = np.tile(rates[1][:, None], 5), (np.arange(size, dtype=float), rates[0])
        else:
            parts = (sim.values[rows] for rows in members(theirs + 1, size + 1)[1:])
            shares = [0.1, 0.25, 0.5, 0.75, 0.9]
            boxes = np.array([np.quantile(p, shares) if len(p) else [np.nan] * 5 for p in parts])
        means = rates[int((theirs >= 0).sum() >= (ours >= 0).sum())]
        swing = float(np.nanmax(means) - np.nanmin(means))
        found.append(
            ByFactor(factor=factor_name, sim=boxes, live_level=shown[0], live=shown[1], swing=swing)
        )
    if not found:
        raise NotComputable("there is no factor with results")
    return sorted(found, key=lambda item: -item.swing)


def by_factor(program: Program) -> dict[str, list[ByFactor] | Skipped]:
    return each(_by_factor, program, program.scalars)


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """Live results among their own runs."""

    condition: tuple[int, ...]
    live: Floats
    runs: Floats
    """For each: the least run, the 10th, 50th and 90th percentiles, and the greatest."""
    total: int
    above: int
    below: int


def _placed(program: Program, name: str) -> Placed:
    evidence = program.scalars[name].exact
    live = evidence.live
    if not len(live) or not evidence.varies:
        raise NotComputable("it needs live results with several, differing sim runs each")
    groups = members(evidence.sim.point)
    shares = [0, 0.1, 0.5, 0.9, 1]
    order = np.lexsort((live.point, live.condition))
    order = order[:: 1 + len(order) // 2000]
    runs = {p: np.quantile(evidence.sim.values[groups[p]], shares) for p in set(live.point[order])}
    bands, values = np.array([runs[p] for p in live.point[order]]), live.values[order]
    shown = np.unique(np.linspace(0, len(order) - 1, _MOST_SHOWN).round().astype(int))
    return Placed(
        condition=tuple(live.condition[order][shown].tolist()),
        live=values[shown],
        runs=bands[shown],
        total=len(order),
        above=int((values > bands[:, 3]).sum()),
        below=int((values < bands[:, 1]).sum()),
    )


def among_runs(program: Program) -> dict[str, Placed | Skipped]:
    return each(_placed, program, program.continuous)


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairs:
    measured: Floats
    predicted: Floats
    censored: np.ndarray
    higher: int


def _pairs(program: Program, name: str) -> Pairs:
    evidence, found = program.scalars[name], differences(program, name)
    bounds = np.logical_or(*evidence.bounds)
    measured = np.concatenate([found.live.values, evidence.live.values[bounds]])
    predicted = np.concatenate([found.predicted, evidence.mean[evidence.live.point[bounds]]])
    if not len(measured):
        raise NotComputable("no live result has a prediction")
    higher = int((predicted > evidence.scaled(measured)).sum())
    return Pairs(
        measured=measured,
        predicted=np.exp(predicted) if evidence.response.log else predicted,
        censored=np.arange(len(measured)) >= len(found.live),
        higher=higher,
    )


def predicted_against_measured(program: Program) -> dict[str, Pairs | Skipped]:
    return each(_pairs, program, program.continuous)
