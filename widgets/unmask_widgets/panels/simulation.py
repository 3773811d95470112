"""The part of a verdict that takes simulation, and so waits to be asked for."""

from collections.abc import Callable

import ipywidgets as w

from unmask.identifiability import Identification, Verdict
from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, hint, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.table import Table

_MOST_WRONG_ANSWERS = 4


class SimulationCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._verdict: Verdict | None = None
        self._identification: Identification | None = None
        self._finding, self._wrong = Prose(), Table()
        self.start = controls.button(
            "Simulate the search", "Run the search on many series that hold this pattern", "primary"
        )
        self.start.on_click(lambda button: self._run())
        line = controls.bar(self.start, self.runner.progress)
        super().__init__([self._finding, self._wrong, self.runner.message, line])
        controls.styled(self, "stack", "card")

    def offer(self, verdict: Verdict | None) -> None:
        self.runner.drop()
        self._verdict = verdict
        self._present(None)

    def statements(self) -> list[str]:
        return ["print(verdict.identify())"] * (self._identification is not None)

    def _run(self) -> None:
        if self._verdict is not None:
            self.runner.submit("Simulating", self._verdict.identify, self._present)

    def _present(self, identification: Identification | None) -> None:
        self._identification = identification
        controls.set_visible(self._wrong, identification is not None)
        controls.set_visible(self.start, identification is None)
        if identification is None:
            self._finding.show(hint("When the search misses the shape, what does it return instead?"))
            return
        chance = f"{identification.probability:.3f} ± {identification.standard_error:.3f}"
        self._finding.show(
            "The right shape, and no false alarm elsewhere: ",
            tag("b", chance),
            f", in {identification.draws:,} draws.",
        )
        wrong = identification.wrong_answers.head(_MOST_WRONG_ANSWERS)
        rows = [[f"{row.probability:.3f}", row.answer] for row in wrong.itertuples()]
        self._wrong.show(["Chance", "Other answers"], rows, words=["Other answers"])
        self._on_answer()
