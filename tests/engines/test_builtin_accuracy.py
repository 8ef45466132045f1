"""The built-in engine against libRadtran, ASTM G173 and SMARTS's annual gains."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._conditions.columns import BASIC_ATMOSPHERE
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._models.simulated import irradiance
from atmocorr._spectra.grounds import ground_by_name
from tests.marks import slow_except

ENGINE = load_engine("builtin")
G173 = pvlib.spectrum.get_reference_spectra()
WAVELENGTH = G173.index.to_numpy()
INPUTS = ["apparent_zenith", *BASIC_ATMOSPHERE, "surface_tilt", "relative_azimuth"]
LIGHT = {"direct": "dni", "horizontal": "ghi", "tilted": "poa_global"}
# Ideal cells, by their edges in nm.
STEPS = ("300-680", "680-890", "890-1800", "300-820", "300-1120")
DEVICES = ("amorphous", "cdte", "perovskite", "silicon", "tandem", "triple_junction")
G173_SKY = {"apparent_zenith": 48.24, "aod500": 0.084, "precipitable_water": 1.416}


def held_out(name):
    """libRadtran's results for cases that no fit has seen, from ``scripts/engine_tables``."""
    return pd.read_csv(Path(__file__).parent / "libradtran" / f"{name}.csv")


def step_sf(table, plane, edges):
    first, last = map(int, edges.split("-"))
    response = WAVELENGTH * ((first <= WAVELENGTH) & (last > WAVELENGTH))
    light, current = ENGINE.integrate(
        table, Plane(plane), np.c_[np.ones(len(response)), response]
    ).T
    reference = G173["direct" if plane == "direct" else "global"].to_numpy()
    rated = np.trapezoid(reference * response, WAVELENGTH) / np.trapezoid(reference, WAVELENGTH)
    return current / light / rated


@pytest.fixture(scope="module", params=["ideal cells", "reference devices"])
def devices(request):
    """Functions from conditions and a plane to SF, by the device's name."""
    if request.param == "ideal cells":
        return {name: lambda table, plane, n=name: step_sf(table, plane, n) for name in STEPS}
    return reference_devices(request.getfixturevalue("shared"))


def reference_devices(shared):
    def sf_of(name):
        device = atmocorr.load_device(shared / "reference" / "devices" / f"{name}.csv")
        return lambda table, plane: atmocorr.spectral_factor(table, device, plane=plane)["sf"]

    return {name: sf_of(name) for name in DEVICES}


def allowance(devices):
    """The stated errors apply to whole devices. The ideal cells include infrared subcells."""
    return 1.8 if STEPS[0] in devices else 1


def errors(cases, plane, devices, *measured):
    """Return the worst device's weighted RMS and largest error, and the broadband RMS."""
    light = LIGHT[plane]
    cases = cases[cases[light] > 50]
    table = cases.filter([*INPUTS, *measured])
    sf = np.array([sf(table, plane) - cases[f"sf_{light}_{name}"] for name, sf in devices.items()])
    broadband = irradiance(ENGINE, table, Plane(plane)) / cases[light] - 1
    rms = np.sqrt(np.average(np.vstack([sf, broadband]) ** 2, axis=1, weights=cases[light]))
    return rms[:-1].max(), np.abs(sf).max(), rms[-1]


@pytest.mark.parametrize(
    ("plane", "limit"), [("direct", 0.0008), ("horizontal", 0.0010), ("tilted", 0.0015)]
)
def test_the_reference_set(shared, plane, limit):
    cases = pd.read_csv(shared / "reference" / "disort_cases.csv")
    rms, largest, broadband = errors(cases, plane, reference_devices(shared))
    assert rms <= min(limit, ENGINE.error(plane, cloudy=False))
    assert largest <= 0.012
    assert broadband <= 0.003


def test_spectra_follow_the_reference_set_line_by_line(shared):
    cases = pd.read_csv(shared / "reference" / "disort_cases.csv")
    spectra = ENGINE.spectra(cases.filter(INPUTS), Plane.TILTED).components
    with np.load(shared / "reference" / "disort_spectra.npz") as expected:
        for name in ("dni", "dhi", "poa_global"):
            misplaced = np.trapezoid(abs(spectra[name] - expected[name]), WAVELENGTH).sum()
            assert misplaced < 0.01 * np.trapezoid(expected[name], WAVELENGTH).sum()


@pytest.mark.parametrize("plane", LIGHT)
def test_held_out_skies_over_the_whole_range(devices, plane):
    rms, largest, broadband = errors(held_out("clear"), plane, devices)
    assert rms <= ENGINE.error(plane, cloudy=False) * allowance(devices)
    assert largest <= 0.012 * allowance(devices)
    assert broadband <= 0.003


@pytest.mark.parametrize("plane", ["horizontal", "tilted"])
def test_held_out_clouds(devices, plane):
    cases = held_out("cloudy")
    overcast = cases["cloud_fraction"] == 1
    assert min(overcast.sum(), (~overcast).sum()) >= 30
    rms = errors(cases, plane, devices, "dni", "dhi")[0]
    assert rms <= ENGINE.error(plane, cloudy=True) * allowance(devices)
    assert ENGINE.error(plane, cloudy=True) <= 0.01
    assert rms < errors(cases, plane, devices)[0] / 4


@pytest.mark.parametrize("albedo", ["measured", "not given"])
def test_held_out_clouds_over_coloured_grounds(devices, albedo):
    cases = held_out("grounds")
    cases["ground_code"] = [ground_by_name(name).code for name in cases["ground"]]
    if albedo == "not given":
        del cases["albedo"]
    snow = cases["ground"] == "snow"
    for rows, limit in ((~snow, 0.011), (snow, 0.04)):
        rms = errors(cases[rows], "horizontal", devices, "dni", "dhi", "ground_code")[0]
        assert rms <= limit * allowance(devices)
        assert rms < errors(cases[rows], "horizontal", devices, "dni", "dhi")[0] / 4


@pytest.mark.parametrize("aerosol", [{"alpha": 1.14}, {}])
def test_the_beam_at_the_g173_atmosphere_is_g173(aerosol):
    table = pd.DataFrame([G173_SKY | aerosol])
    for device in ("gainp-gainas-ge", "metamorphic-pmma", "mono-si", "cdte", "a-si"):
        sf = atmocorr.spectral_factor(table, device, plane="direct")["sf"]
        assert sf.item() == pytest.approx(1, abs=0.003)
    assert irradiance(ENGINE, table, Plane.DIRECT).item() == pytest.approx(900.1, rel=0.006)


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@pytest.mark.parametrize(
    ("file", "gains"),
    slow_except(
        [
            ("v3_allpoints_Sao_Paulo_2017.lev20", (-5.62, -0.44, 1.73, 2.4)),
            ("v3_allpoints_Cachoeira_Paulista_2019.lev15", (-4.08, -0.2, 2.42, 3.18)),
            ("v3_web_daily_Beijing-CAMS.csv", (-14.97, -0.91, -0.42, -0.32)),
            ("v3_web_daily_CalTech.csv", (-6.28, -0.81, 0.38, 0.83)),
        ],
        0,
    ),
)
def test_annual_gains_are_near_those_from_smarts(shared, file, gains):
    names = ("triple_junction", "silicon", "cdte", "perovskite")
    for name, gain in zip(names, gains, strict=True):
        result = atmocorr.predict(
            shared / "aeronet" / file,
            shared / "reference" / "devices" / f"{name}.csv",
            plane="direct" if name == "triple_junction" else "horizontal",
            aerosol="angstrom",
            ground="grey",
            sun="g173",  # As in the SMARTS runs.
        )
        assert result.annual["gain_percent"] == pytest.approx(gain, abs=0.7)
