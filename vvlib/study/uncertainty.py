"""A study's methods that quantify uncertainty."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from vvlib._base.memo import attempt
from vvlib.analyses.emulator import (
    EMULATOR,
    FAILURES,
    PROFILE,
    Emulation,
    Failures,
    Profile,
    emulation_of,
    profile_of,
)
from vvlib.analyses.propagation.inputs import INPUTS, InputDistributions
from vvlib.analyses.propagation.outcomes import PROPAGATION, Propagation
from vvlib.analyses.requirement import SYSTEM_REQUIREMENT
from vvlib.analyses.result import ResponseResults, Result
from vvlib.analyses.scatter import SINGLE_CASES, SPREAD
from vvlib.analyses.sensitivity import SENSITIVITY, SWEEPS, Indices, Sweep
from vvlib.analyses.series.metrics import COMPONENTS
from vvlib.analyses.variation import REGRESSION_BOUNDS, VARIATION, RegressionBounds, Variation
from vvlib.analyses.verification import VERIFICATION, Verification
from vvlib.emulation.emulator import Emulator
from vvlib.methods.series.functional import Components
from vvlib.study.data import StudyData
from vvlib.verdict.frozen import frozen
from vvlib.verdict.requirement import RequirementStatus
from vvlib.verdict.results import Cases, Spread


class UncertaintyCalls(StudyData):
    def variation(self) -> ResponseResults[Variation]:
        """Run-to-run variation, with confidence, prediction and tolerance intervals.

        >>> study.variation().to_frame()["runs"].unique().tolist()
        [100]
        """
        return self._each(VARIATION)

    def components(self) -> ResponseResults[Components]:
        """For a series: the principal components of its runs, and the live runs' scores.

        >>> study.components().idle
        ('it needs a series response',)
        """
        return self._each(COMPONENTS)

    def spread(self) -> ResponseResults[Spread]:
        """The simulation's scatter over that of the live results, and its verdict.

        >>> study.spread()["miss_distance"].limits
        (0.5, 2.0)
        """
        return self._each(SPREAD)

    def single_cases(self) -> ResponseResults[Cases]:
        """How far one prediction may lie from its live result.

        >>> study.single_cases().idle
        ('it needs two or more live results, each with a single prediction',)
        """
        return self._each(SINGLE_CASES)

    def failed_runs(self) -> ResponseResults[Failures]:
        """The sim runs that gave no output.

        >>> study.failed_runs()["miss_distance"].count
        0
        """
        return self._each(FAILURES)

    def sweeps(self) -> ResponseResults[list[Sweep]]:
        """Jumps in the output, where runs vary one numeric factor alone.

        >>> study.sweeps().to_frame().columns.tolist()
        ['response', 'reason']
        """
        return self._each(SWEEPS)

    def emulators(self) -> ResponseResults[Emulator]:
        """Each response's emulator, judged on runs that it had not seen.

        >>> study.emulators().to_frame()["holds"].tolist()
        [True]
        """
        return self._each(EMULATOR)

    def emulate(self, response: str | None = None) -> Emulation:
        """One response's emulator, which can `predict` where the simulation was not run.

        Args:
            response: The first by default.

        >>> study.emulate().holds
        True
        """
        return emulation_of(self._program, self._program.response(response))

    def profile(self, at: Mapping[str, Any] | None = None) -> ResponseResults[Profile]:
        """The emulator's prediction at one point, and along each factor through it.

        Args:
            at: The factors' values; by default, the sim point nearest the middle.

        >>> study.profile().to_frame().columns.tolist()
        ['response', 'factor', 'value', 'mean', 'low', 'high']
        """
        if at is None:
            return self._each(PROFILE)
        each = {
            name: attempt(profile_of, self._program, name, at) for name in self._program.averaged
        }
        return ResponseResults(self._program, PROFILE, frozen(each))

    def input_distributions(self) -> Result[InputDistributions]:
        """How the factors vary in use: as stated or as fitted to samples, alone and together.

        >>> study.input_distributions().idle
        ('no factor has a distribution',)
        """
        return self._whole(INPUTS)

    def sensitivity(self) -> ResponseResults[Indices]:
        """Sobol indices and Morris screening, through the emulator.

        >>> study.sensitivity().to_frame()["factor"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return self._each(SENSITIVITY)

    def regression_bounds(self) -> ResponseResults[RegressionBounds]:
        """Tolerance bounds from a regression of the runs, against the response's requirement.

        >>> study.regression_bounds().to_frame().shape[0]
        1
        """
        return self._each(REGRESSION_BOUNDS)

    def requirement(self) -> ResponseResults[RequirementStatus]:
        """Whether the system meets each `requirement`, by counting live results and runs.

        >>> study.requirement().idle
        ('it needs a response with a requirement',)
        """
        return self._each(SYSTEM_REQUIREMENT)

    def propagation(self) -> ResponseResults[Propagation]:
        """The probability box: the inputs' uncertainty, widened by what else is unknown.

        >>> study.propagation().idle
        ('no factor has a distribution or an interval',)
        """
        return self._each(PROPAGATION)

    def verification(self) -> ResponseResults[Verification]:
        """Grid convergence, and the V&V 20 budget.

        >>> study.verification().idle
        ('the response has no grid_study or input_sd',)
        """
        return self._each(VERIFICATION)
