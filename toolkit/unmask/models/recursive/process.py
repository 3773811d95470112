"""A recursive model whose parameters are known."""

from typing import Any, ClassVar, Self

import numpy as np

from unmask._checks import finite_array, one_of, probability, whole_number
from unmask._typing import Floats, Ints
from unmask._wording import counted
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.limits import MAX_LENGTH
from unmask.models.base import MODELS, Fit, KnownModel
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.recursive.linearisation import Shapes
from unmask.models.recursive.recursion import Recursion
from unmask.models.setup import Setup, as_outliers, sizes_of, to_candidates
from unmask.problem.types import NO_OUTLIERS, Catalogue


class RecursiveProcess(KnownModel):
    """A GARCH, INGARCH or nonlinear model with known parameters, from `with_parameters` or `Result.process`.

    Attributes
    ----------
    family : model
    parameters : dict

    Examples
    --------
    >>> import unmask
    >>> process = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.3)
    >>> process.parameters
    {'intercept': 2.0, 'past_obs': [0.4], 'past_mean': [0.3]}
    """

    default_engine: ClassVar[str] = "iterative"
    takes_variants: ClassVar[bool] = False

    def __init__(self, family: Recursion, parameters: dict[str, Any] | Floats) -> None:
        self.family = family
        self.vector = _as_vector(family, parameters) if isinstance(parameters, dict) else parameters.copy()
        family.check_parameters(self.vector)
        # The types are the family's, so here they belong to the instance.
        vars(self).update(default_types=family.default_types, supported_types=family.supported_types)

    @property
    def parameters(self) -> dict[str, Any]:
        numbers = iter(self.vector.tolist())
        return {
            group: next(numbers) if labels is None else [next(numbers) for _ in labels]
            for group, labels in self.family.layout.items()
        }

    def simulate(
        self, n: int, seed: int | np.random.Generator | None = 0, outliers: Any = (), decay: float = 0.7
    ) -> Floats:
        """Draw `n` observations in equilibrium, of shape (n, 1), with these outliers at positions from 0."""
        n, outliers = whole_number("n", n, 1, MAX_LENGTH), as_outliers("outliers", outliers)
        self.check_variants(outliers)
        names = [one_of("outlier type", outlier.type, self.supported_types) for outlier in outliers]
        catalogue = Catalogue.of(names or self.default_types, probability("decay", decay))
        candidates = to_candidates(outliers, LabelledSeries.unlabelled(np.zeros(n)), catalogue)
        disturbances = Shapes(catalogue).disturbances(candidates, sizes_of(outliers, 1).T, n)
        values = self.family.sample(self.vector, disturbances, np.random.default_rng(seed))
        if not np.isfinite(values).all():
            raise InputError(f"The series explodes: {self!r} is not stationary. Use smaller coefficients.")
        return values.reshape(n, 1)

    def timed(self, series: LabelledSeries) -> LabelledSeries:
        return self.family.timed(series)

    def check(self, setup: Setup) -> None:
        self.family.check_series(setup)

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> Fit:
        return start.with_pattern(pattern) if start else self.restore(setup, pattern, {})

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> RecursiveFit:
        state = state | {"parameters": self.vector}
        return RecursiveFit.restore(self.family, setup, pattern, state, estimated=False)

    def settings(self) -> dict[str, Any]:
        family = self.family
        return {"family": type(family).__name__, "settings": family.settings(), "parameters": self.parameters}

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Self:
        family: Any = MODELS[settings["family"]].from_settings(settings["settings"])
        return cls(family, settings["parameters"])

    def __eq__(self, other: object) -> bool:
        same_family = isinstance(other, RecursiveProcess) and self.family == other.family
        return same_family and np.array_equal(self.vector, vars(other)["vector"])

    def __hash__(self) -> int:
        return hash((self.family, *self.vector.tolist()))

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.family!r}.with_parameters({given})"


def _as_vector(family: Recursion, parameters: dict[str, Any]) -> Floats:
    layout, parts = family.layout, []
    for name in parameters:
        one_of("parameter", name, layout)
    for name, labels in layout.items():
        part = finite_array(name, parameters.get(name, ())).ravel()
        count = 1 if labels is None else len(labels)
        if len(part) != count:
            raise InputError(
                f"{family.title} needs {counted(count, 'number')} for {name}, but has {len(part) or 'none'}."
            )
        parts.append(part)
    return np.concatenate(parts)
