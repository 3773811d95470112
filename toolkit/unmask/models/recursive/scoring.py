"""Maximum likelihood for a batch of series at once: damped Fisher scoring under linear constraints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.recursive.linearisation import inverse_lengths

Evaluate = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]
"""From points, and the series that they belong to, to deviances, scores and information matrices."""

_LEAST_DAMPING, _STIFFNESS, _ROUNDING = 1e-9, 1e7, 1e-14
MOST_PERSISTENCE = 1 - 1e-4


@dataclass(frozen=True)
class Region:
    """Bounds on the parameters, and those among them whose sum must stay below 1."""

    lower: Floats
    upper: Floats
    summed: Bools

    @classmethod
    def unbounded(cls, count: int) -> "Region":
        return cls(np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count, bool))

    def extended(self, count: int) -> "Region":
        """Append free parameters."""
        free = Region.unbounded(count)
        return Region(*(np.append(getattr(self, name), part) for name, part in vars(free).items()))

    def inequalities(self) -> tuple[Floats, Floats]:
        """Return A and b, where the region is A point >= b."""
        identity = np.eye(len(self.lower))
        normals = np.vstack([identity, -identity, -1.0 * self.summed])
        limits = np.concatenate(
            [self.lower, -self.upper, [-MOST_PERSISTENCE if self.summed.any() else -np.inf]]
        )
        return normals[np.isfinite(limits)], limits[np.isfinite(limits)]

    def on_bound(self, point: Floats) -> Bools:
        touching = np.isclose(point, np.stack([self.lower, self.upper]), rtol=1e-6, atol=0).any(axis=0)
        return touching | (self.summed & (point < 1e-6))

    def confine(self, points: Floats) -> Floats:
        points = np.clip(points, self.lower, self.upper)
        excess = np.maximum(points @ self.summed / MOST_PERSISTENCE, 1.0)
        return np.where(self.summed, points / excess[:, None], points)


def maximise(
    evaluate: Evaluate, starts: Floats, region: Region, tolerance: float, most_steps: int
) -> tuple[Floats, Floats, Bools]:
    """Return the best points, their deviances, and whether less than `tolerance` was left to gain."""
    points, inequalities = region.confine(starts), region.inequalities()
    deviances, scores, information = evaluate(points, np.arange(len(points)))
    damping = np.full(len(points), _LEAST_DAMPING)
    live = np.flatnonzero(np.isfinite(deviances))
    for _ in range(most_steps):
        steps = _steps(points[live], scores[live], information[live], damping[live], *inequalities)
        curvature = np.einsum("bi,bij,bj->b", steps, information[live], steps)
        promised = 2 * np.einsum("bi,bi->b", steps, scores[live]) - curvature
        worthwhile = promised > tolerance
        live, steps, promised = live[worthwhile], steps[worthwhile], promised[worthwhile]
        if not len(live):
            break
        trials = region.confine(points[live] + steps)
        new_deviances, new_scores, new_information = evaluate(trials, live)
        share = (deviances[live] - new_deviances) / promised
        raised = np.maximum(8 * damping[live], 2e-3)
        lowered = np.maximum(damping[live] / np.where(share > 0.6, 6, 1), _LEAST_DAMPING)
        damping[live] = np.where(share > 0.25, lowered, raised)
        better = share > 0
        taken = live[better]
        points[taken], deviances[taken] = trials[better], new_deviances[better]
        scores[taken], information[taken] = new_scores[better], new_information[better]
    converged = np.isfinite(deviances)
    converged[live] = False
    return points, deviances, converged


def _steps(
    points: Floats, scores: Floats, information: Floats, damping: Floats, normals: Floats, limits: Floats
) -> Floats:
    """Solve the damped normal equations, with a stiff spring on each constraint that the step would cross."""
    scale = inverse_lengths(information)
    matrix = information * scale[:, :, None] * scale[:, None, :] + damping[:, None, None] * np.eye(
        scale.shape[1]
    )
    right = (scores * scale)[:, :, None]
    steps = np.linalg.solve(matrix, right)
    scaled = normals * scale[:, None, :]
    needed = (limits - points @ normals.T)[:, :, None]
    active = np.zeros(needed.shape, bool)
    for _ in range(2 * len(limits)):
        crossed = scaled @ steps < needed
        if np.array_equal(crossed, active):
            break
        active = crossed
        lengths = np.maximum((scaled**2).sum(axis=2, keepdims=True), 1e-280)
        springs = (scaled * active / lengths * _STIFFNESS).swapaxes(1, 2)
        # Beside a spring, the least damping would be lost in rounding, and with it the matrix's rank.
        stiffened = (matrix + springs @ scaled) * (1 + _ROUNDING * np.eye(scale.shape[1]))
        steps = np.linalg.solve(stiffened, right + springs @ needed)
    return steps[:, :, 0] * scale
