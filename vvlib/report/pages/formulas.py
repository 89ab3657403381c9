"""TeX as MathML, which a browser draws without a script."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import escape, unescape
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element

_FORMULA = re.compile(
    r"(?<!\\)\$\$(?P<block>.+?)\$\$|\\\[(?P<bracketed>.+?)\\\]"
    r"|(?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})"
    r"|(?<!\\)\$(?P<inline>.+?)(?<!\\)\$|\\\((?P<parenthesized>.+?)\\\)",
    re.DOTALL,
)
# latex2mathml knows these only under other names.
_RENAMED = re.compile(r"(\\(?:begin|end))\{(?:aligned|align|eqnarray\*?)\}")
_WRAPPER = re.compile(r"\\(?:begin|end)\{(?:equation\*?|displaymath)\}")


def to_mathml(tex: str, warn: Callable[[str], str], *, block: bool) -> str:
    """A formula that cannot be converted stays as TeX, beside what `warn` returns."""
    try:
        plain = _RENAMED.sub(r"\1{align*}", _WRAPPER.sub("", tex))
        formula = convert_to_element(plain, display="block" if block else "inline")
    except Exception:  # Its errors share no base class.
        formula = None
    # It passes a command that it does not know through as a name.
    if formula is None or any(re.match(r"\\[a-zA-Z]", text) for text in formula.itertext()):
        return f"<code>{escape(tex)}</code> " + warn("A formula cannot be typeset.")
    for element in formula.iter():
        element.text = element.text and unescape(element.text)
    return tostring(formula, encoding="unicode")


def typeset(text: str, warn: Callable[[str], str]) -> str:
    """Plain text with formulas in it, as HTML."""
    parts, end = [], 0
    for match in _FORMULA.finditer(text):
        inline = match["inline"] or match["parenthesized"]
        tex = inline or match["block"] or match["bracketed"] or match["environment"]
        parts += [escape(text[end : match.start()]), to_mathml(tex, warn, block=not inline)]
        end = match.end()
    return "".join([*parts, escape(text[end:])])
