"""A matplotlib picture that fits its room, follows the theme and answers the pointer."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import traitlets as t

from unmask.reports.style import as_file
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.parts.base import LOCK, Part, script

Arguments = ParamSpec("Arguments")

_PRINT_DPI = 300


class Canvas(Part):
    """Events: "click" with x and y, snapped to the reading under the pointer, and with `point` if that
    is one of its points; "zoom" and "mark" with low and high; "figure" with kind and view.

    `name` is that of its file.
    """

    _esm = script("hover.js", "canvas.js")

    png = t.Bytes().tag(sync=True)
    frames: t.List[dict[str, list[float]]] = t.List().tag(sync=True)
    hover: "t.Dict[str, Any]" = t.Dict().tag(sync=True)
    time: "t.Dict[str, Any]" = t.Dict().tag(sync=True)
    zooms_answered = t.Int(0).tag(sync=True)
    height = t.Int(240).tag(sync=True)
    caption = t.Unicode().tag(sync=True)
    marking = t.Bool(False, help="A drag marks a stretch, and does not zoom.").tag(sync=True)
    zoomable = t.Bool(False).tag(sync=True)
    viewport: "t.Dict[str, Any]" = t.Dict(default_value={"width": 860, "ratio": 1, "dark": False}).tag(
        sync=True
    )

    _painter: Callable[[Sheet], object] | None = None

    def __init__(self, name: str, caption: str) -> None:
        super().__init__(caption=caption)
        self._name = name
        self.listen("figure", self._send_figure)

    def _send_figure(self, kind: str, view: float) -> None:
        self.send_file(f"{self._name}.{kind}", self.to_file(kind), view)

    def receive(self, *buffers: Any, event: str, **details: Any) -> None:
        if event != "zoom":
            return super().receive(*buffers, event=event, **details)
        with LOCK, self.hold_sync():
            self.zooms_answered += 1
            return super().receive(event=event, **details)

    def to_file(self, kind: str, dpi: float = _PRINT_DPI) -> bytes:
        """Return the picture on white paper, whatever the theme."""
        with LOCK:
            return as_file(self.paint(dark=False).figure, kind, dpi)

    def show(
        self,
        draw: Callable[Concatenate[Sheet, Arguments], object],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Call `draw` on a sheet, now and whenever the room or the theme changes."""
        previous, self._painter = self._painter, lambda sheet: draw(sheet, *arguments, **keywords)
        try:
            self.repaint()
        except Exception:  # The old picture stays, and can still be resized and saved.
            self._painter = previous
            raise

    def clear(self) -> None:
        self._painter = None
        self.repaint()

    def paint(self, **changes: Any) -> Sheet:
        """Return the picture on a new sheet."""
        sheet = Sheet(**self.viewport | changes)
        if self._painter is not None:
            self._painter(sheet)
        return sheet

    @t.observe("viewport")
    def repaint(self, change: object = None) -> None:
        with LOCK, self.hold_sync():
            if self._painter is None:
                self.png, self.frames = b"", []
            else:
                sheet = self.paint()
                self.png, self.frames, self.height = sheet.to_png(), sheet.frames(), sheet.height
                self.hover, self.time = sheet.hover, sheet.time
