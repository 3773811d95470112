"""The line above the panels: which data, from where, and how the detection is getting on."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w

import unmask
from unmask_widgets.panels.file_options import FileOptions, open_file
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import descendants
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.upload import Upload
from unmask_widgets.state.source import Source
from unmask_widgets.state.workspace import Workspace

_FORMATS = "CSV, TSV, Excel, Parquet or netCDF"


class Header(w.VBox):
    """`body` is what stands under it."""

    def __init__(self, workspace: Workspace, body: list[w.Widget]) -> None:
        self._workspace, self._body = workspace, body
        runner, reader = workspace.runner, workspace.reader
        self._actions = actions = Actions(reader)
        self._title = Prose()
        examples = [
            ("Example data…", ""),
            *((name.replace("_", " "), name) for name in unmask.datasets.names()),
        ]
        self._examples = w.Dropdown(options=examples, tooltip="Open an example", layout={"width": "140px"})
        tip = f"Open data from a {_FORMATS} file, or restore decisions that you downloaded"
        upload = Upload("Upload a file", tip, partial(open_file, workspace), reader.fail)
        self._files = FileOptions(workspace)
        self._again = controls.button("Run again", "Detect with the settings that are chosen now", "primary")
        self._undo = controls.button("Undo", "Take back the last decision, change of settings or file")
        self.order: Callable[[], list[int]] = list
        """Gives the series of a survey as they are listed."""
        self._before = controls.button("‹", "The series before this one in the Overview's list")
        self._after = controls.button("›", "The next series in the Overview's list")
        actions.on(self._open_example, self._examples)
        actions.on(workspace.repeat, self._again)
        actions.on(workspace.undo, self._undo)
        actions.on(partial(self._step, -1), self._before)
        actions.on(partial(self._step, 1), self._after)
        progress = reader.progress, runner.progress, self._again
        opening = self._undo, self._examples, upload, self._files.toggle
        line = controls.bar(
            self._before, self._after, controls.styled(self._title, "name"), *progress, *opening
        )
        messages = controls.styled(w.VBox([runner.message, reader.message]), "grow")
        said = controls.styled(w.HBox([messages, self._files.grid]), "said")
        super().__init__([line, said, controls.live(self._files)])
        controls.styled(self, "stack")
        workspace.listeners.append(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        workspace = self._workspace
        review, analysis, showing = workspace.review, workspace.analysis, workspace.showing
        name, detail = "unmask", f"Open an example, or upload a {_FORMATS} file."
        if review is not None:
            name = showing or review.source.title
            detail = f"{len(review.names):,} series" if showing is None else ""
        series = workspace.preview if analysis is None else analysis.series
        if series is not None and not workspace.wants_grid:
            detail = f"{series.n:,} observations, {series.label(0)} to {series.label(series.n - 1)}"
        for button, step in ((self._before, -1), (self._after, 1)):
            controls.set_visible(button, bool(showing))
            button.disabled = self._neighbour(step) is None
        self._title.show(tag("b", name), " ", tag("span", detail, "hint"))
        runner = workspace.runner
        unanswered = showing is not None and (analysis is None or workspace.outdated)
        controls.set_visible(self._again, unanswered and not runner.busy and not runner.error)
        controls.set_visible(self._undo, review is not None)
        self._undo.disabled = not workspace.can_undo
        in_view = (widget for part in self._body for widget in descendants(part, visible=True))
        said_there = runner.error is not None and workspace.asker in in_view
        controls.set_visible(runner.message, not said_there)
        self._files.refresh()

    def _neighbour(self, step: int) -> str | None:
        survey, showing = self._workspace.survey, self._workspace.showing
        if survey is None or not showing:
            return None
        order, member = self.order(), survey.collection.numbers.get(showing)
        place = order.index(member) + step if member in order else min(step - 1, 0)
        return survey.collection.names[order[place]] if 0 <= place < len(order) else None

    def _step(self, step: int) -> None:
        if (name := self._neighbour(step)) is not None:
            self._workspace.enter(name)

    def _open_example(self) -> None:
        name, workspace = self._examples.value, self._workspace
        with self._actions.muted():
            self._examples.value = ""
        workspace.reader.drop()
        workspace.open(*workspace.opening(Source.example(name), {}, by_title=True))
