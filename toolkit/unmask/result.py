"""The answer of `detect`."""

import copy
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from unmask._blas import one_blas_thread
from unmask._checks import flag, probability, whole_number
from unmask._lazy import lazy_module
from unmask.data.regressors import longer_regressors
from unmask.diagnostics.remedies import Remedy
from unmask.errors import InputError, UnmaskWarning
from unmask.limits import MAX_LENGTH
from unmask.models.base import KnownModel, Model, column_names
from unmask.models.several import Multivariate
from unmask.options import Options
from unmask.problem.types import Outlier
from unmask.reports import explanation, summary
from unmask.reports.explanation import Explanation
from unmask.results import forecasts, jdemetra, regressors, x13
from unmask.results.findings import Findings, HoldsFindings
from unmask.results.outlier_table import event_at
from unmask.search.contract import Engine, Job
from unmask.search.method import solve

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from unmask import identifiability, monitoring
    from unmask.identifiability import impacts
    from unmask.reports import page, result_plot
    from unmask.storage import atomic, saved
else:  # these bring in matplotlib and xarray, which a first `detect` need not wait for
    identifiability, saved = lazy_module("unmask.identifiability"), lazy_module("unmask.storage.saved")
    atomic, monitoring = lazy_module("unmask.storage.atomic"), lazy_module("unmask.monitoring")
    page, result_plot = lazy_module("unmask.reports.page"), lazy_module("unmask.reports.result_plot")
    impacts = lazy_module("unmask.identifiability.impacts")


class Result(HoldsFindings):
    """The outliers of one series, with the model under which they were found.

    It comes from `detect` or `load`, never changes, and prints as a summary.

    Examples
    --------
    >>> import unmask
    >>> noise = unmask.Process(ar=[0.6]).simulate(200, seed=1)[:, 0]
    >>> noise[50] += 8
    >>> result = unmask.detect(noise, unmask.VAR(1))
    >>> result.outliers[["time", "type", "origin"]].to_numpy().tolist()
    [[50, 'AO', 'detected']]
    >>> bool(np.allclose(result.cleaned + result.effects, noise))
    True
    """

    def _recall(self, name: str) -> Any:
        """Hand out a copy, so that edits never reach the result."""
        with one_blas_thread():
            return copy.copy(getattr(self._findings, name))

    def _restored(self, name: str) -> Any:
        return self._findings.series.restore(self._recall(name))

    # What was found

    @property
    def outliers(self) -> pd.DataFrame:
        """A row for each outlier, detected or known, in order of time.

        The columns are `time`, `position`, `type`, `statistic`, `threshold`, `p_value`; `size`,
        `std_error` and `percent`, with ``_<name>`` added for each of several variables; `variables`, the
        names of those touched; `origin`; `episode`, a row of `episodes`; `indistinguishable_from`, the
        other types and dates that fit about as well; `probability`, the chance of an outlier of any type
        within a step; the `decay` of a temporary change; and the `end`, if one was declared.
        """
        return self._recall("outliers")

    @property
    def kept(self) -> pd.DataFrame:
        """A row for each event that was kept as real, with the columns of `outliers`. See `keep`."""
        return self._recall("kept")

    @property
    def probabilities(self) -> pd.DataFrame:
        """For each time and type, the chance that such an outlier starts there.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 9.0, 8.1, 9.3, 8.8], unmask.Process())
        >>> result.probabilities.loc[3].round(2).to_dict()
        {'AO': 0.0, 'LS': 1.0, 'TC': 0.0}
        """
        return self._recall("probabilities")

    @property
    def probabilities_by_variable(self) -> pd.DataFrame:
        """As `probabilities`, for the outliers that touch each variable. The columns are variable and type.

        Examples
        --------
        >>> import unmask
        >>> values = unmask.Process(cov=[[1, 0], [0, 1]]).simulate(100, 0, [unmask.Outlier(40, "AO", [0, 9])])
        >>> unmask.detect(values).probabilities_by_variable.loc[40].xs("AO", level="type").round().tolist()
        [0.0, 1.0]
        """
        return self._recall("probabilities_by_variable")

    @property
    def pattern(self) -> tuple[Outlier, ...]:
        """The rows of `outliers`, each as an `Outlier` with its size."""
        return self._recall("pattern")

    @property
    def episodes(self) -> pd.DataFrame:
        """A row for each event, the most severe first.

        Flags a few steps apart are one event, as is a shift that reverts. The index numbers them in order of
        time. The columns are `start`, `end`, `length`, `kind`, `n_outliers`, `size` and `severity`, the
        sum of their statistics.
        """
        return self._recall("episodes")

    @property
    def near_misses(self) -> pd.DataFrame:
        """Unflagged times that reached two thirds of their threshold, nearest first. See `accept`.

        `probability` is the chance of an outlier of any type within a step. Where an outlier may hit only
        some variables, each variable has its own near misses, and the figures are for the `variables` named.
        """
        return self._recall("near_misses")

    @property
    def variance_changes(self) -> pd.DataFrame:
        """A row for each break in the noise: `time`, `position`, and the `ratio` of new spread to old."""
        return self._recall("variance_changes")

    @property
    def tolerated(self) -> pd.DataFrame:
        """The further times that a Gaussian threshold would flag, under heavy tails or recurring events.

        The columns are those of `near_misses`.
        """
        return self._recall("tolerated")

    @property
    def changes(self) -> pd.DataFrame:
        """What else changed with `accept`, `reject`, `keep` or `update`.

        The columns are `time`, `position`, `change`, `type` and `was`. An outlier is added, removed, retyped
        or moved, and a value is revised.
        """
        return self._recall("changes")

    @property
    def statistics(self) -> pd.DataFrame:
        """For each time and type, what that candidate gains, or would gain beside the outliers found."""
        return self._recall("statistics")

    @property
    def statistics_by_variable(self) -> pd.DataFrame:
        """As `statistics`, for an outlier in one variable alone. The columns are variable and type.

        A variable that an outlier touches has, at that time, only what it adds to that outlier.

        Examples
        --------
        >>> import unmask
        >>> values = unmask.Process(cov=[[1, 0], [0, 1]]).simulate(100, 0, [unmask.Outlier(40, "AO", [0, 9])])
        >>> unmask.detect(values).statistics_by_variable[1]["AO"].nlargest(1).index.tolist()
        [40]
        """
        return self._recall("statistics_by_variable")

    @property
    def thresholds(self) -> dict[str, float]:
        """The cost of an outlier of each type searched: the statistic that it must pass."""
        return self._recall("thresholds")

    @property
    def alternatives(self) -> pd.DataFrame:
        """The best patterns under the final parameters, the answer included.

        The columns are `objective`, `outliers` and `odds`, each one's chance over that of the answer.
        """
        return self._recall("alternatives")

    @property
    def objective(self) -> float:
        """The penalty less what the detected outliers gain: about -2 times their log odds against none.

        Under a nonlinear model it is that of the model linearised about the answer, and serves only to rank
        the `alternatives`.
        """
        return self._recall("objective")

    @property
    def certified(self) -> bool:
        """Whether it is proved that no pattern has a lower objective under the final parameters."""
        return self._recall("certified")

    def explain(self, time: Any) -> Explanation:
        """Say why a time was flagged or was not, and what else could explain it.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.8, 0.1, -0.6, 9.0], unmask.Process())
        >>> "undecidable" in result.explain(5).text, result.explain(1).flagged
        (True, False)
        """
        return explanation.explain(self._findings, self._findings.series.position(time))

    # The series

    @property
    def data(self) -> Any:
        """A copy of the input."""
        return self._findings.series.restore(self._findings.series.values)

    @property
    def cleaned(self) -> Any:
        """The input without the outliers' effects, in the same kind of object. Gaps stay gaps."""
        return self._restored("cleaned")

    @property
    def cleaned_to_latest(self) -> Any:
        """As `cleaned`, but with the past moved to the level that the shifts have led to, for forecasting."""
        return self._restored("cleaned_to_latest")

    @property
    def noise_scale(self) -> Any:
        """The noise's standard deviation at each time, relative to its average. Shaped like the input."""
        return self._restored("noise_scale")

    @property
    def effects(self) -> Any:
        """The input less `cleaned`."""
        return self._findings.series.restore(self._findings.series.values - self._recall("cleaned"))

    @property
    def residuals(self) -> Any:
        """Standardised residuals, shaped like the input. They are white noise if the model fits."""
        return self._restored("residuals")

    # The model

    @property
    def model(self) -> Model:
        """The model that was asked for, or the default that stood in."""
        return self._findings.job.model

    @property
    def process(self) -> KnownModel:
        """The final parameters, as a model that is never refitted. It matches columns by name."""
        return self._findings.fit.process.named(column_names(self._findings.series))

    @property
    def description(self) -> str:
        """The fitted model in a few words."""
        return self._recall("description")

    @property
    def choices(self) -> pd.DataFrame:
        """The `choice` of transform, calendar, noise scale and tails, each with its `reason`."""
        return self._recall("choices")

    @property
    def calendar_effects(self) -> pd.DataFrame:
        """The `size`, `std_error` and `percent` of each calendar effect, for one such day.

        These are part of the clean series, so `cleaned` keeps them.
        """
        return self._recall("calendar_effects")

    @property
    def coefficients(self) -> pd.DataFrame:
        """The `estimate` and `std_error` of each of the model's parameters."""
        return self._recall("coefficients")

    @property
    def log_likelihood(self) -> float:
        """Of the model with its outliers."""
        return self._recall("log_likelihood")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each test of the fit: `effect`, `p_value`, whether it `warns`, and the `advice`."""
        return self._recall("diagnostics")

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning about the input, the fit and the search. `detect` also issues each."""
        return self._recall("warnings")

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """The changes to the call that would answer its warnings. See `apply`."""
        return self._recall("remedies")

    # The call

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords with which `detect(result.data, **result.settings)` gives this result again."""
        job, setup, exog = self._findings.job, self._findings.job.setup, None
        if setup.exog.names:
            index = self._findings.series.index
            if len(setup.exog.future):
                index = index.append(self._findings.series.future_index(len(setup.exog.future)))
            columns = pd.Index(setup.exog.names, tupleize_cols=False)
            exog = pd.DataFrame(np.vstack([setup.exog.values, setup.exog.future]), index, columns)
        return {
            "model": job.model,
            "types": setup.types,
            "engine": self._findings.engine,
            "alpha": job.alpha,
            "penalty": job.penalty,
            "max_outliers": job.max_outliers,
            "known": setup.to_outliers(np.setdiff1d(setup.known, setup.kept)),
            "exclude": tuple(map(self._findings.series.time, setup.excluded.tolist())),
            "exog": exog,
            "alternatives": job.n_best,
            "decay": setup.catalogue.decay,
            "refit": job.refit,
            "seed": job.seed,
            **({} if setup.holidays is None else {"holidays": setup.holidays}),
            **({"kept": setup.to_outliers(setup.kept)} if len(setup.kept) else {}),
            **({"start": self} if self._findings.search["resumed"] else {}),
        }

    @property
    def details(self) -> dict[str, Any]:
        """The engine's own record of the search, such as the nodes that it visited."""
        return copy.deepcopy(self._findings.details)

    def accept(
        self, time: Any, type: str | None = None, *, end: Any = None, decay: float | None = None
    ) -> "Result":
        """Go on from this answer with a known outlier at this time, by default of the type that fits best.

        The model's choices are kept, and `changes` says what else moved. `end` and `decay` are those of
        `Outlier`. With no type, an `end` makes it a level shift, and a `decay` a temporary change.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 2.6, 2.1, -0.6, 0.2], unmask.Process())
        >>> result.accept(2, "AO").outliers[["time", "type", "origin"]].to_numpy().tolist()
        [[2, 'AO', 'known']]
        >>> np.round(result.accept(2, end=3).effects, 2).tolist()
        [0.0, 0.0, 2.35, 2.35, 0.0, 0.0]
        """
        outlier = self._declared(time, type, end, decay)
        return self._decided(outlier.time, "known", outlier)

    def keep(
        self, time: Any, type: str | None = None, *, end: Any = None, decay: float | None = None
    ) -> "Result":
        """Go on from this answer with the event at this time taken as real.

        It stays in `cleaned`, but the fit still allows for it, so it disturbs neither the model nor its
        neighbours. Its row moves from `outliers` to `kept`. The arguments are those of `accept`. A temporary
        shift that was found as several rows is kept whole.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 9.0, 0.1, -0.6, 0.2], unmask.Process()).keep(2)
        >>> len(result.outliers), result.kept["time"].tolist(), float(result.cleaned[2])
        (0, [2], 9.0)
        """
        outlier = event_at(self._findings.fit, self._findings.series.position(time))
        if outlier is None or any(given is not None for given in (type, end, decay)):
            outlier = self._declared(time, type, end, decay)
        return self._decided(outlier.time, "kept", outlier)

    def reject(self, time: Any) -> "Result":
        """Go on from this answer with nothing allowed at this time, so that its value counts as ordinary.

        The model's choices are kept, and `changes` says what else moved. A clear event then moves to its
        neighbours, with a warning. To leave such an event in the data, use `keep`.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 6.0, 0.1, -0.6, 0.2], unmask.Process(), types=["AO"])
        >>> len(result.outliers), len(result.reject(2).outliers)
        (1, 0)
        """
        series = self._findings.series
        time = series.time(series.position(time))
        return self._decided(time, "exclude", time)

    def _declared(self, time: Any, type: str | None, end: Any, decay: float | None) -> Outlier:
        """Fill in what the caller left open from the row at this time, or else from what fits best."""
        series, setup = self._findings.series, self._findings.job.setup
        position = series.position(time)
        time = series.time(position)
        if end is not None or decay is not None:
            return Outlier(time, type or ("TC" if end is None else "LS"), end=end, decay=decay)
        for listed in (*self.pattern, *setup.to_outliers(setup.kept)):
            if listed.time == time and type in (None, listed.type):
                return replace(listed, size=None, end=listed.end if type is None else None)
        if type is None and (type := self.explain(time).type) is None:
            raise InputError(f"{series.label(position)} is a gap, with no value to take as an outlier.")
        return Outlier(time, type)

    def _decided(self, time: Any, keyword: str, item: Any) -> "Result":
        """Replace any earlier decision on this time by an item of one keyword of `detect`."""
        settings: dict[str, Any] = self.settings | {"start": self}
        for name in ("known", "kept"):
            settings[name] = tuple(outlier for outlier in settings.get(name, ()) if outlier.time != time)
        settings["exclude"] = tuple(other for other in settings["exclude"] if other != time)
        settings[keyword] += (item,)
        return self._rerun(settings, stacklevel=5)

    def _rerun(self, settings: dict[str, Any], stacklevel: int = 4) -> "Result":
        setup = self._findings.job.setup
        return announced(run(*_options(settings).job_for(setup.series, setup.exog)), stacklevel)

    def apply(self, remedy: Remedy) -> "Result":
        """Search again with one of `remedies`, keeping every other setting.

        Examples
        --------
        >>> import numpy as np, unmask, warnings
        >>> values = np.random.default_rng(0).normal(0, np.repeat([1, 3], 150))
        >>> with warnings.catch_warnings(action="ignore"):
        ...     result = unmask.detect(values, unmask.ARIMA((0, 0, 0)))
        >>> result.apply(result.remedies[0]).variance_changes["ratio"].round().tolist()
        [3.0]
        """
        if not isinstance(remedy, Remedy):
            raise InputError(f"remedy must be one of result.remedies, not {remedy!r}.")
        return self._rerun(self.settings | {"start": None} | remedy.settings)

    def update(self, new_data: Any, exog: Any = None, *, refit: bool = False) -> "Result":
        """Take in new and revised observations, and search them. `changes` lists each new event once.

        Parameters
        ----------
        new_data
            One or more observations. Unlabelled ones take the next times. Those with labels of the history
            revise it, though a blank erases nothing.
        exog : optional
            Their regressors, unless those given to `detect` ran on. These may revise the history's too.
        refit : bool
            By default the model, the thresholds and the history's outliers are kept, except that one beside
            a revised value, or a recent one that was undecided, is judged again. A new event may be dated
            just inside the history, and a new shift anywhere in it. If true, all is chosen
            afresh, starting from here too. Your own decisions stand either way.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()).update(8.2)
        >>> result.changes[["time", "change", "type"]].to_numpy().tolist()
        [[4, 'added', 'AO']]
        >>> result.update([7.6, 8.1]).changes[["time", "change", "type"]].to_numpy().tolist()
        [[4, 'retyped', 'LS']]
        """
        setup = self._findings.job.setup
        series = setup.series.extend(new_data, revise=True)
        observed = np.flatnonzero(~np.isnan(series.values[setup.series.n :]).all(axis=1))
        options = _options(self.settings | {"start": self, "refit": flag("refit", refit)})
        job, engine = options.job_for(
            series, longer_regressors(setup.exog, series, exog, observed, revise=True)
        )
        # Data that bring no news must still be an update, and not a first search.
        return announced(run(replace(job, start=job.start and job.start.up_to(series.n - 1)), engine))

    # Beyond the series

    def regressors(self, horizon: int = 0, *, kept: bool = False) -> pd.DataFrame:
        """Return a column for each outlier, such as "LS 1983-02", that runs on for `horizon` more times.

        A column has unit size, so its coefficient is that in `regressor_sizes`. Among several variables, an
        IO has instead a column for each, which holds its whole effect there. With `kept`, the events that
        were kept as real have columns too.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 9.1, 8.6, 9.4], unmask.Process())
        >>> result.regressors(horizon=2)["LS 2"].tolist()
        [0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        horizon = whole_number("horizon", horizon, 0, MAX_LENGTH)
        return regressors.regressor_table(self._findings.fit, horizon, flag("kept", kept))

    def regressor_sizes(self, *, kept: bool = False) -> pd.DataFrame:
        """Return the coefficient of each of `regressors` in each variable, on the model's own scale.

        Under a linear model, `regressors() @ regressor_sizes()` is `effects`, or for a variable in
        logarithms the logarithm of `data` over `cleaned`.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 9.1, 8.6, 9.3], unmask.Process())
        >>> (result.regressors() @ result.regressor_sizes())[0].round(2).tolist()
        [0.0, 0.0, 9.0, 9.0, 9.0]
        """
        return regressors.size_table(self._findings.fit, flag("kept", kept))

    def forecast(
        self, horizon: int, exog: Any = None, *, level: float = 0.95, by_reading: bool = False
    ) -> pd.DataFrame:
        """Return the `forecast`, `std_error`, `lower` and `upper` of the next times, under a linear model.

        Lasting effects carry on. An outlier in the last twelve steps may yet prove to be of another type or
        date, or nothing, so the forecast averages over these readings by their chances. The errors allow for
        that and for the estimated terms, regressors and sizes, but take the lag coefficients as known.

        Parameters
        ----------
        horizon : int
            How many steps to go.
        exog : optional
            The regressors at those times, unless those given to `detect` ran on.
        level : float
            The chance that a value lies between `lower` and `upper`.
        by_reading : bool
            Give each reading's own forecasts, indexed by reading and time, with its `probability`.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process(ar=[0.5]))
        >>> result.forecast(2).round(2).to_numpy().tolist()
        [[0.5, 1.0, -1.46, 2.46], [0.25, 1.12, -1.94, 2.44]]
        >>> jump = unmask.detect([0.3, -1.2, 0.4, 10.0], unmask.Process())
        >>> jump.forecast(1, by_reading=True)["forecast"].round(1).droplevel(1).sort_index().to_dict()
        {'AO 3': 0.0, 'LS 3': 10.0, 'TC 3': 7.0}
        """
        horizon, level = whole_number("horizon", horizon, 1, MAX_LENGTH), probability("level", level)
        with one_blas_thread():
            return forecasts.forecast_table(
                self._findings, horizon, exog, level, flag("by_reading", by_reading)
            )

    def check(self, new_data: Any, exog: Any = None) -> pd.DataFrame:
        """Test newly arrived observations, with the model, the history and the thresholds frozen.

        Parameters
        ----------
        new_data
            One or more observations after the series' end. Unlabelled ones take the next times.
        exog : optional
            Their regressors, unless those given to `detect` ran on.

        Returns
        -------
        DataFrame
            A row for each new observation: `flagged`, and the columns of `near_misses`.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process(ar=[0.5]))
        >>> result.check([0.2, 7.5, 0.4])["flagged"].tolist()
        [False, True, False]
        """
        return monitoring.check_table(self._findings.job, self._findings.outcome, new_data, exog)

    def monitor(self, new_data: Any, exog: Any = None, *, run_length: float = 500) -> pd.DataFrame:
        """Go through new rows in order, and alarm at a spike or as soon as a lasting shift shows.

        Each call starts at the series' end. To go on from earlier rows, keep a `Monitor`.

        Parameters
        ----------
        new_data
            One or more observations after the series' end. Unlabelled ones take the next times.
        exog : optional
            Their regressors, unless those given to `detect` ran on.
        run_length : float
            The mean number of rows between false alarms.

        Returns
        -------
        DataFrame
            By time: `score`, `alarm`, `since` and the other columns of `Monitor.update`.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process())
        >>> result.monitor([-0.4, 2.1, 1.9, 2.4]).query("alarm")["since"].to_dict()
        {7: 5}
        """
        return monitoring.Monitor(self, run_length).update(new_data, exog)

    def hidden(self, power: float = 0.9, *, identifiable: bool = False, alone: bool = False) -> "xr.Dataset":
        """Return how large an outlier could still be hiding at each time: `mdb` in the series' scope.

        With `identifiable`, `mib` is the size at which the search would also get its date and shape.
        With `alone`, each variable is also searched by itself under the default model, and `alone` is its
        `mdb` there. That search has all of `alpha` to itself, so its size can be the smaller.

        Examples
        --------
        >>> import unmask
        >>> unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()).hidden()["mdb"].dims
        ('time', 'type', 'variable')
        """
        sizes = identifiability.mdb(self, power=power, scope="series", identifiable=identifiable)
        if flag("alone", alone):
            setup, settings = self._findings.job.setup, self.settings
            shared: dict[str, Any] = {
                name: settings.get(name)
                for name in ("types", "alpha", "exclude", "decay", "seed", "holidays")
            }
            model = replace(Multivariate.alone, transform="log") if "units" in sizes.attrs else None
            jobs = (
                Options(model, **shared).job_for(setup.of_variable(at).series, setup.exog)
                for at in range(setup.series.width)
            )
            own = [run(*job).hidden(power)["mdb"].sel(type=sizes["type"]) for job in jobs]
            sizes["alone"] = sizes["mdb"].dims, np.concatenate(own, axis=2)
        return sizes

    def impact(self, power: float = 0.9) -> "xr.Dataset":
        """Return what an outlier of the `hidden` size would do to the forecast and the other estimates.

        `unmask.identifiability.impact` describes the figures, and `plot_impact` there draws them.

        Examples
        --------
        >>> import unmask
        >>> result = unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process(ar=[0.5]))
        >>> result.impact()["forecast"].sel(type="AO").values.round().tolist()
        [0.0, 0.0, 0.0, 2.0]
        """
        return identifiability.impact(self, power=power)

    def experiment(
        self, pattern: Any = "AO", trials: int = 50, *, power: float = 0.9, seed: int = 0
    ) -> "identifiability.Experiment":
        """Plant a pattern in this series many times, and set what `detect` finds beside what was promised.

        The arguments are those of `unmask.identifiability.experiment`.

        Examples
        --------
        >>> import unmask
        >>> process = unmask.Process(ar=[0.5])
        >>> unmask.detect(process.simulate(100), process).experiment("AO", 10).to_frame().columns.tolist()
        ['promised', 'observed', 'std_error']
        """
        return identifiability.experiment(self, pattern, trials, power=power, seed=seed)

    def delay(self, size: Any, power: float = 0.9, horizon: int = 24) -> "identifiability.Delay":
        """Say how many more observations it takes to detect an outlier at the last point, and to type it.

        The arguments are those of `unmask.identifiability.delay`.

        Examples
        --------
        >>> import unmask
        >>> unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()).delay(9).to_frame()["to_detect"].tolist()
        [0.0, 0.0, 0.0]
        """
        return identifiability.delay(self, size, power=power, horizon=horizon)

    # Showing and keeping

    def summary(self) -> str:
        """Return the text that the result prints as."""
        return summary.summary_text(self._findings)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary.summary_html(self._findings)

    def plot(self, variables: Any = None, *, statistics: bool = False) -> "Figure":
        """Draw the series with its outliers and cleaned values, above the chance of an outlier at each time.

        Parameters
        ----------
        variables : name or list of names, optional
            By default all. Past six, a map of the outliers by variable and time, and the three with most.
        statistics : bool
            Draw each time's statistic and the threshold in place of the chances.

        Examples
        --------
        >>> import unmask
        >>> len(unmask.detect([0.3, -1.2, 7.4, 1.0], unmask.Process()).plot().axes)
        2
        """
        return result_plot.plot_result(self._findings, variables, flag("statistics", statistics))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return a report with plots, as one self-contained page, and write it to `path` if given."""
        masking, hidden = _or_refusal(identifiability.masking_report, self), _or_refusal(self.hidden)
        is_refused = isinstance(hidden, InputError)
        impact = hidden if is_refused else _or_refusal(impacts.impact_of, hidden["mdb"], self)
        text = page.result_page(self._findings, masking, hidden, impact)
        if path is not None:
            atomic.write_text(path, text)
        return text

    def to_x13(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return a spec for X-13ARIMA-SEATS, and write it to `path` if given.

        It holds the data, the transform, the orders, the calendar effects, the regressors and the outliers,
        kept ones included. A shape that X-13 has no name for goes as a user regressor. What it cannot
        express at all is named in a warning. Append `x11{}` or `seats{}` to adjust for the season.

        Examples
        --------
        >>> import unmask
        >>> sales = unmask.datasets.us_retail()["groceries"]
        >>> model = unmask.ARIMA((0, 1, 1), (0, 1, 1))
        >>> "ao1999.12" in unmask.detect(sales, model, known=[("1999-12", "AO")]).to_x13()
        True
        """
        text, notes = x13.spec_of(self._findings)
        for note in notes:
            warnings.warn(note, UnmaskWarning, stacklevel=2)
        if path is not None:
            atomic.write_text(path, text)
        return text

    def to_jdemetra(self) -> pd.DataFrame:
        """Return the outliers as JDemetra+ takes them, a row for each of `regressors(kept=True)`.

        Where `type` is AO, LS or TC, it and the `date` are the arguments of rjd3toolkit's `add_outlier`.
        Where it is "ramp", `date` and `end` are those of `add_ramp`. Where it is "user", JDemetra+ has no
        such shape, and takes the regressor of that name as a user-defined variable.

        Examples
        --------
        >>> import unmask
        >>> sales = unmask.datasets.us_retail()["groceries"]
        >>> result = unmask.detect(sales, unmask.ARIMA((0, 1, 1), (0, 1, 1)), known=[("1999-12", "AO")])
        >>> result.to_jdemetra().loc["AO 1999-12"].tolist()
        ['AO', '1999-12-01', '']
        """
        return jdemetra.outlier_table(self._findings)

    def to_xarray(self) -> "xr.Dataset":
        """Return the series and every table as one Dataset, in the layout of a saved result."""
        return saved.as_dataset(self._findings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `load` opens. If writing fails, any earlier file stays as it was."""
        saved.save(self._findings, path)


def _options(settings: dict[str, Any]) -> Options:
    return Options(**{name: value for name, value in settings.items() if name != "exog"})


def _or_refusal(question: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return question(*arguments)
    except InputError as refusal:
        return refusal


def run(job: Job, engine: Engine) -> Result:
    """Do a validated job. Its warnings stay on the result, and none is issued."""
    return Result(Findings(job, engine, solve(job, engine)))


def announced(result: Result, stacklevel: int = 3) -> Result:
    for warning in result.warnings:
        warnings.warn(warning, UnmaskWarning, stacklevel=stacklevel)
    return result


def load(path: str | os.PathLike[str]) -> Result:
    """The part of `unmask.load` for one series."""
    return Result(saved.open_findings(path))
