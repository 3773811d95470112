"""The line above the panels: which data, from where, and how the detection is getting on."""

from collections.abc import Callable

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.settings_form import SettingsForm
from unmask_widgets.parts.upload import Upload
from unmask_widgets.state.source import Source
from unmask_widgets.state.workspace import Workspace

_FORMATS = "CSV, TSV, Excel, Parquet or netCDF"


class Header(w.VBox):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._file: tuple[str, bytes] | None = None
        self._title = Prose()
        examples = [
            ("Example data…", ""),
            *((name.replace("_", " "), name) for name in unmask.datasets.names()),
        ]
        self._examples = w.Dropdown(options=examples, tooltip="Open an example", layout={"width": "140px"})
        self._examples.observe(lambda change: self._open_example(change.new), "value")
        tip = f"Open data from a {_FORMATS} file, or restore decisions that you downloaded"
        upload = Upload("Upload a file", tip, self._open_file, workspace.runner.fail)
        self._reading = SettingsForm(self._read)
        self._adjust = controls.toggle("File options", "Say how the uploaded file is to be read")
        self._adjust.observe(lambda change: controls.set_visible(self._reading, change.new), "value")
        self._again = controls.button("Run again", "Detect with the settings that are chosen now", "primary")
        self._again.on_click(lambda button: workspace.repeat())
        for widget in (self._reading, self._adjust):
            controls.set_visible(widget, False)
        self.order: Callable[[], list[int]] = list
        """Gives the series of a survey as they are listed."""
        self._before = controls.button("‹", "The series before this one in the Overview's list")
        self._after = controls.button("›", "The next series in the Overview's list")
        self._before.on_click(lambda button: self._step(-1))
        self._after.on_click(lambda button: self._step(1))
        runner = workspace.runner
        progress, opening = (runner.progress, self._again), (self._examples, upload, self._adjust)
        line = controls.bar(self._before, self._after, self._title, *progress, *opening)
        super().__init__([line, runner.message, controls.live(self._reading)])
        controls.styled(self, "stack")
        workspace.listeners.append(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        workspace = self._workspace
        recipe, analysis = workspace.requested, workspace.analysis
        source, survey, member = workspace.source, workspace.survey, workspace.member
        name, detail = "unmask", f"Open an example, or upload a {_FORMATS} file."
        if source is not None:
            name = (recipe.source if recipe else source).title
            detail = f"{len(survey):,} series" if survey and not recipe else ""
        if (series := workspace.preview if analysis is None else analysis.series) is not None:
            detail = f"{series.n:,} observations, {series.label(0)} to {series.label(series.n - 1)}"
        for button, step in ((self._before, -1), (self._after, 1)):
            controls.set_visible(button, member is not None)
            button.disabled = self._neighbour(step) is None
        self._title.show(tag("b", name), " ", tag("span", detail, "hint"))
        unanswered = recipe is not None and (analysis is None or workspace.outdated)
        controls.set_visible(
            self._again, unanswered and not workspace.runner.busy and not workspace.runner.error
        )

    def _neighbour(self, step: int) -> int | None:
        order, member = self.order() if self._workspace.member is not None else [], self._workspace.member
        place = order.index(member) + step if member in order else min(step - 1, 0)
        return order[place] if 0 <= place < len(order) else None

    def _step(self, step: int) -> None:
        with LOCK:
            if (member := self._neighbour(step)) is not None:
                self._workspace.enter(member)

    def _open_example(self, name: str) -> None:
        if name:
            self._examples.value, self._adjust.value, self._file = "", False, None
            controls.set_visible(self._adjust, False)
            self._workspace.open(Source.example(name))

    def _open_file(self, name: str, content: bytes) -> None:
        if name.lower().endswith(".json"):
            try:
                self._workspace.restore(content)
            except unmask.InputError as error:
                self._workspace.runner.fail(error)
            return
        with LOCK:
            self._file = None
            self._reading.edit(unmask.read, {}, skip=("source", "name"))
            controls.set_visible(self._reading, self._adjust.value)
            controls.set_visible(self._adjust, True)
            self._file = name, content
            self._read()

    def _read(self) -> None:
        if self._file is None:
            return
        file, options = self._file, self._reading.values()

        def read() -> Source:
            try:
                return Source.read(*file, **options)
            except unmask.InputError:
                self._adjust.value = True  # The message names the option that settles it.
                raise

        self._workspace.runner.submit("Reading", read, self._workspace.open)
