"""How many jobs to run at once by default."""

import os


def usable_cores() -> int:
    """Those that this process may run on, and no more than Slurm gave its job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Slurm does not bind a job to its cores unless the site asks it to.
    given = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(min(cores or 1, int(given)), 1) if given.isdecimal() else cores or 1
