"""The look that every plot shares: themes, marker shapes, figures, safe labels and decimation."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from unmask._typing import Floats, Ints

Look = dict[str, Any]
"""Keywords for one of matplotlib's artists."""

DPI = 96  # of a web page
PIXELS_A_LETTER = 7  # in a tick's label

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
INK, MUTED, FAINT = "#22262B", "#7A828C", "#E3E6EA"

# Types that share a colour never occur under one model.
_MARKERS_BY_COLOUR = {
    VERMILION: {"AO": "o", "LO": "h", "SO": "*"},
    GREEN: {"LS": "s"},
    PURPLE: {"TC": "^", "TS": "v"},
    ORANGE: {"IO": "D", "VO": "X"},
    SKY: {"RS": ">"},
    INK: {"SLS": "P"},
}
TYPE_COLOURS = {name: colour for colour, markers in _MARKERS_BY_COLOUR.items() for name in markers}
TYPE_MARKERS = {name: _MARKERS_BY_COLOUR[colour][name] for name, colour in TYPE_COLOURS.items()}


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    muted: str
    faint: str
    line: str


LIGHT = Theme("#FFFFFF", INK, MUTED, FAINT, BLUE)
DARK = Theme("#111111", "#E6E8EB", "#959DA8", "#2E3238", SKY)


def theme_of(axes: Axes) -> Theme:
    """Plots take their colours from the background of the axes that they are given."""
    *colour, opacity = to_rgba(axes.get_facecolor())
    return DARK if opacity and np.mean(colour) < 0.5 else LIGHT


class PrivateFigure(Figure):
    """A figure that pyplot does not know of, and that a notebook can show all the same."""

    def to_png(self, dpi: float | None = None) -> bytes:
        return as_file(self, "png", dpi)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # Twice the pixels at the same size, for sharp text on dense screens.
        return self.to_png(2 * self.dpi), {"width": round(self.get_figwidth() * self.dpi)}


def as_file(figure: Figure, format: str, dpi: float | None = None) -> bytes:
    """Return PNG, SVG or PDF. Journals refuse the Type 3 fonts that matplotlib embeds by default."""
    content = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=format, dpi=dpi or figure.dpi)
    return content.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **subplots: Any
) -> tuple[PrivateFigure, Any]:
    """Return a figure and its styled axes, always as an array of shape (rows, columns).

    `size` is in inches. Other keywords, such as `sharex` or `height_ratios`, go to `Figure.subplots`.
    No global setting of matplotlib is changed.
    """
    figure = PrivateFigure(size or (9.0, 1.0 + 2.2 * rows), dpi=100, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    grid = figure.subplots(rows, columns, squeeze=False, **subplots)
    for axes in grid.flat:
        style_axes(axes)
    return figure, grid


def style_axes(axes: Axes) -> None:
    set_theme(axes, LIGHT)


def set_theme(axes: Axes, theme: Theme) -> None:
    axes.set(facecolor=theme.paper, axisbelow=True)
    axes.set_prop_cycle(color=PALETTE)
    axes.grid(color=theme.faint, linewidth=0.6)
    axes.tick_params(color=theme.muted, labelcolor=theme.ink, labelsize=8.5, length=3)
    for side, spine in axes.spines.items():
        spine.set(color=theme.muted, linewidth=0.8, visible=side not in ("top", "right"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=theme.ink, fontsize=9)
        axis.get_offset_text().set(color=theme.ink, fontsize=8.5)
    axes.title.set_color(theme.ink)


def type_style(name: str) -> dict[str, Any]:
    """Return the keywords with which `Axes.plot` marks outliers of a type, by shape as well as colour."""
    return {
        "marker": TYPE_MARKERS[name],
        "color": TYPE_COLOURS[name],
        "markersize": 11 if TYPE_MARKERS[name] == "*" else 7,
        "markeredgecolor": "white",
        "markeredgewidth": 0.7,
        "linestyle": "none",
        "zorder": 5,
    }


def outlier_look(name: str, axes: Axes) -> Look:
    """Return `type_style` in the theme of these axes."""
    theme, look = theme_of(axes), type_style(name)
    return look | {"markeredgecolor": theme.paper} | ({"color": theme.ink} if look["color"] == INK else {})


def shortened(text: Any, pixels: float) -> str:
    text, most = str(text), max(4, int(pixels / PIXELS_A_LETTER))
    return text if len(text) <= most else text[: most - 1] + "…"


def plain(text: Any) -> str:
    """Return a label that matplotlib draws as it stands: never as mathtext, nor left out of a legend.

    Examples
    --------
    >>> print(plain("$ per $100"))
    \\$ per \\$100
    """
    escaped = "".join(mark if mark.isprintable() else " " for mark in str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def decimate(values: Floats, bins: int = 2000) -> Ints:
    """Return the positions that draw the same line as all the values do, at a width of `bins` pixels.

    They are the ends, and each bin's lowest and highest value. A bin with no values keeps a NaN, so that
    a gap still breaks the line.

    Examples
    --------
    >>> values = np.zeros(1_000_000)
    >>> values[123_456] = 9.0
    >>> kept = decimate(values)
    >>> len(kept) < 5000, 123_456 in kept
    (True, True)
    """
    n = len(values)
    if n <= 2 * bins:
        return np.arange(n)
    step = -(-n // bins)
    starts = np.arange(0, n, step)
    table = np.full((len(starts), step), np.nan)
    table.reshape(-1)[:n] = values
    missing = np.isnan(table)
    lowest = np.where(missing, np.inf, table).argmin(axis=1)
    highest = np.where(missing, -np.inf, table).argmax(axis=1)
    return np.unique(np.concatenate([[0, n - 1], starts + lowest, starts + highest]))
