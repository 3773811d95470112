"""A pattern of outliers, and the controls for the one that is selected."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import ipywidgets as w
import numpy as np

import unmask
from unmask_widgets.drawing.series import variable_title
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.state.subject import Subject

_FIRST_SIZE, _REACH = 4, 12  # in standard deviations of the noise


@dataclass(frozen=True)
class _Member:
    type: str
    size: tuple[float, ...]


class PatternEditor(w.HBox):
    """`members` holds the pattern by position, before the `scale` that multiplies every size."""

    def __init__(self, actions: Actions, on_change: Callable[[], None]) -> None:
        self._actions, self._on_change = actions, on_change
        self.members: dict[int, _Member] = {}
        self.selected: int | None = None
        self.edited = False
        self.is_example = False
        """Whether the pattern is one outlier that stands in until the user places their own."""
        self._in_percent = False
        self.time = controls.field(w.Text, "Selected time", "Type another time to move the outlier", 124)
        self.type = controls.field(w.Dropdown, "Type", "The type of the selected outlier", 68)
        tip = "The size as a percentage of the series' level at that time. Type −3 for a fall of 3%"
        self.percent = controls.field(w.Text, "In percent", tip, 76)
        self.sizes: list[controls.Slider] = []
        tip = "Multiplies every size in the pattern"
        self.scale = controls.Slider("All sizes ×", tip, 160, value=1.0, min=0.05, max=3.0, step=0.05)
        self.extend = controls.button(
            "Add next", "Add the same outlier at the next free time, to make a patch"
        )
        self.remove = controls.button("Remove", "Take the selected outlier out of the pattern")
        super().__init__([self.time, self.type, self.scale])
        controls.styled(self, "row", "card")
        actions.on(self._move, self.time)
        actions.on(self._take_percent, self.percent)
        actions.on(lambda: self._change(type=self.type.value), self.type)
        actions.on(self._changed, self.scale.control)
        actions.on(self._add_next, self.extend)
        actions.on(self._remove, self.remove)

    def outliers(self) -> list[unmask.Outlier]:
        return [self.outlier(position) for position in sorted(self.members)]

    def outlier(self, position: int) -> unmask.Outlier:
        member = self.members[position]
        size = [float(f"{value * self.scale.control.value:.12g}") for value in member.size]
        return unmask.Outlier(self._subject.series.time(position), member.type, size if size[1:] else size[0])

    def adopt(self, subject: Subject, keep: bool) -> None:
        """Turn to another subject. With `keep`, what still fits of the pattern stays."""
        self._subject, series = subject, subject.series
        self.is_example &= keep
        self.members = {
            position: member
            for position, member in self.members.items()
            if keep
            and position < series.n
            and member.type in subject.types
            and len(member.size) == series.width
        }
        controls.widen_for(self.time, series.label(series.n - 1), 100)
        if len(self.sizes) != series.width:
            discard(*self.sizes)
            tip = "The size of the selected outlier, in this variable's units"
            self.sizes = [controls.Slider("", tip, 160) for _ in range(series.width)]
            for variable, slider in enumerate(self.sizes):
                slider.on_move = self._actions.wrap(partial(self._slide, variable))
            self.children = [self.time, self.type, *self.sizes, self.percent, self.scale]
        for variable, slider in enumerate(self.sizes):
            slider.relabel("Size" if series.width == 1 else f"Size in {variable_title(series, variable)}")
        with self._actions.muted():
            controls.offer_names(self.type, subject.types, None)
        self.select(self.selected if self.selected in self.members else min(self.members, default=None))

    def take(self, outliers: Iterable[unmask.Outlier]) -> None:
        """Replace the pattern. No size means a usual one, and one number serves every variable."""
        series, members = self._subject.series, {}
        for outlier in outliers:
            size = np.ravel(self._usual().size if outlier.size is None else outlier.size)
            if len(size) not in (1, series.width):
                raise unmask.InputError(
                    f"A size needs {series.width} number(s), one a variable, not {len(size)}."
                )
            if outlier.type not in self._subject.types:
                raise unmask.InputError(f"Choose each type from {', '.join(self._subject.types)}.")
            size = np.broadcast_to(size, series.width)
            members[series.position(outlier.time)] = _Member(outlier.type, tuple(size.tolist()))
        self.members, self.is_example, self._in_percent = members, False, False
        with self._actions.muted():
            self.scale.control.value = 1.0
        self.select(min(members, default=None))

    def add(self, position: int) -> None:
        """A new outlier is like the selected one, so that a patch takes a click for each time."""
        self.members.setdefault(
            position, self._usual() if self.selected is None else self._moved(self.selected, position)
        )
        self.select(position)
        self._changed()

    def resize(self, sizes: dict[int, float]) -> None:
        """Give the selected outlier these sizes, as drawn, in some of its variables."""
        if self.selected is not None:
            size = enumerate(self.members[self.selected].size)
            unscaled = {at: float(f"{value / self.scale.control.value:.3g}") for at, value in sizes.items()}
            self._in_percent = False
            self._change(size=tuple(unscaled.get(at, value) for at, value in size))
            self.select(self.selected)

    def select(self, position: int | None) -> None:
        self.selected = position
        controls.set_visible(self, position is not None)
        self.extend.disabled = self.remove.disabled = position is None
        if position is None:
            return
        member = self.members[position]
        with self._actions.muted():
            self.time.value, self.type.value = self._subject.series.label(position), member.type
            for slider, size, noise in zip(self.sizes, member.size, self._subject.noise, strict=True):
                reach = max(_REACH * noise, 1.5 * abs(size))
                decimals = -math.floor(math.log10(reach / 50))
                step = 10.0**-decimals
                readout = f".{max(decimals, 0)}f" if abs(decimals) < 5 else ".2e"
                slider.set_range(size, step * math.ceil(reach / step), step, readout)
        self._show_percent()

    def _show_percent(self) -> None:
        if self.selected is not None:
            percent = self._subject.to_percent(self.selected, np.ravel(self.outlier(self.selected).size)[0])
            controls.set_visible(self.percent, percent is not None)
            with self._actions.muted():
                self.percent.value = "" if percent is None else f"{percent:.3g}"

    def _take_percent(self) -> None:
        if self.selected is not None:
            percent = parse_number("The percentage", self.percent.value.strip(" %"))
            size = self._subject.from_percent(self.selected, percent) / self.scale.control.value
            self.members[self.selected] = replace(self.members[self.selected], size=(size,))
            self._in_percent = True
            self.select(self.selected)
            self._changed()

    def _moved(self, start: int, end: int) -> _Member:
        """A size that was given in percent keeps its percentage."""
        member, subject = self.members[start], self._subject
        percent = subject.to_percent(start, member.size[0]) if self._in_percent else None
        if percent is None or subject.to_percent(end, 0.0) is None:
            return member
        return replace(member, size=(subject.from_percent(end, percent),))

    def _usual(self) -> _Member:
        sizes = (float(f"{_FIRST_SIZE * noise:.2g}") for noise in self._subject.noise)
        return _Member(self._subject.types[0], tuple(sizes))

    def _slide(self, variable: int) -> None:
        if self.selected is not None:
            size = list(self.members[self.selected].size)
            slider = self.sizes[variable].control
            # The browser rounds a value that it is given to the slider's step, and sends that back.
            if abs(slider.value - size[variable]) <= slider.step / 2:
                return
            size[variable], self._in_percent = slider.value, False
            self._change(size=tuple(size))

    def _change(self, **changes: object) -> None:
        if self.selected is not None:
            self.members[self.selected] = replace(self.members[self.selected], **changes)  # type: ignore[arg-type]
            self._changed()

    def _move(self) -> None:
        series = self._subject.series
        position = series.position(self.time.value.strip())
        if self.selected is None or position == self.selected:
            return
        if position in self.members:
            raise unmask.InputError(f"The pattern already has an outlier at {series.label(position)}.")
        self.members[position] = self._moved(self.selected, position)
        del self.members[self.selected]
        self.select(position)
        self._changed()

    def _add_next(self) -> None:
        later = range(self.selected or 0, self._subject.series.n)
        position = next((at for at in later if at not in self.members), None)
        if position is None:
            raise unmask.InputError("The series ends here, so there is no next time.")
        self.add(position)

    def _remove(self) -> None:
        if (removed := self.selected) is not None:
            del self.members[removed]
            self.select(min(self.members, key=lambda position: abs(position - removed), default=None))
            self._changed()

    def _changed(self) -> None:
        self.edited, self.is_example = True, False
        self._show_percent()
        self._on_change()
