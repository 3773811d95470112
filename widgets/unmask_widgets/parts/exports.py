"""Ways out of a panel: files that the browser saves, and code for the clipboard."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import traitlets as t

from unmask.presentation import to_csv
from unmask_widgets.parts.base import Part, script


@dataclass(frozen=True)
class Download:
    label: str
    name: str
    tip: str
    content: Callable[[], str | bytes]

    @classmethod
    def csv(cls, label: str, stem: str, tip: str, table: Callable[[], pd.DataFrame]) -> "Download":
        return cls(label, f"{stem}.csv", f"{tip}, as CSV", lambda: to_csv(table()))


class Exports(Part):
    """Events: "download" with file and view; "code" with view. The answer goes to that view alone."""

    _esm = script("exports.js")

    files: t.List[list[str]] = t.List().tag(sync=True)
    idle: t.List[str] = t.List(help="The labels of those with nothing to give yet.").tag(sync=True)
    revision = t.Int(0, help="Raised when code that is on show goes out of date.").tag(sync=True)

    def __init__(self, downloads: Sequence[Download]) -> None:
        super().__init__(files=[[download.label, download.tip] for download in downloads])
        self.downloads = downloads

    def offer(self, contents: Mapping[str, object]) -> None:
        """Disable the buttons, by their labels, whose content is None."""
        self.idle = [label for label, content in contents.items() if content is None]

    def send_code(self, text: str, view: float) -> None:
        self.send({"event": "code", "text": text, "view": view})
