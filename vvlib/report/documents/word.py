"""A document as a Word file, with real styles, numbered captions and a contents field.

The word processor breaks the pages, and fills their numbers into the contents.
"""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from docx.image.image import Image
from docx.opc.constants import RELATIONSHIP_TYPE as RT
from docx.opc.part import Part
from docx.shared import Pt

from vvlib._base import figures, sheets
from vvlib._base.blocks import TONES, Banner, Block, Bullets, Finding, Heading, Note, Table, Text
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import MARKS
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.report.documents import word_xml as xml
from vvlib.report.documents.parts import Document, Form, draft_mark
from vvlib.report.documents.stationery import LEADING, Stationery
from vvlib.report.pages.layout import Frame

_TONES = {
    "plain": ("2D5F96", "EEF3F9"),
    "good": ("17693F", "E6F4EC"),
    "bad": ("A11E17", "FBE9E7"),
    "open": ("855400", "FDF3DC"),
    "untested": ("59626F", "F0F1F3"),
}
_KEEP, _NEW_PAGE = "<w:keepNext/>", "<w:pageBreakBefore/>"
# Lengths in points.
_LIST_INDENT, _FINDING_INDENT, _CELL_MARGIN = 18, 8, 4
_BANNER_SIZE, _BANNER_LINE, _SMALLEST_TYPE = 15, 21, 6.5
_WRITING_HEIGHT, _AFTER_TABLE = 30, 8
_POINTS_AN_INCH = 63
"""Figures are drawn for a screen, and printed a little smaller."""
_TALLEST_FIGURE = 0.75
"""As a share of the page."""
_PROSE_EMS, _HEAD_EMS = 0.48, 0.6
"""The usual width of a character in a sentence, and an ample one in a table's bold head."""
_LONGEST_WORD, _LONG_ROW = 24, 600
"""In characters. A longer word may be broken, and a longer row may run on to the next page."""


def _shade(tone: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{_TONES[tone][1]}"/>'


def _leads_to(block: Block, after: Block | None) -> bool:
    return isinstance(after, Finding if isinstance(block, Chart | Note) else Bullets)


def _cell_text(cell: str) -> str:
    return f"{MARKS[cell]}\u00a0{cell}" if isinstance(cell, Verdict) else cell.strip()


def _table_opening(widths: Sequence[float]) -> str:
    sides = ("top", "left", "bottom", "right", "insideH", "insideV")
    borders = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="AAB2BE"/>' for side in sides)
    margins = "".join(
        f'<w:{side} w:w="{xml.twips(_CELL_MARGIN)}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid = "".join(f'<w:gridCol w:w="{xml.twips(width)}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(map(xml.twips, widths))}" w:type="dxa"/>'
        f'<w:jc w:val="center"/><w:tblBorders>{borders}</w:tblBorders>'
        '<w:tblLayout w:type="autofit"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
    )


def _column_widths(table: Table, room: float, size: float) -> tuple[list[float], float]:
    """With the size of type, which is made smaller sooner than a word is broken."""
    if isinstance(table, Form):
        return [room / len(table.columns)] * len(table.columns), size
    columns = [
        list(map(_cell_text, cells)) for cells in zip(table.columns, *table.rows, strict=True)
    ]
    words = [
        min(max(map(len, " ".join(cells).split(" "))) or 1, _LONGEST_WORD) * _HEAD_EMS
        for cells in columns
    ]
    room -= 2 * _CELL_MARGIN * len(columns)
    size = min(size, max(math.floor(2 * room / sum(words)) / 2, _SMALLEST_TYPE))
    spare = room - size * sum(words)
    # What is left goes to the columns that have the most to say.
    shares = [max(map(len, cells)) + 1 for cells in columns] if spare > 0 else words
    return [
        size * word + spare * share / sum(shares) + 2 * _CELL_MARGIN
        for word, share in zip(words, shares, strict=True)
    ], size


class WordFile:
    """One document's file. A letter has no title page, no contents and no numbered captions."""

    def __init__(self, program: Program, frame: Frame, title: str, *, letter: bool) -> None:
        self.paper, self.frame, self.letter = Stationery(program, letter=letter), frame, letter
        small, red = xml.size(8), f'<w:color w:val="{_TONES["bad"][0]}"/>'
        marking = [xml.run(frame.marking, xml.BOLD + xml.size(9.5))] if frame.marking else []
        draft = draft_mark(program)
        stamp = xml.run(f"{title} · Fingerprint {frame.fingerprint} · Page ", small)
        stamp += xml.field("PAGE", "1", small)
        self.paper.mark(
            [*marking, *([xml.run(draft, xml.BOLD + red + xml.size(9))] if draft else [])],
            [stamp, *marking],
        )
        self.width, self.height = self.paper.room()
        self._numbers: Counter[str] = Counter()
        self._headings: list[Heading] = []

    def length(self, document: Document) -> float:
        """About how many pages a letter takes, by its number of characters."""
        size = self.paper.sizes["Normal"]

        def lines(text: str, width: float = self.width - _LIST_INDENT) -> float:
            """With the space that follows a paragraph."""
            return max(1, math.ceil(len(text) * _PROSE_EMS * size / width)) + 0.35

        def taken(block: Block) -> float:
            if isinstance(block, Bullets):
                return sum(map(lines, block.items))
            if isinstance(block, Form):
                return 2 + 2.6 * len(block.rows)
            if isinstance(block, Table):
                widths, rows = _column_widths(block, self.width, size)[0], block.rows
                cells = (max(map(lines, row, widths)) for row in (block.columns, *rows))
                return lines(block.caption) + sum(cells)
            if isinstance(block, Text | Finding):
                return lines(f"{block.lead} {block.text}")
            assert isinstance(block, Heading | Banner | Note)
            return lines(block.text) + (1.8 if isinstance(block, Banner) else 0.6)

        title = 5
        total = title + sum(map(taken, (*document.front, *document.blocks)))
        return total * LEADING * size / self.height

    def written(self, document: Document) -> bytes:
        opening = [
            self._paragraph(xml.run(document.title), "Title"),
            self._paragraph(xml.run(self.frame.program), "Subtitle"),
            *self._elements(document.front),
        ]
        body = self._elements(document.blocks)
        end, cover_end = self.paper.file.element.body[-1], self.paper.cover_end
        if not self.letter:
            contents = list(self._contents())
            for first in (*body[:1], *(contents[:1] if cover_end is None else ())):
                first.pPr.pageBreakBefore_val = True
            body = [*contents, *body]
        for element in opening:
            (end if cover_end is None else cover_end).addprevious(element)
        for element in body:
            end.addprevious(element)
        about = self.paper.file.core_properties
        about.title = sheets.xml_safe(f"{document.title}: {self.frame.program}")[:255]
        about.author = about.last_modified_by = about.comments = ""
        stream = io.BytesIO()
        self.paper.file.save(stream)
        return sheets.timeless(stream.getvalue())

    def _paragraph(
        self, runs: str, style: str = "Normal", look: str = "", *, keep: bool = False
    ) -> Any:
        """With `keep`, it stays on the page of what follows it."""
        return xml.element(
            xml.paragraph(runs, self.paper.ids[style], (_KEEP if keep else "") + look)
        )

    def _elements(self, blocks: Sequence[Block]) -> list[Any]:
        """A section that leads to a form stays on its page."""
        form = next((i for i, block in enumerate(blocks) if isinstance(block, Form)), 0)
        start = max((i for i in range(form) if isinstance(blocks[i], Heading)), default=0)
        return [
            element
            for i, (block, after) in enumerate(zip(blocks, [*blocks[1:], None], strict=False))
            for element in self._block(block, keep=start <= i < form or _leads_to(block, after))
        ]

    def _block(self, block: Block, *, keep: bool) -> Iterable[Any]:
        if isinstance(block, Heading):
            return [self._heading(block)]
        if isinstance(block, Chart):
            return self._figure(block, keep=keep)
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Bullets):
            return self._list(block)
        if isinstance(block, Note):
            return [self._paragraph(xml.run(block.text, "<w:i/>"), keep=keep)]
        if isinstance(block, Text):
            return [self._paragraph(_led(block.lead, block.text), keep=keep)]
        assert isinstance(block, Finding | Banner)
        return self._finding(block)

    def _heading(self, heading: Heading) -> Any:
        i = len(self._headings)
        self._headings.append(heading)
        runs = (
            f'<w:bookmarkStart w:id="{i}" w:name="_Toc{i}"/>{xml.run(heading.text)}'
            f'<w:bookmarkEnd w:id="{i}"/>'
        )
        look = _NEW_PAGE if heading.new_page else ""
        return self._paragraph(runs, f"Heading {heading.level}", look, keep=True)

    def _contents(self) -> Iterator[Any]:
        """Until the field is updated, it lists the headings as links, with no page numbers."""
        yield self._paragraph(xml.run("Contents"), "TOC Heading", keep=True)
        start = xml.field('TOC \\o "1-2" \\h \\z', None, stale=True)
        for i, heading in enumerate(self._headings):
            if heading.level < 3:
                link = f'<w:hyperlink w:anchor="_Toc{i}">{xml.run(heading.text)}</w:hyperlink>'
                yield self._paragraph(start + link, f"toc {heading.level}")
                start = ""
        yield self._paragraph(start + xml.field_mark("end"), look=xml.spacing(1))

    def _caption(self, kind: str, text: str, *, keep: bool) -> Any:
        self._numbers[kind] += 1
        runs = xml.run(text)
        if not self.letter:
            sequence = xml.field(f"SEQ {kind} \\* ARABIC", str(self._numbers[kind]))
            runs = xml.run(f"{kind} ") + sequence + xml.run(f". {text}")
        return self._paragraph(runs, "Caption", keep=keep)

    def _figure(self, chart: Chart, *, keep: bool) -> Iterator[Any]:
        image = Image.from_blob(chart.png())
        # Long names make a figure taller than its stated size.
        tallest = _TALLEST_FIGURE * self.height * image.px_width / image.px_height
        width = min(self.width, _POINTS_AN_INCH * chart.size[0], tallest)
        picture = self.paper.file.part.new_pic_inline(io.BytesIO(chart.png()), Pt(width))
        # Nothing is in the file yet, so python-docx would give every picture the same id.
        picture.docPr.id = 10_000 + self._numbers["Figure"]
        if not figures.has_glyphs(chart.svg().decode()):
            self._add_svg(picture, chart.svg())
        picture.docPr.set("descr", sheets.xml_safe(chart.caption))
        look = (
            '<w:spacing w:before="80" w:after="0" w:line="240" w:lineRule="auto"/>'
            '<w:ind w:left="0" w:right="0" w:firstLine="0"/>'
        )
        paragraph = self._paragraph("<w:r/>", look=look, keep=True)
        paragraph[-1].add_drawing(picture)
        yield paragraph
        yield self._caption("Figure", chart.caption, keep=keep)

    def _add_svg(self, picture: Any, svg: bytes) -> None:
        """Word draws it in the PNG's place, with the reader's own fonts."""
        main = self.paper.file.part
        name = main.package.next_partname("/word/media/figure%d.svg")
        image = main.relate_to(Part(name, "image/svg+xml", svg, main.package), RT.IMAGE)
        picture.xpath(".//a:blip")[0].append(xml.svg_extension(image))

    def _list(self, bullets: Bullets) -> Iterator[Any]:
        hanging = f'<w:ind w:left="{xml.twips(_LIST_INDENT)}" w:hanging="360"/>'
        for number, item in enumerate(bullets.items, 1):
            runs = xml.run(item)
            if bullets.numbered or not self.paper.bulleted:
                runs = xml.run(f"{number}." if bullets.numbered else "•") + xml.TAB + runs
            yield self._paragraph(runs, "Normal" if bullets.numbered else "List Bullet", hanging)

    def _finding(self, block: Finding | Banner) -> Iterator[Any]:
        edge = _TONES[block.tone][0]
        panel = f'<w:pBdr><w:left w:val="single" w:sz="24" w:space="5" w:color="{edge}"/></w:pBdr>'
        panel += _shade(block.tone)
        indent = f'<w:ind w:left="{xml.twips(_FINDING_INDENT)}" w:firstLine="0"/>'
        if isinstance(block, Banner):
            font = f'{xml.BOLD}<w:color w:val="{edge}"/>{xml.size(_BANNER_SIZE)}'
            look = panel + xml.spacing(_BANNER_LINE) + indent
            yield self._paragraph(xml.run(block.title, font), look=look, keep=True)
        lead = block.lead if isinstance(block, Finding) else ""
        yield self._paragraph(_led(lead, block.text), look=panel + indent)

    def _table(self, table: Table) -> Iterator[Any]:
        form = isinstance(table, Form)
        widths, size = _column_widths(table, self.width, self.paper.sizes["Table Text"])

        def row(cells: Sequence[str], *, head: bool = False) -> str:
            look = "<w:cantSplit/>" if max(map(len, cells)) <= _LONG_ROW else ""
            font, written = xml.size(size), ""
            if head:
                look, font = look + "<w:tblHeader/>", xml.BOLD + font
            elif form:
                look += f'<w:trHeight w:val="{xml.twips(_WRITING_HEIGHT)}"/>'
            for cell, width in zip(cells, widths, strict=True):
                tone = "untested" if head else TONES[cell] if isinstance(cell, Verdict) else None
                runs = xml.BREAK.join(xml.run(line, font) for line in _cell_text(cell).splitlines())
                style, keep = self.paper.ids["Table Text"], _KEEP if head or form else ""
                text = xml.paragraph(runs, style, keep)
                written += (
                    f'<w:tc><w:tcPr><w:tcW w:w="{xml.twips(width)}" w:type="dxa"/>'
                    f"{_shade(tone) if tone else ''}</w:tcPr>{text}</w:tc>"
                )
            return f"<w:tr><w:trPr>{look}</w:trPr>{written}</w:tr>"

        if form:
            yield self._paragraph("", look=xml.spacing(_AFTER_TABLE), keep=True)
        else:
            yield self._caption("Table", table.caption, keep=True)
        rows = row(table.columns, head=True) + "".join(map(row, table.rows))
        yield xml.element(f"{_table_opening(widths)}{rows}</w:tbl>")
        yield self._paragraph("", look=xml.spacing(_AFTER_TABLE), keep=form and self.letter)


def _led(lead: str, text: str) -> str:
    return (xml.run(f"{lead} ", xml.BOLD) if lead else "") + xml.run(text)
