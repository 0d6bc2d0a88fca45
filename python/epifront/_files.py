"""Opens result files. It needs no compiled code, so that figures can be drawn anywhere."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from epifront._cases import FilePath
from epifront._dates import with_dates
from epifront._errors import EpifrontWarning, InputError

FORMAT = 1


def open(path: FilePath) -> xr.DataTree:
    """Opens the file of a run, a fit, a sweep or an analysis. Values are read when they are used.

    Close the result, or use it in a `with` block, to release the file.
    """
    path = Path(path)
    _check(path)
    opened = xr.open_groups(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    groups = {name: with_dates(_with_text(group)) for name, group in opened.items()}
    root = groups["/"]
    if root.attrs["kind"] != "sweep":
        # The groups of a tree share the root's axes, but snapshots have times of their own.
        groups = {"/fields": root.set_coords("weight").drop_attrs(deep=False)} | groups
        groups["/"] = xr.Dataset(attrs=root.attrs)
    result = xr.DataTree.from_dict(groups)

    def close() -> None:
        for group in opened.values():
            group.close()

    result.set_close(close)
    if (status := root.attrs["status"]) != "complete":
        warnings.warn(f"{path}: the result is {status}", EpifrontWarning, stacklevel=2)
    return result


def _check(path: Path) -> None:
    import h5py

    if not path.exists():
        partial = Path(f"{path}.partial")
        hint = f"; an unfinished run has left {partial}" if partial.exists() else ""
        raise InputError(f"{path}: no such file{hint}")
    try:
        with h5py.File(path) as file:
            version, kind = file.attrs.get("epifront_format"), file.attrs.get("kind")
    except OSError as error:
        problem = error if h5py.is_hdf5(path) else "not an epifront result: this is no HDF5 file"
        raise InputError(f"{path}: {problem}") from None
    if version is None:
        raise InputError(
            f"{path}: not an epifront result: this HDF5 file comes from another program"
        )
    if version > FORMAT:
        raise InputError(f"{path}: the file has format {version}; open it with a newer epifront")
    if kind == b"checkpoint":
        raise InputError(f"{path}: this is a checkpoint; the output so far is in the .partial file")


def _with_text(group: xr.Dataset) -> xr.Dataset:
    """Labels are stored as bytes."""
    texts = {
        name: variable.copy(data=np.char.decode(variable.to_numpy(), "utf-8"))
        for name, variable in group.variables.items()
        if variable.dtype.kind == "S"
    }
    return group.assign(texts)
