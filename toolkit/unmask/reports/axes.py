"""Titles, legends, the stretch of time in view, and the labels of time."""

import contextlib
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator
from matplotlib.transforms import Bbox

from unmask._typing import Floats, Ints
from unmask.data.stamps import time_text
from unmask.reports.style import DPI, PIXELS_A_LETTER, decimate, new_figure, plain, shortened, theme_of

Label = Callable[[int], str]
"""Gives the text for the time at a position."""

_MIDNIGHT = " 00:00"
_LONGEST_LABEL, _LINE, _OVERHANG, _MARKER_RADIUS = 170, 17, 12, 4  # pixels
_ROUND = [1, 2, 5, 10]


@dataclass(frozen=True)
class Window:
    """The positions in view, both ends included. They are drawn at `x`, if that is given."""

    first: int
    last: int
    pixels: int = field(default=2000, compare=False)
    x: Any = field(default=None, compare=False)

    @classmethod
    def whole(cls, n: int, x: Any = None) -> "Window":
        return cls(0, n - 1, x=x)

    @property
    def span(self) -> int:
        return self.last - self.first

    def holds(self, positions: Any) -> Any:
        return np.logical_and(self.first <= positions, positions <= self.last)

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[self.holds(table["position"].to_numpy())]

    def at(self, positions: Any) -> Any:
        return positions if self.x is None else self.x[positions]

    def thinned(self, values: Floats) -> Ints:
        """Return the few positions that draw the same line as all those in view: no spike is lost."""
        return self.first + decimate(values[self.first : self.last + 1], self.pixels)


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.5, 3.4)) -> Axes:
    return new_figure(size=size)[1][0, 0] if ax is None else ax


def pixels_of(ax: Axes) -> Floats:
    """Return the width and the height of the axes, in the pixels of a page."""
    return np.array(ax.bbox.size) * DPI / ax.figure.dpi


def keys_of(panels: Iterable[Axes]) -> dict[str, Any]:
    """Return a handle for each label that these axes have, once."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in panels)
    return {label: handle for own in pairs for handle, label in own}


def finish(ax: Axes, title: str, xlabel: Any, ylabel: Any, columns: int = 1) -> Figure:
    """Name the plot and set its key above the marks, unless the figure `sets_keys` in a place of its own."""
    ink, keys = theme_of(ax).ink, keys_of([ax])
    ax.set_title(plain(title), loc="left", fontsize=10, color=ink)
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    if keys and not getattr(ax.figure, "sets_keys", False):
        (low, high), share = ax.get_ylim(), _LINE * (0.7 - -len(keys) // columns) / pixels_of(ax)[1]
        ax.set_ylim(low, low + (high - low) / (1 - min(share, 0.5)))
        look: dict[str, Any] = {"fontsize": 8, "labelcolor": ink, "frameon": False, "columnspacing": 1.2}
        ax.legend(keys.values(), keys, loc="upper center", ncols=columns, **look)
    return cast(Figure, ax.figure)


def label_points(ax: Axes, x: Any, y: Any, texts: Iterable[str]) -> None:
    """Write each text above its point, if it covers no point and no earlier text. Set the limits first."""
    if not len(x):
        return
    points = np.column_stack([ax.convert_xunits(np.asarray(x)), y])
    ax.autoscale_view()
    width = pixels_of(ax)[0]
    places = (ax.transScale + ax.transLimits).transform(points) * pixels_of(ax)
    look: dict[str, Any] = {"fontsize": 7.5, "color": theme_of(ax).ink, "textcoords": "offset points"}
    taken: list[Bbox] = []
    for point, (across, up), text in zip(points, places, texts, strict=False):
        length = PIXELS_A_LETTER * len(text)
        left = np.clip(across - length / 2, 0, width - length)
        box = Bbox.from_bounds(left, up + 2 * _MARKER_RADIUS, length, _LINE - 2 * _MARKER_RADIUS)
        if not box.padded(_MARKER_RADIUS).count_contains(places) and not box.count_overlaps(taken):
            taken.append(box)
            shift = (left + length / 2 - across) * 72 / DPI
            ax.annotate(plain(text), point, (shift, 6), ha="center", **look)


def time_coordinates(ax: Axes, index: pd.Index, label: Label | None = None) -> Window:
    """Label the axis, and return where each time lies: at its own date or number, if it has one."""
    ticks = int(np.clip(pixels_of(ax)[0] // 70, 3, 9))
    ax.set_xlabel("time" if index.name is None else plain(index.name))
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    if dated and pd.Timestamp.min.year < index[0].year and index[-1].year < pd.Timestamp.max.year:
        stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        locator = dates.AutoDateLocator(stamps.tz, minticks=max(ticks // 2, 2), maxticks=ticks + 2)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, stamps.tz))
        return Window.whole(len(index), (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy())
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=index.dtype.kind != "f", steps=_ROUND))
        ax.xaxis.set_major_formatter("{x:.12g}")
        return Window.whole(len(index), index.to_numpy())
    label_times(ax, index, label or (lambda position: time_text(index[position])))
    return Window.whole(len(index))


def label_times(ax: Axes, index: pd.Index, label: Label) -> Callable[[], dict[int, str]]:
    """Let the axis run over positions and show the user's own times. Return what gives its ticks."""

    @lru_cache(maxsize=1)
    def within(low: float, high: float, pixels: float) -> dict[int, str]:
        first, last = np.clip([np.ceil(low), np.floor(high)], 0, len(index) - 1).astype(int).tolist()
        letters = max(len(label(first)), len(label(last)))
        count = int(np.clip(pixels // (min(PIXELS_A_LETTER * letters, _LONGEST_LABEL) + 36), 2, 11))
        found, taken = _round_times(index, label, Window(first, last), count), -np.inf
        for position, text in found.items():
            text, centre = shortened(text, _LONGEST_LABEL), pixels * (position - low) / (high - low)
            half = PIXELS_A_LETTER * len(text) / 2
            fits = max(taken, -4 * _OVERHANG) <= centre - half and centre + half <= pixels + _OVERHANG
            found[position], taken = (text, centre + half + PIXELS_A_LETTER) if fits else ("", taken)
        return found

    def ticks() -> dict[int, str]:
        return within(*sorted(ax.get_xlim()), pixels_of(ax)[0])

    ax.xaxis.set_major_locator(_GivenTicks(ticks))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda position, _: plain(ticks().get(position, ""))))
    return ticks


class _GivenTicks(Locator):
    def __init__(self, ticks: Callable[[], Iterable[int]]) -> None:
        self._ticks = ticks

    def __call__(self) -> list[float]:
        return list(self._ticks())


def _round_times(index: pd.Index, label: Label, window: Window, count: int) -> dict[int, str]:
    whole = MaxNLocator(count, steps=_ROUND, integer=True)
    positions = np.array(whole.tick_values(window.first, window.last), int)
    if index.dtype.kind in "iuf":
        low, high = index[window.first], index[window.last]
        locator = whole if index.dtype.kind != "f" else MaxNLocator(count, steps=_ROUND)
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
                return dict(zip(positions.tolist(), map(str, stamps.year), strict=True))
    labels = {
        position: label(position) for position in np.unique(positions[window.holds(positions)]).tolist()
    }
    if all(text.endswith(_MIDNIGHT) for text in labels.values()):
        return {position: text.removesuffix(_MIDNIGHT) for position, text in labels.items()}
    return labels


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
