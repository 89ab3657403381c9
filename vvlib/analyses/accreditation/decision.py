"""The decision, in words that a non-statistician can act on."""

from __future__ import annotations

import pandas as pd

from vvlib._base.blocks import TONES, Banner, Blocks, Bullets, Details, Finding, Note, Table, Text
from vvlib._base.blocks.links import Linked
from vvlib._base.memo import Skipped
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.accreditation.doubts import criteria_and_evidence, risk_of_error
from vvlib.analyses.accreditation.next_steps import next_steps
from vvlib.analyses.accreditation.signs import sign_findings
from vvlib.analyses.calibration import CALIBRATION, tuning_words
from vvlib.analyses.intended_use import simulation_name
from vvlib.analyses.prediction.points_of_use import findings_at_points
from vvlib.analyses.requirement import status_findings
from vvlib.analyses.section import Section
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.grounds import said
from vvlib.analyses.verdicts import program_map, response_map
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement

_STATEMENTS_SHOWN, _STEPS_SHOWN, _RESPONSES_SHOWN = 3, 1, 4


def gist(judgement: Judgement) -> str:
    verdicts = [condition.verdict for condition in judgement.conditions]
    good, total = verdicts.count(Verdict.WITHIN), len(verdicts)
    few = {1: "in the one condition", 2: "in both conditions"}
    every = few.get(total, f"in all {total:,} conditions")
    if judgement.recommendation == Recommendation.USABLE:
        return f"It is shown to be good enough {every} of the intended use."
    if good and judgement.recommendation == Recommendation.INSUFFICIENT_EVIDENCE:
        return f"It is good enough in {count(good, 'condition')}, but no point of use is tested."
    if good == total:
        return f"It is within its tolerance {every}, but with the limitations below."
    if good:
        return f"It is shown to be good enough in {good:,} of {total:,} conditions."
    if judgement.recommendation == Recommendation.NOT_USABLE:
        bad = verdicts.count(Verdict.OUTSIDE)
        text = f"It is shown to be too far off in {bad:,} of {count(total, 'condition')}"
        if any(result.counts[Verdict.WITHIN] for result in judgement.responses.values()):
            return f"{text}. In none is every response good enough, though some are on their own."
        return (
            f"{text}, and good enough in none."
            if bad < total
            else f"It is shown to be too far off {every}."
        )
    if set(verdicts) == {Verdict.UNTESTED}:
        return "There is no live result to judge it by yet."
    return "The data neither show it to be good enough nor rule it out. Do not rely on it yet."


def banner(judgement: Judgement) -> Banner:
    recommendation = judgement.recommendation
    return Banner(RECOMMENDATIONS[recommendation], gist(judgement), TONES[recommendation])


def waivers(program: Program) -> Blocks:
    spec = program.spec
    return Blocks(
        Finding(
            f"{w.by} accepts {spec.label(w.response)} "
            + (
                "where "
                + listing(
                    f"{spec.label(n)} is {listing(map(spec.factors[n].shown, v), 'or')}"
                    for n, v in w.where.items()
                )
                if w.where
                else "throughout"
            )
            + f"{f' ({w.date})' if w.date else ''}: {w.reason.rstrip('.')}. The computed "
            "verdict stands.",
            lead="Expert's acceptance.",
        )
        for w in program.spec.waivers
    )


def _tuning(program: Program) -> Finding | None:
    if isinstance(calibration := CALIBRATION.compute(program), Skipped):
        return None
    return Finding(
        f"{tuning_words(program, calibration)}.",
        lead="The verdicts are for the simulation tuned to",
    )


def _where(program: Program, judgement: Judgement, most: int | None) -> Blocks:
    """Folding never leaves only good news in sight."""
    statements = judgement.statements
    shown = list(statements[:most] if most and len(statements) > most + 1 else statements)
    limits = [s for s in statements if s.verdict != Verdict.WITHIN]
    if limits and limits[0] not in shown:
        shown[-1] = limits[0]
    rest = [s for s in statements if s not in shown]
    hidden = sum(s.verdict != Verdict.WITHIN for s in rest)
    summary = count(hidden, "more limitation") if hidden else count(len(rest), "more statement")
    if 0 < hidden < len(rest):
        summary += f" and {count(len(rest) - hidden, 'other statement')}"
    return Blocks(
        (said(program, judgement, s) for s in shown),
        Details(summary, [said(program, judgement, s) for s in rest]) if rest else None,
    )


def decision(program: Program, judgement: Judgement, *, most: int | None = None) -> Blocks:
    """Whether it may be used, and where."""
    return Blocks(
        banner(judgement),
        _tuning(program),
        _where(program, judgement, most),
        sign_findings(program),
        waivers(program),
    )


def _what_next(program: Program, most: int | None) -> Blocks:
    steps = [
        Text(s, "Then:" if i else "What to do next:") for i, s in enumerate(next_steps(program))
    ]
    if not most or len(steps) <= most + 1:
        return Blocks(steps)
    return Blocks(steps[:most], Details(count(len(steps) - most, "more step"), steps[most:]))


def answers(program: Program, *, brief: bool = False) -> Blocks:
    """May it be used, where, against what, at what risk, and what next; then the system itself."""
    criteria = criteria_and_evidence(program)
    outlook = [risk_of_error(program), _what_next(program, _STEPS_SHOWN if brief else None)]
    # A long table of responses would push the last two answers off the first screen.
    long = brief and len(program.spec.responses) > _RESPONSES_SHOWN
    return Blocks(
        decision(program, judge(program), most=_STATEMENTS_SHOWN if brief else None),
        [outlook, criteria] if long else [criteria, outlook],
        status_findings(program),
        findings_at_points(program),
    )


def validity_map(program: Program, judgement: Judgement) -> Blocks:
    """One response shows its figures; several show each condition's worst verdict."""
    (name, result), *others = judgement.responses.items()
    if others or result.split:
        return program_map(program, judgement)
    return response_map(program, name, result)


def evidence_table(program: Program, judgement: Judgement) -> Table:
    rows = [
        [str(s), Linked(s.evidence, addresses.of_statement(program, judgement, s))]
        for s in judgement.statements
    ]
    return Table(["Statement", "Evidence"], rows, "Each statement, and what it rests on.")


def by_response(program: Program, judgement: Judgement) -> Table:
    rows = []
    for name, result in judgement.responses.items():
        others = [
            result.spread.verdict or "n/a",
            (result.individual and result.individual.verdict) or "n/a",
        ]
        counts = [str(result.counts[verdict]) for verdict in MARKS]
        label = program.spec.label(name)
        rows.append([label, f"{result.n_live:,}", f"{result.n_sim:,}", *counts, *others])
    columns = ["Response", "Live", "Sim", "Within", "Outside", "Inconclusive", "Untested"]
    return Table(
        [*columns, "Spread", "Single cases"], rows, "Conditions by verdict, for each response."
    )


def warnings_view(judgement: Judgement) -> Blocks:
    if not judgement.warnings:
        return Blocks(
            Note("There is no warning: no check of the rows or of an assumption raised one.")
        )
    first, rest = judgement.warnings[:10], judgement.warnings[10:]
    return Blocks(Bullets(first), Details(f"{len(rest)} more", [Bullets(rest)]) if rest else None)


def front_page(program: Program, judgement: Judgement, alerts: list[str]) -> Blocks:
    use = program.spec.intended_use or "No intended use is stated."
    doubts = judgement.warnings
    return Blocks(
        Text(use, f"{simulation_name(program)}. Intended use:"),
        (Finding(alert, "bad", "Alert.") for alert in alerts),
        answers(program, brief=True),
        validity_map(program, judgement),
        Details(f"{count(len(doubts), 'warning')} for the analyst", [Bullets(doubts)])
        if doubts
        else None,
    )


def _statements(_: Program, judgement: Judgement) -> pd.DataFrame:
    rows = [
        (str(s), str(s.verdict), s.response, s.evidence, s.conditions) for s in judgement.statements
    ]
    return pd.DataFrame(
        rows, columns=["statement", "verdict", "response", "evidence", "conditions"]
    )


DECISION = Section(
    title="Decision",
    analyse=judge,
    show=lambda program, judged: Blocks(answers(program), validity_map(program, judged)),
    tabulate=lambda _, judged: records(judged.conditions),
)
STATEMENTS = Section(
    title="Statements",
    analyse=judge,
    show=lambda program, judged: Blocks(
        evidence_table(program, judged), by_response(program, judged)
    ),
    tabulate=_statements,
)
WARNINGS = Section(
    title="Warnings",
    reported=True,
    analyse=judge,
    show=lambda _, judged: warnings_view(judged),
    tabulate=lambda _, judged: pd.DataFrame({"warning": list(judged.warnings)}),
)
