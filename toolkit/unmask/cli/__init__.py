"""The command line: `unmask detect`, `unmask report`, `unmask demo` and `unmask compile`."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from unmask.cli import commands
from unmask.cli.arguments import build_parser
from unmask.errors import InputError, UnmaskWarning
from unmask.reports.tables import escape_text

__all__ = ["main"]

_REFUSED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code: 0 whatever was found, and 2 for bad input.

    Examples
    --------
    >>> main(["detect", "no-such-file.csv"])
    2
    """
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", UnmaskWarning)
        warnings.showwarning = _show_warning
        try:
            getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
        except InputError as refusal:
            print(f"unmask: error: {escape_text(refusal)}", file=sys.stderr)
            return _REFUSED
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:
            # Python would otherwise complain as it flushes on the way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _PIPE_CLOSED
    return 0


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"unmask: warning: {escape_text(message)}", file=sys.stderr)
