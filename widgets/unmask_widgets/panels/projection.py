"""The Projection panel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeGuard

import ipywidgets as w
import numpy as np
import pandas as pd
import xarray as xr

import unmask
from unmask.identifiability import Projection
from unmask.presentation import logged_variables
from unmask_widgets.drawing.detectability import draw_projected, draw_sweep
from unmask_widgets.drawing.series import variable_options
from unmask_widgets.panels.base import QuestionPanel
from unmask_widgets.panels.process_picker import ProcessPicker
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, headline_figures, with_minus
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.slider import Slider
from unmask_widgets.parts.table import Table
from unmask_widgets.state.code import assignment, literal
from unmask_widgets.state.subject import Subject

_FIRST_SIZE = 3  # in standard deviations of the noise
_SPAN = 80
_TYPED = -1  # in a dropdown whose other values are positions
_CLOSED_FORMS = {
    "variance": "By variance",
    "inverse_variance": "By precision",
    "size": "By size",
}
_NAMES = {"optimum": "Best", **_CLOSED_FORMS}
_TIPS = {
    "Direction": "The numerical optimum, and the closed forms of Battaglia and Cucina: Γ(0)⁻¹ω, Γi(0)ω and ω",
    "Weights": "Of each variable, scaled so that the projection has unit variance",
}


@dataclass(frozen=True, eq=False)
class _Answer:
    subject: Subject
    keywords: dict[str, Any]
    towards: list[float] | None
    projection: Projection
    sweep: xr.Dataset
    table: pd.DataFrame
    observed: np.ndarray
    clean: np.ndarray


class ProjectionPanel(QuestionPanel[_Answer]):
    """Which combination of the variables shows an outlier best, and what the others lose.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`. A `Process` needs no data.

    Examples
    --------
    >>> import unmask
    >>> panel = ProjectionPanel(unmask.Process(ma=[[[0.7, 0.3], [0.3, 0.4]]]))
    >>> panel.size = [5, -2]
    >>> panel.direction.round(3).tolist()
    [0.661, 0.354]
    >>> panel.close()
    """

    title = "Projection"
    _stage, _no_answer = "Searching directions", "There is no projection yet."
    _takes_known = True

    def _build(self) -> Sequence[w.Widget]:
        actions = self._actions
        self._subject: Subject | None = None
        self._picker = ProcessPicker(actions, self._group(), self._workspace, self._compute)
        self._outlier = controls.field(
            w.Dropdown, "Outlier", "Take the size and type of a detected outlier", 130
        )
        self._size = controls.field(w.Text, "Size", "One number for each variable, with commas", 120)
        self._size.layout.flex = "1 1 120px"
        self._type = controls.field(w.Dropdown, "Type", "The type of the outlier", 68)
        tip = "The cosine of the angle is the correlation with the best projection"
        turning = self._group()
        self._angle = Slider(turning, self._turn, "Degrees from the best", tip, 240)
        self._angle.set_range(-90, 90, 1)
        self._angle.show(0)
        self._angle_fault = turning.complaint
        self._wanted: str | None = None
        """The row that was picked, to turn to once its plane is worked out."""
        self._towards = controls.field(
            w.Dropdown, "Turn towards", "Sets the plane in which the direction turns", 160
        )
        measures = [("Power", "power"), ("Noncentrality", "noncentrality")]
        self._measure = controls.field(
            w.Dropdown, "Draw", "What to draw against direction", 126, options=measures
        )
        self._figures, self._table = Prose(), Table()
        self._sweep = Canvas("directions", "Power against direction. Click to turn to a direction")
        self._projected = Canvas("projected", "The series, projected on the chosen direction")
        self._zoom = Zoom(actions, self._projected, self._position, self._turn)

        actions.on(self._take_outlier, self._outlier)
        actions.on(self._retyped, self._size, self._type)
        actions.on(self._compute, self._towards)
        actions.on(self._turn, self._measure)
        self._sweep.listen("click", actions.wrap(lambda x, **_: self._turn_to(round(x))))
        self._table.listen("pick", actions.wrap(self._pick))
        self._turning = controls.stack(
            controls.styled(controls.row(self._angle, self._towards, self._measure, self._zoom), "card"),
            self._angle_fault.message,
        )
        above = controls.columns(self._sweep, controls.stack(self._figures, self._table))
        self._answer_parts = above, below = [above, w.VBox([self._projected])]
        asked = controls.row(*self._picker.fields, self._outlier, self._size, self._type)
        return [asked, self._picker.form, self._runner.progress, self._messages, above, self._turning, below]

    @property
    def projection(self) -> Projection | None:
        """The `Projection` that is shown, or None."""
        return None if (answer := self._awaited()) is None else answer.projection

    @property
    def direction(self) -> np.ndarray | None:
        """The weights of the variables in the direction that is shown, or None."""
        return None if self._awaited() is None else self._direction()

    @property
    def size(self) -> list[float]:
        """The size of the outlier, one number for each variable. It can be set."""
        self.wait()
        return self._read_size()

    @size.setter
    def size(self, size: Sequence[float]) -> None:
        self.wait()
        self._size.value = ", ".join(repr(float(value)).removesuffix(".0") for value in size)

    def _follow(self) -> None:
        workspace, (subject, previous, follow) = self._workspace, self._picker.follow()
        self._subject = subject
        for control in (self._outlier, self._size, self._type):
            controls.set_visible(control, _suits(subject))
        if not _suits(subject):
            self._forget()
            self._set_angle(0)
            if subject is not None:
                self._say(
                    "A projection needs a linear model of two variables or more, which you can type in."
                )
            return
        controls.set_visible(self._outlier, subject.analysis is not None)
        if subject != previous:
            self._adopt(
                subject, same_variables=previous is not None and previous.series.names == subject.series.names
            )
        elif follow and workspace.selected in dict(self._outlier.options).values():
            self._outlier.value = workspace.selected

    def _adopt(self, subject: Subject, same_variables: bool) -> None:
        series, analysis = subject.series, subject.analysis
        found = analysis.outliers.itertuples() if analysis else ()
        outliers = [(f"{row.type} at {series.label(row.position)}", row.position) for row in found]
        typed = same_variables and self._outlier.value == _TYPED and self._answer is not None and not outliers
        controls.widen_for(self._outlier, f"AO at {series.label(series.n - 1)}", 130)
        with self._actions.muted():
            wanted = self._outlier.value if self._workspace.selected is None else self._workspace.selected
            wanted = wanted if wanted in dict(outliers).values() else None
            controls.offer(self._outlier, [*outliers, ("Typed size", _TYPED)], wanted)
            controls.offer_names(self._type, subject.types, self._type.value)
            names = variable_options(series)
            controls.offer(
                self._towards, [*((text, name) for name, text in _CLOSED_FORMS.items()), *names], None
            )
            controls.set_visible(self._towards, series.width > 2)
            if not typed and not (analysis is None and len(self._size.value.split(",")) == series.width):
                signs = (-1) ** np.arange(series.width)
                self._size.value = ", ".join(
                    f"{float(f'{value:.2g}'):g}"
                    for value in _FIRST_SIZE * signs * subject.noise(series.n // 2)
                )
        if not same_variables:
            self._present(None)
            self._set_angle(0)
        self._zoom.fit(series.n)
        self._take_outlier()

    def _take_outlier(self) -> None:
        analysis = self._subject and self._subject.analysis
        if analysis and (outlier := analysis.outlier_at(self._outlier.value)):
            with self._actions.muted():
                self._size.value = ", ".join(f"{value:.4g}" for value in outlier.size)
                self._type.value = outlier.type
        if (position := self._position()) is not None:
            self._zoom.centre(position, _SPAN)
        self._compute()

    def _retyped(self) -> None:
        with self._actions.muted():
            self._outlier.value = _TYPED
        self._compute()

    def _position(self) -> int | None:
        if self._subject is not None and self._subject.analysis is None:
            return self._subject.series.n // 2
        return None if self._outlier.value == _TYPED else self._outlier.value

    def _read_size(self) -> list[float]:
        return [parse_number("Each size", text) for text in self._size.value.replace(",", " ").split()]

    def _compute(self) -> None:
        if _suits(self._subject):
            self._ask()

    def _question(self) -> Callable[[], _Answer]:
        subject = self._subject
        assert subject is not None
        keywords = {"size": self._read_size(), "type": self._type.value, **self._picker.keywords(subject)}
        if subject.analysis is not None and (position := self._position()) is not None:
            keywords["position"] = position
        n, width = subject.series.values.shape
        plane = self._towards.value

        def work() -> _Answer:
            projection = unmask.best_projection(subject.source, **keywords)
            towards = None
            if width > 2:
                weights = projection.directions.loc[plane] if plane in _CLOSED_FORMS else np.eye(width)[plane]
                towards = weights.tolist()
            if subject.analysis:
                values = subject.analysis.series.values, subject.analysis.cleaned
                if subject.analysis.sizes_in_logarithms:
                    values = np.log(values[0]), np.log(values[1])
            else:
                planted = [unmask.Outlier(n // 2, keywords["type"], keywords["size"])]
                values = subject.process.simulate(n, outliers=planted), subject.process.simulate(n)
            tables = projection.sweep(towards=towards), projection.to_frame(towards)
            observed, clean = (_on_model_scale(projection, each) for each in values)
            return _Answer(subject, keywords, towards, projection, *tables, observed, clean)

        return work

    def _present(self, answer: _Answer | None) -> None:
        controls.set_visible(self._turning, answer is not None)
        super()._present(answer)

    def _show_answer(self, answer: _Answer) -> None:
        weights = {name: _listed(row) for name, row in answer.projection.directions.iterrows()}
        rows = [
            [
                _NAMES.get(name, "All variables"),
                f"{row.power:.3f}",
                f"{row.noncentrality:,.1f}",
                weights.get(name, ""),
            ]
            for name, row in answer.table.iterrows()
        ]
        self._table.show(["Direction", "Power", "Noncentrality", "Weights"], rows, words=_TIPS, tips=_TIPS)
        best, joint = answer.table["power"].iloc[[0, -1]]
        self._say(
            f"The best combination of the variables shows this outlier with power {best:.3f}, against "
            f"{joint:.3f} for a test of them all."
        )
        if self._wanted is not None:
            self._set_angle(answer.table["angle"][self._wanted])
        self._turn()

    def _direction(self) -> np.ndarray:
        answer = self._shown()
        return answer.projection.turned(self._angle.value, answer.towards)

    def _pick(self, row: int) -> None:
        """Among three variables or more, a row's direction lies in a plane of its own."""
        table = self._shown().table
        name = table.index[row]
        if name in _CLOSED_FORMS and self._shown().towards is not None:
            with self._actions.muted():
                self._towards.value = self._wanted = name
            self._compute()
        elif name in _NAMES:
            self._turn_to(table["angle"][name])

    def _set_angle(self, angle: float) -> None:
        self._wanted = None
        self._angle_fault.clear()
        self._angle.show(float(angle))

    def _turn_to(self, angle: float) -> None:
        self._set_angle(angle)
        self._turn()

    def _turn(self) -> None:
        answer, angle, direction = self._shown(), self._angle.value, self._direction()
        here = answer.projection.evaluate(direction)
        figures = {
            "Power in this direction": f"{here['power']:.3f}",
            "Noncentrality": f"{here['noncentrality']:,.1f}",
        }
        self._figures.show(headline_figures(figures))
        rows = answer.projection.directions.to_numpy()
        matches = np.flatnonzero(
            [np.allclose(row, direction) or np.allclose(row, -direction) for row in rows]
        )
        self._table.selected = int(matches[0]) if len(matches) else -1
        measure, series = self._measure.value, answer.subject.series
        plot = partial(answer.projection.plot, measure=measure, angle=angle, towards=answer.towards)
        self._sweep.show(draw_sweep, plot, answer.sweep)
        title = _formula(answer.subject, direction)
        observed, clean = answer.observed @ direction, answer.clean @ direction
        self._projected.show(
            draw_projected, observed, clean, series, self._zoom.window, self._position(), title
        )

    def _statements(self) -> list[str]:
        answer, angle = self._shown(), self._angle.value
        opening, source = answer.subject.opening()
        towards = {"towards": answer.towards} if answer.towards else {}
        turn = "".join(f", {name}={literal(value)}" for name, value in towards.items())
        analysis = answer.subject.analysis
        asked_for_logarithms = analysis and analysis.sizes_in_logarithms
        data = "np.log(Observations(result).to_frame())" if asked_for_logarithms else "result.data"
        return [
            opening,
            assignment("projection", "unmask.best_projection", source, **answer.keywords),
            assignment("direction", "projection.turned", angle, **towards),
            f"projected = projection.project({data}, direction)" * bool(analysis),
            f"projection.plot(measure={self._measure.value!r}, angle={angle!r}{turn})",
        ]

    def _downloads(self) -> list[Download]:
        def directions() -> pd.DataFrame:
            answer = self._shown()
            weights = answer.projection.directions.add_prefix("weight_")
            return pd.concat([answer.table, weights], axis=1).reset_index()

        def projected() -> pd.DataFrame:
            answer = self._shown()
            times, values = answer.subject.series.index, answer.observed @ self._direction()
            return pd.DataFrame({"time": times, "projection": values})

        return [
            Download.csv("Directions", "directions", "The table, with every digit", directions),
            Download.csv("Projected series", "projected", "The series in this direction", projected),
        ]


def _suits(subject: Subject | None) -> TypeGuard[Subject]:
    return subject is not None and subject.linear and subject.series.width > 1


def _on_model_scale(projection: Projection, values: np.ndarray) -> np.ndarray:
    """`project` takes the logarithms that were chosen, though not those that were asked for."""
    table = pd.DataFrame(values, columns=projection.directions.columns)
    return np.column_stack([projection.project(table, weights) for weights in np.eye(table.shape[1])])


def _formula(subject: Subject, direction: np.ndarray) -> str:
    logged = logged_variables(subject.analysis.result) if subject.analysis else [False] * len(direction)
    names = ("log " * logged[at] + title for title, at in variable_options(subject.series))
    signs = np.where(direction < 0, "−", "+")
    terms = map("{} {:.3g} {}".format, signs, np.abs(direction), names)
    return "Simulated: " * (subject.analysis is None) + " ".join(terms).removeprefix("+ ")


def _listed(weights: pd.Series) -> str:
    return with_minus(", ".join(f"{weight:.3g}" for weight in weights))
