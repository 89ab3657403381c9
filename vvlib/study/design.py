"""A study's methods that plan trials and make runs."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib._base.errors import InputError
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, sentence
from vvlib._base.plain import plain
from vvlib._base.terms import Terms
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.coverage import COVERAGE, Coverage
from vvlib.analyses.design.merits import ALIASING, SPACING, merits_of
from vvlib.analyses.design.power import POWER, Plan
from vvlib.analyses.design.run_sheets import SheetOptions, run_sheet
from vvlib.analyses.result import ResponseResults, Result
from vvlib.analyses.risks.next_trials import NEXT_TRIALS, NextTrials
from vvlib.analyses.risks.outlook import OUTLOOK, Outlook
from vvlib.analyses.risks.risk import RISK, Risk
from vvlib.simulate.table import run_table
from vvlib.study.data import StudyData


class DesignCalls(StudyData):
    def coverage(self) -> Result[dict[str, Coverage]]:
        """The live results and sim runs in each condition, and the gaps.

        >>> study.coverage().to_frame()["n_live"].max().item()
        1
        """
        return self._whole(COVERAGE)

    def points(self) -> Result[tuple[Coverage, Plan | Skipped]]:
        """Where the live and the sim points lie, and how the runs fill the space.

        >>> study.points().to_frame()["source"].unique().tolist()
        ['live', 'sim']
        """
        return self._whole(SPACING)

    def risks(self) -> ResponseResults[Risk]:
        """The chances that these trials pass a perfect simulation, and one that is off.

        >>> study.risks()["miss_distance"].layout
        'made'
        """
        return self._each(RISK)

    def outlook(self) -> Result[Outlook]:
        """Before any trial: the chance that a perfect simulation passes everywhere at once.

        Where that is under a half, it names a coarser `judge_by` that would do.

        >>> study.outlook().idle
        ('there are live results, and judge_by should be settled before them',)
        """
        return self._whole(OUTLOOK)

    def power(self) -> Result[Plan]:
        """The chance that the live design detects each factor's effect on the error.

        >>> study.power().to_frame()["term"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return self._whole(POWER)

    def aliasing(self) -> Result[Plan]:
        """The correlations between the terms of the live design.

        >>> study.aliasing().to_frame().shape
        (6, 6)
        """
        return self._whole(ALIASING)

    def design_advice(self) -> Result[dict[str, dict[str, str]]]:
        """The kind of design that the sources advise for each goal, and why.

        >>> study.design_advice().value["compare"]["kind"]
        'factorial'
        """
        return self._whole(ADVICE)

    def next_trials(self) -> Result[NextTrials]:
        """Where one more round of trials would settle most. `design(more=n)` gives its run sheet.

        >>> study.next_trials().to_frame()["trials"].sum().item()
        4
        """
        return self._whole(NEXT_TRIALS)

    def design(
        self,
        kind: str | None = None,
        runs: int | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """A run sheet: `run`, the factors, and an empty column for each response.

        Notes on it, such as its resolution, are in `sheet.attrs["notes"]`.

        Args:
            kind: Such as `d_optimal`, `factorial` or `maxpro`. By default, the advised one.
            runs: How many runs; for `hybrid`, the live ones.
            options: Those of `vv design`: `goal`, `model`, `resolution`, `centre_points`,
                `rotatable`, `sim_runs`, `side`, `replicates`, `blocks`, `whole_plots`, `seed` and
                `standard_order`. `augment` and `at` take a DataFrame or a path; `more` is `--next`.
                `as_flown=True` gives sim runs at the live points, with any tuned values.

        >>> study.design(kind="d_optimal", runs=24).shape
        (24, 5)
        """
        asked = SheetOptions.of({"kind": kind, "runs": runs, **options})
        sheet, notes = run_sheet(self.spec, asked, self._current)
        sheet.attrs["notes"] = notes
        return sheet

    def design_power(
        self,
        sheet: pd.DataFrame,
        *,
        model: Terms | None = None,
        snr: float = 2.0,
        alpha: float | None = None,
        convention: str = "worst",
        response: str | None = None,
        whole_plot_ratio: float | None = None,
    ) -> pd.DataFrame:
        """The power of a run sheet for each term. Its other merits are in the frame's `attrs`.

        Args:
            sheet: The planned trials. A `whole_plot` column makes it a split-plot design.
            model: `main`, `interactions`, `quadratic`, or terms such as `["a", "a:b", "a^2"]`.
                By default the program's `design_model`.
            snr: The size of the effect, over the noise.
            alpha: The significance level; 1 − the program's confidence by default.
            convention: For a factor of several levels, `worst` or `alternating`.
            response: The first by default. A yes/no one is simulated.
            whole_plot_ratio: The variance between plots over that within; by default the program's.

        >>> study.design_power(study.design("factorial"))["term"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        asked: dict[str, Any] = {"model": model, "snr": snr, "alpha": alpha}
        asked["whole_plot_ratio"] = whole_plot_ratio
        merits = plain(
            merits_of(self.spec, sheet, convention=convention, response=response, **asked)
        )
        frame = pd.DataFrame(merits.pop("power").items(), columns=["term", "power"])
        frame.attrs = merits
        return frame

    def simulate(
        self,
        sheet: pd.DataFrame,
        replicates: int = 1,
        *,
        jobs: int | None = None,
        store: str | os.PathLike[str] | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Run the program's simulator, and return a table that `load` takes as `sim`.

        Runs that were made before come from the store. A failed run has blanks and its `error`.

        Args:
            sheet: A row of factor values for each point, such as `design` gives.
            replicates: The runs at each point.
            jobs: How many to run at once; all cores by default.
            store: The run store; `.vv/runs.sqlite` in the program's folder by default.
            scheduler: The address of a Dask scheduler to send the runs to.

        >>> study.simulate(study.live.head(2), 3, store=folder / "runs.sqlite")["run"].tolist()
        [1, 2, 3, 4, 5, 6]
        """
        if replicates < 1 or (jobs is not None and jobs < 1):
            raise InputError("replicates and jobs must be at least 1.")
        table = run_table(
            self.spec,
            self._current().files,
            sheet,
            replicates=replicates,
            store=Path(store) if store else None,
            jobs=jobs or os.cpu_count() or 1,
            scheduler=scheduler,
            warn=lambda text: warnings.warn(sentence(text), stacklevel=1),
        )
        if table.failures:
            failed = f"{len(table.failures):,} of {count(table.runs, 'run')} failed."
            warnings.warn(f"{failed} {table.failures[0]}", stacklevel=2)
        return table.to_frame(self.spec)
