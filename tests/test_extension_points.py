"""The two extension points that docs/extending.md shows: a per-step factor, and an uncertainty."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._models import simulated
from atmocorr._site.uncertainty import components
from atmocorr._site.uncertainty.components import COMPONENTS, Component

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
DAYS = pd.date_range("2021-01-15", periods=36, freq="10D")
YEAR = pd.DataFrame(
    {"date": DAYS.strftime("%Y-%m-%d"), "aod500": 0.1, "precipitable_water": np.linspace(1, 2, 36)}
)
ROWS = pd.DataFrame({"airmass_relative": np.linspace(1, 5, 40), "precipitable_water": 2.0}).assign(
    aod500=0.1
)


def predicted():
    return atmocorr.predict(YEAR, "cdte", **PLACE).annual["sf"]


def faces():
    gains = atmocorr.predict(YEAR, "topcon", bifaciality=0.8, **PLACE).bifacial
    return 1 + np.array([gains["front_gain_percent"], gains["rear_gain_percent"]]) / 100


def in_a_model_chain():
    place = pvlib.location.Location(37.0, -4.0, altitude=600.0)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        module_parameters={"pdc0": 300, "gamma_pdc": -0.003},
        inverter_parameters={"pdc0": 300},
        temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
    )
    model = atmocorr.spectral_model(YEAR, "cdte", **PLACE)
    chain = pvlib.modelchain.ModelChain(system, place, aoi_model="no_loss", spectral_model=model)
    hours = pd.date_range("2021-01-15 10:00", periods=4, freq="h", tz="UTC")
    return chain.run_model(place.get_clearsky(hours)).results.spectral_modifier.to_numpy()


def constant_term(model):
    return model["subcells"][0]["coefficients"]["1"]


def fitted_to_a_site():
    return constant_term(atmocorr.fit(YEAR, "cdte", form="sapm", **PLACE).to_dict())


def fitted_to_a_simulation_set():
    spectra = atmocorr.simulate(ROWS, jobs=1)
    return constant_term(atmocorr.fit(spectra, "cdte", form="sapm", plane="horizontal").to_dict())


def fitted_ape_law():
    return atmocorr.fit(YEAR, "cdte", form="ape", **PLACE).lines[0].slope


def exported():
    document = atmocorr.export(YEAR, "cdte", format="json", form="sapm", **PLACE).to_dict()
    return constant_term(document)


def row_by_row():
    return atmocorr.spectral_factor(ROWS, "gainp-gainas-ge")["sf"].to_numpy()


@pytest.mark.parametrize(
    "result",
    [
        *(predicted, faces, in_a_model_chain, row_by_row, exported),
        *(fitted_to_a_site, fitted_to_a_simulation_set, fitted_ape_law),
    ],
)
def test_a_loss_added_in_one_place_reaches_every_result(result, monkeypatch):
    before, original = result(), simulated.simulated_factors

    def with_loss(currents, conditions):
        factors = original(currents, conditions)
        return replace(factors, values=0.98 * factors.values)

    monkeypatch.setattr(simulated, "simulated_factors", with_loss)
    np.testing.assert_allclose(result(), 0.98 * before, rtol=1e-6)


def test_a_component_added_in_one_place_is_in_the_table_the_json_and_the_report(
    cli, tmp_path, monkeypatch
):
    YEAR.assign(**PLACE).to_csv(site := tmp_path / "site.csv", index=False)
    command = ("predict", site, "--device", "cdte")
    before = cli(*command, "--json").json["results"][0]["annual"]
    soiling = Component("spectrum of soiling", lambda _: {"dust": 0.0123})
    monkeypatch.setitem(COMPONENTS, "soiling", soiling)

    annual = cli(*command, "--json").json["results"][0]["annual"]
    assert annual["interval"]["parts_percent"]["soiling"] == pytest.approx(1.23)
    margin = before["interval"]["high_percent"] - before["gain_percent"]
    widened = annual["interval"]["high_percent"] - annual["gain_percent"]
    assert widened == pytest.approx(math.hypot(margin, 1.23))

    table = cli(*command, "--report", tmp_path / "report.html").out
    assert any("spectrum of soiling" in row and "+/-1.23" in row for row in table.splitlines())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<th>spectrum of soiling</th>" in page
    assert "<td>±\N{NO-BREAK SPACE}1.23</td>" in page


def run_recipe(heading, module):
    """Run the code that follows a heading of the manual, as if it were added to a module."""
    page = (Path(__file__).parent.parent / "docs" / "extending.md").read_text("utf-8")
    namespace = {**vars(module), "COMPONENTS": {}}
    exec(re.search(rf"(?s)## {heading}\n.*?```python\n(.*?)```", page)[1], namespace)
    return namespace


def test_the_manuals_per_step_effect_works(monkeypatch):
    before, recipe = predicted(), run_recipe("A per-step effect", simulated)
    monkeypatch.setattr(simulated, "simulated_factors", recipe["simulated_factors"])
    assert predicted() == pytest.approx(before * (1 - 0.02 * 0.1))


def test_the_manuals_uncertainty_component_works(monkeypatch):
    recipe = run_recipe("An uncertainty component", components)
    monkeypatch.setitem(COMPONENTS, "ozone", recipe["COMPONENTS"]["ozone"])
    result = atmocorr.predict(YEAR, "a-si", **PLACE)
    more_ozone = atmocorr.predict(YEAR.assign(ozone=1.1 * 0.344), "a-si", **PLACE)
    change = abs(more_ozone.annual["gain_percent"] - result.annual["gain_percent"])
    assert result.annual["interval"]["parts_percent"]["ozone"] == pytest.approx(change, rel=0.1)


def test_a_set_that_cannot_be_stored_gives_an_input_error():
    broken = replace(atmocorr.load_model("theristis-2016"), rmse=math.nan)
    with pytest.raises(atmocorr.InputError, match="rmse") as error:
        broken.to_dict()
    assert error.value.code == "invalid-document"


def test_the_average_photon_energy_does_not_depend_on_the_cell_temperature():
    hours = pd.date_range("2021-06-04 00:30", periods=72, freq="h", tz="UTC")
    weather = pvlib.location.Location(37.0, -4.0).get_clearsky(hours)
    cool, hot = (
        atmocorr.predict(YEAR, "cdte", weather=weather.assign(temp_cell=celsius), **PLACE).indices
        for celsius in (25.0, 70.0)
    )
    assert hot["ape"] == pytest.approx(cool["ape"], abs=1e-6)
    assert hot["sf"] != pytest.approx(cool["sf"], abs=1e-4)
