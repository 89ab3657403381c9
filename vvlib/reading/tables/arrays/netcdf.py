"""The variables of a classic NetCDF file. NetCDF-4 is HDF5."""

from __future__ import annotations

import io
from collections.abc import Iterator

from vvlib._base.errors import InputError
from vvlib.reading.tables.arrays.conventions import ATTRIBUTES, described
from vvlib.reading.tables.arrays.variables import Variable, decoded

# What the format puts where nothing was written, unless a variable states its own.
_FILL = {"h": -32767, "i": -2147483647, "f": 9.969209968386869e36, "d": 9.969209968386869e36}


def variables(raw: bytes, label: str) -> Iterator[Variable]:
    from scipy.io import netcdf_file

    if raw.startswith(b"CDF\5"):
        raise InputError(f"{label} is in NetCDF's CDF-5 form. Convert it with `nccopy -k nc4`.")
    with netcdf_file(io.BytesIO(raw), mmap=False) as file:
        for name, variable in file.variables.items():
            values, dimensions = variable.data, variable.dimensions
            attributes = {k: getattr(variable, k) for k in ATTRIBUTES if hasattr(variable, k)}
            if variable.typecode() in _FILL:
                attributes.setdefault("_FillValue", _FILL[variable.typecode()])
            if values.dtype.kind == "S" and values.ndim:
                values, dimensions = values.copy().view(f"S{values.shape[-1]}"), dimensions[:-1]
                values = values[..., 0]
            path = (decoded(name.encode("latin-1")),)
            yield described(path, values.shape, values.copy, dimensions, attributes)
