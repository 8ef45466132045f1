"""Sphinx settings. docs/extending.md says how to build the manual."""

import sys
from pathlib import Path

import atmocorr
from atmocorr._cli import _program

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "atmocorr"
release = atmocorr.__version__

# No extension may use the network, during the build or in the reader's browser.
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.extlinks",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "numpydoc",
    "sphinx_click",
    "myst_nb",
    "notebook_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
smartquotes = False  # It would turn the two hyphens of an option into a dash.

# Links to headings, and equations, are written as on GitHub.
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
nb_execution_mode = "off"  # tests/test_notebooks.py runs the notebooks.

extlinks = {"doi": ("https://doi.org/%s", "doi:%s")}
default_role = "py:obj"
autodoc_typehints = "none"
autosummary_imported_members = True
autosummary_ignore_module_all = False
numpydoc_show_class_members = False
# The other methods of these classes are internal.
autosummary_context = {
    "public_methods": {
        "ApeLaw": ["predict", "save"],
        "CoefficientSet": ["save"],
        "Exported": ["to_dict", "workbook"],
        "Prediction": ["save_report", "spectra", "to_dict"],
        "Predictions": ["save_report", "summary", "to_dict"],
    }
}

html_theme = "pydata_sphinx_theme"
html_title = f"atmocorr {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": [], "getting-started": []}
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}


def order_commands(app, docname, source):
    """List the commands as `atmocorr --help` does. sphinx-click would sort them by name."""
    if docname == "reference/commands":
        source[0] += f"   :commands: {', '.join(_program.commands)}\n"


def setup(app):
    app.connect("source-read", order_commands)
