"""Cucina, di Salvatore and Protopapas, "Meta-heuristic methods for outliers detection in multivariate time
series": Tables 2, 5 to 9 and 11."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

import unmask
from papers_published import CONVERGENCE, META_HEURISTICS, PENALTIES
from unmask import engines, studies

MODELS, LENGTHS, ALPHAS, TRIM = studies.meta_heuristics_models(), (200, 400), (0.10, 0.05, 0.01), 0.05
PLAIN, TRIMMED = (unmask.VAR(criterion="fpe", diff=0, trend=False, trim=trim) for trim in (0.0, TRIM))
AS_PRINTED = replace(TRIMMED, correct_trim=False)
SEARCHES = {"threshold": engines.Threshold, "annealing": engines.Annealing, "genetic": engines.Genetic}
TABLES = {
    5: ("two isolated", 10_000),
    6: ("patch of two", 10_000),
    7: ("five with a patch", 10_000),
    8: ("patch of two", 100_000),
    9: ("five with a patch", 100_000),
}
GAS_OPTIMUM = [42, 54, 199, 264]


def penalty_tables(replications):
    rows = []
    for (n, width), (simulated, theoretical) in PENALTIES.items():
        draws = [
            studies.null_penalties(
                process, n, model=PLAIN, types="AO", replications=replications, seed=n + number
            )
            for number, process in MODELS.items()
            if process.width == width
        ]
        pooled = np.concatenate(draws) / width
        resampled = np.random.default_rng(0).choice(pooled, (200, len(pooled)))
        for alpha, theirs, their_theory in zip(ALPHAS, simulated, theoretical, strict=True):
            exact, gumbel = (
                studies.critical_penalty(rule, n, width, alpha=alpha) / width for rule in ("chi2", "gumbel")
            )
            ours, error = np.quantile(pooled, 1 - alpha), np.quantile(resampled, 1 - alpha, axis=1).std()
            simulation = f"{ours:.2f} ± {error:.2f} ({theirs / 10})"
            rows.append((n, width, alpha, simulation, f"{exact:.2f} ({their_theory / 10})", f"{gumbel:.2f}"))
    yield (
        "Table 2: the constant c",
        pd.DataFrame(rows, columns=["N", "s", "α", "simulation", "chi2", "gumbel"]),
    )


def paper_options(n, process):
    return {
        "model": AS_PRINTED,
        "penalty": PENALTIES[n, process.width][0][1] / 10 * process.width,
        "max_outliers": 5,
        "refit": False,
    }


def searches(options, budget):
    return {
        f"{name} {budget}": options | {"engine": search(evaluations=budget, measure_gap=False)}
        for name, search in SEARCHES.items()
    }


def run_cells(pattern, lengths, methods_for, replications):
    """Run a study for each model and length, since the paper's penalty depends on both."""
    patterns, parts = studies.meta_heuristics_patterns(), []
    for n, (number, process) in product(lengths, MODELS.items()):
        seed = 1000 * list(patterns).index(pattern) + n + number
        cell = {"n": n, "replications": replications, "seed": seed, "types": "AO"}
        methods = methods_for(paper_options(n, process))
        parts.append(studies.run_study({number: process}, {pattern: patterns[pattern]}, methods, **cell))
    return xr.merge([part[["share", "std_error"]] for part in parts], join="outer", compat="no_conflicts")


def as_printed(budgets, options):
    """Return every method that the tables of one pattern need."""
    methods = {}
    for budget in budgets:
        methods |= searches(options, budget)
    tpp = {"engine": engines.TPP(stages=1), "model": PLAIN, "penalty": options["penalty"]}
    return methods | {"tpp": tpp, "optimum": options | {"engine": engines.Exact()}, "auto": {}}


def published(number, outcome):
    """Return (model, N, engine)."""
    return np.array(META_HEURISTICS[number][outcome], float).reshape(8, 2, 4) / 100


def recovery_tables(replications):
    done = {}
    for number, (pattern, budget) in TABLES.items():
        if pattern not in done:
            budgets = [count for name, count in TABLES.values() if name == pattern]
            done[pattern] = run_cells(pattern, LENGTHS, partial(as_printed, budgets), replications)
        labels = [*(f"{name} {budget}" for name in SEARCHES), "tpp", "optimum", "auto"]
        study, theirs, rows = done[pattern].sel(engine=labels), published(number, "exact"), []
        for (side, n), model in product(enumerate(LENGTHS), MODELS):
            ours = study["share"].sel(process=model, n=n, outcome="exact").values.ravel()
            rows.append([str(model), n, *beside(map("{:.2f}".format, ours), theirs[model - 1, side])])
        for side, n in enumerate(LENGTHS):
            ours = studies.table(study.sel(n=n), mean_over="process").iloc[0]
            rows.append(["mean", n, *beside(ours, np.nanmean(theirs[:, side], axis=0))])
        for outcome in META_HEURISTICS[number]:
            ours = studies.table(study, outcome, mean_over=["process", "n"]).iloc[0]
            rows.append([outcome, "both", *beside(ours, np.nanmean(published(number, outcome), axis=(0, 1)))])
        columns = ["model", "N", *(label.split()[0] for label in labels)]
        yield f"Table {number}: {pattern}, {budget:,} evaluations", pd.DataFrame(rows, columns=columns)


def corrected_tables(replications):
    pattern, budget = TABLES[5]
    study = run_cells(
        pattern, LENGTHS, lambda options: searches(options | {"model": TRIMMED}, budget), replications
    )
    rows = []
    for outcome, (side, n) in product(("exact", "wrong"), enumerate(LENGTHS)):
        labelled = study.sel(n=n, engine=[f"{name} {budget}" for name in SEARCHES])
        ours = studies.table(labelled, outcome, mean_over="process").iloc[0]
        rows.append([outcome, n, *beside(ours, published(5, outcome)[:, side, :3].mean(axis=0))])
    yield "Table 5 with the corrected covariance", pd.DataFrame(rows, columns=["outcome", "N", *SEARCHES])


def readings(options):
    """Return the optimum under four readings of how the paper estimated its covariance."""
    return {
        "trimmed": options,
        "trimmed, corrected": options | {"model": TRIMMED},
        "not trimmed": options | {"model": PLAIN},
        "true parameters": options | {"model": "true"},
    }


def reading_tables(replications):
    rows = []
    for number in (5, 8, 9):
        study = run_cells(TABLES[number][0], LENGTHS, readings, replications)
        for outcome in ("exact", "wrong"):
            ours = studies.table(study, outcome, mean_over=["process", "n"]).iloc[0]
            theirs = f"{published(number, outcome)[:, :, :3].mean():.2f}"
            rows.append({"table": str(number), "outcome": outcome, "the paper": theirs, **ours})
    yield "The optimum under other readings", pd.DataFrame(rows)


def beside(ours, theirs):
    """Put the published figures, which are those of the first columns, in brackets after ours."""
    brackets = ["" if np.isnan(value) else f" ({value:.2f})" for value in theirs]
    return [text + (brackets[at] if at < len(brackets) else "") for at, text in enumerate(ours)]


def gas_search(engine, seed=0):
    """Search in the setting of Table 10."""
    gas = unmask.datasets.gas_furnace()
    fit = unmask.VAR(6).fit(gas)
    process = unmask.Process(fit.ar, cov=fit.cov * 290 / 296, mean=gas.mean())
    return unmask.detect(gas, process, "AO", engine, penalty=16.4, max_outliers=15, alternatives=1, seed=seed)


def convergence_tables(replications):
    variants = {name: (search, {}) for name, search in SEARCHES.items()}
    variants["genetic"] = (engines.Genetic, {"population": 30})  # as the paper has it for this series
    variants["genetic, random start"] = (engines.Genetic, {"population": 30, "start": "random"})
    rows = []
    for (name, (search, settings)), (step, budget) in product(
        variants.items(), enumerate((100, 500, 1000, 5000, 10_000))
    ):
        engine = search(evaluations=budget, restarts=replications, measure_gap=False, **settings)
        best = gas_search(engine).details["restart_objectives"]
        theirs = np.array(CONVERGENCE[name][step]) / [-100, 100] if name in CONVERGENCE else []
        figures = (best.mean(), best.std(ddof=1), best.min(), np.quantile(best, 0.05))
        rows.append([name, f"{budget:,}", *beside(map("{:.2f}".format, figures), theirs)])
    columns = ["engine", "evaluations", "mean", "standard deviation", "best", "5% quantile"]
    yield "Table 11: the best objective on the gas furnace series", pd.DataFrame(rows, columns=columns)


def reaches_optimum(engine, seed):
    return [outlier.time for outlier in gas_search(engine, seed).pattern] == GAS_OPTIMUM


def gas_tables(replications):
    counts = {"engine": list(SEARCHES)}
    for budget in (10_000, 1_000_000):
        chosen = [search(evaluations=budget, measure_gap=False) for search in SEARCHES.values()]
        counts[f"{budget:,} evaluations"] = [
            sum(reaches_optimum(engine, seed) for seed in range(replications)) for engine in chosen
        ]
    yield f"Seeds, of {replications}, that reach 42, 54, 199, 264", pd.DataFrame(counts)
