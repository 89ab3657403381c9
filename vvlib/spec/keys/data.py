"""Where the results are, and how live and simulated rows belong together."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, StringConstraints, model_validator

from vvlib.spec.keys.base import Keys, Text, Texts, Where
from vvlib.spec.keys.source import File

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Origin(Keys):
    """The column that tells live from simulated rows in one table."""

    column: Text
    """Its name."""
    live: Texts = ("live",)
    """The value, or values, of live rows."""
    sim: Texts = ("sim",)
    """The value, or values, of simulated rows."""


class Drop(Keys):
    """Rows set aside on purpose."""

    where: Where = Field(min_length=1)
    """The rows, in each file that has all these columns. `null` matches a blank."""
    reason: Reason
    """Why. It is printed in the report."""


class Data(Keys):
    """Either `live` and `sim`, or one `table`."""

    live: File | None = None
    """The live results."""
    sim: File | None = None
    """The simulation's runs."""
    table: File | None = None
    """Both in one file: told apart by `source`, or side by side in each row."""
    source: Origin | None = None
    """With `table`: the column that says which rows are live."""
    match: Texts | None = None
    """Columns that pair a live result with its runs; by default the factors that both hold."""
    cluster: Texts = ()
    """Columns whose shared values mark live results that are not independent."""
    factors: File | None = None
    """Factor values kept in a file of their own, joined on `match`."""
    where: Where = Field(default_factory=dict)
    """Keep only these rows, in each file that has the column."""
    drop: tuple[Drop, ...] = ()
    """Rows set aside, each with its reason."""
    tuning: Where = Field(default_factory=dict)
    """The live rows that were used to tune the model. They count toward no verdict."""
    run: Texts = ()
    """For series and fields: the column, or columns, that name each curve or experiment."""
    time: Text | None = None
    """For series: the column of times, as numbers or timestamps."""
    time_unit: Text | None = None
    """For series: the unit of the times."""

    @model_validator(mode="after")
    def _one_form(self) -> Data:
        if self.table and (self.live or self.sim):
            raise ValueError("give `table`, or `live` and `sim`, but not both")
        return self


class Previous(Keys):
    """The runs of the version that was accredited before."""

    version: Text | None = None
    """Its version."""
    sim: File | None = None
    """Its runs, laid out as those of this version are. By default, in the same file as those."""
    columns: dict[Text, Text] = Field(default_factory=dict)
    """For each response, the column of its values, if that has another name: `{y: y_old}`."""
    where: Where = Field(default_factory=dict)
    """Its rows, in a file of several versions. It overrides the same column of `data.where`."""
