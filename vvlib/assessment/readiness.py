"""What is done and what is missing, and the trace from each requirement to its verdict."""

from __future__ import annotations

from dataclasses import dataclass

from vvlib.assessment.activities import register
from vvlib.assessment.judgement import judge
from vvlib.assessment.risk import AIM, risk_of
from vvlib.phrases import count, listing
from vvlib.program.keys.accreditation import Need, Sections
from vvlib.program.loading import Program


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
class Step:
    step: str
    done: bool
    note: str


def steps(program: Program) -> list[Step]:
    """The handbook's nine. The last is a person's decision, so the product never ticks it."""
    spec, judgement = program.spec, judge(program)
    risks = [risk_of(program, name) for name in spec.responses]
    chances = [risk.usable_if_perfect for risk in risks if risk.usable_if_perfect is not None]
    sized = "The scatter is unknown; state `scatter` or add sim runs."
    if len(chances) == len(risks):
        sized = (
            f"The trials are {'enough' if min(chances) >= AIM else 'too few'} for an 80% chance "
            "of accrediting a perfect simulation."
        )
    checks = [entry.outcome for entry in register(program) if entry.purpose == "verification"]
    verdicts = [condition.verdict for condition in judgement.conditions]
    open_ = len(verdicts) - verdicts.count("within") - verdicts.count("outside")
    found = [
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
            judgement.recommendation == "usable",
            f"{verdicts.count('within')} of {len(verdicts)} conditions are within; the history "
            "page follows the versions.",
        ),
        (
            "Verify the final simulation",
            set(checks) == {"passed"},
            f"{checks.count('passed')} of "
            f"{count(len(checks), 'verification activity', 'verification activities')} passed."
            if checks
            else "No verification is in `activities`.",
        ),
        ("Compare it with live data", not open_, f"{count(open_, 'condition')} still open."),
        ("Decide on its acceptability", False, "Awaits the accreditation authority's signature."),
    ]
    return [Step(step=step, done=done, note=note) for step, done, note in found]


@dataclass(frozen=True, kw_only=True)
class Trace:
    requirement: str
    response: str | None = None
    activity: str | None = None
    evidence: str
    verdict: str
    limitations: tuple[str, ...] = ()


def traceability(program: Program) -> list[Trace]:
    """A response that no requirement names is traced to the intended use itself."""
    spec, judgement = program.spec, judge(program)
    entries = {entry.name: entry for entry in register(program)}
    loose = [
        name
        for name in spec.responses
        if not any(name in need.responses for need in spec.requirements)
    ]
    general = [
        Need(id="Intended use", text=spec.intended_use or "not stated", responses=tuple(loose))
    ] * bool(loose)
    rows = []
    for need in [*spec.requirements, *general]:
        label = f"{need.id}: {need.text}"
        for name in need.responses:
            result = judgement.responses[name]
            tally = listing(f"{n} {verdict}" for verdict, n in result.counts.items())
            said = [
                s
                for s in judgement.statements
                if s.response == name or (s.verdict == "untested" and result.counts["untested"])
            ]
            evidence = (
                f"{count(result.n_live, 'live result')} against {count(result.n_sim, 'sim run')}. "
                f"Conditions: {tally}."
            )
            rows.append(
                Trace(
                    requirement=label,
                    response=name,
                    evidence=evidence,
                    verdict=result.recommendation,
                    limitations=tuple(map(str, said)),
                )
            )
        for name in need.activities:
            rows.append(
                Trace(
                    requirement=label,
                    activity=name,
                    evidence=entries[name].finding or "See the register.",
                    verdict=entries[name].outcome,
                )
            )
        if not need.responses and not need.activities:
            rows.append(Trace(requirement=label, evidence="None is named.", verdict="untested"))
    return rows
