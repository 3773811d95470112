"""Updates whose data overlap the history."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import InputError, Process, UnmaskWarning

AR = Process(ar=[0.5])
MONTHS = pd.period_range("2000-01", periods=160, freq="M")
CLEAN = pd.Series(50 + AR.simulate(160, 2)[:, 0], MONTHS)
DATA = CLEAN + 12.0 * np.isin(np.arange(160), [40, 100, 155])


def changes(result):
    return list(zip(result.changes["position"], result.changes["change"], strict=True))


@pytest.fixture(scope="module")
def history():
    return unmask.detect(DATA[:150])


@pytest.mark.parametrize("first", [0, 140])
def test_unchanged_history_changes_nothing(history, first):
    whole, new = history.update(DATA[first:]), history.update(DATA[150:])
    assert whole.to_xarray().identical(new.to_xarray()) and changes(whole) == [(155, "added")]


def test_data_with_no_news_give_the_same_answer(history):
    again = history.update(DATA[:150])
    assert again.changes.empty and again.process == history.process and again.pattern == history.pattern


@pytest.mark.parametrize("stop", [150, 153])
def test_a_revision_drops_an_outlier_and_shows_another(history, stop, tmp_path):
    revised = DATA[:stop].copy()
    revised.iloc[[40, 70]] = CLEAN.iloc[40], CLEAN.iloc[70] - 10
    decided = history.keep("2008-05").accept("2010-01", "AO").reject("2011-01")
    decided.save(tmp_path / "history.nc")
    updated = unmask.load(tmp_path / "history.nc").update(revised)
    assert changes(updated) == [(40, "removed"), (40, "revised"), (70, "added"), (70, "revised")]
    assert float(updated.changes["was"][1]) == pytest.approx(DATA.iloc[40])
    pd.testing.assert_series_equal(updated.data, revised)
    assert updated.process.cov == decided.process.cov and (updated.process.ar == decided.process.ar).all()
    assert all(updated.settings[name] == decided.settings[name] for name in ("known", "kept", "exclude"))
    assert updated.update(revised).changes.empty
    assert unmask.detect(updated.data, **updated.settings).pattern == updated.pattern


def test_a_revision_of_the_past_removes_a_shift():
    shifted = CLEAN + 9.0 * (np.arange(160) >= 80)
    updated = unmask.detect(shifted, unmask.ARIMA((1, 0, 0))).update(CLEAN[:80] + 9)
    assert updated.outliers.empty and changes(updated)[-1] == (80, "removed")


def test_a_shift_that_is_best_dated_inside_the_history_is_reported():
    values = AR.simulate(260, seed=6)[:, 0] + 1.5 * (np.arange(260) >= 200)
    (row,) = unmask.detect(values[:200]).update(values[200:]).changes.to_dict("records")
    assert (row["change"], row["type"]) == ("added", "LS") and row["time"] == unmask.detect(values).pattern[
        0
    ].time < 200


def test_a_blank_erases_nothing_and_an_absent_row_may_arrive():
    with pytest.warns(UnmaskWarning, match="absent"):
        history = unmask.detect(CLEAN.drop(MONTHS[50]), unmask.ARIMA((1, 0, 0)))
    with pytest.warns(UnmaskWarning) as caught:
        updated = history.update(CLEAN.mask(MONTHS[20] == MONTHS))
    assert any("blank at 1 time where" in str(each.message) for each in caught)
    pd.testing.assert_series_equal(updated.data, CLEAN)
    assert updated.changes[["position", "was"]].to_numpy().tolist() == [[50, "missing"]]


def test_regressors_are_revised_too():
    price = pd.Series(np.sin(np.arange(160)), MONTHS, name="price")
    wrong = price + 4.0 * (MONTHS[60] == MONTHS)
    history = unmask.detect((CLEAN + 3 * price)[:150], unmask.ARIMA((1, 0, 0)), exog=wrong[:150])
    assert changes(history.update((CLEAN + 3 * price)[150:], price)) == [(60, "removed"), (60, "revised")]


def test_rows_that_cannot_be_revisions_are_refused(history):
    with pytest.raises(InputError, match="not after the history"):
        unmask.detect(CLEAN.to_numpy(), AR, max_outliers=0).update(pd.Series([1.0, 2.0]))
    with pytest.raises(InputError, match="1999-12 is before the history"):
        history.update(DATA.set_axis(MONTHS - 1))


def test_the_overlap_does_not_count_towards_the_limit(history, monkeypatch):
    monkeypatch.setattr("unmask.limits.MAX_LENGTH", 200)
    monkeypatch.setattr("unmask.data.values.MAX_LENGTH", 200, raising=False)
    assert len(history.update(DATA).data) == 160
    with pytest.raises(InputError, match="200"):
        history.update(np.ones(60))


@pytest.mark.parametrize("layout", ["mapping", "long"])
def test_a_collection_takes_revisions(layout):
    def laid_out(series):
        members = {"a": series, "b": CLEAN[series.index]}
        return (
            members
            if layout == "mapping"
            else pd.concat(members, names=["key", "month"]).reset_index(name="y")
        )

    roles = {"key": "key", "time": "month"} if layout == "long" else {}
    results = unmask.detect_many(
        laid_out(DATA[:150]), model=unmask.ARIMA((1, 0, 0)), kept=["2003-05"], **roles
    )
    updated = results.update(laid_out(CLEAN[90:]))
    assert updated.changes[["position", "change"]].to_numpy().tolist() == [[100, "removed"], [100, "revised"]]
    cleaned = updated.cleaned["a"] if layout == "mapping" else updated.cleaned.query("key == 'a'")["y"]
    np.testing.assert_allclose(cleaned, pd.concat([DATA[:90], CLEAN[90:]]))
