"""Where a report keeps the evidence for each statement and each condition."""

from __future__ import annotations

import re

from vvlib._base.blocks.links import Address
from vvlib._base.memo import memo
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.verdict.results import Judgement, Statement

PAGE = "evidence/conditions.html"
_ACTIVE = re.compile(r"\.([sxm]?html?|mht|xht|svgz?|xml|hta)$", re.IGNORECASE)


@memo
def _stamp(program: Program) -> str:
    return program.files.stamp()


def address(program: Program, anchor: str = "", file: str = PAGE) -> Address | None:
    """An exploratory study has no report, and so nothing to lead to."""
    return None if program.exploratory else Address(_stamp(program), file, anchor)


def condition_anchor(index: int) -> str:
    return f"condition-{index + 1}"


def statement_anchor(index: int) -> str:
    return f"statement-{index + 1}"


def of_condition(program: Program, index: int) -> Address | None:
    return address(program, condition_anchor(index))


def of_statement(program: Program, judgement: Judgement, statement: Statement) -> Address | None:
    """One that gives the verdict of a single condition leads straight there."""
    if statement.conditions and len(statement.region) == 1:
        return of_condition(program, statement.region[0])
    return address(program, statement_anchor(judgement.statements.index(statement)))


def attachment_path(name: str) -> str:
    """Of a file's copy: inside the report, legal on any system, and never a page that could run.

    >>> attachment_path("reviews/code.pdf"), attachment_path("../a:b.html")
    ('attachments/reviews/code.pdf', 'attachments/a_b.html.txt')
    """
    parts = (
        re.sub(r'[<>:"|?*\x00-\x1f]', "_", p).strip(". ") for p in public_name(name).split("/")
    )
    path = "/".join(filter(None, parts)) or "_"
    return f"attachments/{path}" + ".txt" * bool(_ACTIVE.search(path))
