"""A document as a Word file, with real styles, numbered captions and contents.

A word processor fills in page numbers only if its reader agrees. So the pages are broken here,
each a little short of full, and the contents give the pages that result.
"""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from docx.shared import Pt

from vvlib._base import sheets
from vvlib._base.blocks import TONES, Banner, Block, Bullets, Finding, Heading, Note, Table, Text
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import MARKS
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.report import word_xml as xml
from vvlib.report.document_parts import Document, Form, draft_mark
from vvlib.report.pages import Frame
from vvlib.report.stationery import Area, Stationery
from vvlib.report.typesetting import Box, Type, column_widths, paginate

_TONES = {
    "plain": ("2D5F96", "EEF3F9"),
    "good": ("17693F", "E6F4EC"),
    "bad": ("A11E17", "FBE9E7"),
    "open": ("855400", "FDF3DC"),
    "untested": ("59626F", "F0F1F3"),
}
_KEEP = "<w:keepNext/>"
# Lengths in points.
_LIST_INDENT, _FINDING_INDENT, _CELL_MARGIN, _RULE = 18, 8, 4, 0.75
_BANNER_SIZE, _BANNER_LINE, _SMALLEST_TYPE = 15, 21, 6.5
_WRITING_HEIGHT, _AFTER_TABLE = 30, 8
_POINTS_AN_INCH = 63
"""Figures are drawn for a screen, and printed a little smaller."""
_TALLEST_TEXT, _TALLEST_FIGURE, _WIDEST_WORD = 0.6, 0.78, 0.3
"""As shares of the page."""
_FEW_ROWS = 6


@dataclass(frozen=True, eq=False)
class _Grid:
    """What each page's part of a table begins with."""

    opening: str
    continued: str


@dataclass(frozen=True, kw_only=True)
class _Piece(Box):
    """A paragraph, or a row of `grid`."""

    xml: str
    grid: _Grid | None = None
    picture: Any = None
    heading: Heading | None = None


def _shade(tone: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{_TONES[tone][1]}"/>'


def _leads_to(block: Block, after: Block | None) -> bool:
    return isinstance(after, Finding if isinstance(block, Chart | Note) else Bullets)


def _cell_text(cell: str) -> str:
    return f"{MARKS[cell]}\u00a0{cell}" if isinstance(cell, Verdict) else cell.strip()


def _cell_lines(cell: str, kind: Type, width: float) -> list[str]:
    """A cell keeps its own line breaks."""
    entries = _cell_text(cell).splitlines(keepends=True) or [""]
    return [line for text in entries for line in kind.lines(text, width - 2 * _CELL_MARGIN - 1)]


class _Setter:
    """Turns blocks into pieces of known height."""

    def __init__(self, paper: Stationery, area: Area, *, numbered: bool) -> None:
        self.paper, self.area, self.numbered = paper, area, numbered
        self.numbers: Counter[str] = Counter()

    def piece(
        self, runs: str, text: str, style: str, look: str = "", *, keep: bool = False
    ) -> _Piece:
        kind = self.paper.types[style]
        return _Piece(
            xml=xml.paragraph(runs, self.paper.ids[style], _KEEP * keep + look),
            height=kind.height(len(kind.lines(text, self.area.width))),
            keep=keep,
            new_page=kind.new_page,
        )

    def gap(self, height: float, *, keep: bool = False) -> _Piece:
        blank = self.piece("", "", "Normal", xml.spacing(height), keep=keep)
        return replace(blank, height=height)

    def _parts(self, kind: Type, lines: Sequence[str]) -> list[Sequence[str]]:
        """Text is cut between lines where it would not fit well on one page."""
        most = max(1, int(_TALLEST_TEXT * self.area.height / kind.line))
        return [lines[start : start + most] for start in range(0, len(lines), most)]

    def prose(
        self,
        text: str,
        lead: str = "",
        *,
        style: str = "Normal",
        look: str = "",
        font: str = "",
        indent: float = 0,
        marker: str = "",
        keep: bool = False,
    ) -> Iterator[_Piece]:
        kind, bold = self.paper.types[style], len(lead) + bool(lead)
        whole = xml.one_line(f"{lead} {text}" if lead else text)
        for lines in self._parts(kind, kind.lines(whole, self.area.width - indent, bold)):
            part = "".join(lines)
            runs = (xml.run(marker) + xml.TAB) * bool(marker)
            runs += xml.run(part[:bold], xml.BOLD) * bool(bold) + xml.run(part[bold:], font)
            piece = self.piece(runs, "", style, look, keep=keep)
            yield replace(piece, height=kind.height(len(lines)))
            bold, marker = max(bold - len(part), 0), ""

    def pieces(self, blocks: Sequence[Block]) -> list[_Piece]:
        """A section that leads to a form stays on its page."""
        form = next((i for i, b in enumerate(blocks) if isinstance(b, Form)), 0)
        start = max((i for i in range(form) if isinstance(blocks[i], Heading)), default=0)
        return [
            piece
            for i, (block, after) in enumerate(zip(blocks, [*blocks[1:], None], strict=False))
            for piece in self._block(block, keep=start <= i < form or _leads_to(block, after))
        ]

    def _block(self, block: Block, *, keep: bool) -> Iterable[_Piece]:
        if isinstance(block, Heading):
            return [self._heading(block)]
        if isinstance(block, Chart):
            return self._figure(block, keep=keep)
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Bullets):
            return self._list(block)
        if isinstance(block, Note):
            return self.prose(block.text, font="<w:i/>", keep=keep)
        if isinstance(block, Text):
            return self.prose(block.text, block.lead, keep=keep)
        assert isinstance(block, Finding | Banner)
        return self._finding(block)

    def _heading(self, heading: Heading) -> _Piece:
        i = self.numbers["heading"]
        self.numbers["heading"] += 1
        runs = (
            f'<w:bookmarkStart w:id="{i}" w:name="_Toc{i}"/>{xml.run(heading.text)}'
            f'<w:bookmarkEnd w:id="{i}"/>'
        )
        piece = self.piece(runs, heading.text, f"Heading {heading.level}", keep=True)
        return replace(piece, heading=heading, new_page=piece.new_page or heading.new_page)

    def _caption(self, kind: str, text: str, *, keep: bool) -> _Piece:
        self.numbers[kind] += 1
        number, runs = str(self.numbers[kind]), xml.run(text)
        if self.numbered:
            sequence = xml.field(f"SEQ {kind} \\* ARABIC", number)
            runs = xml.run(f"{kind} ") + sequence + xml.run(f". {text}")
        return self.piece(runs, f"{kind} {number}. {text}", "Caption", keep=keep)

    def _figure(self, chart: Chart, *, keep: bool) -> Iterator[_Piece]:
        width = min(
            self.area.width,
            _POINTS_AN_INCH * chart.size[0],
            _TALLEST_FIGURE * self.area.height * chart.size[0] / chart.size[1],
        )
        picture = self.paper.file.part.new_pic_inline(io.BytesIO(chart.png()), Pt(width))
        # Nothing is in the file yet, so python-docx would give every picture the same id.
        picture.docPr.id = 10_000 + self.numbers["Figure"]
        picture.docPr.set("descr", sheets.xml_safe(chart.caption))
        look = (
            '<w:spacing w:before="80" w:after="0" w:line="240" w:lineRule="auto"/>'
            '<w:ind w:left="0" w:right="0" w:firstLine="0"/>'
        )
        piece = self.piece("<w:r/>", "", "Normal", look, keep=True)
        yield replace(piece, picture=picture, height=picture.extent.cy.pt + 8)
        yield self._caption("Figure", chart.caption, keep=keep)

    def _list(self, bullets: Bullets) -> Iterator[_Piece]:
        own_marks = bullets.numbered or not self.paper.bulleted
        hanging = f'<w:ind w:left="{xml.twips(_LIST_INDENT)}" w:hanging="360"/>'
        for number, item in enumerate(bullets.items, 1):
            yield from self.prose(
                item,
                style="Normal" if bullets.numbered else "List Bullet",
                look=hanging,
                indent=_LIST_INDENT,
                marker=(f"{number}." if bullets.numbered else "•") * own_marks,
            )

    def _finding(self, block: Finding | Banner) -> Iterator[_Piece]:
        edge = _TONES[block.tone][0]
        panel = f'<w:pBdr><w:left w:val="single" w:sz="24" w:space="5" w:color="{edge}"/></w:pBdr>'
        panel += _shade(block.tone)
        indent = f'<w:ind w:left="{xml.twips(_FINDING_INDENT)}" w:firstLine="0"/>'
        if isinstance(block, Banner):
            font = f'{xml.BOLD}<w:color w:val="{edge}"/>{xml.size(_BANNER_SIZE)}'
            look = panel + xml.spacing(_BANNER_LINE) + indent
            title = self.piece(xml.run(block.title, font), "", "Normal", look, keep=True)
            yield replace(title, height=_BANNER_LINE)
        lead = block.lead if isinstance(block, Finding) else ""
        yield from self.prose(block.text, lead, look=panel + indent, indent=_FINDING_INDENT)

    def _columns(self, table: Table) -> tuple[Type, list[float]]:
        """The type is made smaller sooner than a word is broken."""
        kind, room = self.paper.types["Table Text"], self.area.width
        padding = 2 * _CELL_MARGIN + 2
        cells = [set(map(_cell_text, column)) for column in zip(*table.rows, strict=True)]
        words, most = [], []
        for head, column in zip(table.columns, cells or [{""}] * len(table.columns), strict=True):
            each = [kind.width(word) for cell in column for word in re.split("[ \n]", cell)]
            heads = [kind.width(word, bold=True) for word in head.split(" ")]
            words.append(min(max(each + heads), _WIDEST_WORD * room))
            most.append(max(words[-1], *map(kind.width, column)))
        fits = kind.size * (room - padding * len(words)) / max(sum(words), 1)
        size = min(kind.size, max(int(2 * fits) / 2, _SMALLEST_TYPE))
        least, most = ([w * size / kind.size + padding for w in ws] for ws in (words, most))
        if isinstance(table, Form):
            return kind, [room / len(words)] * len(words)
        return replace(kind, size=size), column_widths(least, most, room)

    def _rows(
        self, cells: Sequence[str], kind: Type, widths: Sequence[float], *, head: bool, form: bool
    ) -> Iterator[tuple[str, float]]:
        """One row and its height, or several if it is too tall for one."""
        kind = replace(kind, bold=kind.bold or head)
        font = xml.BOLD * head + xml.size(kind.size)
        look = "<w:tblHeader/>" * head
        look += f'<w:trHeight w:val="{xml.twips(_WRITING_HEIGHT)}"/>' * form
        wrapped = [
            self._parts(kind, _cell_lines(cell, kind, width))
            for cell, width in zip(cells, widths, strict=True)
        ]
        for i in range(max(map(len, wrapped))):
            parts, row = [each[i] if i < len(each) else [""] for each in wrapped], ""
            for cell, lines, width in zip(cells, parts, widths, strict=True):
                tone = "untested" if head else TONES[cell] if isinstance(cell, Verdict) else None
                runs = xml.BREAK.join(xml.run(text, font) for text in "".join(lines).splitlines())
                text = xml.paragraph(runs, self.paper.ids["Table Text"])
                row += (
                    f'<w:tc><w:tcPr><w:tcW w:w="{xml.twips(width)}" w:type="dxa"/>'
                    f"{_shade(tone) if tone else ''}</w:tcPr>{text}</w:tc>"
                )
            height = max(kind.height(max(map(len, parts))), _WRITING_HEIGHT * form) + _RULE
            yield f"<w:tr><w:trPr><w:cantSplit/>{look}</w:trPr>{row}</w:tr>", height

    def _table(self, table: Table) -> Iterator[_Piece]:
        form, (kind, widths) = isinstance(table, Form), self._columns(table)
        yield (
            self.gap(_AFTER_TABLE, keep=True)
            if form
            else self._caption("Table", table.caption, keep=True)
        )
        name = f"Table {self.numbers['Table']}" if self.numbered else "The table"
        continued = self.piece(xml.run(f"{name}, continued."), name, "Caption", keep=True)
        heads = list(self._rows(table.columns, kind, widths, head=True, form=False))
        head = sum(height for _, height in heads)
        grid = _Grid(_table_opening(widths) + "".join(row for row, _ in heads), continued.xml)
        yield _Piece(xml="", grid=grid, height=head, keep=True, carried=continued.height)
        rows = [
            r for row in table.rows for r in self._rows(row, kind, widths, head=False, form=form)
        ]
        short = len(rows) <= _FEW_ROWS and sum(h for _, h in rows) < self.area.height / 4
        for i, (row, height) in enumerate(rows):
            keep = short or i == 0 or i >= len(rows) - 2
            yield _Piece(
                xml=row, grid=grid, height=height, keep=keep, carried=continued.height + head
            )
        yield self.gap(_AFTER_TABLE)

    def contents(self, entries: Sequence[tuple[Heading, int]]) -> Iterator[_Piece]:
        yield self.piece(xml.run("Contents"), "Contents", "TOC Heading", keep=True)
        tabs = (
            f'<w:tabs><w:tab w:val="right" w:leader="dot" w:pos="{xml.twips(self.area.width)}"/>'
            "</w:tabs>"
        )
        for i, (heading, page) in enumerate(entries):
            if heading.level < 3:
                number = xml.field(f"PAGEREF _Toc{i} \\h", str(page))
                runs = (
                    xml.field('TOC \\o "1-2" \\h \\z', None)
                    * (i == 0)
                    + f'<w:hyperlink w:anchor="_Toc{i}">{xml.run(heading.text)}{xml.TAB}{number}'
                    "</w:hyperlink>"
                )
                look = tabs + '<w:ind w:left="280"/>' * (heading.level - 1)
                yield self.piece(runs, f"{heading.text} {page:.>12}", f"toc {heading.level}", look)
        yield replace(self.piece(xml.field_mark("end"), "", "Normal", xml.spacing(1)), height=1)


def _table_opening(widths: Sequence[float]) -> str:
    sides = ("top", "left", "bottom", "right", "insideH", "insideV")
    borders = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="AAB2BE"/>' for side in sides)
    margins = "".join(
        f'<w:{side} w:w="{xml.twips(_CELL_MARGIN)}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid = "".join(f'<w:gridCol w:w="{xml.twips(width)}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(map(xml.twips, widths))}" w:type="dxa"/>'
        f'<w:jc w:val="center"/><w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
    )


def _elements(pieces: Sequence[_Piece], pages: Sequence[int], *, breaks: bool) -> Iterator[Any]:
    """With `breaks`, even the first page is broken from what comes before it."""
    for page, placed in groupby(zip(pages, pieces, strict=True), lambda pair: pair[0]):
        elements: list[Any] = []
        for grid, each in groupby((piece for _, piece in placed), lambda piece: piece.grid):
            if grid:
                elements = elements or [xml.element(grid.continued)]
                rows = "".join(piece.xml for piece in each)
                elements.append(xml.element(f"{grid.opening}{rows}</w:tbl>"))
                continue
            for piece in each:
                elements.append(xml.element(piece.xml))
                if piece.picture is not None:
                    elements[-1][-1].add_drawing(piece.picture)
        if page or breaks:
            elements[0].pPr.pageBreakBefore_val = True
        yield from elements


class WordFile:
    """One document's file. A letter has no title page and no contents."""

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
        self.area = self.paper.area()

    def _opening(self, document: Document, area: Area) -> list[_Piece]:
        setter = _Setter(self.paper, area, numbered=False)
        return [
            *setter.prose(document.title, style="Title"),
            *setter.prose(self.frame.program, style="Subtitle"),
            *setter.pieces(document.front),
        ]

    def _body(self, document: Document) -> tuple[list[_Piece], list[int]]:
        pieces = _Setter(self.paper, self.area, numbered=not self.letter).pieces(document.blocks)
        if self.letter:
            pieces = [*self._opening(document, self.area), *pieces]
        return pieces, paginate(pieces, self.area.height)

    def length(self, document: Document) -> int:
        """In pages, without any title page and contents."""
        return self._body(document)[1][-1] + 1

    def _front_matter(self, document: Document, headings: Sequence[tuple[Heading, int]]) -> None:
        """`headings` have their pages within the body, counted from 0."""
        area, cover_end = self.paper.area(cover=True), self.paper.cover_end
        cover = self._opening(document, area)
        cover_pages = paginate(cover, area.height)
        self._add(_elements(cover, cover_pages, breaks=False), cover_end)
        setter = _Setter(self.paper, self.area, numbered=False)
        pages = paginate(list(setter.contents(headings)), self.area.height)
        first = (cover_pages[-1] + 1) + (pages[-1] + 1) + 1
        contents = list(setter.contents([(heading, first + page) for heading, page in headings]))
        self._add(_elements(contents, pages, breaks=cover_end is None))

    def _add(self, elements: Iterable[Any], before: Any = None) -> None:
        end = self.paper.file.element.body[-1] if before is None else before
        for element in elements:
            end.addprevious(element)

    def written(self, document: Document) -> bytes:
        pieces, pages = self._body(document)
        if not self.letter:
            placed = zip(pieces, pages, strict=True)
            self._front_matter(document, [(p.heading, page) for p, page in placed if p.heading])
        self._add(_elements(pieces, pages, breaks=not self.letter))
        about = self.paper.file.core_properties
        about.title = sheets.xml_safe(f"{document.title}: {self.frame.program}")[:255]
        about.author = about.last_modified_by = about.comments = ""
        stream = io.BytesIO()
        self.paper.file.save(stream)
        return sheets.timeless(stream.getvalue())
