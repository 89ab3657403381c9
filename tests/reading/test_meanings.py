"""Files that could be read in two ways. All the data are synthetic."""

import gzip
import io
import json
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import rng
from vvlib import InputError
from vvlib.analyses.loading import CATALOGUE
from vvlib.reading.building import build, read_spec
from vvlib.reading.selection import shared_codes
from vvlib.reading.tables import Expected, read_bytes
from vvlib.reading.tables.table import together
from vvlib.spec.keys.source import Source

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)
SIM = "y\n1.1\n1.3\n1.2\n"


def read(content, columns=("y",), **keys):
    raw = content if isinstance(content, bytes) else content.encode()
    expected = Expected(frozenset(columns), measured=frozenset(["y"]))
    return read_bytes(raw, "f", Source(file="f", **keys), expected)


def y_of(content, **keys):
    table = read(content, **keys)
    return table.numbers(table.require("y", "")).tolist()


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def rezipped(raw, change):
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return out.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(live, sim=SIM, y=(), factors=(), file=(), **data):
        for name, content in (("live", live), ("sim", sim)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        keys = {"factors": dict(factors), "responses": {"y": {"tolerance": 3, **dict(y)}}}
        keys["data"] = {"live": {"file": "live", **dict(file)}, "sim": "sim", **data}
        (tmp_path / "program.yaml").write_text(json.dumps(keys))
        return build(*read_spec(tmp_path, CATALOGUE), {}, CATALOGUE)

    return load


@seeded
@given(
    st.lists(
        st.from_regex(r"0?[12](\.[12]?0{0,2})?(e0)?", fullmatch=True), unique=True, min_size=2
    ),
    st.sampled_from([csv, xlsx]),
    st.data(),
)
def test_identifiers_read_back_as_typed(names, save, data):
    some = data.draw(st.lists(st.sampled_from(names), min_size=1, max_size=6))
    files = (save([("id", "y"), *((name, 5) for name in part)]) for part in (names, some))
    tables = together([read(content, ["id", "y"]) for content in files])
    codes = shared_codes(tables, "id", "").tolist()
    assert codes == [names.index(name) for name in (*names, *some)]
    kept = tables[0].take(np.arange(1))
    for name in names:
        assert tables[1].equals("id", [name]).tolist() == [cell == name for cell in some]
        assert kept.equals("id", [name]).tolist() == [name == names[0]]


def test_where_drop_and_match_keep_two_spellings_apart(load):
    both = "tp,y\n1.1,1\n1.10,2\n1.2,3\n"
    assert load(SIM, both, where={"tp": "1.10"}).evidence["y"].x.tolist() == [2]
    dropped = load(both, drop=[{"where": {"tp": "1.10"}, "reason": "Fault"}])
    assert dropped.evidence["y"].y.tolist() == [1, 3]
    matched = load("tp,y\n1.10,2\n1.20,3\n", both, match=["tp"]).evidence["y"]
    assert matched.differences.tolist() == [0, 0]
    ranged = load(both, SIM, factors={"tp": {"range": [1, 2]}}, where={"tp": "1.1"})
    assert ranged.evidence["y"].y.tolist() == [1, 2]
    with pytest.raises(InputError, match=r"row 3.*'1\.10' is not a known level"):
        load(both, both + "1.2,4\n", factors={"tp": {"levels": ["1.1", "1.2"]}})


def test_curves_of_two_spellings_stay_apart(load):
    rows = [("tp", "t", "y"), *((tp, t, t) for tp in ("1.1", "1.10") for t in range(4))]
    sim = csv(rows) + "1.10,4,4\n"
    curves = load(csv(rows), sim, {"kind": "series"}, run="tp", time="t", match=["tp"])
    assert [curve.name for curve in curves.evidence["y"].live] == ["1.1", "1.10"]


@pytest.mark.parametrize("factor", [None, {"levels": [0.1, 0.3, 0.7]}, {"range": [0, 0.7]}])
@pytest.mark.parametrize(
    "keys",
    [
        (0.1, 0.1 + 0.2, 0.1 * 7),
        np.float32([0.1, 0.3, 0.7]).tolist(),
        ("0.100000001", "0.300000012", "0.699999988"),
    ],
)
def test_round_off_does_not_part_two_settings(load, factor, keys):
    sim = csv([("k", "y"), *zip(keys, (1, 2, 3), strict=True)])
    factors = {"k": factor} if factor else {}
    program = load("k,y\n0.7,3\n0.1,1\n0.3,2\n", sim, factors=factors, match=["k"])
    assert program.evidence["y"].differences.tolist() == [0, 0, 0]


@pytest.mark.parametrize("word", ["mean", "SD", "std_dev", "max", "p95", "Median (m)", "spread"])
def test_a_column_of_statistics_is_no_run(load, word):
    program = load(SIM, f"m_1,m_2,m_control,m_{word}\n1,2,3,9\n", {"sim": "m_*"})
    assert program.evidence["y"].x.tolist() == [1, 2, 3]
    assert "left out of 'm_*'" in program.tables["sim"].notes[-1]


def test_a_mean_curve_is_no_run(load):
    live = csv([("t", "s_1.1", "s_1.10", "s_mean"), *((t, t, t + 2, t + 1) for t in range(4))])
    program = load(live, "t,y\n0,0\n3,3\n", {"kind": "series", "live": "s_*"}, time="t")
    assert [curve.name for curve in program.evidence["y"].live] == ["1.1", "1.10"]


def test_replicates_in_columns_are_as_in_rows(load):
    wide = load("y1,y2\n1,2\n3,4\n", y={"live": "y*"}).evidence["y"]
    long = load("y\n1\n2\n3\n4\n").evidence["y"]
    assert wide.y.tolist() == long.y.tolist()
    assert wide.live.cluster.tolist() == long.live.cluster.tolist()
    for names in ("y1,y2,year", "y_a,y_b,y_max"):
        with pytest.raises(InputError, match="may be no run"):
            load(f"{names}\n1,2,3\n", y={"live": "y*"})


@seeded
@given(
    sizes=st.tuples(st.integers(2, 9), st.integers(3, 9)),
    first=st.sampled_from([[], [("Measured", "")]]),
    title=st.sampled_from(["", "", "Predicted", "Night (not scored)", "Table 2", "# Day 2"]),
    gap=st.integers(0, 2),
    units=st.sampled_from([[], [("-", "m")]]),
    save=st.sampled_from([csv, xlsx]),
)
def test_a_second_table_joins_only_under_a_bare_repeat(sizes, first, title, gap, units, save):
    values = rng(sum(sizes)).normal(50, 2, sum(sizes)).round(2).tolist()
    heading, shots = [("shot", "y"), *units], list(enumerate(values))
    upper = [*first, *heading, *shots[: sizes[0]]]
    between = [("", "")] * (gap or title.startswith("#")) + ([(title, "")] if title else [])
    rows = [*upper, *between, *heading, *shots[sizes[0] :]]
    if not title:
        assert y_of(save(rows)) == values
        return
    start = len(rows) - sizes[1] + 1
    spans = f"rows {len(upper) - sizes[0] + 1} to {len(upper)} and rows {start} to {len(rows)}"
    with pytest.raises(InputError, match=f"another table.*{spans}"):
        read(save(rows))
    assert y_of(save(rows), last_row=len(upper)) == values[: sizes[0]]
    assert y_of(save(rows), header_row=start - len(heading)) == values[sizes[0] :]


@pytest.mark.parametrize("between", [",\nPredicted,\n", "y,shot\n", ",\nshot,y_model\n"])
@pytest.mark.parametrize("save", [csv, xlsx])
def test_a_second_table_with_other_names_or_none_is_refused(between, save):
    text = f"shot,y\n1,5.5\n2,6.5\n3,7.5\n{between}1,8.5\n2,9.5\n"
    with pytest.raises(InputError, match="another table"):
        read(save([line.split(",") for line in text.splitlines()]))


def test_solvers_and_gauges_tables_are_read():
    block = "TABLE NO.  1\n ID  y  MDV  RES\n 1.0E+00 2.0E+00 0 0\n 2.0E+00 3.0E+00 0 0\n"
    assert y_of(block * 4) == [2, 3] * 4
    rdb = "#  a note on the gauge\n" * 70 + "site\tclock\ty\tcode\n8s\t8d\t8n\t8s\n"
    for columns in (["y"], []):
        assert y_of(rdb + "ORG\t\t539\t\nORG\t06:30\t521\t\n", columns=columns) == [539, 521]
    table = read("%\n% Run:A\n%\n%  x   y   T\n% [m] [ft] [s]\n%\n 0. 0.97 8.0\n 10. 1.04 8.0\n")
    assert (table.numbers("y").tolist(), table.columns["y"].unit) == ([0.97, 1.04], "ft")
    assert y_of("% Model,a.mph\n% y,x\n1,2\n3,4\n") == [1, 3]


def test_an_entry_is_offered_only_if_it_works_and_drops_nothing():
    top = "x,y,z\n1,2,3\n4,5,6\nend of run,ok\n"
    with pytest.raises(InputError, match="last_row: 3}"):
        read(top)
    for text in (top + "7,8,9\n", "1;2\n3;4\n5;6;7\n8;9\n"):
        with pytest.raises(InputError) as error:
            read(text)
        assert "{file" not in str(error.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x;y\nA;50.14\nA;50,125\n", "row 3.*comma among decimal points"),
        ("x;y\nA;50,14\nA;50.125\n", "row 3.*decimal"),
        ("x,y\nA,50.14 ± 0.2\n", "measurement_sd"),
        ("x,y\nA,50.14+/-0.2\n", "measurement_sd"),
        ("shot,1,2,3\nsite,A,A,B\ny,5.1,5.2,5.3\n", "transposed"),
        (b"$FL2@(#) SPSS DATA FILE\0", "SPSS"),
        (b"<stata_dta><header>\0", "Stata"),
        (b"\x72\x02\x01\0\x01\0", "Stata"),
        (bytes(12) + b"\xc2\xea\x81\x60", "SAS"),
        (b"\x28\xb5\x2f\xfd\0", "zstd"),
        (gzip.compress(SIM.encode(), mtime=0)[:-5], "incomplete gzip"),
    ],
)
def test_a_refusal_names_its_cause(content, words):
    with pytest.raises(InputError, match=words):
        y_of(content)


def test_units_some_rows_above_the_names_are_read_but_a_note_is_not():
    assert read("s,ft\n,\nt,y\n1,2\n3,4\n").columns["y"].unit == "ft"
    assert read("s,ft\nTime,Height\nt,y\n1,2\n3,4\n").columns["y"].unit == "ft"
    assert read("Operator,A\n,\nt,y\n1,2\n3,4\n").columns["y"].unit == ""


@pytest.mark.parametrize("save", [csv, xlsx])
def test_side_notes_are_no_rows(save):
    rows = [("n", "y", "", "Notes"), (1, 5, "", "calm"), (2, "", "", "lost"), ("", "", "", "more")]
    np.testing.assert_equal(y_of(save(rows)), [5, np.nan])


def test_values_hidden_under_a_merge_do_not_count():
    merge = b'</sheetData><mergeCells><mergeCell ref="B2:B4"/></mergeCells>'
    book = xlsx([("n", "y"), (1, 5), (2, 99), (3, 98), (4, 6)])
    book = rezipped(book, lambda part: part.replace(b"</sheetData>", merge))
    cells = [("table-cell t:number-rows-spanned='3'", 5), *[("covered-table-cell", 99)] * 2]
    number = "<t:{} o:value-type='float' o:value='{}'/>".format
    rows = ["<t:table-cell><x:p>n</x:p></t:table-cell><t:table-cell><x:p>y</x:p></t:table-cell>"]
    rows += [number("table-cell", 1) + number(*cell) for cell in (*cells, ("table-cell", 6))]
    spaces = " ".join(
        f"xmlns:{short}='urn:oasis:names:tc:opendocument:xmlns:{name}:1.0'"
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    table = "".join(f"<t:table-row>{row}</t:table-row>" for row in rows)
    with zipfile.ZipFile(ods := io.BytesIO(), "w") as archive:
        body = f"<o:body><o:spreadsheet><t:table>{table}</t:table></o:spreadsheet></o:body>"
        archive.writestr("content.xml", f"<o:document-content {spaces}>{body}</o:document-content>")
    for raw in (book, ods.getvalue()):
        np.testing.assert_equal(y_of(raw), [5, np.nan, np.nan, 6])


def test_other_ways_of_saving_are_read():
    assert y_of(gzip.compress(SIM.encode())) == [1.1, 1.3, 1.2]
    book = xlsx([("day", "y_x000D_\n(m)"), (datetime(2030, 1, 2), 2)])
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = rezipped(book, lambda part: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", part))
    for raw in (book, strict):
        assert y_of(raw) == [2] and read(raw, ()).text("day").tolist() == ["2030-01-02"]
    frame = pd.DataFrame({"y": [1.0, 2.0]}, index=pd.RangeIndex(5, 9, 2, name="time"))
    assert read(frame.to_parquet(), ["time", "y"]).numbers("time").tolist() == [5, 7]


def test_a_mark_for_no_reading_can_be_for_one_column(load):
    live, factors = "dir,y\n98,1.2\n99,1.6\n97,99.00\n96,99.00\n", {"dir": {"range": [0, 360]}}
    assert '`missing: {"y": [99]}`' in load(live).evidence["y"].account.warnings[0]
    program = load(live, factors=factors, file={"missing": {"y": [99]}}, match=[])
    assert program.evidence["y"].live.points[:, 0].tolist() == [98, 99]
    with pytest.raises(InputError, match=r"`missing`: 'z' is not a known column"):
        load(live, file={"missing": {"z": [99]}})


def test_scale_multiplies_a_column_and_says_so(load):
    program = load("y\n0.5\n50\n0.25\n", file={"scale": {"y": 100}, "missing": [50]})
    assert program.evidence["y"].y.tolist() == [50, 25]
    assert any("'y' was multiplied by 100" in text for text in program.warnings)
    with pytest.raises(InputError, match=r"`scale`: 'z' is not a known column"):
        load(SIM, file={"scale": {"z": 2}})


def test_no_advice_drops_a_mistyped_result():
    with pytest.raises(InputError, match=r"row 2.*not a finite number") as error:
        y_of("x,y\n1,about 4.6\n2,5\n3,6\n", columns=["x", "y"])
    assert "`missing`" not in str(error.value) and "units_row" not in str(error.value)


def test_a_file_of_comments_alone_is_refused():
    with pytest.raises(InputError):
        y_of("# Probe 0 (0.1 0.2 0.3)\n# Time 0 (4 5 6)\n")
