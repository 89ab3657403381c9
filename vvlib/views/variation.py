"""The simulation's run-to-run variation, its spread against live, and single cases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.memo import Skipped
from vvlib.assessment.results import Cases, Judgement, Spread
from vvlib.assessment.variation import Variation
from vvlib.phrases import count, number, percent
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import TONES, Blocks, Chart, Finding
from vvlib.views.common import (
    axis_title,
    condition_name,
    condition_title,
    folded,
    per_response,
    span,
)


def limit_of(response: Response) -> float:
    assert response.requirement is not None
    return response.requirement.limit


def requirement(response: Response) -> str:
    side = "most" if response.requirement and response.requirement.at_least is None else "least"
    return f"at {side} {number(limit_of(response), response.unit, digits=6)}"


def run_to_run(program: Program, found: Mapping[str, Variation | Skipped]) -> Blocks:
    return per_response(program, found, _run_to_run, "a response that is not a series")


def _run_to_run(program: Program, name: str, found: Variation) -> Blocks:
    response, rows = program.spec.responses[name], found.conditions
    shown = rows[:: -(-len(rows) // 40)]
    level = percent(program.spec.confidence)

    def draw(figure: Figure) -> None:
        ax, at = figure.subplots(), np.arange(len(shown))
        entries: list[tuple[Any, str]] = []
        for key, width, alpha, label in (
            ("tolerance", 1, 1.0, f"{percent(found.coverage)} of all runs"),
            ("prediction", 5, 0.35, "the next run"),
            ("confidence", 9, 1.0, "the mean"),
        ):
            if getattr(shown[0], key):
                ends = np.array([getattr(row, key) for row in shown]).T
                entries.append(
                    (ax.hlines(at, *ends, color=plots.SIM, lw=width, alpha=alpha), label)
                )
        if response.requirement:
            entries.append(
                (ax.axvline(limit_of(response), color=plots.LIVE, ls="--"), "requirement")
            )
        ax.set_yticks(at, [condition_name(row.factors) for row in shown])
        title = f"chance of {name}" if response.yes_no else axis_title(program, name)
        ax.set(xlabel=title, ylabel=condition_title(program), ylim=(len(shown) - 0.5, -0.5))
        if response.log:
            plots.log_axis(ax, "x")
        plots.legend(figure, entries)

    unit = None if response.log else response.unit
    least, most = (number(pick(row.sd for row in rows), unit, digits=2) for pick in (min, max))
    sizes = " to ".join(dict.fromkeys([least, most])) + (" in logs" if response.log else "")
    text = f"From run to run, {name} has a standard deviation of {sizes}. "
    short = [row for row in rows if row.runs < row.runs_needed]
    if short:
        text += (
            f"In {count(len(short), 'condition')}, chance moves the mean of the runs by more than "
            f"a tenth of the tolerance; {max(row.runs_needed for row in short):,} runs each would "
            "mend that. The verdicts already allow for it."
        )
    else:
        text += "There are enough runs: chance moves no mean by a tenth of the tolerance."
    columns = [condition_title(program) or "Condition", "Runs", "Needed", "Mean", "Its interval"]
    table = [
        [
            condition_name(r.factors),
            f"{r.runs:,}",
            f"{r.runs_needed:,}",
            number(r.mean),
            span(*r.confidence),
        ]
        for r in rows
    ]
    if not response.yes_no:
        columns += ["Next run", f"{percent(found.coverage)} of runs", "The same, any shape"]
        for cells, r in zip(table, rows, strict=True):
            ends = (r.prediction, r.tolerance, r.nonparametric)
            cells += [span(*pair) if isinstance(pair, tuple) else "too few runs" for pair in ends]
    bounds = [row.meeting_at_least for row in rows if row.meeting_at_least is not None]
    met = None
    if bounds:
        failing = sum(bound < found.coverage for bound in bounds)
        met = Finding(
            f"By the simulation, at least {percent(min(bounds))} of outcomes are "
            f"{requirement(response)} in every condition ({level} confidence). The required "
            f"{percent(found.coverage)} is "
            f"{f'not shown in {failing}' if failing else 'shown in all'}.",
            "open" if failing else "good",
        )
    caption = f"{level} confidence, prediction and tolerance intervals of simulated {name}."
    return Blocks(
        Chart(draw, caption, size=(7.5, 1.3 + 0.22 * max(len(shown), 2))),
        Finding(text, "open" if short else "good"),
        met,
        folded(columns, table, f"Intervals of simulated {axis_title(program, name)}."),
    )


def interval_bar(
    ends: tuple[float, float],
    band: tuple[float, float] | None,
    middle: float | None,
    title: str,
    caption: str,
    *,
    log: bool,
) -> Chart:
    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        if band:
            ax.axvspan(*band, color="#e6f4ec")
        ax.plot(ends, [0, 0], color=plots.SIM, lw=3, solid_capstyle="butt")
        if middle is not None:
            ax.plot([middle], [0], "o", color=plots.SIM, ms=8)
        ax.set(xlabel=title, yticks=[])
        ax.spines["left"].set_visible(False)
        if log:
            plots.log_axis(ax, "x")

    return Chart(draw, caption, size=(6, 1.0))


def spread(program: Program, judgement: Judgement) -> Blocks:
    def show(program: Program, name: str, found: Spread) -> Blocks:
        assert found.low is not None and found.high is not None and found.verdict
        caption = f"The spread ratio of {name} with its interval; the accepted range is shaded."
        log = min(found.low, found.limits[0]) > 0
        beyond = (
            f" {percent(found.beyond_runs)} of live results lie beyond all their runs, where "
            f"{percent(found.beyond_runs_expected)} is expected; a bias raises that share too."
        )
        return Blocks(
            interval_bar(
                (found.low, found.high),
                found.limits,
                found.ratio,
                "sim scatter / live scatter",
                caption,
                log=log,
            ),
            Finding(found.reason + beyond, TONES[found.verdict]),
        )

    results: dict[str, Spread | Skipped] = {
        name: r.spread
        if r.spread.verdict
        else Skipped(r.spread.reason[0].lower() + r.spread.reason[1:])
        for name, r in judgement.responses.items()
    }
    return per_response(program, results, show)


def single_cases(program: Program, judgement: Judgement) -> Blocks:
    def show(program: Program, name: str, found: Cases) -> Blocks:
        result, response = judgement.responses[name], program.spec.responses[name]
        band = next((row.limits for row in result.conditions if row.limits), None)
        title = "sim / live" if response.log else f"sim − live, {axis_title(program, name)}"
        caption = f"The prediction interval for one case of {name}; the tolerance is shaded."
        scatter = percent(found.scatter) if response.log else number(found.scatter, response.unit)
        lead = (
            "Good for single cases too."
            if found.good_for_one_case
            else "Not shown good for a single case."
        )
        tone = TONES[found.verdict or ("within" if found.good_for_one_case else "inconclusive")]
        return Blocks(
            interval_bar((found.low, found.high), band, None, title, caption, log=response.log),
            Finding(f"The differences scatter by {scatter}. {found.reason}", tone, lead),
        )

    none = Skipped("it needs two or more live results, each with a single prediction")
    results = {n: judgement.responses[n].individual or none for n in program.continuous}
    return per_response(program, results, show)
