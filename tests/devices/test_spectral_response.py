"""`Device.spectral_response` agrees with pvlib's conversion of EQE to A/W."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr


def test_an_eqe_table_behind_optics_matches_pvlib():
    wavelength = np.arange(300.0, 1201.0, 10.0)
    eqe = pd.DataFrame(
        {
            "upper": np.interp(wavelength, [300, 400, 700, 760], [0, 0.9, 0.8, 0]),
            "lower": np.interp(wavelength, [680, 780, 1050, 1200], [0, 0.85, 0.7, 0]),
        },
        index=wavelength,
    )
    optics = pd.Series(np.interp(wavelength, [300, 1200], [0.7, 0.95]), index=wavelength)

    response = atmocorr.load_device(eqe, quantity="eqe", optics=optics).spectral_response

    assert list(response.columns) == ["upper", "lower"]
    assert response.index.name == "wavelength"
    np.testing.assert_array_equal(response.index, pvlib.spectrum.get_reference_spectra().index)
    for subcell in eqe:
        expected = pvlib.spectrum.qe_to_sr(eqe[subcell]) * optics
        np.testing.assert_allclose(response.loc[wavelength, subcell], expected, 1e-6, 1e-12)


def test_editing_the_table_does_not_change_the_device():
    device = atmocorr.load_device("mono-si")
    response = device.spectral_response

    response.iloc[:] = 0.0

    # The library's mono-Si cell has an EQE of 0.95 on its plateau, and hc/q is 1239.84 V nm.
    assert device.spectral_response.loc[800.0, "cell"] == pytest.approx(0.95 * 800 / 1239.84, 1e-5)
