"""A result as a spec file for X-13ARIMA-SEATS.

References
----------
US Census Bureau, X-13ARIMA-SEATS Reference Manual, version 1.1: the series, regression and arima specs.
"""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.arima.fit import ARIMAFit
from unmask.models.treatment.calendar import FEASTS, Effect
from unmask.models.treatment.days import days_of
from unmask.results.findings import Findings
from unmask.results.regressors import name_of

# The limits that the program is built with.
_MOST_VALUES, _MOST_REGRESSORS, _MOST_USER_REGRESSORS, _LONGEST_EASTER = 780, 80, 52, 25
_LINE = 100  # it reads no more than 132 characters of one
_YEARS_AHEAD = 3  # user regressors must cover the forecasts, and SEATS makes this many
_BY_MONTHS = {1: "M", 3: "Q", 12: "Y"}
_CALENDAR = {"trading days": "td1nolpyear", "days of the week": "tdnolpyear", "leap year": "lpyear"}
_USER_TYPES = {"AO": "ao", "TC": "ao", "LS": "ls", "RS": "ls", "SLS": "so"}


def periods_of(series: LabelledSeries) -> pd.PeriodIndex | None:
    """Return the months, quarters or years that the times stand for, if they do."""
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        index = index.end_time
    if not isinstance(index, pd.DatetimeIndex):
        return None
    steps = np.unique(np.diff(12 * index.year + index.month)).tolist()
    is_regular = len(steps) == 1 and steps[0] in _BY_MONTHS
    return index.tz_localize(None).to_period(_BY_MONTHS[steps[0]]) if is_regular else None


@dataclass(frozen=True)
class _Clock:
    """The times in a year, and the number of the first since the year 0."""

    period: int
    first: int

    @classmethod
    def of(cls, series: LabelledSeries) -> "_Clock":
        """Times that are no months, quarters or years are counted, as X-13 does for data with no season."""
        if (periods := periods_of(series)) is None:
            index = series.index
            counts = index.dtype.kind == "i" and 0 < index[0] == index[-1] - series.n + 1 < 9000
            return cls(1, int(index[0]) if counts else 1)
        period = {"M": 12, "Q": 4, "Y": 1}[periods.freqstr[0]]
        return cls(period, period * periods[0].year + (periods[0].month - 1) * period // 12)

    def date(self, position: int) -> str:
        year, within = divmod(self.first + position, self.period)
        return f"{year}.{within + 1}" if self.period > 1 else str(year)


@dataclass
class _Regression:
    """The variables that X-13 has names for, and the user's by name, with their types and columns."""

    length: int
    named: list[str] = field(default_factory=list)
    user: dict[str, tuple[str, Floats]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)

    def add_user(self, stem: str, kind: str, columns: Floats, titles: Iterable[object]) -> None:
        for column, title in zip(columns.T, titles, strict=True):
            name = f"{stem}{len(self.user) + 1}"
            self.user[name] = kind, column[: self.length]
            self.comments.append(f"{name}: {title}")


def spec_of(findings: Findings) -> tuple[str, list[str]]:
    """Return the text, and a warning for each thing that it could not say."""
    fit, series = findings.fit, findings.series
    if not isinstance(fit, ARIMAFit):
        raise InputError(
            f"X-13 takes one series under an ARIMA model, but this result has {findings.description}. Run "
            "detect on one column, with no model or with unmask.ARIMA()."
        )
    if series.n > _MOST_VALUES:
        raise InputError(
            f"X-13 takes at most {_MOST_VALUES} values, and the series has {series.n:,}. Run detect on its "
            "latest stretch."
        )
    clock, form, exog = _Clock.of(series), fit.form, fit.setup.exog
    ahead = _YEARS_AHEAD * clock.period * (periods_of(series) is not None)
    regression = _Regression(series.n + (min(ahead, len(exog.future)) if exog.names else ahead))
    _add_terms(regression, fit, clock)
    _add_calendar(regression, fit, clock)
    if exog.names:
        regression.add_user("exog", "user", np.vstack([exog.values, exog.future]), exog.names)
    _add_outliers(regression, fit, clock)

    values = fit.treatment.transform.floored(series.values)[:, 0]
    missing = -max(99999.0, 10 ** np.ceil(np.log10(np.nanmax(np.abs(values)) + 1) + 1) - 1)
    data = _list("data", _numbers(np.where(fit.setup.missing[:, 0], missing, values)))
    gaps = [f"missingcode = {missing:.15g}"] * bool(fit.setup.n_missing)
    seasonal = (form.seasonal_p, form.seasonal_d, form.seasonal_q)
    orders = f"({form.p} {form.d} {form.q})" + "({} {} {}){}".format(*seasonal, form.period) * any(seasonal)
    notes = _notes(fit, series, regression)
    blocks = [
        "\n".join(map(_comment, [f"From unmask: {findings.description}.", *notes])),
        _block("series", [f"start = {clock.date(0)}", f"period = {clock.period}", *gaps, data]),
        _block("transform", [f"function = {'log' if fit.treatment.transform else 'none'}"]),
        _block("regression", _regression_lines(regression, fit, clock))
        * bool(regression.named or regression.user),
        _block("arima", [f"model = {orders}"]),
        "estimate{ }",
    ]
    return "\n".join(filter(None, blocks)) + "\n", notes


def _add_terms(regression: _Regression, fit: ARIMAFit, clock: _Clock) -> None:
    """X-13's constant is that of the differenced series, which is our trend where there are differences."""
    terms, is_differenced = fit.terms, bool(fit.form.n_lost)
    has_seasonal = terms.seasons == clock.period
    regression.named += ["const"] * bool(terms.constant or (terms.trend and is_differenced))
    regression.named += ["seasonal"] * has_seasonal
    for name, column in zip(terms.names(), terms.columns(regression.length).T, strict=True):
        if name.startswith("trend"):
            if not is_differenced:
                regression.add_user("trend", "ls", column[:, None], [name])
        elif name != "mean" and not (has_seasonal and name.startswith("season")):
            regression.add_user("cycle", "seasonal" if clock.period > 1 else "user", column[:, None], [name])


def _add_calendar(regression: _Regression, fit: ARIMAFit, clock: _Clock) -> None:
    calendar, series = fit.treatment.calendar, fit.setup.series
    if not calendar.effects:
        return
    ahead = regression.length - series.n
    days = days_of(series.axis.extended(series.future_index(ahead))[0] if ahead else series.axis)
    assert days is not None
    # X-13 takes each month's usual value out of its own columns, which only a seasonal model makes up for.
    is_alike = clock.period > 1 and fit.form.period == clock.period and calendar.holidays is None
    is_seasonal = bool(fit.form.seasonal_d or fit.form.seasonal_means)
    for effect, title in zip(calendar.effects, calendar.titles(), strict=True):
        name = _calendar_name(effect) if is_alike else None
        if name and (is_seasonal or name.startswith("td")):
            regression.named.append(name)
        else:
            kind = "td" if effect.rule in _CALENDAR else "holiday" if effect.rule in FEASTS else "user"
            titles = [f"{title}: {part}" for part in effect.parts()] or [title]
            regression.add_user(
                "calendar", kind if clock.period > 1 else "user", calendar.columns_of(effect, days), titles
            )


def _calendar_name(effect: Effect) -> str | None:
    if effect.working:
        return None
    if effect.rule == "Easter" and effect.key[1] == -1 and effect.key[0] >= -_LONGEST_EASTER:
        return f"easter[{-effect.key[0]}]"
    return _CALENDAR.get(effect.rule)


def _add_outliers(regression: _Regression, fit: ARIMAFit, clock: _Clock) -> None:
    """A temporary shift has one size however it is listed, and so is one variable."""
    estimate, catalogue, date = fit.estimate, fit.setup.catalogue, clock.date
    # X-13's shifts and ramps end at zero, which is the same model only if the level is free.
    level_is_free = fit.terms.constant or bool(fit.form.n_lost)
    is_kept = fit.is_kept.tolist()
    for member in np.argsort(estimate.outliers).tolist():
        outlier = estimate.outliers[[member]]
        ((position, (kind, decay, length)),) = catalogue.described(outlier)
        size, error = estimate.sizes[member, 0], np.sqrt(estimate.covariances[member, 0, 0])
        title = name_of(outlier.item(), fit.setup, with_decay=True) + ", kept as real" * is_kept[member]
        title += f", size {size:.6g}, standard error {error:.3g}"
        if kind == "AO" or (kind, length) == ("LS", 1):
            name = f"ao{date(position)}"
        elif kind == "LS" and length:
            name = f"tl{date(position)}-{date(position + length - 1)}"
        elif (kind == "LS" and level_is_free) or (kind == "TC" and not decay):
            name = f"{kind.lower()}{date(position)}"
        elif kind == "RS" and length and position and level_is_free:
            name = (
                f"rp{date(position - 1)}-{date(position + length - 1)}"  # from the last time on the old level
            )
        else:
            column = fit.effects(outlier, np.ones((1, 1)), regression.length)
            regression.add_user("outlier", _USER_TYPES.get(kind, "user"), column, [title])
            continue
        regression.named.append(name)
        regression.comments.append(f"{name}: {title}")


def _regression_lines(regression: _Regression, fit: ARIMAFit, clock: _Clock) -> list[str]:
    lines = list(map(_comment, regression.comments))
    if regression.named:
        lines += [_list("variables", regression.named), f"tcrate = {fit.setup.catalogue.decay:.15g}"]
    if regression.user:
        kinds, columns = zip(*regression.user.values(), strict=True)
        lines += [_list("user", regression.user), _list("usertype", kinds), f"start = {clock.date(0)}"]
        lines += [_list("data", _numbers(np.column_stack(columns).ravel()))]
    return lines


def _notes(fit: ARIMAFit, series: LabelledSeries, regression: _Regression) -> list[str]:
    notes = []
    if fit.setup.scale is not None:
        notes.append(
            "X-13 takes the noise to be constant, so the spec leaves out its changing scale, and the "
            "estimates will differ somewhat."
        )
    if fit.treatment.transform and (count := int((series.values <= 0).sum())):
        notes.append(
            f"X-13 takes no logarithms of zero or less, so small positive values stand in for {count} such."
        )
    if fit.treatment.noise.stuck:
        notes.append("Runs of one repeated value were left out of the fit, so the spec has them as missing.")
    widths = {"tdnolpyear": 6, "seasonal": fit.terms.seasons - 1}
    count = sum(widths.get(name, 1) for name in regression.named) + len(regression.user) + fit.setup.n_missing
    if count > _MOST_REGRESSORS or len(regression.user) > _MOST_USER_REGRESSORS:
        notes.append(
            f"The spec has {count} regressors, counting gaps, of which {len(regression.user)} are user "
            f"regressors. X-13's usual build takes {_MOST_REGRESSORS} and {_MOST_USER_REGRESSORS}, so remove "
            "some or analyse a shorter stretch."
        )
    return notes


def _numbers(values: Floats) -> list[str]:
    return [f"{value:.15g}" for value in values.tolist()]


def _list(name: str, items: Iterable[str]) -> str:
    return textwrap.fill(
        f"{name} = ({' '.join(items)})", _LINE, subsequent_indent="  ", break_on_hyphens=False
    )


def _comment(text: str) -> str:
    """X-13 reads ASCII, and a line break in one of the user's names would end the comment."""
    plain = "".join(letter if " " <= letter <= "~" else "?" for letter in text)
    return textwrap.fill(plain, _LINE, initial_indent="# ", subsequent_indent="#   ")


def _block(name: str, lines: list[str]) -> str:
    return f"{name}{{\n" + textwrap.indent("\n".join(lines), "  ") + "\n}"
