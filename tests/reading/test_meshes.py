"""VTK meshes and gridded arrays, as tables with a column for each coordinate."""

import io
import sys

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file, savemat
from vtkmodules import vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersGeneral import vtkImageDataToPointSet
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from vvlib._base.errors import InputError
from vvlib.reading.tables import Expected, read_bytes
from vvlib.reading.tables.arrays import meshes
from vvlib.spec.keys.source import Source

X, Y = np.array([1.0, 3, 5]), np.array([0, 0.5, 1, 1.5])
XS, YS = np.meshgrid(X, Y)
T = XS + 10 * YS


def read(raw, names, **keys):
    table = read_bytes(raw, "f", Source(file="f", **keys), Expected(frozenset(names.split())))
    return [table.numbers(name) for name in names.split()]


def mesh(kind, **more):
    grid = vtkImageData(dimensions=(3, 4, 1), origin=(1, 0, 0), spacing=(2, 0.5, 1))
    if kind == "RectilinearGrid":
        grid = vtkRectilinearGrid(dimensions=(3, 4, 1))
        for axis, values in zip("XYZ", (X, Y, np.zeros(1)), strict=True):
            getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(values, deep=True))
    middles = (T[1:, 1:] + T[:-1, :-1]).ravel() / 2
    for data, arrays in (
        (grid.GetPointData(), {"T": T.ravel(), "U": np.outer(T, [1, 2, 3])} | more),
        (grid.GetCellData(), {"T": -middles, "p": middles}),
    ):
        for name, values in arrays.items():
            array = numpy_to_vtk(values, deep=True)
            array.SetName(name)
            data.AddArray(array)
    change = {
        "UnstructuredGrid": vtkAppendFilter,
        "PolyData": vtkGeometryFilter,
        "StructuredGrid": vtkImageDataToPointSet,
    }
    return change[kind]()(grid) if kind in change else grid


def written(folder, writer, data):
    writer.SetInputData(data)
    writer.SetFileName(str(folder / "mesh"))
    writer.Write()
    return (folder / "mesh").read_bytes()


WRITERS = {
    "xml": vtkIOXML.vtkXMLDataSetWriter,
    "text": vtkIOLegacy.vtkDataSetWriter,
    "binary": lambda: vtkIOLegacy.vtkDataSetWriter(file_type=2),
}


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize(
    "kind", ["ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid", "PolyData"]
)
def test_a_mesh_has_the_columns_that_paraview_exports(tmp_path, kind, writer):
    raw = written(tmp_path, writer(), mesh(kind))
    x, y, t, u = read(raw, "Points:0 Points:1 T U:1")
    assert sorted(t) == sorted(T.ravel())
    assert t == pytest.approx(x + 10 * y) and u == pytest.approx(2 * t)
    x, y, p = read(b"\xef\xbb\xbf" + raw, "Points:0 Points:1 p")
    assert len(p) == 6 and p == pytest.approx(x + 10 * y)
    assert read(raw, "T", variable="cells")[0] == pytest.approx(-p)
    with pytest.raises(InputError, match="Cell Data to Point Data"):
        read(raw, "p U:0")


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_a_mesh_that_was_cut_short_is_refused(tmp_path, writer):
    raw = written(tmp_path, writer(), mesh("UnstructuredGrid"))
    for share in (0.1, 0.3, 0.5, 0.7, 0.85, 0.95):
        with pytest.raises(InputError, match=r"VTK file.*Export it again|has no column"):
            read(raw[: int(share * len(raw))], "U:2")


@pytest.mark.parametrize("name, flags", [("vtkValidPointMask", (1, 0)), ("vtkGhostType", (1, 2))])
def test_a_masked_point_is_blank(tmp_path, name, flags):
    mask = np.repeat(np.uint8(flags), [10, 2])
    raw = written(tmp_path, WRITERS["xml"](), mesh("ImageData", **{name: mask}))
    assert np.isnan(read(raw, "Points:0 U:1")).sum(axis=1).tolist() == [0, 2]


def test_a_list_of_other_files_is_not_followed():
    with pytest.raises(InputError, match="not one mesh"):
        read(b'<?xml version="1.0"?>\n<VTKFile type="PUnstructuredGrid"></VTKFile>', "T")


def test_the_extra_is_named_when_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    with pytest.raises(InputError, match="extra `vtk`"):
        meshes.variables(b"# vtk DataFile Version 3.0", "f", Expected(), both=False)


def saved(kind, **arrays):
    buffer = io.BytesIO()
    if kind == "mat":
        savemat(buffer, arrays)
    elif kind == "npz":
        np.savez_compressed(buffer, **arrays)
    else:
        with h5py.File(buffer, "w") as file:
            file.update(arrays)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["mat", "npz", "h5"])
def test_a_grid_without_named_dimensions_has_a_row_for_each_node(kind):
    for arrays in (
        {"x": X, "y": Y, "T": T},
        {"x": X, "y": Y, "T": T.T},
        {"x": XS[:3], "y": YS[:3], "T": T[:3]},
    ):
        x, y, t = read(saved(kind, **arrays), "x y T")
        assert len(t) == arrays["T"].size and t == pytest.approx(x + 10 * y)
    z = np.array([100, 200])
    x, y, z, t = read(saved(kind, x=X, y=Y, z=z, T=T[..., None] + z), "x y z T")
    assert len(t) == 24 and t == pytest.approx(x + 10 * y + z)
    with pytest.raises(InputError, match="which coordinate runs along which"):
        read(saved(kind, x=X, y=Y[:3], T=T[:3]), "x y T")


def test_a_square_grid_is_read_by_its_named_dimensions():
    file = netcdf_file(buffer := io.BytesIO(), "w")
    for name, values in (("x", X), ("y", Y[:3])):
        file.createDimension(name, 3)
        file.createVariable(name, "d", (name,))[:] = values
    file.createVariable("T", "d", ("y", "x"))[:] = T[:3]
    file.flush()
    x, y, t = read(buffer.getvalue(), "x y T")
    assert len(t) == 9 and t == pytest.approx(x + 10 * y)


def test_pickled_objects_are_not_loaded():
    with pytest.raises(InputError, match="not a plain array"):
        read(saved("npz", T=np.array([{}])), "T")
