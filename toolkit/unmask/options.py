"""The options of `detect`: what they may be, and the job that they make of a series."""

from dataclasses import dataclass
from typing import Any

from unmask._checks import as_list, flag, number_between, one_of, probability, whole_number
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError
from unmask.models.base import MODELS, Model
from unmask.models.default import as_model
from unmask.models.linear_model import LinearModel
from unmask.models.setup import Setup, as_outliers
from unmask.models.several import Multivariate
from unmask.models.treatment.holiday_list import as_holiday_list
from unmask.problem.prior import LONGEST_WITH_VARIANTS, searched_variants
from unmask.problem.types import TYPES, Outlier
from unmask.results.findings import HoldsFindings, findings_of
from unmask.results.revisions import start_from
from unmask.search.auto import Auto, is_default_search
from unmask.search.contract import ENGINES, Engine, Job
from unmask.search.exact import Exact


@dataclass
class Options:
    """Whatever can be checked without the data is checked on construction."""

    model: Any = None
    types: Any = None
    engine: Any = "auto"
    alpha: float = 0.05
    penalty: float | None = None
    max_outliers: int | None = None
    known: Any = ()
    exclude: Any = ()
    alternatives: int = 5
    decay: float = 0.7
    refit: bool = True
    seed: int = 0
    holidays: Any = None
    step: Any = None
    start: Any = None
    kept: Any = ()

    def __post_init__(self) -> None:
        if self.types is not None:
            self.types = tuple(one_of("outlier type", name, TYPES) for name in as_list(self.types))
            if not self.types:
                raise InputError("types is empty. Name at least one, such as 'AO'.")
        if not isinstance(self.engine, Engine):
            self.engine = ENGINES[self.engine]()
        self.alpha, self.decay = probability("alpha", self.alpha), probability("decay", self.decay)
        if self.penalty is not None:
            self.penalty = number_between("penalty", self.penalty, 0)
        if self.max_outliers is not None:
            self.max_outliers = whole_number("max_outliers", self.max_outliers)
        self.known = as_outliers("known", () if self.known is None else self.known)
        self.kept = tuple(map(_as_kept, () if self.kept is None else as_list(self.kept)))
        self.exclude = () if self.exclude is None else tuple(as_list(self.exclude))
        self.alternatives = whole_number("alternatives", self.alternatives, 1, 1000)
        self.refit, self.seed = flag("refit", self.refit), whole_number("seed", self.seed)
        self.holidays = as_holiday_list(self.holidays)
        if self.start is not None and not isinstance(self.start, HoldsFindings):
            raise InputError(f"start must be an earlier result of detect, not {type(self.start).__name__}.")

    def job_for(self, data: Any, exog: Any = None) -> tuple[Job, Engine]:
        series = as_series(data, self.step)
        is_ours = is_default_search(self.engine)
        # A flat penalty would charge one variable as much as all of them.
        takes_subsets = isinstance(self.engine, Auto) and self.penalty is None
        model = (
            as_model(self.model, series, is_ours, takes_subsets and self.refit)
            if self.start is None or self.model
            else findings_of(self.start).job.model
        )
        if model.searches_subsets and not takes_subsets:
            raise InputError(
                "Outliers in some variables alone need engine='auto' and alpha, not a flat penalty. Use "
                "unmask.VAR()."
            )
        if self.holidays is not None and not isinstance(model, LinearModel | Multivariate):
            raise InputError(
                f"{type(model).__name__} cannot estimate the effects of holidays. Use ARIMA or VAR."
            )
        if model.has_priors and not is_ours:
            raise InputError(
                f"The {self.engine.name} engine assumes noise of one variance. Leave out noise='auto'."
            )
        types = self.types or model.default_types
        declared = (*self.known, *self.kept)
        model.check_variants(declared)
        for name in (*types, *(outlier.type for outlier in declared)):
            if name not in model.supported_types:
                choices = ", ".join(model.supported_types)
                raise InputError(
                    f"{type(model).__name__} has no outlier type {name!r}. Choose from {choices}."
                )
        engine = _suited(self.engine, model, types)
        variants = searched_variants(types, self.decay) if self._takes_variants(model, series) else []
        setup = Setup.build(
            model.timed(series),
            types,
            exog=exog,
            known=self.known,
            exclude=self.exclude,
            decay=self.decay,
            period=model.season,
            holidays=self.holidays,
            variants=variants,
            kept=self.kept,
        )
        limits = (self.max_outliers, self.alternatives)
        start = None if self.start is None else start_from(findings_of(self.start), model, setup)
        return Job(model, setup, self.alpha, self.penalty, *limits, self.refit, self.seed, start), engine

    def _takes_variants(self, model: Model, series: LabelledSeries) -> bool:
        """A flat penalty has no shares, and a cap counts rows."""
        plain = self.penalty is not None or self.max_outliers is not None or isinstance(self.engine, Exact)
        return model.has_priors and not plain and series.width == 1 and series.n <= LONGEST_WITH_VARIANTS


def _as_kept(item: Any) -> Outlier:
    """A bare time stands for its own value alone."""
    return as_outliers("kept", [item])[0] if isinstance(item, Outlier | tuple) else Outlier(item)


def _suited(engine: Engine, model: Model, types: tuple[str, ...]) -> Engine:
    if isinstance(engine, Auto):
        engine = ENGINES[model.default_engine]()
    if objection := engine.objection(model, types):
        suitable = [repr(name) for name in engine_names() if not ENGINES[name]().objection(model, types)]
        raise InputError(
            f"The {engine.name} engine does not suit this job: {objection}. Use {', '.join(suitable)}."
        )
    return engine


def engine_names() -> list[str]:
    """Return the names that `detect` takes as `engine`, the default first.

    Examples
    --------
    >>> engine_names()[0]
    'auto'
    """
    return sorted(ENGINES.all(), key=lambda name: name != Auto.name)


def model_families() -> dict[str, type[Model]]:
    """Return the classes of the models that are estimated from data, by name.

    Examples
    --------
    >>> model_families()["VAR"].default_types
    ('AO', 'LS', 'TC')
    """
    return {name: family for name, family in MODELS.all().items() if family.estimated}
