"""`mdb` and `detectability` for GARCH, INGARCH and nonlinear models.

Their information is random and their scores are not Gaussian, so a noncentral χ² would overstate the power.
Noncentralities come from the information matrix, and powers from simulation.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from unmask._checks import number_between, probability, whole_number
from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.identifiability.arguments import as_direction, check_power
from unmask.identifiability.building import DEFAULT_LENGTH
from unmask.identifiability.identification import Identification
from unmask.identifiability.least_sizes import bias_dataset
from unmask.identifiability.nonlinear.sizes import SizeScan, Test
from unmask.identifiability.nonlinear.trials import DRAWS, Trials
from unmask.identifiability.power import critical_value
from unmask.identifiability.single_tests import SingleTests
from unmask.identifiability.sources import (
    check_fixed_by_result,
    is_result,
    model_of,
    size_names,
    types_in_play,
    widened,
)
from unmask.identifiability.verdict import Verdict
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.setup import Setup, sizes_of, to_candidates
from unmask.problem.penalty import Penalty
from unmask.problem.types import Outlier
from unmask.progress import progress_bar
from unmask.results.findings import findings_of

_LONGEST_WINDOW = 200
_FROM_THE_END = (4, 0)  # where the shape of a statistic changes fastest
_REMEMBERED = 4  # questions whose simulations are kept, so that asking again at another size is cheap
_SEARCHES = 300


@dataclass(frozen=True)
class _Setting:
    """A fit to a result's series, which is `observed`, or to a simulated one that stands in for any."""

    source: Any = field(compare=False)
    fit: RecursiveFit = field(compare=False)
    identity: tuple[Any, ...]
    """What fixes the fit. It holds the source's `id`, which `source` keeps from being reused."""
    observed: bool
    alpha: float
    given: Penalty | None

    @property
    def method(self) -> str:
        source = "the series' information matrix" if self.observed else "the typical information matrix"
        return f"{source}, with power from {DRAWS} simulated series"

    def penalty(self, seed: int) -> Penalty:
        return self.given or _calibrated(self, seed)


@lru_cache(maxsize=_REMEMBERED)
def _calibrated(setting: _Setting, seed: int) -> Penalty:
    return setting.fit.calibrate(setting.alpha, seed)


@lru_cache(maxsize=_REMEMBERED)
def _trials(setting: _Setting, seed: int, draws: int) -> Trials:
    return Trials(setting.fit, len(setting.fit.values), seed, draws)


@lru_cache(maxsize=_REMEMBERED)
def _scan(
    setting: _Setting, candidates: tuple[int, ...], direction: tuple[float, ...], seed: int, draws: int
) -> SizeScan:
    fit, listed = setting.fit, np.array(candidates, np.int64)
    observed = fit.information().ravel()[listed] if setting.observed else None
    return SizeScan(_trials(setting, seed, draws), listed, np.array(direction), observed)


class _SimulatedVerdict(Verdict):
    """Each draw is a whole search, so fewer are made, and none unasked."""

    _draws, _simulates_unasked = _SEARCHES, False

    def identify(self, draws: int = _SEARCHES, seed: int | None = None) -> Identification:
        return super().identify(draws, seed)

    def smallest_scale(self, probability: float = 0.8, draws: int = _SEARCHES) -> float:
        return super().smallest_scale(probability, draws)


def mdb(
    source: Any, searched: Any, shown: Any, power: float, scope: str, direction: Any, **shared: Any
) -> xr.Dataset:
    """Answer `unmask.mdb`. The sizes are upward; `direction=-1` adds the downward ones as `along`."""
    setting = _setting(source, searched, (), (), **shared)
    fit, power = setting.fit, check_power(power, setting.alpha)
    shown, n = shown or fit.setup.types, fit.setup.series.n
    kinds = [fit.setup.catalogue.kind(name) for name in shown]
    along = None if direction is None else as_direction("direction", direction, size_names(source)).item()
    with progress_bar():
        information = fit.information() if setting.observed else Trials(fit, n).typical_information()
        information = information[:, kinds]
        test = setting.penalty(0).costs if scope == "series" else float(critical_value(1, setting.alpha))
        if scope == "series":
            information[fit.setup.excluded] = 0.0
        required = {
            sign: np.column_stack([_required(setting, kind, test, power, sign) for kind in kinds])
            for sign in {1.0, np.sign(along or 1.0)}
        }
    with np.errstate(divide="ignore"):
        sizes = {sign: np.sqrt(needed / information) for sign, needed in required.items()}
    multiples = None if along is None else sizes[np.sign(along)] / abs(along)
    attributes = {"scope": scope, "alpha": setting.alpha, "power": power, "method": setting.method}
    upward, thresholds = sizes[1][:, :, None], np.full((n, len(fit.setup.catalogue)), test)[:, kinds]
    return bias_dataset(fit.setup.series, shown, upward, thresholds, required[1], attributes, multiples)


def detectability(
    source: Any,
    outliers: tuple[Outlier, ...],
    *,
    scope: str,
    types: Any,
    probe: str | None,
    seed: int,
    **shared: Any,
) -> Verdict:
    """Answer `unmask.detectability`. By default the probe is the family's first type."""
    probe = probe or model_of(source).default_types[0]
    setting = _setting(source, types, outliers, (probe,), **shared)
    fit, series, catalogue = setting.fit, setting.fit.setup.series, setting.fit.setup.catalogue
    candidates, sizes = to_candidates(outliers, series, catalogue), sizes_of(outliers, 1)[:, 0]
    positions, kinds = catalogue.split(candidates)
    largest = np.abs(sizes).max()
    direction = np.round(sizes / largest, 12) if largest else np.ones(len(sizes))
    question = (setting, tuple(candidates.tolist()), tuple(direction.tolist()))
    with progress_bar():
        penalty, scan = setting.penalty(seed), _scan(*question, seed, DRAWS)
        if (void := scan.information.mean(axis=0) * np.var(fit.values) < 1e-9).any() and np.ptp(fit.values):
            outlier = outliers[void.argmax()]
            raise InputError(
                f"The {outlier.type} at {outlier.time} cannot be estimated: the model does not predict that "
                "value, or the outlier repeats one of its parameters. Move it later."
            )
        joint, shown = scan.noncentralities
        joint_test = float(critical_value(len(sizes), setting.alpha))

        def powers(scales: Floats) -> tuple[Floats, Floats]:
            return scan.power(scales * largest, joint_test), scan.power(scales * largest, penalty.costs)

        point_power, series_power = powers(np.ones(1))

    def identify(scale: float, draws: int, seed: int) -> Identification:
        with progress_bar():
            drawn = scale * largest * _scan(*question, seed, draws).sizes
            return Trials(fit, series.n, seed, draws).identify(candidates, drawn, scan.near, penalty)

    costs = np.where(scope == "series", penalty.costs, critical_value(1, setting.alpha))
    tests = SingleTests(
        series=series,
        positions=positions,
        alone=largest**2 * scan.alone,
        within=largest**2 * shown[positions, kinds],
        own_thresholds=costs[kinds],
        over_time=largest**2 * shown[:, catalogue.kind(probe)],
        thresholds=np.full(series.n, costs[catalogue.kind(probe)]),
        level=setting.alpha if scope == "point" else None,
    )
    return _SimulatedVerdict(
        pattern=outliers,
        noncentrality=float(largest**2 * joint),
        degrees_of_freedom=len(sizes),
        point_power=float(point_power[0]),
        series_power=float(series_power[0]),
        alpha=setting.alpha,
        scope=scope,
        method=setting.method,
        _tests=tests,
        _powers=powers,
        _alarm_scale=lambda power: scan.scale_for(power, penalty.costs) / largest if largest else np.inf,
        _identify=identify,
        _seed=seed,
    )


def _required(setting: _Setting, kind: int, test: Test, power: float, sign: float) -> Floats:
    """Return the noncentrality that has this power at each time, simulated at three and interpolated."""
    n = setting.fit.setup.series.n
    trials = Trials(setting.fit, min(n, _LONGEST_WINDOW + 2 * setting.fit.family.longest_lag))
    distances = np.unique(np.minimum([trials.n // 2, *_FROM_THE_END], trials.n // 2))
    needed = []
    for distance in distances:
        candidate = np.array([(trials.n - 1 - distance) * len(setting.fit.setup.catalogue) + kind])
        scan = SizeScan(trials, candidate, np.array([sign]), np.ones(1) if setting.observed else None)
        needed.append(
            scan.scale_for(power, test) ** 2 * scan.alone.item() if scan.information.all() else np.inf
        )
    return np.interp(np.log(np.arange(n, 0, -1)), np.log1p(distances), needed)


def _setting(
    source: Any, types: Any, outliers: tuple[Outlier, ...], others: tuple[str, ...], *, n: int | None,
    alpha: float | None, gaps: Any, penalty: float | None, decay: float | None, estimated: bool | None,
) -> _Setting:  # fmt: skip
    model, observed = model_of(source), is_result(source)
    if gaps is not None and np.size(gaps):
        raise InputError("GARCH, INGARCH and nonlinear models cannot take gaps. Leave out gaps.")
    if estimated is not None:
        raise InputError("Only linear models take estimated. Leave it out.")
    alpha = None if alpha is None else probability("alpha", alpha)
    (searched, scored), given = types_in_play(source, types, outliers, others), None
    if observed:
        job = findings_of(source).job
        check_fixed_by_result(source, n, None, decay)
        fit = widened(source, searched, scored)
        if penalty is None and alpha in (None, job.alpha):
            penalty = job.penalty
            if fit.setup.catalogue == job.setup.catalogue and searched == job.setup.types:
                given = findings_of(source).outcome.penalty
        alpha = alpha or job.alpha
    else:
        length = DEFAULT_LENGTH if n is None else whole_number("n", n, model.family.longest_lag + 10)
        series = LabelledSeries.unlabelled(model.simulate(length))
        decay = 0.7 if decay is None else probability("decay", decay)
        fit = model.fit_to(Setup.build(series, searched, other_types=scored, decay=decay))
    assert isinstance(fit, RecursiveFit)
    if penalty is not None:
        given = Penalty.flat(number_between("penalty", penalty, 0), fit.setup.catalogue)
    identity = (id(source), len(fit.values), fit.setup.catalogue, searched)
    return _Setting(source, fit, identity, observed, alpha or 0.05, given)
