"""Write the synthetic live.csv and sim.csv into the current folder."""

import random
from itertools import product
from pathlib import Path

from model import miss_distance

rng = random.Random(3)
points = list(product("AB", ["low", "medium", "high"], ["no", "yes"]))
for side, runs in (("live", rng.sample(points, 12)), ("sim", points * 100)):
    lines = ["platform,altitude,countermeasures,miss_distance"]
    for platform, altitude, jammed in runs:
        miss = miss_distance(platform, altitude, jammed == "yes", rng, real=side == "live")
        lines.append(f"{platform},{altitude},{jammed},{miss}")
    Path(f"{side}.csv").write_text("\n".join(lines) + "\n")
