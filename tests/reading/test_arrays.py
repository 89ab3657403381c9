"""MAT, HDF5 and NetCDF files."""

import io
import os
import struct
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import netcdf_file, savemat

import vvlib
from vvlib._base.errors import InputError
from vvlib.reading.tables import Expected, isolation, read_bytes
from vvlib.reading.tables.arrays import hdf5, netcdf
from vvlib.spec import limits
from vvlib.spec.keys.source import Source

T, Y = [0, 0.5, 1], [3, 4.25, -1]


def read(raw, names="t y", **keys):
    return read_bytes(raw, "f", Source(file="f", **keys), Expected(frozenset(names.split())))


def cells(raw, names="t y", **keys):
    table = read(raw, names, **keys)
    return [table.text(name).tolist() for name in table.columns]


def mat(contents, **options):
    savemat(buffer := io.BytesIO(), contents, **options)
    return buffer.getvalue()


def h5(fill, **options):
    with h5py.File(buffer := io.BytesIO(), "w", **options) as file:
        fill(file)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("raw", "keys"),
    [
        (mat({"t": T, "y": Y, "other": np.eye(5)}), {}),
        (mat({"t": T, "y": Y}, oned_as="column", do_compression=True), {}),
        (mat({"t": T, "y": Y}, format="4"), {}),
        (mat({"t": T, "y": Y, "T": np.eye(4)}), {}),
        (mat({"out": {"t": T, "signals": {"y": np.float32(Y)}}}), {}),
        (mat({"a": {"t": T, "y": Y}, "b": {"t": [1], "y": [2]}}), {"variable": "a"}),
        (mat({"m": np.c_[T, Y]}), {"columns": ["t", "y"]}),
        (mat({"m": np.c_[T, Y].T}), {"columns": ["t", "y"]}),
        (mat({"m": np.c_[T, Y], "n": np.eye(2)}), {"columns": ["t", "y"], "variable": "m"}),
        (mat({"s": np.rec.fromarrays([T, Y], names="t,y")}), {}),
        (h5(lambda f: f.update({"t": T, "g/y": np.array(Y, ">f4")}), userblock_size=512), {}),
        (h5(lambda f: f.update(d=np.rec.fromarrays([T, Y], names="t,y"))), {}),
        (h5(lambda f: f.update(m=np.c_[T, Y])), {"columns": ["t", "y"]}),
        (h5(lambda f: f.update({"a/b/t": T, "a/b/y": Y, "y": T})), {"variable": "/a/b"}),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else "-".join(value),
)
def test_each_way_to_save_two_columns(raw, keys):
    table = read(raw, **keys)
    assert [table.numbers(name).tolist() for name in "ty"] == [T, Y]


def test_text_and_single_values():
    raw = mat({"a": np.array(["día", "night"], object), "b": ["x ", "yz"], "c": 7, "d": "dry"})
    assert cells(raw, "a b c d") == [["día", "night"], ["x", "yz"], ["7", "7"], ["dry", "dry"]]


def test_a_struct_array_gives_a_row_for_each_sample_or_each_element():
    runs = np.array([("a", T, 5), ("b", [2, 3], [])], [(n, object) for n in ("run", "t", "peak")])
    assert cells(mat({"runs": runs}), "run t") == [[*"aaabb"], ["0", "0.5", "1", "2", "3"]]
    assert cells(mat({"runs": runs}), "run peak") == [["a", "b"], ["5", ""]]


@pytest.mark.parametrize("matrix", [np.c_[T, Y], np.c_[T, Y].T])
def test_a_matrix_beside_times_is_a_column_for_each_run(matrix):
    table = read(mat({"t": T, "y": matrix}), "t y_*")
    assert [table.numbers(name).tolist() for name in table.matching("y_*", "")] == [T, Y]


@pytest.mark.parametrize("transposed", [True, False])
def test_modelica_results(transposed):
    def turned(rows):
        rows = np.array(rows)
        if rows.dtype.kind == "U" and transposed:
            return ["".join(column) for column in zip(*np.char.ljust(rows, 40), strict=True)]
        return rows.T if transposed else rows

    contents = {
        "Aclass": ["Atrajectory", "1.1", " ", "binTrans" if transposed else "binNormal"],
        "name": turned(["Time", "der(a.x)", "b.f[1]", "mass"]),
        "description": turned(["Time in [s]", "Speed [m/s|km/h]", "[:#(type=Real)]", "[kg]"]),
        "dataInfo": turned(np.int32([[0, 1, 0, -1], [2, 2, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0]])),
        "data_1": turned([[0, 9.0], [1, 9.0]]),
        "data_2": turned(np.float32([[0, 0.1], [1, 0.2], [1, 0.7]])),
    }
    table = read(mat(contents, format="4"), "time der(a.x) b.f[1] mass")
    assert {n: (c.unit, table.numbers(n).tolist()) for n, c in table.columns.items()} == {
        "Time": ("s", [0, 1, 1]),
        "der(a.x)": ("m/s", [0.1, 0.2, 0.7]),
        "b.f[1]": ("", [-0.1, -0.2, -0.7]),
        "mass": ("kg", [9, 9, 9]),
    }


def test_mat_version_7_3():
    def fill(file):
        def put(name, values, kind):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("m", np.c_[T, Y, Y].T, "double")
        words = [put(f"#refs#/{w}", np.uint16([[ord(c)] for c in w]), "char") for w in ("up", "é")]
        put("s/way", np.array([words], h5py.ref_dtype), "cell")
        put("s/y", [[1.5, 2]], "double")
        put("when", np.uint32([[3707764736, 2, 1, 1, 1, 1]]), "datetime")
        file["runs/way"] = np.array([words], h5py.ref_dtype).T
        for name in ("s", "runs"):
            file[name].attrs["MATLAB_class"] = np.bytes_("struct")

    raw = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + h5(fill, userblock_size=512)[128:]
    assert read(raw, variable="m", columns=["t", "y", "z"]).numbers("y").tolist() == Y
    assert cells(raw, "way y", variable="s") == [["up", "é"], ["1.5", "2"]]
    assert cells(raw, "way", variable="runs") == [["up", "é"]]
    with pytest.raises(InputError, match="MATLAB object"):
        read(raw, "when")


PACKED = np.int16([[10, -99, 30], [40, 999, 60]])
PACKING = {"units": "K", "scale_factor": np.float32(0.1), "add_offset": 270.0}
PACKING |= {"_FillValue": np.int16(-99), "valid_max": np.int16(500)}
SINCE = "hours since 2024-03-01 00:00:00 +01:00"


def classic():
    file = netcdf_file(buffer := io.BytesIO(), "w")
    for name, size in {"time": 3, "run": 2, "letters": 2}.items():
        file.createDimension(name, size)
    for name, values, dimensions, attributes in (
        ("run", np.array([[b"a", b""], [b"b", b"c"]]), ("run", "letters"), {}),
        ("time", np.array(T), ("time",), {"units": SINCE}),
        ("y", PACKED, ("run", "time"), PACKING),
        ("z", np.float32([[1, 2], [3, 4], [5, 9.96921e36]]), ("time", "run"), {}),
    ):
        variable = file.createVariable(name, values.dtype, dimensions)
        variable[:] = values
        for key, value in attributes.items():
            setattr(variable, key, value)
    file.flush()
    return buffer.getvalue()


def with_scales(file):
    file.update(run=["a", "bc"], time=T, y=PACKED)
    file.create_dataset("z", (3, 2), "f4", fillvalue=9.96921e36)
    file["z"][:2], file["z"][2, 0] = [[1, 2], [3, 4]], 5
    file["time"].attrs["units"] = SINCE
    file["y"].attrs.update(PACKING)
    for i, name in enumerate(["run", "time"]):
        file[name].make_scale()
        file["y"].dims[i].attach_scale(file[name])
        file["z"].dims[1 - i].attach_scale(file[name])


@pytest.mark.parametrize("raw", [classic(), h5(with_scales)], ids=["classic", "hdf5"])
def test_coordinates_units_packing_and_blanks(raw):
    table = read(raw, "run time y z")
    assert table.text("run").tolist() == ["a"] * 3 + ["bc"] * 3
    assert (table.seconds("time") - 1709247600).tolist() == [0, 1800, 3600] * 2
    assert_array_equal(table.numbers("y", unit="K"), [271, np.nan, 273, 274, np.nan, 276])
    assert_array_equal(table.numbers("z"), [1, 3, 5, 2, 4, np.nan])
    assert table.columns["y"].unit == "K"


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (mat({"m": np.c_[T, Y]}), r"variable: m, columns: \[name1, name2\]"),
        (mat({"t": T, "y": [1, 2]}), "differ in length"),
        (mat({"t": T, "y": np.c_[T, Y]}), r"'y_\*'"),
        (mat({"y": [1j, 2]}), "neither real numbers nor text"),
        (mat({"a": {"y": Y}, "b": {"y": T}}), "variable: a"),
        (mat({"t": T, "y": Y})[:-9], "not a readable MAT file"),
        (classic()[:-30], "not a readable NetCDF file"),
        (h5(with_scales)[:900], "not a readable HDF5 file"),
        (h5(lambda f: f.create_dataset("y", (10**11,), "f8", fillvalue=1)), "the limit"),
        (h5(lambda f: f.create_dataset("y", (9,), "f8", chunks=(3,))), "would read as zeros"),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else value,
)
def test_refusals(raw, message):
    with pytest.raises(InputError, match=message):
        read(raw)


def test_a_variable_stored_short_of_an_unlimited_dimension_ends_in_blanks():
    def fill(file):
        file.create_dataset("t", data=T, maxshape=(None,))
        file["t"].make_scale()
        short = file.create_dataset("y", data=Y[:2], maxshape=(None,), fillvalue=-9)
        short.dims[0].attach_scale(file["t"])

    assert cells(h5(fill))[1] == ["3", "4.25", ""]


def test_no_other_file_is_read(tmp_path):
    (tmp_path / "o.h5").write_bytes(h5(lambda f: f.update(y=Y)))
    other = str(tmp_path / "o.h5")

    def fill(file):
        file["link"], file["soft"] = h5py.ExternalLink(other, "y"), h5py.SoftLink("/link")
        file.create_dataset("bytes", (3,), "u1", external=[(other, 0, 3)])
        layout = h5py.VirtualLayout((3,), "f8")
        layout[:] = h5py.VirtualSource(other, "y", (3,))
        file.create_virtual_dataset("virtual", layout)
        file["y"], file["loop"] = Y, file["/"]

    for name in ("link", "soft", "bytes", "virtual"):
        with pytest.raises(InputError, match="links are not followed"):
            read(h5(fill), name)
    assert read(h5(fill)).numbers("y").tolist() == Y

    def packed(file):
        fill(file)
        file["y"].attrs["scale_factor"] = 2.0

    with pytest.raises(InputError, match="links are not followed"):
        read(h5(packed))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        hdf5.opened(b"", "f")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match="extra `netcdf`"):
        netcdf.opened(b"", "f")


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def cf(request, tmp_path):
    def table(values, **attributes):
        with netCDF4.Dataset(tmp_path / "f.nc", "w", format=request.param) as file:
            file.setncatts({"mode": "cruise", "variables": "y"})
            file.createDimension("n", len(values))
            variable = file.createVariable("y", values.dtype, "n")
            variable[:] = values
            variable.setncatts(attributes)
        return read((tmp_path / "f.nc").read_bytes(), "y")

    return table


def test_origins_of_time(cf):
    for units, stamp in {
        "seconds since 2019-01-01 04:00:00 0:00": "2019-01-01T04:00:02",
        "hours since 2019-1-1 04:00:00 -6:00": "2019-01-01T12:00:00",
        "days since 2019-01-01  04:00 +0300": "2019-01-03T01:00:00",
        "ms since 2019-01-01T00:00:00Z": "2019-01-01T00:00:00.002000",
        "nanoseconds since 2019-01-01": "2019-01-01T00:00:00",
    }.items():
        assert cf(np.array([2.0]), units=units).text("y").tolist() == [stamp]
    assert cf(np.array([2.0]), units="days since 2019-01-01", calendar="360_day").numbers("y") == 2
    for zone in ("UTC+3", "EST", "3:00"):
        with pytest.raises(InputError, match="Write that origin as"):
            cf(np.array([2.0]), units=f"seconds since 2019-01-01 04:00:00 {zone}")


def test_blanks_in_any_type(cf):
    packed, nan = np.int16([100, 170, 17000]), np.nan
    for values, attributes, expected in (
        (packed, {"scale_factor": 0.01, "valid_range": np.float32([-125, 160])}, [1, 1.7, nan]),
        (packed, {"scale_factor": 0.01, "valid_range": np.int16([-125, 160])}, [1, nan, nan]),
        (np.float32([1, -999.9]), {"missing_value": -999.9}, [1, nan]),
        (np.float32([1, -9999]), {"missing_value": "-9999"}, [1, nan]),
        (
            np.int8([1, -127, -1]),
            {"_Unsigned": "true", "missing_value": np.int8(-1)},
            [1, 129, nan],
        ),
    ):
        assert cf(values, **attributes).numbers("y") == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("transposed", [True, False])
def test_dymola_format_1_0(transposed):
    names, data = (["ty", "  "], np.array([T, Y])) if transposed else (["t ", "y "], np.c_[T, Y])
    kind = ["Atrajectory", "1.0", " ", "binTrans" if transposed else "binNormal"]
    table = read(mat({"Aclass": kind, "names": names, "data": data}, format="4"))
    assert [table.numbers(name).tolist() for name in "ty"] == [T, Y]


def test_a_reader_that_crashes_or_passes_a_limit_is_ended_and_replaced(monkeypatch):
    with pytest.raises(isolation.Failed, match="crashed"):
        isolation.isolated(os._exit, 1)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "READER_SECONDS", 0.1)
        with pytest.raises(isolation.Failed, match="seconds, the limit"):
            isolation.isolated(sum, range(10**12))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "READER_MEMORY", 300 << 20)
        raw = mat({"y": np.array([1], object)})
        with pytest.raises(InputError, match="300 MiB, the limit"):
            read(raw[:160] + struct.pack("<2i", 10_000, 10_000) + raw[168:])
    assert read(mat({"y": Y})).numbers("y").tolist() == Y


def test_a_study_reads_both_sides_from_one_file_but_not_from_one_variable(tmp_path):
    live, sim = np.random.default_rng(1).normal(size=(2, 30))
    (tmp_path / "d.mat").write_bytes(mat({"a": {"y": live}, "b": {"y": sim}}))
    program = (
        "responses: {y: {tolerance: 1}}\n"
        "data: {live: {file: d.mat, variable: a}, sim: {file: d.mat, variable: %s}}"
    )
    (tmp_path / "program.yaml").write_text(program % "b")
    difference = (
        vvlib.load(tmp_path).judge().to_dict()["responses"]["y"]["conditions"][0]["difference"]
    )
    assert difference == pytest.approx(sim.mean() - live.mean())
    (tmp_path / "program.yaml").write_text(program % "a")
    with pytest.raises(InputError, match="same"):
        vvlib.load(tmp_path)


@pytest.mark.parametrize("file", ["run*.mat", "all.mat"])
def test_one_value_beside_a_curve_is_one_result(tmp_path, file):
    runs = [(i, T, np.add(Y, i), 7.5 + i) for i in range(4)]
    runs = np.array(runs, [(name, object) for name in ("run", "t", "y", "peak")])
    (tmp_path / "all.mat").write_bytes(mat({"runs": runs}))
    for i in range(4):
        (tmp_path / f"run{i}.mat").write_bytes(mat({"run": runs[i : i + 1]}))
    program = (
        "responses: {y: {kind: series, tolerance: 1}, peak: {tolerance: 1, %s}}\n"
        "data: {live: %s, time: t, run: run}"
    )
    (tmp_path / "program.yaml").write_text(program % ("", file))
    with pytest.raises(InputError, match=r"holds this value once.*where: \{t: 0\}"):
        vvlib.load(tmp_path)
    (tmp_path / "program.yaml").write_text(program % ("where: {t: 0}", file))
    assert len(vvlib.load(tmp_path)._program.evidence["peak"].all_live.values) == 4


def test_an_xls_file_whose_sectors_form_a_loop_is_refused(monkeypatch):
    raw = bytearray((Path(__file__).parent / "workbooks" / "trials.xls").read_bytes())
    raw[1676] = 0  # Sector 35 now leads back to sector 0.
    monkeypatch.setattr(limits, "READER_SECONDS", 0.5)
    with pytest.raises(InputError, match=r"not a readable xls.*the limit"):
        read(bytes(raw))
