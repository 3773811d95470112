"""A result's warnings, each with a button for every remedy."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.prose import Prose, notice
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis


class Notices(w.VBox):
    """A button passes `on_remedy` the settings of `detect` to change."""

    def __init__(self, actions: Actions, on_remedy: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._actions, self._on_remedy = actions, on_remedy
        self.buttons: list[w.Button] = []
        self.children: Sequence[w.Widget] = ()

    def show(self, analysis: Analysis) -> None:
        old, self.buttons, rows = self.children, [], []
        for warning in analysis.warnings:
            remedies = [remedy for remedy in analysis.result.remedies if remedy.warning == warning]
            # The warning ends by spelling its remedy in Python, which the button does in its place.
            text = warning.partition(f" {remedies[0].label} with ")[0] if remedies else warning
            buttons = [self._button(remedy.label, remedy.settings) for remedy in remedies]
            rows.append(
                controls.styled(
                    w.HBox([controls.styled(Prose(notice(in_plain_words(text))), "grow"), *buttons]), "remedy"
                )
            )
            self.buttons += buttons
        self.children = rows
        discard(*old)

    def _button(self, label: str, settings: dict[str, Any]) -> w.Button:
        button = controls.button(label, "Search again with this change. Undo takes it back", "primary")
        self._actions.on(partial(self._on_remedy, settings), button)
        return button
