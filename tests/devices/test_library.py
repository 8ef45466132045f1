from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._devices.library import LENSES, LIBRARY, is_library_device
from atmocorr._devices.response import band, response_to_eqe
from atmocorr._spectra.reference import standard_wavelength
from tests.expect import raises

TRIPLES = [name for name, entry in LIBRARY.items() if len(entry.junctions) == 3]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("mono-si", 38, 42),
        ("poly-si", 35, 39),
        ("hjt", 38, 42),
        ("perc", 39, 42),
        ("topcon", 40, 42.5),
        ("cdte", 26, 31),
        ("cigs", 34, 40),
        ("a-si", 14, 18),
        ("gaas", 27, 30),
        ("perovskite", 22, 26),
        ("perovskite-si", 18.5, 20.5),
    ],
)
def test_flat_plates_have_the_currents_of_good_cells(name, low, high):
    device = atmocorr.load_device(name)
    currents = device.reference_currents("horizontal") / 10
    assert low < currents.min() <= currents.max() < high
    assert device.plane == "fixed"


@pytest.mark.parametrize("name", TRIPLES)
def test_triple_junctions_are_matched_with_germanium_in_excess(name):
    device = atmocorr.load_device(name)
    top, middle, bottom = device.reference_currents("direct") / 10
    assert 10.5 < top < 15
    assert top / middle == pytest.approx(1, abs=0.04)
    assert bottom > 1.15 * middle
    assert device.subcells == ("top", "middle", "bottom")
    assert device.plane == "direct"


@pytest.mark.parametrize("name", LIBRARY)
def test_no_photon_gives_more_than_one_electron(name):
    device = atmocorr.load_device(name)
    total = response_to_eqe(device.response).sum(axis=1)
    assert total.min() >= 0
    assert total.max() < 1
    assert "representative" in device.description


@pytest.mark.parametrize(
    ("name", "column"), [("mono-si", "monosi"), ("poly-si", "polysi"), ("hjt", "hit")]
)
def test_silicon_follows_sandias_measured_modules(shared, name, column):
    table = shared / "measured/eqe/duramat_spectral_responses.csv"
    measured = atmocorr.load_device(table, columns=column, quantity="sr")
    devices = atmocorr.load_device(name), measured
    ours, theirs = (band(response_to_eqe(device.response)[:, 0]) for device in devices)
    assert ours == pytest.approx(theirs, abs=5)
    ours, theirs = (
        device.reference_responsivity("direct") / device.reference_responsivity("horizontal")
        for device in devices
    )
    assert ours == pytest.approx(theirs, abs=0.001)


@pytest.mark.parametrize("name", ["perc", "topcon"])
def test_todays_silicon_has_the_long_edge_of_a_measured_high_efficiency_cell(shared, name):
    devices = map(atmocorr.load_device, (name, shared / "measured/eqe/Si_UNSW_EQE.txt"))
    ours, theirs = (band(response_to_eqe(device.response)[:, 0])[1] for device in devices)
    assert ours == pytest.approx(theirs, abs=3)


def test_mono_si_has_the_mismatch_of_pvlibs_example_cell():
    spectra = pvlib.spectrum.get_reference_spectra()
    response = pvlib.spectrum.get_example_spectral_response()
    expected = pvlib.spectrum.calc_spectral_mismatch_field(response, spectra["direct"])
    device = atmocorr.load_device("mono-si")
    ratio = device.reference_responsivity("direct") / device.reference_responsivity("horizontal")
    assert ratio[0] == pytest.approx(expected, abs=0.002)


def test_pmma_has_its_absorption_bands():
    passed = np.interp([500, 1170, 1400, 1680], standard_wavelength(), LENSES["pmma"].transmittance)
    assert passed == pytest.approx([0.91, 0.68, 0.67, 0.13])


def test_names_are_taken_in_any_case_and_wrong_ones_get_a_hint():
    assert atmocorr.load_device("CdTe") is atmocorr.load_device("cdte")
    with raises("unknown-name", "Did you mean 'mono-si'"):
        atmocorr.load_device("monosi")
    with raises("invalid-device", "type is int"):
        atmocorr.load_device(3)


@pytest.mark.parametrize(
    "options",
    [
        {"temperature": 60},
        {"optics": "sog"},
        {"shares": [0.7, 0.3]},
        {"current_ratios": [1, 1.1]},
        {"current_ratios": [1, 1.1], "name": "perovskite-si"},
    ],
)
def test_an_altered_device_is_not_treated_as_a_library_device(options):
    assert is_library_device(atmocorr.load_device("perovskite-si", plane="horizontal"))
    device = atmocorr.load_device("perovskite-si", **options)
    assert not is_library_device(device)
    assert (device.name == "perovskite-si") == ("name" in options)


def test_a_lens_as_an_option_is_the_librarys_lens():
    behind = atmocorr.load_device("metamorphic", optics="pmma")
    assert np.array_equal(behind.response, atmocorr.load_device("metamorphic-pmma").response)
    with raises("conflicting-options", "already has optics"):
        atmocorr.load_device(behind, optics="sog")


@pytest.mark.parametrize(("peak", "unit"), [(1.0, "on a relative scale"), (0.9, "mA/cm2")])
def test_a_modified_device_keeps_its_current_scale_without_its_notes(peak, unit):
    eqe = pd.Series(peak * np.array([0, 0.8, 1, 0.9, 0]), [300, 400, 600, 800, 900])
    device = atmocorr.load_device(eqe.rename("normalised EQE" if peak == 1 else "EQE"))
    assert device.notes[-1].endswith(unit)
    modified = atmocorr.load_device(replace(device, notes=()), optics="pmma")
    assert modified.notes[-1].endswith(unit)
