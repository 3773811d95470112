"""A small simulation study of the chosen engines, on series like the user's own."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.prose import Prose, hint, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.settings_form import parse_count
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.comparison import Study

_FOUND = "Share found"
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
        self.study: Study | None = None
        self.replications = controls.field(
            w.Text, "Series", "How many to simulate, of each kind", 70, value="20"
        )
        self.start = controls.button(
            "Run the study", "Simulate series, and score each chosen engine", "primary"
        )
        actions = Actions(self.runner, on_answer)
        actions.on(self._run, self.start)
        actions.on(self.outdate, self.replications)
        self._table = controls.styled(Table(), "wrapping")
        self.scores = w.VBox([self._table])
        purpose = (
            "Plants the detected outliers in series drawn from the fitted process, and draws clean ones too."
        )
        line = controls.row(self.replications, self.start, self.runner.progress)
        super().__init__([Prose(tag("h4", "Study"), hint(purpose)), line, self.runner.message, self.scores])
        controls.styled(self, "stack", "card")

    def reset(self) -> None:
        self.runner.drop()
        self.study = None
        controls.set_visible(self.scores, False)

    def outdate(self) -> None:
        """Dim a study of other settings than the controls', and stop one that is on its way."""
        self.runner.drop()
        is_old = False
        try:
            is_old = self.study is not None and self._asked()[1:] != (
                self.study.engines,
                self.study.refit,
                self.study.replications,
            )
        except unmask.InputError as error:
            is_old = True
            self.runner.fail(error)
        controls.mark(self.scores, "outdated", is_old)
        if is_old and not self.runner.error:
            self.runner.say("This study is of other settings. Run it again.")

    def statements(self) -> list[str]:
        return [] if self.study is None else self.study.statements()

    def to_frame(self) -> pd.DataFrame:
        if self.study is None or self.study.dataset is None:
            raise unmask.InputError("There is no study yet. Press Run the study.")
        return self.study.dataset[["share", "std_error"]].to_dataframe().reset_index()

    def _asked(self) -> tuple[Analysis, dict[str, Any], bool, int]:
        return *self._question(), parse_count("The number of series", self.replications.value, 1)

    def _run(self) -> None:
        controls.mark(self.scores, "outdated", True)
        self.runner.submit("Simulating", Study(*self._asked()).run, self._present)

    def _present(self, study: Study) -> None:
        self.study, dataset = study, study.dataset
        assert dataset is not None
        shown = {title: cell for title, cell in _COLUMNS.items() if cell[0] in dataset["pattern"]}

        def share(engine: str, pattern: str, outcome: str) -> str:
            cell = dataset.sel(engine=engine, pattern=pattern, outcome=outcome)
            return "\xa0±\xa0".join(f"{np.asarray(cell[name]).item():.2f}" for name in ("share", "std_error"))

        def found(engine: str) -> list[str]:
            if "planted" not in dataset["pattern"]:
                return []
            cell = dataset.sel(engine=engine, pattern="planted")
            return [f"{(cell['hits'] / cell['planted']).mean().item():.2f}"]

        titles = [_FOUND] * ("planted" in dataset["pattern"]) + list(shown)

        def row(engine: str) -> list[str]:
            if refusal := study.refusals.get(engine):
                return [engine, *["–"] * len(titles), f"Not run. {in_plain_words(refusal)}"]
            model = study.model_of(engine)
            fitted = type(model).__name__ + ", with a noise scale" * bool(getattr(model, "noise", None))
            return [engine, *found(engine), *(share(engine, *cell[:2]) for cell in shown.values()), fitted]

        tips = {name: cell[2] for name, cell in shown.items()} | {
            "Model": "What the engine fits to each draw",
            _FOUND: "The share of the planted outliers found with their time and type",
        }
        self._table.show(
            ["Engine", *titles, "Model"], list(map(row, study.engines)), words=["Engine", "Model"], tips=tips
        )
        controls.mark(self.scores, "outdated", False)
        controls.set_visible(self.scores, True)
        self._on_answer()
