"""The outermost box of a panel or a dashboard: it opens the data, and shows itself in a cell."""

import os
from pathlib import Path
from typing import Any

import ipywidgets as w
from IPython.core.getipython import get_ipython
from IPython.display import display

import unmask
from unmask_widgets.panels.header import Header
from unmask_widgets.parts import controls
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.runner import threads_can_draw
from unmask_widgets.parts.snapshot import Snapshot
from unmask_widgets.state import notebook
from unmask_widgets.state.decisions import DecisionsFile
from unmask_widgets.state.source import File, Source
from unmask_widgets.state.subject import Known, is_process
from unmask_widgets.state.workspace import Workspace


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
