"""Zooming along time, with the pointer or with buttons."""

from collections.abc import Callable

import ipywidgets as w

from unmask.reports.axes import Window
from unmask_widgets.drawing.sheet import FEWEST_SHOWN
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.canvas import Canvas

_FACTOR = 4


class Zoom(w.HBox):
    """`focus` gives the position to zoom in on, if there is one; `redraw` is called after each move."""

    def __init__(
        self, actions: Actions, canvas: Canvas, focus: Callable[[], int | None], redraw: Callable[[], None]
    ) -> None:
        self.window, self._n = Window(0, 0), 1
        self._focus, self._redraw = focus, redraw
        closer = controls.button(
            "Zoom in", "Zoom in on the selected time. Or turn the wheel over the picture"
        )
        self.whole = controls.button("Show all", "Show the whole series")
        super().__init__([closer, self.whole])
        controls.styled(self, "bar")
        self.layout.margin = "0 0 0 auto"
        canvas.zoomable = True
        canvas.listen("zoom", actions.wrap(self._drag, changes=False))
        actions.on(self._approach, closer)
        actions.on(lambda: self._drag(0, self._n - 1), self.whole)

    def fit(self, n: int) -> None:
        """Keep the view for as long as the series has the same length."""
        if n != self._n:
            self._n = n
            self._set(Window.whole(n))

    def reveal(self, position: int) -> None:
        if not self.window.holds(position):
            self.centre(position, self.window.span)

    def centre(self, position: float, span: float) -> None:
        """Show this stretch, moved or widened as it must be to lie in the series and show something."""
        span = min(max(round(span), FEWEST_SHOWN), self._n - 1)
        first = min(max(round(position - span / 2), 0), self._n - 1 - span)
        self._set(Window(first, first + span))

    def nearest(self, x: float) -> int:
        """Return the position that a place in the picture stands for."""
        return min(max(round(x), 0), self._n - 1)

    def _approach(self) -> None:
        window, focus = self.window, self._focus()
        self.centre((window.first + window.last) / 2 if focus is None else focus, window.span / _FACTOR)
        self._redraw()

    def _drag(self, low: float, high: float) -> None:
        self.centre((low + high) / 2, high - low)
        self._redraw()

    def _set(self, window: Window) -> None:
        self.window = window
        self.whole.disabled = window == Window.whole(self._n)
