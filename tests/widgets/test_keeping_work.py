"""What outlasts a kernel: copied code, decisions, and the cell's output."""

import json

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import unmask
from unmask_widgets import explore
from widgets.series import stores

NOISE = unmask.ARIMA((0, 0, 0))


@pytest.fixture
def run(shell, use):
    """Return a function that runs a cell, and gives the dashboard that the notebook then calls `panel`."""
    shell.user_ns.update(frame=stores(), explore=explore, np=np, noise=NOISE, rng=np.random.default_rng(0))

    def run(cell):
        shell.run_cell(cell, store_history=True).raise_error()
        return use(shell.user_ns["panel"]).panel

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "spelling"),
    [
        ("panel = explore(frame['b'], model=noise)", "frame['b']"),
        ("panel = explore(data=np.log(frame.b), model=noise)", "np.log(frame.b)"),
        ("data = frame * 2; panel = explore(data['b'] - data['a'], model=noise)", "data['b'] - data['a']"),
        ("for name in 'ba':\n    if name == 'b': panel = explore(frame[name], model=noise)", "pd.Series("),
        ("def look(one): return explore(one + 1, model=noise)\npanel = look(frame['b'])", "pd.Series("),
        ("one = frame['b'].copy(); panel = explore(one, model=noise); one.iloc[20] = 100", "pd.Series("),
        ("one = frame['b']; panel = explore(one, model=noise); del one", "pd.Series("),
        ("panel = explore(frame['b'] + rng.normal(size=60), model=noise)", "pd.Series("),
    ],
)
def test_copied_code_runs_twice_as_it_stands(run, shell, cell, spelling):
    panel = run(cell)
    code = panel.code
    assert spelling in code
    for _ in range(2):
        shell.run_cell(code).raise_error()
        assert shell.user_ns["result"].pattern == panel.result.pattern != ()


def test_the_code_of_an_upload_runs_without_the_file(use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content, user = stores()["b"].rename('it\'s, "b"  ' * 9).to_csv().encode(), use(explore())
    user.upload("sales.csv", content)
    assert user.run_code()["result"].data.equals(user.panel.result.data)
    (tmp_path / "sales.csv").write_bytes(content)
    assert "unmask.read('sales.csv')" in user.panel.code


def test_decisions_are_downloaded_and_restored(use, gas, table_10):
    first = use(explore(gas, engine="local", **table_10))
    first.panel.detect.selected = 199
    first.press("Reject")
    first.panel.detect.selected = 100
    first.press("Accept as AO")
    first.set("To", "250")
    second = use(explore(gas, model=unmask.VAR(1), alpha=0.2))
    second.upload("decisions.json", first.download("Decisions").encode())
    assert second.panel.result.settings == first.panel.result.settings
    assert second.table().equals(first.table()) and second.control("To").value == "250"
    second.press("Undo")
    assert second.panel.result.model == unmask.VAR(1)


def test_a_file_keeps_the_decisions_about_many_series_from_one_opening_to_the_next(use, tmp_path):
    path = tmp_path / "review.json"
    first = use(explore(stores(), model=NOISE, decisions=path))
    first.pick(0)
    first.pick(0)
    first.press("Reject")
    second = use(explore(stores(), model=NOISE, decisions=path))
    assert [str(time) for time in second.panel.overview.results["b"].settings["exclude"]] == ["2002-09"]
    with pytest.raises(unmask.InputError, match="series 'b'"):
        explore(stores().drop(columns="b"), decisions=path)
    first.open_example("nile")
    third = use(explore(stores(), model=NOISE, decisions=path))
    assert len(third.panel.overview.results["b"].settings["exclude"]) == 1


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ([1], "not a file of decisions"),
        ({"unmask decisions": 3}, "format 3"),
        ({"together": {"settings": {"model": "print('run')"}}}, "not a file of decisions"),
        ({"together": {"settings": {"model": "unmask.load('a.nc')"}}}, "not a file of decisions"),
        ({"together": {"variables": ["methane"]}}, "column 'methane'"),
        ({"together": {"settings": {"exclude": "[900]"}}}, "900"),
        ({"together": {"settings": {"alpha": "7"}}}, "“Alpha” must"),
    ],
)
def test_decisions_that_do_not_fit_are_refused_and_nothing_changes(
    use, gas, table_10, tmp_path, record, cause
):
    path = tmp_path / "review.json"
    user = use(explore(gas, decisions=path, **table_10))
    before, saved = user.panel.result, path.read_text()
    marked = {"unmask decisions": 1} | record if isinstance(record, dict) else record
    user.upload("decisions.json", json.dumps(marked).encode())
    assert cause in user.text and user.panel.result is before
    assert path.read_text() == saved and not user.is_dimmed and user.control("Undo").disabled


@pytest.mark.slow
def test_a_notebook_that_is_run_unattended_holds_the_findings_as_text(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    cell = (
        "import unmask, unmask_widgets\nflow = unmask.datasets.nile()\n"
        "unmask_widgets.explore({'<b>flow': flow}, model=unmask.VAR(0))"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    NotebookClient(notebook, timeout=600, startup_timeout=300, store_widget_state=False).execute()
    (page,) = [
        each.data["text/html"] for each in notebook.cells[0].outputs if "text/html" in each.get("data", ())
    ]
    assert "LS 1899" in page and "data:image/png" in page and "<svg" in page
    assert "&lt;b&gt;flow" in page and "<b>flow" not in page
