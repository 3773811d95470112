"""Words in a panel. Whatever is not `Markup` is escaped on its way to the page."""

import html
import re
from collections.abc import Iterable, Mapping

import ipywidgets as w

from unmask.presentation import escape_html


class Markup(str):
    """HTML that `tag` has built."""


def _joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape_html(part) for part in parts))


def tag(name: str, content: str | Iterable[str], *classes: str, tip: str = "") -> Markup:
    """Return an element.

    Examples
    --------
    >>> tag("p", ["a < b", tag("b", "!")], "hint")
    '<p class="um-hint">a &lt; b<b>!</b></p>'
    """
    attributes = f' class="{" ".join(f"um-{name}" for name in classes)}"' if classes else ""
    attributes += f' title="{html.escape(tip)}"' if tip else ""
    return Markup(
        f"<{name}{attributes}>{_joined([content] if isinstance(content, str) else content)}</{name}>"
    )


def with_minus(numbers: str) -> str:
    """Set formatted numbers with a true minus sign, leaving their exponents alone."""
    return re.sub(r"(?<!e)-", "−", numbers)


def hint(text: str) -> Markup:
    return tag("p", text, "hint")


def advice(text: str) -> Markup:
    """A hint on how to work the panel, which a saved notebook hides."""
    return tag("p", text, "hint", "advice")


def notice(text: str, tone: str = "warning") -> Markup:
    """The tone is "note", "warning" or "error"."""
    return tag("p", text, "notice", tone)


def headline_figures(figures: Mapping[str, str]) -> Markup:
    cells = (tag("div", [tag("span", label, "hint"), tag("b", value)]) for label, value in figures.items())
    return tag("div", cells, "figures")


class Prose(w.HTML):
    """Takes no room while it has nothing to say."""

    def __init__(self, *parts: str) -> None:
        super().__init__()
        self.show(*parts)

    def show(self, *parts: str) -> None:
        with self.hold_sync():
            self.value = str(_joined(parts))
            (self.remove_class if self.value else self.add_class)("um-hidden")
