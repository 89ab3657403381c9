"""Loggers' and solvers' text files. All the data are synthetic."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

import vvlib
from vvlib import InputError
from vvlib.reading.tables import Expected, read_bytes, records
from vvlib.spec.keys.source import Source

Y = [1.1, 1.2, 1.3]
LVM = (
    "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    "Samples\t3\t3\t\nDate\t2024/05/01\t2024/05/01\t\nY_Unit_Label\tm\tV\t\nX0\t0.0\t0.0\t\n"
    "***End_of_Header***\t\t\t\nX_Value\ty\tv\tComment\n"
)
TOA5 = (
    '"TOA5","Site","CR1000","1","Std","CPU:x.CR1","12","Hourly"\n"TIMESTAMP","RECORD","y","w"\n'
    '"TS","RN","m","arb"\n"","","Avg","Smp"\n'
)
PROBES = "# Probe 0 (0.1 0.2 0.3)\n# Time        0\n"
FILES = {
    "lvm": (LVM, "{t}\t{y}\t5\n"),
    "lvm with no times": (LVM, "\t{y}\t5\n"),
    "toa5": (TOA5, '"2024-05-01 01:00:00",{i},{y},"NAN"\n'),
    "tecplot": (
        'TITLE = "wall"\nVARIABLES = "time", "c p", "y"\nZONE T="a", I=3, F=POINT\n',
        " {t} 5.0 {y}\n",
    ),
    "tecplot, a name a line": (
        'VARIABLES = "t"\n"y [m]"\nZONE T="a"\n I=3, J=1, K=1\n DT=(SINGLE SINGLE )\n',
        " {t} {y}\n",
    ),
    "tecplot with commas": ("variables=t,y\nzone i=3\n", "{t}, {y}\n"),
    "openfoam": ("# Forces\n# CofR : (0 0 0)\n#\n# Time   \tx   \ty\n", "{t}   \t2   \t{y}\n"),
    "modelica": ('"time","der(x)","a[1,2]","y",\n', "{t},0,1,{y},\n"),
    "energyplus": ("Date/Time,y,Meter [J](Daily)\n", " 03/01  01:00:00,{y}{daily}\n"),
    "comments": ("% made by a solver\nt y\n", "{t} {y}\n% step done\n! and again\n#end\n"),
}


def read(text, columns=("y",), words=(), **keys):
    expected = Expected(frozenset(columns), frozenset(words))
    return read_bytes(text.encode(), "f.csv", Source(**{"file": "f.csv", **keys}), expected)


def y_of(table):
    return table.numbers(table.require("y", "")).tolist()


def written(head, line, times=1):
    rows = enumerate(Y * times)
    daily = ["", "", ",7"]
    return head + "".join(line.format(i=i, t=i / 10, y=y, daily=daily[i % 3]) for i, y in rows)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(("times", "end"), [(1, "\n"), (1, "\r\n"), (400, "\r")])
@pytest.mark.parametrize("columns", [["y"], []])
def test_exports_read_with_no_keys(kind, times, end, columns):
    assert y_of(read(written(*FILES[kind], times).replace("\n", end), columns)) == Y * times


@pytest.mark.parametrize("kind", ["lvm", "toa5", "tecplot, a name a line"])
def test_an_exports_units_are_kept(kind):
    table = read(written(*FILES[kind]))
    assert table.columns[table.find("y")].unit == "m"


def test_scalar_probes_are_not_named_by_their_positions():
    head = "".join(f"# Probe {k} (0.1 0.2 0.3)\n" for k in range(4)) + "# Time 0 1 2 3\n"
    assert read(head + "0 1 2 3 4\n1 5 6 7 8\n", ["1"]).numbers("1").tolist() == [2, 6]


@pytest.mark.parametrize(
    ("head", "line", "name"),
    [
        (PROBES, "{t}    ({y} 0.02 0)\n", "0_x"),
        (
            "\n run file\n  Time - y / rel. Change\n   s   degC   %\n",
            " {i}  1,5  {y}  0,01\n",
            "column3",
        ),
        ("", "{t},{y}\n", "column2"),
    ],
)
def test_pasting_the_errors_keys_reads_the_file(tmp_path, head, line, name):
    text = written(head, line)
    (tmp_path / "live.csv").write_text(text.replace(".", ",") if "degC" in head else text)
    (tmp_path / "sim.csv").write_text("y\n1.1\n1.3\n1.2\n")

    def load(column, entry):
        (tmp_path / "program.yaml").write_text(
            f"responses: {{y: {{live: '{column}', tolerance: 1}}}}\n"
            f"data:\n  live: {entry}\n  sim: sim.csv\n"
        )
        return vvlib.load(tmp_path)

    with pytest.raises(InputError, match="paste") as error:
        load("0" if head == PROBES else "y", "live.csv")
    entry = re.search(r"\{file: .*\}", str(error.value))[0]
    assert load(name, entry).judge()
    keys = YAML(typ="safe").load(entry)
    raw = (tmp_path / "live.csv").read_bytes()
    for stated in (keys, {"file": "f", "columns": keys["columns"]}):
        assert read_bytes(raw, "f", Source(**stated), Expected()).numbers(name).tolist() == Y


def test_listed_names_lose_no_run_and_no_unit():
    def named(text, **keys):
        return read_bytes(
            text.encode(), "f", Source(file="f", columns=["t", "y"], **keys), Expected()
        )

    np.testing.assert_equal(y_of(named("0,nan\n1,2\n2,3\n")), [np.nan, 2, 3])
    assert named("a,b (ft)\n1,2\n2,3\n").columns["y"].unit == "ft"
    assert named("a,b\ns,ft\n1,2\n2,3\n").columns["y"].unit == "ft"
    with pytest.raises(InputError, match=r"row 1: .*heading or a run.*first_row: 2"):
        named("0,crashed\n1,2\n2,3\n")
    with pytest.raises(InputError, match=r"row 1: 3 values under 2.*`columns`"):
        named("1,2,3\n4,5,6\n", separator=",")


@pytest.mark.parametrize("level", ["off", "min", "L"])
@pytest.mark.parametrize("result", ["1", "", "-"])
def test_a_first_run_is_not_taken_for_units(level, result):
    text = f"jammer,y\n{level},{result}\n10,0\n20,1\n10,1\n20,0\n"
    assert len(read(text, ["jammer", "y"], [level, "10", "20"])) == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("wind speed y z\n1 2 3\n4 5 6\n", "3 values under 4.*columns"),
        ("x y z\n1 2\n3 4\n5 6 7\n", "row 2: 2 values"),
        ("x,y,z\n1,2,3\n4,5,6\n7,8\n", "row 4: 2 values"),
        ("x,y,z\n1,2\n4,5\n", "row 2: 2 values"),
        ('VARIABLES = x y\nZONE T="a"\n1 2\n3 4\nZONE T="b" I=2\n5 6\n7 8\n', r"row 5: [^{]*$"),
        ("VARIABLES = x y\nZONE I=2, DATAPACKING=BLOCK\n1 2\n3 4\n", "point format"),
        ("VARIABLES = x y z\nZONE N=3, E=1, F=FEPOINT\n1 2 3\n1 2 3\n", "last_row"),
        ('n,y\na,1\n"b,2\n"c",3\n', "row 3: a quote"),
    ],
)
def test_rows_that_could_be_misread_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "odd",
    ["", ",", "a,", "a,7,", "a,7,8", "7", "# a", '"a\nb",7', ' "a" ,"7"', '"a,7', '"a"b,7', "n,y"],
)
def test_size_cannot_change_a_reading(odd, separator):
    def reading(rows):
        filler = ["a_label_that_fills_the_line,2.5"] * rows
        text = "\n".join(["n,y", *filler, odd, "z,3.5"]).replace(",", separator)
        try:
            table = read(text)
            return repr((y_of(table)[rows - 1 :], (table.rows[rows - 1 :] - rows).tolist()))
        except InputError as error:
            return re.sub(r"(row:?) (\d+)", lambda m: f"row {int(m[2]) - rows}", str(error))

    assert reading(5) == reading(40_000)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.lists(st.text('aé1,"\n', max_size=4), min_size=2, max_size=5), max_size=8))
def test_ragged_rows_split_as_the_csv_module_wrote_them(rows):
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    data = stream.getvalue().encode()
    records.check_quotes(data, ",", "f", 1)
    for width in (1, 3):
        assert records.split(data, ",", "f", width).rows() == rows
