"""The fitted series with what could hide in it and its forecast, and the checks on its residuals."""

from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from scipy.special import ndtri

from unmask.presentation import Observations
from unmask_widgets.drawing.readings import number, read_along, read_times
from unmask_widgets.drawing.series import draw_line, mark_outliers, touching, variable_title
from unmask_widgets.drawing.sheet import ORANGE, SKY, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times
from unmask_widgets.state.analysis import Analysis

INNER_LEVEL = 0.5

_NORMAL_95 = float(ndtri(0.975))
_FEWEST_LAGS = 24
_MOST_QUANTILES = 400


@dataclass(frozen=True, eq=False)
class Fitted:
    """One variable. Each array runs over `axis`, which goes on past the data for the forecast."""

    analysis: Analysis
    variable: int
    axis: Observations
    observed: np.ndarray
    residuals: np.ndarray
    noise: np.ndarray | None
    hidden: np.ndarray | None
    """The lower and the upper edge of the band."""
    hidden_label: str
    forecast: np.ndarray | None
    """The forecast, the two ends of its 95% interval, and those of its inner one."""


def draw_fit(sheet: Sheet, fitted: Fitted, window: Window) -> None:
    analysis, colours = fitted.analysis, sheet.colours
    rows = sheet.rows([190, 70, *[56] * (fitted.noise is not None)])
    top, below = rows[:2]
    sheet.title(top, variable_title(analysis.series, fitted.variable))
    draw_line(sheet, top, fitted.observed, window, color=colours.line, label="observed")
    outliers = touching(
        analysis.outliers[window.holds(analysis.outliers["position"])], analysis.series.names[fitted.variable]
    )
    mark_outliers(sheet, top, outliers, fitted.observed[outliers["position"]])
    keys: list[Artist] = [top.lines[0]]
    columns = [("observed", fitted.observed)]

    def band(low: np.ndarray, high: np.ndarray, colour: str, label: str = "") -> None:
        positions = np.union1d(window.line(low, sheet)[0], window.line(high, sheet)[0])
        area = top.fill_between(
            positions, low[positions], high[positions], facecolor=(colour, 0.3), label=label
        )
        keys.extend([area] * bool(label))

    if fitted.hidden is not None:
        band(fitted.hidden[0], fitted.hidden[1], SKY, fitted.hidden_label)
        columns += [("could hide, up to", fitted.hidden[1] - fitted.observed)]
    if fitted.forecast is not None:
        band(fitted.forecast[1], fitted.forecast[2], ORANGE, "forecast, with 50% and 95% intervals")
        band(fitted.forecast[3], fitted.forecast[4], ORANGE)
        draw_line(sheet, top, fitted.forecast[0], window, color=ORANGE)
        columns += zip(("forecast", "from", "to"), fitted.forecast[:3], strict=True)
    sheet.legend(top, keys)
    sheet.title(below, "standardised residuals")
    draw_line(sheet, below, fitted.residuals, window, color=colours.muted, linewidth=0.8)
    columns.append(("residual", fitted.residuals))
    if fitted.noise is not None:
        sheet.title(rows[2], "noise scale")
        draw_line(sheet, rows[2], fitted.noise, window, color=colours.line)
        rows[2].set_ylim(0, 1.15 * np.nanmax(fitted.noise))
        columns.append(("noise scale", fitted.noise))
    lay_times(sheet, rows, fitted.axis, window)
    read_times(sheet, fitted.axis, window, columns, salience=np.abs(fitted.residuals))


def draw_correlations(sheet: Sheet, residuals: np.ndarray, period: int) -> None:
    """Gaps count as zeros, and each lag is divided by the whole sum of squares."""
    count = np.isfinite(residuals).sum()
    centred = np.nan_to_num(residuals - np.nanmean(residuals))
    lags = np.arange(1, max(min(max(_FEWEST_LAGS, 2 * period), count // 2), 1) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred or 1.0)
    axes = sheet.single("Autocorrelation of the residuals", "lag", height=120)
    limit = _NORMAL_95 / np.sqrt(count)
    axes.axhspan(
        -limit, limit, color=sheet.colours.muted, alpha=0.18, linewidth=0, label="95% of white noise"
    )
    sheet.stems(axes, lags, correlations, len(lags))
    axes.set_xlim(0, len(lags) + 1)
    sheet.legend_below(axes)
    read_along(sheet, lags, [f"lag {lag}" for lag in lags], [("correlation", correlations.round(3))])


def draw_quantiles(sheet: Sheet, residuals: np.ndarray) -> None:
    ordered = np.sort(residuals[np.isfinite(residuals)])
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    # Evenly along the axis, which keeps every point of the tails.
    kept = np.unique(
        normal.searchsorted(np.linspace(normal[0], normal[-1], _MOST_QUANTILES)).clip(max=len(normal) - 1)
    )
    axes = sheet.single("Residuals against normal quantiles", "normal quantile", height=120)
    axes.plot(
        normal[[0, -1]], normal[[0, -1]], color=sheet.colours.muted, linewidth=0.9, label="Gaussian noise"
    )
    axes.plot(normal[kept], ordered[kept], ".", color=sheet.colours.line, markersize=4)
    sheet.legend_below(axes)
    titles = [f"quantile {number(round(each, 2))}" for each in normal[kept]]
    read_along(sheet, normal[kept], titles, [("residual", ordered[kept].round(2))])
