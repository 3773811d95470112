"""ipywidgets' controls and boxes, dressed for the stylesheet. Every control has a tooltip."""

from collections.abc import Iterable
from typing import Any, TypeVar

import ipywidgets as w

Widget = TypeVar("Widget", bound=w.DOMWidget)


def styled(widget: Widget, *classes: str) -> Widget:
    for name in classes:
        widget.add_class(f"um-{name}")
    return widget


def live(widget: Widget) -> Widget:
    """Mark what is of use only with a kernel, and so is left out of a saved notebook."""
    widget.needs_kernel = True
    return widget


def mark(widget: w.DOMWidget, name: str, wanted: bool) -> None:
    (widget.add_class if wanted else widget.remove_class)(f"um-{name}")


def set_visible(widget: w.DOMWidget, visible: bool) -> None:
    # Not by class: an anywidget's view ignores changes to its classes.
    widget.layout.display = None if visible else "none"


def stack(*children: w.Widget) -> w.VBox:
    return styled(w.VBox(children), "stack")


def row(*children: w.Widget) -> w.HBox:
    """Labelled controls, which wrap when there is no room."""
    return styled(w.HBox(children), "row")


def bar(*children: w.Widget) -> w.HBox:
    """Buttons and text on one line."""
    return styled(w.HBox(children), "bar")


def columns(*children: w.Widget) -> w.HBox:
    return styled(w.HBox(children), "columns")


def button(label: str, tip: str, *classes: str) -> w.Button:
    return styled(w.Button(description=label, tooltip=tip), "button", *classes)


def toggle(label: str, tip: str) -> w.ToggleButton:
    return styled(w.ToggleButton(description=label, tooltip=tip), "button")


def field(kind: type[Widget], label: str, tip: str, width: int, **traits: Any) -> Widget:
    """Return a control under its label, which must be our own text: ipywidgets typesets it."""
    if "continuous_update" in kind.class_trait_names():
        traits["continuous_update"] = False
    return styled(kind(description=label, tooltip=tip, layout={"width": f"{width}px"}, **traits), "field")


def widen_for(control: w.DOMWidget, text: str, least: int) -> None:
    """Make room for a text of this length, such as a time with its hour."""
    control.layout.width = f"{min(max(least, 8 * len(text) + 36), 320)}px"


def level(label: str, tip: str, value: float | None, width: int = 84) -> w.Combobox:
    """Return a box for a probability, which suggests the usual ones."""
    usual = ["0.1", "0.05", "0.01", "0.001"]
    text = "" if value is None else repr(value)
    return field(
        w.Combobox, label, tip, width, value=text, options=usual, placeholder="auto" * (value is None)
    )


def offer(dropdown: w.Dropdown, options: list[tuple[str, Any]], value: Any) -> None:
    """Set a dropdown's options, and choose the value if it is among them or else the first.

    No option's value may be None, which a dropdown shows as a blank.
    """
    if list(dropdown.options) != options:
        dropdown.options = options
    values = [value for _, value in options]
    dropdown.index = values.index(value) if value in values else 0 if values else None


def offer_names(dropdown: w.Dropdown, names: Iterable[str], value: Any) -> None:
    offer(dropdown, [(name, name) for name in names], value)
