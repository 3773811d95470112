"""From a review's settings and steps to the calls of the toolkit that answer it for one series."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations, abridged, counted, grid_times, gridded, time_text
from unmask_widgets.state.additions import Addition, Arrival, picked, table_of
from unmask_widgets.state.recipe import Recipe, is_labelled, listed
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.source import Source
from unmask_widgets.state.steps import RELEASE, VERDICTS, Decision, Update, locate, time_of
from unmask_widgets.state.traced import Traced

_MOST_TIMES_NAMED = 5


@dataclass(frozen=True, eq=False)
class _Stage:
    """The inputs as they stand after a number of the review's steps."""

    count: int
    source: Source
    exog: Any
    arrival: Arrival | None = None
    exog_arrival: Arrival | None = None


@dataclass(frozen=True, eq=False)
class Replay:
    """`base` is the series as it was opened: the `table` itself, or its `member` of that name."""

    base: Source
    settings: Settings
    steps: tuple[Decision | Addition, ...]
    table: Source
    member: str | None

    @property
    def latest(self) -> Source:
        """The data with every row that was added."""
        return self._stages[-1].source

    @cached_property
    def series(self) -> Observations:
        """The rows that are analysed in the end."""
        return self._rows(self._stages[-1])

    def preview(self) -> Observations | None:
        """Return the data as they can be drawn unanalysed: irregular readings on the grid that suits them."""
        return self._drawn(self.settings["step"] or "auto")

    @property
    def wants_grid(self) -> bool:
        """Whether all that the data lack is a regular step."""
        return self.settings["step"] is None and self._drawn(None) is None and self.preview() is not None

    def _drawn(self, step: Any) -> Observations | None:
        try:
            return gridded(self._call(self._stages[-1]).data.value, step)
        except unmask.InputError:  # The analysis will say why.
            return None

    def recipe(self, afresh: bool = False) -> Recipe:
        """Return a search, and the steps that go on from its answer. `afresh`, the search holds them all."""
        settled = len(self.steps) if afresh else self._settled()
        stage = [each for each in self._stages if each.count <= settled][-1]
        searched = cache(partial(self._rows, stage))
        call, standing, waiting = self._call(stage), {}, []
        later: dict[int, Decision | Update] = {
            each.count: update
            for each in self._stages
            if each.count > settled and (update := self._update(each, call))
        }
        for count, keyword, item, decision in self._decided:
            position, end = (
                self._locate(self.series, time) for time in (time_of(item), getattr(item, "end", None))
            )
            if decision and self.settings["step"]:
                decision = decision.retimed(partial(_grid_time, searched()))
                item = decision.item
            if position is None:
                waiting.append(time_text(time_of(item)))
            elif end is None and getattr(item, "end", None) is not None:
                standing[position] = keyword, replace(item, end=None)  # It outlasts the range of dates.
            elif decision and count > settled:
                later[count] = decision
            else:
                standing[position] = keyword, item
        keywords = {
            keyword: [item for under, item in standing.values() if under == keyword]
            for keyword in VERDICTS.values()
        }
        added = (each for stage in self._stages for each in (stage.arrival, stage.exog_arrival) if each)
        notes = [*self.base.notes, *(note for arrival in added for note in arrival.notes)]
        if waiting := list(dict.fromkeys(waiting)):
            named = abridged(waiting, _MOST_TIMES_NAMED)
            notes.append(
                f"Kept for when the data take in their times: {counted(len(waiting), 'decision')} ({named})."
            )
        steps = tuple(later[count] for count in sorted(later))
        call = replace(call, steps=steps, notes=tuple(dict.fromkeys(notes)), added_from=self._added_from())
        return call.having(**keywords)

    def _added_from(self) -> int | None:
        with suppress(unmask.InputError):  # The range of dates may hold added rows alone.
            if self._stages[1:] and (count := self._rows(self._stages[0]).n) < self.series.n:
                return count
        return None

    def as_reading(self, rows: Observations, time: Hashable) -> Hashable:
        """Return the time of a reading that stands for this one of the rows.

        A grid moves with the data that it is laid on, so a decision holds on to a reading. It is one that was
        decided on before, or else the one that stands out most from its neighbours.
        """
        if not self.settings["step"]:
            return time
        table = table_of(self.latest).value.sort_index()
        table = table.astype(float) / table.std()
        standing_out = (table.diff().abs() + table.diff(-1).abs()).sum(axis=1)[
            grid_times(rows, table.index) == time
        ]
        decided = (step.time for *_, step in self._decided if step and _grid_time(rows, step.time) == time)
        return next(decided, standing_out.idxmax() if len(standing_out) else time)

    def _locate(self, rows: Observations, time: Hashable) -> int | None:
        if time is None:
            return None
        return locate(rows, _grid_time(rows, time) if self.settings["step"] else time)

    def decided(self, *keywords: str) -> list[Any]:
        """Return what the decisions that stand put under these keywords of `detect`."""
        return [item for _, keyword, item, _ in self._decided if keyword in keywords]

    def check_last_addition(self) -> None:
        addition, stage = self.steps[-1], self._stages[-1]
        assert isinstance(addition, Addition)
        has, title = self._columns(addition), addition.rows.title
        for name in (*(self.settings.variables or self.base.labels), *self.settings.regressors):
            if name not in has:
                raise unmask.InputError(
                    f"{title} has no column {self.member or name!r}. Give it the same columns."
                )
        assert stage.arrival is not None
        if stage.arrival.news.value.empty and not (stage.exog_arrival and len(stage.exog_arrival.revised)):
            end = time_text(table_of(stage.source).value.index.max())
            raise unmask.InputError(f"{title} has nothing after {end}, and revises nothing.")

    @cached_property
    def _stages(self) -> list[_Stage]:
        stages = [_Stage(0, self.base, self.settings["exog"])]
        for count, step in enumerate(self.steps, 1):
            if not isinstance(step, Addition) or not (columns := self._columns(step)):
                continue
            before, exog, exog_arrival = stages[-1], stages[-1].exog, None
            may_revise = len(table_of(self.table).value) <= step.base_length
            arrival = step.onto(before.source, columns, may_revise)
            if isinstance(exog, pd.Series | pd.DataFrame):
                index = table_of(before.source).value.index
                by_row = not is_labelled(exog) and len(exog) == len(index)
                given = Source(Traced(exog.set_axis(index) if by_row else exog), "")
                if columns := step.columns_for(given, by_name=True):
                    exog_arrival = step.onto(given, columns, may_revise)
                    exog = exog_arrival.source.data
            stages.append(_Stage(count, arrival.source, exog, arrival, exog_arrival))
        return stages

    def _columns(self, addition: Addition) -> dict[str, Hashable]:
        if addition.series is not None and self.member not in addition.series:
            return {}
        columns = addition.columns_for(self.table)
        if self.table is self.base:
            return columns
        return dict.fromkeys(self.base.labels, columns[self.member]) if self.member in columns else {}

    @cached_property
    def _decided(self) -> list[tuple[int, str, Any, Decision | None]]:
        """The number of steps up to each decision that stands, its keyword of `detect`, and its item there.

        Those that came with the call count as before the first step.
        """
        ours = {self.member} if self.member else set(self.settings.variables or self.base.labels)
        given = [(0, key, item, None) for key in VERDICTS.values() for item in listed(self.settings[key])]
        decided: list[tuple[tuple[int, str, Any, Decision | None], set[str]]] = [
            (each, ours) for each in given
        ]
        for count, step in enumerate(self.steps, 1):
            if not isinstance(step, Decision) or not (about := ours.intersection(step.series or ours)):
                continue
            if step.verdict == RELEASE:
                decided = [
                    (each, names - about if self._same_time(time_of(each[2]), step.time) else names)
                    for each, names in decided
                ]
            else:
                decided.append(((count, VERDICTS[step.verdict], step.item, step), about))
        return [each for each, names in decided if names]

    def _same_time(self, first: Hashable, second: Hashable) -> bool:
        """The call may have spelled a time in its own way."""
        if type(first) is type(second):
            return first == second
        return locate(self._every_row, first) == locate(self._every_row, second) is not None

    @cached_property
    def _every_row(self) -> Observations:
        return gridded(table_of(self.latest).value, self.settings["step"])

    def has_time(self, time: Hashable) -> bool:
        """Whether the data have this time, within the range of dates or not."""
        return self._locate(self._every_row, time) is not None

    def _settled(self) -> int:
        """Later rows go on from an answer, unless their file changes the question that it answered."""
        settled = self.settings.settled
        for before, stage in zip(self._stages, self._stages[1:], strict=False):
            if stage.count <= settled:
                continue
            earlier = (time_of(item) for count, _, item, _ in self._decided if count < stage.count)
            last = max((self._locate(self.series, time) or 0 for time in earlier), default=0)
            if (
                self._rewrites(before, stage)
                or self.settings.dates.last
                or (last and last >= self._rows(before).n)
            ):
                settled = stage.count
        return settled

    def _rewrites(self, before: _Stage, stage: _Stage) -> bool:
        """`update` revises the values of rows that it has, and not readings on their way to a grid."""
        assert stage.arrival is not None
        if stage.exog_arrival and len(stage.exog_arrival.revised):
            return True
        if not len(revised := stage.arrival.revised):
            return False
        if self.settings["step"] or not stage.arrival.news.value.index.is_unique:
            return True
        return locate(self._rows(before), revised.min()) is None

    def _rows(self, stage: _Stage) -> Observations:
        return gridded(self._call(stage).data.value, self.settings["step"])

    def _call(self, stage: _Stage) -> Recipe:
        settings, places = self.settings, stage.source.labels
        variables = None if settings.variables is None else tuple(places[name] for name in settings.variables)
        regressors = tuple(places[name] for name in settings.regressors)
        return Recipe(
            stage.source, settings.options | {"exog": stage.exog}, variables, regressors, settings.dates
        )

    def _update(self, stage: _Stage, call: Recipe) -> Update | None:
        assert stage.arrival is not None
        later, source = stage.arrival.news, call.source

        def columns(places: tuple[int, ...] | None) -> Traced:
            names = [source.variables[at] for at in places or source.variables]
            is_bare = isinstance(source.select(places).value, np.ndarray)
            return picked(later, names, list(range(len(names))) if is_bare else names)

        data = columns(call.variables)
        if data.value.isna().all(axis=None):
            return None
        exog = columns(call.regressors) if call.regressors else stage.exog_arrival and stage.exog_arrival.news
        return Update(stage.arrival, data, exog if exog and len(exog.value) else None)


def _grid_time(rows: Observations, time: Hashable) -> Hashable:
    """Text is the call's own spelling of a time that is on the grid already."""
    return time if isinstance(time, str) else grid_times(rows, pd.Index([time]))[0]
