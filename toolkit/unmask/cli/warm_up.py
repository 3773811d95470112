"""Small analyses that between them call every kernel, with each kind of argument that it is compiled for."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

import unmask
from unmask._compile import LONG
from unmask._typing import Floats


def _series(n: int, width: int = 1) -> Floats:
    planted = [unmask.Outlier(n // 4, "AO", [8] * width), unmask.Outlier(n // 2, "LS", [6] * width)]
    return unmask.Process(ar=[0.5 * np.eye(width)]).simulate(n, outliers=planted)


def _linear_models() -> None:
    with_gap = _series(60)
    with_gap[40] = np.nan
    unmask.detect(with_gap, unmask.VARMA())
    # The plain call on a series whose noise jumps takes a noise scale.
    changing = unmask.Process().simulate(120) * np.repeat([1, 6], 60)[:, None] + 40 * np.eye(120, 1, -30)
    unlike = np.hstack([changing, _series(120)])  # each of these keeps a model of its own
    spelled_out = [(with_gap, unmask.ARIMA(period=4)), (with_gap, unmask.VAR())]
    for data, model in [*spelled_out, (_series(60, 2), None), (changing, None), (unlike, None)]:
        result = unmask.detect(data, model)
        str(result), result.forecast(2), unmask.mdb(result), unmask.masking_report(result)
        unmask.detectability(result, result.pattern[:1]).identify(draws=10)
    unmask.detect(changing).monitor([0.0])


def _long_series() -> None:
    for width in range(1, 6):  # each width up to four has kernels of its own, and the rest share theirs
        unmask.detect(_series(LONG + 1, width), unmask.VAR(1))


def _engines() -> None:
    pair, single = _series(40, 2), _series(40)
    for name in unmask.engine_names():
        for data, model in [(pair, unmask.VAR(1)), (single, unmask.ARIMA((1, 0, 0)))]:
            with suppress(unmask.InputError):  # an engine for other models
                unmask.detect(data, model, ["AO"], name, max_outliers=2)
    unmask.detect(single[1:], unmask.ARMAX(transfer=(0, 0, 0)), engine="genetic-armax", exog=pair[1:, 1])


def _recursive_models() -> None:
    noise = unmask.Process(ar=[0.3]).simulate(100, outliers=[unmask.Outlier(50, "AO", 9)])
    own = unmask.Nonlinear(lambda coefficients, values, errors: coefficients[0] * values[0], start=[0.5])
    for model in [unmask.GARCH(), unmask.SETAR(), unmask.EXPAR(), unmask.Bilinear(), own, unmask.INGARCH()]:
        data = np.rint(noise + 5) if isinstance(model, unmask.INGARCH) else noise
        result = unmask.detect(data, model, engine=unmask.engines.Iterative(replicates=19))
        str(result), result.cleaned


WARM_UPS: dict[str, Callable[[], None]] = {
    "ARIMA, VAR and VARMA": _linear_models,
    "long series": _long_series,
    "the published engines": _engines,
    "GARCH, INGARCH and nonlinear models": _recursive_models,
}
