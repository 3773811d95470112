"""The controls that describe a call of `detect`. Their choices are the toolkit's own lists."""

import dataclasses
from collections.abc import Callable
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.settings_form import SettingsForm, parse_number
from unmask_widgets.state.code import changed_settings
from unmask_widgets.state.recipe import DEFAULTS, Recipe, engine_classes, listed, name_if_plain
from unmask_widgets.state.stretch import Stretch

_AUTOMATIC, _GIVEN = "Automatic", "As given"
_HAVE_CONTROLS = ("model", "types", "engine", "alpha", "holidays")
_CARRIED = ("known", "exclude", "exog", "start")


class DetectControls(w.VBox):
    def __init__(
        self, actions: Actions, on_change: Callable[[], None], *extras: w.Widget, with_columns: bool
    ) -> None:
        """The `extras` stand beside the dates."""
        self._with_columns = with_columns
        self._actions, self._on_change = actions, on_change
        self._families, self._engines = unmask.model_families(), engine_classes()
        self._given: Any = None
        changed = actions.wrap(on_change)
        self.variables = Chips(label="Variables", tip="The columns that are analysed together", solo=True)
        tip = "Columns that explain the others: regressors, or the inputs of ARMAX"
        self.regressors = Chips(label="Regressors (exog)", tip=tip)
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
        self.model_form, self.engine_form, self.search_form = (SettingsForm(changed) for _ in range(3))
        self._captions = [Prose() for _ in range(3)]
        forms = zip(self._captions, (self.model_form, self.engine_form, self.search_form), strict=True)
        self._drawer = controls.styled(controls.stack(*(part for pair in forms for part in pair)), "card")
        controls.set_visible(self._drawer, False)
        self._columns = controls.styled(controls.row(self.variables, self.regressors), "loose")
        self.holidays = SettingsForm(changed)
        self.holidays.edit(unmask.detect, {}, {"data", *DEFAULTS} - {"holidays"})
        self.holidays.fields["holidays"].description = "Holidays"
        self.holidays.fields["holidays"].placeholder = "such as US"
        main = controls.row(self.model, self.types, self.engine, self.alpha, self.more)
        times = controls.row(self.first, self.last, *extras, self.holidays)
        super().__init__([controls.styled(controls.row(self._columns, times), "loose"), main, self._drawer])
        controls.styled(self, "stack")

        self.more.observe(lambda change: controls.set_visible(self._drawer, change.new), "value")
        actions.on(on_change, self.types, self.first, self.last)
        actions.on(self._use_alpha, self.alpha)
        actions.on(lambda: self._move_columns(self.variables, self.regressors), self.variables)
        actions.on(lambda: self._move_columns(self.regressors, self.variables), self.regressors)
        actions.on(self._switch_model, self.model)
        actions.on(self._switch_engine, self.engine)

    def show(self, recipe: Recipe) -> None:
        names, model, engine = recipe.source.variables, recipe["model"], recipe["engine"]
        self._source = recipe.source
        chosen = names if recipe.variables is None else recipe.variables
        columns = [(at, str(name), str(name)) for at, name in names.items()]
        self.variables.offer(columns, chosen)
        self.regressors.offer(columns, recipe.regressors)
        controls.set_visible(self._columns, self._with_columns and len(names) > 1)
        self.first.value, self.last.value = recipe.stretch.first, recipe.stretch.last
        for box in (self.first, self.last):
            controls.widen_for(box, box.value[:-2], 84)
        controls.set_visible(self.regressors, recipe["exog"] is None)
        name = _AUTOMATIC if model is None else type(model).__name__
        if model is not None and type(model) is not self._families.get(name):
            name, self._given = _GIVEN, model
        offered = [_AUTOMATIC, *self._families, *[_GIVEN] * (self._given is not None)]
        controls.offer_names(self.model, offered, name)
        self.model_form.edit(
            self._families.get(name), changed_settings(model) if name in self._families else {}
        )
        self._offer_types(listed(recipe["types"]))
        name = getattr(engine, "name", engine)
        self.engine.value = name if name in self._engines else DEFAULTS["engine"]
        settings = changed_settings(engine) if dataclasses.is_dataclass(engine) else {}
        self.engine_form.edit(self._engines[self.engine.value], settings)
        self._show_alpha(recipe)
        self.holidays.edit(
            unmask.detect, {} if recipe["holidays"] is None else {"holidays": recipe["holidays"]}
        )
        elsewhere = ("data", *_HAVE_CONTROLS, *_CARRIED)
        rest = {name: value for name, value in recipe.options.items() if name not in elsewhere}
        self.search_form.edit(
            unmask.detect, {name: rest[name] for name in rest if rest[name] != DEFAULTS[name]}, elsewhere
        )
        self._caption_forms()

    def read(self, current: Recipe) -> Recipe:
        """Return the call that the controls describe, with the current decisions and regressors."""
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
        for outlier in listed(current["known"]):
            if outlier.type not in kinds.supported_types:
                raise unmask.InputError(
                    f"You accepted the {outlier.type} at {outlier.time}, a type that this model does not "
                    "have. Select that time, and let the search decide."
                )
        options = {name: current.options[name] for name in _CARRIED if name in current.options}
        options |= self.search_form.values() | self.holidays.values()
        options["model"], options["engine"] = model, name_if_plain(engine)
        options["types"] = None if set(self.types.value) == set(kinds.default_types) else [*self.types.value]
        options["alpha"] = parse_number("Alpha", self.alpha.value.strip() or str(current["alpha"]))
        stretch = Stretch(self.first.value.strip(), self.last.value.strip())
        recipe = Recipe(current.source, options, stretch=stretch)
        if current.source is self._source:  # Added observations bring a source of their own.
            recipe = dataclasses.replace(
                recipe, variables=self.variables.value, regressors=self.regressors.value
            )
        stretch.cut(recipe.source.select(recipe.variables))
        self._show_alpha(recipe)
        return recipe

    def _show_alpha(self, recipe: Recipe) -> None:
        """A flat penalty overrules alpha, so the two are never on show together."""
        with self._actions.muted():
            self.alpha.value = str(recipe["alpha"]) if recipe["penalty"] is None else ""

    def _use_alpha(self) -> None:
        with self._actions.muted():
            self.search_form.fields["penalty"].value = ""
        self._on_change()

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
        self._on_change()

    def _switch_model(self) -> None:
        with self._actions.muted():
            self.model_form.edit(self._families.get(self.model.value), {})
            same = [code for code, _ in self.types.options] == list(self._kinds().supported_types)
            self._offer_types(list(self.types.value) if same else [])
            self._caption_forms()
        self._on_change()

    def _switch_engine(self) -> None:
        self.engine_form.edit(self._engines[self.engine.value], {})
        self._caption_forms()
        self._on_change()

    def _caption_forms(self) -> None:
        forms = {
            f"{self.model.value} model": self.model_form,
            f"{self.engine.value} engine": self.engine_form,
            "Search": self.search_form,
        }
        for caption, (text, form) in zip(self._captions, forms.items(), strict=True):
            caption.show(*[tag("b", text)] * bool(form.fields))
