"""A range of dates that limits an analysis."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

import unmask
from unmask.presentation import Observations, time_text
from unmask_widgets.state.code import literal
from unmask_widgets.state.source import TIMES, columns_of
from unmask_widgets.state.traced import Traced


def indexed_by_time(traced: Traced) -> Traced:
    """Return the data as a pandas object, so that a part of them keeps its times."""
    data = traced.value
    if not isinstance(data, pd.Series | pd.DataFrame):
        return traced.then(Observations(data).to_frame(), ").to_frame()", before="Observations(")
    if len(times := columns_of(data, TIMES)) == 1:
        name = data.columns[times[0]]
        traced = traced.then(data.set_index(name), f".set_index({literal(name)})")
    if traced.value.index.inferred_type == "date":
        return traced.then(traced.value.rename(index=pd.Timestamp), ".rename(index=pd.Timestamp)")
    return traced


@dataclass(frozen=True)
class Stretch:
    """Both ends are as typed, and included: "2008" as the last takes all of that year. A blank is open."""

    first: str = ""
    last: str = ""

    def __bool__(self) -> bool:
        return bool(self.first or self.last)

    def cut(self, traced: Traced) -> Traced:
        if not self:
            return traced
        traced = indexed_by_time(traced)
        index = traced.value.index
        if index.inferred_type != "string" and not index.is_monotonic_increasing:
            traced = traced.then(traced.value.sort_index(), ".sort_index()")
        ends = [_as_label(text, index) if text else None for text in (self.first, self.last)]
        spelled = ":".join("" if end is None else literal(end) for end in ends)
        try:
            part = traced.value.loc[slice(*ends)]
        except (KeyError, TypeError, ValueError):
            part = ()
        if not len(part):
            raise unmask.InputError(
                f"There are no observations from {self.first or 'the start'} to {self.last or 'the end'}. "
                f"The series runs from {time_text(index.min())} to {time_text(index.max())}."
            )
        return traced.then(part, f".loc[{spelled}]")


def _as_label(text: str, index: pd.Index) -> Any:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not re.match(r"\d{4}", text):
        raise unmask.InputError(
            f"Write the time {text!r} year first, as in 2020-03, so that it has one reading."
        )
    if index.dtype.kind not in "iuf":
        return text
    try:
        return pd.to_numeric(text)
    except ValueError:
        raise unmask.InputError(f"The times of this series are numbers, and {text!r} is none.") from None
