"""Find the grid that sorted, distinct time labels lie on, and the seasonal cycles that it implies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from unmask._typing import Bools, Ints
from unmask.data.grids import (
    EPOCH_WEEKDAY,
    LAST_DAY,
    Grid,
    Months,
    Stamps,
    Steps,
    Timetable,
    first_day,
    month_of,
)
from unmask.data.stamps import day_length, from_stamps, period_unit, to_stamps
from unmask.errors import InputError

_DAYS_A_YEAR = 365.25
CLOCK_JITTER = 0.02
_ROUNDED_FLOATS = 0.1  # 1949.08 for February is 4% of a step out.
_MOST_POSITIONS_A_ROW = 10


def find_grid(index: pd.Index) -> tuple[Grid, Ints | None]:
    """Return the grid and each label's position on it, or None for positions if no row is absent."""
    if isinstance(index, pd.RangeIndex):
        return Steps(origin=index.start, step=abs(index.step)), None
    stamps = to_stamps(index)
    steps = np.diff(stamps)
    if _plainly_even(index, steps):
        return Steps(origin=stamps[0].item(), step=steps[0].item()), None

    best: tuple[Grid, Ints] | None = None
    wall_stamps = _wall_stamps(index) if getattr(index, "tz", None) else stamps
    for grid in _candidates(index, stamps, wall_stamps):
        positions, on_grid = locate_labels(grid, index)
        if not on_grid.all() or not _dense(positions):
            continue
        if positions[-1] == len(index) - 1:
            return grid, None
        if best is None or positions[-1] < best[1][-1]:
            best = grid, positions
    if best is None:
        raise _irregular(index, wall_stamps)
    return best


def _wall_stamps(index: pd.Index) -> Stamps:
    """Local times, with those of a daily series put back where clocks that went forward have moved them."""
    stamps, day = to_stamps(index, wall_clock=True), day_length(index) or 1
    if len(stamps) < 3 or np.diff(stamps).min() < day / 2:
        return stamps
    usual = stamps - stamps % day + int(np.median(stamps % day))
    return np.where(_before_a_jump(index) < stamps, usual, stamps)


def _before_a_jump(index: pd.Index) -> Stamps:
    """The local times, but by the old clock at a moment when the clocks change."""
    return to_stamps(from_stamps(to_stamps(index) - 1, index), wall_clock=True) + 1


def locate_labels(grid: Grid, labels: pd.Index) -> tuple[Ints, Bools]:
    """As `Grid.locate`. The moment at which clocks go forward also stands for a grid time that they skip."""
    positions, found = grid.locate(to_stamps(labels, grid.wall_clock))
    if grid.wall_clock and getattr(labels, "tz", None) is not None and not found.all():
        odd, stamps = np.flatnonzero(~found), to_stamps(labels)[~found]
        skipped = grid.nearest(_before_a_jump(labels[odd]))
        found[odd] = to_stamps(from_stamps(grid.stamps(skipped), labels, wall_clock=True)) == stamps
        positions[odd] = np.where(found[odd], skipped, positions[odd])
    return positions, found


def _plainly_even(index: pd.Index, steps: Stamps) -> bool:
    """Equal steps that no calendar rule could explain better."""
    if not len(steps) or steps.dtype.kind == "f" or (steps != steps[0]).any():
        return False
    if not isinstance(index, pd.DatetimeIndex):
        return True
    return bool(steps[0] < (day_length(index) or 0) * (1 if index.tz else 28))


def _dense(positions: Ints) -> bool:
    """Any stamps lie on a fine enough grid; it is the series' own only if they mostly fill it."""
    steps, length = np.diff(positions), positions[-1] + 1
    if (steps < 1).any() or length > _MOST_POSITIONS_A_ROW * len(positions):
        return False
    return bool(3 * len(positions) >= 2 * length or 2 * np.count_nonzero(steps == 1) > len(steps))


def _candidates(index: pd.Index, stamps: Stamps, wall_stamps: Stamps) -> Iterator[Grid]:
    """Grids worth trying, the most natural first."""
    day = day_length(index)
    dates = isinstance(index, pd.DatetimeIndex)
    if len(index) == 1:
        yield Steps(origin=stamps[0].item(), step=day if dates and day else 1)
        return
    if stamps.dtype.kind == "f":
        yield from _float_steps(stamps)
        return
    if not dates or day is None:
        yield _exact_steps(stamps)
        if day and isinstance(index, pd.PeriodIndex):
            yield from _timetables(stamps, day)
        elif day:
            yield from _jittered_steps(stamps, day)
        return

    shortest = np.diff(wall_stamps).min()
    if shortest >= 8 * day:
        yield from _exact_months(wall_stamps, day)
    if shortest > 0:
        yield replace(_exact_steps(wall_stamps), wall_clock=True) if shortest >= day else _exact_steps(stamps)
    if index.tz is not None:
        yield _exact_steps(stamps)
        if shortest > 0:
            yield replace(_exact_steps(wall_stamps), wall_clock=True)
    if shortest >= 21 * day:
        yield from _loose_months(wall_stamps, day)
    if shortest < 7 * day:
        yield from _timetables(wall_stamps, day)
    yield from _jittered_steps(stamps, day)


def _exact_steps(stamps: Stamps) -> Steps:
    return Steps(origin=int(stamps[0]), step=int(np.gcd.reduce(np.diff(stamps))))


def _mean_step(stamps: Stamps) -> tuple[float, Ints]:
    """The step of stamps that are only roughly even, and their positions."""
    steps = np.diff(stamps)
    typical = np.quantile(steps, 0.25, method="lower")
    counts = np.maximum(np.rint(steps / steps[steps < 1.5 * typical].mean()), 1)
    positions = np.concatenate([[0], np.cumsum(np.minimum(counts, 2**31))]).astype(np.int64)
    return float((stamps[-1] - stamps[0]) / positions[-1]), positions


def _float_steps(stamps: Stamps) -> Iterator[Grid]:
    step, _ = _mean_step(stamps)
    origin, tolerance = float(stamps[0]), _ROUNDED_FLOATS * step
    if 1e-9 < step < 1:
        # Rounded labels such as 1949.083 stand for exact twelfths.
        parts = round(1 / step)
        if abs(round(origin * parts) / parts - origin) <= tolerance:
            yield Steps(origin=round(origin * parts) / parts, step=1 / parts, tolerance=tolerance)
    yield Steps(origin=origin, step=step, tolerance=tolerance)


def _jittered_steps(stamps: Stamps, day: int) -> Iterator[Grid]:
    """A logger's slightly uneven clock, or weekly dates that holidays move by a day."""
    mean_step, positions = _mean_step(stamps)
    rounded = (round(mean_step / unit) * unit for unit in (day, day // 1440, day // 86_400))
    for step in dict.fromkeys([*rounded, round(mean_step)]):
        if abs(step - mean_step) <= CLOCK_JITTER * mean_step:
            origin = int(stamps[0]) + int(np.median(stamps - stamps[0] - step * positions))
            yield Steps(origin=origin, step=step, tolerance=day if step == 7 * day else CLOCK_JITTER * step)


def _monthly(stamps: Stamps, day: int) -> tuple[Months, Ints, Ints]:
    """A grid through the first stamp, each stamp's day of the month, and its month's length."""
    days = stamps // day
    months = month_of(days)
    starts = first_day(months)
    grid = Months(
        first_month=int(months[0]),
        step=max(int(np.gcd.reduce(np.diff(months))), 1),
        days=(int(days[0] - starts[0]) + 1,),
        day_length=day,
        time_of_day=int(stamps[0] % day),
        wall_clock=True,
    )
    return grid, days - starts + 1, first_day(months + 1) - starts


def _exact_months(stamps: Stamps, day: int) -> Iterator[Grid]:
    grid, days, lengths = _monthly(stamps, day)
    if (days == lengths).all():
        yield replace(grid, days=(LAST_DAY,))
    yield replace(grid, days=(int(days.max()),))
    yield replace(grid, days=(1,), roll="forward")
    yield replace(grid, days=(LAST_DAY,), roll="backward")
    days = np.where(days == lengths, LAST_DAY, days)
    distinct = np.unique(days).tolist()
    if len(distinct) in (2, 3) and grid.step == 1 and len(days) >= 2 * len(distinct):
        yield replace(grid, days=tuple(distinct), first_slot=distinct.index(days[0]))


def _loose_months(stamps: Stamps, day: int) -> Iterator[Grid]:
    """Dates that wander within a week: the month's midpoint, its last trading day, its third Friday."""
    grid, days, _ = _monthly(stamps, day)
    if np.ptp(days) < 7:
        yield replace(grid, days=(int(np.median(days)),), tolerance=7 * day)


def _timetables(stamps: Stamps, day: int) -> Iterator[Grid]:
    days, times = np.divmod(stamps, day)
    weekdays = np.flatnonzero(np.bincount((days + EPOCH_WEEKDAY) % 7)).tolist()
    span = days[-1] - days[0]
    if span < 14:
        # Too short to tell a closed day from an absent row, unless it is the weekend.
        weekdays = list(range(5 if weekdays[-1] < 5 else 7))
    times, uses = np.unique(times, return_counts=True)
    # A time of day that hardly recurs is a stray stamp, not part of a timetable.
    if span < 2 or uses.min() < max(2, uses.max() / 2):
        return
    grid = Timetable(weekdays=tuple(weekdays), times=tuple(times.tolist()), day_length=day, wall_clock=True)
    yield replace(grid, first_slot=int(grid.nearest(stamps[:1])[0]))


def _irregular(index: pd.Index, stamps: Stamps) -> InputError:
    steps = np.diff(stamps)
    usual = np.quantile(steps, 0.5, method="lower")
    day = day_length(index)
    if day and usual >= 28 * day:
        odd = np.abs(steps - usual) > 3 * day
    else:
        odd = np.abs(steps - usual) > CLOCK_JITTER * usual
    # A short absence is no fault, so blame a stamp off the usual step, or else the longest jump.
    ratio = steps / max(usual, np.finfo(float).tiny)
    off_step = odd & ((np.abs(ratio - np.rint(ratio)) > CLOCK_JITTER * ratio) | (ratio < 1))
    at = int(off_step.argmax() if off_step.any() else steps.argmax())
    return InputError(
        f"The time stamps are irregular: {index[at + 1]} follows {index[at]}, which fits no regular step. "
        'Pass step="auto", or a step such as "5min", to put the readings on a grid; or pass the bare values '
        "(data.to_numpy()) to treat the rows as evenly spaced."
    )


def seasonal_cycles(grid: Grid | None, index: pd.Index) -> tuple[float, ...]:
    """Cycle lengths in steps, shortest first; whole ones are ints."""
    lengths = (round(float(length), 2) for length in _cycle_lengths(grid, index))
    return tuple(int(length) if length.is_integer() else length for length in lengths if length >= 2)


def _cycle_lengths(grid: Grid | None, index: pd.Index) -> list[float]:
    if isinstance(grid, Months):
        return [12 * len(grid.days) / grid.step]
    if isinstance(grid, Timetable):
        week = len(grid.times) * len(grid.weekdays)
        return [len(grid.times), week if len(grid.weekdays) > 1 else 0, round(week * _DAYS_A_YEAR / 7, 1)]
    if not isinstance(grid, Steps):
        return []
    if day := day_length(index):
        if isinstance(index, pd.TimedeltaIndex):
            return [day / grid.step]
        daily = day / grid.step
        return [daily, 0 if 7 * day % grid.step else 7 * daily, _DAYS_A_YEAR * daily]
    if isinstance(index, pd.PeriodIndex):
        lengths: dict[str, list[float]] = {"Q": [4], "M": [12], "W": [_DAYS_A_YEAR / 7], "B": [5, 260.9]}
        return [length / grid.step for length in lengths.get(period_unit(index), [])]
    fractional_years = 1000 <= grid.origin <= 3000 and 1 / 367 < grid.step < 1
    return [1 / grid.step] if fractional_years else []
