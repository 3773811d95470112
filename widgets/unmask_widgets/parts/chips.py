"""A choice of several among a few. Unlike a checkbox's, its labels are never typeset as mathematics."""

from collections.abc import Collection, Iterable
from typing import Any

import traitlets as t

from unmask_widgets.parts.base import Part, script


class Chips(Part):
    _esm = script("chips.js")

    label = t.Unicode().tag(sync=True)
    solo = t.Bool(False, help="A click on a name takes it alone; its tick adds or removes it.").tag(sync=True)
    options: t.List[list[str]] = t.List().tag(sync=True)
    chosen: t.List[int] = t.List().tag(sync=True)

    _values: tuple[Any, ...] = ()

    def offer(self, options: Iterable[tuple[Any, str, str]], chosen: Collection[Any]) -> None:
        """Each option is a value, its text and its tooltip."""
        options = list(options)
        self._values = tuple(value for value, _, _ in options)
        with self.hold_sync():
            self.options = [[text, tip] for _, text, tip in options]
            self.value = tuple(chosen)

    @property
    def value(self) -> tuple[Any, ...]:
        return tuple(value for at, value in enumerate(self._values) if at in self.chosen)

    @value.setter
    def value(self, chosen: Collection[Any]) -> None:
        self.chosen = [at for at, value in enumerate(self._values) if value in chosen]
