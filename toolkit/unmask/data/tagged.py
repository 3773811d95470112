"""Labels and attributes as JSON. What JSON lacks becomes {"type": ..., "value": ...}; nothing is pickled."""

import datetime
import math
import zoneinfo
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import dateutil.tz
import numpy as np
import pandas as pd

_DATEUTIL = "dateutil/"


def encode(item: Any) -> Any:
    """An object of a type not listed here is kept as its text."""
    if isinstance(item, np.ndarray | np.generic):
        return _encode_numpy(item)
    if item is None or isinstance(item, bool | int | str):
        return item
    if isinstance(item, float):
        return item if math.isfinite(item) else _tag("float", repr(item))
    if isinstance(item, list):
        return [encode(part) for part in item]
    if isinstance(item, tuple):
        return _tag("tuple", encode(list(item)))
    if isinstance(item, Mapping):
        return _tag("dict", [[encode(key), encode(value)] for key, value in item.items()])
    if isinstance(item, datetime.datetime) and item is not pd.NaT:
        return _tag("timestamp", [item.isoformat(), zone_name(item.tzinfo)])
    if isinstance(item, pd.Period):
        return _tag("period", [item.ordinal, item.freqstr])
    if isinstance(item, pd.Interval):
        return _tag("interval", encode([item.left, item.right, item.closed]))
    if isinstance(item, pd.offsets.BaseOffset):
        return _encode_offset(item)
    if isinstance(item, bytes):
        return _tag("bytes", item.hex())
    for name, kind in (("date", datetime.date), ("time", datetime.time), ("decimal", Decimal)):
        if type(item) is kind:
            return _tag(name, str(item))
    if isinstance(item, datetime.timedelta):
        return _tag("timedelta", pd.Timedelta(item).isoformat())
    return str(item)


def decode(item: Any) -> Any:
    if isinstance(item, list):
        return [decode(part) for part in item]
    return _DECODERS[item["type"]](decode(item["value"])) if isinstance(item, dict) else item


def zone_name(zone: datetime.tzinfo | None) -> str | float | None:
    """A zone's name in the tz database, or else its offset in seconds; after "dateutil/" if it is theirs."""
    if zone is None:
        return None
    if path := getattr(zone, "_filename", None):  # Only dateutil's zones know their file.
        return f"{_DATEUTIL}{path.rpartition('zoneinfo/')[2]}"
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    offset = zone.utcoffset(datetime.datetime(2000, 1, 1))
    seconds = offset.total_seconds() if offset else 0
    return f"{_DATEUTIL}{seconds:+.0f}" if type(zone).__module__.startswith("dateutil") else seconds


def named_zone(name: str | float | None) -> Any:
    if not isinstance(name, str):
        return None if name is None else datetime.timezone(datetime.timedelta(seconds=name))
    plain = name.removeprefix(_DATEUTIL)
    if plain[:1] in "+-":
        return dateutil.tz.tzoffset(None, int(plain)) if int(plain) else dateutil.tz.UTC
    # zoneinfo refuses what is no zone's name. Given the name, pandas picks the library that the user had.
    return name.removesuffix(plain) + zoneinfo.ZoneInfo(plain).key


def _tag(name: str, value: Any) -> dict[str, Any]:
    return {"type": name, "value": value}


def _encode_numpy(item: Any) -> Any:
    array = np.asarray(item)
    if array.dtype.kind not in "biufUSMmO":
        return str(item)
    cells = (array.astype(np.int64) if array.dtype.kind in "Mm" else array).ravel().tolist()
    shape = None if isinstance(item, np.generic) else list(array.shape)
    return _tag("array", [array.dtype.str, shape, encode(cells)])


def _encode_offset(offset: pd.offsets.BaseOffset) -> Any:
    """By its arguments, because a name such as "C" leaves out the holidays."""
    arguments = {key: item for key, item in offset.kwds.items() if key != "calendar"}
    if calendar := getattr(offset, "calendar", None):
        arguments |= {"weekmask": calendar.weekmask.tolist(), "holidays": calendar.holidays}
    name = next(kind.__name__ for kind in type(offset).__mro__ if kind.__name__ in pd.offsets.__all__)
    return _tag("offset", encode([name, offset.n, offset.normalize, arguments]))


def _decode_offset(name: str, n: int, normalize: bool, arguments: dict[str, Any]) -> pd.offsets.BaseOffset:
    if name not in pd.offsets.__all__:
        raise ValueError(f"{name} is not one of pandas' offsets")
    if "holidays" in arguments:
        arguments["holidays"] = list(arguments["holidays"])
    return getattr(pd.offsets, name)(n, normalize, **arguments)


def _decode_numpy(dtype: str, shape: list[int] | None, cells: list[Any]) -> Any:
    array = np.fromiter(cells, dtype, len(cells))
    return array[0] if shape is None else array.reshape(shape)


def _decode_timestamp(text: str, zone: str | float | None) -> pd.Timestamp:
    return pd.Timestamp(text) if zone is None else pd.Timestamp(text).tz_convert(named_zone(zone))


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "array": lambda value: _decode_numpy(*value),
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "decimal": Decimal,
    "dict": dict,
    "float": float,
    "interval": lambda value: pd.Interval(*value),
    "offset": lambda value: _decode_offset(*value),
    "period": lambda value: pd.Period(ordinal=value[0], freq=value[1]),
    "time": datetime.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "timestamp": lambda value: _decode_timestamp(*value),
    "tuple": tuple,
}
