"""The analyst's words, and the evidence that is not a comparison with live results."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from vvlib.spec.keys.base import Keys, Share, Span, Text, Texts, Where
from vvlib.spec.keys.data import Reason
from vvlib.spec.keys.source import File


def _as_markdown(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return "\n".join(f"- {item}" for item in value)
    return value


Prose = Annotated[str, BeforeValidator(_as_markdown, json_schema_input_type=str | list[str])]


_TO_COME = re.compile(r"|tb[acd]|to ?do|to be (completed|determined|done|written)|x+|pending")
_NOTHING = re.compile(
    r"(there (is|are) )?(none|nil|no|nothing|null|n ?a|not applicable|unknown)"
    r"( (known|identified|yet|so far|to (say|report|add)))*"
)
_MAY_BE_NONE = ("hierarchy", "issues", "lessons", "programmatics", "references")


def is_written(key: str, text: str) -> bool:
    """Whether a section has its words. A placeholder is none, nor is "None." in most sections."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?m)^#+ .*\n", "", text).casefold()))
    return not _TO_COME.fullmatch(words) and (key in _MAY_BE_NONE or not _NOTHING.fullmatch(words))


class Sections(Keys):
    """Each is Markdown, a list, or a `.md` file. `NAME.md` beside program.yaml is found unasked."""

    problem_statement: Prose | None = None
    """The decision that the simulation is to inform."""
    model_description: Prose | None = None
    """What the simulation is and how it works."""
    hierarchy: Prose | None = None
    """Its place among the models that feed it and that it feeds."""
    assumptions: Prose | None = None
    """What it takes for granted."""
    capabilities: Prose | None = None
    """What it can represent."""
    limitations: Prose | None = None
    """What it is known not to represent."""
    risks: Prose | None = None
    """What would follow from a wrong answer."""
    issues: Prose | None = None
    """Open matters that could hold up the work."""
    participants: Prose | None = None
    """Who takes part, in which role."""
    resources: Prose | None = None
    """The people, money, range time and schedule planned."""
    resources_expended: Prose | None = None
    """What was in fact spent."""
    lessons: Prose | None = None
    """What the next program should do differently."""
    programmatics: Prose | None = None
    """Contracts, funding and milestones."""
    references: Prose | None = None
    """The program's own references."""
    distribution: Prose | None = None
    """Who receives the documents."""


class Documents(Sections):
    """The documents' wording and look. Each section is Markdown, a list, or a `.md` file."""

    marking: Text | None = None
    """Printed at the head and foot of every page, and carried by every other file of a report."""
    withhold: tuple[Literal["rows", "errors"], ...] = ()
    """What a report leaves out: the live `rows`, and the solver's `errors`."""
    organization: Text | None = None
    """Printed on the title page."""
    date: Text | None = None
    """Printed on the title page."""
    paper: Literal["letter", "a4"] = "letter"
    """The Word files' paper, where no template gives it."""
    template: Text | None = None
    """A Word file whose styles, page set-up, headers and footers are used."""


class Need(Keys):
    """A requirement on the simulation, traced to its evidence."""

    id: Text
    """A short name, such as R1."""
    text: Text
    """What the simulation must do."""
    responses: Texts = ()
    """The responses whose criteria show it."""
    activities: Texts = ()
    """The names of the activities that show it."""


class Ratings(Keys):
    """Face validation: experts' scores."""

    table: File
    """A row for each score."""
    score: Text = "score"
    """The column of scores."""
    rater: Text = "rater"
    """The column that names the rater, who is the unit of evidence."""
    scale: Span = (1.0, 5.0)
    """The lowest and highest possible score."""
    at_least: float
    """The lowest acceptable mean."""


class Turing(Keys):
    """A Turing test: can judges tell simulated from live?"""

    table: File
    """A row for each answer."""
    truth: Text = "truth"
    """The column that says what the case was."""
    answer: Text = "answer"
    """The column with the judge's answer, in the same two words."""
    judge: Text | None = None
    """The column that names the judge."""
    margin: Share
    """How far from a half the share of right answers may lie."""


class Rule(Keys):
    """One rule over a trace: bounds or order on a `column`, or a `conserved` sum."""

    column: Text | None = None
    """The column to check."""
    at_least: float | None = None
    """Its lower bound."""
    at_most: float | None = None
    """Its upper bound."""
    order: Literal["rising", "falling", "never_falling", "never_rising"] | None = None
    """Its order from row to row, within a run."""
    conserved: Texts = ()
    """Columns whose sum must keep its first value, within a run."""
    tolerance: float = Field(0, ge=0)
    """The drift allowed in that sum."""

    @model_validator(mode="after")
    def _checks_something(self) -> Rule:
        checked = self.order or self.at_least is not None or self.at_most is not None
        if bool(self.conserved) == bool(self.column) or bool(self.column) != bool(checked):
            raise ValueError("give `column` with a bound or an `order`, or give `conserved`")
        return self


class Trace(Keys):
    """Rules that a simulation's own log must obey."""

    table: File
    """A row for each step."""
    run: Text | None = None
    """The column that tells runs apart."""
    rules: tuple[Rule, ...] = Field(min_length=1)
    """The rules."""


class BackToBack(Keys):
    """Two models run on the same cases."""

    first: File
    """One model's results."""
    second: File
    """The other's."""
    match: Texts = Field(min_length=1)
    """The columns that name a case."""
    tolerances: dict[Text, Annotated[float, Field(ge=0)]] = Field(min_length=1)
    """For each column, the largest difference allowed."""


class Activity(Keys):
    """An entry in the register of V&V activities. A scored one computes its own outcome."""

    name: Text
    """What was done."""
    kind: Literal["informal", "static", "dynamic", "formal"]
    """Its family."""
    purpose: Literal["verification", "validation"] = "verification"
    """Whether it checks the model against its design or against the world."""
    outcome: Literal["passed", "failed", "inconclusive", "planned"] | None = None
    """The outcome, unless it is scored; `planned` by default."""
    date: Text | None = None
    """When."""
    attachment: Text | None = None
    """A file that records it. Its hash enters the manifest."""
    notes: Text | None = None
    """What was found."""
    ratings: Ratings | None = None
    """Score face-validation ratings."""
    turing: Turing | None = None
    """Score a Turing test."""
    trace: Trace | None = None
    """Check rules over a trace."""
    back_to_back: BackToBack | None = None
    """Compare two models case by case."""

    @model_validator(mode="after")
    def _one_outcome(self) -> Activity:
        given = (self.outcome, self.ratings, self.turing, self.trace, self.back_to_back)
        if sum(item is not None for item in given) > 1:
            raise ValueError("give one of outcome, ratings, turing, trace and back_to_back")
        return self


class Waiver(Keys):
    """An expert's acceptance of an exceedance. It is shown beside the verdict, which stands."""

    response: Text
    """The response."""
    where: dict[Text, Texts] = Field(default_factory=dict)
    """The conditions, by level or band; all of them by default."""
    reason: Reason
    """Why the exceedance does not matter for the intended use."""
    by: Text
    """Who accepts it."""
    date: Text | None = None
    """When."""

    def covers(self, labels: Mapping[str, str]) -> bool:
        return all(labels[factor] in levels for factor, levels in self.where.items())


class Referent(Keys):
    """What the simulation is compared with."""

    authority: int = Field(ge=1, le=9)
    """From 1, expert judgement, through 8, live system tests, to 9, operational data."""
    name: Text = "Live results"
    """What the report calls it."""
    where: Where = Field(default_factory=dict)
    """With several referents: the live rows that come from this one."""
