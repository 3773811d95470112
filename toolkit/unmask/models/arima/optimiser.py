"""A quasi-Newton search within a box, for a deviance that is nearly a sum of squares."""

from collections.abc import Callable
from math import isfinite
from typing import NamedTuple, Protocol

import numpy as np

from unmask._compile import lean_kernel
from unmask._typing import Floats
from unmask.progress import checkpoint

MOST_ITERATIONS = 200
_LONGEST_STEP = 0.5
_HALVINGS = 12
# After a fall in the deviance this large, Gauss-Newton's curvature is better than an update of the last.
_FAR = 3.0
_OPTIMISM = 4.0


class Surface(Protocol):
    def value(self, point: Floats) -> float: ...

    def slope(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and a Gauss-Newton Hessian at the point that was last valued."""


class Minimum(NamedTuple):
    point: Floats
    value: float
    converged: bool


@lean_kernel
def _newton_step(
    point: Floats, bounds: Floats, gradient: Floats, hessian: Floats, step: Floats, system: Floats
) -> float:
    """Enter the damped step to the quadratic's minimum, cut to a safe length. Return the fall it promises.

    Each coordinate is held at a bound that it meets.
    """
    size, held = len(point), system[-1]
    for i in range(size):
        held[i] = abs(point[i]) >= bounds[i] and gradient[i] * point[i] < 0.0
    for _ in range(size):
        for i in range(size):
            for j in range(size):
                system[i, j] = 0.0 if held[i] or held[j] else hessian[i, j]
            system[i, i] = system[i, i] * (1 + 1e-7) + 1e-7
            system[i, size] = 0.0 if held[i] else -gradient[i]
        for i in range(size):
            for other in range(size):
                ratio = system[other, i] / system[i, i] if other != i else 0.0
                for j in range(size + 1):
                    system[other, j] -= ratio * system[i, j]
        blocked = False
        for i in range(size):
            step[i] = system[i, size] / system[i, i]
            if abs(point[i]) >= bounds[i] and step[i] * point[i] > 0.0:
                held[i], blocked = 1.0, True
        if not blocked:
            break
    promised, longest = 0.0, _LONGEST_STEP
    for i in range(size):
        promised, longest = promised - gradient[i] * step[i] / 2, max(longest, abs(step[i]))
    for i in range(size):
        step[i] *= _LONGEST_STEP / longest
    return promised


def minimise(
    surface: Surface,
    start: Floats,
    bounds: Floats,
    tolerance: float,
    needed: Callable[[], float] | None = None,
) -> Minimum:
    """Descend within ±bounds until less than `tolerance` is left to gain. It never raises or climbs.

    It also stops when the value that is `needed` is far below what the next step promises.
    """
    point, value = start, surface.value(start)
    if not len(point) or not isfinite(value):
        return Minimum(point, value, isfinite(value))
    gradient, hessian = surface.slope(point)
    fresh, step, work = True, np.empty(len(point)), np.empty((len(point) + 1, len(point) + 1))
    for _ in range(MOST_ITERATIONS):
        checkpoint("Fitting")
        promised = _newton_step(point, bounds, gradient, hessian, step, work)
        if 0 <= promised < tolerance or (needed and 0 <= _OPTIMISM * promised < value - needed()):
            return Minimum(point, value, True)
        trial, lower = _line_search(surface, point, value, step, bounds) if promised > 0 else (point, value)
        if not lower < value:
            if fresh:  # rounding hides what is left, unless much was promised
                return Minimum(point, value, promised < 0.05)
            surface.value(point)
            (gradient, hessian), fresh = surface.slope(point), True
            continue
        new_gradient, gauss_newton = surface.slope(trial)
        if fresh := value - lower > _FAR:
            hessian = gauss_newton
        else:
            _update(hessian, trial - point, new_gradient - gradient, work[0])
        point, value, gradient = trial, lower, new_gradient
    return Minimum(point, value, False)


def _line_search(
    surface: Surface, point: Floats, value: float, step: Floats, bounds: Floats
) -> tuple[Floats, float]:
    for _ in range(_HALVINGS):
        trial = np.minimum(np.maximum(point + step, -bounds), bounds)
        if (lower := surface.value(trial)) < value:
            return trial, lower
        step = step / 3
    return point, value


@lean_kernel
def _update(hessian: Floats, moved: Floats, turned: Floats, expected: Floats) -> None:
    """The BFGS update, with Powell's damping where the surface curves the wrong way. It spoils `turned`."""
    size, assumed, found = len(moved), 0.0, 0.0
    for i in range(size):
        expected[i] = 0.0
        for j in range(size):
            expected[i] += hessian[i, j] * moved[j]
        assumed, found = assumed + moved[i] * expected[i], found + moved[i] * turned[i]
    share = 1.0
    if found < 0.2 * assumed:
        share, found = 0.8 * assumed / (assumed - found), 0.2 * assumed
    for i in range(size if assumed > 0 else 0):
        turned[i] = share * turned[i] + (1 - share) * expected[i]
        for j in range(i + 1):
            hessian[i, j] += turned[i] * turned[j] / found - expected[i] * expected[j] / assumed
            hessian[j, i] = hessian[i, j]
