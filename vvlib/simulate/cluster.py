"""Send work to a Dask scheduler that the analyst names. Nothing else opens a connection."""

from __future__ import annotations

import io
import pickle
import queue
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePath
from typing import Any, TypeVar

from vvlib import __version__
from vvlib._base.errors import InputError, RunFailed

_Tag = TypeVar("_Tag")
_LOOK_EVERY = 1.0
"""Seconds between looks at the cluster, for workers that have come or gone."""


class _Portable(pickle.Pickler):
    """A Windows path cannot be unpickled on Linux, so paths travel as strings."""

    def reducer_override(self, value: Any) -> Any:
        return (_path, (value.as_posix(),)) if isinstance(value, PurePath) else NotImplemented


def _path(text: str) -> Path:
    return Path(text)


def _packed(value: Any) -> bytes:
    stream = io.BytesIO()
    _Portable(stream).dump(value)
    return stream.getvalue()


def _checked(version: str, work: Callable[..., Any], *parcels: bytes) -> bytes:
    if version != __version__:
        raise RuntimeError(f"a worker has vvlib {__version__}, but the client has {version}")
    return _packed(work(*(argument for parcel in parcels for argument in pickle.loads(parcel))))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install vvlib with its `dask` extra.") from None
    try:
        return Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        if address.startswith("tls://") and isinstance(error, TypeError):
            raise InputError(
                f"{address} needs certificates. Set distributed.comm.tls.ca-file, client.cert "
                "and client.key in Dask's configuration, with comm.require-encryption."
            ) from None
        raise RunFailed(f"No Dask scheduler answers at {address}: {error}") from None


def each(
    address: str,
    work: Callable[..., Any],
    tasks: Iterable[tuple[_Tag, tuple[Any, ...]]],
    *,
    shared: Any = None,
    warn: Callable[[str], object] = warnings.warn,
) -> Iterator[tuple[_Tag, Any]]:
    """Each task's tag with its result, or with its exception, as they finish.

    Only a few tasks a worker are in flight, so that the client's memory stays small. The
    scheduler hands the task of a worker that dies to another. `shared` is sent once, and comes
    before each task's own arguments.
    """
    lost = RunFailed(
        f"The Dask scheduler at {address} was lost. Finished work is kept, so start it and give "
        "the same command again. It needs vvlib installed, as the workers do."
    )
    with _connect(address) as client:
        waiting, finished = iter(tasks), queue.SimpleQueue[Any]()
        tags: dict[Any, _Tag] = {}
        threads, looked = None, -_LOOK_EVERY
        # As a task, and not scattered, it survives the workers that hold it.
        common = [] if shared is None else [client.submit(bytes, _packed([shared]), pure=False)]
        while True:
            if time.monotonic() - looked >= _LOOK_EVERY:
                before, threads, looked = threads, _threads(client, lost), time.monotonic()
                if not threads and before != 0:
                    warn(f"the scheduler at {address} has no workers. Waiting for one to join.")
                elif before is not None and threads > before:
                    warn(f"workers have joined, so {threads:,} can now run at once.")
            for tag, arguments in islice(waiting, max(3 * (threads or 1) - len(tags), 0)):
                if client.status != "running":
                    raise lost
                parcels = *common, _packed(arguments)
                future = client.submit(_checked, __version__, work, *parcels, pure=False)
                tags[future] = tag
                future.add_done_callback(finished.put)
            if not tags:
                return
            try:
                future = finished.get(timeout=_LOOK_EVERY)
            except queue.Empty:
                continue
            try:
                result = pickle.loads(future.result())
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise lost from None
                if "deserializ" in str(error) or isinstance(error, ModuleNotFoundError):
                    raise RunFailed(
                        f"The cluster cannot load the work. Install vvlib {__version__} on the "
                        "scheduler as well as on each worker."
                    ) from error
                result = error
            yield tags.pop(future), result


def _threads(client: Any, lost: RunFailed) -> int:
    if client.status != "running":
        raise lost
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        raise lost from None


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
