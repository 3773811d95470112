"""The answer of `detectability`. It is made of plain values, so that any model can give one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import finite_array, number_between, one_of, whole_number
from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.identifiability.marks import CHANCES
from unmask.identifiability.power import least_scale
from unmask.problem.types import Outlier
from unmask.reports import identifiability as pictures
from unmask.reports.style import new_figure
from unmask.reports.tables import escape_html, escape_text
from unmask.reports.wording import chance, counted, listing

DRAWS = 4000

_MOST_DRAWS = 100_000
_EVEN, _PRINTED = 0.5, 0.005


@dataclass(frozen=True, eq=False)
class Identification:
    """How often `detect` gets the shape of a pattern, and flags nothing else in the whole series.

    An answer with the same effect on the series, such as two shifts for a level patch, is the same answer.

    Attributes
    ----------
    probability, standard_error : float
        The error is that of independent draws. Ours are spread more evenly, so it is an upper bound.
    wrong_answers : DataFrame
        The commonest first: `answer` in words, its `outliers` (a tuple of Outlier) and its `probability`.
    draws : int
    """

    probability: float
    standard_error: float
    wrong_answers: pd.DataFrame
    draws: int
    _chances: tuple[float, ...] = (np.nan,) * len(CHANCES)
    _flagged: Floats | float = np.nan

    def __repr__(self) -> str:
        text = f"Found exactly with probability {self.probability:.3f} ± {self.standard_error:.3f}."
        rows = self.wrong_answers.head(5)[["probability", "answer"]].to_numpy()
        lines = [f"  {share:.3f}  {escape_text(answer)}" for share, answer in rows]
        return "\n".join([text + " Otherwise:" * bool(lines), *lines])


@dataclass(frozen=True, eq=False)
class Evidence:
    """The figures behind a verdict.

    Attributes
    ----------
    series : LabelledSeries
        For its labels alone.
    positions : array (outliers,)
    alone, within : array (outliers,)
        The noncentrality of each outlier's own test, were it the only one, and inside the pattern.
    own_thresholds : array (outliers,)
        What each of those tests must exceed, in the verdict's scope.
    over_time, thresholds : array (n,)
        The noncentrality of a test of each single time, and what it must exceed.
    powers : callable
        From scales of the pattern to the point and the series power at each.
    identify : callable
        From a scale, a number of draws and a seed to an `Identification`.
    alarm_scale : callable, optional
        From a power to the scale at which the series power reaches it. A model that has none simulates
        whole series, which takes too long to do unasked.
    reported_factor : callable, optional
        From factors on the model's sizes to factors on the user's, where the two differ.
    level : float, optional
        Of the point tests of single times, if it is not the verdict's `alpha`.
    """

    series: LabelledSeries
    positions: Ints
    alone: Floats
    within: Floats
    own_thresholds: Floats
    over_time: Floats
    thresholds: Floats
    powers: Callable[[Floats], tuple[Floats, Floats]]
    identify: Callable[[float, int, int], Identification]
    alarm_scale: Callable[[float], float] | None = None
    reported_factor: Callable[[Floats], Floats] = np.asarray
    level: float | None = None

    def scale_to(self, thresholds: Floats, noncentralities: Floats) -> Floats:
        """Return the factor on the pattern's sizes at which each noncentrality meets its threshold."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.reported_factor(np.sqrt(thresholds / np.abs(noncentralities)))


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
    _evidence: Evidence
    wanted_power: float = 0.9
    _seed: int = 0
    _identifications: dict[tuple[int, int], Identification] = field(default_factory=dict, init=False)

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

        Examples
        --------
        >>> import unmask
        >>> patch = [unmask.Outlier(time, "AO", size=2.5) for time in range(100, 104)]
        >>> unmask.detectability(unmask.Process(), patch).chances.round(1).to_dict()
        {'alarm': 0.8, 'date': 0.6, 'shape': 0.0}
        """
        simulated = self.identify()._chances
        alarm = self.series_power if self._evidence.alarm_scale else simulated[0]
        return pd.Series(np.minimum([alarm, *simulated[1:]], alarm) * 1.0, list(CHANCES), name="chance")

    def scale_for(self, chance: str = "alarm", power: float | None = None) -> float:
        """Return the factor on every size at which one of `chances` reaches `power`, or `wanted_power`.

        It is infinite if no size is enough.
        """
        at = CHANCES.index(one_of("chance", chance, CHANCES))
        power = self.wanted_power if power is None else number_between("power", power, 0, 1)
        evidence, draws = self._evidence, self._draws
        first = evidence.alarm_scale(power) if evidence.alarm_scale else self._first_guess
        if evidence.alarm_scale and (not at or not 0 < first < np.inf):
            return first
        lowest = first if evidence.alarm_scale else 0.0

        def found(scale: float) -> float:
            return evidence.identify(scale, draws, self._seed)._chances[at]

        return least_scale(found, power, 1.5 * first, lowest)[0]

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
    def _draws(self) -> int:
        return DRAWS

    @property
    def _first_guess(self) -> float:
        return float(np.sqrt(20 * len(self.pattern) / (self.noncentrality or 1.0)))

    @property
    def masked(self) -> list:
        """The outliers' times that would be significant alone, and are not inside the pattern."""
        return self._times(self._evidence.positions[self._is_masked])

    @property
    def swamped(self) -> list:
        """The clean times that the pattern makes look anomalous."""
        return self._times(np.flatnonzero(self._swamping_scales < 1))

    @property
    def _is_masked(self) -> Bools:
        evidence = self._evidence
        return (evidence.alone > evidence.own_thresholds) & (evidence.within < evidence.own_thresholds)

    @cached_property
    def _swamping_scales(self) -> Floats:
        scales = self._evidence.scale_to(self._evidence.thresholds, self._evidence.over_time)
        scales[self._evidence.positions] = np.inf
        return scales

    def _times(self, positions: Ints) -> list:
        return self._evidence.series.index[np.unique(positions)].tolist() if len(positions) else []

    @property
    def outliers(self) -> pd.DataFrame:
        """A row for each outlier: its noncentrality `alone` and `in_pattern`, and whether it is `masked`.

        It is masked while the whole pattern is scaled by between `masked_from` and `masked_until`, which
        are missing if it never is. `series_power` is the chance that `detect` flags its very time, or
        gives an answer with the same effect.
        """
        evidence = self._evidence
        maskable = np.where(evidence.within < evidence.alone * (1 - 1e-9), 1.0, np.nan)
        return pd.DataFrame(
            {
                "time": evidence.series.index[evidence.positions],
                "position": evidence.positions,
                "type": [outlier.type for outlier in self.pattern],
                "alone": evidence.alone,
                "in_pattern": evidence.within,
                "threshold": evidence.own_thresholds,
                "masked": self._is_masked,
                "masked_from": maskable * evidence.scale_to(evidence.own_thresholds, evidence.alone),
                "masked_until": maskable * evidence.scale_to(evidence.own_thresholds, evidence.within),
                "series_power": self.identify()._flagged if evidence.alarm_scale else np.nan,
            }
        )

    @property
    def profile(self) -> xr.Dataset:
        """Over `time`: the `noncentrality` of a test of that time alone, its `threshold`, whether the time
        is `masked` or `swamped`, and `swamped_from`, the scale of the pattern at which swamping sets in."""
        evidence = self._evidence
        noncentrality, thresholds = evidence.over_time.copy(), evidence.thresholds.copy()
        noncentrality[evidence.positions] = evidence.within
        thresholds[evidence.positions] = evidence.own_thresholds
        masked = np.zeros(len(noncentrality), bool)
        masked[evidence.positions[self._is_masked]] = True
        columns = {
            "noncentrality": noncentrality,
            "threshold": thresholds,
            "masked": masked,
            "swamped": self._swamping_scales < 1,
            "swamped_from": self._swamping_scales.copy(),
        }
        return xr.Dataset(
            {name: ("time", values) for name, values in columns.items()},
            {"time": evidence.series.index.rename("time")},
            {"scope": self.scope, "alpha": self.alpha, "method": self.method},
        )

    def power_curve(self, scales: Any = None) -> pd.DataFrame:
        """Return the `series` and the `point` power, by the `scale` that multiplies every size."""
        if scales is None:
            certain = np.sqrt(2.5 * (self.degrees_of_freedom + 22) / (self.noncentrality or 1.0))
            scales = np.linspace(0, max(certain, 1.15), 121)
            scales[max(np.abs(scales - 1).argmin(), 1)] = 1.0  # the pattern as it is
        scales = np.ravel(finite_array("scales", scales))
        point, series = self._evidence.powers(scales)
        return pd.DataFrame({"series": series, "point": point}, pd.Index(scales, name="scale"))

    def identify(self, draws: int = DRAWS, seed: int | None = None) -> Identification:
        """Simulate how often `detect` returns this pattern and nothing else, and its other answers."""
        question = (
            whole_number("draws", draws, 2, _MOST_DRAWS),
            self._seed if seed is None else whole_number("seed", seed),
        )
        if question not in self._identifications:
            self._identifications[question] = self._evidence.identify(1.0, *question)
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
            return self._evidence.identify(scale, draws, self._seed).probability

        wanted = number_between("probability", probability, 0, 1)
        scale, reached = least_scale(found, wanted, self._first_guess)
        if np.isinf(scale):
            raise InputError(
                f"No scale of this pattern is identified with probability {wanted:g}: it levels off near "
                f"{reached:.2f}, because of false alarms or a rival that costs less (see identify()). "
                "Ask for less, or lower alpha."
            )
        return scale

    @property
    def _search_text(self) -> str:
        """What a search of the whole series would make of the pattern, in one sentence."""
        grade = "Doubtful" if self.series_power >= _EVEN else "Likely to be missed"
        grade = "Detectable with" if self.detectable else f"{grade}, and short of"
        return (
            f"{grade} power {self.wanted_power:g} in a search of the whole series: the chance of an alarm "
            f"near it is {chance(self.series_power)}."
        )

    @property
    def text(self) -> str:
        """The verdict in plain words, in its `scope` first. Printing the verdict adds the other `chances`."""
        evidence, label = self._evidence, self._evidence.series.label
        times = "time is" if len(self.pattern) == 1 else "times are"
        reaches = "reaches" if self.point_power >= self.wanted_power - _PRINTED else "is short of"
        known = (
            f"If the {times} known, the χ² test at level {self.alpha:g} has power "
            f"{chance(self.point_power)}, which {reaches} {self.wanted_power:g}."
        )
        sentences = [known, self._search_text] if self.scope == "point" else [self._search_text, known]
        troubles = []
        if self._is_masked.any():
            masked = [label(position) for position in evidence.positions[self._is_masked]]
            troubles.append(f"will tend to miss {listing(masked)}")
        if len(swamped := np.flatnonzero(self._swamping_scales < 1)):
            labels = [label(position) for position in swamped[:8]] + [""] * (len(swamped) - 8)
            troubles.append(
                f"will tend to flag {listing(labels)}, which {'are' if labels[1:] else 'is'} clean"
            )
        if troubles:
            level = (
                f"at level {evidence.level or self.alpha:g}"
                if self.scope == "point"
                else "at the series threshold"
            )
            sentences.append(f"Testing one time at a time {level} {', and '.join(troubles)}.")
        return " ".join(sentences)

    @property
    def _full_text(self) -> str:
        evidence = self._evidence
        if evidence.alarm_scale is None:
            return self.text
        _, date, shape = self.chances
        text = f"The chance of the right date is {chance(date)}, and of the right shape {chance(shape)}."
        text = self.text.replace(self._search_text, f"{self._search_text} {text}")
        weak = [evidence.series.label(at) for at in evidence.positions[self.identify()._flagged < _EVEN]]
        if weak and len(self.pattern) > 1 and self.series_power >= _EVEN:
            text += f" The search is likely to leave out {'some of ' * (len(weak) > 1)}{listing(weak)}."
        return text

    def plot_power(self, ax: Axes | None = None) -> Figure:
        """Draw the power in both scopes against the scale of the pattern."""
        return pictures.plot_power(self.power_curve(), self.series_power, self.point_power, ax)

    def plot_profile(self, ax: Axes | None = None, whole: bool = False) -> Figure:
        """Draw `profile` with masked and swamped times marked: around the pattern, or the `whole` of it."""
        evidence, types = self._evidence, [outlier.type for outlier in self.pattern]
        return pictures.plot_profile(self.profile, evidence.series, evidence.positions, types, whole, ax)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw `plot_profile` and `plot_power` side by side, or the former alone on `ax`."""
        if ax is not None:
            return self.plot_profile(ax)
        _, axes = new_figure(1, 2, size=(9.5, 3.4), width_ratios=[3, 2])
        self.plot_profile(axes[0, 0])
        return self.plot_power(axes[0, 1])

    def __repr__(self) -> str:
        return escape_text(self._full_text)

    def _repr_html_(self) -> str:
        degrees = counted(self.degrees_of_freedom, "degree")
        figures = f"Noncentrality {self.noncentrality:.4g} on {degrees} of freedom"
        return (
            f"<p>{escape_html(self._full_text)}<br><small>{figures}; {escape_html(self.method)}.</small></p>"
        )
