"""What a question can be asked of: a known model, or the result of `detect`."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from unmask.errors import InputError
from unmask.identifiability.arguments import as_types
from unmask.models.base import Fit, KnownModel, Model
from unmask.models.process import Process
from unmask.models.robust import interpolated
from unmask.models.setup import Setup
from unmask.problem.prior import searched_variants
from unmask.problem.types import Catalogue, Outlier, Shape
from unmask.results.findings import HoldsFindings, findings_of


def is_result(source: Any) -> TypeGuard[HoldsFindings]:
    return isinstance(source, HoldsFindings)


def is_nonlinear(source: Any) -> bool:
    if is_result(source):
        return findings_of(source).fit.as_linear is None
    return isinstance(source, KnownModel) and not isinstance(source, Process)


def check_linear(source: Any) -> None:
    """Say why a source has no linear process, if it has none."""
    if not is_result(source) or is_nonlinear(source):
        as_process(source)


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
    return findings_of(source).series.names if is_result(source) else tuple(range(as_process(source).width))


def size_names(source: Any) -> tuple[Hashable, ...]:
    """Return the names by which sizes can be given. A result's process remembers its columns."""
    if is_result(source):
        return findings_of(source).series.names
    return (0,) if is_nonlinear(source) else as_process(source).variables


def with_ordered_sizes(source: Any, outliers: tuple[Outlier, ...]) -> tuple[Outlier, ...]:
    return tuple(each.in_variables(size_names(source)) for each in outliers)


def model_of(source: Any) -> Any:
    """Return what knows the types that can be asked about."""
    if not is_nonlinear(source):  # every linear process takes the same types
        return Process() if is_result(source) else as_process(source)
    return findings_of(source).job.model if is_result(source) else source


def types_in_play(
    source: Any, types: Any, outliers: Iterable[Outlier], other_types: Iterable[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the types searched, by default the usual ones and the outliers', and all that are scored."""
    model, own = model_of(source), [outlier.type for outlier in outliers]
    model.check_variants(outliers)
    usual = findings_of(source).job.setup.types if is_result(source) else model.default_types
    searched = as_types([*usual, *own] if types is None else types, model)
    return searched, as_types([*searched, *own, *other_types], model)


def widened(
    result: HoldsFindings,
    types: tuple[str, ...],
    other_types: tuple[str | Shape, ...],
    released: Iterable[int] = (),
    extra: int = 0,
    observed: bool = True,
) -> Fit:
    """Return the result's parameters and pattern with more types in play.

    Known outliers at the `released` positions are no longer taken as given. `extra` observations, which
    repeat the last, are added for what they would tell of an outlier before them, or else as gaps.
    """
    job, fit = findings_of(result).job, findings_of(result).fit
    old = job.setup.catalogue
    present = [shape for _, shape in old.described(fit.estimate.outliers)]
    variants = tuple(shape for shape in searched_variants(types, old.decay) if shape in job.setup.variants)
    catalogue = Catalogue.of([*old.types, *present, *types, *variants, *other_types], old.decay, old.period)
    known = job.setup.known[[position not in released for position in old.split(job.setup.known)[0]]]
    series, exog = job.setup.series, job.setup.exog
    if extra:
        series = series.extend(np.repeat(interpolated(series.values)[-1:], extra, axis=0))
        if not observed:
            series = series.with_values(
                np.where(np.arange(series.n)[:, None] < series.n - extra, series.values, np.nan)
            )
        rows = np.vstack([exog.values, exog.future])
        exog = replace(exog, values=rows[np.arange(series.n).clip(max=len(rows) - 1)], future=rows[:0])
    known = catalogue.renumbered(known, old)
    setup = Setup(
        series, exog, catalogue, types, known, job.setup.excluded, job.setup.holidays, variants=variants
    )
    return job.model.restore(setup, catalogue.renumbered(fit.pattern, old), fit.state())


def check_fixed_by_result(result: HoldsFindings, n: int | None, gaps: Any, decay: float | None) -> None:
    setup = findings_of(result).job.setup
    changed = {
        "n": n not in (None, setup.series.n),
        "gaps": gaps is not None,
        "decay": decay not in (None, setup.catalogue.decay),
    }
    for name, differs in changed.items():
        if differs:
            raise InputError(f"A result brings its own {name}. To choose another, ask about result.process.")
