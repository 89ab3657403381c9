"""Levels, settings and model terms as a reader sees them: by their labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from vvlib._base.phrases import PRESENCE, listing, number
from vvlib.spec.keys.program import Spec


def value_words(spec: Spec, name: str, value: str | float) -> str:
    """A factor's level, band or value, with its unit."""
    factor = spec.factors[name]
    if not isinstance(value, str):
        return number(value, factor.unit)
    if not factor.unit or value in factor.level_labels:
        return factor.shown(value)
    return f"{value}{'' if factor.unit in ('°', '%') else ' '}{factor.unit}"


def setting_words(spec: Spec, setting: Mapping[str, str | float]) -> str:
    """Such as "without flares, where wind is 5 m/s and load is a stretcher"."""
    stated = [(spec.label(name), value_words(spec, name, value)) for name, value in setting.items()]
    clauses = listing(f"{label} is {v}" for label, v in stated if v.lower() not in PRESENCE)
    present = listing(
        f"{PRESENCE[v.lower()]} {label}" for label, v in stated if v.lower() in PRESENCE
    )
    return ", ".join(filter(None, [present, clauses and f"where {clauses}"]))


def condition_words(spec: Spec, factors: Mapping[str, str]) -> str:
    """For the head of a row, under the factors' own labels."""
    levels = (spec.factors[name].shown(level) for name, level in factors.items())
    return " · ".join(levels) or "all conditions"


def term_words(labels: Sequence[str]) -> str:
    """
    >>> term_words(["wind"]), term_words(["wind", "load"]), term_words(["wind", "wind"])
    ('wind', 'wind × load', 'wind²')
    """
    return f"{labels[0]}²" if len(set(labels)) < len(labels) else " × ".join(labels)
