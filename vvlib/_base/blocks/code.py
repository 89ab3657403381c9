"""Our keys and commands, which sentences set between backticks.

Any other backticks are the analyst's own, and stay as they were written.
"""

from __future__ import annotations

import json
import re
from functools import cache
from html import escape

from vvlib._base import shipped

_SPAN = re.compile(r"`((?:--)?\w+)([^`]*)`")


@cache
def _our_terms() -> set[str]:
    """The command, the run sheet's first column, and every key."""
    schema = json.loads(shipped.SCHEMA.read_bytes())
    models = [schema, *schema["$defs"].values()]
    return {"vv", "run", *(key for model in models for key in model.get("properties", ()))}


def _between(opening: str, closing: str, text: str) -> str:
    def shown(span: re.Match[str]) -> str:
        ours = span[1] in _our_terms() or span[1].startswith("--")
        return f"{opening}{span[1]}{span[2]}{closing}" if ours else span[0]

    return _SPAN.sub(shown, text) if "`" in text else text


def quoted(text: str) -> str:
    """For paper.

    >>> quoted("State the `resolution` of `y`.")
    'State the “resolution” of `y`.'
    """
    return _between("“", "”", text)


def code_html(text: str) -> str:
    """Escaped, for a page.

    >>> code_html("State the `resolution` of `<y>`.")
    'State the <code>resolution</code> of `&lt;y&gt;`.'
    """
    return _between("<code>", "</code>", escape(text))
