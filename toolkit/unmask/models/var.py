"""Vector autoregressions."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from unmask._checks import flag, number_between, one_of, whole_number
from unmask._compile import WIDE
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.limits import MAX_STATE
from unmask.models.dynamics import Dynamics, differencing_weights, spectral_radius
from unmask.models.lag_regression import Form, LagRegression, trimmed_covariance
from unmask.models.linear import restore_linear
from unmask.models.linear_model import LinearModel
from unmask.models.robust import interpolated, wild_values
from unmask.models.setup import Setup
from unmask.models.shrinkage import Shrinkage
from unmask.models.suitability import check_capacity, check_estimable, check_noise, rows_absorbed
from unmask.models.terms import Terms
from unmask.models.var_choice import CRITERIA, best_form, commonest_form, regression_for
from unmask.models.var_fit import VARFit
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint

_MOST_ITERATIONS = 25
_LONGEST_SEASON = 31
_FEWEST_TO_SHRINK = 60


@dataclass(frozen=True)
class VAR(LinearModel):
    """A vector autoregression, for one variable or many. What is left as None is chosen from the data.

    Parameters
    ----------
    order : int, optional
    criterion : {"hq", "fpe", "aic", "bic"}
        Chooses the order, up to `max_order`.
    max_order : int, optional
        By default 8, or a season and one more, and fewer in a short series.
    diff : int, optional
        How often every variable is differenced. It is chosen only if the order is.
    trend : bool, optional
        A linear trend, which under one difference is a drift.
    seasonal : bool, optional
        A mean for each season.
    period : int, optional
        By default the one that the index implies.
    trim : float
        The share of the largest residuals left out of the noise covariance, as in Cucina, di Salvatore
        and Protopapas. It is meant for `refit=False` and a flat penalty.
    correct_trim : bool
        Whether to undo the shrinkage that trimming causes in a Gaussian covariance. The paper's formula does
        not, but its rates of false alarms imply that its program did.
    shrink : bool, optional
        Whether to shrink towards separate autoregressions with uncorrelated noise, by as much as the data
        ask. By default with eight or more variables, where least squares would have fewer than three
        observations for each coefficient and covariance of an equation.
    transform, calendar, noise
        As in `ARIMA`. Each variable has its own transform; all share the calendar and the noise scale.
    subsets : bool
        Whether an outlier may hit one variable or a few, with a size of zero in the others.

    References
    ----------
    Cucina, di Salvatore and Protopapas, Meta-heuristic methods for outliers detection in multivariate
    time series.

    Examples
    --------
    >>> import unmask
    >>> unmask.detect(unmask.datasets.gas_furnace(), unmask.VAR(6)).process.ar.shape
    (6, 2, 2)
    """

    order: int | None = None
    criterion: str = "hq"
    max_order: int | None = None
    diff: int | None = None
    trend: bool | None = None
    seasonal: bool | None = None
    period: int | None = None
    trim: float = 0.0
    shrink: bool | None = None
    correct_trim: bool = True
    transform: str | None = field(default=None, kw_only=True)
    calendar: Any = field(default=None, kw_only=True)
    noise: Any = field(default=None, kw_only=True)
    subsets: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self.check_treatment_options()
        if self.trim != 0:
            number_between("trim", self.trim, 0, 0.5)
        criterion = self.criterion.lower() if isinstance(self.criterion, str) else self.criterion
        object.__setattr__(self, "criterion", one_of("criterion", criterion, CRITERIA))
        spans = {
            "order": (0, MAX_STATE),
            "max_order": (0, MAX_STATE),
            "diff": (0, 2),
            "period": (1, MAX_STATE),
        }
        for name in (*spans, "trend", "seasonal", "shrink", "subsets", "correct_trim"):
            if (value := getattr(self, name)) is not None:
                checked = whole_number(name, value, *spans[name]) if name in spans else flag(name, value)
                object.__setattr__(self, name, checked)

    @property
    def autoregressive(self) -> bool:
        return True

    def check(self, setup: Setup) -> None:
        check_estimable(setup)
        if self.seasonal and (setup.catalogue.period or 1) < 2:
            raise InputError(
                "Seasonal means need a period, and the index implies none. Pass VAR(period=...)."
            )
        width, order = setup.series.width, self.order or 0
        if max(order, self.max_order or 0) * width > MAX_STATE:
            raise InputError(
                f"The order times the number of variables may be at most {MAX_STATE:,}. Lower it."
            )
        simplest = self._forms(setup)[0]
        sources = 1 if self._shrinks(setup) else width
        coefficients = order * sources + len(simplest.equation_terms().names()) + len(setup.exog.names)
        rows = _observed(setup) - order - simplest.diff - len(setup.known)
        check_capacity(f"VAR({order})", coefficients, rows, width)

    def _shrinks(self, setup: Setup) -> bool:
        if self.shrink is not None:
            return self.shrink
        width, observed = setup.series.width, _observed(setup)
        per_equation = width * (2 if self.order is None else self.order + 1)
        return width >= WIDE and max(_FEWEST_TO_SHRINK, per_equation / 4) <= observed < 3 * per_equation

    def _forms(self, setup: Setup, n_outliers: int = 0) -> list[Form]:
        """Return the forms to choose from, simplest first, each at the highest order to be tried."""
        observed, period = _observed(setup), setup.catalogue.period or 1
        width = 1 if self._shrinks(setup) else setup.series.width
        observed -= n_outliers * rows_absorbed(width)
        could_be_seasonal = 1 < period <= min(_LONGEST_SEASON, observed / 3)
        seasonal = [self.seasonal] if self.seasonal is not None else [False, True][: 1 + could_be_seasonal]
        trends = [self.trend] if self.trend is not None else [False, True]
        diffs = [self.diff] if self.diff is not None else [0] if self.order is not None else [0, 1]
        wanted = max(8, period + 1 if could_be_seasonal else 0) if self.max_order is None else self.max_order
        bearable = (observed - setup.regressors.shape[1]) / (
            6 * width if self.max_order is None else 2 * width + 2
        )
        order = min(wanted, max(int(bearable), 0)) if self.order is None else self.order
        forms = [
            Form(order, diff, Terms(constant=not diff, trend=int(trend), seasons=period * seasons))
            for seasons, diff, trend in product(seasonal, diffs, trends)
        ]
        roomy = [
            form for form in forms[1:] if 2 * (len(form.terms.names()) + order * width) < observed - order
        ]
        return [forms[0], *roomy]

    def fit_treated(self, setup: Setup, pattern: Ints, start: Any, choose: bool) -> VARFit:
        """Alternate least squares for the lags with GLS for the outliers, gaps and regressors."""
        fit = start.on(setup).with_pattern(pattern) if isinstance(start, VARFit) else None
        nothing_to_alternate = not (
            len(pattern) or len(setup.known) or setup.regressors.size or len(setup.constraints.gap_positions)
        )
        for _ in range(_MOST_ITERATIONS):
            checkpoint("Fitting")
            previous, fit = fit, self._step(setup, pattern, fit, choose)
            if nothing_to_alternate or (previous and fit.agrees_with(previous)):
                break
            # A series cleaned under poor dynamics is no basis for the choice, so make it again.
            choose = previous is None or (choose and previous.deviance - fit.deviance > 0.1 * setup.series.n)
        assert fit is not None
        return fit

    def _step(self, setup: Setup, pattern: Ints, fit: "VARFit | None", choose: bool) -> "VARFit":
        values = _first_values(setup, pattern) if fit is None else fit.autoregressive_part()
        positions, kinds = setup.catalogue.split(np.concatenate([setup.known, pattern]))
        absorbed = positions[kinds == setup.catalogue.kind("IO")]
        shrinkage = fit.shrinkage if fit else None
        if fit is None and self._shrinks(setup):
            shrunk_form, shrinkage = self._choose_shrinkage(setup)
            forms, choose = [shrunk_form], False
        elif fit and (shrinkage or not choose):
            forms, choose = [fit.form], False
        else:
            forms = self._forms(setup, len(positions))
        if len(forms) > 1 and fit and self.trend is None and fit.trend_is_idle():
            forms = [form for form in forms if not form.terms.trend]
        form, regression = forms[0], None
        if len(forms) > 1 or (self.order is None and choose):
            regression = regression_for(forms, values, absorbed, setup.scale)
            form = best_form(regression, forms, self.criterion, self.order is not None)
        lags = form.order + form.diff
        uncertainty = fit.gap_uncertainty(lags) if fit and len(setup.constraints.gap_positions) else None
        if regression is None or regression.lags > lags or uncertainty is not None:
            regression = LagRegression(
                values, lags, form.equation_terms(), absorbed, uncertainty, setup.scale
            )
        if shrinkage:
            ar, cov, errors, shrinkage = shrinkage.solve(regression, form)
        else:
            ar, cov, errors = regression.solve(form)
        if self.trim:
            cov = trimmed_covariance(values, form, ar, self.trim, self.correct_trim)
        check_noise(setup, pattern, cov, np.abs(values[:: 1 + len(values) // 5000]).mean(axis=0))
        # An exact likelihood needs a stationary start; this is closer to 1 than data could tell from it.
        limit = 1 - 0.1 / len(values)
        if (radius := spectral_radius(ar)) > limit:
            ar = ar * ((limit / radius) ** np.arange(1, form.order + 1))[:, None, None]
        dynamics = Dynamics(ar, np.empty((0, *cov.shape)), cov, differencing_weights(form.diff))
        notes = (_EXPLOSIVE,) if radius > 1 + 3 / len(values) else ()
        return VARFit(
            setup, pattern, dynamics, form.terms, errors, self.criterion, self.order is None, notes, shrinkage
        )

    def _choose_shrinkage(self, setup: Setup) -> tuple[Form, Shrinkage]:
        """Both are chosen once, whatever the pattern, since fits compare only under the same prior."""
        values = _first_values(setup, wild_values(setup))
        form = commonest_form(values, self._forms(setup), self.criterion, self.order is not None)
        regression = LagRegression(values, form.order + form.diff, form.equation_terms(), NO_OUTLIERS)
        return form, Shrinkage.choose(regression, form)

    def restore_treated(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> VARFit:
        dynamics, terms = restore_linear(state)
        errors = np.reshape(state["errors"], dynamics.ar.shape)
        shrinkage = Shrinkage(**state["shrinkage"]) if "shrinkage" in state else None
        return VARFit(
            setup, pattern, dynamics, terms, errors, self.criterion, self.order is None, shrinkage=shrinkage
        )


_EXPLOSIVE = (
    "The fitted autoregression is explosive, and was damped to be stationary. Take logarithms of a series "
    "that grows exponentially, or pass VAR(diff=1) or VAR(diff=2)."
)


def _observed(setup: Setup) -> float:
    return setup.series.n - setup.n_missing / setup.series.width


def _first_values(setup: Setup, pattern: Ints) -> Floats:
    """Return the series with gaps and suspects bridged, and the regressors taken out by least squares."""
    positions = setup.catalogue.split(np.concatenate([setup.known, pattern]))[0]
    values = interpolated(setup.centred_on(setup.centre), positions)
    if setup.regressors.size:
        spread = setup.regressors.std(axis=0)
        exog = (setup.regressors - setup.regressors.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
        values = values - exog @ np.linalg.lstsq(exog, values, rcond=None)[0]
    return values
