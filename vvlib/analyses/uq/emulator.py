"""Whether an emulator can stand in for the simulation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import count, listing, percent
from vvlib.analyses.plots.titles import axis_title
from vvlib.analyses.plots.uncertainty import plot_validation
from vvlib.analyses.result import ResponseResults
from vvlib.analyses.section import AVERAGED, Censoring, ResponseSection
from vvlib.emulation.emulator import Emulator, emulator_of
from vvlib.methods.uq.emulators import Fitted
from vvlib.reading.model import Program
from vvlib.spec.wording import value_words
from vvlib.verdict.frames import records
from vvlib.verdict.frozen import frozen
from vvlib.verdict.matched.differences import differences


def left_out(emulator: Emulator) -> Finding | None:
    """The factors and levels of which an emulator knows nothing."""
    spec, held, blank = emulator.program.spec, [], []
    for values, (name, factor) in zip(emulator.simulated.T, spec.factors.items(), strict=True):
        seen = np.unique(values)
        if np.isnan(seen).any():
            blank.append(spec.label(name))
        elif len(seen) < (len(factor.levels) if factor.levels else 2):
            each = [factor.labels[int(v)] for v in seen] if factor.levels else seen.tolist()
            shown = listing((value_words(spec, name, value) for value in each), most=8)
            held.append(f"{spec.label(name)}: {shown}")
    sentences = [
        f"The runs behind it have only some values ({'; '.join(held)}), so it says nothing of the "
        "others, which may matter more."
    ] * bool(held)
    sentences += [f"It leaves out {listing(blank)}, which not every run records."] * bool(blank)
    return Finding(" ".join(sentences), "open") if sentences else None


def _show(program: Program, name: str, emulator: Emulator) -> Blocks:
    fitted = emulator.fitted
    label = program.spec.label(name)
    title = f"log of {label}" if emulator.response.log else axis_title(program, name)
    panels = {"validation": partial(plot_validation, fitted, title)}
    beyond = " beyond the noise between runs" * bool(fitted.holds and fitted.model.noise)
    text = (
        f"({fitted.kind}). Judged by {fitted.validation} on "
        f"{count(len(fitted.observed), 'sim point')}, its error{beyond} is "
        f"{percent(fitted.error)} of the output's spread, and its 80% intervals hold "
        f"{percent(fitted.coverage)} of those points."
    )
    if not fitted.holds:
        text += (
            f" It fails because {fitted.reason}. No profile, sensitivity or probability box is "
            "drawn from it."
        )
        matched = differences(program, name)
        if matched.n_emulated and matched.compared_at is None:
            text += (
                f" It still stands in for the runs at {count(matched.n_emulated, 'live result')}, "
                "and its error widens the verdicts' intervals."
            )
    return Blocks(
        Chart(panels, f"The emulator of {label} at points that it had not seen.", size=(4.6, 3)),
        Finding(
            text,
            "good" if fitted.holds else "bad",
            f"The emulator {'holds' if fitted.holds else 'fails'}",
        ),
        left_out(emulator),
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
