"""Write the synthetic tables, and version1.yaml from program.yaml.

Version 1 has too little wind effect. Version 2 mends that, but still lacks a stretcher's spin.
"""

import random
from itertools import product
from pathlib import Path

rng = random.Random(4)
POINTS = list(product(["person", "stretcher"], ["calm", "fresh", "gale"]))


def recovery_time(load: str, wind: str, source: str) -> str:
    swing = {"calm": 0, "fresh": 20, "gale": 38}[wind] * (0.2 if source == "1" else 1)
    spin = 24 * ((load, wind, source) == ("stretcher", "gale", "live"))
    return f"{rng.gauss(75 + 20 * (load == 'stretcher') + swing + spin, 4):.1f}"


def write(name: str, header: str, rows: list[tuple[object, ...]]) -> None:
    Path(f"{name}.csv").write_text(
        "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"
    )


lifts = [(point, "tuning") for point in POINTS[:3]] + [
    (p, "test") for p in rng.sample(POINTS * 4, 24)
]
rigs = {"calm": "tower", "fresh": "aircraft", "gale": "aircraft"}
write(
    "live",
    "phase,rig,load,wind,recovery_time",
    [(phase, rigs[p[1]], *p, recovery_time(*p, "live")) for p, phase in lifts],
)
for version in "12":
    write(
        f"sim_{version}",
        "load,wind,recovery_time",
        [(*p, recovery_time(*p, version)) for p in POINTS * 80],
    )
write(
    "ratings",
    "rater,clip,score",
    [(r, c, rng.choice([3, 4, 4, 5])) for r in "ABCDEF" for c in range(1, 6)],
)
kinds = ["live", "simulated"]
write(
    "turing",
    "judge,truth,answer",
    [(j, kind, rng.choice(kinds)) for j in range(1, 17) for kind in kinds * 5],
)
write(
    "trace",
    "time,paid_out,on_drum",
    [(t, f"{60 - 0.8 * t:.1f}", f"{15 + 0.8 * t:.1f}") for t in range(0, 76, 5)],
)
for name, noise in (("hoistsim", 0.1), ("reference", 0)):
    write(
        f"cases_{name}",
        "case,time",
        [(c, f"{rng.gauss(c / 0.8, noise):.2f}") for c in range(10, 61, 5)],
    )
earlier = (
    Path("program.yaml")
    .read_text()
    .replace('version: "2.0"', 'version: "1.0"')
    .replace("sim_2", "sim_1")
)
Path("version1.yaml").write_text(
    "# Made by make_data.py, with synthetic data.\n" + earlier.split("\n", 2)[2]
)
