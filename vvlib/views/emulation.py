"""The emulator, what drives it, and the difference over numeric factors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from vvlib.assessment.discrepancy import STATES, Discrepancy
from vvlib.assessment.emulation import Emulator, Profile
from vvlib.assessment.failures import Failures
from vvlib.assessment.memo import Skipped
from vvlib.assessment.sensitivity import Indices, Sweep
from vvlib.phrases import count, listing, number, percent, sentence, shorten
from vvlib.program.loading import Program
from vvlib.views import maps, plots
from vvlib.views.blocks import Block, Blocks, Chart, Details, Finding, Note, Table
from vvlib.views.common import axis_title, folded, measure_title, per_response, span
from vvlib.views.coverage import scatter

_SCALARS = "a response that is not a series"
_HATCHES = dict(zip(STATES, ("", "xx", "..", "//"), strict=True))


def emulators(program: Program, found: Mapping[str, Emulator | Skipped]) -> Blocks:
    def show(program: Program, name: str, emulator: Emulator) -> Blocks:
        fitted = emulator.fitted
        title = f"log of {shorten(name)}" if emulator.response.log else axis_title(program, name)

        def draw(figure: Figure) -> None:
            ax = figure.subplots()
            ax.plot(*[[fitted.observed.min(), fitted.observed.max()]] * 2, color=plots.GREY, lw=1)
            plots.cloud(ax, fitted.observed, fitted.predicted)
            ax.set(xlabel=f"simulated {title}", ylabel="emulated, unseen")

        text = (
            f"({fitted.kind}). Judged by {fitted.validation} on "
            f"{count(len(fitted.observed), 'sim point')}, "
            f"its error is {percent(fitted.error)} of the output's spread, and its 80% "
            "intervals hold "
            f"{percent(fitted.coverage)} of them."
        )
        text += "" if fitted.holds else f" {sentence(fitted.reason)} Nothing else uses it."
        return Blocks(
            Chart(draw, f"The emulator of {name} at points that it had not seen.", size=(4.6, 3)),
            Finding(
                text,
                "good" if fitted.holds else "bad",
                f"The emulator {'holds' if fitted.holds else 'fails'}",
            ),
        )

    return per_response(program, found, show, _SCALARS)


def prediction(program: Program, name: str, found: Profile) -> Blocks:
    lines = list(found.lines.items())[:9]

    def draw(figure: Figure) -> None:
        axes = plots.panels(figure, len(lines), sharey=True)
        for ax, (factor, (x, mean, low, high)) in zip(axes, lines, strict=True):
            if levels := program.spec.factors[factor].levels:
                ax.errorbar(x, mean, [mean - low, high - mean], fmt="o", ms=4)
                ax.set_xticks(x, [shorten(levels[int(v)], 12) for v in x])
                ax.margins(x=0.25)
            else:
                ax.fill_between(x, low, high, alpha=0.25, lw=0)
                ax.plot(x, mean)
            ax.plot(found.point[factor], found.here[0], "x", color=plots.LIVE, mew=2)
            ax.set_xlabel(axis_title(program, factor))
        for ax in axes[::3]:
            ax.set_ylabel(axis_title(program, name))

    unit = program.spec.responses[name].unit
    text = (
        f"At the cross, the emulator predicts {number(found.here[0], unit, digits=4)} "
        f"({span(*found.here[1:])})."
    )
    text += "" if found.reached else " That point is beyond the simulated range."
    caption = f"Emulated {name} along each factor, with the others held at the cross."
    return Blocks(
        Chart(draw, caption, size=(7.5, 2.1 * -(-len(lines) // 3))),
        Finding(text, "plain" if found.reached else "open"),
    )


def predictions(program: Program, found: Mapping[str, Profile | Skipped]) -> Blocks:
    return per_response(program, found, prediction, _SCALARS)


def sensitivity(program: Program, found: Mapping[str, Indices | Skipped]) -> Blocks:
    return per_response(program, found, _sensitivity, _SCALARS)


def _sensitivity(program: Program, name: str, found: Indices) -> Blocks:
    ranked = sorted(found, key=lambda factor: -found[factor]["total"])
    shown = ranked[:20]

    def draw(figure: Figure) -> None:
        ax, entries = figure.subplots(), []
        for key, offset, colour, label in (
            ("first", -0.18, plots.SIM, "alone"),
            ("total", 0.18, "#a9c1dd", "with its interactions"),
        ):
            value, low, high = np.array(
                [[found[f][key + end] for f in shown] for end in ("", "_low", "_high")]
            )
            at = np.arange(len(shown)) + offset
            entries.append((ax.barh(at, value, 0.34, color=colour), label))
            ax.hlines(at, low, high, color=plots.INK, lw=1)
        ax.set_yticks(range(len(shown)), [shorten(factor) for factor in shown])
        ax.set(xlabel=f"share of the variance of {shorten(name)}", ylim=(len(shown) - 0.5, -0.5))
        plots.legend(figure, entries)

    idle = [factor for factor in ranked if found[factor]["may_drop"]]
    text = (
        f"{ranked[0]} drives {percent(found[ranked[0]]['total'])} of the variation in mean {name}. "
    )
    text += (
        f"In the simulation {listing(idle)} hardly matter{'s' * (len(idle) == 1)}; the live test "
        "may drop what reality is also known to ignore."
        if idle
        else "The live test may drop no factor."
    )
    rows = [
        [f, *(number(found[f][key], digits=2) for key in ("first", "total", "mu_star", "sigma"))]
        for f in ranked
    ]
    table = Table(["Factor", "Sobol, first", "Sobol, total", "Morris μ*", "Morris σ"], rows)
    caption = (
        f"Sobol indices of {name}, with intervals. Inputs are independent, and uniform "
        "unless stated."
    )
    return Blocks(
        Chart(draw, caption, size=(6.5, 1.2 + 0.36 * len(shown))),
        Finding(text),
        Details("The indices, with Morris screening", [table]),
    )


def sweeps(program: Program, found: Mapping[str, list[Sweep] | Skipped]) -> Blocks:
    def show(program: Program, name: str, every: list[Sweep]) -> Blocks:
        def draw(figure: Figure) -> None:
            for ax, sweep in zip(plots.panels(figure, len(every[:6])), every, strict=False):
                plots.cloud(ax, sweep.x, sweep.y)
                for ends in sweep.jumps:
                    ax.axvspan(*ends, color=plots.FILLS["outside"])
                ax.set(xlabel=axis_title(program, sweep.factor), ylabel=axis_title(program, name))

        places = [f"{s.factor} {span(*ends)}" for s in every for ends in s.jumps]
        text = (
            f"{name} jumps at {listing(places, most=5)}. Ask whether reality does."
            if places
            else "No sweep shows a jump."
        )
        caption = f"Simulated {name} as one factor is swept; any jump is shaded."
        return Blocks(
            Chart(draw, caption, size=(7.5, 2.4 * -(-len(every[:6]) // 3))),
            Finding(text, "open" if places else "good"),
        )

    return per_response(program, found, show)


def failures(program: Program, found: Mapping[str, Failures]) -> Block:
    def show(program: Program, name: str, failed: Failures) -> Blocks:
        each = zip(program.conditions.labels, failed.by_condition, strict=True)
        cells = [(labels, "outside" if n else "untested", f"{n:,} failed") for labels, n in each]
        numeric = any(factor.numeric for factor in program.spec.factors.values())
        layers = {"runs": program.scalars[name].sim.points[:5000], "failed": failed.points}
        return Blocks(
            maps.grid(program, cells, f"Runs with no {name}, by condition.", "", key=False),
            scatter(program, layers, "Failed runs (crosses) among the others.")
            if numeric
            else None,
            Finding(
                f"{count(failed.count, 'run')} gave no {name}. Their conditions cannot be within.",
                "bad",
            ),
            folded(
                ["Run", "Error"],
                [[run["run"], run["error"] or "–"] for run in failed.runs],
                "The first failed runs.",
            ),
        )

    some = {name: failed for name, failed in found.items() if failed.count}
    return per_response(program, some, show) if some else Note("No run in use has a blank output.")


def discrepancy(program: Program, found: Mapping[str, Discrepancy | Skipped]) -> Blocks:
    return per_response(program, found, _discrepancy)


def _discrepancy(program: Program, name: str, found: Discrepancy) -> Blocks:
    title = measure_title(
        program, name, "ratio" if program.spec.responses[name].log else "difference"
    )
    looks: dict[str, dict[str, Any]] = {
        s: {
            "facecolor": plots.FILLS[s],
            "edgecolor": plots.COLOURS[s],
            "hatch": _HATCHES[s],
            "lw": 0,
        }
        for s in STATES
    }

    def draw(figure: Figure) -> None:
        ax, x = figure.subplots(), found.grid[:, 0]
        if len(found.over) == 1:
            mean, low, high, *limits = found.band
            ax.fill_between(x, low, high, color=plots.SIM, alpha=0.25, lw=0)
            ax.plot(x, mean)
            ax.plot(x, np.transpose(limits), "--", color=plots.COLOURS["within"], lw=1)
            plots.cloud(ax, found.live_at[:, 0], found.live, colour=plots.LIVE, marker="x", mew=1.2)
            for k, state in enumerate(STATES):
                here = np.repeat(found.state[:-1] == k, 2)
                ax.fill_between(
                    np.repeat(x, 2)[1:-1],
                    0,
                    0.06,
                    where=here,
                    transform=ax.get_xaxis_transform(),
                    **looks[state],
                )
            ax.margins(y=0.15)
            ax.set_ylabel(title)
        else:
            x, y, states = (v.reshape(41, 41) for v in (x, found.grid[:, 1], found.state))
            for k, label in enumerate(STATES):
                if (states == k).any():
                    area = ax.contourf(
                        x, y, states == k, [0.5, 1.5], cmap=ListedColormap([plots.FILLS[label]])
                    )
                    area.set(hatch=_HATCHES[label], edgecolor=plots.COLOURS[label], linewidth=0)
            plots.cloud(ax, *found.live_at.T, colour=plots.INK)
            ax.set_ylabel(axis_title(program, found.over[1]))
        ax.set_xlabel(axis_title(program, found.over[0]))
        names = ("inside the tolerance", "beyond it", "unsettled", "extrapolation")
        plots.legend(
            figure, [(Patch(**looks[s]), label) for s, label in zip(STATES, names, strict=True)]
        )

    held = listing(
        f"{k} at {v if isinstance(v, str) else number(v)}" for k, v in found.held.items()
    )
    caption = (
        f"A smooth model of {title} for {name}, over the live "
        f"results{f', with {held}' * bool(held)}."
    )
    text = (
        "The modelled difference stays inside the tolerance over "
        f"{percent(found.shares['within'])} of "
        f"this picture, and beyond it over {percent(found.shares['outside'])}; "
        f"{percent(found.shares['untested'])} is extrapolation. This is a guide, not a verdict."
    )
    return Blocks(Chart(draw, caption, size=(7, 3.4)), Finding(text))
