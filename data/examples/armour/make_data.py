"""Write the synthetic shots.csv. The model is right on average, but far too sure of itself."""

import math
import random
from pathlib import Path

rng = random.Random(1)
lines = ["shot,speed,chance,perforated"]
for shot in range(1, 601):
    speed = rng.uniform(600, 1000)
    predicted, real = (1 / (1 + math.exp((800 - speed) / width)) for width in (35, 170))
    lines.append(f"{shot},{speed:.0f},{predicted:.3f},{int(rng.random() < real)}")
Path("shots.csv").write_text("\n".join(lines) + "\n")
