"""Scattering by wavelength and the AOD at 1640 nm, in tables of conditions."""

import numpy as np
import pandas as pd
import pytest
import xarray

import atmocorr
from tests.expect import warns

SKY = pd.DataFrame(
    {"apparent_zenith": [30.0, 60.0], "aod500": 0.6, "precipitable_water": 1.5, "alpha": 1.5}
)
SMOKE = {"ssa440": 0.9, "ssa675": 0.85, "ssa870": 0.8, "ssa1020": 0.76}
SMOKE |= {"asymmetry440": 0.7, "asymmetry675": 0.6, "asymmetry870": 0.54, "asymmetry1020": 0.5}
SHARE = np.log(500 / 440) / np.log(675 / 440)
SMOKE_AT_500 = {"ssa": 0.9 - 0.05 * SHARE, "asymmetry": 0.7 - 0.1 * SHARE}


def sf(table, model="builtin", plane="horizontal"):
    return atmocorr.spectral_factor(table, "cdte", model=model, plane=plane).to_numpy()


def light(table, component, wavelength):
    spectra = atmocorr.simulate(table, plane="horizontal")[component]
    return spectra.sel(wavelength=wavelength, method="nearest").to_numpy()


@pytest.mark.parametrize("nm", [440, 675, 870, 1020])
def test_skylight_at_a_channel_is_that_of_its_own_scattering(nm):
    own = SKY.assign(ssa=SMOKE[f"ssa{nm}"], asymmetry=SMOKE[f"asymmetry{nm}"])
    found = light(SKY.assign(**SMOKE), "dhi", nm)
    # The engine scatters at nine wavelengths, none of them a channel, and interpolates.
    np.testing.assert_allclose(found, light(own, "dhi", nm), rtol=0.015)
    assert (found < 0.96 * light(SKY, "dhi", nm)).all()


@pytest.mark.parametrize("depth", [0.05, 0.2])
def test_the_beam_at_1640_nm_follows_beers_law(depth):
    table, clean = SKY.assign(aod1640=depth), SKY.assign(aod500=0.0)
    slant = np.log(light(clean, "dni", 1640) / light(table, "dni", 1640))
    # The engine's bands are some 60 nm wide there.
    np.testing.assert_allclose(slant, depth * np.array([1.1547, 2.0]), rtol=0.05)
    np.testing.assert_allclose(light(table, "dni", 870), light(SKY, "dni", 870), rtol=1e-5)


def test_gaps_and_equal_channels_change_nothing():
    gaps = SKY.assign(aod1640=np.nan, **dict.fromkeys(SMOKE, np.nan))
    np.testing.assert_allclose(sf(gaps), sf(SKY), rtol=1e-6)
    equal = SKY.assign(ssa440=0.8, ssa675=[0.8, np.nan], ssa1020=0.8)
    np.testing.assert_allclose(sf(equal), sf(SKY.assign(ssa=0.8)), rtol=1e-6)
    red = SKY.assign(ssa675=0.8)
    np.testing.assert_allclose(sf(red), sf(red.assign(ssa=0.94, ssa1020=0.8)), rtol=1e-6)


def test_any_possible_values_give_a_finite_factor():
    random = np.random.default_rng(0)
    values = np.clip(random.uniform(-0.2, 1.2, (300, len(SMOKE) + 2)), 0, 1)
    values[:, 1:][random.random((300, len(SMOKE) + 1)) < 0.2] = np.nan
    table = pd.DataFrame(values, columns=["aod500", "aod1640", *SMOKE])
    table = table.assign(apparent_zenith=50.0, precipitable_water=1.0, dni=300.0, dhi=200.0)
    with warns("outside-model-range", "ssa outside"):
        factors = sf(table, plane="two-axis")
    assert ((factors > 0.5) & (factors < 2)).all()


def test_another_engine_takes_the_values_at_500_nm_with_a_warning():
    with warns("model-assumption", r"spectrl2 .*ssa and asymmetry at 500 nm"):
        found = sf(SKY.assign(**SMOKE), "spectrl2")
    np.testing.assert_allclose(found, sf(SKY.assign(**SMOKE_AT_500), "spectrl2"))


def test_a_file_and_a_stored_set_keep_the_columns(tmp_path, cli):
    table = SKY.assign(aod1640=0.15, **SMOKE)
    column_names = {"ssa440": "SSA [440nm]", "asymmetry1020": "ASYM1018-T", "aod1640": "AOD_1640nm"}
    table.rename(columns=column_names).to_csv(tmp_path / "sky.csv", index=False)
    np.testing.assert_allclose(sf(tmp_path / "sky.csv"), sf(table))
    run = cli(
        "simulate",
        "--conditions",
        tmp_path / "sky.csv",
        "--plane",
        "horizontal",
        "-o",
        tmp_path / "set.nc",
    )
    assert run.status == 0, run.err
    stored = xarray.load_dataset(tmp_path / "set.nc")
    for name in ("aod1640", *SMOKE):
        np.testing.assert_allclose(stored[name], table[name])


@pytest.mark.parametrize(
    ("plane", "weight", "most"), [("direct", "dni", 0.0035), ("horizontal", "ghi", 0.005)]
)
def test_against_libradtran_with_real_aerosols_and_grounds(shared, plane, weight, most):
    folder = shared / "reference"
    cases = pd.read_csv(folder / "realistic_cases.csv")
    grounds = pd.read_csv(folder / "grounds.csv", index_col=0)
    skies = cases.drop(columns=["dni", "dhi", "ghi"]).groupby("surface")
    for file in (folder / "devices").glob("*.csv"):
        device = atmocorr.load_device(file)
        found = pd.concat(
            atmocorr.spectral_factor(
                rows, device, model="builtin", plane=plane, ground=grounds[name]
            )
            for name, rows in skies
        )
        errors = pd.DataFrame(found).iloc[:, 0] - cases[f"sf_{plane}_{file.stem}"]
        assert len(errors) == 64
        assert np.sqrt(np.average(errors.sort_index() ** 2, weights=cases[weight])) < most
