"""What is wrong with the simulation, and whether it matters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Ints
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.figures import Panel
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import listing, number, p_value, roughly, size_of
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.comparisons.applied import choice_of, methods_of, refusal
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.choice import Choice
from vvlib.analyses.comparisons.comparison import SIGNS, Entry
from vvlib.analyses.comparisons.sample import Sample, sample_of
from vvlib.analyses.comparisons.tails import mean_score, tail_counts
from vvlib.analyses.section import AVERAGED, Censoring, Section
from vvlib.analyses.titles import difference_title, row_names
from vvlib.methods import factors
from vvlib.methods._groups import codes, means, members
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import band_of
from vvlib.spec.wording import setting_words, term_words, value_words
from vvlib.verdict.boxes import of_levels
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.matched.criteria import tolerance_limits

REGRESSIONS = ("regression", "matched_regression", "logistic")
_NARROW = ("too narrow", "too narrow or off centre")

_CENTRE = (
    "skewed_t",
    "paired_t",
    "regression",
    "matched_regression",
    "logistic",
    "permutation",
    "fisher_exact",
    "t",
)
_NO_LIMIT = (
    "That is a plain average. Judged by its own limits and scatter, it does not limit the use."
)
_CUSTOMARY = 0.05
"""The level that a reader takes "significant" to mean, unless told otherwise."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnosis:
    """What the methods found, with the sizes that show whether it matters."""

    program: Program = field(metadata=FOR_VIEWS)
    methods: Mapping[str, Entry]
    choice: Choice
    mean: float
    mixed: bool
    """Whether some conditions are within and others outside, of a response judged whole."""
    limits: tuple[float, float] | None
    """The tightest of the conditions'. None where the tolerance is not for the mean."""
    one_tolerance: bool = field(metadata=FOR_VIEWS)
    contrary_ranks: bool = field(metadata=FOR_VIEWS)
    """Whether the live results' ranks among their runs lean the other way from `mean`."""
    narrow: bool = field(metadata=FOR_VIEWS)
    """Whether the runs are shown to scatter less than live results, with any bias taken out."""
    by_level: dict[str, dict[str, float]]
    """The mean difference at each level of each factor, on the scale of the analysis.

    As in `mean`, a cluster counts once.
    """
    restricted: Mapping[str, set[str]] = field(metadata=FOR_VIEWS)
    """Each factor's levels at which the decision limits the use for the size of the error."""
    limited: bool = field(metadata=FOR_VIEWS)
    """Whether it does so anywhere."""
    tails: np.ndarray | Skipped
    correlations: tuple[list[str], np.ndarray, np.ndarray] | None
    """The terms, and their correlations in the pooled and in the matched-size regression."""
    alpha: float

    @property
    def tests(self) -> dict[str, Entry]:
        return {id_: one for id_, one in self.methods.items() if one.get("p_value") is not None}

    @property
    def factor_p_values(self) -> dict[str, float]:
        """Of each factor's effect on the error, by the first regression that was run."""
        model = next((self.tests[id_] for id_ in REGRESSIONS if id_ in self.tests), {})
        terms = model.get("terms", {})
        return {f: terms[f"source:{f}"]["p_value"] for f in self.by_level if f"source:{f}" in terms}

    @property
    def linked(self) -> list[str]:
        """The factors whose effect is significant after Bonferroni's correction, clearest first."""
        tested = self.factor_p_values
        ranked = sorted(tested, key=tested.__getitem__)
        return [factor for factor in ranked if tested[factor] < self.alpha / len(tested)]

    @property
    def centre(self) -> tuple[str, float] | None:
        """The best test of the mean difference that was run, and its p-value."""
        id_ = next((id_ for id_ in _CENTRE if id_ in self.tests), None)
        entry = self.tests.get(id_ or "", {})
        return (id_, entry.get("terms", {}).get("source", entry)["p_value"]) if id_ else None

    def seems_beyond(self, *differences: float) -> bool | None:
        limits = self.limits
        return not all(limits[0] <= d <= limits[1] for d in differences) if limits else None

    @property
    def mean_matters(self) -> bool | None:
        """An average is called beyond the tolerance only where the decision limits the use."""
        return self.seems_beyond(self.mean) and self.limited

    def level_matters(self, factor: str, level: str) -> bool | None:
        return self.seems_beyond(self.by_level[factor][level]) and level in self.restricted[factor]


def _error(response: Response, predicted: Floats, live: Floats) -> float:
    """On the scale of the verdict. Half a yes stands in for none, which has no logarithm."""
    if response.ratio and response.yes_no:
        return math.log((predicted.sum() or 0.5) / (live.sum() or 0.5))
    return float((predicted - live).mean())


def _error_among(sample: Sample, rows: Ints) -> float:
    cluster = codes(sample.cluster[rows])
    predicted, live = (means(side[rows], cluster)[1] for side in (sample.predicted, sample.live))
    return _error(sample.response, predicted, live)


@memo
def diagnosis_of(program: Program, name: str) -> Diagnosis:
    sample = replace(sample_of(program, name), rng=program.rng("diagnosis", name))
    verdicts, by_level, restricted = judge_response(program, name), {}, {}
    for j, (factor_name, factor) in enumerate(program.spec.factors.items()):
        if factor_name in sample.terms[1]:
            level = band_of(factor, sample.live_at[:, j])
            by_level[factor_name] = {
                factor.labels[k]: _error_among(sample, at)
                for k, at in enumerate(members(level))
                if len(at)
            }
            restricted[factor_name] = {
                factor.labels[k]
                for k, at in enumerate(members(level))
                for c in np.unique(sample.condition[at]).tolist()
                if verdicts.restricts(program.spec, c, {factor_name: of_levels(factor, [k])})
            }
    low, high = sample.limits
    if sample.response.ratio and sample.response.yes_no:
        limits = tolerance_limits(program, name, np.ones(len(program.conditions)))
        low, high = (end[sample.condition] for end in limits)
    one, maps = sample.independent, None
    if one.terms[1] and not sample.paired and sum(x.shape[1] for x in one.terms[1].values()) <= 12:
        sim, live, m = *one.terms, len(one.live)
        both = [
            factors.with_source(sim, live, len(one.sim), m),
            factors.with_source(live, live, m, m),
        ]
        pooled, matched = (factors.term_correlations(list(t.values())) for t in both)
        titles = [term_words([program.spec.label(part) for part in term]) for term in both[0]]
        maps = titles, pooled, matched
    mean = _error(sample.response, *sample.units[:2])
    score = None if sample.one_prediction else attempt(mean_score, sample)
    return Diagnosis(
        program=program,
        methods=methods_of(program, name),
        choice=choice_of(program, name),
        mean=mean,
        contrary_ranks=isinstance(score, float) and score * mean > 0,
        mixed=not verdicts.parts and {Verdict.WITHIN, Verdict.OUTSIDE} <= verdicts.counts.keys(),
        limits=None if sample.response.statistic_words else (float(low.max()), float(high.min())),
        one_tolerance=bool(np.allclose(low, low[0], atol=0) and np.allclose(high, high[0], atol=0)),
        narrow=verdicts.spread.high is not None and verdicts.spread.high < 1,
        by_level=by_level,
        restricted=restricted,
        limited=any(
            verdicts.restricts(program.spec, c, {}) for c in np.unique(sample.condition).tolist()
        ),
        tails=Skipped("outcomes and censored values have no ranks")
        if sample.response.yes_no or refusal(program, name, "rank_histogram")
        else attempt(tail_counts, sample),
        correlations=maps,
        alpha=1 - program.spec.confidence,
    )


def error_words(response: Response, difference: float, digits: int = 2) -> str:
    if response.yes_no and not response.ratio:
        return size_of(100 * difference, "percentage points", response.words, digits=digits)
    value = math.exp(difference) if response.ratio else difference
    return size_of(value, response.unit, response.words, ratio=response.ratio, digits=digits)


def _size(response: Response, diagnosis: Diagnosis, difference: float) -> str:
    """With a further digit where it would read as the tolerance itself."""
    limits = [
        error_words(response, limit) for limit in diagnosis.limits or () if math.isfinite(limit)
    ]
    return error_words(response, difference, 2 + (error_words(response, difference) in limits))


def _tolerance(diagnosis: Diagnosis) -> str:
    return "the tolerance" if diagnosis.one_tolerance else "the tightest of the tolerances"


def _power(entry: Entry) -> str:
    if "power" not in entry:
        return ""
    fault = "a doubled spread" if entry["power_against"] == "spread" else "the tolerance"
    return f" Its power against {fault} is {roughly(entry['power'])}."


def _on_average(response: Response, diagnosis: Diagnosis) -> Finding:
    ran, alpha = diagnosis.tests, diagnosis.alpha
    text = f"the simulation is {_size(response, diagnosis, diagnosis.mean)}"
    if judged := response.statistic_words:
        text += f". The tolerance is for the {judged} instead."
    elif diagnosis.mean_matters:
        text += f", which is beyond {_tolerance(diagnosis)}."
    elif diagnosis.seems_beyond(diagnosis.mean):
        text += f". {_NO_LIMIT}"
    else:
        text += ", which is inside the tolerance."
        text += (
            " A single condition may not be." if diagnosis.by_level else " Its interval decides."
        )
    if diagnosis.centre:
        id_, p = diagnosis.centre
        real = "Chance could explain the gap"
        if p < alpha and id_ == "regression" and diagnosis.contrary_ranks:
            real = "The live results' ranks among their runs, though, lean the other way"
        elif p < alpha:
            real = "The gap is statistically significant"
            if p >= _CUSTOMARY:
                real += f" at this program's level of {number(alpha)}"
        text += f" {real} ({COMPARISONS[id_].title}, {p_value(p)})."
        if p >= alpha:
            text += _power(ran[id_])
        if id_ == "skewed_t" and (plain := ran[id_]["as_published"]["p_value"]) < alpha <= p:
            text += (
                f" The plain test calls it significant ({p_value(plain)}), but assumes that the "
                "errors have no long tail."
            )
    return Finding(text, "bad" if diagnosis.mean_matters else "plain", "On average")


def factor_findings(response: Response, diagnosis: Diagnosis) -> Iterator[Finding]:
    ran, alpha = diagnosis.tests, diagnosis.alpha
    tested, linked, spec = diagnosis.factor_p_values, diagnosis.linked, diagnosis.program.spec
    for factor in linked[:4]:
        levels = diagnosis.by_level[factor]
        ends = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        big = any(diagnosis.level_matters(factor, level) for level in levels)
        sizes = ", and ".join(
            f"{_size(response, diagnosis, levels[level])} {setting_words(spec, {factor: level})}"
            for level in ends
        )
        if big:
            weight = f"That goes beyond {_tolerance(diagnosis)}."
        elif diagnosis.limits is None:
            weight = "These are averages, which were not judged."
        elif diagnosis.seems_beyond(*levels.values()):
            weight = _NO_LIMIT
        else:
            weight = "Both averages are inside the tolerance."
        depends = "depends" if tested[factor] < _CUSTOMARY else "may depend"
        lead = f"The error {depends} on {spec.label(factor)}"
        yield Finding(
            f"({p_value(tested[factor])}): on average the simulation is {sizes}. {weight}",
            "bad" if big else "plain",
            lead,
        )
    if tested and not linked and diagnosis.mixed:
        yield Finding("No one factor is shown to explain the error. The map shows where it lies.")
    elif tested and not linked:
        yield Finding(
            f"No link was found between the error and {listing(map(spec.label, tested), 'or')}."
        )
    if linked and (pooled := ran.get("t")) and pooled["p_value"] >= alpha:
        yield Finding(
            f"A pooled t test misses this ({p_value(pooled['p_value'])}), since it ignores the "
            "factors."
        )


def _fault(response: Response, diagnosis: Diagnosis, entry: Entry) -> str:
    """Results lie far out among their runs under a bias too, so the spread must show narrowness."""
    direction, test = entry["direction"], f"(Fisher's combined test, {p_value(entry['p_value'])})"
    if direction in _NARROW and not diagnosis.narrow:
        return (
            f"the simulation does not fit: {SIGNS[direction]} {test}. A bias can do that; the "
            "runs are not shown to scatter too little."
        )
    own = {"too low": f"too {response.words[0]}", "too high": f"too {response.words[1]}"}
    return f"the simulation is {own.get(direction, direction)} {test}."


def _among_runs(response: Response, diagnosis: Diagnosis) -> Iterator[Finding]:
    ran, alpha = diagnosis.tests, diagnosis.alpha
    if fisher := ran.get("fisher_combined"):
        for entry, where in (
            (fisher, "Against its own runs"),
            (fisher.get("contour", {}), "In two dimensions"),
        ):
            if entry.get("p_value") is None:
                continue
            test = f"(Fisher's combined test, {p_value(entry['p_value'])})."
            if entry["p_value"] < alpha:
                yield Finding(_fault(response, diagnosis, entry), "open", f"{where},")
            else:
                yield Finding(
                    f"no fault of centre or spread shows {test}{_power(entry)}", lead=f"{where},"
                )


def _chart(program: Program, name: str, diagnosis: Diagnosis) -> Chart | None:
    errors = [
        (f"{program.spec.label(factor)}: {value_words(program.spec, factor, level)}", error)
        for factor, by_level in diagnosis.by_level.items()
        for level, error in by_level.items()
    ][:24]
    panels: dict[str, Panel] = {}
    parts = []
    if errors:
        panels["levels"] = partial(plot_error_by_level, program, name, errors, diagnosis.limits)
        shaded = ", over the shaded tolerance" if diagnosis.limits else ""
        parts.append(f"the mean error at each level{shaded}")
    if not isinstance(diagnosis.tails, Skipped):
        panels["ranks"] = partial(plot_rank_histogram, diagnosis.tails)
        parts.append("where live results fall among their runs, which should be even")
    size = (7.5 if len(parts) > 1 else 5.5, max(2.4, 1 + 0.19 * len(errors)))
    label = program.spec.label(name)
    return Chart(panels, f"For {label}: {'; and '.join(parts)}.", size) if panels else None


def _show(program: Program, name: str, diagnosis: Diagnosis) -> Blocks:
    response = program.spec.responses[name]
    return Blocks(
        _chart(program, name, diagnosis),
        _on_average(response, diagnosis),
        factor_findings(response, diagnosis),
        _among_runs(response, diagnosis),
    )


def _summary(program: Program, name: str, diagnosis: Diagnosis) -> dict[str, str]:
    linked = map(program.spec.label, diagnosis.linked)
    row = {
        "On average": _size(program.spec.responses[name], diagnosis, diagnosis.mean),
        "Against chance": p_value(diagnosis.centre[1]) if diagnosis.centre else "–",
    }
    if diagnosis.factor_p_values:
        row["May depend on"] = listing(linked, most=3) or "none found"
    if fisher := diagnosis.tests.get("fisher_combined"):
        fits = "no fault found" if fisher["p_value"] >= diagnosis.alpha else "does not fit"
        row["Against its own runs"] = fits
    return row


def _tabulate(_: Program, __: str, diagnosis: Diagnosis) -> pd.DataFrame:
    rows = [(None, None, diagnosis.mean, diagnosis.mean_matters, np.nan)] + [
        (
            factor,
            level,
            error,
            diagnosis.level_matters(factor, level),
            diagnosis.factor_p_values.get(factor),
        )
        for factor, by_level in diagnosis.by_level.items()
        for level, error in by_level.items()
    ]
    return pd.DataFrame(rows, columns=["factor", "level", "difference", "beyond", "p_value"])


def plot_error_by_level(
    program: Program,
    name: str,
    errors: Sequence[tuple[str, float]],
    limits: tuple[float, float] | None,
    ax: Axes,
) -> Axes:
    """`errors` and `limits` are on the scale of the analysis."""
    back = np.exp if program.spec.responses[name].ratio else np.asarray
    at, values = np.arange(len(errors)), back([error for _, error in errors])
    if limits:
        style.tolerance_band(ax, [-0.5, len(at) - 0.5], *back(np.transpose([limits] * 2)))
    ax.hlines(at, back(0.0), values, color=style.SIM, lw=1)
    ax.plot(values, at, "o", ms=5, color=style.SIM)
    ax.set_yticks(at, row_names((label for label, _ in errors), beside=2))
    title = difference_title(program, name)
    ax.set(xlabel=title, title="Mean error by level", ylim=(len(at) - 0.5, -0.5))
    return ax


def plot_rank_histogram(counts: np.ndarray, ax: Axes) -> Axes:
    ax.stairs(counts, np.linspace(0, 1, len(counts) + 1), fill=True, alpha=0.7)
    ax.axhline(counts.sum() / len(counts), color=style.INK, ls="--", lw=1)
    ax.set(title="Live results among their runs", xlabel="share of runs below", ylabel="results")
    return ax


DIAGNOSIS = Section(
    title="What the other methods add",
    reported=True,
    applies_to=AVERAGED,
    analyse=diagnosis_of,
    show=_show,
    summarise=_summary,
    tabulate=_tabulate,
    censoring=Censoring.FITTED,
)
