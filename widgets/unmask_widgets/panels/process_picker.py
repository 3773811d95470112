"""The process that a question is asked of, fitted or typed in, and the test that is meant."""

import re
from collections.abc import Callable
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.settings_form import SettingsForm, parse_count, parse_number
from unmask_widgets.state.subject import Known, Subject, process_settings
from unmask_widgets.state.workspace import Workspace

_FITTED, _TYPED = "Fitted to the data", "Typed in"
_DIGITS = 4
_DECIMAL_COMMA = re.compile(r"[^.\[(]*?(-?\d+),(\d+)[^.\[(]*")


class ProcessPicker:
    """`fields` belong in the panel's row of controls, and `form` under it. All panels share the process."""

    def __init__(
        self, actions: Actions, typing: Actions, workspace: Workspace, on_change: Callable[[], None]
    ) -> None:
        """`typing` are the actions of the typed process, which are read together."""
        self._actions, self._workspace, self._fault = actions, workspace, typing.complaint
        self._shown: Subject | None = None
        self._followed: tuple[Subject | None, object, int | None] = (None, None, None)
        self._choice = controls.field(
            w.Dropdown, "Process", "Whose parameters to take", 150, options=[_TYPED]
        )
        self._length = controls.field(w.Text, "Length", "The number of observations", 76)
        tip = "The chance of a false alarm. Blank is the result's, or 0.05"
        self._alpha = controls.level("Alpha", tip, None, 74)
        tip = "The threshold that detect applies to a whole series, or that of a test of known times"
        scopes = [("Whole series", "series"), ("Times known", "point")]
        self._scope = controls.field(w.Dropdown, "Scope", tip, 120, options=scopes)
        self.fields = [self._choice, self._length, self._alpha, self._scope]
        self._form = SettingsForm(typing, self._read)
        self.form = controls.stack(controls.styled(self._form, "card"), self._fault.message)
        with actions.muted():
            self._form.edit(unmask.Process, {}, skip=["mean", "inherited"])
        for name, share in (("ar", 3), ("ma", 2), ("cov", 2)):
            self._form.fields[name].layout.flex = f"{share} 1 70px"
        actions.on(self._switch, self._choice)
        typing.on(self._read, self._length)
        actions.on(on_change, self._alpha, self._scope)

    def keywords(self, subject: Subject) -> dict[str, Any]:
        """Return those that go with `subject.source` in a call of the toolkit."""
        alpha = {"alpha": parse_number("Alpha", self._alpha.value)} if self._alpha.value.strip() else {}
        length = {"n": subject.basis.n} if isinstance(subject.basis, Known) else {}
        return {**length, "scope": self._scope.value, **alpha}

    def follow(self) -> tuple[Subject | None, Subject | None, bool]:
        """Show the subject. Return it, the last one of the same data, and whether the selection moved."""
        workspace, (previous, data, selected) = self._workspace, self._followed
        self._followed = workspace.subject, (workspace.source, workspace.showing), workspace.selected
        self._show(workspace.subject)
        return (
            workspace.subject,
            previous if data == self._followed[1] else None,
            selected != workspace.selected,
        )

    def _show(self, subject: Subject | None) -> None:
        known = subject.basis if subject and isinstance(subject.basis, Known) else None
        with self._actions.muted():
            offered = [_FITTED] * (self._workspace.source is not None) + [_TYPED]
            controls.offer_names(self._choice, offered, _TYPED if known else _FITTED)
            if subject and known and subject != self._shown:
                self._length.value = str(known.n)
                self._form.edit(unmask.Process, process_settings(known.process) if subject.linear else {})
        if subject != self._shown:
            self._fault.clear()
        self._shown = subject
        controls.set_visible(self._length, known is not None)
        controls.set_visible(self.form, known is not None)
        controls.set_visible(self._form, bool(subject and known and subject.linear))

    def _switch(self) -> None:
        """A typed process starts as the fitted one, rounded so that it can be read."""
        subject, known = self._workspace.subject, None
        if self._choice.value == _TYPED:
            known = Known()
            if subject and subject.linear:
                settings = process_settings(subject.process, _DIGITS)
                settings.pop("mean", None)
                try:
                    known = Known(unmask.Process(**settings), subject.series.n)
                except unmask.InputError:  # Rounding has put a root on the unit circle.
                    known = Known(subject.process, subject.series.n)
        self._workspace.use_known(known)

    def _typed(self) -> unmask.Process:
        for control in self._form.fields.values():
            if found := _DECIMAL_COMMA.fullmatch(control.value):
                raise unmask.InputError(
                    f"“{control.description}” has two readings. Write {found[1]}.{found[2]} for one number, "
                    f"or {found[1]}, {found[2]} with a space for two."
                )
        return unmask.Process(**self._form.values())

    def _read(self) -> None:
        assert self._shown is not None
        process = self._typed() if self._shown.linear else self._shown.process
        known = Known(process, parse_count("The length", self._length.value, 2))
        self._shown = Subject(known)
        self._workspace.use_known(known)
