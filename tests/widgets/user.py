"""Works a panel with no browser, through what a person would see of it: labels, buttons, tables, pictures."""

import html
import io
import re

import ipywidgets as w
import pandas as pd

from unmask_widgets.parts.base import descendants
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.exports import Exports
from unmask_widgets.parts.slider import Slider
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.upload import Upload


def _words(markup):
    return html.unescape(re.sub(r"<[^>]+>", "", markup))


class User:
    """Waits for the panel after each action, unless made impatient."""

    def __init__(self, panel, patient=True):
        self.panel = panel
        self._settle = panel.wait if patient else lambda: None
        self._settle()

    def all(self, kind):
        return [widget for widget in descendants(self.panel, visible=True) if isinstance(widget, kind)]

    def control(self, label):
        (found,) = [
            widget.control if isinstance(widget, Slider) else widget
            for widget in self.all(w.Widget)
            if label == self._label(widget)
        ]
        return found

    def sees(self, label):
        return label in map(self._label, self.all(w.Widget))

    @staticmethod
    def _label(widget):
        if isinstance(widget, Slider):
            return _words(widget.children[0].value)
        return widget.label if isinstance(widget, Chips) else getattr(widget, "description", None)

    def offered(self, label):
        return [option if isinstance(option, str) else option[0] for option in self.control(label).options]

    def tab(self, title):
        (tabs,) = self.all(w.Tab)
        tabs.selected_index = tabs.titles.index(title)
        self._settle()

    def press(self, label):
        button = self.control(label)
        assert not button.disabled, f"{label} is disabled"
        if isinstance(button, w.ToggleButton):
            button.value = not button.value
        else:
            button.click()
        self._settle()

    def set(self, label, value):
        control = self.control(label)
        if isinstance(control, Chips):
            control.chosen = sorted(self.offered(label).index(text) for text in value)
        elif isinstance(control, w.Dropdown):
            control.index = self.offered(label).index(value)
        else:
            control.value = value
        self._settle()

    def type_number(self, label, text):
        """Type in the box beside a slider."""
        (slider,) = [each for each in self.all(Slider) if self._label(each) == label]
        slider.box.value = text
        self._settle()

    def choose(self, option):
        """Choose from the one menu that has this option, and no label."""
        (menu,) = [
            each for each in self.all(w.Dropdown) if not each.description and option in dict(each.options)
        ]
        menu.label = option
        self._settle()

    @property
    def lead(self):
        (sentence,) = [_words(each.value) for each in self.all(w.HTML) if "um-lead" in each.value]
        return sentence

    @property
    def is_dimmed(self):
        (lead,) = [each for each in self.all(w.HTML) if "um-lead" in each.value]
        return "um-outdated" in lead._dom_classes

    def open_example(self, name):
        self.all(w.Dropdown)[0].label = name
        self._settle()

    def upload(self, name, content, piece=1 << 20, button="Upload a file"):
        (upload,) = [each for each in self.all(Upload) if each.label == button]
        for offset in range(0, max(len(content), 1), piece):
            header = {"transfer": 0.5, "name": name, "size": len(content), "offset": offset}
            upload.receive(content[offset : offset + piece], event="piece", **header)
        self._settle()

    @property
    def text(self):
        return "\n".join(_words(prose.value) for prose in self.all(w.HTML) if prose.value)

    def table(self, number=0):
        content = self.all(Table)[number].content
        return pd.DataFrame(content["rows"], columns=content["columns"])

    def pick(self, row, table=0):
        self.all(Table)[table].receive(event="pick", row=row)
        self._settle()

    def canvas(self, number=0):
        return self.all(Canvas)[number]

    def click(self, x, y=0.0, canvas=0):
        """Click at a point of a picture's data. Along time, that is a position."""
        self.canvas(canvas).receive(event="click", x=x, y=y)
        self._settle()

    def hover(self, title, canvas=0):
        """Return what the browser has to show for the pointer at the place with this title."""
        readings = self.canvas(canvas).hover
        row = readings["titles"].index(title)
        values = {name: column[row] for name, column in readings["columns"] if column[row]}
        return values | {"note": readings["notes"].get(str(row))}

    def sort(self, heading, descending, table=0):
        table = self.all(Table)[table]
        table.order = [table.content["columns"].index(heading), descending]

    def download(self, label):
        """Return the file that the browser would be sent, or None. Its name is then `downloaded`."""
        (exports,), sent = self.all(Exports), []
        exports.send = lambda message, buffers: sent.append((message["name"], buffers[0].decode("utf-8-sig")))
        exports.receive(event="download", file=[name for name, _ in exports.files].index(label), view=0.5)
        del exports.send
        self.downloaded, content = sent[0] if sent else (None, None)
        return content

    def csv(self, label):
        return pd.read_csv(io.StringIO(self.download(label)))

    def run_code(self, **variables):
        """Run the code that the panel offers, in a notebook that holds these variables."""
        exec(self.panel.code, variables)
        return variables
