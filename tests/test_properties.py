"""What must hold for any series: seeded draws of process, outliers and gaps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import unmask
from support import dense

pytestmark = [
    pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning"),
    pytest.mark.parametrize("seed", range(12)),
]


def draw(seed):
    rng = np.random.default_rng(seed)
    width, n = 1 + seed % 3, int(rng.integers(60, 250))
    process = dense.random_process(
        rng, width, int(rng.integers(3)), int(rng.integers(2)), diff=int(seed % 4 == 0)
    )
    times = rng.choice(n, rng.integers(1, 5), replace=False)
    planted = [
        unmask.Outlier(int(t), str(rng.choice(["AO", "LS", "TC"])), rng.normal(0, 8, width)) for t in times
    ]
    values = process.simulate(n, rng, planted)
    if seed % 2:
        values[rng.integers(n, size=5), rng.integers(width, size=5)] = np.nan
    return rng, pd.DataFrame(values, pd.period_range("2001-01", periods=n, freq="M"), list("xyz")[:width])


def test_units_offsets_and_column_order_change_no_detection(seed):
    rng, data = draw(seed)
    scales = 10.0 ** rng.integers(-6, 7, data.shape[1])
    changed = ((data + rng.normal(0, 1e5, data.shape[1])) * -scales).iloc[:, ::-1]
    before, after = (unmask.detect(version).outliers for version in (data, changed))
    pd.testing.assert_frame_equal(before[["time", "type"]], after[["time", "type"]])
    np.testing.assert_allclose(before["statistic"], after["statistic"], rtol=1e-3)


def test_cleaned_plus_effects_is_the_input_which_is_never_changed(seed):
    _, data = draw(seed)
    original = data.copy()
    result = unmask.detect(data)
    pd.testing.assert_frame_equal(result.cleaned + result.effects, original)
    pd.testing.assert_frame_equal(data, original, check_exact=True)


@pytest.mark.slow
def test_saving_and_loading_loses_nothing(seed, tmp_path):
    result = unmask.detect(draw(seed)[1])
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    for table in ("outliers", "cleaned", "alternatives", "coefficients", "near_misses"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table))
    xr.testing.assert_identical(loaded.to_xarray(), result.to_xarray())
    assert (loaded.process, loaded.warnings) == (result.process, result.warnings)
