import json
import re

import docx
import openpyxl
import pytest
from notebook_helpers import own_notebook, parsed, words
from word_helpers import assert_true_contents, needs_office, rendered

SHARED = [
    "Executive Summary",
    "1 Problem Statement",
    "2 M&S Requirements and Acceptability Criteria",
]
SHARED += ["3 M&S Assumptions, Capabilities, Limitations & Risks/Impacts"]
OUTLINES = {
    "accreditation_plan": (
        "4 Accreditation Methodology",
        "5 Accreditation Issues",
        "6 Key Participants",
        "7 Planned Accreditation Resources",
        "ABCDEFGH",
    ),
    "vv_plan": (
        "4 V&V Methodology",
        "5 V&V Issues",
        "6 Key Participants",
        "7 Planned V&V Resources",
        "ABCDEFGHI",
    ),
    "vv_report": (
        "4 V&V Task Analysis",
        "5 V&V Recommendations",
        "6 Key Participants",
        "7 Actual V&V Resources Expended",
        "8 V&V Lessons Learned",
        "ABCDEFGHIJ",
    ),
    "accreditation_report": (
        "4 Accreditation Assessment",
        "5 Accreditation Recommendations",
        "6 Key Participants",
        "7 Actual Accreditation Resources Expended",
        "8 Accreditation Lessons Learned",
        "ABCDEFGHIJ",
    ),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_documents_follow_the_outline_and_the_results(winch_reports, name):
    file = winch_reports[1] / "documents" / f"{name}.docx"
    document, (*sections, letters) = docx.Document(file), OUTLINES[name]
    headings = [p.text for p in document.paragraphs if p.style.name == "Heading 1"]
    assert headings[: -len(letters)] == [*SHARED, *sections]
    assert "".join(heading.split()[1] for heading in headings[-len(letters) :]) == letters
    assert [cell.text for cell in document.tables[0].rows[-1].cells[1:]] == ["", "", ""]
    assert "SYNTHETIC EXAMPLE" in [p.text for p in document.sections[0].header.paragraphs]
    assert "To be completed" not in words(file)
    assert_true_contents(file)
    results = json.loads((winch_reports[1] / "results.json").read_text())
    level = results["responses"]["recovery_time"]["validation_level"]
    figures = [
        "Usable with limitations",
        *results["limitations"],
        f"{level['fidelity']:.2f} ({level['fidelity_ceiling']:.2f})",
    ]
    shown = [figure in words(file) for figure in figures]
    assert all(shown) if name.endswith("report") else not any(shown[1:])


@pytest.mark.parametrize("name", [*OUTLINES, "accreditation_letter"])
def test_a_complete_package_is_no_draft_and_has_no_marks_of_a_screen(winch_reports, name):
    file = winch_reports[1] / "documents" / f"{name}.docx"
    document = docx.Document(file)
    assert "DRAFT" not in document.sections[0].header.part.element.xml
    assert "DRAFT" not in file.with_suffix(".html").read_text(encoding="utf-8")
    assert not re.search("`|vv design|Draft", words(file))
    assert "updateFields" not in document.settings.element.xml


@pytest.mark.parametrize("name", ["vv_report", "accreditation_report"])
def test_reports_hold_the_register_and_name_the_attachments(winch_reports, name):
    tables = docx.Document(winch_reports[1] / "documents" / f"{name}.docx").tables
    rows = [[cell.text for cell in row.cells] for table in tables for row in table.rows]
    assert ["Code inspection", "static verification", "2026-02-03", "passed"] in [
        row[:4] for row in rows
    ]
    listed = {row[1] for row in rows if row[1:2] and row[1].startswith("attachments/")}
    held = {f"attachments/{file.name}" for file in (winch_reports[1] / "attachments").iterdir()}
    assert "attachments/inspection.md" in listed
    assert held == {name + end for name in listed for end in ("", ".marking.txt")}


def test_the_letter_has_all_that_the_authority_needs_and_decides_nothing(winch_reports):
    report = winch_reports[1]
    file = report / "documents" / "accreditation_letter.docx"
    results, manifest = (
        json.loads((report / f"{name}.json").read_text()) for name in ("results", "manifest")
    )
    needed = [
        "Predict how long a helicopter hoist takes",
        "Usable with limitations",
        *results["uses"],
        *results["limitations"],
        "Night lifts are not represented.",
        "±10 s",
        "24 live results",
        "The risk that this is wrong.",
        *results["next_steps"][:-1],
        "The system does not meet its requirement",
        manifest["fingerprint"],
    ]
    page = parsed(file.with_suffix(".html").read_text(encoding="utf-8")).main.get_text()
    document = docx.Document(file)
    for text in (page, "\n".join(p.text for p in document.paragraphs)):
        assert [phrase for phrase in needed if phrase not in text] == []
        assert re.findall(r"☐ ([^.]+)", text) == ["Accredit", "Accredit with limitations", "Refuse"]
        assert "no room" not in text and results["next_steps"][-1] not in text
    assert [cell.text for cell in document.tables[-1].rows[-1].cells[1:]] == ["", "", ""]


@needs_office
def test_the_rendered_letter_has_two_pages_at_most(winch_reports, tmp_path):
    [pages] = rendered([winch_reports[1] / "documents" / "accreditation_letter.docx"], tmp_path)
    assert len(pages) <= 2


def test_a_bare_program_gets_every_document_with_its_gaps_and_a_template(vv, tiny, tmp_path):
    template = docx.Document()
    template.sections[0].header.paragraphs[0].text = "House style"
    template.styles["Heading 1"].font.name = "Georgia"
    template.styles["Caption"].delete()
    template.save(tiny / "house.docx")
    (tiny / "program.yaml").write_text(
        "responses: {y: {tolerance: 1}}\ndocuments: {template: house.docx}"
    )
    own_notebook(tiny)
    assert (
        vv("run", tiny, "--notebooks", "--out", tmp_path / "out", "--require", "usable").exit_code
        == 3
    )
    assert "documents.problem_statement" in vv("check", tiny).stdout
    sheet = openpyxl.load_workbook(tmp_path / "out" / "tiny" / "documents" / "traceability.xlsx")
    assert any("Draft" in (cell.value or "") for cell in sheet.active["A"])
    for name in [*OUTLINES, "accreditation_letter"]:
        document = docx.Document(file := tmp_path / "out" / "tiny" / "documents" / f"{name}.docx")
        assert "To be completed" in words(file) and "the problem statement" in words(file)
        assert document.sections[0].header.paragraphs[-1].text.startswith("DRAFT")
        page = parsed(file.with_suffix(".html").read_text(encoding="utf-8"))
        assert "DRAFT" in page.find(class_="marking").text
        assert "the problem statement" in page.main.text
        assert (
            document.sections[0].header.paragraphs[0].text,
            document.styles["Heading 1"].font.name,
        ) == ("House style", "Georgia")
