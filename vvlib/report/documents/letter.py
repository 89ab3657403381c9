"""The accreditation letter, with which the authority decides (the handbook's step 9)."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

from vvlib._base.blocks import Block, Blocks, Bullets, Finding, Heading, Note, Text
from vvlib._base.blocks.prose import prose
from vvlib._base.phrases import RECOMMENDATIONS, count, listing, number
from vvlib._base.states import Recommendation
from vvlib.analyses.accreditation.decision import (
    alert_findings,
    banner,
    limitations,
    remarks,
    rulings,
)
from vvlib.analyses.accreditation.doubts import risk_of_error
from vvlib.analyses.accreditation.next_steps import next_steps
from vvlib.analyses.accreditation.uses import uses_table
from vvlib.analyses.intended_use import exclusions
from vvlib.analyses.prediction.points_of_use import findings_at_points
from vvlib.analyses.requirement import status_findings
from vvlib.analyses.trail.grounds import said
from vvlib.analyses.versions.views import version_findings
from vvlib.reading.model import Program
from vvlib.report.documents.parts import (
    Document,
    Form,
    draft_notice,
    facts,
    on_paper,
    signatures,
    to_complete,
)
from vvlib.spec.keys.factors import Factor
from vvlib.verdict.judgement import judge

NAME, TITLE, MOST_PAGES = "accreditation_letter", "Accreditation Letter", 2
_LONGEST_LIST, _MOST_LEVELS = 40, 12
_LIMITS_A_STEP = 4
"""A letter that is too long gives up its next steps sooner than its limits."""
_CHOICES = {
    "Accredit.": "The simulation may be used for the whole of the intended use.",
    "Accredit with limitations.": "It may be used only within this letter's limits, and any below.",
    "Refuse.": "It may not be used for the intended use.",
}


def _left_out(n: int, noun: str, section: int, *, binding: bool = False) -> Block | None:
    text = f"for {count(n, f'more {noun}')}: see section {section} of the Accreditation Report."
    if binding:
        return (
            Finding(f"{text} All are part of it.", "bad", "This letter has no room") if n else None
        )
    return Text(f"This letter has no room {text}") if n else None


def _range(factor: Factor) -> str:
    if factor.levels:
        levels = listing(map(factor.shown, factor.levels), "or", most=_MOST_LEVELS)
        return f"{levels} {factor.unit or ''}".rstrip()
    return f"{number(factor.span[0], digits=6)} to {number(factor.span[1], factor.unit, digits=6)}"


def _use(program: Program) -> Blocks:
    spec = program.spec
    ranges = listing(f"{spec.label(n)} ({_range(f)})" for n, f in spec.operational.items())
    left_out = "".join(f" It leaves out where {place}." for place in exclusions(program))
    return Blocks(
        Text(spec.intended_use) if spec.intended_use else to_complete("intended_use"),
        Text(f"{ranges}.{left_out} Nothing beyond is judged.", "Scope:") if ranges else None,
    )


def _limits(program: Program, most: int) -> Blocks:
    judgement = judge(program)
    uses = [s for s in rulings(judgement) if not s.forbids]
    limits = [*(s for s in rulings(judgement) if s.forbids), *limitations(judgement)]
    kept = (s for s in judgement.statements if s in (*uses[:most], *limits[:most]))
    return Blocks(
        banner(program, judgement),
        (said(program, judgement, statement) for statement in kept),
        remarks(program),
        _left_out(len(limits[most:]), "limitation", 5, binding=True),
        _left_out(len(uses[most:]), "permitted use", 5),
    )


def _known_limits(program: Program, most: int) -> Blocks:
    """The analyst's own, which no comparison shows."""
    items: list[Block] = []
    stated = prose(program.records.prose.get("limitations", ""), "Limitations.")
    for block in stated:
        each = isinstance(block, Bullets) and [replace(block, items=[i]) for i in block.items]
        items += each or [block]
    return Blocks(
        Text("", "The simulation's known limitations:") if items else None,
        items[:most] if items[most:] else stated,
        _left_out(len(items[most:]), "stated limitation", 3, binding=True),
    )


def _basis(program: Program, most: int) -> Blocks:
    table = uses_table(program)
    if len(table.rows) == 1:
        # Its places are in the statements above.
        tolerance, shown = table.rows[0][3:5]
        text = f"{tolerance}. Shown within: {shown[0].lower()}{shown[1:]}. {table.caption}"
        return Blocks(Text(text, "Tolerance:"), risk_of_error(program))
    # Those that may be used everywhere are the first to go, since one sentence tells of them.
    usable = [r.recommendation == Recommendation.USABLE for r in judge(program).responses.values()]
    order = sorted(range(len(usable)), key=usable.__getitem__)
    plain = sum(usable[i] for i in order[most:])
    rows = [table.rows[i] for i in sorted(order[:most])]
    return Blocks(
        replace(table, rows=rows) if rows else Text(table.caption),
        Text(f"{count(plain, 'more response')} may be used everywhere.") if plain else None,
        _left_out(len(order[most:]) - plain, "response", 5),
        risk_of_error(program),
    )


def _further_evidence(program: Program) -> Note:
    warnings = judge(program).warnings
    held = ["The map of conditions", "the evidence"]
    held += [f"{count(len(warnings), 'warning')} about the analysis"] * bool(warnings)
    return Note(f"{listing(held)} are in section 4 of the Accreditation Report.")


def _steps(program: Program, most: int) -> Blocks:
    steps = next_steps(program)
    if judge(program).recommendation in (Recommendation.USABLE, Recommendation.WITH_LIMITATIONS):
        # The last is to put this letter before the authority.
        steps = steps[:-1]
    return Blocks(
        Heading("What to do next", 1) if steps else None,
        Bullets(steps[:most], numbered=True) if steps else None,
        _left_out(len(steps[most:]), "step", 5),
    )


def _requirements(program: Program, most: int) -> Blocks:
    said = Blocks(status_findings(program), findings_at_points(program))
    # A letter that is too long keeps what is not met.
    findings = sorted((b for b in said if isinstance(b, Finding)), key=lambda b: b.tone != "bad")
    return Blocks(
        Heading("The system itself: a separate question", 1) if findings else None,
        findings[:most],
        _left_out(len(findings[most:]), "finding", 5),
    )


def _question(program: Program) -> Text:
    """The page that is signed says what for, since it may hold nothing else."""
    recommendation = RECOMMENDATIONS[judge(program).recommendation]
    warned = f", with {count(len(program.alerts), 'alert')}" * bool(program.alerts)
    return Text(
        f"For “{program.spec.name}”, the recommendation above is “{recommendation}”{warned}. "
        "Mark one box."
    )


def _blocks(program: Program, most: int) -> list[Block]:
    """No list has more than `most` entries, and each says what it leaves out."""
    return on_paper(
        alert_findings(program.alerts),
        Heading("Intended use", 1),
        _use(program),
        Heading("Recommendation and limits", 1),
        _limits(program, most),
        _known_limits(program, most),
        Heading("Evidence and risk", 1),
        _basis(program, most),
        version_findings(program),
        _further_evidence(program),
        _steps(program, max(1, most // _LIMITS_A_STEP)),
        _requirements(program, most),
        Heading("Decision of the accreditation authority", 1),
        _question(program),
        (Text(meaning, f"☐ {choice}") for choice, meaning in _CHOICES.items()),
        Form(["Further limitations, or reasons"], [[""]]),
        signatures("Accreditation authority"),
    )


def letter(program: Program, fingerprint: str, length: Callable[[Document], float]) -> Document:
    """The fullest whose `length` is two pages at most; or, if none is so short, the whole."""
    front = on_paper(facts(program, fingerprint), draft_notice(program))
    whole = Document(NAME, TITLE, front, _blocks(program, sys.maxsize))
    shorter = (
        replace(whole, blocks=_blocks(program, most)) for most in range(_LONGEST_LIST, -1, -1)
    )
    return next((one for one in chain([whole], shorter) if length(one) <= MOST_PAGES), whole)
