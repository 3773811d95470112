"""A table as LaTeX that needs only booktabs, and fits the page of a plain article.

Too wide a table is set smaller, with its times on two lines, and then in parts. Too long a one continues in
further floats, or in a longtable if that package may be used.
"""

from collections.abc import Sequence
from dataclasses import replace

from unmask.reports.tables.escaping import escape_latex
from unmask.reports.tables.model import Column, Number, Table, groups, in_parts

# The article class at 10 pt: the text is 345 pt wide, and a digit is half an em.
_LINE, _GAP = 345.0, 6.0
_DIGIT = {r"\small": 4.63, r"\footnotesize": 4.25}
_LINES_ON_A_PAGE = 34


def as_latex(listed: Sequence[Table], longtable: bool = False) -> str:
    parts = []
    for table in listed:
        parts += (
            _floats(table, longtable) if table.n_rows else [escape_latex(f"{table.caption}. {table.note}")]
        )
        if table.readings:
            items = [f"\\item {escape_latex(reading)}" for reading in table.readings]
            parts.append("\n".join([r"\begin{itemize}\raggedright", *items, r"\end{itemize}"]))
    return "\n\n".join(parts) + "\n"


def _floats(table: Table, longtable: bool) -> list[str]:
    if len(_parts(table.columns, min(_DIGIT.values()))) > 1:
        table = replace(table, columns=[replace(table.columns[0], stacked=True), *table.columns[1:]])
    size = (
        r"\small" if _width(table.columns) * _DIGIT[r"\small"] <= _room(table.columns) else r"\footnotesize"
    )
    caption = rf"\caption{{{escape_latex(table.caption)}}}" + rf"\label{{{table.label}}}" * bool(table.label)
    note = r"\par\smallskip\noindent\parbox{\linewidth}"
    note += rf"{{\footnotesize\raggedright {escape_latex(table.note)}}}"
    parts, floats = _parts(table.columns, _DIGIT[size]), []
    if longtable:
        for number, columns in enumerate(parts):
            head = _head(columns)
            lines = [
                f"{{{size}" + r"\setlength{\tabcolsep}{3pt}\setlength{\LTleft}{0pt}\setlength{\LTright}{0pt}"
            ]
            lines += [r"\addtocounter{table}{-1}"] * bool(number) + [
                rf"\begin{{longtable}}{{{_layout(columns)}}}"
            ]
            lines += [caption + r"\\"] * (not number) + [*head, r"\endfirsthead", *head, r"\endhead"]
            lines += [r"\bottomrule", r"\endfoot", *_rows(columns), r"\end{longtable}}"]
            floats.append("\n".join(lines))
        return [*floats, note]
    tall = max(len(table.columns[0].lines(text)) for text in table.columns[0].texts())
    step = _LINES_ON_A_PAGE // tall
    blocks = [
        (columns, rows[at : at + step])
        for columns in parts
        for rows in [_rows(columns)]
        for at in range(0, len(rows), step)
    ]
    for number, (columns, rows) in enumerate(blocks):
        opening = r"{\normalsize\tablename~\thetable\ (continued)}\par" if number else caption
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            opening,
            rf"\smallskip{size}\setlength{{\tabcolsep}}{{3pt}}",
        ]
        lines += [rf"\begin{{tabular*}}{{\linewidth}}{{{_layout(columns)}}}", *_head(columns), *rows]
        lines += [r"\bottomrule", r"\end{tabular*}", *[note] * (number == len(blocks) - 1), r"\end{table}"]
        # LaTeX holds only so many floats that wait for a page.
        floats.append("\n".join(lines + [r"\clearpage"] * (len(rows) == step and number < len(blocks) - 1)))
    return floats


def _length(text: str) -> float:
    """In digits, erring on the long side."""
    return sum(
        0.6 if mark in " .,:()il'" else 2.0 if mark in "mwMW→%&@" else 1.6 if mark.isupper() else 1.05
        for mark in text
    )


def _width(columns: Sequence[Column]) -> float:
    def own_width(column: Column) -> float:
        longest = max(_length(line) for text in column.texts(stars=False) for line in column.lines(text))
        return max(
            longest + column.most_stars + 0.6 * (column.side == "right"), _length(column.heading.plain)
        )

    return sum(max(sum(map(own_width, own)), _length(own[0].group.plain)) for own in groups(columns))


def _room(columns: Sequence[Column]) -> float:
    return _LINE - _GAP * (len(columns) - 1)


def _parts(columns: Sequence[Column], digit: float) -> list[list[Column]]:
    return in_parts(columns, lambda some: _width(some) * digit <= _room(some))


def _layout(columns: Sequence[Column]) -> str:
    # A `Number` is padded to its column's width, so that all line up when centred.
    sides = ("r" if each.flush_right else "l" if each.side == "left" else "c" for each in columns)
    return r"@{\extracolsep{\fill}}" + "".join(sides) + "@{}"


def _head(columns: Sequence[Column]) -> list[str]:
    upper, rules, start = [], [], 1
    for own in groups(columns):
        if own[0].group.plain:
            upper.append(rf"\multicolumn{{{len(own)}}}{{c}}{{{own[0].group.latex}}}")
            rules.append(rf"\cmidrule{{{start}-{start + len(own) - 1}}}")
        else:
            upper += [""] * len(own)
        start += len(own)
    grouped = [_row(upper), " ".join(rules)] if rules else []
    return [r"\toprule", *grouped, _row([column.heading.latex for column in columns]), r"\midrule"]


def _rows(columns: Sequence[Column]) -> list[str]:
    return [_row(cells) for cells in zip(*map(_cells, columns), strict=True)]


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cells(column: Column) -> list[str]:
    texts, made = column.texts(stars=False), []
    room = 0.5 * max(len(text) + 0.6 * text.count("-") - 0.4 * text.count(".") for text in texts)
    for cell, text in zip(column.cells, texts, strict=True):
        if isinstance(cell, Number):
            stars = f"$^{{{'*' * cell.stars}}}$" * bool(cell.stars)
            hanging = rf"\makebox[{0.45 * column.most_stars:g}em][l]{{{stars}}}" * bool(column.most_stars)
            made.append(rf"\makebox[{room:g}em][r]{{{text.replace('-', '$-$')}}}{hanging}")
        elif isinstance(cell, bool):
            made.append(r"$\bullet$" if cell else "--")
        elif len(lines := list(map(escape_latex, column.lines(text)))) > 1:
            made.append(r"\begin{tabular}[t]{@{}l@{}}" + r"\\".join(lines) + r"\end{tabular}")
        else:
            made.append(lines[0])
    return made
