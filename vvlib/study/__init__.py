"""The one object that an analyst needs. It only delegates.

In the examples, `study` is `vvlib.load("data/examples/airdrop")`, and `folder` an empty folder.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib.analyses import analysis
from vvlib.analyses.analysis import Results
from vvlib.analyses.loading import load_program
from vvlib.analyses.ranking import rank
from vvlib.reading.building import explored
from vvlib.reading.model import Program
from vvlib.report.request import write_report
from vvlib.study.accreditation import AccreditationCalls
from vvlib.study.comparison import ComparisonCalls
from vvlib.study.design import DesignCalls
from vvlib.study.exploration import ExplorationCalls
from vvlib.study.intended_use import IntendedUseCalls
from vvlib.study.prediction import PredictionCalls
from vvlib.study.uncertainty import UncertaintyCalls
from vvlib.study.widgets import Widgets


@dataclass(frozen=True, eq=False, repr=False)
class Study(
    IntendedUseCalls,
    DesignCalls,
    ExplorationCalls,
    ComparisonCalls,
    UncertaintyCalls,
    PredictionCalls,
    AccreditationCalls,
):
    """One simulation, its intended use and its data. Make one with `vvlib.load`.

    `live`, `sim` and `pairs()` are DataFrames. Each analysis is a method, whose result shows
    itself in a notebook and has `to_frame()` and, where there is a figure, `plot()`.
    """

    @property
    def widgets(self) -> Widgets:
        """Controls for JupyterLab: `validity_map()`, `by_factor()`, `power()` and `emulator()`."""
        return Widgets(self._program)

    def explore(
        self,
        *,
        confidence: float | None = None,
        tolerance_times: float = 1.0,
        judge_by: Iterable[str] | None = None,
    ) -> Study:
        """The same data under other criteria. Its results are labelled exploratory.

        Args:
            confidence: From 0.5 to 1.
            tolerance_times: Scales every tolerance.
            judge_by: The factors that make up a condition; an empty list pools.

        >>> study.explore(tolerance_times=3).judge().recommendation
        'usable'
        """
        changes: dict[str, Any] = {"tolerance_times": tolerance_times, "judge_by": judge_by}
        return Study(explored(self._program, confidence=confidence, **changes))

    def rank(self, *others: Study) -> pd.DataFrame:
        """Rank candidate simulations on the same live data and criteria, the best first.

        Args:
            others: The other candidates. `program` is each one's place here, this one being 0.

        >>> study.rank(study)["rank"].tolist()
        [1, 2]
        """
        candidates = {str(i): program_of(study) for i, study in enumerate((self, *others))}
        return pd.DataFrame(rank(candidates))

    def analyze(self) -> Results:
        """Everything that results.json holds; `to_dict()` equals that file.

        Only `alerts` is empty here, since alerts come from the history of a report.

        >>> study.analyze().to_dict()["responses"]["miss_distance"]["n_live"]
        12
        """
        return analysis.analyze(self._program)

    def report(self, out: str | os.PathLike[str] = "reports") -> Path:
        """Write the report that `vv run` writes, and return its folder.

        An exploratory study is refused, and so is one whose files have changed since it was loaded.

        Args:
            out: Where reports go. This one is named after the program's folder, or after its
                `name` if the study was made from a mapping or DataFrames.

        >>> (study.report(folder) / "index.html").is_file()  # doctest: +SKIP
        True
        """
        return write_report(self._program, out)


Source = str | os.PathLike[str] | Mapping[str, Any] | Study


def program_of(source: Source | Program) -> Program:
    return load_program(source._program if isinstance(source, Study) else source)


def load(
    program: Source,
    *,
    live: Any = None,
    sim: Any = None,
    table: Any = None,
    factors: Any = None,
    data: bool = True,
) -> Study:
    """Read a program. Bad input raises `InputError`, which lists every problem.

    Args:
        program: Its folder, its YAML file, a mapping of the same keys, or another study.
        live: A DataFrame in place of `data.live`.
        sim: A DataFrame in place of `data.sim`.
        table: A DataFrame in place of `data.table`.
        factors: A DataFrame in place of `data.factors`.
        data: With False, no file of results is read: for designing and simulating before they
            exist.

    >>> keys = {"responses": {"y": {"tolerance": 2}}, "simulation": {"randomness": "none"}}
    >>> live, sim = pd.DataFrame({"y": [9.6, 10.1, 10.3]}), pd.DataFrame({"y": [10.2]})
    >>> load(keys, live=live, sim=sim).judge().recommendation
    'usable'
    """
    source = program._program if isinstance(program, Study) else program
    return Study(load_program(source, live=live, sim=sim, table=table, factors=factors, data=data))
