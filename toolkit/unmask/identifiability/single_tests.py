"""Masking and swamping: what a pattern does to tests of one time at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from unmask._typing import Bools, Floats, Ints
from unmask._wording import listing
from unmask.data.series import LabelledSeries


@dataclass(frozen=True, eq=False)
class SingleTests:
    """The noncentralities of those tests, and their thresholds.

    Attributes
    ----------
    series : LabelledSeries
        For its labels alone.
    positions : array (outliers,)
    alone, within, own_thresholds : array (outliers,)
        The noncentrality of each outlier's own test, were it the only one and inside the pattern, and what
        that test must exceed.
    over_time, thresholds : array (n,)
        The same of a test of each single time.
    level : float or None
        Of the tests, or None if they take the threshold of the search.
    reported_factor : callable
        From factors on the model's sizes to factors on the user's, where the two differ.
    """

    series: LabelledSeries
    positions: Ints
    alone: Floats
    within: Floats
    own_thresholds: Floats
    over_time: Floats
    thresholds: Floats
    level: float | None
    reported_factor: Callable[[Floats], Floats] = np.asarray

    @property
    def masked(self) -> Ints:
        return self.positions[self._is_masked]

    @property
    def swamped(self) -> Ints:
        return np.flatnonzero(self._swamped_from < 1)

    def times(self, positions: Ints) -> list:
        return self.series.index[np.unique(positions)].tolist()

    @property
    def _is_masked(self) -> Bools:
        return (self.alone > self.own_thresholds) & (self.within < self.own_thresholds)

    @cached_property
    def _swamped_from(self) -> Floats:
        scales = self._scale_to(self.thresholds, self.over_time)
        scales[self.positions] = np.inf
        return scales

    def _scale_to(self, thresholds: Floats, noncentralities: Floats) -> Floats:
        """Return the factor on the pattern's sizes at which each noncentrality meets its threshold."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.reported_factor(np.sqrt(thresholds / np.abs(noncentralities)))

    def to_frame(self, types: list[str]) -> pd.DataFrame:
        maskable = np.where(self.within < self.alone * (1 - 1e-9), 1.0, np.nan)
        return pd.DataFrame(
            {
                "time": self.series.index[self.positions],
                "position": self.positions,
                "type": types,
                "alone": self.alone,
                "in_pattern": self.within,
                "threshold": self.own_thresholds,
                "masked": self._is_masked,
                "masked_from": maskable * self._scale_to(self.own_thresholds, self.alone),
                "masked_until": maskable * self._scale_to(self.own_thresholds, self.within),
            }
        )

    def to_xarray(self) -> xr.Dataset:
        noncentrality, thresholds = self.over_time.copy(), self.thresholds.copy()
        noncentrality[self.positions], thresholds[self.positions] = self.within, self.own_thresholds
        columns = {
            "noncentrality": noncentrality,
            "threshold": thresholds,
            "masked": np.isin(np.arange(self.series.n), self.masked),
            "swamped": self._swamped_from < 1,
            "swamped_from": self._swamped_from.copy(),
        }
        times = {"time": self.series.index.rename("time")}
        return xr.Dataset({name: ("time", values) for name, values in columns.items()}, times)

    @property
    def text(self) -> str:
        """What would go wrong, in one sentence, if anything would."""
        troubles, swamped = [], self.swamped
        if len(self.masked):
            troubles.append(f"will tend to miss {listing(self.masked, self.series.label)}")
        if len(swamped):
            verb = "are" if len(swamped) > 1 else "is"
            troubles.append(f"will tend to flag {listing(swamped, self.series.label)}, which {verb} clean")
        level = "the series threshold" if self.level is None else f"level {self.level:g}"
        return f"Testing one time at a time at {level} {', and '.join(troubles)}." * bool(troubles)
