"""The Fit panel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
import xarray as xr

import unmask
from unmask.presentation import counted, fit_sections
from unmask.reports import tables
from unmask.reports.marks import draw_correlations, draw_quantiles
from unmask_widgets.drawing.series import Fitted, draw_check, draw_fit, variable_options
from unmask_widgets.panels.base import QuestionPanel
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, hint, tag, with_minus
from unmask_widgets.parts.settings_form import parse_count, parse_number
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis

_INNER_LEVEL = 0.5
_TIPS = {
    "Estimate": "With its standard error",
    "Effect": "The size of the departure, on the test's own scale",
    "Warning": "A test warns only if the departure is large enough to matter, too",
}


@dataclass(frozen=True, eq=False)
class _Answer:
    analysis: Analysis
    power: float
    horizon: int
    hidden: xr.Dataset | None
    forecast: pd.DataFrame | None
    inner: pd.DataFrame | None
    """The same forecast with the narrower interval of the fan."""
    refusals: list[str]


class FitPanel(QuestionPanel[_Answer]):
    """The model behind a result: what was chosen, how well it fits, its forecast, and what could still hide.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`.

    Examples
    --------
    >>> import unmask
    >>> panel = FitPanel(unmask.datasets.nile(), model=unmask.VAR(0))
    >>> len(panel.forecast), panel.hidden["mdb"].dims
    (12, ('time', 'type', 'variable'))
    >>> panel.close()
    """

    title = "Fit"
    _purpose = "See what the model chose, how well it fits, and what could still be hiding."
    _stage, _no_answer = "Examining the fit", "There is no fit yet."

    def _build(self) -> Sequence[w.Widget]:
        self._fitted: Fitted | None = None
        self._variable = controls.field(w.Dropdown, "Variable", "The variable that is drawn", 150)
        tip = "The band shows how large an outlier of this type could be at each time, and still be missed"
        self._type = controls.field(w.Dropdown, "Hidden type", tip, 84)
        tip = "An outlier as large as the band is found with this probability"
        self._power = controls.field(w.Text, "For power", tip, 74, value="0.9")
        self._horizon = controls.field(
            w.Text, "Forecast steps", "How far to forecast; 0 for not at all", 96, value="12"
        )
        self._summary, self._refusals = Prose(), Prose()
        self._choices, self._sections = _Section("wrapping"), [_Section() for _ in range(4)]
        self._canvas = Canvas(
            "fit", "The series with the band of what could hide and its forecast, above the residuals"
        )
        self._correlations = Canvas("autocorrelation", "The autocorrelation of the residuals")
        self._quantiles = Canvas("quantiles", "The residuals against normal quantiles")
        self._zoom = Zoom(self._actions, self._canvas, lambda: self._workspace.selected, self._draw_series)
        self._actions.on(self._ask, self._power, self._horizon)
        self._actions.on(self._draw, self._variable, self._type)
        self._controls = controls.row(
            self._variable, self._type, self._power, self._horizon, self._runner.progress
        )
        sides = controls.stack(*self._sections[:2]), controls.stack(*self._sections[2:])
        body = controls.stack(
            controls.bar(controls.styled(self._summary, "grow"), self._zoom),
            self._canvas,
            self._refusals,
            self._choices,
            controls.columns(*(controls.styled(side, "tables") for side in sides)),
            controls.columns(self._correlations, self._quantiles),
        )
        self._answer_parts = [body]
        return [self._controls, self._messages, body]

    @property
    def forecast(self) -> pd.DataFrame | None:
        """The forecast that is drawn, or None."""
        return None if (answer := self._awaited()) is None else answer.forecast

    @property
    def hidden(self) -> xr.Dataset | None:
        """The sizes behind the band, as `Result.hidden` gives them, or None."""
        return None if (answer := self._awaited()) is None else answer.hidden

    def _follow(self) -> None:
        analysis = self._workspace.analysis
        if self._rebase(analysis, self._controls) is not analysis and analysis is not None:
            self._ask()

    def _question(self) -> Callable[[], _Answer]:
        analysis = self._analysis()
        power = parse_number("The power", self._power.value)
        horizon = parse_count("The number of steps", self._horizon.value or "0", 0)

        def work() -> _Answer:
            refusals: list[str] = []

            def attempt(what: str, compute: Any) -> Any:
                try:
                    return compute()
                except unmask.InputError as refusal:
                    refusals.append(f"No {what}: {in_plain_words(refusal)}")
                    return None

            hidden = attempt("band", lambda: analysis.result.hidden(power))
            forecast = attempt("forecast", lambda: analysis.result.forecast(horizon)) if horizon else None
            inner = None if forecast is None else analysis.result.forecast(horizon, level=_INNER_LEVEL)
            return _Answer(analysis, power, horizon, hidden, forecast, inner, refusals)

        return work

    def _show_answer(self, answer: _Answer) -> None:
        series, result = answer.analysis.series, answer.analysis.result
        with self._actions.muted():
            controls.offer(self._variable, variable_options(series), self._variable.value)
            controls.offer_names(self._type, result.thresholds, self._type.value)
        controls.set_visible(self._variable, series.width > 1)
        likelihood = "Log-likelihood " + with_minus(f"{result.log_likelihood:,.2f}")
        self._say(_adequacy(result))
        self._summary.show(tag("div", result.description), tag("div", likelihood, "hint"))
        self._refusals.show(*map(hint, answer.refusals))
        self._exports.offer({"Forecast": answer.forecast, "Hidden sizes": answer.hidden})
        self._choices.show(tables.Table.of("What was chosen", result.choices.reset_index()))
        for box, section in zip(self._sections, fit_sections(result), strict=True):
            box.show(section)
        self._draw()

    def _draw(self) -> None:
        self._fitted = fitted = _one_variable(self._shown(), self._variable.value, self._type.value)
        self._zoom.fit(fitted.axis.n)
        self._draw_series()
        period = getattr(fitted.analysis.result.process, "period", None)
        if np.isfinite(fitted.residuals).sum() > 1:
            plot = partial(draw_correlations, residuals=fitted.residuals, period=period)
            self._correlations.show(
                draw_check, plot, "Autocorrelation of the residuals", "lag", "correlation"
            )
            plot = partial(draw_quantiles, residuals=fitted.residuals)
            self._quantiles.show(
                draw_check, plot, "Residuals against normal quantiles", "quantile", "residual"
            )
        else:
            self._correlations.clear()
            self._quantiles.clear()

    def _draw_series(self) -> None:
        assert self._fitted is not None
        self._canvas.show(draw_fit, self._fitted, self._zoom.window)

    def _statements(self) -> list[str]:
        answer = self._shown()
        return [
            answer.analysis.recipe.code(),
            f"hidden = result.hidden(power={answer.power!r})" * (answer.hidden is not None),
            f"forecast = result.forecast({answer.horizon!r})" * (answer.forecast is not None),
            "result.coefficients",
        ]

    def _downloads(self) -> list[Download]:
        def table(name: str) -> pd.DataFrame:
            answer = self._shown()
            if (found := getattr(answer, name)) is None:
                raise unmask.InputError(" ".join(answer.refusals) or "Ask for at least one forecast step.")
            return (found["mdb"].to_dataframe() if name == "hidden" else found).reset_index()

        def coefficients() -> pd.DataFrame:
            return self._shown().analysis.result.coefficients.reset_index()

        return [
            Download.csv("Coefficients", "coefficients", "With their standard errors", coefficients),
            Download.csv(
                "Forecast", "forecast", "With its standard errors and interval", partial(table, "forecast")
            ),
            Download.csv("Hidden sizes", "hidden", "By time, type and variable", partial(table, "hidden")),
        ]


class _Section(w.VBox):
    """One with nothing to say takes no room."""

    def __init__(self, *classes: str) -> None:
        self._title, self._table = Prose(), controls.styled(Table(), "whole", *classes)
        super().__init__([self._title, self._table])

    def show(self, section: tables.Table) -> None:
        self._title.show(tag("h4", section.caption))
        self._table.show_section(section, tips=_TIPS)
        controls.set_visible(self, bool(section.n_rows))


def _adequacy(result: unmask.Result) -> str:
    checks = result.diagnostics
    failed = checks.index[checks["warns"].astype(bool)].tolist()
    if checks.empty:
        return "The series is too short for the fit to be checked."
    if not failed:
        return f"The model fits, as far as its {counted(len(checks), 'check')} can tell."
    return f"The model fails {len(failed)} of its {counted(len(checks), 'check')}: {', '.join(failed)}."


def _one_variable(answer: _Answer, variable: int, kind: str) -> Fitted:
    analysis, forecast = answer.analysis, answer.forecast
    series, result = analysis.series, analysis.result
    axis = series if forecast is None else series.extended(len(forecast))

    def padded(values: np.ndarray, before: int = 0) -> np.ndarray:
        room = np.full((*values.shape[:-1], axis.n), np.nan)
        room[..., before : before + values.shape[-1]] = values
        return room

    observed, band, ahead = series.values[:, variable], None, None
    if answer.hidden is not None:
        sizes = answer.hidden["mdb"].sel(type=kind).values[:, variable]
        sizes = np.where(np.isfinite(sizes), sizes, np.nan) * [[-1], [1]]
        band = padded(observed * np.exp(sizes) if analysis.sizes_in_logarithms else observed + sizes)
    if forecast is not None and answer.inner is not None:
        lines = [(forecast, "forecast"), *product((forecast, answer.inner), ("lower", "upper"))]
        columns = [table.filter(regex=f"^{name}").iloc[:, variable] for table, name in lines]
        ahead = padded(np.array(columns), series.n)
    residuals = padded(series.align(result.residuals)[:, variable])
    noise = series.align(result.noise_scale)[:, variable]
    varying = padded(noise) if np.nanmax(noise) > np.nanmin(noise) else None
    label = f"one {kind} could hide, at power {answer.power:g}"
    return Fitted(analysis, variable, axis, padded(observed), residuals, varying, band, label, ahead)
