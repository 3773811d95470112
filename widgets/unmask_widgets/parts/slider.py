"""A number that is dragged or typed. What is typed is taken exactly, whatever the slider's steps and ends."""

import math
from collections.abc import Callable

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.settings_form import parse_number, parse_value


class Slider(w.VBox):
    """Its label may be the user's own text. `on_change` hears the user's changes to `value`."""

    def __init__(
        self, actions: Actions, on_change: Callable[[], None], label: str, tip: str, width: int = 190
    ) -> None:
        self._actions, self._on_change, self._tip = actions, on_change, tip
        self.value = 0.0
        self.control = w.FloatSlider(max=0.0)
        self.box = w.Text(
            tooltip=f"{tip}. Type any number", continuous_update=False, layout={"width": "84px"}
        )
        actions.on(self._typed, controls.styled(self.box, "field"))
        self._caption, self._line = Prose(), controls.styled(w.HBox([self.control, self.box]), "sliding")
        self.relabel(label)
        super().__init__([self._caption, self._line], layout={"flex": f"1 1 {width}px"})
        self.layout.max_width = f"{2 * width}px"

    def relabel(self, label: str) -> None:
        self.label = label
        self._caption.show(tag("div", label, "label", tip=self._tip))

    def set_range(self, low: float, high: float, step: float) -> None:
        """A new range takes a new control: the browser would clip the value to the old one."""
        old = self.control
        if (old.min, old.max, old.step) != (low, high, step):
            traits = {"value": self._nearest_stop(low, high, step), "min": low, "max": high, "step": step}
            self.control = controls.styled(
                w.FloatSlider(tooltip=self._tip, readout=False, **traits), "slider"
            )
            slid = self._actions.wrap(self._slid)
            self.control.observe(lambda change: self._is_echo(change.new) or slid(), "value")
            self._line.children = [self.control, self.box]
            discard(old)

    def show(self, value: float) -> None:
        self.value = value
        with self._actions.muted():
            if not self._is_echo(self.control.value):
                self.control.value = self._nearest_stop(self.control.min, self.control.max, self.control.step)
            if parse_value(self.box.value) != value:
                self.box.value = f"{value:.6g}"

    def _is_echo(self, value: float) -> bool:
        """Whether the slider stands where it was put. The browser sends back each value that it is given."""
        control = self.control
        return abs(value - self._nearest_stop(control.min, control.max, control.step)) < control.step / 2

    def _nearest_stop(self, low: float, high: float, step: float) -> float:
        return round(min(max(self.value, low), high) / step) * step

    def _slid(self) -> None:
        self.show(float(f"{self.control.value:.12g}"))
        self._on_change()

    def _typed(self) -> None:
        if not math.isfinite(value := parse_number(self.label, self.box.value)):
            raise unmask.InputError(f"{self.label} must be a finite number.")
        self.show(value)
        self._on_change()
