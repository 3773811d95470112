"""Choosing differences, orders and terms: a stepwise search on one criterion.

The outliers are in every likelihood that is compared, so a level shift cannot pass for a unit root.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import inf

from unmask._typing import Floats
from unmask.models.arima import coordinates
from unmask.models.arima.form import Form
from unmask.models.arima.regression import Peak, Regression

Memory = dict[Form, Floats]
"""Where each form's likelihood peaked when it was last tried."""

STRETCH = 1500
"""In a longer series, orders are searched on a stretch of this length."""

_ROUGH = 0.03  # of the deviance
# A start this far behind the best can still overtake it once its orders are tuned.
_WITHIN_REACH = 12.0
_LIMITS = {"p": 5, "d": 2, "q": 3, "seasonal_p": 2, "seasonal_d": 1, "seasonal_q": 1}
# With a mean or a trend fitted, the likelihood often peaks at a moving-average unit root that is not there.
# Where it is there, another form says the same with a difference fewer.
_EDGE_PRICE, EDGE = 10.0, 0.98
_LEAST_LEFT = 7  # degrees of freedom


@dataclass(frozen=True)
class Space:
    """The forms to choose from: the `simplest`, with any of its `free` fields raised."""

    simplest: Form
    free: frozenset[str]
    starts_only: bool = False
    """Whether a typical form will do, as the orders are soon to be chosen again."""

    def nearest(self, form: Form) -> Form:
        """Return the form with the fixed fields restored, and without terms that its differences remove."""
        form = self.simplest._replace(**{name: getattr(form, name) for name in self.free})
        if form.seasonal_d:
            form = form._replace(seasonal_means=False)
        if "trend" in self.free and form.d + form.seasonal_d > 1:
            form = form._replace(trend=False)
        return form

    def admits(self, form: Form, room: int) -> bool:
        """Whether `room` observations, net of regressors and outliers, can bear the form."""
        if any(not 0 <= getattr(form, name) <= limit for name, limit in _LIMITS.items() if name in self.free):
            return False
        if "d" in self.free and form.d and form.d + form.seasonal_d > 2:
            return False
        if form.seasonal_means and form.seasonal_q:  # the means would drive it to a spurious unit root
            return False
        left = room - form.n_lost - form.n_coefficients
        seasons = (form.seasonal_p + form.seasonal_q) * ("seasonal_p" in self.free)
        return left >= max(_LEAST_LEFT, 6 * sum(form.orders), seasons * form.period)

    def edge_price(self, peak: Peak) -> float:
        """Return the price of a chosen moving average that is all but not invertible."""
        p, q, seasonal_p, _ = peak.form.orders
        point = peak.point.tolist()
        groups = {"q": point[p : p + q], "seasonal_q": point[p + q + seasonal_p :]}
        return _EDGE_PRICE * any(abs(x) > EDGE for name in groups if name in self.free for x in groups[name])

    def starts(self) -> Iterator[Form]:
        """Yield a typical form for each way of dealing with trend and season."""
        trends = [{"p": 1}, {"p": 1, "trend": True}, {"d": 1, "q": 1}, {"d": 1, "q": 1, "trend": True}]
        seasons: list[dict[str, int]] = [{}, {"seasonal_d": 1, "seasonal_q": 1}, {"seasonal_means": True}]
        for trend, season in product(trends, seasons):
            yield Form()._replace(**trend, **season)  # type: ignore[arg-type]


def _neighbours(form: Form) -> Iterator[Form]:
    for ar, ma in (("p", "q"), ("seasonal_p", "seasonal_q")):
        for more_ar, more_ma in ((-1, 0), (0, -1), (1, 0), (0, 1), (1, -1), (-1, 1), (-1, -1), (1, 1)):
            yield form._replace(**{ar: getattr(form, ar) + more_ar, ma: getattr(form, ma) + more_ma})
    yield form._replace(p=form.p + 2)
    yield form._replace(q=form.q + 2)
    yield form._replace(trend=not form.trend)
    # A difference stands in for an autoregressive root, or is cancelled by a moving-average one.
    yield form._replace(d=form.d + 1, p=form.p - 1)
    yield form._replace(d=form.d + 1, q=form.q + 1, trend=False)
    yield form._replace(d=form.d - 1, p=form.p + 1)
    yield form._replace(d=form.d - 1, q=form.q - 1)
    yield form._replace(d=form.d - 1, q=form.q - 1, trend=True)
    plain = form._replace(seasonal_p=0, seasonal_d=0, seasonal_q=0, seasonal_means=False)
    yield plain
    yield plain._replace(seasonal_d=1, seasonal_q=1)
    yield plain._replace(seasonal_means=True, trend=form.trend or form.seasonal_d > 0)


@lru_cache(maxsize=256)
def _neighbours_in(space: Space, form: Form) -> tuple[Form, ...]:
    return tuple(dict.fromkeys(map(space.nearest, _neighbours(form))))


class _Search:
    def __init__(self, regression: Regression, space: Space, memory: Memory) -> None:
        self.regression, self.space, self.memory = regression, space, memory
        self.room = regression.n_observed - len(regression.rows) + 1
        self.peaks: dict[Form, Peak] = {}
        self._lowest = inf

    def visit(self, form: Form, beside: Peak | None = None) -> Peak:
        if form not in self.peaks:
            to_beat = self._lowest + _WITHIN_REACH if beside is None else beside.criterion
            peak = self.regression.maximise(form, self._starts(form, beside), _ROUGH, to_beat)
            if edge_price := self.space.edge_price(peak):
                peak = peak._replace(criterion=peak.criterion + edge_price)
            self.peaks[form], self.memory[form] = peak, peak.point
            self._lowest = min(self._lowest, peak.criterion)
        return self.peaks[form]

    def _starts(self, form: Form, beside: Peak | None) -> list[Floats]:
        if form in self.memory:
            return [coordinates.pulled_in(self.memory[form], form.orders)]
        cold = coordinates.cold_starts(form.orders)
        if beside is None or beside.form.n_lost != form.n_lost:
            return list(cold)
        point = coordinates.resized(beside.point, beside.form.orders, form.orders)
        return [coordinates.pulled_in(point, form.orders), *cold[1:]]

    def admitted(self, forms: Iterator[Form]) -> list[Form]:
        return self.within_room(dict.fromkeys(map(self.space.nearest, forms)))

    def within_room(self, forms: Iterable[Form]) -> list[Form]:
        return [form for form in forms if self.space.admits(form, self.room)]

    def descend(self, peak: Peak) -> Peak:
        while True:
            around = [
                self.visit(form, peak) for form in self.within_room(_neighbours_in(self.space, peak.form))
            ]
            if (best := _best([peak, *around])) is peak:
                return peak
            peak = best

    def run(self, present: Form | None) -> list[Peak]:
        """Return the best form found for each number of regular differences, best first."""
        forms = self.admitted(iter([present] if present else []))
        # The neighbours of a form with a season's difference or means reach every other start.
        if not any(form.seasonal_d or form.seasonal_means for form in forms):
            # The likeliest first, so that the others can be given up early.
            forms += self.admitted(self.space.starts())[::-1] or [self.space.simplest]
        for form in forms:
            self.visit(form)
        if self.space.starts_only:
            return self._leaders()
        for leader in self._leaders():
            if leader.criterion < self._lowest + _WITHIN_REACH:
                self.descend(leader)
        return self._leaders()

    def _leaders(self) -> list[Peak]:
        leaders: dict[int, Peak] = {}
        for peak in sorted(self.peaks.values(), key=lambda peak: peak.criterion):
            leaders.setdefault(peak.form.d, peak)
        return list(leaders.values())


def _best(peaks: list[Peak]) -> Peak:
    return min(peaks, key=lambda peak: peak.criterion)


def stretch_length(form: Form) -> int:
    return max(STRETCH, 20 * form.period * (form.period <= 60 or any(form[3:6])))


def choose_form(regression: Regression, space: Space, memory: Memory, present: Form | None) -> Peak:
    """Return the best form found, roughly fitted. `memory` is brought up to date."""
    length, regression = stretch_length(space.simplest), regression.bridged()
    if len(regression.observed) <= 1.5 * length:
        return _Search(regression, space, memory).run(present)[0]
    leaders = _Search(regression.stretch(length), space, memory).run(present)
    # A faint trend or a wandering level shows only in the whole series, so that decides among the leaders.
    reach = leaders[0].criterion + 3 * _WITHIN_REACH
    forms = [leaders[0].form, *(peak.form for peak in leaders[1:] if peak.criterion < reach)]
    forms += [forms[0]._replace(trend=not forms[0].trend), *([present] if present else [])]
    whole = _Search(regression, space, memory)
    return _best([whole.visit(form) for form in whole.admitted(iter(forms)) or forms[:1]])
