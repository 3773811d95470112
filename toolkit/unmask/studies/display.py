"""A study as a table or a figure."""

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from unmask._checks import as_list, flag, one_of
from unmask.errors import InputError
from unmask.studies.grid import GRID

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELL = GRID[:-1]


def table(
    study: xr.Dataset, outcome: str = "exact", *, mean_over: str | Iterable[str] = (), errors: bool = True
) -> pd.DataFrame:
    """Return the share of one outcome, with a row for each cell and a column for each engine.

    Parameters
    ----------
    study : Dataset
        From `run_study`, or a selection from it.
    outcome : str
        "exact", "partial", "wrong", "none", "all_found", "some_found" or "none_found".
    mean_over : "process", "pattern" or "n", or several of them
    errors : bool
        If true, entries are text with their standard error. If false, they are numbers.

    Examples
    --------
    >>> import unmask
    >>> spike = {"spike": [unmask.Outlier(50, "AO", size=9.0)]}
    >>> study = unmask.studies.run_study(unmask.Process(ar=[0.6]), spike, replications=10, model="true")
    >>> table(study, "all_found").loc[(1, "spike", 200), "auto"]
    '1.00 ± 0.00'
    """
    share, error = _shares(study, outcome, mean_over)
    if not flag("errors", errors):
        return share
    return share.map("{:.2f}".format) + " ± " + error.map("{:.2f}".format)


def plot(study: xr.Dataset, outcome: str = "exact", *, mean_over: str | Iterable[str] = ()) -> "Figure":
    """Draw the rows of `table`: a marker for each engine, with a bar of two standard errors each way.

    Examples
    --------
    >>> import unmask
    >>> study = unmask.studies.run_study(unmask.Process(ar=[0.6]), [], replications=10, model="true")
    >>> plot(study, "wrong").axes[0].get_xlabel()
    'Share of series: wrong'
    """
    from unmask.reports.style import PALETTE, new_figure, plain

    share, error = _shares(study, outcome, mean_over)
    rows, count = np.arange(len(share)), share.shape[1]
    figure, grid = new_figure(size=(8.0, min(1.5 + len(rows) * (0.2 + 0.09 * count), 40.0)))
    axes = grid[0, 0]
    styles = zip(share.columns, cycle(PALETTE), cycle("osD^vPX"))
    for rank, (engine, colour, marker) in enumerate(styles):
        heights = rows + 0.7 * ((rank + 0.5) / count - 0.5)
        look = {"fmt": marker, "color": colour, "markersize": 5, "elinewidth": 1}
        axes.errorbar(share[engine], heights, xerr=2 * error[engine], label=plain(engine), **look)
    axes.set_yticks(rows, [plain(label) for label in _row_labels(share.index)])
    axes.set_yticks(rows[1:] - 0.5, minor=True)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor", alpha=0.5, linewidth=0.6)
    axes.tick_params(axis="y", which="both", length=0)
    axes.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel(f"Share of series: {outcome.replace('_', ' ')}")
    figure.legend(loc="outside upper center", ncols=min(count, 5), frameon=False)
    return figure


def _shares(study: Any, outcome: str, mean_over: str | Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not isinstance(study, xr.Dataset) or {"share", "std_error", "outcome", *GRID} - set(study.variables):
        raise InputError("study must be the Dataset that unmask.studies.run_study returns.")
    selected_away = [name for name in (*GRID, "outcome") if name not in study.dims]
    whole = study[["share", "std_error"]].expand_dims(selected_away)
    chosen = whole.sel(outcome=one_of("outcome", outcome, whole["outcome"].values.tolist()), drop=True)
    dims = [one_of("dimension", name, _CELL) for name in dict.fromkeys(as_list(mean_over))]
    # Cells hold independent series, so their variances add.
    cells = np.prod([chosen.sizes[name] for name in dims])
    return _frame(chosen["share"].mean(dims)), _frame((chosen["std_error"] ** 2).sum(dims) ** 0.5 / cells)


def _frame(values: xr.DataArray) -> pd.DataFrame:
    dims = [name for name in _CELL if name in values.dims]
    rows = pd.MultiIndex.from_product([values[name].values for name in dims], names=dims) if dims else None
    cells = values.transpose(*dims, "engine").values.reshape(-1, values.sizes["engine"])
    index = pd.Index(["mean"]) if rows is None else rows if len(dims) > 1 else rows.get_level_values(0)
    return pd.DataFrame(cells, index, pd.Index(values["engine"].values, name="engine"))


def _row_labels(index: pd.Index) -> list[str]:
    """Name each row by what varies between rows."""
    cells = index.to_frame(index=False)
    varying = [name for name in cells if cells[name].nunique() > 1] or list(cells)
    forms = {"process": "process {}", "n": "n = {}"}
    return [
        ", ".join(forms.get(name, "{}").format(cells.at[row, name]) for name in varying)
        for row in cells.index
    ]
