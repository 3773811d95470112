"""A value together with the Python that gives it."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from unmask_widgets.state import notebook
from unmask_widgets.state.code import Expression, literal, wrapped


@dataclass(frozen=True, eq=False)
class Traced:
    """`expression` gives the value for as long as `holds` says so. After that, code spells the value out."""

    value: Any
    expression: str = ""
    holds: Callable[[], bool] = lambda: False

    @classmethod
    def of(cls, value: Any, expression: str | None = None) -> "Traced":
        """Take a value of the notebook's, by this expression or else by its name there."""
        expression = expression or notebook.name_of(value)
        if expression is None:
            return cls(value)
        binds_tightly = isinstance(
            ast.parse(expression, mode="eval").body, ast.Name | ast.Attribute | ast.Subscript | ast.Call
        )
        return cls(value, expression if binds_tightly else f"({expression})", notebook.watch(expression))

    def then(self, value: Any, after: str = "", before: str = "") -> "Traced":
        """Return a value that was derived from this one, by the code that goes around its expression."""
        return replace(self, value=value, expression=f"{before}{self.expression}{after}")

    def code(self, name: str) -> tuple[str, Expression]:
        """Return a statement, which may be empty, and what gives the value once it has run."""
        held = self.holds()
        if held and self.expression.isidentifier():
            return "", Expression(self.expression)
        name = notebook.free_name(name)
        return f"{name} = {self.expression if held else wrapped(literal(self.value))}", Expression(name)
