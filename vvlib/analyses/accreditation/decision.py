"""The decision, in words that a non-statistician can act on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from vvlib._base.blocks import (
    TONES,
    Banner,
    Block,
    Blocks,
    Bullets,
    Details,
    Finding,
    Note,
    Parts,
    Table,
    Text,
)
from vvlib._base.blocks.links import Linked
from vvlib._base.memo import Skipped
from vvlib._base.phrases import MARKS, RECOMMENDATIONS, count, listing
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.accreditation.doubts import risk_of_error
from vvlib.analyses.accreditation.next_steps import next_steps
from vvlib.analyses.accreditation.side_by_side import side_by_side
from vvlib.analyses.accreditation.signs import sign_findings
from vvlib.analyses.accreditation.uses import uses_table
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
from vvlib.verdict.results import Judgement, Statement

_LIMITATIONS_SHOWN, _MOST_UNFOLDED, _STEPS_SHOWN = 3, 8, 1
_WORDS_BEFORE_THE_FIGURE = 120
"""Besides the page's own title and tabs."""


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
        text = (
            f"It is shown to be too far off {every}"
            if total > 1
            else "It is shown to be too far off"
        )
        if bad < total:
            text = f"It is shown to be too far off in {bad:,} of {total:,} conditions"
        if any(result.counts[Verdict.WITHIN] for result in judgement.responses.values()):
            return f"{text}. Some responses may still be used on their own."
        return f"{text}, and good enough in none." if bad < total else f"{text}."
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
        lead="The verdicts are for the simulation as tuned:",
    )


def rulings(judgement: Judgement) -> list[Statement]:
    """Where all of it may be used, and every prohibition."""
    whole = len(judgement.responses) == 1
    permits = (s for s in judgement.statements if s.verdict == Verdict.WITHIN)
    uses = [s for s in permits if whole or not s.response]
    return [s for s in judgement.statements if s.forbids or s in uses]


def limitations(judgement: Judgement) -> list[Statement]:
    """Those that are no prohibitions."""
    return [s for s in judgement.statements if s.verdict != Verdict.WITHIN and not s.forbids]


def _beyond_the_table(judgement: Judgement) -> list[Statement]:
    """That of the responses says where a condition is untested, or open for want of trials."""

    def in_table(statement: Statement) -> bool:
        if not (statement.conditions and statement.response):
            return bool(statement.conditions)
        rows = judgement.responses[statement.response].conditions
        return all(rows[at].wants_trials for at in statement.conditions)

    return [s for s in limitations(judgement) if not in_table(s)]


def _together(program: Program, statements: Sequence[Statement]) -> Blocks:
    """More than a few share a table, with like ones next to each other."""
    judgement = judge(program)
    if len(statements) <= _LIMITATIONS_SHOWN:
        return Blocks(said(program, judgement, s) for s in statements)
    leads = list(dict.fromkeys(s.lead for s in statements))
    rows = [
        [str(s), Linked("Evidence", addresses.of_statement(program, judgement, s))]
        for s in sorted(statements, key=lambda s: leads.index(s.lead))
    ]
    return Blocks(Table(["Statement", "Rests on"], rows, "Further statements."))


def _limitations(program: Program, shown: Sequence[Statement], most: int | None) -> Blocks:
    """What the table of responses already says is folded, with the statements not yet `shown`."""
    judgement = judge(program)
    first = [
        s for s in _beyond_the_table(judgement) if s.verdict != Verdict.UNTESTED or not s.where
    ]
    rest = [s for s in judgement.statements if s not in (*shown, *first[:most])]
    hidden = len(first) - len(first[:most])
    more = count(hidden, "more limitation") if hidden else count(len(rest), "more statement")
    folded = Details(more, list(_together(program, rest)))
    return Blocks(_together(program, first[:most]), folded if rest else None)


def remarks(program: Program) -> Blocks:
    """What the authority must know beside the verdicts."""
    waivers = (_waiver(program, waiver) for waiver in program.spec.waivers)
    return Blocks(_tuning(program), sign_findings(program), waivers)


def _what_next(program: Program, most: int | None) -> Blocks:
    steps = [
        Text(s, "Then:" if i else "What to do next:") for i, s in enumerate(next_steps(program))
    ]
    if not most or len(steps) <= most + 1:
        return Blocks(steps)
    return Blocks(steps[:most], Details(count(len(steps) - most, "more step"), steps[most:]))


def _the_rest(program: Program, shown: Sequence[Statement], *, brief: bool) -> Blocks:
    return Blocks(
        _limitations(program, shown, _MOST_UNFOLDED if brief else None),
        remarks(program),
        risk_of_error(program),
        _what_next(program, _STEPS_SHOWN if brief else None),
        status_findings(program),
        findings_at_points(program),
    )


def answers(program: Program, *figures: Parts) -> Blocks:
    """May it be used, where, against what, at what risk, and what next; then the system itself."""
    judgement = judge(program)
    return Blocks(
        banner(program, judgement),
        (said(program, judgement, s) for s in rulings(judgement)),
        *figures,
        uses_table(program),
        _the_rest(program, rulings(judgement), brief=False),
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


class _Beside(Block):
    """Figures that share a row, on a screen that is wide enough."""

    def __init__(self, *figures: Parts) -> None:
        self._figures = Blocks(*figures)

    def _html(self) -> str:
        return f'<div class="vv-beside">{self._figures._html()}</div>'


def front_page(program: Program) -> Blocks:
    """The figure is on the first screen, so words that would push it off follow the table."""
    judgement, alerts = judge(program), program.alerts
    use = program.spec.intended_use or "No intended use is stated."
    purpose, head = (
        Text(use, f"{simulation_name(program)}. Intended use:"),
        banner(program, judgement),
    )
    room = _WORDS_BEFORE_THE_FIGURE - len(" ".join([program.spec.name, *alerts, head.text]).split())
    texts = f"{simulation_name(program)} {use}", *map(str, rulings(judgement))
    words = [len(text.split()) + 2 for text in texts]
    purpose_fits = words[0] <= room / 2
    rulings_fit = sum(words[not purpose_fits :]) <= room
    shown = [s for s in rulings(judgement) if rulings_fit or s.forbids]
    ruled, doubts = [said(program, judgement, s) for s in shown], judgement.warnings
    return Blocks(
        purpose if purpose_fits else None,
        alert_findings(alerts),
        head,
        ruled if rulings_fit else None,
        _Beside(side_by_side(program), validity_map(program, judgement)),
        uses_table(program),
        None if rulings_fit else ruled,
        None if purpose_fits else purpose,
        lead_figures(program),
        _the_rest(program, shown, brief=True),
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
        alert_findings(program.alerts),
        answers(program, validity_map(program, judged), side_by_side(program)),
    ),
    tabulate=lambda _, judged: records(judged.conditions),
)
RECOMMENDATION = replace(
    DECISION,
    title="Recommendation",
    show=lambda program, judged: Blocks(
        alert_findings(program.alerts),
        banner(program, judged),
        Text(
            Linked(
                "The decision is on a report's first page.",
                addresses.address(program, file="index.html"),
            )
        ),
    ),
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
