"""Reproduce the papers' tables, and print them in Markdown with the published figures in brackets."""

import argparse
import warnings

import papers_meta_heuristics as meta
import papers_typed_ga as typed
import unmask
from unmask.reports.tables import Table, as_markdown

# Each part, with the replications behind docs/papers.md.
PARTS = {
    "penalties": (meta.penalty_tables, 500),
    "recovery": (meta.recovery_tables, 50),
    "corrected": (meta.corrected_tables, 50),
    "readings": (meta.reading_tables, 50),
    "convergence": (meta.convergence_tables, 100),
    "gas": (meta.gas_tables, 100),
    "typed": (typed.recovery_tables, 25),
    "typed-auto": (typed.auto_tables, 200),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, help="series in a cell, or seeds of a search")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for part in arguments.parts:
        tables, replications = PARTS[part]
        for title, table in tables(arguments.replications or replications):
            print(f"### {title}\n\n{as_markdown([Table.of('', table)])}", flush=True)


if __name__ == "__main__":
    main()
