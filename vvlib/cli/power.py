from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vvlib.cli import _options

_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)


@click.command()
@_options.program
@_options.design
@_options.model
@click.option(
    "--snr",
    type=click.FloatRange(0, 1000),
    default=2.0,
    show_default=True,
    help="Effect over noise.",
)
@click.option("--alpha", type=_SHARE, help="1 − the program's confidence by default.")
@click.option("--convention", type=click.Choice(["worst", "alternating"]), default="worst")
@click.option("--response", help="The first by default. A yes/no one is simulated.")
@click.option(
    "--whole-plot-ratio",
    type=click.FloatRange(0, 1000),
    help="The variance between whole plots over that within; the program's by default.",
)
def command(program: Path, design: Path, **asked: Any) -> None:
    """Print a design's power for each term, and its other merits, as JSON."""
    from vvlib._base.plain import to_json
    from vvlib.analyses.design.merits import merits_of
    from vvlib.analyses.loading import read_spec

    merits = merits_of(read_spec(program)[0], design, **asked)
    if aliased := merits["aliased"]:
        others = "others, or from the whole plots" if "whole_plots" in merits else "others"
        _options.warn([f"the design cannot tell these terms from {others}: {', '.join(aliased)}."])
    _options.warn(merits.get("warnings", ()))
    click.echo(to_json(merits), nl=False)
