"""One call of `detect`, as the controls describe it."""

import inspect
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.code import Expression, assignment, changed_settings, literal, name_in_notebook
from unmask_widgets.state.source import Source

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

    def __post_init__(self) -> None:
        for name in self.options:
            if name not in DEFAULTS:
                raise unmask.InputError(f"detect has no option {name!r}. Choose from {', '.join(DEFAULTS)}.")

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name, DEFAULTS[name])

    def having(self, **options: Any) -> "Recipe":
        return replace(self, options=self.options | options)

    def deciding(
        self, series: Observations, time: Hashable, decision: "unmask.Outlier | bool | None"
    ) -> "Recipe":
        """Return the call with this outlier known, or with the time excluded (False) or left open (None)."""
        position = series.position(time)
        known = [each for each in listed(self["known"]) if series.position(each.time) != position]
        exclude = [each for each in listed(self["exclude"]) if series.position(each) != position]
        known += [decision] if isinstance(decision, unmask.Outlier) else []
        exclude += [time] if decision is False else []
        return self.having(known=known, exclude=exclude)

    def run(self) -> unmask.Result:
        return unmask.detect(self.source.select(self.variables)[0], **self.options | {"exog": self.exog})

    @property
    def exog(self) -> Any:
        return self.source.select(self.regressors)[0] if self.regressors else self["exog"]

    def keywords(self) -> dict[str, Any]:
        """Return the options that differ from the defaults, ready for `assignment`."""
        options = {name: self[name] for name in DEFAULTS}
        options["engine"] = name_if_plain(options["engine"])
        for name in ("known", "exclude"):
            options[name] = listed(options[name]) or ()
        if self.regressors:
            options["exog"] = Expression(self.source.select(self.regressors)[1])
        elif options["exog"] is not None:
            options["exog"] = Expression(name_in_notebook(options["exog"], "exog"))
            if options["exog"] == "exog" and self.source.result is not None:
                options["exog"] = Expression(f"{self.source.title}.settings['exog']")
        return {name: value for name, value in options.items() if literal(value) != literal(DEFAULTS[name])}

    @property
    def data_expression(self) -> Expression:
        return Expression(self.source.select(self.variables)[1])

    def code(self) -> str:
        call = assignment("result", "unmask.detect", self.data_expression, **self.keywords())
        return f"{self.source.statement}\n{call}".lstrip()


def listed(value: Any) -> list[Any]:
    """`detect` takes one item in place of a sequence of them."""
    if value is None:
        return []
    return list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
