"""What the model chose: the transform, the calendar effects and the noise."""

import numpy as np
import pandas as pd

from unmask._wording import significant
from unmask.data.series import LabelledSeries
from unmask.models.base import Fit, Model
from unmask.models.several import Multivariate
from unmask.models.treatment.days import days_of
from unmask.results.columns import by_variable, series_suffixes

_NOT_ASKED = "the model was not asked to choose"


def choice_table(model: Model, fit: Fit) -> pd.DataFrame:
    if fit.parts:
        tables = []
        for name, part in zip(fit.setup.series.names, fit.parts, strict=True):
            table = choice_table(Multivariate.alone, part)
            table.loc["model"] = [part.description, "has the lowest criterion of those tried"]
            tables.append(table.set_axis(f"{name}: " + table.index))
        return pd.concat(tables)
    treatment, series = fit.treatment, fit.setup.series
    unasked = (
        "a VAR without it took the place of a model for each variable"
        if isinstance(model, Multivariate)
        else _NOT_ASKED
    )
    model = model.together if isinstance(model, Multivariate) else model
    transform, calendar, noise = treatment.transform, treatment.calendar, treatment.noise
    asked = {name: getattr(model, name, None) for name in ("transform", "calendar")}

    logged = [str(name) for name, is_logged in zip(series.names, transform.logged, strict=False) if is_logged]
    scale = (
        "none" if not transform else "logarithms" + f" of {', '.join(logged)}" * (len(logged) < series.width)
    )
    why = {"log": "asked for", "auto": "fits better"}.get(asked["transform"] or "", unasked)
    if asked["transform"] == "auto" and series.width == 1:
        gain = treatment.transform_gain
        why = "the values cannot take logarithms" if gain is None else f"lowers the criterion by {gain:.1f}"
    rows = {"transform": (scale, why)}

    effects = [*calendar.titles(), *["seasons on the local clock"] * calendar.local_clock]
    why = "each passed its test" if effects else "no effect passed its test"
    why = "the index has no dates" if days_of(series.axis) is None else why
    rows["calendar"] = (", ".join(effects) or "none", why if asked["calendar"] or effects else unasked)

    why = (
        "more probable than any change"
        if noise.scale is None
        else f"log odds of {noise.gain / 2:.1f} on a constant"
    )
    rows["noise scale"] = (noise.form, why if model.has_priors or noise.scale is not None else _NOT_ASKED)
    if np.isfinite(degrees := noise.tail_degrees):
        tails = f"Student's t with {degrees:g} degrees of freedom"
        rows["tails"] = (tails, "the most probable, with its far tail cut off")
    else:
        rows["tails"] = ("Gaussian", "more probable than heavier tails" if model.has_priors else _NOT_ASKED)
    if noise.habit:
        rows["least threshold"] = (significant(noise.habit), "events that fall short of it keep recurring")
    if noise.stuck:
        rows["left out"] = (series.label_runs(noise.stuck), "the value repeats for longer than chance allows")
    if fit.as_linear is None or not model.estimated:
        rows = {name: (row[0], "from the process") for name, row in rows.items() if row[1] != _NOT_ASKED}
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="part"), ["choice", "reason"], dtype=str
    )


def calendar_table(fit: Fit, series: LabelledSeries) -> pd.DataFrame:
    if fit.parts:
        tables = [calendar_table(part, part.setup.series) for part in fit.parts]
        named = [
            table.add_suffix(suffix) for table, suffix in zip(tables, series_suffixes(series), strict=True)
        ]
        return pd.concat(named, axis=1, sort=False).fillna(0.0).rename_axis("effect")
    sizes, errors, percents = fit.calendar_effects()
    columns = by_variable(series, {"size": sizes, "std_error": errors, "percent": percents})
    return pd.DataFrame(columns, pd.Index(fit.treatment.calendar.names(), name="effect"))


def variance_change_table(fit: Fit, series: LabelledSeries) -> pd.DataFrame:
    if fit.parts:
        named = zip(series.names, fit.parts, strict=True)
        own = [variance_change_table(part, series).assign(column=str(name)) for name, part in named]
        return (
            pd.concat(own).astype({"column": str}).sort_values("position", kind="stable", ignore_index=True)
        )
    breaks = np.array(fit.treatment.noise.breaks, float).reshape(-1, 2)
    positions = breaks[:, 0].astype(np.int64)
    return pd.DataFrame({"time": series.index[positions], "position": positions, "ratio": breaks[:, 1]})
