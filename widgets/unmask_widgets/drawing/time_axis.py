"""Pictures run over positions, whatever the labels are, and show the user's own times."""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from unmask import presentation
from unmask.presentation import Observations
from unmask_widgets.drawing.sheet import PIXELS_A_LETTER, Sheet, unescaped

_FEWEST_SHOWN = 8
_MIDNIGHT = " 00:00"
_LONGEST_LABEL = 170  # pixels


@dataclass(frozen=True)
class Window:
    """The positions in view, both ends included."""

    first: int
    last: int

    @classmethod
    def whole(cls, n: int) -> "Window":
        return cls(0, n - 1)

    @classmethod
    def between(cls, low: float, high: float, n: int) -> "Window":
        """Return this stretch, moved or widened as it must be to lie in the series and show something."""
        span = min(max(round(high - low), _FEWEST_SHOWN), n - 1)
        first = min(max(round((low + high - span) / 2), 0), n - 1 - span)
        return cls(first, first + span)

    @property
    def span(self) -> int:
        return self.last - self.first

    def holds(self, positions: int | np.ndarray) -> np.ndarray:
        return np.logical_and(self.first <= positions, positions <= self.last)

    def line(self, values: np.ndarray, sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
        """Return the few points that draw the same line as all those in view: no spike is lost."""
        kept = self.first + presentation.decimate(values[self.first : self.last + 1], sheet.inner_width)
        return kept, values[kept]


def nearest_position(x: float, series: Observations) -> int:
    return min(max(round(x), 0), series.n - 1)


def lay_times(sheet: Sheet, rows: Sequence[Axes], series: Observations, window: Window) -> None:
    letters = max(len(series.label(at)) for at in (window.first, window.last))
    count = int(np.clip(sheet.inner_width // (min(PIXELS_A_LETTER * letters, _LONGEST_LABEL) + 36), 2, 11))
    positions, labels = _ticks(series, window, count)
    margin = max(0.008 * window.span, 0.5)
    # A label that is centred near the right edge would run off the sheet.
    room = (window.last + margin - positions) / (window.span + 2 * margin) * sheet.inner_width + 12
    labels = [
        sheet.fitted(text, _LONGEST_LABEL) * bool(PIXELS_A_LETTER * len(text) / 2 < free)
        for text, free in zip(labels, room, strict=True)
    ]
    ticks = list(zip(positions.tolist(), map(unescaped, labels), strict=True))
    sheet.time = {
        "window": [window.first, window.last],
        "last": series.n - 1,
        "least": _FEWEST_SHOWN,
        "ticks": ticks,
    }
    for axes in rows:
        axes.set_xticks(positions, labels)
        axes.set_xlim(window.first - margin, window.last + margin)


def _ticks(series: Observations, window: Window, count: int) -> tuple[np.ndarray, list[str]]:
    index, whole = series.index, MaxNLocator(count, steps=[1, 2, 5, 10], integer=True)
    positions = np.array(whole.tick_values(window.first, window.last), int)
    if index.dtype.kind in "iuf":
        low, high = index[window.first], index[window.last]
        locator = whole if index.dtype.kind != "f" else MaxNLocator(count, steps=[1, 2, 5, 10])
        values = np.array(locator.tick_values(low, high))
        positions = index.searchsorted(
            values[(low <= values) & (values <= high)] - 1e-9 * (high - low) / len(index)
        )
    elif isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and window.span > count:
        # Dates beyond the calendar's reach keep their evenly spaced ticks.
        with contextlib.suppress(ValueError, OverflowError, TypeError):
            stamps = _round_dates(index, window, count)
            periods = isinstance(index, pd.PeriodIndex)
            positions = index.searchsorted(stamps.to_period(index.freq) if periods else stamps)
            if stamps.is_year_start.all() and stamps.is_normalized:
                return positions, [str(year) for year in stamps.year]
    positions = np.unique(positions[window.holds(positions)])
    labels = [series.label(position) for position in positions]
    midnights = all(label.endswith(_MIDNIGHT) for label in labels)
    return positions, [label.removesuffix(_MIDNIGHT) for label in labels] if midnights else labels


def _round_dates(index: pd.Index, window: Window, count: int) -> pd.DatetimeIndex:
    ends = index[[window.first, window.last]]
    ends = ends.to_timestamp() if isinstance(ends, pd.PeriodIndex) else ends
    locator = dates.AutoDateLocator(ends.tz, minticks=2, maxticks=max(count + 1, 5))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "AutoDateLocator was unable")
        numbers = locator.tick_values(*ends.floor("us").to_pydatetime())
    stamps = pd.DatetimeIndex(dates.num2date(numbers)).tz_convert(ends.tz).round("ms")
    stamps = stamps[(ends[0] <= stamps) & (stamps <= ends[1])]
    if len(stamps) < 2:
        raise ValueError("too few round dates")
    return stamps[:: -(-len(stamps) // (count + 1))]
