"""The masking report: its tables, and the ways out of them."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtrc

from unmask._checks import as_list, flag, one_of, probability, whole_number
from unmask._lazy import lazy_module
from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.identifiability.arguments import variable_pair
from unmask.identifiability.masking import layout, plots
from unmask.identifiability.masking.clusters import Cluster, Scan
from unmask.identifiability.masking.events import Shifts
from unmask.identifiability.masking.reading import reading
from unmask.identifiability.power import NEAR, critical_value
from unmask.reports import tables
from unmask.reports.style import as_file
from unmask.reports.tables.latex import as_latex
from unmask.results.columns import by_variable
from unmask.storage import atomic

if TYPE_CHECKING:
    from unmask.reports.tables import office
else:  # its two libraries are slow to load
    office = lazy_module("unmask.reports.tables.office")

_EXPORTS = {".tex": "latex", ".md": "markdown"} | {
    f".{name}": name for name in ("html", "docx", "xlsx", "csv", "pdf", "svg")
}

_PAIR_COLUMNS = {
    **dict.fromkeys(["u1", "u2", "u_joint"], float),
    **dict.fromkeys(["t1_swamps_t2", "t2_swamps_t1", "t1_masked", "t2_masked"], bool),
    **dict.fromkeys(["p1", "p2", "p_joint", "delta_t2_from_t1", "delta_t1_from_t2"], float),
    **dict.fromkeys(["delta1_alone", "delta1_in_cluster", "delta2_alone", "delta2_in_cluster"], float),
    "cluster": int,
    **dict.fromkeys(["reading", "type1", "type2"], str),
}
_MEMBER_COLUMNS = {
    "cluster": int, "time": int, "type": str, "statistic": float, "p_value": float, "alone": float,
    "in_cluster": float, "masked": bool, "strongest_neighbour": int, "from_neighbour": float, "swamped": bool,
    "threshold": float,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Subject:
    """What a report is about. `detected` words the rows of a result that act at each position.

    `reported` gives the sizes of outliers at some positions in the user's units. `caused` is the
    noncentrality that those outliers together give each time, as in a verdict. The scan examines the
    result's outliers at `examined`, and `shifts` the rest.
    """

    scan: Scan
    series: LabelledSeries
    basis: str
    reported: Callable[[Ints, Floats], Floats]
    logged: Bools
    detected: dict[int, tuple[str, ...]] | None = None
    examined: tuple[int, ...] = ()
    shifts: Shifts | None = None
    caused: Floats | None = None


class MaskingReport:
    """Which suspect times swamp or mask each other. `unmask.masking_report` makes one.

    Attributes
    ----------
    alpha, levels, sizes
        As given to `masking_report`.
    """

    def __init__(
        self, subject: Subject, pairs: Iterable[Any] | None, alpha: float, levels: Sequence[float], sizes: str
    ) -> None:
        self.alpha, self.sizes = probability("alpha", alpha), one_of("sizes", sizes, ("joint", "single"))
        self.levels = tuple(
            sorted({probability("Each of levels", each) for each in as_list(levels)}, reverse=True)
        )
        self._subject, self._series, self._scan = subject, subject.series, subject.scan
        self._pairs = None if pairs is None else as_list(pairs)
        if self._pairs is not None:
            self._clusters = self._examine([self._positions(times) for times in self._pairs])
        elif subject.detected is not None:
            found = np.array(subject.examined, np.int64)
            near = np.intersect1d(found[:, None] + np.arange(-NEAR, NEAR + 1), np.flatnonzero(self._swamped))
            shifts = [np.array([position]) for position in (subject.shifts.rows_at if subject.shifts else ())]
            clusters = self._scan.clusters_at(np.union1d(found, near)) + self._examine(shifts)
            self._clusters = sorted(clusters, key=lambda cluster: cluster.positions[0])
        else:
            self._clusters = self._scan.suspect_clusters(self.alpha)

    def _examine(self, groups: list[Ints]) -> list[Cluster]:
        shifts, clusters = self._subject.shifts, {}
        for positions in groups:
            of_shift = shifts and shifts.cluster(positions)
            for cluster in [of_shift] if of_shift else self._scan.paired([positions]):
                clusters[cluster.positions.tobytes(), cluster.types] = cluster
        return [cluster for cluster in clusters.values() if len(cluster.positions) > 1]

    @cached_property
    def _swamped(self) -> Bools:
        caused = self._subject.caused
        return (0.0 if caused is None else caused) > critical_value(self._scan.dof, self.alpha)

    def _positions(self, times: Any) -> Ints:
        positions = [self._series.position(time) for time in as_list(times)]
        if len(set(positions)) < max(len(positions), 1):
            raise InputError(f"Each cluster in pairs needs distinct times, such as (42, 43), not {times!r}.")
        for position in positions:
            if not self._scan.dof[position]:
                raise InputError(
                    f"No {self._scan.type} can be tested at {self._series.label(position)}: it falls on a "
                    "gap, or repeats the model's mean or a regressor. Name another time."
                )
        return np.sort(np.array(positions, np.int64))

    def replace(self, **changes: Any) -> "MaskingReport":
        """Return the report with other `pairs`, `alpha`, `levels` or `sizes`. Nothing is fitted again.

        Examples
        --------
        >>> import unmask
        >>> report = unmask.masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6))
        >>> report.replace(pairs=[(198, 199)], alpha=0.05).to_frame()["t1_swamps_t2"].tolist()
        [True]
        """
        present: dict[str, Any] = {name: getattr(self, name) for name in ("alpha", "levels", "sizes")}
        for name in changes:
            one_of("setting", name, ("pairs", *present))
        return MaskingReport(self._subject, **{"pairs": self._pairs, **present, **changes})

    @property
    def description(self) -> str:
        """The type tested, and the model and parameters behind the figures."""
        own = ", and of each outlier as the result has it," * self._scan.is_mixed
        return f"{self._scan.type} tests{own} under {self._subject.basis}"

    @property
    def clusters(self) -> list[tuple]:
        """The times of each cluster."""
        return [tuple(map(self._series.time, cluster.positions)) for cluster in self._clusters]

    @property
    def statistics(self) -> pd.Series:
        """The statistic u'u of every time, tested alone. It is missing where there is no test."""
        statistics = np.where(self._scan.dof > 0, self._scan.statistics, np.nan)
        return pd.Series(statistics, self._series.index, name="statistic")

    @property
    def suspects(self) -> pd.DataFrame:
        """Battaglia and Cucina's Table 1: the times significant at `alpha`, each with its size alone."""
        scan = self._scan
        positions = np.flatnonzero(scan.significant(self.alpha))
        statistics = scan.statistics[positions]
        sizes = self._subject.reported(positions, scan.sizes(positions))
        return pd.DataFrame(
            {
                "time": self._series.index[positions],
                "position": positions,
                "statistic": statistics,
                "p_value": chdtrc(scan.dof[positions], statistics),
                **by_variable(self._series, {"size": sizes}),
            }
        )

    @property
    def members(self) -> pd.DataFrame:
        """A row for each time of each `cluster`, which shows a long one better than pairs do.

        The columns are `time`; the `type` as which it is tested; its `statistic` and `p_value`; its
        noncentrality `alone` and `in_cluster`, and whether it is `masked`; the time that would swamp it the
        most, `strongest_neighbour`, with the noncentrality that this causes, `from_neighbour`, and whether
        it is `swamped`; and the `threshold` of all three.

        Examples
        --------
        >>> import unmask
        >>> report = unmask.masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6), [(197, 198, 199)])
        >>> report.members["swamped"].tolist()
        [False, True, False]
        """
        return self._members_of(range(len(self._clusters)))

    def _members_of(self, numbers: Iterable[int]) -> pd.DataFrame:
        rows: list[tuple] = []
        for number in numbers:
            cluster = self._clusters[number]
            spill = np.where(np.eye(len(cluster.positions), dtype=bool), -1.0, cluster.spill)
            columns: tuple[Any, ...] = (
                cluster.positions, cluster.types, cluster.statistics,
                chdtrc(cluster.dof, cluster.statistics),
                *cluster.noncentralities(self.sizes), cluster.masked(self.alpha, self.sizes),
                cluster.positions[spill.argmax(axis=0)], spill.max(axis=0),
                cluster.swamps(self.alpha).any(axis=0), critical_value(cluster.dof, self.alpha),
            )  # fmt: skip
            rows += [(number, *row) for row in zip(*columns, strict=True)]
        table = pd.DataFrame(rows, columns=list(_MEMBER_COLUMNS)).astype(_MEMBER_COLUMNS)
        times = ("time", "strongest_neighbour")
        return table.assign(**{name: self._series.index[table[name].to_numpy()] for name in times})

    def to_frame(self) -> pd.DataFrame:
        """Return Battaglia and Cucina's Table 2, with a row for each adjacent pair of each cluster.

        Returns
        -------
        DataFrame
            `t1`, `t2`; the statistics `u1`, `u2` and `u_joint` (of the whole cluster); `t1_swamps_t2`,
            `t2_swamps_t1`, `t1_masked`, `t2_masked`; the p-values `p1`, `p2`, `p_joint`; the
            noncentralities behind the verdicts, `delta_t2_from_t1`, `delta_t1_from_t2`, `delta1_alone`,
            `delta1_in_cluster`, `delta2_alone`, `delta2_in_cluster`; `cluster`, an index into `clusters`;
            its `reading`; and `type1` and `type2`, as which the times are tested.
        """
        return self._frame.copy()

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self._frame_of(range(len(self._clusters)))

    def _frame_of(self, numbers: Iterable[int]) -> pd.DataFrame:
        rows = [row for number in numbers for row in self._rows(number, self._clusters[number])]
        table = pd.DataFrame(rows, columns=["t1", "t2", *_PAIR_COLUMNS]).astype(_PAIR_COLUMNS)
        return table.assign(**{name: self._series.index[table[name].to_numpy(int)] for name in ("t1", "t2")})

    def _rows(self, number: int, cluster: Cluster) -> list[tuple]:
        swamps, masked = cluster.swamps(self.alpha), cluster.masked(self.alpha, self.sizes)
        alone, within = cluster.noncentralities(self.sizes)
        p_values = chdtrc(cluster.dof, cluster.statistics)
        p_joint = chdtrc(cluster.joint_dof, cluster.joint_statistic)
        labels = [self._series.label(position) for position in cluster.positions]
        swamped = self._swamped[cluster.positions] & (np.array(cluster.types) == self._scan.type)
        text = reading(cluster, labels, swamps, masked, self.alpha, self._subject.detected, swamped)
        return [
            (
                *cluster.positions[i : j + 1], *cluster.statistics[i : j + 1], cluster.joint_statistic,
                swamps[i, j], swamps[j, i], masked[i], masked[j], p_values[i], p_values[j], p_joint,
                cluster.spill[i, j], cluster.spill[j, i], alone[i], within[i], alone[j], within[j],
                number, text, *cluster.types[i : j + 1],
            )
            for i, j in enumerate(range(1, len(labels)))
        ]  # fmt: skip

    def to_latex(self, suspects: bool = True, *, longtable: bool = False, **options: Any) -> str:
        """Return LaTeX that needs booktabs: Table 2, its readings and, with `suspects`, Table 1.

        Clusters of more than two times also get a table with a row for each time.

        A table that is too wide or too long for the page of a plain article continues in further floats.

        Parameters
        ----------
        suspects : bool
        longtable : bool
            Break a long table across pages with the longtable package instead.
        **options
            These are shared by all exports. `readings` (True) puts the verdicts in words after the table.
            `caption` is plain text, and `label` such as "tab:masking". `digits` (2) is the number of
            decimals. `columns` lists groups in order, from "types", "statistics", "p_values", "swamping",
            "masking" and "noncentralities".

        Examples
        --------
        >>> import unmask
        >>> report = unmask.masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6))
        >>> "{tab:gas}" in report.to_latex(False, readings=False, label="tab:gas", digits=1)
        True
        """
        return as_latex(self._tables(suspects, options), flag("longtable", longtable))

    def to_html(self, suspects: bool = True, **options: Any) -> str:
        """Return a styled HTML fragment, with the content and the options of `to_latex`."""
        return _styled(self._tables(suspects, options))

    def to_markdown(self, suspects: bool = True, **options: Any) -> str:
        """Return Markdown, with the content and the options of `to_latex`."""
        return tables.as_markdown(self._tables(suspects, options))

    def to_docx(self, suspects: bool = True, **options: Any) -> bytes:
        """Return a Word document, with the content and the options of `to_latex`."""
        return office.as_docx(self._tables(suspects, options))

    def to_xlsx(self, suspects: bool = True, **options: Any) -> bytes:
        """Return an Excel workbook with a sheet for each table. Its cells keep every digit."""
        return office.as_xlsx(self._tables(suspects, options))

    def to_pdf(self, figure: str | int = "statistics") -> bytes:
        """Return a PDF: "statistics" is `plot()`, "sizes" `plot_sizes()` and a number `plot(row)`."""
        return as_file(self._figure(figure), "pdf")

    def to_svg(self, figure: str | int = "statistics") -> bytes:
        """Return a figure as SVG, chosen as in `to_pdf`."""
        return as_file(self._figure(figure), "svg")

    def _figure(self, figure: str | int) -> Figure:
        if not isinstance(figure, str):
            return self.plot(figure)
        return (
            self.plot_sizes() if one_of("figure", figure, ("statistics", "sizes")) == "sizes" else self.plot()
        )

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the export that the file's ending names, with that export's options.

        The endings are .tex, .html, .md, .docx, .xlsx and .csv for tables, and .pdf and .svg for a figure.
        """
        ending = one_of("ending", atomic.as_path(path).suffix.lower(), tuple(_EXPORTS))
        export = getattr(self, f"to_{_EXPORTS[ending]}")
        try:
            inspect.signature(export).bind(**options)
        except TypeError:
            raise InputError(f"Not all of {list(options)} apply to {ending}. Leave those out.") from None
        content = export(**options)
        atomic.write_bytes(path, content.encode() if isinstance(content, str) else content)

    def to_csv(self) -> str:
        """Return `to_frame` as CSV, with every digit."""
        return tables.to_csv(self._frame)

    def plot(self, row: int | None = None, ax: Axes | None = None) -> Figure:
        """Draw the statistic over time with the clusters marked, or the cluster of one row of `to_frame`."""
        if row is None:
            return plots.plot_scan(self._scan, self._series, self._clusters, self.alpha, ax)
        by_row = [cluster for cluster in self._clusters for _ in cluster.positions[1:]]
        if not by_row:
            raise InputError("The report has no rows to draw. Name some pairs, or raise alpha.")
        cluster = by_row[whole_number("row", row, 0, len(by_row) - 1)]
        return plots.plot_cluster(self._scan, self._series, cluster, self.alpha, self.sizes, ax)

    def plot_sizes(
        self,
        variables: Sequence[Any] | None = None,
        levels: Sequence[float] = (0.1, 0.001),
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the suspects' sizes in two variables, and the regions that tests at these levels accept.

        This is Figure 2 of Battaglia and Cucina. With one variable, the sizes are drawn against time.
        """
        levels = [probability("Each of levels", level) for level in as_list(levels)]
        shown = variable_pair(self._series.names, variables)
        logged, reported = self._subject.logged, self._subject.reported
        return plots.plot_sizes(self._scan, self._series, self.alpha, shown, levels, logged, ax, reported)

    def _tables(self, suspects: bool, options: dict[str, Any], most: int | None = None) -> list[tables.Table]:
        """With `most`, only that many clusters and suspects are shown, the strongest."""
        count, style = len(self._clusters), layout.Style.of(options)
        if most is None or count <= most:
            frame = self._frame
        else:
            strengths = [-cluster.joint_statistic for cluster in self._clusters]
            frame = self._frame_of(np.sort(np.argsort(strengths, kind="stable")[:most]).tolist())
        tests = layout.Tests(
            self._series, self.description, self._scan.type, self.alpha, self.levels, self.sizes
        )
        listed = [layout.pair_table(tests, frame, count, self._subject.detected is not None, style)]
        long = [number for number in frame["cluster"].unique() if len(self._clusters[number].positions) > 2]
        if long:
            listed.append(layout.cluster_table(tests, self._members_of(long), style))
        if suspects:
            tested = int(np.count_nonzero(self._scan.dof))
            listed.append(layout.suspect_table(tests, self.suspects, tested, most, style))
        return listed

    def __repr__(self) -> str:
        return tables.as_text(self._tables(True, {}, layout.MOST_SHOWN))

    def _repr_html_(self) -> str:
        return _styled(self._tables(True, {}, layout.MOST_SHOWN))


def _styled(listed: list[tables.Table]) -> str:
    return f'<div class="unmask-masking">\n<style>{tables.CSS}</style>\n{tables.as_html(listed)}\n</div>'
