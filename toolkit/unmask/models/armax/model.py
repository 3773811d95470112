"""The settings of a transfer-function model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from unmask._checks import whole_number
from unmask._typing import Floats, Ints
from unmask._wording import counted
from unmask.data.series import as_series
from unmask.errors import InputError
from unmask.models.arima import ARIMA
from unmask.models.arima.fit import ARIMAFit, Parameters, typical_cost
from unmask.models.armax import prewhitening
from unmask.models.armax.choice import TransferSearch, Wanted, within
from unmask.models.armax.fit import ARMAXFit
from unmask.models.armax.transfer import Shape, Transfer, filtered, inputs_of
from unmask.models.setup import Setup
from unmask.models.suitability import check_capacity

_MOST_ROUNDS, _CHOOSING_ROUNDS = 25, 3
_SETTLED = 0.002  # of the deviance
_LONGEST_DELAY = 500
_STEPWISE_LENGTHS, _MOST_STEPS = (60, 400), 8  # in such series, a few outliers can decide the orders
_UNSETTLED = (
    "The transfer functions and the noise model did not converge together, so the fit fell back on the best "
    "parameters that were reached. Fixing the orders with transfer=... and order=... may help."
)


@dataclass(frozen=True)
class ARMAX(ARIMA):
    """One variable, driven by the inputs in `exog` through rational transfer functions, with ARIMA noise.

    Each input x adds B^delay (ω₀ + ω₁B + ...) / (1 - δ₁B - ...) x. It searches for AO and IO by default.

    Parameters
    ----------
    order, seasonal, period, trend, mean, transform, fourier, calendar, noise
        Of the noise, as in `ARIMA`. The transform leaves the inputs alone.
    transfer : (delay, numerator, denominator), or a list with one for each input, optional
        The delay and the degrees of the two polynomials. What is None is chosen from the data.
    max_delay : int
        The longest delay that may be chosen.

    References
    ----------
    Chen and Chen, The identification of outliers in ARMAX models via genetic algorithm.

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> model = unmask.ARMAX((2, 0, 0), transfer=(3, 2, 1))
    >>> result = unmask.detect(gas.iloc[:, 1], model, exog=gas.iloc[:, 0])
    >>> 265 in result.outliers["time"].tolist()
    True
    """

    default_types: ClassVar[tuple[str, ...]] = ("AO", "IO")

    transfer: Any = None
    max_delay: int = 12

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "transfer", _as_shapes(self.transfer))
        object.__setattr__(self, "max_delay", whole_number("max_delay", self.max_delay, 0, _LONGEST_DELAY))

    @property
    def chooses(self) -> bool:
        return super().chooses or self.transfer is None or any(None in shape for shape in self.transfer)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        count = len(inputs_of(setup).names)
        if not count:
            raise InputError("ARMAX needs inputs. Pass them as exog=..., or use unmask.ARIMA.")
        if len(wanted := self._wanted(setup)) != count:
            raise InputError(
                f"transfer lists {len(wanted)} shapes for {counted(count, 'input')}. Give one for each."
            )
        shapes, form = [within(Shape(0, 0, 0), fixed) for fixed in wanted], self.space(setup).simplest
        coefficients = form.n_coefficients + sum(shape.n_coefficients + shape.denominator for shape in shapes)
        lost = form.n_lost + max(shape.n_unexplained for shape in shapes) + setup.n_missing
        check_capacity("This ARMAX model", coefficients, setup.series.n - lost - len(setup.known), 1)

    def impulse_response(self, data: Any, exog: Any, lags: int = 20) -> pd.DataFrame:
        """Estimate each input's effect by lag, from cross-correlations after prewhitening.

        Each input is taken alone, and outliers are left in. This is the first look from which the delay
        is read; `detect` refines it.

        Returns
        -------
        DataFrame
            Indexed by input and lag, with `estimate`, `std_error` (were there no effect) and `correlation`.

        Examples
        --------
        >>> import unmask
        >>> gas = unmask.datasets.gas_furnace()
        >>> response = unmask.ARMAX().impulse_response(gas.iloc[:, 1], gas.iloc[:, 0])
        >>> (response["estimate"].abs() > 3 * response["std_error"]).tolist()[:5]
        [False, False, False, True, True]
        """
        setup = Setup.build(as_series(data), self.default_types, exog=exog, period=self.season)
        self.check(setup)
        lags = whole_number("lags", lags, 0, setup.series.n - 1)
        responses = _responses(
            setup.treated(self.first_treatment(setup)) if self.transform == "log" else setup, lags
        )
        index = pd.MultiIndex.from_product([setup.exog.names, range(lags + 1)], names=["input", "lag"])
        return pd.DataFrame(np.hstack(responses).T, index, ["estimate", "std_error", "correlation"])

    def fit_treated(self, setup: Setup, pattern: Ints, start: ARIMAFit | None, choose: bool) -> ARIMAFit:
        """Alternate between the noise and the transfer functions, whose estimates are nearly independent."""
        transfers = start.transfers if isinstance(start, ARMAXFit) else self._first_transfers(setup)
        choose = choose or start is None
        noise = super().fit_treated(filtered(setup, transfers), pattern, start, False)
        for done in range(_MOST_ROUNDS):
            search = TransferSearch(noise, inputs_of(setup).values)
            before, best = search.criterion(transfers), search.tuned(transfers)
            if choose:
                best = search.chosen(best, self._wanted(setup), self._longest_delay(setup))
            elif before - best.criterion < _SETTLED:
                return ARMAXFit(setup, pattern, noise.parameters, best.transfers, noise.notes)
            transfers, form = best.transfers, noise.form
            noise = super().fit_treated(filtered(setup, transfers), pattern, noise, choose)
            choose = choose and noise.form != form and done + 1 < _CHOOSING_ROUNDS
        return ARMAXFit(setup, pattern, noise.parameters, transfers, (*noise.notes, _UNSETTLED))

    def suspects(self, setup: Setup) -> Ints:
        """Take outliers out in turn under a noise model of high order, which their presence would hide."""
        n = setup.series.n - setup.n_missing
        if self.order is not None or not _STEPWISE_LENGTHS[0] <= n <= _STEPWISE_LENGTHS[1]:
            return super().suspects(setup)
        high_order = replace(
            self, order=(2, None, 2), seasonal=self.seasonal or (None, None, None), trend=self.trend
        )
        fits = [high_order.fit_to(setup)]
        allowed = setup.constraints.allowed.copy()
        for _ in range(_MOST_STEPS):
            candidate = int((fits[-1].estimate.screening_gains * allowed).argmax())
            if not allowed.ravel()[candidate]:
                break
            allowed[setup.catalogue.positions(candidate)] = False
            fits.append(
                high_order.fit_to(setup, np.sort(np.append(fits[-1].pattern, candidate)), fits[-1], False)
            )
        return min(fits, key=lambda fit: fit.criterion + typical_cost(n) * len(fit.pattern)).pattern

    def _wanted(self, setup: Setup) -> list[Wanted]:
        shapes = self.transfer or ((None, None, None),)
        return list(shapes) * (len(inputs_of(setup).names) if len(shapes) == 1 else 1)

    def _longest_delay(self, setup: Setup) -> int:
        return min(self.max_delay, (setup.series.n - int(np.count_nonzero(setup.missing))) // 6)

    def _first_transfers(self, setup: Setup) -> tuple[Transfer, ...]:
        wanted, inputs = self._wanted(setup), inputs_of(setup).values
        delays = [0] * len(wanted)
        if any(fixed[0] is None for fixed in wanted):
            responses = _responses(setup, self._longest_delay(setup))
            delays = [prewhitening.first_effect(weights, errors) for weights, errors, _ in responses]
        # A long numerator, so that the first noise model is not made to imitate the input.
        numerator = 2 if setup.series.n >= 30 * len(wanted) else 0
        return tuple(
            Transfer.guess(within(Shape(delay, numerator, 0), fixed), centre)
            for delay, fixed, centre in zip(
                delays, wanted, (inputs.mean(axis=0) * self.mean).tolist(), strict=True
            )
        )

    def restore_treated(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> ARIMAFit:
        transfers = [Transfer.from_state(own) for own in state["transfers"]]
        return ARMAXFit(setup, pattern, Parameters.from_state(state), transfers)


def _responses(setup: Setup, lags: int) -> list[tuple[Floats, Floats, Floats]]:
    response, period = setup.series.values[:, 0], setup.catalogue.period or 1
    return [prewhitening.impulse_response(x, response, period, lags) for x in inputs_of(setup).values.T]


def _as_shapes(transfer: Any) -> tuple[tuple[int | None, ...], ...] | None:
    if transfer is None:
        return None
    listed = list(transfer) if isinstance(transfer, Iterable) and not isinstance(transfer, str | dict) else []
    nested = bool(listed) and all(isinstance(item, Iterable) for item in listed)
    shapes = [tuple(item) for item in listed] if nested else [tuple(listed)]
    if any(len(shape) != 3 for shape in shapes):
        raise InputError(
            "transfer must be (delay, numerator, denominator), or a list with one for each input, "
            f"not {transfer!r}."
        )
    return tuple(
        tuple(
            None if value is None else whole_number(f"A transfer function's {name}", value, 0, _LONGEST_DELAY)
            for name, value in zip(Shape._fields, shape, strict=True)
        )
        for shape in shapes
    )
