"""A pattern of outliers, and the controls for the one that is selected."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import ipywidgets as w
import numpy as np

import unmask
from unmask.presentation import counted
from unmask.reports.result_plot import variable_title
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.slider import Slider
from unmask_widgets.state.steps import CAN_END, last_position, locate
from unmask_widgets.state.subject import Subject

_FIRST_SIZE, _REACH = 4, 12  # in standard deviations of the noise

READY_MADE: dict[str, list[tuple[int, str | None, int]]] = {
    "One outlier": [(0, None, 1)],
    "Patch of three": [(0, None, 1), (1, None, 1), (2, None, 1)],
    "Opposite pair": [(0, None, 1), (1, None, -1)],
    "Shift and spike": [(0, "LS", 1), (1, None, 1)],
}
"""Each outlier's steps from the first, its type if not the model's usual one, and its sign."""


@dataclass(frozen=True)
class _Member:
    type: str
    size: tuple[float, ...]
    decay: float | None = None
    steps: int | None = None
    """From its start to its end, if it has one."""


class PatternEditor(w.HBox):
    """`members` holds the pattern by position, before the `scale` that multiplies every size."""

    def __init__(self, actions: Actions, buttons: Actions, on_change: Callable[[], None]) -> None:
        self._actions, self._on_change = actions, on_change
        self.members: dict[int, _Member] = {}
        self.aside: dict[int, _Member] = {}
        """Those that the process has no time or no type for. They come back with one that has."""
        self.selected: int | None = None
        self.edited = False
        self.is_example = False
        """Whether the pattern is one outlier that stands in until the user places their own."""
        self._in_percent = False
        self._ranged_for: tuple[Subject, int] | None = None
        self.time = controls.field(w.Text, "Selected time", "Type another time to move the outlier", 124)
        self.type = controls.field(w.Dropdown, "Type", "The type of the selected outlier", 68)
        self.until = controls.field(
            w.Text, "Until", "Its last time. Blank is for good", 90, placeholder="no end"
        )
        tip = "The size as a percentage of the series' level at that time. Type −3 for a fall of 3%"
        self.percent = controls.field(w.Text, "In percent", tip, 76)
        self.sizes: list[Slider] = []
        tip = "Multiplies every size in the pattern"
        self.scale = Slider(actions, self._rescale, "All sizes ×", tip, 180)
        self.scale.set_range(0.05, 3.0, 0.05)
        self.scale.show(1.0)
        self.extend = controls.button(
            "Add next", "Add the same outlier at the next free time, to make a patch"
        )
        self.remove = controls.button("Remove", "Take the selected outlier out of the pattern")
        super().__init__([self.time, self.type, self.scale])
        controls.styled(self, "row", "card")
        actions.on(self._move, self.time)
        actions.on(self._take_end, self.until)
        actions.on(self._take_percent, self.percent)
        actions.on(lambda: self._change(type=self.type.value), self.type)
        buttons.on(self._add_next, self.extend)
        buttons.on(self._remove, self.remove)

    def outliers(self) -> list[unmask.Outlier]:
        return [self.outlier(position) for position in sorted(self.members)]

    def outlier(self, position: int) -> unmask.Outlier:
        member = self.members[position]
        size = [float(f"{value * self.scale.value:.12g}") for value in member.size]
        series, decay = self._subject.series, member.decay if member.type == "TC" else None
        ends = member.steps is not None and member.type in CAN_END and position + member.steps < series.n
        end = series.time(position + (member.steps or 0)) if ends else None
        return unmask.Outlier(
            series.time(position), member.type, size if size[1:] else size[0], end=end, decay=decay
        )

    def adopt(self, subject: Subject, keep: bool) -> None:
        """Turn to another subject. With `keep`, the pattern stays."""
        carried = self._carried(subject) if keep and (self.members or self.aside) else {}
        self._subject, series = subject, subject.series
        self.is_example &= keep
        self.members = {
            at: each for at, each in carried.items() if at < series.n and each.type in subject.types
        }
        self.aside = {at: each for at, each in carried.items() if at not in self.members}
        controls.widen_for(self.time, series.label(series.n - 1), 100)
        if len(self.sizes) != series.width:
            discard(*self.sizes)
            tip = "The size of the selected outlier, in this variable's units"
            self.sizes = [
                Slider(self._actions, partial(self._slide, variable), "", tip, 180)
                for variable in range(series.width)
            ]
            self.children = [self.time, self.type, self.until, *self.sizes, self.percent, self.scale]
        for variable, slider in enumerate(self.sizes):
            slider.relabel(
                "Size" if series.width == 1 else f"Size in {variable_title(series.names, variable)}"
            )
        with self._actions.muted():
            controls.offer_names(self.type, subject.types, None)
        self.select(self.selected if self.selected in self.members else min(self.members, default=None))

    def _carried(self, new: Subject) -> dict[int, _Member]:
        """Sizes stay as far out of the noise as they were, where its units or its variables change."""
        old, carried = self._subject, {}
        for position, member in (self.aside | self.members).items():
            dated = old.analysis and new.analysis and position < old.series.n
            if (at := locate(new.series, old.series.time(position)) if dated else position) is None:
                continue
            size = np.array(member.size)
            if new.series.width != old.series.width:
                size = max(size / old.noise(position), key=abs) * new.noise(at)
            elif (new.analysis is None) != (old.analysis is None):
                size = new.from_own_scale(at, old.to_own_scale(position, size))
            carried[at] = replace(member, size=tuple(float(f"{value:.12g}") for value in size))
        return carried

    def ready_made(self, name: str) -> list[unmask.Outlier]:
        """Return a pattern of usual sizes, at the selected time or else in the middle."""
        series, shape = self._subject.series, READY_MADE[name]
        start = min(series.n // 2 if self.selected is None else self.selected, series.n - len(shape))
        usual = self._usual(start)
        return [
            unmask.Outlier(
                series.time(start + steps), kind or usual.type, [sign * each for each in usual.size]
            )
            for steps, kind, sign in shape
        ]

    def take(self, outliers: Iterable[unmask.Outlier]) -> None:
        """Replace the pattern. No size means a usual one, and one number serves every variable."""
        series, members = self._subject.series, {}
        for outlier in (each.in_variables(series.names) for each in outliers):
            position = series.position(outlier.time)
            size = np.ravel(self._usual(position).size if outlier.size is None else outlier.size)
            if len(size) not in (1, series.width):
                raise unmask.InputError(
                    f"A size needs {counted(series.width, 'number')}, one a variable, not {len(size)}."
                )
            if outlier.type not in self._subject.types:
                raise unmask.InputError(f"Choose each type from {', '.join(self._subject.types)}.")
            size = np.broadcast_to(size, series.width)
            steps = None if outlier.end is None else last_position(series, position, outlier.end) - position
            members[position] = _Member(outlier.type, tuple(size.tolist()), outlier.decay, steps)
        self.members, self.aside, self.is_example, self._in_percent = members, {}, False, False
        self.scale.show(1.0)
        self.select(min(members, default=None))

    def add(self, position: int) -> None:
        """A new outlier is like the selected one, so that a patch takes a click for each time."""
        self.members.setdefault(
            position, self._usual(position) if self.selected is None else self._moved(self.selected, position)
        )
        self.selected = position
        self._changed()

    def resize(self, sizes: dict[int, float]) -> None:
        """Give the selected outlier these sizes, as drawn, in some of its variables."""
        if self.selected is not None:
            size = enumerate(self.members[self.selected].size)
            unscaled = {at: float(f"{value / self.scale.value:.3g}") for at, value in sizes.items()}
            self._in_percent = False
            self._change(size=tuple(unscaled.get(at, value) for at, value in size))

    def multiply(self, factor: float) -> None:
        """Multiply every size, and round so that none falls short."""
        factor *= self.scale.value * (1 + 1e-4)
        for position, member in self.members.items():
            sizes = tuple(float(f"{factor * value:.5g}") for value in member.size)
            self.members[position] = replace(member, size=sizes)
        self.scale.show(1.0)
        self._changed()

    def select(self, position: int | None) -> None:
        """Show an outlier in the controls, in place of whatever was typed there."""
        self.selected = position
        self._actions.complaint.clear()
        self.scale.show(self.scale.value)
        controls.set_visible(self, position is not None)
        self.extend.disabled = self.remove.disabled = position is None
        if position is None:
            return
        member = self.members[position]
        with self._actions.muted():
            self.time.value, self.type.value = self._subject.series.label(position), member.type
            end, series = self.outlier(position).end, self._subject.series
            self.until.value = "" if end is None else series.label(series.position(end))
            controls.set_visible(self.until, member.type in CAN_END)
            for slider, size, noise in zip(
                self.sizes, member.size, self._subject.noise(position), strict=True
            ):
                # The range stays put for as long as it holds the size, so that a drag is not cut short.
                control, slider.value = slider.control, size
                if self._ranged_for != (self._subject, position) or abs(size) > control.max:
                    reach = max(_REACH * noise, 1.5 * abs(size))
                    step = 10.0 ** math.floor(math.log10(reach / 50))
                    slider.set_range(-step * math.ceil(reach / step), step * math.ceil(reach / step), step)
                slider.show(size)
        self._ranged_for = self._subject, position
        self._show_percent()

    def _show_percent(self) -> None:
        if self.selected is not None:
            percent = self._subject.to_percent(self.selected, np.ravel(self.outlier(self.selected).size)[0])
            controls.set_visible(self.percent, percent is not None)
            with self._actions.muted():
                self.percent.value = "" if percent is None else f"{percent:.6g}"

    def _take_end(self) -> None:
        if (start := self.selected) is not None:
            text = self.until.value.strip()
            self._change(steps=last_position(self._subject.series, start, text) - start if text else None)

    def _take_percent(self) -> None:
        if self.selected is not None:
            percent = parse_number("The percentage", self.percent.value.strip(" %"))
            size = self._subject.from_percent(self.selected, percent) / self.scale.value
            self.members[self.selected] = replace(self.members[self.selected], size=(size,))
            self._in_percent = True
            self._changed()

    def _moved(self, start: int, end: int) -> _Member:
        """A size that was given in percent keeps its percentage."""
        member, subject = self.members[start], self._subject
        percent = subject.to_percent(start, member.size[0]) if self._in_percent else None
        if percent is None or subject.to_percent(end, 0.0) is None:
            return member
        return replace(member, size=(subject.from_percent(end, percent),))

    def _usual(self, position: int) -> _Member:
        sizes = (float(f"{_FIRST_SIZE * noise:.2g}") for noise in self._subject.noise(position))
        return _Member(self._subject.types[0], tuple(sizes))

    def _slide(self, variable: int) -> None:
        if self.selected is not None:
            size = list(self.members[self.selected].size)
            size[variable], self._in_percent = self.sizes[variable].value, False
            self._change(size=tuple(size))

    def _rescale(self) -> None:
        if self.scale.value <= 0:
            self.scale.value = self.scale.control.value
            raise unmask.InputError("All sizes must be multiplied by more than 0.")
        self._changed()

    def _change(self, **changes: object) -> None:
        if self.selected is not None:
            self.members[self.selected] = replace(self.members[self.selected], **changes)  # type: ignore[arg-type]
            self._changed()

    def _move(self) -> None:
        series = self._subject.series
        position = series.position(self.time.value.strip())
        if self.selected is None or position == self.selected:
            self.select(self.selected)
            return
        if position in self.members:
            raise unmask.InputError(f"The pattern already has an outlier at {series.label(position)}.")
        self.members[position] = self._moved(self.selected, position)
        del self.members[self.selected]
        self.selected = position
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
            self.selected = min(self.members, key=lambda position: abs(position - removed), default=None)
            self._changed()

    def _changed(self) -> None:
        self.edited, self.is_example = True, False
        self.select(self.selected)
        self._on_change()
