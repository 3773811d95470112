"""Settings of the manual. `make docs` builds it."""

import sys
from pathlib import Path

import unmask

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_ext"))

project = "unmask"
author = "The unmask developers"
copyright = "2026, the unmask developers"
release = unmask.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
extensions += ["api_pages", "live_examples", "mathml"]  # ours, in _ext/
myst_heading_anchors = 3
myst_enable_extensions = ["deflist", "dollarmath"]

# The cache sees edits to a page, but not to the toolkit, so `make docs` empties it.
nb_execution_mode = "cache"
nb_execution_cache_path = str(HERE.parent / "build" / "docs" / "outputs")
nb_execution_in_temp = True
nb_execution_show_tb = True
nb_execution_timeout = 600
nb_merge_streams = True
nb_output_stderr = "remove"  # results print their own warnings
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
nb_ipywidgets_js = {}

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # allows several names on a line
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_math_renderer = "mathml"
html_title = "unmask"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_sidebars = {"index": [], "tutorial": []}
html_theme_options = {"secondary_sidebar_items": ["page-toc"], "show_toc_level": 2, "footer_end": []}
copybutton_exclude = ".linenos, .gp, .go"
