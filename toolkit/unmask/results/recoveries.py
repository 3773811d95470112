"""A collapse from which the series climbs back too gradually for any one step to be an outlier.

The search lists the fall, and the model takes the climb for drift. Cleaning the fall alone would leave every
later value too high, so the whole stretch is bridged instead, and the fall ends with it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from unmask._typing import Floats
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.robust import interpolated

if TYPE_CHECKING:
    from unmask.models.recursive.fit import RecursiveFit

_FEWEST_CHANGES = 12
_BACK = 2.0  # standard deviations from the old path


@dataclass(frozen=True)
class Recovery:
    """`members` index `Estimate.outliers`. `bridge` is the clean path from `start`, on the model's scale."""

    members: list[int]
    start: int
    bridge: Floats

    @property
    def stop(self) -> int:
        return self.start + len(self.bridge)


def find_recoveries(fit: Fit, cost: float) -> list[Recovery]:
    if not isinstance(fit, LinearFit) or fit.design.width > 1:
        return []
    estimate, catalogue, recoveries = fit.estimate, fit.setup.catalogue, list[Recovery]()
    positions, kinds = catalogue.split(estimate.outliers)
    shifts = kinds == catalogue.kind("LS")
    # To stand out from many steps of wandering, a shift must far more than stand out from one.
    large = np.flatnonzero(shifts & (estimate.statistics > 4 * cost))
    for first in sorted(large[large >= len(fit.setup.known)], key=positions.__getitem__):
        start, size = int(positions[first]), estimate.sizes[first, 0]
        if recoveries and start < recoveries[-1].stop:
            continue
        earlier = _effects(fit, np.flatnonzero(positions < start).tolist(), recoveries)
        values = interpolated(fit.setup.series.values - earlier)[:, 0]
        if (forecast := _old_path(values, start, catalogue.period or 1)) is None:
            continue
        path, errors = forecast
        back = np.flatnonzero(np.sign(size) * (values[start:] - path) <= _BACK * errors)
        if not len(back) or not back[0] or abs(size) < (np.sqrt(cost) + _BACK) * errors[back[0]]:
            continue
        length = int(back[0])
        while (shifts & (positions == start + length) & (estimate.sizes[:, 0] * size < 0)).any():
            length += 1
        members = np.flatnonzero((start <= positions) & (positions < start + length))
        length = min(length, len(path) - 1)
        if np.sign(size) * estimate.sizes[members[shifts[members]], 0].sum() > _BACK * errors[length]:
            closing = (values[start + length] - path[length]) * np.arange(length) / length
            recoveries.append(Recovery(members.tolist(), start, path[:length] + closing))
    return recoveries


def cleaned_across(fit: Fit, recoveries: list[Recovery], data: Floats) -> Floats:
    if not (recoveries and isinstance(fit, LinearFit)):
        return fit.cleaned()
    effects = _effects(fit, list(range(len(fit.estimate.outliers))), recoveries)
    return fit.treatment.transform.without(data, effects)


def _lasting_members(fit: Fit, recoveries: list[Recovery]) -> list[int]:
    ended = {member for recovery in recoveries for member in recovery.members}
    return [member for member in range(len(fit.estimate.outliers)) if member not in ended]


def _effects(fit: Fit, members: list[int], recoveries: list[Recovery]) -> Floats:
    estimate, values = fit.estimate, fit.setup.series.values
    kept = np.intersect1d(members, _lasting_members(fit, recoveries)).astype(np.int64)
    effects = fit.effects(estimate.outliers[kept], estimate.sizes[kept], len(values))
    for recovery in recoveries:
        span = slice(recovery.start, recovery.stop)
        effects[span, 0] = np.nan_to_num(values[span, 0] - recovery.bridge)
    return effects


def _old_path(values: Floats, start: int, period: int) -> tuple[Floats, Floats] | None:
    """Repeat the last season before `start` at its usual growth, with the errors of a random walk.

    The fitted model is no guide, since the collapse has shaped it.
    """
    changes = values[period:start] - values[: max(start - period, 0)]
    if len(changes) < _FEWEST_CHANGES:
        return None
    seasons, phases = np.divmod(np.arange(len(values) - start), period)
    path = values[start - period + phases] + changes.mean() * (seasons + 1)
    return path, changes.std() * np.sqrt(seasons + 1)


def cleaned_to_latest(fit: Fit, recoveries: list[Recovery], cleaned: Floats) -> Floats:
    """Put the shifts that no recovery has ended back, as if they had always been there."""
    if not isinstance(fit, LinearFit):
        return _recursion_to_latest(cast("RecursiveFit", fit))
    members = _lasting_members(fit, recoveries)
    catalogue, time = fit.setup.catalogue, np.arange(len(cleaned))[:, None]
    lasting = np.zeros(cleaned.shape)
    for outlier, size in zip(fit.estimate.outliers[members], fit.estimate.sizes[members], strict=True):
        name, elapsed = catalogue.names[catalogue.kinds(outlier)], time - catalogue.positions(outlier)
        shapes = {"LS": 1.0, "RS": elapsed + 1, "SLS": elapsed % (catalogue.period or 1) == 0}
        lasting += size * shapes.get(name, 0.0)
    return fit.treatment.transform.without(cleaned, -lasting)


def _recursion_to_latest(fit: "RecursiveFit") -> Floats:
    """A shift enters the recursion, which makes it larger, so the recursion is run again."""
    kept = np.zeros(fit.disturbances.shape)
    kept[0] = fit.sizes[fit.is_shift].sum()
    return fit.family.cleaned(fit.path, kept)[:, None]
