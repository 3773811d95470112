"""A verdict on a pattern with all that is drawn of it."""

from dataclasses import dataclass
from decimal import ROUND_UP, Context
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import unmask
from unmask.identifiability import Ellipsoid, Verdict, detectable_ellipsoid
from unmask_widgets.state.subject import Subject


@dataclass(frozen=True, eq=False)
class LeastSize:
    """A linear model's `shape` is an ellipsoid. Any other's is the least size at each time."""

    question: tuple
    shape: Ellipsoid | np.ndarray

    @classmethod
    def of(
        cls,
        subject: Subject,
        outlier: unmask.Outlier,
        power: float,
        keywords: dict[str, Any],
        previous: "LeastSize | None",
    ) -> "LeastSize":
        """It does not depend on the outlier's size, so a slider's step finds the previous one ready."""
        where = outlier.time if subject.linear else 1 if np.ravel(outlier.size)[0] >= 0 else -1
        question = (subject, outlier.type, where, power, keywords)
        if previous is not None and previous.question == question:
            return previous
        if subject.linear:
            return cls(question, detectable_ellipsoid(subject.source, outlier, power=power, **keywords))
        types = list(dict.fromkeys([*subject.process.default_types, outlier.type]))
        sizes = unmask.mdb(subject.source, power=power, types=types, direction=where, **keywords)
        return cls(question, where * sizes["along"].sel(type=outlier.type).values)


@dataclass(frozen=True, eq=False)
class Assessment:
    subject: Subject
    keywords: dict[str, Any]
    scale: float
    wanted_power: float
    verdict: Verdict
    members: pd.DataFrame
    profile: xr.Dataset
    curve: pd.DataFrame
    selected: unmask.Outlier
    bound: LeastSize

    @classmethod
    def of(
        cls,
        subject: Subject,
        pattern: list[unmask.Outlier],
        selected: unmask.Outlier,
        keywords: dict[str, Any],
        scale: float,
        power: float,
        previous: "Assessment | None",
    ) -> "Assessment":
        verdict = unmask.detectability(subject.source, pattern, power=power, **keywords)
        bound = LeastSize.of(subject, selected, power, keywords, previous.bound if previous else None)
        tables = verdict.outliers.sort_values("position"), verdict.profile, verdict.power_curve()
        return cls(subject, keywords, scale, power, verdict, *tables, selected, bound)

    def least_size(self) -> str:
        """Write the size that the selected outlier of a single series needs, were it alone."""
        subject, shape = self.subject, self.bound.shape
        if subject.series.width > 1:
            return ""
        position = subject.series.position(self.selected.time)
        size = abs(shape[position] if isinstance(shape, np.ndarray) else shape.by_variable.iloc[0])
        if not np.isfinite(size):
            return "none"
        percent = subject.to_percent(position, size)
        return f"{_rounded_up(size):g}" if percent is None else f"{_rounded_up(percent):g}%"


def _rounded_up(size: float) -> float:
    """To three digits. Typed in, the figure must reach the power that it is given for."""
    return float(Context(prec=3, rounding=ROUND_UP).create_decimal(repr(float(size))))
