"""The jobs for which the procedures were published."""

from unmask.models.arima import ARIMA
from unmask.models.base import Model
from unmask.models.process import Process
from unmask.models.var import VAR
from unmask.models.varma import VARMA


def multivariate_objection(model: Model, types: tuple[str, ...]) -> str | None:
    if not isinstance(model, VAR | VARMA | Process):
        return "its model must be a VAR, a VARMA or a Process"
    return None if set(types) <= {"AO", "IO", "LS", "TC"} else "it takes only the types AO, IO, LS and TC"


def univariate_objection(model: Model) -> str | None:
    if isinstance(model, ARIMA) or (isinstance(model, Process) and model.width == 1):
        return None
    return "it takes one variable, under ARIMA, ARMAX or a known Process"
