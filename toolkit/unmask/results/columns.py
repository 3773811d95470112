"""The columns that the tables of a result share: times, sizes, and the variables that were touched."""

from typing import Any

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.problem.penalty import VARIABLE_PRICE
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


def touched_variables(sizes: Floats, covariances: Floats, chosen: Bools | None = None) -> Bools:
    """Say which variables each outlier touched. For some outliers, the search may have `chosen` them."""
    chosen = np.zeros(len(sizes), bool) if chosen is None else chosen
    touched = (np.einsum("kii->ki", covariances) > 0) | ~chosen[:, None]
    if sizes.shape[1] > 1:
        touched[~chosen] = _fewest_variables(sizes[~chosen], covariances[~chosen])
    return touched


def _fewest_variables(sizes: Floats, covariances: Floats) -> Bools:
    """Choose the variables that explain each outlier at the least price, by adding and by dropping them.

    Where the noise is correlated, this is far sharper than comparing each size with its standard error.
    """
    count, width = sizes.shape
    live = np.einsum("kii->ki", covariances) > 0
    errors = np.sqrt(np.where(live, np.einsum("kii->ki", covariances), 1.0))
    correlations = covariances / errors[:, :, None] / errors[:, None, :] + np.eye(width) * ~live[:, None, :]
    ratios, precisions = np.where(live, sizes / errors, 0.0), np.linalg.inv(correlations)
    added, gains = _stepwise(precisions, np.einsum("kij,kj->ki", precisions, ratios), np.argmax, -np.inf)
    dropped, losses = _stepwise(correlations, ratios, np.argmin, np.inf)
    # What is left unexplained by the first 1, 2, ... variables of each ranking.
    rankings, worths = np.stack([added, dropped[:, ::-1]], axis=1), np.stack([gains, losses[:, ::-1]], axis=1)
    unexplained = np.zeros(worths.shape)
    unexplained[..., :-1] = worths[..., :0:-1].cumsum(axis=2)[..., ::-1]
    prices = unexplained + VARIABLE_PRICE * np.arange(width)
    ranking, last = np.divmod(prices.reshape(count, 2 * width).argmin(axis=1), width)
    return (rankings[np.arange(count), ranking].argsort(axis=1) <= last[:, None]) & live


def _stepwise(matrices: Floats, vectors: Floats, pick: Any, spent: float) -> tuple[Ints, Floats]:
    """Sweep out one variable at a time. Return their order, and each one's part of v'M⁻¹v."""
    rows, taken = np.arange(len(vectors)), np.zeros(vectors.shape, bool)
    order, parts = np.empty(vectors.shape, np.int64), np.empty(vectors.shape)
    for step in range(vectors.shape[1]):
        pivots = np.maximum(np.einsum("kii->ki", matrices), 1e-12)
        worth = np.where(taken, spent, vectors**2 / pivots)
        at = order[:, step] = pick(worth, axis=1)
        parts[:, step], taken[rows, at] = worth[rows, at], True
        slopes = matrices[rows, at] / pivots[rows, at, None]
        vectors = vectors - slopes * vectors[rows, at, None]
        matrices = matrices - slopes[:, :, None] * matrices[rows, at][:, None, :]
    return order, parts
