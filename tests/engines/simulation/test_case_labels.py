"""A simulation set keeps the labels of its cases, and serves as a table of conditions."""

import pandas as pd
import pytest
from pytest import approx

import atmocorr
from atmocorr import indices
from tests.expect import warns

TIMES = pd.date_range("2023-06-01 12:00", periods=2, freq="h", tz="UTC")


@pytest.mark.parametrize("names", [["site", "time", "aod500"], [None, None, "case"]])
def test_a_multiindex_survives_in_memory_and_in_a_file(names, tmp_path):
    index = pd.MultiIndex.from_product([["a", "b"], TIMES, [0.1, 0.3]], names=names)
    skies = pd.DataFrame(
        {"airmass_relative": 2.0, "aod500": index.get_level_values(2), "precipitable_water": 1.0},
        index,
    )
    expected = atmocorr.spectral_factor(skies, "gainp-gainas-ge")
    simulated = atmocorr.simulate(skies, output=tmp_path / "set.nc", jobs=1)
    for source in (simulated, tmp_path / "set.nc", atmocorr.simulate(tmp_path / "set.nc", jobs=1)):
        found = atmocorr.spectral_factor(source, "gainp-gainas-ge")
        assert found.index.equals(index) and found.index.names == names
        assert found.to_numpy() == approx(expected.to_numpy())
    assert indices.irradiance(simulated["dni"]).index.equals(index)
    if "site" in names:
        assert simulated["dni"].sel(site="b", case_aod500=0.3).shape == (2, 2002)


def test_a_set_as_conditions_gives_the_factors_of_its_spectra():
    skies = pd.DataFrame({"airmass_relative": [1.2, 4], "aod500": 0.2, "precipitable_water": 2.0})
    tilted, level = (atmocorr.simulate(skies, tilt=tilt, jobs=1) for tilt in (30, None))
    found = atmocorr.spectral_factor(tilted, "cdte")["sf"].to_numpy()
    assert found == approx(indices.spectral_factor(tilted["poa_global"], "cdte"), abs=1e-4)
    with warns("plane-assumed", "horizontal"):
        found = atmocorr.spectral_factor(level, "cdte")["sf"].to_numpy()
    assert found == approx(indices.spectral_factor(level["ghi"], "cdte"), abs=1e-4)
