"""The outliers as the pre-specified outliers and ramps of JDemetra+.

References
----------
The manual of the R package rjd3toolkit: `add_outlier`, `add_ramp`, `ramp_variable` and `tc_variable`.
"""

import pandas as pd

from unmask.errors import InputError
from unmask.results.findings import Findings
from unmask.results.regressors import named_rows
from unmask.results.x13 import periods_of

_MONTHLY_DECAY = 0.7  # its default, and one rate serves all temporary changes


def outlier_table(findings: Findings) -> pd.DataFrame:
    fit, periods = findings.fit, periods_of(findings.series)
    if periods is None or fit.as_linear is None:
        raise InputError(
            "JDemetra+ takes a linear model of monthly, quarterly or yearly data with dates. For others, use "
            "result.regressors()."
        )
    dates, catalogue = periods.start_time.strftime("%Y-%m-%d"), fit.setup.catalogue
    names, rows = named_rows(fit, with_kept=True)
    records = []
    for position, (name, decay, length) in catalogue.described(rows.candidates):
        is_usual = name == "TC" and (decay or catalogue.decay) == _MONTHLY_DECAY and periods.freqstr == "M"
        if name == "RS" and length and position:  # its ramp starts at the last time on the old level
            records.append(("ramp", dates[position - 1], dates[position + length - 1]))
        else:
            is_named = is_usual or (name in ("AO", "LS") and not length)
            records.append((name if is_named else "user", dates[position], ""))
    return pd.DataFrame(records, pd.Index(names, name="regressor"), ["type", "date", "end"])
