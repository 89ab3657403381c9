"""Write the synthetic live.csv and steps.csv, and simulate design.csv into sim.csv.

design.csv came from: vv design . --kind maxpro --runs 60 --out design.csv
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

from model import distance

rng = random.Random(1)
live = ["speed,mass,distance"]
for k in rng.sample(range(24), 24):
    speed, mass = round(15.5 + 14 * (k + rng.random()) / 24, 1), round(rng.uniform(9, 19), 1)
    live.append(f"{speed},{mass},{distance(speed, mass, 0.66, 4000) + rng.gauss(0, 1.2):.1f}")
steps = ["steps,distance", *(f"{n},{distance(22, 13, 0.67, n):.4f}" for n in (10, 20, 40))]
Path("live.csv").write_text("\n".join(live) + "\n")
Path("steps.csv").write_text("\n".join(steps) + "\n")
with tempfile.TemporaryDirectory() as scratch:
    files = ["--design", "design.csv", "--out", "sim.csv", "--store", f"{scratch}/runs.sqlite"]
    subprocess.run([sys.executable, "-m", "vvlib", "simulate", ".", *files], check=True)
