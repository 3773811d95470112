"""Choosing a VAR's order, differences and terms."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from unmask._typing import Floats, Ints
from unmask.limits import MAX_STATE
from unmask.models.lag_regression import Form, LagRegression
from unmask.models.terms import Terms
from unmask.problem.types import NO_OUTLIERS

CRITERIA = ("fpe", "aic", "bic", "hq")
# A trend or seasonal means must pass a test at this level: both can imitate outliers that are real.
TERM_LEVEL = 0.001


def order_prices(criterion: str, form: Form, rows: int, width: int) -> Floats:
    """Return what the criterion charges, on the scale of a deviance, for each order up to the form's."""
    coefficients = np.arange(form.order + 1) * width
    if criterion == "fpe":
        terms = len(form.equation_terms().names())
        price = (
            rows
            * width
            * np.log((rows + terms + coefficients) / np.maximum(rows - terms - coefficients, 0.5))
        )
        return price - price[0]
    weight = {"aic": 2.0, "bic": np.log(rows), "hq": 2 * np.log(np.log(rows))}[criterion]
    return weight * width * coefficients


def form_prices(criterion: str, form: Form, rows: int, width: int) -> Floats:
    """Return the price of the order, the terms and the unit roots not imposed, for each order."""
    prices = order_prices(criterion, form, rows, width)
    terms = form.equation_terms()
    prices = prices + chdtri(width, TERM_LEVEL) * (terms.trend + (terms.constant and form.diff > 0))
    if terms.seasons:
        prices += chdtri(width * (terms.seasons - 1), TERM_LEVEL)
    if form.order:
        # Estimating roots that could be imposed must pass about the 5% point of Johansen's trace test. That
        # has no power in a short series, so roots below about 0.9 pass too: needless differences do harm.
        test = min(2 * width**2 + 3 * width + 4, 0.05 * rows * width)
        unit_roots = max(test - (prices[1] - prices[0]), 0.0)
        prices[1:] += unit_roots * (form.diff == 0)
    return prices


def regression_for(
    forms: Sequence[Form], values: Floats, skipped: Ints, scale: Floats | None = None
) -> LagRegression:
    """Return one regression from which all these forms can be had, on the same rows."""
    terms = Terms(
        trend=max(form.terms.trend for form in forms), seasons=max(form.terms.seasons for form in forms)
    )
    return LagRegression(values, max(form.order + form.diff for form in forms), terms, skipped, scale=scale)


def commonest_form(values: Floats, forms: Sequence[Form], criterion: str, fixed_order: bool) -> Form:
    """Return the form that most variables would choose alone, at an order that serves three in four."""
    chosen = [
        best_form(regression_for(forms, column[:, None], NO_OUTLIERS), forms, criterion, fixed_order)
        for column in values.T
    ]
    orders = [[own.order for own in chosen if (own.diff, own.terms) == (f.diff, f.terms)] for f in forms]
    form, votes = max(zip(forms, orders, strict=True), key=lambda pair: len(pair[1]))
    order = max(sorted(votes)[len(votes) * 3 // 4], min(form.order, 1))
    return Form(min(order, MAX_STATE // values.shape[1]), form.diff, form.terms)


def best_form(regression: LagRegression, forms: Sequence[Form], criterion: str, fixed_order: bool) -> Form:
    """Return the best of these forms, at its best order up to the one that it names."""
    rows, width = regression.rows, regression.width
    scored = []
    for form in forms:
        deviances = rows * regression.log_determinants(form)
        order = (
            form.order
            if fixed_order
            else int(np.argmin(deviances + order_prices(criterion, form, rows, width)))
        )
        score = deviances[order] + form_prices(criterion, form, rows, width)[order]
        scored.append((score, Form(order, form.diff, form.terms)))
    return min(scored, key=lambda pair: pair[0])[1]
