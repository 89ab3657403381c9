"""Check that the keys of a program agree with each other."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from vvlib._base.errors import InputError, unknown
from vvlib._base.terms import ORDERS, read_terms
from vvlib.spec import limits
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.chains import chain_faults
from vvlib.spec.correlations import correlation_faults
from vvlib.spec.keys.amounts import Tolerance
from vvlib.spec.keys.base import split_percent
from vvlib.spec.keys.factors import Constraint
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import count_conditions, too_many_conditions

Fault = tuple[tuple[str | int, ...], str]


def faults(spec: Spec, catalogue: Catalogue) -> Iterator[Fault]:
    """Each fault, with the path of the key that it is at."""
    yield from _kinds(spec, catalogue)
    yield from correlation_faults(spec)
    yield from _previous(spec)
    yield from chain_faults(spec)
    for check in (_conditions, _region, _design_model, _prediction, _responses, _accreditation):
        yield from check(spec)
    yield from _among(spec.methods, ["recommended", "all", *catalogue.methods], "method", "methods")
    continuous = [name for name, r in spec.responses.items() if r.kind == "continuous"]
    yield from _among(spec.contour or (), continuous, "continuous response", "contour")


def _among(
    names: Iterable[str], known: Iterable[str], what: str, *at: str | int
) -> Iterator[Fault]:
    known = list(known)
    for name in names:
        if name not in known:
            yield at, unknown(name, known, what)


def _kinds(spec: Spec, catalogue: Catalogue) -> Iterator[Fault]:
    kinds = catalogue.kinds
    for name, response in spec.responses.items():
        at = ("responses", name)
        if response.kind not in kinds:
            yield (*at, "kind"), unknown(response.kind, kinds, "kind of response")
            continue
        for key in Response.model_fields:
            if key == "rate" and response.no_event:
                continue
            takers = [id_ for id_, kind in kinds.items() if key in kind.keys]
            if takers and response.kind not in takers and getattr(response, key) is not None:
                yield at, f"`{key}` is for a {' or '.join(takers)} response only."
        yield from ((at, fault) for fault in kinds[response.kind].faults(spec, name))


def _previous(spec: Spec) -> Iterator[Fault]:
    if not (stated := spec.previous):
        return
    yield from _among(stated.columns, spec.responses, "response", "previous", "columns")
    for name, response in spec.responses.items():
        if name in stated.columns and response.censored and not (stated.sim or stated.where):
            yield ("previous",), f"both versions of {name} would share its flags. Use two files."


def _design_model(spec: Spec) -> Iterator[Fault]:
    if spec.design_model is not None and spec.design_model not in ORDERS:
        settable = {name: f for name, f in spec.factors.items() if f.role == "operational"}
        levels = [len(factor.levels or ()) for factor in settable.values()]
        try:
            read_terms(spec.design_model, levels, list(settable))
        except InputError as error:
            yield ("design_model",), str(error)


def _conditions(spec: Spec) -> Iterator[Fault]:
    yield from _among(spec.judged, spec.factors, "factor", "judge_by")
    judged = [name for name in spec.judged if name in spec.factors]
    for name in judged:
        if name not in spec.operational:
            yield ("judge_by",), f"{name} is a calibration factor, so nothing is judged by it."
    if len(set(judged)) < len(judged):
        yield ("judge_by",), "a factor is listed twice."
    if spec.judge_by is not None and count_conditions(spec) > limits.CONDITIONS:
        yield ("judge_by",), too_many_conditions(spec, limits.CONDITIONS)


def _region(spec: Spec) -> Iterator[Fault]:
    for i, box in enumerate(spec.exclude):
        if not box:
            yield ("exclude", i), "an empty entry would exclude everything; name a factor."
        yield from _among(box, spec.factors, "factor", "exclude", i)
        for name, values in box.items():
            factor = spec.factors.get(name)
            if factor and factor.levels:
                yield from _among(values, factor.levels, f"level of {name}", "exclude", i)
            elif factor and not _is_span(values):
                yield ("exclude", i), f"{name} is numeric, so write its part as [low, high]."
    numeric = [name for name, factor in spec.factors.items() if factor.numeric]
    for i, constraint in enumerate(spec.constraints):
        yield from _among(constraint.terms, numeric, "numeric factor", "constraints", i)
        if constraint.total is not None and set(constraint.terms) <= set(numeric):
            yield from ((("constraints", i), fault) for fault in _mixture(spec, constraint))


def _mixture(spec: Spec, rule: Constraint) -> Iterator[str]:
    for name in rule.terms:
        if sum(name in other.terms for other in spec.mixtures) > 1:
            yield f"{name} is in two sums that are fixed. Give one of them as a pair of limits."
    ends = [[size * end for end in spec.factors[n].span] for n, size in rule.terms.items()]
    least, most = sum(map(min, ends)), sum(map(max, ends))
    if rule.equals is not None and not least < rule.equals < most:
        yield f"in their ranges the terms sum to between {least:g} and {most:g}. Widen a range."


def _prediction(spec: Spec) -> Iterator[Fault]:
    tunable = [n for n, f in spec.factors.items() if f.numeric and n not in spec.operational]
    for name in dict.fromkeys(spec.calibrate):
        if name not in spec.factors:
            yield ("calibrate",), unknown(name, spec.factors, "factor")
        elif name not in tunable:
            yield ("calibrate",), f"give {name} a `range` and `role: calibration`."
        elif spec.factors[name].integer:
            yield ("calibrate",), f"{name} is tuned to any value in its range. Remove `integer`."
        elif spec.calibrate.count(name) > 1:
            yield ("calibrate",), f"{name} is listed twice."
    if spec.calibrate and spec.data.table and not spec.data.source:
        yield ("calibrate",), "it needs runs of their own, not one prediction beside each result."
    if spec.calibrate and any(r.kind == "series" and r.period for r in spec.responses.values()):
        yield (
            ("calibrate",),
            "curves of a direction cannot be emulated. Judge them in a program of their own.",
        )
    for case, values in spec.predict_at.items():
        yield from _among(values, spec.operational, "operational factor", "predict_at", case)
        for name in (name for name in values if name in spec.operational):
            if levels := spec.factors[name].levels:
                yield from _among([values[name]], levels, f"level of {name}", "predict_at", case)
            elif not _is_span((values[name], "1e300")):
                yield ("predict_at", case), f"{name} is numeric, so give it a number."
            elif spec.factors[name].integer and float(values[name]) % 1:
                yield ("predict_at", case), f"{name} is an integer, so give it a whole number."


def _is_span(values: tuple[str, ...]) -> bool:
    try:
        low, high = map(float, values)
        return split_percent(low) < split_percent(high)
    except ValueError:
        return False


def _responses(spec: Spec) -> Iterator[Fault]:
    for name, response in spec.responses.items():
        at = ("responses", name)
        if name in spec.factors and not (response.live and response.sim):
            yield at, f"{name} is also a factor. Give the response another name."
        yield from _by_level(spec, response.tolerance, *at, "tolerance")
        if response.no_event:
            yield from _by_level(spec, response.no_event.tolerance, *at, "no_event", "tolerance")


def _by_level(spec: Spec, tolerance: Tolerance | None, *at: str) -> Iterator[Fault]:
    if tolerance is None or tolerance.by is None:
        return
    yield from _among([tolerance.by], spec.judged, "factor in judge_by", *at)
    if tolerance.by in spec.factors:
        labels = spec.factors[tolerance.by].labels
        yield from _among(tolerance.limits, labels, f"level of {tolerance.by}", *at)
        for label in labels:
            if label not in tolerance.limits:
                yield at, f"state a tolerance for {tolerance.by} {label!r} too."


def _accreditation(spec: Spec) -> Iterator[Fault]:
    activities = [activity.name for activity in spec.activities]
    if len(set(activities)) < len(activities):
        yield ("activities",), "two activities have the same name."
    for i, need in enumerate(spec.requirements):
        yield from _among(need.responses, spec.responses, "response", "requirements", i)
        yield from _among(need.activities, activities, "activity", "requirements", i)
    for i, waiver in enumerate(spec.waivers):
        yield from _among([waiver.response], spec.responses, "response", "waivers", i)
        yield from _among(waiver.where, spec.judged, "factor in judge_by", "waivers", i)
        for name in waiver.where.keys() & spec.factors.keys():
            labels = spec.factors[name].labels
            yield from _among(waiver.where[name], labels, f"level of {name}", "waivers", i)
    if sum(not referent.where for referent in spec.referent) > 1:
        yield ("referent",), "with several referents, say in `where` which rows each one gave."
