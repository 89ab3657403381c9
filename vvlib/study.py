"""The one object that an analyst needs. It only delegates.

In the examples, `study` is `vvlib.load("data/examples/airdrop")`, and `folder` an empty folder.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib.blocks import Block, Table
from vvlib.comparisons.choice import Choice
from vvlib.comparisons.comparison import Entry
from vvlib.emulation.emulator import Emulator
from vvlib.errors import InputError
from vvlib.loading import load_program
from vvlib.methods.series.functional import Components
from vvlib.phrases import count, sentence
from vvlib.program.building import explored
from vvlib.program.keys.program import Spec
from vvlib.program.model import Program
from vvlib.report.request import write_report
from vvlib.responses.kind import RowAccount
from vvlib.results.frames import factor_column
from vvlib.results.frozen import frozen
from vvlib.results.memo import Skipped, attempt
from vvlib.results.plain import plain
from vvlib.results.verdicts import Cases, Judgement, ResponseVerdicts, Spread
from vvlib.simulate.table import run_table
from vvlib.steps import analysis
from vvlib.steps.accreditation.decision import DECISION, STATEMENTS, WARNINGS
from vvlib.steps.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.steps.accreditation.next_steps import NEXT_STEPS
from vvlib.steps.accreditation.ranking import rank
from vvlib.steps.accreditation.readiness import CHECKLIST, GAPS, HandbookStep
from vvlib.steps.accreditation.referents import REFERENTS, ReferentVerdict
from vvlib.steps.accreditation.register import ACTIVITIES
from vvlib.steps.accreditation.signs import SIGNS
from vvlib.steps.accreditation.system_requirement import SYSTEM_REQUIREMENT
from vvlib.steps.accreditation.traceability import TRACEABILITY, Trace
from vvlib.steps.accreditation.validation_level import VALIDATION_LEVEL, Level
from vvlib.steps.activities import Registered
from vvlib.steps.analysis import Comparisons, Results
from vvlib.steps.comparison.censoring import SURVIVAL, Survival
from vvlib.steps.comparison.curve_metrics import CURVE_METRICS
from vvlib.steps.comparison.diagnosis import DIAGNOSIS, Diagnosis
from vvlib.steps.comparison.difference_bands import DIFFERENCE_BANDS
from vvlib.steps.comparison.discrepancy import DISCREPANCY, Discrepancy
from vvlib.steps.comparison.evaluation import EVALUATION, Evaluation, evaluate_methods
from vvlib.steps.comparison.method_choice import CHOICE
from vvlib.steps.comparison.reliability import RELIABILITY
from vvlib.steps.comparison.skill import SKILL, Skill
from vvlib.steps.comparison.stopping import STOPPING
from vvlib.steps.comparison.verdicts import INTERVALS, Verdicts, verdicts_of
from vvlib.steps.design.advice import ADVICE
from vvlib.steps.design.aliasing import ALIASING
from vvlib.steps.design.coverage import COVERAGE, Coverage
from vvlib.steps.design.next_trials import NEXT_TRIALS, NextTrials
from vvlib.steps.design.outlook import OUTLOOK, Outlook
from vvlib.steps.design.power import POWER, Plan
from vvlib.steps.design.risk import RISK, Risk
from vvlib.steps.design.run_sheets import SheetOptions, run_sheet
from vvlib.steps.design.sheet_merits import merits_of
from vvlib.steps.design.spacing import SPACING
from vvlib.steps.eda.agreement import AGREEMENT, Agreement
from vvlib.steps.eda.among_runs import AMONG_RUNS, Placed
from vvlib.steps.eda.by_factor import BY_FACTOR, ByFactor
from vvlib.steps.eda.curves import ENVELOPES, ConditionCurves
from vvlib.steps.eda.four_plot import FOUR_PLOT, FourPlot
from vvlib.steps.eda.frames import independent_frame, model_matrix, pairs_frame, side_frame
from vvlib.steps.eda.rows import ROWS
from vvlib.steps.intended_use.criteria import CRITERIA
from vvlib.steps.intended_use.scope import SCOPE
from vvlib.steps.intended_use.use import FACTORS, RESPONSES, USE, Simulation, loaded
from vvlib.steps.requirement import RequirementStatus
from vvlib.steps.result import ResponseResults, Result, labelled, warn_if_changed
from vvlib.steps.section import ResponseSection, Section, Value
from vvlib.steps.trail.entries import TRAIL, Traced, entries
from vvlib.steps.uq.calibration import CALIBRATION, Calibration
from vvlib.steps.uq.components import COMPONENTS
from vvlib.steps.uq.emulator import EMULATOR, Emulation, emulation_of
from vvlib.steps.uq.failures import FAILURES, Failures
from vvlib.steps.uq.inputs import INPUTS, InputDistributions
from vvlib.steps.uq.points_of_use import POINTS_OF_USE, PointOfUse
from vvlib.steps.uq.prediction import (
    CORRECTED,
    PREDICTION_CHECK,
    Check,
    Corrected,
    corrected_of,
    predict,
)
from vvlib.steps.uq.profile import PROFILE, Profile, profile_of
from vvlib.steps.uq.propagation import PROPAGATION, Propagation
from vvlib.steps.uq.regression_bounds import REGRESSION_BOUNDS, RegressionBounds
from vvlib.steps.uq.scatter import SINGLE_CASES, SPREAD
from vvlib.steps.uq.sensitivity import SENSITIVITY, Indices
from vvlib.steps.uq.sweeps import SWEEPS, Sweep
from vvlib.steps.uq.variation import VARIATION, Variation
from vvlib.steps.uq.verification import VERIFICATION, Verification
from vvlib.steps.uq.worth import OPERATIONAL, Operational
from vvlib.terms import Terms
from vvlib.widgets import Widgets


@dataclass(frozen=True, eq=False, repr=False)
class Study(Block):
    """One simulation, its intended use and its data. Make one with `vvlib.load`.

    `live`, `sim` and `pairs()` are DataFrames. Each analysis is a method, whose result shows
    itself in a notebook and has `to_frame()` and, where there is a figure, `plot()`.
    """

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

    # The data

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

    @property
    def widgets(self) -> Widgets:
        """Controls for JupyterLab: `validity_map()`, `by_factor()`, `power()` and `emulator()`."""
        return Widgets(self._program)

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

    # Intended use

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

    # Design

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

        >>> study.outlook().reason
        'there are live results, and `judge_by` should be settled before them'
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
        (9, 9)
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

    # Exploration

    def rows(self) -> Result[dict[str, RowAccount]]:
        """How each file was read, and what became of every row.

        >>> study.rows().to_frame()["rows"].tolist()
        [12, 1200]
        """
        return self._whole(ROWS)

    def four_plot(self) -> ResponseResults[FourPlot]:
        """Run sequence, lag, histogram and normal probability plots of the differences.

        >>> study.four_plot()["miss_distance"].of
        'differences'
        """
        return self._each(FOUR_PLOT)

    def by_factor(self) -> ResponseResults[list[ByFactor]]:
        """Each side's values at each level of each factor. A panel is named after its factor.

        >>> study.by_factor().plot(panel="platform").get_xlabel()
        'platform'
        """
        return self._each(BY_FACTOR)

    def among_runs(self) -> ResponseResults[Placed]:
        """Where each live result falls among its own runs.

        >>> study.among_runs()["miss_distance"].total
        12
        """
        return self._each(AMONG_RUNS)

    def agreement(self) -> ResponseResults[Agreement]:
        """Predictions against measurements.

        >>> study.agreement().plot().get_xlabel()
        'live miss_distance (m)'
        """
        return self._each(AGREEMENT)

    def curves(self) -> ResponseResults[list[ConditionCurves]]:
        """For a series: the live curves over the envelope of the runs.

        >>> study.curves().idle
        ('it needs a series response',)
        """
        return self._each(ENVELOPES)

    # Comparison

    def judge(self) -> Verdicts:
        """The verdict on each response in each condition, and the recommendation.

        >>> verdicts = study.judge()
        >>> verdicts.recommendation
        'usable_with_limitations'
        >>> verdicts.to_frame()["verdict"].nunique()
        3
        """
        return verdicts_of(self._program)

    def compare(self) -> Comparisons:
        """The comparison methods that the program asks for. They never change a verdict.

        >>> study.compare().to_frame()["method"].tolist()
        ['regression', 'emulation', 'fisher_combined', 't']
        """
        return analysis.compare(self._program)

    def intervals(self) -> ResponseResults[ResponseVerdicts]:
        """Each condition's estimate with its interval, against the tolerance.

        >>> study.intervals().plot().get_xlabel()
        'miss_distance: sim − live (m)'
        """
        return self._each(INTERVALS)

    def diagnose(self) -> ResponseResults[Diagnosis]:
        """What the methods say is wrong, and whether it is large enough to matter.

        >>> study.diagnose()["miss_distance"].linked
        ['countermeasures']
        """
        return self._each(DIAGNOSIS)

    def difference_model(self) -> ResponseResults[Discrepancy]:
        """A smooth model of the difference over numeric factors. It is no verdict.

        >>> study.difference_model().idle
        ('it needs about ten live results that vary a numeric factor',)
        """
        return self._each(DISCREPANCY)

    def survival(self) -> ResponseResults[Survival]:
        """Kaplan–Meier curves and the log-rank test, for each response with `censored`.

        >>> study.survival().idle
        ('it needs a response with censored values',)
        """
        return self._each(SURVIVAL)

    def reliability(self) -> ResponseResults[Mapping[str, Entry]]:
        """For predicted chances: the calibration curve and its indices.

        >>> study.reliability().idle
        ('it needs predicted probabilities with their outcomes',)
        """
        return self._each(RELIABILITY)

    def difference_bands(self) -> ResponseResults[list[ConditionCurves]]:
        """For a series: the difference over time, with its bands, against the tolerance.

        >>> study.difference_bands().idle
        ('it needs a series response',)
        """
        return self._each(DIFFERENCE_BANDS)

    def curve_metrics(self) -> ResponseResults[Mapping[str, Entry]]:
        """For a series: the in-family test, and each live run's metrics.

        >>> study.curve_metrics().idle
        ('it needs a series response',)
        """
        return self._each(CURVE_METRICS)

    def skill(self) -> ResponseResults[Skill]:
        """For pairs and series: bias, RMSE, MAE, Nash–Sutcliffe and Kling–Gupta, with intervals.

        >>> import vvlib
        >>> keys = {"responses": {"y": {"live": "seen", "sim": "said", "tolerance": 1}}}
        >>> table = pd.DataFrame({"seen": [1, 2, 3, 4], "said": [2, 2, 4, 4]})
        >>> vvlib.load(keys, table=table).skill()["y"].bias.estimate
        0.5
        """
        return self._each(SKILL)

    def sequential(self) -> ResponseResults[Mapping[str, Entry]]:
        """Whether the sequential methods would stop, or test on.

        >>> study.sequential().idle
        ('it needs wald, stein or inverse_binomial under methods',)
        """
        return self._each(STOPPING)

    def method_choice(self) -> ResponseResults[Choice]:
        """The cell of the handbook's Table 2, and the methods that it leads to.

        >>> study.method_choice()["miss_distance"].factors
        'designed'
        """
        return self._each(CHOICE)

    def evaluate_methods(
        self,
        methods: Mapping[str, Callable[..., Any]] | None = None,
        *,
        alpha: float | None = None,
        size: int = 5,
    ) -> Result[Evaluation]:
        """Score validation methods on the program's own runs. Each sim point is a scenario.

        Args:
            methods: Your own, by name: functions of `sim` and `live` that give a p-value, or
                True for in family.
            alpha: The significance level; 1 − the program's confidence by default.
            size: For a response that is not a series, how many runs play the live results.

        >>> study.evaluate_methods(size=50).to_frame()["method"].tolist()
        ['t', 'permutation', 'anderson_darling', 'fisher_combined']
        """
        scores = attempt(evaluate_methods, self._program, methods, alpha=alpha, size=size)
        return Result(self._program, EVALUATION, frozen(scores))

    # Uncertainty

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

    # The real system

    def predict(
        self, frame: pd.DataFrame, response: str | None = None, single: bool = False
    ) -> pd.DataFrame:
        """What the real system will do: the simulation, corrected by the live results.

        It returns `mean`, `low`, `high`, `sim` and `extrapolated` for each row of the frame. On the
        log scale the mean is geometric, and for a yes/no response it is the chance.

        Args:
            frame: A column for each factor. For a paired table, it may have the `sim` column too.
            response: It may be left out when there is only one.
            single: Give the interval of one future trial, not of the mean.

        >>> study.predict(study.live.head(2))["extrapolated"].tolist()
        [False, False]
        """
        warn_if_changed(self._program)
        return predict(self._program, self._program.chosen(response), frame, single=single)

    def corrected(self, at: Mapping[str, Any] | None = None) -> ResponseResults[Corrected]:
        """The simulation, the live results and the corrected prediction along each factor.

        Args:
            at: The factors' values; by default, the live point nearest the middle.

        >>> study.corrected().to_frame().columns.tolist()
        ['response', 'factor', 'value', 'sim', 'mean', 'low', 'high']
        """
        if at is None:
            return self._each(CORRECTED)
        names = CORRECTED.applies_to.responses(self._program)
        each = {name: attempt(corrected_of, self._program, name, at) for name in names}
        return ResponseResults(self._program, CORRECTED, frozen(each))

    def prediction_check(self) -> ResponseResults[Check]:
        """How well `predict` does on each live point left out, and whether the simulation helps.

        >>> study.prediction_check()["miss_distance"].points
        12
        """
        return self._each(PREDICTION_CHECK)

    def points_of_use(self) -> ResponseResults[Mapping[str, PointOfUse]]:
        """The real system in each case of `predict_at`.

        >>> study.points_of_use().idle
        ('the program has no predict_at',)
        """
        return self._each(POINTS_OF_USE)

    def operational(self) -> ResponseResults[Operational]:
        """The real system over the whole use, and how many trials the simulation is worth.

        >>> study.operational()["miss_distance"].worth_trials > 12
        True
        """
        return self._each(OPERATIONAL)

    def calibrate(self) -> Result[Calibration]:
        """The factors of `calibrate`, estimated from the live results. Its frame has a row each.

        >>> study.calibrate().idle
        ('the program has no calibrate',)
        """
        return self._whole(CALIBRATION)

    # Accreditation

    def decision(self) -> Result[Judgement]:
        """The recommendation and its limitations, with each condition's verdict over all responses.

        >>> study.decision().value.recommendation
        'usable_with_limitations'
        """
        return self._whole(DECISION)

    def statements(self) -> Result[Judgement]:
        """Each sentence of the decision, and what it rests on.

        >>> study.statements().to_frame()["verdict"].tolist()
        ['within', 'outside', 'inconclusive']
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
        vvlib.errors.NotComputable: the program does not state several referents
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

        >>> (study.report(folder) / "index.html").is_file()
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


def judge(program: Source) -> Verdicts:
    """The verdicts: `load(program).judge()`.

    Args:
        program: A study, or anything that `load` takes.

    >>> judge(study).recommendation
    'usable_with_limitations'
    """
    return load(program).judge()


def compare(program: Source) -> Comparisons:
    """The comparison methods: `load(program).compare()`.

    Args:
        program: A study, or anything that `load` takes.

    >>> list(compare(study).responses["miss_distance"])
    ['methods']
    """
    return load(program).compare()


def analyze(program: Source) -> Results:
    """Every result: `load(program).analyze()`.

    Args:
        program: A study, or anything that `load` takes.

    >>> analyze(study).to_dict()["format"]
    1
    """
    return load(program).analyze()


def emulate(program: Source, response: str | None = None) -> Emulation:
    """A response's emulator: `load(program).emulate(response)`.

    Args:
        program: A study, or anything that `load` takes.
        response: The first by default.

    >>> emulate(study).holds
    True
    """
    return load(program).emulate(response)
