"""What a picture shows under the pointer. It travels with the picture, so hovering needs no kernel."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from unmask.presentation import Observations, significant
from unmask.reports.axes import Window
from unmask_widgets.drawing.sheet import Sheet

Columns = Iterable[tuple[str, np.ndarray]]


def number(value: float) -> str:
    return significant(value, 6).replace("-", "−")


def read_along(
    sheet: Sheet,
    x: np.ndarray,
    titles: Sequence[str],
    columns: Columns,
    notes: Mapping[int, str] | None = None,
) -> None:
    """Give each x a title and a value in each column. The `notes` are by row."""
    sheet.hover = {
        "x": x.tolist(),
        "titles": list(titles),
        "columns": [[name, list(map(number, values.tolist()))] for name, values in columns],
        "notes": {str(row): text for row, text in (notes or {}).items()},
    }


def read_times(
    sheet: Sheet,
    series: Observations,
    window: Window,
    columns: Columns,
    notes: Mapping[int, str] | None = None,
    salience: np.ndarray | None = None,
) -> None:
    """The columns and the notes are by position. Where times share a pixel, the most salient speaks."""
    step = -(-(window.span + 1) // sheet.inner_width)
    positions = np.arange(window.first, window.last + 1, step)
    if step > 1 and salience is not None:
        pixels = np.full((len(positions), step), -np.inf)
        pixels.reshape(-1)[: window.span + 1] = np.fmax(salience[window.first : window.last + 1], -np.inf)
        positions += pixels.argmax(axis=1)
    notes = {position: text for position, text in (notes or {}).items() if window.holds(position)}
    positions = np.union1d(positions, np.array(list(notes), int))
    read_along(
        sheet,
        positions,
        [series.label(position) for position in positions.tolist()],
        [(name, values[positions]) for name, values in columns],
        dict(zip(positions.searchsorted(list(notes)).tolist(), notes.values(), strict=True)),
    )
