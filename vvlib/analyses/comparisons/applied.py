"""Which comparison methods a response is given, and what they find."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from vvlib._base.blocks import Blocks, Note, Table
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import number, p_value, roughly, sentence
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.choice import Choice, normal_enough, table_2
from vvlib.analyses.comparisons.comparison import SERIES, Entry, Subject, asked_for
from vvlib.analyses.comparisons.joint import permutable
from vvlib.analyses.comparisons.sample import Sample, sample_of
from vvlib.analyses.section import EVERY, Section
from vvlib.analyses.survival import ALLOW_FOR_CENSORING, for_censored
from vvlib.reading.model import Program
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.continuous.completion import is_fitted


@memo
def _hotelling_holds(program: Program) -> bool:
    samples = (attempt(sample_of, program, name) for name in program.continuous)
    return permutable(program) or all(isinstance(s, Skipped) or normal_enough(s) for s in samples)


def choice_of(program: Program, name: str) -> Choice:
    sample = sample_of(program, name)
    if name in program.continuous and is_fitted(program, name):
        return for_censored(table_2(sample), ranked=program.scalars[name].open_side != 0)
    exact = [n for n, evidence in program.continuous.items() if not evidence.has_censored]
    several = name in exact and len(exact) > 1
    return table_2(sample, joint=_hotelling_holds(program) if several else None)


def recommended_methods(program: Program, name: str) -> list[str]:
    if name in program.series:
        across = ["functional_regression"] if len(program.conditions) > 1 else []
        of_curves = ["envelope", "metrics", "iso18571", "mean_curves", *across]
        return of_curves if program.series[name].live else []
    choice = attempt(choice_of, program, name)
    if isinstance(choice, Choice) and choice.methods:
        return list(choice.methods)
    unmatched = name in program.continuous and len(program.scalars[name].unmatched)
    return ["emulation"] if unmatched else []


def all_methods(program: Program, name: str) -> list[str]:
    """What `methods: all` stands for."""
    if name in program.series:
        return [id_ for id_, method in COMPARISONS.items() if "series" in method.kinds]
    return [id_ for id_, method in COMPARISONS.items() if method.kinds != SERIES]


def refusal(program: Program, name: str, method: str) -> str | None:
    """Why a method, though made for this kind of response, must not be given these values."""
    censored = name in program.continuous and is_fitted(program, name)
    if censored and method not in ALLOW_FOR_CENSORING:
        return "some values are censored, and it cannot allow for that"
    return None


def sample_for(program: Program, name: str, id_: str) -> Sample:
    """The response's matched values, with the random stream of one method."""
    sample = sample_of(program, name)
    return replace(sample, rng=program.rng("method", name, id_))


def entry_of(program: Program, name: str, id_: str, *, brief: bool = False) -> Entry:
    """A `brief` entry has its p-values, from fewer resamples, and no power or extras."""
    kind, method = kind_of(program, name), COMPARISONS[id_]
    if kind.compared_as not in method.kinds:
        raise NotComputable(f"it is not for {kind.phrase}")
    if why := refusal(program, name, id_):
        raise NotComputable(why)

    def sample() -> Sample:
        whole = sample_for(program, name, id_)
        return replace(whole, resamples=199, extras=False) if brief else whole

    return dict(plain(method.run(Subject(program, name, sample))))


def method_ids(program: Program, name: str) -> list[str]:
    return list(asked_for(program, recommended_methods(program, name), all_methods(program, name)))


@memo
def methods_of(program: Program, name: str) -> Mapping[str, Entry]:
    entries = {}
    for id_ in method_ids(program, name):
        try:
            entries[id_] = entry_of(program, name, id_)
        except NotComputable as error:
            entries[id_] = {"statistic": None, "p_value": None, "reason": sentence(str(error))}
    return entries


def _table(program: Program, name: str, entries: Mapping[str, Entry]) -> Blocks:
    alpha, rows = 1 - program.spec.confidence, []
    idle: dict[str, list[str]] = {}
    for id_, entry in entries.items():
        if entry.get("reason"):
            idle.setdefault(entry["reason"], []).append(COMPARISONS[id_].title)
            continue
        p, says = entry.get("p_value"), entry.get("decision", "–")
        if p is not None:
            says = "differs" if p < alpha else "no difference found"
            if "power" in entry:
                says += f" (power {roughly(entry['power'])})"
        figures = [
            "–" if entry.get("statistic") is None else number(entry["statistic"]),
            "–" if p is None else p_value(p),
        ]
        rows.append([COMPARISONS[id_].title, *figures, says, COMPARISONS[id_].describe(entry)])
    label = program.spec.label(name)
    caption = f"Every method applied to {label}, at a significance level of {number(alpha)}."
    return Blocks(
        Table(["Method", "Statistic", "p-value", "Result", "Detail"], rows, caption)
        if rows
        else None,
        (
            Note(f"Not applied to {label}: {'; '.join(titles)}. {reason}")
            for reason, titles in idle.items()
        ),
        None if entries else Note(_none_applies(program, name)),
    )


def _none_applies(program: Program, name: str) -> str:
    kind = kind_of(program, name)
    label = program.spec.label(name)
    if any(kind.compared_as in method.kinds for method in COMPARISONS.values()):
        return f"No method applies to {label} until it has matched results."
    return f"For {label}, the verdicts are the only comparison."


def _summary(program: Program, _: str, entries: Mapping[str, Entry]) -> dict[str, str]:
    tests = {id_: p for id_, entry in entries.items() if (p := entry.get("p_value")) is not None}
    differ = [COMPARISONS[id_].title for id_, p in tests.items() if p < 1 - program.spec.confidence]
    return {"Tests": str(len(tests)), "Those that find a difference": "; ".join(differ) or "–"}


def _tabulate_methods(_: Program, __: str, entries: Mapping[str, Entry]) -> pd.DataFrame:
    keys = ["statistic", "p_value", "estimate", "low", "high", "power", "decision", "reason"]
    rows = [[id_, *map(entry.get, keys), COMPARISONS[id_].title] for id_, entry in entries.items()]
    frame = pd.DataFrame(rows, columns=["method", *keys, "title"])
    return frame.astype(dict.fromkeys(keys[:6], float))


METHODS = Section(
    title="Every method",
    key="methods",
    reported=True,
    applies_to=EVERY,
    analyse=methods_of,
    show=_table,
    summarise=_summary,
    tabulate=_tabulate_methods,
)
