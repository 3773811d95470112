"""Saving respects a file's permissions, and clears up after writers that were killed."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from unmask import InputError
from unmask.storage import atomic

NOBODY = 65534
WRITER = """
import os, sys
from unmask.storage import atomic

os.fsync = lambda file: (print(flush=True), input())
atomic.write_text(sys.argv[1], "theirs")
"""


def test_a_read_only_file_is_refused_though_its_folder_may_be_written():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        path, user = Path(folder, "kept.txt"), os.geteuid()
        path.write_text("kept")
        path.chmod(0o444)
        path.parent.chmod(0o777)
        os.seteuid(user or NOBODY)
        try:
            with pytest.raises(InputError, match="Permission denied"):
                atomic.write_text(path, "new")
            atomic.write_text(path.with_name("other.txt"), "new")
        finally:
            os.seteuid(user)
        assert path.read_text() == "kept"


def test_a_draft_is_removed_once_its_writer_is_dead_and_no_sooner(tmp_path):
    (tmp_path / ".unmask-notes.tmp").touch()
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs.txt"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        atomic.write_text(tmp_path / "ours.txt", "ours")
        meanwhile = len(list(tmp_path.iterdir()))
        writer.kill()
    atomic.write_text(tmp_path / "ours.txt", "ours")
    assert meanwhile == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == [".unmask-notes.tmp", "ours.txt"]
