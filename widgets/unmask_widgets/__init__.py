"""Notebook panels for unmask. Start with `explore(data)`."""

from unmask_widgets.dashboard import Dashboard, explore
from unmask_widgets.magic import load_ipython_extension
from unmask_widgets.panels.compare import ComparePanel
from unmask_widgets.panels.detect import DetectPanel
from unmask_widgets.panels.detectability import DetectabilityPanel
from unmask_widgets.panels.fit import FitPanel
from unmask_widgets.panels.masking import MaskingPanel
from unmask_widgets.panels.projection import ProjectionPanel

__all__ = [
    "ComparePanel",
    "Dashboard",
    "DetectPanel",
    "DetectabilityPanel",
    "FitPanel",
    "MaskingPanel",
    "ProjectionPanel",
    "explore",
    "load_ipython_extension",
]
