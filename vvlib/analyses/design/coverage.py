"""What was run, and how it covers the intended region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Details, Finding, Heading, Note, Table
from vvlib._base.memo import memo
from vvlib._base.phrases import count, listing, number
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.section import EVERY, Section
from vvlib.methods._groups import codes
from vvlib.reading.model import Program
from vvlib.spec.region import band_of
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.places import where


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage:
    n_live: int
    n_sim: int
    live_points: int
    sim_points: int
    matched: int
    """Live results with a sim run at their own point."""
    replicated_points: int
    runs_a_point: tuple[int, int]
    gaps: int
    """Conditions with no live result."""
    confounded: tuple[tuple[str, str, float], ...]
    """Pairs of factors that the live results vary together, with Cramér's V."""
    measured_points: int | None = field(metadata=FOR_VIEWS)
    """Of a field: its sensors, over all experiments."""
    label: str = field(metadata=FOR_VIEWS)
    used_by_condition: tuple[int, ...] = field(metadata=FOR_VIEWS)
    """The live results that the verdicts rest on."""
    live_by_condition: tuple[int, ...] = field(metadata=FOR_VIEWS)
    sim_by_condition: tuple[int, ...] = field(metadata=FOR_VIEWS)
    live_at: Floats = field(metadata=FOR_VIEWS)
    sim_at: Floats = field(metadata=FOR_VIEWS)


@memo
def coverage_of(program: Program, name: str) -> Coverage:
    stock, size = kind_of(program, name).inventory(program, name), len(program.conditions)
    live, sim, live_at, sim_at = stock.live_point, stock.sim_point, stock.live_at, stock.sim_at
    runs = np.bincount(sim, minlength=live.max(initial=-1) + 1)
    by_live = np.bincount(program.conditions.locate(live_at) + 1, minlength=size + 1)[1:]
    by_sim, compared = np.zeros((2, size), dtype=int)
    for row in judge_response(program, name).conditions:
        by_sim[row.index] += row.n_sim
        compared[row.index] += row.n_live
    used = runs[runs > 0]
    first = np.zeros(len(runs), dtype=np.intp)
    first[sim] = np.arange(len(sim))
    return Coverage(
        n_live=len(live),
        n_sim=len(sim),
        live_points=len(np.unique(live)),
        sim_points=len(used),
        matched=int((runs[live] > 0).sum()),
        replicated_points=int((np.bincount(live) > 1).sum()),
        runs_a_point=(int(used.min()), int(used.max())) if len(used) else (0, 0),
        gaps=int((by_live == 0).sum()),
        confounded=_confounded(program, live_at),
        measured_points=_measured_points(program, name),
        label=program.spec.label(name),
        used_by_condition=tuple(np.minimum(compared, by_live).tolist()),
        live_by_condition=tuple(by_live.tolist()),
        sim_by_condition=tuple(by_sim.tolist()),
        live_at=live_at,
        sim_at=sim_at[first[runs > 0]],
    )


def _measured_points(program: Program, name: str) -> int | None:
    if not program.spec.responses[name].coordinates or not (live := program.fields[name].live):
        return None
    return len(np.unique(np.concatenate([curve.positions for curve in live])))


def _confounded(program: Program, points: Floats) -> tuple[tuple[str, str, float], ...]:
    factors = program.spec.factors.items()
    bands = {name: band_of(f, values) for (name, f), values in zip(factors, points.T, strict=True)}
    varied = {n: codes(b) for n, b in bands.items() if len(b) and b.min() >= 0 and np.ptp(b)}
    pairs = []
    for (one, a), (other, b) in combinations(varied.items(), 2):
        table = np.zeros((a.max() + 1, b.max() + 1))
        np.add.at(table, (a, b), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(a)
        v = np.sqrt(((table - expected) ** 2 / expected).sum() / len(a) / (min(table.shape) - 1))
        if v >= 0.7:
            pairs.append((one, other, float(v)))
    return tuple(pairs)


def what_was_run(coverage: Mapping[str, Coverage]) -> Table:
    """Responses with the same counts share a row."""
    labels: dict[tuple[str, ...], list[str]] = {}
    for c in coverage.values():
        counts = c.n_live, c.live_points, c.replicated_points, c.matched, c.n_sim, c.sim_points
        each = " to ".join(f"{n:,}" for n in dict.fromkeys(c.runs_a_point))
        live, *others = (f"{n:,}" for n in counts)
        if c.measured_points:
            live = f"{count(c.n_live, 'experiment')}, at {count(c.measured_points, 'point')}"
        labels.setdefault((live, *others, each), []).append(c.label)
    columns = ["Response", "Live results", "Live settings", "With replicates", "Matched results"]
    rows = [[", ".join(names), *counts] for counts, names in labels.items()]
    columns += ["Sim runs", "Sim settings", "Runs a setting"]
    # With no factor there are no settings to count.
    kept = range(8) if any(c.live_at.shape[1] for c in coverage.values()) else (0, 1, 4, 5)
    return Table(
        [columns[j] for j in kept], [[row[j] for j in kept] for row in rows], "What was run."
    )


def _distinct(coverage: Mapping[str, Coverage]) -> dict[str, Coverage]:
    """Responses that were measured in the same trials are shown once."""
    groups: dict[object, list[Coverage]] = {}
    for c in coverage.values():
        counts = c.live_by_condition, c.used_by_condition, c.sim_by_condition
        groups.setdefault(counts, []).append(c)
    return {", ".join(c.label for c in alike): alike[0] for alike in groups.values()}


def _about_matching(covered: Coverage) -> str:
    unmatched, used = covered.n_live - covered.matched, sum(covered.used_by_condition)
    text = ""
    if unmatched:
        text = f" For {count(unmatched, 'live result')}, no run has the same setting."
    if unmatched or used < covered.n_live:
        some = f"{used:,} of the" if used < covered.n_live else "all"
        text += f" The verdicts use {some} {count(covered.n_live, 'live result')}."
    return text


def gaps_view(program: Program, coverage: Mapping[str, Coverage]) -> Blocks:
    parts, distinct = [], _distinct(coverage)
    for names, covered in distinct.items():
        if not covered.n_live and not covered.n_sim:
            parts.append(Blocks(Note("Nothing has been run yet.")))
            continue
        each = zip(
            program.conditions.labels,
            covered.used_by_condition,
            covered.live_by_condition,
            covered.sim_by_condition,
            strict=True,
        )
        cells = [
            (
                at,
                "" if n else "untested",
                (f"{used:,} of " if used < n else "") + f"{n:,} live\n{m:,} sim",
            )
            for at, used, n, m in each
        ]
        caption = "Live results and sim runs in each condition."
        if covered.used_by_condition != covered.live_by_condition:
            caption += " Of two numbers, the first counts those that the verdict uses."
        gaps = [i for i, n in enumerate(covered.live_by_condition) if not n]
        text = "Every condition has a live result."
        if gaps:
            text = f"There is no live result {where(program.conditions, gaps)}."
        if single := covered.live_by_condition.count(1):
            text += f" In {count(single, 'condition')} there is only one, which shows no scatter."
        text += _about_matching(covered)
        confounded = [
            Finding(
                f"The live results vary {listing(map(program.spec.label, pair))} together "
                f"(association {number(v, digits=2)} of 1), so their effects are hard to tell "
                "apart.",
                "open",
            )
            for *pair, v in covered.confounded[:5]
        ]
        if not confounded and len(program.spec.factors) > 1 and covered.n_live:
            text += " No two factors are strongly confounded."
        parts.append(
            Blocks(
                Heading(names) if len(distinct) > 1 else None,
                grid_chart(program, cells, caption),
                Finding(text, "open" if gaps or covered.matched < covered.n_live else "good"),
                confounded,
            )
        )
    return Blocks(
        parts[:1], Details("The other responses", Blocks(parts[1:]).blocks) if parts[1:] else None
    )


def _each(program: Program) -> dict[str, Coverage]:
    return {name: coverage_of(program, name) for name in program.spec.responses}


def _by_condition(program: Program, coverage: Mapping[str, Coverage]) -> pd.DataFrame:
    return records(
        {"response": name, "factors": labels, "n_live": live, "n_sim": sim}
        for name, covered in coverage.items()
        for labels, live, sim in zip(
            program.conditions.labels,
            covered.live_by_condition,
            covered.sim_by_condition,
            strict=True,
        )
    )


COUNTS = Section(title="What was run", key="coverage", applies_to=EVERY, analyse=coverage_of)
COVERAGE = Section(
    title="Coverage",
    analyse=_each,
    show=lambda program, coverage: Blocks(what_was_run(coverage), gaps_view(program, coverage)),
    tabulate=_by_condition,
)
