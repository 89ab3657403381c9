"""The files in workbooks/ are one synthetic workbook, saved three ways by LibreOffice 7.4."""

import io
import zipfile
from datetime import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import judged, keys, rng, said, sides

from vvlib import InputError
from vvlib.reading.tables import Expected, read_bytes
from vvlib.reading.tables.sheet import summarises
from vvlib.spec.keys.source import Source

SAVED = sorted((Path(__file__).parent / "workbooks").iterdir())


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def read(book, columns=(), **overrides):
    if not isinstance(book, bytes):
        book.save(stream := io.BytesIO())
        book = stream.getvalue()
    return read_bytes(book, "f", Source(file="f", **overrides), Expected(frozenset(columns)))


def rewritten(raw, old, new):
    with zipfile.ZipFile(io.BytesIO(raw)) as before, zipfile.ZipFile(out := io.BytesIO(), "w") as z:
        for name in before.namelist():
            z.writestr(name, before.read(name).replace(old, new))
    return out.getvalue()


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_each_kind_of_workbook_reads_alike(path):
    table = read(path.read_bytes(), sheet="trials", last_row=9)
    assert table.rows.tolist() == [4, 5, 6, 7, 8, 9]
    assert table.text("f").tolist() == list("aaabbb")
    assert table.numbers("share", unit="%").tolist() == [12.5, 25, 37.5, 50, 62.5, 75]
    assert table.numbers("y").tolist() == [50.16, 48.83, 46.87, 48.97, 55.18, 54.03]
    assert table.levels("clock", ["06:00", "18:00"]).tolist() == [0, 1] * 3
    assert np.diff(table.seconds("date")).tolist() == [86400] * 5
    assert table.flags("hit", None, remedy="")[0].tolist() == [1, 0] * 3
    assert table.numbers("ratio")[:3] == pytest.approx([np.nan, 1, 0.5], nan_ok=True)
    assert "1 hidden row read like any other (5)" in table.warnings[0]
    with pytest.raises(InputError, match=r"sheet 'Trials', row 10.*totals.*last_row: 9"):
        read(path.read_bytes(), ["f", "y"])


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_a_workbook_cut_short_is_refused(path):
    with pytest.raises(InputError, match="not a readable"):
        read(path.read_bytes()[:1500])


def test_an_ods_file_cannot_repeat_rows_without_end():
    raw = next(path for path in SAVED if path.suffix == ".ods").read_bytes()
    many = b'<table:table-row table:number-rows-repeated="900000000" table:visibility="collapse"'
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        content = archive.read("content.xml")
    end = content.index(b'table:visibility="collapse"') + len(b'table:visibility="collapse"')
    with pytest.raises(InputError, match="cells, the limit"):
        read(rewritten(raw, content[content.rindex(b"<", 0, end) : end], many))


def test_number_formats_drawn_at_random_read_back_as_shown():
    draw = rng()
    signs = {"%": 100, " %": 100, "%_)": 100, '" pts"%': 100, '"%"': 1, "\\%": 1, "_%": 1, "": 1}
    values, shown = draw.normal(0, 2, 300).round(5), []
    book = book_of([["y"], *([value] for value in values)])
    for row, value in enumerate(values, 2):
        sign = draw.choice(list(signs))
        part = draw.choice(["", "[Blue]", "[$-409]"]) + draw.choice(["0", "0.0", "#,##0.00"]) + sign
        book.active.cell(row, 1).number_format = draw.choice([part, f"{part};[Red]({part})"])
        shown.append(value * signs[sign])
    assert read(book).numbers("y", unit="%") == pytest.approx(shown, rel=1e-12)


def test_formulas_stored_as_zero_until_opened_are_refused():
    book_of([["x", "y", "z"], [1, "=A2*2", 5], [2, "=A3*2", 6]]).save(stream := io.BytesIO())

    def storing(value):
        raw = rewritten(stream.getvalue(), b"<v></v>", b"<v/>")
        return rewritten(rewritten(raw, b"<v />", b"<v/>"), b"<v/>", b"<v>%d</v>" % value)

    with pytest.raises(InputError, match=r"cell B2.*no saved result.*save it"):
        read(storing(0), ["x", "y"])
    assert read(storing(0), ["x", "z"]).numbers("z").tolist() == [5, 6]
    assert read(storing(4)).numbers("y").tolist() == [4, 4]
    assert read(rewritten(storing(0), b'fullCalcOnLoad="1"', b"")).numbers("y").tolist() == [0, 0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUBTOTAL(1,$B$2:$B$9)", True),
        ("=ROUND(_xlfn.STDEV.S(B2:B9),2)", True),
        ('=AVERAGEIF(A2:A9,"a",B2:B9)', True),
        ("=SUM(B4,B9)", True),
        ("=SUBTOTAL(101,Trials[y])", True),
        ("=SUM(Trials[[#This Row],[a]:[b]])", False),
        ("=AVERAGE(Raw!B2:B9)", False),
        ("=AVERAGE(C2:C9)", False),
        ("=MAX(B9,0)", False),
        ("=B9+0.1", False),
    ],
)
def test_which_formulas_sum_up_their_column(formula, expected):
    assert summarises(formula, (9, 1)) is expected


def with_live_book(tmp_path, change, **more):
    live, sim = sides(live=6)
    book = book_of([list(live.columns), *live.to_numpy().tolist()])
    change(book.active)
    book.save(tmp_path / "live.xlsx")
    return judged(keys(data={"live": str(tmp_path / "live.xlsx"), **more}), sim=sim)


def test_merged_levels_are_filled_down_but_a_merged_result_counts_once(tmp_path):
    clean = with_live_book(tmp_path, lambda sheet: None)
    merged = with_live_book(tmp_path, lambda s: [s.merge_cells(r) for r in ("A2:A7", "A8:A13")])
    assert merged["responses"] == clean["responses"]
    words = said(with_live_book(tmp_path, lambda sheet: sheet.merge_cells("B2:B4")))
    assert "merged over 3 rows" in words
    assert "2 live rows set aside" in words


def test_hidden_rows_are_a_warning_in_the_results(tmp_path):
    results = with_live_book(tmp_path, lambda s: setattr(s.row_dimensions[4], "hidden", True))
    assert "1 hidden row read like any other (4)" in said(results)


def test_a_formula_row_that_looks_like_a_result_is_refused_until_dropped(tmp_path):
    def add_mean(sheet):
        sheet.append(["b", "=SUBTOTAL(1,B8:B13)"])

    with pytest.raises(InputError, match="row 14: the formula '=SUBTOTAL"):
        with_live_book(tmp_path, add_mean)
    dropped = with_live_book(tmp_path, add_mean, drop=[{"where": {"y": None}, "reason": "A mean"}])
    assert "1 live row set aside" in said(dropped)


def test_a_time_of_day_is_one_level_however_it_is_written():
    cells = [time(6), "06:00:00", "6:00", "6:00 AM", time(18), "6:00:00 PM"]
    table = read(book_of([["day", "y"], *([cell, 1] for cell in cells)]))
    assert table.levels("day", ["06:00", "18:00"]).tolist() == [0, 0, 0, 0, 1, 1]
