"""What a comparison method is, and how a test on a sample becomes one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from vvlib._base.memo import attempt
from vvlib._base.phrases import number, p_value, span
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.sample import Sample, with_runs
from vvlib.reading.model import Program

Entry = Mapping[str, Any]
"""A method's result, as results.json holds it."""
CONTINUOUS, BINARY = frozenset({"continuous"}), frozenset({"binary"})
PROBABILITY, SERIES = frozenset({"probability"}), frozenset({"series"})
_POWER_TRIALS = 50


class Fault(StrEnum):
    """The fault whose chance of being detected is a test's power."""

    SHIFT = "shift"
    SPREAD = "spread"


@dataclass(frozen=True)
class Subject:
    """The response that a method is run on."""

    program: Program
    name: str
    sample: Callable[[], Sample]
    """Its matched values, with the method's own random stream."""


SIGNS = {
    "too high": "live results lie low among their runs",
    "too low": "live results lie high among their runs",
    "too narrow": "live results lie far out among their runs",
    "too narrow or off centre": "live results lie far out among their runs",
    "too wide": "live results crowd the middle of their runs",
}
"""What each direction of Fisher's test sees. Results lie far out under a mere bias too."""
_PARTS = SIGNS | {
    "mean": "the test of the mean",
    "ks": "the Kolmogorov–Smirnov test",
    "anderson_darling": "the Anderson–Darling test",
    "cramer_von_mises": "the Cramér–von Mises test",
    "kuiper": "Kuiper's test",
    "watson": "Watson's test",
    "c": "the C test",
}


def estimating(what: str) -> Callable[[Entry], str]:
    """A description that starts with a test's estimate, and says what that is of."""

    def opening(entry: Entry) -> str:
        figures = f"{number(entry['estimate'])} ({span(entry['low'], entry['high'])})"
        return f"{what}{', in logs' if entry.get('in_logs', False) else ''}: {figures}."

    return adding(opening)


def describe_test(entry: Entry, published: str = "Its less reliable published form") -> str:
    """The one or two further figures that a reviewer would ask for."""
    parts = []
    if "source" in (terms := entry.get("terms", {})) and len(terms) > 1:
        mean = terms["source"]["p_value"]
        if mean != entry["p_value"]:
            parts.append(f"It tests several terms at once; the mean alone has {p_value(mean)}.")
    if "direction" in entry:
        parts.append(f"Strongest part: {_PARTS[entry['direction']]}.")
    if isinstance(old := entry.get("as_published"), Mapping) and old.get("p_value") is not None:
        parts.append(f"{published} gives {p_value(old['p_value'])}.")
    return " ".join(filter(None, [*parts, entry.get("summary"), entry.get("note")]))


def adding(opening: Callable[[Entry], str]) -> Callable[[Entry], str]:
    """A description that starts with a method's own figures."""
    return lambda entry: f"{opening(entry)} {describe_test(entry)}".strip()


@dataclass(frozen=True)
class Comparison:
    id: str
    title: str
    kinds: frozenset[str]
    run: Callable[[Subject], Any]
    """It raises `NotComputable` where the method does not apply."""
    describe: Callable[[Entry], str] = describe_test


def on_sample(
    test: Callable[[Sample], Any], power_against: Fault | None = Fault.SHIFT
) -> Callable[[Subject], Entry]:
    """Run `test` on the matched values. Where it detects nothing, add its power."""

    def run(subject: Subject) -> Entry:
        sample = subject.sample()
        entry: dict[str, Any] = plain(test(sample))
        if not sample.extras:
            return entry
        if sample.response.log and "estimate" in entry:
            entry["in_logs"] = True
        if (used := len(sample.independent.live)) < len(sample.live) and not sample.single:
            entry["note"] = (
                f"Rank and permutation tests use {used:,} live results: one a cluster, or a sample."
            )
        if any(entry.get(key, 0) is None for key in ("statistic", "low", "high")):
            entry["note"] = "One side has only one outcome, so the odds ratio has no upper limit."
        if power_against and entry["p_value"] >= 1 - sample.confidence:
            entry |= {"power": _power(test, sample, power_against), "power_against": power_against}
        return entry

    return run


def on_curves(method: Callable[[Program, str], Any]) -> Callable[[Subject], Any]:
    return lambda subject: method(subject.program, subject.name)


def _power(test: Callable[[Sample], Any], sample: Sample, fault: Fault) -> float:
    """How often the test detects a fault as large as the criterion allows, on this layout."""
    small = replace(sample.thinned(300, 3000), resamples=99, extras=False, by_term=False)
    detected = 0
    for _ in range(_POWER_TRIALS):
        result = plain(attempt(test, small.faulty(spread=fault is Fault.SPREAD)))
        detected += result.get("p_value", 1) <= 1 - sample.confidence + 1e-12
    return detected / _POWER_TRIALS


def permuted(test: Callable[..., Any], **options: Any) -> Callable[[Sample], Any]:
    def apply(sample: Sample) -> Any:
        one = with_runs(sample)
        return test(
            one.sensed,
            one.live,
            rng=sample.rng,
            points=one.points,
            resamples=sample.resamples,
            **options,
        )

    return apply


def asked_for(program: Program, recommended: list[str], every: list[str]) -> list[str]:
    groups = {"recommended": recommended, "all": every}
    return list(dict.fromkeys(m for word in program.spec.methods for m in groups.get(word, [word])))
