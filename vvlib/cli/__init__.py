"""The `vv` command. Each module of `vvlib.cli` holds one subcommand, named `command`."""

from __future__ import annotations

import atexit
import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from vvlib import __version__
from vvlib._base.errors import InputError, NotComputable, RunFailed


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"vvlib.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                click.echo(f"Error: {problem}", err=True)
            ctx.exit(2)
        except NotComputable as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except BrokenPipeError:
            raise
        except (OSError, RunFailed) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vvlib")
def cli() -> None:
    """Is this simulation good enough for this use, and under which conditions?

    Exit status: 0 done; 2 bad input; 3 a requirement or a verification failed; 1 anything else.
    """


def main() -> None:
    # The matrices here are small: more BLAS threads only fight over the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Importing and drawing make many long-lived objects, which the default would keep rescanning.
    gc.set_threshold(50_000)
    # Python would otherwise search them all for garbage as it leaves.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    cli(prog_name="vv")
