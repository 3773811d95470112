"""What could still be hiding in a result's series, in a sentence and a table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import xarray as xr

MOST_DRAWN = 6


def explanation(hidden: "xr.Dataset") -> str:
    units = "as differences of logarithms" if "units" in hidden.attrs else "in the data's units"
    text = (
        f"An outlier of these sizes, {units}, is detectable with power {hidden.power:g} in a search of the "
        "whole series. A smaller one may have been missed. The typical size is the median over time."
    )
    if "help" in hidden:
        text += " The help is the factor by which the size would grow without the other variables."
    if hidden.sizes["variable"] > MOST_DRAWN:
        text += f" The picture shows the first {MOST_DRAWN} variables."
    return text


def size_table(hidden: "xr.Dataset") -> pd.DataFrame:
    """Return a row for each variable and type."""
    rows = []
    for variable, name in enumerate(hidden.indexes["variable"]):
        for kind in hidden.indexes["type"]:
            own = hidden.isel(variable=variable).sel(type=kind)
            sizes, row = own["mdb"].values, {"variable": str(name)} if hidden.sizes["variable"] > 1 else {}
            row |= {
                "type": kind,
                "typical size": _number(_median(sizes)),
                "at the last time": _number(sizes[-1]),
            }
            if "percent" in own:
                row["typical percent"] = _number(_median(own["percent"].values), "%")
            if "help" in own:
                row["help"] = f"{own['help'].item():.2f}"
            rows.append(row)
    return pd.DataFrame(rows)


def _median(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def _number(value: float, unit: str = "") -> str:
    return "" if not np.isfinite(value) else (f"{value:,.0f}" if value >= 1000 else f"{value:.3g}") + unit
