"""The data that are being explored, and how the notebook would refer to them."""

import contextlib
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import gridded
from unmask_widgets.state.code import call, literal
from unmask_widgets.state.traced import Traced

TIMES = ("datetime64", "datetime", "date", "period")
WORDS = ("string", "bytes", "categorical", "empty")


def columns_of(data: Any, kinds: tuple[str, ...]) -> list[int]:
    """Return the places of a table's columns of these kinds."""
    dtypes = data.dtypes.tolist() if isinstance(data, pd.DataFrame) else ()
    doubtful = (at for at, dtype in enumerate(dtypes) if dtype.kind not in "biuf" or dtype.name == "category")
    return [at for at in doubtful if pd.api.types.infer_dtype(data.iloc[:, at]) in kinds]


def labelled(keys: Iterable[Hashable]) -> list[str]:
    """Return a text for each column or series. None is blank, and no two are alike."""
    texts = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in keys]
    if len(set(texts)) == len(texts) and all(texts):
        return texts
    return [f"{text} ({at})" for at, text in enumerate(texts)]


@dataclass(frozen=True, eq=False)
class File:
    """A path, or the `content` that was uploaded under a name, with the options of `unmask.read`."""

    name: str
    content: bytes | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def having(self, **options: Any) -> "File":
        """None takes an option away."""
        merged = self.options | options
        return replace(self, options={name: value for name, value in merged.items() if value is not None})

    def read(self) -> "Source":
        name, content = self.name, self.content
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", unmask.UnmaskWarning)
            data = unmask.read(name if content is None else content, name=name, **self.options)
        doubts = []
        for each in caught:
            if issubclass(each.category, unmask.UnmaskWarning):
                doubts.append(str(each.message))
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        stamp = _stamp(name)

        def holds() -> bool:
            """An upload need not lie where the kernel can read it."""
            now = _stamp(name)
            if now is None or content is None:
                return now is not None and now == stamp
            return now[0] == len(content) and Path(name).read_bytes() == content

        traced = Traced(data, call("unmask.read", name, **self.options), holds)
        step = _step_of(data.index) if "step" in self.options else None
        return Source(traced, name, (*doubts,), file=self, step=step)


@dataclass(frozen=True, eq=False)
class Source:
    traced: Traced
    title: str
    doubts: tuple[str, ...] = ()
    answered: Traced | None = None
    """The result that the data came in, if any."""
    file: File | None = None
    step: str | float | None = None
    """That of the grid on which the file's readings were put. Later ones belong on the same."""

    @classmethod
    def of(cls, data: Any, expression: str | None = None) -> "Source":
        """Take data, a result or the results of many series."""
        traced = Traced.of(data, expression)
        title = expression or traced.expression or "data"
        if isinstance(data, unmask.Result):
            return cls.of_result(traced, title)
        # Later edits to the user's own table must not change what the panel goes on to analyse.
        return cls(_in_pandas(traced.then(data.copy() if hasattr(data, "copy") else data)), title)

    @classmethod
    def of_result(cls, result: Traced, title: str) -> "Source":
        return cls(result.then(result.value.data, ".data"), title, answered=result)

    @classmethod
    def example(cls, name: str) -> "Source":
        return cls(Traced(getattr(unmask.datasets, name)(), f"unmask.datasets.{name}()", lambda: True), name)

    @property
    def data(self) -> Any:
        return self.traced.value

    @property
    def result(self) -> unmask.Result | None:
        return None if self.answered is None else self.answered.value

    @cached_property
    def options(self) -> dict[str, Any]:
        """The keywords of `detect` that come with the data."""
        if self.result is not None:
            return self.result.settings | {"start": None}
        return {} if self.step is None else {"step": self.step}

    @cached_property
    def labels(self) -> dict[str, int]:
        """The places of the variables, by the texts under which a review knows them."""
        return dict(zip(labelled(self.variables.values()), self.variables, strict=True))

    @cached_property
    def variables(self) -> dict[int, Hashable]:
        """The names of the columns of numbers, by their places."""
        if isinstance(self.data, pd.Series):
            return {0: 0 if self.data.name is None else self.data.name}
        if not isinstance(self.data, pd.DataFrame):
            return dict(enumerate(gridded(self.data, "auto").names))
        other = {*self.times, *self.words}
        return {at: name for at, name in enumerate(self.data.columns.tolist()) if at not in other}

    @cached_property
    def times(self) -> list[int]:
        return columns_of(self.data, TIMES)

    @cached_property
    def words(self) -> list[int]:
        return columns_of(self.data, WORDS)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        names = ", ".join(str(self.data.columns[at]) for at in self.words)
        return (*self.doubts, *[f"Left out, as not numbers: {names}."] * bool(names))

    def select(self, places: tuple[int, ...] | None) -> Traced:
        """Return the data of these variables, or of all."""
        data, then = self.data, self.traced.then
        chosen = list(self.variables if places is None else places)
        if not chosen:
            raise unmask.InputError("There is nothing to analyse. Choose at least one column of numbers.")
        if len(chosen) == len(self.variables) and not self.words:
            return self.traced
        if isinstance(data, pd.DataFrame):
            chosen = sorted([*chosen, *self.times])
            if not data.columns.is_unique:
                return then(data.iloc[:, chosen], f".iloc[:, {chosen}]")
            return then(data.iloc[:, chosen], f"[{literal(data.columns[chosen].tolist())}]")
        if hasattr(data, "data_vars"):
            names = [self.variables[at] for at in chosen]
            return then(data[names], f"[{literal(names)}]")
        if hasattr(data, "dims"):
            across = [dim for dim, size in data.sizes.items() if size == len(self.variables)][-1]
            return then(data.isel({across: chosen}), f".isel({literal({across: chosen})})")
        return then(np.asanyarray(data)[:, chosen], f")[:, {chosen}]", before="np.asanyarray(")


def _in_pandas(traced: Traced) -> Traced:
    """Convert the tables of polars and Arrow, and parse the times of one in Prophet's layout."""
    data = traced.value
    if type(data).__module__.startswith(("polars", "pyarrow")) and hasattr(data, "to_pandas"):
        traced = traced.then(data := data.to_pandas(), ".to_pandas()")
    if not (isinstance(data, pd.DataFrame) and {"ds", "y"} <= set(data.columns)):
        return traced
    if "ds" in data.columns[columns_of(data, WORDS)]:
        with contextlib.suppress(ValueError):
            parsed = data.assign(ds=pd.to_datetime(data["ds"], format="ISO8601"))
            return traced.then(
                parsed, ".assign(ds=lambda rows: pd.to_datetime(rows['ds'], format='ISO8601'))"
            )
    if list(data.columns) == ["ds", "y"] and not columns_of(data, TIMES):
        return traced.then(data.set_index("ds"), ".set_index('ds')")
    return traced


def _step_of(index: pd.Index) -> str | float | None:
    """Months need none: their grid is the calendar's."""
    if index.dtype.kind not in "mMiuf" or len(index) < 2:
        return None
    gaps = index[1:] - index[:-1]
    if index.dtype.kind in "iuf":
        return float(f"{gaps[0]:.12g}")
    return pd.tseries.frequencies.to_offset(gaps[0]).freqstr if (gaps == gaps[0]).all() else None


def _stamp(name: str) -> tuple[int, int] | None:
    try:
        status = Path(name).stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns
