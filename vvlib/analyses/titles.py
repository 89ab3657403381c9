"""What axes, their ticks and columns are called."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from vvlib._base.phrases import with_unit
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.results import measure_of

_LINE = 44
"""The characters in a line of a row's name."""
_LINES = 48
"""The lines of such names that a page has room for."""
_LEAST_ROOM = 16


def abbreviated(names: Iterable[str], most: int) -> list[str]:
    """Cut names to `most` characters, keeping what tells each from the others.

    Those that would still look the same are left whole.

    >>> abbreviated([f"Flown in from the {way} gate of the range" for way in ("east", "west")], 20)
    ['…the east gate…', '…the west gate…']
    """
    names = list(names)
    if all(len(name) <= most for name in names):
        return names
    whole = sorted(set(names))
    cores, cut = _without_shared_words(whole), {}
    for i, (name, core) in enumerate(zip(whole, cores, strict=True)):
        neighbours = cores[max(i - 1, 0) : i] + cores[i + 1 : i + 2]
        shared = max((_shared_start([core, other]) for other in neighbours), default=0)
        cut[name] = _around(core, shared, most)
    uses = Counter(cut.values())
    return [cut[name] if uses[cut[name]] == 1 else name for name in names]


def _shared_start(sequences: Sequence[Sequence[str]]) -> int:
    alike = (len(set(items)) == 1 for items in zip(*sequences, strict=False))
    return len(list(takewhile(bool, alike)))


def _without_shared_words(names: list[str]) -> list[str]:
    """Of the words with which they all start or end, only the innermost stays."""
    if len(names) < 2:
        return names
    words = [re.split("(?<=[ _])", name) for name in names]
    start = _shared_start(words)
    end = _shared_start([own[start:][::-1] for own in words])
    start, end = max(start - 1, 0), max(end - 1, 0)
    middles = ("".join(own[start : len(own) - end]).strip(" _") for own in words)
    return [("…" if start else "") + middle + ("…" if end else "") for middle in middles]


def _around(name: str, at: int, most: int) -> str:
    """Its opening, and the part about the character `at`."""
    if len(name) <= most:
        return name
    if at < 2 * most // 3:
        return name[: most - 1].rstrip() + "…"
    opening = name[: most // 5].rstrip()
    room = most - len(opening) - 1
    word = max(name.rfind(gap, 0, at) for gap in " _") + 1
    rest = name[min(max(word, at - room // 2), len(name) - room) :]
    return f"{opening}…{rest if len(rest) <= room else rest[: room - 1].rstrip() + '…'}"


def _room(rows: int) -> int:
    return _LINE * min(max(_LINES // max(rows, 1), 1), 3)


def row_names(names: Iterable[str], *, beside: int = 1) -> list[str]:
    """As much of each as a page has room for, down one of `beside` panels in a row."""
    names = list(names)
    return abbreviated(names, _room(len(names)) // beside)


def level_names(program: Program, factor: str, levels: Iterable[str], most: int) -> list[str]:
    """A level is cut the same way whichever of the others are drawn."""
    levels = list(levels)
    if keys := program.spec.factors.get(factor):
        return abbreviated(map(keys.shown, [*levels, *keys.labels]), most)[: len(levels)]
    return abbreviated(levels, most)


def named_levels(spec: Spec, point: Mapping[str, float]) -> dict[str, str | float]:
    """A point holds each level as its place among the factor's."""
    return {
        f: levels[int(v)] if (levels := spec.factors[f].levels) else v for f, v in point.items()
    }


def condition_names(
    program: Program, conditions: Sequence[Mapping[str, str]], most: int | None = None
) -> list[str]:
    """Of conditions over the same factors, in about `most` characters; by default, as rows."""
    columns = {factor: [one[factor] for one in conditions] for factor in conditions[0]}
    whole = {f: max(map(len, level_names(program, f, columns[f], sys.maxsize))) for f in columns}
    room, cut = most or _room(len(conditions)), {}
    # Factors with short levels go first, and leave what they do not need to the others.
    for done, factor in enumerate(sorted(columns, key=whole.__getitem__)):
        share = max(room // (len(columns) - done), _LEAST_ROOM)
        cut[factor] = level_names(program, factor, columns[factor], share)
        room -= min(whole[factor], share) + len(" · ")
    return [
        " · ".join(cut[f][i] for f in columns) or "all conditions" for i in range(len(conditions))
    ]


def condition_title(program: Program, names: Iterable[str] | None = None) -> str:
    units = {name: factor.unit for name, factor in program.spec.factors.items()}
    names = program.spec.judged if names is None else names
    return " · ".join(with_unit(program.spec.label(name), units.get(name)) for name in names)


def axis_title(program: Program, name: str) -> str:
    response = program.spec.responses.get(name)
    unit = response.shown_unit if response else program.spec.factors[name].unit
    return with_unit(program.spec.label(name), unit)


def mean_title(program: Program, name: str) -> str:
    """The mean of a yes/no response is a chance."""
    yes_no = program.spec.responses[name].yes_no
    return f"chance of {program.spec.label(name)}" if yes_no else axis_title(program, name)


def measure_title(program: Program, name: str, measure: str) -> str:
    response = program.spec.responses[name]
    return {
        "ratio": "sim / live",
        "disagreement": "share predicted wrongly",
        "rating": "ISO 18571 rating",
        "share": "share of points inside the tolerance",
    }.get(measure) or with_unit(
        "sim − live", "probability" if response.yes_no else response.shown_unit
    )


def difference_title(program: Program, name: str) -> str:
    return measure_title(program, name, measure_of(program.spec.responses[name]))
