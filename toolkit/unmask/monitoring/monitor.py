"""The alarm that users hold."""

from collections import deque
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unmask._blas import one_blas_thread
from unmask._checks import number_between
from unmask._typing import Floats
from unmask._wording import counted
from unmask.data.stamps import time_text
from unmask.errors import InputError
from unmask.models.linear import LinearFit
from unmask.models.several import Multivariate
from unmask.monitoring.arrivals import Arrivals
from unmask.monitoring.chart import WINDOW, Chart, Peak
from unmask.monitoring.innovations import Filter, State, normal_scores
from unmask.progress import checkpoint
from unmask.results.findings import HoldsFindings, findings_of

_RUNS, _FEWEST_RUNS, _ENOUGH_ROWS = 1000, 30, 200_000  # for a delay; the last stops long ones early


class _Alarm(NamedTuple):
    position: int
    peak: Peak
    since: Any


class Monitor:
    """A sequential alarm on the rows that follow a result, for spikes and for small lasting shifts.

    It remembers the rows that it has seen, so they can come one at a time, each at the same cost. The
    dynamics and the noise stay as they were fitted. After an alarm, it gathers its evidence afresh.

    Parameters
    ----------
    result : Result
        Under a linear model, such as the default.
    run_length : float
        The mean number of rows between false alarms, in all variables together.

    Attributes
    ----------
    run_length : float
    threshold : float
        The score above which it alarms.

    References
    ----------
    Willsky and Jones (1976), A generalized likelihood ratio approach to the detection and estimation of
    jumps in linear systems.

    Examples
    --------
    >>> import unmask
    >>> monitor = unmask.Monitor(unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()), run_length=200)
    >>> [bool(monitor.update(value)["alarm"].item()) for value in (0.1, 1.9, 2.1, 2.0)]
    [False, False, False, True]
    """

    @one_blas_thread()
    def __init__(self, result: HoldsFindings, run_length: float = 500) -> None:
        if not isinstance(result, HoldsFindings):
            raise InputError(f"result must be a result of detect, not {type(result).__name__}.")
        self.run_length = number_between("run_length", run_length, 5, 1e7)
        findings = findings_of(result)
        fit, job = findings.fit.as_linear, findings.job
        if fit is None:
            raise InputError(
                f"A monitor needs a linear model, such as ARIMA or VAR, not {type(job.model).__name__}. "
                "Use result.check for new observations."
            )
        self._seed, self._transform, self._names = job.seed, fit.treatment.transform, findings.series.names
        self._arrivals = Arrivals(findings.series, job.setup.exog)
        inflation = fit.inflation_in_new_rows()
        self._filters = [Filter(part, inflation) for part in _parts(fit)]
        for each in self._filters:
            each.lay_out(self._arrivals.axis)
        self._states = [each.after_history() for each in self._filters]
        self._chart = _chart(fit, self._filters)
        self.threshold = self._chart.threshold(self.run_length, job.seed)
        self._levels = fit.levels[-1]
        self._times: deque[Any] = deque(maxlen=WINDOW)
        self._alarm: _Alarm | None = None
        self._without_spike: tuple[int, State] | None = None

    def __repr__(self) -> str:
        variables, latest = counted(len(self._names), "variable"), time_text(self._arrivals.latest)
        return (
            f"Monitor of {variables} up to {latest}: it alarms above a score of {self.threshold:.1f}, and "
            f"falsely once in {self.run_length:,.0f} rows"
        )

    @one_blas_thread()
    def update(self, new_data: Any, exog: Any = None) -> pd.DataFrame:
        """Take the next rows, and say of each whether it alarms. Rows that are refused change nothing.

        Parameters
        ----------
        new_data
            One or more observations after those seen. Unlabelled ones take the next times.
        exog : optional
            Their regressors, unless those given to `detect` ran on.

        Returns
        -------
        DataFrame
            By time: the `score`, its `threshold`, and the `alarm`. At an alarm, `since` is the likely start,
            `variable` the one that moved, and `size` the move in the data's units. The `type` is "AO" while
            one row is all that shows it, and otherwise "LS".

        Examples
        --------
        >>> import unmask
        >>> monitor = unmask.Monitor(unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()))
        >>> monitor.update([0.2, 7.5, 0.4])["type"].tolist()
        [None, 'AO', None]
        """
        arrivals = self._arrivals
        rows = arrivals.read(new_data, exog)
        with np.errstate(divide="ignore"):
            treated = self._transform.forward(rows.values)
        for row, column in np.argwhere(np.isinf(treated))[:1]:
            raise InputError(
                f"The value {rows.values[row, column]:g} at {time_text(rows.times[row])} has no logarithm. "
                "Make it NaN."
            )
        for each in self._filters:
            if len(each.scale) < len(arrivals.axis.index):
                each.lay_out(arrivals.axis)
        scores, causes, gap = [], [], np.full(len(self._names), np.nan)
        for row, (position, time) in enumerate(zip(rows.positions.tolist(), rows.times, strict=True)):
            for absent in range(arrivals.stop, position):
                self._take(absent, arrivals.axis.index[absent], gap, rows.exog[row])
            peak = self._take(position, time, treated[row], rows.exog[row])
            scores.append(peak.score)
            causes.append(self._cause(position, peak, rows.values[row]))
        since, variables, types, sizes = zip(*causes, strict=True)
        columns = {
            "score": scores,
            "threshold": self.threshold,
            "alarm": np.array(scores) > self.threshold,
            "since": pd.Series(since, rows.times, object),
            "variable": pd.Series(variables, rows.times, object),
            "type": pd.Series(types, rows.times, object),
            "size": sizes,
        }
        return pd.DataFrame(columns, rows.times)

    def _take(self, position: int, time: Any, values: Floats, exog: Floats) -> Peak:
        checkpoint("Monitoring")
        before, own = self._states, values.reshape(len(self._filters), -1).copy()
        steps = [each.step(before[at], position, own[at], exog) for at, each in enumerate(self._filters)]
        if self._without_spike:
            # This row shows whether the last one was a wrong reading, or a move that the series has kept.
            at, state = self._without_spike
            other = self._filters[at].step(state, position, own[at], exog)
            if other.deviance <= steps[at].deviance:
                steps[at], before[at] = other, state
        errors = [
            normal_scores(step.errors, each.fit.clean_scores)
            for step, each in zip(steps, self._filters, strict=True)
        ]
        peak = self._chart.add(np.concatenate(errors)[None], self.threshold)[1]
        self._states, self._without_spike = [step.state for step in steps], None
        if peak.score > self.threshold and not peak.age:
            at, column = divmod(peak.variable, own.shape[1])
            if np.isfinite(error := steps[at].errors[column]) and errors[at][column]:
                peak = peak._replace(size=peak.size * error / errors[at][column])  # undo the normal score
            own[at, column] = np.nan
            self._without_spike = at, self._filters[at].step(before[at], position, own[at], exog).state
        self._times.append(time)
        self._arrivals.stop, self._arrivals.latest = position + 1, time
        return peak

    def _cause(self, position: int, peak: Peak, values: Floats) -> tuple[Any, Hashable, str | None, float]:
        self._levels = np.where(np.isnan(values), self._levels, values)
        if peak.score <= self.threshold:
            return None, None, None, np.nan
        last, since, lasts = self._alarm, self._times[-1 - peak.age], peak.age > 0
        follows = last and (last.position + 1, last.peak.variable) == (position - peak.age, peak.variable)
        if last and follows and last.peak.size * peak.size > 0:  # the same shift goes on
            since, lasts = last.since, True
        self._alarm = _Alarm(position, peak, since)
        effects = np.where(np.arange(len(values)) == peak.variable, peak.size * self._deviations(), 0.0)
        if self._transform.in_data_units:
            effects = self._levels - self._transform.without(self._levels, effects)
        return since, self._names[peak.variable], "LS" if lasts else "AO", float(effects[peak.variable])

    def _deviations(self) -> Floats:
        latest = self._arrivals.stop - 1
        return np.concatenate([each.deviations * each.scale[latest] for each in self._filters])

    @one_blas_thread()
    def delay(self, size: float, variable: Any = None) -> float:
        """Return the mean number of rows from the start of a lasting shift to the next alarm, by simulation.

        An alarm at the shift's first row counts as 1. Where the series wanders, a small shift soon passes
        for its own movement, and the delay comes near the run length.

        Parameters
        ----------
        size : float
            In the data's units, at the latest level.
        variable : name, optional
            Needed if there are several.

        Examples
        --------
        >>> import unmask
        >>> monitor = unmask.Monitor(unmask.detect([0.3, -1.2, 0.4, 1.0], unmask.Process()))
        >>> round(monitor.delay(1.5)), round(monitor.delay(9))
        (6, 1)
        """
        names = self._names
        if variable not in names and (variable is not None or len(names) > 1):
            raise InputError(f"variable must be one of {list(names)}, not {variable!r}.")
        column = names.index(variable) if variable in names else 0
        sizes = np.eye(len(names))[column] * number_between("size", size, -np.inf)
        shift = self._transform.size_on_own_scale(sizes, self._levels)[column] / self._deviations()[column]
        signature, rng = shift * self._chart.signature(column), np.random.default_rng(self._seed)
        chart, rows, runs, effect = self._chart.restarted(), 0, 0, signature
        while runs < _FEWEST_RUNS or (runs < _RUNS and rows < _ENOUGH_ROWS) or effect is not signature:
            checkpoint("Simulating")
            taken, peak = chart.add(self._simulated(effect, rng), self.threshold)
            alarms = peak.score > self.threshold
            rows, runs, effect = rows + taken, runs + alarms, signature if alarms else signature[-1]
        return rows / runs

    def _simulated(self, effect: Floats, rng: np.random.Generator) -> Floats:
        parts = np.split(self._chart.noise(WINDOW, rng), len(self._filters), axis=1)
        effects, scores = np.split(effect, len(parts), axis=-1), []
        for noise, own, each in zip(parts, effects, self._filters, strict=True):
            clean = each.fit.clean_scores
            spreads = np.sqrt(rng.choice(clean.variances, (WINDOW, 1), p=clean.weights))
            scores.append(normal_scores(noise * spreads + own, clean))
        return np.hstack(scores)


def _parts(fit: LinearFit) -> list[LinearFit]:
    """Return the fits that are filtered apart."""
    return [
        part.with_pattern(Multivariate.part_of(fit.setup, fit.pattern, at)[1])
        for at, part in enumerate(fit.parts)
    ] or [fit]


def _chart(fit: LinearFit, filters: list[Filter]) -> Chart:
    signatures, correlation = [each.signature() for each in filters], fit.correlation
    if filters[0].width == 1:
        return Chart(np.array(signatures)[:, :, 0, 0], np.eye(len(filters))[None], correlation)
    (cross,) = signatures
    unsettled = np.flatnonzero(np.abs(cross - cross[-1]).max(axis=(1, 2)) > 1e-6)
    return Chart(np.ones((len(correlation), WINDOW)), cross[: unsettled.max(initial=-1) + 2], correlation)
