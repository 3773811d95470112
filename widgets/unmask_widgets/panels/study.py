"""A small simulation study of the chosen engines, on series like the user's own."""

import dataclasses
from collections.abc import Callable
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

import unmask
from unmask.presentation import sizes_in_logarithms
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.prose import Prose, hint, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.settings_form import parse_value
from unmask_widgets.parts.table import Table
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import Expression, assignment, listing

_PASSED_ON = ("alpha", "penalty", "max_outliers", "decay", "seed")
_COLUMNS = {
    "Exact": ("planted", "exact", "Every planted outlier was found, and nothing else"),
    "All found": ("planted", "all_found", "Every planted outlier was found, with or without others"),
    "Nothing found": ("planted", "none", "The engine flagged nothing"),
    "False alarms": ("clean", "wrong", "The share of clean series in which anything was flagged"),
}


class StudyCard(w.VBox):
    """`question` gives the analysis, the engines by name, and whether they refit."""

    def __init__(
        self,
        background: bool,
        question: Callable[[], tuple[Analysis, dict[str, Any], bool]],
        on_answer: Callable[[], None],
    ) -> None:
        self.runner, self._question, self._on_answer = Runner(background), question, on_answer
        self.study: Any = None
        self._statements: list[str] = []
        self.replications = controls.field(
            w.Text, "Series", "How many to simulate, of each kind", 70, value="20"
        )
        self.start = controls.button(
            "Run the study", "Simulate series, and score each chosen engine", "primary"
        )
        Actions(self.runner, on_answer).on(self._run, self.start)
        self._table = Table()
        purpose = (
            "Plants the detected outliers in series drawn from the fitted process, and draws clean ones too."
        )
        line = controls.row(self.replications, self.start, self.runner.progress)
        super().__init__([Prose(tag("h4", "Study"), hint(purpose)), line, self.runner.message, self._table])
        controls.styled(self, "stack", "card")

    def reset(self) -> None:
        self.runner.drop()
        self.study, self._statements = None, []
        controls.set_visible(self._table, False)

    def statements(self) -> list[str]:
        return self._statements

    def to_frame(self) -> pd.DataFrame:
        if self.study is None:
            raise unmask.InputError("There is no study yet. Press Run the study.")
        return self.study[["share", "std_error"]].to_dataframe().reset_index()

    def _run(self) -> None:
        analysis, engines, refit = self._question()
        result, recipe = analysis.result, analysis.recipe
        found = zip(analysis.outliers["position"].tolist(), result.pattern, strict=True)
        planted = [unmask.Outlier(position, outlier.type, outlier.size) for position, outlier in found]
        keywords = {name: value for name, value in recipe.plain_options().items() if name in _PASSED_ON}
        keywords |= {
            "model": _model_for_draws(result),
            "types": list(result.thresholds),
            "n": analysis.series.n,
            "replications": parse_value(self.replications.value),
            "refit": refit,
        }
        patterns = {"planted": planted, "clean": []} if planted else {"clean": []}

        def done(study: Any) -> None:
            named = {name: Expression(name) if pattern else [] for name, pattern in patterns.items()}
            call = assignment(
                "study", "unmask.studies.run_study", Expression("result.process"), named, engines, **keywords
            )
            self.study = study
            self._statements = [
                recipe.code(),
                listing("planted", planted) * bool(planted),
                call,
                "unmask.studies.table(study)",
            ]
            self._present(list(engines), list(patterns))
            self._on_answer()

        self.runner.submit(
            "Simulating",
            lambda: unmask.studies.run_study(result.process, patterns, engines, **keywords),
            done,
        )

    def _present(self, engines: list[str], patterns: list[str]) -> None:
        shown = {title: cell for title, cell in _COLUMNS.items() if cell[0] in patterns}

        def share(engine: str, pattern: str, outcome: str) -> str:
            cell = self.study.sel(engine=engine, pattern=pattern, outcome=outcome)
            return " ± ".join(f"{np.asarray(cell[name]).item():.2f}" for name in ("share", "std_error"))

        rows = [[engine, *(share(engine, *cell[:2]) for cell in shown.values())] for engine in engines]
        self._table.show(
            ["Engine", *shown], rows, words=["Engine"], tips={name: shown[name][2] for name in shown}
        )
        controls.set_visible(self._table, True)


def _model_for_draws(result: unmask.Result) -> Any:
    """Return the result's model, for draws of its process. They have no dates and no inputs."""
    model: Any = result.model
    if isinstance(model, unmask.ARIMA):
        orders = model.order, model.seasonal, model.period
        model = unmask.ARIMA(*orders, model.trend, model.mean, model.transform, noise=model.noise)
    if sizes_in_logarithms(result):  # Its process is then that of the logarithms.
        model = dataclasses.replace(model, transform=None)
    if getattr(model, "period", 0) is None and (period := getattr(result.process, "period", None)):
        model = dataclasses.replace(model, period=period)
    return model
