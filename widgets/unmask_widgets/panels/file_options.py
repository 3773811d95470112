"""The way in for files: new data, added rows and decisions, and the options by which they are read."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions, Complaint
from unmask_widgets.parts.settings_form import SettingsForm
from unmask_widgets.state import decisions
from unmask_widgets.state.additions import following
from unmask_widgets.state.review import Review
from unmask_widgets.state.source import File
from unmask_widgets.state.workspace import Refusal, Workspace

_EVERY = -1


def open_file(workspace: Workspace, name: str, content: bytes) -> None:
    if not name.lower().endswith(".json"):
        _read(workspace, File(name, content), is_added=False)
    elif workspace.kept is None:
        workspace.reader.fail(unmask.InputError("Open the data first, and then their decisions."))
    else:
        work = partial(decisions.read, content, workspace.kept)
        workspace.reader.submit("Reading", work, partial(workspace.change, or_refuse=True))


def add_file(workspace: Workspace, name: str, content: bytes) -> None:
    files = workspace.present().files
    _read(workspace, following(name, content, files[-1] if files else None), is_added=True)


def _read(workspace: Workspace, file: File, is_added: bool) -> None:
    """A file that is refused waits for other options."""
    review = workspace.kept if workspace.runner.error else workspace.review

    def attempt(file: File) -> Callable[[], None]:
        if is_added and review is not None:
            return partial(workspace.change, review.adding(file), or_refuse=True)
        return partial(workspace.open, *workspace.opening(file, {}, by_title=True))

    def work() -> Callable[[], None]:
        try:
            return attempt(file)
        except unmask.InputError as error:
            refusal = Refusal(file, is_added, wants_grid=False)
            with suppress(unmask.InputError):
                if "step" not in file.options:
                    attempt(file.having(step="auto"))
                    refusal = Refusal(file, is_added, wants_grid=True)
            return partial(refuse, refusal, error)

    def refuse(refusal: Refusal, error: Exception) -> None:
        workspace.refused = refusal
        workspace.reader.fail(error)

    workspace.reader.submit("Reading", work, lambda then: then())


class FileOptions(w.VBox):
    """They are those of the review's files or, while there is one, of the file that was refused."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._actions = workspace, Actions(Complaint())
        self._shown: list[File] = []
        self._asked: Review | None = None
        self.toggle = controls.toggle("File options", "Say how the files are to be read")
        self.toggle.observe(lambda change: self.refresh(), "value")
        tip = "Choose a regular step, and average the readings that share one. Undo takes it back"
        self.grid = controls.button("Put on a grid", tip, "primary")
        self._which = controls.field(w.Dropdown, "For", "The file that these options are for", 150)
        self._form = SettingsForm(self._actions, self._change)
        self._actions.on(self._fill, self._which)
        self._actions.on(self._put_on_grid, self.grid)
        super().__init__([self._which, self._form, self._actions.complaint.message])
        controls.styled(self, "stack", "card")

    def refresh(self) -> None:
        workspace = self._workspace
        review, refused = workspace.review, workspace.refused
        files = [refused.file] if refused else review.files if review else []
        is_ours = workspace.asker is self and workspace.runner.error is not None
        if files != self._shown or (self._asked is not None and not is_ours):
            self._shown, self._asked = files, None
            with self._actions.muted():
                names = [(Path(file.name).name, at) for at, file in enumerate(files)]
                controls.offer(self._which, [("Every file", _EVERY), *names], self._which.value)
                self._fill()
            if refused:
                self.toggle.value = True  # The message names the option that settles it.
        controls.set_visible(self._which, len(files) > 1)
        controls.set_visible(self.toggle, bool(files))
        controls.set_visible(self.grid, refused.wants_grid if refused else workspace.wants_grid)
        controls.set_visible(self, bool(files) and self.toggle.value)

    def _chosen(self) -> list[File]:
        return self._shown if self._which.value == _EVERY else [self._shown[self._which.value]]

    def _shared(self) -> dict[str, Any]:
        first, *others = self._chosen()
        return {
            name: value
            for name, value in first.options.items()
            if all(other.options.get(name) == value for other in others)
        }

    def _fill(self) -> None:
        if self._shown:
            with self._actions.muted():
                self._form.edit(unmask.read, self._shared(), skip=("source", "name"))

    def _put_on_grid(self) -> None:
        workspace = self._workspace
        if refused := workspace.refused:
            _read(workspace, refused.file.having(step="auto"), refused.is_added)
        else:
            workspace.change(workspace.present().on_a_grid())

    def _change(self) -> None:
        workspace, before, now, chosen = self._workspace, self._shared(), self._form.values(), self._chosen()
        changes = {
            name: now.get(name) for name in before | now if repr(now.get(name)) != repr(before.get(name))
        }
        files = [file.having(**changes) if file in chosen else file for file in self._shown]
        if workspace.refused:
            _read(workspace, files[0], workspace.refused.is_added)
            return

        touched = self._actions.touched

        def failed(error: Exception) -> None:
            workspace.refuse(error, self, touched)
            self._asked = workspace.review

        work = partial(workspace.present().rereading, files)
        workspace.reader.submit("Reading", work, partial(workspace.change, asker=self), failed=failed)
