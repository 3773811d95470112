"""From data or a result to a masking report."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from unmask._checks import one_of
from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.identifiability.masking.clusters import Scan
from unmask.identifiability.masking.report import MaskingReport, Subject
from unmask.identifiability.power import SWAMPING_LEVEL
from unmask.identifiability.sources import is_result, widened
from unmask.models.arima.effects import are_shifts
from unmask.models.base import Fit, Model
from unmask.models.default import as_model
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.problem.problem import Constraints, Problem
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import progress_bar
from unmask.results.findings import HoldsFindings, findings_of


def masking_report(
    data: Any,
    model: Any = None,
    pairs: Iterable[Any] | None = None,
    *,
    alpha: float = SWAMPING_LEVEL,
    levels: Sequence[float] = (0.05, 0.01),
    sizes: str = "joint",
    type: str | None = None,
    exog: Any = None,
) -> MaskingReport:
    """Say, for neighbouring suspect times, which one swamps or masks which.

    These are Tables 1 and 2 of Battaglia and Cucina, with the exact finite-sample precision.

    Parameters
    ----------
    data : Result, or anything that `detect` takes
        Data are fitted as they are, with the mean held at the sample mean. A result brings its final
        parameters, which its outliers no longer bias; its shifts are taken out and all else stays in.
    model : model, optional
        As in `detect`. Not for a result.
    pairs : sequence of sequences of labels, optional
        The clusters to examine, of two times or more. A lone time is paired with its more anomalous
        neighbour. By default: the suspects of data, or the outliers of a result.
    alpha : float
        The level at which a time is a suspect, and at which swamping and masking are judged.
    levels : sequence of float
        A statistic earns a star for each of these levels at which it is significant.
    sizes : {"joint", "single"}
        Whether masking is judged with sizes estimated jointly, or one time at a time. The latter are
        themselves shrunk by masking.
    type : str, optional
        The type of outlier tested at every time. By default it is additive, and a result's own outliers
        are tested as their own types, in their own variables.
    exog : Series, DataFrame or array, optional
        Regressors, as in `detect`. Not for a result.

    Returns
    -------
    MaskingReport

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> table = unmask.masking_report(gas, model=unmask.VAR(6), pairs=[(264, 265)]).to_frame()
    >>> table[["u1", "u2", "u_joint", "t1_swamps_t2", "t2_swamps_t1"]].round(2).to_numpy().tolist()
    [[24.28, 4.14, 27.98, True, False]]
    """
    with progress_bar():
        if not is_result(data):
            subject = _of_data(data, model, type, exog)
        elif model is None and exog is None:
            subject = _of_result(data, type)
        else:
            raise InputError("A result brings its own model and regressors. To use others, pass the data.")
        return MaskingReport(subject, pairs, alpha, levels, sizes)


def _tested_type(type: str | None, model: Model) -> str:
    if type is None:
        return "AO" if "AO" in model.supported_types else model.default_types[0]
    return one_of("outlier type", type, model.supported_types)


def _of_data(data: Any, model: Any, type: str | None, exog: Any) -> Subject:
    series = as_series(data)
    model = as_model(model, series)
    type = _tested_type(type, model)
    setup = Setup.build(series, [type], exog=exog, period=model.season)
    model.check(setup)
    fit = model.fit_to(setup)
    for warning in (*series.notes, *fit.notes):
        warnings.warn(warning, UnmaskWarning, stacklevel=3)
    problem = fit.problem
    if isinstance(fit, LinearFit) and _can_hold_regression(fit, type):
        problem = _holding(problem, problem.whitened, _least_squares(fit))
    basis = f"{fit.description}, fitted to the data as they are" if model.estimated else fit.description
    return _subject(Scan(problem, type), fit, series, basis)


def _of_result(result: HoldsFindings, asked: str | None) -> Subject:
    type = _tested_type(asked, findings_of(result).job.model)
    fit = widened(result, (type,), ())
    problem, estimate, catalogue = fit.problem, fit.estimate, fit.setup.catalogue
    positions, kinds = catalogue.split(estimate.outliers)
    basis, kept = f"{fit.description}, with the result's final parameters", np.ones(len(kinds), bool)
    if isinstance(fit, LinearFit):
        # Left in, a shift would make later times look anomalous: all, or after differencing the nearest.
        kept = ~are_shifts(fit.setup, estimate.outliers) | (kinds == catalogue.kind(type))
        whitened = problem.whitened - problem.design.synthesize(
            estimate.outliers[~kept], estimate.sizes[~kept]
        )
        problem = _holding(
            problem, whitened, estimate.coefficients if _can_hold_regression(fit, type) else None
        )
        basis += "" if kept.all() else f" and its {np.sum(~kept)} shift(s) taken out"
    else:
        problem = fit.with_pattern(NO_OUTLIERS).problem
    # Of two outliers at one time, the stronger comes last and so is the one that is tested.
    order = np.flatnonzero(kept)[np.argsort(estimate.statistics[kept], kind="stable")]
    own, caused = estimate.outliers[order], None
    detected = {int(positions[at]): catalogue.names[kinds[at]] for at in order}
    as_found = isinstance(fit, LinearFit) and asked is None
    scan = Scan(problem, type, own, fit.setup.constraints.free(own)) if as_found else Scan(problem, type)
    if isinstance(fit, LinearFit) and len(own) and _can_hold_regression(fit, type):
        # As in the result's verdict: with the shifts left in, and the regression free.
        effects = problem.design.synthesize(estimate.outliers, estimate.sizes)
        caused = Scan(_holding(fit.problem, effects, None), type).statistics
        caused[positions] = 0.0
    return _subject(scan, fit, findings_of(result).series, basis, detected, caused)


def _subject(
    scan: Scan, fit: Fit, series: LabelledSeries, basis: str, detected: dict[int, str] | None = None,
    caused: Floats | None = None,
) -> Subject:  # fmt: skip
    def reported(positions: Ints, sizes: Floats) -> Floats:
        return fit.in_reported_units(scan.candidates[positions], sizes)[0]

    logged = np.broadcast_to(isinstance(fit, LinearFit) and fit.treatment.transform.logged, series.width)
    return Subject(scan, series, basis, reported, logged, detected, caused)


def _can_hold_regression(fit: Fit, type: str) -> bool:
    """A shift cannot be judged with the mean held."""
    return not fit.problem.design.persistent[fit.setup.catalogue.kind(type)]


def _least_squares(fit: LinearFit) -> Floats:
    """Return the regression's coefficients. An integrated series has no sample mean, and takes GLS."""
    if len(fit.dynamics.differencing) > 1 or not fit.regressors.shape[1]:
        return fit.problem.baseline.coefficients
    centred, scale = fit.setup.series.values - fit.offset, np.abs(fit.regressors).max(axis=0)
    columns = fit.regressors / np.where(scale > 0, scale, 1.0)
    by_variable = [
        np.linalg.lstsq(columns[seen], values[seen], rcond=None)[0] / np.where(scale > 0, scale, 1.0)
        for values, seen in zip(centred.T, ~fit.setup.missing.T, strict=True)
    ]
    return np.column_stack(by_variable).ravel()


def _holding(problem: Problem, whitened: Floats, coefficients: Floats | None) -> Problem:
    """Return the problem with no known outliers, and with the regression held if coefficients are given."""
    scope = Constraints(problem.constraints.allowed, problem.constraints.missing, NO_OUTLIERS)
    nuisance = problem.nuisance
    if coefficients is None:
        return Problem(whitened, nuisance, scope)
    centred = whitened.copy()
    nuisance.deduct_regression(centred, coefficients)
    return Problem(centred, nuisance.without_regression(), scope)
