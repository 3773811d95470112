"""The published methods, one a file. `engines.Local` and the like carry their settings."""

from typing import Any

from unmask.search import auto as _auto  # noqa: F401 (registers the default engines)
from unmask.search.contract import ENGINES


def __getattr__(name: str) -> Any:
    if name[:1].isupper():
        for engine in ENGINES.all().values():
            if engine.__name__ == name:
                return engine
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [engine.__name__ for engine in ENGINES.all().values()]
