"""The decision, in words that a non-statistician can act on."""

from __future__ import annotations

import pandas as pd

from vvlib.blocks import TONES, Banner, Blocks, Bullets, Details, Finding, Note, Table, Text
from vvlib.phrases import MARKS, RECOMMENDATIONS, count, listing
from vvlib.program.model import Program
from vvlib.results.frames import records
from vvlib.results.memo import Skipped
from vvlib.results.verdicts import Judgement, Statement
from vvlib.states import Recommendation, Verdict
from vvlib.steps.accreditation.system_requirement import status_findings
from vvlib.steps.comparison.verdicts import program_map, response_map
from vvlib.steps.intended_use.use import simulation_name
from vvlib.steps.judgement import judge
from vvlib.steps.section import Section
from vvlib.steps.uq import points_of_use
from vvlib.steps.uq.calibration import CALIBRATION, tuning_words

_ON_FIRST_SCREEN = 7


def gist(judgement: Judgement) -> str:
    verdicts = [condition.verdict for condition in judgement.conditions]
    good, total = verdicts.count(Verdict.WITHIN), len(verdicts)
    every = "in its one condition" if total == 1 else f"in all {total:,} conditions"
    if judgement.recommendation == Recommendation.USABLE:
        return f"It is shown to be good enough {every} of the intended use."
    if good and judgement.recommendation == Recommendation.INSUFFICIENT_EVIDENCE:
        return f"It is good enough in {count(good, 'condition')}, but no point of use is tested."
    if good == total:
        return f"Its averages agree {every}, but with the limitations below."
    if good:
        return f"It is shown to be good enough in {good:,} of {total:,} conditions."
    if judgement.recommendation == Recommendation.NOT_USABLE:
        bad = verdicts.count(Verdict.OUTSIDE)
        return (
            f"It is shown to be too far off in {bad:,} of {count(total, 'condition')}, and good "
            "enough in none."
        )
    if set(verdicts) == {Verdict.UNTESTED}:
        return "There is no live result to judge it by yet."
    return "The data neither show it to be good enough nor rule it out. Do not rely on it yet."


def banner(judgement: Judgement) -> Banner:
    recommendation = judgement.recommendation
    return Banner(RECOMMENDATIONS[recommendation], gist(judgement), TONES[recommendation])


def _said(statement: Statement) -> Finding:
    return Finding(statement.text, TONES.get(statement.verdict, "plain"), statement.lead)


def waivers(program: Program) -> Blocks:
    return Blocks(
        Finding(
            f"{w.by} accepts {w.response} "
            + (
                "where " + listing(f"{n} is {listing(v, 'or')}" for n, v in w.where.items())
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


def decision(program: Program, judgement: Judgement, *, most: int | None = None) -> Blocks:
    said = [_said(statement) for statement in judgement.statements]
    rest = said[most:] if most and len(said) > most + 1 else []
    return Blocks(
        banner(judgement),
        said[: len(said) - len(rest)],
        Details(f"{len(rest)} more limitations", rest) if rest else None,
        waivers(program),
        status_findings(program),
        _tuning(program),
        points_of_use.findings(program),
    )


def validity_map(program: Program, judgement: Judgement) -> Blocks:
    """One response shows its figures; several show each condition's worst verdict."""
    (name, result), *others = judgement.responses.items()
    if others or result.split:
        return program_map(program, judgement)
    return response_map(program, name, result)


def evidence_table(judgement: Judgement) -> Table:
    rows = [[str(statement), statement.evidence] for statement in judgement.statements]
    return Table(["Statement", "Evidence"], rows, "Each statement, and what it rests on.")


def by_response(judgement: Judgement) -> Table:
    rows = []
    for name, result in judgement.responses.items():
        others = [
            result.spread.verdict or "n/a",
            (result.individual and result.individual.verdict) or "n/a",
        ]
        counts = [str(result.counts[verdict]) for verdict in MARKS]
        rows.append([name, f"{result.n_live:,}", f"{result.n_sim:,}", *counts, *others])
    columns = ["Response", "Live", "Sim", "Within", "Outside", "Inconclusive", "Untested"]
    return Table(
        [*columns, "Spread", "Single cases"], rows, "Conditions by verdict, for each response."
    )


def warnings_view(judgement: Judgement) -> Blocks:
    if not judgement.warnings:
        return Blocks(Note("No row was set aside, and no assumption is in doubt."))
    first, rest = judgement.warnings[:10], judgement.warnings[10:]
    return Blocks(Bullets(first), Details(f"{len(rest)} more", [Bullets(rest)]) if rest else None)


def front_page(program: Program, judgement: Judgement, alerts: list[str]) -> Blocks:
    use = program.spec.intended_use or "No intended use is stated."
    doubts = judgement.warnings
    return Blocks(
        Text(use, f"{simulation_name(program)}. Intended use:"),
        decision(program, judgement, most=_ON_FIRST_SCREEN),
        (Finding(alert, "bad", "Criteria changed.") for alert in alerts),
        validity_map(program, judgement),
        Details(f"{count(len(doubts), 'warning')} for the analyst", [Bullets(doubts)])
        if doubts
        else None,
    )


def _statements(_: Program, judgement: Judgement) -> pd.DataFrame:
    rows = [(str(s), str(s.verdict), s.response, s.evidence) for s in judgement.statements]
    return pd.DataFrame(rows, columns=["statement", "verdict", "response", "evidence"])


DECISION = Section(
    title="Decision",
    analyse=judge,
    show=lambda program, judged: Blocks(decision(program, judged), validity_map(program, judged)),
    tabulate=lambda _, judged: records(judged.conditions),
)
STATEMENTS = Section(
    title="Statements",
    analyse=judge,
    show=lambda _, judged: Blocks(evidence_table(judged), by_response(judged)),
    tabulate=_statements,
)
WARNINGS = Section(
    title="Warnings",
    reported=True,
    analyse=judge,
    show=lambda _, judged: warnings_view(judged),
    tabulate=lambda _, judged: pd.DataFrame({"warning": list(judged.warnings)}),
)
