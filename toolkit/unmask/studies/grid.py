"""Engines run over a grid of processes, patterns and lengths."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from unmask._checks import as_list, probability, whole_number
from unmask._parallel import run_tasks
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.models.base import KnownModel
from unmask.models.setup import as_outliers
from unmask.problem.types import Outlier
from unmask.result import run
from unmask.search.contract import Engine
from unmask.studies.method import Method, as_process
from unmask.studies.penalties import critical_penalty
from unmask.studies.scoring import classify, score

GRID = ("process", "pattern", "n", "engine")


@dataclass(frozen=True)
class _Cell:
    """A place in the grid. Every engine sees the same series, so that comparisons are paired."""

    place: tuple[int, ...]
    process: KnownModel
    pattern: tuple[Outlier, ...]
    n: int
    methods: tuple[Method, ...]
    decay: float
    seed: int

    def check(self) -> None:
        """Raise at once what would otherwise end a long study midway."""
        values = self.process.simulate(self.n, self.seed, self.pattern, self.decay)
        for method in self.methods:
            job, _ = method.prepare(values, self.process, self.decay, self.seed)
            job.model.check(job.setup)


def run_study(
    processes: Any,
    patterns: Any,
    engines: Any = "auto",
    *,
    n: int | Iterable[int] = 200,
    replications: int = 100,
    decay: float = 0.7,
    seed: int = 0,
    executor: Any = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Plant patterns in simulated series, and count how often each engine finds them.

    Parameters
    ----------
    processes : Process, or a list or mapping of them
        Any model with known parameters, such as `result.process`.
    patterns : list of Outlier, or a mapping of such lists
        Times are positions from 0. A single number as a size holds for every variable. An empty list
        measures false alarms, as the outcome "wrong".
    engines : name or engine, or a list or mapping of them
        A mapping gives the labels. Its values may also be dicts of `options`, with "engine" among them.
    n : int or sequence of int
        The lengths of the series.
    replications : int
        The series in each cell.
    decay : float
        Of temporary changes, planted and sought.
    seed : int
        With a series' place in the grid it fixes the series and the engines' draws, whatever the workers.
    executor : concurrent.futures executor or Dask client, optional
        By default, every core of this machine.
    progress : bool
        Whether a long study shows a bar.
    **options
        `model`, `types`, `alpha`, `penalty`, `max_outliers` and `refit`, as for `detect`. `model="true"`
        is the generating process, and `penalty` may name a rule of `critical_penalty`.

    Returns
    -------
    xarray.Dataset
        `share` and `std_error` by process, pattern, n, engine and outcome (see `Score`); `hits` and
        `extras` by replication in place of outcome; and `planted` by pattern.

    Examples
    --------
    >>> import unmask
    >>> spike = [unmask.Outlier(50, "AO", size=9.0)]
    >>> study = run_study(unmask.Process(ar=[0.6]), spike, "local", replications=10, model="true")
    >>> study["share"].sel(outcome="all_found").item()
    1.0
    """
    sources = {label: as_process(process) for label, process in _labelled("processes", processes).items()}
    designs = _labelled("patterns", patterns if isinstance(patterns, Mapping) else {"planted": patterns})
    designs = {label: as_outliers("A pattern", pattern) for label, pattern in designs.items()}
    lengths = [whole_number("n", length, 3) for length in _labelled("n", n).values()]
    if len(set(lengths)) < len(lengths):
        raise InputError(f"n repeats a length: {lengths}. List each once.")
    methods = _methods(engines, options)
    replications = whole_number("replications", replications, 1)
    decay, seed = probability("decay", decay), whole_number("seed", seed)
    shared = {"decay": decay, "seed": seed, "executor": executor, "progress": progress}

    cells = []
    for (row, process), (depth, length) in product(enumerate(sources.values()), enumerate(lengths)):
        numeric = tuple(_with_numeric_penalty(method, process, length, shared) for method in methods.values())
        for column, pattern in enumerate(designs.values()):
            planted = tuple(_broadcast(outlier, process.width) for outlier in pattern)
            cells.append(_Cell((row, column, depth), process, planted, length, numeric, decay, seed))
            cells[-1].check()
    tasks = list(product(sorted(cells, key=lambda cell: cell.place), range(replications)))
    counts = np.array(run_tasks(_replicate, tasks, executor, "Simulating", progress))
    counts = counts.reshape(len(sources), len(designs), len(lengths), replications, len(methods), 2)
    labels = dict(zip(GRID, (list(sources), list(designs), lengths, list(methods)), strict=True))
    study = _summarised(counts.swapaxes(3, 4), np.array([len(pattern) for pattern in designs.values()]))
    return study.assign_coords(labels).assign_attrs(seed=seed)


def _replicate(task: tuple[_Cell, int]) -> list[tuple[int, int]]:
    cell, replication = task
    rng = np.random.default_rng(np.random.SeedSequence(cell.seed, spawn_key=(*cell.place, replication)))
    values = cell.process.simulate(cell.n, rng, cell.pattern, cell.decay)
    seed, counts = int(rng.integers(2**31)), []
    for method in cell.methods:
        verdict = score(run(*method.prepare(values, cell.process, cell.decay, seed)), cell.pattern)
        counts.append((verdict.hits, verdict.extras))
    return counts


def _summarised(counts: Ints, planted: Ints) -> xr.Dataset:
    hits, extras = counts[..., 0], counts[..., 1]
    occurred = classify(planted[:, None, None, None], hits, extras)
    share = np.stack([flags.mean(axis=-1) for flags in occurred.values()], axis=-1)
    return xr.Dataset(
        {
            "share": ((*GRID, "outcome"), share),
            "std_error": ((*GRID, "outcome"), np.sqrt(share * (1 - share) / hits.shape[-1])),
            "hits": ((*GRID, "replication"), hits),
            "extras": ((*GRID, "replication"), extras),
            "planted": ("pattern", planted),
        },
        {"outcome": list(occurred)},
    )


def _labelled(name: str, given: Any) -> dict[Any, Any]:
    """Accept one item, a list (numbered from 1) or a mapping."""
    items = dict(given) if isinstance(given, Mapping) else dict(enumerate(as_list(given), start=1))
    if not items:
        raise InputError(f"{name} is empty. Give at least one.")
    if not all(isinstance(label, int) for label in items):
        named = {str(label): item for label, item in items.items()}
        if len(named) < len(items):
            raise InputError(f"Two labels of {name} read the same as text. Rename one.")
        return named
    return items


def _methods(engines: Any, options: dict[str, Any]) -> dict[Any, Method]:
    given = _labelled("engines", engines)
    methods = [
        Method.of({**options, **(item if isinstance(item, Mapping) else {"engine": item})})
        for item in given.values()
    ]
    if isinstance(engines, Mapping):
        return dict(zip(given, methods, strict=True))
    names = [str(m.engine.name if isinstance(m.engine, Engine) else m.engine) for m in methods]
    if len(set(names)) < len(names):
        raise InputError(
            "Two engines have the same name. Label them, as in engines={'slow': ..., 'fast': ...}."
        )
    return dict(zip(names, methods, strict=True))


def _with_numeric_penalty(method: Method, process: KnownModel, n: int, shared: dict[str, Any]) -> Method:
    """Replace the name of a penalty rule by its number."""
    if not isinstance(rule := method.penalty, str):
        return method
    simulation = {"model": method.model, "types": method.types, **shared} if rule == "simulation" else {}
    return replace(
        method, penalty=critical_penalty(rule, n, alpha=method.alpha, process=process, **simulation)
    )


def _broadcast(outlier: Outlier, width: int) -> Outlier:
    return replace(outlier, size=[outlier.size] * width) if isinstance(outlier.size, float) else outlier
