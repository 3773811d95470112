"""A private figure measured in CSS pixels, in the colours of a light or a dark page."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from unmask import presentation

Look = dict[str, Any]
"""Keywords for one of matplotlib's artists."""

BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = presentation.PALETTE
PIXELS_A_LETTER = 7
DPI = 96

_LEFT, _RIGHT, _TOP, _BETWEEN = 58, 12, 24, 26
_KEY_ROW, _CLEARANCE = 17, 8
_NARROWEST, _WIDEST = 240, 2400
_LEGEND: Look = {
    "fontsize": 8.5,
    "frameon": False,
    "handlelength": 1.5,
    "handletextpad": 0.4,
    "columnspacing": 1.0,
    "labelspacing": 0.35,
    "borderaxespad": 0.0,
}


@dataclass(frozen=True)
class Colours:
    paper: str
    ink: str
    muted: str
    faint: str
    line: str


LIGHT = Colours("#FFFFFF", presentation.INK, presentation.MUTED, presentation.FAINT, BLUE)
DARK = Colours("#111111", "#E6E8EB", "#959DA8", "#2E3238", SKY)


class Sheet:
    """Margins are fixed: a layout engine would double the cost of a frame, and make the axes jitter."""

    def __init__(self, width: int, ratio: float, dark: bool) -> None:
        self.width, self.height = min(max(width, _NARROWEST), _WIDEST), 0
        self.left = _LEFT
        self._titles: dict[Axes, Annotation] = {}
        self.colours = DARK if dark else LIGHT
        self.figure = Figure(dpi=DPI * min(max(ratio, 1), 2), facecolor=self.colours.paper)
        self.figure.set_layout_engine("none")
        FigureCanvasAgg(self.figure)
        self.hover: dict[str, Any] = {}
        """What the browser shows under the pointer. See `readings`."""
        self.time: dict[str, Any] = {}
        """What it needs to zoom a time axis."""

    @property
    def inner_width(self) -> int:
        return self.width - self.left - _RIGHT

    def rows(self, heights: Sequence[int], below: int = 24) -> list[Axes]:
        """Return axes of these heights, one above the other. Only the last labels its x axis."""
        self.height = _TOP + sum(heights) + _BETWEEN * (len(heights) - 1) + below
        self.figure.set_size_inches(self.width / DPI, self.height / DPI)
        top = self.height - _TOP
        for number, height in enumerate(heights, 1):
            left, bottom = self.left / self.width, (top - height) / self.height
            axes = self.figure.add_axes((left, bottom, self.inner_width / self.width, height / self.height))
            self._dress(axes, height, last=number == len(heights))
            top -= height + _BETWEEN
        return self.figure.axes

    def single(self, title: str, xlabel: str, ylabel: str = "", height: int = 190) -> Axes:
        (axes,) = self.rows([height], below=42)
        self.title(axes, title)
        axes.set_xlabel(self.fitted(xlabel, self.inner_width), fontsize=9)
        axes.set_ylabel(self.fitted(ylabel, height), fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(max(3, self.inner_width // 70), steps=[1, 2, 5, 10]))
        return axes

    def title(self, axes: Axes, text: Any) -> None:
        self._titles[axes] = axes.annotate(
            self.fitted(text, self.inner_width),
            (0, 1),
            (0, 5),
            xycoords="axes fraction",
            textcoords="offset points",
            color=self.colours.ink,
            fontsize=9,
            fontweight="bold",
        )

    def legend(self, axes: Axes, handles: Sequence[Any]) -> None:
        """Set the key on the title's line or, where there is no room for both, in rows under the title."""
        if not handles:
            return
        title, scale = self._titles[axes], self.figure.dpi / DPI
        place: Look = {"loc": "lower right", "bbox_to_anchor": (1, 1), "labelcolor": self.colours.ink}

        def width_in(columns: int) -> float:
            return (
                axes.legend(handles=handles, ncols=columns, **place, **_LEGEND).get_window_extent().width
                / scale
            )

        if width_in(len(handles)) + _CLEARANCE + title.get_window_extent().width / scale <= self.inner_width:
            return
        across = next(
            (count for count in range(len(handles), 0, -1) if width_in(count) <= self.inner_width), 1
        )
        extra = _KEY_ROW * -(-len(handles) // across) + 3
        self._make_room(extra, above=axes.get_position().y1)
        title.xyann = (0, title.xyann[1] + extra * 72 / DPI)

    def _make_room(self, pixels: int, above: float) -> None:
        """Lengthen the sheet at this share of its height."""
        before, self.height = self.height, self.height + pixels
        self.figure.set_size_inches(self.width / DPI, self.height / DPI)
        for axes in self.figure.axes:
            left, bottom, width, height = axes.get_position().bounds
            raised = bottom * before + pixels * (bottom >= above)
            axes.set_position((left, raised / self.height, width, height * before / self.height))

    def legend_below(self, axes: Axes) -> None:
        """Set the key under a single axes, in as many rows as it needs, and lengthen the sheet for it."""
        handles, labels = axes.get_legend_handles_labels()
        if not handles:
            return
        labels = [self.fitted(unescaped(label), self.inner_width) for label in labels]
        widths = [38 + 6 * len(label) for label in labels]
        across = len(labels) if sum(widths) < self.width else max(1, self.width // max(widths))
        self._make_room(_KEY_ROW * -(-len(labels) // across) + 4, above=0)
        place: Look = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": self.figure.transFigure,
        }
        axes.legend(handles, labels, ncols=across, labelcolor=self.colours.ink, **place, **_LEGEND)

    def stems(self, axes: Axes, positions: np.ndarray, heights: np.ndarray, span: int) -> None:
        """Draw a bar at each position, as one broken line, which is far faster."""
        width = np.clip(0.45 * self.inner_width / (span + 1), 0.9, 7)
        ends = np.column_stack([np.zeros(len(heights)), heights, np.full(len(heights), np.nan)]).ravel()
        axes.plot(positions.repeat(3), ends, color=self.colours.line, linewidth=width, solid_capstyle="butt")

    def marker(self, outlier_type: str, hollow: bool = False) -> Look:
        """Return the keywords of `Axes.plot` for a type."""
        keywords = presentation.type_style(outlier_type) | {"markeredgecolor": self.colours.paper}
        if keywords["color"] == presentation.INK:
            keywords["color"] = self.colours.ink
        if hollow:
            keywords |= {
                "markerfacecolor": "none",
                "markeredgecolor": keywords["color"],
                "markeredgewidth": 1.2,
            }
        return keywords

    def type_keys(self, types: Iterable[str]) -> list[Line2D]:
        return [Line2D([], [], label=name, **self.marker(name)) for name in types]

    @staticmethod
    def fitted(text: Any, pixels: float) -> str:
        text, most = str(text), max(4, int(pixels / PIXELS_A_LETTER))
        return presentation.plain(text if len(text) <= most else text[: most - 1] + "…")

    def frames(self) -> list[dict[str, list[float]]]:
        """Return each axes' place on the sheet and its limits, which turn a click into data."""
        return [
            {
                "box": list(map(float, axes.get_position().extents)),
                "x": list(map(float, axes.get_xlim())),
                "y": list(map(float, axes.get_ylim())),
            }
            for axes in self.figure.axes
        ]

    def to_png(self) -> bytes:
        buffer = io.BytesIO()
        options = {"compress_level": 1}
        self.figure.savefig(buffer, format="png", dpi="figure", transparent=True, pil_kwargs=options)
        return buffer.getvalue()

    def to_file(self, kind: str, dpi: float) -> bytes:
        buffer = io.BytesIO()
        with rc_context({"pdf.fonttype": 42}):  # Journals refuse the Type 3 fonts that are the default.
            self.figure.savefig(buffer, format=kind, dpi=dpi)
        return buffer.getvalue()

    def _dress(self, axes: Axes, height: int, last: bool) -> None:
        colours = self.colours
        presentation.style_axes(axes)
        axes.grid(color=colours.faint)
        axes.tick_params(color=colours.muted, labelcolor=colours.ink, labelbottom=last)
        axes.spines[:].set_color(colours.muted)
        axes.yaxis.set_major_locator(MaxNLocator(max(4, height // 30), steps=[1, 2, 5, 10]))
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_color(colours.ink)
            axis.set_major_formatter(_short_number)


def unescaped(label: str) -> str:
    """Return the text of a label that has been made safe for matplotlib."""
    return label.replace(r"\$", "$")


def _short_number(value: float, position: float | None) -> str:
    """Fits the margin with no offset text, which would collide with the title."""
    for size, suffix in ((1e15, ""), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            unit = 1e3 if suffix == "k" else size if suffix else 1
            return f"{value / unit:.6g}{suffix}".replace("-", "−")
    return f"{value + 0.0:.6g}".replace("-", "−")
