"""Events that the analyst declares: with an end or a decay, or as real."""

import warnings

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import InputError, Outlier, Process, UnmaskWarning
from unmask.cli import main

AR, TIME = Process(ar=[0.5]), np.arange(120)
SHAPES = {
    Outlier(40, "LS", 7.0, end=49): 1.0 * ((TIME >= 40) & (TIME <= 49)),
    Outlier(40, "RS", 2.0, end=44): np.clip(TIME - 39, 0, 5),
    Outlier(40, "TC", 9.0, decay=0.9): (TIME >= 40) * 0.9 ** np.abs(TIME - 40),
}
GARCH = unmask.GARCH().with_parameters(mu=0, omega=0.05, alpha=0.1, beta=0.85)
each_shape = pytest.mark.parametrize(("outlier", "column"), SHAPES.items(), ids=["LS", "RS", "TC"])


def information(column):
    """Of a column under the AR(1), by the inverse of its covariance matrix."""
    return np.linalg.solve(0.5 ** np.abs(TIME[:, None] - TIME) / 0.75, column)


def rows(table):
    return list(zip(table["position"], table["type"], strict=True))


@each_shape
def test_a_shape_is_simulated_accepted_and_assessed_as_it_is_defined(outlier, column):
    values = AR.simulate(120, 1, [outlier])[:, 0]
    np.testing.assert_allclose(values - AR.simulate(120, 1)[:, 0], outlier.size * column, atol=1e-12)

    result = unmask.detect(values, AR).accept(40, outlier.type, end=outlier.end, decay=outlier.decay)
    size = information(column) @ values / (information(column) @ column)
    np.testing.assert_allclose(result.effects, size * column, atol=1e-9)
    np.testing.assert_allclose((result.regressors() @ result.regressor_sizes())[0], result.effects, atol=1e-9)

    expected = outlier.size**2 * information(column) @ column
    for verdict in (unmask.detectability(AR, [outlier], n=120), unmask.detectability(result, [outlier])):
        assert verdict.noncentrality == pytest.approx(expected, rel=1e-6)


@each_shape
@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
@pytest.mark.parametrize("engine", ["local", "exact", "sanchez-pena", "chen-liu", "kurtosis"])
def test_engines_allow_for_a_known_shape(outlier, column, engine):
    values = AR.simulate(120, 1, [outlier, Outlier(90, "AO", 8)])[:, 0]
    model = unmask.VAR(1) if engine == "kurtosis" else unmask.ARIMA((1, 0, 0))
    result = unmask.detect(values, model, ["AO"], engine, known=[outlier])
    assert rows(result.outliers) == [(40, outlier.type), (90, "AO")]
    assert result.outliers["size"][0] == pytest.approx(outlier.size, rel=0.2)


def test_refusals_name_the_cause():
    result, ended = unmask.detect(AR.simulate(120), AR), Outlier(50, "LS", 1.0, end=60)
    refusals = {
        "end, 30, before its start": lambda: result.accept(40, end=30),
        "end, 500, that is not in the series": lambda: result.keep(40, "RS", end=500),
        "end, 60, that is not": lambda: AR.simulate(55, outliers=[ended]),
        "end, 60, that is": lambda: unmask.detectability(AR, [ended], n=55),
        "only a temporary change": lambda: result.accept(40, "AO", decay=0.5),
        "only a linear": lambda: unmask.detect(np.arange(99) % 7, unmask.INGARCH(), known=[ended]),
        "only a linear model": lambda: GARCH.simulate(99, outliers=[ended]),
        "listed twice": lambda: unmask.detect(result.data, AR, known=[(40, "AO")], kept=[40]),
    }
    for cause, call in refusals.items():
        with pytest.raises(InputError, match=cause):
            call()


@pytest.fixture(scope="module")
def found():
    values = 50 + AR.simulate(150, 2, [Outlier(40, "AO", 25), Outlier(100, "AO", -9)])[:, 0]
    return unmask.detect(pd.Series(values, pd.period_range("2000-01", periods=150, freq="M")))


@pytest.mark.slow
def test_a_kept_value_stays_in_the_data_and_out_of_the_fit(found, tmp_path):
    kept = found.keep("2003-05")
    kept.save(tmp_path / "kept.nc")
    loaded = unmask.load(tmp_path / "kept.nc")
    later = [unmask.detect(kept.data, **kept.settings), loaded.update([50.0]), loaded.keep("2003-05")]
    for each in (kept, loaded, *later, loaded.update([50.0], refit=True)):
        assert (rows(each.outliers), rows(each.kept)) == ([(100, "AO")], [(40, "AO")])
        assert np.flatnonzero(each.effects).tolist() == [100]
        assert each.cleaned_to_latest.iloc[40] == found.data.iloc[40]
        assert each.episodes["start"].astype(str).tolist() == ["2008-05"]
        assert list(each.regressors(kept=True)) == [*each.regressors(), "AO 2003-05"]
    assert kept.process.cov == pytest.approx(found.process.cov, rel=0.01)
    assert kept.changes.empty and "kept as real" in kept.explain("2003-05").text
    assert "Kept as real" in loaded.summary() and "Kept as real" in loaded.to_html()
    pd.testing.assert_frame_equal(loaded.kept, kept.kept)


def test_a_later_decision_replaces_keep(found):
    accepted = found.keep("2003-05").accept("2003-05")
    assert accepted.kept.empty and accepted.outliers["origin"].tolist() == ["known", "detected"]


def test_a_temporary_shift_that_was_found_is_kept_whole():
    values = AR.simulate(150, 3, [Outlier(60, "LS", 14, end=62)])[:, 0]
    result = unmask.detect(values)
    assert rows(result.outliers) == [(60, "AO"), (61, "AO"), (62, "AO")]
    for kept in (result.keep(61), result.keep(61).keep(60)):
        assert kept.kept[["time", "end"]].to_numpy().tolist() == [[60, 62]] and not kept.effects.any()


def test_keeping_a_spike_within_a_temporary_shift_changes_nothing_else():
    values = AR.simulate(150, 3, [Outlier(60, "LS", 14, end=62), Outlier(61, "AO", 25)])[:, 0]
    kept = unmask.detect(values, kept=[61])
    assert rows(kept.outliers) == [(60, "LS"), (63, "LS")] and kept.outliers["size"].sum() == 0
    assert kept.keep(61).changes.empty and (kept.outliers["probability"] > 0.9).all()


def test_a_nonlinear_model_keeps_an_event_too():
    values = GARCH.simulate(400, 0, [Outlier(100, "LO", 15), Outlier(300, "LO", 15)])[:, 0]
    kept = unmask.detect(values, GARCH, ["LO"], penalty=25).keep(100)
    assert np.flatnonzero(np.abs(kept.effects) > 1e-9).tolist() == [300]


def test_a_rejection_that_only_moves_the_event_names_keep(found):
    with pytest.warns(UnmaskWarning, match="Rejecting 2003-05 only moved the event.*use keep"):
        found.reject("2003-05")
    with warnings.catch_warnings(action="error"):
        assert unmask.detect([0.3, -1.2, 6.0, 0.1], Process(), ["AO"]).reject(2).outliers.empty


def test_the_command_line_takes_ends_decays_and_kept_events(found, tmp_path):
    found.data.rename("y").to_csv(tmp_path / "y.csv")
    known = ["--known", "2005-01:LS,end=2005-06", "--known", "2010-01:tc,decay=0.9", "--kept", "2003-05"]
    outputs = ["--save", str(tmp_path / "y.nc"), "-o", str(tmp_path / "y.spc")]
    assert main(["detect", str(tmp_path / "y.csv"), *known, *outputs]) == 0
    names = list(unmask.load(tmp_path / "y.nc").regressors(kept=True))
    assert names == ["LS 2005-01 to 2005-06", "AO 2008-05", "TC 2010-01", "AO 2003-05"]
    assert "tl2005.1-2005.6" in (tmp_path / "y.spc").read_text()
    assert main(["detect", str(tmp_path / "y.csv"), "--known", "2010-01:TC,decay=slow"]) == 2
