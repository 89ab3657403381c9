"""The top level of `program.yaml`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from vvlib.spec import limits
from vvlib.spec.keys.accreditation import Activity, Documents, Need, Referent, Waiver, is_written
from vvlib.spec.keys.base import Keys, Text, Texts, one_or_list
from vvlib.spec.keys.data import Data, Previous
from vvlib.spec.keys.distributions import Correlation
from vvlib.spec.keys.factors import Constraint, Factor
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.simulator import Simulator
from vvlib.spec.keys.source import File

FORMAT = 1


class Simulation(Keys):
    """The simulation being judged."""

    name: Text = "The simulation"
    """Its name."""
    version: Text | None = None
    """Its version. Stored runs of another version are never reused."""
    randomness: Literal["none", "low", "high"] | None = None
    """How much its runs differ at the same inputs. Unstated, it is read from the replicates."""


def _if_written(use: str) -> str:
    return use if is_written("intended_use", use) else ""


class Spec(Keys):
    """One simulation, judged for one intended use."""

    format: int = FORMAT
    """The version of this file's format."""
    name: Text = "Unnamed program"
    """The title of the report."""
    simulation: Simulation = Field(default_factory=Simulation)
    """The simulation being judged."""
    intended_use: Annotated[Text, AfterValidator(_if_written)] = ""
    """The question that the simulation is to answer."""
    confidence: float = Field(0.8, ge=0.5, lt=1)
    """The confidence of every two-sided interval."""
    seed: int = Field(1, ge=0)
    """Fixes every random draw of the analysis."""
    factors: dict[Text, Factor] = Field(default_factory=dict, max_length=limits.FACTORS)
    """The inputs, by column name."""
    exclude: tuple[dict[Text, Texts], ...] = ()
    """Regions outside the intended use, as `[{platform: B, wind: [8, 12]}]`."""
    constraints: tuple[Constraint, ...] = ()
    """Linear limits on the runs that can be planned, and the fixed sums of mixtures."""
    correlations: tuple[Correlation, ...] = ()
    """Factors that vary together in use, as `[{between: [range, wind], rank: 0.6}]`."""
    calibrate: Texts = Field((), max_length=10)
    """Factors to estimate from the live results. The prior is `distribution`, or else the range."""
    predict_at: dict[Text, dict[Text, Text]] = Field(default_factory=dict, max_length=50)
    """The cases that matter, as `{worst day: {wind: 12}}`. Factors left out vary as in use."""
    judge_by: Texts | None = None
    """The factors that make up a condition; all by default, and `[]` pools."""
    interpolate: bool = False
    """Let the fit across conditions judge those with no live result."""
    stages: int = Field(1, ge=1, le=20)
    """How many times the verdicts will be looked at as trials come in."""
    responses: dict[Text, Response] = Field(min_length=1, max_length=limits.RESPONSES)
    """The outputs, by name."""
    data: Data = Field(default_factory=Data)
    """The results. A program can be planned before it has any."""
    previous: Previous | None = None
    """The version that was accredited before, to see whether its evidence carries over."""
    methods: Texts = ("recommended",)
    """`recommended`, `all`, or a list of ids, which may include `recommended`."""
    contour: tuple[Text, Text] | None = None
    """Two responses that are the coordinates of one point, for two-dimensional tails."""
    plan: File | None = None
    """The run sheet of the live trials: for the risks beforehand, and for results that drifted."""
    design_model: str | tuple[str, ...] | None = None
    """What designs and power are for: `main`, `interactions`, `quadratic`, or a list of terms.

    Designs take `main` if it is not stated. If it is, the live results are fitted to it too, and
    can show that a `requirement` fails at a point.
    """
    whole_plot_ratio: float = Field(1.0, ge=0, le=1000)
    """For planning: the variance between whole plots, over that of the trials within one."""
    simulator: Simulator | None = None
    """How `vv simulate` runs the simulation."""
    referent: Annotated[tuple[Referent, ...], one_or_list(Referent)] = ()
    """What the live data are. One, or a list: each condition rests on the most authoritative."""
    requirements: tuple[Need, ...] = ()
    """Requirements on the simulation, for the traceability matrix."""
    activities: tuple[Activity, ...] = ()
    """The register of V&V activities."""
    waivers: tuple[Waiver, ...] = ()
    """Exceedances that an expert accepts."""
    documents: Documents = Field(default_factory=Documents)
    """The words and look of the documents."""

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, value: Any) -> Any:
        if isinstance(value, dict):
            known = cls.model_fields
            return {k: v for k, v in value.items() if v is not None or k not in known}
        return value

    @field_validator("format")
    @classmethod
    def _readable(cls, value: int) -> int:
        if value != FORMAT:
            raise ValueError(f"this release reads format {FORMAT}; a later one needs a newer vvlib")
        return value

    def label(self, name: str) -> str:
        """What the report calls a response or a factor."""
        keys = self.responses.get(name) or self.factors.get(name)
        return (keys and keys.label) or name

    @property
    def design_terms(self) -> str | tuple[str, ...]:
        """The model that designs are made for."""
        return "main" if self.design_model is None else self.design_model

    @property
    def operational(self) -> dict[str, Factor]:
        """The factors that the real system has too, whether a trial sets them or records them."""
        return {name: f for name, f in self.factors.items() if f.role != "calibration"}

    @property
    def recorded(self) -> list[str]:
        return [name for name, factor in self.factors.items() if factor.role == "recorded"]

    @property
    def mixtures(self) -> list[Constraint]:
        return [rule for rule in self.constraints if rule.total is not None]

    @property
    def hard_to_change(self) -> list[str]:
        return [name for name, factor in self.factors.items() if factor.hard_to_change]

    @property
    def judged(self) -> tuple[str, ...]:
        return tuple(self.operational) if self.judge_by is None else self.judge_by
