"""What an unseen outlier would do, against the closed form and against planting it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import unmask
from unmask import InputError, Outlier, Process
from unmask.identifiability import impact, plot_impact

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

DECAYS = {"AO": 0.0, "LS": 1.0, "TC": 0.7}


@pytest.mark.parametrize("kind", DECAYS)
def test_the_closed_form_of_an_autoregression(kind):
    moved = impact(Process([0.6], cov=4), 50).sel(type=kind)
    last = moved["size"] * DECAYS[kind] ** np.arange(49, -1, -1) / 2
    assert_allclose(moved["forecast"], 0.6 * last, atol=1e-9)
    assert_allclose(moved["forecast_error"], (0.6 - DECAYS[kind]) * last, atol=1e-9)
    assert_allclose(moved["level"], last, atol=1e-9)
    assert moved["growth"][-1] == pytest.approx(last[-1].item())


@pytest.mark.parametrize("width", [1, 2])
def test_planting_the_outlier_moves_the_estimates_as_stated(width):
    rng, n, process = np.random.default_rng(0), 80, Process([np.eye(width) * 0.5 + 0.1])
    price = pd.Series(rng.normal(size=n + 1), name="price")
    data = pd.DataFrame(process.simulate(n, rng) + price.to_numpy()[:n, None])
    data.iloc[n - 6] = np.nan
    fixed = {"exog": price, "known": [Outlier(n - 30, "LS"), Outlier(n - 4, "TC")], "max_outliers": 0}
    result = unmask.detect(data, process, **fixed)
    stated = result.impact()
    stated = stated.isel(variable=0) if width > 1 else stated
    assert np.isnan(stated["forecast"][n - 6]).all()
    for time, kind in [(n - 1, "AO"), (n - 2, "TC"), (n - 10, "LS")]:
        own, planted = stated.sel(time=time, type=kind), data.copy()
        planted.iloc[time:, 0] += own["size"].item() * DECAYS[kind] ** np.arange(n - time)
        again = unmask.detect(planted, result.model, **fixed)
        error = result.forecast(1).filter(like="std_error").to_numpy()[0]
        forecast = (
            again.forecast(1).filter(like="forecast") - result.forecast(1).filter(like="forecast")
        ).iloc[0] / error
        level = (again.cleaned - result.cleaned).iloc[-1] / error
        assert own["forecast"] == pytest.approx(max(forecast, key=abs), rel=1e-6)
        assert own["level"] == pytest.approx(max(level, key=abs), rel=1e-6)
    time = int(np.nanargmax(abs(stated["coefficients"].sel(type="AO", coefficient="price").values)))
    own, planted = stated.sel(time=time, type="AO"), data.copy()
    planted.iloc[time, 0] += own["size"].item()
    old, new = (
        each.coefficients.filter(like="price", axis=0)
        for each in (result, unmask.detect(planted, result.model, **fixed))
    )
    moved = (new["estimate"] - old["estimate"]) / old["std_error"]
    assert own["coefficients"].sel(coefficient="price") == pytest.approx(max(moved, key=abs), rel=1e-6)


@pytest.mark.slow
def test_it_is_drawn_is_in_the_report_and_outlives_a_save(tmp_path):
    result = unmask.detect(unmask.datasets.nile())
    moved = result.impact()
    assert_allclose(plot_impact(moved, "mean").axes[0].lines[0].get_ydata(), moved["coefficients"][:, 0, 0])
    assert "What an unseen outlier would do" in result.to_html()
    result.save(tmp_path / "nile.nc")
    assert_allclose(unmask.load(tmp_path / "nile.nc").impact()["forecast"], moved["forecast"], atol=1e-9)
    with pytest.raises(InputError, match="Unknown measure"):
        plot_impact(moved, "trend")
