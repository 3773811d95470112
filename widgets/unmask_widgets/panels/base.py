"""What every panel is: a view of a workspace that can stand alone or sit in a tab."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as w
from IPython.core.getipython import get_ipython
from IPython.display import display

import unmask
from unmask_widgets.panels.header import Header
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import LOCK, discard
from unmask_widgets.parts.exports import Download, Exports
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.runner import Runner, threads_can_draw
from unmask_widgets.parts.snapshot import Snapshot
from unmask_widgets.state import notebook
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import script
from unmask_widgets.state.source import Source
from unmask_widgets.state.subject import Known, is_process
from unmask_widgets.state.workspace import Workspace


class Frame(w.VBox):
    """The outermost box, with the stylesheet and the header."""

    def __init__(
        self, data: Any, synchronous: bool | None, options: dict[str, Any], takes_many: bool = False
    ) -> None:
        self._workspace = Workspace(
            threads_can_draw() if synchronous is None else not synchronous, takes_many
        )
        if is_process(data):
            self._workspace.known = Known(data, options.pop("n", Known.n))
        elif data is not None:
            source = (
                data
                if isinstance(data, Source)
                else Source.of(data, notebook.name_of(data) or notebook.typed_argument())
            )
            decisions_file = options.pop("decisions", None)
            self._workspace.open(
                source, None if decisions_file is None else Path(decisions_file).resolve(), **options
            )
        if options and self._workspace.source is None:
            raise unmask.InputError(
                f"There are no data for {', '.join(options)} to apply to. Pass the data first."
            )
        super().__init__()

    def _frame(self, *body: w.Widget) -> None:
        self._header = Header(self._workspace)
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


class Panel(Frame):
    """Subclasses give `_build`, `_refresh`, `_statements` and `_downloads`."""

    title: ClassVar[str]
    _purpose: ClassVar[str] = ""
    """What a panel that needs data says while it has none."""

    def __init__(self, data: Any = None, *, synchronous: bool | None = None, **options: Any) -> None:
        in_tab = isinstance(data, Workspace)
        if in_tab:
            w.VBox.__init__(self)
            self._workspace = data
        else:
            super().__init__(data, synchronous, options)
        self._runners: list[Runner] = []
        self._visible, self._stale = not in_tab, True
        with LOCK:
            if not in_tab:
                self._frame(*self._assemble())
            self._workspace.listeners.append(self._invalidate)
            self._invalidate()

    def _assemble(self) -> list[w.Widget]:
        self._runner = Runner(self._workspace.runner.background)
        self._runners.append(self._runner)
        self._actions = Actions(self._runner, self._outdate_code)
        self._exports = Exports(self._downloads())
        self._exports.listen("download", self._actions.wrap(self._send_file, changes=False))
        self._exports.listen("code", self._actions.wrap(self._send_code, changes=False))
        self._welcome = Prose()
        return [self._welcome, *self._build(), self._exports]

    def _build(self) -> Sequence[w.Widget]:
        raise NotImplementedError

    def _refresh(self) -> None:
        """Bring the panel into line with the workspace."""
        raise NotImplementedError

    def _statements(self) -> list[str]:
        raise NotImplementedError

    def _downloads(self) -> list[Download]:
        raise NotImplementedError

    @property
    def code(self) -> str:
        """Python that reproduces what is shown."""
        self.wait()
        return script(*self._statements())

    @property
    def error(self) -> Exception | None:
        """The exception behind the message that is shown, if any."""
        self.wait()
        errors = (runner.error for runner in (*self._runners, self._workspace.runner))
        return next((error for error in errors if error is not None), None)

    def wait(self) -> None:
        """Return when the panel has no work left to do."""
        self._workspace.wait()
        self._catch_up()
        for runner in self._runners:
            runner.wait()

    def close(self) -> None:
        """Stop any work, and release every widget."""
        if self.comm is not None:
            for runner in self._runners:
                runner.drop()
            super().close()

    def _show(self, visible: bool) -> None:
        """A hidden tab does no work until it is opened, or asked for its state."""
        self._visible = visible
        if visible:
            self._catch_up()

    def _invalidate(self) -> None:
        self._stale = True
        self._show(self._visible)

    def _catch_up(self) -> None:
        with LOCK:
            # A tab gets its widgets when first needed. anywidget gives up on those that a busy page takes
            # over two seconds to load.
            if not self._runners:
                self.children = self._assemble()
                controls.styled(self, "stack")
            if self._stale:
                self._stale = False
                self._outdate_code()
                idle = self._purpose and self._workspace.source is None
                welcome = f"{self._purpose} Choose example data above, or upload a file."
                self._welcome.show(*[tag("p", welcome, "welcome")] * bool(idle))
                try:
                    self._refresh()
                except Exception as error:
                    self._runner.fail(error)

    def _analysis(self) -> Analysis:
        if self._workspace.analysis is None:
            raise unmask.InputError("There is no result yet. Open an example or upload a file.")
        return self._workspace.analysis

    def _decisions_download(self) -> Download:
        tip = "The settings, and what you accepted and rejected. Upload the file to restore them"
        return Download("Decisions", "decisions.json", tip, self._workspace.decisions)

    def _outdate_code(self) -> None:
        self._exports.revision += 1

    def _send_file(self, file: int, view: float) -> None:
        download = self._exports.downloads[file]
        self._exports.send_file(download.name, download.content(), view)

    def _send_code(self, view: float) -> None:
        self._exports.send_code(script(*self._statements()), view)
