"""Write the synthetic live.csv and sim.csv. In reality conductivity rises with temperature."""

import math
import random
from pathlib import Path

SECONDS = 1000


def rise(flux, thickness, conductivity, capacity):
    """At the heated face of an insulated slab. Thickness is in mm, and capacity in kJ/(m³ K)."""
    depth = thickness / 1000
    fourier = conductivity * SECONDS / (1000 * capacity * depth**2)
    waves = sum(math.exp(-((n * math.pi) ** 2) * fourier) / n**2 for n in range(1, 30))
    return flux * depth / conductivity * (fourier + 1 / 3 - 2 / math.pi**2 * waves)


def spread(low, high, n):
    return [low + (high - low) * (i + 0.5) / n for i in rng.sample(range(n), n)]


rng = random.Random(1)
live = ["flux,thickness,temperature"]
for flux in (1000, 1250, 1500, 1750, 2000):
    for thickness in (13, 16, 19, 22, 25):
        conductivity = 0.055 + 0.00002 * rise(flux, thickness, 0.06, 400)
        reading = 25 + rise(flux, thickness, conductivity, 400) + rng.gauss(0, 4)
        live.append(f"{flux},{thickness},{reading:.1f}")
sim = ["flux,thickness,conductivity,capacity,temperature"]
for run in zip(
    spread(1000, 3500, 60),
    spread(13, 25, 60),
    spread(0.04, 0.08, 60),
    spread(300, 500, 60),
    strict=True,
):
    run = [float(f"{value:.4g}") for value in run]
    sim.append(",".join(f"{value:g}" for value in run) + f",{25 + rise(*run):.2f}")
for name, lines in (("live", live), ("sim", sim)):
    Path(f"{name}.csv").write_text("\n".join(lines) + "\n")
