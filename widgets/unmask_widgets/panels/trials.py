"""Two questions about the user's own series that take a while, and so wait to be asked."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.state.assessment import Assessment
from unmask_widgets.state.code import Expression, call


class TrialsCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._assessment: Assessment | None = None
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

    def offer(self, assessment: Assessment | None) -> None:
        self.runner.drop()
        self._assessment, self._answers = assessment, {}
        self._findings.show()
        controls.set_visible(self, assessment is not None and assessment.subject.analysis is not None)

    def statements(self) -> list[str]:
        return [f"print({code})" for code, _ in self._answers.values()]

    def _ask(self, question: str) -> None:
        if (assessment := self._assessment) is None:
            return
        of_pattern, power = question == "experiment", assessment.wanted_power
        given = list(assessment.verdict.pattern) if of_pattern else assessment.selected.size
        code = call(f"result.{question}", Expression("pattern") if of_pattern else given, power=power)

        def done(answer: Any) -> None:
            self._answers[question] = code, answer.text
            self._findings.show(*(tag("p", text, "notice", "note") for _, text in self._answers.values()))
            self._on_answer()

        work = partial(getattr(assessment.subject.source, question), given, power=power)
        self.runner.submit("Simulating", work, done)
