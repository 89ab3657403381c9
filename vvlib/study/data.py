"""A study's program and data, on which its analyses are built."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from vvlib._base.blocks import Block
from vvlib._base.terms import Terms
from vvlib.analyses.frames import independent_frame, model_matrix, pairs_frame, side_frame
from vvlib.analyses.intended_use import loaded
from vvlib.analyses.result import ResponseResults, Result, labelled, warn_if_changed
from vvlib.analyses.section import ResponseSection, Section, Value
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.frames import factor_column


@dataclass(frozen=True, eq=False, repr=False)
class StudyData(Block):
    _program: Program

    def __repr__(self) -> str:
        return f"<Study {self.spec.name!r}>"

    def _html(self) -> str:
        return labelled(self._program, loaded(self._program))._html()

    def _current(self) -> Program:
        warn_if_changed(self._program)
        return self._program

    def _whole(self, section: Section[Value]) -> Result[Value]:
        return Result(self._program, section, section.compute(self._program))

    def _each(self, section: ResponseSection[Value]) -> ResponseResults[Value]:
        return ResponseResults(self._program, section, section.compute(self._program))

    @property
    def spec(self) -> Spec:
        """The keys of program.yaml, as attributes."""
        return self._program.spec

    @property
    def responses(self) -> list[str]:
        """The responses' names."""
        return list(self.spec.responses)

    @property
    def factors(self) -> list[str]:
        """The factors that a trial sets, as their columns are named."""
        return list(map(factor_column, self.spec.operational))

    @property
    def confidence(self) -> float:
        """Of every two-sided interval."""
        return self.spec.confidence

    @property
    def live(self) -> pd.DataFrame:
        """The live results that were not set aside: factors, responses, and `row` in the file."""
        return side_frame(self._current(), "live")

    @property
    def sim(self) -> pd.DataFrame:
        """The sim runs, laid out like `live`. A failed run has a blank."""
        return side_frame(self._current(), "sim")

    def pairs(self, response: str | None = None) -> pd.DataFrame:
        """Each live result beside what the simulation said for it.

        The columns are the factors, `row`, `live`, `sim` (the mean of its runs), `difference`
        (sim − live), `n_sim`, and its condition's `verdict`. A series has a row for each live
        sample, with its `run` and `time`. The log scale adds `log_ratio`, which is what is judged.
        A category has a row for each result and `outcome`.

        Args:
            response: It may be left out when there is only one.

        >>> study.pairs().columns[3:].tolist()
        ['row', 'live', 'sim', 'difference', 'n_sim', 'verdict']
        """
        return pairs_frame(self._current(), self._program.chosen(response))

    def differences(self, response: str | None = None) -> pd.DataFrame:
        """The factors and the `difference` of each independent result, ready for a regression.

        A cluster counts once, and the log scale gives logs. Censored values enter as a fit's
        pseudo-values, or else are left out. There are no rows unless the response is continuous,
        with runs at the live results' points.

        Args:
            response: It may be left out when there is only one.

        >>> study.differences().shape
        (12, 4)
        """
        return independent_frame(self._current(), self._program.chosen(response))

    def model_matrix(
        self, frame: pd.DataFrame, factors: Iterable[str] | None = None, model: Terms = "main"
    ) -> pd.DataFrame:
        """Columns for statsmodels, with no formula, so that any name is safe.

        Levels get sum contrasts, and numbers run from −1 to 1. A factor that the frame does not
        vary, or leaves blank in places, has no column.

        Args:
            frame: Such as `pairs()` or `differences()`.
            factors: Those to include; all by default.
            model: `main`, `interactions`, `quadratic`, or terms such as `["a", "a:b", "a^2"]`.

        >>> study.model_matrix(study.pairs(), ["platform"]).columns.tolist()
        ['Intercept', 'platform[A]']
        """
        return model_matrix(self.spec, frame, factors, model)
