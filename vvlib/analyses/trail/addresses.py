"""How a report names each statement and condition, and where it keeps their evidence."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from vvlib._base.blocks.links import Address
from vvlib._base.memo import memo
from vvlib._base.phrases import digits_for, figure_of, number, signed, span
from vvlib.reading.files import public_name
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.results import ConditionVerdict, Judgement, Measure, Statement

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
    return f"attachments/{path}" + (".txt" if _ACTIVE.search(path) else "")


def shown_levels(spec: Spec, levels: Mapping[str, str]) -> list[str]:
    return [spec.factors[n].shown(v) if n in spec.factors else v for n, v in levels.items()]


def full_name(spec: Spec, levels: Mapping[str, str]) -> str:
    """Every factor with its level, uncut."""
    units = (spec.factors[name].unit if name in spec.factors else None for name in levels)
    named = (
        f"{spec.label(name)}: {level}{f' {unit}' if unit else ''}"
        for name, level, unit in zip(levels, shown_levels(spec, levels), units, strict=True)
    )
    return "; ".join(named) or "the whole intended use"


def brief(value: float, measure: Measure, gap: float = math.inf) -> str:
    """As the map and the statements give it, and finely enough to show a `gap` to a limit.

    >>> brief(1.41, Measure.RATIO), brief(-12.34, Measure.DIFFERENCE)
    ('+41%', '−12')
    """
    if measure is Measure.RATIO:
        above = 100 * (value - 1)
        return signed(above, "%", digits=digits_for(above, 100 * gap, 2))
    if measure is Measure.SHARE:
        return number(100 * value, "%", digits=digits_for(100 * value, 100 * gap, 2))
    show = signed if measure is Measure.DIFFERENCE else number
    return show(value, digits=digits_for(value, gap, 2))


def _with_percents(text: str, measure: Measure, gap: float, *values: float | None) -> str:
    percents = [
        brief(v, measure, gap) for v in values if v is not None and measure is Measure.RATIO
    ]
    return f"{text} ({' to '.join(percents)})" if percents else text


def estimate_words(value: float | None, measure: Measure, gap: float = math.inf) -> str:
    if measure is Measure.SHARE and value is not None:
        return brief(value, measure, gap)
    return _with_percents(figure_of(value, measure, gap=gap), measure, gap, value)


def range_words(
    low: float | None, high: float | None, measure: Measure, gap: float = math.inf
) -> str:
    """
    >>> range_words(1.41, None, Measure.RATIO)
    'at least 1.41 (+41%)'
    """
    if measure is Measure.SHARE and low is not None and high is not None:
        return f"{brief(low, measure, gap)} to {brief(high, measure, gap)}"
    return _with_percents(span(low, high, measure, gap=gap), measure, gap, low, high)


def estimate_of(row: ConditionVerdict) -> float | None:
    """Where the interval is open on one side, its end is the only figure that is quoted."""
    return row.difference if row.only_end is None else None


def waiver_words(row: ConditionVerdict) -> str:
    """To follow its reason."""
    waiver = row.extra.get("waiver")
    return f" A waiver ({waiver['by']}) does not change this: {waiver['reason']}" if waiver else ""
