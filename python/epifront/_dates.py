"""A time axis with the attributes `start_date`, `start` and `units` has dates."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

SECONDS_IN = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 7 * 86_400,
    "month": 365.25 / 12 * 86_400,
    "year": 365.25 * 86_400,
}


def has_dates(axis: xr.DataArray) -> bool:
    return "start_date" in axis.attrs and axis.attrs.get("units") in SECONDS_IN


def dates_of(times: ArrayLike, axis: xr.DataArray) -> NDArray[np.datetime64]:
    seconds = (np.asarray(times) - axis.attrs["start"]) * SECONDS_IN[axis.attrs["units"]]
    start = np.datetime64(axis.attrs["start_date"], "s")
    return np.asarray(start + np.round(seconds).astype("timedelta64[s]"))


def with_dates(group: xr.Dataset) -> xr.Dataset:
    if "time" not in group.variables or not has_dates(group["time"]):
        return group
    time = group["time"]
    name = "calendar date" if "date" in group.variables else "date"
    return group.assign_coords({name: (time.dims, dates_of(time, time))})
