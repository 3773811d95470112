"""From data or a result to a masking report."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unmask._checks import one_of
from unmask._typing import Floats, Ints
from unmask._wording import counted
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.identifiability.masking.clusters import Scan
from unmask.identifiability.masking.events import Rows, Shifts, lasting, with_patches
from unmask.identifiability.masking.report import MaskingReport, Subject
from unmask.identifiability.power import SWAMPING_LEVEL
from unmask.identifiability.sources import is_nonlinear, is_result, widened
from unmask.models.base import Fit, Model
from unmask.models.default import as_model
from unmask.models.linear import LinearFit
from unmask.models.setup import Setup
from unmask.problem.penalty import CLOSE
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

    It uses the exact finite-sample precision, where the paper has the inverse covariances.

    Parameters
    ----------
    data : Result, or anything that `detect` takes
        Data are fitted as they are, with the mean held at the sample mean. A result brings its final
        parameters, which its outliers no longer bias; each of its shifts is tested apart and
        otherwise taken out, and all else stays in. A shift that is undone within eight steps is a patch.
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

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Definitions 1 and 2 and Tables 1 and 2.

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
    if (linear := fit.as_linear) and _can_hold_regression(fit, type):
        problem = _holding(problem, problem.whitened, _least_squares(linear))
    basis = f"{fit.description}, fitted to the data as they are" if model.estimated else fit.description
    return _subject(Scan(problem, type), fit, series, basis)


def _of_result(result: HoldsFindings, asked: str | None) -> Subject:
    type = _tested_type(asked, findings_of(result).job.model)
    fit = widened(result, (type,), () if is_nonlinear(result) else ("AO",))
    series = findings_of(result).series
    rows, catalogue = Rows.of(fit), fit.setup.catalogue
    basis = f"{fit.description}, with the result's final parameters"
    detected: dict[int, tuple[str, ...]] = {}
    for position, shape in catalogue.described(rows.candidates):
        detected[position] = (*detected.get(position, ()), f"{shape.name} at {series.label(position)}")
    if fit.as_linear is None:
        scan = Scan(fit.with_pattern(NO_OUTLIERS).problem, type)
        return replace(_subject(scan, fit, series, basis), detected=detected, examined=tuple(detected))
    fit = fit.as_linear
    rows, covered = with_patches(rows, fit) if type != "LS" else (rows, {})
    for position, ends in covered.items():
        detected[position] = (*detected.get(position, ()), *detected[ends[0]], *detected[ends[1]])
    # Left in, a shift would make later times look anomalous: all, or after differencing the nearest.
    problem, taken, holds = fit.problem, lasting(rows, fit, type), _can_hold_regression(fit, type)
    whitened = problem.whitened - problem.design.synthesize(rows.candidates[taken], rows.sizes[taken])
    without_shifts = _holding(problem, whitened, fit.estimate.coefficients if holds else None)
    # Of two outliers at one time, the stronger comes last and so is the one that is tested.
    own, caused = rows[~taken], None
    scan = Scan(without_shifts, type) if asked else Scan(without_shifts, type, own.candidates, own.free)
    if len(own.candidates) and holds:
        # As in the result's verdict: with the shifts left in, and the regression free.
        effects = problem.design.synthesize(rows.candidates, rows.sizes)
        caused = Scan(_holding(problem, effects, None), type).statistics
        caused[list(detected)] = 0.0
    # What a patch leaves of its second shift is no event, if it is within the noise.
    closing = [second for _, second in covered.values()]
    slight = np.isin(catalogue.positions(rows.candidates), closing) & (
        np.einsum("ai,aij,aj->a", rows.sizes, problem.design.blocks(*[rows.candidates] * 2), rows.sizes)
        < CLOSE
    )
    shifts = Shifts(_holding(problem, problem.whitened, None), rows, taken & ~slight)
    basis += f" and its {counted(len(shifts.rows_at), 'shift')} taken out, each being tested apart" * bool(
        shifts.rows_at
    )
    examined = tuple(catalogue.positions(own.candidates).tolist())
    subject = _subject(scan, fit, series, basis)
    return replace(subject, detected=detected, examined=examined, caused=caused, shifts=shifts)


def _subject(scan: Scan, fit: Fit, series: LabelledSeries, basis: str) -> Subject:
    def reported(positions: Ints, sizes: Floats) -> Floats:
        return fit.in_reported_units(scan.candidates[positions], sizes)[0]

    logged = np.broadcast_to(fit.treatment.transform.logged, series.width)
    return Subject(scan, series, basis, reported, logged)


def _can_hold_regression(fit: Fit, type: str) -> bool:
    """A shift cannot be judged with the mean held."""
    return not fit.problem.design.persistent[fit.setup.catalogue.kind(type)]


def _least_squares(fit: LinearFit) -> Floats:
    """Return the regression's coefficients. An integrated series has no sample mean, and takes GLS."""
    if fit.parts:
        return np.concatenate([_least_squares(part) for part in fit.parts])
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
