import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._conditions.planes import Plane
from atmocorr._devices.photocurrents import currents_from_spectra, spectral_factors

G173 = pvlib.spectrum.get_reference_spectra()
WAVELENGTH = G173.index.to_numpy()


def test_factors_match_pvlib_and_are_nan_without_irradiance():
    devices = [atmocorr.load_device(name) for name in ("perovskite-si", "cdte")]
    spectra = np.array([G173["direct"], G173["global"] / 2, np.zeros(len(G173))])
    for light in currents_from_spectra(WAVELENGTH, spectra, devices, Plane.TILTED):
        assert light.irradiance == pytest.approx([900.1, 500.2, 0], abs=0.1)
        beam, halved, dark = spectral_factors(light).values
        expected = [
            pvlib.spectrum.calc_spectral_mismatch_field(
                pd.Series(response, WAVELENGTH), G173["direct"], G173["global"]
            )
            for response in light.device.response.T
        ]
        assert beam == pytest.approx(expected, rel=1e-6)
        assert halved == pytest.approx(1)
        assert np.isnan(dark).all()


def test_public_objects_take_and_show_a_plane_as_text():
    device, engine = atmocorr.load_device("cdte"), atmocorr.load_model("builtin")
    sky = pd.DataFrame({"apparent_zenith": [40.0], "aod500": 0.1, "precipitable_water": 1.0})
    (factors,) = engine.evaluate(sky, [device], "two-axis")
    assert factors.sf == pytest.approx(atmocorr.spectral_factor(sky, device, plane="two-axis").sf)
    assert engine.caveats(device, "two-axis") == []
    assert device.reference_currents("fixed") == device.reference_currents("horizontal")
    assert "plane='direct'" in repr(atmocorr.load_model("theristis-2016"))
