"""The points or cells of a VTK mesh, with the column names of ParaView's CSV export.

VTK's own library reads them: meshio is far smaller, but reads no slice (`.vtp`, `POLYDATA`) and
none of the XML formats for structured grids.
"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vvlib._base.errors import InputError
from vvlib.reading.tables.arrays.variables import Array, Variable, held
from vvlib.reading.tables.layout import Expected

OPENING = re.compile(rb"(\xef\xbb\xbf)?(# vtk DataFile|\s*(<[?!][^>]*>\s*)*<VTKFile\b[^>]*>)")
_KIND = re.compile(
    rb"""\stype=["'](UnstructuredGrid|PolyData|ImageData|RectilinearGrid|StructuredGrid)["']"""
)
#: VTK fills up a legacy file's last array without a word, so a whole file is one read up to this.
_LAST = "vvlib_end"
_ELSEWHERE = (
    "is not held at the {}, as the other columns are. In ParaView, apply Cell Data to Point Data, "
    "and save that"
)


def variables(raw: bytes, label: str, expected: Expected, *, both: bool) -> list[Variable]:
    """Those at the points or at the cells, whichever the program names more of, or `both`."""
    mesh = _read(raw.removeprefix(b"\xef\xbb\xbf"), label)
    from vtkmodules.vtkFiltersCore import vtkCellCenters

    places = {"points": mesh}
    if mesh.GetCellData().GetNumberOfArrays():
        places["cells"] = vtkCellCenters(convert_ghost_cells_to_ghost_points=False)(mesh)
    groups = {place: list(_columns(place, points)) for place, points in places.items()}
    constants = [
        held((name,), values)
        for name, values in _arrays(mesh.GetFieldData()).items()
        if values.size == 1
    ]
    if both:
        return [variable for group in groups.values() for variable in group]

    def named(place: str) -> int:
        return sum(not expected.columns or expected.names(v.path[-1]) for v in groups[place])

    place = max(groups, key=named)
    chosen = {v.path[-1]: v for v in (*constants, *groups.pop(place))}
    others = (v for group in groups.values() for v in group if v.path[-1] not in chosen)
    return [*chosen.values(), *(Variable(v.path, fault=_ELSEWHERE.format(place)) for v in others)]


def _read(raw: bytes, label: str) -> Any:
    try:
        from vtkmodules import vtkCommonCore, vtkIOLegacy, vtkIOXML
    except ImportError:
        raise InputError(
            f"{label} is a VTK file, which needs vtk. "
            "Install it with `pip install vtk`, or install vvlib with its extra `vtk`."
        ) from None
    if legacy := raw.startswith(b"#"):
        raw += f"\nFIELD last 1\n{_LAST} 1 0 int\n\n".encode()
        reader = vtkIOLegacy.vtkDataSetReader()
        for kind in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()
    elif stated := _KIND.search(raw, 0, raw.index(b">", raw.index(b"<VTKFile"))):
        reader = getattr(vtkIOXML, f"vtkXML{stated[1].decode()}Reader")()
    else:
        raise InputError(
            f"{label} is not one mesh, but may list the files of several. Name those files, "
            "or apply Merge Blocks in ParaView and save the result as .vtu."
        )
    # VTK only prints its complaints, and goes on with whatever it has read.
    complaints = vtkCommonCore.vtkStringOutputWindow()
    vtkCommonCore.vtkOutputWindow.SetInstance(complaints)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "mesh")).write_bytes(raw)
        reader.SetFileName(str(path))
        reader.Update()
    mesh = reader.GetOutput()
    whole = not complaints.GetOutput() and mesh is not None and mesh.GetNumberOfPoints()
    if whole and legacy:
        parts = mesh.GetPointData(), mesh.GetCellData(), mesh.GetFieldData()
        whole = any(part.HasArray(_LAST) for part in parts)
        for part in parts:
            part.RemoveArray(_LAST)
    if not whole:
        raise InputError(f"{label} is a damaged, incomplete or empty VTK file. Export it again.")
    return mesh


def _arrays(data: Any) -> dict[str, Array]:
    """The numeric arrays, by name."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(i) for i in range(data.GetNumberOfArrays()))
    return {a.GetName(): vtk_to_numpy(a) for a in arrays if a is not None and a.GetName()}


def _columns(place: str, mesh: Any) -> Iterator[Variable]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = _arrays(mesh.GetPointData())
    # A probe writes zeros where it found no mesh, and a blanked point keeps a meaningless value.
    hidden = arrays.pop("vtkGhostType", 0) & (2 if place == "points" else 32)
    blank = (arrays.pop("vtkValidPointMask", 1) == 0) | (hidden != 0)
    if np.any(blank):
        arrays = {name: np.where(blank, np.nan, values.T).T for name, values in arrays.items()}
    for name, values in ({"Points": vtk_to_numpy(mesh.GetPoints().GetData())} | arrays).items():
        if values.ndim == 1:
            yield held((place, name), values)
        else:
            yield from (held((place, f"{name}:{j}"), part) for j, part in enumerate(values.T))
