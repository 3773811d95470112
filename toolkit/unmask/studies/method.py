"""One way to run `detect` on simulated series."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from unmask._checks import one_of
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.models.base import KnownModel
from unmask.options import Options
from unmask.search.contract import Engine, Job

TRUE_MODEL = "true"


@dataclass(frozen=True)
class Method:
    """The options of `detect` that make sense in a simulation."""

    engine: Any = "auto"
    model: Any = None
    types: Any = None
    alpha: float = 0.05
    penalty: Any = None
    max_outliers: int | None = None
    refit: bool = True

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Method":
        for name in options:
            one_of("option", name, [field.name for field in fields(cls)])
        return cls(**options)

    def prepare(self, values: Floats, process: KnownModel, decay: float, seed: int) -> tuple[Job, Engine]:
        """Validate the options, and return what `result.run` needs."""
        # The default linear model would know none of a volatility or count process's types.
        model = process if self.model == TRUE_MODEL else self.model or getattr(process, "family", None)
        chosen: dict[str, Any] = vars(self) | {"model": model}
        return Options(**chosen, alternatives=1, decay=decay, seed=seed).job_for(values)


def as_process(process: Any) -> KnownModel:
    if not isinstance(process, KnownModel):
        raise InputError(
            "Simulation needs known parameters, such as unmask.Process(ar=[0.6]) or result.process, "
            f"not {process!r}."
        )
    return process
