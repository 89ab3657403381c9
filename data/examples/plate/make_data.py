"""Write the synthetic live.csv and sim.csv. The model lacks the wake of a post behind the chip."""

import math
import random
from itertools import product
from pathlib import Path

rng = random.Random(1)
live, sim = ["test,fan,x,y,rise"], ["fan,x,y,rise"]
for fan, peak, wake in (("low", 48, 0.5), ("high", 32, 9)):

    def modelled(x, y, peak=peak):
        return 6 + x / 30 + peak * math.exp(-(((x - 55) / 38) ** 2) - ((y - 40) / 28) ** 2)

    for x, y in product(range(0, 161, 5), range(0, 81, 5)):
        sim.append(f"{fan},{x},{y},{modelled(x, y):.2f}")
    for test in (1, 2, 3, 4):
        room = rng.gauss(0, 0.4)
        for x, y in product(range(12, 150, 17), range(8, 80, 16)):
            missed = wake * math.exp(-(((x - 120) / 32) ** 2) - ((y - 46) / 22) ** 2)
            rise = modelled(x, y) + missed + room + rng.gauss(0, 0.4)
            live.append(f"{fan} {test},{fan},{x},{y},{rise:.1f}")
for name, lines in (("live", live), ("sim", sim)):
    Path(f"{name}.csv").write_text("\n".join(lines) + "\n")
