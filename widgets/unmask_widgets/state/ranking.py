"""A survey's outliers on one time axis, and its series in order."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.stretch import Stretch
from unmask_widgets.state.survey import Survey
from unmask_widgets.state.traced import Traced


@dataclass(frozen=True, eq=False)
class Ranking:
    axis: Observations
    """The times that the series share or, if they share none, positions."""
    flags: pd.DataFrame
    """The outliers that count, weakest first: those of `Survey.flags`, with `x` on the axis and `row`."""
    numbers: np.ndarray
    """The series that are listed, in order."""

    @classmethod
    def of(cls, survey: Survey, by: str, descending: bool, name: str, times: Stretch) -> "Ranking":
        """List the series that have `name` in theirs and, if `times` are given, an outlier among those."""
        axis, flags = _on_one_axis(survey, survey.flags())
        listed = np.ones(len(survey), bool)
        if name:
            listed = np.array([name.casefold() in each.casefold() for each in survey.collection.names])
        if times:
            inside = times.cut(Traced(pd.Series(np.arange(axis.n), axis.index))).value
            flags = flags[flags["x"].between(inside.min(), inside.max())]
            listed &= np.isin(np.arange(len(survey)), flags["number"])
        flags = flags[listed[flags["number"].to_numpy(int)]].sort_values("statistic", kind="stable")
        owners = flags["number"].to_numpy(int)
        x = flags["x"].to_numpy(int)
        severity = np.bincount(owners, flags["statistic"].to_numpy(float), len(survey))
        latest, strongest = np.full((2, len(survey)), -1)
        np.maximum.at(latest, owners, x)
        strongest[owners] = x  # The last of each series stays.
        measures: dict[str, Callable[[], np.ndarray]] = {
            "name": lambda: np.argsort(np.argsort([each.casefold() for each in survey.collection.names])),
            "count": lambda: np.bincount(owners, minlength=len(survey)),
            "severity": lambda: severity,
            "strongest": lambda: strongest,
            "latest": lambda: latest,
            "warnings": lambda: np.array(
                [len(getattr(survey.result(number), "warnings", ())) for number in range(len(survey))]
            ),
        }
        measure = measures[by]()
        order = np.lexsort((-severity, -measure if descending else measure, measure < 0))
        numbers, rows = order[listed[order]], np.zeros(len(survey), int)
        rows[numbers] = np.arange(len(numbers))
        return cls(axis, flags.assign(row=rows[owners]), numbers)


def _on_one_axis(survey: Survey, flags: pd.DataFrame) -> tuple[Observations, pd.DataFrame]:
    times = pd.Index(flags["time"])
    ends = [
        survey.observations(number)
        for number in dict.fromkeys([0, *flags["number"].iloc[:1], len(survey) - 1])
    ]
    indexes = [series.index for series in ends if series is not None]
    with contextlib.suppress(unmask.InputError, TypeError, ValueError, IndexError):
        index = indexes[0]
        for other in (*indexes[1:], times.unique()):
            index = index if other.isin(index).all() else index.union(other, sort=True)
        axis = Observations(pd.Series(0.0, index))
        return axis, flags.assign(x=axis.index.get_indexer(times))
    length = max([2, *map(len, indexes), *(flags["position"].astype(int).nlargest(1) + 1)])
    return Observations(np.zeros(length)), flags.assign(x=flags["position"])
