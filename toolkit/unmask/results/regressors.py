"""The outliers as regressors, and their sizes on the model's own scale."""

from collections import Counter

import numpy as np
import pandas as pd

from unmask.errors import InputError
from unmask.limits import MAX_VALUES
from unmask.models.base import Fit
from unmask.models.setup import Setup
from unmask.problem.types import TYPES
from unmask.results.columns import by_variable
from unmask.results.outlier_table import listed_rows
from unmask.search.decision import Rows


def name_of(candidate: int, setup: Setup, with_decay: bool = False) -> str:
    """As in "LS 2020-03 to 2020-06", or "TC 2020-03 (0.9)"."""
    ((position, shape),) = setup.catalogue.described(np.array([candidate]))
    name = f"{shape.name} {setup.series.label(position)}"
    if shape.length:
        return f"{name} to {setup.series.label(position + shape.length - 1)}"
    return f"{name} ({shape.decay:g})" if shape.decay and with_decay else name


def named_rows(fit: Fit, with_kept: bool) -> tuple[list[str], Rows]:
    """Return the rows of the outliers, and then of any that are kept, each with a name of its own."""
    parts = [listed_rows(fit, kept) for kept in (False, True)[: 1 + with_kept]]
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    plain = [name_of(candidate, fit.setup) for candidate in rows.candidates]
    counts = Counter(plain)
    pairs = zip(rows.candidates, plain, strict=True)
    return [name_of(candidate, fit.setup, with_decay=counts[name] > 1) for candidate, name in pairs], rows


def regressor_table(fit: Fit, horizon: int, with_kept: bool) -> pd.DataFrame:
    series, (names, rows) = fit.setup.series, named_rows(fit, with_kept)
    index = series.index.append(series.future_index(horizon)) if horizon else series.index
    if len(index) * len(names) > MAX_VALUES:
        raise InputError(
            f"{len(names):,} regressors of {len(index):,} rows pass the limit of {MAX_VALUES:,} values. Use "
            "their sum, result.effects."
        )
    columns, sizes = {}, fit.estimate.sizes[rows.members, None]
    for name, outlier, size in zip(names, rows.candidates[:, None], sizes, strict=True):
        if _has_fixed_shape(fit, outlier.item()):
            columns[name] = fit.effects(outlier, np.ones(size.shape), len(index))[:, 0]
        elif series.width == 1:
            size = size if size.any() else np.ones(size.shape)
            columns[name] = fit.effects(outlier, size, len(index))[:, 0] / size.item()
        else:
            columns |= by_variable(series, {name: fit.effects(outlier, size, len(index))})
    return pd.DataFrame(columns, index, dtype=float)


def size_table(fit: Fit, with_kept: bool) -> pd.DataFrame:
    """Return a row for each column of `regressor_table`."""
    series, (names, rows) = fit.setup.series, named_rows(fit, with_kept)
    sizes: dict[str, np.ndarray] = {}
    for name, member, candidate, sign in zip(names, *rows, strict=True):
        if series.width == 1 or _has_fixed_shape(fit, candidate):
            sizes[name] = sign * fit.estimate.sizes[member]
        else:  # each column holds its whole effect on one variable
            sizes |= by_variable(series, {name: np.eye(series.width)})
    values = np.reshape(list(sizes.values()), (-1, series.width))
    return pd.DataFrame(values, pd.Index(list(sizes), dtype=str), pd.Index(series.names, tupleize_cols=False))


def _has_fixed_shape(fit: Fit, candidate: int) -> bool:
    name = fit.setup.catalogue.names[fit.setup.catalogue.kinds(candidate)]
    return fit.as_linear is not None and not TYPES[name].drives_dynamics
