"""The one object that an analyst needs. It only delegates.

In the examples, `study` is `vvlib.load("data/examples/airdrop")`, and `folder` an empty folder.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vvlib._base.blocks import Block, Details, Table
from vvlib._base.blocks.text import to_text
from vvlib._base.cores import usable_cores
from vvlib._base.errors import InputError
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, sentence
from vvlib._base.plain import plain
from vvlib._base.terms import Terms
from vvlib.analyses import analysis
from vvlib.analyses.accreditation.decision import DECISION, RECOMMENDATION, STATEMENTS, WARNINGS
from vvlib.analyses.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS
from vvlib.analyses.accreditation.readiness import (
    ACTIVITIES,
    CHECKLIST,
    GAPS,
    TRACEABILITY,
    HandbookStep,
    Trace,
)
from vvlib.analyses.accreditation.signs import SIGNS
from vvlib.analyses.calibration import CALIBRATION, Calibration
from vvlib.analyses.chains import LINKS, ChainLinks
from vvlib.analyses.comparisons.choice import Choice
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.comparisons.method_choice import CHOICE
from vvlib.analyses.comparisons.stopping import STOPPING
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.coverage import COVERAGE, Coverage
from vvlib.analyses.design.merits import ALIASING, SPACING, merits_of
from vvlib.analyses.design.power import POWER, Plan, trials_of
from vvlib.analyses.design.run_sheets import SheetOptions, run_sheet
from vvlib.analyses.diagnosis import DIAGNOSIS, Diagnosis
from vvlib.analyses.discrepancy import DISCREPANCY, Discrepancy
from vvlib.analyses.emulator import (
    EMULATOR,
    FAILURES,
    PROFILE,
    Failures,
    Profile,
    emulation_of,
)
from vvlib.analyses.exploration import AMONG_RUNS, BY_FACTOR, FOUR_PLOT, ByFactor, FourPlot, Placed
from vvlib.analyses.fields.curves import ConditionCurves, check_slice
from vvlib.analyses.fields.views import DIFFERENCE_BANDS, ENVELOPES
from vvlib.analyses.frames import (
    conditions_of,
    independent_frame,
    model_matrix,
    pairs_frame,
    side_frame,
)
from vvlib.analyses.intended_use import CRITERIA, FACTORS, RESPONSES, SCOPE, USE, Simulation, loaded
from vvlib.analyses.labelled_frames import as_table, by_level
from vvlib.analyses.loading import load_program
from vvlib.analyses.needs import suited
from vvlib.analyses.prediction.operational import OPERATIONAL, Operational
from vvlib.analyses.prediction.points import CORRECTED, PREDICTION_CHECK, Check, Corrected, predict
from vvlib.analyses.prediction.points_of_use import POINTS_OF_USE, PointOfUse
from vvlib.analyses.propagation.inputs import INPUTS, InputDistributions
from vvlib.analyses.propagation.outcomes import PROPAGATION, Propagation
from vvlib.analyses.ranking import rank
from vvlib.analyses.referents import REFERENTS, ReferentVerdict
from vvlib.analyses.regression_bounds import REGRESSION_BOUNDS, RegressionBounds
from vvlib.analyses.reliability import RELIABILITY
from vvlib.analyses.requirement import SYSTEM_REQUIREMENT
from vvlib.analyses.result import Result, labelled, result_of, warn_if_changed
from vvlib.analyses.risks.next_trials import NEXT_TRIALS, NextTrials
from vvlib.analyses.risks.outlook import OUTLOOK, Outlook
from vvlib.analyses.risks.risk import RISK, Risk
from vvlib.analyses.rows import ROWS
from vvlib.analyses.scatter import SINGLE_CASES, SPREAD
from vvlib.analyses.sensitivity import SENSITIVITY, SWEEPS, Indices, Sweep
from vvlib.analyses.series.evaluation import EVALUATION, Evaluation, evaluate_methods
from vvlib.analyses.series.metrics import COMPONENTS, CURVE_METRICS
from vvlib.analyses.skill import AGREEMENT, SKILL, Agreement, Skill
from vvlib.analyses.steps import guide
from vvlib.analyses.survival import SURVIVAL, Survival
from vvlib.analyses.trail.entries import TRAIL, Traced, entries
from vvlib.analyses.validation_level import VALIDATION_LEVEL, Level
from vvlib.analyses.variation import VARIATION, Variation
from vvlib.analyses.verdicts import INTERVALS, verdicts_of
from vvlib.analyses.verification import VERIFICATION, Verification
from vvlib.analyses.versions.carry_over import CarryOver
from vvlib.analyses.versions.views import CARRY_OVER
from vvlib.analyses.widgets import Widgets
from vvlib.emulation.emulator import Emulator
from vvlib.methods.series.functional import Components
from vvlib.reading.building import explored
from vvlib.reading.model import Program
from vvlib.reading.starting import write_draft
from vvlib.report.request import write_report
from vvlib.simulate.table import run_table
from vvlib.spec.keys.program import Spec
from vvlib.verdict.activities import Registered
from vvlib.verdict.frames import factor_column
from vvlib.verdict.kinds.kind import RowAccount
from vvlib.verdict.requirement import RequirementStatus
from vvlib.verdict.results import Cases, Judgement, ResponseVerdicts, Spread


@dataclass(frozen=True, eq=False, repr=False)
class Study(Block):
    """One simulation, its intended use and its data. Make one with `vvlib.load`.

    Show or print a study to see which analyses apply to it, by step. A dozen names do most work:

    - `live`, `sim` and `pairs()` are the data, as DataFrames.
    - `design()` plans trials, `simulate()` makes runs, and `risks()` says if they are enough.
    - `judge()` gives the verdicts, `diagnose()` says what is wrong, and `next_steps()` what to do.
    - `predict()` is for the real system, `explore()` tries other criteria, and `report()` writes
      the report.

    Each analysis is a method. Its result is a read-only mapping that shows itself in a notebook,
    prints as text, and has `value`, `to_frame()` and, where there is a figure, `plot()`.
    """

    _program: Program

    def __repr__(self) -> str:
        return to_text(labelled(self._program, [loaded(self._program), guide(self._program)]))

    def _html(self) -> str:
        analyses = Details("Analyses of this study", guide(self._program).blocks)
        return labelled(self._program, [loaded(self._program), analyses])._html()

    def _current(self) -> Program:
        warn_if_changed(self._program)
        return self._program

    # The program and its data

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
        return self._program.unless_withheld(side_frame(self._current(), "live"))

    @property
    def sim(self) -> pd.DataFrame:
        """The sim runs, laid out like `live`. A failed run has a blank."""
        return side_frame(self._current(), "sim")

    def pairs(self, response: str | None = None) -> pd.DataFrame:
        """Each live result beside what the simulation said for it.

        The columns are the factors, `row`, `live`, `sim` (the mean of its runs), `difference`
        (sim − live), `n_sim`, and its condition's `verdict`. A series has a row for each live
        sample, with its `run` and `time`, and a field one for each live point. The log scale adds
        `log_ratio`, which is what is judged. A category has a row for each result and `outcome`.

        For a regression, take `differences`, which has only the independent results.

        Args:
            response: It may be left out when there is only one.

        >>> study.pairs().columns[3:].tolist()
        ['row', 'live', 'sim', 'difference', 'n_sim', 'verdict']
        """
        pairs = pairs_frame(self._current(), self._program.chosen(response))
        return self._program.unless_withheld(pairs)

    def differences(self, response: str | None = None) -> pd.DataFrame:
        """The factors and the `difference` of each independent result, ready for a regression.

        A cluster counts once, and the log scale gives logs. Censored values enter as a fit's
        pseudo-values, or else are left out. There are no rows unless the response is continuous,
        with runs at the live results' points.

        `pairs` has every live result as it was recorded.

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

    def by_level(self) -> pd.DataFrame:
        """Every response's differences in long form, under their labels, ready for seaborn.

        A `difference` has a row at the `level` or band of each factor, and one at `all`. The log
        scale gives logs. Censored values enter as in `differences`.

        >>> study.by_level()["level"].unique().tolist()[:2]
        ['all', 'platform: A']
        """
        return by_level(self._current())

    def conditions_of(self, frame: pd.DataFrame) -> pd.Series:
        """Each row's condition, by its place in `conditions()`; blank where it has none.

        Args:
            frame: A column for each judged factor, such as `live`, `sim` or `differences()`.

        >>> study.conditions_of(study.sim).value_counts().max().item()
        100
        """
        return conditions_of(self._program, frame)

    def suits(self, need: str) -> list[str]:
        """The responses that an analysis suits. A cell's `# needs:` line asks the same.

        Args:
            need: An analysis, such as `survival`; or, for work of your own, `pairs`, `regression`,
                `trials`, `replicates` or `draws`.

        >>> study.suits("regression"), study.suits("survival")
        (['miss_distance'], [])
        """
        return list(suited(self._program, need))

    def show(self, frame: pd.DataFrame | pd.Series, caption: str = "") -> Block:
        """A frame as a table of the report: rounded, and with the program's labels for its names.

        Args:
            frame: Index levels that are named `response`, `term` or `condition` are worded too.
                An unnamed one is left out if it holds only whole numbers.
            caption: Plain text.

        >>> "<td>A</td>" in study.show(study.live.head())._repr_html_()
        True
        """
        return labelled(self._program, as_table(self._program, pd.DataFrame(frame), caption))

    # Intended use

    def intended_use(self) -> Result[Simulation]:
        """The intended use, and the simulation that is judged for it.

        >>> study.intended_use().value.name
        'DropSim'
        """
        return result_of(self._program, USE)

    def describe_responses(self) -> Result[Table]:
        """Each response's kind, unit and meaning.

        >>> study.describe_responses().to_frame()["Kind"].tolist()
        ['a number']
        """
        return result_of(self._program, RESPONSES)

    def describe_factors(self) -> Result[Table]:
        """Each factor's values, and whether it is judged by or pooled.

        >>> study.describe_factors().to_frame()["Factor"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return result_of(self._program, FACTORS)

    def conditions(self) -> Result[list[dict[str, str]]]:
        """The combinations of levels and bands that each get a verdict.

        >>> study.conditions().to_frame().shape
        (12, 3)
        """
        return result_of(self._program, SCOPE)

    def criteria(self) -> Result[dict[str, Any]]:
        """The acceptability criteria.

        >>> study.criteria().value["confidence"]
        0.8
        """
        return result_of(self._program, CRITERIA)

    # Design

    def coverage(self) -> Result[dict[str, Coverage]]:
        """The live results and sim runs in each condition, and the gaps.

        >>> study.coverage().to_frame()["n_live"].max().item()
        1
        """
        return result_of(self._program, COVERAGE)

    def points(self) -> Result[tuple[Coverage, Plan | Skipped]]:
        """Where the live and the sim points lie, and how the runs fill the space.

        >>> study.points().to_frame()["source"].unique().tolist()
        ['live', 'sim']
        """
        return result_of(self._program, SPACING)

    def risks(self) -> Result[Risk]:
        """The chances that these trials pass a perfect simulation, and one that is off.

        These are the operating characteristics of the verdict. See `power` for detecting an effect,
        and `accreditation_risks` for these risks in the words of the report.

        >>> study.risks()["miss_distance"].layout
        'made'
        """
        return result_of(self._program, RISK)

    def outlook(self) -> Result[Outlook]:
        """Before any trial: the chance that a perfect simulation passes everywhere at once.

        Where that is under a half, it names a coarser `judge_by` that would do.

        >>> study.outlook().idle
        ('there are live results, and judge_by should be settled before them',)
        """
        return result_of(self._program, OUTLOOK)

    def power(self) -> Result[Plan]:
        """The chance that the live design detects each factor's effect on the error.

        It is for the trials that were made or are advised; `design_power` is for a sheet of your
        own. Detecting an effect is not passing: for that chance, see `risks`.

        >>> study.power().to_frame()["term"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return result_of(self._program, POWER)

    def trials(self) -> pd.DataFrame:
        """The factors' values in the trials that `power` is for: made, planned or else proposed.

        >>> study.trials().shape
        (12, 3)
        """
        return trials_of(self._current())

    def aliasing(self) -> Result[Plan]:
        """The correlations between the terms of the live design.

        >>> study.aliasing().to_frame().shape
        (6, 6)
        """
        return result_of(self._program, ALIASING)

    def design_advice(self) -> Result[dict[str, dict[str, str]]]:
        """The kind of design that the sources advise for each goal, and why.

        >>> study.design_advice().value["compare"]["kind"]
        'factorial'
        """
        return result_of(self._program, ADVICE)

    def next_trials(self) -> Result[NextTrials]:
        """Where one more round of trials would settle most. `design(more=n)` gives its run sheet.

        `next_steps` has every remedy, of which more trials are one.

        >>> study.next_trials().to_frame()["trials"].sum().item()
        20
        """
        return result_of(self._program, NEXT_TRIALS)

    def design(
        self,
        kind: str | None = None,
        runs: int | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """A run sheet: `run`, the factors, and an empty column for each response.

        Notes on it, such as its resolution, are in `sheet.attrs["notes"]`.

        `design_advice` says which kind suits, and `design_power` what a sheet can detect.

        Args:
            kind: Such as `d_optimal`, `factorial` or `maxpro`. By default, the advised one.
            runs: How many runs; for `hybrid`, the live ones.
            options: Those of `vv design`: `goal`, `model`, `resolution`, `centre_points`,
                `rotatable`, `sim_runs`, `side`, `replicates`, `blocks`, `whole_plots`, `seed` and
                `standard_order`. `augment` and `at` take a DataFrame or a path; `more` is `--next`.
                `as_flown=True` gives sim runs at the live points, with any tuned values.
                `near_misses=True` gives sim runs that confirm a small chance of a miss.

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

        `power` does this for the program's own design, and `risks` gives the chance of a right
        verdict.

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
        reuse: bool = False,
    ) -> pd.DataFrame:
        """Run the program's simulator, and return a table that `load` takes as `sim`.

        Runs that the same model made before come from the store. A failed run has blanks and its
        `error`.

        Args:
            sheet: A row of factor values for each point, such as `design` gives.
            replicates: The runs at each point.
            jobs: How many to run at once; the usable cores by default.
            store: The run store; `.vv/runs.sqlite` in the program's folder by default.
            scheduler: The address of a Dask scheduler to send the runs to.
            reuse: Take stored runs although the model's files have changed, or an earlier release
                made them.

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
            jobs=jobs or usable_cores(),
            reuse=reuse,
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
        return result_of(self._program, ROWS)

    def four_plot(self) -> Result[FourPlot]:
        """Run sequence, lag, histogram and normal probability plots of the differences.

        >>> study.four_plot()["miss_distance"].of
        'differences'
        """
        return result_of(self._program, FOUR_PLOT)

    def by_factor(self) -> Result[list[ByFactor]]:
        """Each side's values at each level of each factor. A panel is named after its factor.

        >>> study.by_factor().plot(panel="platform").get_xlabel()
        'platform'
        """
        return result_of(self._program, BY_FACTOR)

    def among_runs(self) -> Result[Placed]:
        """Where each live result falls among its own runs.

        >>> study.among_runs()["miss_distance"].total
        12
        """
        return result_of(self._program, AMONG_RUNS)

    def agreement(self) -> Result[Agreement]:
        """Predictions against measurements.

        >>> study.agreement().plot().get_xlabel()
        'live miss_distance (m)'
        """
        return result_of(self._program, AGREEMENT)

    def curves(self) -> Result[Sequence[ConditionCurves]]:
        """For a series or a field: the live values over the runs, as curves or as maps.

        `difference_bands` shows their difference against the tolerance.

        >>> study.curves().idle
        ('it needs a series or a field',)
        """
        return result_of(self._program, ENVELOPES)

    # Comparison

    def judge(self) -> Result[ResponseVerdicts]:
        """The verdict on each response in each condition, and the recommendation.

        This is equivalence testing, by two one-sided tests (TOST): a condition is `within` only if
        the interval of its difference lies inside the tolerance. Failing to find a difference is
        not enough. `intervals` draws the intervals; `diagnose` and `compare` explain a verdict, and
        never change one.

        The result also has `recommendation` (`usable`, `usable_with_limitations`, `not_usable` or
        `insufficient_evidence`), `statements` (the sentences of the decision), `limitations`,
        `warnings`, `conditions` (each over all responses) and `responses`. Its `plot` draws the
        intervals, or with `panel="map"` the map.

        >>> verdicts = study.judge()
        >>> verdicts.recommendation
        'usable_with_limitations'
        >>> verdicts.to_frame()["verdict"].value_counts().to_dict()
        {'inconclusive': 10, 'within': 2}
        """
        return verdicts_of(self._program)

    def compare(self) -> Result[Mapping[str, Entry]]:
        """The comparison methods that the program asks for. They never change a verdict.

        They test for a difference, whereas `judge` tests for equivalence and decides. `diagnose`
        puts what they find in words. The result also has `judgement`, `responses` and `overall`, as
        that of `analyze` has.

        >>> study.compare().to_frame()["method"].tolist()
        ['regression', 'emulation', 'fisher_combined', 't']
        """
        return analysis.compare(self._program)

    def intervals(self) -> Result[ResponseVerdicts]:
        """Each condition's estimate with its interval, against the tolerance.

        The verdicts are those of `judge`, which shows them as a map.

        >>> study.intervals().plot().get_xlabel()
        'miss_distance: sim − live (m)'
        """
        return result_of(self._program, INTERVALS)

    def diagnose(self) -> Result[Diagnosis]:
        """What the methods say is wrong, and whether it is large enough to matter.

        `judge` gives the verdicts, and `compare` the figures of each method.

        >>> study.diagnose()["miss_distance"].linked
        ['countermeasures']
        """
        return result_of(self._program, DIAGNOSIS)

    def difference_model(self) -> Result[Discrepancy]:
        """A smooth model of the difference over numeric factors. It is no verdict.

        `corrected` predicts the real system itself, and `intervals` has the differences that
        decide.

        >>> study.difference_model().idle
        ('it needs about ten live results that vary a numeric factor',)
        """
        return result_of(self._program, DISCREPANCY)

    def survival(self) -> Result[Survival]:
        """Kaplan–Meier curves and the log-rank test, for each response with `censored`.

        >>> study.survival().idle
        ('it needs a response with censored values',)
        """
        return result_of(self._program, SURVIVAL)

    def links(self) -> Result[ChainLinks]:
        """For a chain: each link's share of the error and of the doubt, and which to test next.

        >>> study.links().idle
        ('it needs a chain, which is a response with all_of',)
        """
        return result_of(self._program, LINKS)

    def reliability(self) -> Result[Mapping[str, Entry]]:
        """For predicted chances: the calibration curve and its indices.

        >>> study.reliability().idle
        ('it needs predicted probabilities with their outcomes',)
        """
        return result_of(self._program, RELIABILITY)

    def difference_bands(
        self, *, at: Mapping[str, float] | None = None
    ) -> Result[Sequence[ConditionCurves]]:
        """For a series or a field: the difference at each time or point, against the tolerance.

        Args:
            at: One coordinate and its value, such as `{"z": 2.5}`. Only the nearest measured slice
                is shown: a profile of a map, or a map of a volume.

        >>> study.difference_bands().idle
        ('it needs a series or a field',)
        """
        if at is None:
            return result_of(self._program, DIFFERENCE_BANDS)
        check_slice(self._program, at)
        return result_of(self._program, DIFFERENCE_BANDS, at)

    def curve_metrics(self) -> Result[Mapping[str, Entry]]:
        """For a series: the in-family test, and each live run's metrics.

        They decide nothing: see `difference_bands` for the tolerance, and `curves` for the data.

        >>> study.curve_metrics().idle
        ('it needs a series response',)
        """
        return result_of(self._program, CURVE_METRICS)

    def skill(self) -> Result[Skill]:
        """For pairs and series: bias, RMSE, MAE, Nash–Sutcliffe and Kling–Gupta, with intervals.

        A field has a table by condition: bias, RMSE, the worst point, the hit rate, and the share
        within a factor of two.

        >>> import pandas as pd
        >>> import vvlib
        >>> keys = {"responses": {"y": {"live": "seen", "sim": "said", "tolerance": 1}}}
        >>> table = pd.DataFrame({"seen": [1, 2, 3, 4], "said": [2, 2, 4, 4]})
        >>> vvlib.load(keys, table=table).skill()["y"].bias.estimate
        0.5
        """
        return result_of(self._program, SKILL)

    def sequential(self) -> Result[Mapping[str, Entry]]:
        """Whether the sequential methods would stop, or test on.

        >>> study.sequential().idle
        ('it needs wald, stein or inverse_binomial under methods',)
        """
        return result_of(self._program, STOPPING)

    def method_choice(self) -> Result[Choice]:
        """The cell of the handbook's Table 2, and the methods that it leads to.

        >>> study.method_choice()["miss_distance"].factors
        'designed'
        """
        return result_of(self._program, CHOICE)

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
        return Result(self._program, EVALUATION, {None: scores})

    # Uncertainty

    def variation(self) -> Result[Variation]:
        """Run-to-run variation, with confidence, prediction and tolerance intervals.

        `spread` sets it against the scatter of the live results.

        >>> study.variation().to_frame()["runs"].unique().tolist()
        [100]
        """
        return result_of(self._program, VARIATION)

    def components(self) -> Result[Components]:
        """For a series: the principal components of its runs, and the live runs' scores.

        >>> study.components().idle
        ('it needs a series response',)
        """
        return result_of(self._program, COMPONENTS)

    def spread(self) -> Result[Spread]:
        """The simulation's scatter over that of the live results, and its verdict.

        `variation` describes the simulation's scatter alone.

        >>> study.spread()["miss_distance"].limits
        (0.5, 2.0)
        """
        return result_of(self._program, SPREAD)

    def single_cases(self) -> Result[Cases]:
        """How far one prediction may lie from its live result.

        >>> study.single_cases().idle
        ('it needs two or more live results, each with a single prediction',)
        """
        return result_of(self._program, SINGLE_CASES)

    def failed_runs(self) -> Result[Failures]:
        """The sim runs that gave no output.

        >>> study.failed_runs()["miss_distance"].count
        0
        """
        return result_of(self._program, FAILURES)

    def sweeps(self) -> Result[list[Sweep]]:
        """Jumps in the output, where runs vary one numeric factor alone.

        >>> study.sweeps().to_frame().columns.tolist()
        ['response', 'reason']
        """
        return result_of(self._program, SWEEPS)

    def emulators(self) -> Result[Emulator]:
        """Each response's emulator, judged on runs that it had not seen.

        To predict with one of them, use `emulate`.

        >>> study.emulators().to_frame()["holds"].tolist()
        [True]
        """
        return result_of(self._program, EMULATOR)

    def emulate(self, response: str | None = None) -> Result[Emulator]:
        """One response's emulator, which can `predict` where the simulation was not run.

        The result also has `holds`, `fitted`, `predict(frame, single=False)`, and `draw(size, rng)`
        for factor values as they occur in use. It predicts the simulation; `predict` on the study
        is for the real system. `emulators` shows the check of every response, and `profile` draws
        the prediction along each factor.

        Args:
            response: The first by default.

        >>> study.emulate().holds
        True
        """
        return emulation_of(self._program, self._program.response(response))

    def profile(self, at: Mapping[str, Any] | None = None) -> Result[Profile]:
        """The emulator's prediction at one point, and along each factor through it.

        It is of the simulation, as `emulate` is. `corrected` draws the same for the real system.

        Args:
            at: The factors' values; by default, the sim point nearest the middle.

        >>> study.profile().to_frame().columns.tolist()
        ['response', 'factor', 'value', 'mean', 'low', 'high']
        """
        if at is None:
            return result_of(self._program, PROFILE)
        return result_of(self._program, PROFILE, at)

    def input_distributions(self) -> Result[InputDistributions]:
        """How the factors vary in use: as stated or as fitted to samples, alone and together.

        >>> study.input_distributions().idle
        ('no factor has a distribution',)
        """
        return result_of(self._program, INPUTS)

    def sensitivity(self) -> Result[Indices]:
        """Sobol indices and Morris screening, through the emulator.

        >>> study.sensitivity().to_frame()["factor"].tolist()
        ['platform', 'altitude', 'countermeasures']
        """
        return result_of(self._program, SENSITIVITY)

    def regression_bounds(self) -> Result[RegressionBounds]:
        """Confidence, prediction and tolerance bounds at each point, against the requirement.

        With a `design_model` they are of the live results, and can show that the system fails.
        Otherwise they are of the runs, and decide nothing.

        >>> study.regression_bounds().to_frame().shape[0]
        1
        """
        return result_of(self._program, REGRESSION_BOUNDS)

    def requirement(self) -> Result[RequirementStatus]:
        """Whether the system meets each `requirement`, by counting live results and runs.

        >>> study.requirement().idle
        ('it needs a response with a requirement',)
        """
        return result_of(self._program, SYSTEM_REQUIREMENT)

    def carry_over(self) -> Result[CarryOver]:
        """How the runs differ from the `previous` version's, and where its evidence carries over.

        >>> study.carry_over().idle
        ('it needs the runs of a previous version',)
        """
        return result_of(self._program, CARRY_OVER)

    def propagation(self) -> Result[Propagation]:
        """The probability box: the inputs' uncertainty, widened by what else is unknown.

        >>> study.propagation().idle
        ('no factor has a distribution or an interval',)
        """
        return result_of(self._program, PROPAGATION)

    def verification(self) -> Result[Verification]:
        """Grid convergence, and the V&V 20 budget.

        >>> study.verification().idle
        ('the response has no grid_study or input_sd',)
        """
        return result_of(self._program, VERIFICATION)

    # Prediction

    def predict(
        self, frame: pd.DataFrame, response: str | None = None, single: bool = False
    ) -> pd.DataFrame:
        """What the real system will do: the simulation, corrected by the live results.

        It returns `mean`, `low`, `high`, `sim` and `extrapolated` for each row of the frame. On the
        log scale the mean is geometric, and for a yes/no response it is the chance. A series is
        predicted at each row's `time`; if the frame has none, at up to 21 of the live times. A
        field is predicted likewise, at measured points.

        `corrected` draws it along each factor. For what the simulation itself would give, see
        `emulate` and `profile`.

        Args:
            frame: A column for each factor. For a paired table, it may have the `sim` column too.
            response: It may be left out when there is only one.
            single: Give the interval of one future trial, not of the mean.

        >>> study.predict(study.live.head(2))["extrapolated"].tolist()
        [False, False]
        """
        warn_if_changed(self._program)
        return predict(self._program, self._program.chosen(response), frame, single=single)

    def corrected(self, at: Mapping[str, Any] | None = None) -> Result[Corrected]:
        """The simulation, the live results and the corrected prediction along each factor.

        `predict` gives the same at points of your own, and `profile` the emulated simulation alone.

        Args:
            at: The factors' values; by default, the live point nearest the middle.

        >>> study.corrected().to_frame().columns.tolist()
        ['response', 'factor', 'value', 'sim', 'mean', 'low', 'high']
        """
        if at is None:
            return result_of(self._program, CORRECTED)
        return result_of(self._program, CORRECTED, at)

    def prediction_check(self) -> Result[Check]:
        """How well `predict` does on each live point left out, and whether the simulation helps.

        >>> study.prediction_check()["miss_distance"].points
        12
        """
        return result_of(self._program, PREDICTION_CHECK)

    def points_of_use(self) -> Result[Mapping[str, PointOfUse]]:
        """The real system in each case of `predict_at`. For a series, its curve with a band.

        >>> study.points_of_use().idle
        ('the program has no predict_at',)
        """
        return result_of(self._program, POINTS_OF_USE)

    def operational(self) -> Result[Operational]:
        """The real system over the whole use, and how many trials the simulation is worth.

        `worth_trials` is the effective sample size of the trials and the simulation together.

        >>> study.operational()["miss_distance"].worth_trials > 12
        True
        """
        return result_of(self._program, OPERATIONAL)

    def calibrate(self) -> Result[Calibration]:
        """The factors of `calibrate`, estimated from the live results. Its frame has a row each.

        >>> study.calibrate().idle
        ('the program has no calibrate',)
        """
        return result_of(self._program, CALIBRATION)

    # Accreditation

    def decision(self, *, brief: bool = False) -> Result[Judgement]:
        """The recommendation and its limitations, with each condition's verdict over all responses.

        It words the verdicts of `judge` for the authority.

        Args:
            brief: Show the recommendation alone.

        >>> study.decision().value.recommendation
        'usable_with_limitations'
        """
        return result_of(self._program, RECOMMENDATION if brief else DECISION)

    def statements(self) -> Result[Judgement]:
        """Each sentence of the decision, and what it rests on.

        >>> study.statements().to_frame()["verdict"].tolist()
        ['within', 'inconclusive', 'inconclusive']
        """
        return result_of(self._program, STATEMENTS)

    def trail(self, where: Mapping[str, Any] | None = None) -> Result[list[Traced]]:
        """Each condition's intervals, the reason for its verdict, and its live results by row.

        Its frame is the matched table of every response: `pairs()`, with `condition` and `file`.

        Args:
            where: Levels or bands of judged factors, which choose the conditions; all by default.

        >>> study.trail({"platform": "A", "altitude": "low"}).to_frame()["file"].tolist()
        ['live.csv', 'live.csv']
        """
        return Result(self._program, TRAIL, {None: entries(self._program, where)})

    def signs(self) -> Result[list[str]]:
        """Strong signs of a fault in responses whose verdicts are still open.

        >>> study.signs().value[0].partition(" (")[0]
        'The error in miss_distance depends on countermeasures'
        """
        return result_of(self._program, SIGNS)

    def next_steps(self) -> Result[list[str]]:
        """What to do now, the most useful first.

        `next_trials` says where further trials would settle most.

        >>> study.next_steps().value[0].startswith("Make 20 more live trials")
        True
        """
        return result_of(self._program, NEXT_STEPS)

    def warnings(self) -> Result[Judgement]:
        """Rows set aside, and assumptions that the data put in doubt.

        >>> study.warnings().to_frame().columns.tolist()
        ['warning']
        """
        return result_of(self._program, WARNINGS)

    def accreditation_risks(self) -> Result[Table]:
        """The risks of rejecting a good model, accepting a bad one, and asking the wrong question.

        `risks` has the numbers behind the first two.

        >>> study.accreditation_risks().to_frame().shape
        (3, 3)
        """
        return result_of(self._program, THREE_RISKS)

    def uncertainties(self) -> Result[Judgement]:
        """What more data would settle, and what it would not.

        >>> study.uncertainties().to_frame().columns.tolist()
        ['uncertainty']
        """
        return result_of(self._program, UNCERTAINTIES)

    def activities(self) -> Result[list[Registered]]:
        """The register of V&V activities, with the outcomes of those that are scored.

        >>> study.activities().value
        []
        """
        return result_of(self._program, ACTIVITIES)

    def referents(self) -> Result[list[ReferentVerdict]]:
        """Each of several referents judged on its own, and which decides each condition.

        >>> study.referents()["miss_distance"]
        Traceback (most recent call last):
        vvlib.analyses.result.NoValue: the program does not state several referents
        """
        return result_of(self._program, REFERENTS)

    def validation_level(self) -> Result[dict[str, Level]]:
        """Each response's Model Validation Level, from 0 to 9.

        >>> study.validation_level().value["miss_distance"].authority
        8.0
        """
        return result_of(self._program, VALIDATION_LEVEL)

    def traceability(self) -> Result[list[Trace]]:
        """The trace from each requirement to its evidence and verdict.

        >>> study.traceability().to_frame()["verdict"].tolist()
        ['usable_with_limitations']
        """
        return result_of(self._program, TRACEABILITY)

    def checklist(self) -> Result[list[HandbookStep]]:
        """The handbook's nine steps: which are done, and which are missing.

        >>> study.checklist().to_frame().shape
        (9, 3)
        """
        return result_of(self._program, CHECKLIST)

    def to_be_completed(self) -> Result[list[str]]:
        """The keys whose absence leaves a section of the documents to be completed.

        >>> study.to_be_completed().value[-1]
        'documents.distribution'
        """
        return result_of(self._program, GAPS)

    # The study as a whole

    @property
    def widgets(self) -> Widgets:
        """Controls for JupyterLab: `validity_map()`, `by_factor()`, `power()` and `emulator()`.

        `prediction()` does for the real system what `emulator()` does for the simulation, and
        `field()` moves the slice of a field.
        """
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

    def analyze(self) -> Result[dict[str, Any]]:
        """Everything that results.json holds; `to_dict()` equals that file.

        Only `alerts` is empty here, since alerts come from the history of a report.

        Its keys are those of the file. `judgement` is the result of `judge`; `responses` and
        `overall` hold the other values, typed. It shows the decision, and its frame and plot are
        those of the verdicts.

        >>> study.analyze().to_dict()["responses"]["miss_distance"]["n_live"]
        12
        """
        return analysis.analyze(self._program)

    def report(
        self, out: str | os.PathLike[str] = "reports", *, allow_outside: bool = False
    ) -> Path:
        """Write the report that `vv run` writes, and return its folder.

        An exploratory study is refused, and so is one whose files have changed since it was loaded.

        Args:
            out: Where reports go. This one is named after the program's folder, or after its
                `name` if the study was made from a mapping or DataFrames.
            allow_outside: Let it hold text or attachments from outside the program's folder.

        >>> (study.report(folder) / "index.html").is_file()  # doctest: +SKIP
        True
        """
        return write_report(self._program, out, allow_outside=allow_outside)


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
    previous: Any = None,
    data: bool = True,
) -> Study:
    """Read a program. Bad input raises `InputError`, which lists every problem.

    Args:
        program: Its folder, its YAML file, a mapping of the same keys, or another study.
        live: A DataFrame in place of `data.live`.
        sim: A DataFrame in place of `data.sim`.
        table: A DataFrame in place of `data.table`.
        factors: A DataFrame in place of `data.factors`.
        previous: A DataFrame in place of `previous.sim`: the runs of the version before.
        data: With False, no file of results is read: for designing and simulating before they
            exist.

    >>> keys = {"responses": {"y": {"tolerance": 2}}, "simulation": {"randomness": "none"}}
    >>> live, sim = pd.DataFrame({"y": [9.6, 10.1, 10.3]}), pd.DataFrame({"y": [10.2]})
    >>> load(keys, live=live, sim=sim).judge().recommendation
    'usable'
    """
    source = program._program if isinstance(program, Study) else program
    frames = {"live": live, "sim": sim, "table": table, "factors": factors, "previous": previous}
    return Study(load_program(source, **frames, data=data))


def draft(
    folder: str | os.PathLike[str],
    *,
    live: Any = None,
    sim: Any = None,
    table: Any = None,
    tolerance: Any = None,
) -> Path:
    """Start a program from your own data, as `vv init` does. Returns the path of its program.yaml.

    The factors and responses are guessed from the columns, so read that file. Nothing of yours is
    overwritten: a second call may only repeat the first, or give an untouched draft its tolerances.

    Args:
        folder: Where the program goes. With no data given, the data files in it are used.
        live: The live results: a file, which is copied, or a DataFrame, which is saved as Parquet.
        sim: The sim runs, likewise.
        table: One table that holds both, in their place.
        tolerance: The largest sim − live that the use can bear, such as `10` or `"15%"`; or a
            mapping from each response to its own, which also says which columns are the responses.
            There is no default, and the program does not load until each is stated.

    >>> live, sim = pd.DataFrame({"y": [9.6, 10.1, 10.3]}), pd.DataFrame({"y": [10.2, 9.9, 10.0]})
    >>> study = load(draft(folder / "mine", live=live, sim=sim, tolerance=2))
    >>> study.judge().to_frame()["verdict"].tolist()
    ['within']
    """
    write_draft(Path(folder), {"live": live, "sim": sim, "table": table}, tolerance)
    return Path(folder, "program.yaml")
