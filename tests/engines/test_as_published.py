"""The settings that give the searches as they were published."""

import numpy as np
import pytest

import unmask
from unmask import VAR, Outlier, Process


def test_a_trimmed_covariance_is_consistent_unless_asked_for_as_printed():
    cov = np.array([[1, 0.5], [0.5, 2]])
    values = Process(ar=[0.5 * np.eye(2)], cov=cov).simulate(15_000)
    np.testing.assert_allclose(VAR(1, trim=0.05).fit(values).cov, cov, atol=0.05)
    # For two variables the squared lengths are exponential, and their truncated mean has a closed form.
    shrinkage = 1 + 0.05 * np.log(0.05) / 0.95
    printed = VAR(1, trim=0.05, correct_trim=False).fit(values).cov
    np.testing.assert_allclose(printed, shrinkage * cov, atol=0.05)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_without_refits_there_is_one_search(monkeypatch):
    searches, search = [], unmask.engines.Annealing.search
    monkeypatch.setattr(
        unmask.engines.Annealing, "search", lambda *given: searches.append(1) or search(*given)
    )
    values = Process(ar=[0.5 * np.eye(2)]).simulate(100, 0, [Outlier(50, "AO", [8, 8])])
    result = unmask.detect(values, VAR(1), ["AO"], "annealing", penalty=18, refit=False)
    assert result.outliers["time"].tolist() == [50] and len(searches) == 1
