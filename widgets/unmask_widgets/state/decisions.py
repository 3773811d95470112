"""The user's settings and decisions, as a JSON file. Reading one runs no code."""

import ast
import json
from dataclasses import replace
from typing import Any

import pandas as pd

import unmask
from unmask_widgets.state.code import literal
from unmask_widgets.state.recipe import Recipe
from unmask_widgets.state.steps import Decision
from unmask_widgets.state.stretch import Stretch
from unmask_widgets.state.survey import Survey

_MARK, _FORMAT, _REJECTED = "unmask decisions", 1, "rejected"


def write(recipe: Recipe | None, survey: Survey | None) -> str:
    """The recipe is that of the data as a whole, and the survey that of their series one by one."""
    record: dict[str, Any] = {_MARK: _FORMAT}
    if recipe is not None:
        record["together"] = _entry(recipe)
    if survey is not None:
        record["each"] = _entry(replace(survey.common(0), options=survey.options))
        record["series"] = {
            survey.collection.names[number]: _entry(own) for number, own in sorted(survey.own.items())
        }
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def read(
    text: str | bytes, recipe: Recipe | None, survey: Survey | None
) -> tuple[Recipe | None, Survey | None]:
    """Return the recipe and the survey with these decisions in place of their own."""
    try:
        record = json.loads(text)
        if record[_MARK] != _FORMAT:
            raise unmask.InputError(
                f"These decisions are in format {record[_MARK]}. Upgrade unmask to read them."
            )
        if survey is not None and "each" in record:
            return recipe and _restored(recipe, record.get("together", {})), _restored_survey(survey, record)
        if recipe is None or "together" not in record or record.get("series"):
            kinds = ("one series", "many") if recipe is None else ("many series", "one")
            raise unmask.InputError(f"These decisions are about {kinds[0]}, and the data hold {kinds[1]}.")
        return _restored(recipe, record["together"]), survey
    except unmask.InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, SyntaxError, RecursionError) as error:
        raise unmask.InputError(
            "This is not a file of decisions. Download one with the Decisions button."
        ) from error


def _entry(recipe: Recipe) -> dict[str, Any]:
    """Added observations are data, and are not kept. Decisions about them hold for the longer series."""
    recipe = recipe.folded() if recipe.is_updated else recipe
    settings = {name: literal(value) for name, value in recipe.plain_options().items() if name != "exog"}
    entry: dict[str, Any] = {
        "settings": {name: text for name, text in settings.items() if _is_readable(text)}
    }
    if left := sorted(settings.keys() - entry["settings"].keys()):
        entry["as in the notebook"] = left
    if decided := [step for step in recipe.steps if isinstance(step, Decision)]:
        entry["decisions"] = [{"time": literal(step.time), "as": step.type or _REJECTED} for step in decided]
    names = {at: str(name) for at, name in recipe.source.variables.items()}
    if not recipe.takes_every_variable:
        entry["variables"] = [names[at] for at in recipe.variables or ()]
        entry["regressors"] = [names[at] for at in recipe.regressors]
    return entry | ({"from": recipe.stretch.first, "to": recipe.stretch.last} if recipe.stretch else {})


def _restored(recipe: Recipe, entry: dict[str, Any]) -> Recipe:
    kept = ("exog", *entry.get("as in the notebook", ()))
    options = {name: value for name, value in recipe.options.items() if name in kept}
    options |= {name: _parsed(text) for name, text in entry.get("settings", {}).items()}
    places = {str(name): at for at, name in recipe.source.variables.items()}
    variables, regressors = (
        _numbers(entry.get(role, ()), places, "column") for role in ("variables", "regressors")
    )
    stretch = Stretch(str(entry.get("from", "")), str(entry.get("to", "")))
    steps = (
        Decision(_parsed(each["time"]), None if each["as"] == _REJECTED else each["as"])
        for each in entry.get("decisions", ())
    )
    return Recipe(recipe.source, options, variables or None, regressors, stretch, tuple(steps))


def _restored_survey(survey: Survey, record: dict[str, Any]) -> Survey:
    collection, entries = survey.collection, record.get("series", {})
    common = _restored(replace(survey.common(0), options=survey.options), record["each"])
    restored = Survey(collection, common.options, common.stretch)
    numbers = _numbers(entries, {name: at for at, name in enumerate(collection.names)}, "series")
    for number, entry in zip(numbers, entries.values(), strict=True):
        restored.own[number] = _restored(restored.common(number), entry)
        restored.forget(number)
    return restored


def _numbers(names: Any, numbers: dict[str, int], noun: str) -> tuple[int, ...]:
    for name in names:
        if name not in numbers:
            raise unmask.InputError(f"These decisions name the {noun} {name!r}, which the data do not have.")
    return tuple(numbers[name] for name in names)


def _is_readable(text: str) -> bool:
    """A function, or a fit of statsmodels', is known only by its name in the notebook."""
    try:
        _parsed(text)
    except (ValueError, KeyError, SyntaxError):
        return False
    return True


def _makers() -> dict[str, Any]:
    classes = {
        "unmask": [*unmask.model_families(), "Outlier", "Process"],
        "unmask.engines": dir(unmask.engines),
        "pd": ["Timestamp", "Period", "Timedelta"],
    }
    modules = {"unmask": unmask, "unmask.engines": unmask.engines, "pd": pd}
    return {"float": float} | {
        f"{prefix}.{name}": getattr(modules[prefix], name)
        for prefix, names in classes.items()
        for name in names
    }


def _parsed(text: str) -> Any:
    return _value(ast.parse(text, mode="eval").body)


def _value(node: ast.expr) -> Any:
    """Read what `literal` writes: constants, containers, times, outliers, models and engines."""
    match node:
        case ast.List(items):
            return list(map(_value, items))
        case ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.Call(function, arguments, keywords):
            if isinstance(function, ast.Attribute) and function.attr == "with_parameters":
                make = _value(function.value).with_parameters
            else:
                make = _makers()[ast.unparse(function)]
            return make(*map(_value, arguments), **{str(each.arg): _value(each.value) for each in keywords})
    return ast.literal_eval(node)
