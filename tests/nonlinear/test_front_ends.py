"""Studies and the command line take these models as they take linear ones."""

import io

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier
from unmask.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")


def test_a_study_tells_clean_series_from_planted_ones(process):
    spike = Outlier(60, process.default_types[0], 40)
    study = unmask.studies.run_study(
        process, {"clean": [], "planted": [spike]}, n=120, replications=4, model="true", penalty=30
    )
    assert study["hits"].sel(pattern="planted").mean() >= 0.75
    assert study["extras"].sel(pattern="clean").sum() == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [("GARCH", "garch(2, 2)"), ("INGARCH", "INGARCH([1, 3], [2, 5])"), ("SETAR", "SETAR(2, delay=2)")],
)
def test_the_command_line_gives_the_answer_of_detect(name, text, processes, tmp_path, capsys):
    process, path, saved = processes[name], tmp_path / "series.csv", tmp_path / "result.nc"
    values = process.simulate(150, 0, [Outlier(60, process.default_types[0], 30)])[:, 0]
    pd.Series(values, pd.RangeIndex(150, name="time"), name="y").to_csv(path)
    flags = ["--model", text, "--engine", "iterative(replicates=99)", "--format", "csv", "--save", str(saved)]
    assert main(["detect", str(path), *flags]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    expected = unmask.detect(values, process.family, engine=unmask.engines.Iterative(99)).outliers
    columns = ["time", "size", "p_value"]
    assert 60 in expected["time"].tolist()
    pd.testing.assert_frame_equal(printed[columns], expected[columns], rtol=1e-4)
    assert unmask.load(saved).details == {"replicates": 99}


def test_a_study_fits_the_family_of_its_process_by_default():
    counts = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
    study = unmask.studies.run_study(counts, [Outlier(60, "SO", 40)], n=120, replications=4, penalty=30)
    assert study["share"].sel(outcome="exact").item() >= 0.75


SLOPE = 0.2


def with_global_slope(coefficients, values, errors):
    return coefficients[0] + SLOPE * values[0]


def test_a_new_model_reads_the_present_value_of_a_global(monkeypatch):
    for slope in (0.2, -0.8):
        monkeypatch.setitem(globals(), "SLOPE", slope)
        process = unmask.Nonlinear(with_global_slope, [1.0]).with_parameters(coefficients=[0], variance=1)
        values = process.simulate(2000)[:, 0]
        assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(slope, abs=0.07)
