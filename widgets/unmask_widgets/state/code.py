"""Python source for the values and calls that a panel shows, and those values read back from it."""

import ast
import dataclasses
import datetime
import math
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import unmask
from unmask_widgets.state.notebook import name_of

_WIDTH = 88
_IMPORTS = {
    r"np\.": "import numpy as np",
    r"pd\.": "import pandas as pd",
    r"xr\.": "import xarray as xr",
    r"unmask\.": "import unmask",
    r"Observations\(": "from unmask.presentation import Observations",
}
_PIECE = re.compile(r"""(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^ ])+ ?""")


class Expression(str):
    """Source that is written as it stands."""


def changed_settings(settings: Any) -> dict[str, Any]:
    """Return the fields of a model or an engine that differ from their defaults."""
    values = {field: getattr(settings, field.name) for field in dataclasses.fields(settings) if field.init}
    return {field.name: value for field, value in values.items() if literal(value) != literal(field.default)}


def literal(value: Any) -> str:
    """Return source that evaluates to the value. One that has no spelling goes by its name in the notebook.

    Examples
    --------
    >>> literal([unmask.Outlier(pd.Period("2001Q3"), "LS"), unmask.VAR(2)])
    "[unmask.Outlier(pd.Period('2001Q3', 'Q-DEC'), 'LS'), unmask.VAR(order=2)]"
    """
    match value:
        case Expression():
            return str(value)
        case np.generic() | np.ndarray():
            return literal(value.tolist())
        case pd.Series() | pd.DataFrame() | pd.Index() | xr.DataArray() | xr.Dataset():
            return _labelled(value)
        case float() if not math.isfinite(value):
            return f"float('{value}')"
        case pd.Timestamp():
            zone = getattr(value.tz, "key", None) or getattr(value.tz, "zone", None)
            return f"pd.Timestamp({str(value).removesuffix(' 00:00:00')!r}{f', tz={zone!r}' if zone else ''})"
        case pd.Period():
            return f"pd.Period({str(value)!r}, {value.freqstr!r})"
        case pd.Timedelta():
            return f"pd.Timedelta({str(value)!r})"
        case datetime.date():
            return literal(pd.Timestamp(value))
        case list():
            return f"[{', '.join(map(literal, value))}]"
        case tuple():
            return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
        case dict():
            return f"{{{', '.join(f'{literal(key)}: {literal(item)}' for key, item in value.items())}}}"
        case unmask.Outlier():
            given = ((name, getattr(value, name)) for name in ("size", "end", "decay"))
            details = "".join(f", {name}={literal(item)}" for name, item in given if item is not None)
            return f"unmask.Outlier({literal(value.time)}, {value.type!r}{details})"
        case unmask.Process():
            return f"unmask.{value!r}"
        case None | str() | int() | float() | range():
            return repr(value)
    if value is pd.NA or value is pd.NaT:
        return "None"
    if hasattr(getattr(value, "family", None), "with_parameters"):
        parameters = ", ".join(f"{key}={literal(item)}" for key, item in value.parameters.items())
        return f"{literal(value.family)}.with_parameters({parameters})"
    name = type(value).__name__
    if dataclasses.is_dataclass(value):
        for prefix, module in (("unmask", unmask), ("unmask.engines", unmask.engines)):
            if getattr(module, name, None) is type(value):
                settings = (f"{key}={literal(item)}" for key, item in changed_settings(value).items())
                return f"{prefix}.{name}({', '.join(settings)})"
    return name_of(value) or getattr(value, "__name__", name.lower()).strip("<>").replace(
        "lambda", "function"
    )


def _labelled(value: Any) -> str:
    match value:
        case pd.RangeIndex():
            return _inline("pd.RangeIndex", value.start, value.stop, value.step, name=value.name)
        case pd.PeriodIndex() if len(value) and value.equals(pd.period_range(value[0], periods=len(value))):
            return _inline("pd.period_range", value[0], periods=len(value), name=value.name)
        case pd.DatetimeIndex() if (
            len(value) and value.freq and pd.tseries.frequencies.to_offset(value.freqstr) == value.freq
        ):
            return _inline("pd.date_range", value[0], periods=len(value), freq=value.freqstr, name=value.name)
        case pd.Index():
            return _inline("pd.Index", value.tolist(), name=value.name)
        case pd.Series():
            return _inline("pd.Series", value.tolist(), value.index, name=value.name)
        case pd.DataFrame():
            return _inline("pd.DataFrame", value.astype(object).to_numpy(), value.index, value.columns)
        case xr.DataArray():
            return _inline("xr.DataArray", value.values, dict(value.indexes), value.dims, name=value.name)
    return _inline("xr.Dataset", dict(value.data_vars))


def _inline(function: str, *arguments: Any, **keywords: Any) -> str:
    given = {key: item for key, item in keywords.items() if item is not None}
    return f"{function}({', '.join(_parts(arguments, given))})"


def _parts(arguments: tuple, keywords: dict[str, Any]) -> list[str]:
    return [*map(literal, arguments), *(f"{key}={literal(value)}" for key, value in keywords.items())]


def wrapped(source: str) -> str:
    """Break a long literal into lines, at the spaces outside its strings."""
    lines = [""]
    for piece in _PIECE.findall(source):
        if lines[-1].strip() and len(lines[-1]) + len(piece) > _WIDTH and lines[-1].endswith(", "):
            lines.append("    ")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def call(function: str, /, *arguments: Any, **keywords: Any) -> str:
    """Return `function(...)`, with an argument a line if it is long."""
    parts = _parts(arguments, keywords)
    line = f"{function}({', '.join(parts)})"
    return (
        line if len(line) <= _WIDTH else "\n".join([f"{function}(", *(f"    {part}," for part in parts), ")"])
    )


def assignment(name: str, function: str, /, *arguments: Any, **keywords: Any) -> str:
    return call(f"{name} = {function}", *arguments, **keywords)


def listing(name: str, values: list[Any]) -> str:
    """Return `name = [...]`, with an item a line."""
    return "\n".join([f"{name} = [", *(f"    {literal(value)}," for value in values), "]"])


def script(*statements: str) -> str:
    """Return the statements under the imports that they need."""
    body = "\n".join(filter(None, statements))
    imports = [line for use, line in _IMPORTS.items() if re.search(rf"\b{use}", body)]
    return "\n".join([*imports, "", body]).lstrip()


def is_readable(text: str) -> bool:
    """A function, or a fit of statsmodels', is known only by its name in the notebook."""
    try:
        parsed(text)
    except (ValueError, KeyError, TypeError, SyntaxError):
        return False
    return True


def _makers() -> dict[str, Any]:
    classes = {
        "unmask": [*unmask.model_families(), "Outlier", "Process"],
        "unmask.engines": dir(unmask.engines),
        "pd": ["Timestamp", "Period", "Timedelta"],
    }
    modules = {"unmask": unmask, "unmask.engines": unmask.engines, "pd": pd}
    return {"float": float} | {
        f"{prefix}.{name}": getattr(modules[prefix], name)
        for prefix, names in classes.items()
        for name in names
    }


def parsed(text: str) -> Any:
    """Read back what `literal` has spelled, without running anything."""
    return _value(ast.parse(text, mode="eval").body)


def _value(node: ast.expr) -> Any:
    """Read what `literal` writes: constants, containers, times, outliers, models and engines."""
    match node:
        case ast.List(items):
            return list(map(_value, items))
        case ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.Dict(keys, items):
            return {_value(key): _value(item) for key, item in zip(keys, items, strict=True) if key}
        case ast.Call(function, arguments, keywords):
            if isinstance(function, ast.Attribute) and function.attr == "with_parameters":
                make = _value(function.value).with_parameters
            else:
                make = _makers()[ast.unparse(function)]
            return make(*map(_value, arguments), **{str(each.arg): _value(each.value) for each in keywords})
    return ast.literal_eval(node)
