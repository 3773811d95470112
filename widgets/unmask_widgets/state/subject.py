"""What a question about detectability is asked of: the fitted result, or known parameters."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import unmask
from unmask.presentation import Observations, logged_variables
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import Expression, assignment, literal
from unmask_widgets.state.notebook import name_of

_LONGEST = 1_000_000


def is_process(value: Any) -> bool:
    """Whether this is a model with known parameters, of any family."""
    return callable(getattr(type(value), "simulate", None))


@dataclass(frozen=True, eq=False)
class Known:
    """A process with known parameters, and the length of its series."""

    process: Any = field(default_factory=lambda: unmask.Process(ar=[[[0.6, 0.2], [0.2, 0.4]]]))
    n: int = 200

    def __post_init__(self) -> None:
        if isinstance(self.n, bool) or not isinstance(self.n, int) or not 2 <= self.n <= _LONGEST:
            raise unmask.InputError(
                f"The length must be a whole number from 2 to {_LONGEST:,}, not {self.n!r}."
            )


@dataclass(frozen=True)
class Subject:
    basis: Analysis | Known

    @property
    def analysis(self) -> Analysis | None:
        return self.basis if isinstance(self.basis, Analysis) else None

    @property
    def source(self) -> Any:
        """The first argument of the toolkit's functions."""
        return self.basis.result if isinstance(self.basis, Analysis) else self.basis.process

    @cached_property
    def process(self) -> Any:
        return self.source.process if self.analysis else self.source

    @property
    def linear(self) -> bool:
        return isinstance(self.process, unmask.Process)

    @cached_property
    def series(self) -> Observations:
        """For its labels."""
        if isinstance(self.basis, Analysis):
            return self.basis.series
        return Observations(np.zeros((self.basis.n, self.process.width)))

    @cached_property
    def types(self) -> list[str]:
        return list((self.analysis.result.model if self.analysis else self.process).supported_types)

    @cached_property
    def deviations(self) -> np.ndarray:
        """The size of an ordinary surprise in each variable, on the process's own scale."""
        if self.linear:
            return np.sqrt(np.diag(self.process.cov))
        values = self.analysis.cleaned if self.analysis else self.process.simulate(500)
        return np.nanstd(values, axis=0)

    def noise(self, position: int) -> np.ndarray:
        """The same as a size at this time, by which controls are scaled."""
        return self.deviations * np.where(self._is_relative, self._levels(position), 1.0)

    def to_own_scale(self, position: int, size: np.ndarray) -> np.ndarray:
        """Under logarithms that were chosen, sizes are in the data's units, and the process's are not."""
        ratios = np.maximum(size / self._levels(position), np.finfo(float).eps - 1)
        return np.where(self._is_relative, np.log1p(ratios), size)

    def from_own_scale(self, position: int, size: np.ndarray) -> np.ndarray:
        relative = self._is_relative
        return np.where(relative, self._levels(position) * np.expm1(size * relative), size)

    @cached_property
    def _is_relative(self) -> np.ndarray:
        if self.analysis is None or self.analysis.sizes_in_logarithms:
            return np.zeros(self.series.width, bool)
        return np.array(logged_variables(self.analysis.result))

    def _levels(self, position: int) -> np.ndarray:
        if self.analysis is None or not self._is_relative.any():
            return np.ones(self.series.width)
        cleaned = self.analysis.cleaned
        levels = cleaned[min(position, len(cleaned) - 1)]
        if not (levels > 0)[self._is_relative].all():  # a gap, or a zero
            levels = np.where(levels > 0, levels, np.nanmean(cleaned, axis=0))
        return np.where(self._is_relative, levels, 1.0)

    def to_percent(self, position: int, size: float) -> float | None:
        """Return a size as a percentage of the clean level, or None unless one series is positive."""
        analysis = self.analysis
        if analysis is None or not self._is_positive or np.isnan(level := analysis.cleaned[position, 0]):
            return None
        return 100 * float(np.expm1(size) if analysis.sizes_in_logarithms else size / level)

    def from_percent(self, position: int, percent: float) -> float:
        assert self.analysis is not None
        if not -100 < percent < np.inf:
            raise unmask.InputError(f"A positive series cannot change by {percent:g}%. Give more than −100.")
        if self.analysis.sizes_in_logarithms:
            return float(np.log1p(percent / 100))
        return float(self.analysis.cleaned[position, 0] * percent / 100)

    @cached_property
    def _is_positive(self) -> bool:
        return self.series.width == 1 and bool(np.nanmin(self.series.values) > 0)

    def opening(self) -> tuple[str, Expression]:
        """Return the code that makes `source`, and its name there."""
        if self.analysis:
            return self.analysis.recipe.code(), Expression("result")
        if name := name_of(self.process):
            return "", Expression(name)
        if self.linear:
            statement = assignment("process", "unmask.Process", **process_settings(self.process))
        else:
            statement = f"process = {literal(self.process)}"
        return statement, Expression("process")


def process_settings(process: unmask.Process, digits: int = 17) -> dict[str, Any]:
    """Return the keywords that make this process, without those at their defaults."""

    def rounded(array: np.ndarray) -> Any:
        return np.reshape([float(f"{value:.{digits}g}") for value in array.flat], array.shape).tolist()

    single = process.width == 1
    settings = {
        name: rounded(lags.ravel() if single else lags)
        for name, lags in (("ar", process.ar), ("ma", process.ma))
    }
    # Left in, a covariance that nobody chose would stand against lags of another size.
    implied = (single or len(process.ar) or len(process.ma)) and (process.cov == np.eye(process.width)).all()
    settings["cov"] = None if implied else rounded(process.cov.squeeze())
    settings["mean"] = rounded(process.mean.squeeze()) if process.mean.any() else None
    settings |= {name: getattr(process, name) for name in ("diff", "seasonal_diff", "period")}
    return {name: value for name, value in settings.items() if value}
