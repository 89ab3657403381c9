"""A study's methods that describe the intended use."""

from __future__ import annotations

from typing import Any

from vvlib._base.blocks import Table
from vvlib.analyses.intended_use import CRITERIA, FACTORS, RESPONSES, SCOPE, USE, Simulation
from vvlib.analyses.result import Result
from vvlib.study.data import StudyData


class IntendedUseCalls(StudyData):
    def intended_use(self) -> Result[Simulation]:
        """The intended use, and the simulation that is judged for it.

        >>> study.intended_use().value.name
        'DropSim'
        """
        return self._whole(USE)

    def describe_responses(self) -> Result[Table]:
        """Each response's kind, unit and meaning.

        >>> study.describe_responses().to_frame()["Kind"].tolist()
        ['a number']
        """
        return self._whole(RESPONSES)

    def describe_factors(self) -> Result[Table]:
        """Each factor's values, and whether it is judged by or pooled.

        >>> study.describe_factors().to_frame()["Factor"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return self._whole(FACTORS)

    def conditions(self) -> Result[list[dict[str, str]]]:
        """The combinations of levels and bands that each get a verdict.

        >>> study.conditions().to_frame().shape
        (12, 3)
        """
        return self._whole(SCOPE)

    def criteria(self) -> Result[dict[str, Any]]:
        """The acceptability criteria.

        >>> study.criteria().value["confidence"]
        0.8
        """
        return self._whole(CRITERIA)
