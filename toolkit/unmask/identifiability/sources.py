"""What a question can be asked of: a known model, or the result of `detect`."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from unmask._checks import one_of
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.models.base import Fit, KnownModel, Model
from unmask.models.linear import LinearFit
from unmask.models.process import Process
from unmask.models.robust import interpolated
from unmask.models.setup import Setup
from unmask.problem.types import TYPES, Catalogue
from unmask.results.findings import HoldsFindings, findings_of


def is_result(source: Any) -> TypeGuard[HoldsFindings]:
    return isinstance(source, HoldsFindings)


def is_nonlinear(source: Any) -> bool:
    if is_result(source):
        return not isinstance(findings_of(source).fit, LinearFit)
    return isinstance(source, KnownModel) and not isinstance(source, Process)


def as_process(source: Any) -> Process:
    """Return the linear process of a source, or say why it has none."""
    model = findings_of(source).fit.process if is_result(source) else source
    if isinstance(model, Process):
        return model
    if isinstance(model, KnownModel):
        raise InputError(
            f"This needs a linear process, which {type(model).__name__} is not. For such models use "
            "unmask.mdb and unmask.detectability."
        )
    if isinstance(model, Model):
        raise InputError(
            f"{model!r} has no parameters yet. Pass its .fit(data), a result of unmask.detect, or an "
            "unmask.Process."
        )
    raise InputError(
        f"Expected an unmask.Process or a result of unmask.detect, not {type(source).__name__}. To ask "
        "about data, pass unmask.detect(data)."
    )


def variable_names(source: Any) -> tuple[Hashable, ...]:
    return (
        findings_of(source).job.setup.series.names
        if is_result(source)
        else tuple(range(as_process(source).width))
    )


def as_types(types: Any, model: Model) -> tuple[str, ...]:
    """Accept one code or several, and return them in the catalogue's order."""
    listed = list(types) if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    names = {one_of("outlier type", name, model.supported_types) for name in listed}
    if not names:
        raise InputError(f"types is empty. Name at least one of {', '.join(model.supported_types)}.")
    return tuple(name for name in TYPES if name in names)


def renumbered(candidates: Ints, old: Catalogue, new: Catalogue) -> Ints:
    positions, kinds = old.split(candidates)
    for index, kind in enumerate(kinds):
        positions[index] = new.candidate(positions[index], old.names[kind])
    return positions


def widened(
    result: HoldsFindings,
    types: tuple[str, ...],
    other_types: tuple[str, ...],
    released: Iterable[int] = (),
    extra: int = 0,
) -> Fit:
    """Return the result's parameters and pattern with more types in play.

    Known outliers at the `released` positions are no longer taken as given. `extra` observations, which
    repeat the last, are added for what they would tell of an outlier before them.
    """
    job, fit = findings_of(result).job, findings_of(result).fit
    old = job.setup.catalogue
    catalogue = Catalogue.of([*old.names, *types, *other_types], old.decay, old.period)
    known = job.setup.known[[position not in released for position in old.split(job.setup.known)[0]]]
    series, exog = job.setup.series, job.setup.exog
    if extra:
        series = series.extend(np.repeat(interpolated(series.values)[-1:], extra, axis=0))
        rows = np.vstack([exog.values, exog.future])
        exog = replace(exog, values=rows[np.arange(series.n).clip(max=len(rows) - 1)], future=rows[:0])
    setup = Setup(
        series,
        exog,
        catalogue,
        types,
        renumbered(known, old, catalogue),
        job.setup.excluded,
        job.setup.holidays,
    )
    return job.model.restore(setup, renumbered(fit.pattern, old, catalogue), fit.state())


def variable_pair(names: tuple[Hashable, ...], wanted: Any) -> list[int]:
    """Return the places of the two variables to draw: by default the first two, or the only one."""
    if wanted is None:
        return [0, 1][: len(names)]
    listed = list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    places = [names.index(name) for name in listed if name in names]
    if len(set(places)) != len(listed) or len(listed) != min(len(names), 2):
        raise InputError(f"variables must be two of {list(names)}, not {wanted!r}.")
    return places
