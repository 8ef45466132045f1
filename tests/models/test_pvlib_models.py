"""pvlib's models by name, against pvlib itself."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import spectrum

import atmocorr
from atmocorr._models.pvlib_models import PVLIB_MODELS
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def sf(conditions, model, device="cdte", plane="horizontal"):
    return atmocorr.spectral_factor(conditions, device, model=model, plane=plane)["sf"].to_numpy()


def test_each_gets_its_own_kind_of_air_mass(skies):
    sky = skies(20, surface_tilt=90.0, relative_azimuth=30.0)
    relative, aod, water = (sky[n] for n in ("airmass_relative", "aod500", "precipitable_water"))
    absolute = pvlib.atmosphere.get_absolute_airmass(relative, sky["pressure"])
    module = pvlib.pvsystem.retrieve_sam("SandiaMod")["First_Solar_FS_272___2009_"]
    expected = {
        "pvlib-first-solar": spectrum.spectral_factor_firstsolar(water, absolute, "cdte"),
        "pvlib-caballero": spectrum.spectral_factor_caballero(water, absolute, aod, "cdte"),
        "pvlib-sapm": spectrum.spectral_factor_sapm(absolute, module),
        "pvlib-pvspec": spectrum.spectral_factor_pvspec(absolute, 1.0, "fs4-2"),
        "pvlib-pvspec:fs4-1": spectrum.spectral_factor_pvspec(absolute, 1.0, "fs4-1"),
        "pvlib-jrc": spectrum.spectral_factor_jrc(relative, 1.0, "cdte"),
    }
    for name, values in expected.items():
        assert sf(sky, name) == pytest.approx(np.asarray(values)), name


def test_polo_applies_only_to_vertical_planes():
    sky = pd.DataFrame({"apparent_zenith": [60.0], "aod500": 0.1, "precipitable_water": 2.0})
    airmass = pvlib.atmosphere.get_relative_airmass(60.0)
    expected = spectrum.spectral_factor_polo(2.0, airmass, 0.1, 30.0, 101325.0, "cdte")
    facade = sky.assign(surface_tilt=90.0, relative_azimuth=0.0)
    assert sf(facade, "pvlib-polo", plane="tilted") == pytest.approx(expected)
    for plane in ("tilted", "horizontal"):
        with raises("model-not-applicable", "vertical"):
            sf(facade.assign(surface_tilt=30.0), "pvlib-polo", plane=plane)


def test_measured_irradiance_gives_the_clear_sky_index(skies):
    sky = skies(5)
    clear = atmocorr.simulate(sky)["ghi"].integrate("wavelength").to_numpy()
    expected = spectrum.spectral_factor_jrc(sky["airmass_relative"], 0.4, "cdte")
    assert sf(sky.assign(ghi=0.4 * clear), "pvlib-jrc") == pytest.approx(expected, abs=1e-4)


@given(
    st.sampled_from([(n, d) for n, each in PVLIB_MODELS.items() for d in each.types]),
    st.tuples(st.floats(1, 38), st.floats(0, 10), st.floats(0, 10), st.floats(0, 1500)),
)
def test_no_possible_sky_gives_a_negative_or_exploding_factor(pair, values):
    sky = pd.DataFrame(
        [values], columns=["airmass_relative", "aod500", "precipitable_water", "ghi"]
    )
    assert 0 <= sf(sky.assign(surface_tilt=90.0, relative_azimuth=0.0), *pair, "tilted") <= 2


def test_caballero_is_clipped_where_its_quartic_diverges():
    sky = pd.DataFrame({"airmass_relative": [5, 20], "aod500": 0.084, "precipitable_water": 1.42})
    held, beyond = sf(sky, "pvlib-caballero", "a-si")
    assert spectrum.spectral_factor_caballero(1.42, 20, 0.084, "asi") > 40
    assert beyond == held < 1


@pytest.mark.parametrize(
    ("model", "device", "plane", "code", "cause"),
    [
        ("pvlib-first-solar", "cdte", "direct", "model-not-applicable", "flat-plate"),
        (
            "pvlib-first-solar:cdte",
            "perovskite-si",
            "horizontal",
            "model-not-applicable",
            "single-junction",
        ),
        (
            "pvlib-first-solar",
            "gaas",
            "horizontal",
            "model-not-applicable",
            "no module type for gaas",
        ),
        (
            "pvlib-first-solar:cdte",
            "mono-si",
            "horizontal",
            "model-not-applicable",
            "mono-si.*different cell technology",
        ),
        ("pvlib-first-solar:cdt", "cdte", "horizontal", "unknown-name", "Did you mean 'cdte'"),
        ("pvlib-sapm:nothing", "cdte", "horizontal", "unknown-name", "'nothing'.*Sandia"),
    ],
)
def test_an_unsuitable_device_plane_or_module_type_is_refused(
    skies, model, device, plane, code, cause
):
    with raises(code, cause):
        sf(skies(2), model, device, plane)


def test_a_users_table_must_name_its_module_type(skies):
    nm = np.arange(300.0, 1000.0, 10)
    own = atmocorr.load_device(pd.Series(0.9 * (nm < 870), nm), quantity="eqe")
    with raises("model-not-applicable", "pvlib-first-solar:cdte"):
        sf(skies(2), "pvlib-first-solar", own)
    assert sf(skies(2), "pvlib-first-solar:cdte", own) == pytest.approx(
        sf(skies(2), "pvlib-first-solar")
    )
