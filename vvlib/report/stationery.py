"""An empty Word file, ours or a template's: its styles, its marked margins and its room."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import docx
from docx.enum.section import WD_SECTION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_LINE_SPACING
from docx.oxml.ns import qn
from docx.shared import Inches, Length, Mm, Pt, RGBColor

from vvlib.reading.model import Program
from vvlib.reading.word_template import opened
from vvlib.report import word_xml as xml
from vvlib.report.typesetting import Type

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
_LEADING = 1.25
_NO_WIDER_THAN_ARIAL = ("Arial", "Helvetica", "Liberation Sans", "Times New Roman")
# Any other font is allowed the width of Verdana and the line of Segoe UI, which are large.
_OTHER_STRETCH, _OTHER_LINE, _ARIAL_LINE = 1.18, 1.36, 1.17
_BORDERS, _MARGIN_LINE = 12, 11
_SLACK = 26
"""The points left empty at the foot of each page: two lines that may wrap in another way."""


@dataclass(frozen=True)
class Area:
    """The room for text on a page, in points."""

    width: float
    height: float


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
        self.types = {name: self._type(style) for name, style in styles.items()}
        self.bulleted = bool(styles["List Bullet"].element.xpath(".//w:numPr"))
        # A template may ask for its fields to be updated, which Word puts to the reader.
        _remove(self.file.settings.element.xpath("w:updateFields"))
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
            layout.line_spacing = Pt(round(_LEADING * size))
            font.color.rgb = RGBColor.from_string(
                "1D2F47" if bold else "59626F" if name in ("Caption", "Subtitle") else "1D2430"
            )
            if new and name != "Normal":
                style.base_style = styles["Normal"]
                layout.first_line_indent, layout.alignment = 0, WD_ALIGN_PARAGRAPH.LEFT
            # Columns are fitted closely, which takes a font whose widths are known.
            if restyle or name == "Table Text":
                _remove(style.element.xpath(".//w:rFonts | w:rPr/w:spacing"))
                _remove(style.element.xpath(".//w:contextualSpacing"))
                font.name = "Arial"
            if new and name.startswith("Heading"):
                layout.keep_with_next = True
                level = xml.element(f'<w:outlineLvl w:val="{int(name[-1]) - 1}"/>')
                style.element.get_or_add_pPr().append(level)
        return style

    def _type(self, style: Any) -> Type:
        def stated(path: str) -> Any:
            """The element that the style, one it is based on, or the file's defaults have."""
            for one in _lineage(style):
                if own := one.element.xpath(path):
                    return own[0]
            return next(iter(self.file.styles.element.xpath(f"w:docDefaults/*/{path}")), None)

        def points(path: str, attribute: str, default: float = 0) -> float:
            holder = stated(f"{path}[@w:{attribute}]")
            return default if holder is None else float(getattr(holder, attribute).pt)

        def on(path: str) -> bool:
            return bool(getattr(stated(path), "val", False))

        fonts = stated("w:rPr/w:rFonts[@w:ascii or @w:asciiTheme]")
        known = (
            fonts is not None
            and fonts.get(qn("w:asciiTheme")) is None
            and fonts.ascii in _NO_WIDER_THAN_ARIAL
        )
        size, line = points("w:rPr/w:sz", "val", 10), points("w:pPr/w:spacing", "line", 12)
        single = size * (_ARIAL_LINE if known else _OTHER_LINE)
        rules = {WD_LINE_SPACING.EXACTLY: line, WD_LINE_SPACING.AT_LEAST: max(line, single)}
        rule = getattr(stated("w:pPr/w:spacing[@w:line]"), "lineRule", WD_LINE_SPACING.MULTIPLE)
        return Type(
            size=size,
            line=rules.get(rule, single * line / 12),
            bold=on("w:rPr/w:b"),
            capitals=on("w:rPr/w:caps") or on("w:rPr/w:smallCaps"),
            stretch=1 if known else _OTHER_STRETCH,
            around=sum(points("w:pPr/w:spacing", side) for side in ("before", "after"))
            + _BORDERS * (stated("w:pPr/w:pBdr") is not None),
            indent=sum(points("w:pPr/w:ind", side) for side in ("left", "right", "firstLine")),
            new_page=on("w:pPr/w:pageBreakBefore"),
        )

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

    def _depth(self, margin: Any, width: float) -> float:
        depth = 0.0
        for p in margin.xpath(".//w:p[not(ancestor::w:txbxContent)]"):
            kind = self._type(self.file.styles.get_by_id(p.style, WD_STYLE_TYPE.PARAGRAPH))
            if sizes := [one.val.pt for one in p.xpath(".//w:r/w:rPr/w:sz")]:
                kind = replace(kind, size=max(sizes), line=kind.line * max(sizes) / kind.size)
            if exact := p.xpath("w:pPr/w:spacing[@w:line and @w:lineRule='exact']"):
                kind = replace(kind, line=exact[0].line.pt, around=(exact[0].after or Pt(0)).pt)
            pictures = (extent.cy.pt for extent in p.xpath(".//wp:inline/wp:extent"))
            lines = kind.lines("".join(p.xpath(".//w:t/text()")), width)
            depth += kind.height(len(lines)) + max(pictures, default=0)
        return depth

    def area(self, *, cover: bool = False) -> Area:
        """What the margins leave, once they are marked."""
        page = self.file.sections[0 if cover else -1]

        def points(*lengths: Length | None) -> float:
            return sum(abs(Inches(1).pt if one is None else one.pt) for one in lengths)

        width = (page.page_width or _PAPERS["letter"][0]).pt
        width -= points(page.left_margin, page.right_margin, page.gutter or Pt(0))
        height = (page.page_height or _PAPERS["letter"][1]).pt - _SLACK
        for side, margin, distance in (
            ("header", page.top_margin, page.header_distance),
            ("footer", page.bottom_margin, page.footer_distance),
        ):
            depth = max(self._depth(part, width) for part in self._margins(page, side))
            height -= max(points(margin), points(distance) + depth)
        return Area(width, height)


def _lineage(style: Any) -> Iterator[Any]:
    seen = set()
    while style is not None and style.style_id not in seen:
        seen.add(style.style_id)
        yield style
        style = style.base_style


def _remove(elements: Sequence[Any]) -> None:
    for one in elements:
        one.getparent().remove(one)
