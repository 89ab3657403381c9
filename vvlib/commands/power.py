from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from vvlib.commands import _options
from vvlib.errors import InputError, unknown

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
def command(
    program: Path,
    design: Path,
    model: str,
    snr: float,
    alpha: float | None,
    convention: str,
    response: str | None,
) -> None:
    """Print a design's power for each term, and its other merits, as JSON."""
    import numpy as np

    from vvlib.assessment.memo import attempt
    from vvlib.assessment.plain import plain, to_json
    from vvlib.assessment.space import Space
    from vvlib.methods.design import merits
    from vvlib.methods.design.model import Model
    from vvlib.program.loading import read_spec
    from vvlib.program.run_sheets import read_sheet

    spec, _ = read_spec(program)
    if response is not None and response not in spec.responses:
        raise InputError(unknown(response, spec.responses, "response"))
    judged, space = spec.responses[response or next(iter(spec.responses))], Space.of(spec)
    if not space.names:
        raise InputError("Power needs factors. Add them under `factors` in program.yaml.")
    coded = space.coded(read_sheet(spec, design, space.names, side="live")[1])
    fitted, rng = Model(space.levels, model), np.random.default_rng(spec.seed)
    alpha = alpha or round(1 - spec.confidence, 12)
    asked: dict[str, Any] = {"snr": snr, "alpha": alpha, "convention": convention}
    words = merits.CONVENTIONS[convention]
    if judged.yes_no:
        values = merits.binary_power(coded, fitted, rate=judged.rate or 0.5, rng=rng, **asked)
        words += f" Here snr is in log odds, about a chance of {judged.rate or 0.5}, by simulation."
    else:
        values = merits.power(coded, fitted, **asked)
    power = dict(zip(fitted.names(space.names), values, strict=True))
    aliased = [term for term, value in power.items() if value is None]
    _options.warn(
        [f"the design cannot tell these terms from others: {', '.join(aliased)}."] * bool(aliased)
    )
    efficiency = plain(
        attempt(merits.efficiency, coded, fitted, space.region.sample(space.levels, 20_000, rng))
    )
    efficiency.pop("variances", None)
    spacing = attempt(merits.spacing, coded[:, np.array(space.levels) == 0])
    merit = {"aliased": aliased, "efficiency": efficiency, "spacing": spacing}
    click.echo(
        to_json({"power": power, **asked, "convention": words, "runs": len(coded), **merit}),
        nl=False,
    )
