"""The deterministic part of a linear model."""

from dataclasses import dataclass

import numpy as np

from unmask._typing import Floats
from unmask.models.setup import Setup


@dataclass(frozen=True)
class Terms:
    """Terms in the level of every variable. The user's regressors follow them.

    Parameters
    ----------
    trend : int
        The degree of a polynomial trend. Under one difference, degree 1 is a drift.
    seasons : int
        The period of seasonal means, or 0.
    fourier : tuple of (cycle, harmonics)
    """

    constant: bool = True
    trend: int = 0
    seasons: int = 0
    fourier: tuple[tuple[float, int], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "fourier", tuple(map(tuple, self.fourier)))  # JSON returns lists

    def names(self) -> list[str]:
        names = ["mean"] * self.constant + ["trend", "trend^2", "trend^3"][: self.trend]
        names += [f"season {season}" for season in range(1, self.seasons)]
        for cycle, harmonics in self.fourier:
            names += [f"{wave}({k}/{cycle:g})" for k in range(1, harmonics + 1) for wave in ("cos", "sin")]
        return names

    def columns(self, n: int, start: int = 0, stop: int | None = None) -> Floats:
        """Return a run of the n rows. Seasonal means sum to zero.

        Beside a mean, the trend is zero mid-series. Alone, its origin is part of the model: it rises from
        zero one step before the first row, as statsmodels' does.
        """
        time = np.arange(start, n if stop is None else stop)
        elapsed = time - ((n - 1) / 2 if self.constant else -1.0)
        columns = [np.ones(len(time))] * self.constant + [elapsed**k for k in range(1, self.trend + 1)]
        if self.seasons:
            season = time % self.seasons
            columns += [
                (season == k) - (season == self.seasons - 1).astype(float) for k in range(self.seasons - 1)
            ]
        for cycle, harmonics in self.fourier:
            angles = [2 * np.pi * k / cycle * time for k in range(1, harmonics + 1)]
            columns += [wave(angle) for angle in angles for wave in (np.cos, np.sin)]
        return np.column_stack(columns) if columns else np.empty((len(time), 0))

    def describe(self, setup: Setup) -> str:
        parts = ["a mean"] * self.constant + ["a trend"] * bool(self.trend)
        parts += [f"{self.seasons} seasonal means"] * bool(self.seasons)
        parts += [f"{harmonics} harmonic(s) of a cycle of {cycle:g}" for cycle, harmonics in self.fourier]
        parts += [f"{len(setup.exog.names)} regressor(s)"] * bool(setup.exog.names)
        return f" with {' and '.join(filter(None, [', '.join(parts[:-1]), *parts[-1:]]))}" if parts else ""
