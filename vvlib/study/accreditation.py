"""A study's methods that support the accreditation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from vvlib._base.blocks import Table
from vvlib.analyses.accreditation.decision import DECISION, STATEMENTS, WARNINGS
from vvlib.analyses.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS, SIGNS
from vvlib.analyses.accreditation.readiness import (
    ACTIVITIES,
    CHECKLIST,
    GAPS,
    TRACEABILITY,
    HandbookStep,
    Trace,
)
from vvlib.analyses.referents import REFERENTS, ReferentVerdict
from vvlib.analyses.result import ResponseResults, Result
from vvlib.analyses.trail.entries import TRAIL, Traced, entries
from vvlib.analyses.validation_level import VALIDATION_LEVEL, Level
from vvlib.study.data import StudyData
from vvlib.verdict.activities import Registered
from vvlib.verdict.frozen import frozen
from vvlib.verdict.results import Judgement


class AccreditationCalls(StudyData):
    def decision(self) -> Result[Judgement]:
        """The recommendation and its limitations, with each condition's verdict over all responses.

        >>> study.decision().value.recommendation
        'usable_with_limitations'
        """
        return self._whole(DECISION)

    def statements(self) -> Result[Judgement]:
        """Each sentence of the decision, and what it rests on.

        >>> study.statements().to_frame()["verdict"].tolist()
        ['within', 'within', 'outside', 'inconclusive']
        """
        return self._whole(STATEMENTS)

    def trail(self, where: Mapping[str, Any] | None = None) -> Result[list[Traced]]:
        """Each condition's intervals, the reason for its verdict, and its live results by row.

        Its frame is the matched table of every response: `pairs()`, with `condition` and `file`.

        Args:
            where: Levels or bands of judged factors, which choose the conditions; all by default.

        >>> study.trail({"platform": "A", "altitude": "low"}).to_frame()["file"].tolist()
        ['live.csv', 'live.csv']
        """
        return Result(self._program, TRAIL, frozen(entries(self._program, where)))

    def signs(self) -> Result[list[str]]:
        """Strong signs of a fault in responses whose verdicts are still open.

        >>> study.signs().value
        []
        """
        return self._whole(SIGNS)

    def next_steps(self) -> Result[list[str]]:
        """What to do now, the most useful first.

        >>> study.next_steps().value[0].startswith("Mend the simulation")
        True
        """
        return self._whole(NEXT_STEPS)

    def warnings(self) -> Result[Judgement]:
        """Rows set aside, and assumptions that the data put in doubt.

        >>> study.warnings().to_frame().columns.tolist()
        ['warning']
        """
        return self._whole(WARNINGS)

    def accreditation_risks(self) -> Result[Table]:
        """The risks of rejecting a good model, accepting a bad one, and asking the wrong question.

        >>> study.accreditation_risks().to_frame().shape
        (3, 3)
        """
        return self._whole(THREE_RISKS)

    def uncertainties(self) -> Result[Judgement]:
        """What more data would settle, and what it would not.

        >>> study.uncertainties().to_frame().columns.tolist()
        ['uncertainty']
        """
        return self._whole(UNCERTAINTIES)

    def activities(self) -> Result[list[Registered]]:
        """The register of V&V activities, with the outcomes of those that are scored.

        >>> study.activities().value
        []
        """
        return self._whole(ACTIVITIES)

    def referents(self) -> ResponseResults[list[ReferentVerdict]]:
        """Each of several referents judged on its own, and which decides each condition.

        >>> study.referents()["miss_distance"]
        Traceback (most recent call last):
        vvlib._base.errors.NotComputable: the program does not state several referents
        """
        return self._each(REFERENTS)

    def validation_level(self) -> Result[dict[str, Level]]:
        """Each response's Model Validation Level, from 0 to 9.

        >>> study.validation_level().value["miss_distance"].authority
        8.0
        """
        return self._whole(VALIDATION_LEVEL)

    def traceability(self) -> Result[list[Trace]]:
        """The trace from each requirement to its evidence and verdict.

        >>> study.traceability().to_frame()["verdict"].tolist()
        ['usable_with_limitations']
        """
        return self._whole(TRACEABILITY)

    def checklist(self) -> Result[list[HandbookStep]]:
        """The handbook's nine steps: which are done, and which are missing.

        >>> study.checklist().to_frame().shape
        (9, 3)
        """
        return self._whole(CHECKLIST)

    def to_be_completed(self) -> Result[list[str]]:
        """The keys whose absence leaves a section of the documents to be completed.

        >>> study.to_be_completed().value[-1]
        'documents.distribution'
        """
        return self._whole(GAPS)
