"""A synthetic point-mass rocket with uncertain thrust, drag and launch angle, in gusts."""

import math
import random

CHANNELS = ("downrange", "height", "ground_speed", "climb_rate")


def fly(
    payload: str, rng: random.Random, *, drag: float = 1.0, every: int = 10
) -> dict[str, list[float]]:
    mass = 100 if payload == "light" else 103
    thrust, angle = rng.gauss(6000, 60), math.radians(rng.gauss(70, 0.4))
    drag *= rng.gauss(0.008, 0.0003)
    x = z = u = w = gust = 0.0
    log: dict[str, list[float]] = {name: [] for name in ("time", *CHANNELS)}
    for step in range(401):
        if step % every == 0:
            for name, value in zip(log, (step / 10, x, z, u, w), strict=True):
                log[name].append(round(value, 1))
        gust += -0.02 * gust + rng.gauss(0, 0.8)
        push = thrust / mass * (step < 60)
        slowing = drag * math.exp(-z / 8000) * math.hypot(u - gust, w) / mass
        u += 0.1 * (push * math.cos(angle) - slowing * (u - gust))
        w += 0.1 * (push * math.sin(angle) - slowing * w - 9.81)
        x, z = x + 0.1 * u, z + 0.1 * w
    return log


def run(inputs: dict) -> dict[str, list[float]]:
    return fly(inputs["payload"], random.Random(inputs["seed"]))
