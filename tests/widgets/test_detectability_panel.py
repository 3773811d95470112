import gc
import re

import ipywidgets as w
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import unmask
from unmask import Outlier
from unmask_widgets import DetectabilityPanel
from widgets.series import growing, stores


@pytest.fixture
def user(use):
    return use(DetectabilityPanel(unmask.Process(ar=[0.8]), n=200))


def test_the_verdict_follows_the_sliders_as_the_closed_form_says(user):
    user.set("Size", 2.0)
    noncentrality = 2.0**2 * (1 + 0.8**2)
    assert user.panel.verdict.noncentrality == pytest.approx(noncentrality)
    assert f"{stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, noncentrality):.2f}" in user.text
    user.set("All sizes ×", 1.5)
    assert user.panel.verdict.noncentrality == pytest.approx(1.5**2 * noncentrality)
    user.set("Type", "IO")
    assert user.panel.verdict.noncentrality == pytest.approx(3.0**2)


def test_a_patch_built_by_clicks_has_its_middle_marked_as_masked(user):
    user.set("Size", 5.0)
    user.click(101.2)
    user.press("Add next")
    assert user.panel.pattern == [Outlier(time, "AO", 5.0) for time in (100, 101, 102)]
    # Each of the three adds 1 + φ², and each of the two adjacent pairs takes away 2φ.
    assert user.panel.verdict.noncentrality == pytest.approx(25 * (3 * 1.64 - 4 * 0.8))
    assert user.table()["Masked"][1] == "yes"
    rings = [line for line in user.canvas().paint().figure.axes[0].lines if line.get_mfc() == "none"]
    assert 101 in rings[0].get_xdata() and rings[0].get_xdata().tolist() == user.panel.verdict.masked


@pytest.mark.parametrize("chance", ["alarm", "date", "shape"])
def test_the_size_that_is_needed_can_be_applied_to_a_patch(user, chance):
    user.choose("Patch of three")
    user.panel._aim.value = chance
    user.press("Apply the size needed")
    chances = user.panel.verdict.chances
    assert chances[chance] == pytest.approx(0.9, abs=0.015)
    assert "An alarm{:.2f}The right date{:.2f}The right shape{:.2f}".format(*chances) in user.text


def test_outliers_can_be_selected_moved_and_removed(user):
    user.click(20)
    user.click(100)
    user.set("Selected time", "20")
    assert "already has an outlier at 20" in user.text
    user.set("Selected time", "150")
    user.pick(0)
    user.press("Remove")
    assert [outlier.time for outlier in user.panel.pattern] == [150]
    user.press("Clear")
    assert user.panel.verdict is None
    user.click(7)
    assert [outlier.time for outlier in user.panel.verdict.pattern] == [7]


def test_the_first_outlier_is_called_an_example_until_it_is_changed(user):
    assert "only an example" in user.text
    user.set("Size", 2.0)
    assert "only an example" not in user.text


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_size_can_be_given_in_percent_and_keeps_it_when_moved(use, transform):
    sales = stores()["b"]
    user = use(DetectabilityPanel(sales, model=unmask.ARIMA((0, 0, 0), transform=transform)))
    assert "only an example" not in user.text
    user.choose("One outlier")
    user.set("In percent", "−3%")
    user.set("Selected time", "2002-01")
    (outlier,) = user.panel.pattern
    assert outlier.size == pytest.approx(np.log(0.97) if transform else -0.03 * sales["2002-01"])
    user.set("In percent", re.search(r"Needed for power 0.9(-?[\d.]+)%", user.text)[1])
    assert user.panel.verdict.series_power == pytest.approx(0.9, abs=0.01)


def test_under_logarithms_that_were_chosen_sizes_are_in_the_datas_units(use):
    user = use(DetectabilityPanel(growing()))
    user.choose("One outlier")
    assert "logarithms" in user.panel.result.description
    assert float(user.control("In percent").value) == pytest.approx(4 * 2, rel=0.3)


@pytest.mark.slow
def test_the_experiment_and_the_delay_are_the_toolkits(use):
    process = unmask.Process(ar=[0.5])
    user = use(DetectabilityPanel(process.simulate(60)[:, 0], model=process))
    user.press("Check by experiment")
    user.press("How soon at the end?")
    notebook = user.run_code()
    result, pattern = notebook["result"], notebook["pattern"]
    assert result.experiment(pattern).text in user.text and result.delay(pattern[0].size).text in user.text


def test_a_process_can_be_typed_in(user):
    user.set("Size", 3.0)
    user.set("AR terms", "[0.5]")
    user.set("Noise variance", "4")
    assert user.panel.verdict.noncentrality == pytest.approx(9 * 1.25 / 4)
    user.set("Noise variance", "-4")
    assert isinstance(user.panel.error, unmask.InputError) and "“Noise variance” must" in user.text
    user.set("Noise variance", "4")
    user.set("Length", "150")
    assert user.panel.error is None and user.panel.verdict.profile.sizes["time"] == 150


def test_it_starts_from_the_detected_pattern_and_can_return_to_it(use, gas, table_10):
    user = use(DetectabilityPanel(gas, **table_10))
    result = user.panel.result
    expected = unmask.detectability(result, result.pattern, scope="series")
    assert user.panel.verdict.series_power == pytest.approx(expected.series_power)
    user.press("Remove")
    assert user.panel.verdict.noncentrality < expected.noncentrality
    user.press("Take detected")
    assert user.run_code(data=gas)["verdict"].noncentrality == pytest.approx(expected.noncentrality)
    user.set("Process", "Typed in")
    assert user.panel.verdict.noncentrality == pytest.approx(expected.noncentrality, rel=0.02)


def test_a_click_on_the_edge_of_the_ellipse_has_the_wanted_power(use):
    user = use(DetectabilityPanel())
    user.set("Wanted power", "0.7")
    x, y = user.canvas(2).paint().figure.axes[0].patches[0].get_xy()[40]
    user.click(x, y, canvas=2)
    assert 0.695 < user.panel.verdict.series_power < 0.73  # its own test, or a rival's


def test_the_simulation_the_code_and_the_downloads_agree_with_the_verdict(user):
    user.set("Alpha", "0.01")
    user.set("Scope", "Times known")
    user.press("Simulate the search")
    user.panel.wait()
    verdict, again = user.panel.verdict, user.run_code()["verdict"]
    assert (again.alpha, again.scope, again.power) == (0.01, "point", verdict.power)
    assert f"no false alarm elsewhere: {again.identification_probability:.3f}" in user.text
    np.testing.assert_allclose(user.csv("Power curve")["point"], verdict.power_curve()["point"])
    np.testing.assert_allclose(
        user.csv("Profile")["noncentrality"], verdict.profile["noncentrality"], atol=1e-12
    )
    user.set("Size", 1.0)
    assert "no false alarm elsewhere" not in user.text


@pytest.mark.parametrize(
    ("outlier", "cause"),
    [(Outlier(5, "VO"), "type"), (Outlier(5, "AO", [1, 2]), "1 number"), (Outlier(500, "AO"), "500")],
)
def test_a_pattern_that_does_not_fit_is_refused_and_the_old_one_stays(user, outlier, cause):
    before = user.panel.pattern
    with pytest.raises(unmask.InputError, match=cause):
        user.panel.pattern = [outlier]
    assert user.panel.pattern == before


def test_steps_leave_nothing_behind_and_closing_releases_every_widget(use):
    def alive():
        gc.collect()
        kinds = [type(each) for each in gc.get_objects()]
        return [sum(issubclass(each, kind) for each in kinds) for kind in (Figure, w.Widget)]

    registered = set(w.widget._instances)
    user = use(DetectabilityPanel(unmask.Process(ar=[0.8]), synchronous=True))
    before = alive()
    for size in (1.0, 2.0, 3.0):
        user.set("Size", size)
    assert all(np.less_equal(alive(), before))
    user.panel.close()
    assert set(w.widget._instances) <= registered


def test_one_number_typed_over_the_example_process_makes_it_one_variable(use):
    user = use(DetectabilityPanel())
    user.press("Add next")
    user.set("AR terms", "0.8")
    assert user.panel.error is None and not user.is_dimmed
    assert user.panel.pattern == [Outlier(100, "AO", 4.0), Outlier(101, "AO", 4.0)]
    assert user.panel.verdict.noncentrality == pytest.approx(16 * (2 * 1.64 - 2 * 0.8))


@pytest.mark.parametrize(
    ("label", "bad", "cause", "good"),
    [
        ("AR terms", "0,8", "Write 0.8 for one number", "0.8"),
        ("Length", "long", "whole number", "200"),
        ("Alpha", "2", "“Alpha” must", ""),
        ("Wanted power", "high", "must be a number", "0.9"),
        ("Selected time", "999", "not in the series", "100"),
    ],
)
def test_a_control_at_fault_dims_the_verdict_until_it_is_put_right(user, label, bad, cause, good):
    user.set(label, bad)
    user.press("Zoom in")
    assert user.is_dimmed and cause in user.text and "um-fault" in user.control(label)._dom_classes
    user.set(label, good)
    assert not user.is_dimmed and cause not in user.text and user.panel.error is None


def test_a_typed_size_is_taken_exactly_and_the_least_size_reaches_its_power(user):
    for size in (4.03, 20.0, -0.123456789):
        user.type_number("Size", str(size))
        assert user.panel.pattern == [Outlier(100, "AO", size)]
    for power in ("0.9", "0.8", "0.7", "0.6"):
        user.set("Wanted power", power)
        user.type_number("Size", re.search(rf"Needed for power {power}(-?[\d.]+)", user.text)[1])
        assert user.panel.verdict.detectable and user.panel.verdict.series_power < float(power) + 0.01
    user.type_number("All sizes ×", "10")
    assert user.panel.pattern[0].size < -30


def test_the_pattern_outlives_a_change_of_process(use):
    user = use(DetectabilityPanel(growing()))
    user.choose("Opposite pair")
    pattern, noncentrality = user.panel.pattern, user.panel.verdict.noncentrality
    user.set("Process", "Typed in")
    assert [each.time for each in user.panel.pattern] == [each.time for each in pattern]
    assert user.panel.verdict.noncentrality == pytest.approx(noncentrality, rel=0.1)
    user.set("Length", str(pattern[1].time))
    assert len(user.panel.pattern) == 1 and "Set aside" in user.text
    user.set("Process", "Fitted to the data")
    assert [each.size for each in user.panel.pattern] == pytest.approx([each.size for each in pattern])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Patch of three", [(100, "AO", 4), (101, "AO", 4), (102, "AO", 4)]),
        ("Opposite pair", [(100, "AO", 4), (101, "AO", -4)]),
        ("Shift and spike", [(100, "LS", 4), (101, "AO", 4)]),
    ],
)
def test_ready_made_patterns(user, name, expected):
    user.choose(name)
    assert list(user.panel.verdict.pattern) == [Outlier(*each) for each in expected]
    user.set("Selected time", "199")
    user.choose(name)
    assert user.panel.pattern[-1].time == 199 and len(user.panel.pattern) == len(expected)


def test_the_experiment_plants_the_selected_event_as_often_as_there_is_room(use):
    planted = [Outlier(time, "AO", 9) for time in (3, 20, 21, 38)]
    user = use(
        DetectabilityPanel(unmask.Process().simulate(40, 0, planted), model=unmask.Process(), types=["AO"])
    )
    user.pick(1)
    user.press("Check by experiment")
    assert user.panel.error is None and "Planting the outliers from 20 to 21" in user.text


@pytest.mark.slow
def test_the_experiment_is_at_the_alpha_of_the_verdict(use):
    process = unmask.Process(ar=[0.5])
    data = process.simulate(60)[:, 0]
    user = use(DetectabilityPanel(data, model=process))
    user.set("Alpha", "0.0001")
    user.press("Check by experiment")
    strict, usual = (
        unmask.detect(data, process, alpha=alpha).experiment(user.panel.pattern) for alpha in (1e-4, 0.05)
    )
    assert strict.text in user.text and strict.text != usual.text
    assert user.run_code()["tested"].settings["alpha"] == 1e-4
