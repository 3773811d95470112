"""Whether one part of the season has changed for good, which the plain types can only patch up."""

import numpy as np

from unmask.models.linear import LinearFit


def strongest_seasonal_shift(fit: LinearFit) -> tuple[int, float]:
    """Return its position and statistic, in the data as they are, unless a plain type says as much there."""
    design, period, baseline = fit.design, fit.setup.catalogue.period or 1, fit.problem.baseline
    n, seasons = design.n, -(-design.n // period)
    weights = np.zeros(seasons * period)
    weights[:n] = design.adjoint(baseline.residuals[:, :, None]).ravel()
    scores = weights.reshape(seasons, period)[::-1].cumsum(axis=0)[::-1].ravel()[:n]
    response = np.square(design.whitener.whiten((np.arange(n) % period == 0)[:, None, None] * 1.0)).ravel()
    # As if the noise stayed at its scale where the shift starts, and nothing else were estimated.
    information = response.cumsum()[::-1] * (1.0 if design.weights is None else design.weights[:, 0] ** 2)
    statistics = scores**2 / information
    statistics[:period] = statistics[-2 * period :] = 0.0  # it must have been seen before, and twice since
    at = int(statistics.argmax())
    plain = baseline.rough_gains[max(at - period, 0) : at + period + 1, : len(design.catalogue.types)]
    return at, float(statistics[at]) * bool(statistics[at] > plain.max())
