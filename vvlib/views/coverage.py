"""What was run, and where the gaps are."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.coverage import Coverage
from vvlib.assessment.memo import Skipped
from vvlib.assessment.planning import Plan
from vvlib.assessment.statements import where
from vvlib.phrases import count, number, percent, shorten
from vvlib.program.loading import Program
from vvlib.views import maps, plots
from vvlib.views.blocks import Blocks, Chart, Finding, Heading, Note, Table
from vvlib.views.common import axis_title


def what_was_run(found: Mapping[str, Coverage]) -> Table:
    columns = ["Response", "Live results", "Live points", "With replicates", "Matched results"]
    rows = [
        [
            name,
            *(f"{n:,}" for n in (c.n_live, c.live_points, c.replicated_points, c.matched, c.n_sim)),
            f"{c.sim_points:,}",
            " to ".join(f"{n:,}" for n in dict.fromkeys(c.runs_a_point)),
        ]
        for name, c in found.items()
    ]
    return Table([*columns, "Sim runs", "Sim points", "Runs a point"], rows, "What was run.")


def _distinct(found: Mapping[str, Coverage]) -> dict[str, Coverage]:
    """Responses that were measured in the same trials are shown once."""
    groups: dict[object, list[str]] = {}
    for name, c in found.items():
        groups.setdefault((c.live_by_condition, c.sim_by_condition), []).append(name)
    return {", ".join(names): found[names[0]] for names in groups.values()}


def counts(program: Program, found: Mapping[str, Coverage]) -> Blocks:
    parts, distinct = [], _distinct(found)
    for names, c in distinct.items():
        if not c.n_live and not c.n_sim:
            parts.append(Blocks(Note("Nothing has been run yet.")))
            continue
        each = zip(program.conditions.labels, c.live_by_condition, c.sim_by_condition, strict=True)
        cells = [(at, "" if n else "untested", f"{n:,} live\n{m:,} sim") for at, n, m in each]
        caption = "Live results and sim runs in each condition; grey ones have no live result."
        gaps = [i for i, n in enumerate(c.live_by_condition) if not n]
        text = "Every condition has a live result."
        if gaps:
            text = f"There is no live result {where(program.conditions, gaps)}."
        if single := c.live_by_condition.count(1):
            text += (
                f" With only one in {count(single, 'condition')}, scatter is borrowed from "
                "the rest."
            )
        if c.matched < c.n_live:
            text += f" No sim run is at the point of {count(c.n_live - c.matched, 'live result')}."
        confounded = [
            Finding(
                f"The live results vary {one} and {other} together (association "
                f"{number(v, digits=2)} of 1), so their effects cannot be told apart.",
                "open",
            )
            for one, other, v in c.confounded[:5]
        ]
        if not confounded and len(program.spec.factors) > 1 and c.n_live:
            text += " No two factors are confounded."
        parts.append(
            Blocks(
                Heading(names) if len(distinct) > 1 else None,
                maps.grid(program, cells, caption, "", key=False),
                Finding(text, "open" if gaps or c.matched < c.n_live else "good"),
                confounded,
            )
        )
    return Blocks(parts)


def scatter(program: Program, layers: Mapping[str, np.ndarray], caption: str) -> Chart | None:
    """Points over pairs of factors, the numeric ones first. The last layer lies on top."""
    factors = list(program.spec.factors.items())
    set_ = [
        j for j in range(len(factors)) if any(np.isfinite(p[:, j]).any() for p in layers.values())
    ]
    set_.sort(key=lambda j: not factors[j][1].numeric)
    pairs = list(combinations(set_[:4], 2)) or [(j, j) for j in set_]
    if not pairs:
        return None

    def draw(figure: Figure) -> None:
        for ax, pair in zip(plots.panels(figure, len(pairs)), pairs, strict=True):
            for k, (_, points) in enumerate(layers.items()):
                x, y = points[:, pair[0]], points[:, pair[1]]
                y = np.full(len(x), k) if pair[0] == pair[1] else y
                known = np.isfinite(x) & np.isfinite(y)
                top: dict[str, Any] = (
                    {"colour": plots.LIVE, "marker": "x", "mew": 1.4, "ms": 6} if k else {}
                )
                plots.cloud(ax, x[known], y[known], **top)
            for axis, j in ((ax.xaxis, pair[0]), (ax.yaxis, pair[1])):
                name, factor = factors[j]
                low, high = factor.span
                pad = 0.05 * (high - low) if factor.numeric else 0.5
                axis.set_label_text(axis_title(program, name))
                ax.set(**{f"{axis.axis_name}lim": (low - pad, high + pad)})
                if factor.levels and len(factor.levels) <= 12:
                    axis.set_ticks(
                        range(len(factor.levels)), [shorten(v, 14) for v in factor.levels]
                    )
            if pair[0] == pair[1]:
                ax.set(ylabel="", ylim=(-0.6, len(layers) - 0.4))
                ax.set_yticks(range(len(layers)), list(layers))

    return Chart(
        draw, caption, size=(7.5, 1.6 if pairs[0][0] == pairs[0][1] else 2.5 * -(-len(pairs) // 3))
    )


def points(program: Program, found: Mapping[str, Coverage], plan: Plan | Skipped) -> Blocks:
    c = next(iter(found.values()))
    caption = "Sim points (dots) and live points (crosses) over the factors."
    chart = scatter(program, {"sim": c.sim_at, "live": c.live_at}, caption)
    if chart is None or not any(f.numeric for f in program.spec.factors.values()):
        return Blocks()
    if isinstance(plan, Skipped) or isinstance(plan.sim_spacing, Skipped):
        return Blocks(chart)
    text = (
        f"The runs are at {count(c.sim_points, 'point')}; the rule of ten a factor asks for "
        f"{plan.sim_runs_advised:,}. In the unit cube the closest two are "
        f"{number(plan.sim_spacing.least_distance, digits=2)} apart, and the widest gap along one "
        f"factor is {percent(plan.sim_spacing.widest_gap)} of its range."
    )
    return Blocks(
        chart, Finding(text, "plain" if c.sim_points >= plan.sim_runs_advised else "open")
    )
