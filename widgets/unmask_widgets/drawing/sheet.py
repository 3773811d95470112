"""A private figure measured in CSS pixels, in the colours of a light or a dark page."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from unmask.presentation import Observations
from unmask.reports.axes import Window, keys_of, label_times
from unmask.reports.style import DARK, DPI, LIGHT, PIXELS_A_LETTER, Look, plain, set_theme, shortened

NAMED_ROW = 14  # pixels, for a row of a map that bears a name
FEWEST_SHOWN = 8  # steps of time

_LEFT, _RIGHT, _TOP, _BETWEEN = 58, 12, 24, 26
_KEY_ROW, _KEY_SAMPLE, _KEY_LETTER, _TITLE_LETTER, _CORNER = 17, 36, 6, 7.5, 24
_LABEL_WIDTH, _OVERHANG = 14, 26  # what the label of a y axis takes, and by which it may outrun the axis
_NARROWEST, _WIDEST = 240, 2400
_LEGEND: Look = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "fontsize": 8.5,
    "frameon": False,
    "handlelength": 1.5,
    "handletextpad": 0.4,
    "columnspacing": 1.0,
    "labelspacing": 0.35,
    "borderaxespad": 0.0,
}


class _Figure(Figure):
    sets_keys = True


class Sheet:
    """Margins are fixed: a layout engine would double the cost of a frame, and make the axes jitter."""

    def __init__(self, width: int, ratio: float, dark: bool) -> None:
        self.width, self.height = min(max(width, _NARROWEST), _WIDEST), 0
        self.left = _LEFT
        self._titles: dict[Axes, Annotation] = {}
        self.theme = DARK if dark else LIGHT
        self.figure = _Figure(dpi=DPI * min(max(ratio, 1), 2), facecolor=self.theme.paper)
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

    def timeline(
        self, heights: Sequence[int], series: Observations, window: Window
    ) -> tuple[list[Axes], Window]:
        """Return `rows` that run over the positions in a window, and that window at the sheet's width."""
        rows, margin = self.rows(heights), max(0.008 * window.span, 0.5)
        for axes in rows:
            axes.set_xlim(window.first - margin, window.last + margin)
        ticks = label_times(rows[-1], series.index, series.label)()
        for axes in rows[:-1]:
            axes.set_xticks(list(ticks))
        ends = [int(window.first), int(window.last)]
        self.time = {"window": ends, "last": series.n - 1, "least": FEWEST_SHOWN, "ticks": [*ticks.items()]}
        return rows, replace(window, pixels=self.inner_width)

    def single(self, height: int) -> Axes:
        """Return axes with room for labels along both."""
        self.left += _LABEL_WIDTH
        (axes,) = self.rows([height], below=42)
        axes.xaxis.set_major_locator(MaxNLocator(max(3, self.inner_width // 70), steps=[1, 2, 5, 10]))
        return axes

    def borrow(self, plot: Callable[..., Any], height: int = 190, title: str = "") -> Any:
        """Draw one of the toolkit's plots, which has every argument but `ax`, and return what it does."""
        drawn = plot(ax=(axes := self.single(height)))
        self.retitle(axes, title)
        for label, room in ((axes.xaxis.label, self.inner_width), (axes.yaxis.label, height + _OVERHANG)):
            label.set_text(_fitted(_unescaped(label.get_text()), room))
        self.legend(axes)
        return drawn

    def make_room_for(self, names: Iterable[str]) -> None:
        """Widen the left margin, before any axes are made. The picture keeps half of the sheet."""
        longest = PIXELS_A_LETTER * max(map(len, names), default=0)
        self.left = max(self.left, min(16 + longest, self.width // 2))

    def mark_selection(self, first: int | None, last: int | None = None) -> None:
        if first is None:
            return
        look: Look = {"color": self.theme.line, "alpha": 0.18, "zorder": 0}
        for axes in self.figure.axes:
            if last is None:
                axes.axvline(first, linewidth=7, solid_capstyle="butt", **look)
            else:
                axes.axvspan(first - 0.5, last + 0.5, linewidth=0, **look)

    def retitle(self, axes: Axes, text: str = "") -> None:
        """Set a plot's own title, or this one, as the sheet's are."""
        self.title(axes, text or _unescaped(axes.get_title("left")))
        axes.set_title("", loc="left", y=1)

    def title(self, axes: Axes, text: Any) -> None:
        """One that is too long for the axes starts in the margin, clear of the button in the corner."""
        shift = max(min(self.inner_width - PIXELS_A_LETTER * len(str(text)), 0), _CORNER - self.left)
        self._titles[axes] = axes.annotate(
            _fitted(text, self.inner_width - shift),
            (0, 1),
            (shift * 72 / DPI, 5),
            xycoords="axes fraction",
            textcoords="offset points",
            color=self.theme.ink,
            fontsize=9,
            fontweight="bold",
        )

    def legend(self, axes: Axes, *others: Axes, but: Iterable[str] = ()) -> None:
        """Set the key of some axes on the first one's title line or, with no room there, under it."""
        known, title = set(but), self._titles[axes]
        if not (
            keys := {label: key for label, key in keys_of([axes, *others]).items() if label not in known}
        ):
            return
        room = self.width - _RIGHT
        labels = [_fitted(_unescaped(label), room) for label in keys]
        # Estimated, since to lay out a legend in order to measure it would slow a slider.
        widths, across = [_KEY_SAMPLE + _KEY_LETTER * len(label) for label in labels], len(labels)
        if sum(widths) + _TITLE_LETTER * len(title.get_text()) > self.inner_width:
            across = len(labels) if sum(widths) <= room else max(1, room // max(widths))
            extra = _KEY_ROW * -(-len(labels) // across) + 3
            self._make_room(extra, above=axes.get_position().y1)
            title.xyann = (title.xyann[0], title.xyann[1] + extra * 72 / DPI)
        axes.legend(keys.values(), labels, ncols=across, labelcolor=self.theme.ink, **_LEGEND)

    def _make_room(self, pixels: int, above: float) -> None:
        """Lengthen the sheet at this share of its height."""
        before, self.height = self.height, self.height + pixels
        self.figure.set_size_inches(self.width / DPI, self.height / DPI)
        for axes in self.figure.axes:
            left, bottom, width, height = axes.get_position().bounds
            raised = bottom * before + pixels * (bottom >= above)
            axes.set_position((left, raised / self.height, width, height * before / self.height))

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

    def _dress(self, axes: Axes, height: int, last: bool) -> None:
        set_theme(axes, self.theme)
        axes.tick_params(labelbottom=last)
        axes.yaxis.set_major_locator(MaxNLocator(max(4, height // 30), steps=[1, 2, 5, 10]))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_short_number)
        # Left to find their own places, these would measure every tick's label again.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -24 / height)
        axes.yaxis.set_label_coords((_CORNER - self.left) / self.inner_width, 0.5)


def _fitted(text: Any, pixels: float) -> str:
    return plain(shortened(text, pixels))


def _unescaped(label: str) -> str:
    """Return the text of a label that has been made safe for matplotlib."""
    return label.replace(r"\$", "$")


def _short_number(value: float, position: float | None) -> str:
    """Fits the margin with no offset text, which would collide with the title."""
    for size, suffix in ((1e15, ""), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            unit = 1e3 if suffix == "k" else size if suffix else 1
            return f"{value / unit:.6g}{suffix}".replace("-", "−")
    return f"{value + 0.0:.6g}".replace("-", "−")
