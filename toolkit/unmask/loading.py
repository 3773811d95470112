"""Opening a saved file, of one series or of many."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from unmask import result

_ZIP = b"PK\x03\x04"


def load(path: str | os.PathLike[str]) -> Any:
    """Open what `Result.save` or `Results.save` wrote, in this release or an earlier one.

    Its tables are the saved ones. Whatever needs the model, such as `check` or `accept`, rebuilds it from the
    saved parameters, with no refitting.

    Returns
    -------
    Result or Results
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is absent, damaged, not a result, or in the format of a later release.

    Examples
    --------
    >>> import tempfile, unmask
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     unmask.detect([0.3, -1.2, 7.4, 1.0], unmask.Process()).save(f"{folder}/result.nc")
    ...     load(f"{folder}/result.nc").pattern
    (Outlier(time=2, type='AO', size=7.4),)
    """
    if not _is_zip(path):
        return result.load(path)
    from unmask.batch import results

    return results.load(path)


def _is_zip(path: Any) -> bool:
    # What is wrong with a path is for the reader of single results to say.
    with suppress(OSError, TypeError, ValueError):
        if (file := Path(path).expanduser()).is_file():
            with file.open("rb") as opened:
                return opened.read(len(_ZIP)) == _ZIP
    return False
