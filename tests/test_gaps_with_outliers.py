"""An outlier that falls where one variable is missing."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import VAR, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")


def test_a_size_that_a_gap_hides_does_not_pass_for_noise():
    values = Process(ar=[0.5 * np.eye(2)]).simulate(300, 0, [Outlier(4, "TC", (8, 8))])
    values[:25, 1] = np.nan
    result = unmask.detect(values, VAR(1), known=[Outlier(4, "TC")])
    np.testing.assert_allclose(result.process.cov, np.eye(2), atol=0.25)


@pytest.mark.reference
def test_a_real_panel_in_which_one_series_starts_late(reference_folder):
    frame = pd.read_csv(reference_folder / "real" / "late_start.csv", index_col=0, dtype=str).astype(float)
    noise = np.sqrt(unmask.detect(frame, VAR()).process.cov.diagonal())
    assert (noise < frame.diff().std().to_numpy()).all()
