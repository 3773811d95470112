"""Where a search resumes from an earlier answer."""

from unmask.errors import InputError
from unmask.models.base import Model
from unmask.models.setup import Setup
from unmask.results.findings import Findings
from unmask.search.contract import Start

_OPEN_FOR = 12  # steps, after which a type that is still undecided will stay so


def start_from(earlier: Findings, model: Model, setup: Setup) -> Start:
    history, outliers = earlier.series, earlier.outliers
    if history.names != setup.series.names or not history.index.equals(setup.series.index[: history.n]):
        raise InputError(
            "start is a result for other times or variables. The data must begin with its series."
        )
    if model != earlier.job.model:
        raise InputError("start is a result of another model. Pass its settings, or leave start out.")
    fit, detected = earlier.fit, outliers[outliers["origin"] == "detected"]
    recent = detected["position"] >= history.n - _OPEN_FOR
    return Start(
        length=history.n,
        searched=earlier.search["searched"],
        detected=tuple(fit.setup.catalogue.described(fit.pattern)),
        rows=tuple(zip(outliers["position"].tolist(), outliers["type"], strict=True)),
        undecided=tuple(detected["position"][recent & (detected["indistinguishable_from"] != "")].tolist()),
        state=fit.state(),
        catalogue=fit.setup.catalogue,
        penalty=earlier.outcome.penalty,
    )
