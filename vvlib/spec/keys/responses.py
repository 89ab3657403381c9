"""Responses: what the simulation predicts, and how close it must come."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from vvlib.spec.keys.amounts import (
    AmountKey,
    AmountOrColumnKey,
    LimitsKey,
    ShareKey,
    Tolerance,
    ToleranceKey,
)
from vvlib.spec.keys.base import Keys, Positive, Share, Span, Text, Texts, Where
from vvlib.spec.keys.source import File
from vvlib.spec.keys.statistic import Percentile, StatisticKey, Threshold


class Columns(Keys):
    """A column for each side. Either may be left out."""

    live: Text | None = None
    """The column beside the live value."""
    sim: Text | None = None
    """The column beside the simulated value."""


class Censored(Keys):
    """Columns that show values to be only bounds. Cells such as `<0.6` and `>60` need none."""

    live: Text | None = None
    """The flag of the live value: true where it is only a bound."""
    sim: Text | None = None
    """The flag of the simulated value: true where it is only a bound."""
    bound: Literal["lower", "upper"] = "lower"
    """For flagged values: `lower` for a time-out, and `upper` for one under a detection limit."""
    observed: Columns | None = None
    """Flags that are true where the event was seen, as in R and lifelines."""
    since: Columns | None = None
    """The last time at which it had not yet happened. The value is the first at which it had."""

    @model_validator(mode="after")
    def _one_flag_a_side(self) -> Censored:
        for side in ("live", "sim"):
            if getattr(self, side) and getattr(self.observed, side, None):
                raise ValueError(f"give one flag for a side: `{side}` or `observed.{side}`")
        return self

    @property
    def side(self) -> int:
        """1 where a flagged value's truth lies above the recorded one, and −1 where below."""
        return 1 if self.bound == "lower" else -1

    @property
    def columns(self) -> list[str]:
        stated = (self, self.observed, self.since)
        return [name for keys in stated if keys for name in (keys.live, keys.sim) if name]


class NoEvent(Keys):
    """A blank value means that the event did not happen, in the live results and in the runs."""

    tolerance: ToleranceKey
    """The accepted sim − live in the chance that it happens, such as `0.15`."""

    @model_validator(mode="after")
    def _is_a_chance(self) -> NoEvent:
        if any(max(-x.low, x.high) >= 1 for x in self.tolerance.limits.values()):
            raise ValueError("the tolerance is a difference in probability, such as 0.15")
        return self


class Exposure(Keys):
    """What events are counted over, such as hours: a column, or one number for every row."""

    live: Positive | str
    """The exposure of each live result."""
    sim: Positive | str
    """The exposure of each run."""


class Individual(Keys):
    """A criterion on single cases."""

    within: LimitsKey
    """How close one prediction must come to its live result."""
    share: Share
    """The share of cases that must come that close."""


class Requirement(Keys):
    """What the system itself must achieve, in every condition."""

    at_most: float | None = None
    """The largest acceptable value."""
    at_least: float | None = None
    """The smallest acceptable value. For a yes/no, either limit is on the chance of a yes."""
    share: Share = 0.9
    """The share of outcomes that must meet it."""
    of: Literal["peak", "trough", "final"] | None = None
    """For a series: the largest value in its `window` (the default), the least or the last."""

    @model_validator(mode="after")
    def _one_side(self) -> Requirement:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give either `at_most` or `at_least`")
        return self

    @property
    def limit(self) -> float:
        return (self.at_least if self.at_most is None else self.at_most) or 0.0


class GridStudy(Keys):
    """Results of one case on ever finer grids."""

    table: File
    """A row for each grid."""
    size: Text = "cells"
    """The column with the number of cells."""
    dimensions: int = Field(ge=1, le=4)
    """How many dimensions were refined."""
    formal_order: float = Field(default=2, gt=0, le=30)
    """The scheme's own order of accuracy. An observed order far above it is not trusted."""
    value: Text | None = None
    """The column with the result; the response's own by default."""
    by: Text | None = None
    """A column that tells several sequences apart."""
    where: Where = Field(default_factory=dict)
    """Keep only these rows."""


class Align(Keys):
    """The event that becomes time zero of every curve."""

    on: Literal["start", "peak", "rise", "fall"]
    """The first sample, the largest value, or the first crossing of `level`."""
    level: float | None = None
    """For `rise` and `fall`."""

    @model_validator(mode="after")
    def _has_level(self) -> Align:
        if (self.on in ("rise", "fall")) != (self.level is not None):
            raise ValueError("`rise` and `fall` need a `level`, and the others take none")
        return self


class Coordinate(Keys):
    """One axis of a field, named after its column unless `live` and `sim` name others."""

    unit: Text | None = None
    """Shown on axes, and checked against any unit in the files."""
    label: Text | None = None
    """What the report calls it, in place of its name."""
    live: Text | None = None
    """Its column among the live results."""
    sim: Text | None = None
    """Its column among the runs."""
    max_gap: Positive | None = None
    """The longest gap between the simulation's points to interpolate across."""


class Response(Keys):
    """One output, named after its column unless `live` and `sim` name others."""

    kind: str = "continuous"
    """What each result is: a number, a yes or no, a curve, a direction, and so on."""
    tolerance: ToleranceKey | None = None
    """The accepted sim − live: `10`, `15%`, `[-5, 20]` or `{by: platform, A: 10, B: 6}`."""
    unit: Text | None = None
    """Shown on axes, and checked against any unit in the files."""
    scale: Literal["linear", "log"] = "linear"
    """`log` judges ratios, and needs a percent tolerance."""
    statistic: StatisticKey | None = None
    """What is judged: `mean`, `geometric_mean`, `median`, `p90`, or the share `{at_most: 15}`."""
    label: Text | None = None
    """What the report calls it, in place of its name."""
    description: Text | None = None
    """What the response means."""
    words: tuple[Text, Text] = ("low", "high")
    """How findings call a simulation that is under and over, such as `[early, late]`."""
    live: Text | None = None
    """The column of live values. For a series, a pattern such as `shot_*` takes a run a column."""
    sim: Text | None = None
    """The column of simulated values, or a pattern such as `member_*` for several runs a row."""
    absent_members: bool = False
    """With a pattern in `sim`: a blank is a member that was not run, and not a failed run."""
    where: Where = Field(default_factory=dict)
    """Keep only these rows, in each file that has the column."""
    given: Text | None = None
    """A yes/no response. This one is judged only where that is a yes."""
    all_of: Texts | None = None
    """Makes this a chain: the chance that each of these yes/no responses is a yes."""
    spread: Span = (0.5, 2.0)
    """The accepted ratio of sim to live scatter."""
    success: Text | None = None
    """The value that counts as a yes. Not needed for 0/1 or true/false."""
    failure: Texts | None = None
    """The values that count as a no. Needed only when there are several."""
    censored: Censored | None = None
    """Values that are only bounds: time-outs, non-detects, or failures found at an inspection."""
    no_event: NoEvent | None = None
    """Judge how often there is a value, as well as the value where there is one."""
    levels: Texts | None = None
    """The outcomes that a category can have."""
    period: Positive | None = None
    """A full turn of an angle, by default that of its unit or 360; or of a series of directions."""
    exposure: Positive | str | Exposure | None = None
    """For a count: the column, on both sides, of what it is counted over. By default 1 a row."""
    measurement_sd: AmountOrColumnKey | None = None
    """The live sensor's standard uncertainty: `0.5`, `2%` or, for a field, `{column: T_sd}`."""
    measurement_bias: AmountKey | None = None
    """The standard uncertainty of an error that all live results share. Trials do not shrink it."""
    resolution: Positive | None = None
    """The smallest step of a live value. By default, the step that tied values show."""
    individual: Individual | None = None
    """Makes the accuracy of single cases a criterion."""
    interpolate: bool | None = None
    """Overrides the program's `interpolate`."""
    scatter: AmountKey | None = None
    """The standard deviation expected of live results, for planning."""
    rate: Share | None = None
    """The expected chance of a yes, or of the event under `no_event`, for planning."""
    requirement: Requirement | None = None
    """A limit on the response itself, against which live results and runs are counted."""
    grid_study: GridStudy | None = None
    """A grid refinement study, for numerical error."""
    input_sd: AmountKey | None = None
    """Standard uncertainty of the prediction due to its inputs, for the V&V 20 budget."""
    window: Span | None = None
    """The times that matter."""
    rating: Share | None = None
    """The least ISO 18571 rating, in place of a tolerance."""
    align: Align | None = None
    """Shift each curve so that an event falls at time zero."""
    max_gap: Positive | None = None
    """The longest gap to interpolate across; five times the nearby steps by default."""
    coordinates: dict[Text, Coordinate] | None = Field(default=None, min_length=1, max_length=3)
    """For a field: one to three, such as `{r: {unit: cm}, z: {unit: cm}}` or `[r, z]`."""
    points: ShareKey | None = None
    """The share of a field's or a series' points that must be shown inside. By default, all."""

    @field_validator("coordinates", mode="before")
    @classmethod
    def _names_alone(cls, stated: Any) -> Any:
        stated = [stated] if isinstance(stated, str) else stated
        if isinstance(stated, list) and all(isinstance(name, str) for name in stated):
            stated = dict.fromkeys(stated)
        return {k: v or {} for k, v in stated.items()} if isinstance(stated, dict) else stated

    @model_validator(mode="before")
    @classmethod
    def _geometric_on_logs(cls, keys: Any) -> Any:
        geometric = isinstance(keys, dict) and keys.get("statistic") == "geometric_mean"
        return {"scale": "log"} | keys if geometric else keys

    @model_validator(mode="before")
    @classmethod
    def _chain_is_binary(cls, keys: Any) -> Any:
        return {"kind": "binary"} | keys if isinstance(keys, dict) and "all_of" in keys else keys

    @model_validator(mode="after")
    def _suits_a_share(self) -> Response:
        if not isinstance(self.statistic, Threshold):
            return self
        if self.scale == "log":
            raise ValueError("a share is the same on any scale; remove `scale: log`")
        if self.measurement_bias:
            raise ValueError(
                "a share is counted, and cannot allow for `measurement_bias`. Judge a percentile, "
                "such as `statistic: p90`, which can"
            )
        stated = self.tolerance.limits.values() if self.tolerance else ()
        if any(max(-limits.low, limits.high) >= 1 for limits in stated):
            raise ValueError("the tolerance of a share is a difference in probability, such as 0.1")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Response:
        if self.statistic == "geometric_mean" and not self.log:
            raise ValueError("a geometric mean is judged on the log scale; remove `scale: linear`")
        if self.tolerance is None:
            if self.rating is None:
                raise ValueError(
                    "state a `tolerance`: the largest difference, sim − live, that the intended "
                    "use can bear, such as 10 or 15%. It has no default"
                )
        elif self.rating is not None:
            raise ValueError("give a `tolerance` or a `rating`, not both")
        if self.points is not None and self.rating is not None:
            raise ValueError("`points` counts against a `tolerance`, and not a `rating`")
        if self.measurement_sd and self.measurement_sd.column and not self.has_coordinates:
            raise ValueError("`measurement_sd` can be a column only for a field or a series")
        if self.absent_members and (self.has_coordinates or "*" not in (self.sim or "")):
            raise ValueError(
                "`absent_members` is for several runs a row, as in `sim: member_*`, and not for a "
                "series or a field"
            )
        if self.absent_members and self.no_event:
            raise ValueError("a blank cannot mean both `absent_members` and `no_event`")
        if self.requirement and self.requirement.of and self.kind != "series":
            raise ValueError("`requirement.of` picks a value from a curve, so it is for a series")
        chance = self.requirement if self.kind == "binary" else None
        if chance and (not 0 < chance.limit < 1 or "share" in chance.model_fields_set):
            raise ValueError(
                "the requirement on a yes/no is a chance between 0 and 1, with no `share`, as in "
                "`requirement: {at_least: 0.8}`"
            )
        if self.spread[0] < 0:
            raise ValueError("`spread` holds ratios, which cannot be negative")
        stated = [*self.tolerance.limits.values()] if self.tolerance else []
        for limits in [*stated, *([self.individual.within] if self.individual else [])]:
            if self.scale == "log" and not limits.percent:
                raise ValueError("on the log scale the tolerance must be a percent, such as 20%")
            if self.ratio and limits.two_numbers and limits.low <= -1:
                raise ValueError("on the log scale the lower tolerance must be above −100%")
        return self

    @property
    def wanted(self) -> Requirement:
        """The requirement on single outcomes. A limit on a chance is a share of yeses or noes."""
        stated = self.requirement
        assert stated is not None
        if not self.yes_no:
            return stated
        if stated.at_most is None:
            return Requirement(at_least=1, share=stated.limit)
        return Requirement(at_most=0, share=1 - stated.limit)

    def as_outcome(self, tolerance: Tolerance | None) -> Response:
        """The keys of a yes/no that is read from the same columns and rows."""
        shared = {key: getattr(self, key) for key in ("live", "sim", "where", "absent_members")}
        return Response.model_construct(
            kind="binary", tolerance=tolerance, rate=self.rate, **shared
        )

    def widened(self, times: float) -> Response:
        """With each of its tolerances multiplied."""
        keys: dict[str, object] = {"tolerance": self.tolerance and self.tolerance.scaled(times)}
        if self.no_event:
            tolerance = self.no_event.tolerance.scaled(times)
            keys["no_event"] = self.no_event.model_copy(update={"tolerance": tolerance})
        return self.model_copy(update=keys)

    @property
    def has_coordinates(self) -> bool:
        return self.kind in ("series", "field")

    @property
    def share_of_points(self) -> float | None:
        """None if every point must be inside."""
        return None if self.points == 1 else self.points

    def coordinate_columns(self, side: str) -> list[str]:
        return [getattr(keys, side) or name for name, keys in (self.coordinates or {}).items()]

    @property
    def log(self) -> bool:
        """Whether the logarithms of single values are taken, which events do not have."""
        return self.scale == "log" and not self.yes_no and self.kind != "count"

    @property
    def ratio(self) -> bool:
        """Whether sim and live are set against each other as a ratio."""
        stated = self.tolerance.limits.values() if self.tolerance else ()
        return self.scale == "log" or (self.kind == "count" and any(x.percent for x in stated))

    def exposure_of(self, side: str) -> str | float:
        """The column of one side's exposures, or the one that all its rows share."""
        stated = self.exposure
        return getattr(stated, side) if isinstance(stated, Exposure) else stated or 1.0

    @property
    def shown_unit(self) -> str | None:
        """Of the values as they are analysed, which are rates where there is an exposure."""
        if self.exposure is None:
            return self.unit
        over = next(iter(self.exposure_columns.values()), "exposure")
        return f"{self.unit or 'events'} / {over}"

    @property
    def counted(self) -> bool:
        """Whether a run gives a whole number of events, so that random runs can agree."""
        return self.kind in ("binary", "count")

    @property
    def exposure_columns(self) -> dict[str, str]:
        stated = {side: self.exposure_of(side) for side in ("live", "sim")}
        return {side: column for side, column in stated.items() if isinstance(column, str)}

    @property
    def yes_no(self) -> bool:
        """Whether live values are 0 or 1, so that their means are chances."""
        return self.kind in ("binary", "probability")

    @property
    def statistic_words(self) -> str | None:
        """What is judged, unless that is the mean on the scale of the analysis."""
        if isinstance(self.statistic, Threshold):
            return f"share that is {self.statistic.words(self.unit)}"
        if isinstance(self.statistic, Percentile):
            return self.statistic.words
        return "arithmetic mean" if self.statistic == "mean" and self.log else None

    @property
    def tolerance_keys(self) -> Response:
        """Those that the tolerance is read under: a share's are those of a yes/no."""
        return self.as_outcome(self.tolerance) if isinstance(self.statistic, Threshold) else self

    @property
    def tolerance_words(self) -> str | None:
        return self.limits_in_words(self.tolerance) if self.tolerance else None

    def limits_in_words(self, tolerance: Tolerance, *, outward: bool = False) -> str:
        """As they are applied to this response. With `outward`, rounding never narrows them."""
        keys = self.tolerance_keys
        if keys.yes_no and not keys.ratio:
            return tolerance.words(keys.shown_unit, "percentage points")
        if keys.has_coordinates and not keys.ratio:
            words = tolerance.words(keys.shown_unit)
            relative = any(limits.percent for limits in tolerance.limits.values())
            over = "the points" if keys.coordinates else "time"
            return f"{words} (of the smaller of the two means over {over})" if relative else words
        return tolerance.applied(ratio=keys.ratio, outward=outward).words(keys.shown_unit)
