"""Chen and Liu's procedure (1993), as Galeano and Peña describe it."""

from dataclasses import dataclass

from unmask._checks import flag, whole_number
from unmask.engines.outcomes import univariate_objection
from unmask.engines.stepwise import Steps
from unmask.models.base import Model
from unmask.search.contract import Job, Outcome, Procedure


@dataclass(frozen=True)
class ChenLiu(Procedure):
    """Locate outliers by their separate statistics, estimate them jointly, and drop the insignificant.

    The defaults are the choices of R's tsoutliers; `ChenLiu(at_once=False, second_pass=True)` is the
    published procedure. The critical value is the square root of `penalty`, or else follows from `alpha`.
    Adjacent outliers can mask each other from it.

    Parameters
    ----------
    at_once : bool
        Whether each step takes all the significant outliers, and later drops all the insignificant ones,
        or just one.
    second_pass : bool
        Whether to start again from no outliers, with the first pass's parameters.
    max_rounds : int
        How often the model may be refitted while locating and, `at_once`, the steps between refits.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Chen and Liu.

    Examples
    --------
    >>> import unmask
    >>> nile = unmask.datasets.nile()
    >>> result = unmask.detect(nile, unmask.ARIMA((0, 0, 0)), engine="chen-liu", penalty=3.12**2)
    >>> result.outliers[["time", "type"]].to_numpy().tolist()
    [[1899, 'LS']]
    """

    name = "chen-liu"
    at_once: bool = True
    second_pass: bool = False
    max_rounds: int = 4

    def __post_init__(self) -> None:
        flag("at_once", self.at_once)
        flag("second_pass", self.second_pass)
        whole_number("max_rounds", self.max_rounds, 1)

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        return univariate_objection(model)

    def run(self, job: Job) -> Outcome:
        steps = Steps(job, self.at_once)
        fit = steps.prune(steps.plain, steps.locate(steps.plain, self.max_rounds))
        if self.second_pass and len(fit.pattern):
            fit = steps.prune(fit, steps.locate(fit, self.max_rounds))
        return steps.outcome(fit)
