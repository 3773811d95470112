"""The bilinear model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unmask._checks import whole_number
from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.models.nonlinear.base import Autoregression, Derivatives, lag_table, least_squares
from unmask.models.recursive.family import as_lags, labels


@dataclass(frozen=True)
class Bilinear(Autoregression):
    """An ARMA model with products of past values and past errors.

    With x = y - level: x[t] = Σ ar[i] x[t-i] + Σ ma[j] e[t-j] + Σ products[i,j] x[t-i] e[t-j] + e[t], where
    e has a `variance`.

    Parameters
    ----------
    ar, ma : sequence of int, or int
        Lags. A number stands for all lags up to it.
    products : sequence of (int, int)
        The lag of the value and the lag of the error in each product.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Battaglia and Orfei.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.Bilinear().with_parameters(level=0, ar=0.4, products=0.3, variance=1)
    >>> values = process.simulate(300, seed=1, outliers=[unmask.Outlier(100, "AO", size=8)])
    >>> unmask.detect(values, unmask.Bilinear()).outliers[["time", "type"]].to_numpy().tolist()
    [[100, 'AO']]
    """

    ar: Any = (1,)
    ma: Any = ()
    products: Any = ((1, 1),)

    def __post_init__(self) -> None:
        pairs = list(self.products) if np.iterable(self.products) else []
        if not pairs or any(np.shape(pair) != (2,) for pair in pairs):
            raise InputError(f"products must be pairs of lags, such as [(1, 1)], not {self.products!r}.")
        products = tuple(tuple(whole_number("Each lag of products", lag, 1, 100) for lag in p) for p in pairs)
        if len(set(products)) < len(products):
            raise InputError(f"products lists a pair twice: {list(products)}. List each once.")
        vars(self).update(ar=as_lags("ar", self.ar), ma=as_lags("ma", self.ma), products=products)

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        products = tuple(f"{i},{j}" for i, j in self.products)
        return {
            "level": None,
            "ar": labels(self.ar),
            "ma": labels(self.ma),
            "products": products,
            "variance": None,
        }

    @property
    def title(self) -> str:
        return f"Bilinear(ar={list(self.ar)}, ma={list(self.ma)}, products={list(self.products)})"

    @property
    def longest_lag(self) -> int:
        return int(self._terms.max())

    @property
    def has_error_lags(self) -> bool:
        return True

    @property
    def _terms(self) -> Ints:
        """Each term's lag of the value and of the error; 0 where it has no such factor."""
        return np.array([*((i, 0) for i in self.ar), *((0, j) for j in self.ma), *self.products], np.int64)

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        # Regress on the terms, with the residuals of a linear fit standing in for the errors.
        first, clean = self.longest_lag, values - disturbances[0]
        level = np.median(clean)
        centred, ones = clean - level, np.ones((1, len(values)))
        past = lag_table(centred[None], first, first)[0]
        errors = centred - least_squares(past, centred) @ past
        past_errors = lag_table(errors[None], first, first)[0]
        columns = (
            np.vstack([ones, past])[self._terms[:, 0]] * np.vstack([ones, past_errors])[self._terms[:, 1]]
        )
        linear = np.zeros(len(columns))
        linear[: len(self.ar)] = least_squares(columns[: len(self.ar)], centred - disturbances[1])
        full = least_squares(columns, centred - disturbances[1])
        return np.array([[level, *(linear + share * (full - linear)), 1.0] for share in (0.0, 0.5, 1.0)])

    def differentiate(self, parameters: Floats, values: Floats) -> Derivatives:
        errors, by_values, by_errors, by_parameters = _differentiate(parameters, self._terms, values)
        return Derivatives(errors, by_values, by_errors, by_parameters.copy)

    def run(self, parameters: Floats, values: Floats, errors: Floats) -> None:
        _run(parameters, self._terms, values, errors)


@kernel
def _differentiate(parameters: Floats, terms: Ints, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    (count, n), first = values.shape, terms.max()
    errors, by_parameters = np.zeros((count, n)), np.zeros((count, parameters.shape[1], n))
    by_values, by_errors = np.zeros((count, n, first)), np.zeros((count, n, terms[:, 1].max()))
    for series in range(count):
        level = parameters[series, 0]
        for t in range(first, n):
            error, by_level = values[series, t] - level, 1.0
            for term in range(len(terms)):
                i, j, weight = terms[term, 0], terms[term, 1], parameters[series, 1 + term]
                value = values[series, t - i] - level if i else 1.0
                shock = errors[series, t - j] if j else 1.0
                error -= weight * value * shock
                by_parameters[series, 1 + term, t] = value * shock
                if i:
                    by_values[series, t, i - 1] += weight * shock
                    by_level -= weight * shock
                if j:
                    by_errors[series, t, j - 1] += weight * value
            errors[series, t], by_parameters[series, 0, t] = error, by_level
    return errors, by_values, by_errors, by_parameters


@kernel
def _run(parameters: Floats, terms: Ints, values: Floats, errors: Floats) -> None:
    level, first = parameters[0], terms.max()
    for series in range(len(values)):
        for t in range(first, values.shape[1]):
            total = errors[series, t]
            for term in range(len(terms)):
                i, j = terms[term, 0], terms[term, 1]
                value = values[series, t - i] - level if i else 1.0
                total += parameters[1 + term] * value * (errors[series, t - j] if j else 1.0)
            values[series, t] = level + total
