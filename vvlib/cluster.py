"""Send work to a Dask scheduler that the analyst names. Nothing else opens a connection."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from vvlib import __version__
from vvlib.errors import InputError, RunFailed

_Tag = TypeVar("_Tag")


def _checked(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        raise RuntimeError(f"a worker has vvlib {__version__}, but the client has {version}")
    return work(*arguments)


def each(
    address: str, work: Callable[..., Any], tasks: Iterable[tuple[_Tag, tuple[Any, ...]]]
) -> Iterator[tuple[_Tag, Any]]:
    """Each task's tag with its result, or with its exception, as they finish.

    Only a few tasks a worker are in flight, so that the client's memory stays small. The
    scheduler hands the task of a worker that dies to another.
    """
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install vvlib with its `dask` extra.") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunFailed(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        waiting = iter(tasks)
        tags: dict[Any, Any] = {}
        flying = as_completed(loop=client.loop)

        def top_up() -> None:
            room = 3 * max(sum(client.nthreads().values()), 1) - len(tags)
            for tag, arguments in islice(waiting, max(room, 0)):
                future = client.submit(_checked, __version__, work, *arguments, pure=False)
                tags[future.key] = tag
                flying.add(future)

        top_up()
        for future in flying:
            try:
                result = future.result()
            except Exception as error:
                result = error
            tag = tags.pop(future.key)
            future.release()
            top_up()
            yield tag, result


@contextmanager
def unpacked(name: str, files: Mapping[str, bytes]) -> Iterator[Path]:
    """A scratch copy of a program's folder, deep enough to hold the files named with `..`."""
    depth = max((Path(file.replace("\\", "/")).parts.count("..") for file in files), default=0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, *["up"] * depth, name)
        folder.mkdir(parents=True)
        for file, content in files.items():
            path = folder / file.replace("\\", "/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o700)
        yield folder
