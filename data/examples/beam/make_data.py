"""Write the synthetic pairs.csv, specimens.csv and meshes.csv. The model is 2% too stiff."""

import random
from pathlib import Path

rng = random.Random(1)
pairs, specimens = ["specimen,step,load,measured,predicted"], ["specimen,material"]
for specimen in range(1, 25):
    material, quality = ("steel", "timber")[specimen % 2], rng.lognormvariate(0.02, 0.04)
    specimens.append(f"{specimen},{material}")
    for step in (1, 2, 3):
        load = round(rng.uniform(15 * step - 10, 15 * step + 5), 1)
        predicted = load * (0.21 if material == "steel" else 0.48)
        slip = 1.8 if (specimen, step) == (7, 3) else 1
        measured = predicted * quality * slip * rng.lognormvariate(0, 0.02)
        pairs.append(f"{specimen},{step},{load},{measured:.2f},{predicted:.2f}")
meshes = ["cells,predicted", *(f"{n**3},{6.3 - 9 / n**2:.5f}" for n in (8, 16, 32, 64))]
for name, lines in (("pairs", pairs), ("specimens", specimens), ("meshes", meshes)):
    Path(f"{name}.csv").write_text("\n".join(lines) + "\n")
