"""Choosing calendar effects, by adding the best while one lowers the criterion.

A cheap score nominates candidates, and the exact likelihood ratio under the present dynamics judges them.
An effect must recur: it is credited only with what it gains beside the one outlier that would help most,
and with no more than the outliers that it spares would have cost.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import log, sqrt

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.linear import LinearFit
from unmask.models.treatment.calendar import (
    AROUND_HOLIDAYS,
    FEASTS,
    MOVING_FEASTS,
    NO_LABEL,
    RAMADAN,
    RECURRING,
    USUAL_EASTERS,
    WINDOW,
    Calendar,
    Effect,
)
from unmask.models.treatment.days import Days
from unmask.problem.calibration import typical_cost
from unmask.problem.estimate import Estimate
from unmask.problem.problem import Problem
from unmask.progress import checkpoint

_USUAL = (Effect("trading days"), Effect("days of the week"), Effect("leap year"))
_MOST_WINDOW_CELLS = 500_000
_OBSERVATIONS_A_COLUMN = 10
_FEWEST_MONTHS = 4
_NEW = 1e-8  # of a column's squared length


def choose_calendar(fit: LinearFit, days: Days) -> Calendar:
    """Return the effects that the data support. `fit` has the holidays, no effects, and one variable."""
    short = fit.setup.catalogue.kinds(fit.pattern) != fit.setup.catalogue.kind("LS")
    if days.are_months or not short.any():
        return _selected(_Selection(fit, days, fit.estimate))
    # A holiday that was missed has been flagged, so look once with the outliers back in the data. Those that
    # no effect explains disturb that look, so the second has them out again.
    first = _selected(_Selection(fit, days, _with_outliers_back(fit, days, short)))
    trial = fit.on(fit.setup.treated(replace(fit.treatment, calendar=first))) if first.effects else fit
    explained = short & (
        trial.estimate.pattern_statistics
        < np.minimum(fit.estimate.pattern_statistics / 2, typical_cost(fit.design.n))
    )
    return _selected(_Selection(fit, days, fit.problem.estimate(fit.pattern[~explained])))


def _selected(selection: "_Selection") -> Calendar:
    chosen: list[Effect] = []
    while (best := selection.best_addition(chosen)) is not None:
        checkpoint("Fitting")
        chosen.append(best)
        if best == Effect("days of the week") or best.by_hour:  # these contain their simpler forms
            simpler = (Effect("trading days"), best._replace(by_hour=False))
            chosen = [effect for effect in chosen[:-1] if effect not in simpler] + [best]
    for effect in [effect for effect in chosen[:-1] if effect.rule in FEASTS and selection.days.are_months]:
        # A window that was picked early may have bent towards what came later.
        chosen.remove(effect)
        chosen += filter(None, [selection.best_addition(chosen)])
    return replace(selection.calendar, effects=tuple(chosen))


def _with_outliers_back(fit: LinearFit, days: Days, short: Bools) -> Estimate:
    """A holiday comes every year, so no outlier goes back at over twice the size that so many reach."""
    problem, pattern, years = fit.problem, fit.pattern, max((days.last[-1] - days.first[0]) // 365, 2)
    statistics = np.maximum(fit.estimate.pattern_statistics[short], 1.0)
    recurring = np.sort(np.append(statistics, np.full(years, typical_cost(problem.n))))[-years]
    excess = (1 - 2 * np.sqrt(recurring / statistics)).clip(0)[:, None] * fit.estimate.pattern_sizes[short]
    whitened = problem.whitened - problem.design.synthesize(pattern[short], excess)
    return Problem(whitened, problem.nuisance, problem.constraints).estimate(pattern[~short])


class _Selection:
    """Columns come in pairs: whitened, and net of all that is estimated. Their product is the information."""

    def __init__(self, fit: LinearFit, days: Days, estimate: Estimate) -> None:
        self.fit, self.days, self.calendar = fit, days, fit.treatment.calendar
        self.design, self.observed = fit.design, ~fit.setup.missing[:, 0]
        self.estimate = estimate
        self._plain = slice(len(fit.setup.catalogue.types))
        self._pairs: dict[Effect, tuple[Floats, Floats]] = {}
        self._refused: set[Effect] = set()

    def best_addition(self, chosen: list[Effect]) -> Effect | None:
        whitened, net = self._basis(chosen)
        explained = whitened.T @ self.estimate.residuals[:, 0]
        residuals = self.estimate.residuals[:, 0] - net @ explained
        squares, n = self.estimate.sum_of_squares - explained @ explained, self.fit.n_effective
        room = n / _OBSERVATIONS_A_COLUMN - whitened.shape[1]
        # Outliers that were put back must not pass for noise.
        variance = float(np.clip(squares / n, 1e-12, 1.0))
        scores = self.design.correlate(residuals[:, None, None])[:, self._plain].ravel()
        while True:
            best, most = None, 0.0
            nominees = set(self._nominees(chosen, residuals / np.sqrt(variance), net)) - {
                *chosen,
                *self._refused,
            }
            for effect in sorted(nominees, key=repr):
                own, own_net = _orthonormal(*self._pair(effect), whitened, net)
                if 0 < own.shape[1] <= room:
                    gain = self._gain(
                        effect, own.T @ residuals, own_net, scores, effect.price(own.shape[1]) * variance
                    )
                    ratio = -n * log(max(1 - gain / max(float(squares), 1e-300), 1e-12))
                    worth = max(ratio, gain / variance) - effect.price(own.shape[1])
                    if (
                        worth > most
                        and own.shape[1] == 1
                        and effect.rule != "holiday"
                        and not self.days.are_months
                    ):
                        worth = min(
                            worth, self._spared(effect, residuals, whitened, net, variance) - effect.price()
                        )
                    best, most = (effect, worth) if worth > most else (best, most)
            if best is not None or self.days.are_months or not nominees or len(self._refused) > 100:
                return best
            self._refused |= nominees

    def _gain(self, effect: Effect, projections: Floats, net: Floats, scores: Floats, needed: float) -> float:
        gain = float(projections @ projections)
        if gain < needed / 2 or effect.rule == "holiday":  # a named holiday need not recur to be believed
            return gain
        loadings = self.design.correlate(np.ascontiguousarray(net[:, None, :]))[:, self._plain].reshape(
            len(scores), -1
        )
        rest = projections - loadings * (scores / self._information)[:, None]
        left = np.maximum(self._information - (loadings**2).sum(axis=1), _NEW * self._information)
        return min(gain, float(((rest**2).sum(axis=1) + (loadings * rest).sum(axis=1) ** 2 / left).min()))

    def _spared(
        self, effect: Effect, residuals: Floats, basis: Floats, basis_net: Floats, variance: float
    ) -> float:
        """Return what one size for all its occurrences gains, where each could instead be an outlier."""
        column, net = self.calendar.columns_of(effect, self.days)[:, 0], self._pair(effect)[1]
        net = net - basis_net @ (basis.T @ net)
        products = column[:, None] * self.design.adjoint(np.column_stack([residuals, net])[:, None])[:, 0]
        scores, information = np.add.reduceat(
            products, np.flatnonzero(np.diff(column != 0, prepend=False) & (column != 0))
        ).T
        scores, information = scores[information > 0], information[information > 0]
        sizes, cost = scores / information, typical_cost(self.design.n)
        trials = np.r_[0.0, scores.sum() / information.sum(), sizes[:: 1 + len(sizes) // 50]][:, None]
        losses = np.minimum(information * (sizes - trials) ** 2 / variance, cost).sum(axis=1)
        return float(losses[0] - losses.min())

    @cached_property
    def _information(self) -> Floats:
        return np.maximum(self.design.diagonal(0, self.design.n)[:, self._plain].ravel(), 1e-300)

    def _pair(self, effect: Effect) -> tuple[Floats, Floats]:
        if effect not in self._pairs:
            whitened = self._whitened(self.calendar.columns_of(effect, self.days))
            net = [self.estimate.residuals_of(column[:, None].copy()) for column in whitened.T]
            self._pairs[effect] = whitened, np.hstack(net)
        return self._pairs[effect]

    def _whitened(self, columns: Floats) -> Floats:
        return self.design.whiten(columns[:, None, :])[:, 0]

    def _basis(self, effects: list[Effect]) -> tuple[Floats, Floats]:
        nothing = np.empty((self.design.n, 0))
        pairs = [(nothing, nothing), *map(self._pair, effects)]
        whitened, net = map(np.hstack, zip(*pairs, strict=True))
        return _orthonormal(whitened, net, nothing, nothing)

    def _nominees(self, chosen: list[Effect], residuals: Floats, net: Floats) -> Iterator[Effect]:
        days, weights = self.days, self.design.adjoint(residuals[:, None, None])[:, 0, 0]
        if days.are_months:
            yield from (*_USUAL, *USUAL_EASTERS)
            yield from [Effect("holiday", "", True)] * (self.calendar.holidays is not None)
        else:
            yield from self._best_labels(days.spread(weights))
        if days.hours is not None:
            yield from (effect._replace(by_hour=True) for effect in chosen)
        elif days.last[-1] - days.first[0] > 2 * 366:
            yield RAMADAN
            yield from self._best_windows(weights, net)

    def _best_labels(self, scores: Floats) -> Iterator[Effect]:
        """Yield each rule's best label, by its gain without its strongest day."""
        for rule, labels, keys, working in self._labellings:
            used = np.flatnonzero((labels >= 0) & (self._daily_information > 0))
            own, count = labels[used], len(keys)
            totals, information = (
                np.bincount(own, values[used], count) for values in (scores, self._daily_information)
            )
            gains = totals**2 / np.maximum(information, 1e-300)
            if rule != "holiday":
                others = information[own] - self._daily_information[used]
                np.minimum.at(
                    gains, own, (totals[own] - scores[used]) ** 2 / np.maximum(others, 1e-300) * (others > 0)
                )
            for label in np.argsort(-gains)[:10].tolist():
                effect = Effect(rule, keys[label], working)
                if gains[label] > effect.price() * 2 / 3 and effect not in self._refused:
                    yield effect
                    break

    @cached_property
    def _daily_information(self) -> Floats:
        """About what the data say of an effect on each single day."""
        middle = self.days.first[self.design.n // 2]
        one_day = ((self.days.first <= middle) & (middle <= self.days.last)).astype(float)
        typical = (self.design.whitener.whiten(one_day[:, None, None]) ** 2).sum() / one_day.sum()
        weights = 1.0 if self.design.weights is None else self.design.weights[:, 0] ** 2
        covered = self.days.spread(self.observed.astype(float)) > 0.5
        return self.days.spread(typical * weights * self.observed) * covered

    @cached_property
    def _labellings(self) -> list[tuple[str, Ints, list, bool]]:
        days = self.days
        listed: list[tuple[str, Ints, list]] = []
        for name, rule in RECURRING.items():
            # Two or three bursts that fall a month apart can be chance.
            if days.last[-1] - days.first[0] > _FEWEST_MONTHS * 30 and (name != "week 53" or days.span > 1):
                labels = rule.labels(days)
                listed.append((name, labels, list(range(labels.max() + 2))))
        for feast, (first, last) in MOVING_FEASTS.items() if days.last[-1] - days.first[0] > 366 else ():
            since = days.since(feast)
            labels = np.where((first <= since) & (since <= last), since - first, NO_LABEL)
            listed.append((feast, labels, [(day, day) for day in range(first, last + 1)]))
        for name in (*AROUND_HOLIDAYS, "bridge day") if self.calendar.holidays is not None else ():
            labels, names = self.calendar.holiday_labels(days, name)
            listed += [(name, np.minimum(labels, 0), [""])] + [(name, labels, [*names, ""])] * (
                name in AROUND_HOLIDAYS
            )
        return [
            (name, np.where(days.working, labels, NO_LABEL) if working else labels, keys, working)
            for name, labels, keys in listed
            for working in (False, True)
            if not (working and ("day of the year" in name or "working" in name or name == "Easter"))
        ]

    def _best_windows(self, weights: Floats, net: Floats) -> Iterator[Effect]:
        """Yield the best run of days around each feast."""
        for feast, (first, running, whitened) in self._running_totals.items():
            whitened = whitened - net @ (net.T @ whitened)
            gram, scores = whitened.T @ whitened, weights @ running
            information = gram.diagonal() + gram.diagonal()[:, None] - 2 * gram
            live = information > _NEW * gram.diagonal().max()
            gains = live * (scores - scores[:, None]) ** 2 / np.where(live, information, 1.0)
            start, stop = sorted(divmod(int(gains.argmax()), len(gains)))
            effect = Effect(feast, (first + start, first + stop - 1))
            if gains[start, stop] > effect.price() * 2 / 3:
                yield effect

    @cached_property
    def _running_totals(self) -> dict[str, tuple[int, Floats, Floats]]:
        """For each feast, columns for its windows from a first day to each later one: plain, and whitened."""
        if self.design.n * 2 * WINDOW > _MOST_WINDOW_CELLS:
            return {}
        nuisance, totals = self.fit.problem.nuisance, {}
        start = np.zeros((self.design.n, nuisance.n_start))
        start[: len(nuisance.start)] = nuisance.start[:, 0]
        fixed = np.hstack([start, nuisance.regression[:, 0]])
        for feast, (first, last) in (MOVING_FEASTS if self.days.are_months else FEASTS).items():
            first, last = max(first, -WINDOW), min(last, WINDOW)
            running = self.days.feast_totals(feast, first, last)
            whitened = self._whitened(running)
            totals[feast] = first, running, whitened - fixed @ nuisance.solve(fixed.T @ whitened)
        return totals


def _orthonormal(whitened: Floats, net: Floats, basis: Floats, basis_net: Floats) -> tuple[Floats, Floats]:
    """Return a pair of columns for each dimension that this pair adds to the basis."""
    floor, shared = _NEW * (whitened**2).sum(axis=0).max(initial=0.0), basis.T @ net
    whitened, net = whitened - basis @ shared, net - basis_net @ shared
    if whitened.shape[1] == 1 and (length := float(np.vdot(whitened, net))) > floor:
        return whitened / sqrt(length), net / sqrt(length)
    lengths, axes = np.linalg.eigh(whitened.T @ net)
    rotation = axes[:, lengths > floor] / np.sqrt(lengths[lengths > floor])
    return whitened @ rotation, net @ rotation
