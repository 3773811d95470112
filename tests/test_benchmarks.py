"""The benchmarks are too long to run here, but each must at least find what it names."""

from pathlib import Path

import pytest

SCRIPTS = sorted(path.stem for path in (Path(__file__).resolve().parents[1] / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_benchmark_imports_and_says_what_it_measures(name, benchmark_module):
    assert benchmark_module(name).__doc__
