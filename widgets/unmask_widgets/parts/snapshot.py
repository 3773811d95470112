"""A still copy of what a widget shows, kept in the cell's output for whoever reads it without a kernel.

It is an output of its own. Within the widget's, JupyterLab would choose the widget and never fall back.
"""

import asyncio
import base64
import html
import uuid
from collections.abc import Iterator
from itertools import groupby

import ipywidgets as w
import traitlets as t
from IPython.display import DisplayHandle

from unmask.presentation import escape_html
from unmask.reports.style import DPI
from unmask_widgets.parts.base import LOCK, Part, descendants, script, static
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.prose import Prose, hint, tag
from unmask_widgets.parts.slider import Slider
from unmask_widgets.parts.table import Sparkline, Table

_SECONDS_OF_REST = 0.4  # Longer than a slider's step, so that a drag is copied once.
_MOST_ROWS = 200
_WATCHED = {Prose: "value", Canvas: "png", Table: "content", w.Tab: "selected_index"}


class Snapshot(Part):
    """As a widget, it brings the panels' CSS to the page and hides the copy, whose class it `replaces`.

    Event: "stale", from a page that has missed an update of the copy.
    """

    _esm = script("snapshot.js")
    _css = static("panels.css")

    replaces = t.Unicode().tag(sync=True)
    revision = t.Int(0).tag(sync=True)

    def __init__(self, root: w.Widget) -> None:
        super().__init__(replaces=f"um-saved-{uuid.uuid4().hex}")
        self._root = root
        self._handle: DisplayHandle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._stale = False
        self.listen("stale", lambda: self.send({"data": self._bundle(self.revision)}))

    def display(self) -> None:
        """Add it to the running cell's output, and keep it up to date there."""
        if self._handle is None:
            self._handle = DisplayHandle()
            self._watch()
        self._handle.display(self._bundle(self.revision), raw=True)

    def flush(self) -> None:
        """Bring it up to date now, if a change is still waiting."""
        if self._handle is not None and self._stale and self._root.comm is not None:
            self._stale = False
            self._handle.update(self._bundle(self.revision + 1), raw=True)
            self.revision += 1

    def _bundle(self, revision: int) -> dict[str, str]:
        with LOCK:
            runs = groupby(_parts(self._root), key=lambda part: part[0])
            body = "\n".join(
                (hint if is_setting else str)((" · " if is_setting else "\n").join(text for _, text in run))
                for is_setting, run in runs
            )
        opening = f'<div class="um-saved {self.replaces}" data-revision="{revision}">'
        return {"text/html": f"{opening}<style>{static('saved.css')}</style>{body}</div>", "text/plain": ""}

    def _watch(self) -> None:
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:  # Not in a kernel.
            return

        def postpone() -> None:
            if self._timer is not None:
                self._timer.cancel()
            self._timer = loop.call_later(_SECONDS_OF_REST, self.flush)

        def changed(change: object) -> None:
            self._stale = True
            loop.call_soon_threadsafe(postpone)

        def watch(change: object = None) -> None:
            """Observing twice is observing once, so boxes that gain children can start again."""
            for widget in descendants(self._root):
                if isinstance(widget, w.Box):
                    widget.observe(watch, "children")
                for kind, trait in _WATCHED.items():
                    if isinstance(widget, kind):
                        widget.observe(changed, trait)

        watch()


def _parts(root: w.Widget) -> Iterator[tuple[bool, str]]:
    """Yield (True, text) for each control's value, and (False, HTML) for all else that is in view."""
    passed: set[w.Widget] = set()
    for widget in descendants(root, visible=True):
        if widget in passed:
            continue
        if hasattr(widget, "needs_kernel") or isinstance(widget, Slider):
            passed.update(descendants(widget))
        if setting := _setting(widget):
            yield True, setting
        elif isinstance(widget, w.Tab):
            yield False, tag("h4", widget.titles[widget.selected_index])
        elif isinstance(widget, Prose) and widget.value and widget not in passed:
            yield False, f"<div>{widget.value}</div>"
        elif isinstance(widget, Canvas) and widget.png:
            yield False, _picture(widget)
        elif isinstance(widget, Table):
            yield False, _table(widget)


def _setting(widget: w.Widget) -> str:
    if isinstance(widget, Slider):
        label, value = widget.label, widget.box.value
    elif isinstance(widget, Chips):
        label, value = widget.label, ", ".join(widget.options[at][0] for at in widget.chosen)
    elif isinstance(widget, w.Dropdown | w.Text):
        label, value = widget.description, getattr(widget, "label", widget.value)
    else:
        return ""
    return f"{label}: {value}" if label and value else ""


def _picture(canvas: Canvas) -> str:
    viewport = canvas.viewport
    png = canvas.to_file("png", DPI * viewport["ratio"]) if viewport["dark"] else canvas.png
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    look = f'width="{viewport["width"]}" style="background-color: white"'
    return f'<img alt="{html.escape(canvas.caption)}" {look} src="{source}">'


def _table(table: Table) -> str:
    content = table.content
    if not content["rows"]:
        return hint(content["empty"])

    def row(kind: str, cells: list[str | Sparkline]) -> str:
        sides = ("right" if numeric else "left" for numeric in content["numeric"])
        texts = (escape_html(cell) if isinstance(cell, str) else _sparkline(cell) for cell in cells)
        pairs = zip(sides, texts, strict=True)
        joined = "".join(f'<{kind} style="text-align: {side}">{text}</{kind}>' for side, text in pairs)
        return f"<tr>{joined}</tr>"

    body = "".join(row("td", cells) for cells in content["rows"][:_MOST_ROWS])
    more = len(content["rows"]) - _MOST_ROWS
    rest = hint(f"And {more:,} more rows.") * (more > 0)
    return f"<table><thead>{row('th', content['columns'])}</thead><tbody>{body}</tbody></table>{rest}"


def _sparkline(cell: Sparkline) -> str:
    shapes = (
        f"""<{name} {" ".join(f'{key}="{value}"' for key, value in attributes.items())}/>"""
        for name, attributes in cell["shapes"]
    )
    return f'<svg width="{cell["width"]}" height="{cell["height"]}">{"".join(shapes)}</svg>'
