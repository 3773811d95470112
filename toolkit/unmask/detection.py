"""The main job: from data to a result."""

from collections.abc import Iterable
from typing import Any

from unmask.options import Options
from unmask.progress import progress_bar
from unmask.result import Result, announced, run
from unmask.search.contract import Engine


def detect(
    data: Any,
    model: Any = None,
    types: Iterable[str] | None = None,
    engine: str | Engine = "auto",
    *,
    alpha: float = 0.05,
    penalty: float | None = None,
    max_outliers: int | None = None,
    known: Any = (),
    exclude: Iterable[Any] = (),
    exog: Any = None,
    alternatives: int = 5,
    decay: float = 0.7,
    refit: bool = True,
    seed: int = 0,
    holidays: Any = None,
    step: Any = None,
    start: Result | None = None,
    kept: Any = (),
) -> Result:
    """Find the outliers of a series, all at once.

    Parameters
    ----------
    data : Series, DataFrame, DataArray, Dataset, ndarray or list
        Time runs down the rows. Missing values are gaps. The data are never changed.
    model : model, optional
        A family such as `VAR(2)`, or a `Process` with known parameters. By default the transform, the
        calendar effects, the noise scale and the orders are all chosen from the data.
    types : sequence of str, optional
        Codes from `outlier_types`. Linear models default to ("AO", "LS", "TC").
    engine : str or engine
        A name from `engine_names`, or an object from `unmask.engines` that carries its settings.
    alpha : float
        The chance that a clean series yields any outlier.
    penalty : float, optional
        Instead of `alpha`: a flat cost for each outlier, the square of a critical value.
    max_outliers : int, optional
        The most to find, known ones aside.
    known : sequence of Outlier
        Outliers that are in the model whatever their statistics. Their sizes are estimated.
    exclude : sequence of labels
        Times at which nothing may be flagged.
    exog : Series, DataFrame or array, optional
        Regressors, which act on the level of every variable.
    alternatives : int
        How many patterns to rank, the answer included.
    decay : float
        The rate at which a temporary change dies out.
    refit : bool
        If false, the model is fitted once, to the data as they are.
    seed : int
        For engines and calibrations that draw random numbers.
    holidays : str, or sequence or mapping of dates, optional
        A country such as "FR", a region such as "DE-BY", or your own dates. Without it, the default model
        recognises dates that recur from the data alone.
    step : str, timedelta or number, optional
        Puts irregular or repeated time stamps on a grid, such as "5min". "auto" picks the step.
    start : Result, optional
        An earlier answer for the same series, or for its first part, to go on from. `Result.accept`,
        `Result.reject` and `Result.update` pass it for you.
    kept : sequence of Outlier or labels
        Real events, which the fit allows for but `cleaned` leaves in, as by `Result.keep`. A bare label is
        an AO.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the data or an option cannot be used.

    Warns
    -----
    UnmaskWarning
        For each of `Result.warnings`.

    References
    ----------
    Cucina, di Salvatore and Protopapas, Meta-heuristic methods for outliers detection in multivariate
    time series, for the objective.
    Scott and Berger (2010), Bayes and empirical-Bayes multiplicity adjustment in the variable-selection
    problem, for the rate that the default model learns.

    Examples
    --------
    >>> import unmask
    >>> noise = unmask.Process(ar=[0.6]).simulate(200, seed=1)[:, 0]
    >>> noise[50] += 8
    >>> noise[120:] += 6
    >>> unmask.detect(noise).outliers[["time", "type"]].to_numpy().tolist()
    [[50, 'AO'], [120, 'LS']]
    """
    options = Options(
        model,
        types,
        engine,
        alpha,
        penalty,
        max_outliers,
        known,
        exclude,
        alternatives,
        decay,
        refit,
        seed,
        holidays,
        step,
        start,
        kept,
    )
    with progress_bar():
        return announced(run(*options.job_for(data, exog)))
