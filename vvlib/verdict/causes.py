"""Why a condition has its verdict, in the words that every kind of response shares."""

from __future__ import annotations

from enum import StrEnum

from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence


class Cause(StrEnum):
    """What keeps a condition inconclusive. Reading adds causes of its own, as plain text."""

    TOO_LITTLE = "the data show neither agreement nor disagreement"
    UNMATCHED = "a live result is unmatched, with no sim run to compare it with"
    BEYOND_RUNS = (
        "a live result is unmatched and lies beyond the runs, where the emulator cannot stand in; "
        "run the simulation there"
    )
    SIM_CENSORED = "simulated values are censored, so a prediction is only a bound"
    LIVE_CENSORED = "live values are censored, with too few exact ones for a fit"
    NEAR_ZERO = "the mean is near zero, where a percent means nothing; state an absolute tolerance"
    NO_SCATTER = (
        "the live readings repeat exactly, so rounding may hide an error; state `resolution`"
    )
    CONFOUNDED = (
        "each cluster goes with its own levels, so a day's error cannot be told from the "
        "simulation's; test each level in several clusters"
    )
    TREND = "the error changes across the band, and may fail at its edge; make the `bands` narrower"
    UNREACHED = "the simulation does not reach every live time; extend it, or state a `window`"
    POINTS_UNREACHED = (
        "the simulation does not reach every live point; extend it, or fill its holes"
    )
    NO_OVERLAP = "the live and simulated curves do not overlap in time"
    NO_NOISE = "one live run gives no scatter; add a run, sim replicates or `measurement_sd`"


JUDGED_ALONE = "It scatters more than the others, so it is judged alone."
BORROWED_SHAPE = (
    "It borrows its shape from the other conditions, which assumes that live results depart from "
    "the shape of their runs alike in all of them."
)
CENSORED = (Cause.SIM_CENSORED, Cause.LIVE_CENSORED)


def one_shared_run(evidence: Evidence | Curves) -> str:
    remedy = "make more runs"
    if evidence.randomness is None:
        remedy += ", or state `randomness: none` if it is deterministic"
    return f"the live results share one run of a random simulation; {remedy}"
