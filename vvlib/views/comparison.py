"""What is wrong, and the methods that found it. Findings come first, and the full table last."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.comparison import Diagnosis
from vvlib.assessment.memo import Skipped
from vvlib.phrases import count, listing, number, p_value, percent, shorten, size_of
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import Block, Blocks, Chart, Details, Finding, Note, Table, Text
from vvlib.views.common import axis_title, measure_title, per_response, span

Entry = Mapping[str, Any]
Found = Mapping[str, Diagnosis | Skipped]
_SCALARS = "a response that is not a series"
TITLES = {
    "t": "Welch's t test, pooled",
    "paired_t": "Paired t test",
    "skewed_t": "Paired t test allowing for skew",
    "rank": "Wilcoxon's rank test",
    "permutation": "Permutation test",
    "empirical_median": "Empirical median test",
    "empirical_quartile": "Empirical quartile test",
    "single_value": "One value against its runs",
    "variance_f": "F test of variances",
    "levene": "Levene's test",
    "ks": "Kolmogorov–Smirnov test",
    "anderson_darling": "Anderson–Darling test",
    "fisher_combined": "Fisher's combined test",
    "uniformity": "Uniformity of tails",
    "combination": "Combination test",
    "rank_histogram": "Rank histogram",
    "hotelling": "Hotelling's T² test",
    "regression": "Regression",
    "matched_regression": "Regression of differences",
    "bootstrap_regression": "Bootstrap regression",
    "two_model": "Two-model test",
    "anova": "Analysis of variance",
    "emulation": "Emulation and prediction",
    "paired_regression": "Live on predicted",
    "bias_factor": "Bias factor",
    "fisher_exact": "Fisher's exact test",
    "chi_square": "Chi-square test",
    "logistic": "Firth's logistic regression",
    "calibration": "Calibration",
    "wald": "Wald's sequential test",
    "stein": "Stein's double sampling",
    "inverse_binomial": "Inverse binomial sampling",
    "envelope": "Envelope rank test",
    "band": "APL band test",
    "area_outside": "APL area outside",
    "extrema": "APL extrema",
    "extrema_p": "APL extrema p-value",
    "iso18571": "ISO/TS 18571 rating",
    "cora": "CORA rating",
    "metrics": "Validation metrics",
    "fpca": "Functional principal components",
    "mean_curves": "Test of equal mean curves",
    "functional_regression": "Functional regression",
}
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


def _size(response: Response, difference: float) -> str:
    if response.yes_no:
        return size_of(100 * difference, "percentage points", response.words)
    value = math.exp(difference) if response.log else difference
    return size_of(value, response.unit, response.words, ratio=response.log)


def _power(entry: Entry) -> str:
    if "power" not in entry:
        return ""
    fault = "a doubled spread" if entry["power_against"] == "spread" else "a shift of the tolerance"
    return (
        f" It would find {fault} in about {percent(round(entry['power'], 1))} of tests like this."
    )


def _findings(program: Program, name: str, found: Diagnosis) -> Iterator[Finding]:
    response, alpha = program.spec.responses[name], 1 - program.spec.confidence
    ran = {id_: entry for id_, entry in found.methods.items() if entry.get("p_value") is not None}

    def matters(*differences: float) -> bool:
        return not all(found.limits[0] <= d <= found.limits[1] for d in differences)

    text = f"the simulation is {_size(response, found.mean)}, which is "
    text += f"{'beyond' if matters(found.mean) else 'inside'} the tolerance"
    text += (
        ", though an average can hide a condition that is not."
        if found.by_level and not matters(found.mean)
        else "."
    )
    if id_ := next((id_ for id_ in _CENTRE if id_ in ran), None):
        p = ran[id_].get("terms", {}).get("source", ran[id_])["p_value"]
        real = (
            "The gap is statistically significant" if p < alpha else "Chance could explain the gap"
        )
        text += f" {real} ({TITLES[id_]}, {p_value(p)}).{_power(ran[id_]) if p >= alpha else ''}"
        if id_ == "skewed_t" and (plain := ran[id_]["as_published"]["p_value"]) < alpha <= p:
            text += (
                f" The plain test calls it significant ({p_value(plain)}), but assumes that the "
                "errors have no long tail."
            )
    yield Finding(text, "bad" if matters(found.mean) else "plain", "On average")

    model = next((ran[m] for m in ("regression", "matched_regression", "logistic") if m in ran), {})
    tested = {t.removeprefix("source:"): v["p_value"] for t, v in model.get("terms", {}).items()}
    tested = {factor: tested[factor] for factor in found.by_level if factor in tested}
    linked = [f for f in sorted(tested, key=tested.__getitem__) if tested[f] < alpha / len(tested)]
    for factor in linked[:4]:
        levels = found.by_level[factor]
        ends = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        big = matters(*levels.values())
        sizes = listing(f"{_size(response, levels[level])} at {level}" for level in ends)
        weight = "That goes beyond the tolerance." if big else "Both are inside the tolerance."
        lead = f"The error depends on {factor}"
        yield Finding(
            f"({p_value(tested[factor])}): it is {sizes}. {weight}", "bad" if big else "plain", lead
        )
    if tested and not linked and found.mixed:
        yield Finding("No one factor explains the error; the map shows the combination that does.")
    elif tested and not linked:
        yield Finding(f"No link was found between the error and {listing(tested, 'or')}.")
    if linked and (pooled := ran.get("t")) and pooled["p_value"] >= alpha:
        yield Finding(
            f"A pooled t test misses this ({p_value(pooled['p_value'])}), since it ignores the "
            "factors."
        )

    if fisher := ran.get("fisher_combined"):
        for entry, where in (
            (fisher, "Against its own runs"),
            (fisher.get("contour", {}), "In two dimensions"),
        ):
            if entry.get("p_value") is None:
                continue
            test = f"(Fisher's combined test, {p_value(entry['p_value'])})."
            if linked and "narrow" in entry["direction"]:
                test += " Errors in opposite directions look like this too."
            if entry["p_value"] < alpha:
                yield Finding(f"the simulation is {entry['direction']} {test}", "open", f"{where},")
            else:
                yield Finding(
                    f"no fault of centre or spread shows {test}{_power(entry)}", lead=f"{where},"
                )


def findings(program: Program, found: Found) -> Blocks:
    def show(program: Program, name: str, one: Diagnosis) -> Blocks:
        return Blocks(_evidence_chart(program, name, one), _findings(program, name, one))

    return per_response(program, found, show, _SCALARS)


def _evidence_chart(program: Program, name: str, found: Diagnosis) -> Chart | None:
    response = program.spec.responses[name]
    rows = [
        (f"{shorten(f, 18)}: {shorten(k, 18)}", d)
        for f, at in found.by_level.items()
        for k, d in at.items()
    ][:24]
    tails = None if isinstance(found.tails, Skipped) else found.tails
    if not rows and tails is None:
        return None
    back = np.exp if response.log else np.asarray

    def draw(figure: Figure) -> None:
        axes = plots.panels(figure, bool(rows) + (tails is not None))
        if rows:
            ax, at = axes[0], np.arange(len(rows))
            ax.axvspan(*back(found.limits), color="#e6f4ec")
            ax.hlines(at, back(0.0), back([d for _, d in rows]), color=plots.SIM, lw=1)
            ax.plot(back([d for _, d in rows]), at, "o", ms=5)
            ax.set_yticks(at, [label for label, _ in rows])
            title = measure_title(program, name, "ratio" if response.log else "difference")
            ax.set(xlabel=title, title="Mean error by level", ylim=(len(rows) - 0.5, -0.5))
        if tails is not None:
            ax = axes[-1]
            ax.stairs(tails, np.linspace(0, 1, len(tails) + 1), fill=True, alpha=0.7)
            ax.axhline(tails.mean(), color=plots.INK, ls="--", lw=1)
            ax.set(
                title="Live results among their runs",
                xlabel="share of runs below",
                ylabel="results",
            )

    parts = ["the mean error at each level, over the shaded tolerance"] * bool(rows)
    parts += ["where live results fall among their runs, which should be even"] * (
        tails is not None
    )
    size = (7.5 if len(parts) > 1 else 5.5, max(2.4, 1 + 0.19 * len(rows)))
    return Chart(draw, f"For {name}: {'; and '.join(parts)}.", size=size)


def choice(program: Program, found: Found) -> Blocks:
    def show(program: Program, name: str, one: Diagnosis) -> Blocks:
        cell = one.choice
        methods = listing(TITLES[id_] for id_ in cell.methods)
        lead = f"Table 2: {cell.distribution}, {cell.factors}, {cell.size}."
        return Blocks(Text(f"{cell.why} Recommended: {methods}.", lead), _regression_checks(one))

    return per_response(program, found, show, _SCALARS)


def _regression_checks(found: Diagnosis) -> Block | None:
    entry = found.methods.get("regression") or found.methods.get("matched_regression") or {}
    if "residuals" not in entry:
        return None
    checks = entry["residuals"]
    text = (
        "The residuals of the differences have skewness "
        f"{number(checks['skewness'], digits=2)} and "
        f"lag correlation {number(checks['lag'], digits=2)}; the largest is "
        f"{number(checks['largest'], digits=2)} standard deviations."
    )
    if lost := [*entry["left_out"], *entry["inestimable"]]:
        text += f" The live results are too few or too confounded to test {listing(lost)}."
    chart = None
    if found.correlations:
        names, pooled, matched = found.correlations
        caption = "Correlation of the terms. Pooling all runs confounds source with the factors."
        chart = correlation_maps(
            names, {"All runs pooled": pooled, "Matched sizes": matched}, caption
        )
    return Details("Checks on the regression", Blocks(Text(text), chart).blocks)


def correlation_maps(names: list[str], maps: Mapping[str, np.ndarray], caption: str) -> Chart:
    def draw(figure: Figure) -> None:
        axes = plots.panels(figure, len(maps), sharey=True)
        every = -(-len(names) // 24)
        at, labels = np.arange(len(names))[::every] + 0.5, [shorten(n, 24) for n in names[::every]]
        for ax, (title, values) in zip(axes, maps.items(), strict=True):
            mesh = ax.pcolormesh(values, vmin=0, vmax=1, cmap="Blues", rasterized=len(names) > 20)
            ax.set(title=title, xticks=[], ylim=(len(names), 0), xlabel="the same terms, in order")
        axes[0].set_yticks(at, labels, fontsize=7)
        figure.colorbar(mesh, ax=axes[-1], label="absolute correlation", ticks=[0, 0.5, 1])

    return Chart(
        draw, caption, size=(3.3 + 2.1 * len(maps), max(2.2, 0.8 + 0.14 * min(len(names), 24)))
    )


def calibration(program: Program, methods: Mapping[str, Mapping[str, Entry]]) -> Blocks:
    found = {n: m["calibration"] for n, m in methods.items() if "brier" in m.get("calibration", ())}
    return per_response(program, found, _calibration, "predicted probabilities with their outcomes")


def _calibration(program: Program, name: str, entry: Entry) -> Blocks:
    curves, groups = entry["curves"], entry["groups"]

    def draw(figure: Figure) -> None:
        ax, bars = figure.subplots(1, 2)
        entries = [(ax.plot([0, 1], [0, 1], color=plots.GREY, lw=1)[0], "ideal")]
        for key, style in (("parametric", "-"), ("nonparametric", "--")):
            if key in curves:
                entries.append(
                    (ax.plot(curves["predicted"], curves[key], style, color=plots.SIM)[0], key)
                )
        dots = ax.plot(groups["predicted"], groups["observed"], "^", color=plots.LIVE)
        ax.set(xlabel="predicted chance", ylabel="observed rate", ylim=(-0.03, 1.03))
        edges = np.linspace(0, 1, 11)
        bars.stairs(entry["histograms"]["yes"], edges, fill=True, color=plots.LIVE)
        bars.stairs(-np.array(entry["histograms"]["no"]), edges, fill=True, color=plots.GREY)
        bars.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
        bars.set(xlabel="predicted chance", ylabel="cases: no below, yes above")
        plots.legend(figure, [*entries, (dots[0], "group averages")])

    slope, ranking = entry["slope"], entry["c_index"]["estimate"]
    text = (
        f"Predicted and observed chances differ by {percent(entry['e_avg']['estimate'])} on "
        "average."
    )
    if slope["low"] is not None:
        kind = (
            "too extreme"
            if slope["high"] < 1
            else "too timid"
            if slope["low"] > 1
            else "neither too extreme nor too timid"
        )
        text += f" The predictions are {kind} (slope {number(slope['estimate'], digits=2)})."
    if ranking is not None:
        text += f" A yes gets a higher chance than a no in {percent(ranking)} of pairs."
    indices = [(key, v) for key, v in entry.items() if isinstance(v, Mapping) and "estimate" in v]
    rows = [
        [key, number(v["estimate"]), v["reason"] or span(v["low"], v["high"])] for key, v in indices
    ]
    return Blocks(
        Chart(draw, f"Calibration of {name}, and the outcomes at each predicted chance."),
        Finding(text),
        Table(
            ["Index", "Estimate", "Interval"],
            rows,
            "Calibration indices, with bootstrap intervals.",
        ),
    )


def sequential(program: Program, methods: Mapping[str, Mapping[str, Entry]]) -> Blocks:
    found = {
        name: {id_: entry for id_, entry in methods[name].items() if "decision" in entry}
        for name in program.scalars
    }
    needs = "`wald`, `stein` or `inverse_binomial` under `methods`"
    return per_response(program, {n: e for n, e in found.items() if e}, _sequential, needs)


def _sequential(program: Program, name: str, found: Mapping[str, Entry]) -> Iterator[Block]:
    if wald := found.get("wald"):

        def draw(figure: Figure) -> None:
            ax, entries = figure.subplots(), []
            for (side, test), style in zip(wald["sides"].items(), ("o-", "s--"), strict=False):
                path = [0, *test["path"][: test["stopped_at"]]]
                entries.append((ax.plot(path, style, ms=4)[0], f"evidence that it is {side}"))
            for key, colour, label in (("upper", "outside", "off"), ("lower", "within", "agrees")):
                entries.append(
                    (ax.axhline(test[key], color=plots.COLOURS[colour]), f"stop: {label}")
                )
            ax.set(xlabel="live results, in order", ylabel="log likelihood ratio")
            ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            plots.legend(figure, entries)

        yield Chart(draw, f"Wald's chart for {axis_title(program, name)}.", size=(7.5, 2.8))
    for id_, entry in found.items():
        yield Finding(f"{entry['decision']}. {detail(id_, entry)}", lead=f"{TITLES[id_]}, pooled:")


def detail(id_: str, entry: Entry) -> str:
    """The one or two further figures that a reviewer would ask for."""
    if entry.get("reason"):
        return str(entry["reason"])
    parts = []
    if id_ == "wald":
        expected = max(test["expected_if_null"] for test in entry["sides"].values())
        parts.append(f"A perfect simulation needs about {count(math.ceil(expected), 'result')}.")
    elif id_ == "stein":
        parts.append(
            f"{count(entry['needed'], 'result')} fix the mean error to "
            f"±{number(entry['half_width'])}."
        )
    elif id_ == "inverse_binomial":
        parts.append(
            f"{entry['events']} of the {entry['needed']} {entry['counting']} outcomes needed."
        )
    elif id_ == "bias_factor":
        for key, label in (
            ("unweighted", "Unweighted"),
            ("nist_weighted", "With NIST's bin weights"),
        ):
            parts.append(
                f"{label}: {entry[key]['bias_factor']:.3f}, scatter {entry[key]['scatter']:.3f}."
            )
    elif id_ == "paired_regression":
        parts.append(f"Slope {span(entry['slope']['low'], entry['slope']['high'])}.")
    elif id_ == "rank_histogram":
        parts.append(f"Coverage {percent(entry['coverage'])}; CRPS {number(entry['crps'])}.")
    elif id_ in ("anova", "variance_f"):
        parts.append(
            "As published: it assumes normal data"
            + " with equal variances" * (id_ == "anova")
            + "."
        )
    elif id_ == "skewed_t":
        parts.append(f"It allows for a skewness of {number(entry['skewness'], digits=2)}.")
    if "low" in entry and "estimate" in entry:
        parts.append(f"Estimate {number(entry['estimate'])} ({span(entry['low'], entry['high'])}).")
    if "expected" in entry:
        parts.append(
            f"{entry['statistic']} outside their intervals; {number(entry['expected'], digits=2)} "
            "expected."
        )
    if "direction" in entry:
        parts.append(f"Strongest part: {entry['direction']}.")
    if isinstance(old := entry.get("as_published"), Mapping) and old.get("p_value") is not None:
        form = "The plain test" if id_ == "skewed_t" else "As published, with its faults"
        parts.append(f"{form}: {p_value(old['p_value'])}.")
    return " ".join([*parts, entry.get("summary", ""), entry.get("note", "")]).strip()


def method_table(program: Program, name: str, entries: Mapping[str, Entry]) -> Blocks:
    alpha, rows = 1 - program.spec.confidence, []
    idle: dict[str, list[str]] = {}
    for id_, entry in entries.items():
        if entry.get("reason"):
            idle.setdefault(entry["reason"], []).append(id_)
            continue
        p, says = entry.get("p_value"), entry.get("decision", "–")
        if p is not None:
            says = "differs" if p < alpha else "no difference found"
            says += f" (power {percent(round(entry['power'], 1))})" if "power" in entry else ""
        figures = [
            "–" if entry.get("statistic") is None else number(entry["statistic"]),
            "–" if p is None else p_value(p),
        ]
        rows.append([TITLES[id_], *figures, says, detail(id_, entry)])
    caption = f"Every method applied to {name}, at a significance level of {number(alpha)}."
    return Blocks(
        Table(["Method", "Statistic", "p-value", "Result", "Detail"], rows, caption)
        if rows
        else None,
        (Note(f"Not applied to {name}: {listing(ids)}. {reason}") for reason, ids in idle.items()),
        None if entries else Note(f"No method applies to {name} until it has matched results."),
    )


def method_tables(program: Program, methods: Mapping[str, Mapping[str, Entry]]) -> Blocks:
    return Blocks(method_table(program, name, entries) for name, entries in methods.items())
