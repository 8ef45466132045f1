import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from atmocorr import indices
from tests.expect import raises, warns

HC = 1239.841984


@pytest.mark.parametrize(
    ("name", "total", "ape", "whole_ape", "blue"),
    [("global", 1000.37, 1.8761, 1.4502, 0.5190), ("direct", 900.14, 1.8500, 1.4089, 0.4991)],
)
def test_g173(g173, name, total, ape, whole_ape, blue):
    spectrum = g173.loc[name]
    assert indices.irradiance(spectrum) == approx(total, abs=0.005)
    assert indices.average_photon_energy(spectrum) == approx(ape, abs=6e-5)
    assert indices.average_photon_energy(spectrum, band=(280, 4000)) == approx(whole_ape, abs=5e-5)
    assert indices.blue_fraction(spectrum) == approx(blue, abs=5e-5)


def test_ape_to_1600_nm_is_not_the_reviews_misprint(g173):
    ape = indices.average_photon_energy(g173.loc["global"], band=(300, 1600))
    assert ape == approx(1.647, abs=5e-4)


@pytest.mark.parametrize("columns", [slice(None), slice(140, 900, 7)])
def test_ape_equals_pvlibs_and_keeps_the_index(days, columns):
    spectra = days.iloc[:, columns]
    ours = indices.average_photon_energy(spectra, band=None)
    theirs = pvlib.spectrum.average_photon_energy(spectra)
    pd.testing.assert_series_equal(ours, theirs, check_names=False, rtol=0, atol=1e-9)


@given(st.floats(300, 600), st.floats(700, 1500))
def test_flat_light_has_closed_forms_on_any_band(low, high):
    flat = pd.Series(1.0, np.arange(290.0, 1600, 37))
    band = (low, high)
    assert indices.irradiance(flat, band=band) == approx(high - low)
    assert indices.effective_wavelength(flat, band=band) == approx((low + high) / 2)
    assert indices.blue_fraction(flat, band=band) == approx((650 - low) / (high - low))


def test_two_bands_give_kataokas_ape(g173):
    spectrum = g173.loc["global"]
    blue, red = (np.trapezoid(spectrum.loc[low : low + 50]) for low in (450.0, 800.0))
    kataoka = (blue + red) / (blue * 475 / HC + red * 825 / HC)
    ape = indices.average_photon_energy(spectrum, band=[(800, 850), (450, 500)])
    assert ape == approx(kataoka, abs=5e-4)


def test_falling_or_text_wavelengths_change_nothing(days):
    turned = days.iloc[:, ::-1].rename(columns=str)
    assert indices.blue_fraction(turned).tolist() == approx(indices.blue_fraction(days).tolist())


def test_only_a_gap_inside_the_band_or_darkness_gives_nan(tilt):
    spectra = tilt([0, 0, 0, 0], [1, 1, 0, -1])
    spectra.loc[0, 2500.0] = spectra.loc[1, 600.0] = np.nan
    ape = indices.average_photon_energy(spectra)
    assert ape.tolist() == approx([1.8761, np.nan, np.nan, np.nan], abs=1e-4, nan_ok=True)


def test_a_short_range_is_extended_with_its_share_shown(g173):
    whole = g173.loc["global"]
    short = whole.loc[350:900]
    share = 1 - np.trapezoid(short, short.index) / np.trapezoid(whole.loc[350:1050])
    with warns("spectra-extended", "350-900 nm") as issued:
        assert indices.average_photon_energy(short) == approx(1.8761, abs=1e-4)
    assert float(str(issued[0]).split("Up to ")[1].split()[0]) / 100 >= share


def test_a_range_too_short_to_extend_is_usable_only_within_its_own_band(g173):
    visible = g173.loc["global", 400:700]
    with raises("invalid-spectra", r"400-700 nm.*at least 420-780 nm"):
        indices.average_photon_energy(visible)
    own = pvlib.spectrum.average_photon_energy(visible)
    assert indices.average_photon_energy(visible, band=(400, 700)) == approx(own)


def test_quality_filter(tilt):
    spectra = tilt([0] * 5, [0.004, 0.006, 1.49, 1.51, 1.0]).loc[:, 350:1050]
    kept = indices.quality_filter(spectra, aoi=[0, 60, 10, 0, 61])
    assert kept.tolist() == [False, True, True, False, False]
    assert indices.quality_filter(spectra.iloc[4], aoi=61, max_aoi=90) is True


@pytest.mark.parametrize(
    ("change", "options", "code", "message"),
    [
        (lambda s: s.rename(columns=lambda nm: nm / 1000), {}, "wrong-unit", "0.28 to 4.*nm"),
        (lambda s: s.T, {}, "invalid-spectra", "columns.*must be wavelengths in nm"),
        (lambda s: s.to_numpy(), {}, "invalid-spectra", "must be a DataFrame"),
        (lambda s: s.iloc[:, [0, 5, 5]], {}, "invalid-spectra", "repeated"),
        (lambda s: s, {"band": (1050, 350)}, "invalid-option", "1050-350 nm.*shorter one first"),
        (lambda s: s, {"band": [(400, 600), (500, 700)]}, "invalid-option", "overlap"),
        (lambda s: s, {"band": 500}, "invalid-option", "low, high"),
    ],
)
def test_bad_input(g173, change, options, code, message):
    with raises(code, message):
        indices.average_photon_energy(change(g173), **options)
