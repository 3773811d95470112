"""Two questions about the user's own series that take a while, and so wait to be asked."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.state.code import Expression, call
from unmask_widgets.state.weighing import Weighing


class TrialsCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._weighing: Weighing | None = None
        self._answers: dict[str, tuple[str, str]] = {}
        """The code and the text of each question that has been answered."""
        tip = "Plant this pattern in your series many times, and run the whole of detect on each"
        experiment = controls.button("Check by experiment", tip, "primary")
        tip = "The observations that it takes to detect the selected size at the last point, and to type it"
        delay = controls.button("How soon at the end?", tip, "primary")
        experiment.on_click(lambda button: self._ask("experiment"))
        delay.on_click(lambda button: self._ask("delay"))
        self._findings = Prose()
        line = controls.bar(experiment, delay, self.runner.progress)
        super().__init__([line, self.runner.message, self._findings])
        controls.styled(self, "stack")

    def offer(self, weighing: Weighing | None) -> None:
        self.runner.drop()
        self._weighing, self._answers = weighing, {}
        self._findings.show()
        controls.set_visible(self, weighing is not None and weighing.subject.analysis is not None)

    def statements(self) -> list[str]:
        return [f"print({code})" for code, _ in self._answers.values()]

    def _ask(self, question: str) -> None:
        if (weighing := self._weighing) is None:
            return
        of_pattern, power = question == "experiment", weighing.wanted_power
        given = list(weighing.verdict.pattern) if of_pattern else weighing.selected.size
        code = call(f"result.{question}", Expression("pattern") if of_pattern else given, power=power)

        def done(answer: Any) -> None:
            self._answers[question] = code, answer.text
            self._findings.show(*(tag("p", text, "notice", "note") for _, text in self._answers.values()))
            self._on_answer()

        work = partial(getattr(weighing.subject.source, question), given, power=power)
        self.runner.submit("Simulating", work, done)
