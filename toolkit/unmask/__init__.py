"""Find outliers in time series, and learn which ones could have been found at all."""

import importlib
from typing import TYPE_CHECKING, Any

from unmask import datasets, engines
from unmask._version import __version__ as __version__
from unmask.detection import detect
from unmask.diagnostics.remedies import Remedy
from unmask.errors import InputError, UnmaskWarning
from unmask.loading import load
from unmask.models.arima import ARIMA
from unmask.models.process import Process
from unmask.models.several import Multivariate
from unmask.models.var import VAR
from unmask.models.varma import VARMA
from unmask.options import engine_names, model_families
from unmask.problem.types import Outlier, outlier_types
from unmask.progress import watch
from unmask.result import Result

if TYPE_CHECKING:
    from unmask import identifiability, studies
    from unmask.batch import Results, detect_many
    from unmask.data.files import read
    from unmask.identifiability import best_projection, detectability, masking_report, mdb, separability
    from unmask.models.armax import ARMAX
    from unmask.models.garch import GARCH
    from unmask.models.ingarch import INGARCH
    from unmask.models.nonlinear import EXPAR, SETAR, Bilinear, Nonlinear
    from unmask.monitoring import Monitor

__all__ = [
    "ARIMA",
    "ARMAX",
    "EXPAR",
    "GARCH",
    "INGARCH",
    "SETAR",
    "VAR",
    "VARMA",
    "Bilinear",
    "InputError",
    "Monitor",
    "Multivariate",
    "Nonlinear",
    "Outlier",
    "Process",
    "Remedy",
    "Result",
    "Results",
    "UnmaskWarning",
    "best_projection",
    "datasets",
    "detect",
    "detect_many",
    "detectability",
    "engine_names",
    "engines",
    "identifiability",
    "load",
    "masking_report",
    "mdb",
    "model_families",
    "outlier_types",
    "read",
    "separability",
    "studies",
    "watch",
]

# Imported on first use, so that a first `detect` does not wait for them.
_HOMES = {
    "batch": ("Results", "detect_many"),
    "data.files": ("read",),
    "identifiability": ("best_projection", "detectability", "masking_report", "mdb", "separability"),
    "models.armax": ("ARMAX",),
    "models.garch": ("GARCH",),
    "models.ingarch": ("INGARCH",),
    "models.nonlinear": ("EXPAR", "SETAR", "Bilinear", "Nonlinear"),
    "monitoring": ("Monitor",),
}


def __getattr__(name: str) -> Any:
    if name in ("identifiability", "reports", "sktime", "studies"):
        return importlib.import_module(f"unmask.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"unmask.{home}"), name)
    raise AttributeError(f"module 'unmask' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
