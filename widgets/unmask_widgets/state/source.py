"""The data that are being explored, and how the notebook would refer to them."""

import os
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.code import assignment, literal, name_in_notebook

_TIMES = ("datetime64", "datetime", "date", "period")
_WORDS = ("string", "bytes", "categorical", "empty")


@dataclass(frozen=True, eq=False)
class Source:
    """`expression` evaluates to the data once the `statement`, if any, has run."""

    data: Any
    title: str
    expression: str = "data"
    statement: str = ""
    doubts: tuple[str, ...] = ()
    result: unmask.Result | None = None
    """The result that the data came in, if any; `title` is then an expression for it."""

    @classmethod
    def of(cls, data: Any, expression: str | None = None) -> "Source":
        """Take data, a path or a result."""
        if isinstance(data, str | os.PathLike):
            return cls.read(data)
        if isinstance(data, unmask.Result):
            name = expression or name_in_notebook(data, "result")
            return cls(data.data, name, f"{name}.data", result=data)
        expression = expression or name_in_notebook(data, "data")
        # Later edits to the user's own table must not change what the panel goes on to analyse.
        copied = data.copy() if hasattr(data, "copy") else data
        if expression.isidentifier():
            return cls(copied, expression, expression)
        return cls(copied, expression, statement=f"data = {expression}")

    @classmethod
    def example(cls, name: str) -> "Source":
        return cls(getattr(unmask.datasets, name)(), name, statement=f"data = unmask.datasets.{name}()")

    @classmethod
    def read(cls, path: str | os.PathLike[str], content: bytes | None = None, **options: Any) -> "Source":
        """Read a file, or the content that was uploaded under this name."""
        name = os.fspath(path)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", unmask.UnmaskWarning)
            data = unmask.read(path if content is None else content, name=name, **options)
        doubts = []
        for each in caught:
            if issubclass(each.category, unmask.UnmaskWarning):
                doubts.append(str(each.message))
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return cls(
            data, name, statement=assignment("data", "unmask.read", name, **options), doubts=(*doubts,)
        )

    @cached_property
    def variables(self) -> dict[int, Hashable]:
        """The names of the columns of numbers, by their places."""
        if not isinstance(self.data, pd.DataFrame):
            return dict(enumerate(Observations(self.data).names))
        other = {*self._columns(_TIMES), *self._columns(_WORDS)}
        return {at: name for at, name in enumerate(self.data.columns) if at not in other}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        names = ", ".join(str(self.data.columns[at]) for at in self._columns(_WORDS))
        return (*self.doubts, *[f"Left out, as not numbers: {names}."] * bool(names))

    def select(self, places: tuple[int, ...] | None) -> tuple[Any, str]:
        """Return the data of these variables, or of all, and an expression for them."""
        data, name = self.data, self.expression
        chosen = list(self.variables if places is None else places)
        if not chosen:
            raise unmask.InputError("There is nothing to analyse. Choose at least one column of numbers.")
        if len(chosen) == len(self.variables) and not self._columns(_WORDS):
            return data, name
        if isinstance(data, pd.DataFrame):
            chosen = sorted([*chosen, *self._columns(_TIMES)])
            if not data.columns.is_unique:
                return data.iloc[:, chosen], f"{name}.iloc[:, {chosen}]"
            return data.iloc[:, chosen], f"{name}[{literal(data.columns[chosen].tolist())}]"
        if hasattr(data, "data_vars"):
            names = [self.variables[at] for at in chosen]
            return data[names], f"{name}[{literal(names)}]"
        if hasattr(data, "dims"):
            across = [dim for dim, size in data.sizes.items() if size == len(self.variables)][-1]
            return data.isel({across: chosen}), f"{name}.isel({literal({across: chosen})})"
        return np.asanyarray(data)[:, chosen], f"np.asanyarray({name})[:, {chosen}]"

    def _columns(self, kinds: tuple[str, ...]) -> list[int]:
        return [at for at, kind in enumerate(self._kinds) if kind in kinds]

    @cached_property
    def _kinds(self) -> list[str]:
        columns = self.data.items() if isinstance(self.data, pd.DataFrame) else ()
        return [pd.api.types.infer_dtype(column) for _, column in columns]
