"""The panels as tabs of one dashboard."""

import contextlib
import threading
from functools import cache
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

import unmask
from unmask_widgets.panels.base import Panel
from unmask_widgets.panels.compare import ComparePanel
from unmask_widgets.panels.detect import DetectPanel
from unmask_widgets.panels.detectability import DetectabilityPanel
from unmask_widgets.panels.fit import FitPanel
from unmask_widgets.panels.frame import Frame
from unmask_widgets.panels.masking import MaskingPanel
from unmask_widgets.panels.overview import OverviewPanel
from unmask_widgets.panels.projection import ProjectionPanel
from unmask_widgets.parts import controls
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.runner import silence_warnings
from unmask_widgets.state.source import Source


class Dashboard(Frame):
    """Every panel, on one set of data and one result. `explore` makes one.

    Attributes
    ----------
    overview, detect, fit, detectability, masking, projection, compare
        The panel in each tab. `overview` has the `results` of many series, and the key that is `selected`.

    Examples
    --------
    >>> import unmask
    >>> dashboard = explore(unmask.datasets.gas_furnace(), model=unmask.VAR(6))
    >>> dashboard.detectability.verdict.power > 0.9
    True
    >>> dashboard.close()
    """

    def __init__(self, data: Any = None, *, synchronous: bool | None = None, **options: Any) -> None:
        super().__init__(data, synchronous, options, takes_many=True)
        workspace = self._workspace
        self.overview = OverviewPanel(workspace)
        self.detect = DetectPanel(workspace)
        self.fit = FitPanel(workspace)
        self.detectability = DetectabilityPanel(workspace)
        self.masking = MaskingPanel(workspace)
        self.projection = ProjectionPanel(workspace)
        self.compare = ComparePanel(workspace)
        self._panels: list[Panel] = [
            self.overview,
            self.detect,
            self.fit,
            self.detectability,
            self.masking,
            self.projection,
            self.compare,
        ]
        self._view: tuple[Source | None, str | None] = (None, None)
        self._tabs = w.Tab(self._panels, titles=[panel.title for panel in self._panels])
        self._frame(self._tabs)
        self._header.order, self.overview.on_open = self.overview._order, lambda: self._turn_to(self.detect)
        self._tabs.observe(lambda change: self._open_tab(), "selected_index")
        with LOCK:
            workspace.listeners.insert(0, self._follow_data)
            self._follow_data()
            if workspace.source is None:
                self._turn_to(self.detect if workspace.known is None else self.detectability)
                if workspace.runner.background:
                    _compile_meanwhile()

    @property
    def code(self) -> str:
        """Python that reproduces the open tab."""
        return self._panels[self._tabs.selected_index].code

    @property
    def error(self) -> Exception | None:
        """The exception behind the message that the open tab shows, if any."""
        return self._panels[self._tabs.selected_index].error

    def wait(self) -> None:
        """Return when the open tab has no work left to do."""
        self._panels[self._tabs.selected_index].wait()

    def close(self) -> None:
        """Stop any work, and release every widget."""
        self._keep_copy()
        for panel in getattr(self, "_panels", ()):
            panel.close()
        super().close()

    def _follow_data(self) -> None:
        """The Overview is open while no series is, and gives way to one that is opened."""
        workspace = self._workspace
        controls.mark(self._tabs, "single", workspace.survey is None)
        for panel in self._panels:
            panel._stale = True
        on_overview = self._panels[self._tabs.selected_index] is self.overview
        if workspace.review is not None and workspace.showing is None:
            self._turn_to(self.overview)
        elif on_overview and (
            workspace.survey is None or self._view != (workspace.source, workspace.showing)
        ):
            self._turn_to(self.detect)
        self._view = workspace.source, workspace.showing

    def _turn_to(self, panel: Panel) -> None:
        self._tabs.selected_index = self._panels.index(panel)
        self._open_tab()

    def _open_tab(self) -> None:
        with LOCK:
            workspace, opened = self._workspace, self._panels[self._tabs.selected_index]
            if workspace.survey is not None and workspace.showing is None and opened is not self.overview:
                workspace.enter(workspace.survey.collection.names[next(iter(self.overview._order()), 0)])
            for panel in self._panels:
                panel._show(panel is opened)
            self._header.refresh()


def explore(data: Any = None, *, synchronous: bool | None = None, **options: Any) -> Dashboard:
    """Open the dashboard. Leave it as a cell's last value to see it.

    Parameters
    ----------
    data : optional
        Anything that `unmask.detect` takes, the path of a file, a `Result`, or a `Process`. Many series open
        on an overview: `Results`, a mapping, a long table, or a table of more than five columns. With no
        data, the dashboard offers the examples and an upload.
    synchronous : bool, optional
        If true, work is done in place, and cannot be cancelled. By default it runs beside the notebook,
        except in Colab and Pyodide.
    **options
        The first settings, as for `unmask.detect`. With a `Process`, only `n`, the length of its series.
        `key` and `time` name the columns of a long table, as for `unmask.detect_many`. `decisions` is the
        path of a file that keeps your settings, decisions and added rows as you work, and restores them
        next time.

    Returns
    -------
    Dashboard

    Examples
    --------
    >>> import unmask
    >>> dashboard = explore(unmask.datasets.nile(), model=unmask.VAR(0))
    >>> dashboard.result.outliers["time"].tolist()
    [1899]
    >>> dashboard.close()
    """
    return Dashboard(data, synchronous=synchronous, **options)


@cache
def _compile_meanwhile() -> threading.Thread:
    """Start the plain call on a small series, once in a process. A real one then finds its kernels ready."""
    thread = threading.Thread(target=_plain_call, name="unmask warm-up", daemon=True)
    thread.start()
    return thread


def _plain_call() -> None:
    silence_warnings()
    planted = [unmask.Outlier(20, "AO", 8), unmask.Outlier(50, "LS", 6)]
    # Whatever goes wrong here goes wrong again in the user's own search, which reports it.
    with contextlib.suppress(Exception), unmask.watch(lambda stage, share: None):
        values = 100 + np.ravel(unmask.Process(ar=[0.5]).simulate(96, outliers=planted))
        result = unmask.detect(pd.Series(values, pd.period_range("2001-01", periods=96, freq="M")))
        _ = result.cleaned, result.statistics, result.near_misses, result.alternatives
