"""A small synthetic file of each format, for the fuzzer to damage."""

import gzip
import io
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.io import netcdf_file, savemat

WORKBOOKS = Path(__file__).parents[1] / "tests" / "reading" / "workbooks"
X, Y = np.array([0, 0.5, 1]), np.array([3, 4.25, -1])
TEXTS = (
    "Title\nx;y\ns;m\n0,5;1.234,5\nMean;2\n",
    "x,y [C](Hourly)\n 12/31  23:00:00,1\n 12/31  24:00:00,2\n 01/01  01:00:00,*\n",
    "LabVIEW Measurement\t\n***End_of_Header***\t\nY_Unit_Label\tm\t\n***End_of_Header***\t\n"
    "X_Value\ty\tComment\n0\t1.5\n1\t2.5\n",
    '"TOA5","Site","CR1000"\n"x","RECORD","y"\n"TS","RN","m"\n"","","Avg"\n'
    '"2024-05-01 01:00:00",0,1.5\n"2024-05-01 02:00:00",1,"NAN"\n',
    'TITLE = "w"\nVARIABLES = "x", "y"\nZONE T="a", I=2, F=POINT\n0 1D-3\n1 2\nZONE T="b"\n2 3\n',
    "# Probe 0 (0.1 0.2 0.3)\n# Time 0\n0.1 (1 2 3)\n0.2 (4 5 6)\n",
)


def _mat_files() -> Iterator[bytes]:
    runs = np.array([("a", X), ("b", Y)], [("x", object), ("y", object)])
    modelica = {
        "Aclass": ["Atrajectory", "1.1", " ", "binNormal"],
        "name": ["x", "y", "k"],
        "description": ["Time [s]", "Height [m|mm]", " "],
        "dataInfo": np.int32([[0, 1, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0]]),
        "data_1": [[0.0, 9], [1, 9]],
        "data_2": np.c_[X, Y],
    }
    for contents, options in (
        ({"x": X, "s": {"y": Y, "w": np.array(["a", "b", "c"], object)}, "m": np.c_[X, Y]}, {}),
        ({"runs": runs}, {}),
        ({"x": X, "y": Y}, {"do_compression": True}),
        (modelica, {"format": "4"}),
    ):
        savemat(buffer := io.BytesIO(), contents, **options)
        yield buffer.getvalue()


def _netcdf() -> bytes:
    file = netcdf_file(buffer := io.BytesIO(), "w")
    file.createDimension("x", None)
    x, y = (file.createVariable(name, "d", ("x",)) for name in "xy")
    x[:], y[:] = X, Y
    x.units, y.scale_factor, y.missing_value = "days since 2024-01-01", 0.1, -1.0
    file.flush()
    return buffer.getvalue()


def _hdf5() -> bytes:
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.update({"x": X, "g/w": ["a", "b", "c"], "g/r": np.rec.fromarrays([X, Y])})
        file["x"].make_scale()
        y = file.create_dataset("y", data=Y, compression="gzip")
        y.attrs.update(units="m", _FillValue=-1.0)
        y.dims[0].attach_scale(file["x"])
    return buffer.getvalue()


def _mat_7_3() -> bytes:
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        file.update({"y": [Y], "#refs#/a": np.uint16([[97]])})
        file["x"] = np.array([[file["#refs#/a"].ref] * 3], h5py.ref_dtype)
        for name, kind in {"y": "double", "x": "cell", "#refs#/a": "char"}.items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + buffer.getvalue()[128:]


def samples() -> list[bytes]:
    return [
        *(text.encode() for text in TEXTS),
        *(path.read_bytes() for path in sorted(WORKBOOKS.glob("trials.*"))),
        b"Day,\nx,y\n1.1,2\n1.10,3\n,\nNight,\nx,y\n1,4\n2,5\n",
        gzip.compress(b"x,y\n1,2\n3,4\n", mtime=0),
        pd.DataFrame({"y": Y}).rename_axis("x").to_parquet(),
        pd.DataFrame({"x": X, "y": Y}).to_parquet(),
        *_mat_files(),
        _netcdf(),
        _hdf5(),
        _mat_7_3(),
    ]
