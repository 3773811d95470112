"""The answer of `detectability`. It is made of plain values, so that any model can give one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import finite_array, number_between, one_of, whole_number
from unmask._typing import Floats
from unmask._wording import chance, counted, listing
from unmask.errors import InputError
from unmask.identifiability.identification import Identification
from unmask.identifiability.marks import CHANCES
from unmask.identifiability.power import least_scale
from unmask.identifiability.single_tests import SingleTests
from unmask.problem.types import Outlier
from unmask.reports import identifiability as pictures
from unmask.reports.style import new_figure
from unmask.reports.tables import escape_html, escape_text

DRAWS = 4000

_MOST_DRAWS = 100_000
_EVEN, _PRINTED = 0.5, 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """Whether a pattern of outliers could be found. `unmask.detectability` makes one.

    Attributes
    ----------
    pattern : tuple of Outlier
    noncentrality : float
        Of the joint test of the pattern: ω'Gω.
    degrees_of_freedom : int
    point_power : float
        The power of that χ² test at level `alpha`, its times being known beforehand.
    series_power : float
        The chance that `detect` raises an alarm near the pattern. `chances` has it with the other two.
    alpha : float
    scope : {"point", "series"}
        Which test `power`, `masked`, `swamped` and the first sentence of `text` speak of.
    method : str
        How the figures were got.
    wanted_power : float
        The `series_power` from which the pattern is `detectable`.
    """

    pattern: tuple[Outlier, ...]
    noncentrality: float
    degrees_of_freedom: int
    point_power: float
    series_power: float
    alpha: float
    scope: str
    method: str
    _tests: SingleTests
    _powers: Callable[[Floats], tuple[Floats, Floats]]
    """From scales of the pattern to the point and the series power at each."""
    _alarm_scale: Callable[[float], float]
    """From a series power to the scale that has it."""
    _identify: Callable[[float, int, int], Identification]
    """From a scale, a number of draws and a seed."""
    wanted_power: float = 0.9
    _seed: int = 0
    _identifications: dict[tuple[int, int], Identification] = field(default_factory=dict, init=False)
    _draws: ClassVar[int] = DRAWS
    _simulates_unasked: ClassVar[bool] = True

    @property
    def power(self) -> float:
        """The power in this verdict's `scope`."""
        return self.point_power if self.scope == "point" else self.series_power

    @property
    def detectable(self) -> bool:
        """Whether `series_power` reaches `wanted_power`, to the two decimals that are printed."""
        return self.series_power >= self.wanted_power - _PRINTED

    @property
    def chances(self) -> pd.Series:
        """The chances that `detect` raises an `alarm` near the pattern, gets its `date`, and its `shape`.

        Near is within three steps, or close enough to explain half of the effect. Outliers a few steps apart
        are one event, which is dated by a flag at its first time. The shape is right if the flags near the
        pattern have its times and types, or the same effect on the series. Each implies the one before.
        The first and last are the chances of detection and identification of Zaminpardaz and Teunissen.

        Examples
        --------
        >>> import unmask
        >>> patch = [unmask.Outlier(time, "AO", size=2.5) for time in range(100, 104)]
        >>> unmask.detectability(unmask.Process(), patch).chances.round(1).to_dict()
        {'alarm': 0.8, 'date': 0.6, 'shape': 0.0}
        """
        chances = np.minimum([1.0, *self.identify()._chances[1:]], self.series_power)
        return pd.Series(chances, list(CHANCES), name="chance")

    def scale_for(self, chance: str = "alarm", power: float | None = None) -> float:
        """Return the factor on every size at which one of `chances` reaches `power`, or `wanted_power`.

        It is infinite if no size is enough. The alarm's is Baarda's minimal detectable bias for a pattern,
        and the shape's is the minimal identifiable one of Zaminpardaz and Teunissen.
        """
        at = CHANCES.index(one_of("chance", chance, CHANCES))
        power = self.wanted_power if power is None else number_between("power", power, 0, 1)
        first = self._alarm_scale(power)
        if not at or not 0 < first < np.inf:
            return first

        def found(scale: float) -> float:
            return self._identify(scale, self._draws, self._seed)._chances[at]

        return least_scale(found, power, 1.5 * first, first)[0]

    def sizes_for(self, power: float | None = None) -> pd.DataFrame:
        """Return, for each of `chances`, the `scale` at which it reaches `power` and the `pattern` so scaled.

        The pattern is None where no size is enough.

        Examples
        --------
        >>> import unmask
        >>> verdict = unmask.detectability(unmask.Process(ar=[0.5]), unmask.Outlier(100, "LS", size=1))
        >>> verdict.sizes_for(0.9)["scale"].round().to_dict()
        {'alarm': 1.0, 'date': 3.0, 'shape': 3.0}
        """
        scales = np.maximum.accumulate([self.scale_for(chance, power) for chance in CHANCES])
        patterns = [
            tuple(replace(each, size=scale * np.array(each.size)) for each in self.pattern)
            if np.isfinite(scale)
            else None
            for scale in scales
        ]
        return pd.DataFrame({"scale": scales, "pattern": patterns}, pd.Index(CHANCES, name="chance"))

    @property
    def masked(self) -> list:
        """The times significant alone but not inside the pattern: Battaglia and Cucina's Definition 2."""
        return self._tests.times(self._tests.masked)

    @property
    def swamped(self) -> list:
        """The clean times that the pattern makes look anomalous: Battaglia and Cucina's Definition 1."""
        return self._tests.times(self._tests.swamped)

    @property
    def outliers(self) -> pd.DataFrame:
        """A row for each outlier: its noncentrality `alone` and `in_pattern`, and whether it is `masked`.

        It is masked while the whole pattern is scaled by between `masked_from` and `masked_until`, which
        are missing if it never is. `series_power` is the chance that `detect` flags its very time, or
        gives an answer with the same effect.
        """
        table = self._tests.to_frame([outlier.type for outlier in self.pattern])
        return table.assign(series_power=self.identify()._flagged if self._simulates_unasked else np.nan)

    @property
    def profile(self) -> xr.Dataset:
        """Over `time`: the `noncentrality` of a test of that time alone, its `threshold`, whether the time
        is `masked` or `swamped`, and `swamped_from`, the scale of the pattern at which swamping sets in."""
        return self._tests.to_xarray().assign_attrs(scope=self.scope, alpha=self.alpha, method=self.method)

    @property
    def _surely_seen(self) -> float:
        """A scale past the rise of the power curves, from which to draw them or to start a search."""
        return float(np.sqrt(2.5 * (self.degrees_of_freedom + 22) / (self.noncentrality or 1.0)))

    def power_curve(self, scales: Any = None) -> pd.DataFrame:
        """Return the `series` and the `point` power, by the `scale` that multiplies every size."""
        if scales is None:
            scales = np.linspace(0, max(self._surely_seen, 1.15), 121)
            scales[max(np.abs(scales - 1).argmin(), 1)] = 1.0  # the pattern as it is
        scales = np.ravel(finite_array("scales", scales))
        point, series = self._powers(scales)
        return pd.DataFrame({"series": series, "point": point}, pd.Index(scales, name="scale"))

    def identify(self, draws: int = DRAWS, seed: int | None = None) -> Identification:
        """Simulate how often `detect` returns this pattern and nothing else, and its other answers."""
        question = (
            whole_number("draws", draws, 2, _MOST_DRAWS),
            self._seed if seed is None else whole_number("seed", seed),
        )
        if question not in self._identifications:
            self._identifications[question] = self._identify(1.0, *question)
        return self._identifications[question]

    @property
    def identification_probability(self) -> float:
        """The chance of the right shape with no false alarm elsewhere. It is simulated on first use."""
        return self.identify().probability

    def smallest_scale(self, probability: float = 0.8, draws: int = DRAWS) -> float:
        """Return the factor on every size at which `identification_probability` reaches `probability`.

        Raises
        ------
        InputError
            If no size is enough, because of false alarms or a cheaper pattern with the same effect.
        """
        draws = whole_number("draws", draws, 2, _MOST_DRAWS)

        def found(scale: float) -> float:
            return self._identify(scale, draws, self._seed).probability

        wanted = number_between("probability", probability, 0, 1)
        scale, reached = least_scale(found, wanted, self._surely_seen)
        if np.isinf(scale):
            raise InputError(
                f"No scale of this pattern is identified with probability {wanted:g}: it levels off near "
                f"{reached:.2f}, because of false alarms or a rival that costs less (see identify()). "
                "Ask for less, or lower alpha."
            )
        return scale

    @property
    def text(self) -> str:
        """The verdict in plain words, in its `scope` first. Printing the verdict adds the other `chances`."""
        return self._text(with_chances=False)

    def _text(self, with_chances: bool) -> str:
        grade = "Doubtful" if self.series_power >= _EVEN else "Likely to be missed"
        grade = "Detectable with" if self.detectable else f"{grade}, and short of"
        search = (
            f"{grade} power {self.wanted_power:g} in a search of the whole series: the chance of an alarm "
            f"near it is {chance(self.series_power)}."
        )
        times = "time is" if len(self.pattern) == 1 else "times are"
        reaches = "reaches" if self.point_power >= self.wanted_power - _PRINTED else "is short of"
        known = (
            f"If the {times} known, the χ² test at level {self.alpha:g} has power "
            f"{chance(self.point_power)}, which {reaches} {self.wanted_power:g}."
        )
        remarks = [self._tests.text]
        if with_chances:
            _, date, shape = self.chances
            search += (
                f" The chance of the right date is {chance(date)}, and of the right shape {chance(shape)}."
            )
            weak = self._tests.positions[self.identify()._flagged < _EVEN]
            if len(weak) and len(self.pattern) > 1 and self.series_power >= _EVEN:
                which = "some of " * (len(weak) > 1) + listing(weak, self._tests.series.label)
                remarks.append(f"The search is likely to leave out {which}.")
        scopes = (known, search) if self.scope == "point" else (search, known)
        return " ".join([*scopes, *filter(None, remarks)])

    def plot_power(self, ax: Axes | None = None) -> Figure:
        """Draw the power in both scopes against the scale of the pattern."""
        return pictures.plot_power(self.power_curve(), self.series_power, self.point_power, ax)

    def plot_profile(self, ax: Axes | None = None, whole: bool = False) -> Figure:
        """Draw `profile` with masked and swamped times marked: around the pattern, or the `whole` of it."""
        tests, types = self._tests, [outlier.type for outlier in self.pattern]
        return pictures.plot_profile(self.profile, tests.series, tests.positions, types, whole, ax)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw `plot_profile` and `plot_power` side by side, or the former alone on `ax`."""
        if ax is not None:
            return self.plot_profile(ax)
        _, axes = new_figure(1, 2, size=(9.5, 3.4), width_ratios=[3, 2])
        self.plot_profile(axes[0, 0])
        return self.plot_power(axes[0, 1])

    def __repr__(self) -> str:
        return escape_text(self._text(self._simulates_unasked))

    def _repr_html_(self) -> str:
        degrees = counted(self.degrees_of_freedom, "degree")
        figures = f"Noncentrality {self.noncentrality:.4g} on {degrees} of freedom"
        text = escape_html(self._text(self._simulates_unasked))
        return f"<p>{text}<br><small>{figures}; {escape_html(self.method)}.</small></p>"
