"""The Overview tab, for many series."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

import unmask
from unmask.presentation import checkpoint
from unmask_widgets.drawing.overview import draw_map
from unmask_widgets.panels import overview_table
from unmask_widgets.panels.base import Panel
from unmask_widgets.panels.detect_controls import DetectControls
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, hint, notice, tag
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.code import call, literal
from unmask_widgets.state.ranking import Ranking
from unmask_widgets.state.replay import Replay
from unmask_widgets.state.review import WHOLE, Review
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.stretch import Stretch
from unmask_widgets.state.survey import Survey

_PAGE = 50
_SHARE_FOR_DRAWING = 0.1  # of the time of a survey, which redraws the list as it goes
_RANKS = {
    "Severity": "Severity",
    "Most recent outlier": "Latest",
    "Number of outliers": "Outliers",
    "Name": "Series",
}


class OverviewPanel(Panel):
    """The series of a collection in order of their outliers. `on_open` hears when the tabs turn to one."""

    title = "Overview"
    on_open: Callable[[], None]
    _ranking: Ranking | None = None

    def _build(self) -> Sequence[w.Widget]:
        actions = self._actions
        self._survey: Survey | None = None
        self._page, self._next_drawing, self._revision, self._edition = 0, 0.0, -1, -1
        self._filters = self._group()
        self._name = controls.field(w.Text, "Find a series", "Part of its name", 130)
        self._rank = controls.field(
            w.Dropdown, "Rank by", "Or click a heading", 164, options=list(_RANKS.items())
        )
        tip = "List only the series with an outlier in this range, and count only those outliers"
        self._since = controls.field(w.Text, "Outliers since", tip, 92)
        self._until = controls.field(w.Text, "Until", tip, 92)
        self._more = controls.toggle("Search options", "The model and the settings for every series")
        self._together = controls.button(
            "Analyse together", "Take the listed series as the variables of one model"
        )
        self._controls = DetectControls(self._workspace, actions, _first, self._resurvey, with_columns=False)
        self._resume = controls.button("Go on", "Search the series that are left", "primary")
        self._range, self._doubts, self._table = Prose(), Prose(), Table()
        self._earlier = controls.button("‹", "The page before")
        self._later = controls.button("›", "The next page")
        self._map = Canvas("overview", "The outliers of every series, against time")
        self._zoom = Zoom(actions, self._map, lambda: None, self._draw_map)
        self._table.order = overview_table.order_by("Severity")

        look = actions.wrap
        self._filters.on(lambda: self._present(page=0), self._name, self._since, self._until)
        self._rank.observe(
            look(lambda change: setattr(self._table, "order", overview_table.order_by(change.new))), "value"
        )
        self._table.observe(self._filters.wrap(lambda change: self._present(page=0)), "order")
        self._earlier.on_click(look(lambda button: self._present(self._page - 1)))
        self._later.on_click(look(lambda button: self._present(self._page + 1)))
        actions.on(self._join, self._together)
        self._table.listen(
            "pick", look(lambda row: self._open(int(self._ranked().numbers[self._page * _PAGE + row])))
        )
        self._map.listen("click", look(self._click))
        actions.on(self._gather, self._resume)
        self._runner.on_progress, self._runner.on_change = self._report, self._offer_to_resume
        self._more.observe(lambda change: controls.set_visible(self._controls.fields, change.new), "value")
        controls.set_visible(self._controls.fields, False)
        how = controls.styled(Prose(hint("Click a series to open it.")), "grow")
        self._list = controls.stack(self._map, controls.styled(self._table, "tall"))
        return [
            controls.row(self._name, self._rank, self._since, self._until, self._more, self._together),
            self._filters.complaint.message,
            self._controls,
            self._messages,
            self._doubts,
            controls.bar(self._runner.progress, self._resume, self._zoom),
            self._list,
            controls.live(controls.bar(how, self._earlier, self._range, self._later)),
        ]

    @property
    def results(self) -> dict[Hashable, unmask.Result]:
        """Each series' result by its key, with the user's decisions. Those that failed are left out."""
        self.wait()
        if (survey := self._survey) is None:
            return {}
        return {survey.collection.keys[number]: result for number, result in survey.results().items()}

    @property
    def selected(self) -> Hashable | None:
        """The key of the series that the other tabs show, or None. It can be set."""
        survey, name = self._workspace.survey, self._workspace.showing
        return survey.collection.keys[survey.collection.numbers[name]] if survey and name else None

    @selected.setter
    def selected(self, key: Hashable) -> None:
        survey = self._workspace.survey
        if survey is None or key not in survey.collection.keys:
            raise unmask.InputError(f"The data have no series {key!r}.")
        self._open(survey.collection.keys.index(key))

    def wait(self) -> None:
        """Return when every series has been searched."""
        self._workspace.reader.wait()
        if self._workspace.review is not self._workspace.kept:
            self._workspace.runner.wait()
        self._catch_up()
        self._runner.wait()

    def _order(self) -> list[int]:
        """Return the series as they are listed."""
        ranking = self._ranking
        if ranking is not None and self._survey is self._workspace.survey:
            return ranking.numbers.tolist()
        return list(range(len(self._workspace.survey or ())))

    def _refresh(self) -> None:
        survey, previous = self._workspace.survey, self._survey
        self._survey = survey
        if survey is None:
            self._runner.drop()
            return
        if previous is None or previous.collection is not survey.collection:
            with self._actions.muted():
                self._name.value = self._since.value = self._until.value = ""
            self._filters.complaint.clear()
            controls.set_visible(self._together, survey.collection.is_wide)
            self._doubts.show(*(notice(in_plain_words(note)) for note in survey.collection.notes))
        self._controls.refresh()
        if survey is not previous or survey.edition != self._edition:
            self._page *= survey is previous
            self._gather()
        self._redraw()
        self._mark_member()
        self._dim()

    def _dim(self) -> None:
        workspace = self._workspace
        refused = workspace.review is not workspace.kept and workspace.runner.error is not None
        for widget in (self._lead, self._list):
            controls.mark(widget, "outdated", refused or self._filters.complaint.error is not None)

    def _resurvey(self, settings: Settings) -> None:
        """One series that is open is closed, since it would be searched beside all the others."""
        review = self._workspace.present().with_common(settings)
        showing = WHOLE if review.showing == WHOLE else None
        self._workspace.turn_to(replace(review, showing=showing), is_step=True, asker=self._controls)

    def _join(self) -> None:
        survey = self._shown()
        names = [survey.collection.names[number] for number in self._ranked().numbers]
        if not names:
            raise unmask.InputError("The list is empty. Widen it to the series that you want.")
        self._workspace.turn_to(survey.review.together(names), is_step=True)
        self.on_open()

    def _gather(self) -> None:
        survey = self._shown()
        self._revision, self._edition = -1, survey.edition
        work = partial(survey.gather, partial(checkpoint, "Searching"))
        self._runner.submit("Searching", work, lambda _: self._redraw(), quick=survey.finished)

    def _redraw(self) -> None:
        """Bring the list up to date with the answers, unless its filter is at fault."""
        if self._survey is not None and self._revision != self._survey.revision:
            try:
                self._present()
            except unmask.InputError as error:
                self._filters.complaint.fail(error)

    def _report(self, stage: str, share: float | None) -> tuple[str, float]:
        survey = self._shown()
        if self._visible and self._revision != survey.revision and time.monotonic() > self._next_drawing:
            start = time.monotonic()
            self._redraw()
            self._next_drawing = start + (time.monotonic() - start) / _SHARE_FOR_DRAWING
        done, total = survey.n_answered, len(survey)
        return f"Series {min(done + 1, total):,} of {total:,}", done / total

    def _offer_to_resume(self) -> None:
        stopped = self._survey is not None and not self._survey.finished and not self._runner.busy
        controls.set_visible(self._resume, stopped)
        if stopped:
            self._redraw()

    def _present(self, page: int | None = None) -> None:
        survey, (column, descending) = self._shown(), self._table.order
        self._revision, heading = survey.revision, overview_table.COLUMNS[column]
        times = Stretch(self._since.value.strip(), self._until.value.strip())
        self._ranking = ranking = Ranking.of(
            survey, overview_table.MEASURES[heading], descending, self._name.value.strip(), times
        )
        count = len(ranking.numbers)
        self._page = page = min(self._page if page is None else page, max(count - 1, 0) // _PAGE)
        first, end = page * _PAGE, min((page + 1) * _PAGE, count)
        with self._actions.muted():
            self._rank.value = heading if heading in _RANKS.values() else "Severity"
        self._since.placeholder, self._until.placeholder = map(ranking.axis.label, (0, ranking.axis.n - 1))
        overview_table.show(self._table, survey, ranking, ranking.numbers[first:end].tolist())
        self._range.show(tag("span", f"{first + 1:,} to {end:,} of {count:,}", "hint"))
        self._earlier.disabled, self._later.disabled = page == 0, end == count
        for widget in (self._earlier, self._range, self._later):
            controls.set_visible(widget, count > _PAGE)
        self._say(overview_table.lead(survey, ranking))
        self._mark_member()
        self._zoom.fit(ranking.axis.n)
        self._draw_map()

    def _mark_member(self) -> None:
        shown = self._order()[self._page * _PAGE :][:_PAGE]
        member = self._shown().collection.numbers.get(self._workspace.showing or WHOLE, -1)
        self._table.selected = shown.index(member) if member in shown else -1

    def _draw_map(self) -> None:
        self._map.show(draw_map, self._ranked(), self._shown().collection.names, self._zoom.window)

    def _click(self, x: float, point: int | None = None, **_: Any) -> None:
        """A mark opens its series. A time lists the series flagged then, and a second click lists all."""
        axis = self._ranked().axis
        if point is not None:
            self._open(point)
            return
        label = axis.label(self._zoom.nearest(x))
        with self._actions.muted():
            self._since.value = self._until.value = (
                "" if self._since.value == self._until.value != "" else label
            )
        self._filters.complaint.clear()
        self._present(page=0)

    def _open(self, number: int) -> None:
        assert self._workspace.survey is not None
        self._workspace.enter(self._workspace.survey.collection.names[number])
        self.on_open()

    def _shown(self) -> Survey:
        if self._survey is None:
            raise unmask.InputError("There is only one series, and so no overview.")
        return self._survey

    def _ranked(self) -> Ranking:
        assert self._ranking is not None
        return self._ranking

    def _statements(self) -> list[str]:
        survey = self._shown()
        collection, review = survey.collection, survey.review
        common = replace(review, own={}, steps=()).recipe(collection.names[0])
        whole, ready = collection.whole(), survey.given is not None
        own: Sequence[int] = survey.departures()
        if (
            common.stretch
            or len(own) == len(survey)
            or (common.source.result is not None and not (ready and whole.holds()))
        ):
            # `detect_many` takes neither a stretch nor results, so each series gets a call of its own.
            lines, own = ["results = {}"], range(len(survey))
        else:
            statement, data = whole.code("series")
            many = (
                data
                if ready
                else call("unmask.detect_many", data, **collection.arguments | common.spelled()[2])
            )
            lines = [statement, f"results = dict({many})" if own else f"results = {many}"]
        for number in own:
            if not isinstance(survey.answer(number), str):
                lines += [
                    review.recipe(collection.names[number]).code(),
                    f"results[{literal(collection.keys[number])}] = result",
                ]
        return [*lines, "results"]

    def _downloads(self) -> list[Download]:
        def outliers() -> pd.DataFrame:
            return overview_table.all_outliers(self._shown())

        def whole_list() -> pd.DataFrame:
            return overview_table.whole_list(self._shown(), self._ranked())

        return [
            Download.csv("List", "series", "Every page of the list", whole_list),
            Download.csv("Outliers", "outliers", "Every outlier of every series", outliers),
            self._decisions_download(),
        ]

    def _file_name(self, download: Download) -> str:
        partly = not self._shown().finished and download.name.endswith(".csv")
        return download.name.replace(".csv", "-partial.csv") if partly else download.name


def _first(review: Review) -> Replay:
    """The first series stands for all, without what is its own."""
    return replace(review, own={}).replay(review.names[0])
