"""What was learnt of one series' noise."""

from dataclasses import dataclass, fields
from math import inf, isinf
from typing import Any

import numpy as np

from unmask._typing import Floats

_LONGEST_EVENT = 12
_ERRORS_CANCEL = 1.5  # the scale's errors partly cancel over the rows of one outlier


def event_reach(n: int) -> int:
    """Return how far an event spreads to either side of its peak: a 200th of the series, within limits."""
    return max(min(n // 200, _LONGEST_EVENT), 1)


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
    gain : float
        Twice the log posterior odds of that form against a constant.
    scale_degrees : float
        How many observations' worth each scale is estimated from.
    tail_degrees : float
        Of the Student t whose weights the standardised innovations follow.
    habit : float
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
    gain: float = 0.0
    scale_degrees: float = inf
    tail_degrees: float = inf
    habit: float = 0.0
    stuck: tuple[tuple[int, int], ...] = ()
    ordinary_step: float = 0.0
    closes: bool = False

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Noise":
        """Result format 2 had another name for the habit, and entries that only its own search read."""
        state = {"habit": state.get("routine", 0.0)} | state
        return cls(**{field.name: state[field.name] for field in fields(cls) if field.name in state})

    def state(self) -> dict[str, Any]:
        return {
            name: np.asarray(value).tolist() if name == "scale" else value
            for name, value in vars(self).items()
            if not (isinstance(value, float) and isinf(value))
        }

    def readings_alone(self) -> "Noise":
        """Keep what was read off the data, and drop what was estimated from innovations."""
        return Noise(stuck=self.stuck, ordinary_step=self.ordinary_step, closes=self.closes)

    @property
    def degrees(self) -> float:
        """Of a clean score. Errors in the scale thicken its tails, but measured tails include those."""
        return min(self.tail_degrees, _ERRORS_CANCEL * self.scale_degrees)

    def scale_over(self, n: int) -> Floats | None:
        """Return the scale of a series that may have grown, in which its last season repeats."""
        if self.scale is None:
            return None
        scale = np.asarray(self.scale)
        return np.concatenate([scale, np.resize(scale[-self.cycle :], n - len(scale))])
