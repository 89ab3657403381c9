"""What is done, and what is missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from vvlib._base.blocks import Finding, Table
from vvlib._base.phrases import count, listing
from vvlib._base.states import Recommendation, Verdict
from vvlib.analyses.risks.risk import AIM, risk_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program
from vvlib.spec.keys.accreditation import Sections
from vvlib.verdict.activities import Outcome, register
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.results import Judgement

_GAP_NAMES = {
    "intended_use": "the intended use",
    "referent": "the referent",
    "activities": "V&V activities",
    "problem_statement": "the problem statement",
    "model_description": "the model's description",
    "hierarchy": "its place among other models",
    "limitations": "known limitations",
    "resources": "planned resources",
    "lessons": "lessons learned",
    "distribution": "the distribution list",
}


def gap_name(key: str) -> str:
    section = key.removeprefix("documents.")
    return _GAP_NAMES.get(section, section.replace("_", " "))


def gaps(program: Program) -> list[str]:
    """The keys whose absence leaves a section of the documents to be completed."""
    spec = program.spec
    missing = [
        key
        for key in ("intended_use", "requirements", "referent", "activities")
        if not getattr(spec, key)
    ]
    return missing + [
        f"documents.{key}" for key in Sections.model_fields if key not in program.records.prose
    ]


@dataclass(frozen=True, kw_only=True)
class HandbookStep:
    step: str
    done: bool
    note: str


def _iterated(judgement: Judgement) -> str:
    verdicts = [condition.verdict for condition in judgement.conditions]
    if judgement.recommendation == Recommendation.USABLE:
        return "This version is usable throughout."
    if set(verdicts) == {Verdict.WITHIN}:
        return "Every condition is within, but limitations remain."
    within = verdicts.count(Verdict.WITHIN)
    return f"This version is good enough in {within:,} of {count(len(verdicts), 'condition')}."


def handbook_steps(program: Program) -> list[HandbookStep]:
    """The handbook's nine. The last is a person's decision, so the product never ticks it."""
    spec, judgement = program.spec, judge(program)
    risks = [risk_of(program, name) for name in spec.responses]
    chances = [risk.usable_if_perfect for risk in risks if risk.usable_if_perfect is not None]
    reasons = (risk.reason for risk in risks if risk.usable_if_perfect is None)
    sized = next(reasons, None) or "The trials cannot be sized."
    if len(chances) == len(risks):
        sized = (
            f"The trials are {'enough' if min(chances) >= AIM else 'too few'} for an 80% chance "
            "of accrediting a perfect simulation."
        )
    checks = [entry.outcome for entry in register(program) if entry.purpose == "verification"]
    verdicts = [condition.verdict for condition in judgement.conditions]
    open_ = len(verdicts) - verdicts.count(Verdict.WITHIN) - verdicts.count(Verdict.OUTSIDE)
    states = [
        (
            "State the intended use",
            bool(spec.intended_use),
            "Stated." if spec.intended_use else "Add `intended_use`.",
        ),
        ("Identify the responses", True, f"{count(len(spec.responses), 'response')}."),
        ("Determine the factors", bool(spec.factors), f"{count(len(spec.factors), 'factor')}."),
        ("Set the acceptability criteria", True, "Every response has one."),
        ("Estimate the data needed", len(chances) == len(risks), sized),
        (
            "Iterate model, test, model",
            judgement.recommendation == Recommendation.USABLE,
            _iterated(judgement),
        ),
        (
            "Verify the final simulation",
            set(checks) == {Outcome.PASSED},
            f"{checks.count(Outcome.PASSED)} of "
            f"{count(len(checks), 'verification activity', 'verification activities')} passed."
            if checks
            else "No verification is in `activities`.",
        ),
        (
            "Compare it with live data",
            not open_,
            f"The verdict is still open in {open_:,} of {count(len(verdicts), 'condition')}."
            if open_
            else "Every condition is settled.",
        ),
        ("Decide on its acceptability", False, "Awaits the authority's signature on the letter."),
    ]
    return [HandbookStep(step=step, done=done, note=note) for step, done, note in states]


def checklist(steps: Sequence[HandbookStep]) -> Table:
    rows = [
        [f"{i}. {s.step}", "done" if s.done else "not yet", s.note] for i, s in enumerate(steps, 1)
    ]
    return Table(["Step", "State", "Note"], rows, "The handbook's nine steps.")


def to_be_completed(gaps: Sequence[str]) -> Finding:
    if not gaps:
        return Finding("Every section of the documents has its words.", "good")
    lead = "The documents are marked as drafts until these are completed:"
    return Finding(f"{listing(map(gap_name, gaps))}.", "open", lead)


CHECKLIST = Section(
    title="The nine steps",
    key="steps",
    analyse=handbook_steps,
    show=lambda _, steps: checklist(steps),
    tabulate=lambda _, steps: records(steps),
)
GAPS = Section(
    title="To be completed",
    key="to_be_completed",
    analyse=gaps,
    show=lambda _, keys: to_be_completed(keys),
    tabulate=lambda _, keys: pd.DataFrame({"key": list(keys)}),
)
