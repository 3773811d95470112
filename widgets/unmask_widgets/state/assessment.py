"""A verdict on a pattern with all that is drawn of it."""

from dataclasses import dataclass
from decimal import ROUND_UP, Context
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import unmask
from unmask.identifiability import Ellipsoid, Verdict, detectable_ellipsoid, impact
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
    """The `position` and the `type` of each outlier."""
    profile: xr.Dataset
    curve: pd.DataFrame
    selected: unmask.Outlier
    bound: LeastSize
    needed: float | None
    impact: xr.Dataset | None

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
        members = [(subject.series.position(each.time), each.type) for each in pattern]
        tables = pd.DataFrame(members, columns=["position", "type"]), verdict.profile, verdict.power_curve()
        needed = moved = None
        if subject.linear:
            needed = verdict.scale_for("alarm")
            shared = {name: value for name, value in keywords.items() if name != "scope"}
            is_same = previous and (previous.subject, previous.keywords, previous.wanted_power) == (
                subject,
                keywords,
                power,
            )
            moved = previous.impact if previous and is_same else impact(subject.source, power=power, **shared)
        return cls(subject, keywords, scale, power, verdict, *tables, selected, bound, needed, moved)

    def simulate(self) -> tuple[pd.DataFrame, dict[str, float]]:
        """Return each outlier's figures, and the chances of the date and the shape under a linear model."""
        chances = self.verdict.chances.drop("alarm").to_dict() if self.subject.linear else {}
        return self.verdict.outliers.sort_values("position"), chances

    def least_size(self) -> tuple[str, str] | None:
        """Say what an alarm takes: the size of a lone outlier in one variable, or else the factor on all."""
        subject, shape, title = self.subject, self.bound.shape, f"Needed for power {self.wanted_power:g}"
        if self.needed is not None and (subject.series.width > 1 or len(self.verdict.pattern) > 1):
            return title, f"sizes × {_rounded_up(self.needed):g}" if np.isfinite(self.needed) else "none"
        if len(self.verdict.pattern) > 1:
            return None
        position, size = subject.series.position(self.selected.time), float(np.ravel(self.selected.size)[0])
        if isinstance(shape, np.ndarray):
            size = shape[position]
        else:
            size = size * self.needed if size and self.needed is not None else shape.by_variable.iloc[0]
        if not np.isfinite(size):
            return title, "none"
        percent = subject.to_percent(position, size)
        return title, f"{_rounded_up(size):g}" if percent is None else f"{_rounded_up(percent):g}%"


def _rounded_up(size: float) -> float:
    """To three digits. Typed in, the figure must reach the power that it is given for."""
    return float(Context(prec=3, rounding=ROUND_UP).create_decimal(repr(float(size))))
