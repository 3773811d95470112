"""What is done to a result after its search. Each step goes on from the answer before it."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.code import call, literal
from unmask_widgets.state.source import Source
from unmask_widgets.state.traced import Traced


@dataclass(frozen=True)
class Decision:
    time: Hashable
    type: str | None = None
    """That of the outlier that is accepted. None rejects the time."""

    def apply(self, result: unmask.Result) -> unmask.Result:
        return result.reject(self.time) if self.type is None else result.accept(self.time, self.type)

    def code(self, name: str) -> str:
        method = ("reject", self.time) if self.type is None else ("accept", self.time, self.type)
        return call(f"{name} = {name}.{method[0]}", *method[1:])


@dataclass(frozen=True, eq=False)
class Update:
    data: Traced
    exog: Traced | None

    @classmethod
    def of(cls, file: Source, result: unmask.Result) -> "Update":
        """Take a file's later rows, be it only those or the whole series again."""
        series, table, exog = Observations(result), file.traced, result.settings["exog"]
        if (last := locate(Observations(table.value), series.label(series.n - 1))) is not None:
            later = table.value.index.searchsorted(Observations(table.value).time(last), "right")
            table = table.then(table.value.iloc[later:], f".iloc[{later}:]")
        if table.value.empty:
            raise unmask.InputError(f"{file.title} has nothing after {series.label(series.n - 1)}.")

        def columns(names: list[Hashable]) -> Traced:
            if missing := [name for name in names if name not in table.value]:
                raise unmask.InputError(
                    f"{file.title} has no column {missing[0]!r}. Give it the same columns."
                )
            return table.then(table.value[names], f"[{literal(names)}]")

        unnamed = series.names == tuple(range(table.value.shape[1]))
        has_regressors = isinstance(exog, pd.DataFrame) and len(exog) < series.n + len(table.value)
        return cls(
            table if unnamed else columns(list(series.names)), columns(list(exog)) if has_regressors else None
        )

    def apply(self, result: unmask.Result) -> unmask.Result:
        return result.update(self.data.value, None if self.exog is None else self.exog.value)

    def code(self, name: str) -> str:
        parts = [
            each.code(label) for each, label in ((self.data, "later"), (self.exog, "later_exog")) if each
        ]
        statements, arguments = zip(*parts, strict=True)
        return "\n".join(filter(None, [*statements, call(f"{name} = {name}.update", *arguments)]))


def locate(series: Observations, time: Hashable) -> int | None:
    """Return the position of a time, or None if the series does not have it."""
    try:
        return series.position(time)
    except unmask.InputError:
        return None
