"""The decision, in words that a non-statistician can act on."""

from __future__ import annotations

from collections.abc import Sequence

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
from vvlib.analyses.fields.views import lead_figures
from vvlib.analyses.intended_use import simulation_name
from vvlib.analyses.prediction.points_of_use import findings_at_points
from vvlib.analyses.requirement import status_findings
from vvlib.analyses.section import Section
from vvlib.analyses.trail import addresses
from vvlib.analyses.trail.grounds import said
from vvlib.analyses.verdicts import program_map, response_map
from vvlib.reading.model import Program
from vvlib.spec.keys.accreditation import Waiver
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
        text = f"It is shown to be good enough in {good:,} of {total:,} conditions"
        partly = sum(
            c.verdict == Verdict.WITHIN and c.partly_untested for c in judgement.conditions
        )
        if partly:
            text += f", but only in part of {'it' if good == 1 else f'{partly:,} of them'}"
        return f"{text}."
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


def banner(program: Program, judgement: Judgement) -> Banner:
    title, tone = RECOMMENDATIONS[judgement.recommendation], TONES[judgement.recommendation]
    if program.alerts:
        title, tone = f"{title}, with {count(len(program.alerts), 'alert')}", "bad"
    said = [gist(judgement)]
    for name in dict.fromkeys(s.response for s in judgement.statements if s.unanswered):
        size = sum(
            len(s.region) for s in judgement.statements if s.unanswered and s.response == name
        )
        what = program.spec.label(str(name))
        said.append(f"In {count(size, 'condition')} it never gives a value of {what}.")
    return Banner(title, " ".join(said), tone)


def alert_findings(alerts: Sequence[str]) -> list[Finding]:
    return [Finding(alert, "bad", "Alert.") for alert in alerts]


def _waiver(program: Program, waiver: Waiver) -> Finding:
    """It is an opinion for the authority, and never a second ruling."""
    spec = program.spec
    place = listing(
        f"{spec.label(name)} is {listing(map(spec.factors[name].shown, levels), 'or')}"
        for name, levels in waiver.where.items()
    )
    rows = judge(program).responses[waiver.response].conditions
    ruling = "It changes no verdict, and permits nothing."
    if any(row.verdict == Verdict.OUTSIDE and waiver.covers(row.factors) for row in rows):
        ruling = "The prohibition stands, unless the authority lifts it in writing."
    who = f"{waiver.by} ({waiver.date})" if waiver.date else waiver.by
    return Finding(
        f"{who} asks to waive the tolerance of {spec.label(waiver.response)} "
        f"{f'where {place}' if place else 'throughout'}: {waiver.reason.rstrip('.')}. {ruling}",
        lead="A request for a waiver.",
    )


def _tuning(program: Program) -> Finding | None:
    if isinstance(calibration := CALIBRATION.compute(program), Skipped):
        return None
    return Finding(
        f"{tuning_words(program, calibration)}.",
        lead="The verdicts are for the simulation tuned to",
    )


def _where(program: Program, judgement: Judgement, most: int | None) -> Blocks:
    """Folding hides no prohibition, and never leaves only good news in sight."""
    statements = judgement.statements
    first = statements[:most] if most and len(statements) > most + 1 else statements
    limits = [s for s in statements if s.verdict != Verdict.WITHIN]
    uses = [s for s in statements if s.verdict == Verdict.WITHIN]
    shown = [s for s in statements if s.forbids or s in (*first, *limits[:1], *uses[:1])]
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
        banner(program, judgement),
        _tuning(program),
        _where(program, judgement, most),
        sign_findings(program),
        (_waiver(program, waiver) for waiver in program.spec.waivers),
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


def warnings_view(program: Program, judgement: Judgement) -> Blocks:
    alerts = alert_findings(program.alerts)
    if not judgement.warnings and not alerts:
        return Blocks(
            Note("There is no warning: no check of the rows or of an assumption raised one.")
        )
    first, rest = judgement.warnings[:10], judgement.warnings[10:]
    return Blocks(
        alerts,
        Bullets(first) if first else None,
        Details(f"{len(rest)} more", [Bullets(rest)]) if rest else None,
    )


def front_page(program: Program, judgement: Judgement, alerts: list[str]) -> Blocks:
    use = program.spec.intended_use or "No intended use is stated."
    doubts = judgement.warnings
    return Blocks(
        Text(use, f"{simulation_name(program)}. Intended use:"),
        alert_findings(alerts),
        answers(program, brief=True),
        lead_figures(program),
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
    show=lambda program, judged: Blocks(
        alert_findings(program.alerts), answers(program), validity_map(program, judged)
    ),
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
    show=warnings_view,
    tabulate=lambda _, judged: pd.DataFrame({"warning": list(judged.warnings)}),
)
