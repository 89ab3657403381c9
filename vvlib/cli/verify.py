from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from vvlib import __version__
from vvlib._base.errors import InputError
from vvlib.cli import _options


@click.command()
@click.argument("report", type=_options.PATH)
@click.option("--rerun", metavar="PROGRAM", type=_options.PATH, help="Also recompute the results.")
def command(report: Path, rerun: Path | None) -> None:
    """Check a report against its manifest, and name each change."""
    from vvlib.report.publishing import manifest

    report = report.parent if report.is_file() else report
    recorded = manifest.read(report)
    changes = list(manifest.changes(report, recorded))
    if rerun and recorded.get("program", "") is None:
        raise InputError(
            f"{report} was made in Python, from keys or DataFrames that no file holds. Make it "
            "again with `study.report`, and compare the two fingerprints."
        )
    if rerun:
        if (release := recorded["versions"]["vvlib"]) != __version__:
            click.echo(
                f"Another release made this report: vvlib {release}, and this is {__version__}. "
                "Results may differ for that reason alone; CHANGELOG.md says which. To repeat "
                f"them exactly, use vvlib {release}."
            )
        changes += _recomputed(report, rerun, recorded)
    for line in changes:
        click.echo(line)
    if any(line.endswith(manifest.LINE_ENDS) for line in changes):
        click.echo(
            "Git changes line ends when core.autocrlf is true. To keep files as they were "
            "written, put the line `* -text` in .gitattributes, commit it with the original "
            "files, and clone again."
        )
    if changes:
        raise SystemExit(3)
    again = ", and the inputs give the same results" if rerun else ""
    click.echo(
        f"Report {recorded['fingerprint']}: all {len(recorded['outputs'])} files are intact{again}."
    )


def _recomputed(report: Path, path: Path, recorded: dict[str, Any]) -> Iterator[str]:
    from vvlib.analyses.loading import load_program
    from vvlib.reading.files import program_file, sha256
    from vvlib.report.publishing import past
    from vvlib.report.publishing.manifest import LINE_ENDS, same_text, stored
    from vvlib.report.results import results_after

    folder, then = program_file(path).parent, recorded["inputs"]
    try:
        program = load_program(path)
    except InputError:
        now = {name: digest for name in then if (digest := sha256(folder / name))}
        if now == then:
            raise
        program = None
    else:
        now = program.files.public_hashes() if program else {}
    for name in sorted(then.keys() | now.keys()):
        if then.get(name) != now.get(name):
            cause = LINE_ENDS * (name in then and same_text(folder / name, then[name]))
            yield (
                f"{'missing' if name not in now else 'changed' if name in then else 'new'} "
                f"input: {name}{cause}"
            )
    try:
        results = stored(report / "results.json")
    except InputError:
        return
    # The last entry is this report's own. Without the others, its alerts cannot be recomputed,
    # nor the step that answers them.
    entries = past.read(report).entries
    if not entries and results.pop("alerts", None):
        results.pop("next_steps", None)
    again = results_after(entries[:-1], program) if program else results
    differing = list(_differences(results, again, ""))
    yield from (f"result differs: {line}" for line in differing[:20])
    if len(differing) > 20:
        yield f"{len(differing) - 20} more results differ"


def _differences(old: Any, new: Any, at: str) -> Iterator[str]:
    """Later releases may add keys, and other machines may round the last digits otherwise."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from _differences(old[key], new.get(key), f"{at}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, (one, other) in enumerate(zip(old, new, strict=True)):
            yield from _differences(one, other, f"{at}[{i}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-12):
            yield f"{at} was {old}, and is now {new}"
    elif old != new:
        yield f"{at} was {str(old)[:80]}, and is now {str(new)[:80]}"
