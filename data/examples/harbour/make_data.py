"""Write the synthetic days.csv. The ensemble has the right mean and a third of the scatter."""

import random
from pathlib import Path

rng = random.Random(1)
lines = ["day,season,observed," + ",".join(f"member_{k}" for k in range(1, 21))]
for day in range(1, 121):
    season = "summer" if day <= 60 else "winter"
    expected = rng.uniform(6, 10) + 3 * (season == "winter")
    waits = [rng.gauss(expected, sd) for sd in [1.5] + [0.5] * 20]
    lines.append(f"{day},{season}," + ",".join(f"{wait:.2f}" for wait in waits))
Path("days.csv").write_text("\n".join(lines) + "\n")
