"""Write the synthetic passes.csv. The simulation is too hopeful over towns."""

import random
from pathlib import Path

rng = random.Random(2)
CHANCES = {"sea": (0.9, 0.9), "land": (0.8, 0.82), "urban": (0.45, 0.78)}
lines = ["origin,clutter,detected"]
for k, (origin, passes) in enumerate([("test", 90), ("model", 600)]):
    for clutter in list(CHANCES) * passes:
        lines.append(f"{origin},{clutter},{'yes' if rng.random() < CHANCES[clutter][k] else 'no'}")
Path("passes.csv").write_text("\n".join(lines) + "\n")
