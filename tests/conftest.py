import importlib
import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests run a process a core; BLAS threads on top of that only fight each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def benchmark_module(monkeypatch):
    """Imports a script of `benchmarks/`, whose folder is not otherwise on the path."""
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "benchmarks")
    return importlib.import_module


@pytest.fixture(scope="session")
def reference_folder():
    """The folder with `data/` and `reference/`, whose licences keep them out of the project."""
    folder = Path(os.environ.get("UNMASK_REFERENCE", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "reference").is_dir():
        if os.environ.get("UNMASK_REQUIRE_ALL"):
            pytest.fail(f"the reference material must be present for this run, at {folder}")
        pytest.skip("the reference series are absent; set UNMASK_REFERENCE to their folder")
    return folder
