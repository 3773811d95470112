"""From whatever was passed as `model` to a model."""

import importlib
from typing import Any

from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.arima import ARIMA
from unmask.models.base import KnownModel, Model
from unmask.models.from_statsmodels import from_statsmodels
from unmask.models.several import Multivariate
from unmask.models.var import VAR


def as_model(model: Any, series: LabelledSeries, treated: bool = False, subsets: bool = False) -> Model:
    """The default is `treated` and searches `subsets` only for engines and options that allow them."""
    if model is None and series.width == 1:
        return Multivariate.alone if treated else ARIMA()
    if model is None:
        if subsets:
            return Multivariate() if Multivariate.suits(series) else Multivariate.together
        return VAR(noise="auto") if treated else VAR()
    if isinstance(model, Model):
        return model.in_order_of(series) if isinstance(model, KnownModel) else model
    if isinstance(model, type) and issubclass(model, Model):
        raise InputError(f"model is the class {model.__name__}. Call it: unmask.{model.__name__}(...).")
    # By the name of its module, so that neither library need be installed.
    library = type(model).__module__.partition(".")[0]
    if library == "statsmodels":
        return from_statsmodels(model, series)
    if library == "arch":
        return importlib.import_module("unmask.models.garch").from_arch(model)
    raise InputError(
        "model must be a model such as unmask.ARIMA(), unmask.VAR(2) or unmask.Process(...), a fitted result "
        f"of statsmodels or arch, or None, not {model!r}."
    )
