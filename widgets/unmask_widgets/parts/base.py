"""What the widgets with a front end of their own have in common."""

import threading
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

import anywidget
import ipywidgets as w
import traitlets as t

LOCK = threading.RLock()
"""Held while a panel changes or draws: callbacks, cells and finished work each have their own thread."""


def static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text(encoding="utf-8")


def script(*names: str) -> str:
    """Return one module made of these files, since anywidget's modules cannot import each other."""
    return "\n".join(map(static, ("shared.js", *names)))


class Part(anywidget.AnyWidget):
    """A widget whose front end sends events: a name, keywords and perhaps some bytes."""

    # ipywidgets' own tooltip breaks a view that has no description.
    tip = t.Unicode().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._listeners: dict[str, Callable[..., None]] = {}
        self.on_msg(lambda widget, content, buffers: self.receive(*buffers or (), **content))

    def listen(self, event: str, listener: Callable[..., None]) -> None:
        self._listeners[event] = listener

    def receive(self, *buffers: Any, event: str, **details: Any) -> None:
        """Act on an event, as if the browser had sent it."""
        if event in self._listeners:
            self._listeners[event](*buffers, **details)

    def send_file(self, name: str, content: str | bytes, view: float) -> None:
        """Have the view that asked for a file save it."""
        if isinstance(content, str):
            # Excel takes a CSV file for UTF-8 only if it starts with the mark.
            marked = name.endswith(".csv") and not content.isascii()
            content = content.encode("utf-8-sig" if marked else "utf-8")
        self.send({"event": "file", "name": name, "view": view}, [content])


def descendants(widget: w.Widget, visible: bool = False) -> Iterator[w.Widget]:
    """Yield a widget and all that it holds in the order of the page, or only those that are `visible`."""
    if visible and widget.layout.display == "none":
        return
    yield widget
    children = getattr(widget, "children", ())
    for child in [children[widget.selected_index]] if visible and isinstance(widget, w.Tab) else children:
        yield from descendants(child, visible)


def discard(*widgets: w.Widget) -> None:
    """Close widgets with all that they hold, which ipywidgets would otherwise keep for ever."""
    for widget in widgets:
        owned = (getattr(widget, name, None) for name in ("layout", "style"))
        discard(*getattr(widget, "children", ()), *(part for part in owned if isinstance(part, w.Widget)))
        w.Widget.close(widget)
