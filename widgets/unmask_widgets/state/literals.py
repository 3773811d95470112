"""The values that `code.literal` spells, read back without running anything."""

import ast
from typing import Any

import pandas as pd

import unmask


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
