"""`detect` as a detector and a transformer of sktime, which the extra `sktime` installs."""

import copy
import warnings
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from unmask._checks import flag
from unmask.detection import detect
from unmask.errors import InputError, UnmaskWarning
from unmask.models.process import Process
from unmask.options import Options
from unmask.result import Result

try:
    from sktime.detection.base import BaseDetector
    from sktime.transformations.base import BaseTransformer
except ModuleNotFoundError as error:
    raise ImportError('unmask.sktime needs sktime. Install it with: pip install "sktime>=1.3"') from error

__all__ = ["OutlierCleaner", "OutlierDetector"]

_TAGS = {
    "authors": "unmask",
    "maintainers": "unmask",
    "X_inner_mtype": "pd.DataFrame",
    "fit_is_empty": False,
    "capability:multivariate": True,
    "capability:missing_values": True,
}
_OF_THE_TRAINING_DATA = ("model", "known", "kept", "exclude", "holidays", "start")


class _Searching:
    """What both do: search the training data once, and judge other data by that result."""

    model: Any
    types: Any
    alpha: float
    options: dict[str, Any] | None
    result_: Any

    def _keywords(self) -> dict[str, Any]:
        named, others = {"model": self.model, "types": self.types, "alpha": self.alpha}, self.options or {}
        if wrong := [name for name in others if name in named or not hasattr(Options, name)]:
            raise InputError(f"options holds {wrong[0]!r}, which is not one of detect's other keywords.")
        return copy.deepcopy(named | others)  # A model caches its work, and sktime's parameters never change.

    def _result_for(self, X: pd.DataFrame, exog: Any = None) -> Result:
        """Return a result that covers X, which may lie within the data so far, follow them, or neither."""
        seen = self.result_.data
        if _agree(seen, X):
            later = X[~X.index.isin(seen.index)]
            if later.empty:
                return self.result_
            if later.index[0] > seen.index[-1]:
                return self.result_.update(later, exog)
        keywords = {
            name: item for name, item in self._keywords().items() if name not in _OF_THE_TRAINING_DATA
        }
        return detect(X, self.result_.process, exog=exog, **keywords)

    def _take_in(self, X: pd.DataFrame, exog: Any = None) -> None:
        seen = self.result_.data
        if not _agree(seen, X) and X.index.isin(seen.index).any():  # revised figures
            if X.index[0] >= seen.index[0]:
                self.result_ = self.result_.update(X, exog)
                return
            X = X.combine_first(seen)
            exog = None if exog is None else exog.combine_first(self.result_.settings["exog"])
        self.result_ = self._result_for(X, exog)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's `check_estimator` tries."""
        return [{}, {"model": Process(), "types": ["AO"], "alpha": 0.01, "options": {"max_outliers": 2}}]


def _agree(seen: pd.DataFrame, X: pd.DataFrame) -> bool:
    """Whether they have the same columns and kind of time, and the same values at their shared times."""
    kinds = [(index.dtype.kind, getattr(index, "tz", None) is None) for index in (seen.index, X.index)]
    if kinds[0] != kinds[1] or not seen.columns.equals(X.columns):
        return False
    shared = X[X.index.isin(seen.index)]
    return np.array_equal(seen.loc[shared.index], shared.astype(float), equal_nan=True)


class OutlierDetector(_Searching, BaseDetector):
    """Finds the times at which outliers start.

    `fit` searches the training data. `predict` gives their outliers, and searches data that follow them as
    `Result.update` does. Any other series is searched under the fitted parameters.

    Parameters
    ----------
    model, types, alpha
        As for `unmask.detect`.
    options : dict, optional
        Its other keywords, such as `holidays`.

    Attributes
    ----------
    result_ : Result
        For the training data, and any that `update` has added.

    Examples
    --------
    >>> import pandas as pd, unmask
    >>> from unmask.sktime import OutlierDetector
    >>> values = unmask.Process(ar=[0.6]).simulate(120, 1, [unmask.Outlier(50, "AO", 9)])
    >>> OutlierDetector().fit_predict(pd.DataFrame(values))["ilocs"].tolist()
    [50]
    """

    _tags: ClassVar[dict[str, Any]] = _TAGS | {
        "task": "anomaly_detection",
        "learning_type": "unsupervised",
        "capability:update": True,
    }

    def __init__(
        self, model: Any = None, types: Any = None, alpha: float = 0.05, options: dict[str, Any] | None = None
    ) -> None:
        self.model, self.types, self.alpha, self.options = model, types, alpha, options
        super().__init__()

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "OutlierDetector":
        self.result_ = detect(X, **self._keywords())
        self._X = X  # sktime keeps X unconverted, and its `update` then fails on a Series or an array
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> "OutlierDetector":
        self._take_in(X)
        return self

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        return self._outliers_in(X)[["ilocs"]]

    def _predict_scores(self, X: pd.DataFrame) -> pd.Series:
        return self._outliers_in(X)["statistic"]

    def _transform_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        return self._result_for(X).statistics.max(axis=1).reindex(X.index).to_frame("statistic")

    def _outliers_in(self, X: pd.DataFrame) -> pd.DataFrame:
        """A position would also count the absent rows, and the history."""
        X = pd.DataFrame(X)  # sktime's `predict_points` does not convert it
        outliers = self._result_for(X).outliers
        outliers["ilocs"] = X.index.get_indexer(pd.Index(outliers["time"], X.index.dtype)).astype(np.int64)
        return outliers[outliers["ilocs"] >= 0].drop_duplicates("ilocs").reset_index(drop=True)


class OutlierCleaner(_Searching, BaseTransformer):
    """Removes the effects of outliers, as a step before a forecaster.

    It treats later and other data as `OutlierDetector` does. The regressors that a pipeline passes as `y`
    are in the model, so their effects stay. A series that no model can be fitted to, such as a short or a
    constant one, is left as it came, with a warning.

    Parameters
    ----------
    model, types, alpha
        As for `unmask.detect`.
    options : dict, optional
        Its other keywords, such as `holidays`.
    to_latest : bool
        Whether to give `Result.cleaned_to_latest`, so that forecasts go on from the level that any shifts
        led to, or else `Result.cleaned`.

    Attributes
    ----------
    result_ : Result or None
        For the training data, and any that `update` has added.

    Examples
    --------
    >>> import pandas as pd, unmask
    >>> from unmask.sktime import OutlierCleaner
    >>> sales = pd.Series(unmask.Process().simulate(120, 1, [unmask.Outlier(50, "AO", 9)])[:, 0])
    >>> cleaned = OutlierCleaner().fit_transform(sales)
    >>> cleaned.index[cleaned != sales].tolist()
    [50]
    """

    _tags: ClassVar[dict[str, Any]] = _TAGS | {
        "y_inner_mtype": "pd.DataFrame",
        "transform-returns-same-time-index": True,
        "skip-inverse-transform": True,
        "capability:categorical_in_X": False,
    }

    def __init__(
        self,
        model: Any = None,
        types: Any = None,
        alpha: float = 0.05,
        options: dict[str, Any] | None = None,
        to_latest: bool = True,
    ) -> None:
        self.model, self.types, self.alpha, self.options = model, types, alpha, options
        self.to_latest = to_latest
        super().__init__()

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "OutlierCleaner":
        flag("to_latest", self.to_latest)
        # Words and constants are for the forecaster alone.
        usable = None if y is None else y.select_dtypes(["number", "bool"])
        self._regressors = [] if usable is None else usable.columns[usable.nunique() > 1].tolist()
        Options(**self._keywords()).job_for(X, self._exog(y))  # a wrong call is refused, whatever the series
        try:
            self.result_ = detect(X, exog=self._exog(y), **self._keywords())
        except InputError as refusal:
            self.result_ = None
            warnings.warn(f"A series is left as it came. {refusal}", UnmaskWarning, stacklevel=2)
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> "OutlierCleaner":
        if self.result_ is not None:
            self._take_in(X, self._exog(y))
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        if self.result_ is None:
            return X.copy()
        result = self._result_for(X, self._exog(y))
        cleaned = result.cleaned_to_latest if self.to_latest else result.cleaned
        return cleaned.reindex(X.index)

    def _exog(self, y: Any) -> Any:
        return y[self._regressors] if y is not None and self._regressors else None
