"""What to do now, in sentences. `remedies` has the rules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from vvlib._base.blocks import Blocks, Bullets
from vvlib._base.memo import Skipped, memo
from vvlib._base.phrases import clause, count, listing, number, percent
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.accreditation.more_runs import SHEET, further_runs, missing_runs
from vvlib.analyses.accreditation.readiness import gaps
from vvlib.analyses.accreditation.remedies import Action, Remedy, remedies
from vvlib.analyses.chains import links_to_test
from vvlib.analyses.history.alerts import REMEDY
from vvlib.analyses.risks.next_trials import NEXT_TRIALS
from vvlib.analyses.risks.risk import risk_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.region import to_frame
from vvlib.verdict.causes import Cause
from vvlib.verdict.judgement import judge
from vvlib.verdict.places import gap_words, region_words, where
from vvlib.verdict.results import Lack
from vvlib.verdict.statements.qualifying import gap_boxes

_MOST_NAMED, _MOST_GAPS = 3, 3
_RUN_LONGER = (
    "Run the simulation long enough to reach every live time of {what}{place}, or state a `window`."
)
_FOR_CAUSES: dict[str, str] = {
    Cause.SIM_CENSORED: "Run the simulation on{place}, until {what} has a value, and not only a "
    "bound.",
    Cause.LIVE_CENSORED: "Make live trials{place} in which {what} gets a value, and not only a "
    "bound.",
    Cause.NEAR_ZERO: "State the tolerance of {what} in its own unit, since its mean is near "
    "zero{place}.",
    Cause.NO_SCATTER: "State the `resolution` of {what}, or read it more finely{place}.",
    Cause.CONFOUNDED: "Test each level in several clusters{place}, so that the error in {what} can "
    "be told from a day's.",
    Cause.TREND: "Make the `bands` narrower{place}, since the error in {what} changes across them.",
    Cause.UNREACHED: _RUN_LONGER,
    Cause.NO_OVERLAP: _RUN_LONGER,
    Cause.POINTS_UNREACHED: "Write out the simulation's {what} around every live point{place}.",
    Cause.NO_NOISE: "Make a second live run of {what}{place}, or state its `measurement_sd`.",
}
_PLAIN = {
    Action.ANSWER_ALERTS: REMEDY,
    Action.MEND_CHECK: "Mend what made the check “{name}” fail, and repeat it.",
    Action.FIND_A_VALUE: "Find out why the simulation never gives a value of {what}{place}. Run it "
    "past the bound; if there is still none, mend it, or leave that out of the intended use.",
    Action.MEND_SINGLE_CASES: "Mend the simulation's accuracy in single cases of {what}.",
    Action.TEST_SINGLE_CASES: "Add live results of {what}, to settle the criterion on single "
    "cases.",
    Action.TEST_POINT: "Make live trials as near to the point of use “{name}” as can be tested. If "
    "they cannot reach it, only a prediction speaks for it, and no verdict.",
}


@memo
def next_steps(program: Program) -> list[str]:
    said = {_sentence(program, remedy): remedy.action for remedy in remedies(program)}
    steps, parts = list(said), [text for text in said if said[text] is Action.FILL_GAP]
    if len(rest := parts[_MOST_GAPS:]) > 1:
        first = steps.index(rest[0])
        steps[first : first + len(rest)] = [
            f"Do the same for {count(len(rest), 'more untested part')}, which the table of "
            "conditions names."
        ]
    return steps


def _sentence(program: Program, remedy: Remedy) -> str:
    if remedy.action in _WORDERS:
        return _WORDERS[remedy.action](program, remedy)
    what, place = _labels(program, remedy.responses), _place(program, remedy.conditions)
    return _PLAIN[remedy.action].format(what=what, place=place, name=listing(remedy.names))


def _labels(program: Program, names: Iterable[str]) -> str:
    return listing(map(program.spec.label, names), most=_MOST_NAMED)


def _place(program: Program, conditions: Sequence[int]) -> str:
    """With a space before it; or nothing, if it is everywhere."""
    if len(conditions) in (0, len(program.conditions)):
        return ""
    return f" {where(program.conditions, conditions)}"


def _setting(program: Program, name: str, value: Any) -> str:
    factor = program.spec.factors[name]
    shown = number(value, factor.unit, digits=6) if factor.numeric else factor.shown(value)
    return f"{program.spec.label(name)} {shown}"


def _point(program: Program) -> str:
    """A setting of the factors, which must not be taken for a point of a field."""
    return "live point" if len(program.fields) == len(program.series) else "tested setting"


def _sheet(program: Program) -> str:
    if "rows" in program.withheld:
        return "`vv design --as-flown` lists the points."
    return f"The report's {SHEET} is the run sheet."


def _run_at_live_points(program: Program, remedy: Remedy) -> str:
    runs = missing_runs(program)
    assert runs is not None
    frame, which = to_frame(program.spec, runs.points), _place(program, remedy.conditions)
    if frame.size and len(frame) <= _MOST_NAMED and frame.shape[1] <= 4:
        named = (
            ", ".join(_setting(program, str(factor), value) for factor, value in point.items())
            for point in frame.to_dict("records")
        )
        which = f" ({'; '.join(named)})"
    many = count(len(frame), _point(program)) if frame.size else f"{_point(program)}s"
    times = f" {runs.each:,} times" if runs.each > 1 else ""
    return f"Run the simulation{times} at the {many} with no run{which}. {_sheet(program)}"


def _run_more(program: Program, remedy: Remedy) -> str:
    runs = further_runs(program)
    assert runs is not None
    at = f" at each of the {len(runs.points):,} {_point(program)}s" if len(runs.points) > 1 else ""
    at += _place(program, remedy.conditions)
    return (
        f"Run the simulation {count(runs.each, 'more time')}{at}. The runs are so few that their "
        f"own error takes up much of the tolerance. {_sheet(program)}"
    )


def _mend(program: Program, remedy: Remedy) -> str:
    place = _place(program, remedy.conditions)
    if not place and len(remedy.conditions) > 1:
        place = " in every condition"
    if remedy.action is Action.MEND_IN_PART:
        place += ", over some of its scale"
    what = _labels(program, remedy.responses)
    text = f"Mend the simulation of {what}, which is too far off{place}."
    if remedy.names:
        factors = _labels(program, remedy.names)
        text += f" Look first at how it treats {factors}, on which the error depends."
    return text


def _mend_spread(program: Program, remedy: Remedy) -> str:
    spread = judge(program).responses[remedy.responses[0]].spread
    assert spread.ratio is not None
    verb, being = ("Mend", "is") if spread.verdict == Verdict.OUTSIDE else ("Look into", "seems")
    return (
        f"{verb} the simulated scatter of {_labels(program, remedy.responses)}, which {being} too "
        f"{'narrow' if spread.ratio < 1 else 'wide'}."
    )


def _remove_obstacle(program: Program, remedy: Remedy) -> str:
    what, place = _labels(program, remedy.responses), _place(program, remedy.conditions)
    (cause,) = remedy.names
    if cause in _FOR_CAUSES:
        return _FOR_CAUSES[cause].format(what=what, place=place)
    return f"For {what}{place}, {cause}."


def _lift_limitation(program: Program, remedy: Remedy) -> str:
    """The place is added, unless the limitation's own sentence has it."""
    assert remedy.limitation is not None
    text = remedy.limitation.remedy
    parts = _place(program, remedy.conditions).strip(), remedy.limitation.part
    if place := ", ".join(part for part in parts if part and part not in text):
        return f"{place[0].upper()}{place[1:]}: {text[0].lower()}{text[1:]}"
    return text


def _first_trials(program: Program, _: Remedy) -> str:
    if needed := max(risk_of(program, name).trials_needed or 0 for name in program.spec.responses):
        return (
            f"Make about {count(needed, 'live trial')}, spread over the conditions. A perfect "
            "simulation would then have an 80% chance of passing."
        )
    return "Plan and make live trials. The design page says what is needed to size them."


def _more_trials(program: Program, remedy: Remedy) -> str:
    proposal = NEXT_TRIALS.compute(program)
    assert not isinstance(proposal, Skipped)
    settled = round(proposal.expected_settled)
    gain = (
        f"The chance that they settle it is {percent(proposal.expected_settled)}"
        if proposal.open_conditions == 1
        else f"Of the {proposal.open_conditions:,} open conditions that trials can help, expect "
        f"them to settle {settled:,}"
    )
    place = _place(program, remedy.conditions)
    made = f"Make {count(proposal.trials, 'more live trial')}{place}. {gain}."
    return " ".join([made, *links_to_test(program)])


def _reconsider_tolerance(program: Program, remedy: Remedy) -> str:
    proposal = NEXT_TRIALS.compute(program)
    assert isinstance(proposal, Skipped)
    coarser = ", or judge by fewer factors" if len(program.conditions) > 1 else ""
    return (
        f"Ask whether the use can bear a wider tolerance{_place(program, remedy.conditions)}"
        f"{coarser}. No further trial is proposed, since {clause(proposal.reason)}."
    )


def _fill_gap(program: Program, remedy: Remedy) -> str:
    spec, gap = program.spec, remedy.gap
    assert gap is not None
    if gap.lack is Lack.RECORD:
        return (
            f"Record {spec.label(gap.factor)} with each live result, or take it out of `factors`."
        )
    if gap.lack is Lack.TIMES:
        place = gap_words(spec, gap) + _place(program, remedy.conditions)
    else:
        place = region_words(spec, gap_boxes(program.conditions, gap, remedy.conditions))
    return f"Test it {place}, or leave that out of the intended use."


def _lift_upstream(program: Program, remedy: Remedy) -> str:
    name = program.upstream[remedy.names[0]].spec.name
    return f"Lift the limitations of {name}, which gives {_labels(program, remedy.names)}."


def _submit(program: Program, _: Remedy) -> str:
    missing = count(len(gaps(program)), "missing part")
    opening = f"Complete the documents' {missing}, and put" if gaps(program) else "Put"
    limited = (
        "" if judge(program).recommendation == Recommendation.USABLE else " for the limited use"
    )
    return f"{opening} the accreditation letter before the authority{limited}."


_WORDERS: dict[Action, Callable[[Program, Remedy], str]] = {
    Action.RUN_AT_LIVE_POINTS: _run_at_live_points,
    Action.RUN_MORE: _run_more,
    Action.MEND: _mend,
    Action.MEND_IN_PART: _mend,
    Action.MEND_SPREAD: _mend_spread,
    Action.REMOVE_OBSTACLE: _remove_obstacle,
    Action.LIFT_LIMITATION: _lift_limitation,
    Action.FIRST_TRIALS: _first_trials,
    Action.MORE_TRIALS: _more_trials,
    Action.RECONSIDER_TOLERANCE: _reconsider_tolerance,
    Action.FILL_GAP: _fill_gap,
    Action.LIFT_UPSTREAM: _lift_upstream,
    Action.SUBMIT: _submit,
}
NEXT_STEPS = Section(
    title="Next steps",
    key="next_steps",
    analyse=next_steps,
    show=lambda _, steps: Blocks(Bullets(steps, numbered=True)),
    tabulate=lambda _, steps: pd.DataFrame({"step": list(steps)}),
)
