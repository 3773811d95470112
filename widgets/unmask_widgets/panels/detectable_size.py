"""The picture of the sizes that are too small to detect."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w
import numpy as np

import unmask
from unmask_widgets.drawing.detectability import draw_least_sizes
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.panels.variable_pair import VariablePair
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.prose import Prose, hint
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.assessment import Assessment


class DetectableSize(w.VBox):
    """How large the selected outlier must be, were it alone. A click passes `on_resize` sizes by variable."""

    def __init__(self, actions: Actions, on_resize: Callable[[dict[int, float]], None]) -> None:
        self._on_resize = on_resize
        self._shown: Assessment | None = None
        self._canvas = Canvas(
            "detectable-size", "The sizes that are too small to detect. Click to set the size"
        )
        self._canvas.listen("click", actions.wrap(self._click))
        self._refusal = Prose()
        self.variables = VariablePair(actions, self._draw)
        super().__init__([self._canvas, self._refusal, self.variables])
        controls.styled(self, "stack")

    def show(self, answer: Assessment) -> None:
        self._shown = answer
        self._draw()

    def _click(self, x: float, y: float, **_: float) -> None:
        if self._shown is not None:
            sizes = (x, y) if self._shown.subject.linear else (y,)
            self._on_resize(dict(zip(self.variables.places, sizes, strict=False)))

    def _draw(self) -> None:
        if (answer := self._shown) is None:
            return
        subject, outlier, power, bound = answer.subject, answer.selected, answer.wanted_power, answer.bound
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
            self._canvas.show(Sheet.borrow, plot, 160, title)
        except unmask.InputError as error:
            self._canvas.clear()
            self._refusal.show(hint(in_plain_words(error)))
