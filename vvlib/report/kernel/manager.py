"""Start an IPython kernel for one program, talk to it, and leave nothing of it behind."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty
from typing import Any

from jupyter_client.blocking import BlockingKernelClient
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import KernelManager

from vvlib._base.errors import RunFailed
from vvlib._base.lifetime import KERNEL_SCRATCH, child_environment
from vvlib.report.publishing.publish import write_file


class _ThisPython(KernelSpecManager):
    """A kernel of this very interpreter, whatever `python3` means elsewhere on the machine."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [sys.executable, "-m", "vvlib.report.kernel._launch", "-f", "{connection_file}"]
        # ipykernel's own watch on its parent would end it before it has cleared up.
        argv += ["--HistoryManager.enabled=False", "--IPKernelApp.parent_handle=0"]
        return KernelSpec(argv=argv, language="python", display_name="Python 3")


class Kernel(KernelManager):
    """Pass it to papermill as `km`, inside `lent()`."""

    def __init__(self, scratch: Path) -> None:
        # Socket files open no port, but Windows has none.
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": str(scratch / "k")}
        super().__init__(
            kernel_spec_manager=_ThisPython(),
            connection_file=str(scratch / "k.json"),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            **sockets,
        )
        self._scratch = scratch
        self._clients = ExitStack()

    def client(self, **options: Any) -> Any:
        client = super().client(**options)
        self._clients.callback(client.stop_channels)
        return client

    def lent(self) -> ExitStack:
        """Closes the clients made inside it, which papermill leaves open on a borrowed kernel."""
        return self._clients

    def call(self, method: str, *arguments: object) -> Any:
        """Call a method of `session.Session` in the kernel."""
        file = self._scratch / "call.pickle"
        write_file(file, pickle.dumps((method, arguments)))
        code = f"from vvlib.report.kernel.session import serve; serve({str(file)!r})"
        client = BlockingKernelClient()
        client.load_connection_info(self.get_connection_info())
        try:
            client.execute(code, silent=True, allow_stdin=False)
            reply = self._reply(client)
        finally:
            client.stop_channels()
        if reply["status"] != "ok":
            raise RunFailed(f"{reply.get('ename')}: {reply.get('evalue')}")
        answer = pickle.loads(file.read_bytes())
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _reply(self, client: BlockingKernelClient) -> Any:
        while self.is_alive():
            with suppress(Empty):
                return client.get_shell_msg(timeout=1)["content"]
        said = (self._scratch / "stderr").read_text(encoding="utf-8", errors="replace").strip()
        raise RunFailed(f"The kernel died; was memory short? {said[-300:]}".strip())


@contextmanager
def started() -> Iterator[Kernel]:
    # A socket file's path must be short, which TMPDIR need not be.
    with tempfile.TemporaryDirectory(
        prefix="vv-", dir="/tmp" if os.access("/tmp", os.W_OK) else None, ignore_cleanup_errors=True
    ) as folder:
        scratch = Path(folder)
        # No profile or start-up file of the user's, no dates in figures, and sets in one order.
        fixed = {"IPYTHONDIR": folder, "SOURCE_DATE_EPOCH": "0", "PYTHONHASHSEED": "0"}
        kernel = Kernel(scratch)
        try:
            with (scratch / "stderr").open("wb") as stderr:
                kernel.start_kernel(
                    cwd=folder,
                    env=child_environment() | fixed | {KERNEL_SCRATCH: folder},
                    stdout=subprocess.DEVNULL,
                    stderr=stderr,
                )
            yield kernel
        finally:
            if kernel.has_kernel:
                kernel.shutdown_kernel(now=True)
