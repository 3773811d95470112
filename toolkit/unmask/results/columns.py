"""The columns that the tables of a result share."""

from typing import Any

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.problem.types import Catalogue


def series_suffixes(series: LabelledSeries) -> list[str]:
    """Return what follows "size" and the like in the name of each variable's column."""
    if series.width == 1:
        return [""]
    spell = str if len(set(map(str, series.names))) == series.width else repr
    return [f"_{spell(name)}" for name in series.names]


def by_variable(series: LabelledSeries, stems: dict[str, Floats]) -> dict[str, Floats]:
    """Spread arrays (rows, variables) over columns, with those of one variable together."""
    suffixes = enumerate(series_suffixes(series))
    return {stem + suffix: values[:, at] for at, suffix in suffixes for stem, values in stems.items()}


def names_where(touched: Bools, series: LabelledSeries) -> Any:
    """Return the column `variables`: for each row, a tuple of the names at which it is true."""
    names = (tuple(series.names[at] for at in np.flatnonzero(row)) for row in touched)
    return np.fromiter(names, object, len(touched))


def candidate_columns(candidates: Ints, catalogue: Catalogue, series: LabelledSeries) -> dict[str, Any]:
    positions, kinds = catalogue.split(candidates)
    return {"time": series.index[positions], "position": positions, "type": np.array(catalogue.names)[kinds]}


def decays(candidates: Ints, catalogue: Catalogue) -> Floats:
    """Return the column `decay`, which is NaN for the types that have none."""
    rates = [
        shape.decay or catalogue.decay if shape.name in ("TC", "TS") else np.nan for shape in catalogue.shapes
    ]
    return np.array(rates)[catalogue.kinds(candidates)]


def size_columns(
    fit: Fit,
    candidates: Ints,
    sizes: Floats,
    covariances: Floats,
    series: LabelledSeries,
    free: Bools | None = None,
) -> dict[str, Floats]:
    """A size of which the data say nothing, as in a missing variable, is NaN.

    Outside the variables in which an outlier is `free`, it is zero.
    """
    unknown = np.where(np.ones(sizes.shape, bool) if free is None else free, np.nan, 0.0)
    reported, slopes = fit.in_reported_units(candidates, sizes)
    errors = np.sqrt(np.einsum("kii->ki", covariances))
    stems = {"size": reported, "std_error": errors * slopes, "percent": fit.percentages(candidates, sizes)}
    return by_variable(series, {stem: np.where(errors > 0, own, unknown) for stem, own in stems.items()})
