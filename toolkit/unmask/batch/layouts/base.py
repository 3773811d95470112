"""What every layout offers: its series one by one, and answers put together in its own shape."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from unmask._checks import as_list
from unmask._typing import Floats
from unmask.data.containers import Table, unpack
from unmask.errors import InputError
from unmask.result import Result
from unmask.results.findings import findings_of


class Roles(NamedTuple):
    """What the columns, dimensions or variables are for, as `detect_many` takes them."""

    key: Any = None
    time: Hashable | None = None
    values: Any = None
    exog: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Chunk:
    """What one task is sent: a series, or a block of an xarray object with the place of each series in it."""

    data: Any
    places: dict[Hashable, dict[Hashable, int] | None]
    load: Callable[[Any], Any] | None = None

    def unpack(self) -> dict[Hashable, Any]:
        data = self.data if self.load is None else self.load(self.data)
        return {key: data if place is None else data.isel(place) for key, place in self.places.items()}


class Layout(ABC):
    """A collection as the user holds it.

    Attributes
    ----------
    data, roles
        They make the same layout again. `roles` has what was worked out from the data filled in.
    keys, key_names
        The series in the user's order, and a name for each part of a key.
    notes
        What had to be assumed, worded as warnings.
    """

    title: ClassVar[str]
    data: Any
    roles: Roles
    keys: list[Hashable]
    key_names: tuple[Hashable, ...]
    notes: tuple[str, ...] = ()
    lazy = False

    @abstractmethod
    def chunks(self) -> list[Chunk]:
        """Return every series, each in one chunk. One that is unreadable is its `InputError`."""

    def regressors(self) -> dict[Hashable, Any]:
        """Return the regressors that `roles` names, by key."""
        return {}

    def by_key(self, exog: Any) -> Any:
        """Split by key regressors that are laid out like the data. Any others come back as they are."""
        return exog

    def follow(self, history: Self) -> None:  # noqa: B027
        """Take these for new data, whose rows come after the history's if they have no times."""

    @abstractmethod
    def joined(self, new: Self, results: Mapping[Hashable, Result]) -> Self:
        """Return these data followed by the new ones, which prevail where both have a time."""

    @abstractmethod
    def cleaned(self, results: Mapping[Hashable, Result], flagged: Collection[Hashable], version: str) -> Any:
        """Return the data without the effects of outliers, which only the `flagged` series have.

        `version` is the property of `Result` that holds the values.
        """

    @abstractmethod
    def stacked(self, tables: dict[Hashable, pd.DataFrame]) -> Any:
        """Return tables by time, one a series, laid out like the data."""


def named_regressors(exog: Any, data: Any) -> tuple[Hashable, ...]:
    """Return the names that `exog` lists, or none if it holds the regressors themselves."""
    if not isinstance(exog, str | list | tuple | pd.Index):
        return ()
    names, present = as_list(exog), list(data.columns) if isinstance(data, pd.DataFrame) else []
    are_numbered = all(isinstance(name, int | tuple) and name in present for name in names)
    if any(isinstance(name, str) for name in names) or (are_numbered and len(set(names)) == len(names)):
        return tuple(names)
    return ()


def check_roles(wanted: list[Any], present: list[Any], noun: str, what: str = "data") -> None:
    for name in wanted:
        if name not in present:
            listed = ", ".join(repr(other) for other in present if other is not None) or "none"
            raise InputError(f"The {what} have no {noun} {name!r}. They have {listed}.")
        if wanted.count(name) > 1:
            raise InputError(f"The {noun} {name!r} is given two roles. Name it once.")
        if present.count(name) > 1:
            raise InputError(f"The {what} have two {noun}s named {name!r}. Rename or drop one.")


def values_note(values: list[Any], left_out: list[Any], noun: str) -> tuple[str, ...]:
    """Say how the columns that the user gave no role were taken, if there was any choice."""
    if len(values) == 1 and not left_out:
        return ()
    if len(values) == 1:
        taken = f"The {noun} {values[0]!r} was searched and cleaned"
    else:
        taken = (
            f"The {noun}s {values} were searched together as the variables of each series, and all cleaned"
        )
    rest = f"; {left_out} took no part" * bool(left_out)
    return (f"{taken}{rest}. Name the {noun}s to clean as values=, and any regressors as exog=.",)


def cleaned_rows(result: Result, version: str, rows: Table) -> Floats:
    """Return a series' rows with the cleaned value of their step, where that differs from the observed."""
    series = findings_of(result).series
    cleaned = series.values.copy()
    cleaned[series.axis.row_positions] = unpack(getattr(result, version)).values
    axis = series.axis
    if rows.labels is None:
        positions = np.arange(len(rows.values))
    elif axis.gridding is None or axis.gridding.step is None:
        positions = axis.locate(rows.labels)[0]
    else:
        times, places = axis.gridding.place(axis.comparable(rows.labels))
        positions = axis.locate(times)[0][places]
    # Beside longer series in an array, this one is padded with gaps, which stay gaps.
    observed, cleaned = (each.take(positions, axis=0, mode="clip") for each in (series.values, cleaned))
    return np.where((cleaned != observed) & ~np.isnan(cleaned + rows.values), cleaned, rows.values)
