"""Writing a file so that it is either complete or not there."""

import io
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr

from unmask.errors import InputError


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
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    return target


def write_bytes(path: Any, content: bytes | memoryview) -> None:
    """Write a draft beside the file, which takes its place once it is wholly on disk."""
    target = writable(path)
    draft = target.with_name(f".unmask-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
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
    finally:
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
