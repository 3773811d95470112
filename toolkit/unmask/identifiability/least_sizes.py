"""How large one outlier must be, at every time, to raise an alarm and to be given its shape.

The power of an outlier's own test has a closed form, which follows the ends, the gaps and the noise scale.
What the search adds to it changes slowly, so that is simulated at a few times and interpolated.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.identifiability.alarms import Alarms
from unmask.identifiability.detector import Detector
from unmask.identifiability.identification import identify
from unmask.identifiability.information import information_by_variable, information_profile, ranks, solve
from unmask.identifiability.parts import Part, parts_of
from unmask.identifiability.power import least_scale, required_of_each
from unmask.progress import checkpoint, watch

_DRAWS = 2000
_GROUPS = 3  # of variables that share their simulations, so that the cost does not grow with the width
_QUANTILES = (0.05, 0.5, 1)  # not the least, which is at an end, where types have the same effect
_FROM_THE_START, _FROM_THE_END = np.array([0, 1, 4]), np.array([0, 1, 2, 3, 5, 10])


class LeastSizes:
    """Sizes on the model's scale, (times, types, width), for one outlier beside those in the model."""

    def __init__(self, detector: Detector, types: Sequence[str], scope: str, power: float) -> None:
        self._detector, self._scope, self._power = detector, scope, power
        self._catalogue = detector.problem.catalogue
        self.kinds = [self._catalogue.kind(name) for name in types]
        self._additive = self._catalogue.kind("AO")
        self._is_bare = not len(detector.fit.pattern) and not len(detector.problem.constraints.known)

    @cached_property
    def information(self) -> Floats:
        """Given the outliers in the model, and for each of those, given the others."""
        blocks = information_profile(self._detector.problem, self._detector.fit.estimate, self.kinds)
        for place, own in self._of_listed():
            blocks[place] = np.where(own != 0, own, blocks[place])
        return blocks

    @cached_property
    def _by_variable(self) -> Floats:
        """The diagonals of `information`, which are all that a search of single variables asks for."""
        detector = self._detector
        if self._is_bare and (detector.penalty.by_support or detector.problem.width == 1):
            return detector.information_by_variable[:, self.kinds]
        if not detector.penalty.by_support:
            return np.einsum("tkii->tki", self.information)
        diagonals = information_by_variable(detector.problem, detector.fit.estimate, self.kinds)
        for place, own in self._of_listed():
            diagonals[place] = np.where(own.diagonal() > 0, own.diagonal(), diagonals[place])
        return diagonals

    @property
    def _of_one_value(self) -> Floats:
        """The information on an AO in each variable, with no outliers in the model: (times, width)."""
        if self._is_bare and self._additive in self.kinds:  # saves a second pass over the series
            return self._by_variable[:, self.kinds.index(self._additive)]
        return self._detector.information_by_variable[:, self._additive]

    def _of_listed(self) -> Iterator[tuple[tuple[int, int], Floats]]:
        """Yield each outlier's place in `information`, and its block in the variables that it touches."""
        estimate = self._detector.fit.estimate
        listed = () if self._is_bare else estimate.covariances
        for position, kind, covariance in zip(*self._catalogue.split(estimate.outliers), listed, strict=True):
            if kind in self.kinds:
                yield (position, self.kinds.index(kind)), solve(covariance, np.eye(len(covariance)))

    def sizes(self, required: Floats) -> Floats:
        """Return the size in each variable alone that has the `required` noncentrality."""
        with np.errstate(divide="ignore"):
            return np.sqrt(required / np.abs(self._by_variable))

    def requirements(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return the thresholds, and the noncentrality that gives the power: (times, types, directions)."""
        detector = self._detector
        # Directions differ in their tests only if each variable is searched alone, or is to be estimated.
        alike = not (detector.penalty.by_support or (detector.estimated and self._scope == "series"))
        tests = [self._own_test(direction) for direction in directions[: 1 if alike else None]]
        required = np.stack([test[1] for test in tests], axis=2)
        if self._scope == "series":
            required = required.repeat(len(directions) // len(tests), axis=2)
            for at in range(len(self.kinds)):
                checkpoint("Simulating the search", at / len(self.kinds))
                required[:, at] *= self._share_left_by_rivals(at, directions, required[:, at])
        return tests[0][0], required

    def _own_test(self, direction: Floats) -> tuple[Floats, Floats]:
        detector, catalogue, kinds = self._detector, self._catalogue, self.kinds
        touched, n = np.flatnonzero(detector.touched(direction[None])), detector.problem.n
        if len(touched) == 1:
            dof = (self._by_variable[..., touched[0]] > 0).astype(np.int64)
        else:
            dof = ranks(self.information[..., touched[:, None], touched])
        if self._scope == "point":
            thresholds = detector.critical_values[dof]
            return thresholds, required_of_each(thresholds.ravel(), dof.ravel(), self._power).reshape(n, -1)
        penalty, pattern = detector.penalty, detector.fit.pattern
        thresholds = np.tile(np.take(penalty.costs, kinds), (n, 1))
        # Only this near an outlier can there be a discount.
        beside = catalogue.positions(pattern)[:, None] + np.arange(-penalty.reach, penalty.reach + 1)
        beside = beside.reshape(-1, 1).clip(0, n - 1)
        costs = penalty.marginal((beside * len(catalogue) + kinds).ravel(), pattern, catalogue)
        thresholds[beside[:, 0]] = np.maximum(costs, 0.0).reshape(-1, len(kinds))
        thresholds *= penalty.factors(1, np.array([len(touched)]))
        dof[detector.fit.setup.excluded] = 0
        required, variable = np.empty(dof.shape), detector.leading_variables(direction[None]).item()
        for at, kind in enumerate(kinds):
            raised = detector.raised(thresholds[:, at], np.arange(n), kind, variable)
            required[:, at] = self._required(raised, dof[:, at], detector.variance(variable), at, direction)
        return thresholds, required

    def _required(self, thresholds: Floats, dof: Ints, variance: float, at: int, direction: Floats) -> Floats:
        return required_of_each(thresholds, dof, self._power, variance)

    def _share_left_by_rivals(self, at: int, directions: Floats, required: Floats) -> Floats:
        """Return the share of the own test's noncentrality at which the search raises the alarm.

        A rival can raise it too, and does so the more often the more alike they are. An effect differs from
        the same one a step later by one value, so what counts is its information over that of one value. The
        search is simulated at three quantiles of that ratio and at the last time, by groups of variables.
        """
        if (np.count_nonzero(directions, axis=1) == 1).all():
            own, single = (each @ directions.T**2 for each in (self._by_variable[:, at], self._of_one_value))
        else:
            blocks = self.information[:, at], self._detector.information(self._additive)
            own, single = (np.einsum("di,tid->td", directions, each @ directions.T) for each in blocks)
        usable = np.isfinite(required) & (own > 0) & (single > 0)
        # Rounded, so that the choice among equals is the same in any units.
        lengths = np.log(np.divide(own, single, out=np.ones(own.shape), where=usable)).round(6)
        usable[self._detector.near_outliers] = False  # their discounts would not carry over to other times
        shares = np.ones(own.shape)

        def simulated(time: int, which: int) -> float:
            size = directions[which] * np.sqrt(required[time, which] / own[time, which])
            return min(Alarms(self._parts(time, at, size), 0).scale(self._power), 1.0) ** 2

        for group in np.array_split(np.argsort(lengths.mean(axis=0), kind="stable"), _GROUPS):
            inner, pool = usable[:-1, group], lengths[:-1, group]
            if inner.any():
                knots = np.unique(np.quantile(pool[inner], _QUANTILES, method="lower"))
                cells = [
                    each[len(each) // 2] for each in (np.argwhere(inner & (pool == knot)) for knot in knots)
                ]
                at_knots = [simulated(time, group[place]) for time, place in cells]
                shares[:, group] = np.interp(lengths[:, group], knots, at_knots)
            if len(last := group[usable[-1, group]]):
                shares[-1, group] = simulated(len(own) - 1, last[0])
        return shares

    def _parts(self, time: int, at: int, size: Floats) -> list[Part]:
        candidate = np.array([time * len(self._catalogue) + self.kinds[at]])
        return parts_of(self._detector, candidate, size[None], self._detector.fit.pattern)

    def identifiable(self, detectable: Floats) -> Floats:
        """Return the sizes at which the search also gets the date and the shape.

        What tells one shape from another is the few values around it. So the search is simulated at some
        times, closer together near the ends. Between those the size follows one value's standard error.
        """
        n, precisions = len(detectable), np.sqrt(self._of_one_value)
        wanted, sizes = (
            np.r_[_FROM_THE_START, n // 2, n - 1 - _FROM_THE_END],
            np.where(np.isinf(detectable), np.inf, np.nan),
        )
        apart = ~self._detector.near_outliers
        for done, (at, variable) in enumerate(np.ndindex(detectable.shape[1:])):
            checkpoint("Simulating the search", done / detectable[0].size)
            least, precision = detectable[:, at, variable], precisions[:, variable]
            if not len(usable := np.flatnonzero(np.isfinite(least) & (precision > 0) & apart)):
                continue
            times = np.unique(usable[usable.searchsorted(wanted).clip(max=len(usable) - 1)])
            simulated = [self._for_shape(time, at, variable, least.item(time)) for time in times]
            # Reciprocals, since at some times no size is enough.
            with np.errstate(divide="ignore"):
                between = 1 / (precision * np.interp(np.arange(n), times, 1 / (simulated * precision[times])))
            sizes[:, at, variable] = np.maximum(between, least)
        return sizes

    def _for_shape(self, time: int, at: int, variable: int, least: float) -> float:
        unit = np.eye(self._detector.problem.width)[variable]

        def chance(size: float) -> float:
            with watch(None):
                return identify(self._parts(time, at, size * unit), 1, _DRAWS, 0)._chances[2]

        return least_scale(chance, self._power, 1.5 * least, least)[0]


def bias_dataset(
    series: LabelledSeries, types: Sequence[str], sizes: Floats, thresholds: Floats, required: Floats,
    attributes: dict[str, Any], along: Floats | None = None,
) -> xr.Dataset:  # fmt: skip
    """Label the arrays of `mdb`: `sizes` is (n, types, width), and the others (n, types)."""
    title = f"detectable size ({attributes['scope']} scope)"
    variables: dict[str, tuple] = {
        "mdb": (("time", "type", "variable"), sizes, {"long_name": title, **attributes}),
        "threshold": (("time", "type"), thresholds),
        "noncentrality": (("time", "type"), required),
    }
    if along is not None:
        variables["along"] = (("time", "type"), along, {"long_name": title, **attributes})
    names = pd.Index(series.names, name="variable", tupleize_cols=False)
    return xr.Dataset(
        variables, {"time": series.index.rename("time"), "type": list(types), "variable": names}, attributes
    )
