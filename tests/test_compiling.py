"""A kernel's first call, where its cache can be written and where it cannot."""

import importlib
import os
import pkgutil
import subprocess
import sys

import pytest

import unmask
from unmask._compile import KERNELS
from unmask.cli import main

MODULE = """
import sys
from unmask._compile import kernel

def double(x):
    return 2 * x

sys.modules["unmask.example"], double.__module__ = sys.modules[__name__], "unmask.example"
print(kernel(double)(21))
"""


@pytest.mark.slow
@pytest.mark.parametrize("writable", [True, False])
def test_compiling_is_announced_and_cached_if_it_can_be(tmp_path, writable):
    (tmp_path / "example.py").write_text(MODULE)
    blocked = tmp_path / ("elsewhere" if writable else "__pycache__")
    blocked.touch()  # a file in a folder's place stops even root, where permissions would not
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    environment = os.environ | homes | {"NUMBA_CACHE_DIR": ""}
    first, second = (
        subprocess.run(
            [sys.executable, "example.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "42\n"
    assert "compiling" in first.stderr
    assert ("compiling" in second.stderr) != writable


def run_example(folder, before=""):
    (folder / "example.py").write_text(MODULE)
    os.utime(folder / "example.py", (1e9, 1e9))
    program = f"{before}import example"
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"}
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert ended.stdout == "42\n", ended.stderr
    return "compiling" in ended.stderr


@pytest.mark.slow
def test_a_full_disk_or_a_damaged_cache_costs_only_a_compilation(tmp_path):
    assert run_example(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000));")
    assert run_example(tmp_path)
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    index.write_bytes(b"")
    assert run_example(tmp_path)
    assert not run_example(tmp_path)


@pytest.mark.filterwarnings("error::unmask.UnmaskWarning")
def test_the_compile_command_leaves_no_kernel_out(capsys):
    assert main(["compile"]) == 0
    assert "cached under" in capsys.readouterr().out
    for module in pkgutil.walk_packages(unmask.__path__, "unmask."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    # A kernel that only other kernels call comes out of the cache with them.
    called = {name for each in KERNELS for name in each.py_func.__code__.co_names}
    assert [each.py_func for each in KERNELS if not each.signatures and each.__name__ not in called] == []


def test_a_watcher_is_told_of_compiling_in_place_of_stderr_and_may_cancel_it(tmp_path):
    (tmp_path / "example.py").write_text(MODULE)
    program = """
import gc, unmask
def cancel(stage, share):
    raise TimeoutError(stage)
try:
    with unmask.watch(cancel):
        import example
except TimeoutError as error:
    print(error)
with unmask.watch(lambda stage, share: None):
    import example
print(gc.isenabled())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": ""}
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (ended.stdout, ended.stderr) == ("Compiling, on first use only\n42\nTrue\n", "")
