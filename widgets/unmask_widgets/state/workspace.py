"""The state that panels share: the review, the earlier ones, and its answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import unmask
from unmask.presentation import Observations
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.runner import Runner
from unmask_widgets.state import decisions
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.decisions import DecisionsFile
from unmask_widgets.state.review import WHOLE, Review
from unmask_widgets.state.source import File, Source
from unmask_widgets.state.steps import locate
from unmask_widgets.state.subject import Known, Subject
from unmask_widgets.state.survey import Survey

_MOST_VALUES_KEPT = 20_000  # Past this, Undo works an analysis out again.
_EXAMPLE = Known()


class Refusal(NamedTuple):
    """A file that could not be read as it is."""

    file: File
    is_added: bool
    wants_grid: bool


class Workspace:
    """`review` is what the controls ask for. Once it is answered it is `kept`: saved, and a step for Undo.

    Many series have a `survey`, which follows the kept review.
    """

    def __init__(self, background: bool, takes_many: bool = False) -> None:
        self.runner, self._takes_many = Runner(background), takes_many
        self.reader = Runner(background)
        """Reads and writes files."""
        self.runner.on_change = self.reader.on_change = self.reader.on_error = self.announce
        self.review: Review | None = None
        self.kept: Review | None = None
        self.survey: Survey | None = None
        self.analysis: Analysis | None = None
        self.preview: Observations | None = None
        """The data, which can be drawn before they are analysed."""
        self.selected: int | None = None
        self.known: Known | None = None
        """Known parameters, which the panels that need no data take in place of the fitted ones."""
        self.asker: object = None
        """The controls that asked for the review, beside which its refusal belongs."""
        self.refused: Refusal | None = None
        self.decisions_file: DecisionsFile | None = None
        self.listeners: list[Callable[[], None]] = []
        self._answered: Review | None = None
        self._history: list[tuple[Review, Analysis | None]] = []

    @property
    def source(self) -> Source | None:
        return None if self.review is None else self.review.source

    @property
    def showing(self) -> str | None:
        return None if self.review is None else self.review.showing

    @property
    def outdated(self) -> bool:
        """Whether what is shown answers an earlier question."""
        return self.analysis is not None and self._answered is not self.review

    @property
    def wants_grid(self) -> bool:
        unanswered = self.runner.error is not None or self.showing is None
        return self.review is not None and unanswered and self.review.wants_grid

    @property
    def can_undo(self) -> bool:
        return self.review is not self.kept or bool(self._history)

    @property
    def subject(self) -> Subject | None:
        """With no data at all, an example process. None while the first result is awaited."""
        basis = self.known or self.analysis or (_EXAMPLE if self.source is None else None)
        return None if basis is None else Subject(basis)

    def opening(self, data: Source | File, options: dict[str, Any], by_title: bool) -> tuple[Review, str]:
        """Return the review with which data open, perhaps from the file of decisions, and a word on it."""
        saved = self.decisions_file
        if isinstance(data, File):
            data = replace(
                data, options=data.options or (saved.file_options(data.name) if saved else {})
            ).read()
        review, note = Review.opening(data, options), ""
        if not (review.has_whole or self._takes_many):
            raise unmask.InputError("These are many series. Open them with explore, or pick one.")
        if saved is not None and saved.entries:
            name, restored = saved.path.name, saved.restore(review, by_title)
            note = f"{name} has no decisions about these data yet. Those about other data stay in it."
            if restored is not None:
                review, note = restored, f"Your settings and decisions are restored from {name}."
        return review, note

    def open(self, review: Review, note: str = "") -> None:
        with LOCK:
            self.turn_to(review, is_step=True)
            if note and not self.reader.error:
                self.reader.say(note)

    def enter(self, name: str) -> None:
        """Show one series of the survey in the tabs, or the `WHOLE`."""
        with LOCK:
            if self.review is not self.kept and not self.runner.error:
                self._keep(self.present(), is_step=True)
            assert self.kept is not None
            self.turn_to(replace(self.kept, showing=name), is_step=False)

    def present(self) -> Review:
        if self.review is None:
            raise unmask.InputError("There are no data yet. Open an example or upload a file.")
        return self.review

    def change(self, review: Review, asker: object = None, *, or_refuse: bool = False) -> None:
        """Ask for another review of the same data. `or_refuse`, one that has no answer is not taken."""

        def done(analysis: Analysis) -> None:
            self._keep(review, is_step=review is not self.kept)
            self._show(analysis)

        def refused(error: Exception) -> None:
            self.review = self.kept
            self.runner.clear()
            self.reader.fail(error)

        with LOCK:
            review = self._within_reach(review)
            if review.showing is None or review.showing != self.showing:
                self.turn_to(review, is_step=True, asker=asker)
            else:
                self._ask(review, asker, done, refused if or_refuse and self.analysis else None)

    def refuse(self, error: Exception, asker: object, control: Any) -> None:
        """Say that the controls describe no review, so that the answer on show is not theirs."""
        with LOCK:
            self.review, self.asker = replace(self.present()), asker
            self.runner.drop()
            self.runner.suspect = control
            self.runner.fail(error)
            self.announce()

    def turn_to(
        self, review: Review, is_step: bool, analysis: Analysis | None = None, asker: object = None
    ) -> None:
        """Keep a review at once, answered or not, and show it in place of what was shown."""
        with LOCK:
            review = self._within_reach(review)
            if self.review is None or (review.source, review.showing) != (self.source, self.showing):
                self._remember(is_step)
                self.analysis = self.selected = self.known = self.preview = None
                is_step = False
            self.review, self.asker = review, asker
            self._clear_files()
            self._keep(review, is_step)
            if review.showing is not None and analysis is None:
                self._ask(review, asker, self._show, clears=False)
                return
            if analysis is not None:
                self._show(analysis)
            self.runner.drop()
            self.announce()

    def undo(self) -> None:
        with LOCK:
            if self.kept is not None and self.review is not self.kept:
                self.turn_to(self.kept, False, self._kept_analysis())
            elif self._history:
                review, analysis = self._history.pop()
                self.turn_to(review, False, analysis)

    def repeat(self) -> None:
        self.change(self.present(), self.asker)

    def wait(self) -> None:
        """Wait for a result. While no series of a table has been opened, it is that of all together."""
        self.reader.wait()
        with LOCK:
            if self.review is not None and self.showing is None and self.review.has_whole:
                self.enter(WHOLE)
        self.runner.wait()

    def decisions(self) -> str:
        self.present()
        assert self.kept is not None
        return decisions.write(self.kept)

    def show_runner_up(self, rank: int) -> None:
        review, shown = self.present(), self.analysis
        if shown is not None and review.showing is not None and not self.outdated:
            replay = review.replay(review.showing)
            self.runner.submit(
                "Fitting",
                lambda: shown.runner_up(rank, replay.recipe(afresh=True)),
                lambda analysis: setattr(self, "analysis", analysis),
            )

    def select(self, position: int | None) -> None:
        self.selected = position
        self.announce()

    def use_known(self, known: Known | None) -> None:
        self.known = known
        self.announce()

    def announce(self) -> None:
        with LOCK:
            for listener in list(self.listeners):
                listener()

    def _within_reach(self, review: Review) -> Review:
        """A panel that stands alone has no list of series."""
        return review if self._takes_many or review.showing == WHOLE else replace(review, showing=WHOLE)

    def _ask(
        self,
        review: Review,
        asker: object,
        done: Callable[[Analysis], None],
        failed: Callable[[Exception], None] | None = None,
        clears: bool = True,
    ) -> None:
        name, shown, survey = review.showing, self.analysis, self.survey
        assert name is not None
        self.review, self.asker, replay = review, asker, review.replay(name)
        self.runner.suspect = getattr(asker, "touched", None)
        if clears:
            self._clear_files()
        ready = (
            survey.result(survey.collection.numbers[name])
            if survey and name and review is self.kept
            else None
        )
        if shown is None and ready is None:
            self.preview = replay.preview()

        def work() -> Analysis:
            recipe = replay.recipe()
            return Analysis.of(recipe, ready) if ready or shown is None else shown.best.leading_to(recipe)

        self.runner.submit("Detecting", work, done, failed=failed)

    def _clear_files(self) -> None:
        self.refused = None
        self.reader.clear(quietly=True)

    def _kept_analysis(self) -> Analysis | None:
        return self.analysis.best if self.analysis and self._answered is self.kept else None

    def _remember(self, is_step: bool) -> None:
        if is_step and self.kept is not None:
            past = self._kept_analysis()
            self._history.append(
                (self.kept, past if past and past.series.values.size <= _MOST_VALUES_KEPT else None)
            )

    def _keep(self, review: Review, is_step: bool) -> None:
        self._remember(is_step)
        self.kept = review
        if review.collection is None or not self._takes_many:
            self.survey = None
        else:
            self.survey = self.survey.following(review) if self.survey else Survey(review)
        if self.decisions_file is not None:
            try:
                self.decisions_file.save(review)
            except unmask.InputError as error:
                self.reader.fail(error)

    def _show(self, analysis: Analysis) -> None:
        if self.analysis is not None and self.selected is not None:
            self.selected = locate(analysis.series, self.analysis.series.time(self.selected))
        self.analysis, self.preview, self._answered = analysis, None, self.review
        if self.survey is not None and self.showing:
            self.survey.adopt(self.survey.collection.numbers[self.showing], analysis.result)
