"""A synthetic airdrop. As a program, it reads its inputs and prints its outputs as JSON."""

import json
import random
import sys


def miss_distance(
    platform: str, altitude: str, jammed: bool, rng: random.Random, *, real: bool
) -> float:
    usual = {"low": 40, "medium": 65, "high": 95}[altitude] + 12 * (platform == "B")
    # The planted fault: jamming costs 22 m in reality, but only 5 m in the simulation.
    jamming = (22 if real else 5) * jammed
    return round(usual + jamming + 3 * (not real) + rng.gauss(0, 2.5), 1)


if __name__ == "__main__":
    run = json.load(sys.stdin)
    at = run["platform"], run["altitude"], run["countermeasures"] == "yes"
    print(json.dumps({"miss_distance": miss_distance(*at, random.Random(run["seed"]), real=False)}))
