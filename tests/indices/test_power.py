"""Power and energy from spectra, the choice of a set's component, and uncovered subcells."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr
from atmocorr import indices
from tests.expect import messages, raises, recorded_warnings, warns

SKIES = pd.DataFrame(
    {"airmass_relative": [1.1, 2.0, 6.0], "aod500": 0.2, "precipitable_water": 3.0},
    pd.date_range("2023-06-01 12:00", periods=3, freq="30min", tz="UTC"),
)


@pytest.fixture(scope="module")
def simulated():
    return atmocorr.simulate(SKIES, jobs=1)


@pytest.fixture(scope="module")
def spectra(simulated):
    return simulated["ghi"].to_pandas().set_axis(SKIES.index).astype(float)


def test_power_and_energy_are_those_of_pvlibs_single_diode(spectra):
    device = atmocorr.load_device("cdte")
    thermal, rated = 1.45 * 0.0256926, device.reference_currents("tilted")[0] / 1e4
    dark = (rated - 0.82 / 2800) / np.expm1(0.82 / thermal)
    light = indices.subcell_currents(spectra, device)["cell"].to_numpy() / 1e4
    expected = 1e4 * pvlib.pvsystem.singlediode(light, dark, 2.1, 2800, thermal)["p_mp"].to_numpy()
    assert indices.maximum_power(spectra, device).to_numpy() == approx(expected, rel=1e-5)
    assert indices.electrical_energy(spectra, device) == approx(expected.sum() / 2, rel=1e-5)
    assert indices.maximum_power(0 * spectra.iloc[0], device) == 0


def test_the_power_factor_is_a_ratio_of_powers_at_equal_irradiance(spectra):
    g173 = pvlib.spectrum.get_reference_spectra()
    for reference, shape in (("global", g173["global"]), (g173["direct"], g173["direct"])):
        scaled = shape * indices.irradiance(spectra.iloc[2]) / indices.irradiance(shape)
        actual, rated = (
            indices.maximum_power(s, "perovskite-si") for s in (spectra.iloc[2], scaled)
        )
        found = indices.spectral_factor(
            spectra, "perovskite-si", reference=reference, basis="power"
        )
        assert found.iloc[2] == approx(actual / rated, rel=1e-6)


@pytest.mark.slow
def test_the_command_gives_power_and_energy(cli, spectra, tmp_path):
    spectra.to_csv(tmp_path / "spectra.csv")
    arguments = ["indices", tmp_path / "spectra.csv", "--device", "perovskite-si"]
    overall = cli(*arguments, "--json").json["overall"]["devices"]["perovskite-si"]
    assert overall["energy"] == approx(indices.electrical_energy(spectra, "perovskite-si"), 1e-4)
    assert overall["power_sf"] == approx(overall["energy"] / overall["reference_energy"])
    assert f"{overall['energy']:.1f}" in cli(*arguments).out


def test_a_relative_response_gives_no_power_in_watts(spectra):
    with raises("result-not-available", "relative scale"):
        indices.maximum_power(spectra, pvlib.spectrum.get_example_spectral_response())


def test_spectra_that_miss_a_subcell_are_refused(spectra):
    for index in (indices.maximum_power, indices.spectral_factor, indices.subcell_currents):
        with raises("invalid-spectra", "350-850 nm.*'bottom'"):
            index(spectra.loc[:, 350:850], "gainp-gainas-ge")


def test_the_component_of_a_whole_set_is_named(simulated):
    with warns("plane-assumed", "uses ghi"):
        indices.average_photon_energy(simulated)
    with warns("plane-assumed", "uses dni"):
        indices.spectral_factor(simulated, "gainp-gainas-ge")
    with recorded_warnings() as issued:
        indices.average_photon_energy(simulated["dni"])
    assert not messages(issued, "plane-assumed")
