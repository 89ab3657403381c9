"""Which factors drive a response, and how it behaves as one of them is swept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Details, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.emulator import left_out
from vvlib.analyses.section import AVERAGED, NUMBERS, Censoring, Section
from vvlib.analyses.titles import axis_title, row_names
from vvlib.emulation.emulator import trusted_emulator
from vvlib.emulation.inputs import values_at
from vvlib.methods._groups import codes, members, moments
from vvlib.methods.uq.sensitivity import jumps, morris, sobol
from vvlib.reading.model import Program
from vvlib.spec.correlations import independent_groups
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.continuous.completion import completed, filled

IDLE = 0.02
"""A factor whose total index is surely below this may be dropped from the live test."""
Indices = dict[str, dict[str, Any]]
"""By factor. Those that are correlated share one entry, which lists them under `correlated`."""


@memo
def sensitivity_of(program: Program, name: str) -> Indices:
    emulator = trusted_emulator(completed(program, name), name)
    rng = program.rng("sensitivity", name)
    space = emulator.space
    groups = independent_groups(program.spec, space.names)
    if len(groups) == 1 < len(space.names):
        raise NotComputable(
            "Sobol indices need independent inputs, and "
            f"{listing(map(program.spec.label, space.names))} are correlated"
        )
    # An `interval` pins one case, but the live test must serve the factor's whole range.
    pinned = [n for n, f in program.spec.operational.items() if f.interval and n in space.names]

    def model(chances: Floats, *, whole_use: bool = False) -> Floats:
        return emulator.mean(emulator.in_use(chances, pinned if whole_use else ()))

    for factor, j, seen in zip(space.names, space.columns, emulator.seen, strict=True):
        wanted, known = values_at(program, factor, np.array([0.01, 0.99])), emulator.simulated[:, j]
        if seen is None and max(known.min() - wanted[0], wanted[1] - known.max()) > 0.25 * np.ptp(
            known
        ):
            raise NotComputable(
                f"the runs cover too little of the range of {program.spec.label(factor)}"
            )
    k, error = len(space.names), min(emulator.fitted.error, 0.25)
    by_factor = {}
    indices = sobol(
        model,
        k,
        rng=rng,
        confidence=program.spec.confidence,
        points=4096 if k <= 10 else 1024,
        groups=groups,
    )
    screened, in_use = morris(model, k, rng=rng), indices
    if pinned:
        in_use = sobol(
            partial(model, whole_use=True),
            k,
            rng=rng,
            confidence=program.spec.confidence,
            points=1024,
            groups=groups,
        )
    for group, shares, over_use in zip(groups, indices, in_use, strict=True):
        one, factor, effects = asdict(shares), space.names[group[0]], screened[group[0]]
        # An error of e in the output moves the root of an index by at most about e.
        for key in ("first", "total"):
            one[f"{key}_low"] = max(one[f"{key}_low"] ** 0.5 - error / k**0.5, 0) ** 2
            one[f"{key}_high"] = min(one[f"{key}_high"] ** 0.5 + error / k**0.5, 1) ** 2
        if len(group) > 1:
            joined = [space.names[j] for j in group]
            apart = dict.fromkeys(asdict(effects)) | {"may_drop": False, "correlated": joined}
            by_factor[" + ".join(joined)] = one | apart
            continue
        idle = (over_use.total_high**0.5 + error / k**0.5) ** 2 < IDLE and not _decides(
            program, name, factor
        )
        idle &= factor in program.spec.operational
        by_factor[factor] = one | asdict(effects) | {"may_drop": idle}
    return by_factor


def _decides(program: Program, name: str, factor: str) -> bool:
    """Whether the simulation fails, or seems to, at some levels of the factor and not at others."""
    rows = judge_response(program, name).conditions
    failing = {row.factors.get(factor) for row in rows if row.verdict == Verdict.OUTSIDE}
    suspect = {row.factors.get(factor) for row in rows if row.seems_outside}
    every = {row.factors.get(factor) for row in rows}
    return any(levels and levels != every for levels in (failing, suspect))


def _figures(one: dict[str, Any]) -> list[str]:
    """A linear effect has no spread, though rounding gives it a trace."""
    sigma = one["sigma"] and one["sigma"] * (one["sigma"] > 1e-9 * one["mu_star"])
    return [number(v, digits=2) for v in (one["first"], one["total"], one["mu_star"], sigma)]


def _show_sensitivity(program: Program, name: str, indices: Indices) -> Blocks:
    ranked = sorted(indices, key=lambda factor: -indices[factor]["total"])
    shown, label = ranked[:20], program.spec.label(name)
    titles = {
        key: " + ".join(map(program.spec.label, one.get("correlated", [key])))
        for key, one in indices.items()
    }
    panel = partial(plot_sobol, label, {titles[factor]: indices[factor] for factor in shown})
    idle = [titles[factor] for factor in ranked if indices[factor]["may_drop"]]
    share = percent(indices[ranked[0]]["total"])
    text = (
        f"In the simulation, {titles[ranked[0]]} drives {share} of the variation in mean {label}. "
    )
    text += (
        f"There, {listing(idle)} hardly matter{'s' if len(idle) == 1 else ''}. Drop a factor from "
        "the live test only if it is known to matter as little in reality."
        if idle
        else "No factor is shown to be safe to drop from the live test."
    )
    rows = [[titles[f], *_figures(indices[f])] for f in ranked]
    columns = ["Factor", "Sobol, first", "Sobol, total", "Morris μ*", "Morris σ"]
    table = Table(columns, rows, f"How much each factor drives {label}.")
    caption = (
        f"Sobol indices of {label}, with intervals. Inputs are independent and uniform unless "
        "stated."
    )
    joined = (
        Finding(
            f"Since {listing(map(program.spec.label, one['correlated']))} are correlated, a Sobol "
            "index of one alone does not apply. They share one, and Morris screening leaves them "
            "out.",
            "open",
        )
        for one in indices.values()
        if "correlated" in one
    )
    return Blocks(
        Chart({"sobol": panel}, caption, (6.5, 1.2 + 0.36 * len(shown))),
        Finding(text),
        left_out(trusted_emulator(completed(program, name), name)),
        joined,
        Details("The indices, with Morris screening", [table]),
    )


SENSITIVITY = Section(
    title="Sensitivity",
    key="sensitivity",
    reported=True,
    applies_to=AVERAGED,
    analyse=sensitivity_of,
    show=_show_sensitivity,
    tabulate=lambda _, __, indices: records({"factor": f, **one} for f, one in indices.items()),
    censoring=Censoring.FITTED,
)

_FEWEST, _MOST_RUNS = 6, 100_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    factor: str
    lines: int
    """How many sets of runs vary this factor alone."""
    jumps: list[tuple[float, float]]
    """The values of the factor between which the output jumps."""
    x: Floats = field(metadata=FOR_VIEWS)
    y: Floats = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, eq=False)
class Line:
    """Runs that vary one factor alone, with their means on the scale of the analysis."""

    point: Floats
    """The factors of one of them."""
    x: Floats
    y: Floats
    jumps: list[int]
    """Each step that is a jump, by its first index."""


@memo
def sweep_lines(program: Program, name: str, factor: str) -> list[Line]:
    j, runs = list(program.spec.factors).index(factor), program.continuous[name].sim
    swept = runs.points[:_MOST_RUNS, j]
    if not program.spec.factors[factor].numeric or np.isnan(swept).any():
        return []
    if len(np.unique(swept)) < _FEWEST:
        return []
    evidence = filled(program, name).continuous[name].exact
    points, values = evidence.sim.points[:_MOST_RUNS], evidence.x[:_MOST_RUNS]
    if not len(points):
        return []
    others = codes(np.zeros(len(points)), *np.nan_to_num(np.delete(points, j, 1), nan=-np.inf).T)
    enough = np.flatnonzero((np.bincount(others) >= _FEWEST)[others])
    lines = []
    for rows in members(codes(others[enough]))[:200] if len(enough) else ():
        at = enough[rows]
        x, place = np.unique(points[at, j], return_inverse=True)
        if len(x) >= _FEWEST:
            n, y, squares = moments(values[at], place)
            noise = np.sqrt(squares.sum() / max((n - 1).sum(), 1) / n.min())
            if not noise and evidence.randomness != "none":
                noise = 0.6 * np.median(np.abs(np.diff(y, 2)))
            lines.append(Line(points[at[0]], x, y, jumps(x, y, noise=float(noise))))
    return lines


@memo
def sweeps_of(program: Program, name: str) -> list[Sweep]:
    sweeps = []
    for factor in program.spec.factors:
        if lines := sweep_lines(program, name, factor):
            shown = max(lines, key=lambda line: (len(line.jumps), len(line.x)))
            steps = {(float(one.x[i]), float(one.x[i + 1])) for one in lines for i in one.jumps}
            y = np.exp(shown.y) if program.spec.responses[name].log else shown.y
            sweeps.append(
                Sweep(factor=factor, lines=len(lines), jumps=sorted(steps)[:20], x=shown.x, y=y)
            )
    if not sweeps:
        raise NotComputable(
            f"it needs runs at {_FEWEST} or more values of one numeric factor, with any others "
            "held still; `vv design --kind sweep` plans them"
            if any(factor.numeric for factor in program.spec.factors.values())
            else "it needs a numeric factor"
        )
    return sweeps


def _show_sweeps(program: Program, name: str, every: list[Sweep]) -> Blocks:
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


def plot_sobol(name: str, indices: Mapping[str, Mapping[str, float]], ax: Axes) -> Axes:
    entries, shown = [], list(indices)
    for key, offset, colour, label in (
        ("first", -0.18, style.SIM, "alone"),
        ("total", 0.18, "#a9c1dd", "with its interactions"),
    ):
        value, low, high = np.array(
            [[indices[f][key + end] for f in shown] for end in ("", "_low", "_high")]
        )
        at = np.arange(len(shown)) + offset
        entries.append((ax.barh(at, value, 0.34, color=colour), label))
        ax.hlines(at, low, high, color=style.INK, lw=1)
    ax.set_yticks(range(len(shown)), row_names(shown))
    ax.set(xlabel=f"share of the variance of {name}", ylim=(len(shown) - 0.5, -0.5))
    style.legend(ax, entries)
    return ax


def plot_sweep(
    x: Floats, y: Floats, jumps: Sequence[tuple[float, float]], ax: Axes, **labels: str
) -> Axes:
    style.cloud(ax, x, y)
    for ends in jumps:
        ax.axvspan(*ends, color=style.FILLS["outside"])
    ax.set(**labels)
    return ax


SWEEPS = Section(
    title="Sweeps",
    key="sweeps",
    reported=True,
    applies_to=NUMBERS,
    analyse=sweeps_of,
    show=_show_sweeps,
    tabulate=lambda _, __, sweeps: records(sweeps),
    censoring=Censoring.FILLED,
)
