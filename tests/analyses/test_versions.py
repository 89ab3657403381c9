"""A new version against the one before."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from scipy import stats

import vvlib
from benchmarks import versions
from vvlib.analyses.versions.views import version_findings
from vvlib.cli import cli
from vvlib.study import program_of

X, AT = np.arange(51) / 5, np.arange(0, 11, 2).repeat(4)
LIVE = pd.DataFrame({"x": AT, "y": 10 + 2 * AT + np.random.default_rng(1).normal(0, 0.2, len(AT))})
SOUND = pd.DataFrame({"x": X, "y": 10 + 2 * X})
BUMP = 8 * np.sin(np.pi * np.clip((X - 4) / 2, 0, 1)) ** 2
KEYS = {
    "simulation": {"randomness": "none"},
    "factors": {"x": {"range": [0, 10]}},
    "responses": {"y": {"tolerance": 1}},
}


def plus(change):
    return SOUND.assign(y=SOUND.y + change)


def rows(study, name="y"):
    return study.carry_over().to_dict()[name]["conditions"]


def column(study, key):
    return [row[key] for row in rows(study)]


def limitations(study):
    stored = study.judge().to_dict()["responses"]["y"]["limitations"]
    return [one for one in stored if one["ground"] == "new_version"]


@pytest.mark.parametrize("simulation", [{"randomness": "none"}, {}])
def test_a_change_between_the_live_points_limits_the_use_there(simulation):
    study = vvlib.load(KEYS | {"simulation": simulation}, live=LIVE, sim=plus(BUMP), previous=SOUND)
    assert column(study, "status") == ["unchanged", "changed", "unchanged"]
    assert column(study, "n_shared") == [17, 17, 17]
    assert column(study, "largest") == pytest.approx([0, 8, 0])
    assert column(study, "difference") == pytest.approx([0, BUMP.sum() / 17, 0])
    [held] = limitations(study)
    assert (held["conditions"], held["part"]) == ([1], "where x is between 4.2 and 5.8")
    assert study.judge().recommendation != "usable"
    [said] = version_findings(program_of(study))
    assert "changed in 1 condition where live results do not vouch" in said.text


@pytest.mark.parametrize("old_error", [5, 3 + X, -20])
def test_a_change_that_the_live_results_saw_is_vouched_for(old_error):
    study = vvlib.load(KEYS, live=LIVE, sim=SOUND, previous=plus(old_error))
    assert column(study, "vouched") == [True] * 3
    assert study.judge().recommendation == "usable"


def test_a_change_everywhere_does_not_hide_another_between_the_live_points():
    [held] = limitations(vvlib.load(KEYS, live=LIVE, sim=plus(BUMP), previous=plus(-5)))
    assert held["conditions"] == [1]


def test_nothing_vouches_where_there_is_no_live_result_and_nothing_is_known_without_runs():
    study = vvlib.load(KEYS, live=LIVE[LIVE.x < 7], sim=SOUND, previous=plus(5)[X > 3.4])
    assert column(study, "status") == ["unknown", "changed", "changed"]
    assert column(study, "vouched") == [None, True, False]
    assert [(one["conditions"], one["part"]) for one in limitations(study)] == [([2], None)]


def test_a_run_that_now_fails_is_not_unchanged():
    study = vvlib.load(KEYS, live=LIVE, sim=plus(np.where(X == 5, np.nan, 0)), previous=SOUND)
    assert column(study, "status") == ["unchanged", "unknown", "unchanged"]


def test_runs_that_lack_a_factor_stand_for_each_of_its_conditions():
    keys = KEYS | {"factors": {"x": {"range": [0, 10]}, "site": {"levels": ["a", "b"]}}}
    live = pd.concat([LIVE.assign(site="a"), LIVE.assign(site="b")])
    study = vvlib.load(keys | {"judge_by": ["site"]}, live=live, sim=plus(BUMP), previous=SOUND)
    assert column(study, "n_shared") == [51, 51]
    assert column(study, "vouched") == [False, False]


def test_logs_give_the_geometric_mean_of_the_ratios_at_matched_runs():
    ratios = np.random.default_rng(2).lognormal(0.5, 0.1, len(X))
    keys = KEYS | {"judge_by": [], "data": {"match": ["test"]}}
    keys["responses"] = {"y": {"tolerance": "20%", "scale": "log"}}
    new = SOUND.assign(test=range(len(X)))
    old = new.assign(y=new.y / ratios).drop(columns="x")[3:][::-1]
    [row] = rows(vvlib.load(keys, live=new, sim=new, previous=old))
    assert (row["n_shared"], row["measure"]) == (48, "ratio")
    assert (row["difference"], row["largest"]) == pytest.approx(
        (stats.gmean(ratios[3:]), ratios[3:].max())
    )


def test_replicates_give_the_interval_of_a_t_test():
    new, old, live = np.random.default_rng(3).normal(20, 1, (3, 12))
    frames = {
        k: pd.DataFrame({"y": v}) for k, v in {"live": live, "sim": new, "previous": old}.items()
    }
    [row] = rows(vvlib.load({"responses": KEYS["responses"]}, **frames))
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_ind(new, old).confidence_interval(0.8)
    )


def test_a_random_simulation_with_the_same_seeds_is_unchanged_however_noisy():
    runs = plus(np.random.default_rng(4).normal(0, 30, len(X)))
    keys = KEYS | {"simulation": {"randomness": "high"}}
    assert set(column(vvlib.load(keys, live=LIVE, sim=runs, previous=runs), "status")) == {
        "unchanged"
    }


@pytest.mark.parametrize("kind", versions.KEYS)
def test_every_kind_finds_a_change_and_none_by_chance(kind):
    rng = np.random.default_rng(5)
    study = versions.study(kind, rng, replicates=3 if kind == "series" else 15, between=8)
    assert column(study, "status") == ["unchanged", "changed"]
    assert [one["conditions"] for one in limitations(study)] == [[1]]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (
            LIVE.assign(new=10 + 2 * AT, old=10 + 2 * AT + 3 * (AT > 7)),
            {
                "responses": {"y": {"tolerance": 1, "sim": "new"}},
                "previous": {"columns": {"y": "old"}},
            },
        ),
        (
            pd.concat(
                [
                    LIVE.assign(source="live", version=2),
                    SOUND.assign(source="sim", version=2),
                    plus(3 * (X > 6.7)).assign(source="sim", version=1),
                ]
            ),
            {
                "data": {"source": {"column": "source"}, "where": {"version": 2}},
                "previous": {"where": {"version": 1}},
            },
        ),
    ],
)
def test_both_versions_may_be_in_one_table(table, keys):
    study = vvlib.load(KEYS | keys, table=table)
    assert column(study, "difference") == pytest.approx([0, 0, -3])
    assert column(study, "vouched") == [None, None, True]


def test_a_response_that_the_previous_version_lacks_says_so():
    keys = KEYS | {"responses": {name: {"tolerance": 1} for name in "yz"}}
    study = vvlib.load(
        keys, live=LIVE.assign(z=LIVE.y), sim=SOUND.assign(z=SOUND.y), previous=SOUND
    )
    with pytest.raises(vvlib.NotComputable, match="no column"):
        study.carry_over()["z"]


def test_runs_that_do_not_say_where_they_were_made_are_not_compared():
    study = vvlib.load(KEYS, live=LIVE, sim=SOUND, previous=SOUND[["y"]])
    with pytest.raises(vvlib.NotComputable, match="no column for x"):
        study.carry_over()["y"]


def test_paired_predictions_in_two_files_are_told_apart_by_their_live_values():
    table = LIVE[["y"]].assign(new=10.0 + 2 * AT)
    keys = KEYS | {"factors": {}, "responses": {"y": {"tolerance": 1, "sim": "new"}}}
    old = table.assign(new=table.new + 3 * (AT == 4) - 3 * (AT == 6))[::-1]
    [row] = rows(vvlib.load(keys, table=table, previous=old))
    assert (row["n_shared"], row["difference"], row["status"]) == (24, 0, "changed")


def written(folder, sim, previous=None):
    folder.mkdir(exist_ok=True)
    keys = KEYS | {"data": {"live": "live.csv", "sim": "sim.csv"}, "previous": previous}
    (folder / "program.yaml").write_text(yaml.safe_dump(keys))
    for name, frame in {"live": LIVE, "sim": sim, "old": SOUND}.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("previous", "words"),
    [
        ({"version": "1"}, "the version being judged"),
        ({"sim": "sim.csv"}, "the version being judged"),
        ({"sim": "older.csv"}, "no such file"),
        ({"sim": "old.csv", "columns": {"y": "z"}}, "old.csv.*'z'"),
        ({"sim": "old.csv", "columns": {"z": "y"}}, "response"),
        ({"sim": "old.csv", "where": {"x": 77}}, "keeps no row"),
    ],
)
def test_runs_that_cannot_be_the_previous_ones_are_refused(tmp_path, previous, words):
    with pytest.raises(vvlib.InputError, match=words):
        vvlib.load(written(tmp_path, SOUND, previous))


def test_the_previous_file_is_hashed_and_held_to_the_same_unit(tmp_path):
    written(
        tmp_path,
        SOUND.rename(columns={"y": "y (m)"}),
        {"sim": {"file": "old.csv", "convert": True}},
    )
    pd.DataFrame({"x": X, "y (cm)": 100 * SOUND.y}).to_csv(tmp_path / "old.csv", index=False)
    study = vvlib.load(tmp_path)
    assert set(column(study, "status")) == {"unchanged"}
    assert "old.csv" in program_of(study).files.hashes


def test_the_gate_fails_when_a_condition_is_lost_or_limited_by_a_change(tmp_path):
    files = {}
    for name, change in {"sound": 0, "off": 5 * (X > 7), "between": BUMP}.items():
        study = vvlib.load(written(tmp_path / name, plus(change), {"sim": "old.csv"}))
        files[name] = tmp_path / f"{name}.json"
        files[name].write_text(study.analyze().to_json())

    def diff(old, new, *options):
        return CliRunner().invoke(cli, ["diff", str(files[old]), str(files[new]), *options])

    gate = "--require", "no_loss"
    pairs = [("sound", "off"), ("sound", "between"), ("off", "sound"), ("between", "between")]
    assert [diff(*pair, *gate).exit_code for pair in pairs] == [3, 3, 0, 0]
    assert diff("sound", "off").exit_code == 0
    assert json.loads(diff("sound", "off", "--json", *gate).stdout)["conditions"]["lost"] == 1
