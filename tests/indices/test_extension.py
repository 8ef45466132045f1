import numpy as np
import pandas as pd
import pytest
from pytest import approx

from atmocorr import indices
from tests.expect import raises, warns


@pytest.mark.parametrize("method", ["water-band", "martin-ruiz"])
@pytest.mark.parametrize("name", ["global", "direct"])
def test_a_truncated_reference_spectrum_is_recovered(g173, name, method):
    whole = 0.5 * g173.loc[name]
    short = whole.loc[350:1050]
    extended, assumed = indices.extend(short, reference=name, method=method)
    assert extended.to_numpy() == approx(whole.to_numpy(), abs=1e-6)
    assert assumed == approx(
        1 - np.trapezoid(short, short.index) / np.trapezoid(whole, whole.index), abs=1e-3
    )


def test_martin_ruiz_keeps_the_infrared_in_proportion_to_700_1050_nm(days, g173):
    extended, _ = indices.extend(days.loc[:, 350:1050], method="martin-ruiz")
    ours, reference = (
        indices.irradiance(each, band=(1051, 4000)) / indices.irradiance(each, band=(700, 1050))
        for each in (extended, g173.loc["global"])
    )
    assert ours.to_numpy() == approx(reference)


def test_an_index_extends_just_as_extend_does(days):
    short = days.loc[:, 360:1080:3]
    with warns("spectra-extended", "360-1079 nm"):
        lazily = indices.spectral_factor(short, "perovskite-si")
    whole, _ = indices.extend(short)
    assert lazily.tolist() == approx(indices.spectral_factor(whole, "perovskite-si").tolist())


@pytest.mark.parametrize(
    ("component", "reference", "device", "limit"),
    [("poa_global", "global", "mono-si", 0.01), ("dni", "direct", "gainp-gainas-ge", 0.015)],
)
def test_libradtran_spectra_cut_to_a_silicon_detectors_range(
    shared, component, reference, device, limit
):
    stored = np.load(shared / "reference" / "disort_spectra.npz")
    whole = pd.DataFrame(stored[component], columns=stored["wavelength"])
    truth, light = indices.spectral_factor(whole, device), indices.irradiance(whole)

    def rmse(method):
        extended, _ = indices.extend(whole.loc[:, 350:1050], reference=reference, method=method)
        error = indices.spectral_factor(extended, device) - truth
        return indices.weighted_average(error**2, light) ** 0.5

    assert rmse("water-band") < limit < rmse("martin-ruiz")


def test_a_short_range_padded_with_zeros_gives_a_warning(g173):
    padded = g173.loc["global"].where(g173.columns <= 1100, 0.0)
    assert indices.average_photon_energy(padded) == approx(1.8761, abs=1e-4)
    with warns("suspect-spectra", "zero at 1240 nm"):
        indices.spectral_factor(padded, "cdte")


def test_an_unknown_method_is_refused(g173):
    with raises("unknown-name", "water-band, martin-ruiz"):
        indices.extend(g173, method="linear")
