"""The kernel as a process."""

import os
import subprocess
import sys

import psutil

from vvlib.report.kernel import manager


def test_its_cpu_time_counts_as_the_commands():
    """The benchmark of reports sees only the children that the command has waited for."""
    before = os.times().children_user
    with manager.started() as running:
        process = psutil.Process(running.provisioner.pid)
        while (used := process.cpu_times().user) < 0.1:
            assert running.is_alive()
    assert os.times().children_user - before >= used - 0.02


RUN = """
import sys, time, psutil
from vvlib.report.kernel import manager

# As on Windows, where a virtual environment's python.exe starts the real one and waits for it.
launcher = [sys.executable, "-c", "import subprocess, sys; subprocess.call(sys.argv[1:])"]
direct = manager._ThisPython.get_kernel_spec

def through_launcher(self, name):
    spec = direct(self, name)
    spec.argv = [*launcher, *spec.argv]
    return spec

manager._ThisPython.get_kernel_spec = through_launcher
with manager.started() as kernel:
    while not (kernel._scratch / "forks").exists():
        assert kernel.is_alive()
        time.sleep(0.05)
    print(psutil.Process(kernel.provisioner.pid).children()[0].pid, flush=True)
    time.sleep(60)
"""


def test_a_killed_run_leaves_no_kernel_behind_a_launcher():
    with subprocess.Popen([sys.executable, "-c", RUN], stdout=subprocess.PIPE) as run:
        kernel = psutil.Process(int(run.stdout.readline()))
        assert kernel.ppid() != run.pid
        run.kill()
    left = psutil.wait_procs([kernel], timeout=20)[1]
    for process in left:
        process.kill()
    assert not left
