"""The jobs for which the multivariate procedures were published."""

from unmask.models.base import Model
from unmask.models.process import Process
from unmask.models.var import VAR
from unmask.models.varma import VARMA


def objection_to(model: Model, types: tuple[str, ...]) -> str | None:
    if not isinstance(model, VAR | VARMA | Process):
        return "its model must be a VAR, a VARMA or a Process"
    return None if set(types) <= {"AO", "IO", "LS", "TC"} else "it takes only the types AO, IO, LS and TC"
