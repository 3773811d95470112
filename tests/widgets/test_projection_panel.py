import numpy as np
import pandas as pd
import pytest

import unmask
from unmask_widgets import ProjectionPanel
from unmask_widgets.parts.table import Table
from widgets.series import growing


@pytest.fixture
def user(use):
    """Example 3 of Battaglia and Cucina."""
    user = use(ProjectionPanel(unmask.Process(ma=[[[0.7, 0.3], [0.3, 0.4]]])))
    user.set("Size", "5, −2")
    return user


def test_it_gives_the_noncentralities_of_the_example(user):
    shown = user.table().set_index("Direction")["Noncentrality"].to_dict()
    assert shown == {
        "Best": "51.3",
        "By variance": "28.4",
        "By precision": "40.0",
        "By size": "30.7",
        "All variables": "67.1",
    }


def test_the_direction_turns_by_slider_row_and_click(user):
    best = user.panel.direction
    user.pick(user.table()["Direction"].tolist().index("By size"))
    direction = user.panel.direction
    assert direction[0] / direction[1] == pytest.approx(5 / -2)
    user.click(30.2)
    assert user.control("Degrees from the best").value == 30
    theta = np.array([[0.7, 0.3], [0.3, 0.4]])
    correlation = best @ (np.eye(2) + theta @ theta.T) @ user.panel.direction
    assert correlation == pytest.approx(np.cos(np.radians(30)))
    np.testing.assert_allclose(user.run_code()["direction"], user.panel.direction)


def test_it_projects_a_series_of_three_variables(use):
    data = unmask.Process(ar=[0.5 * np.eye(3)]).simulate(150, 0, [unmask.Outlier(70, "AO", [7, -7, 0])])
    user = use(ProjectionPanel(data, model=unmask.VAR(1)))
    assert user.control("Outlier").label == "AO at 70"
    user.set("Degrees from the best", 40)
    first = user.panel.direction
    user.set("Turn towards", "variable 2")
    direction = user.panel.direction
    assert not np.allclose(first, direction)
    np.testing.assert_allclose(user.csv("Projected series")["projection"], data @ direction)
    positions, heights = user.canvas(1).paint().figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(heights, data[positions] @ direction)
    np.testing.assert_allclose(user.run_code(data=data)["direction"], direction)
    user.set("Size", "1, 2, 3")
    assert user.control("Outlier").label == "Typed size" and user.panel.error is None


@pytest.mark.parametrize("model", [None, unmask.VAR(1, diff=1, transform="log")], ids=["chosen", "asked for"])
def test_variables_that_were_modelled_in_logarithms_are_projected_so(use, model):
    data = growing(2)
    user = use(ProjectionPanel(data, model=model))
    expected = np.log(data) @ user.panel.direction
    np.testing.assert_allclose(user.csv("Projected series")["projection"], expected)
    np.testing.assert_allclose(user.run_code()["projected"], expected)
    (axes,) = user.canvas(1).paint().figure.axes
    positions, heights = axes.lines[0].get_data()
    np.testing.assert_allclose(heights, expected[positions])
    assert "log variable 0" in axes.texts[0].get_text()


def test_among_three_variables_a_row_shows_its_own_direction_and_new_data_open_at_the_best(use):
    process = unmask.Process(ar=[[[0.7, 0.2, 0], [0, -0.4, 0.3], [0.2, 0, 0.1]]], cov=np.eye(3) + 0.5)
    data = process.simulate(150, 0, [unmask.Outlier(70, "AO", [9, -7, 4])])
    user = use(ProjectionPanel(data, model=unmask.VAR(1)))
    for row in (0, 2, 1, 3):
        user.pick(row)
        weights = user.panel.projection.directions.iloc[row].to_numpy()
        np.testing.assert_allclose(np.abs(user.panel.direction), np.abs(weights))
        assert user.all(Table)[0].selected == row
        assert f"Noncentrality{user.table()['Noncentrality'][row]}" in user.text
    np.testing.assert_allclose(user.run_code()["direction"], user.panel.direction)
    user.upload("other.csv", pd.DataFrame(data[::-1]).add_prefix("x").to_csv().encode())
    np.testing.assert_allclose(user.panel.direction, user.panel.projection.direction)


def test_a_size_of_the_wrong_length_is_refused(user):
    user.set("Size", "1, 2, 3")
    assert isinstance(user.panel.error, unmask.InputError) and "3" in str(user.panel.error)
    user.press("Zoom in")
    assert user.is_dimmed and str(user.panel.error) in user.text


def test_one_variable_gets_a_plain_message(use):
    user = use(ProjectionPanel(unmask.Process(ar=[0.5])))
    assert "two variables or more" in user.text and user.panel.projection is None
