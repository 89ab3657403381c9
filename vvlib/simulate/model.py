"""Everything that makes a run, other than its inputs: files, the executable and a few keys."""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from vvlib._base.errors import InputError
from vvlib._base.phrases import listing
from vvlib.reading.files import Files, sha256
from vvlib.reading.inputs import Inputs
from vvlib.simulate.products import Products
from vvlib.simulate.store import Store
from vvlib.spec.keys.accreditation import Sections
from vvlib.spec.keys.program import Spec

EXECUTABLE = "the executable"
_LITTER = re.compile(
    r"\.(vv|git|hg|svn|DS_Store|ipynb_checkpoints|(mypy|pytest|ruff)_cache|.*\.swp|~lock\..*#)"
    r"|__pycache__|Thumbs\.db|desktop\.ini|~\$.*|\..*\.vv-\w+|.*\.damaged-\d+(-wal|-journal)?"
)
"""What version control, caches, editors and our own commands leave about."""
_EVIDENCE = re.compile(
    r"(^|'s )(data\.(live|sim|table|factors)|plan|documents\.\w+|activities\.attachment"
    r"|.*\.(samples|table|back_to_back\.(first|second))|the (program|design|run store))$"
)
"""The roles of the program's own data and documents."""
_SETTLED_NS = 2 * 10**9
"""On a disk with a coarse clock, a file younger than this can change and keep its times."""


def stamp(path: str | Path) -> list[int] | None:
    """It changes with a file's content, even where the time of the last change is put back."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino]


def _is_report(path: Path) -> bool:
    """A folder that `vv run` wrote, or the page of a portfolio or ranking."""
    with suppress(OSError, ValueError, TypeError, RecursionError):
        if path.is_dir():
            manifest = json.loads((path / "manifest.json").read_bytes())
            return {"fingerprint", "notebooks", "outputs"} <= set(manifest)
        return path.suffix == ".html" and b"<!-- vvlib " in path.read_bytes()
    return False


def _walk(folder: Path, prefix: str = "", above: tuple[Path, ...] = ()) -> Iterator[str]:
    """Names, parents first, with a slash after a folder's. Links are followed, but no ring."""
    above = (*above, folder.resolve())
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if _LITTER.fullmatch(path.name) or _is_report(path):
                continue
            if os.path.isfile(path):
                yield prefix + path.name
            elif os.path.isdir(path):
                yield f"{prefix}{path.name}/"
                real = path.resolve()
                if not any(parent.is_relative_to(real) for parent in above):
                    yield from _walk(path, f"{prefix}{path.name}/", above)


def changes(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """
    >>> changes({"a": "1", "b": "1", "c": "1"}, {"a": "2", "c": "1", "d": "1"})
    ['a changed', 'b was removed', 'd was added']
    """
    return [
        f"{name} {'was added' if name not in then else 'changed' if name in now else 'was removed'}"
        for name in sorted({*then, *now})
        if then.get(name) != now.get(name)
    ]


class Model:
    """A program's folder as it stood when a campaign began."""

    def __init__(
        self, spec: Spec, inputs: Inputs, products: Products, executable: str | None, store: Store
    ) -> None:
        assert spec.simulator
        self.folder, self.inputs, self.products = products.folder, inputs, products
        simulator, files = spec.simulator, Files(self.folder)
        self._documents = {f"{key}.md" for key in Sections.model_fields}
        script = (simulator.function or "").rpartition(":")[0]
        line = [*(simulator.command or [script])]
        words = {w for text in line for w in (text, *re.split(r"""[\s=<>;|'"]+""", text))}
        self._words = {os.path.normpath(word) for word in words}
        patterns = filter(None, [*simulator.files, simulator.template])
        listed = [name for pattern in patterns for name in files.find(pattern)]
        self._listed = set(map(os.path.normpath, listed))
        self.arguments = sorted(w for w in words if os.path.isabs(w) or w.startswith(".."))
        """Paths in the command that lead out of a run's folder. Some may be outputs."""
        self.entries = list(_walk(self.folder))
        inside = [name for name in self.entries if not name.endswith("/")]
        beyond = [
            name
            for name in self.arguments
            if name != executable and os.path.isfile(self.folder / name)
        ]
        self.named = {*listed, *line[:2]}
        """Files that the simulator surely reads."""
        names = [*inside, *beyond, *listed]
        self.paths = {name: self.folder / name for name in names if self._counts(name)}
        self._apart = {n for n in names if n not in self.paths and not products.of_a_run(n)}
        if executable:
            self.paths[EXECUTABLE] = self.folder / executable
        self.stamps = {name: stamp(path) for name, path in self.paths.items()}
        self.keys = {
            f"`{section}.{key}`": json.dumps(getattr(getattr(spec, section), key), sort_keys=True)
            for section, keys in (
                ("simulation", ("name", "version")),
                ("simulator", ("command", "function", "template", "outputs", "folder")),
            )
            for key in keys
        }
        self.parts = self.keys | self._digests(store)
        """Each file's hash and each key's value."""

    def _counts(self, name: str) -> bool:
        if os.path.normpath(name) in self._listed:
            return True
        if name in self.products:
            return self.is_argument(name) and self.is_edited_output(name)
        return self.is_argument(name) or not self.is_evidence(name)

    def is_argument(self, name: str) -> bool:
        return os.path.normpath(name) in self._words

    def is_edited_output(self, name: str) -> bool:
        return self.products.of_a_run(name) and not self.products.as_a_run_left_it(name)

    def is_evidence(self, name: str) -> bool:
        """The program's own keys, data, documents and notebooks."""
        roles = self.inputs.roles(self.folder / name)
        return (
            name.endswith(".ipynb") or name in self._documents or any(map(_EVIDENCE.search, roles))
        )

    def _digests(self, store: Store) -> dict[str, str]:
        """A file is read again only when its stamp has changed."""
        known, settled, digests = store.recall("hashes") or {}, {}, {}
        for name, path in self.paths.items():
            now = self.stamps[name]
            then, digest = known.get(str(path), (None, None))
            digests[name] = digest if now and then == now else sha256(path) or "unreadable"
            if now and time.time_ns() - max(now[:2]) > _SETTLED_NS:
                settled[str(path)] = now, digests[name]
        store.note("hashes", settled)
        return digests

    def changes_since(self, parts: Mapping[str, str]) -> list[str]:
        """A file that has since proved to be data or a run sheet is no change."""
        return changes({n: v for n, v in parts.items() if n not in self._apart}, self.parts)

    def edited(self, names: Iterable[str]) -> list[str]:
        """Those of these files that have been written to since the campaign began."""
        return [n for n in names if n in self.paths and stamp(self.paths[n]) != self.stamps[n]]

    def require_unedited(self, names: Iterable[str]) -> None:
        if edited := self.edited(names):
            raise InputError(
                f"{listing(edited, most=5)} changed while the runs were being made, so they were "
                "stopped: a table must come from one model. Give the command again. If the "
                "simulator writes that file, move it away first."
            )

    def new_files(self) -> list[str]:
        return [n for n in set(_walk(self.folder)) - set(self.entries) if not n.endswith("/")]
