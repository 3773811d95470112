"""A file's bytes, within the size limit, and its format. The content decides the format, not the name."""

import contextlib
import gzip
import io
import os
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unmask import limits
from unmask.errors import InputError

DECORATION = 1000
"""Rows that a table may have beyond the limit on a series, for titles and notes."""

_SIGNATURES = {
    "parquet": rb"PAR1",
    "netcdf": rb"\x89HDF|CDF[\x01\x02\x05]",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
}
_GZIP = b"\x1f\x8b"
_ABOUT_DATA = r"(?i)metadat|readme|licen[cs]e|caract[eé]ristiques"
_BLOCK = 1 << 22


@contextlib.contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into a refusal."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, DeprecationWarning):  # none of these is about the file
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"This is not a readable {kind} file ({cause}). It may be damaged or cut short: save it again, "
            "or export it as CSV."
        ) from error


def source_name(source: Any) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(os.fsdecode(name)).name[:200] if isinstance(name, str | os.PathLike) else ""


def load(source: Any, doubts: list[str]) -> tuple[bytes, str]:
    """Return the content, unpacked if it is compressed, and "text" or the name of its binary format."""
    content = _content(source)
    if content.startswith(_GZIP):
        with damaged("gzip"), gzip.open(io.BytesIO(content)) as file:
            content = _whole(file)
    elif content.startswith(b"PK\x03\x04"):
        content = _unzipped(content, doubts)
    return content, _format(content)


def _format(start: bytes) -> str:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "text")


def check_cells(rows: int, columns: int) -> None:
    """The table may hold a time column beyond the limits on a series."""
    most_rows, most_cells = limits.MAX_LENGTH + DECORATION, limits.MAX_VALUES + limits.MAX_LENGTH
    if rows > most_rows or rows * columns > most_cells:
        shape = f"{rows:,} rows" + f" of {columns:,} columns" * (columns > 1)
        raise InputError(
            f"The table has at least {shape}; the limits are "
            f"{limits.MAX_LENGTH:,} rows and {limits.MAX_VALUES:,} values. Save a part of it."
        )


def _content(source: Any) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        _check_bytes(memoryview(source).nbytes)
        return bytes(source)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(f"Give a path, bytes or a binary file object, not {type(source).__name__}.")
    if isinstance(source, str) and "://" in source:
        raise InputError("Addresses are not fetched. Download the file and give its path.")
    try:
        if hasattr(source, "read"):
            return b"".join(_blocks(source))
        path = Path(source).expanduser()
        _check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return _whole(file)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The file cannot be opened ({cause}). Check its path and permissions.") from error


def _whole(file: Any) -> bytes:
    """Go through the content once without keeping it, so that a refusal takes no memory."""
    if not file.seekable():
        return b"".join(_blocks(file))
    size = sum(map(len, _blocks(file)))
    file.seek(0)
    return file.read(size)


def _blocks(file: Any) -> Iterator[bytes]:
    size = lines = 0
    while block := file.read(_BLOCK):
        block = block.encode() if isinstance(block, str) else block
        if not size:
            is_text = _format(block) == "text" and not block.startswith(_GZIP)
        size, lines = size + len(block), lines + (block.count(b"\n") if is_text else 0)
        _check_bytes(size)
        check_cells(lines, 1)
        yield block


def _check_bytes(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"The content takes at least {size:,} bytes; the limit is {limits.MAX_FILE_BYTES:,}. Save fewer "
            "rows or columns."
        )


def _unzipped(content: bytes, doubts: list[str]) -> bytes:
    """A workbook as it is, or the one file of data in an archive."""
    with damaged("Excel or zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_bytes(sum(member.file_size for member in archive.infolist()))
        members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in members or "content.xml" in members:
            return content
        data = [name for name in members if not re.search(_ABOUT_DATA, name)] or members
        if len(data) != 1:
            raise InputError(f"The archive holds {len(members)} files. Unpack it and give one of them.")
        if len(members) > 1:
            doubts.append(f"Of the archive's {len(members)} files, {data[0]!r} is read.")
        with archive.open(data[0]) as file:
            return _whole(file)
