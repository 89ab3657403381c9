"""How `vv simulate` starts the analyst's simulator."""

from __future__ import annotations

import re
from typing import Literal

from pydantic import Field, model_validator

from vvlib.spec.keys.base import Keys, Positive, Text


class Simulator(Keys):
    """A command or a Python function. Only `vv simulate` runs it."""

    command: tuple[Text, ...] | None = Field(None, min_length=1)
    """The program and its arguments, as a list. No shell reads it."""
    function: Text | None = None
    """A function in a file beside program.yaml, as `model.py:run`."""
    template: Text | None = None
    """An input file with `{{factor}}` fields. `{input}` in the command is the filled-in copy."""
    outputs: dict[Text, Text] = Field(default_factory=dict)
    """For a code that prints no JSON: for each column, a pattern whose group holds its value."""
    files: tuple[Text, ...] = ()
    """Other files that the simulator needs. They are sent to a cluster's workers."""
    folder: Literal["own", "program"] = "own"
    """Each run has its `own` copy of the folder, or they take turns in that of the `program`."""
    timeout: Positive | None = None
    """Seconds after which a run is stopped and counts as failed."""
    retries: int = Field(0, ge=0, le=100)
    """How many more times a failed run is tried, with the same seed."""

    @model_validator(mode="after")
    def _consistent(self) -> Simulator:
        if (self.command is None) == (self.function is None):
            raise ValueError(
                "give either `command: [python, model.py]` or `function: model.py:run`"
            )
        if self.function is not None and not re.fullmatch(r".+:\w+", self.function):
            raise ValueError("write the function as FILE:NAME, such as model.py:run")
        if self.function and (self.template or self.outputs):
            raise ValueError("`template` and `outputs` go with a `command`")
        for name, pattern in self.outputs.items():
            try:
                groups = re.compile(pattern).groups
            except re.error as error:
                raise ValueError(f"the pattern for {name} is not valid: {error}") from None
            if groups != 1:
                raise ValueError(f"the pattern for {name} needs one group, as 'RANGE = (\\S+)'")
        return self
