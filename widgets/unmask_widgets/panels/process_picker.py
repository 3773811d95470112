"""The choice between the fitted process and one that is typed in. Every panel's picker shows the same."""

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.settings_form import SettingsForm, parse_value
from unmask_widgets.state.subject import Known, Subject, process_settings
from unmask_widgets.state.workspace import Workspace

_FITTED, _TYPED = "Fitted to the data", "Typed in"
_DIGITS = 4


class ProcessPicker:
    """`choice` and `length` belong in the panel's row of controls, and `form` under it."""

    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        self._actions, self._workspace = actions, workspace
        self._shown: Subject | None = None
        self.choice = controls.field(w.Dropdown, "Process", "Whose parameters to take", 150, options=[_TYPED])
        self.length = controls.field(w.Text, "Length", "The number of observations", 76)
        self.form = controls.styled(SettingsForm(actions.wrap(self._read)), "card")
        with actions.muted():
            self.form.edit(unmask.Process, {}, skip=["mean"])
        for name, share in (("ar", 3), ("ma", 2), ("cov", 2)):
            self.form.fields[name].layout.flex = f"{share} 1 120px"
        actions.on(self._switch, self.choice)
        actions.on(self._read, self.length)

    def show(self, subject: Subject | None) -> None:
        known = subject.basis if subject and isinstance(subject.basis, Known) else None
        with self._actions.muted():
            offered = [_FITTED] * (self._workspace.source is not None) + [_TYPED]
            controls.offer_names(self.choice, offered, _TYPED if known else _FITTED)
            if subject and known and subject != self._shown:
                self.length.value = str(known.n)
                self.form.edit(unmask.Process, process_settings(known.process) if subject.linear else {})
        self._shown = subject
        controls.set_visible(self.length, known is not None)
        controls.set_visible(self.form, bool(subject and known and subject.linear))

    def _switch(self) -> None:
        """A typed process starts as the fitted one, rounded so that it can be read."""
        subject, known = self._workspace.subject, None
        if self.choice.value == _TYPED:
            known = Known()
            if subject and subject.linear:
                settings = process_settings(subject.process, _DIGITS)
                settings.pop("mean", None)
                try:
                    known = Known(unmask.Process(**settings), subject.series.n)
                except unmask.InputError:  # Rounding has put a root on the unit circle.
                    known = Known(subject.process, subject.series.n)
        self._workspace.use_known(known)

    def _read(self) -> None:
        assert self._shown is not None
        process = unmask.Process(**self.form.values()) if self._shown.linear else self._shown.process
        known = Known(process, parse_value(self.length.value))
        self._shown = Subject(known)
        self._workspace.use_known(known)
