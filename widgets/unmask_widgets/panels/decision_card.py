"""Why the selected time was flagged, or was not, and what the user can decide about it."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w
import pandas as pd

import unmask
from unmask.presentation import event_at
from unmask_widgets.panels import detect_tables
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions, Complaint
from unmask_widgets.parts.prose import Prose, advice, tag
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.steps import CAN_END, RELEASE, Decision, last_position

_HOW = "Click a point or a row to see why it was flagged, or was not, or to declare an event there."


class DecisionCard(w.VBox):
    """`decide` takes the position to select and the decisions. `redraw` hears when `end` changes."""

    def __init__(self, actions: Actions, decide: Callable[..., None], redraw: Callable[[], None]) -> None:
        self._form, self._decide, self._redraw = actions.group(Complaint()), decide, redraw
        self.complaint = self._form.complaint
        self.end: int | None = None
        """The last position of the event that the controls describe."""
        self._analysis: Analysis
        self._position, self._idle = 0, False
        self._listed: tuple[str, int | None] | None = None
        """The type and the end of the outlier that the result has at this time."""
        self._why, self._rivals = Prose(), Table()
        self._type = controls.field(w.Dropdown, "Type", "What happened at this time", 156)
        tip = "The last time at which the shift holds, or the ramp climbs. Blank is for good"
        self._until = controls.field(w.Text, "Until", tip, 90, placeholder="no end")
        tip = "List an outlier of the chosen type here, whatever its statistic"
        self._accept = controls.button("Accept", tip, "primary")
        self._reject = controls.button("Reject", "Search again with nothing allowed here", "primary")
        tip = "Leave it in the cleaned data, but keep it out of the fit"
        self._keep = controls.button("It is real: keep it", tip)
        self._release = controls.button(
            "Let the search decide", "Drop your decision about this time", "primary"
        )
        self._swap = controls.button("Use this instead", "Accept the chosen alternative, and reject this one")
        self._declaring = controls.row(self._type, self._until, self._accept)
        self._verdicts = controls.bar(self._reject, self._keep, self._release, self._swap)
        super().__init__([self._why, self._rivals, self._verdicts, self._declaring, self.complaint.message])
        controls.styled(self, "stack", "card")

        self._form.on(self._read, self._type, self._until)
        self._rivals.listen("pick", actions.wrap(self._pick_rival))
        actions.on(lambda: self._declare("accept"), self._accept)
        actions.on(self._keep_event, self._keep)
        actions.on(lambda: decide(self._position, Decision("reject", self._time)), self._reject)
        actions.on(lambda: decide(self._position, Decision(RELEASE, self._time)), self._release)
        actions.on(self._use_rival, self._swap)

    def show(self, analysis: Analysis, position: int | None) -> None:
        self._analysis, self._rivals.selected, self.end = analysis, -1, None
        self.complaint.clear()
        offered = set() if position is None else self._explain(position)
        if position is None:
            self._why.show(advice(_HOW))
        controls.set_visible(self._rivals, position is not None and bool(self._rivals.content["rows"]))
        controls.set_visible(self._verdicts, bool(offered) and not analysis.rank)
        for widget in (self._declaring, self._reject, self._keep, self._release, self._swap):
            controls.set_visible(widget, widget in offered and not analysis.rank)

    def enable(self, idle: bool, busy: bool) -> None:
        """A decision may be why the settings are refused, so it can be dropped unless a search is `busy`."""
        self._idle, self._release.disabled = idle, busy
        self._offer_buttons()

    def mark_until(self, end: int) -> None:
        """Describe an event that lasts from the selected time to this position."""
        with self._form.muted():
            if self._type.value not in CAN_END:
                self._type.value = next((kind for kind in CAN_END if kind in self._types), self._type.value)
            self._until.value = self._analysis.series.label(end)
        self._form.wrap(self._read)()

    @property
    def _time(self) -> Any:
        return self._analysis.series.time(self._position)

    @property
    def _types(self) -> tuple[str, ...]:
        return tuple(self._analysis.result.model.supported_types)

    def _explain(self, position: int) -> set[w.Widget]:
        """Return the controls that apply."""
        analysis, self._position, self._listed = self._analysis, position, None
        self._explanation = explanation = analysis.result.explain(self._time)
        self._why.show(tag("p", in_plain_words(explanation.text)))
        detect_tables.show_rivals(self._rivals, analysis, explanation.rivals)
        if position in (*analysis.rejected, *analysis.kept["position"]):
            return {self._release}
        if explanation.type is None:
            return set()
        offered = {self._declaring, self._keep}
        for row in analysis.outliers[analysis.outliers["position"] == position].head(1).itertuples():
            self.end = None if pd.isna(row.end) else analysis.series.position(row.end)
            self._listed = row.type, self.end
            offered.add(self._release if row.origin == "known" else self._reject)
        titles = unmask.outlier_types()
        with self._form.muted():
            controls.offer(
                self._type, [(titles[kind].capitalize(), kind) for kind in self._types], explanation.type
            )
            self._until.value = "" if self.end is None else analysis.series.label(self.end)
        controls.widen_for(self._until, analysis.series.label(position), 90)
        self._offer_buttons()
        return offered

    def _read(self) -> None:
        self.end = None
        try:
            if self._type.value in CAN_END and (text := self._until.value.strip()):
                self.end = last_position(self._analysis.series, self._position, text)
        except unmask.InputError as error:
            self.complaint.fail(error)
        self._offer_buttons()
        self._redraw()

    def _offer_buttons(self) -> None:
        kind, is_valid = self._type.value, self.complaint.error is None
        controls.set_visible(self._until, kind in CAN_END)
        is_same = self._listed == (kind, self.end)
        self._accept.description = "Retype" if self._listed else f"Accept as {kind}"
        self._accept.disabled = not (self._idle and is_valid) or is_same
        self._keep.disabled = not (self._idle and is_valid)
        self._reject.disabled = self._swap.disabled = not self._idle

    def _declare(self, verdict: str) -> None:
        end = {} if self.end is None else {"end": self._analysis.series.time(self.end)}
        self._decide(self._position, Decision(verdict, self._time, {"type": str(self._type.value), **end}))

    def _keep_event(self) -> None:
        """The decision spells the event out, so that a fresh search keeps the same one."""
        event = event_at(self._analysis.result, self._position)
        if event is None or self._listed != (self._type.value, self.end):
            self._declare("keep")
            return
        details = {
            name: value for name in ("type", "end", "decay") if (value := getattr(event, name)) is not None
        }
        self._decide(self._analysis.series.position(event.time), Decision("keep", event.time, details))

    def _pick_rival(self, row: int) -> None:
        self._rivals.selected = row
        controls.set_visible(self._swap, True)

    def _use_rival(self) -> None:
        rival = self._explanation.rivals.iloc[self._rivals.selected]
        position, details = int(rival["position"]), dict[str, Any](type=str(rival["type"]))
        if rival["type"] == "TC":
            details["decay"] = float(rival["decay"])
        acceptance = Decision("accept", self._analysis.series.time(position), details)
        self._decide(position, Decision("reject", self._time), acceptance)
