"""How much the other variables help to detect an outlier in one."""

import numpy as np

from unmask._typing import Floats
from unmask.models.linear import LinearFit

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
        effects = [fit.effects(np.array([kind]), size[None], _FREQUENCIES) for size in np.eye(width)]
        spectrum = np.abs(at_frequencies(np.einsum("iti->ti", np.array(effects)))) ** 2
        factors[row] = np.sqrt((spectrum * beside).sum(axis=0) / (spectrum * alone).sum(axis=0))
    return factors
