"""The labelled answer of `mdb`, which linear and simulated models share."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from unmask._typing import Floats
from unmask.data.series import LabelledSeries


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
