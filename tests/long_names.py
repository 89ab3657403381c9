"""A synthetic program whose names are all about 60 characters long."""

import numpy as np
import pandas as pd
from helpers import rng

LEVELS = [
    f"Forward operating base with {way} approach and standard kit"
    for way in ("northern", "southern", "westerly")
]
SITE = "location_of_the_launcher_at_the_time_of_the_operational_trial"
RANGE = "Slant range from the launcher to the target when it was released"
MISS = "radial_distance_from_the_aim_point_to_the_first_point_of_impact"
NAME = "Accuracy of the guided munition from all operating bases (synthetic)"


def long_named():
    """Its keys, and its live and sim frames."""
    draw, frames = rng(), {}
    for side, repeats in (("live", 2), ("sim", 6)):
        points = [(level, km) for level in LEVELS for km in (6, 9, 16, 19)] * repeats
        frame = pd.DataFrame(points, columns=[SITE, RANGE])
        fault = 4 * (frame[SITE] == LEVELS[2]) * (side == "sim")
        frame[MISS] = np.round(20 + frame[RANGE] + fault + draw.standard_normal(len(frame)), 2)
        frames[side] = frame
    spec = {
        "name": NAME,
        "factors": {
            SITE: {"levels": LEVELS},
            RANGE: {"range": [5, 20], "bands": [5, 12, 20], "unit": "km"},
        },
        "responses": {MISS: {"tolerance": 2, "unit": "m", "requirement": {"at_most": 40}}},
    }
    return spec, frames
