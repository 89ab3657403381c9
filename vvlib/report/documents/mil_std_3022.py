"""The four documents of MIL-STD-3022, to the outlines in the guidebook's Table 2-1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from vvlib._base.blocks import Block, Blocks, Bullets, Finding, Heading, Parts, Table, Text
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.links import Linked
from vvlib._base.blocks.prose import prose
from vvlib._base.memo import Skipped
from vvlib._base.phrases import RECOMMENDATIONS, clause, count, percent, sentence
from vvlib.analyses.accreditation.decision import (
    alert_findings,
    answers,
    by_response,
    evidence_table,
    validity_map,
    warnings_view,
)
from vvlib.analyses.accreditation.doubts import three_risks, uncertainties
from vvlib.analyses.accreditation.readiness import ACTIVITIES, CHECKLIST, matrix, traces_of
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.coverage import coverage_of, what_was_run
from vvlib.analyses.intended_use import CRITERIA, FACTORS, RESPONSES, exclusions, simulation_name
from vvlib.analyses.multiples import small_multiples
from vvlib.analyses.referents import REFERENTS, labelled_condition
from vvlib.analyses.risks.next_trials import NEXT_TRIALS
from vvlib.analyses.risks.risk import risk_findings, risk_of
from vvlib.analyses.rows import ROWS
from vvlib.analyses.steps import STEPS
from vvlib.analyses.trail.addresses import address
from vvlib.analyses.validation_level import AUTHORITIES, VALIDATION_LEVEL
from vvlib.analyses.verdicts import condition_table, estimates_chart, verdict_finding
from vvlib.reading.model import Program
from vvlib.report.documents.parts import (
    Document,
    draft_notice,
    facts,
    intended_use,
    on_paper,
    signatures,
    to_complete,
)
from vvlib.report.pages.attachments import copied
from vvlib.report.withholding import withheld_notice
from vvlib.verdict.activities import register
from vvlib.verdict.judgement import judge

_REFERENCES = [
    "MIL-STD-3022, Documentation of Verification, Validation, and Accreditation (VV&A) for Models "
    "and Simulations.",
    "Department of Defense, Modeling and Simulation for Test and Evaluation Guidebook, 2025.",
    "Wojton and others, Handbook on Statistical Design & Analysis Techniques for Modeling & "
    "Simulation Validation, Institute for Defense Analyses, 2019.",
]
_MOST_INPUTS = 200
_NEW_PAGE = ("Executive Summary", "Appendix A M&S Description")
_ACRONYMS = {
    "M&S": "Modeling and simulation",
    "V&V": "Verification and validation",
    "VV&A": "Verification, validation and accreditation",
    "RMS": "Root mean square",
}
_GLOSSARY = {
    "Condition": "One combination of the levels and bands of the judged factors.",
    "Difference": "Simulated less live. A ratio is simulated over live.",
    "Tolerance": "The largest difference that the intended use can bear.",
    "Within": "The difference is shown to be inside the tolerance.",
    "Outside": "The difference is shown to be beyond the tolerance.",
    "Inconclusive": "The data show the difference neither inside nor beyond the tolerance.",
    "Untested": "No live result counts there, so using the simulation is extrapolation.",
    "Referent": "The data that stand for reality.",
    "Verification": "Checking that the simulation does what its design says.",
    "Validation": "Measuring how well the simulation represents reality for the intended use.",
    "Accreditation": "An authority's decision that the simulation is acceptable for a stated use.",
}


def _sub(title: str, *parts: Parts) -> Blocks:
    return Blocks(Heading(title, 2), *parts)


def _referents(program: Program) -> Table:
    rows = [[r.name, str(r.authority), AUTHORITIES[r.authority - 1]] for r in program.spec.referent]
    return Table(
        ["Referent", "Authority", "Meaning"], rows, "What the simulation is compared with."
    )


def _attachments(program: Program) -> Table | None:
    rows = [
        [
            file.activity,
            Linked(file.path, address(program, file=file.path))
            if file.path
            else f"{file.name} (not copied: ask the analyst)",
            file.sha256[:16],
        ]
        for file in copied(program)[0]
    ]
    columns = ["Activity", "File in the report's folder", "SHA-256, first 16 digits"]
    return Table(columns, rows, "Attachments.") if rows else None


class _Package:
    """The sections. Those that several documents share are made once, figures included."""

    def __init__(self, program: Program) -> None:
        self.program, self.spec, self.judgement = program, program.spec, judge(program)
        self.alerts = alert_findings(program.alerts)
        self.simulation = simulation_name(program)
        self.traces = traces_of(program)
        self.risks = {name: risk_of(program, name) for name in self.spec.responses}

    def words(self, key: str) -> Block:
        text = self.program.records.prose.get(key)
        return (
            prose(text, sentence(key.replace("_", " ")))
            if text
            else to_complete(f"documents.{key}")
        )

    def opening(self, purpose: str, *parts: Parts) -> dict[str, Parts]:
        use = intended_use(self.program)
        needs = Table(
            ["Id", "Requirement"],
            [[n.id, n.text] for n in self.spec.requirements],
            "Requirements on the simulation.",
        )
        return {
            "Executive Summary": Blocks(
                Text(f"This {purpose} {self.simulation}."), use, self.alerts, *parts
            ),
            "1 Problem Statement": Blocks(self.words("problem_statement"), use),
            "2 M&S Requirements and Acceptability Criteria": Blocks(
                needs if needs.rows else to_complete("requirements"),
                CRITERIA.blocks(self.program),
                FACTORS.blocks(self.program),
                Text(
                    "Left out of the intended use: where "
                    f"{'; and where '.join(exclusions(self.program))}."
                )
                if self.spec.exclude
                else None,
            ),
        }

    def context(self, *, results: bool) -> dict[str, Parts]:
        stated = self.judgement.limitations if results else []
        return {
            "3 M&S Assumptions, Capabilities, Limitations & Risks/Impacts": Blocks(
                _sub("Assumptions", self.words("assumptions")),
                _sub("Capabilities", self.words("capabilities")),
                _sub(
                    "Limitations",
                    self.words("limitations"),
                    [Text("The comparison with live results adds these:"), Bullets(stated)]
                    if stated
                    else None,
                ),
                _sub(
                    "Risks and impacts",
                    self.words("risks"),
                    three_risks(self.program, self.risks),
                    uncertainties(self.program, self.judgement) if results else None,
                ),
            )
        }

    def closing(self, activity: str, *, results: bool) -> dict[str, Parts]:
        sections: dict[str, Parts] = {"6 Key Participants": self.words("participants")}
        if results:
            sections[f"7 Actual {activity} Resources Expended"] = self.words("resources_expended")
            sections[f"8 {activity} Lessons Learned"] = self.words("lessons")
        else:
            sections[f"7 Planned {activity} Resources"] = self.words("resources")
        basis = _referents(self.program) if self.spec.referent else to_complete("referent")
        return sections | {
            "Appendix A M&S Description": Blocks(
                Text(f"{self.simulation}.", "Simulation:"),
                self.words("model_description"),
                _sub("Place in the model hierarchy", self.words("hierarchy")),
                _sub("Outputs", RESPONSES.blocks(self.program)),
            ),
            "Appendix B M&S Requirements Traceability Matrix": matrix(
                self.program, self.traces, planned=not results
            ),
            "Appendix C Basis of Comparison": Blocks(
                basis,
                what_was_run({n: coverage_of(self.program, n) for n in self.spec.responses})
                if results
                else None,
            ),
            "Appendix D References": Blocks(
                self.words("references"), Text("The methods follow:"), Bullets(_REFERENCES)
            ),
            "Appendix E Acronyms": Table(
                ["Acronym", "Meaning"], sorted(_ACRONYMS.items()), "Acronyms."
            ),
            "Appendix F Glossary": Table(["Term", "Meaning"], sorted(_GLOSSARY.items()), "Terms."),
            f"Appendix G {activity} Programmatics": self.words("programmatics"),
            "Appendix H Distribution List": self.words("distribution"),
        }

    @cached_property
    def rule(self) -> Blocks:
        return Blocks(
            Text(
                "The intended use is cut into "
                f"{count(len(self.program.conditions), 'condition')}. In each, the difference "
                "between simulated and live results is tested at "
                f"{percent(self.spec.confidence)} confidence. A condition is "
                "within only when the data show the difference to be inside the tolerance; "
                "finding no difference is not enough."
            ),
            Table(
                ["Recommendation", "When"],
                list(
                    zip(
                        RECOMMENDATIONS.values(),
                        (
                            "Every condition is within, and no other criterion is shown to fail.",
                            "Some condition is within. The limitations say where, and why not "
                            "elsewhere.",
                            "No condition is within, and some are outside.",
                            "No condition is within and none is outside, or no named point of use "
                            "is tested.",
                        ),
                        strict=True,
                    )
                ),
                "How the recommendation follows from the verdicts.",
            ),
        )

    @cached_property
    def sizing(self) -> Blocks:
        parts: list[Block] = []
        for name, risk in self.risks.items():
            label = self.spec.label(name)
            if risk.layout is None:
                text = f"The trials for {label} cannot be sized: {clause(risk.reason or '')}."
                parts.append(Finding(text, "open"))
            else:
                heading = Heading(label) if len(self.risks) > 1 else None
                parts.append(Blocks(heading, risk_findings(self.program, name, risk)))
        return Blocks(parts)

    @cached_property
    def planned_activities(self) -> Block:
        rows = [[e.name, e.kind, e.purpose, e.date or "–"] for e in register(self.program)]
        return (
            Table(["Activity", "Kind", "Purpose", "Date"], rows, "V&V activities.")
            if rows
            else to_complete("activities")
        )

    @cached_property
    def decision(self) -> Blocks:
        return answers(self.program)

    @cached_property
    def validity_map(self) -> Blocks:
        return validity_map(self.program, self.judgement)

    @cached_property
    def comparisons(self) -> Blocks:
        results = self.judgement.responses
        charts = {name: estimates_chart(self.program, name, results[name]) for name in results}
        figures, own = small_multiples(self.program, charts, every=True)
        parts: list[Parts] = [figures]
        for name, result in results.items():
            parts += [
                Heading(self.spec.label(name)),
                own[name],
                verdict_finding(self.program, name, result),
                condition_table(self.program, name, result),
            ]
        return Blocks(parts)

    @cached_property
    def activities(self) -> Blocks:
        if not self.spec.activities:
            return Blocks(to_complete("activities"))
        return Blocks(ACTIVITIES.blocks(self.program), _attachments(self.program))

    def advised_designs(self) -> Iterator[Block]:
        for block in ADVICE.blocks(self.program):
            yield replace(block, caption="Advised designs.") if isinstance(block, Table) else block

    def analyses(self) -> Iterator[Blocks]:
        """Each section that the steps list as reported, where it applies."""
        for section in (s for step in STEPS for s in step.sections if s.reported):
            if (blocks := section.blocks(self.program)).idle is None:
                yield _sub(section.title, blocks)

    def further_testing(self) -> Blocks:
        proposal = NEXT_TRIALS.compute(self.program)
        if isinstance(proposal, Skipped):
            return NEXT_TRIALS.blocks(self.program)
        rows = [
            [labelled_condition(self.program, c["factors"]), str(c["trials"])]
            for c in proposal.conditions
        ]
        return Blocks(
            Table(["Condition", "Trials"], rows, "Live trials to add."),
            (b for b in NEXT_TRIALS.blocks(self.program) if not isinstance(b, Chart)),
        )

    def accreditation_plan(self) -> dict[str, Parts]:
        return {
            **self.opening("plan sets out how a decision will be reached on accrediting"),
            **self.context(results=False),
            "4 Accreditation Methodology": Blocks(
                _sub("Basis of the recommendation", self.rule),
                _sub("Evidence required", self.sizing, self.planned_activities),
            ),
            "5 Accreditation Issues": self.words("issues"),
            **self.closing("Accreditation", results=False),
        }

    def vv_plan(self) -> dict[str, Parts]:
        return {
            **self.opening("plan sets out the verification and validation of"),
            **self.context(results=False),
            "4 V&V Methodology": Blocks(
                _sub("Planned activities", self.planned_activities),
                _sub(
                    "Design of the trials and runs",
                    self.advised_designs(),
                    self.sizing,
                ),
                _sub("Comparison with live results", self.rule),
            ),
            "5 V&V Issues": self.words("issues"),
            **self.closing("V&V", results=False),
            "Appendix I Accreditation Plan": _companion("Accreditation Plan"),
        }

    def vv_report(self) -> dict[str, Parts]:
        program = self.program
        inputs = [[name, digest[:16]] for name, digest in program.files.public_hashes().items()]
        caption = "The inputs."
        if len(inputs) > _MOST_INPUTS:
            caption = f"The first {_MOST_INPUTS} of {len(inputs):,} inputs. The manifest has all."
        hashes = Table(["File", "SHA-256, first 16 digits"], inputs[:_MOST_INPUTS], caption)
        return {
            **self.opening("report gives the verification and validation of", self.decision),
            **self.context(results=True),
            "4 V&V Task Analysis": Blocks(
                _sub("Register of activities", self.activities),
                _sub(
                    "Comparison with live results",
                    list(self.rule)[:1],
                    self.validity_map,
                    self.comparisons,
                ),
                self.analyses(),
            ),
            "5 V&V Recommendations": Blocks(
                self.alerts, self.decision, _sub("Further testing", self.further_testing())
            ),
            **self.closing("V&V", results=True),
            "Appendix I V&V Plan": _companion("V&V Plan"),
            "Appendix J Test Information": Blocks(ROWS.blocks(program), hashes if inputs else None),
        }

    def accreditation_report(self) -> dict[str, Parts]:
        program, judgement = self.program, self.judgement
        return {
            **self.opening("report recommends whether to accredit", self.decision),
            **self.context(results=True),
            "4 Accreditation Assessment": Blocks(
                _sub(
                    "Results against the criteria",
                    list(self.rule)[:1],
                    self.validity_map,
                    by_response(program, judgement),
                    evidence_table(program, judgement),
                ),
                _sub("Each condition", self.comparisons),
                _sub(REFERENTS.title, REFERENTS.blocks(program))
                if len(self.spec.referent) > 1
                else None,
                _sub(
                    "Register of activities",
                    (b for b in self.activities if not isinstance(b, Chart)),
                ),
                _sub(VALIDATION_LEVEL.title, VALIDATION_LEVEL.blocks(program))
                if self.spec.referent
                else None,
                _sub("Completeness", CHECKLIST.blocks(program)),
                _sub("Warnings", warnings_view(self.program, judgement)),
            ),
            "5 Accreditation Recommendations": Blocks(
                self.alerts,
                self.decision,
                Text(
                    "This is a recommendation. Only the authority's signature on the Accreditation "
                    "Letter accredits the simulation."
                ),
            ),
            **self.closing("Accreditation", results=True),
            "Appendix I Accreditation Plan": _companion("Accreditation Plan"),
            "Appendix J V&V Report": _companion("V&V Report"),
        }


def _companion(title: str) -> Text:
    return Text(f"The {title} is a separate document of this package, with the same fingerprint.")


TITLES = {
    "accreditation_plan": "Accreditation Plan",
    "vv_plan": "V&V Plan",
    "vv_report": "V&V Report",
    "accreditation_report": "Accreditation Report",
}


def documents(program: Program, fingerprint: str = "") -> Iterator[Document]:
    package = _Package(program)
    for name, title in TITLES.items():
        approver = "Accreditation authority" if name.startswith("accreditation") else "Approved by"
        front = on_paper(
            facts(program, fingerprint),
            draft_notice(program),
            withheld_notice(program),
            signatures("Prepared by", "Reviewed by", approver),
        )
        sections = getattr(package, name)().items()
        blocks = on_paper((Heading(text, 1, text in _NEW_PAGE), parts) for text, parts in sections)
        yield Document(name, title, front, blocks)
