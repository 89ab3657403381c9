"""The bands and `judge_by` of a draft, on synthetic trials."""

import numpy as np
import pandas as pd
import pytest
from helpers import rng

import vvlib


def trials(n, seed, low=0.46, high=1.83):
    random = rng(seed)
    return pd.DataFrame(
        {
            "width": (low + (high - low) * random.beta(1, 2, n)).round(3),
            "heat": random.choice([31.6, 62.9, 158], n, p=[0.04, 0.92, 0.04]),
            "burner": random.choice(["centre", "corner", "wall"], n),
            "height": random.uniform(low, high, n).round(3),
        }
    )


def drafted(folder, **frames):
    for role, frame in frames.items():
        frame.to_csv(folder / f"{role}.csv", index=False)
    (folder / "program.yaml").unlink(missing_ok=True)
    text = vvlib.draft(folder, **{role: folder / f"{role}.csv" for role in frames}).read_bytes()
    (folder / "program.yaml").write_bytes(text.replace(b"tolerance:  #", b"tolerance: 1  #"))
    return text.decode(), vvlib.load(folder)


def with_results(points, seed):
    return points.assign(y=rng(seed).normal(50, 1, len(points)))


@pytest.mark.parametrize(
    ("n", "low", "high"), [(20, 0.46, 1.83), (55, 0.46, 1.83), (55, -317, 4093), (400, 1013, 1020)]
)
def test_the_trials_fill_every_condition_and_edges_are_round(tmp_path, n, low, high):
    points = trials(n, n, low, high)
    text, study = drafted(tmp_path, live=with_results(points, 1), sim=with_results(points, 2))
    rows = study.judge().responses["y"].conditions
    assert len(rows) >= 2 and min(row.n_live for row in rows) >= 5
    assert "never from their results" in text
    finest = 10 ** np.floor(np.log10((high - low) / 10))
    for name in ("width", "height"):
        steps = np.array(study.spec.factors[name].edges[1:-1]) / finest
        assert steps == pytest.approx(steps.round())


def test_the_results_have_no_part_in_the_draft(tmp_path):
    points = trials(55, 3)
    sim, live = with_results(points, 1), with_results(points, 2)
    off = live.assign(y=live.y + 30 * (live.height > 1) + 20 * (live.heat > 100))
    assert drafted(tmp_path, live=live, sim=sim)[0] == drafted(tmp_path, live=off, sim=sim)[0]


def test_runs_in_the_same_table_do_not_count_as_trials(tmp_path):
    points = pd.DataFrame({"a": list("xy") * 6, "b": list("ppqq") * 3})
    both = pd.concat([points.assign(origin="live"), *[points.assign(origin="sim")] * 20])
    _, study = drafted(tmp_path, table=with_results(both, 1))
    assert study.spec.judged == ("a",)
