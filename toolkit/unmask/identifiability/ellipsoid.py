"""The sizes that are just detectable, in every direction."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import finite_array, one_of, whole_number
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability.alarms import Alarms
from unmask.identifiability.arguments import as_direction, as_pattern, check_power, variable_pair
from unmask.identifiability.building import detector_of
from unmask.identifiability.parts import parts_of
from unmask.identifiability.power import SCOPES
from unmask.identifiability.sources import size_names
from unmask.identifiability.units import Units
from unmask.problem.sizes import in_order
from unmask.reports import identifiability as pictures
from unmask.reports.tables import escape_text


@dataclass(frozen=True, eq=False, repr=False)
class Ellipsoid:
    """The sizes ω with ω'Gω equal to `noncentrality`. Outside it they are found with at least `power`.

    Under logarithms that were chosen, G is that of small sizes in the data's units, and the outline bends:
    a rise must be larger than a fall. All sizes that are returned allow for that.

    Attributes
    ----------
    gram : DataFrame
        G, labelled by variable, or by time, type and variable for several outliers with free sizes.
    noncentrality, power, alpha : float
    scope : {"point", "series"}
    """

    gram: pd.DataFrame
    noncentrality: float
    power: float
    alpha: float
    scope: str
    _units: Units | None = field(default=None, repr=False)
    _required: Callable[[Floats], float] | None = field(default=None, repr=False)
    _names: tuple[Hashable, ...] = field(default=(), repr=False)

    def _needed(self, direction: Floats) -> float:
        """A direction has a test of its own if it leaves variables out, or is that of a shift to be dated."""
        return self.noncentrality if self._required is None else self._required(direction)

    def _bent(self, sizes: Floats) -> Floats:
        """Return points of the exact outline for those of the ellipsoid, which are in the last axis."""
        if (units := self._units) is None:
            return sizes
        return units.reported(sizes.reshape(-1, *units.levels.shape) / units.slopes).reshape(sizes.shape)

    @property
    def by_variable(self) -> pd.Series:
        """The detectable size in each coordinate, with the others at zero."""
        needed = np.array([self._needed(direction) for direction in np.eye(len(self.gram))])
        with np.errstate(divide="ignore"):
            sizes = np.sqrt(needed / np.diag(self.gram))
        return pd.Series(self._bent(sizes), self.gram.index, name="mdb")

    def along(self, direction: Any) -> pd.Series:
        """Return the size that is just detectable in this direction."""
        vector = as_direction("direction", direction, self._names or list(self.gram.index))
        reached, needed = vector @ self.gram.to_numpy() @ vector, self._needed(vector)
        scale = np.sqrt(needed / reached) if reached > 0 else np.inf
        if (units := self._units) is not None:
            gram = self.gram.to_numpy() * np.outer(units.slopes, units.slopes)
            scale = units.multiple(vector.reshape(units.levels.shape), gram, np.array(needed)).item()
        return pd.Series([scale * entry if entry else 0.0 for entry in vector], self.gram.index, name="mdb")

    @cached_property
    def axes(self) -> pd.DataFrame:
        """The semi-axes as columns, the shortest first. Their order depends on the variables' units."""
        gram = self.gram.to_numpy()
        seen = gram.diagonal() > 0
        axes = np.diag(np.full(len(gram), np.inf))[:, np.argsort(~seen, kind="stable")]
        strengths, directions = np.linalg.eigh(gram[np.ix_(seen, seen)])
        largest = directions[np.abs(directions).argmax(axis=0), np.arange(len(directions))]
        semi_axes = directions * np.sign(largest) * np.sqrt(self.noncentrality / strengths)
        axes[seen, : seen.sum()] = semi_axes[:, ::-1]
        return pd.DataFrame(self._bent(axes.T).T, self.gram.index).rename_axis(columns="axis")

    @property
    def easiest(self) -> pd.Series:
        """The shortest size that is detectable."""
        return self.axes.iloc[:, 0].rename("easiest")

    @property
    def hardest(self) -> pd.Series:
        """The longest size that is only just detectable."""
        return self.axes.iloc[:, -1].rename("hardest")

    def boundary(self, variables: Sequence[Hashable] | None = None, points: int = 241) -> pd.DataFrame:
        """Return the ellipse in two coordinates, by default the first two, with the others at zero."""
        shown = variable_pair(tuple(self.gram.index), variables)
        section = self.gram.iloc[shown, shown]
        if not np.diag(section).all():
            raise InputError(
                "One of these variables is missing at this time. Choose others, or another time."
            )
        angles = np.linspace(0, 2 * np.pi, whole_number("points", points, 3) if shown[1:] else 2)
        circle = np.column_stack([np.cos(angles), np.sin(angles)]) if shown[1:] else np.array([[-1.0], [1.0]])
        outline = np.zeros((len(circle), len(self.gram)))
        outline[:, shown] = np.linalg.solve(np.linalg.cholesky(section).T, circle.T).T
        return pd.DataFrame(
            self._bent(np.sqrt(self.noncentrality) * outline)[:, shown], columns=section.index
        )

    def plot(
        self, ax: Axes | None = None, variables: Sequence[Hashable] | None = None, size: Any = None
    ) -> Figure:
        """Draw `boundary` with its easiest and hardest directions, and mark a `size` if one is given."""
        shown = variable_pair(tuple(self.gram.index), variables)
        marked = None if size is None else in_order("size", size, self._names or list(self.gram.index))
        if marked is not None and len(marked) != len(self.gram):
            raise InputError(f"size needs {len(self.gram)} number(s), one a variable, but has {len(marked)}.")
        title = f"Detectable with power {self.power:g} ({self.scope} scope)"
        outline = self.boundary(variables, 721)
        return pictures.plot_ellipse(outline, None if marked is None else marked[shown], title, ax)

    def __repr__(self) -> str:
        table = pd.DataFrame({"alone": self.by_variable, "easiest": self.easiest, "hardest": self.hardest})
        lines = table.to_string(float_format="{:.4g}".format).split("\n")
        title = f"Sizes detectable with power {self.power:g} at alpha {self.alpha:g} ({self.scope} scope)"
        return "\n".join([title, *map(escape_text, lines)])


def detectable_ellipsoid(
    source: Any,
    pattern: Any,
    n: int | None = None,
    alpha: float | None = None,
    power: float = 0.9,
    scope: str = "point",
    *,
    weights: Any = None,
    types: Any = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    estimated: bool | None = None,
) -> Ellipsoid:
    """Return the minimal detectable bias of one outlier or a patch, in every direction.

    Parameters
    ----------
    source : Process or Result
    pattern : Outlier or sequence of Outlier
        The times and types. Sizes are not needed. For one outlier the power is that of `mdb`. For several
        it is that of their joint test. A search can raise an alarm on any part of them, so it needs less, and
        `Verdict.sizes_for` says how much.
    n, alpha, power, scope, gaps, penalty, decay, estimated
        As in `mdb`.
    weights : float or sequence of float, optional
        Ties the outliers to one size, times each one's weight: 1 gives a level patch. By default every
        outlier has a size of its own.
    types : sequence of str, optional
        As in `detectability`.

    Returns
    -------
    Ellipsoid

    Examples
    --------
    >>> from unmask import Outlier, Process
    >>> ellipsoid = detectable_ellipsoid(Process(ar=[0.8]), [Outlier(100), Outlier(101)])
    >>> ellipsoid.easiest.abs().round(2).tolist(), ellipsoid.hardest.round(2).tolist()
    ([1.61, 1.61], [2.74, 2.74])
    """
    outliers, scope = as_pattern("pattern", pattern), one_of("scope", scope, SCOPES)
    shared: dict[str, Any] = {"n": n, "alpha": alpha, "gaps": gaps, "penalty": penalty, "decay": decay}
    detector = detector_of(source, outliers, types=types, estimated=estimated, **shared)
    power, candidates = check_power(power, detector.alpha), detector.candidates(outliers)
    own_gram = detector.checked_gram(outliers, candidates)
    names = detector.series.names
    labels = pd.Index(names, name="variable", tupleize_cols=False)
    units = detector.units_at(candidates)
    slopes = np.broadcast_to(units.slopes, (len(outliers), len(names)))
    gram, spread = own_gram / np.outer(slopes, slopes), np.eye(len(own_gram))
    if weights is not None:
        spread, units = _tied(weights, units)
        gram = spread.T @ gram @ spread
    elif len(outliers) > 1:
        cells = [(outlier.time, outlier.type, name) for outlier in outliers for name in names]
        labels = pd.MultiIndex.from_tuples(cells, names=["time", "type", "variable"])

    def required(direction: Floats) -> float:
        sizes = (spread @ direction).reshape(slopes.shape) / slopes
        needed = detector.joint_test(candidates, own_gram, sizes, scope).required(power)
        reached = sizes.ravel() @ own_gram @ sizes.ravel()
        if scope == "point" or len(outliers) > 1 or not (reached > 0 and np.isfinite(needed)):
            return needed
        parts = parts_of(detector, candidates, sizes * np.sqrt(needed / reached))
        return needed * Alarms(parts, 0).scale(power) ** 2

    evenly = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    return Ellipsoid(
        pd.DataFrame(gram, labels, labels),
        required(evenly),
        power,
        detector.alpha,
        scope,
        units if units.converts else None,
        required if detector.estimated or detector.penalty.by_support else None,
        () if isinstance(labels, pd.MultiIndex) else size_names(source),
    )


def _tied(weights: Any, units: Units) -> tuple[Floats, Units]:
    """Return the map from one size to all, and the units of the outlier in which it is the largest share."""
    given, count = finite_array("weights", weights), len(units.levels)
    if given.shape not in ((), (count,)) or not given.any():
        raise InputError(f"weights must be one number or {count}, one an outlier, and not all zero.")
    spread = np.kron(np.broadcast_to(given, count)[:, None], np.eye(units.levels.shape[1]))
    shares = np.broadcast_to(given, count)[:, None] / units.slopes
    largest = np.take_along_axis(shares, np.abs(shares).argmax(axis=0)[None], axis=0)
    return spread.astype(float), Units(units.transform, 1 / largest)
