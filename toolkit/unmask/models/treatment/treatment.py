"""All that is done to a series before a linear family sees it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from unmask._typing import Floats
from unmask.models.noise.noise import Noise
from unmask.models.treatment.calendar import Calendar
from unmask.models.treatment.transform import Transform


@dataclass(frozen=True, eq=False)
class Treatment:
    """The transform changes the values, the calendar adds regressors, and the noise divides whitened rows.

    `transform_gain` is by how much the transform beat the other one, if they were compared. It is
    `provisional` while that comparison waits for a search.
    """

    transform: Transform = field(default_factory=Transform)
    calendar: Calendar = field(default_factory=Calendar)
    noise: Noise = field(default_factory=Noise)
    transform_gain: float | None = None
    provisional: bool = False

    def applied_to(self, values: Floats) -> Floats:
        values = self.transform.forward(values)
        if self.noise.stuck:
            values = values.copy()
            for start, stop in self.noise.stuck:
                values[start:stop] = np.nan
        return values

    def state(self) -> dict[str, Any]:
        """Return JSON values."""
        return {
            "transform": asdict(self.transform),
            "calendar": self.calendar.state(),
            "noise": self.noise.state(),
            "transform_gain": self.transform_gain,
        }

    @classmethod
    def of_fit_state(cls, state: dict[str, Any]) -> "Treatment":
        if "treatment" not in state:  # result format 1 knew only the logarithms that were asked for
            return cls(Transform((0.0,), in_data_units=False)) if state.get("log") else cls()
        parts = state["treatment"]
        return cls(
            Transform(**parts["transform"]),
            Calendar(**parts["calendar"]),
            Noise.from_state(parts["noise"]),
            parts["transform_gain"],
        )
