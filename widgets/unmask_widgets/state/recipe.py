"""One call of `detect`, as the controls describe it, and the steps that follow it."""

import inspect
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask_widgets.state.code import Expression, assignment, changed_settings, literal
from unmask_widgets.state.source import Source
from unmask_widgets.state.steps import VERDICTS, Decision, Update
from unmask_widgets.state.stretch import Stretch, indexed_by_time
from unmask_widgets.state.traced import Traced

DEFAULTS = {name: each.default for name, each in inspect.signature(unmask.detect).parameters.items()}
del DEFAULTS["data"]


def engine_classes() -> dict[str, Any]:
    by_name = {
        engine.name: engine for engine in (getattr(unmask.engines, name) for name in dir(unmask.engines))
    }
    return {name: by_name[name] for name in unmask.engine_names()}


def name_if_plain(engine: Any) -> Any:
    """An engine with no settings of its own reads better as its name."""
    return engine if isinstance(engine, str) or changed_settings(engine) else engine.name


@dataclass(frozen=True, eq=False)
class Recipe:
    source: Source
    options: dict[str, Any] = field(default_factory=dict)
    variables: tuple[int, ...] | None = None
    regressors: tuple[int, ...] = ()
    """The places of the source's own columns that serve as `exog`."""
    stretch: Stretch = field(default_factory=Stretch)
    steps: tuple[Decision | Update, ...] = ()
    notes: tuple[str, ...] = ()
    """What the user should know of the way from their files and decisions to this call."""
    added_from: int | None = None
    """The position of the first row that came in an added file, if there are rows before it."""

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name, DEFAULTS[name])

    def having(self, **options: Any) -> "Recipe":
        return replace(self, options=self.options | options)

    def steps_after(self, earlier: "Recipe") -> tuple[Decision | Update, ...] | None:
        """Return the steps that lead here from another recipe, or None if none do."""
        ours, theirs = (
            (each.source, each.variables, each.regressors, each.stretch) for each in (self, earlier)
        )
        done = len(earlier.steps)
        if ours != theirs or self.steps[:done] != earlier.steps or differences(self.options, earlier.options):
            return None
        return self.steps[done:]

    @property
    def ready(self) -> Traced | None:
        """The result that came with the source, if it answers this very call."""
        answered = self.source.answered
        if answered is None or self.stretch or not self.takes_every_variable:
            return None
        return None if differences(self.options, self.source.options) else answered

    @property
    def takes_every_variable(self) -> bool:
        return not self.regressors and self.variables in (None, tuple(self.source.variables))

    @property
    def data(self) -> Traced:
        return self.stretch.cut(self.source.select(self.variables))

    @property
    def exog(self) -> Traced | None:
        """Under a stretch, regressors are matched to it by their times."""
        given, answered = self["exog"], self.source.answered
        if self.regressors:
            columns = self.source.select(self.regressors)
            return indexed_by_time(columns) if self.stretch else columns
        if given is None:
            return None
        if self.stretch and not is_labelled(given):
            index = indexed_by_time(self.source.traced).value.index
            return Traced(pd.DataFrame(np.asarray(given)[: len(index)], index))
        return Traced.of(given) if answered is None else answered.then(given, ".settings['exog']")

    def run(self) -> unmask.Result:
        if (ready := self.ready) is not None:
            result = ready.value
        else:
            exog, options = self.exog, dict(self.options)
            options["exog"] = None if exog is None else exog.value
            result = unmask.detect(self.data.value, **options)
        for step in self.steps:
            result = step.apply(result)
        return result

    def plain_options(self) -> dict[str, Any]:
        """Return the options that differ from the defaults, each in its plainest form."""
        return differences(self.options, {})

    def spelled(self) -> tuple[str, Expression, dict[str, Any]]:
        """Return the statements that fetch the inputs, and the data and keywords of `detect` after them."""
        (statement, data), keywords = self.data.code("data"), self.plain_options()
        if (exog := self.exog) is not None:
            another, keywords["exog"] = exog.code("exog")
            statement = f"{statement}\n{another}".strip()
        return statement, data, keywords

    def code(self) -> str:
        if (ready := self.ready) is not None and ready.holds():
            lines = [f"result = {ready.expression}" * (ready.expression != "result")]
        else:
            statement, data, keywords = self.spelled()
            lines = [statement, assignment("result", "unmask.detect", data, **keywords)]
        return "\n".join(filter(None, [*lines, *(step.code("result") for step in self.steps)]))


def differences(options: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
    """Return the options of one call that are not as in another, each in its plainest form."""
    ours, theirs = (
        {name: _plain(name, each.get(name, default)) for name, default in DEFAULTS.items()}
        for each in (options, base)
    )
    return {
        name: value
        for name, value in ours.items()
        if value is not theirs[name] and literal(value) != literal(theirs[name])
    }


def is_labelled(table: Any) -> bool:
    is_pandas = isinstance(table, pd.Series | pd.DataFrame)
    return not table.index.equals(pd.RangeIndex(len(table))) if is_pandas else hasattr(table, "dims")


def _plain(name: str, value: Any) -> Any:
    if name in VERDICTS.values():
        return listed(value) or ()
    return name_if_plain(value) if name == "engine" else listed(value) or None if name == "types" else value


def listed(value: Any) -> list[Any]:
    """`detect` takes one item in place of a sequence of them."""
    if value is None:
        return []
    return list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
