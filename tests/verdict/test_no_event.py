import numpy as np
import pandas as pd
import pytest
from helpers import judged, keys, said, sides, verdicts, write_program

import vvlib
from vvlib.simulate.campaign import complaint, outputs_of

NO_EVENT = {"no_event": {"tolerance": 0.15}}


def events(live=(0.8, 0.8), sim=(0.8, 0.8), off=0.0):
    """In each level, exactly these shares of 150 trials and 600 runs have a value."""
    frames = sides(live=150, sim=600, off=off)
    for frame, shares in zip(frames, (live, sim), strict=True):
        n = len(frame) // 2
        frame.loc[np.tile(np.arange(n), 2) >= np.repeat(shares, n) * n, "y"] = np.nan
    return dict(zip(("live", "sim"), frames, strict=True))


def spec(**more):
    return keys(response=NO_EVENT | more, simulation={"randomness": "high"})


def test_each_part_is_what_its_own_kind_gives():
    frames = events(sim=(0.8, 0.7), off=0.5)
    results = judged(spec(), **frames)
    happened = {side: frame.assign(y=frame.y.notna()) for side, frame in frames.items()}
    random = {"simulation": {"randomness": "high"}}
    alone = {
        "happens": judged(
            keys(response={"kind": "binary", "tolerance": 0.15}, **random), **happened
        ),
        "value": judged(keys(**random), **{side: f.dropna() for side, f in frames.items()}),
    }
    for label, expected in alone.items():
        rows = (r["responses"]["y"]["conditions"] for r in (results, expected))
        for ours, theirs in zip(*rows, strict=True):
            for key in ("n_live", "difference", "low", "high", "verdict"):
                assert ours["parts"][label][key] == theirs[key]
    assert "blank" not in said(results)


@pytest.mark.parametrize("more", [{}, {"scale": "log", "tolerance": "4%"}])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"sim": (0.8, 0.4)}, "the chance that y has a value is 40 percentage points too low"),
        ({"off": 5}, "the value of y is"),
    ],
)
def test_a_condition_takes_the_worse_part_and_names_it(more, fault, words):
    results = judged(spec(**more), **events(**fault))
    assert verdicts(results) == ["within", "outside"]
    assert [words in text for text in results["limitations"]] == [True]


def test_where_it_never_happens_the_rate_alone_is_judged():
    results = judged(spec(), **events(live=(0.8, 0), sim=(0.8, 0)))
    assert results["recommendation"] == "usable"
    assert list(results["responses"]["y"]["conditions"][1]["parts"]) == ["happens"]
    nowhere = judged(spec(), **events(live=(0, 0), sim=(0, 0)))
    assert "its value is untested" in nowhere["uses"][0]


@pytest.mark.parametrize(("live", "sim"), [(0.02, 0), (0, 0.02)])
def test_values_on_one_side_only_settle_nothing(live, sim):
    results = judged(spec(), **events(live=(0.8, live), sim=(0.8, sim)))
    assert verdicts(results) == ["within", "inconclusive"]
    assert "one side only" in said(results)


def test_a_run_that_failed_is_no_run_without_an_event():
    frames = events()
    frames["sim"]["error"] = np.where(frames["sim"].index >= 1100, "it timed out", "")
    assert verdicts(judged(spec(), **frames)) == ["within", "inconclusive"]


def test_blank_results_name_the_remedy_and_with_it_are_outside():
    frames = events(live=(0.6, 0.6), sim=(1, 1))
    assert any(
        "state `no_event`" in step for step in vvlib.load(keys(), **frames).next_steps().value
    )
    assert judged(spec(), **frames)["recommendation"] == "not_usable"


def test_frames_keep_the_trials_with_no_event():
    frames = events()
    study = vvlib.load(spec(), **frames)
    np.testing.assert_array_equal(study.live.y, frames["live"].y)
    np.testing.assert_array_equal(study.sim.y, frames["sim"].y)
    np.testing.assert_array_equal(study.pairs().live, frames["live"].y)
    assert study.pairs().sim_chance.tolist() == pytest.approx([0.8] * 300)


def test_pages_say_what_the_values_leave_out_and_draw_the_rate():
    study = vvlib.load(spec(), **events(live=(0.8, 0.4), sim=(0.8, 0.4)))
    assert "with the event count here" in study.variation()._repr_html_()
    swings = study.by_factor().to_frame().groupby("part")["swing"].first()
    assert swings["happens"] == pytest.approx(0.4)


def test_trials_can_be_planned_from_the_runs_or_from_a_stated_rate():
    studies = vvlib.load(spec(), sim=events()["sim"]), vvlib.load(spec(scatter=1, rate=0.8))
    from_runs, stated = (study.risks()["y"].trials_needed for study in studies)
    assert from_runs == pytest.approx(stated, rel=0.3)


def test_a_lone_column_keeps_its_blanks_or_is_refused(tmp_path):
    frames = {side: frame[["y"]] for side, frame in events().items()}
    program = {"responses": {"y": {"tolerance": 2, **NO_EVENT}}}
    assert judged(program, **frames)["responses"]["y"]["n_live"] == 300
    folder = write_program(tmp_path, program, **frames)
    assert judged(folder)["responses"]["y"]["n_live"] == 300
    (folder / "live.csv").write_text("y\n50\n\n51\n")
    with pytest.raises(vvlib.InputError, match=r"row 2.*Write NA for no event"):
        vvlib.load(folder)


def test_one_table_compares_values_where_both_happened():
    y = 50 + np.sin(np.arange(200.0))
    table = pd.DataFrame({"a": y, "b": y + np.cos(np.arange(200.0)) / 4})
    table.loc[:39, "a"], table.loc[2:41, "b"] = np.nan, np.nan
    response = {"tolerance": 2, "live": "a", "sim": "b", **NO_EVENT}
    results = judged({"responses": {"y": response}}, table=table.assign(trial=range(200)))
    (row,) = results["responses"]["y"]["conditions"]
    assert (row["verdict"], row["n_live"], row["parts"]["value"]["n_live"]) == ("within", 200, 158)
    assert row["parts"]["happens"]["difference"] == pytest.approx(4 / 200)


def test_a_simulator_says_null_for_no_event():
    wanted = outputs_of(vvlib.load(spec())._program.spec)
    assert complaint(wanted, {"y": None}) == ""
    assert complaint(wanted, {}) == "it gave no y"


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ({"no_event": {"tolerance": 15}}, "difference in probability"),
        ({"no_event": {"tolerance": {"by": "f", "a": 0.1}}}, "state a tolerance for f 'b'"),
        ({"kind": "binary", "tolerance": 0.1, **NO_EVENT}, "for a continuous response only"),
    ],
)
def test_keys_that_make_no_sense_are_refused(response, message):
    with pytest.raises(vvlib.InputError, match=message):
        vvlib.load(keys(response=response))
