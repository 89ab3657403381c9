"""Keep a helper process from outliving the command that started it."""

import os
import threading
from contextlib import suppress

import psutil


def leave_with_parent() -> None:
    def watch(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.3)
        os._exit(1)

    threading.Thread(target=watch, args=(psutil.Process().parent(),), daemon=True).start()
