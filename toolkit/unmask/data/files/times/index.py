"""The column of times as an index."""

import numpy as np
import pandas as pd

from unmask._typing import Bools, Ints
from unmask.data.files.cells import Column, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import matches
from unmask.data.files.times.dates import finest, frequencies, to_dates
from unmask.data.files.times.forms import YEAR_AMONG_MONTHS
from unmask.data.files.times.numeric import date_form, numeric_index, with_october, without_notes

_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 52: "weekly", 365: "dated"}
# One zone for each of the usual hours and dates at which clocks go back.
_ZONES = ("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "Australia/Sydney")


def to_index(column: Column, options: Options) -> pd.Index:
    column.require(column.present, "where a time belongs. Fill it in.")
    return _times(column, options).rename(column.name if column.named else None)


def _times(column: Column, options: Options) -> pd.Index:
    if column.times is not None:
        return column.times
    if column.kind == Kind.DATE:
        return _past_midnight(to_dates(column, options), column, options)
    column = without_notes(column)
    if column.kind >= Kind.MARKED:
        options.doubts.append(
            f"{column.cell(0)}, which is not a known way to write a time. The rows keep these labels and "
            "their order, which must be oldest first."
        )
        return pd.Index(column.text.to_pylist())
    if form := date_form(column):
        return to_dates(column.rewritten(with_october(column)), options, (form,))
    return numeric_index(column, options)


def _past_midnight(index: pd.Index, column: Column, options: Options) -> pd.Index:
    """A day's readings may run to 00:00 or beyond, and still bear its date."""
    if not isinstance(index, pd.DatetimeIndex) or index.is_monotonic_increasing:
        return index
    codes, times = index.factorize()
    days = times.normalize()
    late = times < times[~days.duplicated()][days.factorize()[0]]  # earlier than the day's first row
    moved, same_day = times + late.astype("m8[D]"), days[1:] == days[:-1]
    back = (times[1:] < times[:-1])[same_day]
    # One step back could be a row out of place, unless it is to midnight.
    habitual = (back.sum() > 1 or (times == days)[late].any()) and 2 * back.sum() < len(back)
    if not (habitual and moved.is_unique and (moved[1:] > moved[:-1])[same_day].all()):
        return index
    options.doubts.append(f"{column.cell(late[codes].argmax())}; such times are put on the next day.")
    return moved[codes]


def in_local_zone(index: pd.Index, series: Ints, time: Column, options: Options) -> pd.Index | None:
    """The times in a zone, if a series repeats only those that the zone's clocks showed twice."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None:
        return None
    rows = pd.DataFrame({"time": index, "series": series})
    again = rows.duplicated(keep="first" if index[0] < index[-1] else "last").to_numpy()
    for zone in _ZONES if again.any() else ():
        if index[again][:1].tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").hasnans:
            zoned = index.tz_localize(zone, ambiguous=~again, nonexistent="NaT")
            if not zoned.hasnans and not rows.assign(time=zoned).duplicated().any():
                options.doubts.append(
                    f"{time.cell(again.argmax())}, a second time, as the clocks go back. The times are given "
                    f"the zone {zone!r}, whose clocks did so then; yours may have another offset from UTC."
                )
                return zoned
    return None


def finest_rows(time: Column, wanted: Bools, options: Options) -> Bools | None:
    """Where years or quarters stand among months, which rows are the months. Only `wanted` rows count."""
    if time.times is None and Kind.DATE in time.kinds:
        found = frequencies(time.text)
    elif time.times is None and date_form(time):
        found = np.where(matches(time.text, YEAR_AMONG_MONTHS), 1, 12)
    else:
        return None
    counts = np.bincount(found[wanted], minlength=2)[1:]
    if np.count_nonzero(np.bincount(found)[1:]) < 2 or not counts.any():
        return None
    chosen = 1 + finest(np.arange(len(counts)), counts)
    # Finer strays stay, like what is no time at all, to be refused.
    keep = (found == chosen) | (found == 0) | ((found > chosen) & wanted)
    if not keep.all():
        options.doubts.append(
            f"{time.cell(keep.argmin())}, among {_FREQUENCIES[chosen]} rows. Rows at other frequencies are "
            f"left out ({np.sum(~keep):,} of them)."
        )
    return keep
