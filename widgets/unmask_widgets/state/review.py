"""All that the user has asked for, as one value. Every control makes a new one from the last."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from unmask.presentation import Observations
from unmask_widgets.state.additions import Addition, read_after, table_of
from unmask_widgets.state.collection import Collection
from unmask_widgets.state.recipe import Recipe, differences
from unmask_widgets.state.replay import Replay
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.source import File, Source
from unmask_widgets.state.steps import Decision

WHOLE = ""
"""The data as a whole, where a name would mean one of their series."""
MOST_TOGETHER = 5
"""The variables that a picture has room for. A wider table opens as many series."""

_OF_THE_MODEL = ("model", "types", "engine")


@dataclass(frozen=True, eq=False)
class Review:
    source: Source
    collection: Collection | None = None
    common: Settings = field(default_factory=Settings)
    own: dict[str, Settings] = field(default_factory=dict)
    """Where a series, or the `WHOLE`, departs from the `common` settings."""
    steps: tuple[Decision | Addition, ...] = ()
    """Every decision and added file, in order. They hold for a series alone and among the others."""
    showing: str | None = WHOLE
    """What the tabs show. None while there is only the list of many series."""

    @classmethod
    def opening(cls, source: Source, options: dict[str, Any]) -> "Review":
        """Of the options, `key` and `time` name the columns of a long table."""
        options = dict(options)
        collection = Collection.of(source, options.pop("key", None), options.pop("time", None))
        review = cls(source, collection, Settings(options))
        if not review.has_whole:
            return replace(review, showing=None)
        source.select(None)
        width = len(source.variables)
        together = width <= MOST_TOGETHER or source.result or _takes_several(review.common["model"], width)
        return review if together else replace(review, showing=None)

    @property
    def has_whole(self) -> bool:
        return self.collection is None or self.collection.is_wide

    @property
    def names(self) -> list[str]:
        return list(self.source.labels) if self.collection is None else self.collection.names

    @property
    def additions(self) -> list[Addition]:
        return [step for step in self.steps if isinstance(step, Addition)]

    @property
    def files(self) -> list[File]:
        sources = [self.source, *(addition.rows for addition in self.additions)]
        return [source.file for source in sources if source.file]

    def can_show(self, name: str | None) -> bool:
        if name == WHOLE:
            return self.has_whole
        return self.collection is not None and (name is None or name in self.collection.numbers)

    def source_of(self, name: str) -> Source:
        if name == WHOLE or self.collection is None:
            return self.source
        return self.collection.member(self.collection.numbers[name])

    def inherited(self, name: str) -> Settings:
        """Return a series' settings, less its own."""
        return self.common.over(Settings(self.source_of(name).options))

    def settings(self, name: str) -> Settings:
        return self.own.get(name, Settings()).over(self.inherited(name))

    def replay(self, name: str) -> Replay:
        table = self.source if self.has_whole else self.source_of(name)
        return Replay(self.source_of(name), self.settings(name), self.steps, table, name or None)

    def recipe(self, name: str) -> Recipe:
        return self.replay(name).recipe()

    def with_settings(self, name: str, settings: Settings) -> "Review":
        """Have a series searched afresh, under these settings and every step so far."""
        own = replace(settings.beyond(self.inherited(name)), settled=len(self.steps))
        return replace(self, own=self.own | {name: own})

    def with_common(self, settings: Settings) -> "Review":
        """Likewise for every series. The settings are those that the first is to have."""
        options = differences(settings.options, self.source_of(self.names[0]).options)
        review = replace(self, common=Settings(options, stretch=settings.stretch, settled=len(self.steps)))
        if not self.has_whole:
            return review
        before, now = self.settings(WHOLE), review.settings(WHOLE)
        return review._joint(now, fallback=before) if self.showing == WHOLE else review

    @cached_property
    def wants_grid(self) -> bool:
        """Whether all that the data on show lack, or the first of many series, is a regular step."""
        return self.replay(self.names[0] if self.showing is None else self.showing).wants_grid

    def on_a_grid(self) -> "Review":
        name = self.showing
        if name is not None and "step" in self.own.get(name, Settings()).options:
            return self.with_settings(name, self.settings(name).having(step="auto"))
        return replace(self, common=self.common.having(step="auto"))

    def together(self, names: Iterable[str]) -> "Review":
        """Show these series as the variables of one model, under the settings of every series."""
        before, common = self.settings(WHOLE), self.inherited(WHOLE)
        chosen = set(names)
        variables = tuple(name for name in self.names if name in chosen)
        wanted = replace(
            before.having(**self.common.options),
            variables=None if len(variables) == len(self.names) else variables,
            regressors=tuple(name for name in before.regressors if name not in chosen),
            stretch=common.stretch or before.stretch,
        )
        return replace(self._joint(wanted, fallback=before), showing=WHOLE)

    def _joint(self, settings: Settings, fallback: Settings) -> "Review":
        """A model of one variable cannot take several, which keep the model that they had."""
        width = len(settings.variables or self.names)
        for candidate in (settings, fallback, Settings()):
            if width == 1 or candidate["model"] is None or _takes_several(candidate["model"], width):
                settings = settings.having(**{name: candidate[name] for name in _OF_THE_MODEL})
                break
        return self if settings.is_like(self.settings(WHOLE)) else self.with_settings(WHOLE, settings)

    def deciding(self, rows: Observations, *decisions: Decision) -> "Review":
        """Decide about the series that are shown, at times of these rows."""
        assert self.showing is not None
        series = (self.showing,) if self.showing else self.settings(WHOLE).variables
        move = partial(self.replay(self.showing).as_reading, rows)
        steps = (replace(each.retimed(move), series=series) for each in decisions)
        return replace(self, steps=(*self.steps, *steps))

    def adding(self, file: File) -> "Review":
        """Add a file's rows to the series that are shown, and to the other columns of their table."""
        name = self.showing
        assert name is not None
        review = self._with_rows(file, None if self.has_whole else (name,))
        review.replay(name).check_last_addition()
        return review

    def rereading(self, files: list[File]) -> "Review":
        """Return the same review of its `files` under other options. Columns that go lose their roles."""
        remaining, review = iter(files), replace(self, steps=())
        if self.source.file and (file := next(remaining)) is not self.source.file:
            fresh = Review.opening(file.read(), {})
            own = {
                name: each.among(fresh.source.labels)
                for name, each in self.own.items()
                if fresh.can_show(name)
            }
            showing = self.showing if fresh.can_show(self.showing) else fresh.showing
            review = replace(fresh, common=self.common, own=own, showing=showing)
        for step in self.steps:
            if isinstance(step, Addition):
                review = review._with_rows(next(remaining), step.series, self._growth_since(step))
            else:
                review = replace(review, steps=(*review.steps, step))
        return review

    def _with_rows(self, file: File, series: tuple[str, ...] | None, growth: int = 0) -> "Review":
        replay = self.replay(series[0] if series else WHOLE)
        step = replay.settings["step"] or self.settings(self.showing or WHOLE)["step"]
        rows = read_after(file, replay.latest, step)
        return replace(self, steps=(*self.steps, Addition(rows, self._length(series) - growth, series)))

    def _growth_since(self, addition: Addition) -> int:
        return self._length(addition.series) - addition.base_length

    def _length(self, series: tuple[str, ...] | None) -> int:
        return len(table_of(self.source_of(series[0] if series else WHOLE)).value)

    def changed_since(self, earlier: "Review") -> set[str] | None:
        """Return the series whose recipes may be other than in an earlier review, or None for all."""
        if self.source is not earlier.source or self.common is not earlier.common:
            return None
        pairs = enumerate(zip(self.steps, earlier.steps, strict=False))
        shared = next((at for at, (a, b) in pairs if a is not b), min(len(self.steps), len(earlier.steps)))
        names = {name for name in self.own | earlier.own if self.own.get(name) is not earlier.own.get(name)}
        for step in (*self.steps[shared:], *earlier.steps[shared:]):
            if step.series is None:
                return None
            names.update(step.series)
        return names - {WHOLE}


def _takes_several(model: Any, width: int) -> bool:
    return type(model).__name__.startswith(("VAR", "Multivariate")) or getattr(model, "width", 1) == width
