"""Ground spectra in tables of conditions and in simulation sets."""

import pickle

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.expect import messages, raises, warns

NAMES = ["auto", "land", "grass", "dry-grass", "soil", "sand", "concrete", "snow", "water"]
LAWN = pd.Series([0.05, 0.05, 0.5, 0.5], [300, 690, 740, 2500])
CLEAR = pd.DataFrame(
    {"apparent_zenith": [20.0, 50.0, 75.0], "aod500": 0.3, "precipitable_water": 1.5}
)
OVERCAST = CLEAR.assign(dni=0.0, dhi=[400.0, 200.0, 50.0])
SKIES = pd.concat([CLEAR, OVERCAST], ignore_index=True)


def sf(table, plane="horizontal", **options):
    return atmocorr.spectral_factor(table, "cdte", plane=plane, **options)["sf"].to_numpy()


def reflectance(table, **options):
    """Return the irradiance on a downward-facing plane divided by GHI."""
    spectra = atmocorr.simulate(table, tilt=180, **options)
    light = spectra.integrate("wavelength")
    return spectra["poa_global"] / spectra["ghi"], (light["poa_global"] / light["ghi"]).to_numpy()


@pytest.mark.parametrize("name", NAMES)
def test_a_named_ground_reflects_the_albedo_of_any_light(name):
    table = SKIES.sample(60, replace=True, random_state=1, ignore_index=True)
    table["albedo"] = [0.0, 1.0, *np.random.default_rng(1).uniform(size=58)]
    by_wavelength, albedo = reflectance(table, ground=name)
    assert albedo == pytest.approx(table["albedo"], abs=2e-4)
    assert by_wavelength.max() < 1.001


def test_without_an_albedo_a_ground_has_its_default_albedo():
    assert reflectance(CLEAR, ground="snow")[1] == pytest.approx(0.8, abs=0.03)
    assert reflectance(CLEAR.assign(albedo=np.nan), ground="water")[1] == pytest.approx(
        0.06, abs=1e-3
    )


@pytest.mark.parametrize(("albedo", "name"), [(0.15, "land"), (0.35, "soil"), (0.7, "snow")])
def test_auto_selects_the_ground_from_its_albedo(albedo, name):
    table = SKIES.assign(albedo=albedo)
    assert sf(table, "two-axis", ground="auto") == pytest.approx(sf(table, "two-axis", ground=name))


@pytest.mark.parametrize(("wavelength", "albedo"), [(450, 0.05), (600, 0.05), (870, 0.5)])
def test_a_spectrum_sets_the_albedo_at_each_wavelength(wavelength, albedo):
    found = atmocorr.simulate(CLEAR.assign(albedo=0.9), tilt=90, ground=LAWN)
    grey = atmocorr.simulate(CLEAR.assign(albedo=albedo), tilt=90)
    for name in ("dhi", "poa_global"):
        ratio = (found[name] / grey[name]).sel(wavelength=wavelength)
        assert ratio.to_numpy() == pytest.approx(1, abs=0.01)


def test_a_flat_spectrum_equals_a_constant_albedo():
    flat = sf(SKIES, "two-axis", ground=pd.Series(0.6, [300, 2500]))
    assert flat == pytest.approx(sf(SKIES.assign(albedo=0.6), "two-axis"), rel=1e-4)


def test_the_surroundings_colour_the_sky_and_the_ground_what_it_reflects():
    assert sf(SKIES, ground="snow", surroundings="grass") == pytest.approx(
        sf(SKIES, ground="grass")
    )
    assert sf(SKIES, ground="snow", surroundings="grey") == pytest.approx(sf(SKIES))
    seen = reflectance(SKIES, ground=LAWN, surroundings="snow")[0].sel(wavelength=[450, 870])
    assert seen.to_numpy() == pytest.approx(np.tile([0.05, 0.5], (6, 1)), abs=1e-3)


@pytest.mark.parametrize(("header", "nm", "scale"), [("nm,albedo", 1, 1), ("um,R (%)", 1e-3, 100)])
def test_a_file_gives_the_same_result_as_a_series(tmp_path, header, nm, scale):
    fine = LAWN.reindex(range(300, 2501, 10)).interpolate()
    path = tmp_path / "lawn.csv"
    path.write_text("\n".join([header, *(f"{x * nm:g},{y * scale:g}" for x, y in fine.items())]))
    assert sf(SKIES, ground=path) == pytest.approx(sf(SKIES, ground=LAWN), rel=1e-5)


def test_a_spectral_librarys_file_with_its_noise(tmp_path):
    fine = LAWN.reindex(range(300, 3001, 10)).interpolate()
    fine[[1390, 1900]] = -0.4, 1.7
    lines = (f"{nm / 1000:g}\t{100 * value:g}" for nm, value in fine[::-1].items())
    (path := tmp_path / "lawn.txt").write_text("\n".join(["Name: Lawn", "", *lines]))
    with warns("unit-assumed", "lawn.txt: .*percent") as issued:
        found = sf(SKIES, ground=path)
    assert messages(issued, "values-dropped", "lawn.txt: 2 reflectance values.*1390 nm")
    assert found == pytest.approx(sf(SKIES, ground=LAWN), rel=1e-5)


@pytest.mark.parametrize(
    ("ground", "code", "message"),
    [
        (LAWN * 100, "invalid-value", "from 0 to 1.*5 to 50"),
        (LAWN.set_axis(LAWN.index / 1000), "invalid-spectra", "in nm.*500-700 nm"),
        (LAWN.reset_index(drop=True), "invalid-spectra", "in nm.*500-700 nm"),
        (LAWN[:0], "invalid-spectra", "in nm.*500-700 nm"),
        (LAWN.set_axis(list("abcd")), "invalid-spectra", "Series of reflectance values"),
        ("gras", "unknown-name", "Did you mean 'grass'"),
        (0.3, "invalid-option", "albedo column"),
    ],
)
def test_a_wrong_ground_is_refused(ground, code, message):
    with raises(code, message):
        sf(CLEAR, ground=ground)


def test_a_set_stores_its_grounds(tmp_path):
    path = tmp_path / "set.nc"
    first = atmocorr.simulate(SKIES, tilt=60, ground=LAWN, surroundings="snow", output=path)
    assert first.attrs["ground"] == "a spectrum, amid snow"
    assert atmocorr.simulate(path).identical(first)
    assert atmocorr.simulate(pickle.loads(pickle.dumps(first))).identical(first)
    grey = atmocorr.simulate(path, ground="grey")
    assert grey.identical(atmocorr.simulate(SKIES, tilt=60))
    assert grey.attrs["format_version"] == 1


def test_a_code_without_its_spectrum_is_refused():
    with raises("invalid-value", r"123456.*ground="):
        sf(CLEAR.assign(ground_code=123456))


def test_an_engine_without_ground_spectra_warns():
    with warns("ground-ignored", r"spectrl2 .*water"):
        found = sf(CLEAR, model="spectrl2", ground="water")
    assert found == pytest.approx(sf(CLEAR.assign(albedo=0.06), model="spectrl2"))
    with warns("ground-ignored", r"spectrl2 .*grey ground.*snow"):
        assert "ground" not in atmocorr.simulate(CLEAR, engine="spectrl2", ground="snow").attrs
