"""The questions about a pattern that take simulation, and so wait to be asked."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w
import numpy as np

import unmask
from unmask.identifiability import Identification
from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, hint, notice, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.assessment import Assessment
from unmask_widgets.state.code import call, literal

_MOST_WRONG_ANSWERS = 4
_MOST_TRIALS, _NEAR = 50, 3  # as `experiment` has them: its trials, and the steps that it keeps clear


class TrialsCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._assessment: Assessment | None = None
        self._identification: Identification | None = None
        self._answers: dict[str, tuple[str, str]] = {}
        """The code and the text of each question about the user's own series that has been answered."""
        tip = "Run the search on many series that hold this pattern"
        self._simulate = controls.button("Simulate the search", tip, "primary")
        tip = "Plant the selected outlier and its neighbours at many dates, and search the whole of each"
        experiment = controls.button("Check by experiment", tip, "primary")
        tip = "The observations that it takes to detect the selected size at the last point, and to type it"
        delay = controls.button("How soon at the end?", tip, "primary")
        self._simulate.on_click(lambda button: self._identify())
        experiment.on_click(lambda button: self._experiment())
        delay.on_click(lambda button: self._delay())
        self._of_data, self._finding, self._wrong, self._findings = (
            (experiment, delay),
            Prose(),
            Table(),
            Prose(),
        )
        line = controls.bar(self._simulate, experiment, delay, self.runner.progress)
        super().__init__([self._finding, self._wrong, line, self.runner.message, self._findings])
        controls.styled(self, "stack", "card")

    def offer(self, assessment: Assessment | None) -> None:
        self.runner.drop()
        before, now = (
            each and (each.subject, each.keywords, each.verdict.pattern)
            for each in (self._assessment, assessment)
        )
        self._assessment, self._answers = assessment, {}
        self._findings.show()
        if before != now:
            self._show_identification(None)
        for button in self._of_data:
            controls.set_visible(button, assessment is not None and assessment.subject.analysis is not None)

    def statements(self) -> list[str]:
        changes = self._changes() if self._answers else {}
        return [
            "print(verdict.identify())" * (self._identification is not None),
            f"tested = unmask.detect(result.data, **result.settings | {literal(changes)})" * bool(changes),
            *(f"print({code})" for code, _ in self._answers.values()),
        ]

    def _identify(self) -> None:
        if self._assessment is not None:
            self.runner.submit("Simulating", self._assessment.verdict.identify, self._show_identification)

    def _show_identification(self, identification: Identification | None) -> None:
        self._identification = identification
        controls.set_visible(self._wrong, identification is not None)
        controls.set_visible(self._simulate, identification is None)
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

    def _changes(self) -> dict[str, Any]:
        """A trial takes its alpha from a result, so another alpha needs another search."""
        assert self._assessment is not None
        alpha = self._assessment.keywords.get("alpha")
        return {} if alpha is None else {"alpha": alpha, "penalty": None, "start": None}

    def _experiment(self) -> None:
        """Each trial moves what is planted to another date, so it is one event and not the whole pattern."""
        assessment = self._assessment
        assert assessment is not None
        event, trials = _event(assessment), _trials(assessment)
        first, last = (assessment.subject.series.label(at) for at in (min(event), max(event)))
        planted = f"the outlier at {first}" if len(event) == 1 else f"the outliers from {first} to {last}"
        self._ask("experiment", f"Planting {planted} at other dates. ", list(event.values()), trials)

    def _delay(self) -> None:
        assert self._assessment is not None
        self._ask("delay", "", self._assessment.selected.size)

    def _ask(self, method: str, opening: str, *arguments: Any) -> None:
        assert self._assessment is not None
        changes, result, power = (
            self._changes(),
            self._assessment.subject.source,
            self._assessment.wanted_power,
        )
        code = call(f"{'tested' if changes else 'result'}.{method}", *arguments, power=power)

        def work() -> Any:
            tested = unmask.detect(result.data, **result.settings | changes) if changes else result
            return getattr(tested, method)(*arguments, power=power)

        def done(answer: Any) -> None:
            self._answers[method] = code, opening + in_plain_words(answer.text)
            self._findings.show(*(notice(text, "note") for _, text in self._answers.values()))
            self._on_answer()

        self.runner.submit("Simulating", work, done)


def _event(assessment: Assessment) -> dict[int, unmask.Outlier]:
    """Return the selected outlier, and those that are joined to it by near neighbours, by their positions."""
    series = assessment.subject.series
    pattern = {series.position(each.time): each for each in assessment.verdict.pattern}
    positions, selected = np.array(sorted(pattern)), series.position(assessment.selected.time)
    runs = np.split(positions, 1 + np.flatnonzero(np.diff(positions) > _NEAR))
    return {at: pattern[at] for run in runs if selected in run for at in run.tolist()}


def _trials(assessment: Assessment) -> int:
    """A short or crowded series has room for fewer: two at each date that is clear of gaps and outliers."""
    analysis, offsets = assessment.subject.analysis, np.array(list(_event(assessment)))
    assert analysis is not None
    n = analysis.series.n
    free = ~np.isnan(analysis.series.values.sum(axis=1))
    taken = np.array([0, *analysis.outliers["position"], *analysis.kept["position"], *analysis.rejected])
    free[(taken[:, None] + np.arange(-_NEAR, _NEAR + 1)).clip(0, n - 1)] = False
    dates = free[offsets + np.arange(-offsets.min(), n - offsets.max())[:, None]].all(axis=1).sum()
    # The search may bar a few more, such as a shift at the last date, so only half of the room is asked for.
    return int(np.clip(dates, 1, _MOST_TRIALS))
