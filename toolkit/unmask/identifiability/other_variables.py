"""How much the other variables help to detect an outlier in one."""

import numpy as np

from unmask._typing import Floats
from unmask.models.linear import LinearFit
from unmask.problem.types import TYPES

_FREQUENCIES = 256


def help_from_others(fit: LinearFit, kinds: list[int]) -> Floats:
    """Return by what factor the detectable size would grow without the other variables: (kinds, width).

    With f the spectral density, a variable's information is weighed by (f⁻¹)ᵢᵢ beside the others and by
    1 / fᵢᵢ alone. This holds away from the ends, at one threshold. Half steps keep clear of unit roots.
    """
    dynamics, width = fit.dynamics, fit.design.width
    angles = np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES

    def at_frequencies(weights: Floats) -> np.ndarray:
        return np.tensordot(np.exp(-1j * np.outer(angles, np.arange(len(weights)))), weights, 1)

    ar, ma = (at_frequencies(np.r_[np.eye(width)[None], lags]) for lags in (-dynamics.ar, dynamics.ma))
    response = np.linalg.solve(ar, ma @ np.linalg.cholesky(dynamics.cov))
    response /= at_frequencies(dynamics.differencing)[:, None, None]
    alone = 1 / (np.abs(response) ** 2).sum(axis=2)
    beside = (np.abs(np.linalg.inv(response)) ** 2).sum(axis=1)
    factors = np.empty((len(kinds), width))
    for row, kind in enumerate(kinds):
        # Only an effect that follows the lags spreads from one variable to another.
        spreads = TYPES[fit.setup.catalogue.names[kind]].drives_dynamics
        sizes = np.eye(width) if spreads else np.ones((1, width))
        effects = sum(fit.effects(np.array([kind]), size[None], _FREQUENCIES) * size for size in sizes)
        spectrum = np.abs(at_frequencies(np.asarray(effects))) ** 2
        factors[row] = np.sqrt((spectrum * beside).sum(axis=0) / (spectrum * alone).sum(axis=0))
    return factors
