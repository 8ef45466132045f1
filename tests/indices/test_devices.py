import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx
from scipy.special import erf

from atmocorr import indices, load_device
from tests.expect import raises, warns

HC = 1239.841984
CPV = "gainp-gainas-ge-pmma"


def integral(spectra, curve=1.0):
    return np.trapezoid(spectra * curve, spectra.T.index, axis=-1)


def currents(spectra, name):
    return np.stack([integral(spectra, curve) for curve in load_device(name).response.T], axis=-1)


def test_mismatch_equals_pvlibs(days, silicon):
    theirs = pvlib.spectrum.calc_spectral_mismatch_field(silicon, days)
    for ours in (indices.mismatch_factor, indices.spectral_factor):
        pd.testing.assert_series_equal(
            ours(days, silicon), theirs, check_names=False, rtol=0, atol=1e-9
        )
    assert indices.inverse_spectral_factor(days, silicon).tolist() == approx(list(1 / theirs))
    assert indices.relative_spectral_factor(days, silicon).tolist() == approx(list(theirs - 1))
    corrected = indices.corrected_irradiance(days, silicon)
    assert corrected.tolist() == approx(list(theirs * integral(days)))


@pytest.mark.filterwarnings("error")
def test_mismatch_between_cells_needs_only_their_own_range(days, silicon):
    narrow = silicon.where(silicon.index < 800, 0.0)
    first, second = (
        pvlib.spectrum.calc_spectral_mismatch_field(s, days) for s in (narrow, silicon)
    )
    ours = indices.mismatch_factor(days.loc[:, :1250], narrow, silicon)
    assert ours.tolist() == approx(list(first / second), abs=1e-9)


def test_a_pyranometers_reading_replaces_the_integral_and_is_matched_by_label(days, silicon):
    reading = pd.Series(2 * integral(days), days.index)[::-1]
    halved = indices.spectral_factor(days, silicon, irradiance=reading)
    assert halved.tolist() == approx(list(indices.spectral_factor(days, silicon) / 2))
    with raises("inconsistent-inputs", "each of the 24 rows"):
        indices.spectral_factor(days, silicon, irradiance=reading[1:])


def test_hcpv_indices_follow_the_reviews_equations(days, g173):
    direct = g173.loc["direct"]
    now, rated = currents(days, CPV), currents(direct, CPV)
    sf = now.min(axis=1) / rated.min() * integral(direct) / integral(days)
    top, middle, bottom = (now / rated).T
    assert len(set(now.argmin(axis=1))) > 1
    assert indices.subcell_currents(days, CPV).to_numpy() == approx(now)
    assert indices.spectral_factor(days, CPV).to_numpy() == approx(sf)
    assert indices.spectral_matching_ratio(days, CPV).to_numpy() == approx(top / middle)
    lower = indices.spectral_matching_ratio(days, CPV, subcells=("middle", 2))
    assert lower.to_numpy() == approx(middle / bottom)
    assert indices.z_parameter(days, CPV).to_numpy() == approx((top - middle) / (top + middle))
    own = indices.corrected_irradiance(days, CPV, subcell="top")
    assert own.to_numpy() == approx(top * integral(direct))


def test_component_cells_give_what_their_spectra_give(days, g173):
    cells = pd.DataFrame(currents(days, CPV), days.index)
    rated, suns = currents(g173.loc["direct"], CPV), integral(g173.loc["direct"])
    rating = {"reference_currents": rated, "reference_irradiance": suns}
    pair = {"reference_currents": rated[:2]}
    for ours, of_spectra in (
        (indices.corrected_irradiance_from_currents(cells, **rating), indices.corrected_irradiance),
        (
            indices.spectral_factor_from_currents(cells, integral(days), **rating),
            indices.spectral_factor,
        ),
        (
            indices.mismatch_from_currents(cells[0], cells[1], **pair),
            indices.spectral_matching_ratio,
        ),
        (indices.z_parameter_from_currents(cells[0], cells[1], **pair), indices.z_parameter),
    ):
        pd.testing.assert_series_equal(ours, of_spectra(days, CPV), check_names=False)


def test_one_current_by_hand():
    rating = {"reference_currents": 8.0, "reference_irradiance": 1000}
    assert indices.spectral_factor_from_currents(4.2, 500, **rating) == approx(1.05)
    assert np.isnan(indices.spectral_factor_from_currents(0.0, 0.0, **rating))
    with raises("invalid-option", r"reference_currents=.*2 value.*1 column"):
        indices.corrected_irradiance_from_currents(
            4.2, reference_currents=[8, 9], reference_irradiance=1000
        )


def test_useful_fraction_and_its_relation_to_sf(days, g173, silicon):
    fraction = integral(days.loc[:, :900]) / integral(days)
    rated = integral(g173.loc["global", :900]) / integral(g173.loc["global"])
    assert indices.useful_fraction(days, HC / 900).to_numpy() == approx(fraction)
    assert indices.useful_fraction_ratio(days, HC / 900).to_numpy() == approx(fraction / rated)
    # Equation 37 of the review.
    per_watt = indices.effective_responsivity(days, silicon) * indices.useful_fraction(
        days, silicon
    )
    rated = indices.subcell_currents(g173.loc["global"], silicon).item() / 1000.37
    sf = pvlib.spectrum.calc_spectral_mismatch_field(silicon, days)
    assert (per_watt / rated).tolist() == approx(sf.tolist(), rel=1e-5)


@pytest.mark.parametrize(("gap", "limit"), [(1.12, 43.81), (1.34, 35.03), (1.75, 21.1)])
def test_a_step_device_gives_the_shockley_queisser_current(g173, gap, limit):
    device = indices.step_device(gap)
    assert indices.subcell_currents(g173.loc["global"], device).item() / 10 == approx(
        limit, rel=5e-3
    )
    assert indices.bandgap(device) == approx(gap, abs=1e-3)


@pytest.mark.parametrize("noise", [0.0, 0.01])
@pytest.mark.parametrize(("gap", "width"), [(1.1, 0.03), (1.6, 0.02), (1.85, 0.08)])
def test_the_bandgap_is_the_centre_of_a_gaussian_edge_despite_noise_and_fringes(gap, width, noise):
    wavelength = np.arange(300.0, 1400, 5)
    eqe = 0.45 * (1 + erf((HC / wavelength - gap) / width / 2**0.5))
    eqe *= 1 - 0.3 * (wavelength < 450) * np.sin(wavelength / 4) ** 2
    eqe += np.random.default_rng(1).normal(0, noise, len(eqe))
    assert indices.bandgap(pd.Series(eqe * wavelength / HC, wavelength)) == approx(gap, abs=0.012)


def test_each_junction_has_its_own_bandgap():
    gaps = indices.bandgap(CPV)
    assert gaps.to_dict() == approx({"top": 1.87, "middle": 1.41, "bottom": 0.68}, abs=0.03)


def test_a_short_range_is_extended_with_a_warning(g173, silicon):
    with warns("spectra-extended", r"Up to 2\d\.\d %"):
        assert indices.spectral_factor(g173.loc["global", 350:1050], silicon) == approx(1, abs=1e-4)


def test_ambiguous_or_wrong_devices_are_refused(days):
    bare = load_device(
        pd.DataFrame({"a": [0.9, 0.9, 0, 0], "b": [0, 0, 0.9, 0.9]}, [350, 700, 710, 1100]),
        quantity="eqe",
        connection="series",
    )
    with raises("missing-option", "reference='direct'"):
        indices.spectral_factor(days, bare)
    with raises("result-not-available", "one junction"):
        indices.z_parameter(days, "cdte")
    with raises("invalid-option", "eV, not 1100"):
        indices.useful_fraction(days, 1100)
    with raises("unknown-name", "top, middle, bottom"):
        indices.spectral_factor(days, CPV, subcell=3)


def test_deleted_water_bands_are_not_bridged_by_a_straight_line():
    whole = pvlib.spectrum.get_reference_spectra()["global"]
    kept = whole[[not (1340 < nm < 1450 or 1790 < nm < 1970) for nm in whole.index]]
    with warns("values-filled", r"1341 and 1965 nm.*G173"):
        assert indices.spectral_factor(kept, "mono-si") == approx(1, abs=1e-6)
    assert indices.average_photon_energy(kept) == approx(indices.average_photon_energy(whole))


def test_a_path_an_eqe_series_and_a_missing_band_are_refused(silicon):
    light = pvlib.spectrum.get_reference_spectra()["global"]
    for device, code in (
        ("cell.csv", "invalid-device"),
        (silicon.rename("EQE"), "ambiguous-device"),
    ):
        with raises(code, "load_device"):
            indices.spectral_factor(light, device)
    with raises("invalid-option", "two wavelengths"):
        indices.irradiance(light, band=None)
