"""The Compare panel."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as w
import pandas as pd
import xarray as xr

import unmask
from unmask.presentation import abridged, counted
from unmask_widgets.drawing.overview import draw_answers, draw_traces
from unmask_widgets.panels.base import QuestionPanel
from unmask_widgets.panels.study import StudyCard
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, hint, notice, with_minus
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import Expression, assignment, literal
from unmask_widgets.state.comparison import Comparison
from unmask_widgets.state.recipe import engine_classes, name_if_plain
from unmask_widgets.state.review import WHOLE

_FIRST_CHOICE = ("auto", "annealing", "threshold", "genetic", "tpp", "chen-liu")
_MOST_TIMES_LISTED = 8
_OTHER_SCALE = "†\xa0"
_TIPS = {
    "Objective": "Lower is better, but only under the same parameters",
    "Model": "Under Automatic, each engine gets the fullest model that it can take",
    "Certified": "Proved to be the best pattern under its parameters",
    "CPU seconds": "A first run includes compiling the engine",
}


class ComparePanel(QuestionPanel[Comparison]):
    """Engines side by side on one series, with their convergence, and a small study of them.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`.

    Examples
    --------
    >>> import unmask
    >>> panel = ComparePanel(unmask.datasets.gas_furnace(), model=unmask.VAR(6), types=["AO"])
    >>> panel.compare(["exact", "local"])
    >>> {name: result.certified for name, result in panel.results.items()}["exact"]
    True
    >>> panel.close()
    """

    title = "Compare"
    _purpose = "Set the engines side by side on one series."
    _stage, _no_answer = "Comparing", "There is no comparison yet. Press Compare."

    def _build(self) -> Sequence[w.Widget]:
        actions = self._actions
        self._engines = Chips(label="Engines", tip="Those that suit the model and types chosen under Detect")
        tip = "At first as under Detect. Objectives are on one scale only if the model is fitted once"
        fits = [("Refitted by each", True), ("Fitted once", False)]
        self._refit = controls.field(w.Dropdown, "Parameters", tip, 146, options=fits)
        self._start = controls.button("Compare", "Run each chosen engine on this series", "primary")
        self._notes, self._footnote, self._table = (
            Prose(),
            Prose(),
            controls.styled(Table(), "wrapping", "whole"),
        )
        self._answers = Canvas("engines", "The outliers that each engine finds")
        self._traces = Canvas("convergence", "The best objective so far, against evaluations")
        self._zoom = Zoom(actions, self._answers, lambda: self._workspace.selected, self._draw_answers)
        self._use = controls.button("Use this engine", "Detect with the engine of the selected row")
        self._study = StudyCard(self._workspace.runner.background, self._study_question, self._offer_exports)
        self._runners.append(self._study.runner)

        actions.on(self._ask, self._start)
        actions.on(self._adopt, self._use)
        actions.on(self._rechosen, self._engines, self._refit)
        self._table.listen("pick", actions.wrap(self._pick))
        self._body = controls.stack(
            self._table, controls.bar(self._use, self._footnote, self._zoom), self._answers, self._traces
        )
        self._answer_parts = [self._body]
        self._studying = w.VBox([self._study])
        self._controls = controls.stack(
            self._engines, controls.row(self._refit, self._start, self._runner.progress)
        )
        return [self._controls, self._messages, self._notes, self._body, self._studying]

    def compare(self, engines: Sequence[str] | None = None) -> None:
        """Start the comparison, as the button does: of these engines, or of those that are chosen."""
        self.wait()
        self._analysis()
        if engines is not None:
            offered = [name for name, _ in self._engines.options]
            if unknown := [name for name in engines if name not in offered]:
                raise unmask.InputError(f"{unknown[0]!r} does not suit this job. Use {', '.join(offered)}.")
            self._engines.value = engines
        self._start.click()

    def run_study(self, replications: int | None = None) -> None:
        """Start the study of the chosen engines, as its button does, on this many series of each kind."""
        self.wait()
        self._analysis()
        if replications is not None:
            self._study.replications.value = str(replications)
        self._study.start.click()

    @property
    def results(self) -> dict[str, unmask.Result]:
        """Each engine's result, by its name. Empty until a comparison has run."""
        return dict(answer.results) if (answer := self._awaited()) else {}

    @property
    def study(self) -> xr.Dataset | None:
        """The Dataset of the study that is shown, or None."""
        self.wait()
        return None if self._study.study is None else self._study.study.dataset

    def _follow(self) -> None:
        analysis = self._workspace.analysis and self._workspace.analysis.best
        previous = self._rebase(analysis, self._controls, self._study)
        if analysis and previous and _inputs(analysis) == _inputs(previous):
            if analysis.recipe["refit"] != previous.recipe["refit"]:
                self._refit.value = analysis.recipe["refit"]
            return
        self._study.reset()
        self._forget()
        if analysis is not None:
            model, types = analysis.result.model, tuple(analysis.result.thresholds)
            engines = engine_classes().items()
            suited = {name: engine for name, engine in engines if not engine().objection(model, types)}
            tips = {name: (engine.__doc__ or "").partition("\n")[0] for name, engine in suited.items()}
            with self._actions.muted():
                self._engines.offer(
                    ((name, name, tip) for name, tip in tips.items()), self._engines.value or _FIRST_CHOICE
                )
                self._refit.value = analysis.recipe["refit"]
            self._zoom.fit(analysis.series.n)

    def _dim(self) -> None:
        super()._dim()
        controls.mark(self._studying, "outdated", self._workspace.outdated)

    def _rechosen(self) -> None:
        self._study.outdate()
        self._runner.drop()
        if self._answer is not None:
            self._outdate()
            self._runner.say("This comparison is of other settings. Press Compare again.")

    def _chosen(self) -> dict[str, Any]:
        """Return the engines by name. That of the Detect tab keeps its settings."""
        if not self._engines.value:
            raise unmask.InputError("Choose at least one engine.")
        own = name_if_plain(self._analysis().best.recipe["engine"])
        return {name: own if getattr(own, "name", None) == name else name for name in self._engines.value}

    def _question(self) -> Callable[[], Comparison]:
        return Comparison(self._analysis().best.recipe.having(refit=self._refit.value), self._chosen()).run

    def _present(self, comparison: Comparison | None) -> None:
        super()._present(comparison)
        self._offer_exports()
        has_data = self._based_on is not None
        controls.set_visible(self._exports, has_data)  # A study needs no comparison.
        self._notes.show()
        if comparison is None and has_data:
            self._say("Press Compare to see whether other engines find the same outliers as Detect.")
        elif comparison and len({literal(each.model) for each in comparison.results.values()}) > 1:
            advice = "Choose a model under Detect to give them all the same."
            self._notes.show(
                notice(f"The engines ran under different models, as each row says. {advice}", "note")
            )

    def _offer_exports(self) -> None:
        self._outdate_code()
        self._exports.offer({"Comparison": self._answer, "Study": self._study.study})

    def _show_answer(self, comparison: Comparison) -> None:
        self._say(_agreement(comparison))
        aside = "† Under its own thresholds or parameters, so not comparable with the first row."
        self._footnote.show(*[hint(aside)] * (not all(map(comparison.comparable, comparison.results))))
        rows = [
            [
                row.engine,
                with_minus(
                    f"{'' if comparison.comparable(row.engine) else _OTHER_SCALE}{row.objective:,.2f}"
                ),
                "yes" if row.certified else "–",
                f"{row.seconds:.2f}",
                row.model,
                abridged(row.outliers, _MOST_TIMES_LISTED) or "none",
            ]
            for row in self._summary().itertuples()
        ]
        refused = comparison.refusals.items()
        rows += [[name, "–", "–", "–", "–", f"Not run. {in_plain_words(reason)}"] for name, reason in refused]
        columns = ["Engine", "Objective", "Certified", "CPU seconds", "Model", "Outliers"]
        self._table.show(columns, rows, words=["Engine", "Certified", "Model", "Outliers"], tips=_TIPS)
        self._pick(-1)
        self._draw_answers()
        if any("trace" in result.details for result in comparison.results.values()):
            self._traces.show(draw_traces, comparison.results, comparison.optimum)
        else:
            self._traces.clear()

    def _summary(self) -> pd.DataFrame:
        comparison, label = self._shown(), self._analysis().series.label
        rows = [
            (
                name,
                result.objective,
                result.certified,
                comparison.seconds[name],
                comparison.model_in_words(name),
                [f"{row.type} {label(row.position)}" for row in result.outliers.itertuples()],
            )
            for name, result in comparison.results.items()
        ]
        return pd.DataFrame(
            rows, columns=["engine", "objective", "certified", "seconds", "model", "outliers"]
        )

    def _draw_answers(self) -> None:
        self._answers.show(draw_answers, self._shown().results, self._analysis().series, self._zoom.window)

    def _pick(self, row: int) -> None:
        self._table.selected, self._use.disabled = row, not 0 <= row < len(self._shown().results)

    def _adopt(self) -> None:
        comparison = self._shown()
        engine = comparison.engines[list(comparison.results)[self._table.selected]]
        review, name = self._workspace.present(), self._workspace.showing or WHOLE
        settings = review.settings(name).having(engine=engine, refit=comparison.recipe["refit"])
        self._workspace.change(review.with_settings(name, settings))

    def _study_question(self) -> tuple[Analysis, dict[str, Any], bool]:
        return self._analysis().best, self._chosen(), self._refit.value

    def _statements(self) -> list[str]:
        study = self._study.statements()
        if study and self._answer is None:
            return study
        comparison = self._shown()
        statement, data, keywords = comparison.recipe.spelled()
        call = assignment(
            "results[name]", "unmask.detect", data, **keywords | {"engine": Expression("engine")}
        )
        engines = literal({name: comparison.engines[name] for name in comparison.results})
        call = "\n".join([call, *(step.code("results[name]") for step in comparison.recipe.steps)])
        loop = f"results = {{}}\nfor name, engine in {engines}.items():\n{textwrap.indent(call, '    ')}"
        return [statement, loop, *study]

    def _downloads(self) -> list[Download]:
        def answers() -> pd.DataFrame:
            summary = self._summary()
            return summary.assign(outliers=summary["outliers"].map(", ".join))

        return [
            Download.csv("Comparison", "comparison", "Each engine's answer", answers),
            Download.csv("Study", "study", "The share of each outcome", lambda: self._study.to_frame()),
        ]


def _inputs(analysis: Analysis) -> tuple:
    """All that a comparison depends on. It sets the engine and the refitting itself."""
    recipe = analysis.recipe
    options = recipe.having(engine="auto", refit=True, exog=None).plain_options()
    return (
        recipe.source,
        recipe.takes_every_variable or (recipe.variables, recipe.regressors),
        recipe.stretch,
        recipe.steps,
        literal(options),
    )


def _agreement(comparison: Comparison) -> str:
    found = {
        name: frozenset((each.time, each.type) for each in result.pattern)
        for name, result in comparison.results.items()
    }
    answers, shared = set(found.values()), frozenset.intersection(*found.values())
    count = counted(len(shared), "outlier") if shared else "no outliers"
    if len(found) == 1:
        return f"The {next(iter(found))} engine finds {count}."
    if len(answers) == 1:
        return f"The {len(found)} engines agree, on {count}."
    times = len(set.intersection(*({time for time, _ in answer} for answer in answers)))
    common = counted(times, "flagged time") if times else "no flagged time"
    return f"The {len(found)} engines give {len(answers)} different answers, which have {common} in common."
