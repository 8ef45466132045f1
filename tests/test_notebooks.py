"""The notebooks run as they are stored, on the shipped sample."""

import re
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
pytest.importorskip("ipykernel")

FOLDER = Path(__file__).parent.parent / "notebooks"

# What each notebook must have found, as a last cell.
FINDINGS = {
    "site_loss": """
assert concentrator.annual["gain_percent"] < flat.annual["gain_percent"] - 2
assert "a loss of" in open("site_loss.html", encoding="utf-8").read()
""",
    "theristis_2016": """
assert len(grid) == 3264
assert model.rmse < 0.25 * min(models["sapm"].rmse, models["first-solar"].rmse)
""",
    "sevillano_2023": """
assert slopes[0.9] < 0 < slopes[1.3] < slopes[1.7]
assert abs(slopes[1.7] - 1.571) < 0.4, "the paper's, for amorphous silicon"
""",
    "tandem_design": """
assert gaps[0] < best.loc["dry north", "best gap, eV"] < best.loc["humid tropics", "best gap, eV"]
assert (four >= two).all(axis=None)
""",
    "models_to_pvlib": """
assert set(table.index) == set(models)
assert in_pvlib.notna().all()
assert abs(((in_pvlib - steps["sf"]) * share).sum()) < 0.001
""",
}


@pytest.fixture(params=sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def path(request):
    return request.param


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_notebook_has_no_outputs_and_no_private_names(path):
    code = code_cells(nbformat.read(path, as_version=4))
    assert not any(cell.outputs or cell.execution_count for cell in code), "clear the outputs"
    assert not any(re.search(r"\._[a-z]", cell.source) for cell in code), "a private name is used"


@pytest.mark.slow
def test_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    code = code_cells(notebook)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook.cells.append(nbformat.v4.new_code_cell(FINDINGS[path.stem]))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600, startup_timeout=300)

    for cell in code:
        if "plot." in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)
