"""What a result hands on to its `process`, besides the dynamics."""

from dataclasses import asdict, astuple, dataclass, replace
from math import inf
from typing import Any

import numpy as np

from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.terms import ARIMATerms, Terms
from unmask.models.treatment.calendar import Calendar
from unmask.models.treatment.days import days_of
from unmask.models.treatment.transform import Transform


@dataclass(frozen=True, repr=False)
class Inherited:
    """The transform and the calendar effects of a result, and what it learnt of the noise.

    Parameters
    ----------
    level : tuple of float
        The last values of the cleaned series, which give a size its units where there are no data.
    effect_sizes : tuple
        A row for each of the calendar's columns, with a size for each variable.
    varying_noise : bool
        Whether the noise scale is to be estimated again from any new data.
    terms : Terms, optional
        A trend, seasonal means or cycles. They depend on where a series starts, so are estimated again too.
    habit : float
        The least threshold that recurring events allow.
    """

    transform: Transform
    level: tuple[float, ...]
    calendar: Calendar
    effect_sizes: tuple[tuple[float, ...], ...]
    varying_noise: bool
    tail_degrees: float | None
    terms: Terms | None = None
    habit: float = 0.0

    @classmethod
    def of(cls, given: Any) -> "Inherited | None":
        """Accept one, or its `settings`."""
        if given is None or isinstance(given, cls):
            return given
        try:
            parts: dict[str, Any] = {
                "transform": Transform(**given["transform"]),
                "calendar": Calendar(**given["calendar"]),
            }
            parts |= {
                "level": tuple(given["level"]),
                "effect_sizes": tuple(map(tuple, given["effect_sizes"])),
            }
            if terms := given["terms"]:
                parts["terms"] = (ARIMATerms if terms[0] else Terms)(*terms[1:])
            # Result format 2 had another name for the habit.
            return cls(**{name.replace("routine", "habit"): value for name, value in given.items()} | parts)
        except (TypeError, KeyError, AttributeError):
            raise InputError(f"inherited must come from a result's process, not {given!r}.") from None

    def settings(self) -> dict[str, Any]:
        terms = self.terms and [isinstance(self.terms, ARIMATerms), *astuple(self.terms)]
        return asdict(self) | {"calendar": self.calendar.state(), "terms": terms}

    def reordered(self, order: list[int]) -> "Inherited":
        def moved(by_variable: tuple) -> tuple:
            return by_variable and tuple(by_variable[at] for at in order)

        return replace(
            self,
            transform=replace(self.transform, floors=moved(self.transform.floors)),
            level=moved(self.level),
            effect_sizes=tuple(map(moved, self.effect_sizes)),
        )

    @property
    def degrees(self) -> float:
        return self.tail_degrees or inf

    def calendar_path(self, series: LabelledSeries) -> Floats | None:
        """Return the sum of the effects on the model's scale, or None for a series without dates."""
        if not self.calendar.effects:
            return np.zeros(series.values.shape)
        days = days_of(series.axis)
        return None if days is None else self.calendar.columns(days) @ np.array(self.effect_sizes)

    def __repr__(self) -> str:
        parts = ["logarithms"] * bool(self.transform) + self.calendar.titles()
        parts += ["changing noise"] * self.varying_noise + ["heavy tails"] * bool(self.tail_degrees)
        parts += ["terms to estimate"] * bool(self.terms)
        return f"<{', '.join(parts)}>"
