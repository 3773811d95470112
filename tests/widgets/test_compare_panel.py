import pytest

import unmask
from unmask_widgets import ComparePanel
from unmask_widgets.parts.exports import Exports
from widgets.series import growing


@pytest.fixture
def user(use, gas, table_10):
    return use(ComparePanel(gas, **table_10))


def test_engines_are_set_side_by_side_with_their_traces(user, gas, table_10):
    user.set("Engines", ["annealing", "exact"])
    user.press("Compare")
    expected = {name: unmask.detect(gas, engine=name, **table_10) for name in ("annealing", "exact")}
    table = user.table().set_index("Engine")
    assert table.loc["exact", ["Certified", "Outliers"]].tolist() == ["yes", "AO 42, AO 54, AO 199, AO 264"]
    assert table["Objective"].tolist() == [f"−{-result.objective:.2f}" for result in expected.values()]
    lines = {line.get_label(): line.get_ydata() for line in user.canvas(1).paint().figure.axes[0].lines}
    assert list(lines["annealing"]) == list(expected["annealing"].details["trace"])
    assert lines["certified optimum"][0] == expected["exact"].objective
    again = user.run_code(data=gas)["results"]
    assert [result.pattern for result in again.values()] == [result.pattern for result in expected.values()]
    assert user.csv("Comparison")["engine"].tolist() == list(expected)


def test_only_objectives_on_another_scale_are_marked(use, gas):
    user = use(ComparePanel(gas, model=unmask.VAR(6), engine=unmask.engines.Annealing(evaluations=200)))
    user.set("Parameters", "Fitted once")
    user.panel.compare(["auto", "annealing", "tpp"])
    assert user.panel.results["auto"].pattern != user.panel.results["annealing"].pattern
    assert [text.startswith("†") for text in user.table()["Objective"]] == [False, False, True]
    user.set("Parameters", "Refitted by each")
    user.panel.compare(["auto", "annealing"])
    user.panel.wait()
    assert [text.startswith("†") for text in user.table()["Objective"]] == [False, True]


def test_the_auto_row_is_at_first_the_answer_under_detect(use, gas):
    user = use(ComparePanel(gas, model=unmask.VAR(6)))
    user.panel.compare(["auto"])
    fitted_once = unmask.detect(gas, unmask.VAR(6), refit=False)
    assert user.panel.results["auto"].pattern == user.panel.result.pattern != fitted_once.pattern


def test_an_engine_that_does_not_suit_is_not_offered_and_one_that_refuses_says_why(user):
    assert "chen-liu" not in user.offered("Engines")
    with pytest.raises(unmask.InputError, match="annealing"):
        user.panel.compare(["chen-liu"])
    user.panel.compare(["exact", "genetic-typed"])
    assert list(user.panel.results) == ["exact"] and user.table()["Outliers"][1].startswith("Not run. The")
    user.panel.run_study(1)
    assert user.panel.study["engine"].values.tolist() == ["exact"] and user.panel.error is None
    assert user.table(-1)["Model"][1].startswith("Not run. The genetic-typed engine")
    assert user.run_code()["study"].equals(user.panel.study)


def test_an_engine_can_be_adopted(user):
    user.panel.compare(["exact", "local"])
    user.panel.wait()
    user.pick(1)
    user.press("Use this engine")
    assert user.panel.result.settings["engine"].name == "local"
    assert list(user.panel.results) == ["exact", "local"]


def test_the_study_is_the_one_that_its_code_runs(user, gas):
    assert user.all(Exports)[0].idle == ["Comparison", "Study"]
    user.set("Engines", ["exact", "local"])
    user.set("Series", "4")
    user.press("Run the study")
    study = user.panel.study
    assert study.sizes["replication"] == 4 and study["planted"].values.tolist() == [4, 0]
    assert user.run_code(data=gas)["study"].equals(study)
    shares = study["share"].sel(pattern="planted", outcome="all_found").values.ravel()
    assert [float(text.split()[0]) for text in user.table()["All found"]] == shares.tolist()
    hits = study["hits"].sel(pattern="planted").mean("replication").values.ravel()
    assert user.table()["Share found"].astype(float).tolist() == pytest.approx(hits / 4, abs=0.005001)
    assert len(user.csv("Study")) == study["share"].size and user.all(Exports)[0].idle == ["Comparison"]
    user.set("Series", "many")
    user.press("Run the study")
    assert "number of series" in str(user.panel.error) and user.panel.study is study


@pytest.mark.parametrize(
    "model", [None, unmask.ARIMA((0, 1, 0), transform="log")], ids=["chosen", "asked for"]
)
def test_under_logarithms_the_study_plants_the_same_share_of_the_level(use, model):
    user = use(ComparePanel(growing(), model=model, types=["AO"]))
    user.set("Engines", ["auto"])
    user.panel.run_study(2)
    notebook = user.run_code()
    sizes = {outlier.time: outlier.size for outlier in notebook["planted"]}
    assert sizes[120] == pytest.approx(0.3, abs=0.06) and notebook["process"].cov.item() < 0.05**2
    assert notebook["study"].equals(user.panel.study)


def test_an_answer_is_dimmed_under_other_settings_than_its_own(user):
    def study_is_dimmed():
        return "um-outdated" in user.panel._study.scores._dom_classes

    user.set("Engines", ["exact", "local"])
    user.set("Series", "2")
    user.press("Compare")
    user.press("Run the study")
    assert user.lead == "The 2 engines agree, on 4 outliers." and not user.is_dimmed and not study_is_dimmed()
    user.set("Series", "3")
    assert study_is_dimmed() and "study is of other settings" in user.text and not user.is_dimmed
    user.set("Series", "2")
    assert not study_is_dimmed()
    user.set("Engines", ["exact"])
    assert study_is_dimmed() and user.is_dimmed and "Press Compare again" in user.text


def test_engines_that_run_under_different_models_say_so(use):
    user = use(ComparePanel(growing()))
    user.set("Engines", ["auto", "chen-liu"])
    user.press("Compare")
    ours, theirs = user.table()["Model"]
    assert ours == user.panel.result.description and "logarithms" in ours and "log" not in theirs
    assert "under different models" in user.text
