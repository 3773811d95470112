"""The exponential autoregression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from unmask._checks import whole_number
from unmask._compile import kernel
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.models.nonlinear.base import Autoregression, Derivatives, lag_table, least_squares
from unmask.models.recursive.family import labels
from unmask.models.recursive.scoring import MOST_PERSISTENCE, Region

# Times the median squared deviation. Beyond these the exponential is flat, or zero nearly everywhere.
_GAMMA_RANGE = (0.01, 20.0)


@dataclass(frozen=True)
class EXPAR(Autoregression):
    """An autoregression whose coefficients change smoothly with the amplitude.

    With x = y - mean: x[t] = Σ (ar[i] + near[i] exp(-gamma x[t-1]²)) x[t-i] + e[t], where e has a
    `variance`. So `ar` holds far from the mean, and `ar + near` close to it.

    Parameters
    ----------
    order : int

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Battaglia and Orfei.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.EXPAR(1).with_parameters(mean=0, ar=0.6, near=-1.4, gamma=0.5, variance=1)
    >>> values = process.simulate(300, seed=1, outliers=[unmask.Outlier(100, "IO", size=8)])
    >>> strongest = unmask.detect(values, unmask.EXPAR(1)).outliers.nlargest(1, "statistic")
    >>> strongest[["time", "type"]].to_numpy().tolist()
    [[100, 'IO']]
    """

    order: int = 1

    def __post_init__(self) -> None:
        vars(self).update(order=whole_number("order", self.order, 1, 100))

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        lags = labels(range(1, self.order + 1))
        return {"mean": None, "ar": lags, "near": lags, "gamma": None, "variance": None}

    @property
    def title(self) -> str:
        return f"EXPAR({self.order})"

    @property
    def longest_lag(self) -> int:
        return self.order

    def check_parameters(self, parameters: Floats) -> None:
        super().check_parameters(parameters)
        if parameters[-2] <= 0:
            raise InputError(f"gamma must be above 0, not {parameters[-2]:g}.")

    def region(self, values: Floats) -> Region:
        region = Region.unbounded(self.n_parameters)
        region.lower[-2], region.upper[-2] = np.divide(_GAMMA_RANGE, _typical_square(values))
        # Few values lie far out, so a free `ar` often explodes there. No stable polynomial passes these.
        largest = MOST_PERSISTENCE * comb(self.order, np.arange(1, self.order + 1))
        region.lower[1 : self.order + 1], region.upper[1 : self.order + 1] = -largest, largest
        return region

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        clean, rows = values - disturbances[0], []
        for mean in np.quantile(clean, [0.5, 0.3, 0.7]):
            table = lag_table(clean[None] - mean, self.order, self.order)[0]
            for gamma in np.array([0.05, 0.3, 2.0]) / _typical_square(values):
                columns = np.vstack([table, table * np.exp(-gamma * table[0] ** 2)])
                rows.append([mean, *least_squares(columns, clean - mean - disturbances[1]), gamma, 1.0])
        return np.array(rows)

    def differentiate(self, parameters: Floats, values: Floats) -> Derivatives:
        order, counted = self.order, np.arange(values.shape[1]) >= self.order
        ar, near = parameters[:, 1 : order + 1, None], parameters[:, order + 1 : -2, None]
        centred, gamma = values - parameters[:, :1], parameters[:, -2:-1]
        table = lag_table(centred, order, order)
        closeness = np.exp(-gamma * table[:, 0] ** 2)
        damped = table * closeness[:, None]
        extra = (near * damped).sum(axis=1)
        slopes = (ar + near * closeness[:, None]) * counted
        slopes[:, 0] -= 2 * gamma * table[:, 0] * extra

        def by_parameters() -> Floats:
            by_mean, by_gamma = counted - slopes.sum(axis=1), -(table[:, 0] ** 2) * extra
            return np.concatenate(
                [by_mean[:, None], table, damped, by_gamma[:, None], 0 * table[:, :1]], axis=1
            )

        errors = centred * counted - (ar * table).sum(axis=1) - extra
        return Derivatives(errors, slopes.swapaxes(1, 2), np.empty((*values.shape, 0)), by_parameters)

    def run(self, parameters: Floats, values: Floats, errors: Floats) -> None:
        _run(parameters, self.order, values, errors)


def _typical_square(values: Floats) -> float:
    squares = (values - np.median(values)) ** 2
    return float(np.median(squares[squares > 0]))


@kernel
def _run(parameters: Floats, order: int, values: Floats, errors: Floats) -> None:
    mean, gamma = parameters[0], parameters[-2]
    for series in range(len(values)):
        for t in range(order, values.shape[1]):
            closeness, total = np.exp(-gamma * (values[series, t - 1] - mean) ** 2), errors[series, t]
            for lag in range(1, order + 1):
                total += (parameters[lag] + parameters[order + lag] * closeness) * (
                    values[series, t - lag] - mean
                )
            values[series, t] = mean + total
