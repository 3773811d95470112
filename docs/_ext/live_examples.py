"""Run the manual's examples, so that pages show real output and a broken example breaks the build.

Pages stay plain Markdown, which reads well outside the site too. Each ``python`` block becomes a notebook
cell, and words after the language are the cell's tags, such as ``hide-input``. A ``py`` block is not run.
"""

import re
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"

_WIDGET = "application/vnd.jupyter.widget-view+json"
_OPENING_FENCE = re.compile(r"^```python\b(.*)$", re.MULTILINE)
_FRONT_MATTER = "---\nfile_format: mystnb\nkernelspec: {name: python3, display_name: Python 3}\n---\n"

# A panel shows its errors instead of raising them, so each is asked for its own.
_CHECK_PANELS = """\
for value in list(globals().values()):
    if type(value).__module__.startswith("unmask_widgets") and value.error is not None:
        raise value.error"""


def _as_cell(fence: re.Match[str]) -> str:
    return f"```{{code-cell}} ipython3\n:tags: {fence[1].split()}\n"


def run_python_blocks(app: Sphinx, name: str, source: list[str]) -> None:
    if Path(app.env.doc2path(name)).suffix == ".md" and _OPENING_FENCE.search(source[0]):
        text = f"{source[0]}\n```python remove-cell\n{_CHECK_PANELS}\n```\n"
        source[0] = _FRONT_MATTER + _OPENING_FENCE.sub(_as_cell, text)


def copy_notebooks(app: Sphinx) -> None:
    """Sphinx reads only its own folder. An unchanged copy keeps its date, and so is not read again."""
    folder = Path(app.srcdir) / "notebooks"
    folder.mkdir(exist_ok=True)
    for copy in folder.glob("*.ipynb"):
        if not (NOTEBOOKS / copy.name).exists():
            copy.unlink()
    for path in NOTEBOOKS.glob("*.ipynb"):
        copy = folder / path.name
        if not copy.exists() or copy.stat().st_mtime < path.stat().st_mtime:
            notebook = nbformat.read(path, as_version=4)
            notebook.cells.append(
                nbformat.v4.new_code_cell(_CHECK_PANELS, metadata={"tags": ["remove-cell"]})
            )
            nbformat.write(notebook, copy)


def drop_widgets(app: Sphinx, page: nodes.document) -> None:
    """They need a kernel. A progress bar is no loss, and a panel leaves a still copy beside itself."""
    for output in list(page.findall(nodes.container)):
        if output.get("mime_type") == _WIDGET:
            output.parent.parent.remove(output.parent)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", run_python_blocks)
    app.connect("doctree-read", drop_widgets)
    return {"parallel_read_safe": True}
