"""Corrections to what autodoc and napoleon make of our docstrings."""

from typing import Any

from sphinx.application import Sphinx
from sphinx.util.inspect import signature, stringify_signature

import unmask

_RETURNED = {"Dashboard", "Remedy", "Result", "Results", "Score", *unmask.identifiability.__all__}
_STAND_IN = "\N{RATIO}"


def constructor(app: Sphinx, what: str, name: str, member: Any, *_: Any) -> tuple[str, None] | None:
    """Show none for classes that users only receive, and a panel's own in place of ipywidgets' `__new__`."""
    if what == "class" and name.rpartition(".")[2] in _RETURNED:
        return "", None
    if what == "class" and name.startswith("unmask_widgets"):
        own = signature(member.__init__, bound_method=True)
        return stringify_signature(own, show_annotation=False, show_return_annotation=False), None
    return None


def hide_colon(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes all that comes before a colon in a property's first line for its type."""
    if what in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(":", _STAND_IN)


def show_colon(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace(_STAND_IN, ":") for line in lines]


def drop_import(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """The first page says once what every example starts with."""
    lines[:] = [line for line in lines if line.strip() != ">>> import unmask"]


def part_references(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """Docstrings start each source on a new line, which would run on as one paragraph."""
    if "References" in lines:
        first = lines.index("References") + 2
        for at in reversed(range(first, [*lines, ""].index("", first) - 1)):
            if lines[at].endswith("."):
                lines.insert(at + 1, "")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-signature", constructor)
    app.connect("autodoc-process-docstring", hide_colon, priority=400)  # napoleon's is 500
    app.connect("autodoc-process-docstring", part_references, priority=400)
    app.connect("autodoc-process-docstring", show_colon, priority=600)
    app.connect("autodoc-process-docstring", drop_import)
    return {"parallel_read_safe": True}
