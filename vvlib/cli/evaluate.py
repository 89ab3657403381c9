from __future__ import annotations

import runpy
from pathlib import Path
from typing import Any

import click

from vvlib._base.errors import InputError, RunFailed, unknown
from vvlib.cli import _options


@click.command()
@_options.program
@click.option(
    "--method",
    "own",
    multiple=True,
    metavar="FILE:NAME",
    help="Also score your function of sim and live.",
)
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="1 − confidence by default.",
)
@click.option(
    "--size", type=click.IntRange(min=1), default=5, help="For a scalar: how many runs play live."
)
def command(program: Path, own: tuple[str, ...], alpha: float | None, size: int) -> None:
    """Score the validation methods on the program's own runs, as JSON."""
    from vvlib._base.plain import to_json
    from vvlib.analyses.loading import load_program
    from vvlib.analyses.series.evaluation import evaluate_methods

    loaded = load_program(program)
    if loaded.spec.hard_to_change:
        _options.say(
            "Sim runs have no whole plots, so each that plays live stands for one plot. Give "
            "--size the plots at a setting, and not the trials."
        )
    methods = {target: _function(target, loaded.files.folder) for target in own}
    click.echo(to_json(evaluate_methods(loaded, methods, alpha=alpha, size=size)), nl=False)


def _function(target: str, folder: Path) -> Any:
    file, _, name = target.rpartition(":")
    path = next((p for p in (folder / file, Path(file)) if p.is_file()), None)
    if path is None:
        raise InputError(f"--method {target}: no such file. Write it as my_method.py:in_family.")

    def guarded(function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise RunFailed(f"{target} raised {type(error).__name__}: {error}") from None

    defined = guarded(runpy.run_path, str(path))
    if not callable(defined.get(name)):
        raise InputError(
            f"{file}: {unknown(name, [n for n, v in defined.items() if callable(v)], 'function')}"
        )
    return lambda sim, live: guarded(defined[name], sim, live)
