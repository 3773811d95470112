"""A nonlinear autoregression from the user's own function."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self
from uuid import UUID, uuid4

import numba
import numpy as np

from unmask._checks import finite_array, whole_number
from unmask._compile import kernel
from unmask._typing import Floats
from unmask._wording import counted
from unmask.errors import InputError
from unmask.models.nonlinear.base import Autoregression, Derivatives
from unmask.models.recursive.family import labels
from unmask.models.recursive.recursion import FittedPath

Predictor = Callable[[Floats, Floats, Floats], float]

_STEP = 6e-6  # the cube root of the rounding error, best for central differences


@dataclass(frozen=True, repr=False)
class Nonlinear(Autoregression):
    """y[t] = function(coefficients, past values, past errors) + e[t], where e has a `variance`.

    Parameters
    ----------
    function : callable
        Takes three arrays, the pasts with the latest first, and returns a number. It is compiled with numba
        if it can be, and differentiated numerically, so it should be smooth in the coefficients. Compiling
        fixes the global variables that it reads, so make a new model after changing one.
    start : sequence of float
        A guess at the coefficients, of the right order of magnitude.
    lags, error_lags : int
        How many past values and past errors the function takes.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Battaglia and Orfei.

    Examples
    --------
    >>> import numpy as np, unmask
    >>> def saturating(coefficients, values, errors):
    ...     return coefficients[0] * np.tanh(coefficients[1] * values[0])
    >>> model = unmask.Nonlinear(saturating, start=[1.0, 1.0])
    >>> process = model.with_parameters(coefficients=[2.0, 0.5], variance=1)
    >>> values = process.simulate(300, seed=1, outliers=[unmask.Outlier(100, "AO", size=8)])
    >>> unmask.detect(values, model).outliers["time"].tolist()
    [100]
    """

    function: Predictor
    start: Any
    lags: int = 1
    error_lags: int = 0

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"function must be a Python function, not {self.function!r}. Text is never run as code."
            )
        vars(self).update(
            start=tuple(finite_array("start", self.start).ravel().tolist()),
            lags=whole_number("lags", self.lags, 1, 100),
            error_lags=whole_number("error_lags", self.error_lags, 0, 100),
            _source=_Source(self.function),
        )
        # Tried in Python, which checks the bounds of arrays as compiled code does not.
        trial = getattr(self.function, "py_func", self.function)
        try:
            float(trial(np.array(self.start), np.full(self.lags, 0.5), np.zeros(self.error_lags)))
        except (ArithmeticError, ValueError):
            pass  # the trial values may lie outside its domain
        except (TypeError, IndexError) as error:
            raise InputError(
                f"function must take {counted(len(self.start), 'coefficient')}, "
                f"{counted(self.lags, 'past value')} and {counted(self.error_lags, 'past error')}, as three "
                f"arrays, and return one number. It gave: {error}"
            ) from error

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        return {"coefficients": labels(range(len(self.start))), "variance": None}

    @property
    def title(self) -> str:
        return f"Nonlinear({self._name})"

    @property
    def longest_lag(self) -> int:
        return max(self.lags, self.error_lags)

    @property
    def has_error_lags(self) -> bool:
        return self.error_lags > 0

    @property
    def _compiled(self) -> Any:
        return _compile(vars(self)["_source"])

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def __repr__(self) -> str:
        return f"Nonlinear({self._name}, {list(self.start)}, lags={self.lags}, error_lags={self.error_lags})"

    def settings(self) -> dict[str, Any]:
        return {"function": self._name, "start": self.start, "lags": self.lags, "error_lags": self.error_lags}

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Self:
        raise InputError(
            f"This model rests on the Python function {settings.get('function')!r}, and files hold no code. "
            "Build it again with unmask.Nonlinear(function, ...)."
        )

    def resting_value(self, parameters: Floats) -> float:
        return 0.5  # inside the domain of logarithms, roots and maps of the unit interval

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        return np.array([[*self.start, 1.0]])

    def differentiate(self, parameters: Floats, values: Floats) -> Derivatives:
        spread = np.median(np.abs(values[0] - np.median(values[0]))) or 1.0
        scales = np.concatenate([np.abs(self.start), np.full(self.lags + self.error_lags, spread)])
        scales[scales == 0] = 1.0
        errors, slopes = self._call(_differentiate, parameters, values, self.lags, _STEP * scales)
        count = len(self.start)
        by_parameters = np.concatenate([slopes[:, :, :count], np.zeros((*values.shape, 1))], axis=2)
        by_values, by_errors = np.split(slopes[:, :, count:], [self.lags], axis=2)
        return Derivatives(errors, by_values, by_errors.copy(), by_parameters.swapaxes(1, 2).copy)

    def run(self, parameters: Floats, values: Floats, errors: Floats) -> None:
        self._call(_run, parameters[:-1].copy(), values, errors, self.lags, self.error_lags)

    def notes(self, path: FittedPath) -> list[str]:
        if self._compiled is not None:
            return []
        return [
            f"numba cannot compile {self._name}, so it ran in Python, which is far slower. Write it with "
            "numbers, arrays, math and numpy alone."
        ]

    def _call(self, loop: Any, *arguments: Any) -> Any:
        compiled = self._compiled
        if compiled is None:
            return getattr(loop, "py_func", loop)(self.function, *arguments)
        return loop(compiled, *arguments)


@dataclass(frozen=True)
class _Source:
    """One model's function. It is compiled once a model, also on a worker that is sent the model often."""

    function: Predictor = field(compare=False)
    model: UUID = field(default_factory=uuid4)


@lru_cache(maxsize=32)
def _compile(source: _Source) -> Any:
    """Compile to a fixed signature, so that the loops below serve every function without recompiling."""
    if numba.config.DISABLE_JIT:
        return None
    array = numba.float64[::1]
    try:
        with warnings.catch_warnings(action="ignore"):
            compile_ = numba.cfunc(numba.float64(array, array, array), error_model="numpy")
            return compile_(getattr(source.function, "py_func", source.function))
    except Exception:  # numba's refusals share no base class, and differ between its versions
        return None


@kernel
def _differentiate(
    function: Predictor, parameters: Floats, values: Floats, lags: int, steps: Floats
) -> tuple[Floats, Floats]:
    """Return the errors, and the function's slopes in all its arguments: (series, n, arguments)."""
    (count, n), size = values.shape, parameters.shape[1] - 1
    errors, slopes, point = np.zeros((count, n)), np.zeros((count, n, len(steps))), np.empty(len(steps))
    coefficients, past, shocks = point[:size], point[size : size + lags], point[size + lags :]
    for series in range(count):
        for i in range(size):
            coefficients[i] = parameters[series, i]
        for t in range(max(lags, len(shocks)), n):
            for i in range(lags):
                past[i] = values[series, t - 1 - i]
            for j in range(len(shocks)):
                shocks[j] = errors[series, t - 1 - j]
            errors[series, t] = values[series, t] - function(coefficients, past, shocks)
            for i in range(len(point)):
                held = point[i]
                step = max(steps[i], 1e-10 * abs(held))
                point[i] = held + step
                above = function(coefficients, past, shocks)
                point[i] = held - step
                slopes[series, t, i] = (above - function(coefficients, past, shocks)) / (2 * step)
                point[i] = held
    return errors, slopes


@kernel
def _run(
    function: Predictor, coefficients: Floats, values: Floats, errors: Floats, lags: int, error_lags: int
) -> None:
    past, shocks = np.empty(lags), np.empty(error_lags)
    for series in range(len(values)):
        for t in range(max(lags, error_lags), values.shape[1]):
            for i in range(lags):
                past[i] = values[series, t - 1 - i]
            for j in range(error_lags):
                shocks[j] = errors[series, t - 1 - j]
            values[series, t] = function(coefficients, past, shocks) + errors[series, t]
