"""Controls for JupyterLab. Each redraws a section that the report also shows without them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

from vvlib._base.blocks import (
    STYLE,
    Block,
    Blocks,
    DoesNotApply,
    Finding,
    Note,
    Parts,
    Table,
    to_html,
)
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, number, percent, sentence
from vvlib.analyses.design.merits import merits_of
from vvlib.analyses.design.power import POWER, effect_words, usual_runs
from vvlib.analyses.design.run_sheets import SheetOptions, run_sheet
from vvlib.analyses.emulator import EMULATOR, PROFILE, profile_of
from vvlib.analyses.exploration import BY_FACTOR
from vvlib.analyses.fields.curves import curves_of, measured_points, slices, whole_curves
from vvlib.analyses.fields.views import DIFFERENCE_BANDS
from vvlib.analyses.prediction.points import CORRECTED, corrected_of
from vvlib.analyses.result import labelled
from vvlib.analyses.section import SCALARS
from vvlib.analyses.titles import axis_title
from vvlib.analyses.verdicts import MAPS
from vvlib.reading.building import explored
from vvlib.reading.fields import extent_words
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge_response


def _panel(show: Callable[..., Parts], **controls: Any) -> w.VBox:
    """Redraw into an HTML widget, which unlike `interact` neither flickers nor leaks output."""
    picture = w.HTML()

    def redraw(_: object = None) -> None:
        try:
            block = Blocks(show(**{name: control.value for name, control in controls.items()}))
        except (InputError, NotComputable) as error:
            block = Blocks(Note(sentence(str(error))))
        picture.value = _styled(block)

    longest = max(9, *(0.55 * len(control.description) for control in controls.values()))
    for control in controls.values():
        control.style.description_width = f"{longest:.0f}em"
        control.layout = {"width": f"{longest + 30:.0f}em", "max_width": "98%"}
        control.observe(redraw, "value")
    redraw()
    return w.VBox([*controls.values(), picture])


def _styled(block: Block) -> str:
    return f"<style>{STYLE}</style>{to_html(block)}"


def _nothing(reason: str) -> w.VBox:
    return w.VBox([w.HTML(_styled(DoesNotApply.because(reason)))])


def _slider(label: str, value: float, low: float, high: float, step: float) -> w.FloatSlider:
    """It shows as many decimals as tell its steps apart."""
    digits = f".{max(0, -math.floor(math.log10(step) + 1e-9))}f"
    options = {"description": label, "readout_format": digits, "continuous_update": False}
    return w.FloatSlider(value, min=low, max=high, step=step, **options)


def _options(program: Program, names: Iterable[str]) -> list[tuple[str, str]]:
    return [(program.spec.label(name), name) for name in names]


def _response(program: Program, names: Iterable[str]) -> w.Dropdown:
    return w.Dropdown(options=_options(program, names), description="Response")


def _confidence(program: Program) -> w.FloatSlider:
    stated = program.spec.confidence
    # The program's own value, such as 0.975, must be one of the steps.
    decimals = next((n for n in range(2, 6) if round(stated, n) == stated), 6)
    return _slider("Confidence", stated, 0.5, max(stated, 0.99), 10**-decimals)


def _slices(program: Program, name: str) -> list[tuple[str, tuple[tuple[str, float], ...]]]:
    """The whole field, and then the slices across each coordinate in turn."""
    axes, at = program.fields[name].axes, measured_points(whole_curves(program, name))
    cuts = [(axis, cut) for j, axis in enumerate(axes) if len(axes) > 1 for cut in slices(at, j)]
    each = [(extent_words([a], [cut.low], [cut.high]), ((a.name, cut.low),)) for a, cut in cuts]
    return [("whole", ()), *each]


@dataclass(frozen=True, repr=False)
class Widgets:
    """What `study.widgets` holds."""

    _program: Program

    def validity_map(self) -> w.VBox:
        """Choose the response and factors, and move the tolerance and the confidence.

        >>> study.widgets.validity_map().children[0].value
        'miss_distance'
        """
        program, spec = self._program, self._program.spec

        def show(
            response: str, judge_by: tuple[str, ...], times: float, confidence: float
        ) -> Parts:
            same = np.allclose([times, confidence], [1, spec.confidence], rtol=1e-9, atol=0)
            other = program
            if not same or set(judge_by) != set(spec.judged):
                other = explored(
                    program, confidence=confidence, tolerance_times=times, judge_by=judge_by
                )
            stated = other.spec.responses[response]
            tolerance = stated.tolerance_words or "a rating"
            verdicts = MAPS.one(other, response, judge_response(other, response))
            return labelled(other, [Note(f"Tolerance: {tolerance}."), verdicts])

        factors = _options(program, spec.operational)
        by = {"options": factors, "value": spec.judged, "rows": min(len(factors), 6) or 1}
        return _panel(
            show,
            response=_response(program, spec.responses),
            judge_by=w.SelectMultiple(**by, description="Judge by", disabled=not factors),
            times=_slider("Tolerance ×", 1, 0.1, 4, 0.05),
            confidence=_confidence(program),
        )

    def field(self) -> w.VBox:
        """Move the slice of a field, and the tolerance.

        It shows `study.explore(tolerance_times=...).difference_bands(at=...)`.

        >>> "it needs a field" in study.widgets.field().children[0].value
        True
        """
        program = self._program
        cuts = {
            name: _slices(program, name)
            for name, parts in DIFFERENCE_BANDS.values(program).items()
            if name not in program.series and not isinstance(parts, Skipped)
        }
        if not cuts:
            return _nothing("it needs a field")

        @lru_cache(maxsize=1)
        def widened(times: float) -> Program:
            return program if times == 1 else explored(program, tolerance_times=times)

        def show(response: str, at: tuple[tuple[str, float], ...], times: float) -> Parts:
            other = widened(round(times, 9))
            parts = curves_of(other, response, dict(at) or None)
            tolerance = Note(f"Tolerance: {other.spec.responses[response].tolerance_words}.")
            return labelled(other, [tolerance, DIFFERENCE_BANDS.show(other, response, parts)])

        response = _response(program, cuts)
        at = w.SelectionSlider(
            options=cuts[response.value], description="Slice", continuous_update=False
        )
        response.observe(lambda change: setattr(at, "options", cuts[change.new]), "value")
        times = _slider("Tolerance ×", 1, 0.1, 4, 0.05)
        return _panel(show, response=response, at=at, times=times)

    def by_factor(self) -> w.VBox:
        """Choose one response and one factor to look at.

        >>> study.widgets.by_factor().children[1].value
        'platform'
        """
        program = self._program
        every = {n: v for n, v in BY_FACTOR.values(program).items() if not isinstance(v, Skipped)}
        if not every:
            return _nothing(f"it needs results over a factor, and {SCALARS.needs}")

        def show(response: str, factor: str) -> Parts:
            if not (chosen := [one for one in every[response] if one.factor == factor]):
                raise NotComputable("there are no results over that factor")
            return labelled(program, BY_FACTOR.show(program, response, chosen))

        factor = w.Dropdown(options=_options(program, program.spec.factors), description="Factor")
        return _panel(show, response=_response(program, every), factor=factor)

    def power(self) -> w.VBox:
        """Move the number of trials, the size of the effect and the confidence.

        It shows `study.design_power(study.design("d_optimal", runs), snr=..., response=...)`.

        >>> study.widgets.power().children[0].description
        'Live trials'
        """
        program, spec = self._program, self._program.spec
        if isinstance(plan := POWER.compute(program), Skipped):
            return _nothing(plan.reason)

        @lru_cache(maxsize=1)
        def sheet(runs: int) -> pd.DataFrame:
            return run_sheet(spec, SheetOptions(kind="d_optimal", runs=runs), lambda: program)[0]

        def show(runs: float, snr: float, confidence: float, response: str) -> Parts:
            asked: dict[str, Any] = {"snr": snr, "alpha": 1 - confidence, "response": response}
            merits = merits_of(spec, sheet(int(runs)), model=None, convention="worst", **asked)
            rows = [
                [plan.titles.get(term, term), "aliased" if power is None else percent(power)]
                for term, power in merits["power"].items()
            ]
            caption = (
                f"Power for an effect of {effect_words(spec.responses[response], snr)}, at a "
                f"significance level of {number(1 - confidence)}."
            )
            design = f"For a D-optimal design of {count(merits['runs'], 'trial')}."
            return Finding(design, "open", "Exploratory."), Table(["Term", "Power"], rows, caption)

        return _panel(
            show,
            runs=_slider("Live trials", usual_runs(program), 2, 200, 1),
            snr=_slider("Effect", 2, 0.25, 4, 0.05),
            confidence=_confidence(program),
            response=_response(program, spec.responses),
        )

    def emulator(self) -> w.VBox:
        """Slide the factors, and watch the emulator's prediction.

        >>> study.widgets.emulator().children[1].description
        'platform'
        """
        program = self._program
        emulators = EMULATOR.values(program).items()
        usable = [name for name, one in emulators if not isinstance(one, Skipped) and one.holds]
        if not usable:
            return _nothing("it needs an emulator that holds")

        def show(response: str, **values: Any) -> Parts:
            at = dict(zip(program.spec.factors, values.values(), strict=True))
            profile = profile_of(program, response, at)
            return labelled(program, PROFILE.show(program, response, profile))

        controls = _controls(program, program.spec.factors)
        return _panel(show, response=_response(program, usable), **controls)

    def prediction(self) -> w.VBox:
        """Slide the factors, and watch the corrected prediction of the real system.

        >>> study.widgets.prediction().children[1].description
        'platform'
        """
        program, factors = self._program, self._program.spec.operational
        usable = [n for n, one in CORRECTED.values(program).items() if not isinstance(one, Skipped)]
        if not usable:
            return _nothing("it needs a corrected prediction over some factor")

        def show(response: str, **values: Any) -> Parts:
            corrected = corrected_of(
                program, response, dict(zip(factors, values.values(), strict=True))
            )
            return labelled(program, CORRECTED.show(program, response, corrected))

        return _panel(show, response=_response(program, usable), **_controls(program, factors))


def _controls(program: Program, factors: Iterable[str]) -> dict[str, Any]:
    controls = {}
    for j, name in enumerate(factors):
        factor, label = program.spec.factors[name], axis_title(program, name)
        low, high = factor.span
        levels = [(factor.shown(level), level) for level in factor.labels]
        controls[f"factor_{j}"] = (
            _slider(label, factor.middle, low, high, 1 if factor.integer else (high - low) / 100)
            if factor.numeric
            else w.Dropdown(options=levels, description=label)
        )
    return controls
