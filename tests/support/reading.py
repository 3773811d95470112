"""Reading a file together with what the reader says of it."""

import ast
import re
import warnings

from unmask.data.files import read
from unmask.errors import UnmaskWarning

OPTION = "time|columns|key|sheet|header|delimiter|decimal|dayfirst|encoding|missing|step"
_SETTING = rf"""\b({OPTION})=('[^']*'|"[^"]*"|\[[^]]*]|\w+)"""


def read_aloud(content, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UnmaskWarning)
        frame = read(content.encode() if isinstance(content, str) else content, **options)
    return frame, " ".join(str(warning.message) for warning in caught)


def advised(message):
    """The keyword arguments that a message spells out: one dictionary for each alternative."""
    return [
        {name: ast.literal_eval(value) for name, value in re.findall(_SETTING, together[0])}
        for together in re.finditer(rf"{_SETTING}(?: and {_SETTING})*", str(message))
    ]
