"""From a setup and a pattern to the regression whose likelihood is maximised.

While effects are few, each has a row and is profiled out. When they are many, most are held at the sizes
that an earlier fit gives them, so that the cost stays linear in the length and free of their number.
"""

from functools import lru_cache

import numpy as np

from unmask._compile import LONG
from unmask._typing import Bools, Floats, Ints
from unmask.models.arima.regression import Regression
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.problem.linear_design import shaped
from unmask.problem.types import TYPES, Catalogue

_MOST_ROWS, _MOST_CELLS = 48, 30_000
# A shift's size depends on the dynamics far more than another effect's, so shifts are the last to be held.
_MOST_SHIFTS, _MOST_SHIFT_CELLS = 24, 2_000_000


def are_few(setup: Setup, pattern: Ints, n_waves: int) -> bool:
    count = len(setup.known) + len(pattern) + setup.regressors.shape[1] + 2 * n_waves
    return not count or (count <= _MOST_ROWS and count * setup.series.n <= _MOST_CELLS)


def holds_shifts(setup: Setup, pattern: Ints) -> bool:
    count = np.count_nonzero(are_shifts(setup, np.concatenate([setup.known, pattern])))
    return bool(count > min(_MOST_SHIFTS, _MOST_SHIFT_CELLS // setup.series.n))


def are_shifts(setup: Setup, outliers: Ints) -> Bools:
    return np.array([shape.lasts for shape in setup.catalogue.shapes])[setup.catalogue.kinds(outliers)]


def free_regression(setup: Setup, pattern: Ints, level_is_free: bool, with_exog: bool = True) -> Regression:
    """Give every regressor and outlier a row."""
    rows, shocks = _outlier_rows(setup, np.concatenate([setup.known, pattern]))
    exog = setup.regressors[:, : None if with_exog else setup.regressors.shape[1] - len(setup.exog.names)]
    if exog.size:
        rows = np.vstack([(exog - exog.mean(axis=0) * level_is_free).T, rows])
        shocks = np.vstack([np.zeros(exog.T.shape), shocks])
    response = setup.series.values[:, 0] - setup.centre[0] * level_is_free
    return _regression(setup, rows, shocks, response, np.zeros(len(response)), has_waves=True)


def held_regression(fit: LinearFit, held: slice) -> Regression:
    """Take out these of the fit's regressors, and all its outliers but a few shifts."""
    setup, estimate, n = fit.setup, fit.estimate, fit.design.n
    positions, kinds = setup.catalogue.split(estimate.outliers)
    free = are_shifts(setup, estimate.outliers) & (not holds_shifts(setup, fit.pattern))
    driving = kinds == setup.catalogue.kind("IO")
    added = ~free & ~driving

    response = (
        setup.series.values - fit.offset - fit.effects(estimate.outliers[added], estimate.sizes[added], n)
    )
    response -= fit.regression_path(held)
    own_shocks = -np.bincount(positions[driving], estimate.sizes[driving, 0], n).astype(float)
    return _regression(
        setup, *_outlier_rows(setup, estimate.outliers[free]), response[:, 0], own_shocks, False
    )


def _outlier_rows(setup: Setup, outliers: Ints) -> tuple[Floats, Floats]:
    """Return what each outlier of unit size adds to the observations, and to the innovations."""
    catalogue, n = setup.catalogue, setup.series.n
    rows, shocks = np.zeros((2, len(outliers), n))
    shapes: dict[int, Floats] = {}
    for row, outlier in enumerate(outliers.tolist()):
        position, kind = divmod(outlier, len(catalogue))
        if kind not in shapes:
            shapes[kind] = (_shape if n > LONG else _kept_shape)(catalogue, kind, n)
        target = shocks if TYPES[catalogue.names[kind]].drives_dynamics else rows
        target[row, position:] = shapes[kind][: n - position]
    return rows, shocks


def _shape(catalogue: Catalogue, kind: int, n: int) -> Floats:
    shape = shaped(catalogue, kind, np.eye(n, 1)[:, :, None])[:, 0, 0]
    return np.where(shape > 1e-30, shape, 0.0)


_kept_shape = lru_cache(maxsize=32)(_shape)


def _regression(
    setup: Setup, rows: Floats, shocks: Floats, response: Floats, own_shocks: Floats, has_waves: bool
) -> Regression:
    observed = ~setup.missing[:, 0]
    shocks = np.vstack([shocks, own_shocks]) if shocks.any() or own_shocks.any() else shocks[:0].copy()
    rows, weights = np.vstack([rows, np.where(observed, response, 0.0)]), np.empty(0)
    return Regression(
        rows, shocks, observed, weights if setup.scale is None else 1 / setup.scale, setup.clock, has_waves
    )
