"""Blocks as a Word document, with real styles, a table of contents and numbered captions."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from vvlib import sheets
from vvlib.blocks import TONES, Banner, Block, Bullets, Finding, Heading, Note, Table, Text
from vvlib.blocks.chart import Chart
from vvlib.phrases import MARKS
from vvlib.program.word_template import opened
from vvlib.report.mil_std_3022 import Document
from vvlib.report.pages import Frame
from vvlib.states import Verdict

_TONES = {
    "plain": ("3B6EA5", "EEF3F9"),
    "good": ("1B7A4B", "E6F4EC"),
    "bad": ("B3261E", "FBE9E7"),
    "open": ("A86A00", "FDF3DC"),
    "untested": ("667080", "F0F1F3"),
}
# Each style's size in points, whether it is bold, and the space before and after it.
_STYLES = {
    "Normal": (10.5, False, 0, 6),
    "Title": (26, True, 110, 8),
    "Subtitle": (16, False, 0, 30),
    "Heading 1": (14, True, 18, 6),
    "Heading 2": (12, True, 12, 4),
    "Heading 3": (10.5, True, 10, 3),
    "TOC Heading": (14, True, 0, 8),
    "toc 1": (10.5, False, 3, 0),
    "toc 2": (9.5, False, 0, 0),
    "Caption": (9, False, 6, 6),
    "List Bullet": (10.5, False, 0, 3),
    "Table Text": (8.5, False, 2, 2),
}
_TWIPS = 635


def _run(text: str, look: str = "") -> str:
    return (
        f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">'
        f"{escape(sheets.xml_safe(text))}</w:t></w:r>"
    )


def _mark(kind: str) -> str:
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def _field(code: str, shown: str | None, look: str = "") -> str:
    """With nothing `shown`, the field is left open for the caller to end."""
    start = (
        f'{_mark("begin")}<w:r><w:rPr>{look}</w:rPr><w:instrText xml:space="preserve"> {code} '
        f"</w:instrText></w:r>{_mark('separate')}"
    )
    return start if shown is None else start + _run(shown, look) + _mark("end")


def _shade(tone: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{_TONES[tone][1]}"/>'


class _Writer:
    def __init__(self, template: bytes | None) -> None:
        self.file = opened(template) if template else docx.Document()
        section = self.file.sections[-1]
        if not template:
            section.left_margin = section.right_margin = Inches(1)
        page = (
            (section.page_width or Inches(8.5))
            - (section.left_margin or 0)
            - (section.right_margin or 0)
        )
        self.width, self.numbers = page // _TWIPS, {"Figure": 0, "Table": 0, "heading": 0}
        self.styles = {name: self._style(name, restyle=not template) for name in _STYLES}
        self.bulleted = self.file.styles["List Bullet"].element.xpath(".//w:numPr")
        for element in list(self.file.element.body)[:-1]:
            self.file.element.body.remove(element)

    def _style(self, name: str, *, restyle: bool) -> str:
        """A template's own styles stand; those that it lacks are added."""
        styles, new = self.file.styles, name not in self.file.styles
        style: Any = (
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != "Table Text")
            if new
            else styles[name]
        )
        if new or restyle:
            size, bold, before, after = _STYLES[name]
            layout, font = style.paragraph_format, style.font
            font.size, font.bold, font.italic = Pt(size), bold, False
            layout.space_before, layout.space_after, layout.line_spacing = (
                Pt(before),
                Pt(after),
                1.08,
            )
            font.color.rgb = RGBColor.from_string(
                "1D2F47" if bold else "59626F" if name in ("Caption", "Subtitle") else "1D2430"
            )
            if restyle:
                for themed in style.element.xpath(".//w:rFonts"):
                    themed.getparent().remove(themed)
                font.name = "Arial"
            if new and name.startswith("Heading"):
                layout.keep_with_next = True
                style.element.get_or_add_pPr().append(
                    _xml(f'<w:outlineLvl w:val="{int(name[-1]) - 1}"/>')
                )
        return escape(style.style_id)

    def paragraph(self, runs: str, style: str = "Normal", look: str = "") -> str:
        return f'<w:p><w:pPr><w:pStyle w:val="{self.styles[style]}"/>{look}</w:pPr>{runs}</w:p>'

    def add(self, xml: str) -> Any:
        self.file.element.body[-1].addprevious(element := _xml(xml))
        return element

    def caption(self, kind: str, text: str) -> None:
        self.numbers[kind] += 1
        runs = (
            _run(f"{kind} ")
            + _field(f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]))
            + _run(f". {text}")
        )
        self.add(self.paragraph(runs, "Caption", "<w:keepNext/>" * (kind == "Table")))

    def contents(self, headings: Sequence[Heading]) -> None:
        self.add(self.paragraph(_run("Contents"), "TOC Heading", "<w:pageBreakBefore/>"))
        tabs = f'<w:tabs><w:tab w:val="right" w:pos="{self.width}"/></w:tabs>'
        for i, heading in enumerate(headings):
            if heading.level < 3:
                page = _field(f"PAGEREF _Toc{i} \\h", "")
                link = (
                    f'<w:hyperlink w:anchor="_Toc{i}">{_run(heading.text)}<w:r><w:tab/></w:r>'
                    f"{page}</w:hyperlink>"
                )
                opening = _field('TOC \\o "1-2" \\h \\z', None) * (i == 0)
                self.add(
                    self.paragraph(
                        opening + link,
                        f"toc {heading.level}",
                        tabs + '<w:ind w:left="280"/>' * (heading.level - 1),
                    )
                )
        self.add(self.paragraph(_mark("end")))

    def write(self, block: Block) -> None:
        if isinstance(block, Heading):
            i, self.numbers["heading"] = self.numbers["heading"], self.numbers["heading"] + 1
            runs = (
                f'<w:bookmarkStart w:id="{i}" w:name="_Toc{i}"/>{_run(block.text)}<w:bookmarkEnd '
                f'w:id="{i}"/>'
            )
            look = "<w:pageBreakBefore/>" * block.new_page
            self.add(self.paragraph(runs, f"Heading {block.level}", look))
        elif isinstance(block, Chart):
            picture = self.file.part.new_pic_inline(
                io.BytesIO(block.png()), min(self.width * _TWIPS, Inches(0.87 * block.size[0]))
            )
            picture.docPr.set("descr", sheets.xml_safe(block.caption))
            self.add(self.paragraph("<w:r/>", look="<w:keepNext/>"))[-1].add_drawing(picture)
            self.caption("Figure", block.caption)
        elif isinstance(block, Table):
            self.caption("Table", block.caption)
            self.table(block)
        else:
            for xml in self.words(block):
                self.add(xml)

    def words(self, block: Block) -> Iterator[str]:
        if isinstance(block, Bullets):
            yield from (
                self.paragraph(_run("• " * (not self.bulleted) + item), "List Bullet")
                for item in block.items
            )
        elif isinstance(block, Note):
            yield self.paragraph(_run(block.text, "<w:i/>"))
        elif isinstance(block, Text):
            yield self.paragraph(
                _run(f"{block.lead} " * bool(block.lead), "<w:b/>") + _run(block.text)
            )
        else:
            assert isinstance(block, Finding | Banner)
            edge = _TONES[block.tone][0]
            if isinstance(block, Banner):
                lead = (
                    _run(block.title, f'<w:b/><w:color w:val="{edge}"/><w:sz w:val="30"/>')
                    + "<w:r><w:br/></w:r>"
                )
            else:
                lead = _run(f"{block.lead} " * bool(block.lead), "<w:b/>")
            border = (
                f'<w:pBdr><w:left w:val="single" w:sz="24" w:space="6" w:color="{edge}"/></w:pBdr>'
            )
            yield self.paragraph(
                lead + _run(block.text),
                look=f'<w:keepLines/>{border}{_shade(block.tone)}<w:ind w:left="160"/>',
            )

    def table(self, table: Table, height: int = 0) -> None:
        columns = list(zip(table.columns, *table.rows, strict=True))
        # A column is as wide as its longest word, plus a share of the rest by its amount of text.
        least = [
            190
            + 88
            * min(
                max(
                    len(word) + 2 * isinstance(cell, Verdict)
                    for cell in c
                    for word in [*cell.split(), "...."]
                ),
                24,
            )
            for c in columns
        ]
        bulk = [1 if height else min(max(map(len, c[1:] or c)), 120) for c in columns]
        spare = max(self.width - sum(least), 0)
        sizes = [a + spare * b / max(sum(bulk), 1) for a, b in zip(least, bulk, strict=True)]
        widths = [int(size * self.width / sum(sizes)) for size in sizes]

        def cell(text: str, width: int, head: bool, keep: bool) -> str:
            verdict = isinstance(text, Verdict)
            shade = _shade("untested" if head else TONES[text]) if head or verdict else ""
            words = _run(f"{MARKS[text]}\u00a0{text}" if verdict else text, "<w:b/>" * head)
            return (
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{shade}</w:tcPr>'
                f"{self.paragraph(words, 'Table Text', '<w:keepNext/>' * keep)}</w:tc>"
            )

        def row(i: int, cells: Sequence[str]) -> str:
            look = "<w:tblHeader/>" if i == 0 else f'<w:trHeight w:val="{height}"/>' * bool(height)
            keep = i == 0 or i < len(table.rows) <= 4
            return (
                f"<w:tr><w:trPr><w:cantSplit/>{look}</w:trPr>"
                + "".join(cell(t, w, i == 0, keep) for t, w in zip(cells, widths, strict=True))
                + "</w:tr>"
            )

        sides = ("top", "left", "bottom", "right", "insideH", "insideV")
        borders = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="C5CBD4"/>' for side in sides)
        margins = "".join(f'<w:{side} w:w="80" w:type="dxa"/>' for side in ("left", "right"))
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        self.add(
            f'<w:tbl><w:tblPr><w:tblW w:w="{self.width}" w:type="dxa"/><w:tblBorders>'
            f"{borders}</w:tblBorders>"
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>"
            + "".join(row(i, cells) for i, cells in enumerate([table.columns, *table.rows]))
            + "</w:tbl>"
        )
        self.add(self.paragraph("", "Table Text"))

    def margins(self, title: str, frame: Frame) -> None:
        section, small, centre = (
            self.file.sections[-1],
            '<w:sz w:val="16"/>',
            '<w:spacing w:after="0"/><w:jc w:val="center"/>',
        )
        marking = (
            [self.paragraph(_run(frame.marking, "<w:b/>"), look=centre)] if frame.marking else []
        )
        stamp = _run(f"{title} · Fingerprint {frame.fingerprint} · Page ", small) + _field(
            "PAGE", "1", small
        )
        kinds = ["", *["first_page_"] * section.different_first_page_header_footer]
        kinds += ["even_page_"] * self.file.settings.odd_and_even_pages_header_footer
        for kind in kinds:
            for part, lines in (
                ("header", marking),
                ("footer", [self.paragraph(stamp, look=centre), *marking]),
            ):
                for line in lines:
                    getattr(section, kind + part).paragraphs[0]._p.getparent().append(_xml(line))


def _xml(text: str) -> Any:
    return parse_xml(f"<w:body {nsdecls('w')}>{text}</w:body>")[0]


def to_word(
    document: Document, front: Sequence[Block], frame: Frame, template: bytes | None
) -> bytes:
    writer = _Writer(template)
    writer.add(writer.paragraph(_run(document.title), "Title"))
    writer.add(writer.paragraph(_run(frame.program), "Subtitle"))
    for block in front:
        if isinstance(block, Table):
            writer.add(writer.paragraph("", look='<w:spacing w:after="900"/>'))
            writer.table(block, height=700)
        else:
            writer.write(block)
    writer.contents([block for block in document.blocks if isinstance(block, Heading)])
    for block in document.blocks:
        writer.write(block)
    writer.margins(document.title, frame)
    # Page numbers depend on the reader's fonts, so Word is asked to fill them in on opening.
    settings = writer.file.settings.element
    later = settings.xpath("w:hdrShapeDefaults | w:footnotePr | w:endnotePr | w:compat")
    if later and not settings.xpath("w:updateFields"):
        later[0].addprevious(_xml('<w:updateFields w:val="true"/>'))
    about = writer.file.core_properties
    about.title = sheets.xml_safe(f"{document.title}: {frame.program}")[:255]
    about.author = about.last_modified_by = about.comments = ""
    stream = io.BytesIO()
    writer.file.save(stream)
    return sheets.timeless(stream.getvalue())
