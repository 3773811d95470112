"""Where a search resumes from an earlier answer."""

import numpy as np

from unmask._typing import Bools, Ints
from unmask.errors import InputError
from unmask.models.base import Fit, Model
from unmask.models.setup import Setup
from unmask.problem.penalty import CLOSE
from unmask.results.findings import Findings
from unmask.search.contract import Start
from unmask.search.rivals import STEPS_AWAY
from unmask.search.updating import OPEN_FOR

_ROUNDING = 1e-12  # a value that went through a text file may differ in its last digits


def start_from(earlier: Findings, model: Model, setup: Setup) -> Start:
    history, outliers = earlier.series, earlier.outliers
    if history.names != setup.series.names or not history.index.equals(setup.series.index[: history.n]):
        raise InputError(
            "start is a result for other times or variables. The data must begin with its series."
        )
    if model != earlier.job.model:
        raise InputError("start is a result of another model. Pass its settings, or leave start out.")
    fit, revised = earlier.fit, _revisions(earlier.job.setup, setup)
    catalogue, disturbed = fit.setup.catalogue, _newly_spanned(fit.setup, setup)
    for position in revised:
        disturbed[max(position - STEPS_AWAY, 0) : position + STEPS_AWAY + 1] = True
    undecided = [
        position
        for position, shape in catalogue.described(fit.pattern)
        if disturbed[position : position + (shape.length or 0) + 1].any()
    ]
    for outlier in recent_outliers(fit).tolist():
        rivals = earlier.posterior.rivals(outlier)
        if (rivals.same_effect | (rivals.excess < CLOSE)).any():
            undecided.append(catalogue.positions(outlier))
    start = Start(
        length=history.n,
        searched=earlier.search["searched"],
        detected=tuple(catalogue.described(fit.pattern)),
        rows=tuple(zip(outliers["position"].tolist(), outliers["type"], strict=True)),
        undecided=tuple(undecided),
        state=fit.state(),
        catalogue=catalogue,
        penalty=earlier.outcome.penalty,
        revised=tuple(revised.items()),
    )
    return start.up_to(min(revised, default=history.n))


def recent_outliers(fit: Fit) -> Ints:
    """Return those of the pattern that later values may yet show to be something else."""
    catalogue = fit.setup.catalogue
    positions, kinds = catalogue.split(fit.pattern)
    return fit.pattern[positions + catalogue.lengths[kinds] >= fit.setup.series.n - OPEN_FOR]


def _newly_spanned(old: Setup, new: Setup) -> Bools:
    """Mark the times of each outlier with an end that was declared since, and the one after them."""
    spanned = np.zeros(new.series.n, bool)
    for position, shape in {*new.catalogue.described(new.known)} - {*old.catalogue.described(old.known)}:
        spanned[position : position + (shape.length or -1) + 1] = True
    return spanned


def _revisions(old: Setup, new: Setup) -> dict[int, str]:
    """Say what the values and the regressors were, at each position where any has changed."""
    series = old.series
    before, after = series.values, new.series.values[: series.n]
    names = [f"{name} " for name in series.names] if series.width > 1 else [""]
    if old.exog.names and old.exog.names == new.exog.names:
        before, after = np.hstack([before, old.exog.values]), np.hstack([after, new.exog.values[: series.n]])
        names += [f"{name} " for name in old.exog.names]
    changed = ~np.isclose(after, before, rtol=_ROUNDING, atol=0.0, equal_nan=True)
    return {
        position: ", ".join(
            names[at] + ("missing" if np.isnan(before[position, at]) else f"{before[position, at]:.12g}")
            for at in np.flatnonzero(changed[position])
        )
        for position in np.flatnonzero(changed.any(axis=1)).tolist()
    }
