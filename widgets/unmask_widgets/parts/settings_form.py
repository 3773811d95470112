"""A form made from a signature and its docstring, so that a new model or engine needs no widget code."""

import ast
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.wording import ANSWERS, in_plain_words, label_of
from unmask_widgets.state.code import literal

_ENTRY = re.compile(r"^(\w+(?:, \w+)*)(?: : (.*))?\n((?: {4}.*\n?)*)", re.MULTILINE)


def parse_value(text: str) -> Any:
    """Read a Python literal. Anything else is a word, and nothing is ever run.

    Examples
    --------
    >>> parse_value("0, 1, 1"), parse_value("bic")
    ((0, 1, 1), 'bic')
    """
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text.strip()


def parse_number(label: str, text: str) -> float:
    """Read a number, which may be a percentage, or have the minus sign that the tables use."""
    text = text.strip().replace("−", "-")
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise unmask.InputError(f"{label} must be a number, such as 0.05, not {text!r}.") from None


def parse_count(label: str, text: str, least: int) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise unmask.InputError(f"{label} must be a whole number, {least} or more, not {text.strip()!r}.")
    return int(text)


def _documented(target: Callable[..., Any]) -> dict[str, tuple[str, str]]:
    """Return each parameter's kind and description, from a numpy-style docstring."""
    section = (inspect.getdoc(target) or "").partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    return {
        name: (kind, " ".join(text.split()))
        for names, kind, text in _ENTRY.findall(section + "\n")
        for name in names.split(", ")
    }


class SettingsForm(w.HBox):
    """A control for each parameter. One that is left blank keeps its default."""

    def __init__(self, actions: Actions, on_change: Callable[[], None]) -> None:
        super().__init__()
        controls.styled(self, "row")
        self.fields: dict[str, w.Text | w.Dropdown] = {}
        self._actions, self._on_change = actions, on_change
        self._target: Callable[..., Any] | None = None
        self._required: list[str] = []
        self._given: dict[str, tuple[str, Any]] = {}

    def edit(
        self, target: Callable[..., Any] | None, values: Mapping[str, Any], skip: Collection[str] = ()
    ) -> None:
        """Show the parameters of a class or function, with these values filled in."""
        if target is not self._target:
            self._build(target, skip)
        # A value with no spelling, such as a function, survives for as long as its box is left alone.
        self._given = {name: (self._spelled(value), value) for name, value in values.items()}
        for name, control in self.fields.items():
            text = self._given[name][0] if name in values else ""
            control.value = text if text in getattr(control, "_options_values", [text]) else ""
        controls.set_visible(self, bool(self.fields))

    def values(self) -> dict[str, Any]:
        values = {}
        for name, control in self.fields.items():
            spelled, given = self._given.get(name, (None, None))
            if control.value.strip():
                values[name] = given if control.value == spelled else parse_value(control.value)
            elif name in self._required:
                raise unmask.InputError(
                    f"{getattr(self._target, '__name__', '')} needs “{control.description}”. Fill it in "
                    "under Settings or, if it is a function, give the model in the cell that opens the panel."
                )
        return values

    @staticmethod
    def _spelled(value: Any) -> str:
        if isinstance(value, tuple) and len(value) > 1:
            return literal(value)[1:-1]
        return value if isinstance(value, str) and parse_value(value) == value else literal(value)

    def _build(self, target: Callable[..., Any] | None, skip: Collection[str]) -> None:
        old, self._target = list(self.fields.values()), target
        parameters = [] if target is None else inspect.signature(target).parameters.values()
        parameters = [parameter for parameter in parameters if parameter.name not in skip]
        documented = {} if target is None else _documented(target)
        self._required = [each.name for each in parameters if each.default is each.empty]
        self.fields = {
            each.name: self._control(each, *documented.get(each.name, ("", ""))) for each in parameters
        }
        self.children = list(self.fields.values())
        discard(*old)

    def _control(self, parameter: inspect.Parameter, kind: str, description: str) -> w.Text | w.Dropdown:
        name, default = parameter.name, parameter.default
        label, tip = label_of(name), in_plain_words(description.replace("`", ""))
        tip = re.sub(r"\b(True|False|None)\b", lambda word: ANSWERS[word[0]], tip) or label
        choices = re.findall(r'"([^"]+)"', kind) if kind.startswith("{") else []
        if isinstance(default, bool) or parameter.annotation in (bool | None, "bool | None"):
            choices = ["True", "False"]
        blank = "needed" if default is parameter.empty else self._spelled(default)
        if default is None:
            # Never "auto", which is a value of its own for several settings.
            blank = "none" if kind.startswith("{None") else "default"
        blank = "none" if blank == "()" else ANSWERS.get(blank, blank)
        width = max(96, 7 * len(label), *(8 * len(text) + 34 for text in [blank[:20], *choices]))
        if choices:
            options = [(ANSWERS.get(choice, choice), choice) for choice in choices]
            options = [(blank, ""), *(option for option in options if option[0] != blank)]
            control = controls.field(w.Dropdown, label, tip, width, options=options)
        else:
            control = controls.field(w.Text, label, tip, width, placeholder=blank)
        self._actions.on(self._on_change, control)
        return control
