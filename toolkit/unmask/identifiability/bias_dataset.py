"""The labelled answer of `mdb`, which linear and simulated models share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from unmask._checks import finite_array
from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError


def bias_dataset(
    series: LabelledSeries, types: Sequence[str], sizes: Floats, thresholds: Floats, required: Floats,
    attributes: dict[str, Any], along: Floats | None = None,
) -> xr.Dataset:  # fmt: skip
    """Label the arrays of `mdb`: `sizes` is (n, types, width), and the others (n, types)."""
    title = f"detectable size ({attributes['scope']} scope)"
    variables: dict[str, tuple] = {
        "mdb": (("time", "type", "variable"), sizes, {"long_name": title, **attributes}),
        "threshold": (("time", "type"), thresholds),
        "noncentrality": (("time", "type"), required),
    }
    if along is not None:
        variables["along"] = (("time", "type"), along, {"long_name": title, **attributes})
    names = pd.Index(series.names, name="variable", tupleize_cols=False)
    return xr.Dataset(
        variables, {"time": series.index.rename("time"), "type": list(types), "variable": names}, attributes
    )


def as_direction(name: str, direction: Any, length: int) -> Floats:
    vector = np.ravel(finite_array(name, direction))
    if len(vector) != length:
        raise InputError(f"{name} needs {length} number(s), one a variable, but has {len(vector)}.")
    if not vector.any():
        raise InputError(f"{name} is all zeros, so it points nowhere. Give it a nonzero entry.")
    return vector
