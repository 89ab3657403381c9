"""The few plain sentences that make up the decision."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.verdict.results import Ground, Overall, ResponseVerdicts, Statement
from vvlib.verdict.statements.covering import covering_statements
from vvlib.verdict.statements.qualifying import qualifying_statements


def statements(
    program: Program,
    overall: Sequence[Overall],
    responses: Mapping[str, ResponseVerdicts],
    untested_cases: Sequence[str],
) -> list[Statement]:
    """Where it may be used, and then its limitations, the gravest first."""
    covering = list(covering_statements(program, responses, untested_cases))
    qualifying = list(qualifying_statements(program, responses))
    failed = {c for c, condition in enumerate(overall) if condition.verdict == Verdict.OUTSIDE}

    def rank(statement: Statement) -> int:
        # A failed emulator bears on the verdicts that follow, whichever they are.
        if statement.unanswered or statement.ground is Ground.FAILED_EMULATOR:
            return 0
        if statement.verdict == Verdict.WITHIN:
            return 3 if statement.response else 1
        if statement.verdict == Verdict.OUTSIDE:
            # A fault of spread or of single cases bears on every use, so it precedes them.
            return 2 if statement.conditions else 0
        if statement.verdict == "caution":
            return 6
        if not statement.conditions:
            return 5
        return 7 if failed.issuperset(statement.region) else 4

    return sorted([*covering, *qualifying], key=rank)
