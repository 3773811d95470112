"""The toolkit's own plots, which are made for white paper, in a sheet's room and colours."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from unmask.presentation import INK
from unmask_widgets.drawing.sheet import BLUE, PIXELS_A_LETTER, Sheet, unescaped

Plot = Callable[..., object]
"""One of the toolkit's plots, with every argument given but `ax`."""

# The pixels that the label of the y axis takes beside the ticks, and by which it may outrun the axis.
_LABEL_WIDTH, _OVERHANG = 14, 26


def draw_borrowed(sheet: Sheet, plot: Plot, height: int = 190, title: str = "") -> Axes:
    sheet.left += _LABEL_WIDTH
    axes = sheet.single("", "", height=height)
    plot(ax=axes)
    sheet.title(axes, title or unescaped(axes.get_title("left")))
    axes.set_title("", loc="left")
    for label, room in ((axes.xaxis.label, sheet.inner_width), (axes.yaxis.label, height + _OVERHANG)):
        label.set_text(sheet.fitted(unescaped(label.get_text()), room))
    sheet.legend_below(axes)
    _drop_overlapping_labels(axes)
    _thin_ticks(sheet, axes)
    _recolour(sheet, axes)
    return axes


def _drop_overlapping_labels(axes: Axes) -> None:
    """Drop the labels that a marker or an earlier label would cover. The strongest come first."""
    axes.autoscale_view()
    markers = [line.get_xydata() for line in axes.lines if line.get_linestyle() == "None"]
    points = axes.transData.transform(np.vstack([np.empty((0, 2)), *markers]))
    kept: list[Bbox] = []
    for label in [text for text in axes.texts if getattr(text, "xycoords", None) == "data"]:
        box = label.get_window_extent()
        if box.count_contains(points) or box.count_overlaps(kept):
            label.remove()
        else:
            kept.append(box)


def _thin_ticks(sheet: Sheet, axes: Axes) -> None:
    """Leave out the labels along x that would run into the one before, or off the sheet."""
    low, high = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if low <= tick <= high]
    labels, taken = [], 0.0
    for tick, text in zip(ticks, axes.xaxis.get_major_formatter().format_ticks(ticks), strict=True):
        centre = sheet.left + sheet.inner_width * (tick - low) / (high - low)
        half = PIXELS_A_LETTER * len(text) / 2
        fits = taken <= centre - half and centre + half <= sheet.width
        labels.append(text if fits else "")
        taken = centre + half + PIXELS_A_LETTER if fits else taken
    axes.set_xticks(ticks, labels)


def _recolour(sheet: Sheet, axes: Axes) -> None:
    swaps = {INK: sheet.colours.ink, BLUE: sheet.colours.line, "white": sheet.colours.paper}
    legend = axes.get_legend()
    for artist in (*axes.texts, *axes.lines, *(legend.legend_handles if legend else ())):
        for name in ("markeredgecolor", "color"):
            colour = getattr(artist, f"get_{name}", lambda: None)()
            if isinstance(colour, str) and colour in swaps:
                getattr(artist, f"set_{name}")(swaps[colour])
