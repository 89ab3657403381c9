"""Write the synthetic data. The simulation misses most false alarms in towns.

Its previous version also gave three times too many on the coast.
"""

import math
import random
from pathlib import Path

rng, engagements = random.Random(1), random.Random(2)
# The chance and the range of detection, the time to a track, and each axis's aiming error.
SITES = {"desert": (0.95, 4.0, 9, 1.6), "coast": (0.9, 3.4, 11, 2.0), "town": (0.85, 2.6, 12, 1.8)}
ALARMS_AN_HOUR = {"live": (0.8, 1.5, 4.0), "sim": (0.8, 1.4, 1.5), "sim_previous": (0.8, 4.5, 1.5)}
TIME_OUT = 20
# The chances that a drone is identified, then jammed, and then brought down.
LINKS = {"live": (0.93, 0.88, 0.9), "sim": (0.94, 0.92, 0.9)}
LINKS["sim_previous"] = LINKS["sim"]


def poisson(mean):
    events, waited = 0, rng.expovariate(1)
    while waited < mean:
        events, waited = events + 1, waited + rng.expovariate(1)
    return events


def engagement(chances):
    """What follows a failure is blank."""
    cells = []
    for chance in chances:
        reached = not cells or cells[-1] == "1"
        cells.append(str(int(engagements.random() < chance)) if reached else "")
    return ",".join(cells)


def watch(site, rate, hours):
    chance, reach, seconds, aim = SITES[site]
    alarms = poisson(rate * hours * rng.gammavariate(4, 1 / 4))
    seen = f"{rng.gauss(reach, 0.5):.2f}" if rng.random() < chance else ""
    time = rng.lognormvariate(math.log(seconds), 0.5)
    track = f"{min(time, TIME_OUT):.1f},{'yes' if time > TIME_OUT else 'no'}"
    miss = math.hypot(rng.gauss(0, aim), rng.gauss(0, aim))
    return f"{site},{hours},{alarms},{seen},{track},{miss:.2f}"


for side, watches, lengths in (
    ("live", 80, (2, 3, 4)),
    ("sim", 500, (3,)),
    ("sim_previous", 300, (3,)),
):
    drills = "false_alarms,detection_range,time_to_track,timed_out,miss_distance"
    lines = [f"site,hours,{drills},identified,jammed,downed"]
    for site, rate in list(zip(SITES, ALARMS_AN_HOUR[side], strict=True)) * watches:
        lines.append(f"{watch(site, rate, rng.choice(lengths))},{engagement(LINKS[side])}")
    Path(f"{side}.csv").write_text("\n".join(lines) + "\n")
