"""The gain in maximum power and the cell temperature per time step, through the public API."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr
from tests.expect import raises, warns

TANDEM = "perovskite-si"
pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


@pytest.fixture(scope="module")
def conditions():
    random = np.random.default_rng(0)
    ranges = {"airmass_relative": (1, 4), "aod500": (0.02, 0.5), "precipitable_water": (0.5, 4)}
    return pd.DataFrame({name: random.uniform(*ends, 200) for name, ends in ranges.items()})


@pytest.fixture(scope="module")
def tandem():
    return atmocorr.predict("sample", TANDEM)


def factor(conditions, device=TANDEM, **options):
    return atmocorr.spectral_factor(conditions, device, plane="two-axis", **options)


@pytest.mark.slow
def test_a_colorado_year_agrees_with_an_independent_trial(shared):
    year = shared / "measured/weather/nsrdb_psm4_2023.csv"
    annual = atmocorr.predict(year, TANDEM, ground="grey", sun="g173").annual
    assert (annual["gain_percent"], annual["power_gain_percent"]) == approx(
        (-4.02, -1.44), abs=0.05
    )
    assert annual["interval"]["parts_percent"]["current_ratio"] == approx(1.9, abs=0.1)
    warm = atmocorr.predict(
        year, TANDEM, ground="grey", sun="g173", cell_temperature="weather"
    ).annual
    assert warm["gain_percent"] == approx(-3.0, abs=0.1)


def test_a_stored_coefficient_set_gives_the_same_power_as_the_engine(tandem):
    stored = atmocorr.predict("sample", TANDEM, model="extended").annual
    assert stored["power_gain_percent"] == approx(tandem.annual["power_gain_percent"], abs=0.15)
    assert atmocorr.predict("sample", TANDEM, model="sapm").annual["power_gain_percent"] is None


@pytest.mark.slow
def test_the_basis_chooses_between_current_and_power(tandem, tmp_path):
    power = atmocorr.predict("sample", TANDEM, basis="power")
    interval = tandem.annual["interval"]
    assert power.annual["gain_percent"] == tandem.annual["power_gain_percent"]
    assert power.annual["interval"]["low_percent"] == interval["power_low_percent"]
    assert interval["power_parts_percent"]["fill_factor"] > 0
    assert tandem.annual["power_gain_percent"] > tandem.annual["gain_percent"] + 1
    assert 0.27 < tandem.annual["cell_energy"] / tandem.monthly["energy"].sum() < 0.31
    tandem.save_report(tmp_path / "page.html")
    assert "</strong> in power" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("basis", ["current", "power"])
@pytest.mark.parametrize("celsius", [-8.0, 31.0, 70.0])
def test_a_temperature_column_matches_a_device_loaded_at_that_temperature(
    conditions, celsius, basis
):
    mixed = conditions.assign(temp_cell=np.resize([celsius, 45.0], len(conditions)))
    fixed = factor(conditions, atmocorr.load_device(TANDEM, temperature=celsius), basis=basis)
    assert factor(mixed, basis=basis)["sf"][::2].values == approx(fixed["sf"][::2].values, abs=5e-4)


def test_unusable_temperatures_are_reported(conditions):
    with warns("cell-temperature-assumed", "degrees C in 200 rows"):
        factor(conditions.assign(temp_cell=310.0))
    with raises("missing-column", "cell_temperature=.*temp_air"):
        atmocorr.predict("sample", TANDEM, cell_temperature="weather")


# First Solar's form has no aerosol, so it scatters, but about the power and not the current.
@pytest.mark.parametrize(("form", "error"), [("theristis", 0.01), ("first-solar", 0.04)])
def test_a_set_fitted_to_power_stores_its_basis_and_gives_power(conditions, tmp_path, form, error):
    table = conditions.join(factor(conditions))
    path, options = tmp_path / "set.json", {"plane": "two-axis", "basis": "power"}
    atmocorr.fit(table, TANDEM, form=form, **options).save(path)
    stored = json.loads(path.read_text())
    assert (stored["basis"], stored["format_version"]) == ("power", 2)
    missed = (
        factor(conditions, model=path, basis="power")["sf"]
        - factor(conditions, basis="power")["sf"]
    )
    assert np.sqrt((missed**2).mean()) < error
    assert abs(missed.mean()) < (factor(conditions, basis="power")["sf"] - table["sf"]).mean() / 4
    assert atmocorr.compare(table, TANDEM, models=[path], **options)["rmse"].item() < error
    if form == "first-solar":
        with raises("model-not-applicable", "fitted to maximum power.*basis='power'"):
            factor(conditions, model=path)


def test_one_current_factor_cannot_give_the_power_of_a_multijunction_cell(conditions):
    whole = atmocorr.fit(conditions.join(factor(conditions)), TANDEM, form="sapm", plane="two-axis")
    with raises("model-not-applicable", "only one current factor"):
        factor(conditions, model=whole, basis="power")


@pytest.mark.slow
def test_an_export_in_current_warns_of_the_difference_from_power(tandem):
    command = [sys.executable, "-m", "atmocorr", "export", "sample", "--device", TANDEM]
    current, power = (
        subprocess.run([*command, "--format", "sam", *more], capture_output=True, text=True)
        for more in ([], ["--basis", "power"])
    )
    figure = f"{tandem.annual['power_gain_percent']:+.2f}"
    assert "[current-not-power]" in current.stderr and figure in current.stderr
    assert power.returncode == 0 and "[current-not-power]" not in power.stderr
    assert figure in power.stdout + power.stderr


def test_a_model_chain_takes_power_and_is_warned_of_current():
    place = pvlib.location.Location(37.0, -3.6)
    times = pd.date_range("2020-06-01", periods=24, freq="h", tz="UTC")
    weather = place.get_clearsky(times, model="simplified_solis").assign(temp_air=30.0)
    system = pvlib.pvsystem.PVSystem(
        module_parameters={"pdc0": 1, "gamma_pdc": -0.003},
        inverter_parameters={"pdc0": 1},
        temperature_model_parameters={"a": -3.47, "b": -0.06, "deltaT": 3},
    )

    def modifier(**options):
        model = atmocorr.spectral_model("sample", TANDEM, **options)
        chain = pvlib.modelchain.ModelChain(
            system, place, aoi_model="no_loss", spectral_model=model
        )
        return chain.run_model(weather).results.spectral_modifier.iloc[12]

    with warns("current-not-power", "percentage points"):
        current = modifier()
    assert modifier(basis="power") > current + 0.005
    assert modifier(cell_temperature="weather") != approx(current, abs=0.002)
