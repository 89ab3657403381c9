import os
import random


def run(inputs):
    if os.environ.get("STORED_RUNS_ONLY"):
        raise RuntimeError("this run should have come from the store")
    mean = 20 if inputs["load"] == "heavy" else 10
    return {"y": round(random.Random(inputs["seed"]).gauss(mean, 1), 2)}
