"""Noise that is not Gaussian with one variance."""

from dataclasses import dataclass
from math import inf

import numpy as np

from unmask import tuning
from unmask._typing import Floats

_FEWEST_DEGREES = 4.0  # below this, a t of unit variance is ever more a spike at zero


def event_reach(n: int) -> int:
    """Return how far an event spreads to either side of its peak, in steps."""
    return max(min(n // 200, tuning.LONGEST_EVENT), 1)


@dataclass(frozen=True, eq=False)
class Noise:
    """How the innovations' spread varies, how heavy their tails are, and where the sensor said nothing.

    Parameters
    ----------
    scale : array (n,), optional
        The standard deviation at each time, relative to the model's. None if it is constant.
    form : str
        The scale in a few words.
    cycle : int
        The length of the season that it follows, or 1.
    breaks : tuple of (position, ratio)
        Where it jumps, and to what multiple.
    price, gain : float
        What the scale adds to the criterion, and what it took off the predictive deviance.
    scale_degrees : float
        How many observations' worth each scale is estimated from.
    tail_degrees : float
        Of the Student t that the standardised innovations follow.
    routine : float
        The least threshold that clears the events which keep recurring, or 0.
    stuck : tuple of (start, stop)
        Runs of one repeated value, which are treated as gaps.
    ordinary_step : float
        A step that is no outlier, such as that to which the values are rounded, or 0.
    closes : bool
        Whether parts of the season are zero as a rule, and so have no noise.
    """

    scale: Floats | None = None
    form: str = "constant"
    cycle: int = 1
    breaks: tuple[tuple[int, float], ...] = ()
    price: float = 0.0
    gain: float = 0.0
    scale_degrees: float = inf
    tail_degrees: float = inf
    routine: float = 0.0
    stuck: tuple[tuple[int, int], ...] = ()
    ordinary_step: float = 0.0
    closes: bool = False

    def readings_alone(self) -> "Noise":
        """Keep what was read off the data, and drop what was estimated from innovations."""
        return Noise(stuck=self.stuck, ordinary_step=self.ordinary_step, closes=self.closes)

    @property
    def degrees(self) -> float:
        """Of the t distribution that a threshold allows for. Excess kurtoses add, and go as reciprocals."""
        reciprocal = 1 / self.scale_degrees + 1 / self.tail_degrees
        return max(1 / reciprocal, _FEWEST_DEGREES) if reciprocal else inf

    def scale_over(self, n: int) -> Floats | None:
        """Return the scale of a series that may have grown, in which its last season repeats."""
        if self.scale is None:
            return None
        scale = np.asarray(self.scale)
        return np.concatenate([scale, np.resize(scale[-self.cycle :], n - len(scale))])
