"""The circuit against NREL's PVcircuit, pvlib and physical limits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from atmocorr import indices, load_device
from atmocorr._devices.bandgap import bandgaps
from atmocorr._devices.factors import Factors
from atmocorr._devices.library import LIBRARY
from atmocorr._devices.power import calculate_power
from atmocorr._devices.rating import circuit_of, rated_series_circuit
from tests.expect import raises

MULTIJUNCTION_CELLS = ("perovskite-si", "gainp-gainas-ge")


def power(device, values, irradiance):
    factors = Factors(device.subcells, values, device.connection("direct"))
    return calculate_power(factors, device, "direct", irradiance)


def random_light(device, rows=500):
    random = np.random.default_rng(1)
    return random.uniform(0, 1.5, (rows, len(device.subcells))), 10 ** random.uniform(-1, 3.1, rows)


def test_maximum_power_is_pvcircuits():
    # Made by `python -m benchmarks.power`, with PVcircuit's commit 3f95db8.
    cases = pd.read_csv(Path(__file__).with_name("pvcircuit.csv"))
    assert len(cases) == 56
    for case in cases.itertuples():
        ideal = {"ideality": [1.0] * len(case.currents.split())} if case.coupling else {}
        device = load_device(case.device, coupling=case.coupling, **ideal)
        stack = rated_series_circuit(device.circuit, device.reference_currents("direct"))
        currents = np.array(case.currents.split(), dtype=float)[:, None]
        assert replace(stack, photocurrent=currents).maximum_power() == approx(case.power, rel=1e-4)


def test_a_single_junction_is_pvlibs_single_diode():
    device = load_device("cdte")
    stack = rated_series_circuit(device.circuit, device.reference_currents("tilted"))
    light, dark, thermal = stack.photocurrent, stack.saturation, stack.thermal_voltage
    peer = pvlib.pvsystem.singlediode(light.item(), dark.item(), 2.1, 2800, thermal.item())
    assert stack.maximum_power() == approx(peer["p_mp"], rel=1e-7)
    assert peer["v_oc"] == approx(0.82)


@pytest.mark.parametrize("name", LIBRARY)
def test_the_factor_is_one_under_the_reference_spectrum(name):
    device = load_device(name, temperature=60)
    values, irradiance = random_light(device, 20)
    assert power(device, np.ones_like(values), irradiance).sf == approx(1, abs=1e-12)


@pytest.mark.parametrize("coupling", [0, 0.3, 1])
@pytest.mark.parametrize("name", MULTIJUNCTION_CELLS)
def test_power_never_falls_with_more_light_and_survives_a_dark_subcell(name, coupling):
    device = load_device(name, coupling=coupling)
    values, irradiance = random_light(device)
    before = power(device, values, irradiance).sf
    for one in np.eye(len(device.subcells)):
        assert (power(device, values + 0.01 * one, irradiance).sf >= before * (1 - 1e-9)).all()
        dark = power(device, values * (1 - one), irradiance).sf
        assert ((dark >= 0) & (dark <= before * (1 + 1e-9))).all()
    assert power(device, 0 * values, irradiance).sf == approx(0, abs=1e-9)


@pytest.mark.parametrize("shunt", [1e3, 1e9])
@pytest.mark.parametrize("name", MULTIJUNCTION_CELLS)
def test_series_never_beats_independent_subcells(name, shunt):
    count = len(load_device(name).subcells)
    series = load_device(name, shunt_resistance=[shunt] * count)
    light = random_light(series)
    apart = power(load_device(series, shares=[1 / count] * count), *light).efficiency
    assert (power(series, *light).efficiency <= apart * (1 + 1e-9)).all()


def test_silicon_has_the_usual_temperature_coefficient():
    one = np.ones((1, 1)), np.array([900.0])
    cool, warm = (power(load_device("mono-si", temperature=t), *one).efficiency for t in (25, 50))
    assert -0.005 < (warm / cool - 1).item() / 25 < -0.0035


@pytest.mark.parametrize("wanted", [0.6, 0.75, 0.83])
def test_a_data_sheets_fill_factor_is_met(wanted):
    device = load_device("perovskite-si", fill_factor=wanted)
    stack = rated_series_circuit(device.circuit, device.reference_currents("tilted"))
    current = np.linspace(0, 0.025, 100_001)
    voltage = stack.voltage(current)[0]
    short_circuit = current[voltage > 0].max()
    assert (current * voltage).max() / (short_circuit * voltage[0]) == approx(wanted, abs=1e-4)


def test_a_table_gets_a_circuit_from_its_bandgap_and_says_so():
    device = load_device(pd.DataFrame({"EQE": [0.9] * 4 + [0.0]}, [350, 500, 700, 820, 830]))
    assert device.circuit.voc == approx([1.5 - 0.45], abs=0.01)
    assert any("estimated from the bandgaps" in note for note in device.notes)


def test_bandgaps_move_the_edges_and_the_voltages():
    device = load_device("perovskite-si", bandgaps=[1.75, 1.12])
    assert bandgaps(device) == approx([1.75, 1.12], abs=0.003)
    assert device.circuit.voc[0] == approx(1.22 + 1.75 - 1239.84 / 750, abs=1e-4)


def test_step_subcells_share_the_current_of_the_lowest_bandgap():
    stack = indices.step_device([1.7, 1.1])
    top, whole = (indices.step_device(gap).reference_currents("tilted")[0] for gap in (1.7, 1.1))
    assert stack.reference_currents("tilted") == approx([top, whole - top])
    assert circuit_of(stack).voc == approx([1.25, 0.65], abs=0.005)


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"voc": [0.7, 1.22]}, "invalid-device", "voc=.*'bottom'.*below the bandgap"),
        ({"voc": 1.9}, "invalid-device", "voc has 1 value.*2 subcells"),
        ({"ideality": [0, 1]}, "invalid-option", "ideality"),
        ({"shunt_resistance": [3, 10]}, "invalid-device", "shunt_resistance=.*too low.*'top'"),
        ({"series_resistance": -1}, "invalid-option", "series_resistance"),
        ({"concentration": 500}, "invalid-device", "series_resistance=.*concentration of 500"),
        ({"coupling": 30}, "invalid-option", "coupling"),
        ({"fill_factor": 0.93}, "invalid-device", "fill_factor=.*must be from.*not 0.93"),
        (
            {"fill_factor": 0.8, "series_resistance": 2},
            "conflicting-options",
            "fill_factor=.*series_resistance=",
        ),
        ({"bandgaps": [1.1, 1.7]}, "invalid-option", "must decrease.*1.1, 1.7"),
    ],
)
def test_impossible_values_are_refused(options, code, cause):
    with raises(code, cause):
        load_device("perovskite-si", **options)
