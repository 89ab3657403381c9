"""Write the synthetic live.csv and sim.csv."""

import random
from pathlib import Path

from model import CHANNELS, fly

rng = random.Random(1)
for side, each in (("live", 6), ("sim", 300)):
    lines = [",".join(["run", "payload", "time", *CHANNELS])]
    for run, payload in enumerate(["light", "heavy"] * each, 1):
        log = fly(payload, rng, drag=1.7 if (side, payload) == ("live", "heavy") else 1.0)
        for sample in zip(*log.values(), strict=True):
            lines.append(f"{run},{payload}," + ",".join(f"{value:g}" for value in sample))
    Path(f"{side}.csv").write_text("\n".join(lines) + "\n")
