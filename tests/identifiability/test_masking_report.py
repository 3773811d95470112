"""The masking report beyond the paper's table: clusters, suspects, results and exports."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import unmask
from support import dense
from unmask import Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def gas_report():
    return unmask.masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6))


@pytest.mark.parametrize("kind", ["AO", "TC", "LS"])
def test_a_cluster_beside_gaps_and_the_end_equals_the_dense_computation(kind):
    rng, n, times = np.random.default_rng(0), 40, [35, 36, 38, 39]
    process = dense.random_process(rng, 2, 1, 1)
    values = process.simulate(n, rng, [Outlier(time, size=[4, 3]) for time in times])
    values[37] = values[35, 0] = np.nan
    table = unmask.masking_report(values, process, [times], type=kind).to_frame()
    weights = dense.precision(process, n, np.isnan(values))

    def statistic(some, series):
        design = np.hstack([dense.column(process, n, time, kind) for time in some])
        return dense.explained(design.T @ weights @ design, design.T @ weights @ series)

    observed, first = np.nan_to_num(values).ravel(), dense.column(process, n, 36, kind)
    assert table[["t1", "t2"]].to_numpy().tolist() == [[35, 36], [36, 38], [38, 39]]
    assert_allclose(table["u1"], [statistic([time], observed) for time in times[:-1]])
    assert_allclose(table["u_joint"], statistic(times, observed))
    alone = first @ np.linalg.solve(first.T @ weights @ first, first.T @ weights @ observed)
    assert table["delta_t2_from_t1"][1] == pytest.approx(statistic([38], alone))
    assert table["delta_t1_from_t2"][0] == pytest.approx(statistic([35], alone))


def test_regressors_are_held_at_least_squares():
    rng = np.random.default_rng(1)
    exog, process = rng.normal(size=(80, 2)), Process([0.6])
    values = process.simulate(80, rng) + exog @ [[3.0], [-1.0]]
    residuals = values - exog @ np.linalg.lstsq(exog, values, rcond=None)[0]
    expected = unmask.masking_report(residuals, process).statistics
    assert_allclose(unmask.masking_report(values, process, exog=exog).statistics, expected)


def test_suspects_are_found_and_paired(gas_report):
    assert {(42, 43), (54, 55), (198, 199)} <= set(gas_report.clusters)
    assert set(gas_report.suspects["time"]) <= {time for cluster in gas_report.clusters for time in cluster}
    assert (
        gas_report.replace(pairs=[199]).clusters
        == gas_report.replace(pairs=(198, 199)).clusters
        == [(198, 199)]
    )


def test_the_masked_inside_of_a_patch_joins_its_cluster():
    values = np.zeros(100)
    values[50:56] = 8
    report = unmask.masking_report(values, Process([0.9]))
    assert report.suspects["time"].tolist() == [49, 50, 55, 56]
    assert report.clusters == [tuple(range(49, 57))]
    table = report.to_frame()
    assert table["t1"][table["t1_masked"]].tolist() == [51, 52, 53, 54]
    assert "ask for outliers at 50, 51, 52, 53, 54 and 55" in table["reading"][0]


def test_a_pair_that_only_shows_together_is_found():
    values = np.zeros(100)
    values[50:52] = 2.7
    report = unmask.masking_report(values, Process([0.9]))
    assert report.suspects.empty
    assert report.to_frame()[["t1", "t2", "t1_masked", "t2_masked"]].to_numpy().tolist() == [[50, 51, 1, 1]]


def test_readings(gas_report):
    readings = gas_report.replace(pairs=[(42, 43), (264, 265), (287, 288)]).to_frame()["reading"]
    assert "swamp each other" in readings[0]
    assert "43 cannot be ruled out" in readings[0]
    assert readings[1] == "264 swamps 265. One outlier, at 264, is enough."
    assert readings[2].startswith("288 is masked")
    assert "no firm evidence" not in readings[2]


def test_the_niles_shift_is_tested_as_one():
    result = unmask.detect(unmask.datasets.nile())
    for pairs in (None, [1899], [(1898, 1899)]):
        (row,) = unmask.masking_report(result, pairs=pairs).to_frame().itertuples()
        assert (row.t1, row.t2, row.type1, row.type2) == (1898, 1899, "LS", "LS")
        assert row.u2 == pytest.approx(result.outliers["statistic"].item())
        assert row.reading.startswith("The result has LS at 1899.")


@pytest.mark.parametrize(("length", "model"), [(3, Process([0.6])), (3, None), (5, None)])
def test_a_patch_is_examined_time_by_time_however_it_is_listed(length, model):
    times = list(range(100, 100 + length))
    result = unmask.detect(Process([0.6]).simulate(200, 1, [Outlier(time, "AO", 8) for time in times]), model)
    report = unmask.masking_report(result)
    members = report.members.set_index("time")
    assert len(report.clusters) == 1
    assert (members.loc[times, "alone"] > 50).all()
    assert members["masked"].any()
    assert (members["swamped"] == (members["from_neighbour"] > members["threshold"])).all()
    assert "Clusters of more than two times" in report.to_latex()
    assert "no outlier here" not in report.replace(pairs=[(101, 102)]).to_frame()["reading"][0]


def test_a_result_is_examined_at_its_outliers_with_its_shifts_taken_out():
    values = Process([0.7]).simulate(200, 0, [Outlier(50, "AO", 10), Outlier(120, "LS", 15)])
    result = unmask.detect(values, unmask.VAR(1))
    report = unmask.masking_report(result)
    assert [(50 in cluster, 120 in cluster) for cluster in report.clusters] == [(True, False), (False, True)]
    assert "The result has AO at 50" in str(report)
    assert report.statistics[50] == pytest.approx(result.outliers["statistic"][0], rel=0.01)
    assert report.statistics[115:].max() < 12
    assert unmask.masking_report(result, type="LS").statistics.idxmax() == 120


def test_a_temporary_change_is_tested_as_one_and_the_verdict_agrees():
    process = Process([0.3])
    result = unmask.detect(process.simulate(150, 0, [Outlier(40, "TC", 14), Outlier(100, "AO", 14)]), process)
    report = unmask.masking_report(result)
    table = report.to_frame()
    assert table.loc[table["t1"] == 40, "type1"].item() == "TC"
    assert report.statistics[40] == pytest.approx(result.outliers["statistic"][0], rel=0.01)
    assert "One outlier, at 40, is enough" in table["reading"][0]
    swamped = {*table["t2"][table["t1_swamps_t2"]], *table["t1"][table["t2_swamps_t1"]]} - {40, 100}
    assert "40 swamps 42" in table["reading"][0]  # which no row of neighbours can show
    assert swamped | {42} == set(unmask.detectability(result).swamped)
    assert "Tested as" in report.to_html()


@pytest.mark.slow
@pytest.mark.reference
def test_the_verdict_and_the_report_tell_one_story_of_five_real_series(reference_folder):
    result = unmask.detect(unmask.read(reference_folder / "real" / "us_change.csv"), unmask.VAR())
    verdict, table = unmask.detectability(result), unmask.masking_report(result).to_frame()
    assert list(map(str, verdict.swamped)) == ["2005Q2", "2005Q3", "2008Q2", "2008Q4"]
    clauses = re.findall(r"[^.]*swamps? [^.]+", " ".join(table["reading"]))
    named = set(re.findall(r"\d{4}Q\d", " ".join(clauses))) - set(map(str, result.outliers["time"]))
    # The other two lie between shifts that all but cancel, which the report examines as a patch.
    assert named == set(map(str, verdict.swamped[:2]))
    assert "outliers at 2008Q1, 2008Q2, 2008Q3 and 2008Q4" in " ".join(table["reading"])
    assert verdict.masked == [*table["t1"][table["t1_masked"]], *table["t2"][table["t2_masked"]]]
    # 1972Q4 is far from the others, which therefore change neither its noncentrality nor its power.
    first = verdict.outliers.iloc[0]
    assert first["time"] == table["t1"][0] == pd.Period("1972Q4")
    assert first["alone"] == pytest.approx(table["delta1_alone"][0], rel=0.01)
    alone = unmask.detectability(result, result.pattern[0])
    assert first["series_power"] == pytest.approx(alone.series_power, abs=0.005)


def test_a_shift_is_taken_out_under_differencing_too():
    values = Process(ma=[-0.6], diff=1).simulate(200, 0, Outlier(120, "LS", 15))
    report = unmask.masking_report(unmask.detect(values, unmask.ARIMA((0, 1, 1))))
    assert "1 shift taken out" in report.description
    assert report.statistics[115:126].max() < 12


def test_a_report_with_no_suspects_still_prints_and_exports(gas_report):
    empty = gas_report.replace(alpha=1e-12)
    assert empty.to_frame().dtypes.equals(gas_report.to_frame().dtypes)
    assert empty.to_frame().empty
    assert all("No time is suspect" in text for text in (str(empty), empty.to_html(), empty.to_latex()))


def test_a_screen_shows_the_strongest_rows_and_an_export_all(gas_report):
    crowded = gas_report.replace(pairs=[(time, time + 1) for time in range(2, 200, 2)])
    assert "25 strongest of 99 clusters" in crowded._repr_html_()
    assert "42, 43:" in str(crowded)
    assert crowded.to_html().count("<li>") == 99
    table = pd.read_csv(io.StringIO(crowded.to_csv()))
    pd.testing.assert_frame_equal(table, crowded.to_frame(), check_dtype=False)


def test_stars_follow_the_levels(gas_report):
    assert "35.68** " in str(gas_report)
    assert "35.68*** " in str(gas_report.replace(levels=(0.001, 0.1, 0.01)))


def test_labels_stay_text_in_every_export():
    gas = unmask.datasets.gas_furnace().set_axis(["<b>$x_1$", "a|b&c"], axis=1)
    report = unmask.masking_report(gas.set_axis([f"=<i>{time}%" for time in gas.index]), unmask.VAR(6))
    assert "<i>" not in report.to_html()
    assert "<b>" not in report.to_html()
    assert r"a\|b" in report.to_markdown()
    assert r"42\%" in report.to_latex()
    assert "42%" not in report.to_latex()
    assert report.to_csv().splitlines()[1].startswith("'=<i>42%")
    assert report.plot_sizes().to_png().startswith(b"\x89PNG")
