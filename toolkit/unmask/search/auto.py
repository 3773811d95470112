"""The default engine."""

from dataclasses import dataclass

from unmask.problem.problem import Problem
from unmask.search.contract import Engine, Request, Search, Solution
from unmask.search.exact import Exact
from unmask.search.local import Local

# Past this many undecided sizes, the bound is too slack to finish within the budget.
_WIDEST_EXACT_BAND = 60
# Past this many variables, the screen passes every time, and a node costs the cube of their number.
_MOST_EXACT_VARIABLES = 12


@dataclass(frozen=True)
class Auto(Search):
    """Search exactly where the problem splits (AO and IO under an autoregression), and locally elsewhere.

    Examples
    --------
    >>> import unmask
    >>> unmask.detect(unmask.datasets.gas_furnace(), unmask.VAR(), ["AO"], engine="auto").certified
    True
    """

    name = "auto"

    def delegate(self, problem: Problem) -> Search:
        band = problem.band
        if band is None or problem.width > _MOST_EXACT_VARIABLES:
            return Local()
        return Exact() if (len(band) - 1) * problem.width <= _WIDEST_EXACT_BAND else Local()

    def search(self, problem: Problem, request: Request) -> Solution:
        return self.delegate(problem).search(problem, request)


def is_default_search(engine: Engine) -> bool:
    """Whether the engine takes any problem as it is. The published ones assume noise of one variance."""
    return isinstance(engine, Auto | Exact | Local)
