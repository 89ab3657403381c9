"""What a kind of response must say, and what it may. See docs/contributing.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib._base.plain import plain
from vvlib.methods._rates import Bounded
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector, Tally
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions
from vvlib.verdict.matched.criteria import (
    one_sided_alpha,
)
from vvlib.verdict.matched.scope import factor_gaps
from vvlib.verdict.matched.sensor import on_scale
from vvlib.verdict.population import Population
from vvlib.verdict.results import ConditionVerdict, Gap, ResponseVerdicts, Spread, measure_of
from vvlib.verdict.rows import Estimated, smallest_tolerance, verdict_rows

NO_LIVE_RESULT = "unmatched, with no live result at the same point"


class Output(Enum):
    """The form in which a simulator gives a response."""

    NUMBER = auto()
    NUMBER_OR_NULL = auto()
    OUTCOME = auto()
    OUTCOME_OR_NULL = auto()
    CURVE = auto()

    @property
    def or_null(self) -> Output:
        return Output.OUTCOME_OR_NULL if self.is_outcome else Output.NUMBER_OR_NULL

    @property
    def is_outcome(self) -> bool:
        return self in (Output.OUTCOME, Output.OUTCOME_OR_NULL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Inventory:
    """The live results and sim runs that were read: where each lies, and what it gave."""

    live_at: Floats
    sim_at: Floats
    live_point: Ints
    sim_point: Ints
    live_values: Floats
    sim_values: Floats
    cluster: Ints | None = None


@dataclass(frozen=True, eq=False)
class View:
    """A program in which a response, or a part of it, is numbers or yes/no results to draw."""

    label: str
    subject: str
    program: Program


@dataclass(frozen=True, kw_only=True, eq=False)
class Errors:
    """Sim − live for each live result, as the search for a hidden slice screens it."""

    values: Floats
    """A column for each stretch of a curve, or only one."""
    sizes: Floats | None
    """How large each error is, where more than the mean is judged."""
    counted: bool
    at: Floats
    point: Ints
    condition: Ints
    cluster: Ints
    predicted: Floats | None
    """None where it is a single random draw, or is no quantity to slice by."""
    prediction: str
    """What a sentence calls that."""
    run_variance: Floats
    """Of each prediction, as a mean of random runs."""
    magnitude: Floats | None
    """What a percent tolerance is of; None for any other tolerance."""


@dataclass(frozen=True, kw_only=True)
class RowAccount:
    """For an ensemble in columns, each member's value counts as a sim row."""

    used: dict[str, int]
    aside: tuple[Tally, ...]

    def to_dict(self) -> dict[str, object]:
        aside = [{"side": t.side, "reason": t.reason, "count": t.count} for t in self.aside]
        return {"used": plain(self.used), "set_aside": aside}


@dataclass(frozen=True, eq=False)
class Departures:
    """What the validation level takes: a row for each live result, a column for each position."""

    differences: Floats
    sim_variance: Floats | None
    condition: Ints
    referent: Ints
    fallback: Floats
    """The live variance to use where there are no replicates to show it."""
    resolution: float


def departures(
    response: Response,
    differences: Floats,
    values: Floats,
    sim_variance: Floats,
    live_variance: Floats,
    groups: tuple[Ints, Ints],
) -> Departures:
    """Add the sensor's noise and resolution. `groups` are each row's condition and referent."""
    if not len(differences):
        raise NotComputable("no live result has a prediction")
    sensed = sim_variance + on_scale(response.measurement_sd, values, log=response.log) ** 2
    step = (response.resolution or 0.0) / (values.mean() if response.log else 1)
    fallback = np.where(live_variance > 0, live_variance, sensed.mean(axis=0))
    return Departures(
        differences,
        sensed if sim_variance.any() else None,
        *groups,
        fallback,
        1.0 if response.yes_no else step,
    )


def mean_criterion(response: Response, statistic: str = "") -> str:
    """The criterion on the mean or another statistic, as the opening of a sentence."""
    statistic = statistic or ("geometric mean" if response.log else "mean")
    return f"The simulated {statistic} is within {response.tolerance_words} of the live {statistic}"


def mean_claim(response: Response, name: str) -> str:
    if response.log:
        return f"the typical value of {name} (geometric means, not means)"
    return f"the mean of {name}"


class ResponseKind(ABC):
    """Every method takes a program and the name of one of its responses of this kind."""

    id: str
    noun: str
    """How the report calls it, such as "a number"."""
    keys: frozenset[str] = frozenset()
    """The keys of a response that it takes, beyond those that every kind does."""
    output = Output.NUMBER
    columns: tuple[tuple[str, str], ...] = ()
    """The keys of a verdict's `extra` that the table of conditions shows, each with its title."""
    has_mean = True
    """Whether its values can be averaged as they stand. Codes of levels and angles cannot."""
    values_note: str | None = None
    """What the analyses of its values leave out, to stand above each."""

    @property
    def phrase(self) -> str:
        return f"a {self.id} response"

    @property
    def compared_as(self) -> str:
        """The kind whose comparison methods apply to it."""
        return self.id

    def faults(self, spec: Spec, name: str) -> Iterable[str]:
        """What is wrong with the response's keys."""
        return ()

    @abstractmethod
    def criteria(self, spec: Spec, name: str) -> list[str]:
        """The acceptability criteria, as sentences."""

    @abstractmethod
    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence | Curves: ...

    @abstractmethod
    def inventory(self, program: Program, name: str) -> Inventory: ...

    @abstractmethod
    def account(self, program: Program, name: str) -> RowAccount: ...

    @abstractmethod
    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        """The factors, the response and `row`, for the "live" or the "sim" side."""

    @abstractmethod
    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame: ...

    @abstractmethod
    def estimated(self, program: Program, name: str) -> Sequence[Estimated]:
        """The estimates to judge: of the whole response, or of each of its parts."""

    def further(self, program: Program, name: str) -> dict[str, Any]:
        """Any other fields of `ResponseVerdicts`, such as `measure` and `limitations`."""
        return {}

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        response, alpha = program.spec.responses[name], one_sided_alpha(program.spec)
        parts = self.estimated(program, name)
        rows = verdict_rows(parts, alpha)
        no_spread = f"A {self.id} response has no spread criterion."
        usual: dict[str, Any] = {
            "n_sim": len(program.evidence[name].sim),
            "measure": measure_of(response),
            "individual": None,
            "spread": Spread(limits=response.spread, reason=no_spread),
        }
        return ResponseVerdicts(
            kind=self.id,
            n_live=sum(row.n_live for row in rows),
            conditions=tuple(rows),
            dependence=next((c.dependence for p in parts for c in p.cells if c.dependence), None),
            shown_within=smallest_tolerance(parts, alpha) if response.tolerance else None,
            parts=tuple(part.part for part in parts if part.part),
            **usual | self.further(program, name),
        )

    def errors(self, program: Program, name: str) -> Sequence[Errors]:
        """Of the whole response, or of each of its parts; the last has every live result."""
        return ()

    def gaps(self, program: Program, name: str) -> Iterable[Gap]:
        """The parts of the tested conditions that no live result covers."""
        return factor_gaps(program.conditions, self.inventory(program, name).live_at)

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        """What a verdict of `within` is about, to follow "Use it for"."""
        return mean_claim(program.spec.responses[name], program.spec.label(name))

    def subject(self, name: str, result: ResponseVerdicts) -> str:
        """What is too high or too low, where a condition is outside."""
        return name

    def runs_like_trials(self, program: Program, name: str) -> bool:
        """Whether a run is as long as a trial, so that their shares within a limit compare."""
        return True

    def narrow(self, place: str | None, rows: Sequence[ConditionVerdict]) -> str | None:
        """Add to the words for some conditions the part of them that `rows` are; None is all."""
        return place

    def views(self, program: Program, name: str) -> Sequence[View]:
        """What is drawn against the factors."""
        return [View("", program.spec.label(name), program)]

    def simulated_rate(self, program: Program, name: str, runs: Ints) -> Bounded | None:
        """The rate of events in some runs, with its limits; None if the values are measurements."""
        return None

    def warnings(self, program: Program, name: str) -> Iterable[str]:
        return ()

    def population(self, program: Program, name: str) -> Population:
        """What the risks are drawn from."""
        raise NotComputable(f"the risks of {self.phrase} are not simulated")

    def for_means(self, program: Program, name: str) -> Program:
        """The program whose differences are averaged, where that is not the one as recorded."""
        return program

    def allowed_shift(self, program: Program, name: str) -> tuple[Floats, Floats]:
        """In each condition, the shifts of all the values that use up the tolerance."""
        raise NotComputable(f"no comparison method takes {self.phrase}")

    @abstractmethod
    def departures(self, program: Program, name: str) -> Departures: ...
