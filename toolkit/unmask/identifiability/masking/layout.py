"""The masking report laid out as the paper's Tables 1 and 2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unmask._checks import as_list, flag, one_of, whole_number
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.reports.tables.model import YES, Cell, Column, Heading, Number, Table

MOST_SHOWN = 25
"""Rows of each table on a screen. The exports hold them all."""
COLUMNS = ("types", "statistics", "p_values", "swamping", "masking", "noncentralities")

_STATISTIC = Heading("Statistic u'u", ("Statistic $u'u$", "Statistic <var>u</var>′<var>u</var>"))


@dataclass(frozen=True)
class Style:
    """What the user may choose; `MaskingReport.to_latex` describes it."""

    readings: bool = True
    caption: str | None = None
    label: str | None = None
    digits: int = 2
    columns: Sequence[str] | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Style":
        style = cls(**{one_of("option", name, tuple(cls.__annotations__)): options[name] for name in options})
        flag("readings", style.readings), whole_number("digits", style.digits, 0, 10)
        if style.label is not None and not re.fullmatch(r"[\w:.-]+", str(style.label), re.ASCII):
            raise InputError(
                f"label may hold only letters, digits and : . _ -, as in 'tab:gas', not {style.label!r}."
            )
        return style

    def chosen(self, usual: Sequence[str]) -> list[str]:
        if not (listed := as_list(usual if self.columns is None else self.columns)):
            raise InputError(f"columns is empty. Name at least one of {', '.join(COLUMNS)}.")
        return list(dict.fromkeys(one_of("column", name, COLUMNS) for name in listed))


class Tests(NamedTuple):
    """How the times of a series were tested."""

    series: LabelledSeries
    description: str
    type: str
    alpha: float
    levels: tuple[float, ...]
    sizes: str

    def labels(self, times: pd.Series) -> list[str]:
        return list(map(self.series.label, self.series.index.get_indexer(times)))


def pair_table(tests: Tests, frame: pd.DataFrame, n_clusters: int, of_result: bool, style: Style) -> Table:
    """Lay out Table 2. `frame` may hold only some of the clusters."""
    caption = style.caption or f"Swamping and masking at {_percent(tests.alpha)}"
    mixed = bool({*frame["type1"], *frame["type2"]} - {tests.type})
    chosen = style.chosen(["types"] * mixed + ["statistics", "swamping", "masking"])
    if frame.empty:
        why = "The result has no outlier to examine." if of_result else "No time is suspect."
        return Table(
            caption,
            [],
            [f"{tests.description}.", why, "Name pairs to examine them all the same."],
            name="Pairs",
        )
    opens = ~frame["cluster"].duplicated()
    first, second = (tests.series.index.get_indexer(frame[name]) for name in ("t1", "t2"))
    times = pd.DataFrame({name: tests.labels(frame[name]) for name in ("t1", "t2")})
    one, two = ("t", "t+1") if (second - first == 1).all() else ("t1", "t2")
    columns = [Column(Heading(), _times(f"{one}, {two}"), [f"{a}, {b}" for a, b in times.to_numpy()])]
    groups = _pair_columns(frame, opens, one, two, tests.levels, style.digits)
    columns += [column for name in chosen for column in groups[name]]

    notes = [f"{tests.description}."]
    if "statistics" in chosen and tests.levels:
        notes.append(_star_note(tests.levels))
    if "swamping" in chosen:
        notes.append(f"Swamping ({YES}): an outlier at one time alone would make the other significant.")
    if "masking" in chosen:
        estimated = "jointly" if tests.sizes == "joint" else "one time at a time"
        notes.append(
            f"Masked ({YES}): significant alone but not in the pair, with sizes estimated {estimated}."
        )
    if not opens.all():
        notes.append("A row with no joint statistic continues the cluster above it.")
    if opens.sum() < n_clusters:
        notes.append(f"These are the {opens.sum()} strongest of {n_clusters:,} clusters; to_frame() has all.")
    spans = times.groupby(frame["cluster"]).agg(
        first=("t1", "first"), last=("t2", "last"), rows=("t1", "size")
    )
    readings = [
        f"{start}{', ' if rows == 1 else ' to '}{last}: {text}"
        for (start, last, rows), text in zip(spans.to_numpy(), frame["reading"][opens], strict=True)
    ]
    return Table(caption, columns, notes, readings * style.readings, "Pairs", style.label)


def _pair_columns(
    frame: pd.DataFrame, opens: pd.Series, one: str, two: str, levels: tuple[float, ...], digits: int
) -> dict[str, list[Column]]:
    def group(title: Heading | str, cells: dict[str, Sequence[Cell]]) -> list[Column]:
        above = Heading(title) if isinstance(title, str) else title
        return [
            Column(above, _times(name) if name != "Joint" else Heading(name), own)
            for name, own in cells.items()
        ]

    def numbers(name: str, p_value: str | None = None, decimals: int = digits) -> list[Cell]:
        cells = _numbers(frame[name], f".{decimals}f", frame[p_value] if p_value else None, levels)
        return [
            cell if shown or "joint" not in name else "" for cell, shown in zip(cells, opens, strict=True)
        ]

    forth, back, tests = f"{one} → {two}", f"{two} → {one}", {one: "1", two: "2", "Joint": "_joint"}
    return {
        "types": group("Tested as", {one: frame["type1"].tolist(), two: frame["type2"].tolist()}),
        "statistics": group(_STATISTIC, {name: numbers(f"u{end}", f"p{end}") for name, end in tests.items()}),
        "p_values": group(
            "p-value", {name: numbers(f"p{end}", None, digits + 1) for name, end in tests.items()}
        ),
        "swamping": group(
            "Swamping", {forth: frame["t1_swamps_t2"].tolist(), back: frame["t2_swamps_t1"].tolist()}
        ),
        "masking": group("Masked", {one: frame["t1_masked"].tolist(), two: frame["t2_masked"].tolist()}),
        "noncentralities": [
            *group("Noncentrality", {forth: numbers("delta_t2_from_t1"), back: numbers("delta_t1_from_t2")}),
            *group("Alone", {one: numbers("delta1_alone"), two: numbers("delta2_alone")}),
            *group("In the pair", {one: numbers("delta1_in_cluster"), two: numbers("delta2_in_cluster")}),
        ],
    }


def cluster_table(tests: Tests, members: pd.DataFrame, style: Style) -> Table:
    """Lay out the clusters of more than two times, a row for each time."""
    form = f".{style.digits}f"
    times, neighbours = tests.labels(members["time"]), tests.labels(members["strongest_neighbour"])
    opens = ~members["cluster"].duplicated()
    cells: list[tuple[str, Heading | str, Sequence[Cell]]] = [
        ("", "From", [time if first else "" for time, first in zip(times, opens, strict=True)]),
        ("", "Time", times),
        ("", "Type", members["type"].tolist()),
        ("", _STATISTIC, _numbers(members["statistic"], form, members["p_value"], tests.levels)),
        ("Masking", "Alone", _numbers(members["alone"], form)),
        ("Masking", "Within", _numbers(members["in_cluster"], form)),
        ("Masking", "Masked", members["masked"].tolist()),
        ("Swamping", "By", neighbours),
        ("Swamping", "Causes", _numbers(members["from_neighbour"], form)),
        ("Swamping", "Swamped", members["swamped"].tolist()),
    ]
    columns = [
        Column(Heading(above), Heading(name) if isinstance(name, str) else name, own)
        for above, name, own in cells
    ]
    note = (
        "Each time's noncentrality were its outlier alone, and within the cluster; and the most that an "
        "outlier at one other time would cause there."
    )
    caption = f"Clusters of more than two times, at {_percent(tests.alpha)}"
    return Table(caption, columns, [note], (), "Clusters", style.label and f"{style.label}-clusters")


def suspect_table(
    tests: Tests, suspects: pd.DataFrame, n_tested: int, most: int | None, style: Style
) -> Table:
    """Lay out Table 1."""
    series, expected = tests.series, n_tested * tests.alpha
    shown = suspects.nlargest(most or len(suspects), "statistic").sort_index()
    columns = [Column(Heading(), Heading("Time"), tests.labels(shown["time"]))]
    statistics = _numbers(shown["statistic"], f".{style.digits}f", shown["p_value"], tests.levels)
    columns.append(Column(Heading(), _STATISTIC, statistics))
    for name, sizes in zip(series.names, shown.iloc[:, -series.width :].to_numpy().T, strict=True):
        headings = ("", "Size") if series.width == 1 else ("Size", str(name))
        columns.append(
            Column(Heading(headings[0]), Heading(headings[1]), _numbers(sizes, _form(sizes, style.digits)))
        )
    notes = [f"{len(suspects):,} of {n_tested:,} times; chance alone would give about {expected:,.1f}."]
    if len(shown) < len(suspects):
        notes.append(f"These are the {len(shown)} strongest; suspects has all.")
    caption = f"Times significant at {_percent(tests.alpha)}, each tested alone"
    return Table(caption, columns, notes, (), "Suspects", style.label and f"{style.label}-suspects")


def _times(text: str) -> Heading:
    latex = re.sub(r"t(\d)", r"t_\1", text).replace("+", "{+}").replace("→", r"{\to}")
    return Heading(
        text, (f"${latex}$", re.sub(r"t(\d)", r"t<sub>\1</sub>", text).replace("t", "<var>t</var>"))
    )


def _numbers(values: Any, form: str, p_values: Any = None, levels: tuple[float, ...] = ()) -> list[Cell]:
    stars = [0] * len(values) if p_values is None else [sum(p < level for level in levels) for p in p_values]
    return [Number(float(value), form, int(count)) for value, count in zip(values, stars, strict=True)]


def _form(sizes: np.ndarray, digits: int) -> str:
    """One number of decimals for a column, which gives its largest size one more digit than `digits`."""
    order = int(np.floor(np.log10(np.abs(sizes).max(initial=0) or 1.0)))
    return f".{max(digits - order, 0)}f" if -4 <= order < 9 else f".{digits}e"


def _star_note(levels: tuple[float, ...]) -> str:
    stars = ", ".join(f"{'*' * count} at {_percent(level)}" for count, level in enumerate(levels, 1))
    return f"Significant: {stars}, each time taken as known."


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
