"""A result as an xarray Dataset, and its tables back again. docs/result-format.md is the schema."""

import json
from dataclasses import asdict, astuple
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from unmask._version import __version__
from unmask.data import tagged
from unmask.data.series import LabelledSeries
from unmask.data.storage import netcdf_text
from unmask.diagnostics.remedies import remedy_state
from unmask.problem.types import Outlier
from unmask.results.columns import by_variable, names_where, series_suffixes
from unmask.results.findings import Findings, with_odds
from unmask.results.outlier_table import end_labels

FORMAT, FORMAT_VERSION = "unmask result", 3

_TABLES = {
    "outliers": "outlier",
    "near_misses": "near_miss",
    "episodes": "episode",
    "coefficients": "parameter",
    "diagnostics": "test",
    "choices": "part",
    "calendar_effects": "effect",
    "variance_changes": "variance_change",
    "changes": "change",
    "tolerated": "tolerated",
    "kept": "kept",
}
_BY_VARIABLE = ("size", "std_error", "percent")
_SERIES = ("cleaned", "residuals", "noise_scale", "cleaned_to_latest")
_TIMES = ("time", "start", "end")
_SEARCH = ("engine", "alpha", "penalty", "resumed", "searched", "by_support")
_BY_TIME = ("time", "variable")


def to_dataset(findings: Findings) -> xr.Dataset:
    series, statistics = findings.series, findings.statistics
    setup, dataset = findings.job.setup, series.to_dataset()
    variables: dict[str, Any] = {
        "cleaned": (_BY_TIME, findings.cleaned),
        "cleaned_to_latest": (_BY_TIME, findings.cleaned_to_latest),
        "effects": (_BY_TIME, series.values - findings.cleaned),
        "residuals": (_BY_TIME, findings.residuals),
        "noise_scale": (_BY_TIME, findings.noise_scale),
        "type": ("type", _text(statistics.columns)),
        "statistic": (("time", "type"), statistics.to_numpy(copy=True)),
        "probability": (("time", "type"), findings.probabilities.to_numpy(copy=True)),
        "threshold": ("type", [findings.thresholds.get(name, np.nan) for name in statistics.columns]),
        **_alternatives(findings),
    }
    for name, dimension in _TABLES.items():
        if name != "kept" or len(setup.kept):
            table = getattr(findings, name)
            variables |= _table_variables(table, dimension, series, dataset["time"].to_numpy())
    if setup.exog.names:
        variables["exog"] = (("exog_row", "regressor"), np.vstack([setup.exog.values, setup.exog.future]))
        variables["regressor"] = ("regressor", _text(setup.exog.names))
    return dataset.assign(variables).assign_attrs(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        unmask_version=__version__,
        description=_text([findings.description]).item(),
        objective=findings.objective,
        log_likelihood=findings.log_likelihood,
        certified=int(findings.certified),
        warnings=json.dumps(findings.warnings),
        call=_packed(_call(findings)),
        remedies=_packed({"remedies": list(map(remedy_state, findings.remedies))}),
        fit=_packed(_fit(findings)),
        details=_packed(findings.details),
    )


def recalled(dataset: xr.Dataset, series: LabelledSeries) -> dict[str, Any]:
    """Return what a result computes, by the name of its property."""
    attrs, call, types = dataset.attrs, unpacked(dataset.attrs["call"]), dataset["type"].to_numpy().tolist()
    thresholds = zip(types, dataset["threshold"].to_numpy().tolist(), strict=True)
    ranks, members = dataset["member_alternative"].to_numpy(), _outliers(dataset, "member", series)
    objectives = dataset["alternative_objective"].to_numpy()
    bounds = ranks.searchsorted(np.arange(len(objectives) + 1))
    patterns = [members[start:stop] for start, stop in pairwise(bounds)]
    tables = {name: _table(dataset, own, series) for name, own in _TABLES.items() if own in dataset.dims}
    by_type = {"statistics": "statistic", "probabilities": "probability"}
    if attrs["format_version"] < 3:
        _add_columns_of_format_3(tables, call["decay"], series)
    return {
        **(_format_1_defaults(series) if attrs["format_version"] == 1 else {}),
        "kept": tables["outliers"][:0],
        **tables,
        **{name: dataset[name].to_numpy() for name in _SERIES if name in dataset},
        "pattern": _outliers(dataset, "outlier", series),
        "alternatives": with_odds(list(zip(objectives, patterns, strict=True)), attrs["objective"]),
        **{
            name: pd.DataFrame(dataset[own].to_numpy(), series.index, pd.Index(types, name="type"))
            for name, own in by_type.items()
            if own in dataset
        },
        "thresholds": {name: cost for name, cost in thresholds if name in call["types"]},
        "search": {"resumed": False, "searched": series.n}
        | {name: call[name] for name in _SEARCH if name in call},
        "description": attrs["description"],
        "objective": float(attrs["objective"]),
        "log_likelihood": float(attrs["log_likelihood"]),
        "certified": bool(attrs["certified"]),
        "warnings": tuple(json.loads(attrs["warnings"])),
        "details": unpacked(attrs["details"]),
    }


def _add_columns_of_format_3(tables: dict[str, pd.DataFrame], decay: float, series: LabelledSeries) -> None:
    """Earlier releases gave no chances, and had one decay and no ends."""
    outliers = tables["outliers"]
    outliers["probability"] = tables["near_misses"]["probability"] = np.nan
    outliers["decay"] = np.where(outliers["type"].isin(["TC", "TS"]), decay, np.nan)
    outliers["end"] = end_labels(np.full(len(outliers), -1), series)


def _format_1_defaults(series: LabelledSeries) -> dict[str, Any]:
    """Format 1 had no calendar, noise scale or revisions, so their tables are empty."""
    times = {"time": series.index[:0], "position": np.empty(0, np.int64)}
    texts = np.empty(0, str)
    sizes = [stem + suffix for suffix in series_suffixes(series) for stem in _BY_VARIABLE]
    return {
        "noise_scale": np.ones(series.values.shape),
        "choices": pd.DataFrame({"choice": texts, "reason": texts}, pd.Index(texts, name="part")),
        "calendar_effects": pd.DataFrame(index=pd.Index(texts, name="effect"), columns=sizes, dtype=float),
        "variance_changes": pd.DataFrame(times | {"ratio": np.empty(0)}),
        "changes": pd.DataFrame(times | dict.fromkeys(("change", "type", "was"), texts)),
    }


def unpacked(text: str) -> dict[str, Any]:
    return {name: tagged.decode(item) for name, item in json.loads(text).items()}


def _packed(items: dict[str, Any]) -> str:
    return json.dumps({name: tagged.encode(item) for name, item in items.items()})


def _fit(findings: Findings) -> dict[str, Any]:
    """The rows alone do not say which of them were found as one outlier, so the patterns are kept too."""
    fit, outcome = findings.fit, findings.outcome
    penalty = asdict(outcome.penalty) | {"odds": outcome.penalty.odds and astuple(outcome.penalty.odds)}
    patterns = [pattern.tolist() for pattern in (fit.pattern, *outcome.solution.patterns)]
    declared = {"known": fit.setup.known.tolist(), "kept": fit.setup.kept.tolist()}
    return {"state": fit.state(), **penalty, **declared, "patterns": patterns}


def _call(findings: Findings) -> dict[str, Any]:
    job, setup = findings.job, findings.job.setup
    return {
        "model": type(job.model).__name__,
        "model_settings": job.model.settings(),
        "engine": findings.engine.name,
        "engine_settings": asdict(findings.engine),  # type: ignore[call-overload]
        "types": list(setup.types),
        "catalogue": list(map(list, setup.catalogue.shapes)),
        "variants": list(map(list, setup.variants)),
        "decay": setup.catalogue.decay,
        "period": setup.catalogue.period,
        "excluded": setup.excluded.tolist(),
        "regressors": list(setup.exog.names),
        "alpha": job.alpha,
        "penalty": job.penalty,
        "max_outliers": job.max_outliers,
        "alternatives": job.n_best,
        "refit": job.refit,
        "seed": job.seed,
        "holidays": json.dumps(setup.holidays),
        **{name: findings.search[name] for name in ("by_support", "resumed", "searched")},
    }


def _alternatives(findings: Findings) -> dict[str, Any]:
    alternatives, series = findings.alternatives, findings.series
    members = [outlier for pattern in alternatives["outliers"] for outlier in pattern]
    counts = [len(pattern) for pattern in alternatives["outliers"]]
    sizes = np.array([outlier.size for outlier in members], float).reshape(-1, series.width)
    return {
        "alternative_objective": ("alternative", alternatives["objective"].to_numpy(copy=True)),
        "member_alternative": ("member", np.repeat(np.arange(len(counts)), counts)),
        "member_position": ("member", _positions([outlier.time for outlier in members], series)),
        "member_type": ("member", _text([outlier.type for outlier in members])),
        "member_size": (("member", "variable"), sizes),
        "member_decay": ("member", np.array([outlier.decay or np.nan for outlier in members], float)),
    }


def _outliers(dataset: xr.Dataset, dimension: str, series: LabelledSeries) -> tuple[Outlier, ...]:
    positions, types, sizes = (
        dataset[f"{dimension}_{name}"].to_numpy() for name in ("position", "type", "size")
    )
    sizes = np.nan_to_num(sizes if series.width > 1 else sizes[:, 0])
    decays, ends = (
        dataset[name].to_numpy().tolist() if name in dataset else [absent] * len(sizes)
        for name, absent in ((f"{dimension}_decay", np.nan), (f"{dimension}_end_position", -1))
    )
    usual = unpacked(dataset.attrs["call"])["decay"]
    return tuple(
        Outlier(
            series.time(position),
            name,
            size,
            end=series.time(int(end)) if end >= 0 else None,
            decay=decay if decay > 0 and decay != usual else None,
        )
        for position, name, size, decay, end in zip(
            positions.tolist(), types.tolist(), sizes, decays, ends, strict=True
        )
    )


def _table_variables(
    table: pd.DataFrame, dimension: str, series: LabelledSeries, times: Any
) -> dict[str, Any]:
    """Name each column after its table. Those that come once for each variable become one array."""
    suffixes, index = series_suffixes(series), table.index
    stems = [stem for stem in _BY_VARIABLE if stem + suffixes[0] in table]
    stem_of = {stem + suffix: stem for stem in stems for suffix in suffixes}
    columns = list(dict.fromkeys(stem_of.get(column, column) for column in table.columns))
    labels = index.to_numpy() if index.dtype.kind == "i" else _text(index)
    variables: dict[str, Any] = {dimension: (dimension, labels, {"columns": " ".join(columns)})}
    for column in columns:
        name = f"{dimension}_{column}"
        if column in stems:
            values = table[[column + suffix for suffix in suffixes]].to_numpy(float, copy=True)
        elif column == "variables":
            touched = [[variable in names for variable in series.names] for names in table[column]]
            values = np.array(touched, bool).reshape(-1, series.width)
        elif name in (
            "outlier_end",
            "kept_end",
        ):  # most rows have none, so it is kept by its position alone, or -1
            values, name = np.full(len(table), -1), f"{name}_position"
            values[table[column].notna()] = _positions(table[column].dropna(), series)
        elif column in _TIMES:
            positions = _positions(table[column], series)
            values = times[positions]
            if column != "time":
                variables[f"{name}_position"] = (dimension, positions)
        elif table[column].dtype.kind in "bif":
            values = table[column].to_numpy(copy=True)
        else:
            values = _text(table[column])
        variables[name] = ((dimension, "variable")[: values.ndim], values)
    return variables


def _table(dataset: xr.Dataset, dimension: str, series: LabelledSeries) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    stored = {
        name: dataset[f"{dimension}_{name}" + "_position" * (name in ("start", "end"))].to_numpy()
        for name in dataset[dimension].attrs["columns"].split()
    }
    stems = [name for name, values in stored.items() if values.ndim == 2 and name != "variables"]
    for name, values in stored.items():
        if name in stems:
            columns |= by_variable(series, {stem: stored[stem] for stem in stems})
        elif name == "variables":
            columns[name] = names_where(values, series)
        elif name == "end" and dimension != "episode":
            columns[name] = end_labels(values, series)
        elif name in _TIMES:
            source = f"{dimension}_position" if name == "time" else f"{dimension}_{name}_position"
            columns[name] = series.index[dataset[source].to_numpy()]
        else:
            columns[name] = values if values.dtype.kind in "bif" else values.astype(str)
    table, labels = pd.DataFrame(columns), dataset[dimension].to_numpy()
    if labels.dtype.kind != "i":
        return table.set_axis(pd.Index(labels.tolist(), name=dimension))
    return table.set_axis(pd.Index(labels, name=dimension)) if dimension == "episode" else table


def _positions(times: Any, series: LabelledSeries) -> Any:
    labels = pd.Index(list(times), series.index.dtype, tupleize_cols=False)
    return series.index.get_indexer(labels).astype(np.int64)


def _text(items: Any) -> Any:
    return netcdf_text(items).astype(str)
