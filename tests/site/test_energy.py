"""A site's electrical energy, against a circuit that is solved here from the site's spectra."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

THERMAL_VOLTAGE = 8.617333e-5 * 298.15
DAYS = pd.date_range("2023-01-17 12:00", periods=12, freq="30D", tz="UTC")
SITE = (
    pd.DataFrame({"aod500": 0.2, "precipitable_water": 1.5, "alpha": 1.2}, DAYS),
    {"latitude": 45.0, "longitude": 0.0, "elevation": 0.0},
)
# The circuit of the library's triple junction, from docs/devices.md. The shunts are negligible.
VOC, SERIES_RESISTANCE, SUNS = np.array([1.56, 1.17, 0.42]), 0.015, 500


def currents(spectra, device):
    """Return the subcell currents in A/m2, for spectra on the wavelengths of ASTM G173."""
    response = device.spectral_response
    return np.trapezoid(spectra[..., None] * response.to_numpy(), response.index, axis=-2)


def concentrator_power(spectra, device):
    """Return the maximum power in W/m2 of aperture, by a search over the current."""
    reference = pvlib.spectrum.get_reference_spectra()["direct"].to_numpy()
    rated, light = (currents(each, device) * SUNS / 1e4 for each in (reference, spectra))
    saturation = rated / np.expm1(VOC / THERMAL_VOLTAGE)
    current = light.min(axis=1)[:, None] * np.linspace(0.85, 0.9999, 500)
    voltages = THERMAL_VOLTAGE * np.log1p((light[:, None] - current[..., None]) / saturation)
    voltage = voltages.sum(axis=-1) - SERIES_RESISTANCE * current
    return (current * voltage).max(axis=1) * 1e4 / SUNS


def test_a_concentrators_energy_and_its_effects_match_an_independent_circuit():
    bare, module = map(atmocorr.load_device, ["gainp-gainas-ge", "gainp-gainas-ge-pmma"])
    result = atmocorr.predict(SITE, module)
    spectra = result.spectra()["dni"].to_pandas().astype(float)
    spectra = spectra[np.trapezoid(spectra, spectra.columns) > 1]
    irradiance = np.trapezoid(spectra, spectra.columns)
    # One day of 15-minute steps represents its month. A long-term February has 28.25 days.
    hours = np.where(spectra.index.month == 2, 28.25, spectra.index.days_in_month) / 4
    reference = pvlib.spectrum.get_reference_spectra()["direct"]
    one_watt = reference.to_numpy()[None] / np.trapezoid(reference, reference.index)

    energy = concentrator_power(spectra.to_numpy(), module) * hours / 1000
    unshifted = concentrator_power(one_watt * irradiance[:, None], module) @ hours / 1000
    cell, rated = (concentrator_power(1000 * one_watt, each)[0] / 1000 for each in (bare, module))
    irradiation = irradiance @ hours / 1000

    monthly = np.bincount(spectra.index.month - 1, energy)
    assert result.monthly["cell_energy"].to_numpy() == approx(monthly, rel=5e-4)
    assert result.annual["cell_energy"] == approx(energy.sum(), rel=5e-4)
    assert result.annual["specific_yield"] == approx(energy.sum() / rated, rel=5e-4)
    assert result.efficiency["rated_percent"] == approx(100 * cell, rel=5e-4)
    assert result.efficiency["mean_percent"] == approx(100 * energy.sum() / irradiation, rel=5e-4)
    factors = {
        "optics": rated / cell,
        "low_light": unshifted / irradiation / rated,
        "temperature": 1,
        "spectrum": energy.sum() / unshifted,
    }
    effects = {name: 100 * (factor - 1) for name, factor in factors.items()}
    assert result.efficiency["effects_percent"] == approx(effects, abs=0.02)


def test_a_fixed_temperature_and_a_column_of_it_give_silicons_usual_loss():
    times = pd.date_range("2023-06-01 00:30", periods=72, freq="h", tz="UTC")
    weather = pvlib.location.Location(45, 0).get_clearsky(times, linke_turbidity=3)
    options = {**SITE[1], "aod": 0.1, "water": 1.5}
    fixed = atmocorr.predict(weather, "mono-si", cell_temperature=50, **options)
    column = atmocorr.predict(weather.assign(temp_cell=50.0), "mono-si", **options)
    effects = fixed.efficiency["effects_percent"]
    assert -0.5 < effects["temperature"] / 25 < -0.35, "data sheets give about -0.4 %/K"
    assert column.efficiency["effects_percent"] == approx(effects, abs=0.01)
    assert effects["spectrum"] == approx(fixed.period["power_gain_percent"], abs=0.001)
    assert fixed.annual is None
    assert fixed.monthly["cell_energy"].notna().all()


@pytest.fixture(scope="module")
def site_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("energy") / "site.csv"
    SITE[0].assign(**SITE[1]).rename_axis("time").to_csv(path)
    return path


@pytest.mark.slow
def test_the_table_the_csv_and_the_json_show_the_same_energy(cli, site_file, tmp_path):
    arguments = ["predict", site_file, "--device", "perovskite-si"]
    printed = cli(*arguments, "-o", tmp_path / "out.csv").out
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    (result,) = cli(*arguments, "--json").json["results"]
    annual = result["annual"]

    assert sum(month["cell_energy"] for month in result["monthly"]) == approx(annual["cell_energy"])
    for each in (annual, *result["monthly"]):
        high = (100 + each["interval"]["power_high_percent"]) / (100 + each["power_gain_percent"])
        assert each["cell_energy_margin"] == approx(each["cell_energy"] * (high - 1))
    for key in ("cell_energy", "cell_energy_margin", "specific_yield", "specific_yield_margin"):
        assert row[key] == approx(annual[key], rel=1e-4)
    monthly = [month["cell_energy"] for month in result["monthly"]]
    assert row["jan_cell_energy":"dec_cell_energy"].tolist() == approx(monthly, rel=1e-4)
    assert row["spectrum_effect_percent"] == approx(annual["power_gain_percent"], abs=0.001)
    assert f"{annual['cell_energy']:.1f} +/-{annual['cell_energy_margin']:.1f}" in printed
    assert f"{annual['specific_yield']:,.0f} +/-" in printed
    assert f"{row['rated_efficiency_percent']:.2f}" in printed


def test_the_table_of_many_sites_shows_the_energy(cli, site_file, tmp_path):
    (manifest := tmp_path / "sites.csv").write_text(f"name,file\nPlant,{site_file}\n")
    printed = cli("predict", "--sites", manifest, "--device", "cdte", "-o", tmp_path / "o.csv").out
    row = pd.read_csv(tmp_path / "o.csv").iloc[0]
    (line,) = [line for line in printed.splitlines() if line.startswith("Plant")]
    assert line.split()[-2:] == [f"{row[key]:,.0f}" for key in ("specific_yield", "cell_energy")]


def test_a_relative_response_gives_a_specific_yield_but_no_efficiency():
    response = atmocorr.load_device("cdte").spectral_response["cell"]
    relative = atmocorr.load_device(response / response.max(), quantity="sr")
    summary = atmocorr.predict_sites(SITE, [relative, "cdte"]).summary()
    assert summary["specific_yield"][0] == approx(summary["specific_yield"][1], rel=0.02)
    for column in (
        "cell_energy",
        "jun_cell_energy",
        "rated_efficiency_percent",
        "mean_efficiency_percent",
    ):
        assert summary[column].isna().tolist() == [True, False]
