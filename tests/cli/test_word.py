"""Word files: templates, contents, tables, and a letter that has too much to say."""

import io
import re
from dataclasses import replace

import docx
import pytest
from docx.enum.section import WD_SECTION
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt
from helpers import keys, rng, sides, write_program
from word_helpers import HAS_OFFICE, assert_true_contents, needs_office, rendered

import vvlib
from vvlib._base.blocks import Bullets, Finding, Heading, Table, Text
from vvlib._base.blocks.chart import Chart
from vvlib.report.documents.letter import letter
from vvlib.report.documents.mil_std_3022 import documents
from vvlib.report.documents.parts import Document, on_paper
from vvlib.report.documents.word import WordFile
from vvlib.report.pages.layout import Frame
from vvlib.study import program_of

FRAME = Frame("A program", "0123abcd", {}, "OUR MARKING")
WORDS = [
    "the",
    "simulation",
    "is",
    "Within",
    "WIDE",
    "tolerance,",
    "−12.5%",
    "of",
    "1,200",
    "inconclusive",
    "résumé",
    "a",
]
HEADS = ["Response", "Independent", "Inconclusive", "Untested", "Within", "Outside", "Spread"]
HEADS += ["Replicates", "Correlation", "Disagreement"]


def with_cover():
    """Its header is defined in the cover's section, and its footer is only a content control."""
    template = docx.Document()
    cover = template.sections[0]
    cover.page_width, cover.page_height = Mm(210), Mm(297)
    cover.header.paragraphs[0].text = "House header"
    cover.header.add_paragraph("Its second line")
    control = "<w:sdtContent><w:p><w:r><w:t>House footer</w:t></w:r></w:p></w:sdtContent>"
    cover.footer.part.element[:] = [parse_xml(f"<w:sdt {nsdecls('w')}>{control}</w:sdt>")]
    template.add_paragraph("Text of the cover")
    template.add_section(WD_SECTION.ODD_PAGE).left_margin = Mm(25)
    template.sections[0].top_margin = Mm(60)
    normal = template.styles["Normal"]
    normal.font.name, normal.font.size = "DejaVu Sans", Pt(12)
    normal.paragraph_format.line_spacing = 1.5
    return template


def program_with(tmp_path, house=None, **stated):
    folder = write_program(tmp_path / "program", keys() | {"documents": stated})
    if house:
        house.save(folder / stated["template"])
    return program_of(vvlib.load(folder))


def written(program, *blocks):
    document = Document("name", "A title", [Text("On the cover")], on_paper(blocks))
    return WordFile(program, FRAME, document.title, letter=False).written(document)


def untidy_blocks():
    draw = rng()

    def text(most):
        return " ".join(draw.choice(WORDS, draw.integers(1, most)))

    yield Heading("All the columns", 1)
    yield Table(HEADS, [["1"] * len(HEADS)], "Narrow.")
    for i in range(12):
        yield Heading(f"Part {i}", 1 + i % 2)
        yield Text(text(1500 if i == 3 else 150), text(4))
        yield Finding(text(60), "bad", text(9))
        yield Bullets([text(40) for _ in range(4)], numbered=i % 2 == 0)
        rows = [[text(3), "x" * draw.integers(1, 90), text(40)] for _ in range(draw.integers(30))]
        yield Table(["One", "Two", "Three"], [*rows, ["", "", text(50) * 40 * (i == 5)]], text(20))


@needs_office
def test_untidy_documents_are_marked_on_any_paper_and_break_no_head_of_a_table(tmp_path):
    programs = {
        "letter": program_with(tmp_path / "1"),
        "a4": program_with(tmp_path / "2", paper="a4"),
        "template": program_with(tmp_path / "3", with_cover(), template="house.docx"),
    }
    files = [tmp_path / f"{name}.docx" for name in programs]
    for file, program in zip(files, programs.values(), strict=True):
        file.write_bytes(written(program, *untidy_blocks()))
    assert round(docx.Document(files[1]).sections[0].page_width.mm) == 210
    for file, pages in zip(files, rendered(files, tmp_path), strict=True):
        assert_true_contents(file)
        assert all(page.count("OUR MARKING") == 2 and "DRAFT" in page for page in pages)
        assert set(HEADS) <= set(pages[2].split())
        assert sum("One Two Three" in " ".join(page.split()) for page in pages) > 12


def test_text_longer_than_a_page_loses_nothing(tmp_path):
    long = " ".join(f"word{i}" for i in range(3000))
    file = written(program_with(tmp_path), Text(long, "Lead:"), Table(["A"], [[long]], "Tall."))
    text = "".join(docx.Document(io.BytesIO(file)).element.body.xpath(".//w:t/text()"))
    assert re.findall(r"word\d+", text) == 2 * long.split()


def test_a_template_with_a_cover_keeps_its_header_and_gains_the_marking(tmp_path):
    program = program_with(tmp_path, with_cover(), template="house.docx")
    report = docx.Document(io.BytesIO(written(program, Heading("One", 1))))
    assert [round(section.top_margin.mm) for section in report.sections] == [60, 25]
    assert "Text of the cover" not in report.element.xml
    short = WordFile(program, FRAME, "", letter=True).written(Document("", "A letter", [], []))
    for section in (*report.sections, *docx.Document(io.BytesIO(short)).sections):
        head, foot = (
            m.part.element.xpath(".//w:t/text()") for m in (section.header, section.footer)
        )
        assert head[:3] == ["House header", "Its second line", "OUR MARKING"]
        assert foot[0] == "House footer" and foot.count("OUR MARKING") == 1


def test_steps_are_numbered_and_only_the_analysts_backticks_stay(tmp_path):
    steps = Bullets(["State the `resolution`.", "Mend `my <b>model`."], numbered=True)
    report = docx.Document(io.BytesIO(written(program_with(tmp_path), steps)))
    assert [p.text for p in report.paragraphs[-2:]] == [
        "1.\tState the “resolution”.",
        "2.\tMend `my <b>model`.",
    ]


def test_plans_show_alerts_too(tmp_path):
    for document in documents(replace(program_with(tmp_path), alerts=("It was widened.",))):
        assert Finding("It was widened.", "bad", "Alert.") in document.blocks[:5]


@pytest.mark.parametrize("failed", [3, 70])
def test_a_letter_with_too_many_limitations_counts_those_that_it_leaves_out(failed, tmp_path):
    live, sim = sides()
    checks = [{"name": f"Check {i}", "kind": "static", "outcome": "failed"} for i in range(failed)]
    study = vvlib.load(keys() | {"activities": checks}, live=live, sim=sim)
    program, limitations = program_of(study), study.judge().to_dict()["limitations"]
    word = WordFile(program, FRAME, "Letter", letter=True)
    document = letter(replace(program, alerts=("It was widened.",)), FRAME.fingerprint, word.length)
    assert word.length(document) <= 2
    (file := tmp_path / "letter.docx").write_bytes(word.written(document))
    assert not HAS_OFFICE or len(rendered([file], tmp_path)[0]) <= 2
    text = "\n".join(p.text for p in docx.Document(file).paragraphs)
    left_out = [int(n) for n in re.findall(r"no room for (\d+) more limitation", text)]
    assert bool(left_out) == (failed > 3) and "Alert. It was widened." in text
    assert sum(one in text for one in limitations) + sum(left_out) == len(limitations) >= failed


@pytest.mark.parametrize(("label", "has_svg"), [("Δp in °C", False), ("\U00020bb7\u0f40", True)])
def test_a_figure_whose_letters_no_font_has_is_left_to_word_to_draw(tmp_path, label, has_svg):
    chart = Chart({"only": lambda ax: ax.set_title(label).axes}, "A caption", (2, 1))
    document = docx.Document(io.BytesIO(written(program_with(tmp_path), chart)))
    ids = document.element.xpath("//*[local-name() = 'svgBlip']/@r:embed")
    drawn = [document.part.related_parts[one].blob.decode() for one in ids]
    assert [label in svg for svg in drawn] == ([True] if has_svg else [])
