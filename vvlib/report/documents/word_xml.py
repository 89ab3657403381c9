"""The few pieces of WordprocessingML that documents are made of. Text is escaped here."""

from __future__ import annotations

import re
from html import escape
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from vvlib._base import sheets

BOLD, TAB, BREAK = "<w:b/>", "<w:r><w:tab/></w:r>", "<w:r><w:br/></w:r>"


def element(xml: str) -> Any:
    return parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>")[0]


def twips(points: float) -> int:
    return round(20 * points)


def one_line(text: str) -> str:
    return re.sub(r"[\t\r\n]", " ", text)


def run(text: str, look: str = "") -> str:
    return (
        f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">'
        f"{escape(sheets.xml_safe(one_line(text)))}</w:t></w:r>"
    )


def paragraph(runs: str, style_id: str, look: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{escape(style_id)}"/>{look}</w:pPr>{runs}</w:p>'


def field_mark(kind: str, look: str = "", *, stale: bool = False) -> str:
    dirty = ' w:dirty="true"' if stale else ""
    return f'<w:r><w:rPr>{look}</w:rPr><w:fldChar w:fldCharType="{kind}"{dirty}/></w:r>'


def field(code: str, shown: str | None, look: str = "", *, stale: bool = False) -> str:
    """With nothing `shown`, the caller ends the field. Word updates a `stale` one on opening."""
    start = (
        f"{field_mark('begin', look, stale=stale)}<w:r><w:rPr>{look}</w:rPr>"
        f'<w:instrText xml:space="preserve"> {code} </w:instrText></w:r>'
        f"{field_mark('separate', look)}"
    )
    return start if shown is None else start + run(shown, look) + field_mark("end", look)


def spacing(line: float, after: float = 0) -> str:
    """Lines of an exact height, which no font changes."""
    return (
        f'<w:spacing w:before="0" w:after="{twips(after)}" w:line="{twips(line)}" '
        'w:lineRule="exact"/>'
    )


def size(points: float) -> str:
    return f'<w:sz w:val="{round(2 * points)}"/>'


def svg_extension(relationship: str) -> Any:
    """For a picture's `a:blip`. Word has read it since 2016; other readers keep the PNG."""
    return parse_xml(
        f'<a:extLst {nsdecls("a", "r")}><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}">'
        '<asvg:svgBlip xmlns:asvg="http://schemas.microsoft.com/office/drawing/2016/SVG/main" '
        f'r:embed="{relationship}"/></a:ext></a:extLst>'
    )
