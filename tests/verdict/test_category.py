import numpy as np
import pandas as pd
import pytest
from helpers import judged, said, verdicts, write_program
from scipy import stats

import vvlib

LEVELS = ["none", "light", "kill"]


def spec(levels=LEVELS, randomness="high", **more):
    response = {"kind": "category", "levels": levels, "tolerance": 0.15, **more}
    return {"responses": {"y": response}, "simulation": {"randomness": randomness}}


def counted(*counts):
    return pd.DataFrame({"y": np.repeat(["None", "light", "kill"], counts)})


def test_each_share_has_exact_limits():
    results = judged(spec(randomness="none"), live=counted(3, 140, 7), sim=counted(0, 1, 0))
    (row,) = results["responses"]["y"]["conditions"]
    for level, seen, sim in zip(LEVELS, (3, 140, 7), (0, 1, 0), strict=True):
        low, high = stats.binomtest(seen, 150).proportion_ci(0.8)
        part = row["parts"][level]
        assert (part["low"], part["high"]) == pytest.approx((sim - high, sim - low))
    assert (row["verdict"], row["n_live"], row["low"]) == (
        "within",
        150,
        row["parts"]["light"]["low"],
    )
    assert "exceeds the live share of “none” and “kill”" in said(results)


def test_codes_with_the_same_mean_do_not_pass():
    results = judged(spec(), live=counted(75, 0, 75), sim=counted(200, 600, 200))
    assert verdicts(results) == ["outside"]
    assert "the share of “light” in y is 60 percentage points too high" in said(results)


def test_the_order_of_levels_changes_nothing():
    frames = {"live": counted(40, 70, 40), "sim": counted(380, 370, 250)}
    one, other = (judged(spec(order), **frames) for order in (LEVELS, LEVELS[::-1]))
    rows = [results["responses"]["y"]["conditions"][0] for results in (one, other)]
    for key in ("verdict", "difference", "parts"):
        assert rows[0][key] == rows[1][key]


def test_a_mistyped_level_is_refused_with_its_row(tmp_path):
    live = counted(2, 2, 2).replace({"kill": "kil"})
    with pytest.raises(vvlib.InputError, match=r"live.csv.*row 6.*'kil'.*kill.*Correct it"):
        vvlib.load(write_program(tmp_path, spec(), live=live, sim=counted(9, 9, 9)))


def test_frames_show_the_words(tmp_path):
    study = vvlib.load(write_program(tmp_path, spec(), live=counted(1, 1, 1), sim=counted(2, 5, 3)))
    assert list(study.live.y) == LEVELS
    by_outcome = study.pairs().groupby("outcome")["difference"].mean()
    assert list(by_outcome[LEVELS]) == pytest.approx(np.array([0.2, 0.5, 0.3]) - 1 / 3)


def test_each_share_is_drawn_against_the_factors():
    live = pd.concat([counted(5, 3, 2).assign(f="a"), counted(1, 3, 6).assign(f="b")])
    program = spec() | {"factors": {"f": {"levels": ["a", "b"]}}}
    shown = vvlib.load(program, live=live, sim=pd.concat([live] * 3)).by_factor()
    swings = shown.to_frame().groupby("part")["swing"].first()
    assert list(swings[LEVELS]) == pytest.approx([0.4, 0, 0.4])
    assert "(kill)" in shown.plot(panel="f, kill").get_ylabel()


def test_right_shares_in_the_wrong_trials_are_named():
    outcomes = counted(50, 50, 50).y
    table = pd.DataFrame({"a": outcomes, "b": np.roll(outcomes, 30)})
    results = judged(spec(live="a", sim="b", randomness="none"), table=table)
    assert "in 60% of cases" in said(results) and results["recommendation"] == "not_usable"


def test_open_levels_share_a_sentence():
    results = judged(spec(), live=counted(3, 4, 3), sim=counted(30, 40, 30))
    assert [all(level in text for level in LEVELS) for text in results["limitations"]] == [True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": None}, "list its outcomes"),
        ({"levels": ["a", "a"]}, "listed twice"),
        ({"tolerance": 15}, "such as 0.15"),
        ({"kind": "continuous"}, "for a category response only"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(vvlib.InputError, match=message):
        vvlib.load(spec(**keys))
