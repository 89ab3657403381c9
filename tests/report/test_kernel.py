"""The kernel as a process."""

import os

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
