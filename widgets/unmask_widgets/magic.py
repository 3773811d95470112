"""The `%unmask` magic."""

import ast
import os
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand

from unmask_widgets.dashboard import Dashboard, explore
from unmask_widgets.state.source import Source
from unmask_widgets.state.subject import is_process

_USAGE = "Write %unmask, %unmask data, or %unmask data, alpha=0.01."


def load_ipython_extension(shell: Any) -> None:
    """Add `%unmask`. IPython calls this on `%load_ext unmask_widgets`.

    Examples
    --------
    In a notebook::

        %load_ext unmask_widgets
        %unmask sales, alpha=0.01
    """

    def magic(line: str) -> Dashboard:
        """Open the unmask dashboard: `%unmask data`, with any options of `explore` after a comma."""
        try:
            call = ast.parse(f"explore({line}\n)", mode="eval").body
        except SyntaxError:
            raise UsageError(_USAGE) from None
        if not isinstance(call, ast.Call) or len(call.args) > 1:
            raise UsageError(_USAGE)
        options = shell.ev(f"dict({', '.join(map(ast.unparse, call.keywords))})")
        if not call.args:
            return explore(**options)
        expression = ast.unparse(call.args[0])
        data = shell.ev(expression)
        as_it_is = is_process(data) or isinstance(data, str | os.PathLike)
        return explore(data if as_it_is else Source.of(data, expression), **options)

    shell.register_magic_function(no_var_expand(magic), "line", "unmask")
