"""Whether an emulator can stand in for the simulation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from vvlib.blocks import Blocks, Finding
from vvlib.blocks.chart import Chart
from vvlib.emulation.emulator import Emulator, emulator_of
from vvlib.methods.uq.emulators import Fitted
from vvlib.phrases import count, percent, sentence, shorten
from vvlib.plots.titles import axis_title
from vvlib.plots.uncertainty import plot_validation
from vvlib.program.model import Program
from vvlib.results.frames import records
from vvlib.results.frozen import frozen
from vvlib.steps.result import ResponseResults
from vvlib.steps.section import AVERAGED, Censoring, ResponseSection


def _show(program: Program, name: str, emulator: Emulator) -> Blocks:
    fitted = emulator.fitted
    title = f"log of {shorten(name)}" if emulator.response.log else axis_title(program, name)
    panels = {"validation": partial(plot_validation, fitted, title)}
    text = (
        f"({fitted.kind}). Judged by {fitted.validation} on "
        f"{count(len(fitted.observed), 'sim point')}, "
        f"its error is {percent(fitted.error)} of the output's spread, and its 80% "
        "intervals hold "
        f"{percent(fitted.coverage)} of them."
    )
    text += "" if fitted.holds else f" {sentence(fitted.reason)} Nothing else uses it."
    return Blocks(
        Chart(panels, f"The emulator of {name} at points that it had not seen.", size=(4.6, 3)),
        Finding(
            text,
            "good" if fitted.holds else "bad",
            f"The emulator {'holds' if fitted.holds else 'fails'}",
        ),
    )


def _tabulate(program: Program, _: str, emulator: Emulator) -> pd.DataFrame:
    stored = emulator.to_dict()
    return records([{key: stored[key] for key in stored if key != "candidates"}])


EMULATOR = ResponseSection(
    title="Emulator",
    key="emulator",
    reported=True,
    applies_to=AVERAGED,
    analyse=emulator_of,
    show=_show,
    tabulate=_tabulate,
    stored_if_skipped=lambda reason: {"holds": False, "reason": reason},
    censoring=Censoring.LEFT_OUT,
)


@dataclass(frozen=True, eq=False, repr=False)
class Emulation(ResponseResults[Emulator]):
    """What `emulate` returns: a fast stand-in for one response. Trust it only if it `holds`."""

    @property
    def holds(self) -> bool:
        """Whether it predicted the runs that it had not seen well enough to be used."""
        return self[None].holds

    @property
    def fitted(self) -> Fitted:
        """The model that was chosen, with its error and coverage on unseen runs."""
        return self[None].fitted

    def _stored(self) -> dict[str, Any]:
        return self[None].to_dict()

    def predict(self, frame: pd.DataFrame, *, single: bool = False) -> pd.DataFrame:
        """What the simulation would give: `mean`, `low` and `high`, in the response's unit.

        Args:
            frame: A row of factor values for each point. A calibration factor that it leaves
                out is averaged over.
            single: Give the interval of one more run, and not that of the mean.

        >>> study.emulate().predict(study.live.head(2)).columns.tolist()
        ['mean', 'low', 'high']
        """
        return self[None].predict(frame, single=single)


def emulation_of(program: Program, name: str) -> Emulation:
    return Emulation(program, EMULATOR, frozen({name: emulator_of(program, name)}))
