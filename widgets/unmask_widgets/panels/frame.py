"""The outermost box of a panel or a dashboard: it opens the data, says which, and shows itself in a cell."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
from IPython.core.getipython import get_ipython
from IPython.display import display

import unmask
from unmask_widgets.panels.file_options import FileOptions, open_file
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import descendants, discard
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.runner import threads_can_draw
from unmask_widgets.parts.snapshot import Snapshot
from unmask_widgets.parts.upload import Upload
from unmask_widgets.state import notebook
from unmask_widgets.state.decisions import DecisionsFile
from unmask_widgets.state.source import File, Source
from unmask_widgets.state.subject import Known, is_process
from unmask_widgets.state.workspace import Workspace

_FORMATS = "CSV, TSV, Excel, Parquet or netCDF"


class Frame(w.VBox):
    def __init__(
        self, data: Any, synchronous: bool | None, options: dict[str, Any], takes_many: bool = False
    ) -> None:
        self._workspace = Workspace(
            threads_can_draw() if synchronous is None else not synchronous, takes_many
        )
        workspace = self._workspace
        if (path := options.pop("decisions", None)) is not None:
            workspace.decisions_file = DecisionsFile(Path(path).resolve())
        if is_process(data):
            workspace.known = Known(data, options.pop("n", Known.n))
        elif data is not None:
            if isinstance(data, str | os.PathLike):
                data = File(os.fspath(data))
            elif not isinstance(data, Source):
                data = Source.of(data, notebook.name_of(data) or notebook.typed_argument())
            workspace.open(*workspace.opening(data, options, by_title=False))
        if options and self._workspace.source is None:
            raise unmask.InputError(
                f"There are no data for {', '.join(options)} to apply to. Pass the data first."
            )
        super().__init__()

    def _frame(self, *body: w.Widget) -> None:
        self._header = Header(self._workspace, list(body))
        self._snapshot = Snapshot(self)
        self.children = [self._snapshot, self._header, *body]
        controls.styled(self, "root", "stack")

    @property
    def result(self) -> unmask.Result | None:
        """The result that is shown, once any detection in progress has ended. None if there is none."""
        self._workspace.wait()
        analysis = self._workspace.analysis
        return None if analysis is None else analysis.result

    def close(self) -> None:
        """Stop any work, and release every widget."""
        if getattr(self, "comm", None) is not None:
            self._workspace.listeners.clear()
            self._keep_copy()
            self._workspace.reader.drop()
            self._workspace.runner.drop()
            discard(self)

    def _keep_copy(self) -> None:
        if hasattr(self, "_snapshot"):
            self._snapshot.flush()

    def wait(self) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<unmask {type(self).__name__}: run the cell in Jupyter to work with it>"

    def _ipython_display_(self) -> None:
        """Show the widget and, for whoever opens the saved notebook, a still copy of it."""
        display(self._repr_mimebundle_(), raw=True)
        kernel = getattr(get_ipython(), "kernel", None)
        # Voila serves only live pages, and a tab has no stylesheet of its own to hide a copy.
        if kernel is None or "VOILA_REQUEST_URL" in os.environ or not hasattr(self, "_snapshot"):
            return
        # nbconvert and papermill take no input, and stop listening when the cell ends.
        if not kernel.get_parent().get("content", {}).get("allow_stdin", True):
            self.wait()
        self._snapshot.display()


class Header(w.VBox):
    """Which data, from where, and how the detection is getting on. `body` is what stands under it."""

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
