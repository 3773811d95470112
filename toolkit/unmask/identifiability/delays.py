"""The end of the series: how long it takes to detect an outlier there, to date it and to get its shape."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._checks import whole_number
from unmask._typing import Floats
from unmask._wording import listing
from unmask.errors import InputError
from unmask.identifiability.alarms import Alarms
from unmask.identifiability.arguments import as_direction, check_power
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.identification import identify
from unmask.identifiability.information import orthonormal_basis, restricted
from unmask.identifiability.parts import parts_of, score_root
from unmask.identifiability.sources import is_result, size_names, widened
from unmask.identifiability.verdict import DRAWS
from unmask.models.linear import linear_fit
from unmask.progress import checkpoint, progress_bar, watch
from unmask.reports import identifiability as pictures
from unmask.reports import tables

_DRAWS_OF_TYPES, _LONGEST_HORIZON = 10_000, 1000
_SAME = 1e-6  # of a statistic


@dataclass(frozen=True, eq=False, repr=False)
class Delay:
    """How the evidence on an outlier at the last point grows. `delay` makes one.

    Attributes
    ----------
    curve : DataFrame
        By the true `type` and the number of `more` observations. `power`, `date` and `shape` are the three
        `chances` of a verdict on the series so far, the first being that of an alarm.

        The others take the time as known. `typed` is the chance that the outlier's own type fits best of
        all, and `from_AO` and so on that it fits better than that one. Where two types have the very same
        effect, the data cannot yet tell their futures apart, so each counts as preferred half the time.
    size : array
    power : float
        What is asked of each chance.
    time : str
        The last point.
    """

    curve: pd.DataFrame
    size: Floats
    power: float
    time: str

    def to_frame(self) -> pd.DataFrame:
        """Return, for each true type, how many more observations it takes.

        The columns are `to_detect`, `to_type`, for each rival alone `from_AO` and so on, `to_date` and
        `to_shape`. An entry is infinite if the horizon is not enough.

        The date and the shape are easy at first, while few answers differ in their effect. So they count
        only from where their chances stay high, and the shape only once the types can be told apart.
        """
        more, chances = self.curve.index.get_level_values("more").to_numpy(float), self.curve.copy()
        chances["shape"] = chances[["shape", "typed"]].min(axis=1)
        chances[["date", "shape"]] = chances[["date", "shape"]].iloc[::-1].groupby("type").cummin()
        waits = chances.apply(lambda own: own.mask(own.notna(), np.where(own >= self.power, more, np.inf)))
        names = {"power": "to_detect", "typed": "to_type", "date": "to_date", "shape": "to_shape"}
        return waits.groupby("type", sort=False).min().rename(columns=names)

    @property
    def text(self) -> str:
        """The answer in plain words."""
        horizon = self.curve.index.get_level_values("more").max()

        def when(event: str, count: float) -> str:
            if np.isinf(count):
                return f"not {event} within {horizon} more"
            return f"{event} after {count:.0f} more" if count else f"{event} at once"

        size = listing([f"{each:.4g}" for each in self.size])
        sentences = [
            f"{name}: {when('detected', row.to_detect)}."
            if np.isinf(row.to_detect)
            else f"{name}: {when('detected', row.to_detect)}, {when('dated', row.to_date)}, and "
            f"{when('given its shape', row.to_shape)}."
            for name, row in self.to_frame().iterrows()
        ]
        opening = (
            f"Observations needed for an outlier of size {size} at {self.time}, with power {self.power:g}."
        )
        return " ".join([opening, *sentences])

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the chances of an alarm, of the date and of the shape, as observations arrive."""
        return pictures.plot_delay(self.curve, self.power, ax)

    def __repr__(self) -> str:
        return tables.escape_text(self.text)


def delay(
    source: Any,
    size: Any,
    n: int | None = None,
    alpha: float | None = None,
    power: float = 0.9,
    *,
    horizon: int = 24,
    types: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    estimated: bool | None = None,
    seed: int = 0,
) -> Delay:
    """Say how many more observations it takes to detect an outlier at the last point, and to identify it.

    Parameters
    ----------
    source : Process or Result
        A result's noise scale runs on, and its regressors keep their last values once they run out.
    size : float, or one for each variable, in order or by name
        In the data's units, as in `detectability`.
    n, alpha, penalty, decay, estimated
        As in `mdb`. The outlier is at the last of the `n` observations.
    power : float
        The chance with which `detect` should raise an alarm, date the outlier and get its shape.
    horizon : int
        The most observations to wait for.
    types : sequence of str, optional
        Those that are searched, and between which the choice lies.
    seed : int
        For the draws behind the chances.

    Returns
    -------
    Delay

    References
    ----------
    Zaminpardaz and Teunissen (2024), MDBs versus MIBs in case of multiple hypotheses, whose two chances
    are followed here as observations arrive.

    Examples
    --------
    >>> import unmask
    >>> delay(unmask.Process(ar=[0.5]), size=4.5).to_frame()["to_detect"].to_dict()
    {'AO': inf, 'LS': 2.0, 'TC': inf}
    """
    horizon, seed = whole_number("horizon", horizon, 0, _LONGEST_HORIZON), whole_number("seed", seed)
    shared = {"alpha": alpha, "types": types, "penalty": penalty, "decay": decay, "estimated": estimated}
    now = detector_of(source, n=n, **shared)
    power, given = check_power(power, now.alpha), as_direction("size", size, size_names(source))
    last = now.series.n - 1
    if now.fit.setup.missing[last].all():
        raise InputError(f"The last time, {now.series.label(last)}, has no value. Leave it out of the data.")
    sizes, rows = now.units.at([last]).on_model_scale(given[None]), {}
    with progress_bar():
        for more, later in enumerate(_growing(source, now, horizon, shared)):
            checkpoint("Waiting for observations", more / (horizon + 1))
            rows[more] = _chances(later, last, sizes, seed)
    curve = pd.concat(rows, names=["more", "type"]).swaplevel().loc[list(now.fit.setup.types)]
    return Delay(curve, given, power, now.series.label(last))


def _growing(source: Any, now: Detector, horizon: int, shared: dict[str, Any]) -> Iterator[Detector]:
    yield now
    for more in range(1, horizon + 1):
        if is_result(source):
            setup = now.fit.setup
            fit = linear_fit(widened(source, setup.types, setup.catalogue.names, extra=more))
            yield replace(now, fit=fit, applied=now.penalty)
        else:
            yield detector_of(source, n=now.series.n + more, **shared)


def _chances(detector: Detector, position: int, sizes: Floats, seed: int) -> pd.DataFrame:
    problem, names, width = detector.problem, detector.fit.setup.types, detector.problem.width
    candidates = np.array([problem.catalogue.candidate(position, name) for name in names])
    earlier = detector.fit.pattern[problem.catalogue.positions(detector.fit.pattern) != position]
    touched = detector.touched(sizes).repeat(len(names), 0)
    gram = restricted(problem.gram(candidates, earlier), touched)
    cells = [slice(at * width, (at + 1) * width) for at in range(len(names))]
    bases = [orthonormal_basis(gram[own, own]) for own in cells]
    noise = (
        np.random.default_rng(seed).standard_normal((_DRAWS_OF_TYPES, len(gram)))
        @ score_root(gram, gram.diagonal() > 0).T
    )
    costs, rows = detector.costs(candidates, touched), []
    for truth, own in enumerate(cells):
        scores = noise + gram[:, own] @ sizes[0]
        gains = np.array(
            [((scores[:, each] @ basis) ** 2).sum(axis=1) for each, basis in zip(cells, bases, strict=True)]
        )
        tied = np.isclose(gains, gains[truth], rtol=_SAME, atol=0)
        beaten = ~tied & (gains - costs[:, None] < gains[truth] - costs[truth])
        pairwise = np.where(np.arange(len(names)) == truth, np.nan, (beaten + tied / 2).mean(axis=1))
        parts = parts_of(detector, candidates[[truth]], sizes, earlier)
        alarm = Alarms(parts, seed).chance(np.ones(1)).item()
        with watch(None):
            dated = np.minimum(identify(parts, 1, DRAWS, seed)._chances[1:], alarm)
        rows.append([alarm, np.mean((beaten | tied).all(axis=0) / tied.sum(axis=0)), *pairwise, *dated])
    columns = ["power", "typed", *(f"from_{name}" for name in names), "date", "shape"]
    return pd.DataFrame(rows, list(names), columns)
