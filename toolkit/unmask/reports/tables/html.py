"""Tables as HTML, which `CSS` styles."""

from collections.abc import Sequence

from unmask.reports.tables.escaping import escape_html
from unmask.reports.tables.model import NO, YES, Column, Number, Table, groups

CSS = """\
table.unmask { border-collapse: collapse; margin: 0.5em 0; font-variant-numeric: tabular-nums;
  border-top: 2px solid; border-bottom: 2px solid; }
table.unmask caption { text-align: left; min-width: 24em; padding-bottom: 0.4em; }
table.unmask th, table.unmask td { padding: 0.2em 0.6em; vertical-align: top; }
table.unmask th { font-weight: normal; }
table.unmask th div { border-bottom: 1px solid; }
table.unmask tbody { border-top: 1px solid; }
table.unmask td.short { white-space: nowrap; }
table.unmask sup { display: inline-block; text-align: left; line-height: 0; }
"""
_LONGEST_UNBROKEN = 2 * len("2000-01-01 00:00:00+00:00,")  # a browser would break dates at their hyphens


def as_html(listed: Sequence[Table], heading: str | None = None) -> str:
    """With a `heading`, such as "h2", each caption is set as one."""
    parts = []
    for table in listed:
        tag = heading or ("caption" if table.n_rows else "p")
        title = f"<{tag}>{escape_html(table.caption)}</{tag}>" * bool(table.caption)
        parts.append(
            _grid(table, title) if tag == "caption" else title + _grid(table, "") * bool(table.n_rows)
        )
        parts.append(f"<p><small>{escape_html(table.note)}</small></p>" * bool(table.note))
        readings = "".join(f"<li>{escape_html(text)}</li>" for text in table.readings)
        parts.append(f"<ul>{readings}</ul>" * bool(readings))
    return "\n".join(filter(None, parts))


def _grid(table: Table, caption: str) -> str:
    upper = "".join(
        f'<th colspan="{len(own)}" style="text-align:center">'
        + f"<div>{own[0].group.html}</div>" * bool(own[0].group.plain)
        + "</th>"
        for own in groups(table.columns)
    )
    sides = [("center" if each.most_stars else each.side, each.heading.html) for each in table.columns]
    lower = "".join(f'<th scope="col" style="text-align:{side}">{heading}</th>' for side, heading in sides)
    head = f"<tr>{upper}</tr>" * any(each.group.plain for each in table.columns) + f"<tr>{lower}</tr>"
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*map(_cells, table.columns), strict=True))
    anchor = f' id="{table.label}"' if table.label else ""
    grid = f'<table class="unmask"{anchor}>{caption}\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>'
    return f'<div style="overflow-x:auto">{grid}</div>'


def _cells(column: Column) -> list[str]:
    width, side, made = 0.5 * column.most_stars, column.side, []
    for cell, text in zip(column.cells, column.texts(("no", "yes"), stars=False), strict=True):
        content, short = escape_html(text), ' class="short"' * (len(text) <= _LONGEST_UNBROKEN)
        if isinstance(cell, bool):
            content = f'<span role="img" aria-label="{text}">{(NO, YES)[cell]}</span>'
        elif isinstance(cell, Number):
            stars = f'<sup style="width:{width}em">{"*" * cell.stars}</sup>' * bool(width)
            content = content.replace("-", "−") + stars
        made.append(f'<td{short} style="text-align:{side}">{content}</td>')
    return made
