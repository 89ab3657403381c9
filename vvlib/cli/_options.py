"""Arguments and habits that several commands share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import click

from vvlib._base.cores import usable_cores
from vvlib._base.phrases import RECOMMENDATIONS

PATH = click.Path(path_type=Path)
program = click.argument("program", type=PATH)
require = click.option(
    "--require",
    type=click.Choice(["usable", "usable_with_limitations"]),
    help="Exit with status 3 unless the recommendation is at least this.",
)
jobs = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    default=usable_cores,
    help="How many to run at once; the usable cores by default.",
)
design = click.option("--design", type=PATH, required=True, help="A run sheet.")
model = click.option(
    "--model",
    help="main, interactions, quadratic, or terms such as 'a, b, a:b, a^2'. "
    "By default the program's `design_model`.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Send the work to a Dask cluster.")


def say(text: str) -> None:
    click.echo(text, err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def meets(recommendation: str, required: str | None) -> bool:
    if required is None or recommendation in ("usable", required):
        return True
    say(f"Required {required}, but it is: {RECOMMENDATIONS[recommendation].lower()}.")
    return False
