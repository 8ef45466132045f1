"""The components that depend on the device: the model's error, and an unknown response."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atmocorr
from benchmarks.engine_accuracy import INPUTS
from tests.site.test_uncertainty import (
    AIR,
    G173,
    clear_weather,
    components,
    gain,
    predict,
    station,
)

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

WAVELENGTH = G173.index.to_numpy()


@pytest.fixture(scope="module")
def weather():
    """A humid site with a third of its hours overcast, where the response matters most."""
    sky = clear_weather([15])
    overcast = sky.assign(dni=0.0, dhi=0.4 * sky["ghi"], ghi=0.4 * sky["ghi"])
    is_overcast = pd.Series(np.random.default_rng(0).random(len(sky)) < 1 / 3, sky.index)
    return sky.mask(is_overcast, overcast, axis=0).assign(**AIR | {"precipitable_water": 3.5})


def ideal_cell(first, last):
    in_band = (first <= WAVELENGTH) & (last > WAVELENGTH)
    eqe = pd.Series(in_band * 1.0, G173.index)
    return atmocorr.load_device(eqe, quantity="eqe", plane="fixed")


def test_the_model_errors_of_two_devices_cancel_no_more_than_against_libradtran():
    cells = {"300-820": ideal_cell(300, 820), "300-1120": ideal_cell(300, 1120)}
    cases = pd.read_csv(Path(__file__).parents[1] / "engines/libradtran/cloudy.csv")
    cases = cases.query("poa_global > 50")
    errors = [
        atmocorr.spectral_factor(cases.filter([*INPUTS, "dni", "dhi"]), cell, plane="tilted")["sf"]
        - cases[f"sf_poa_global_{name}"]
        for name, cell in cells.items()
    ]
    assert np.abs(np.average(errors, 1, cases["poa_global"])).max() < 0.008 / 1.96
    # Two errors of equal size with correlation r differ by this multiple of that size.
    expected = np.sqrt(2 - 2 * np.corrcoef(errors)[0, 1])
    result = atmocorr.predict(station(), cells["300-820"], versus=cells["300-1120"], ground="grey")
    found = result.versus["annual"]["interval"]["parts_percent"]["model"]
    assert expected < found / components(result)["model"] < 1.5 * expected


def response_margin(result):
    return result.annual["interval"]["response_percent"]


def test_the_response_uncertainty_is_the_effect_of_the_stated_edge_shifts(weather):
    """CdTe's edges are moved without stretching: 70 nm in the ultraviolet, and 30 nm at the gap."""
    result = predict(weather, "cdte", ground="grey")
    eqe = result.device.spectral_response["cell"] * 1239.842 / WAVELENGTH

    def change(shifted_part, nm):
        moved = np.where(shifted_part, np.interp(WAVELENGTH - nm, WAVELENGTH, eqe), eqe)
        device = atmocorr.load_device(pd.Series(moved, G173.index), quantity="eqe")
        return abs(gain(result.series, device) - result.annual["gain_percent"])

    band_edge = max(change(WAVELENGTH > 600, nm) for nm in (-30, 30))
    expected = np.hypot(change(WAVELENGTH < 600, 70), band_edge)
    assert expected > 0.2
    assert response_margin(result) == pytest.approx(expected, rel=0.02)


def test_the_response_is_in_p90_but_not_in_the_interval_and_an_eqe_removes_it(weather):
    generic = predict(weather, "cdte", ground="grey")
    curve = atmocorr.load_device(generic.device.spectral_response, quantity="sr", plane="fixed")
    measured = predict(weather, curve, ground="grey")
    high = generic.annual["interval"]["high_percent"]
    assert response_margin(measured) is None
    assert measured.annual["interval"]["high_percent"] == pytest.approx(high, abs=1e-3)
    middle = generic.annual["gain_percent"]
    deviation = np.hypot(high - middle, response_margin(generic)) / 1.96
    p90 = stats.norm.ppf(0.1, middle, deviation)
    assert generic.annual["p90_percent"] == pytest.approx(p90, abs=1e-3)


def test_a_pan_file_and_a_fitted_form_have_the_response_uncertainty(weather, shared):
    expected = response_margin(predict(weather, "cdte"))
    pan = predict(weather, shared / "weather/cdte_module.PAN")
    form = predict(weather, "cdte", model="all-sky")
    assert [response_margin(pan), response_margin(form)] == pytest.approx([expected] * 2)


def measured_curves(folder, technology):
    if technology == "perovskite":
        names = ("hzb_25.57.eqe.txt", "hzb_SID1.eqe.txt", "perovskite_eV_eqe_file.dat")
        return [
            atmocorr.load_device(folder / name)
            for name in (*names, "tandem_top_CHEN_2020_pero.csv")
        ]
    modules = pd.read_csv(folder / "duramat_spectral_responses.csv", index_col=0)
    curves = [atmocorr.load_device(modules[name], quantity="sr") for name in modules]
    return [*curves, atmocorr.load_device(folder / "Si_UNSW_EQE.txt")]


@pytest.mark.parametrize("technology", ["mono-si", "perovskite"])
def test_the_response_uncertainty_covers_the_spread_of_measured_curves(weather, shared, technology):
    result = predict(weather, technology, ground="grey")
    curves = measured_curves(shared / "measured/eqe", technology)
    errors = [gain(result.series, curve) - result.annual["gain_percent"] for curve in curves]
    assert 0.4 < np.abs(errors).max() / response_margin(result) <= 1
