"""What an analyst meets while working in a kernel: other criteria, edited files, bad input."""

import warnings

import pytest
from helpers import EXAMPLES, keys, sides, write_program
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.figure import Figure

import vvlib


@pytest.fixture
def folder(tmp_path):
    live, sim = sides(off=9)
    return write_program(tmp_path / "program", keys(), live=live, sim=sim)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def test_exploring_is_labelled_everywhere_and_gets_no_report(folder, tmp_path):
    study = vvlib.load(folder)
    loose = study.explore(tolerance_times=10)
    result = loose.judge()
    assert result.recommendation == "usable" != study.judge().recommendation
    assert "Exploratory" in result._repr_html_()
    assert result.to_dict()["exploratory"] and result.to_frame().attrs["exploratory"]
    assert result.plot(ax=Figure().subplots()).get_title("right") == "Exploratory"
    with pytest.raises(vvlib.InputError, match="exploratory"):
        loose.report(tmp_path / "reports")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("program.yaml", '"tolerance": 2', '"tolerance": 20'), ("live.csv", "\na,", "\na,1")],
)
def test_a_study_says_that_its_files_have_changed(folder, file, old, new):
    study = vvlib.load(folder)
    assert "have changed" not in study.judge()._repr_html_()
    edit(folder / file, old, new)
    for shown in (study, study.judge()):
        assert "The files have changed" in shown._repr_html_()
    for give in (lambda: study.live, study.pairs, study.judge().to_frame, study.judge().to_dict):
        with pytest.warns(vvlib.FilesChanged):
            give()
    again = vvlib.load(folder).judge()
    assert "have changed" not in again._repr_html_()
    assert again.recommendation != study.judge().recommendation


def test_saving_a_file_as_it_was_is_no_change(folder):
    study = vvlib.load(folder)
    edit(folder / "program.yaml", "tolerance", "tolerance")
    with warnings.catch_warnings(action="error", category=vvlib.FilesChanged):
        assert len(study.pairs()) == 50


@pytest.fixture
def shell():
    shell = InteractiveShell.instance()
    yield shell
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        ("vvlib.load(misspelt)", "Did you mean 'tolerance'?"),
        ("vvlib.load(misspelt / 'nowhere')", "nowhere"),
        ("study.pairs('mis_distance')", "Did you mean 'miss_distance'?"),
        ("study.judge().plot('mis_distance')", "Did you mean 'miss_distance'?"),
        ("study.explore(confidence=80)", "confidence"),
        ("study.explore(judge_by=['altitud'])", "Did you mean 'altitude'?"),
        ("study.design('d_optimum', 24)", "d_optimal"),
        ("study.design('factorial', replicate=2)", "replicates"),
        ("study.curves().plot()", "series"),
    ],
)
def test_bad_input_shows_as_its_message_alone(shell, folder, capsys, cell, remedy):
    edit(folder / "program.yaml", "tolerance", "tolerence")
    shell.push({"vvlib": vvlib, "misspelt": folder, "study": vvlib.load(EXAMPLES / "airdrop")})
    error = shell.run_cell(cell).error_in_exec
    assert capsys.readouterr().out.strip() == f"{type(error).__name__}: {error}"
    assert remedy in str(error)
