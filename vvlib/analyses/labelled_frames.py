"""Frames under the names that a reader knows, so that a notebook's cells need no labelling."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Block, folded
from vvlib._base.memo import memo
from vvlib._base.phrases import number, with_unit
from vvlib._base.states import Verdict
from vvlib.analyses.frames import independent_frame, pairs_frame, points_of
from vvlib.analyses.titles import axis_title, condition_title, level_names
from vvlib.reading.model import Program
from vvlib.spec.region import band_of
from vvlib.spec.wording import condition_words
from vvlib.verdict.frames import factor_column, own_column

_TITLE_WIDTH, _LEVEL_WIDTH = 24, 40


def _response_titles(program: Program) -> dict[str, str]:
    titles = {name: axis_title(program, name) for name in program.spec.responses}
    uses = Counter(titles.values())
    return {name: name if uses[title] > 1 else title for name, title in titles.items()}


@memo
def known_differences(program: Program, name: str) -> dict[str, pd.DataFrame]:
    """The pairs, by title. A chain has none of its own, and a category has each outcome's."""
    spec, response = program.spec, program.spec.responses[name]
    if response.all_of:
        return {}
    title = _response_titles(program)[name]
    pairs = program.unless_withheld(pairs_frame(program, name))
    if (logs := own_column(spec, "log_ratio")) in pairs:
        title = with_unit(title.removesuffix(f" ({response.shown_unit})"), "log ratio")
        pairs = pairs.assign(difference=pairs[logs])
    if (censored := own_column(spec, "censored")) in pairs:
        fitted = program.unless_withheld(independent_frame(program, name))
        exact = pairs[~pairs[censored]]
        pairs = fitted if len(fitted) > len(exact) else exact
    pairs = pairs.dropna(subset="difference")
    if (outcome := own_column(spec, "outcome")) in pairs:
        return {f"{title}: {level}": rows for level, rows in pairs.groupby(outcome, sort=False)}
    return {title: pairs} if len(pairs) else {}


def by_level(program: Program) -> pd.DataFrame:
    """A row for each known difference and each factor, and one more at the level `all`."""
    spec, levels, first = program.spec, ["all"], {}
    for name, factor in spec.operational.items():
        first[name], title = len(levels), axis_title(program, name)
        levels += [f"{title}: {x}" for x in level_names(program, name, factor.labels, _LEVEL_WIDTH)]
    level_codes, names = pd.factorize(pd.Index([fill(x, _LEVEL_WIDTH) for x in levels]))
    parts = [pd.DataFrame({"response": [], "level": level_codes[:0], "difference": []})]
    every = (each for name in spec.responses for each in known_differences(program, name).items())
    for title, pairs in every:
        at = dict(zip(spec.factors, points_of(spec, pairs).T, strict=True))
        bands = {first[name]: band_of(spec.factors[name], at[name]) for name in first}
        for start, band in ({0: np.zeros(len(pairs), dtype=np.intp)} | bands).items():
            known = pairs.loc[band >= 0, ["difference"]]
            level = level_codes[start + band[band >= 0]]
            parts.append(known.assign(response=fill(title, _TITLE_WIDTH), level=level))
    frame = pd.concat(parts, ignore_index=True)
    return frame.assign(
        response=pd.Categorical(frame["response"], frame["response"].unique()),
        level=pd.Categorical.from_codes(frame["level"], names).remove_unused_categories(),
    )


def _term_titles(program: Program) -> dict[str, str]:
    """Of the columns of a model matrix, interactions apart."""
    titles: dict[str, str] = {}
    for name, factor in program.spec.factors.items():
        column, label = factor_column(name), program.spec.label(name)
        titles |= {column: label, f"{column}²": f"{label}²"}
        titles |= {f"{column}[{v}]": f"{label}: {factor.shown(v)}" for v in factor.levels or ()}
    return titles


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return value if isinstance(value, Verdict) else str(value)


def as_table(program: Program, frame: pd.DataFrame, caption: str) -> Block:
    """The program's names give way to its labels, and numbers are rounded."""
    spec, responses, terms = program.spec, _response_titles(program), _term_titles(program)

    def term(name: str) -> str:
        if name not in terms:
            for left in terms:
                if name.startswith(f"{left}:") and (right := name[len(left) + 1 :]) in terms:
                    return f"{terms[left]} × {terms[right]}"
        return terms.get(name, name)

    def condition(place: int) -> str:
        return condition_words(spec, program.conditions.labels[place])

    levels = {factor_column(name): f.shown for name, f in spec.factors.items() if f.levels}
    ours = {"response": lambda name: str(responses.get(name, name)), "term": term}
    in_index: dict[Any, Callable[[Any], str]] = {**levels, **ours, "condition": condition}
    heads: dict[Any, str] = {**responses, **terms}
    index_heads = heads | {"condition": condition_title(program) or "condition"}
    columns = [
        (
            "" if name is None else index_heads.get(name, name),
            map(in_index.get(name, _cell), frame.index.get_level_values(j)),
        )
        for j, name in enumerate(frame.index.names)
        # Unnamed whole numbers only count the rows.
        if name is not None or not pd.api.types.is_integer_dtype(frame.index.get_level_values(j))
    ]
    for name, values in frame.items():
        columns.append((heads.get(name, name), map(levels.get(str(name), _cell), values)))
    rows = [list(map(_cell, row)) for row in zip(*(cells for _, cells in columns), strict=True)]
    return folded([str(head) for head, _ in columns], rows, caption, "the DataFrame")
