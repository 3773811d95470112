"""The state that panels share."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import unmask
from unmask.presentation import Observations
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.runner import Runner
from unmask_widgets.state import decisions
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.collection import Collection
from unmask_widgets.state.recipe import Recipe
from unmask_widgets.state.source import Source
from unmask_widgets.state.steps import locate
from unmask_widgets.state.subject import Known, Subject
from unmask_widgets.state.survey import Survey

MOST_TOGETHER = 5
"""The variables that a picture has room for. A wider table opens as many series."""

_MOST_VALUES_KEPT = 20_000  # Past this, Undo works an analysis out again.
_EXAMPLE = Known()


class Workspace:
    """`requested` is the latest call asked for; `analysis` is the latest that was answered.

    Many series have a `survey`. The tabs then show one `member` of it, or all `together`, or nothing yet.
    """

    def __init__(self, background: bool, takes_many: bool = False) -> None:
        self.runner, self._takes_many = Runner(background), takes_many
        self.runner.on_change = self._announce
        self.source: Source | None = None
        self.survey: Survey | None = None
        self.member: int | None = None
        self.together: Recipe | None = None
        self.requested: Recipe | None = None
        self.analysis: Analysis | None = None
        self.preview: Observations | None = None
        """The data, which can be drawn before they are analysed."""
        self.selected: int | None = None
        self.known: Known | None = None
        """Known parameters, which the panels that need no data take in place of the fitted ones."""
        self.decisions_file: Path | None = None
        """The file that keeps the decisions about these data."""
        self.listeners: list[Callable[[], None]] = []
        self._history: list[Analysis | Recipe] = []

    @property
    def outdated(self) -> bool:
        """Whether what is shown answers an earlier question."""
        return self.analysis is not None and self.analysis.best.recipe is not self.requested

    @property
    def can_undo(self) -> bool:
        return self.outdated or bool(self._history)

    @property
    def subject(self) -> Subject | None:
        """With no data at all, an example process. None while the first result is awaited."""
        basis = self.known or self.analysis or (_EXAMPLE if self.source is None else None)
        return None if basis is None else Subject(basis)

    def open(self, source: Source, decisions_file: Path | None = None, **options: Any) -> None:
        """Start afresh. Of the options, `key` and `time` name the columns of a long table."""
        collection = Collection.of(source, options.pop("key", None), options.pop("time", None))
        together = None
        if collection is None or collection.is_wide:
            together = Recipe.opening(source, options)
            source.select(None)
        elif not self._takes_many:
            raise unmask.InputError("These are many series. Open them with explore, or pick one.")
        survey = Survey(collection, options) if collection and self._takes_many else None
        if survey is not None:
            survey.common(0)
        if decisions_file is not None and decisions_file.exists():
            together, survey = decisions.read(decisions_file.read_bytes(), together, survey)
        with LOCK:
            self.source = source
            self.together = together
            self.survey = survey
            self.decisions_file = decisions_file
            self._turn_to(None, None if survey and _one_by_one(together) else together)

    def enter(self, member: int | None) -> None:
        """Show one series of the survey in the tabs or, given None, all together."""
        assert self.survey is not None
        with LOCK:
            if member is None:
                self._turn_to(None, self.together)
            else:
                self._turn_to(member, self.survey.recipe(member), self.survey.result(member))

    def wait(self) -> None:
        """Wait for a result. While no series of a table has been opened, it is that of all together."""
        with LOCK:
            if self.requested is None and self.together is not None:
                self.enter(None)
        self.runner.wait()

    def use_survey(self, survey: Survey) -> None:
        with LOCK:
            self.survey = survey
            self._save_decisions()
            if self.member is None:
                self._announce()
            else:
                self._turn_to(None, None)

    def decisions(self) -> str:
        return decisions.write(self.together, self.survey)

    def restore(self, text: bytes) -> None:
        if self.source is None:
            raise unmask.InputError("Open the data first, and then their decisions.")
        with LOCK:
            self.together, self.survey = decisions.read(text, self.together, self.survey)
            self._save_decisions()
            if self.requested is None:
                self._announce()
            elif self.survey is not None and self.member is not None:
                self.request(self.survey.recipe(self.member))
            elif self.together is not None:
                self.request(self.together)

    def request(self, recipe: Recipe, result: unmask.Result | None = None, remember: bool = True) -> None:
        def done(analysis: Analysis) -> None:
            if remember and self.analysis is not None:
                past = self.analysis.best
                self._history.append(past if past.series.values.size <= _MOST_VALUES_KEPT else past.recipe)
            self._show(analysis)

        with LOCK:
            self.requested, shown = recipe, self.analysis
            work = (
                partial(Analysis.of, recipe, result)
                if shown is None
                else partial(shown.best.leading_to, recipe)
            )
            self.runner.submit("Detecting", work, done)

    def repeat(self) -> None:
        if self.requested is not None:
            self.request(self.requested)

    def undo(self) -> None:
        with LOCK:
            if self.analysis is None or not self.can_undo:
                return
            past = self.analysis.best if self.outdated else self._history.pop()
            if isinstance(past, Recipe):
                self.request(past, remember=False)
            else:
                self.requested = past.recipe
                self.runner.drop()
                self._show(past)
                self._announce()

    def show_runner_up(self, rank: int) -> None:
        if (shown := self.analysis) is not None and not self.outdated:
            self.runner.submit(
                "Fitting", lambda: shown.runner_up(rank), lambda analysis: setattr(self, "analysis", analysis)
            )

    def select(self, position: int | None) -> None:
        self.selected = position
        self._announce()

    def use_known(self, known: Known | None) -> None:
        self.known = known
        self._announce()

    def _turn_to(
        self, member: int | None, recipe: Recipe | None, result: unmask.Result | None = None
    ) -> None:
        self.member, self.requested, self._history = member, recipe, []
        self.analysis = self.selected = self.known = self.preview = None
        if recipe is None:
            self.runner.drop()
            self._announce()
            return
        if result is None:
            with contextlib.suppress(unmask.InputError):  # The analysis will say why.
                self.preview = Observations(recipe.data.value)
        self.request(recipe, result)

    def _show(self, analysis: Analysis) -> None:
        if self.analysis is not None and self.selected is not None:
            self.selected = locate(analysis.series, self.analysis.series.time(self.selected))
        self.analysis, self.preview = analysis, None
        if self.survey is not None and self.member is not None:
            self.survey.adopt(self.member, analysis.recipe, analysis.result)
        else:
            self.together = analysis.recipe
        self._save_decisions()

    def _save_decisions(self) -> None:
        """A failure half way leaves the earlier file as it was."""
        if self.decisions_file is not None:
            draft = self.decisions_file.with_name(f"{self.decisions_file.name}.part")
            try:
                draft.write_text(self.decisions(), encoding="utf-8")
                draft.replace(self.decisions_file)
            except OSError as error:
                self.runner.fail(
                    unmask.InputError(
                        f"The decisions cannot be saved in {self.decisions_file}: {error.strerror}."
                    )
                )

    def _announce(self) -> None:
        with LOCK:
            for listener in list(self.listeners):
                listener()


def _one_by_one(together: Recipe | None) -> bool:
    """Whether a collection opens on its overview, and not as one series of several variables."""
    if together is None:
        return True
    model, width = together["model"], len(together.source.variables)
    joint = type(model).__name__.startswith(("VAR", "Multivariate")) or getattr(model, "width", 1) == width
    return width > MOST_TOGETHER and not joint and together.source.result is None
