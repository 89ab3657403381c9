"""An IPython kernel that ends when the process that started it does, however that ends."""

import gc
import os
import shutil
from contextlib import suppress

import psutil
import zmq
from ipykernel import kernelapp
from ipykernel.iostream import IOPubThread
from zmq.eventloop.zmqstream import ZMQStream

from vvlib._base.lifetime import KERNEL_SCRATCH, as_if_absent, leave_with_parent

_SCRATCH = os.getenv(KERNEL_SCRATCH, "")


class _OutputOverFile(IOPubThread):
    """ipykernel hears what forked processes print on a TCP port, whatever the transport."""

    _address = f"ipc://{_SCRATCH}/forks"

    def _setup_pipe_in(self) -> None:
        self._pipe_uuid = os.urandom(16)
        socket = self.socket.context.socket(zmq.PULL)
        socket.linger = 0
        socket.bind(self._address)
        self._pipe_in = ZMQStream(socket, self.io_loop)
        self._pipe_in.on_recv(self._handle_pipe_msg)

    def _setup_pipe_out(self) -> tuple[zmq.Context, zmq.Socket]:
        context = zmq.Context()
        socket = context.socket(zmq.PUSH)
        socket.linger = 3000
        socket.connect(self._address)
        return context, socket


def _clear_up() -> None:
    shutil.rmtree(_SCRATCH, ignore_errors=True)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()


if __name__ == "__main__":
    # What imports make lasts, so no garbage is searched for until `Session.begin`.
    gc.disable()
    leave_with_parent(_clear_up)
    if os.name != "nt":
        kernelapp.IOPubThread = _OutputOverFile  # type: ignore[misc]
    app = kernelapp.IPKernelApp.instance()
    with as_if_absent("debugpy"):
        app.initialize()
    app.start()
