"""The answers that formats 1 and 2 did not store, from what they did, as their releases gave them."""

from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, chdtrc

from unmask._typing import Floats, Ints
from unmask.diagnostics.remedies import Remedy
from unmask.problem.penalty import Penalty
from unmask.problem.types import Catalogue
from unmask.results.candidates import candidate_tests
from unmask.search.contract import Request
from unmask.search.local import Local

if TYPE_CHECKING:
    from unmask.results.findings import Findings


@dataclass(frozen=True)
class PenaltyWithReturns(Penalty):
    """A shift from 3 to `reach` steps after the one before earns the discount too."""

    reach: int = 1

    def marginal(self, candidates: Ints, pattern: Ints, catalogue: Catalogue) -> Floats:
        shift, far = catalogue.kind("LS"), np.iinfo(np.int32).max
        edges = np.r_[-far, catalogue.positions(pattern)[catalogue.kinds(pattern) == shift], far]
        times, kinds = catalogue.split(candidates)
        before, after = (
            times - edges[edges.searchsorted(times) - 1],
            edges[edges.searchsorted(times, "right")] - times,
        )
        steps = np.stack([before, after, before + after])
        returns = [1, 1, -1] @ ((steps > 2) & (steps <= self.reach)).astype(int)
        return super().marginal(candidates, pattern, catalogue) - self.discount * returns * (kinds == shift)


def cleaned_to_latest(saved: "Findings") -> Floats:
    """The shifts of a "shift and recovery" had ended, so they are not put back."""
    episodes, outliers, fit = saved.episodes, saved.outliers, saved.fit
    ended = outliers["position"][
        outliers["episode"].isin(episodes.index[episodes["kind"] == "shift and recovery"])
    ]
    lasting = ~np.isin(fit.setup.catalogue.positions(fit.estimate.outliers), ended)
    return fit.cleaned_to_latest(saved.cleaned, np.flatnonzero(lasting))


def remedies(warnings: tuple[str, ...], offered: tuple[Remedy, ...]) -> tuple[Remedy, ...]:
    """A saved warning is known by the remedy that it ends with, since the rest may be worded anew."""
    by_ending = {each.warning[each.warning.rindex(f" {each.label} with ") :]: each for each in offered}
    return tuple(
        replace(remedy, warning=warning)
        for warning in warnings
        for ending, remedy in by_ending.items()
        if warning.endswith(ending)
    )


def tolerated(saved: "Findings", state: dict[str, Any]) -> pd.DataFrame:
    """What a search adds, at the saved parameters, without the allowance for tails and recurring events."""
    job, fit, penalty, added = saved.job, saved.fit, saved.outcome.penalty, saved.fit.pattern[:0]
    noise, catalogue = state.get("treatment", {}).get("noise", {}), fit.setup.catalogue
    if job.penalty is None and ("tail_degrees" in noise or noise.get("routine")):
        cost, width = min(fit.calibrate(job.alpha, 0).costs), fit.problem.width
        of_scale = 1 / noise.get("scale_degrees", inf)
        heavy = _student_cost(cost, width, of_scale + 1 / noise.get("tail_degrees", inf))
        penalty = penalty.scaled(_student_cost(cost, width, of_scale) / max(heavy, noise.get("routine", 0.0)))
        pattern = (
            Local().search(fit.problem.for_search(fit.pattern), Request(penalty, start=fit.pattern)).best
        )
        added = pattern[~np.isin(catalogue.positions(pattern), catalogue.positions(fit.pattern))]
    costs = np.array(penalty.costs)[catalogue.kinds(added)]
    return pd.DataFrame(candidate_tests(fit, added, costs, saved.series)).assign(probability=np.nan)


def _student_cost(cost: float, width: int, reciprocal_degrees: float) -> float:
    """Under Student's t with at least 4 degrees of freedom, and a far tail no heavier than Laplace's."""
    if not reciprocal_degrees:
        return cost
    degrees, p_value = max(1 / reciprocal_degrees, 4.0), chdtrc(width, cost)
    share = betaincinv(degrees / 2, width / 2, p_value)
    return max(float(min((degrees - 2) * (1 - share) / share, np.log(p_value) ** 2 / 2 + width - 1)), cost)
