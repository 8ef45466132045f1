"""What must hold for any sky: bounds, trends, closed forms, and the use of measured irradiance."""

import tracemalloc

import numpy as np
import pandas as pd
import pvlib
import pytest

from atmocorr._conditions.aerosol import RURAL_ALPHA, RURAL_CURVATURE, basis
from atmocorr._conditions.columns import BASIC_ATMOSPHERE, QUANTITIES
from atmocorr._conditions.planes import Plane
from atmocorr._engines import load_engine
from atmocorr._engines.builtin import CHECKED_RANGE
from atmocorr._models.simulated import irradiance

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ENGINE = load_engine("builtin")
WAVELENGTH = ENGINE.wavelength
SUN = pvlib.spectrum.get_reference_spectra()["extraterrestrial"].to_numpy()
SOLAR_CONSTANT = np.trapezoid(SUN, WAVELENGTH)
CURVES = np.c_[np.ones(len(SUN)), WAVELENGTH < 700]
CLEAR = ["apparent_zenith", *BASIC_ATMOSPHERE, "surface_tilt", "relative_azimuth"]
POSSIBLE = {name: (QUANTITIES[name].low, QUANTITIES[name].high) for name in CLEAR}
CHECKED = POSSIBLE | CHECKED_RANGE | {"alpha_curvature": (-1, 1)}
USUAL = CHECKED | {"apparent_zenith": (0, 80), "aod500": (0.02, 0.8), "albedo": (0.1, 0.4)}


def skies(ranges, rows=400):
    """Seeded conditions, with each value at an end of its range one time in five."""
    random = np.random.default_rng(rows)
    shares = np.clip(random.uniform(-0.125, 1.125, (len(ranges), rows)), 0, 1)
    spans = zip(ranges.items(), shares, strict=True)
    return pd.DataFrame({name: low + (high - low) * share for (name, (low, high)), share in spans})


def sky(**changes):
    usual = {"apparent_zenith": 40.0, "aod500": 0.15, "precipitable_water": 1.5, "alpha": 1.2}
    rows = max([np.size(value) for value in changes.values()], default=1)
    return pd.DataFrame(usual | {"surface_tilt": 30, "relative_azimuth": 20} | changes, range(rows))


def as_measured(table, dni=1.0, dhi=1.0):
    """The table with its own clear-sky irradiance, scaled, as if that had been measured."""
    beam, total = (irradiance(ENGINE, table, plane) for plane in (Plane.DIRECT, Plane.HORIZONTAL))
    diffuse = total - beam * np.cos(np.radians(table["apparent_zenith"]))
    return table.assign(dni=beam * dni, dhi=diffuse * dhi)


def visible_share(table, plane="horizontal", engine=ENGINE):
    light, visible = engine.integrate(table, Plane(plane), CURVES).T
    return visible / light


@pytest.mark.parametrize("ranges", [CHECKED, POSSIBLE], ids=["checked", "possible"])
def test_light_is_finite_and_within_the_suns(ranges):
    table = skies(ranges, 1500)
    spectra = ENGINE.spectra(table, Plane.TILTED).components
    assert all(np.isfinite(light).all() and (light >= 0).all() for light in spectra.values())
    assert (spectra["dni"] <= SUN).all()
    # The ground cannot keep more than arrives. A round Earth's sky is lit even at sunset.
    kept = spectra["ghi"] * (1 - table[["albedo"]].to_numpy())
    arriving = np.hypot(np.cos(np.radians(table[["apparent_zenith"]].to_numpy())), 0.04)
    assert (kept <= 1.05 * arriving * SUN).all()
    assert (np.trapezoid(kept, WAVELENGTH) <= arriving[:, 0] * SOLAR_CONSTANT).all()
    # Reflections between white ground and the sky can exceed the incoming irradiance.
    limit = SOLAR_CONSTANT * (1 + table["albedo"] / 2)
    assert (np.trapezoid(spectra["poa_global"], WAVELENGTH) <= limit).all()


@pytest.mark.parametrize("plane", list(Plane))
def test_any_possible_row_has_a_spectrum(plane):
    measured = {"dni": (0, 1420), "dhi": (0, 1400)}
    table = skies(POSSIBLE | measured | {"surface_tilt": (0, 179)}, 5000)
    for rows in (table, table[CLEAR]):
        share = visible_share(rows, plane)
        assert ((share >= 0) & (share <= 1.0001)).all()


@pytest.mark.parametrize("name", ["aod500", "precipitable_water", "apparent_zenith", "ozone"])
def test_the_beam_falls_at_every_wavelength_as_attenuation_rises(name):
    table = skies(CHECKED)
    more = table.assign(**{name: table[name] + 0.02 * (CHECKED[name][1] - table[name])})
    before, after = (ENGINE.spectra(rows, Plane.DIRECT).components["dni"] for rows in (table, more))
    assert (after <= before * (1 + 1e-12) + 1e-25).all()
    changed = more[name] > table[name]
    assert (after.sum(axis=1) < before.sum(axis=1))[changed & (before.sum(axis=1) > 1)].all()


@pytest.mark.parametrize("plane", list(Plane))
@pytest.mark.parametrize("cloudy", [False, True])
def test_integrals_are_those_of_the_spectra(plane, cloudy):
    table = skies(USUAL, 1100)
    if cloudy:
        table = as_measured(table, dni=np.linspace(0, 1.1, len(table)), dhi=1.3)
    light = ENGINE.spectra(table, plane).components[plane.component]
    expected = np.column_stack([np.trapezoid(light * curve, WAVELENGTH) for curve in CURVES.T])
    assert ENGINE.integrate(table, plane, CURVES) == pytest.approx(expected, rel=1e-4, abs=1e-3)


def test_planes_agree_where_they_are_the_same_plane():
    table = skies(CHECKED)
    level = irradiance(ENGINE, table.assign(surface_tilt=0), Plane.TILTED)
    assert level == pytest.approx(irradiance(ENGINE, table, Plane.HORIZONTAL), rel=1e-5, abs=1e-3)
    facing = table.assign(surface_tilt=table["apparent_zenith"], relative_azimuth=0)
    assert irradiance(ENGINE, facing, Plane.TILTED) == pytest.approx(
        irradiance(ENGINE, table, Plane.TWO_AXIS)
    )
    down = irradiance(ENGINE, table.assign(surface_tilt=180), Plane.TILTED)
    assert down == pytest.approx(level * table["albedo"].to_numpy(), rel=1e-4, abs=1e-3)


def test_the_beam_follows_a_curved_aerosol_by_beers_law():
    table = sky(apparent_zenith=0.0, aod500=[0, 0.5], alpha=1.4, alpha_curvature=-0.5)
    clean, hazy = ENGINE.spectra(table, Plane.DIRECT).components["dni"]
    channels = np.array([380, 440, 500, 675, 870, 1020, 1640])
    at = np.searchsorted(WAVELENGTH, channels)
    expected = 0.5 * np.exp([1.4, -0.5] @ basis(channels))
    assert np.log(clean[at] / hazy[at]) == pytest.approx(expected, abs=0.003)


def test_the_default_aerosol_is_shettle_and_fenns_rural_one():
    depth = np.exp([RURAL_ALPHA, RURAL_CURVATURE] @ basis([337, 550, 694, 1060, 1536]))
    assert depth / depth[1] == pytest.approx([1.610, 1, 0.751, 0.415, 0.235], rel=0.01, abs=0.01)


def test_curvature_cannot_run_away_in_the_infrared():
    assert np.exp(basis(WAVELENGTH[WAVELENGTH > 500])[1]).max() < 2.1


@pytest.mark.slow
def test_rows_do_not_depend_on_their_neighbours_and_memory_not_on_their_number():
    table = skies(USUAL, 1000)
    long = pd.concat([table] * 150)
    tracemalloc.start()
    light = irradiance(ENGINE, long, Plane.DIRECT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert light == pytest.approx(np.tile(irradiance(ENGINE, table, Plane.DIRECT), 150), rel=1e-5)
    assert peak < 40 * 2**20
    assert ENGINE.integrate(table[:0], Plane.TILTED, CURVES).shape == (0, 2)


def test_rows_beyond_the_checked_range_are_reported():
    table = sky(aod500=[0.1, 6, 0.1], ssa=[0.9, 0.9, 0.5], ghi=[np.nan, np.nan, 300])
    reported = {text.split()[0]: rows.tolist() for text, rows in ENGINE.outside(table).items()}
    assert {name: rows for name, rows in reported.items() if any(rows)} == {
        "aod500": [False, True, False],
        "ssa": [False, False, True],
        "only": [False, False, True],
    }


class TestMeasuredIrradiance:
    @pytest.mark.parametrize("plane", list(Plane))
    def test_clear_sky_readings_and_gaps_give_the_clear_sky(self, plane):
        table = skies(USUAL)
        measured = as_measured(table)
        measured.loc[::3, "dni"] = measured.loc[::5, "dhi"] = np.nan
        expected = ENGINE.integrate(table, plane, CURVES)
        assert ENGINE.integrate(measured, plane, CURVES) == pytest.approx(expected, rel=2e-4)

    def test_spectra_add_up_to_the_readings(self):
        table = skies(USUAL | {"dni": (0, 1100), "dhi": (0, 700)})
        spectra = ENGINE.spectra(table, Plane.HORIZONTAL).components
        ghi = table["dni"] * np.cos(np.radians(table["apparent_zenith"])) + table["dhi"]
        for name, readings in table.assign(ghi=ghi)[list(spectra)].items():
            light = np.trapezoid(spectra[name], WAVELENGTH)
            assert light == pytest.approx(readings.to_numpy(), rel=1e-5, abs=1e-4)

    @pytest.mark.parametrize("absent", ["dni", "dhi"])
    def test_any_two_irradiance_components_are_enough(self, absent):
        table = sky(dni=300.0, dhi=250.0, ghi=300 * np.cos(np.radians(40)) + 250)
        expected = ENGINE.integrate(table, Plane.TILTED, CURVES)
        for rows in (table.drop(columns=absent), table.assign(**{absent: np.nan})):
            assert ENGINE.integrate(rows, Plane.TILTED, CURVES) == pytest.approx(expected, rel=1e-5)

    def test_the_beam_keeps_its_colour(self):
        shares = visible_share(sky(dni=[0, 1, 400, 1100], dhi=100), "direct")
        assert shares == pytest.approx(visible_share(sky(), "direct").item(), rel=1e-5)

    def test_thicker_overcast_is_bluer_and_darkness_is_its_limit(self):
        shares = visible_share(sky(dni=0, dhi=[500, 300, 150, 50, 1, 0]))
        assert visible_share(sky()) < shares[0] < shares[1] < shares[2] < shares[3] < 0.8
        assert shares[5] == pytest.approx(shares[4], rel=0.002)

    @pytest.mark.parametrize(("dni", "dhi"), [(0.95, 1.2), (1.04, 0.8), (0.96, 0.9), (1.03, 1.1)])
    def test_another_models_clear_sky_is_not_taken_for_cloud(self, dni, dhi):
        table = sky(apparent_zenith=[10, 40, 60])
        shares = visible_share(as_measured(table, dni, dhi))
        assert shares == pytest.approx(visible_share(table), rel=0.012)

    def test_a_bright_beam_shows_that_the_aerosol_was_overestimated(self):
        truth = sky(aod500=0.1)
        shares = visible_share(as_measured(truth).assign(aod500=0.7))
        assert shares == pytest.approx(visible_share(truth), rel=0.005)

    def test_bright_cloud_beside_the_sun_adds_white_light_not_blue(self):
        shares = visible_share(as_measured(sky(), dhi=3.5))
        assert shares == pytest.approx(visible_share(sky()), rel=0.015)

    def test_the_colour_changes_smoothly_with_the_readings(self):
        for level in (0, 0.5, 1, 1.1):
            beam = as_measured(sky(aod500=[0.15] * 1201), np.linspace(0, 1.2, 1201), 0.5 + level)
            diffuse = as_measured(sky(aod500=[0.15] * 1201), level, np.linspace(0.4, 4, 1201))
            for table in (beam, diffuse):
                assert abs(np.diff(visible_share(table, "tilted"))).max() < 0.005
