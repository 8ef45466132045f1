"""Moving the band edges of a measured response, and four-terminal devices."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr
from atmocorr import indices, load_device
from tests.expect import messages, raises, recorded_warnings, warns

HC = 1239.842
WAVELENGTH = np.arange(300.0, 1400.0)


def tandem_table(top_gap, bottom_gap=1.12):
    """Return the EQE of a tandem whose absorption edges are logistic in photon energy."""
    top, bottom = (
        1 / (1 + np.exp((gap - HC / WAVELENGTH) / 0.01)) for gap in (top_gap, bottom_gap)
    )
    window = np.clip((WAVELENGTH - 320) / 60, 0, 1)
    curves = {"top EQE": 0.9 * window * top, "bottom EQE": 0.8 * (1 - top) * bottom}
    return pd.DataFrame(curves, pd.Index(WAVELENGTH, name="wavelength"))


@pytest.fixture(scope="module")
def cell():
    return load_device(tandem_table(1.62), plane="fixed", materials=["perovskite", "si"])


@pytest.mark.parametrize("gaps", [(1.45, 1.12), (1.62, 1.12), (1.9, 1.12), (1.75, 1.25)])
def test_moved_edges_give_the_cell_that_was_built_with_those_bandgaps(cell, gaps):
    moved, built = load_device(cell, bandgaps=gaps), load_device(tandem_table(*gaps), plane="fixed")
    assert indices.bandgap(moved).tolist() == approx(gaps, abs=0.002)
    assert moved.reference_currents("tilted") == approx(built.reference_currents("tilted"), 0.003)
    assert moved.circuit.voc == approx(built.circuit.voc, abs=0.002)


def test_the_other_options_describe_the_cell_as_measured():
    options = {"plane": "fixed", "current_ratios": [1, 1], "voc": [1.2, 0.7]}
    moved = load_device(tandem_table(1.62), bandgaps=[1.72, 1.12], **options)
    top, bottom = moved.reference_currents("tilted")
    assert moved.circuit.voc == approx([1.3, 0.7], abs=0.002)
    assert top < 0.8 * bottom
    assert "1.72 / 1.12 eV" in moved.name


def test_a_real_top_cell_passes_its_light_to_the_bottom_cell(shared):
    files = ["tandem_top_CHEN_2020_pero.csv", "tandem_bottom_CHEN_2020_si.csv"]
    chen = load_device([shared / "measured/eqe" / name for name in files], plane="fixed")
    moved = load_device(chen, bandgaps=[1.75, indices.bandgap(chen).iloc[1]])
    lost, gained = moved.reference_currents("tilted") - chen.reference_currents("tilted")
    assert indices.bandgap(moved).iloc[0] == approx(1.75, abs=0.002)
    # The bottom cell's EQE is 0.83 where the top cell absorbs nothing, and the top cell's is 0.84.
    assert lost < -25 and 0.85 < gained / -lost < 1


@pytest.mark.parametrize("gaps", [(1.1, 1.6), (1.14, 1.12), (3.9, 1.12), (9, 1.12), (1.7, -1)])
def test_impossible_bandgaps_are_refused(cell, gaps):
    with raises("invalid-option", "bandgap"):
        load_device(cell, bandgaps=gaps)


def pvlib_subcell_powers(device, currents):
    """Return each subcell's maximum power in W/m2, for currents in A/m2, from pvlib's solver."""
    circuit, rated = device.circuit, device.reference_currents("tilted") / 1e4
    voc, shunt = np.array(circuit.voc), np.array(circuit.shunt_resistance)
    thermal = np.array(circuit.ideality) * 0.0256926
    dark = (rated - voc / shunt) / np.expm1(voc / thermal)
    series = circuit.series_resistance / 2
    peer = pvlib.pvsystem.singlediode(np.asarray(currents) / 1e4, dark, series, shunt, thermal)
    return 1e4 * peer["p_mp"].to_numpy()


def test_four_terminal_shares_and_power_agree_with_pvlibs_solver(cell):
    device = load_device(cell, bandgaps=[1.8, 1.12], connection="independent")
    rated = device.reference_currents("tilted")
    powers = pvlib_subcell_powers(device, rated)
    assert device.shares == approx(powers / powers.sum(), abs=1e-5)

    skies = pd.DataFrame({"airmass_relative": [1, 2, 8], "aod500": 0.2, "precipitable_water": 4.0})
    spectra = atmocorr.simulate(skies, jobs=1)["ghi"]
    currents, suns = (
        indices.subcell_currents(spectra, device),
        indices.irradiance(spectra) / 1000.37,
    )
    actual = np.array([pvlib_subcell_powers(device, row).sum() for row in currents.to_numpy()])
    reference = [pvlib_subcell_powers(device, rated * level).sum() for level in suns]
    found = atmocorr.spectral_factor(skies, device, plane="horizontal", basis="power")["sf"]
    assert found.to_numpy() == approx(actual / reference, rel=5e-5)


def test_four_terminal_power_of_many_rows_agrees_with_pvlibs_solver(cell):
    device = load_device(cell, connection="independent")
    light = pvlib.spectrum.get_reference_spectra()["global"].loc[:1400]
    random = np.random.default_rng(0)
    level, slope = 10 ** random.uniform(-2, 0, (300, 1)), random.uniform(-1, 1, (300, 1))
    values = level * light.to_numpy() * (light.index.to_numpy() / 700) ** slope
    spectra = pd.DataFrame(values, columns=light.index)
    currents = indices.subcell_currents(spectra, device).to_numpy()[::30]
    expected = [pvlib_subcell_powers(device, row).sum() for row in currents]
    assert indices.maximum_power(spectra, device).to_numpy()[::30] == approx(expected, rel=1e-5)


def test_shares_from_the_circuit_follow_later_changes(cell):
    first = load_device(load_device(cell, connection="independent"), bandgaps=[1.8, 1.12])
    both = load_device(cell, connection="independent", bandgaps=[1.8, 1.12])
    assert first.shares == approx(both.shares)
    assert load_device(first, connection="series").shares is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_the_manuals_scan_runs_and_finds_wider_gaps_in_bluer_light(
    shared, tmp_path, monkeypatch, capsys
):
    page = (Path(__file__).parents[2] / "docs/devices.md").read_text("utf-8")
    (program,) = re.findall(r"```python\n(# The EQE curves.*?)```", page, re.DOTALL)
    for name, path in {
        "top.csv": "measured/eqe/tandem_top_CHEN_2020_pero.csv",
        "bottom.csv": "measured/eqe/tandem_bottom_CHEN_2020_si.csv",
        "amsterdam.epw": "weather/iwec_amsterdam.epw",
        "colorado.csv": "measured/weather/nsrdb_psm4_2023.csv",
        "kuala_lumpur.csv": "weather/nsrdb_himawari8_kuala_lumpur_2020.csv",
    }.items():
        shutil.copy(shared / path, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    exec(program, {})
    found = np.array(re.findall(r"(\S+) eV, (\S+) kWh", capsys.readouterr().out), dtype=float)
    series, independent = found[::2], found[1::2]
    assert len(program.splitlines()) < 15
    assert 1.66 < series[0, 0] < series[1, 0] < series[2, 0] < 1.86
    assert (independent[:, 1] >= series[:, 1] - 1).all()


def test_shares_that_disagree_with_the_circuit_give_a_warning():
    with warns("suspect-device", r"0\.660 / 0\.340.* 0\.58"):
        load_device("perovskite-si", bandgaps=[1.80, 1.088], shares=[0.66, 0.34])
    with recorded_warnings() as issued:
        load_device("perovskite-si", bandgaps=[1.80, 1.088], shares=[0.585, 0.415])
    assert not messages(issued, "suspect-device")
