"""What an unseen outlier would do, in a sentence and a table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from unmask._typing import Floats
from unmask.data.series import LabelledSeries

if TYPE_CHECKING:
    import xarray as xr

TITLES = {
    "forecast": "the next forecast",
    "forecast_error": "the next forecast's error",
    "level": "the latest level",
    "growth": "the latest growth",
}


def measures(impact: "xr.Dataset") -> list[str]:
    return [*TITLES, *impact["coefficient"].values.tolist()]


def strongest(impact: "xr.Dataset", measure: str) -> Floats:
    """Return (times, types), for the variable whose outlier does the most."""
    own = impact[measure] if measure in TITLES else impact["coefficients"].sel(coefficient=measure)
    values = own.values.reshape(*own.shape[:2], -1)
    return np.take_along_axis(values, np.nan_to_num(np.abs(values)).argmax(axis=2)[..., None], 2)[..., 0]


def explanation(impact: "xr.Dataset") -> str:
    return (
        f"This is what an outlier of the size that is detectable with power {impact.power:g} would do if it "
        "went unseen, in standard errors, at the time where it would do the most. Those of the forecast, the "
        "level and the growth are the one-step forecast's. A blind spot matters where the figure is above 1."
    )


def worst_cases(impact: "xr.Dataset", series: LabelledSeries) -> pd.DataFrame:
    """Return a row for each estimate and a column for each type."""
    rows = []
    for measure in measures(impact):
        moved = np.nan_to_num(np.abs(strongest(impact, measure))).round(6)
        latest = len(moved) - 1 - moved[::-1].argmax(axis=0)
        cells = [f"{moved[time, at]:.1f} at {series.label(time)}" for at, time in enumerate(latest.tolist())]
        rows.append([TITLES.get(measure, measure), *cells])
    return pd.DataFrame(rows, columns=["change in", *impact["type"].values.tolist()])
