"""A condition's name and figures, in the one form that the map, tables and entries share."""

from __future__ import annotations

from collections.abc import Mapping

from vvlib._base.phrases import figure_of, number, signed, span
from vvlib.spec.keys.program import Spec
from vvlib.verdict.results import ConditionVerdict, Measure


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


def brief(value: float, measure: Measure) -> str:
    """As the map and the statements give it.

    >>> brief(1.41, Measure.RATIO), brief(-12.34, Measure.DIFFERENCE)
    ('+41%', '−12')
    """
    if measure is Measure.RATIO:
        return signed(100 * (value - 1), "%", digits=2)
    return (signed if measure is Measure.DIFFERENCE else number)(value, digits=2)


def _with_percents(text: str, measure: Measure, *values: float | None) -> str:
    percents = [brief(v, measure) for v in values if v is not None and measure is Measure.RATIO]
    return f"{text} ({' to '.join(percents)})" if percents else text


def estimate_words(value: float | None, measure: Measure) -> str:
    return _with_percents(figure_of(value, measure), measure, value)


def range_words(low: float | None, high: float | None, measure: Measure) -> str:
    """
    >>> range_words(1.41, None, Measure.RATIO)
    'at least 1.41 (+41%)'
    """
    return _with_percents(span(low, high, measure), measure, low, high)


def estimate_of(row: ConditionVerdict) -> float | None:
    """Where the interval is open on one side, its end is the only figure that is quoted."""
    return row.difference if row.only_end is None else None


def waiver_words(row: ConditionVerdict) -> str:
    """To follow its reason."""
    waiver = row.extra.get("waiver")
    return f" Accepted ({waiver['by']}): {waiver['reason']}" if waiver else ""
