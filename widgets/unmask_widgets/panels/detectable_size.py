"""How large the selected outlier must be, were it alone: an ellipse, or a size for each time."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w
import numpy as np

import unmask
from unmask_widgets.drawing.borrowed import draw_borrowed
from unmask_widgets.drawing.detectability import draw_least_sizes
from unmask_widgets.panels.variable_pair import VariablePair
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.prose import Prose, hint
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.assessment import LeastSize
from unmask_widgets.state.subject import Subject


class DetectableSize(w.VBox):
    """A click on the picture passes `on_resize` the sizes under the pointer, by variable."""

    def __init__(self, actions: Actions, on_resize: Callable[[dict[int, float]], None]) -> None:
        self._on_resize = on_resize
        self._shown: tuple[Subject, unmask.Outlier, float, LeastSize] | None = None
        self._canvas = Canvas(
            "detectable-size", "The sizes that are too small to detect. Click to set the size"
        )
        self._canvas.listen("click", actions.wrap(self._click))
        self._refusal = Prose()
        self.variables = VariablePair(actions, self._draw)
        super().__init__([self._canvas, self._refusal, self.variables])
        controls.styled(self, "stack")

    def show(self, subject: Subject, outlier: unmask.Outlier, power: float, bound: LeastSize) -> None:
        self._shown = subject, outlier, power, bound
        self._draw()

    def _click(self, x: float, y: float, **_: float) -> None:
        if self._shown is not None:
            sizes = (x, y) if self._shown[0].linear else (y,)
            self._on_resize(dict(zip(self.variables.places, sizes, strict=False)))

    def _draw(self) -> None:
        if self._shown is None:
            return
        subject, outlier, power, bound = self._shown
        series = subject.series
        position = series.position(outlier.time)
        self._refusal.show()
        # For one variable the least size is one number, which the verdict gives.
        controls.set_visible(self, series.width > 1 or not subject.linear)
        if series.width == 1 and subject.linear:
            self._canvas.clear()
            return
        if isinstance(bound.shape, np.ndarray):
            title = f"One {outlier.type} alone, for power {power:g}"
            point = position, np.ravel(outlier.size)[0]
            self._canvas.show(draw_least_sizes, bound.shape, series, point, title)
            return
        title = f"{outlier.type} at {series.label(position)} alone, for power {power:g}"
        plot = partial(bound.shape.plot, size=outlier.size, **self.variables.keywords())
        try:
            self._canvas.show(draw_borrowed, plot, 160, title)
        except unmask.InputError as error:
            self._canvas.clear()
            self._refusal.show(hint(in_plain_words(error)))
