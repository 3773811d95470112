"""The settings of a seasonal ARIMA model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from unmask._checks import flag, number_between, whole_number
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.limits import MAX_STATE
from unmask.models.arima.choice import STRETCH, Space
from unmask.models.arima.cycles import distinct_waves, prominent_waves
from unmask.models.arima.estimation import estimate
from unmask.models.arima.fit import ARIMAFit, Parameters
from unmask.models.arima.form import Form, Waves
from unmask.models.linear_model import LinearModel
from unmask.models.robust import wild_values
from unmask.models.setup import Setup
from unmask.models.suitability import check_capacity, check_estimable
from unmask.models.treatment.days import days_of
from unmask.problem.types import among

Order = tuple[int | None, int | None, int | None]

_LONGEST_SEASON = 60  # longer cycles get Fourier terms, unless `seasonal` asks otherwise
_HIGHEST_ORDER = 60
_MOST_HARMONICS = 84  # all those of a week of hours
_MOST_YEARLY_HARMONICS = 11  # beside a calendar, whose job is whatever is over within a month
_MOST_GAP_WORK = 1e8  # multiplications for one solve, of which a search makes hundreds
_MOST_WAVE_CELLS = 16_000_000  # chosen sines and cosines, times the length; each takes some 150 bytes


@dataclass(frozen=True)
class ARIMA(LinearModel):
    """Seasonal ARIMA for one variable, by exact maximum likelihood.

    With no `order`, all that is left as None is chosen from the data, jointly with the outliers. With an
    `order`, nothing is added that was not asked for.

    Parameters
    ----------
    order : (p, d, q), optional
        Any of the three may be None, to be chosen.
    seasonal : (P, D, Q), optional
        Likewise. (0, 0, 0) rules out a seasonal part.
    period : int, optional
        By default the one that the index implies.
    trend : bool, optional
        A linear trend or, with differences, a constant in the differenced series.
    mean : bool
        Whether an undifferenced series has a mean other than zero.
    transform : {None, "log", "auto"}
        "auto" takes logarithms if they fit better. The cleaned series is always in the data's units. So are
        sizes, unless the transform is "log", or is the only one of the three treatments that is given.
    fourier : mapping of cycle to harmonics, optional
        Such as {365.25: 3}, with lengths in steps. {} rules them out.
    calendar : {None, False, "auto"}
        "auto" adds the trading-day, holiday and other calendar effects that the data support.
    noise : {None, False, "auto"}
        "auto" allows for a spread that changes, heavy tails, rounding and a stuck sensor.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series.

    Examples
    --------
    >>> import unmask
    >>> result = unmask.detect(unmask.datasets.nile(), unmask.ARIMA())
    >>> result.outliers[["time", "type"]].to_numpy().tolist()
    [[1899, 'LS']]
    >>> airline = unmask.ARIMA((0, 1, 1), seasonal=(0, 1, 1), period=12, transform="log")
    """

    order: Order | None = None
    seasonal: Order | None = None
    period: int | None = None
    trend: bool | None = None
    mean: bool = True
    transform: str | None = None
    fourier: Any = None
    calendar: Any = field(default=None, kw_only=True)
    noise: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.check_treatment_options()
        checked = {
            "order": _as_order("order", self.order, "(p, d, q)", 3),
            "seasonal": _as_order("seasonal", self.seasonal, "(P, D, Q), with the period as period=...", 2),
            "period": None if self.period is None else whole_number("period", self.period, 1),
            "trend": None if self.trend is None else flag("trend", self.trend),
            "mean": flag("mean", self.mean),
            "fourier": None if self.fourier is None else _as_harmonics(self.fourier),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def autoregressive(self) -> bool:
        return self.order is not None and self.order[2] == 0 and (self.seasonal or (0, 0, 0))[2] == 0

    @property
    def chooses(self) -> bool:
        return self.order is None or None in (*self.order, *(self.seasonal or ())) or self.chooses_treatment

    @property
    def reports_logarithms(self) -> bool:
        return self.transform == "log" or (self.calendar is None and self.noise is None)

    def check(self, setup: Setup) -> None:
        if setup.series.width > 1:
            raise InputError(
                f"{type(self).__name__} models one variable, but the data have {setup.series.width}. Pick a "
                "column and pass any others as exog, or use unmask.VAR."
            )
        check_estimable(setup)
        for cycle, harmonics in self.fourier or ():  # before they are listed
            check_capacity(f"A cycle of {cycle:g} with {harmonics:,} harmonics", harmonics, setup.series.n, 1)
        form = self.space(setup).simplest
        if any(self.seasonal or ()) and form.period < 2:
            raise InputError(
                "A seasonal part needs a period, and the index implies none. Pass period=12 for monthly "
                "data, or label the data with dates."
            )
        if form.trend and form.d + form.seasonal_d > 3:
            raise InputError("A trend can go with at most three differences. Leave out trend=True.")
        lags = max(
            form.p + form.seasonal_p * form.period + form.n_lost, form.q + form.seasonal_q * form.period
        )
        if lags > MAX_STATE:
            raise InputError(
                f"{form} reaches back {lags:,} steps, and the limit is {MAX_STATE:,}. Model a long cycle "
                f"with fourier={{{form.period}: 5}} instead."
            )
        rows = _n_observed(setup) - form.n_lost - len(setup.known)
        check_capacity(str(form), form.n_coefficients + len(setup.exog.names), rows, 1)

    def suspects(self, setup: Setup) -> Ints:
        wild = wild_values(setup)
        # A value that is as wild a season later or earlier belongs to the season.
        step = (setup.catalogue.period or 1) * len(setup.catalogue)
        seasonal = (among(wild - step, wild) | among(wild + step, wild)) & (step > len(setup.catalogue))
        return wild[~seasonal]

    def space(self, setup: Setup) -> Space:
        """Return the forms that the settings leave open, without any waves that are to be chosen."""
        period, automatic = setup.catalogue.period or 1, self.order is None
        could_be_seasonal = 1 < period <= _n_observed(setup) / 2
        chosen_season = (
            automatic and self.seasonal is None and could_be_seasonal and period <= _LONGEST_SEASON
        )
        chosen_season &= period not in dict(self.fourier or ())
        seasonal = (None,) * 3 if chosen_season else self.seasonal or (0,) * 3
        fields = dict(zip(Form._fields, (*(self.order or (None,) * 3), *seasonal), strict=False))
        free = {name for name, value in fields.items() if value is None}
        if not could_be_seasonal:
            free -= {"seasonal_p", "seasonal_d", "seasonal_q"}
        if automatic and _gaps_are_crowded(setup):
            free -= {"q", "seasonal_q"}
        free |= {"seasonal_means"} if chosen_season else set()
        free |= {"trend"} if automatic and self.trend is None else set()
        simplest = Form(*(value or 0 for value in fields.values()))._replace(  # type: ignore[arg-type]
            period=period, mean=self.mean, trend=bool(self.trend)
        )
        waves = distinct_waves(self.fourier or (), period if simplest.seasonal_d else 1)
        return Space(simplest._replace(waves=waves), frozenset(free))

    def fit_treated(self, setup: Setup, pattern: Ints, start: ARIMAFit | None, choose: bool) -> ARIMAFit:
        space = self.space(setup)
        if self.order is None and self.fourier is None:
            waves = start.form.waves if start else self._waves(setup, space)
            space = replace(space, simplest=space.simplest._replace(waves=waves))
        space = replace(
            space,
            starts_only=start is None and bool(self.calendar) and days_of(setup.series.axis) is not None,
        )
        return estimate(setup, pattern, space, start, choose)

    def _waves(self, setup: Setup, space: Space) -> Waves:
        seasonal = "seasonal_d" in space.free or space.simplest.seasonal_d
        period = space.simplest.period if seasonal else 1
        cycles = {*setup.series.cycles, self.period or 1} - {1, period}
        if self.seasonal is not None and space.simplest.period <= _LONGEST_SEASON:
            cycles -= {space.simplest.period}
        if not cycles:
            return ()
        most = min(_n_observed(setup) // 8, _MOST_WAVE_CELLS // (2 * setup.series.n))
        values = setup.series.values[:, 0]
        if setup.clock is not None:
            values = np.interp(np.arange(setup.clock[-1] + 1), np.maximum.accumulate(setup.clock), values)
        harmonics = dict.fromkeys(cycles, _MOST_HARMONICS)
        if (self.calendar or setup.holidays) and (days := days_of(setup.series.axis)) and not days.are_months:
            harmonics |= dict.fromkeys(cycles & {max(setup.series.cycles, default=0)}, _MOST_YEARLY_HARMONICS)
        return prominent_waves(values, harmonics, period, most)

    def restore_treated(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> ARIMAFit:
        return ARIMAFit(setup, pattern, Parameters.from_state(state))


def _n_observed(setup: Setup) -> int:
    return setup.series.n - setup.n_missing


def _gaps_are_crowded(setup: Setup) -> bool:
    """A moving average ties each gap to all within its memory, at a cost of their number squared."""
    tied = setup.n_missing * min(STRETCH / setup.series.n, 1.0)
    return setup.n_missing * tied**2 > _MOST_GAP_WORK


def _as_order(name: str, order: Any, spelling: str, most_differences: int) -> tuple[int | None, ...] | None:
    if order is None:
        return None
    listed = tuple(order) if isinstance(order, Iterable) and not isinstance(order, str) else ()
    if len(listed) != 3:
        raise InputError(f"{name} must be three numbers, {spelling}, not {order!r}.")
    limits = (_HIGHEST_ORDER, most_differences, _HIGHEST_ORDER)
    return tuple(
        None if value is None else whole_number(f"{name}[{index}]", value, 0, limit)
        for index, (value, limit) in enumerate(zip(listed, limits, strict=True))
    )


def _as_harmonics(fourier: Any) -> tuple[tuple[float, int], ...]:
    try:
        pairs = dict(fourier if isinstance(fourier, Mapping) else map(tuple, fourier))
    except (TypeError, ValueError):
        raise InputError(
            f"fourier must map cycles to their numbers of harmonics, such as {{365.25: 3}}, not {fourier!r}."
        ) from None
    cycles = [number_between("A cycle's length", cycle, 2 - 1e-9) for cycle in pairs]
    return tuple(
        (cycle, whole_number(f"The number of harmonics of a cycle of {cycle:g}", count, 1, int(cycle / 2)))
        for cycle, count in zip(cycles, pairs.values(), strict=True)
    )
