import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vvlib

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "data" / "examples"


@cache
def analysed(example):
    """Every analysis of an example, made once for all the tests that only read it."""
    return vvlib.load(EXAMPLES / example).analyze()


def reference(topic, method):
    found = json.loads((ROOT / "tests" / "reference" / f"{topic}.json").read_text())
    return [case for case in found if case["name"].split("/")[0] == method]


def cases(topic, *methods):
    """Run a test on each reference case, as `given` and `expected`."""
    found = [case for method in methods for case in reference(topic, method)]
    assert found
    pairs = [pytest.param(c["input"], c["expected"], id=c["name"]) for c in found]
    return pytest.mark.parametrize(("given", "expected"), pairs)


def close(value, rel=1e-6):
    return pytest.approx(np.array(value, dtype=float).tolist(), rel=rel, abs=1e-10)


def rng(seed=1):
    return np.random.default_rng(seed)


def sides(levels="ab", live=25, sim=50, off=0.0, seed=1):
    """Live and sim frames with unit noise about 50; `off` is added to the last level's runs."""
    draw = rng(seed)
    frames = [pd.DataFrame({"f": np.repeat(list(levels), n)}) for n in (live, sim)]
    for frame in frames:
        frame["y"] = (50 + draw.standard_normal(len(frame))).round(3)
    frames[1].loc[frames[1].f == levels[-1], "y"] += off
    return frames


def keys(levels="ab", response=None, **more):
    factors = {"f": {"levels": list(levels)}}
    return {"factors": factors, "responses": {"y": {"tolerance": 2, **(response or {})}}, **more}


def judged(spec, **frames):
    return vvlib.load(spec, **frames).judge().to_dict()


def verdicts(results, name="y"):
    return [condition["verdict"] for condition in results["responses"][name]["conditions"]]


def said(results):
    return " ".join(results["warnings"] + results["limitations"])


def write_program(folder, spec, **frames):
    folder.mkdir(exist_ok=True, parents=True)
    for role, frame in frames.items():
        frame.to_csv(folder / f"{role}.csv", index=False)
    data = {**{role: f"{role}.csv" for role in frames}, **spec.get("data", {})}
    (folder / "program.yaml").write_text(json.dumps({**spec, "data": data}, indent=1))
    return folder
