"""Detection on independent components."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from unmask._typing import Floats
from unmask.engines.multivariate.projection import ProjectionProcedure, fourth_moment_axes
from unmask.progress import checkpoint

_MOST_SWEEPS = 30
# Turning by a right angle only swaps two components. No turn at all comes first, and so wins ties.
_ANGLES = np.fft.fftfreq(180) * np.pi / 2


@dataclass(frozen=True, kw_only=True)
class ICA(ProjectionProcedure):
    """Seek outliers in the independent components of the series, as Baragona and Battaglia proposed.

    Outliers make a component far from Gaussian, so they gather in a few. The components maximise the sum of
    their squared excess kurtoses, which takes no random numbers. They are tested as in `Kurtosis`.

    Parameters
    ----------
    max_order : int, optional
        Of the autoregression that AIC chooses for each component. By default that of `VAR`.

    Examples
    --------
    >>> import unmask
    >>> planted = [unmask.Outlier(24, "AO", [8, -8])]
    >>> series = unmask.studies.typed_ga_models()[1].simulate(200, outliers=planted)
    >>> unmask.studies.score(unmask.detect(series, unmask.VAR(1), engine="ica"), planted).lenient_outcome
    'all_found'
    """

    name = "ica"

    def directions(self, white: Floats) -> Floats:
        directions = fourth_moment_axes(white)
        components = white @ directions
        for _ in range(_MOST_SWEEPS):
            checkpoint("Searching")
            turned = False
            for pair in map(list, combinations(range(white.shape[1]), 2)):
                if angle := _best_angle(*components[:, pair].T):
                    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
                    directions[:, pair] = directions[:, pair] @ rotation
                    components[:, pair] = components[:, pair] @ rotation
                    turned = True
            if not turned:
                break
        return directions


def _best_angle(first: Floats, second: Floats) -> float:
    """After a turn, the two excess kurtoses are `common` ± `opposed`: waves in 4 and 2 times the angle."""
    squared, radius = (first + 1j * second) ** 2, first**2 + second**2
    common = (3 * np.mean(radius**2) + (np.mean(squared**2) * np.exp(-4j * _ANGLES)).real) / 8 - 3
    opposed = (np.mean(radius * squared) * np.exp(-2j * _ANGLES)).real / 2
    return float(_ANGLES[(common**2 + opposed**2).argmax()])
