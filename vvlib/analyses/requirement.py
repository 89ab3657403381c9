"""Whether the system meets its requirement: a question apart from the recommendation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Finding, Note, Tone, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.memo import memo
from vvlib._base.phrases import count, digits_for, number, percent, sentence
from vvlib._base.states import Status
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import condition_names, condition_title
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words, setting_words
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.places import where
from vvlib.verdict.regression import failures
from vvlib.verdict.requirement import ConditionStatus, RequirementStatus, requirement_status
from vvlib.verdict.requirement.counting import Share

_MOST_DRAWN = 30
_SAID: dict[Status, tuple[str, Tone]] = {
    Status.MET: ("The system meets its requirement", "good"),
    Status.MET_BY_SIMULATION: ("By the simulation, the system meets its requirement", "open"),
    Status.NOT_MET: ("The system does not meet its requirement", "bad"),
    Status.UNKNOWN: ("It is not known whether the system meets its requirement", "open"),
}


def _required(program: Program) -> list[str]:
    return [name for name, response in program.spec.responses.items() if response.requirement]


@memo
def requirement_of(program: Program, name: str) -> RequirementStatus:
    failing = {
        c for at in failures(program, name) for c in program.conditions.touched(at.point[None])
    }
    return requirement_status(program, name, judge_response(program, name), failing)


def failure_words(program: Program, name: str) -> str:
    worst, *others = failures(program, name)
    response, place = program.spec.responses[name], setting_words(program.spec, worst.factors)
    places = {tuple(one.factors.items()) for one in (worst, *others)}
    more = f", and at least {count(len(places) - 1, 'other point')}" if len(places) > 1 else ""
    digits = digits_for(worst.fit, abs(worst.fit - response.wanted.limit) or np.inf, 3)
    return (
        f"By a regression of the live results with {'log-' if response.log else ''}normal scatter, "
        f"it fails {place or 'as a whole'} (fitted value "
        f"{number(worst.fit, response.unit, digits=digits)}){more}."
    )


def _counted(share: Share | None, noun: str = "", place: str = "") -> str:
    if share is None:
        return "–"
    open_ = f"; {share.undetermined:,} undetermined" if share.undetermined else ""
    bounds = f"bounds {percent(share.low)} to {percent(share.high)}{open_}"
    if share.meeting is None:
        return f"{percent(share.share)} by the{noun or ' product'} of its links{place} ({bounds})"
    counted = percent(share.share)
    if counted != percent(share.meeting / share.n):
        counted += " once weighted"
    return f"{share.words}{noun}{place} ({counted}; {bounds})"


def _grounds(program: Program, name: str, rows: Sequence[ConditionStatus]) -> str:
    """One sentence for some conditions that share a status and its reason."""
    if rows[0].basis == "regression":
        return failure_words(program, name)
    place = where(program.conditions, [row.index for row in rows])
    place = f" {place}" if len(rows) < len(program.conditions) else ""
    if rows[0].status == Status.MET_BY_SIMULATION:
        return (
            f"It is met{place} by the simulation, which is within there. The live results alone "
            "do not show it, and are too few to rule out a rare failure that the simulation lacks."
        )
    if rows[0].status != Status.NOT_MET:
        lead = "It is met" if rows[0].status == Status.MET else "It is open"
        return f"{lead}{place}: {rows[0].reason}."
    live = rows[0].basis == "live"
    shares = [share for row in rows if (share := row.live if live else row.sim)]
    noun = "live results" if live else "runs"
    missed = (
        f"by the {noun} of its links, the share is at most {percent(max(s.high for s in shares))}"
    )
    if failed := sum(s.n - s.meeting - s.undetermined for s in shares if s.meeting is not None):
        missed = f"{failed:,} of {sum(s.n for s in shares):,} {noun} miss it"
    if live:
        return f"It fails{place}: {missed}."
    return (
        f"It fails{place} by the simulation, which is within there: {missed}. The live results "
        "alone do not settle it, so the simulation could be wrong in this."
    )


def status_finding(program: Program, name: str, result: RequirementStatus) -> Finding:
    groups: dict[str, list[ConditionStatus]] = {}
    for row in result.conditions:
        if row.status == result.status:
            groups.setdefault(row.reason, []).append(row)
    every = " in every condition" if len(result.conditions) > 1 else ""
    if program.spec.factors and failures(program, name):
        every = " at every point"
    text = [f"that {result.requirement} in at least {percent(result.share)} of outcomes{every}."]
    if result.status == Status.MET and len(groups) == 1:
        text.append(sentence(next(iter(groups))))
    else:
        text += [_grounds(program, name, rows) for rows in groups.values()]
    if not groups:
        text.append("The live results show this together, though not in any one condition.")
    counts = [_counted(result.live, " live results")] if result.live else []
    if result.sim and any(row.sim_speaks for row in result.conditions):
        some = (
            "" if all(row.sim for row in result.conditions) else " where the simulation is within"
        )
        counts.append(_counted(result.sim, " runs", some))
    if counts:
        text.append(f"In all, it holds in {' and in '.join(counts)}.")
    lead, tone = _SAID[result.status]
    by_live = [result.live, *(row.live for row in result.conditions)]
    by_runs = not failures(program, name) and all(
        not s or s.status != Status.NOT_MET for s in by_live
    )
    if result.status == Status.NOT_MET and by_runs:
        lead = "By the simulation, the system does not meet its requirement"
    return Finding(" ".join(text), tone, lead)


def status_findings(program: Program) -> Blocks:
    """For the first page and the documents."""
    findings = [status_finding(program, n, requirement_of(program, n)) for n in _required(program)]
    return Blocks(
        Note("The system itself, which is a separate question:") if findings else None, findings
    )


def _show(program: Program, name: str, result: RequirementStatus) -> Blocks:
    order = (Status.NOT_MET, Status.UNKNOWN, Status.MET_BY_SIMULATION, Status.MET)
    drawn = sorted(result.conditions, key=lambda row: order.index(row.status))[:_MOST_DRAWN]
    drawn.sort(key=lambda row: row.index)
    sides = {
        label: [(s.low, s.share, s.high) if s else None for s in shares]
        for label, shares in (("live", [r.live for r in drawn]), ("sim", [r.sim for r in drawn]))
    }
    panel = partial(plot_shares_meeting, program, [r.factors for r in drawn], sides, result.share)
    caption = f"The share of outcomes in which {result.requirement}, with exact bounds."
    if len(drawn) < len(result.conditions):
        caption += f" The {len(drawn)} conditions that do worst."
    table = [
        [
            condition_words(program.spec, row.factors),
            _counted(row.live),
            _counted(row.sim),
            row.status.replace("_", " "),
            sentence(row.reason),
        ]
        for row in result.conditions
    ]
    columns = [condition_title(program) or "Condition", "Live", "Sim", "Status", "Why"]
    return Blocks(
        Chart({"shares": panel}, caption, (7.5, 1.3 + 0.3 * max(len(drawn), 2))),
        status_finding(program, name, result),
        folded(
            columns, table, f"Outcomes of {program.spec.label(name)} that meet the requirement."
        ),
    )


def plot_shares_meeting(
    program: Program,
    conditions: Sequence[Mapping[str, str]],
    sides: Mapping[str, Sequence[tuple[float, float, float] | None]],
    required: float,
    ax: Axes,
) -> Axes:
    """`sides` has, for "live" and "sim", each condition's lower bound, share and upper bound."""
    at = np.arange(len(conditions))
    entries: list[tuple[Any, str]] = [
        (ax.axvline(100 * required, color=style.INK, ls="--", lw=1), "required")
    ]
    looks = {"live": (style.LIVE, "x", -0.15), "sim": (style.SIM, "o", 0.15)}
    for side, (colour, marker, offset) in looks.items():
        if any(sides[side]):
            low, share, high = 100 * np.array([one or (np.nan,) * 3 for one in sides[side]]).T
            ax.hlines(at + offset, low, high, color=colour, lw=1.8)
            entries.append((ax.plot(share, at + offset, marker, color=colour, ms=5.5)[0], side))
    ax.set_yticks(at, condition_names(program, conditions))
    ax.set(xlabel="outcomes that meet the requirement (%)", ylim=(len(at) - 0.5, -0.5))
    ax.set_ylabel(condition_title(program))
    style.legend(ax, entries)
    return ax


SYSTEM_REQUIREMENT = Section(
    title="The system's requirement",
    key="requirement",
    reported=True,
    applies_to=AppliesTo(_required, "a response with a `requirement`"),
    analyse=requirement_of,
    show=_show,
    tabulate=lambda _, __, result: records(result.conditions),
)
