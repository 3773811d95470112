"""The fit carried past the series' end."""

from typing import Any

import numpy as np

from unmask._typing import Ints
from unmask.data.regressors import longer_regressors
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit
from unmask.models.setup import Setup
from unmask.problem.types import NO_OUTLIERS
from unmask.search.contract import Job


def longer_fit(
    job: Job, fit: Fit, series: LabelledSeries, exog: Any, needed: Ints, left_out: Ints = NO_OUTLIERS
) -> Fit:
    """Return the same parameters on a longer series, with the history's outliers known, bar `left_out`."""
    old = job.setup.catalogue
    catalogue = old.including(["AO"] * bool(np.isnan(series.values).any()))
    regressors = longer_regressors(job.setup.exog, series, exog, needed)
    known = np.sort(catalogue.renumbered(np.setdiff1d(fit.estimate.outliers, left_out), old))
    setup = Setup(series, regressors, catalogue, job.setup.types, known, np.arange(job.setup.series.n))
    if fit.as_linear:
        return job.model.restore(setup, NO_OUTLIERS, fit.state())
    # Other families test net of their parameters, unless those are known.
    fit.process.check(setup)
    return fit.process.restore(setup, NO_OUTLIERS, fit.state())
