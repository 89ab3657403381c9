import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vvlib import InputError
from vvlib._base.text import as_text, decode
from vvlib.reading.files import Files
from vvlib.reading.tables import Expected, read_bytes, read_table
from vvlib.reading.tables.times import parse_times
from vvlib.spec import limits
from vvlib.spec.keys.source import Source

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)


def read(content, columns=(), **overrides):
    raw = content if isinstance(content, bytes) else content.encode()
    return read_bytes(raw, "f.csv", Source(file="f.csv", **overrides), Expected(frozenset(columns)))


def y_of(content, **overrides):
    table = read(content, ["y"], **overrides)
    return table.numbers(table.require("y", ""), unit="m").tolist()


@pytest.mark.parametrize(
    "content",
    [
        "run,x,y\n1,10,0.5,\n2,11,1234.5,\n",
        "Trial 4\n\nx;Y \n1;0,5\n\n2;1.234,5\n;\n",
        "sep=|\nx|y (m)\n1|.5\n2|1 234.5\n",
        'x,y\n[s],[metres]\n1," 0.5"\n2,"1,234.5"\n',
        "s\tm\nx\ty\n1\t5.0D-01\n2\t0.12345E+04",
        "# x y\n  1   0.5\n  2   1234.5\n",
        "y\r0,5\r1234,5\r",
        "x,y\n1,0.5 m\n# a remark\nx,y\n2,1'234.5\n",
        "x,y\r\n1,0.5\r\n2,1234.5\r\n".encode("utf-16"),
        "°C,y\n1,0.5\n2,1234.5\n".encode("cp1252"),
    ],
)
def test_ordinary_files(content):
    assert y_of(content) == [0.5, 1234.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("y,y\n1,2\n", "column 1 and column 2"),
        ("x,y\n1,2\n3\n4,5\n", "row 3: 1 value under 2"),
        ("x,y\n1,2,5\n3,4,5\n", "row 2: 3 values"),
        ("x;y\na;1,234\nb;2,345\n", "row 2, column 'y'.*decimal"),
        ("x;y\n0,5;1.234\n1,5;987\n", "thousands"),
        ("x,y\n1,2\n2,about 3\n3,4\n", "row 3, column 'y'"),
        ("x,y\na,crashed\na,3\nb,4\n", "row 2, column 'y'"),
        ("x,y\n1,inf\n2,3\n", "row 2"),
        ("x,y\n1,2\n2,3\nTotal,5\n", "last_row: 3"),
        ("x,y\ns,ft\n1,2\n2,3\n", "unit is ft"),
        ("x,y [mm]\n1,2\n", "unit is mm"),
        ("y\n-\n2\n3\n", "row 2: dashes.*first_row: 3.*first_row: 2"),
        ("x,y\n-,-\n1,2\n-,-\n2,3\n", "row 2: dashes"),
        ("x,y\nT1,> 60\nT2,2\nT3,3\n", "row 2, column 'y'"),
        ("y\nnd\n2\n3\n", "row 2, column 'y'"),
        ("x,y\nGauss,Gauss\n1,2\n2,3\n", "units_row: 2"),
        ("x,y\nkip,ksi\n1,2\n2,3\n", "unit is ksi"),
        ("x (s)  y [ft]\n1  2\n2  3\n", "unit is ft"),
        ('x,y\n"1,2\n3,4\n', "quote"),
        ("1,2\n3,4\n", "no column names"),
        ("", "empty"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
    ],
)
def test_damaged_or_ambiguous_files_are_refused(content, words):
    with pytest.raises(InputError, match=f"f.csv.*{words}"):
        y_of(content)


def test_each_guess_can_be_overridden():
    assert y_of("x;y\na;1,234\n", decimal=",") == [1.234]
    assert y_of("x;y\na;1,234\n", thousands=",") == [1234]
    assert y_of("x,y\n1,2\nTotal,2\n", last_row=2) == y_of("x,y\ns,ft\n1,2\n", units_row=0) == [2]
    assert y_of("y:x\n9:9\n2:1\n", separator=":", first_row=3) == [2]
    assert np.isnan(y_of("x,y\n1,-999.0\n2,#DIV/0!\n3,NaN\n", missing=["-999"])).all()
    assert read("имя,y\nа,1\n".encode("cp1251"), encoding="cp1251").names[0] == "имя"


@pytest.mark.parametrize(
    ("name", "mark", "written", "stated"),
    [
        *(
            ("σ−°€", "\ufeff", f"utf-{form}", None)
            for form in ("8", "16-le", "16-be", "32-le", "32-be")
        ),
        ("σ−°€", "", "utf-8", None),
        ("é à 20 °C €", "", "cp1252", None),
        ("é°", "", "utf-16-le", "utf-16-le"),
        ("σ−°€", "", "utf-16-be", "utf-16-be"),
        ("σ−°€", "\ufeff", "utf-16-be", "utf-16"),
        ("σ−°€", "\ufeff", "utf-8", "utf-8"),
        ("Ã©", "", "cp1252", "cp1252"),
    ],
)
def test_text_reads_back_in_each_encoding(name, mark, written, stated):
    text = f"{name},y\n1,2\n"
    assert decode((mark + text).encode(written), "f.csv", stated)[0] == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "shift_jis", "cp1251"])
def test_another_encoding_is_asked_for_and_then_read(encoding):
    raw = "скорость,y\n1,2\n".encode(encoding)
    with pytest.raises(InputError, match=r"f\.csv.*state its `encoding`"):
        read(raw).require("скорость", "")
    assert read(raw, encoding=encoding).numbers("скорость").tolist() == [1]


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_nul_is_refused_with_its_row(end):
    with pytest.raises(InputError, match=r"f\.csv, row 3: a NUL"):
        read(end.join([b"x,y", b"1,2", b"3,10." + bytes(512) + b"4", b""]))


def test_a_programs_output_is_never_refused(caplog):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        assert as_text("T = 20 °C".encode(encoding))[0] == "T = 20 °C"
    assert as_text(b"\x81\xff\x9d\nT = 20")[0].endswith("\nT = 20")
    assert as_text(b"")[0] == "" and not caplog.records


def test_dashes_under_the_names_are_units_only_where_no_run_could_look_so():
    expected = Expected(frozenset(["f", "y"]), frozenset(["A", "B"]))

    def rows(second):
        raw = f"f,y\n{second}\nA,2\nB,3\n".encode()
        return len(read_bytes(raw, "f.csv", Source(file="f.csv"), expected))

    assert [rows(second) for second in (",-", "-,-", "---,---", "A,-")] == [2, 2, 2, 3]
    signs = Expected(frozenset(["f", "y"]), frozenset("-+"))
    assert len(read_bytes(b"f,y\n-,-\n+,2\n+,3\n", "f.csv", Source(file="f.csv"), signs)) == 3
    assert y_of("y\n-\n2\n", first_row=3) == y_of("y\n-\n2\n", units_row=2) == [2]
    np.testing.assert_equal(y_of("y\n-\n2\n", first_row=2), [np.nan, 2])


@pytest.mark.parametrize(
    "under", ["- -", "— m", "--- m", "Units -", "----- -----", "==========", "s m\n---- ----"]
)
def test_dashes_and_rules_under_the_names_are_no_run(under):
    assert y_of(f"x y\n{under}\n1 2\n2 3\n") == [2, 3]


def test_a_rule_shows_the_names_under_a_wordy_title():
    table = read("Polar of the first wing tested\n\nalpha CL\n----- ----\n0 0.1\n1 0.2\n2 0.3\n")
    assert table.names == ("alpha", "CL") and table.numbers("CL").tolist() == [0.1, 0.2, 0.3]


def test_dashes_are_ambiguous_where_every_column_is_a_result():
    expected = Expected(measured=frozenset("y"), simulated=frozenset(["p*"]))
    with pytest.raises(InputError, match="row 2: dashes"):
        read_bytes(b"y,p1\n-,-\n1,2\n2,3\n", "f.csv", Source(file="f.csv"), expected)


def test_a_heading_that_could_be_a_run_gets_a_warning():
    text = "trial,y\nT1,no data\nT2,2\nT3,3\n"
    [warning] = read(text).warnings
    assert "row 2 (T1 | no data)" in warning and "`first_row: 2` if it is a run" in warning
    assert not read(text, first_row=3).warnings and not read(text, units_row=2).warnings
    assert not read("trial,y\nIts name,How far\n,m\nT2,2\nT3,3\n").warnings


@pytest.mark.parametrize(
    ("cell", "order", "full"),
    [
        ("3/4/24 1:05 pm", "month_first", "2024-03-04T13:05"),
        ("03.04.99 13:05:00", "day_first", "1999-04-03T13:05"),
        ("14-Mar-24", None, "2024-03-14"),
        ("March 14, 2024 12:00:30 AM", None, "2024-03-14T00:00:30"),
        ("12:01:30.5 AM", None, "0:01:30.5"),
        ("1:05 PM", None, "13:05:00"),
    ],
)
def test_times_as_spreadsheets_save_them(cell, order, full):
    table = read(f"t;y\n{cell};1\n", ["t", "y"], dates=order)
    assert table.seconds("t").tolist() == parse_times([full])


def test_a_short_year_needs_the_order_of_the_date():
    with pytest.raises(InputError, match=r"row 2.*two digits.*dates: day_first"):
        read("t,y\n24/03/14 10:00,1\n", ["t", "y"]).seconds("t")


def test_levels_stay_as_typed():
    table = read("f,g\nNone,1\nNone,1.0\nNA,01\n a ,010\nA,10\n")
    assert table.levels("f", ["None", "NA", "A"]).tolist() == [0, 0, 1, 2, 2]
    assert table.levels("g", ["1", "010", "10"]).tolist() == [0, 0, 0, 1, 2]
    with pytest.raises(InputError, match=r"row 2, column 'f'.*Did you mean 'Nine'"):
        table.levels("f", ["Nine", "NA", "A"])


def test_a_name_never_borrows_another_names_column():
    assert read("C,x\n1,2\n", ["C", "c"]).find("c") is None


@seeded
@given(
    values=st.lists(st.floats(-1e7, 1e7).map(lambda v: round(v, 2)), min_size=3, max_size=12),
    separator=st.sampled_from(",;\t|"),
    form=st.sampled_from(["{:.2f}", "{:,.2f}", "{:14.2f}", "{:.10E}"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    extras=st.sets(st.sampled_from(["title", "units", "blank", "trailing", "large"])),
)
def test_any_dialect_reads_back(values, separator, form, comma, encoding, end, quoting, extras):
    values = values * (1500 if extras == {"large"} else 1)
    marks = str.maketrans(".,", ",.") if comma else {}
    rows = [
        ["Café", "y"],
        *[["", "m"]] * ("units" in extras),
        *(["a; b", form.format(v).translate(marks)] for v in values),
    ]
    rows[3:3] = [[]] * ("blank" in extras)
    rows = [["Report, first"], []] * ("title" in extras) + [
        row + [""] * ("trailing" in extras) for row in rows
    ]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    assert y_of(stream.getvalue().encode(encoding)) == pytest.approx(values)


@seeded
@given(st.text('01.,;\t"\n\r -eExy#', max_size=60).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_read_or_raise_input_error(raw):
    try:
        table = read(raw)
        assert all(len(table.numbers(name)) == len(table) for name in table.columns)
    except InputError as error:
        assert "f.csv" in str(error)


def test_large_files_keep_their_row_numbers_and_failed_runs():
    lines = ["note,y", *(f"n{i},{i}.5" for i in range(20_000))]
    assert np.isnan(y_of("\n".join([*lines, "crashed,", "n,1"]))).sum() == 1
    with pytest.raises(InputError, match="row 20002, column 'y'"):
        y_of("\n".join([*lines, "n,oops"]))
    with pytest.raises(InputError, match=r"row 20002.*totals"):
        y_of("\n".join([*lines, "Total,5"]))


@pytest.mark.parametrize("stray", ["note,y", " note , y", ",", " ,\t"])
def test_large_files_skip_repeated_names_and_blank_rows(stray):
    lines = ["note,y", *(f"n{i},{i}.5" for i in range(20_000))]
    lines.insert(9_000, stray)
    assert y_of("\n".join(lines)) == [i + 0.5 for i in range(20_000)]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_workbooks():
    data = [["Title"], [], ["x", "y"], [1, 1.234], [2, "2,5"], [3, "#N/A"]]
    assert y_of(workbook(notes=[["read me"]], data=data))[:2] == [1.234, 2.5]
    two = workbook(first=data, second=[["x", "y"], [1, 7]])
    assert y_of(two, sheet="Second") == [7]
    with pytest.raises(InputError, match="'first' and 'second'"):
        y_of(two)
    with pytest.raises(InputError, match="B2: the formula has no saved result"):
        y_of(workbook(data=[["x", "y"], [1, "=A2*2"]]))


def test_limits(monkeypatch):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (30 << 20))
    with pytest.raises(InputError, match="expands to 30 MB"):
        read(stream.getvalue())
    with pytest.raises(InputError, match="columns, the limit"):
        read(
            ",".join(f"c{i}" for i in range(limits.COLUMNS + 1))
            + "\n"
            + "1," * limits.COLUMNS
            + "1"
        )
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(InputError, match="rows, the limit"):
        read("y\n1\n2\n3\n")


def test_a_glob_joins_files_of_any_kind(tmp_path):
    (tmp_path / "run10.csv").write_text("Y;x\n2,5;a\n")
    (tmp_path / "run2.csv").write_text("x,y\na,1.5\n")
    pd.DataFrame({"x": ["b"], "y": np.float32([0.1])}).to_parquet(tmp_path / "run11.parquet")
    table = read_table(Source(file="run*"), Files(tmp_path))
    assert table.numbers("y").tolist() == [1.5, 2.5, 0.1]
    assert table.text("file").tolist() == ["run2.csv", "run10.csv", "run11.parquet"]
    assert table.place(1) == "run10.csv, row 2"


def test_dates_that_could_be_read_two_ways():
    with pytest.raises(InputError, match="day_first"):
        read("t,y\n01/02/2024,1\n").seconds("t")
    assert read("t,y\n01/02/2024,1\n", dates="day_first").seconds("t").tolist() == parse_times(
        ["1 Feb 2024"]
    )


@pytest.mark.parametrize(
    ("file", "shape", "column", "summary", "value"),
    [
        ("LLNL_01.csv", (6, 13), "West Upper TCs", np.mean, 114.3333),
        ("E119_Compartment_Test_3.csv", (362, 41), "BeamTC5", np.nanmean, 472.9446),
        ("Aalto_Wood_TGA_N2_20K_R3.csv", (1513, 3), "Mass (mg)", np.mean, 4.0532),
        ("FM_15cm_Burner_C2H4_20p9_2cm_line.csv", (11, 13), "T_1p0D", np.mean, 569.7959),
        ("sample_tga_data.csv", (19, 4), "Time (s)", np.max, 3.6),
        ("LLNL_01_compartments.csv", (50, 40), "ULT_1", np.max, 150.51),
    ],
)
def test_messy_lab_files(real, file, shape, column, summary, value):
    table = read_table(Source(file=file), Files(real / "messy_lab_files"))
    assert (len(table), len(table.names)) == shape
    assert summary(table.numbers(column)) == pytest.approx(value, abs=1e-4)
    for name in table.names[1:] if file.startswith("sample") else ():
        with pytest.raises(InputError, match="damaged"):
            table.numbers(name)
