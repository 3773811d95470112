"""The deterministic part of a linear model."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from unmask._typing import Floats, Ints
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

    def columns(self, n: int, start: int = 0, stop: int | None = None, clock: Ints | None = None) -> Floats:
        """Return a run of the n rows. Seasonal means sum to zero, and seasons follow any `clock`.

        Beside a mean, the trend is zero mid-series. Alone, its origin is part of the model: it rises from
        zero one step before the first row, as statsmodels' does.
        """
        time = np.arange(start, n if stop is None else stop)
        origin = (n - 1) / 2 if self.constant else -1.0
        columns = [np.ones(len(time))] * self.constant + [
            (time - origin) ** k for k in range(1, self.trend + 1)
        ]
        time = time if clock is None else clock[time]
        if self.seasons:
            season = time % self.seasons
            columns += [
                (season == k) - (season == self.seasons - 1).astype(float) for k in range(self.seasons - 1)
            ]
        for cycle, harmonics in self.fourier:
            angles = [2 * np.pi * k / cycle * time for k in range(1, harmonics + 1)]
            columns += [wave(angle) for angle in angles for wave in (np.cos, np.sin)]
        return np.column_stack(columns) if columns else np.empty((len(time), 0))

    @property
    def cycle(self) -> int:
        """The longest of the whole cycles that have harmonics, or 0."""
        return max((int(cycle) for cycle, _ in self.fourier if cycle == int(cycle)), default=0)

    def without_cycle(self) -> "Terms":
        """Return the terms but for the seasons and harmonics that repeat with `cycle`."""
        seasons = self.seasons * bool(self.seasons and self.cycle % self.seasons)
        return replace(
            self, seasons=seasons, fourier=tuple(wave for wave in self.fourier if self.cycle % wave[0])
        )

    def describe(self, setup: Setup) -> str:
        parts = ["a mean"] * self.constant + ["a trend"] * bool(self.trend)
        parts += [f"{self.seasons} seasonal means"] * bool(self.seasons)
        parts += [f"{harmonics} harmonic(s) of a cycle of {cycle:g}" for cycle, harmonics in self.fourier]
        titles = setup.treatment.calendar.titles() if setup.treatment else []
        parts += titles if len(titles) <= 3 else [f"{len(titles)} calendar effects"]
        parts += [f"{len(setup.exog.names)} regressor(s)"] * bool(setup.exog.names)
        return f" with {' and '.join(filter(None, [', '.join(parts[:-1]), *parts[-1:]]))}" if parts else ""


@dataclass(frozen=True)
class ARIMATerms(Terms):
    """Terms whose `fourier` lists single harmonics, as pairs of a cycle and a number.

    Of a trend there is only the highest power: differencing removes the rest.
    """

    def names(self) -> list[str]:
        names = self._with(()).names()
        del names[self._lower_powers]
        return names + [f"{wave.__name__}({k}/{cycle:g})" for wave, cycle, k in self._sinusoids()]

    def columns(self, n: int, start: int = 0, stop: int | None = None, clock: Ints | None = None) -> Floats:
        columns = self._with(()).columns(n, start, stop, clock)
        if self.trend > 1:
            columns = np.delete(columns, self._lower_powers, axis=1)
        time = np.arange(start, start + len(columns))
        time = time if clock is None else clock[time]
        # A whole cycle's waves are looked up, which is several times quicker than working them out.
        blocks = [columns]
        for cycle, own in groupby(self._sinusoids(), key=itemgetter(1)):
            is_whole = cycle == int(cycle) < len(time)
            steps = np.arange(cycle) if is_whole else time
            table = np.column_stack([wave(2 * np.pi * k / cycle * steps) for wave, _, k in own])
            blocks.append(table[time % int(cycle)] if is_whole else table)
        return np.hstack(blocks) if self.fourier else columns

    def describe(self, setup: Setup) -> str:
        return self._with(tuple(Counter(cycle for cycle, _ in self.fourier).items())).describe(setup)

    def _with(self, fourier: tuple[tuple[float, int], ...]) -> Terms:
        return Terms(self.constant, self.trend, self.seasons, fourier)

    @property
    def _lower_powers(self) -> slice:
        return slice(self.constant, self.constant + max(self.trend - 1, 0))

    def _sinusoids(self) -> list[tuple[np.ufunc, float, int]]:
        return [
            (wave, cycle, k) for cycle, k in self.fourier for wave in (np.cos, np.sin)[: 1 + (2 * k < cycle)]
        ]
