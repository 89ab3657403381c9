"""A synthetic truck, stopped by brakes that fade as it gets heavier."""


def distance(speed: float, mass: float, grip: float, steps: int = 40) -> float:
    travelled, step = 0.9 * speed, speed / steps
    for k in range(steps):
        v = speed - k * step
        travelled += v * step / (9.81 * grip * (1 - 0.012 * mass) + 0.004 * v * v / mass)
    return travelled


def run(inputs: dict[str, float]) -> dict[str, float]:
    return {"distance": round(distance(inputs["speed"], inputs["mass"], inputs["grip"]), 3)}
