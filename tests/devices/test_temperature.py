import numpy as np
import pandas as pd
import pytest

import atmocorr
from atmocorr._devices.response import response_to_eqe
from atmocorr._spectra.reference import standard_wavelength
from tests.expect import raises


def edges(device, subcell=0):
    """Return the photon energies in meV at which a subcell's EQE crosses half its peak."""
    eqe, energy = response_to_eqe(device.cell_response)[:, subcell], 1239842 / standard_wavelength()
    half = eqe.max() / 2
    first, last = np.flatnonzero(eqe >= half)[[0, -1]]
    pairs = [first - 1, first], [last + 1, last]
    return np.array([np.interp(half, eqe[pair], energy[pair]) for pair in pairs])


@pytest.fixture
def series(shared):
    """A GaAs subcell under GaInP, measured by NREL at several temperatures."""
    table = shared / "measured/eqe/temperature_MP846n8.csv"
    return lambda at, **more: atmocorr.load_device(table, columns=f"MP846n8_{at}C_EQE", **more)


@pytest.mark.parametrize("temperature", [100, 150])
def test_both_edges_of_the_middle_subcell_move_as_measured(series, temperature):
    measured = edges(series(temperature)) - edges(series(25))
    cold, hot = (atmocorr.load_device("gainp-gainas-ge", temperature=t) for t in (25, temperature))
    assert edges(hot, 1) - edges(cold, 1) == pytest.approx(measured, rel=0.08)


def test_a_tables_own_edge_moves_as_measured(series):
    moved = series(25, temperature=100, materials="gaas")
    assert edges(moved)[1] == pytest.approx(edges(series(100))[1], abs=2)


def test_perovskite_bandgap_rises_with_temperature_and_silicon_gains_current():
    cold, hot = (atmocorr.load_device("perovskite-si", temperature=t) for t in (25, 75))
    assert edges(hot, 0) - edges(cold, 0) == pytest.approx([0, 15], abs=1)
    assert edges(hot, 1) - edges(cold, 1) == pytest.approx([15, -13.5], abs=1)
    top, bottom = hot.reference_currents("tilted") / cold.reference_currents("tilted")
    assert top < 1 < bottom


def test_the_reference_current_is_the_hot_cells_own():
    hot = atmocorr.load_device("gainp-gainas-ge", temperature=80)
    cold = atmocorr.load_device("gainp-gainas-ge")
    sky = pd.DataFrame({"airmass_relative": [1.5], "aod500": 0.084, "precipitable_water": 1.42})
    factors = [atmocorr.spectral_factor(sky, d, plane="direct")["sf_top"][0] for d in (cold, hot)]
    assert hot.reference_currents("direct")[0] > 1.025 * cold.reference_currents("direct")[0]
    assert factors[1] == pytest.approx(factors[0], abs=0.003)


def test_a_second_temperature_replaces_the_first():
    once = atmocorr.load_device("gaas", temperature=60)
    twice = atmocorr.load_device(atmocorr.load_device("gaas", temperature=90), temperature=60)
    assert twice.name == once.name == "gaas at 60 C"
    assert edges(twice) == pytest.approx(edges(once), abs=0.5)


def test_a_gap_that_could_be_a_perovskites_needs_its_material():
    eqe = pd.Series([0, 0.9, 0.9, 0.9, 0], index=[300, 350, 600, 790, 810], name="eqe")
    with raises("missing-option", "materials"):
        atmocorr.load_device(eqe, temperature=60)
    cold = edges(atmocorr.load_device(eqe))[1]
    assert edges(atmocorr.load_device(eqe, temperature=60, technology="perovskite"))[1] > cold
    assert edges(atmocorr.load_device(eqe, temperature=60, materials="cdte"))[1] < cold


@pytest.mark.parametrize(
    ("temperature", "code"),
    [
        (353.15, "invalid-option"),
        (-100, "invalid-option"),
        (float("nan"), "invalid-option"),
        ("hot", "invalid-option"),
    ],
)
def test_kelvin_and_invalid_temperatures_are_refused(temperature, code):
    with raises(code, "temperature"):
        atmocorr.load_device("gaas", temperature=temperature)
