"""What to do now: the remedy for each thing that limits the use, the most useful first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, Bullets
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import clause, count, listing, number, percent
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.accreditation.readiness import gaps
from vvlib.analyses.diagnosis import diagnosis_of
from vvlib.analyses.risks.next_trials import NEXT_TRIALS, trials_could_help
from vvlib.analyses.risks.risk import risk_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.region import to_frame
from vvlib.verdict.activities import Outcome, register
from vvlib.verdict.causes import Cause
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import ANYWHERE, gap_words, where
from vvlib.verdict.results import Lack, ResponseVerdicts

_MOST_NAMED = 3
_RUN_LONGER = (
    "Run the simulation long enough to reach every live time of {what}, or state a `window`."
)
_REMEDIES: dict[str, str] = {
    Cause.SIM_CENSORED: "Run the simulation on until {what} has a value, and not only a bound.",
    Cause.LIVE_CENSORED: "Make live trials in which {what} gets a value, and not only a bound.",
    Cause.NEAR_ZERO: "State the tolerance of {what} in its own unit, since its mean is near zero.",
    Cause.NO_SCATTER: "State the `resolution` of {what}, or read it more finely.",
    Cause.CONFOUNDED: "Test each level in several clusters, so that the error in {what} can be "
    "told from a day's.",
    Cause.TREND: "Make the `bands` narrower, since the error in {what} changes across them.",
    Cause.UNREACHED: _RUN_LONGER,
    Cause.NO_OVERLAP: _RUN_LONGER,
    Cause.NO_NOISE: "Make a second live run of {what}, or state its `measurement_sd`.",
}
_NO_RUNS = (Cause.UNMATCHED, Cause.BEYOND_RUNS)


@memo
def next_steps(program: Program) -> list[str]:
    judgement = judge(program)
    responses = judgement.responses
    steps = [
        *_runs_to_make(program),
        *_failed_checks(program),
        *_faults(program),
        *(step for name, r in responses.items() for step in _scatter(program.spec.label(name), r)),
        *_obstacles(program),
        *_trials(program),
        *(held.remedy for result in responses.values() for held in result.limitations),
        *_untested_parts(program),
        *_upstream(program),
    ]
    if judgement.recommendation in (Recommendation.USABLE, Recommendation.WITH_LIMITATIONS):
        missing = count(len(gaps(program)), "missing part")
        opening = f"Complete the documents' {missing}, and put" if gaps(program) else "Put"
        limited = (
            " for the limited use" if judgement.recommendation != Recommendation.USABLE else ""
        )
        steps.append(f"{opening} the accreditation letter before the authority{limited}.")
    return list(dict.fromkeys(steps))


def _labels(program: Program, names: list[str]) -> str:
    return listing(map(program.spec.label, names), most=_MOST_NAMED)


def _setting(program: Program, name: str, value: Any) -> str:
    factor = program.spec.factors[name]
    shown = number(value, factor.unit, digits=6) if factor.numeric else factor.shown(value)
    return f"{program.spec.label(name)} {shown}"


def _runs_to_make(program: Program) -> Iterator[str]:
    """Live results that no run stands beside. They cost nothing more to use."""
    spec, points = program.spec, []
    for name, result in judge(program).responses.items():
        waiting = [row.index for row in result.conditions if row.cause in _NO_RUNS]
        partly = (c for gap in result.gaps if gap.lack is Lack.RUNS for c in gap.conditions)
        waiting += (c for c in partly if result.whole_verdicts[c] != Verdict.OUTSIDE)
        if waiting:
            stock = kind_of(program, name).inventory(program, name)
            at = stock.live_at[~np.isin(stock.live_point, stock.sim_point)]
            points.append(at[np.isin(program.conditions.locate(at), waiting)])
    if not points:
        return
    frame = to_frame(spec, np.vstack(points)).drop_duplicates()
    named = [
        ", ".join(_setting(program, str(factor), value) for factor, value in point.items())
        for point in frame.head(_MOST_NAMED).to_dict("records")
    ]
    which = (
        f" ({'; '.join(named)})"
        if named and len(frame) <= _MOST_NAMED and frame.shape[1] <= 4
        else ""
    )
    many = count(len(frame), "live point") if frame.size else "live points"
    yield f"Run the simulation at the {many} with no run{which}. The as-flown run sheet lists them."


def _failed_checks(program: Program) -> Iterator[str]:
    for entry in register(program):
        if entry.outcome == Outcome.FAILED:
            yield f"Mend what made the check “{entry.name}” fail, and repeat it."


def _faults(program: Program) -> Iterator[str]:
    """Responses that fail in the same conditions share a step."""
    whose: dict[tuple[tuple[int, ...], bool], list[str]] = {}
    for name, result in judge(program).responses.items():
        if failed := tuple(c for c, v in enumerate(result.whole_verdicts) if v == Verdict.OUTSIDE):
            spared = {row.index for row in result.conditions if row.verdict != Verdict.OUTSIDE}
            whose.setdefault((failed, not spared.isdisjoint(failed)), []).append(name)
    for (failed, partly), names in whose.items():
        place = where(program.conditions, failed)
        place = (
            (" in every condition" if len(failed) > 1 else "") if place == ANYWHERE else f" {place}"
        )
        text = (
            f"Mend the simulation of {_labels(program, names)}, which is too "
            f"far off{place}{', over some of its scale' if partly else ''}."
        )
        each = (attempt(diagnosis_of, program, name) for name in names if name in program.averaged)
        linked = [one.linked[0] for one in each if not isinstance(one, Skipped) and one.linked]
        if linked:
            factors = _labels(program, list(dict.fromkeys(linked)))
            text += f" Look first at how it treats {factors}, on which the error depends."
        yield text


def _scatter(label: str, result: ResponseVerdicts) -> Iterator[str]:
    if result.spread.in_doubt and result.spread.ratio is not None:
        shown = result.spread.verdict == Verdict.OUTSIDE
        yield (
            f"{'Mend' if shown else 'Look into'} the simulated scatter of {label}, which "
            f"{'is' if shown else 'seems'} too {'narrow' if result.spread.ratio < 1 else 'wide'}."
        )
    if result.individual and result.individual.verdict == Verdict.OUTSIDE:
        yield f"Mend the simulation's accuracy in single cases of {label}."
    elif result.individual and result.individual.verdict == Verdict.INCONCLUSIVE:
        yield f"Add live results of {label}, to settle the criterion on single cases."


def _obstacles(program: Program) -> Iterator[str]:
    """What keeps conditions open, and no further trial like the others would lift."""
    whose: dict[str, list[str]] = {}
    for name, result in judge(program).responses.items():
        for cause in result.obstacles:
            if cause not in _NO_RUNS:
                whose.setdefault(cause, []).append(name)
    for cause, names in whose.items():
        what = _labels(program, names)
        yield _REMEDIES[cause].format(what=what) if cause in _REMEDIES else f"For {what}, {cause}."


def _trials(program: Program) -> Iterator[str]:
    judgement, proposal = judge(program), NEXT_TRIALS.compute(program)
    if not any(result.n_live or result.obstacles for result in judgement.responses.values()):
        needed = max(risk_of(program, name).trials_needed or 0 for name in judgement.responses)
        if needed:
            yield (
                f"Make about {count(needed, 'live trial')}, spread over the conditions. A perfect "
                "simulation would then have an 80% chance of passing."
            )
        else:
            yield "Plan and make live trials. The design page says what is needed to size them."
    elif not isinstance(proposal, Skipped):
        place = where(program.conditions, np.flatnonzero(proposal.counts).tolist())
        gain = (
            f"The chance that they settle it is {percent(proposal.expected_settled)}"
            if proposal.open_conditions == 1
            else f"On average they would settle {proposal.expected_settled:.1f} of the "
            f"{proposal.open_conditions:,} conditions that trials can help"
        )
        place = "" if place == ANYWHERE else f" {place}"
        yield f"Make {count(proposal.trials, 'more live trial')}{place}. {gain}."
    elif trials_could_help(program).any():
        coarser = ", or judge by fewer factors" if len(program.conditions) > 1 else ""
        yield (
            f"Ask whether the use can bear a wider tolerance{coarser}. No further trial is "
            f"proposed, since {clause(proposal.reason)}."
        )


def _untested_parts(program: Program) -> Iterator[str]:
    judgement = judge(program)
    usable = {c for c, one in enumerate(judgement.conditions) if one.verdict == Verdict.WITHIN}
    gaps_ = (
        gap
        for result in judgement.responses.values()
        for gap in result.gaps
        if gap.lack is not Lack.RUNS
    )
    if parts := list(
        dict.fromkeys(
            gap_words(program.spec, g) for g in gaps_ if usable.intersection(g.conditions)
        )
    ):
        more = f", and in {count(len(parts) - 1, 'other untested part')}" if len(parts) > 1 else ""
        yield f"Test it {parts[0]}{more}, or leave that out of the intended use."
    for case in judgement.untested_points:
        yield f"Make live trials at the point of use “{case}”."


def _upstream(program: Program) -> Iterator[str]:
    for factor in judge(program).limited_inputs:
        yield (
            f"Lift the limitations of {program.upstream[factor].spec.name}, which gives "
            f"{program.spec.label(factor)}."
        )


NEXT_STEPS = Section(
    title="Next steps",
    key="next_steps",
    analyse=next_steps,
    show=lambda _, steps: Blocks(Bullets(steps, numbered=True)),
    tabulate=lambda _, steps: pd.DataFrame({"step": list(steps)}),
)
