from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vvlib._base.phrases import RECOMMENDATIONS
from vvlib.cli import _options

if TYPE_CHECKING:
    from vvlib.report.jobs import Job, Outcome


@click.command()
@click.argument("programs", nargs=-1, required=True, type=_options.PATH)
@click.option(
    "--out", type=_options.PATH, default="reports", show_default=True, help="Where reports go."
)
@click.option("--notebooks", is_flag=True, help="Execute the program's own notebooks/ folder.")
@click.option("--force", is_flag=True, help="Make a report again although nothing has changed.")
@click.option("--adopt", is_flag=True, help="Take over a report folder, with its history.")
@click.option(
    "--allow-outside",
    is_flag=True,
    help="Let a report hold text or attachments from outside the program's folder.",
)
@_options.require
@_options.jobs
@_options.scheduler
def command(
    programs: tuple[Path, ...],
    out: Path,
    notebooks: bool,
    force: bool,
    adopt: bool,
    allow_outside: bool,
    require: str | None,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Execute the notebooks, and write each program's report."""
    from tqdm import tqdm

    from vvlib.report.jobs import plan_each
    from vvlib.report.pages.portfolio import Portfolio
    from vvlib.report.publishing import manifest

    planned = plan_each(
        programs, out, own=notebooks, force=force, adopt=adopt, allow_outside=allow_outside
    )
    outcomes, unmet, portfolio = [], False, Portfolio(out, programs)
    with tqdm(total=len(programs), unit="program", disable=None, leave=False) as bar:

        def progress(step: str) -> None:
            if sys.stderr.isatty():
                bar.set_description(step)
            elif len(programs) == 1:
                _options.say(f"Running {step}")

        for outcome in _outcomes(planned, jobs, scheduler, progress):
            bar.clear()
            outcomes.append(outcome)
            whose = f"{outcome.name}: " * (len(programs) > 1)
            _options.warn(whose + warning for warning in outcome.warnings)
            for problem in outcome.problems:
                _options.say(f"Error: {whose}{problem}")
            if outcome.report and not outcome.status:
                results = manifest.stored(outcome.report / "results.json")
                _options.warn(results["warnings"] if len(programs) == 1 else [])
                _options.warn(whose + alert for alert in results.get("alerts", ()))
                words = RECOMMENDATIONS[results["recommendation"]]
                note = " (unchanged, skipped)" * outcome.skipped
                click.echo(f"{outcome.name}: {words}{note}. {out / outcome.name / 'index.html'}")
                unmet |= not _options.meets(results["recommendation"], require)
            if len(programs) > 1:
                portfolio.note(outcome)
                # A batch that is stopped leaves a true page. Any error is given at the end.
                if not outcome.skipped and outcome.report:
                    portfolio.try_refresh()
            bar.update()
    if len(programs) > 1:
        portfolio.refresh(even_if_empty=True)
        click.echo(f"Portfolio: {portfolio.page}")
    elif outcomes[0].report:
        _options.warn(portfolio.try_refresh())
    statuses = {outcome.status for outcome in outcomes}
    raise SystemExit(1 if 1 in statuses else 2 if 2 in statuses else 3 if unmet else 0)


@contextmanager
def _lasting() -> Iterator[None]:
    """What is made inside it stays to the end, so it is never searched for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _outcomes(
    planned: Iterable[Job | Outcome],
    cores: int,
    scheduler: str | None,
    progress: Callable[[str], object],
) -> Iterator[Outcome]:
    """papermill takes seconds to import, so that waits until there is a report to make."""
    from vvlib.report.jobs import Job, carry_out

    waiting = []
    for step in planned:
        if isinstance(step, Job):
            waiting.append(step)
        else:
            yield step
    if waiting and scheduler:
        from vvlib.report.remote import on_cluster

        yield from carry_out(
            waiting, lambda jobs: on_cluster(jobs, scheduler, lambda text: _options.warn([text]))
        )
    elif waiting:
        with _lasting():
            from vvlib.report.batch import on_cores

        yield from carry_out(waiting, lambda jobs: on_cores(jobs, cores, progress))
