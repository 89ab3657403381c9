"""`live`, `sim` and `pairs()`, against frames worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, sides, write_program

import vvlib

PAIR = ["row", "live", "sim", "difference", "n_sim", "verdict"]


def saved(tmp_path, spec, **frames):
    return vvlib.load(write_program(tmp_path / "program", spec, **frames))


def test_numbers_stand_beside_the_mean_of_their_runs(tmp_path):
    live, sim = (side.sample(frac=1, random_state=1, ignore_index=True) for side in sides(off=9))
    study = saved(tmp_path, keys(), live=live, sim=sim)
    for ours, theirs in [(study.live, live), (study.sim, sim)]:
        assert ours.to_dict("list") == theirs.assign(row=theirs.index + 2).to_dict("list")
    pairs, means = study.pairs(), live.f.map(sim.groupby("f").y.mean())
    assert list(pairs) == ["f", *PAIR]
    assert pairs.row.tolist() == study.live.row.tolist()
    assert pairs.live.tolist() == live.y.tolist()
    assert pairs.sim.tolist() == pytest.approx(means.tolist())
    assert pairs.difference.tolist() == pytest.approx((means - live.y).tolist())
    assert set(pairs.n_sim) == {50}
    assert pairs.verdict.tolist() == live.f.map({"a": "within", "b": "outside"}).tolist()


def test_row_is_the_row_that_a_spreadsheet_shows(tmp_path):
    live, sim = sides()
    folder = write_program(tmp_path / "program", keys(), live=live, sim=sim)
    (folder / "live.csv").write_text("# Trials\nf,y\na,50\n\nb,51\na,\nb,49\n")
    study = vvlib.load(folder)
    for frame, column in [(study.live, "y"), (study.pairs(), "live")]:
        assert frame.dropna().set_index("row")[column].to_dict() == {3: 50, 5: 51, 7: 49}


def test_a_yes_or_no_stands_beside_the_rate_of_its_runs(tmp_path):
    live = pd.DataFrame({"f": list("aabb"), "y": [True, False, False, False]})
    sim = pd.DataFrame({"f": list("aaaabbbb"), "y": [1, 1, 1, 0, 1, 0, 0, 0]})
    study = saved(tmp_path, keys(response={"kind": "binary", "tolerance": 0.2}), live=live, sim=sim)
    assert study.live.y.tolist() == [1, 0, 0, 0]
    assert study.sim.y.tolist() == sim.y.tolist()
    pairs = study.pairs()
    assert list(pairs) == ["f", *PAIR]
    assert pairs.sim.tolist() == [0.75, 0.75, 0.25, 0.25]
    assert pairs.difference.tolist() == [-0.25, 0.75, 0.25, 0.25]
    assert set(pairs.n_sim) == {4} and set(pairs.verdict) == {"inconclusive"}


@pytest.mark.parametrize("scale", [{}, {"scale": "log", "tolerance": "20%"}])
def test_a_paired_table_keeps_its_rows_and_its_unit(tmp_path, scale):
    table = pd.DataFrame({"f": list("baba"), "seen": [10, 20, 30, 40], "said": [11, 19, 33, 40]})
    response = {"live": "seen", "sim": "said", **scale}
    study = saved(tmp_path, keys(response=response, simulation={"randomness": "none"}), table=table)
    assert study.live.to_dict("list") == {
        "f": [*"baba"],
        "y": [10, 20, 30, 40],
        "row": [2, 3, 4, 5],
    }
    assert study.sim.y.tolist() == table.said.tolist()
    pairs = study.pairs()
    assert pairs.row.tolist() == [2, 3, 4, 5] and set(pairs.n_sim) == {1}
    assert pairs.difference.tolist() == pytest.approx([1, -1, 3, 0])
    if scale:
        assert pairs.log_ratio.tolist() == pytest.approx(np.log(table.said / table.seen).tolist())


def test_a_series_has_a_row_for_each_live_sample(tmp_path):
    def curves(offsets, times):
        rows = [(f"r{i}", t, 2 * t + off) for i, off in enumerate(offsets) for t in times]
        return pd.DataFrame(rows, columns=["run", "time", "y"])

    live, sim = curves([0, 1], [0.5, 1.5, 2.5, 3.5]), curves([1, 2, 6], range(5))
    spec = {"responses": {"y": {"kind": "series", "tolerance": 50}}}
    spec["data"] = {"time": "time", "run": "run"}
    study = saved(tmp_path, spec, live=live, sim=sim)
    for ours, theirs in [(study.live, live), (study.sim, sim)]:
        assert ours.to_dict("list") == theirs.assign(row=theirs.index + 2).to_dict("list")
    pairs = study.pairs()
    assert list(pairs) == ["run", "time", *PAIR, "shown"]
    assert pairs[["run", "time"]].to_dict("list") == live[["run", "time"]].to_dict("list")
    assert pairs.sim.tolist() == pytest.approx((2 * live.time + 3).tolist())
    assert pairs.difference.tolist() == pytest.approx([3] * 4 + [2] * 4)
    assert set(pairs.n_sim) == {3}
    assert set(pairs.verdict) == set(study.judge().to_frame().verdict)


def test_one_of_several_responses_must_be_named():
    live, sim = (side.assign(z=side.y * 2) for side in sides())
    spec = keys(responses={"y": {"tolerance": 2}, "z": {"tolerance": 4}})
    study = vvlib.load(spec, live=live, sim=sim)
    assert list(study.live) == ["f", "y", "z", "row"]
    assert study.pairs("z").live.tolist() == live.z.tolist()
    for wrong in (None, "w"):
        with pytest.raises(vvlib.InputError, match="'z'"):
            study.pairs(wrong)


def test_a_factor_named_like_one_of_our_columns_is_not_lost():
    live, sim = (side.rename(columns={"f": "row"}) for side in sides())
    study = vvlib.load(keys(factors={"row": {"levels": ["a", "b"]}}), live=live, sim=sim)
    for frame in (study.live, study.pairs()):
        assert frame[study.factors[0]].tolist() == live.row.tolist()
        assert frame.row.is_unique


def test_editing_a_frame_leaves_the_study_as_it_was():
    study = vvlib.load(EXAMPLES / "airdrop")
    for give in (lambda: study.live, lambda: study.sim, study.pairs, study.differences):
        before, edited = give().copy(deep=True), give()
        edited.loc[:, edited.select_dtypes("number").columns] = 0
        pd.testing.assert_frame_equal(give(), before)


def test_the_verdicts_frame_holds_the_keys_of_results_json():
    verdicts = vvlib.load(EXAMPLES / "airdrop").judge()
    frame, stored = verdicts.to_frame(), verdicts.to_dict()["responses"]["miss_distance"]
    assert list(frame)[:4] == ["response", "platform", "altitude", "countermeasures"]
    for row, condition in zip(frame.to_dict("records"), stored["conditions"], strict=True):
        expected = condition.pop("factors") | condition
        assert row | {"limits": list(row["limits"])} == {"response": "miss_distance", **expected}
