"""Run a design with its replicates, and lay the results out as a table that serves as data.sim."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib._base.text import fold
from vvlib.reading.files import Files
from vvlib.reading.inputs import Inputs
from vvlib.reading.tables import Table
from vvlib.reading.tables.numbers import Marks, Unreadable, parse_numbers
from vvlib.simulate import cluster
from vvlib.simulate.deck import fields, fill, is_whole
from vvlib.simulate.folders import Workspace
from vvlib.simulate.launch import Launcher, Result, executable
from vvlib.simulate.model import Model
from vvlib.simulate.products import Products
from vvlib.simulate.reuse import Reuse
from vvlib.simulate.store import Store, Stored
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.simulator import Simulator
from vvlib.verdict.kinds import KINDS
from vvlib.verdict.kinds.kind import Output


@dataclass(frozen=True)
class Run:
    key: str
    inputs: dict[str, Any]
    """`run`, `seed`, the factors and the design's other columns, as the simulator reads them."""
    shown: dict[str, Any]
    """The same for the table."""
    named: bool
    """Whether the design gave it its `run`."""


def _hash(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _typed(level: str) -> Any:
    """A level that JSON would spell the same way is passed as a number."""
    plain = re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", level)
    with suppress(ValueError):
        return json.loads(level) if plain and json.dumps(json.loads(level)) == level else level
    return level


def _other_columns(spec: Spec, table: Table) -> dict[str, str]:
    """The name and header of each column of a design that is neither a factor nor a result."""
    results: list[str | None] = [
        "run",
        "seed",
        "error",
        "source",
        *spec.data.run,
        *outputs_of(spec),
    ]
    for name, response in spec.responses.items():
        results += [name, response.live, response.sim]
        if response.censored:
            results += [response.censored.live, response.censored.sim]
    patterns = [name for name in results if name and "*" in name]
    taken = {table.find(name) for name in [*spec.factors, *results] if name}
    matched = {
        h: n for n in spec.data.match or () if n not in spec.factors and (h := table.find(n))
    }
    others = {
        header: header
        for header in table.columns
        if header not in {*taken, *matched}
        and not any(fnmatchcase(fold(header), fold(pattern)) for pattern in patterns)
        and any(table.text(header))
    }
    return {name: header for header, name in (matched | others).items()}


def _values(table: Table, header: str) -> list[Any]:
    """Numbers, unless that would spoil a label such as 007, or join 1.1 and 1.10."""
    cells = list(table.text(header))
    with suppress(InputError):
        numbers = table.numbers(header).tolist()
        labels = any(re.match(r"0\d|\d{16}", cell) for cell in cells)
        if not labels and all(map(math.isfinite, numbers)) and len({*numbers}) == len({*cells}):
            return [int(number) if is_whole(number) else number for number in numbers]
    return cells


def _stated_seeds(table: Table, replicates: int) -> list[int]:
    column = table.find("seed")
    if not column or not any(table.text(column)):
        return []
    if replicates > 1:
        raise InputError(
            f"{table.label} gives each row a seed, so its replicates would all be alike. Remove "
            "that column, or ask for no replicates."
        )
    seeds = table.numbers(column)
    if (bad := ~(abs(seeds) < 2**53) | (seeds.round() != seeds)).any():
        raise table.fault(column, bad, "is not a whole number of up to 15 digits. Correct it")
    return [int(seed) for seed in seeds]


def plan(spec: Spec, table: Table, points: Floats, replicates: int) -> list[Run]:
    """Unless the design states it, a seed follows from the factors and how often they came up."""
    assert spec.simulator is not None
    model = spec.simulator.model_dump(include={"command", "function", "template", "outputs"})
    others = _other_columns(spec, table)
    carried = {name: table.text(header) for name, header in others.items()}
    passed = {
        name: [*map(_typed, carried[name])]
        if name in (spec.data.match or ())
        else _values(table, header)
        for name, header in others.items()
    }
    seeds = _stated_seeds(table, replicates)
    column = table.find("run")
    names = list(table.text(column)) if column and replicates == 1 else []
    names = names if all(names) and len(set(names)) == len(names) else []
    seen, runs = Counter[str](), list[Run]()
    counts = {
        name
        for (name, factor), values in zip(spec.factors.items(), points.T.tolist(), strict=True)
        if factor.integer or (factor.numeric and all(map(is_whole, values)))
    }
    for i, point in enumerate(points.tolist()):
        shown: dict[str, Any] = {}
        for (name, factor), value in zip(spec.factors.items(), point, strict=True):
            value = factor.middle if math.isnan(value) else value
            shown[name] = factor.levels[int(value)] if factor.levels else value
        values = {name: _typed(v) if isinstance(v, str) else v for name, v in shown.items()}
        given = {name: int(v) if name in counts else v for name, v in values.items()}
        given |= {name: cells[i] for name, cells in passed.items()}
        shown |= {name: cells[i] for name, cells in carried.items()}
        for _ in range(replicates):
            seen[where := _hash(values)] += 1
            seed = int(_hash(spec.seed, where, seen[where])[:8], 16) % (2**31 - 1) + 1
            seed = seeds[i] if seeds else seed
            head = {"run": _typed(names[i]) if names else len(runs) + 1, "seed": seed}
            key = _hash(
                spec.simulation.name, spec.simulation.version, model, values, seed, seen[where]
            )
            runs.append(Run(key, head | given, head | shown, bool(names)))
    return runs


def outputs_of(spec: Spec) -> dict[str, Output]:
    """Each output that a run must give, with its form."""
    wanted = {
        r.sim or name: KINDS[r.kind].output.or_null
        if r.no_event or r.given
        else KINDS[r.kind].output
        for name, r in spec.responses.items()
        if "*" not in (r.sim or "") and not r.all_of
    }
    coordinates = [
        column
        for name, r in spec.responses.items()
        if wanted.get(r.sim or name) is Output.CURVE
        for column in r.coordinate_columns("sim") or [spec.data.time or "time"]
    ]
    return wanted | dict.fromkeys(coordinates, Output.CURVE)


def as_number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # Fortran drops the letter of a three-digit exponent. From a solver, that is never a range.
    spelled = re.sub(r"^([+-]?\d?\.\d+)([+-]\d{3})$", r"\1E\2", value)
    return parse_numbers([spelled], Marks(decimal="."))[0]


def _is_number(value: Any) -> bool:
    with suppress(Unreadable, OverflowError):
        value = as_number(value)
        return (
            isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        )
    return False


def _flat(value: Any) -> Any:
    """A grid of values, such as `numpy.meshgrid` gives, row by row."""
    while isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        value = [item for row in value for item in row]
    return value


def complaint(columns: Mapping[str, Output], outputs: Any) -> str:
    """What is wrong with a run's outputs, if anything."""
    if not isinstance(outputs, dict):
        return "it gave no JSON object of responses"
    if (error := outputs.get("error")) and error == error and error != "0":
        return f"it reported an error: {str(error)[:300]}"
    for name, form in columns.items():
        value = outputs.get(name)
        if value is None or value != value or value == "":
            if form is form.or_null and name in outputs:
                continue
            return f"it gave no {name}"
        if form is Output.CURVE and not (
            isinstance(value, list) and (values := _flat(value)) and all(map(_is_number, values))
        ):
            return f"its {name} is not a list of finite numbers"
        if form in (Output.NUMBER, Output.NUMBER_OR_NULL) and not _is_number(value):
            return f"its {name} is {str(value)[:40]}, not a finite number"
    lists = [name for name, form in columns.items() if form is Output.CURVE]
    lengths = {len(_flat(outputs[name])) for name in lists}
    return f"its {listing(lists)} differ in length" if len(lengths) > 1 else ""


def _code(simulator: Simulator, files: Files) -> list[str]:
    """The simulator's own files, as far as the program names them."""
    script = (simulator.function or "").rpartition(":")[0]
    named = [*(simulator.command or ()), script]
    names = [n for n in named if n and not Path(n).is_absolute() and files.find(n) == [n]]
    for pattern in [*simulator.files, *filter(None, [simulator.template])]:
        if not (matches := files.find(pattern)):
            raise files.missing(pattern)
        names += matches
    if script.endswith(".py") and not files.find(script):
        raise files.missing(script)
    return names


def _remote(
    campaign: tuple[Simulator, Mapping[str, bytes], bytes | None, Mapping[str, Output]], inputs: Any
) -> Result:
    simulator, code, template, columns = campaign
    with (
        cluster.unpacked("program", code) as folder,
        closing(Launcher(simulator, folder, template)) as launcher,
    ):
        return launcher.run(inputs, partial(complaint, columns))


def execute(
    spec: Spec,
    products: Products,
    runs: Sequence[Run],
    store: Store,
    inputs: Inputs,
    *,
    reuse: bool,
    jobs: int,
    scheduler: str | None,
    warn: Callable[[str], object],
) -> Iterator[tuple[Run, Result, bool]]:
    """Each run with its result, and whether that came from the store. Failed runs are retried."""
    simulator, columns, files = spec.simulator, outputs_of(spec), Files(products.folder)
    assert simulator is not None
    program = None
    # The executable may be on the workers alone. A run made here says so if it is missing.
    with suppress(InputError):
        program = executable(simulator, files.folder)
    model = Model(spec, inputs, products, program, store)
    names = _code(simulator, files)
    template = files.read(files.find(simulator.template)[0]) if simulator.template else None
    if template is not None:
        for run in runs:
            fill(template, run.inputs)
    earlier = Reuse(model, store, None if template is None else fields(template), anyway=reuse)
    waiting = []
    for run in runs:
        sound = (s for s in store.runs(run.key) if not complaint(columns, s.outputs))
        if stored := earlier.choose(sound, run.inputs, named=run.named):
            yield run, (stored.outputs, ""), True
        else:
            waiting.append(run)
    for notice in earlier.notices():
        warn(notice)

    def kept(run: Run, result: Result) -> tuple[Run, Result, bool]:
        store.put(run.key, Stored(run.inputs, *result, earlier.name))
        return run, result, False

    if scheduler and waiting:
        tasks = ((run, (run.inputs,)) for run in waiting)
        shared = simulator, {name: files.read(name) for name in names}, template, columns
        model.require_unedited(names)
        for run, result in cluster.each(scheduler, _remote, tasks, shared=shared, warn=warn):
            if isinstance(result, InputError):
                raise result
            yield kept(
                run,
                (None, f"the cluster failed: {result}")
                if isinstance(result, Exception)
                else result,
            )
    elif waiting:
        in_place = simulator.folder == "program"
        with ExitStack() as stack:
            workspace = Workspace(model, store.scratch, warn, in_place=in_place)
            stack.callback(workspace.close)
            launcher = Launcher(simulator, files.folder, template, None if in_place else workspace)
            stack.callback(launcher.close)
            pool = stack.enter_context(ThreadPoolExecutor(1 if in_place else jobs))
            stack.callback(launcher.close)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)

            def make(run: Run) -> tuple[Run, Result, bool]:
                check = partial(complaint, columns)
                result = launcher.run(run.inputs, check, failed_folder(store, run))
                model.require_unedited(workspace.live)
                return kept(run, result)

            futures = [pool.submit(make, run) for run in waiting]
            yield from (future.result() for future in as_completed(futures))
    if edited := model.edited(model.paths):
        warn(
            f"{listing(edited, most=5)} changed after the runs began. They are of the model as "
            "it was, and the same command will make them again."
        )


def failed_folder(store: Store, run: Run) -> Path:
    name = re.sub(r"[^\w-]", "_", str(run.inputs["run"]))[:40]
    return store.scratch.with_name("failed") / f"run-{name}-{run.key[:8]}"


def _cell(value: Any, form: Output | None) -> Any:
    """A number that was printed as text becomes a number, but a label such as 007 does not."""
    if isinstance(value, list):
        return [_cell(item, form) for item in value]
    if isinstance(value, bool):
        return str(value).lower()
    numeric = (form and not form.is_outcome) or "." in str(value)
    return as_number(value) if numeric and _is_number(value) else value


def tabulate(
    spec: Spec, runs: Sequence[Run], results: Mapping[str, Result]
) -> tuple[list[str], list[list[Any]]]:
    """A row for each run, or for each of its samples. A failed run has blanks and its error."""
    wanted = outputs_of(spec)
    given = (outputs or {} for outputs, _ in (results[run.key] for run in runs))
    extra = [
        n for outputs in given for n, value in outputs.items() if not isinstance(value, list | dict)
    ]
    returned = [n for n in dict.fromkeys([*wanted, *extra]) if n != "error"]
    # A column of the design that the simulator gives back altered is kept both ways.
    altered = {
        name
        for name in set(returned) & runs[0].shown.keys() - {"run", "seed", *spec.factors}
        for run in runs
        if (results[run.key][0] or {}).get(name) not in (None, run.inputs[name], run.shown[name])
    } - set(spec.data.match or ())
    names = [n for n in returned if n not in runs[0].shown or n in altered]
    heads = [f"{name}_in_design" if name in altered else name for name in runs[0].shown]
    rows = []
    for run in runs:
        outputs, error = results[run.key]
        values = [_cell(_flat((outputs or {}).get(name)), wanted.get(name)) for name in names]
        for i in range(max((len(v) for v in values if isinstance(v, list)), default=1)):
            rows.append(
                [*run.shown.values(), *(v[i] if isinstance(v, list) else v for v in values), error]
            )
    return [*heads, *names, "error"], rows
