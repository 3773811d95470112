"""How alike two explanations are, and what it takes to tell them apart."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import finite_array, number_between, whole_number
from unmask._typing import Bools, Floats
from unmask._wording import chance
from unmask.identifiability.alarms import last_ties
from unmask.identifiability.arguments import as_pattern
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.information import local_gram, orthonormal_basis
from unmask.identifiability.sources import with_ordered_sizes
from unmask.models.setup import sizes_of
from unmask.problem.types import Outlier
from unmask.reports import identifiability as pictures

_DRAWS, _DRAWS_AT_A_TIME = 100_000, 10_000
_SAME = 1e-9


@dataclass(frozen=True)
class _Margin:
    """Draws of the truth's lead in the objective, at scale s: distance s² + 2 slope s + level."""

    distance: float
    slopes: Floats
    levels: Floats

    def probability(self, scale: float) -> float:
        lead = self.distance * scale**2 + 2 * scale * self.slopes + self.levels
        return float(np.mean(np.sign(lead)) + 1) / 2

    def least_scale(self, wanted: float) -> float:
        """Return the scale from which the truth keeps winning that often."""
        if not self.distance:
            return 0.0 if self.probability(0.0) >= wanted else np.inf
        # No draw loses past its last tie; but some also win at small scales, so step down from there.
        scale = top = float(np.quantile(last_ties(self.distance, self.slopes, self.levels), wanted))
        for step in (top / 16, top / 256):
            while scale > 0 and self.probability(max(scale - step, 0.0)) >= wanted:
                scale = max(scale - step, 0.0)
        return scale


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """A true pattern set against one rival. `unmask.separability` makes one.

    Attributes
    ----------
    pattern, rival : tuple of Outlier
        The truth, and the rival with the sizes at which it imitates the truth best.
    similarity : float
        The cosine between their whitened effects: at 1 no data can tell them apart.
    distance : float
        The noncentrality of the truth that the rival leaves unexplained.
    probability : float
        The chance that the truth has the lower objective of the two, within 0.005. Ties count half.
    scale : float
        The factor on the truth's sizes from which that chance is at least `confidence`; it may be infinite.
    confidence : float
    """

    pattern: tuple[Outlier, ...]
    rival: tuple[Outlier, ...]
    similarity: float
    distance: float
    probability: float
    scale: float
    confidence: float
    _margin: _Margin = field(repr=False)
    _model_factor: Callable[[Floats], Floats] = field(default=np.asarray, repr=False)

    def curve(self, scales: Any = None) -> pd.Series:
        """Return `probability`, by the `scale` that multiplies the truth's sizes."""
        if scales is None:
            scales = np.linspace(0, 1.4 * max(self.scale if np.isfinite(self.scale) else 1.0, 1.0), 61)
        index = pd.Index(np.ravel(finite_array("scales", scales)), name="scale")
        chances = [self._margin.probability(scale) for scale in self._model_factor(index.to_numpy())]
        return pd.Series(chances, index, name="probability")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw `curve`, with the present size and the wanted confidence marked."""
        return pictures.plot_separation(self.curve(), self.probability, self.confidence, ax)

    def __repr__(self) -> str:
        preferred = f"the truth is preferred with probability {chance(self.probability)}"
        text = f"Similarity {self.similarity:.3f}; {preferred}."
        if not self.distance:
            return f"{text} The rival can have the very same effect, so size does not help."
        return f"{text} Reaching {self.confidence:g} takes {self.scale:.3g} times these sizes."


def separability(
    source: Any,
    pattern: Any,
    rival: Any,
    n: int | None = None,
    alpha: float | None = None,
    *,
    confidence: float = 0.95,
    types: Any = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    seed: int = 0,
) -> Separation:
    """Say how alike two explanations are, and how large the true one must be to be preferred.

    Parameters
    ----------
    source : Process or Result
    pattern : Outlier or sequence of Outlier
        The truth. With no sizes at all it takes those, of unit length, that the rival imitates best.
    rival : Outlier or sequence of Outlier
        The other explanation. Its sizes say only in which variables it acts, and with none it acts in the
        truth's. If they leave a variable out, each side is fitted in its own variables alone, which asks
        which variable is at fault.
    n, alpha, types, gaps, penalty, decay
        As in `detectability`. The threshold matters only if one explanation costs more than the other.
    confidence : float
        The chance with which the truth should be preferred, above one half.
    seed : int

    Returns
    -------
    Separation

    References
    ----------
    Prószyński (2015), Revisiting Baarda's concept of minimal detectable bias with regard to outlier
    identifiability.

    Examples
    --------
    >>> import unmask
    >>> truth, rival = unmask.Outlier(100, "TC", size=5), unmask.Outlier(100, "IO")
    >>> apart = unmask.separability(unmask.Process(ar=[0.5]), truth, rival)
    >>> round(apart.similarity, 3), round(5 * apart.scale)
    (0.963, 12)
    """
    truth, rivals = (
        with_ordered_sizes(source, as_pattern(*each)) for each in (("pattern", pattern), ("rival", rival))
    )
    confidence, seed = number_between("confidence", confidence, 0.5, 1), whole_number("seed", seed)
    detector = detector_of(
        source, (*truth, *rivals), n=n, alpha=alpha, types=types, gaps=gaps, penalty=penalty, decay=decay
    )
    sized = not all(outlier.size is None for outlier in truth)
    touched, of_rivals = _variables(detector, truth if sized else (), rivals, len(truth))
    own, own_cost = _basis(detector, truth, touched)
    other, other_cost = _basis(detector, rivals, of_rivals)
    units, cells = detector.units_at(detector.candidates(truth)), len(own)
    gram = local_gram(
        detector.problem, np.concatenate([detector.candidates(truth), detector.candidates(rivals)])
    )
    overlap = own.T @ gram[:cells, cells:] @ other
    own_axes, cosines, _ = np.linalg.svd(overlap)
    if not sized:
        sizes = own @ own_axes[:, 0]
        sizes /= np.copysign(np.linalg.norm(sizes), sizes[np.abs(sizes).argmax()])
        sizes = units.saturating(sizes.reshape(len(truth), -1)).ravel()
    else:
        sizes = detector.sizes(truth).ravel()
    effect = own.T @ gram[:cells, :cells] @ sizes
    rng = np.random.default_rng(seed)
    margin = _margin(own_axes.T @ effect, cosines, other.shape[1], other_cost - own_cost, rng)
    factor = partial(units.factor, sizes.reshape(len(truth), -1))
    return Separation(
        pattern=_sized(detector, truth, sizes),
        rival=_sized(detector, rivals, other @ overlap.T @ effect),
        similarity=float(np.sqrt(1 - min(margin.distance / (effect @ effect or 1.0), 1.0))),
        distance=margin.distance,
        probability=margin.probability(1.0),
        scale=float(factor(np.array(margin.least_scale(confidence)))),
        confidence=confidence,
        _margin=margin,
        _model_factor=partial(factor, back=True),
    )


def _variables(
    detector: Detector, sized: tuple[Outlier, ...], rivals: tuple[Outlier, ...], count: int
) -> tuple[Bools, Bools]:
    """Say in which variables each of the `count` true outliers is fitted, and each rival."""
    width = detector.problem.width

    def own(outlier: Outlier) -> Bools:
        acts = sizes_of([outlier], width)[0] != 0
        return acts | ~acts.any()

    stated = {at: own(each) for at, each in enumerate(rivals) if each.size is not None}
    touched = np.array([own(each) for each in sized]) if sized else np.ones((count, width), bool)
    touched |= not detector.penalty.by_support and all(acts.all() for acts in stated.values())
    return touched, np.array([stated.get(at, touched.any(axis=0)) for at in range(len(rivals))])


def _basis(detector: Detector, outliers: tuple[Outlier, ...], touched: Bools) -> tuple[Floats, float]:
    """Return columns of sizes whose whitened effects are orthonormal, and what the pattern costs."""
    candidates = detector.candidates(outliers)
    cost = detector.total_cost(candidates, touched)
    return orthonormal_basis(detector.checked_gram(outliers, candidates, touched)), cost


def _margin(
    effect: Floats, cosines: Floats, rival_rank: int, saving: float, rng: np.random.Generator
) -> _Margin:
    """Draw the lead in canonical axes, in which each of the truth's scores has one partner."""
    count = max(len(effect), rival_rank)
    in_truth, in_rival = np.arange(count) < len(effect), np.arange(count) < rival_rank
    effect, cosines = (np.pad(values, (0, count - len(values))) for values in (effect, cosines))
    cosines = np.where(cosines > 1 - _SAME, 1.0, cosines)
    sines = np.sqrt(1 - cosines**2)
    distance = float(effect**2 @ sines**2)
    if distance <= _SAME * effect @ effect:
        distance, effect = 0.0, 0 * effect
    slopes, levels = [], []
    for _ in range(_DRAWS // _DRAWS_AT_A_TIME):
        own, fresh = rng.standard_normal((2, _DRAWS_AT_A_TIME, count))
        other = cosines * own + sines * fresh
        slopes.append((own - cosines * other) @ effect)
        levels.append((own**2 * in_truth - other**2 * in_rival).sum(axis=1) + saving * (abs(saving) > _SAME))
    return _Margin(distance, np.concatenate(slopes), np.concatenate(levels))


def _sized(detector: Detector, outliers: tuple[Outlier, ...], sizes: Floats) -> tuple[Outlier, ...]:
    rows = detector.units_at(detector.candidates(outliers)).reported(sizes.reshape(len(outliers), -1))
    return tuple(replace(o, size=row.squeeze()) for o, row in zip(outliers, rows, strict=True))
