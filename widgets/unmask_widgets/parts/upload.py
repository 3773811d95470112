"""An upload button that is not bound by the size of one Jupyter message."""

import traitlets as t

from unmask.presentation import MAX_FILE_BYTES
from unmask_widgets.parts.base import Part, script


class Upload(Part):
    """Events: "file" with name and content; "unreadable" with name and cause."""

    _esm = script("upload.js")

    label = t.Unicode().tag(sync=True)

    def __init__(self, label: str, tip: str) -> None:
        super().__init__(label=label, tip=tip)
        self._transfer: float | None = None
        self._content = bytearray()
        self.listen("piece", self._add)

    def _add(self, piece: bytes = b"", *, transfer: float, name: str, size: int, offset: int) -> None:
        if size > MAX_FILE_BYTES:
            self.send({"event": "done", "transfer": transfer})
            cause = f"it takes {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}"
            self.receive(event="unreadable", name=name, cause=cause)
            return
        if offset == 0:
            self._transfer, self._content = transfer, bytearray()
        if transfer != self._transfer:
            self.send({"event": "done", "transfer": transfer})
            return
        self._content += piece
        if len(self._content) < size:
            self.send({"event": "more", "transfer": transfer, "offset": len(self._content)})
            return
        content, self._content = bytes(self._content), bytearray()
        self.send({"event": "done", "transfer": transfer})
        self.receive(event="file", name=name, content=content)
