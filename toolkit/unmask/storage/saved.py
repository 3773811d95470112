"""Saving a result as netCDF, and opening it again. Nothing is pickled, and nothing in a file is run."""

import hashlib
import io
import json
import os
from functools import cached_property
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from unmask._typing import Floats, Ints
from unmask.data.regressors import Regressors, as_regressors
from unmask.data.series import LabelledSeries
from unmask.diagnostics.remedies import Remedy, remedy_from
from unmask.errors import InputError
from unmask.models.base import MODELS
from unmask.models.setup import Setup
from unmask.models.treatment.holiday_list import as_holiday_list
from unmask.problem.penalty import Penalty
from unmask.problem.prior import Odds
from unmask.problem.types import Catalogue, Shape
from unmask.results.findings import Findings
from unmask.search.contract import ENGINES, Engine, Job, Outcome, Solution, distinct
from unmask.storage import format_2
from unmask.storage.atomic import as_path, write_netcdf
from unmask.storage.dataset import FORMAT, FORMAT_VERSION, recalled, to_dataset, unpacked

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CHECKED_ATTRIBUTES = ("series", "description", "warnings", "call", "fit", "details", "remedies")


def as_dataset(findings: Findings) -> xr.Dataset:
    return findings.dataset.copy(deep=True) if isinstance(findings, SavedFindings) else to_dataset(findings)


def save(findings: Findings, path: str | os.PathLike[str]) -> None:
    dataset = as_dataset(findings)
    dataset.attrs["checksum"] = _checksum(dataset)
    encoding = {
        name: {"fletcher32": True}
        for name, array in dataset.variables.items()
        if array.size and array.dtype.kind in "fiuM" and "time" in array.dims
    }
    write_netcdf(path, dataset, encoding)


def open_findings(path: str | os.PathLike[str]) -> "SavedFindings":
    foreign = InputError(f"{path} is not a saved unmask result. To read data from it, use unmask.read.")
    try:
        with as_path(path).open("rb") as file:
            if file.read(len(_HDF5)) != _HDF5:
                raise foreign
            content = _HDF5 + file.read()
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from error
    try:
        with xr.open_dataset(io.BytesIO(content), engine="h5netcdf", decode_timedelta=False) as opened:
            if opened.attrs.get("format") != FORMAT:
                raise foreign
            _check_version(opened, path)
            dataset = opened.load().drop_encoding()
        if dataset.attrs.pop("checksum") != _checksum(dataset):
            raise ValueError("its contents do not match their checksum")
        return SavedFindings(dataset)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5 and xarray report damage in every way there is
        raise InputError(f"{path} is damaged or incomplete ({error}). Use another copy.") from error


def is_saved_result(path: str) -> bool:
    try:
        if not as_path(path).is_file():
            return False
        with h5py.File(as_path(path), "r", locking=False) as file:
            return "format_version" in file.attrs and "unmask_version" in file.attrs
    except (OSError, KeyError, RuntimeError):
        return False


def _check_version(dataset: xr.Dataset, path: Any) -> None:
    if (version := int(dataset.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path} was saved by a newer unmask ({dataset.attrs.get('unmask_version')}) in format version "
            f"{version}, and this one reads up to {FORMAT_VERSION}. Upgrade unmask."
        )


def _checksum(dataset: xr.Dataset) -> str:
    """Dates are left to HDF5's own checksum, since their resolution depends on the xarray that reads them."""
    digest = hashlib.sha256(
        "\0".join(dataset.attrs[name] for name in _CHECKED_ATTRIBUTES if name in dataset.attrs).encode()
    )
    for name in sorted(map(str, dataset.variables)):
        values = dataset[name].to_numpy()
        if values.dtype.kind in "OUT":
            digest.update("\0".join(values.tolist()).encode())
        elif values.dtype.kind != "M":
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()


class SavedFindings(Findings):
    """Findings whose tables come from a file, and whose model is rebuilt only when it is needed."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset, self.series = dataset, LabelledSeries.from_dataset(dataset)
        self._call = unpacked(dataset.attrs["call"])
        self.has_chances = "probability" in dataset
        vars(self).update(recalled(dataset, self.series))

    @cached_property
    def job(self) -> Job:  # type: ignore[override]
        call = self._call
        try:
            model = MODELS[call["model"]].from_settings(call["model_settings"])
        except (InputError, TypeError) as error:
            raise InputError(
                f"This needs the {call['model']} model, which cannot be rebuilt from the file. The saved "
                f"tables, series and plots still work; for the rest, run detect on result.data. {error}"
            ) from error
        options = (
            call[name] for name in ("alpha", "penalty", "max_outliers", "alternatives", "refit", "seed")
        )
        return Job(model, self._setup, *options)

    @cached_property
    def engine(self) -> Engine:  # type: ignore[override]
        return ENGINES[self._call["engine"]](**self._call["engine_settings"])

    @cached_property
    def outcome(self) -> Outcome:  # type: ignore[override]
        saved, fitted = self.dataset, unpacked(self.dataset.attrs["fit"])
        if "patterns" in fitted:
            patterns = [np.array(pattern, np.int64) for pattern in fitted["patterns"]]
        else:
            members, ranks = self._candidates("member"), saved["member_alternative"].to_numpy()
            others = (members[ranks == rank] for rank in range(saved.sizes["alternative"]))
            patterns = [self._outliers("detected"), *others]
        odds = fitted.get("odds") and Odds(*map(tuple, fitted["odds"]))
        costs = tuple(fitted["costs"]), fitted["discount"], tuple(fitted.get("by_support", ())), odds
        reach = fitted.get("longest_return") or fitted.get("reach")
        return Outcome(
            self.job.model.restore(self._setup, patterns[0], fitted["state"]),
            format_2.PenaltyWithReturns(*costs, reach) if reach else Penalty(*costs),
            Solution(tuple(distinct(patterns)), self.certified, details=self.details),
        )

    # Format 3 stores the next three, and `recalled` has put the first two in place.

    @cached_property
    def cleaned_to_latest(self) -> Floats:
        return format_2.cleaned_to_latest(self)

    @cached_property
    def tolerated(self) -> pd.DataFrame:
        return format_2.tolerated(self, unpacked(self.dataset.attrs["fit"])["state"])

    @cached_property
    def remedies(self) -> tuple[Remedy, ...]:
        if "remedies" not in self.dataset.attrs:
            return format_2.remedies(self.warnings, super().remedies)
        return tuple(remedy_from(*state) for state in unpacked(self.dataset.attrs["remedies"])["remedies"])

    @cached_property
    def _setup(self) -> Setup:
        call, series = self._call, self.series
        exog = as_regressors(None, series)
        if call["regressors"]:
            values = self.dataset["exog"].to_numpy()
            exog = Regressors(values[: series.n].copy(), tuple(call["regressors"]), values[series.n :].copy())
        fitted, excluded = unpacked(self.dataset.attrs["fit"]), np.array(call["excluded"], np.int64)
        known = np.array(fitted["known"], np.int64) if "known" in fitted else self._outliers("known")
        holidays = as_holiday_list(json.loads(call.get("holidays", "null")))
        types, variants = tuple(call["types"]), tuple(Shape(*shape) for shape in call.get("variants", ()))
        further: dict[str, Any] = {"variants": variants, "kept": np.array(fitted.get("kept", ()), np.int64)}
        return Setup(series, exog, self._catalogue, types, known, excluded, holidays, **further)

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue.of(self._call["catalogue"], self._call["decay"], self._call["period"])

    def _outliers(self, origin: str) -> Ints:
        return self._candidates("outlier")[self.dataset["outlier_origin"].to_numpy().astype(str) == origin]

    def _candidates(self, dimension: str) -> Ints:
        positions, types = (
            self.dataset[f"{dimension}_{name}"].to_numpy().tolist() for name in ("position", "type")
        )
        return np.array(list(map(self._catalogue.candidate, positions, types)), np.int64)
