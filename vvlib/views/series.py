"""Curves, their differences, and the methods that judge them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vvlib.assessment.evaluation import Evaluation
from vvlib.assessment.memo import Skipped
from vvlib.assessment.results import Judgement
from vvlib.assessment.series_looks import Look
from vvlib.methods.series.evaluation import Score
from vvlib.methods.series.functional import Components
from vvlib.phrases import count, listing, number, p_value, percent, shorten, with_unit
from vvlib.program.loading import Program
from vvlib.views import maps, plots
from vvlib.views.blocks import Block, Blocks, Chart, Details, Finding, Note, Table
from vvlib.views.common import axis_title, condition_name, measure_title, per_response, span

Found = Mapping[str, list[Look] | Skipped]
_SERIES, _MOST = "a series response", 9


def _thin(times: np.ndarray, *rows: np.ndarray) -> list[np.ndarray]:
    """About a point a pixel, keeping where the first curve is at its extremes."""
    at = np.arange(0, len(times), 1 + len(times) // 600)
    lead = np.nan_to_num(np.atleast_2d(rows[0]))
    at = np.union1d(at, [*lead.argmax(axis=1), *lead.argmin(axis=1), len(times) - 1]).astype(int)
    return [times[at], *(row[..., at] for row in rows)]


def _panels(
    program: Program,
    name: str,
    looks: Sequence[Look],
    title: str,
    caption: str,
    one: Callable[[Axes, Look], list[tuple[Any, str]]],
) -> Chart:
    shown, unit = looks[:_MOST], program.series[name].time_unit
    columns = 2 if len(shown) in (2, 4) else 3

    def draw(figure: Figure) -> None:
        axes = plots.panels(figure, len(shown), columns=columns, sharey=True)
        entries: dict[str, Any] = {}
        for ax, look in zip(axes, shown, strict=True):
            entries |= {label: handle for handle, label in one(ax, look)}
            ax.set(
                title=condition_name(program.conditions.labels[look.condition]),
                xlabel=with_unit("time", unit),
            )
        for ax in axes[::columns]:
            ax.set_ylabel(title)
        plots.legend(figure, [(handle, label) for label, handle in entries.items()], columns=5)

    more = f" The first {_MOST} of {len(looks)} conditions are drawn." * (len(looks) > _MOST)
    return Chart(draw, caption + more, size=(7.5, 0.5 + 2.3 * -(-len(shown) // columns)))


def curves(program: Program, found: Found) -> Blocks:
    def one(ax: Axes, look: Look) -> list[tuple[Any, str]]:
        t, live, sim = (
            _thin(look.times, look.live, look.sim)
            if len(look.live)
            else (look.times, look.live, look.sim)
        )
        entries = [
            (
                ax.fill_between(t, sim[0], sim[2], color=plots.SIM, alpha=0.22, lw=0),
                "range of the runs",
            )
        ]
        lines = ax.plot(t, live.T, color=plots.LIVE, lw=0.7) if len(live) else []
        mean = ax.plot(t, sim[1], "--", color=plots.SIM)[0]
        return [*entries, (mean, "their mean"), *((line, "live") for line in lines[:1])]

    def show(program: Program, name: str, looks: list[Look]) -> Blocks:
        shares = [look.beyond for look in looks if look.beyond is not None]
        text = f"The envelopes are of {count(sum(look.runs for look in looks), 'sim run')}."
        text += (
            f" In the worst condition, {percent(max(shares))} of live samples lie beyond them."
            if shares
            else ""
        )
        caption = f"Live curves of {name} over the envelope of the simulation's runs."
        return Blocks(
            _panels(program, name, looks, axis_title(program, name), caption, one), Finding(text)
        )

    return per_response(program, found, show, _SERIES)


def difference_chart(
    program: Program, name: str, looks: list[Look], judgement: Judgement
) -> Chart | None:
    result = judgement.responses[name]

    def one(ax: Axes, look: Look) -> list[tuple[Any, str]]:
        assert look.band is not None
        t, band = _thin(look.times, look.band[:1], look.band)[::2]
        entries = [
            (
                ax.fill_between(t, band[3], band[4], color=plots.SIM, alpha=0.15, lw=0),
                "band over all times",
            ),
            (ax.fill_between(t, band[1], band[2], color=plots.SIM, alpha=0.35, lw=0), "interval"),
            (ax.plot(t, band[0], color=plots.SIM, lw=1)[0], "mean"),
            (ax.plot(t, band[5:].T, "--", color=plots.COLOURS["within"], lw=1)[0], "tolerance"),
        ]
        for ends in result.conditions[look.condition].failing[:50]:
            entries.append((ax.axvspan(*ends, color=plots.FILLS["outside"], zorder=0), "fails"))
        return entries

    def framed(ax: Axes, look: Look) -> list[tuple[Any, str]]:
        # A band from two runs can be huge, and would flatten everything else.
        core = np.concatenate([x.band[[0, 5, 6]].ravel() for x in drawn if x.band is not None])
        low, high = np.nanmin(core), np.nanmax(core)
        ax.set_ylim(low - 0.35 * (high - low), high + 0.35 * (high - low))
        return one(ax, look)

    drawn = [look for look in looks if look.band is not None]
    drawn.sort(
        key=lambda look: (
            result.conditions[look.condition].verdict == "within" and len(looks) > _MOST
        )
    )
    caption = f"The mean difference in {name} over time, with its bands, against the tolerance."
    return (
        _panels(program, name, drawn, measure_title(program, name, result.measure), caption, framed)
        if drawn
        else None
    )


def differences(program: Program, found: Found, judgement: Judgement) -> Blocks:
    def show(program: Program, name: str, looks: list[Look]) -> Blocks:
        rows, unit = judgement.responses[name].conditions, program.series[name].time_unit or ""
        failing = [
            Finding(
                f"{name} fails from "
                f"{listing((span(*ends) for ends in row.failing), most=4)} {unit}".rstrip()
                + ".",
                "bad",
                f"{condition_name(row.factors)}:",
            )
            for row in rows
            if row.failing
        ]
        least = min((row.extra["share_compared"] for row in rows if row.extra), default=None)
        text = "No stretch of time is shown to fail. " * (not failing)
        if least is not None:
            share = "All" if least == 1 else f"At least {percent(least)}"
            text += f"{share} of each condition's live samples are compared."
        return Blocks(difference_chart(program, name, looks, judgement), failing[:8], Finding(text))

    return per_response(program, found, show, _SERIES)


def methods(program: Program, every: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> Blocks:
    def show(program: Program, name: str, found: Mapping[str, Mapping[str, Any]]) -> Blocks:
        parts: list[Block] = []
        if (p := found.get("envelope", {}).get("channel_p_value")) is not None:
            out = p < 1 - program.spec.confidence
            text = (
                f"The live curves {'are not' if out else 'could well be'} of the runs' family "
                f"(envelope test, {p_value(p)})."
            )
            parts.append(Finding(text, "open" if out else "plain"))
        if median := found.get("metrics", {}).get("median"):
            unit = program.spec.responses[name].unit
            parts.append(
                Finding(
                    f"The median RMS error is {number(median['rms'], unit)}, and the median error "
                    "of the peak "
                    f"{number(median['peak_error'], unit)}. Correlation metrics ignore offset or "
                    "scale, so none is a criterion."
                )
            )
            rows = [[key.replace("_", " "), number(value)] for key, value in median.items()]
            rows += [
                [key.replace("_", " "), f"Not offered: {why}"]
                for key, why in found["metrics"]["not_offered"].items()
                if key not in median
            ]
            parts.append(Details("The metrics", [Table(["Metric", "Median over live runs"], rows)]))
        if ratings := found.get("functional_regression", {}).get("ratings"):
            cells = [(one["factors"], "", f"{one['rating']:.2f}") for one in ratings]
            caption = (
                f"The ISO 18571 rating of {name} across the factors, from a functional "
                "regression; 1 is perfect."
            )
            parts.append(maps.grid(program, cells, caption, "", key=False))
        return Blocks(parts or Note("No series method has a result."))

    return per_response(program, {name: every[name] for name in program.series}, show, "")


def components(program: Program, found: Mapping[str, Components | Skipped]) -> Blocks:
    def show(program: Program, name: str, one: Components) -> Blocks:
        def draw(figure: Figure) -> None:
            shapes, scores = figure.subplots(1, 2)
            lines = shapes.plot(np.linspace(0, 1, one.shapes.shape[1]), one.shapes.T)
            for line, style in zip(lines, ("-", "--", ":"), strict=False):
                line.set_linestyle(style)
            shapes.set(
                xlabel="share of the time that all runs cover", ylabel="component", yticks=[0]
            )
            second = min(1, len(one.explained) - 1)
            plots.cloud(scores, one.sim_scores[:, 0], one.sim_scores[:, second])
            plots.cloud(
                scores,
                one.live_scores[:, 0],
                one.live_scores[:, second],
                colour=plots.LIVE,
                marker="x",
                mew=1.6,
                ms=6,
            )
            scores.set(xlabel="score on the first (sd)", ylabel="on the next (sd)")
            plots.legend(
                figure,
                [
                    (line, f"{percent(float(v))} of the variation")
                    for line, v in zip(lines, one.explained, strict=True)
                ],
            )

        share = program.spec.confidence
        far = int((one.live_tails <= 1 - share).sum())
        text = (
            f"{far} of {count(len(one.live_tails), 'live run')} lie further out than "
            f"{percent(share)} of the sim runs."
        )
        caption = (
            f"The main ways in which runs of {name} vary, and the live runs (crosses) among them."
        )
        return Blocks(Chart(draw, caption, size=(7.5, 2.8)), Finding(text))

    return per_response(program, found, show, "")


def _scores(title: str, found: Mapping[str, Score], alpha: float) -> Blocks:
    def draw(figure: Figure) -> None:
        ax, entries = figure.subplots(), []
        for (method, one), marker in zip(found.items(), "osD^vPX*", strict=False):
            _, kept, caught = np.array(one.sweep).T
            line = ax.plot(1 - kept, caught, lw=1)[0]
            entries.append(
                (
                    ax.plot(1 - one.sensitivity, one.specificity, marker, color=line.get_color())[
                        0
                    ],
                    shorten(method),
                )
            )
        ax.set(
            xlabel="false alarms",
            ylabel="other scenario rejected",
            xlim=(-0.02, 1.02),
            ylim=(0, 1.03),
        )
        plots.legend(figure, entries, columns=5)

    rows = [
        [
            method,
            f"{s.true_positive} / {s.false_negative}",
            f"{s.true_negative} / {s.false_positive}",
            *map(percent, (s.sensitivity, s.specificity, s.accuracy, s.specificity_when_tuned)),
        ]
        for method, s in found.items()
    ]
    columns = [
        "Method",
        "Own: accepted / not",
        "Other: rejected / not",
        "Sensitivity",
        "Specificity",
        "Accuracy",
        "Specificity, tuned",
    ]
    best = max(found, key=lambda method: found[method].specificity_when_tuned)
    return Blocks(
        Chart(
            draw,
            f"{title}: each method as its threshold is swept; the mark is its usual one.",
            size=(6.5, 3.2),
        ),
        Finding(
            f"Tuned to {percent(alpha)} false alarms, {best} rejects the most runs of another "
            f"scenario: {percent(found[best].specificity_when_tuned)}."
        ),
        Table(columns, rows, f"{title}: the contingency matrix of each method."),
    )


def evaluation(found: Evaluation) -> Blocks:
    each = [_scores(name, scores, found.alpha) for name, scores in found.responses.items()]
    if not found.joint or len(each) == 1:
        return Blocks(each)
    return Blocks(
        _scores("All channels", found.joint, found.alpha),
        Details("Each channel", Blocks(each).blocks),
    )
