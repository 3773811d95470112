"""Projection pursuit by kurtosis."""

from dataclasses import dataclass

import numpy as np

from unmask._typing import Floats
from unmask.engines.multivariate.projection import ProjectionProcedure, fourth_moment_axes
from unmask.progress import checkpoint

_MOST_STEPS = 100
_STEP_LENGTHS = 0.5 ** np.arange(-1, 9)


@dataclass(frozen=True, kw_only=True)
class Kurtosis(ProjectionProcedure):
    """Galeano, Peña and Tsay's "Outlier detection in multivariate time series by projection pursuit".

    It tests orthogonal directions of the highest kurtosis, which brief outliers raise, and as many of the
    lowest, which shifts lower. Level shifts are sought first. The multivariate model takes each outlier out,
    and at the end drops any that does not pay its penalty beside the others.

    Parameters
    ----------
    max_order : int, optional
        Of the autoregression that AIC chooses for each projection. By default that of `VAR`.

    Examples
    --------
    >>> import unmask
    >>> planted = [unmask.Outlier(24, "AO", [8, -8]), unmask.Outlier(99, "LS", [8, 8])]
    >>> series = unmask.studies.typed_ga_models()[1].simulate(200, outliers=planted)
    >>> unmask.studies.score(unmask.detect(series, unmask.VAR(1), engine="kurtosis"), planted).lenient_outcome
    'all_found'
    """

    name = "kurtosis"

    def directions(self, white: Floats) -> Floats:
        if white.shape[1] == 1:
            return np.ones((1, 1))
        return np.hstack([_orthogonal_extremes(white, sign) for sign in (1, -1)])


def _orthogonal_extremes(white: Floats, sign: int) -> Floats:
    """Maximise sign × kurtosis, then again in what is orthogonal to the directions found."""
    basis, found = np.eye(white.shape[1]), []
    while basis.shape[1]:
        checkpoint("Searching")
        direction = _extreme(white @ basis, sign)
        found.append(basis @ direction)
        basis = basis @ _complement(direction)
    return np.column_stack(found)


def _extreme(white: Floats, sign: int) -> Floats:
    """Climb sign × kurtosis over the unit sphere by Newton's method, from the best fourth-moment axis."""
    trials, height = fourth_moment_axes(white), -np.inf
    direction = trials[:, 0]
    for _ in range(_MOST_STEPS):
        squares = (white @ trials) ** 2
        heights = sign * (squares**2).mean(axis=0)
        if heights.max() < height + 1e-9:
            break
        best = heights.argmax()
        direction, height = trials[:, best], heights[best]
        tangent, moments = _complement(direction), (white.T * squares[:, best]) @ white / len(white)
        curvatures, axes = np.linalg.eigh(3 * tangent.T @ moments @ tangent)
        axes = tangent @ axes
        # The curvatures' sizes alone keep the step uphill where the surface bends the wrong way.
        step = axes @ (sign * direction @ moments @ axes / np.maximum(np.abs(curvatures - abs(height)), 0.01))
        trials = direction[:, None] + np.outer(step, _STEP_LENGTHS)
        trials /= np.linalg.norm(trials, axis=0)
    return direction


def _complement(direction: Floats) -> Floats:
    return np.linalg.svd(direction[:, None])[0][:, 1:]
