"""What a study's analyses return: a mapping that shows itself, and gives a frame and a plot."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any, Generic, cast

import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Block, Blocks, DoesNotApply, Finding, Parts, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.blocks.text import to_text
from vvlib._base.errors import FilesChanged, InputError, NotComputable, unknown
from vvlib._base.memo import Skipped
from vvlib._base.phrases import listing
from vvlib._base.plain import plain, to_json
from vvlib.analyses.section import Section, Subject, Value, Values
from vvlib.reading.model import Program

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


class UnknownKey(InputError, KeyError):
    """A result has no such key."""


class NoValue(NotComputable, KeyError):
    """The analysis has no value for that response. The message says why."""

    # A `KeyError` would put the reason in quotes.
    __str__ = Exception.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Result(Block, Mapping[str, Any], Generic[Value]):
    """The result of an analysis: a read-only mapping that shows itself, and prints as text.

    For an analysis of each response, the keys are the responses that have a value. For one of the
    whole program, they are the keys or fields of `value`; or, where that is a list or a table, the
    columns of `to_frame()`. Whatever it hands out is a copy, so no edit reaches another result.

    >>> risks = study.risks()
    >>> list(risks), risks.value.layout
    (['miss_distance'], 'made')
    >>> study.criteria()["confidence"]
    0.8
    """

    _program: Program
    _section: Section[Value]
    _values: Values[Value]
    _attributes: Mapping[str, Any] = field(default_factory=dict)
    """What this analysis has beyond the others, such as the `recommendation` of `judge`."""
    _stored: Callable[[], Any] | None = None
    """Gives `to_dict`, if that is more than the values."""
    _detail: Callable[[str], Parts] | None = None
    """One response's figures and findings, if they are not those of the display."""
    _table: Section[Any] | None = None
    """Gives `table`, if the display leaves it out."""
    _method_finding: Callable[[str, str], Parts] | None = None

    # Values hold arrays, which a mapping's own `==` cannot compare.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, key: str | None) -> Any:
        if self._section.applies_to:
            return deepcopy(self._existing(self._name(key)))
        self._existing(None)
        if key not in (items := self._items()):
            raise UnknownKey(unknown(str(key), map(str, items), "key"))
        return deepcopy(items[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._items())

    def __len__(self) -> int:
        return len(self._items())

    def __contains__(self, key: object) -> bool:
        return key in self._items()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._attributes:
            raise AttributeError(f"this result has no attribute {name!r}", name=name, obj=self)
        attribute = self._attributes[name]
        return attribute if callable(attribute) else deepcopy(attribute)

    def __deepcopy__(self, _: object) -> Result[Value]:
        return self

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._attributes]

    def __repr__(self) -> str:
        answer = self._attributes.get("recommendation")
        about = f"{self._section.title} of {self._program.spec.name!r}"
        return f"<{about}: {answer}>" if answer else f"<{about}>"

    def __str__(self) -> str:
        shown = self._blocks()
        parts = [shown, self._table.blocks(self._program) if self._table else None]
        text = f"{self._section.title}: {self._program.spec.name}\n\n"
        text += to_text(labelled(self._program, parts))
        if shown.every(Chart) and not (self._table or shown.every(Table)):
            # Text cannot show the figure, so it gives the numbers that were drawn.
            text += f"\n\n{_frame_text(self._frame())}"
        return text

    def _html(self) -> str:
        return labelled(self._program, self._blocks())._html()

    def _blocks(self) -> Blocks:
        return self._section.display(self._program, self._values)

    def _frame(self) -> pd.DataFrame:
        return self._section.frame(self._program, self._values)

    def _items(self) -> Mapping[Any, Any]:
        existing = {s: v for s, v in self._values.items() if not isinstance(v, Skipped)}
        if None not in existing:
            return existing
        whole = existing[None]
        if isinstance(whole, Mapping):
            return whole
        if is_dataclass(whole) and not isinstance(whole, Table):
            return {each.name: getattr(whole, each.name) for each in fields(whole)}
        return self._columns

    @cached_property
    def _columns(self) -> Mapping[Any, Any]:
        return self._frame().to_dict("list")

    def _name(self, response: str | None) -> str:
        """A response's name, which may be left out where there is only one."""
        if response is None and self._section.applies_to and len(self._values) == 1:
            return cast(str, next(iter(self._values)))
        if response is not None and response not in self._program.spec.responses:
            raise UnknownKey(unknown(str(response), self._program.spec.responses, "response"))
        return self._program.chosen(response)

    def _existing(self, subject: Subject) -> Value:
        if subject not in self._values:
            raise NoValue(self._section.lack)
        if isinstance(value := self._values[subject], Skipped):
            raise NoValue(value.reason)
        return value

    def _shown_of(self, response: str | None) -> Blocks:
        if self._detail:
            return Blocks(self._detail(self._name(response)))
        if not self._section.applies_to:
            return self._blocks()
        name = self._name(response)
        own = {name: self._values[name]} if name in self._values else {}
        return self._section.display(self._program, own)

    @property
    def value(self) -> Value:
        """The typed value of the whole program, or of the only response that the analysis is for.

        Where there is none, `NotComputable` says why.
        """
        if len(self._values) > 1:
            choices = listing((f"`result[{name!r}]`" for name in self._values), "or")
            raise InputError(f"There are several responses. Name one: {choices}.")
        return deepcopy(self._existing(next(iter(self._values.keys()), None)))

    @property
    def idle(self) -> tuple[str, ...] | None:
        """Why the analysis does not apply to this program, or None where it does."""
        return self._blocks().idle

    @property
    def _finds_fault(self) -> bool:
        return self._blocks()._finds_fault

    @property
    def exploratory(self) -> bool:
        """Whether the criteria are other than those of program.yaml."""
        return self._program.exploratory

    def to_frame(self) -> pd.DataFrame:
        """The numbers as a new DataFrame. Where there are none, `reason` says why.

        >>> study.risks().to_frame()["live_trials"].tolist()
        [12]
        """
        warn_if_changed(self._program)
        frame = self._frame()
        frame.attrs["exploratory"] = self.exploratory
        return frame

    def to_dict(self) -> Any:
        """The numbers as new dicts and lists, in the form that results.json has.

        >>> study.risks().to_dict()["miss_distance"]["layout"]
        'made'
        """
        warn_if_changed(self._program)
        stored = self._stored() if self._stored else self._values.get(None, self._values)
        return deepcopy(plain(stored))

    def to_json(self) -> str:
        """`to_dict()` as strict JSON. For `analyze()`, it is the text of results.json.

        >>> study.analyze().to_json().splitlines()[1]
        ' "format": 1,'
        """
        return to_json(self.to_dict())

    def table(self) -> Blocks:
        """The result's tables, rounded. For `judge()`: every condition, and why its verdict.

        >>> "countermeasures" in study.judge().table()._repr_html_()
        True
        """
        if self._table:
            return labelled(self._program, deepcopy(self._table.blocks(self._program)))
        if not (tables := self._blocks().every(Table)):
            raise NotComputable(f"this result has no table: {_instead(self._blocks())}")
        return labelled(self._program, deepcopy(tables))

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
        shown = self._shown_of(response)
        panels = {name: chart for chart in shown.every(Chart) for name in chart.panels}
        if not panels:
            raise NotComputable(f"this result has no figure: {_instead(shown)}")
        if panel is not None and panel not in panels:
            raise InputError(unknown(panel, panels, "panel"))
        chart = panels[name := panel or next(iter(panels))]
        ax = style.draw(chart.panels[name], ax, chart.size if len(chart.panels) == 1 else (6, 3.4))
        if self._program.exploratory:
            ax.set_title("Exploratory", loc="right", color=style.COLOURS["inconclusive"])
        return ax

    def finding(self, response: str | None = None, method: str | None = None) -> Blocks:
        """The result in plain sentences, without its figures and tables.

        Args:
            response: Whose finding; it may be left out when there is only one.
            method: For `compare()`, the id of one method. By default, the findings of them all.

        >>> print(study.compare().finding("miss_distance", "regression"))  # doctest: +ELLIPSIS
        The error depends on countermeasures ...
        """
        if method is None:
            said = (b for b in self._shown_of(response) if isinstance(b, Finding | DoesNotApply))
            return labelled(self._program, said)
        if not self._method_finding:
            raise InputError("Only the result of `compare()` has a finding for each method.")
        return labelled(self._program, self._method_finding(self._name(response), method))


def _frame_text(frame: pd.DataFrame) -> str:
    if len(frame) == 1:
        return frame.iloc[0].dropna().to_string()
    return frame.to_string(index=False, max_rows=20, max_colwidth=40)


def _instead(shown: Blocks) -> str:
    return shown.idle[0] if shown.idle else "use `to_frame()` for its numbers"


def result_of(program: Program, section: Section[Value], *options: Any) -> Result[Value]:
    return Result(program, section, section.values(program, *options))
