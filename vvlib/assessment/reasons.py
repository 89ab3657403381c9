"""Why a condition has its verdict, in the words that every kind of response shares."""

from __future__ import annotations

from vvlib.phrases import sentence
from vvlib.program.curves import Curves
from vvlib.program.evidence import Evidence

TOO_LITTLE = "the data show neither agreement nor disagreement"
UNMATCHED = "a live result is unmatched, with no sim run to compare it with"
SIM_CENSORED = "simulated values are censored: they are only lower bounds"
LIVE_CENSORED = "live values are censored: they are only lower bounds"
NEAR_ZERO = "the mean is near zero, where a percent means nothing; state an absolute tolerance"


def one_shared_run(evidence: Evidence | Curves) -> str:
    remedy = "make more runs"
    if evidence.randomness is None:
        remedy += ", or state `randomness: none` if it is deterministic"
    return f"the live results share one run of a random simulation; {remedy}"


def plain(verdict: str, cause: str, inside: bool) -> str:
    if verdict == "untested":
        return "No live result counts here, so using the simulation is extrapolation."
    if verdict == "within":
        return "The whole interval lies inside the tolerance."
    if verdict == "outside":
        return "The whole interval lies beyond the tolerance."
    if cause != TOO_LITTLE:
        return sentence(cause)
    if inside:
        return "The interval is inside the tolerance, but too narrowly, with so many conditions."
    return "The interval crosses the edge of the tolerance."
