"""An upload button that is not bound by the size of one Jupyter message."""

from collections.abc import Callable

import traitlets as t

import unmask
from unmask.presentation import MAX_FILE_BYTES
from unmask_widgets.parts.base import Part, script


class Upload(Part):
    """`on_file` is given a file's name and content, and `on_error` the reason why none came."""

    _esm = script("upload.js")

    label = t.Unicode().tag(sync=True)

    def __init__(
        self,
        label: str,
        tip: str,
        on_file: Callable[[str, bytes], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        super().__init__(label=label, tip=tip)
        self._transfer: float | None = None
        self._content = bytearray()
        self._on_file, self._on_error = on_file, on_error
        self.listen("piece", self._add)
        self.listen("unreadable", self._refuse)

    def _refuse(self, name: str, cause: str) -> None:
        self._on_error(unmask.InputError(f"{name} cannot be uploaded: {cause}."))

    def _add(self, piece: bytes = b"", *, transfer: float, name: str, size: int, offset: int) -> None:
        if size > MAX_FILE_BYTES:
            self.send({"event": "done", "transfer": transfer})
            self._refuse(name, f"it takes {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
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
        self._on_file(name, content)
