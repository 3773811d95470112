"""A table of text that can be sorted, and whose rows can be picked."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import traitlets as t

from unmask.reports import tables
from unmask_widgets.parts.base import Part, script
from unmask_widgets.parts.prose import with_minus

Sparkline = dict[str, Any]
"""A cell that is a picture: its `width`, `height` and `shapes`, each an SVG tag with its attributes."""


class Table(Part):
    """Event: "pick" with row. Whoever listens decides what is then `selected`."""

    _esm = script("table.js")

    content: "t.Dict[str, Any]" = t.Dict(default_value={"columns": [], "rows": [], "empty": ""}).tag(
        sync=True
    )
    selected = t.Int(-1).tag(sync=True)
    order: t.List[Any] = t.List(default_value=[-1, False], help="A column, and whether it descends.").tag(
        sync=True
    )

    def show(
        self,
        columns: Sequence[str],
        rows: Sequence[Sequence[str | Sparkline]],
        *,
        words: Collection[str] = (),
        tips: Mapping[str, str] | None = None,
        empty: str = "",
        keys: Mapping[str, Sequence[float]] | None = None,
        falling: Collection[str] = (),
        presorted: bool = False,
    ) -> None:
        """The columns named in `words` are set flush left, and the rest as numbers.

        A column sorts by its `keys` if it has any, and at first downwards if it is numbers or `falling`.
        Rows that are `presorted` are one page of many, and whoever shows them observes `order`.
        """
        if not presorted and list(columns) != self.content["columns"]:
            self.order = [-1, False]
        self.content = {
            "columns": list(columns),
            "numeric": [name not in words for name in columns],
            "tips": [(tips or {}).get(name, "") for name in columns],
            "rows": [list(row) for row in rows],
            "empty": empty,
            "keys": [(keys or {}).get(name) for name in columns],
            "falling": [name in falling or name not in words for name in columns],
            "presorted": presorted,
        }

    def show_section(self, section: tables.Table, **options: Any) -> None:
        """Show one of the toolkit's tables. The options are those of `show`."""
        names = [each.heading.plain for each in section.columns]
        names = [name if name == "p-value" else name.capitalize() for name in names]
        words = [name for name, each in zip(names, section.columns, strict=True) if not each.flush_right]
        cells = (map(with_minus if each.flush_right else str, each.texts()) for each in section.columns)
        self.show(names, list(zip(*cells, strict=True)), words=words, **options)
