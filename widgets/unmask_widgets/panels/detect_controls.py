"""The controls that describe a call of `detect`. Their choices are the toolkit's own lists."""

import dataclasses
from collections.abc import Callable
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.prose import Prose, notice, tag
from unmask_widgets.parts.settings_form import SettingsForm, parse_number
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.code import changed_settings
from unmask_widgets.state.recipe import DEFAULTS, engine_classes, listed, name_if_plain
from unmask_widgets.state.replay import Replay
from unmask_widgets.state.review import Review
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.stretch import Stretch
from unmask_widgets.state.workspace import Workspace

_AUTOMATIC, _GIVEN = "Automatic", "As given"
_HAVE_CONTROLS = ("model", "types", "engine", "alpha", "holidays")
_BUT_HOLIDAYS = {"data", *DEFAULTS} - {"holidays"}
_CARRIED = ("known", "kept", "exclude", "exog", "start")


class DetectControls(w.VBox):
    """They show the settings of the series that `subject` picks from a review, and pass changes to `ask`."""

    def __init__(
        self,
        workspace: Workspace,
        actions: Actions,
        subject: Callable[[Review], Replay],
        ask: Callable[[Settings], None],
        *extras: w.Widget,
        with_columns: bool,
    ) -> None:
        """The `extras` stand beside the dates."""
        self._workspace, self._subject, self._ask = workspace, subject, ask
        self._actions, self._with_columns = actions, with_columns
        self._shown: Review | None = None
        self._refusing = False
        self._families, self._engines = unmask.model_families(), engine_classes()
        self._given: Any = None
        self.variables = Chips(label="Variables", tip="The columns that are analysed together", solo=True)
        tip = "Columns that explain the others: regressors, or the inputs of ARMAX"
        self.regressors = Chips(label="Regressors", tip=tip)
        self.types = Chips(label="Outlier types", tip="The kinds of outlier to look for")
        tip = (
            "The model of the clean series. Automatic chooses logarithms, calendar effects, noise and orders"
        )
        self.model = controls.field(w.Dropdown, "Model", tip, 124, options=[_AUTOMATIC])
        self.engine = controls.field(w.Dropdown, "Engine", "How to search", 140, options=list(self._engines))
        tip = "The chance that a clean series yields any outlier. It replaces any penalty under Settings"
        self.alpha = controls.level("Alpha", tip, 0.05, 84)
        self.alpha.placeholder = "off"
        tip = "Analyse only this stretch. Both ends are included, and 2008 means the whole year"
        self.first = controls.field(w.Text, "From", tip, 84, placeholder="start")
        self.last = controls.field(w.Text, "To", tip, 84, placeholder="end")
        self.more = controls.toggle("Settings", "Orders of the model, settings of the engine, and more")
        self.model_form, self.engine_form, self.search_form = (
            SettingsForm(actions, self._request) for _ in range(3)
        )
        self._captions = [Prose() for _ in range(3)]
        forms = zip(self._captions, (self.model_form, self.engine_form, self.search_form), strict=True)
        self._drawer = controls.styled(controls.stack(*(part for pair in forms for part in pair)), "card")
        controls.set_visible(self._drawer, False)
        self._columns = controls.styled(controls.row(self.variables, self.regressors), "loose")
        self.holidays = SettingsForm(actions, self._request)
        self.holidays.edit(unmask.detect, {}, _BUT_HOLIDAYS)
        self.holidays.fields["holidays"].placeholder = "such as US"
        main = controls.row(self.model, self.types, self.engine, self.alpha, self.more)
        times = controls.row(self.first, self.last, *extras, self.holidays)
        self._reason = Prose()
        data = controls.styled(controls.row(self._columns, times), "loose")
        self.fields = controls.stack(data, main, self._drawer)
        super().__init__([self.fields, self._reason])
        controls.styled(self, "stack")

        self.more.observe(lambda change: controls.set_visible(self._drawer, change.new), "value")
        actions.on(self._request, self.types, self.first, self.last)
        actions.on(self._use_alpha, self.alpha)
        actions.on(lambda: self._move_columns(self.variables, self.regressors), self.variables)
        actions.on(lambda: self._move_columns(self.regressors, self.variables), self.regressors)
        actions.on(self._switch_model, self.model)
        actions.on(self._switch_engine, self.engine)

    @property
    def touched(self) -> w.Widget | None:
        return self._actions.touched

    def refresh(self) -> None:
        """Show the review's settings, and the reason if it was these controls that asked for it in vain."""
        workspace = self._workspace
        if workspace.review is not self._shown:
            self._shown, replay = workspace.review, self._replay()
            if not self._refusing:
                with self._actions.muted():
                    self._show(replay.settings, list(replay.base.labels))
        error = workspace.runner.error
        is_ours = error is not None and workspace.asker is self
        self._reason.show(*[notice(in_plain_words(error), "error")] if error and is_ours else ())

    def _replay(self) -> Replay:
        return self._subject(self._workspace.present())

    def _request(self) -> None:
        try:
            settings = self._read(self._replay())
        except unmask.InputError as error:
            self._refusing = True
            try:
                self._workspace.refuse(error, self, self.touched)
                self.refresh()
            finally:
                self._refusing = False
        else:
            self._ask(settings)

    def _show(self, settings: Settings, names: list[str]) -> None:
        model, engine = settings["model"], settings["engine"]
        columns = [(name, name, name) for name in names]
        self.variables.offer(columns, settings.variables or names)
        self.regressors.offer(columns, settings.regressors)
        controls.set_visible(self._columns, self._with_columns and len(names) > 1)
        self.first.value, self.last.value = settings.dates.first, settings.dates.last
        for box in (self.first, self.last):
            controls.widen_for(box, box.value[:-2], 84)
        controls.set_visible(self.regressors, settings["exog"] is None)
        name = _AUTOMATIC if model is None else type(model).__name__
        if model is not None and type(model) is not self._families.get(name):
            name, self._given = _GIVEN, model
        offered = [_AUTOMATIC, *self._families, *[_GIVEN] * (self._given is not None)]
        controls.offer_names(self.model, offered, name)
        self.model_form.edit(
            self._families.get(name), changed_settings(model) if name in self._families else {}
        )
        self._offer_types(listed(settings["types"]))
        name = getattr(engine, "name", engine)
        self.engine.value = name if name in self._engines else DEFAULTS["engine"]
        changed = changed_settings(engine) if dataclasses.is_dataclass(engine) else {}
        self.engine_form.edit(self._engines[self.engine.value], changed)
        # A flat penalty overrules alpha, so the two are never on show together.
        self.alpha.value = str(settings["alpha"]) if settings["penalty"] is None else ""
        self.holidays.edit(
            unmask.detect,
            {} if settings["holidays"] is None else {"holidays": settings["holidays"]},
            _BUT_HOLIDAYS,
        )
        elsewhere = ("data", *_HAVE_CONTROLS, *_CARRIED)
        rest = {name: value for name, value in settings.options.items() if name not in elsewhere}
        self.search_form.edit(
            unmask.detect, {name: rest[name] for name in rest if rest[name] != DEFAULTS[name]}, elsewhere
        )
        self._caption_forms()

    def _read(self, replay: Replay) -> Settings:
        """Return the settings that the controls describe, with those that have no control as they are."""
        current = replay.settings
        if not self.variables.value:
            raise unmask.InputError("There is nothing to analyse. Choose at least one column of numbers.")
        if not self.types.value:
            raise unmask.InputError("Choose at least one outlier type.")
        try:
            family = self._families.get(self.model.value)
            given = self._given if self.model.value == _GIVEN else None
            model = given if family is None else family(**self.model_form.values())
            engine = self._engines[self.engine.value](**self.engine_form.values())
        except unmask.InputError:
            self.more.value = True
            raise
        kinds = self._kinds()
        options = {name: current.options[name] for name in _CARRIED if name in current.options}
        options |= self.search_form.values() | self.holidays.values()
        options["model"], options["engine"] = model, name_if_plain(engine)
        options["types"] = None if set(self.types.value) == set(kinds.default_types) else [*self.types.value]
        options["alpha"] = parse_number("Alpha", self.alpha.value.strip() or str(current["alpha"]))
        stretch = Stretch(self.first.value.strip(), self.last.value.strip())
        variables = None if len(self.variables.value) == len(replay.base.labels) else self.variables.value
        settings = Settings(options, variables, self.regressors.value, stretch)
        for outlier in dataclasses.replace(replay, settings=settings).decided("known", "kept"):
            if (kind := getattr(outlier, "type", None)) and kind not in kinds.supported_types:
                raise unmask.InputError(
                    f"You declared the {kind} at {outlier.time}, a type that this model does not "
                    "have. Select that time, and let the search decide."
                )
        stretch.cut(replay.latest.select(None))
        return settings

    def _use_alpha(self) -> None:
        with self._actions.muted():
            self.search_form.fields["penalty"].value = ""
        self._request()

    def _kinds(self) -> Any:
        """Return what knows the chosen model's types."""
        given = (
            self._given if self.model.value == _GIVEN and hasattr(self._given, "supported_types") else None
        )
        return self._families.get(self.model.value) or given or unmask.VAR

    def _offer_types(self, wanted: list[str]) -> None:
        kinds, titles = self._kinds(), unmask.outlier_types()
        usable = wanted and set(wanted) <= set(kinds.supported_types)
        options = [(code, code, titles[code].capitalize()) for code in kinds.supported_types]
        self.types.offer(options, wanted if usable else kinds.default_types)

    def _move_columns(self, taker: Chips, other: Chips) -> None:
        """A column is a variable or a regressor, never both."""
        with self._actions.muted():
            other.value = [at for at in other.value if at not in taker.value]
        self._request()

    def _switch_model(self) -> None:
        with self._actions.muted():
            self.model_form.edit(self._families.get(self.model.value), {})
            same = [code for code, _ in self.types.options] == list(self._kinds().supported_types)
            self._offer_types(list(self.types.value) if same else [])
            self._caption_forms()
        self._request()

    def _switch_engine(self) -> None:
        with self._actions.muted():
            self.engine_form.edit(self._engines[self.engine.value], {})
        self._caption_forms()
        self._request()

    def _caption_forms(self) -> None:
        forms = {
            f"{self.model.value} model": self.model_form,
            f"{self.engine.value} engine": self.engine_form,
            "Search": self.search_form,
        }
        for caption, (text, form) in zip(self._captions, forms.items(), strict=True):
            caption.show(*[tag("b", text)] * bool(form.fields))
