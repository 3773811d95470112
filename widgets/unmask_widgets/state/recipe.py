"""One call of `detect`, as the controls describe it, and the steps that follow it."""

import inspect
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.code import Expression, assignment, changed_settings, literal
from unmask_widgets.state.source import Source
from unmask_widgets.state.steps import Decision, Update, locate
from unmask_widgets.state.stretch import Stretch, covers, indexed_by_time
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

    @classmethod
    def opening(cls, source: Source, options: dict[str, Any]) -> "Recipe":
        """Return the first call on a source. One that came with a result starts from its settings."""
        settings = {} if source.result is None else source.result.settings | {"start": None}
        return cls(source, settings | options)

    def __post_init__(self) -> None:
        for name in self.options:
            if name not in DEFAULTS:
                raise unmask.InputError(f"detect has no option {name!r}. Choose from {', '.join(DEFAULTS)}.")

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name, DEFAULTS[name])

    def having(self, **options: Any) -> "Recipe":
        return replace(self, options=self.options | options)

    def then(self, *steps: Decision | Update) -> "Recipe":
        return replace(self, steps=(*self.steps, *steps))

    def releasing(self, series: Observations, position: int) -> "Recipe":
        """Return the recipe with no decision about this time."""
        known = [each for each in listed(self["known"]) if locate(series, each.time) != position]
        exclude = [each for each in listed(self["exclude"]) if locate(series, each) != position]
        steps = (
            each for each in self.steps if isinstance(each, Update) or locate(series, each.time) != position
        )
        return replace(self.having(known=known, exclude=exclude), steps=tuple(steps))

    @property
    def is_updated(self) -> bool:
        return any(isinstance(step, Update) for step in self.steps)

    def folded(self, latest: unmask.Result | None = None) -> "Recipe":
        """Return one call that holds every decision, to search afresh from.

        Observations that were added come from the `latest` result, if that is given.
        """
        decisions = {step.time: step for step in self.steps if isinstance(step, Decision)}
        known = [each for each in listed(self["known"]) if each.time not in decisions]
        known += [unmask.Outlier(time, step.type) for time, step in decisions.items() if step.type]
        exclude = [time for time in listed(self["exclude"]) if time not in decisions]
        exclude += [time for time, step in decisions.items() if not step.type]
        recipe = replace(self.having(known=known, exclude=exclude), steps=())
        if latest is None or not self.is_updated:
            return recipe
        return Recipe(
            Source(Traced(latest.data), self.source.title), recipe.options | {"exog": latest.settings["exog"]}
        )

    def steps_after(self, earlier: "Recipe") -> tuple[Decision | Update, ...] | None:
        """Return the steps that lead here from another recipe, or None if none do."""
        same_call = all(
            getattr(self, name) is getattr(earlier, name)
            for name in ("source", "options", "variables", "regressors", "stretch")
        )
        return (
            self.steps[len(earlier.steps) :]
            if same_call and self.steps[: len(earlier.steps)] == earlier.steps
            else None
        )

    @property
    def ready(self) -> Traced | None:
        """The result that came with the source, if it answers this very call."""
        answered = self.source.answered
        if answered is None or self.stretch or not self.takes_every_variable:
            return None
        return None if self.changes_from(Recipe.opening(self.source, {})) else answered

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
        if self.stretch and not _is_labelled(given):
            return Traced(pd.DataFrame(np.asarray(given), indexed_by_time(self.source.traced).value.index))
        return Traced.of(given) if answered is None else answered.then(given, ".settings['exog']")

    def run(self) -> unmask.Result:
        if (ready := self.ready) is not None:
            result = ready.value
        else:
            exog, options = self.exog, dict(self._within_stretch().options)
            options["exog"] = None if exog is None else exog.value
            result = unmask.detect(self.data.value, **options)
        for step in self.steps:
            result = step.apply(result)
        return result

    def plain_options(self) -> dict[str, Any]:
        """Return the options that differ from the defaults, each in its plainest form."""
        return self.changes_from(Recipe(self.source))

    def changes_from(self, other: "Recipe") -> dict[str, Any]:
        ours, theirs = ({name: _plain(name, each[name]) for name in DEFAULTS} for each in (self, other))
        return {
            name: value
            for name, value in ours.items()
            if value is not theirs[name] and literal(value) != literal(theirs[name])
        }

    def spelled(self) -> tuple[str, Expression, dict[str, Any]]:
        """Return the statements that fetch the inputs, and the data and keywords of `detect` after them."""
        (statement, data), keywords = self.data.code("data"), self._within_stretch().plain_options()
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

    def _within_stretch(self) -> "Recipe":
        """Decisions about other times wait until the stretch takes them in again."""
        if not self.stretch:
            return self
        index = self.data.value.index
        known = [each for each in listed(self["known"]) if covers(index, each.time)]
        return self.having(
            known=known, exclude=[time for time in listed(self["exclude"]) if covers(index, time)]
        )


def _is_labelled(table: Any) -> bool:
    is_pandas = isinstance(table, pd.Series | pd.DataFrame)
    return not table.index.equals(pd.RangeIndex(len(table))) if is_pandas else hasattr(table, "dims")


def _plain(name: str, value: Any) -> Any:
    if name in ("known", "exclude"):
        return listed(value) or ()
    return name_if_plain(value) if name == "engine" else listed(value) or None if name == "types" else value


def listed(value: Any) -> list[Any]:
    """`detect` takes one item in place of a sequence of them."""
    if value is None:
        return []
    return list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
