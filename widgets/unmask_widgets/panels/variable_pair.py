"""The choice of two variables for a plane, which is offered only when there are more than two."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from unmask.presentation import Observations
from unmask_widgets.drawing.series import variable_options
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions


class VariablePair(w.HBox):
    def __init__(self, actions: Actions, on_change: Callable[[], None]) -> None:
        self._names: tuple[Any, ...] = ()
        self.across = controls.field(w.Dropdown, "Across", "The variable on the horizontal axis", 140)
        self.up = controls.field(w.Dropdown, "Up", "The variable on the vertical axis", 140)
        super().__init__([self.across, self.up], layout={"justify_content": "center"})
        controls.styled(self, "row")

        def change(other: w.Dropdown) -> None:
            if self.across.index == self.up.index:
                with actions.muted():
                    other.index = (other.index + 1) % len(self._names)
            on_change()

        actions.on(lambda: change(self.up), self.across)
        actions.on(lambda: change(self.across), self.up)

    def offer(self, series: Observations) -> None:
        if series.names != self._names:
            self._names = series.names
            options = variable_options(series)
            controls.offer(self.across, options, 0)
            controls.offer(self.up, options, 1)
        controls.set_visible(self, series.width > 2)

    @property
    def places(self) -> list[int]:
        return [self.across.value, self.up.value][: len(self._names)]

    def keywords(self) -> dict[str, Any]:
        return {"variables": [self._names[at] for at in self.places]} if len(self._names) > 2 else {}
