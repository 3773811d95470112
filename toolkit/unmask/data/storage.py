"""A series as a Dataset that netCDF can hold.

"observed" has the dimensions (time, variable). The "time" coordinate holds numbers as they are, dates as
UTC, periods as their first moment and anything else as text; "variable" holds the names as text. The
attribute "series" is JSON with the rest: the true types, the zone, the grid and the user's container.
"""

import json
from collections.abc import Hashable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.data import tagged
from unmask.data.axis import TimeAxis
from unmask.data.containers import Container
from unmask.data.gridding import Gridding
from unmask.data.grids import Grid, Months, Steps, Timetable
from unmask.data.stamps import is_numeric
from unmask.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_GRIDS: dict[str, type[Grid]] = {"steps": Steps, "months": Months, "timetable": Timetable}


def to_dataset(
    values: Floats, names: tuple[Hashable, ...], axis: TimeAxis, container: Container
) -> "xr.Dataset":
    import xarray as xr

    times, index = _encode_index(axis.index)
    grid_kind = next((name for name, kind in _GRIDS.items() if isinstance(axis.grid, kind)), None)
    description = {
        "names": names,
        "index": index,
        "time_name": axis.index.name,
        "grid_kind": grid_kind,
        "grid": None if axis.grid is None else asdict(axis.grid),
        "row_runs": None if axis.rows is None else _runs(axis.rows),
        "notes": axis.notes,
        "container": container.kind,
        "details": container.details,
    }
    if axis.gridding is not None:
        description["gridding"] = vars(axis.gridding)
    if axis.calendar is not None:
        description["calendar"] = axis.calendar
    variables = [str(name) for name in names]
    if len(set(variables)) < len(variables):
        variables = [repr(name) for name in names]
    return xr.Dataset(
        {"observed": (("time", "variable"), values.copy())},
        {"time": times, "variable": netcdf_text(variables)},
        {"series": json.dumps({key: tagged.encode(item) for key, item in description.items()})},
    )


def from_dataset(dataset: "xr.Dataset") -> tuple[Floats, tuple[Hashable, ...], TimeAxis, Container]:
    try:
        saved = {key: tagged.decode(item) for key, item in json.loads(dataset.attrs["series"]).items()}
        values = np.array(dataset["observed"].transpose("time", "variable"), np.float64, order="C")
        index = _decode_index(dataset["time"].to_numpy(), saved["index"])
        index.name = saved["time_name"]
        grid = None if saved["grid"] is None else _GRIDS[saved["grid_kind"]](**saved["grid"])
        rows = None if saved["row_runs"] is None else _from_runs(saved["row_runs"], len(index))
        if values.shape != (len(index), len(saved["names"])):
            raise ValueError("the labels do not match the values")
        gridding = Gridding(**saved["gridding"]) if "gridding" in saved else None
        axis = TimeAxis(index, grid, rows, saved["notes"], gridding, saved.get("calendar"))
        return values, saved["names"], axis, Container(saved["container"], saved["details"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The saved series is damaged or incomplete ({type(error).__name__}: {error}). Use another copy."
        ) from error


def _encode_index(index: pd.Index) -> tuple[Any, dict[str, Any]]:
    if isinstance(index, pd.RangeIndex):
        return index.to_numpy(), {"kind": "range", "bounds": [index.start, index.stop, index.step]}
    if is_numeric(index):
        return index.to_numpy(), {"kind": "numbers"}
    if isinstance(index, pd.PeriodIndex):
        described = {"kind": "periods", "freq": index.freqstr, "runs": _runs(index.array.view("i8"))}
        return index.start_time.to_numpy() if _fits_nanoseconds(index) else netcdf_text(index), described
    if isinstance(index, pd.TimedeltaIndex):
        return index.array.view("i8"), {"kind": "durations", "unit": index.unit, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        zone = tagged.zone_name(index.tz)
        described = {"kind": "dates", "unit": index.unit, "zone": zone, "freq": index.freqstr}
        times = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        return times if _fits_nanoseconds(index) else netcdf_text(times), described
    return netcdf_text(index), {"kind": "labels", "labels": index.tolist()}


def _decode_index(times: Any, saved: dict[str, Any]) -> pd.Index:
    match saved["kind"]:
        case "range":
            return pd.RangeIndex(*saved["bounds"])
        case "numbers":
            return pd.Index(times, copy=True)
        case "periods":
            return pd.PeriodIndex.from_ordinals(_from_runs(saved["runs"], len(times)), freq=saved["freq"])
        case "durations":
            return pd.TimedeltaIndex(times.astype(f"m8[{saved['unit']}]"), freq=saved.get("freq"))
        case "dates":
            index = pd.DatetimeIndex(times.astype(f"M8[{saved['unit']}]"))
            if saved["zone"] is not None:
                index = index.tz_localize("UTC").tz_convert(tagged.named_zone(saved["zone"]))
            try:
                return pd.DatetimeIndex(index, freq=saved["freq"])
            except ValueError:  # A custom calendar's name does not carry its holidays.
                return index
    return pd.Index(saved["labels"], tupleize_cols=False)


def _fits_nanoseconds(index: pd.Index) -> bool:
    """xarray reads dates back as nanoseconds, so those outside that range are stored as text."""
    return index[0].year > 1677 and index[-1].year < 2262


def netcdf_text(labels: Any) -> Any:
    """netCDF holds neither a null nor half a surrogate pair."""
    printable = (str(label).replace("\0", "\\0").encode(errors="replace").decode() for label in labels)
    return np.fromiter(printable, object, len(labels))


def _runs(numbers: Ints) -> list[list[int]]:
    """Whole numbers as [first, step, count] for each evenly spaced stretch."""
    steps = np.diff(numbers)
    step = int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1
    starts = np.concatenate([[0], np.flatnonzero(steps != step) + 1])
    counts = np.diff(starts, append=len(numbers))
    return np.column_stack([numbers[starts], np.full(len(starts), step), counts]).tolist()


def _from_runs(runs: list[list[int]], most: int) -> Ints:
    if sum(abs(count) for _, _, count in runs) > most:
        raise ValueError("there are more rows than times")
    return np.concatenate([first + step * np.arange(count) for first, step, count in runs])
