"""Print every benchmark's figures, or those of the benchmarks named."""

import os
import sys
from importlib import import_module

NAMES = (
    "verdicts",
    "risks",
    "sampling",
    "counts",
    "requirement",
    "censoring",
    "comparisons",
    "skill",
    "percentiles",
    "designs",
    "split_plots",
    "emulators",
    "inputs",
    "prediction",
    "points_of_use",
    "calibration",
    "series",
    "fields",
    "versions",
    "kinds",
    "chains",
    "libraries",
    "reports",
    "words",
    "speed",
    "scale",
    "field_matching",
)

if __name__ == "__main__":
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    missed = 0
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n\n| What | Measured | Target | Baseline | |\n|---|---|---|---|---|")
        for figure in import_module(f"benchmarks.{name}").figures():
            print(figure, flush=True)
            missed += not figure.met
    sys.exit(bool(missed))
