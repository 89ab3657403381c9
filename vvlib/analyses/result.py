"""What a study's methods return: a result that shows itself, and gives a frame and a plot."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, Generic

import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Block, Blocks, DoesNotApply, Finding, Parts
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import FilesChanged, InputError, NotComputable, unknown
from vvlib._base.memo import Skipped, attempt
from vvlib._base.plain import plain
from vvlib.analyses.section import ByResponse, ResponseSection, Section, Value
from vvlib.reading.model import Program
from vvlib.verdict.frames import records

_EXPLORATORY = "These criteria are not those of program.yaml, and nothing here enters a report."
_CHANGED = "This is of the files as they were. Run `vvlib.load` again to read them as they are."


def labelled(program: Program, parts: Parts) -> Blocks:
    """With a notice above, if these are not the results of the program's files as they stand."""
    return Blocks(
        Finding(_CHANGED, "bad", "The files have changed.") if program.files.changed() else None,
        Finding(_EXPLORATORY, "open", "Exploratory.") if program.exploratory else None,
        parts,
    )


def warn_if_changed(program: Program) -> None:
    if program.files.changed():
        # With no registry, Python gives the warning each time, and not only the first.
        warnings.warn_explicit(f"The files have changed. {_CHANGED}", FilesChanged, "vvlib", 0)


@dataclass(frozen=True, eq=False, repr=False)
class Shown(Block):
    """A result of one program. It cannot be changed, and shows itself in a notebook."""

    _program: Program

    def _blocks(self) -> Blocks:
        raise NotImplementedError

    def _frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _stored(self) -> Any:
        raise NotImplementedError

    def _about(self, response: str | None) -> Blocks:
        """What is shown of one response."""
        return self._blocks()

    def _html(self) -> str:
        return labelled(self._program, self._blocks())._html()

    @property
    def idle(self) -> tuple[str, ...] | None:
        """Why the analysis does not apply to this program, or None where it does."""
        return self._blocks().idle

    def to_frame(self) -> pd.DataFrame:
        """The numbers as a new DataFrame. Where there are none, `reason` says why.

        >>> study.risks().to_frame()["live_trials"].tolist()
        [12]
        """
        warn_if_changed(self._program)
        frame = self._frame()
        frame.attrs["exploratory"] = self._program.exploratory
        return frame

    def to_dict(self) -> Any:
        """The numbers as new dicts and lists, in the form that results.json has.

        >>> study.risks().to_dict()["miss_distance"]["layout"]
        'made'
        """
        warn_if_changed(self._program)
        return self._stored()

    def plot(
        self,
        response: str | Axes | None = None,
        ax: Axes | None = None,
        *,
        panel: str | None = None,
    ) -> Axes:
        """Draw the result's figure, and return the Axes.

        Args:
            response: Whose figure; it may be left out when there is only one.
            ax: Where to draw. By default, on a new figure.
            panel: For a figure of several panels, which one; the first by default.

        >>> study.four_plot().plot(panel="histogram").get_ylabel()
        'count'
        """
        if isinstance(response, Axes):
            response, ax = None, response
        warn_if_changed(self._program)
        shown = self._about(response)
        charts = [block for block in shown.unfolded() if isinstance(block, Chart)]
        panels = {name: chart for chart in charts for name in chart.panels}
        if not panels:
            why = shown.idle[0] if shown.idle else "use `to_frame()` for its numbers"
            raise NotComputable(f"this result has no figure: {why}")
        if panel is not None and panel not in panels:
            raise InputError(unknown(panel, panels, "panel"))
        chart = panels[name := panel or next(iter(panels))]
        ax = style.draw(chart.panels[name], ax, chart.size if len(chart.panels) == 1 else (6, 3.4))
        if self._program.exploratory:
            ax.set_title("Exploratory", loc="right", color=style.COLOURS["inconclusive"])
        return ax

    def finding(self, response: str | None = None) -> Blocks:
        """The result in plain sentences, without its figures and tables.

        Args:
            response: Whose finding; it may be left out when there is only one.

        >>> print(study.spread().finding())  # doctest: +ELLIPSIS
        The spread ... the simulation scatters ... times as much as the live results ...
        """
        said = (b for b in self._about(response) if isinstance(b, Finding | DoesNotApply))
        return labelled(self._program, said)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown, Generic[Value]):
    """An analysis of the whole program."""

    _section: Section[Value]
    _value: Value | Skipped

    def __repr__(self) -> str:
        return f"<{self._section.title}: {self._program.spec.name}>"

    @property
    def value(self) -> Value:
        """The typed result. Where there is none, `NotComputable` says why."""
        return _existing(self._value)

    def _blocks(self) -> Blocks:
        return self._section.display(self._program, self._value)

    def _frame(self) -> pd.DataFrame:
        if isinstance(self._value, Skipped):
            return records([self._value])
        return self._section.tabulate(self._program, self._value)

    def _stored(self) -> Any:
        return plain(self._value)


@dataclass(frozen=True, eq=False, repr=False)
class ResponseResults(Shown, Generic[Value]):
    """An analysis of each response. `result[name]` is one response's typed result."""

    _section: ResponseSection[Value]
    _values: ByResponse[Value]

    def __repr__(self) -> str:
        return f"<{self._section.title}: {self._program.spec.name}>"

    def __getitem__(self, response: str | None) -> Value:
        name = self._name(response)
        if name not in self._values:
            raise NotComputable(f"it needs {self._section.applies_to.needs}")
        return _existing(self._values[name])

    def _name(self, response: str | None) -> str:
        only = response is None and len(self._values) == 1
        return next(iter(self._values)) if only else self._program.chosen(response)

    def _blocks(self) -> Blocks:
        return self._section.display(self._program, self._values)

    def _about(self, response: str | None) -> Blocks:
        name = self._name(response)
        own = {name: self._values[name]} if name in self._values else {}
        return self._section.display(self._program, own)

    def _frame(self) -> pd.DataFrame:
        frames = []
        for name, value in self._values.items():
            frame: Any = value
            if not isinstance(value, Skipped):
                frame = attempt(self._section.tabulate, self._program, name, value)
            frames.append(records([frame]) if isinstance(frame, Skipped) else frame)
            frames[-1].insert(0, "response", name)
        needs = f"it needs {self._section.applies_to.needs}"
        return pd.concat(frames, ignore_index=True) if frames else records([Skipped(needs)])

    def _stored(self) -> Any:
        return plain(self._values)


def _existing(value: Value | Skipped) -> Value:
    if isinstance(value, Skipped):
        raise NotComputable(value.reason)
    return value
