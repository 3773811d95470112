"""Which linear combination of the variables shows an outlier best."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import finite_array, one_of, whole_number
from unmask._typing import Floats
from unmask.data.series import as_series
from unmask.errors import InputError
from unmask.identifiability.arguments import as_direction
from unmask.identifiability.building import DEFAULT_LENGTH, detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.information import solve
from unmask.identifiability.power import SCOPES, power_at
from unmask.identifiability.projected import Projected
from unmask.identifiability.sources import check_linear, is_result, size_names, variable_names
from unmask.models.linear import linear_fit
from unmask.models.treatment.transform import Transform
from unmask.problem.types import TYPES, Outlier
from unmask.reports import identifiability as pictures
from unmask.reports.tables import escape_text
from unmask.results.findings import findings_of

_LONGEST = 5000  # each direction costs the square of the length


class Projection:
    """The best direction in which to look for one outlier, and its rivals. `best_projection` makes one.

    Every direction is scaled so that the projection, after any differencing, has unit variance. It weighs
    the logarithms of variables for which those were chosen, while `size` is in the data's units.

    Attributes
    ----------
    direction : array
        The weights of the variables, in the order of `variables`.
    noncentrality, power : float
        Of the test in that direction, which has one degree of freedom.
    bound, multivariate_power : float
        The noncentrality and power of the test in all variables. No direction passes the former.
    size : array
    variables : tuple
    type, scope : str
    alpha : float
    """

    def __init__(
        self, detector: Detector, outlier: Outlier, scope: str, variables: tuple[Hashable, ...],
        names: tuple[Hashable, ...],
    ) -> None:  # fmt: skip
        self.size, self.type, self.variables = np.ravel(outlier.size), outlier.type, variables
        self.scope, self.alpha, self._names = scope, detector.alpha, names
        candidates = detector.candidates((outlier,))
        self._gram = detector.checked_gram((outlier,), candidates)
        self._size, self._transform = (
            detector.sizes((outlier,))[0],
            detector.units.transform if detector.units.converts else Transform(),
        )
        self.bound = float(self._size @ self._gram @ self._size)
        self._projected = Projected.around(detector, candidates, self._size, self.bound)
        self._closed_forms = {
            "variance": solve(self._projected.variance, self._size),
            "inverse_variance": self._gram @ self._size,
            "size": self._size,
        }
        self._best = self._projected.best([self._projected.unit(d) for d in self._closed_forms.values()])
        self._best *= np.copysign(1.0, self._projected.basis @ self._best @ self._size)
        self.direction = self._projected.basis @ self._best
        self.noncentrality = self._projected.noncentrality(self._best)

        joint = detector.joint_test(candidates, self._gram, self._size[None], scope)
        self._degrees, self._threshold = joint.dof, float(detector.critical_values[1])
        if scope == "series":
            alike = self._projected.as_autoregression(self._best)
            decay, types = detector.problem.catalogue.decay, detector.fit.setup.types
            n = min(detector.series.n, _LONGEST)
            single = detector_of(alike, (outlier,), n=n, alpha=self.alpha, types=types, decay=decay)
            self._threshold = single.penalty.costs[single.problem.catalogue.kind(self.type)]
        self.power = float(power_at(self._threshold, 1, self.noncentrality))
        self.multivariate_power = float(joint.power(self.bound))

    def evaluate(self, direction: Any) -> pd.Series:
        """Return the `noncentrality` and `power` in a direction, and the `bound` of Theorem 5 there."""
        unit = self._projected.unit(as_direction("direction", direction, self._names))
        return pd.Series(self._figures(unit), ["noncentrality", "power", "bound"])

    def _figures(self, unit: Floats) -> list[float]:
        noncentrality, weights = self._projected.noncentrality(unit), self._projected.basis @ unit
        bound = self.bound
        if not TYPES[self.type].drives_dynamics:  # else the other variables' sizes leak into the projection
            bound = float((weights @ self._size) ** 2 / (weights @ solve(self._gram, weights)))
        return [noncentrality, float(power_at(self._threshold, 1, noncentrality)), bound]

    @property
    def directions(self) -> pd.DataFrame:
        """The weights of the `optimum`, and of the closed forms: `variance` is Γ(0)⁻¹ω, `inverse_variance`
        is Γi(0)ω, and `size` is ω itself."""
        rows = {
            name: self._projected.basis @ self._projected.unit(d) for name, d in self._closed_forms.items()
        }
        columns = pd.Index(self.variables, name="variable", tupleize_cols=False)
        return pd.DataFrame({"optimum": self.direction, **rows}, columns).T.rename_axis("direction")

    def to_frame(self, towards: Any = None) -> pd.DataFrame:
        """Return each of `directions` beside the `multivariate` test.

        The columns are `noncentrality`, `power`, `bound`, `degrees_of_freedom`, and the `angle` at which
        `sweep` with the same `towards` comes nearest to the direction.
        """
        across = self._across(towards) if len(self.size) > 1 else np.zeros(1)
        rows = {}
        for name, direction in self.directions.iterrows():
            unit = self._projected.unit(direction.to_numpy())
            angle = np.degrees(np.arctan2(unit @ across, unit @ self._best))
            rows[name] = [*self._figures(unit), 1, (angle + 90) % 180 - 90]
        rows["multivariate"] = [self.bound, self.multivariate_power, self.bound, self._degrees, np.nan]
        columns = ["noncentrality", "power", "bound", "degrees_of_freedom", "angle"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("direction")

    def turned(self, angle: float, towards: Any = None) -> Floats:
        """Return the direction at `angle` degrees from the optimum.

        The cosine of the angle is the correlation of the two projections, whatever the units. With more than
        two variables the turn is `towards` a direction, by default the closed form Γ(0)⁻¹ω.
        """
        return self._turned(finite_array("angle", angle), towards) @ self._projected.basis.T

    def _turned(self, degrees: Floats, towards: Any) -> Floats:
        radians = np.radians(degrees)[..., None]
        return np.cos(radians) * self._best + np.sin(radians) * self._across(towards)

    def _across(self, towards: Any) -> Floats:
        width = len(self.size)
        if width == 1:
            raise InputError("One variable has no other direction to turn to. Use two variables or more.")
        wanted = [] if towards is None else [as_direction("towards", towards, self._names)]
        units = map(self._projected.unit, [*wanted, *self._closed_forms.values(), *np.eye(width)])
        remainders = (unit - (unit @ self._best) * self._best for unit in units)
        across = next(remainder for remainder in remainders if np.linalg.norm(remainder) > 1e-4)
        return across / np.linalg.norm(across)

    def sweep(self, points: int = 121, towards: Any = None) -> xr.Dataset:
        """Return the `noncentrality`, `power`, `bound` and `direction` over the `angle` of `turned`."""
        angles = np.linspace(-90, 90, whole_number("points", points, 2))
        units = self._turned(angles, towards)
        figures = zip(
            ["noncentrality", "power", "bound"], np.transpose([*map(self._figures, units)]), strict=True
        )
        variables: dict[str, tuple] = {name: ("angle", values) for name, values in figures}
        variables["direction"] = (("angle", "variable"), units @ self._projected.basis.T)
        coordinates = {"angle": angles, "variable": self.directions.columns}
        return xr.Dataset(variables, coordinates, {"scope": self.scope, "alpha": self.alpha})

    def project(self, data: Any, direction: Any = None) -> pd.Series:
        """Return the data's combination in a direction, the optimum by default, under their own labels."""
        series, width = as_series(data), len(self.size)
        if series.width != width:
            raise InputError(f"The direction has {width} variable(s) but the data have {series.width}.")
        weights = self.direction if direction is None else as_direction("direction", direction, self._names)
        named = set(series.names) == set(self.variables)
        values = (
            series.values[:, [series.names.index(name) for name in self.variables]]
            if named
            else series.values
        )
        values = self._transform.forward(values)
        return pd.Series(values[:, weights != 0] @ weights[weights != 0], series.index, name="projection")

    def plot(
        self,
        ax: Axes | None = None,
        measure: str = "power",
        angle: float | None = None,
        towards: Any = None,
    ) -> Figure:
        """Draw "power" or "noncentrality" against direction, marking the closed forms and an `angle`."""
        measure = one_of("measure", measure, ("power", "noncentrality"))
        return pictures.plot_sweep(self.sweep(towards=towards), self.to_frame(towards), measure, angle, ax)

    def __repr__(self) -> str:
        table = pd.concat([self.directions, self.to_frame()[["noncentrality", "power"]]], axis=1)
        lines = table.to_string(float_format="{:.4g}".format, na_rep="").split("\n")
        title = f"Projections for one {self.type}, by χ² test at alpha {self.alpha:g} ({self.scope} scope)"
        return "\n".join([title, *map(escape_text, lines)])


def best_projection(
    source: Any,
    size: Any,
    type: str = "AO",
    *,
    n: int | None = None,
    position: int | None = None,
    alpha: float | None = None,
    scope: str = "point",
    decay: float | None = None,
    time: Any = None,
) -> Projection:
    """Find the linear combination of the variables in which an outlier has the most noncentrality.

    A projection never adds noncentrality. It can add power, since its test has one degree of freedom.

    Parameters
    ----------
    source : Process or Result
        For a result, the test in all variables is that of `detectability`, with the noise and the level of
        the outlier's date. A projection keeps the share of it that it would keep were the noise steady.
    size : sequence of float, Series or dict
        One number for each variable, in order or by name.
    type : str
    n : int, optional
        The length of the series, up to 5,000: by default 200, or the result's. With another length, a result
        lends only its process.
    position : int, optional
        Of the outlier, counting from 0; mid-series by default.
    alpha, scope, decay
        As in `mdb`.
    time : label, optional
        Of the outlier in a result's series, in place of `position`.

    Returns
    -------
    Projection

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series.

    Examples
    --------
    >>> import unmask
    >>> best = unmask.best_projection(unmask.Process(ma=[[[0.7, 0.3], [0.3, 0.4]]]), size=[5, -2])
    >>> best.direction.round(3).tolist(), round(best.noncentrality, 2), round(best.bound, 2)
    ([0.661, 0.354], 51.26, 67.1)
    """
    scope, labels, names = one_of("scope", scope, SCOPES), variable_names(source), size_names(source)
    check_linear(source)
    if is_result(source):
        job, fit = findings_of(source).job, findings_of(source).fit
        if n not in (None, job.setup.series.n) or decay not in (None, job.setup.catalogue.decay):
            source, n = linear_fit(fit).commonly_differenced(), n or min(job.setup.series.n, _LONGEST)
            alpha = job.alpha if alpha is None else alpha
            decay = job.setup.catalogue.decay if decay is None else decay
    if not is_result(source) and n is not None:
        whole_number("n", n, 1, _LONGEST)
    shared: dict[str, Any] = {"n": n, "alpha": alpha, "decay": decay, "estimated": False}
    series = findings_of(source).series if is_result(source) else None
    if time is None:
        length = series.n if series else n or DEFAULT_LENGTH
        middle = _nearest_complete(series.values, length // 2) if series else length // 2
        position = middle if position is None else whole_number("position", position, 0, length - 1)
        time = series.time(position) if series else position
    elif position is not None:
        raise InputError("Give the outlier's time or its position, not both.")
    outlier = Outlier(time, type, as_direction("size", size, names))
    return Projection(detector_of(source, (outlier,), **shared), outlier, scope, labels, names)


def _nearest_complete(values: Floats, position: int) -> int:
    return int(np.lexsort((np.abs(np.arange(len(values)) - position), np.isnan(values).sum(axis=1)))[0])
