"""Controls for JupyterLab. Each redraws a view that the report also shows without them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from vvlib.assessment import exploration
from vvlib.assessment.judgement import judge
from vvlib.errors import InputError, NotComputable
from vvlib.phrases import sentence
from vvlib.program.loading import Program
from vvlib.views import exploration as looks
from vvlib.views import maps, verdicts
from vvlib.views.blocks import Block, Blocks, Finding, Note, to_html

_LABEL = {"style": {"description_width": "9em"}, "layout": {"width": "28em"}}


def _panel(show: Callable[..., Block], **controls: Any) -> w.VBox:
    """Redraw into an HTML widget, which unlike `interact` neither flickers nor leaks output."""
    picture = w.HTML()

    def redraw(_: object = None) -> None:
        try:
            block = show(**{name: control.value for name, control in controls.items()})
        except (InputError, NotComputable) as error:
            block = Note(sentence(str(error)))
        picture.value = to_html(block)

    for control in controls.values():
        control.observe(redraw, "value")
    redraw()
    return w.VBox([*controls.values(), picture])


def _slider(label: str, value: float, low: float, high: float, step: float) -> w.FloatSlider:
    return w.FloatSlider(
        value, min=low, max=high, step=step, description=label, continuous_update=False, **_LABEL
    )


def _response(names: Any) -> w.Dropdown:
    return w.Dropdown(options=list(names), description="Response", **_LABEL)


def _confidence(program: Program) -> w.FloatSlider:
    stated = program.spec.confidence
    return _slider("Confidence", stated, 0.5, max(stated, 0.99), 0.01)


def validity_map(program: Program) -> w.VBox:
    """Choose the response and factors, and move tolerance and confidence."""

    def show(response: str, judge_by: tuple[str, ...], times: float, confidence: float) -> Block:
        other = program.explore(confidence=confidence, tolerance_times=times, judge_by=judge_by)
        judgement = judge(other)
        result, spec = judgement.responses[response], other.spec.responses[response]
        tolerance = spec.tolerance.words(spec.unit) if spec.tolerance else "a rating"
        return Blocks(
            verdicts.exploratory(judgement),
            Note(f"Tolerance: {tolerance}."),
            maps.response_map(other, response),
            verdicts.finding(response, result),
        )

    factors = list(program.spec.operational)
    return _panel(
        show,
        response=_response(program.spec.responses),
        judge_by=w.SelectMultiple(
            options=factors,
            value=program.spec.judged,
            rows=min(len(factors), 6) or 1,
            description="Judge by",
            **_LABEL,
        ),
        times=_slider("Tolerance ×", 1, 0.1, 4, 0.05),
        confidence=_confidence(program),
    )


def by_factor(program: Program) -> w.VBox:
    """Choose one response and one factor to look at."""
    found = exploration.by_factor(program)

    def show(response: str | None, factor: str | None) -> Block:
        every = found.get(response or "")
        chosen = [one for one in every if one.factor == factor] if isinstance(every, list) else []
        if not (response and chosen):
            raise NotComputable("there are no results over that factor")
        return looks.by_factor(program, {response: chosen})

    factor = w.Dropdown(options=list(program.spec.factors), description="Factor", **_LABEL)
    return _panel(show, response=_response(program.scalars), factor=factor)


def power(program: Program) -> w.VBox:
    """Move the number of runs, the effect size and the confidence."""
    from vvlib.assessment import planning
    from vvlib.views import planning as plans

    def show(runs: float, snr: float, confidence: float) -> Block:
        found = planning.power_at(program, int(runs), snr, 1 - confidence)
        return Blocks(Finding("", "open", "Exploratory."), plans.power_table(found))

    return _panel(
        show,
        runs=_slider("Live trials", planning.usual_runs(program), 2, 200, 1),
        snr=_slider("Effect / noise", 2, 0.25, 4, 0.25),
        confidence=_confidence(program),
    )


def emulator(program: Program) -> w.VBox:
    """Slide the factors, and watch the emulator's prediction."""
    from vvlib.assessment import emulation
    from vvlib.views import emulation as emulated

    names = list(program.spec.factors)
    controls = {}
    for j, (name, factor) in enumerate(program.spec.factors.items()):
        low, high = factor.span
        controls[f"factor_{j}"] = (
            _slider(name, (low + high) / 2, low, high, (high - low) / 100)
            if factor.numeric
            else w.Dropdown(options=factor.levels, description=name, **_LABEL)
        )

    def show(response: str | None, **values: Any) -> Block:
        if response is None:
            raise NotComputable("a series has no emulator")
        at = dict(zip(names, values.values(), strict=True))
        return emulated.prediction(program, response, emulation.profile(program, response, at))

    return _panel(show, response=_response(program.scalars), **controls)
