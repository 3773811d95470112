"""Whether a series climbs back from a shift too gradually for any step to be an outlier.

No shape fits that, so the search would list the fall, take the climb for drift, and clean every later value
to far above the data. The whole stretch is one patch instead.
"""

import numpy as np

from unmask._typing import Floats, Ints
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.robust import interpolated
from unmask.problem.types import NO_OUTLIERS

_FEWEST_CHANGES = 12
_STAYS = 6
_BACK = 2.0  # standard deviations from the old path


def gradual_return(fit: Fit, cost: float) -> Ints:
    """Return the patch from the first such shift until the series is back on its old path, or no outliers."""
    if not isinstance(fit, LinearFit) or fit.design.width > 1 or "AO" not in fit.setup.types:
        return NO_OUTLIERS
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    (positions, kinds), sizes = catalogue.split(fit.pattern), estimate.pattern_sizes[:, 0]
    shifts = kinds == catalogue.kind("LS")
    # To stand out from many steps of wandering, a shift must far more than stand out from one.
    for first in np.flatnonzero(shifts & (estimate.pattern_statistics > 4 * cost))[:_FEWEST_CHANGES]:
        start, earlier = int(positions[first]), catalogue.positions(estimate.outliers) < positions[first]
        effects = fit.effects(estimate.outliers[earlier], estimate.sizes[earlier], fit.design.n)
        values = interpolated(fit.setup.series.values - effects)[:, 0]
        if start < _FEWEST_CHANGES + (catalogue.period or 1):
            continue
        path, errors = _old_path(values, start, catalogue.period or 1)
        # It must stay back, or a single spike would end the shift.
        away = np.sign(sizes[first]) * (values[start:] - path) > _BACK * errors
        length = (
            int((np.convolve(away, np.ones(_STAYS))[_STAYS - 1 : len(away)] == 0).argmax())
            if len(away) >= _STAYS
            else 0
        )
        left = (
            np.sign(sizes[first])
            * sizes[shifts & (start <= positions) & (positions <= start + length + 1)].sum()
        )
        if (
            length
            and abs(sizes[first]) > (np.sqrt(cost) + _BACK) * errors[length]
            and left > _BACK * errors[length]
        ):
            patch = catalogue.candidate(np.arange(start, start + length), "AO")
            return patch[fit.setup.constraints.allowed.ravel()[patch]]
    return NO_OUTLIERS


def _old_path(values: Floats, start: int, period: int) -> tuple[Floats, Floats]:
    """Repeat the last season before `start` at its usual growth, with the errors of a random walk.

    The fitted model is no guide, since the climb has shaped it.
    """
    changes = values[period:start] - values[: start - period]
    seasons, phases = np.divmod(np.arange(len(values) - start), period)
    return values[start - period + phases] + changes.mean() * (seasons + 1), changes.std() * np.sqrt(
        seasons + 1
    )
