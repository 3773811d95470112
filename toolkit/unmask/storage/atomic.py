"""Writing a file so that it is either complete or not there."""

import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr

from unmask.errors import InputError

_DRAFT_BYTES = 6


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    return Path(path).expanduser()


def writable(path: Any) -> Path:
    """Return the file that writing to this path would create or replace."""
    target = Path(os.path.realpath(as_path(path)))
    try:
        if target.exists() and not target.is_file():
            raise InputError(
                f"Cannot write {path}: it is {'a folder' if target.is_dir() else 'a device'}. Name a file."
            )
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
        if target.exists():  # Replacing it would need leave of the folder alone.
            os.close(os.open(target, os.O_WRONLY))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    return target


def write_bytes(path: Any, content: bytes | memoryview) -> None:
    """Write a draft beside the file, which takes its place once it is wholly on disk."""
    target = writable(path)
    _remove_stale_drafts(target.parent)
    try:
        with _new_draft(target.parent) as draft:
            with draft.open("r+b") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged."
        ) from error


@contextmanager
def _new_draft(folder: Path) -> Iterator[Path]:
    """Yield an empty file that is locked for as long as its writer lives, and remove it afterwards."""
    with ExitStack() as stack:
        while True:
            draft = folder / f".unmask-{secrets.token_hex(_DRAFT_BYTES)}.tmp"
            draft.touch(exist_ok=False)
            stack.callback(_remove, draft)
            with suppress(OSError):  # A file system with no locks gives none to the remover either.
                stack.enter_context(_locked(draft, wait=True))
            if draft.exists():  # or another process took it for stale, just before it was locked
                break
        yield draft


def _remove_stale_drafts(folder: Path) -> None:
    """Remove what writers that were killed have left."""
    with suppress(OSError):
        for draft in folder.glob(f".unmask-{'[0-9a-f]' * 2 * _DRAFT_BYTES}.tmp"):
            with suppress(OSError), _locked(draft, wait=False):
                draft.unlink()


@contextmanager
def _locked(draft: Path, wait: bool) -> Iterator[None]:
    if sys.platform == "win32":  # It refuses to remove a file that is open.
        yield
        return
    import fcntl

    with draft.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def write_text(path: Any, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_netcdf(path: Any, dataset: xr.Dataset, encoding: dict[Any, Any] | None = None) -> None:
    """Build the file in memory, because HDF5 crashes the process when a write to disk fails."""
    writable(path)
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"), encoding=encoding)
    write_bytes(path, image.getbuffer())
