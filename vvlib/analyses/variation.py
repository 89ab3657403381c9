"""The simulation's run-to-run variation: intervals in each condition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Details, Finding, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.requirement import requirement_of
from vvlib.analyses.section import AVERAGED, Censoring, Section
from vvlib.analyses.titles import axis_title, condition_names, condition_title, mean_title
from vvlib.methods._groups import members
from vvlib.methods.intervals import normal_intervals, order_interval
from vvlib.methods.proportions import clopper_pearson
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.frames import records
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.continuous import estimand_of
from vvlib.verdict.matched.criteria import one_sided_alpha, tolerance_limits

Pair = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """The runs of one condition. On the log scale, `mean` is geometric and `sd` is of logs."""

    factors: Mapping[str, str]
    runs: int
    mean: float
    sd: float
    """Between runs at one point."""
    runs_needed: int
    """For the Monte Carlo error of what is judged to be a tenth of the tolerance."""
    confidence: Pair
    prediction: Pair | None = None
    tolerance: Pair | None = None
    nonparametric: Pair | Skipped | None = None
    meeting: float | None = None
    meeting_at_least: float | None = None
    """The share of runs that meet the requirement; and its bound, where the simulation speaks."""


@dataclass(frozen=True, kw_only=True)
class Variation:
    coverage: float
    enough_runs: bool
    conditions: tuple[RunSummary, ...]
    mixes_points: bool = field(metadata=FOR_VIEWS)
    """Whether some condition has runs at several points."""


def runs_meeting(
    program: Program, name: str, runs: Floats, condition: int
) -> tuple[float | None, float | None]:
    """The share of some of a condition's runs that meet the requirement, and its exact bound."""
    wanted = program.spec.responses[name].requirement
    if wanted is None:
        return None, None
    share = float(np.mean(runs >= wanted.limit if wanted.at_most is None else runs <= wanted.limit))
    if condition < 0 or not requirement_of(program, name).conditions[condition].sim_speaks:
        return share, None
    return share, float(clopper_pearson(share, len(runs), a=one_sided_alpha(program.spec))[0])


def _why_no_variation(evidence: Evidence) -> str:
    if evidence.varies:
        return "runs differ only at points where some are censored"
    if (evidence.runs > 1).any():
        return "no two runs at one point differ"
    if evidence.matched_on is None:
        return (
            "each row has one prediction, for its own trial, so no run is known to repeat another"
        )
    return "the simulation was run only once at each point"


@memo
def variation_of(program: Program, name: str) -> Variation:
    evidence = program.scalars[name].exact
    response, confidence, sim = evidence.response, program.spec.confidence, evidence.sim
    if not len(sim):
        raise NotComputable("there are no sim runs yet")
    if not evidence.varies:
        raise NotComputable(_why_no_variation(program.scalars[name]))
    groups = members(sim.condition + 1, len(program.conditions) + 1)[1:]
    sizes = np.array([abs(sim.values[at].mean()) if len(at) else np.nan for at in groups])
    noise = {
        c: estimand_of(response).run_noise(response, evidence.x[at])
        for c, at in enumerate(groups)
        if len(at) > 1
    }
    sizes = np.array([(noise.get(c) or [size])[0] for c, size in enumerate(sizes)])
    low, high = tolerance_limits(program, name, sizes)
    share, rows = response.requirement.share if response.requirement else 0.9, []

    def back(pair: Pair) -> Pair:
        return (math.exp(pair[0]), math.exp(min(pair[1], 700))) if response.log else pair

    for c, at in enumerate(groups):
        x, point = evidence.x[at], sim.point[at]
        df = len(at) - np.count_nonzero(np.bincount(point))
        if df < 1:
            continue
        sd = math.sqrt(((x - evidence.mean[point]) ** 2).sum() / df)
        z, half = special.ndtri((1 + confidence) / 2), (high[c] - low[c]) / 2
        scatter = (noise[c] or (0, sd))[1]
        if response.ratio and not response.log:
            # Runs with no event need at least as many more as runs with one would.
            scatter = sd / sizes[c] if sizes[c] else math.sqrt(len(at))
        needed = max(2, math.ceil(min((10 * z * scatter / half) ** 2 if half > 0 else 1e12, 1e12)))
        common: dict[str, Any] = {
            "factors": program.conditions.labels[c],
            "runs": len(at),
            "sd": sd,
        }
        if rate := kind_of(program, name).simulated_rate(program, name, at):
            rows.append(RunSummary(**common, mean=rate[0], runs_needed=needed, confidence=rate[1:]))
            continue
        about = normal_intervals(x, coverage=share, confidence=confidence)
        meeting, at_least = runs_meeting(program, name, sim.values[at], c)
        rows.append(
            RunSummary(
                **common,
                mean=back((about.fit, about.fit))[0],
                runs_needed=needed,
                confidence=back(about.confidence),
                prediction=back(about.prediction),
                tolerance=back(about.tolerance),
                nonparametric=attempt(
                    order_interval, sim.values[at], coverage=share, confidence=confidence
                ),
                meeting=meeting,
                meeting_at_least=at_least,
            )
        )
    if not rows:
        raise NotComputable("the runs lack the factors that would place them in a condition")
    mixed = any(len(at) and np.ptp(sim.point[at]) > 0 for at in groups)
    enough = all(row.runs >= row.runs_needed for row in rows)
    return Variation(coverage=share, enough_runs=enough, conditions=tuple(rows), mixes_points=mixed)


def _sd(program: Program, name: str, rows: Sequence[RunSummary]) -> str:
    response, sds = program.spec.responses[name], [row.sd for row in rows]
    least = number(min(sds), digits=2)
    start = f"{least} to " if least != number(max(sds), digits=2) else ""
    return start + number(max(sds), "in logs" if response.log else response.shown_unit, digits=2)


def _summary(program: Program, name: str, variation: Variation) -> dict[str, str]:
    rows = variation.conditions
    short = [row.runs_needed for row in rows if row.runs < row.runs_needed]
    return {
        "Standard deviation": _sd(program, name, rows),
        "Runs wanted in a condition": f"{max(short):,}" if short else "has enough",
    }


def _show_variation(program: Program, name: str, variation: Variation) -> Blocks:
    response, rows = program.spec.responses[name], variation.conditions
    shown = rows[:: -(-len(rows) // 40)]
    level = percent(program.spec.confidence)

    looks = {
        "tolerance": ("most runs", 1, 1.0),
        "prediction": ("the next run", 5, 0.35),
        "confidence": ("the mean", 9, 1.0),
    }
    intervals = {
        label: ([getattr(row, key) for row in shown], width, opacity)
        for key, (label, width, opacity) in looks.items()
        if getattr(shown[0], key)
    }
    panel = partial(plot_run_intervals, program, name, [row.factors for row in shown], intervals)
    label, short = program.spec.label(name), [row for row in rows if row.runs < row.runs_needed]
    text = f"From run to run, the standard deviation of {label} is {_sd(program, name, rows)}. "
    judged = response.statistic_words or "mean"
    if short:
        text += (
            f"In {count(len(short), 'condition')}, chance moves the runs' {judged} by over "
            f"a tenth of the tolerance; {max(row.runs_needed for row in short):,} runs each"
            f"{' with the event' if response.no_event else ''} would mend that. The verdicts "
            "already allow for it."
        )
    else:
        text += "There are enough runs."
    columns = [
        condition_title(program) or "Condition",
        "Runs",
        "Needed",
        "Geometric mean" if response.log else "Mean",
        "Its interval",
    ]
    table = [
        [
            condition_words(program.spec, r.factors),
            f"{r.runs:,}",
            f"{r.runs_needed:,}",
            number(r.mean),
            span(*r.confidence),
        ]
        for r in rows
    ]
    if rows[0].prediction:
        columns += ["Next run", f"{percent(variation.coverage)} of runs", "The same, any shape"]
        for cells, r in zip(table, rows, strict=True):
            ends = (r.prediction, r.tolerance, r.nonparametric)
            cells += [span(*pair) if isinstance(pair, tuple) else "too few runs" for pair in ends]
    kinds = "confidence, prediction and tolerance" if rows[0].prediction else "confidence"
    caption = f"{level} {kinds} intervals of the runs, for {label}."
    if shown[0].tolerance:
        caption += f" Most runs are {percent(variation.coverage)} of them."
    about = f"The runs of {axis_title(program, name)}."
    if rows[0].prediction:
        about += f" All but the last assume a {'log-' if response.log else ''}normal shape."
        if variation.mixes_points:
            about += " They also span the differences between a condition's points."
    return Blocks(
        Chart({"intervals": panel}, caption, (7.5, 1.3 + 0.22 * max(len(shown), 2))),
        Finding(text, "open" if short else "good"),
        Details("Each condition", [folded(columns, table, about)]),
    )


VARIATION = Section(
    title="Run-to-run variation",
    key="variation",
    reported=True,
    applies_to=AVERAGED,
    analyse=variation_of,
    show=_show_variation,
    summarise=_summary,
    tabulate=lambda _, __, variation: records(variation.conditions),
    censoring=Censoring.LEFT_OUT,
)


def plot_run_intervals(
    program: Program,
    name: str,
    conditions: Sequence[Mapping[str, str]],
    intervals: Mapping[str, tuple[Sequence[Any], float, float]],
    ax: Axes,
) -> Axes:
    """`intervals` has, by label, each condition's ends, and the line's width and opacity."""
    response, at = program.spec.responses[name], np.arange(len(conditions))
    entries: list[tuple[Any, str]] = [
        (ax.hlines(at, *np.array(ends).T, color=style.SIM, lw=width, alpha=alpha), label)
        for label, (ends, width, alpha) in intervals.items()
    ]
    ax.set_yticks(at, condition_names(program, conditions))
    title = mean_title(program, name)
    ax.set(xlabel=title, ylabel=condition_title(program), ylim=(len(at) - 0.5, -0.5))
    if response.log:
        style.log_axis(ax, "x")
    style.legend(ax, entries)
    return ax
