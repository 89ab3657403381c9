"""What axes and columns are called."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from vvlib.phrases import shorten, with_unit
from vvlib.program.model import Program
from vvlib.results.verdicts import measure_of


def condition_name(factors: Mapping[str, str]) -> str:
    return " · ".join(shorten(level, 22) for level in factors.values()) or "all conditions"


def condition_title(program: Program, names: Iterable[str] | None = None) -> str:
    units = {name: factor.unit for name, factor in program.spec.factors.items()}
    names = program.spec.judged if names is None else names
    return " · ".join(with_unit(shorten(name), units.get(name)) for name in names)


def axis_title(program: Program, name: str) -> str:
    response = program.spec.responses.get(name)
    unit = response.shown_unit if response else program.spec.factors[name].unit
    return with_unit(shorten(name, 40), unit)


def measure_title(program: Program, name: str, measure: str) -> str:
    response = program.spec.responses[name]
    return {
        "ratio": "sim / live",
        "disagreement": "share predicted wrongly",
        "rating": "ISO 18571 rating",
    }.get(measure) or with_unit(
        "sim − live", "probability" if response.yes_no else response.shown_unit
    )


def difference_title(program: Program, name: str) -> str:
    return measure_title(program, name, measure_of(program.spec.responses[name]))
