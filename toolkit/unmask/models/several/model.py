"""The settings of the default model for several variables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unmask._compile import WIDE
from unmask._typing import Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.limits import MAX_REGRESSION
from unmask.models.arima import ARIMA
from unmask.models.arima.fit import ARIMAFit
from unmask.models.base import Fit, Model
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.models.several.fit import SeparateFit
from unmask.models.suitability import check_estimable, derived_notes
from unmask.models.var import VAR
from unmask.problem.cells import takes_cells
from unmask.problem.types import NO_OUTLIERS

_FEWEST_ROWS = 60  # for many variables, as for a shrunk VAR


@dataclass(frozen=True)
class Multivariate(Model):
    """The default for several variables, in which an outlier may hit one of them, a few, or all.

    Each variable gets the model that it would get alone, with its own transform, differences, season,
    calendar and noise scale, and their innovations are correlated. Where the variables lead each other
    enough to outweigh all that, a VAR takes its place.

    Examples
    --------
    >>> import unmask
    >>> values = unmask.Process(cov=[[1, 0.8], [0.8, 1]]).simulate(200, 0, [unmask.Outlier(80, "AO", [0, 5])])
    >>> result = unmask.detect(values, unmask.Multivariate())
    >>> result.outliers[["time", "variables", "size_0"]].to_numpy().tolist()
    [[80, (1,), 0.0]]
    """

    alone = ARIMA(transform="auto", calendar="auto", noise="auto")
    together = VAR(noise="auto", subsets=True)

    @staticmethod
    def suits(series: LabelledSeries) -> bool:
        """Its correlations need some rows, unless a VAR cannot take the columns at all."""
        n, width = series.values.shape
        if not (takes_cells(series.values) or (width < WIDE and n * width**2 <= MAX_REGRESSION)):
            return False
        return n >= min(10 * width, max(2 * width, _FEWEST_ROWS)) or bool(derived_notes(series))

    @property
    def searches_subsets(self) -> bool:
        return True

    def check(self, setup: Setup) -> None:
        check_estimable(setup, takes_derived=True)

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> LinearFit:
        if start is None:
            parts = [self.alone.fit_to(*self.part_of(setup, pattern, at)) for at in range(setup.series.width)]
            return self.better_of_both(setup, pattern, parts)
        if not isinstance(start, SeparateFit):
            return self.together.fit_to(setup, pattern, start, choose)
        parts = []
        for at, part in enumerate(start.parts):
            own = self.part_of(setup, pattern, at)[1]
            same = np.array_equal(own, part.pattern)
            parts.append(part if same else self.alone.fit_to(part.setup, own, part, choose=False))
        return SeparateFit.of_parts(setup, pattern, _arima_fits(parts))

    def better_of_both(self, setup: Setup, pattern: Ints, parts: list[Any]) -> LinearFit:
        """Return the separate fits, unless a VAR predicts the variables better without the same outliers."""
        separate = SeparateFit.of_parts(setup, pattern, _arima_fits(parts))
        model = replace(self.together, noise=None, shrink=False)
        try:
            model.check(setup)
            # An outlier would cost a VAR a column in every variable, so those are taken out first.
            cleaned = setup.series.with_values(np.hstack([part.cleaned() for part in parts]))
            together = model.fit_to(replace(setup, series=cleaned, known=NO_OUTLIERS, supports=None))
        except InputError:  # as where some columns are sums of others
            return separate
        if separate.fits_in_memory and _marginal_criterion(together) >= sum(part.criterion for part in parts):
            return separate
        return together.on(setup.treated(together.treatment)).with_pattern(pattern)

    @staticmethod
    def part_of(setup: Setup, pattern: Ints, variable: int) -> tuple[Setup, Ints]:
        """Return one variable's setup, and the outliers that touch it."""
        source, touches = setup.source or setup, setup.constraints.free
        known = setup.known[touches(setup.known)[:, variable]]
        own = replace(setup, series=source.series, known=known, treatment=None, source=None, supports=None)
        return own.of_variable(variable), pattern[touches(pattern)[:, variable]]

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> Fit:
        if "parts" not in state:
            return self.together.restore(setup, pattern, state)
        setup = setup.with_supports_of(state)
        parts = [
            self.alone.restore(*self.part_of(setup, pattern, at), own)
            for at, own in enumerate(state["parts"])
        ]
        return SeparateFit(setup, pattern, _arima_fits(parts), np.array(state["covariance"]))


def _marginal_criterion(fit: LinearFit) -> float:
    """Return Hannan and Quinn's criterion of a VAR's equations, each by itself.

    The joint one would favour a VAR without any lead, where an identity holds all but exactly.
    """
    n, variances = (~fit.setup.missing).sum(axis=0), fit.dynamics.cov.diagonal()
    return float((n * (1 + np.log(2 * np.pi * variances)) + 2 * np.log(np.log(n)) * fit.n_parameters).sum())


def _arima_fits(fits: list[Any]) -> list[ARIMAFit]:
    assert all(isinstance(fit, ARIMAFit) for fit in fits)
    return fits
