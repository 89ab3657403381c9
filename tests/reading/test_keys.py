import json

import jsonschema
import pytest
from helpers import EXAMPLES, judged, keys, sides, write_program
from ruamel.yaml import YAML

import vvlib
from vvlib._base import shipped
from vvlib.study import program_of

RESPONSE = "responses:\n  y: {tolerance: 1}\n"


def load(tmp_path, text):
    (tmp_path / "program.yaml").write_text(text)
    return vvlib.load(tmp_path)


def test_levels_stay_as_typed(tmp_path):
    program = load(
        tmp_path, RESPONSE + "factors:\n  f: {levels: [on, off, 010, 1:30, None, no, null]}"
    )
    assert program.spec.factors["f"].levels == ("on", "off", "010", "1:30", "None", "no", "null")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("responses:\n  y:\n    tolerance: 1\n    tolerance: 2\n", "line 3 and line 4"),
        ("responses:\n  y:\n    tolerence: 1\n", "line 3.*Did you mean 'tolerance'"),
        ("responses:\n  y: {unit: m}\n", "line 2.*state a `tolerance`"),
        ("responses:\n  y: {scale: log, tolerance: 2}\n", "must be a percent"),
        ("responses:\n  y: {kind: binary, tolerance: 15}\n", "difference in probability"),
        ("responses:\n  y: {tolerance: [1, 2]}\n", "either side of zero"),
        (RESPONSE + "confidence: 80\n", "line 3, confidence"),
        (RESPONSE + "format: 2\n", "newer vvlib"),
        (RESPONSE + "methods: [fisher_combine]\n", "Did you mean 'fisher_combined'"),
        (RESPONSE + "judge_by: [wind]\n", "'wind' is not a known factor"),
        (
            RESPONSE + "factors:\n  w: {range: [0, 9], bands: [0, 4]}\n",
            "bands must rise from 0 to 9",
        ),
        (RESPONSE + "data:\n  drop: [{where: {a: 1}}]\n", "add `reason`"),
        (RESPONSE + "data: {live: nowhere.csv}\n", "nowhere.csv: no such file"),
        (RESPONSE + "data:\n\tlive: a\n", "line 4.*not tabs"),
        ("a: " + "[" * 500 + "]" * 500, "nested more than"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "aliases included",
        ),
        ("", "expected keys"),
    ],
)
def test_faults_name_their_line_and_remedy(tmp_path, text, words):
    with pytest.raises(vvlib.InputError, match=words):
        load(tmp_path, text)


def test_anchors_and_merges(tmp_path):
    program = load(
        tmp_path, "responses:\n  a: &usual {tolerance: 1, unit: m}\n  b: {<<: *usual, unit: s}\n"
    )
    assert (
        program.spec.responses["b"].unit,
        program.spec.responses["b"].tolerance.words(None),
    ) == ("s", "±1")


def test_too_many_conditions_need_judge_by():
    spec = {**keys(), "factors": {f"x{k}": {"range": [0, 1]} for k in range(5)}}
    with pytest.raises(vvlib.InputError, match=r"243 conditions.*judge_by"):
        judged(spec)
    assert len(judged({**spec, "judge_by": list(spec["factors"])})["conditions"]) == 243


def test_a_changed_file_is_read_again(tmp_path):
    live, sim = sides()
    folder = write_program(tmp_path, keys(), live=live, sim=sim)
    assert program_of(vvlib.load(folder)) is program_of(vvlib.load(folder))
    assert vvlib.load(folder).judge().recommendation == "usable"
    live.assign(y=live.y + 9).to_csv(folder / "live.csv", index=False)
    assert vvlib.load(folder).judge().recommendation == "not_usable"


def test_the_schema_accepts_the_examples_and_refuses_a_typo():
    validator = jsonschema.Draft202012Validator(json.loads(shipped.SCHEMA.read_bytes()))
    for file in EXAMPLES.glob("*/*.yaml"):
        validator.validate(json.loads(json.dumps(YAML(typ="safe").load(file), default=str)))
    assert not validator.is_valid(keys(response={"tolerence": 1}))
