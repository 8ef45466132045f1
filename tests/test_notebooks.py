"""The notebooks run as they are stored, on simulated data."""

import re
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
pytest.importorskip("ipykernel")

FOLDER = Path(__file__).parent.parent / "notebooks"
EXECUTED = FOLDER.parent / "build/notebooks"  # The manual's gallery shows these copies.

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
assert len(shape) == 9 * 12
assert ideal[0.9].slope < ideal[1.0].slope < 0 < ideal[1.3].slope < ideal[1.9].slope
assert abs(laws["a-si"].lines[0].slope - 1.571) < 0.4, "the paper's, for amorphous silicon"
assert min(law.lines[2].r for law in laws.values()) >= 0.99, "as in the paper's figure 6"
sef = indices.spectral_enhancement_factor(spectra, "hjt", by="month")
assert np.allclose(values, sef), "figure 13 shows the SEF"
""",
    "rodrigo_2017": """
assert (gains.loc[published.index] - published).abs().mean(axis=None) < 1.5
assert gains.loc[concentrators].idxmin(axis="columns").eq("Beijing").all()
assert gains.loc["a-si"].idxmax() == "Alta Floresta"
assert np.allclose(2 * top / (top + middle), 1 + z), "the projection of figure 11"
""",
    "rodrigo_sauf": """
assert abs(original / adapted - (1 + variation**2)) < 1e-4
assert monthly["a-si"].corr().min(axis=None) > 0.95
""",
    "nofuentes_2021": """
inside = table["low"].between(450, 850)
assert table["cv"][inside].max() < 3.5 < table["cv"][~inside].max(), "the paper's finding"
assert (near["mean"] - reference["mean"]).abs().max() < 0.3
""",
    "tandem_design": """
best_gap = best["best gap (eV)"]
assert gaps[0] < best_gap["dry north"] < best_gap["humid tropics"]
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
        if re.search(r"\bplot[.(]", cell.source):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)

    notebook.cells.pop()
    EXECUTED.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, EXECUTED / path.name)
