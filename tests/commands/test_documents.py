import json

import docx
import pytest
from notebook_helpers import own_notebook, words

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
    assert "TOC" in document.element.xml and "To be completed" not in words(file)
    results = json.loads((winch_reports[1] / "results.json").read_text())
    response = results["responses"]["recovery_time"]
    figures = [
        "Usable with limitations",
        *results["limitations"],
        f"{response['validation_level']['score']:.1f} of a possible",
    ]
    shown = [figure in words(file) for figure in figures]
    assert all(shown) if name.endswith("report") else not any(shown[1:])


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
    for name in OUTLINES:
        document = docx.Document(file := tmp_path / "out" / "tiny" / "documents" / f"{name}.docx")
        assert "To be completed" in words(file)
        assert (
            document.sections[0].header.paragraphs[0].text,
            document.styles["Heading 1"].font.name,
        ) == ("House style", "Georgia")
