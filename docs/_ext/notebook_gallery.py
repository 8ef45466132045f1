"""A Sphinx extension that shows the notebooks, with the outputs that their tests saved."""

import re
from html import escape
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

ROOT = Path(__file__).parents[2]
STORED = ROOT / "notebooks"
EXECUTED = ROOT / "build/notebooks"
PAGES = ROOT / "docs/notebooks"
# Python prints a warning between a temporary file's path and a line of source code.
WARNING_WITH_LOCATION = re.compile(r"^.*\.py:\d+: (.*\n)(?:  .*\n)?", re.MULTILINE)


def with_outputs(path):
    """Return the executed copy of a notebook. Warn if there is none with the same cells."""
    stored = nbformat.read(path, as_version=4)
    if (EXECUTED / path.name).exists():
        executed = nbformat.read(EXECUTED / path.name, as_version=4)
        if [cell.source for cell in executed.cells] == [cell.source for cell in stored.cells]:
            return executed
    logging.getLogger(__name__).warning(
        f"{path.name} has no current outputs. Run: pytest -m slow tests/test_notebooks.py",
        type="gallery",
    )
    return stored


def copy_notebooks(app):
    """Copy the notebooks into docs/, because Sphinx reads only that folder."""
    PAGES.mkdir(exist_ok=True)
    for old in PAGES.glob("*.ipynb"):
        old.unlink()
    for path in STORED.glob("*.ipynb"):
        notebook = with_outputs(path)
        notebook.metadata.setdefault("language_info", {"name": "python"})
        for cell in notebook.cells:
            cell.source = cell.source.replace("](../docs/", "](../")
            for output in cell.get("outputs", []):
                if output.get("name") == "stderr":
                    output.text = WARNING_WITH_LOCATION.sub(r"\1", output.text)
        nbformat.write(notebook, PAGES / path.name)


def link_to_copies(app, docname, source):
    source[0] = re.sub(r"\]\((\.\./)+notebooks/", "](/notebooks/", source[0])


class Gallery(SphinxDirective):
    """One card for each notebook, with its title and its first figure."""

    def run(self):
        self.env.note_reread()
        cards = "".join(self.card(path) for path in sorted(PAGES.glob("*.ipynb")))
        return [nodes.raw("", f'<div class="gallery">{cards}</div>', format="html")]

    def card(self, path):
        cells = nbformat.read(path, as_version=4).cells
        title = cells[0].source.splitlines()[0].removeprefix("# ")
        outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
        figures = [
            f'<img alt="" src="data:image/png;base64,{output["image/png"]}">'
            for output in outputs
            if "image/png" in output
        ]
        return f'<a href="notebooks/{path.stem}.html">{"".join(figures[:1])}{escape(title)}</a>'


def setup(app):
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", link_to_copies)
    app.add_directive("notebook-gallery", Gallery)
    return {"parallel_read_safe": True}
