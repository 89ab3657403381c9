"""An empty Word file, ours or a template's: its styles, its marked margins and its room."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import docx
from docx.enum.section import WD_SECTION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Inches, Length, Mm, Pt, RGBColor

from vvlib.reading.model import Program
from vvlib.reading.word_template import opened
from vvlib.report.documents import word_xml as xml

_PAPERS = {"letter": (Inches(8.5), Inches(11)), "a4": (Mm(210), Mm(297))}
# Each style's size in points, whether it is bold, and the space before and after it.
_REPORT_STYLES = {
    "Normal": (10.5, False, 0, 6),
    "Title": (26, True, 90, 8),
    "Subtitle": (16, False, 0, 30),
    "Heading 1": (14, True, 16, 6),
    "Heading 2": (12, True, 10, 4),
    "Heading 3": (10.5, True, 8, 3),
    "TOC Heading": (14, True, 0, 8),
    "toc 1": (10.5, False, 3, 0),
    "toc 2": (9.5, False, 0, 0),
    "Caption": (9, False, 4, 6),
    "List Bullet": (10.5, False, 0, 4),
    "Table Text": (8.5, False, 2, 2),
}
_LETTER_STYLES = _REPORT_STYLES | {
    "Normal": (9.5, False, 0, 4),
    "Title": (18, True, 0, 4),
    "Subtitle": (12, False, 0, 6),
    "Heading 1": (11, True, 7, 3),
    "Caption": (8.5, False, 2, 3),
    "List Bullet": (9.5, False, 0, 2),
    "Table Text": (8, False, 1, 1),
}
LEADING = 1.25
_MARGIN_LINE = 11


class Stationery:
    def __init__(self, program: Program, *, letter: bool) -> None:
        template = program.records.template
        self.file = opened(template) if template else docx.Document()
        if not template:
            page = self.file.sections[0]
            page.page_width, page.page_height = _PAPERS[program.spec.documents.paper]
            page.left_margin = page.right_margin = Inches(0.85 if letter else 1)
            page.top_margin = page.bottom_margin = Inches(0.85 if letter else 1)
        looks = _LETTER_STYLES if letter else _REPORT_STYLES
        styles = {n: self._style(n, look, restyle=not template) for n, look in looks.items()}
        self.ids = {name: style.style_id for name, style in styles.items()}
        self.sizes = {name: (s.font.size or Pt(11)).pt for name, s in styles.items()}
        self.bulleted = bool(styles["List Bullet"].element.xpath(".//w:numPr"))
        self.cover_end = self._empty(keep_cover=not letter)

    def _style(self, name: str, look: tuple[float, bool, int, int], *, restyle: bool) -> Any:
        """A template's own styles stand; those that it lacks are added."""
        styles, new = self.file.styles, name not in self.file.styles
        style: Any = (
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != "Table Text")
            if new
            else styles[name]
        )
        if new or restyle:
            size, bold, before, after = look
            layout, font = style.paragraph_format, style.font
            font.size, font.bold, font.italic = Pt(size), bold, False
            layout.space_before, layout.space_after = Pt(before), Pt(after)
            layout.line_spacing = Pt(round(LEADING * size))
            font.color.rgb = RGBColor.from_string(
                "1D2F47" if bold else "59626F" if name in ("Caption", "Subtitle") else "1D2430"
            )
            if new and name == "toc 2":
                layout.left_indent = Pt(14)
            if new and name != "Normal":
                style.base_style = styles["Normal"]
                layout.first_line_indent, layout.alignment = 0, WD_ALIGN_PARAGRAPH.LEFT
            # A table's columns are shared out by their characters, which a wide font would upset.
            if restyle or name == "Table Text":
                _remove(style.element.xpath(".//w:rFonts | w:rPr/w:spacing"))
                _remove(style.element.xpath(".//w:contextualSpacing"))
                font.name = "Arial"
            if new and name.startswith("Heading"):
                layout.keep_with_next = True
                level = xml.element(f'<w:outlineLvl w:val="{int(name[-1]) - 1}"/>')
                style.element.get_or_add_pPr().append(level)
        return style

    def _empty(self, *, keep_cover: bool) -> Any:
        """Keep the last section, and a first one for the title page, whose end is returned."""
        body, sections = self.file.element.body, self.file.element.sectPr_lst
        inherited: dict[tuple[str, str], Any] = {}
        for section in sections:
            # A section without a header of its own has that of the section before it.
            references = section.xpath("w:headerReference | w:footerReference")
            inherited |= {(one.tag, one.get(qn("w:type"))): one for one in references}
            _remove([*references, *section.xpath("w:pgNumType | w:cols")])
            section[:0] = map(deepcopy, inherited.values())
            section.start_type = WD_SECTION.NEW_PAGE
        _remove(list(body)[:-1])
        if len(sections) == 1 or not keep_cover:
            return None
        end = xml.element(xml.paragraph("", self.ids["Normal"], xml.spacing(1)))
        end.pPr.append(sections[0])
        body.insert(0, end)
        return end

    def _margins(self, section: Any, side: str) -> list[Any]:
        """The headers or footers that a section's pages use."""
        kinds = ["", *["first_page_"] * section.different_first_page_header_footer]
        kinds += ["even_page_"] * self.file.settings.odd_and_even_pages_header_footer
        return [getattr(section, kind + side).part.element for kind in kinds]

    def mark(self, header: Sequence[str], footer: Sequence[str]) -> None:
        """Add centred lines, each given as runs, to every header and footer."""
        look = f'{xml.spacing(_MARGIN_LINE, after=2)}<w:ind w:firstLine="0"/><w:jc w:val="center"/>'
        for side, lines in (("header", header), ("footer", footer)):
            parts = (p for section in self.file.sections for p in self._margins(section, side))
            for part in dict.fromkeys(parts) if lines else ():
                if len(part) == 1:
                    _remove(part.xpath("w:p[not(*[not(self::w:pPr)] | w:pPr/w:pBdr)]"))
                part.extend(xml.element(xml.paragraph(x, self.ids["Normal"], look)) for x in lines)

    def room(self) -> tuple[float, float]:
        """The width and the height that the margins leave, in points."""
        page, (width, height) = self.file.sections[-1], _PAPERS["letter"]

        def points(*margins: Length | None) -> float:
            return sum(abs(Inches(1).pt if one is None else one.pt) for one in margins)

        across = points(page.left_margin, page.right_margin, page.gutter or Pt(0))
        down = points(page.top_margin, page.bottom_margin)
        return (page.page_width or width).pt - across, (page.page_height or height).pt - down


def _remove(elements: Sequence[Any]) -> None:
    for one in elements:
        one.getparent().remove(one)
