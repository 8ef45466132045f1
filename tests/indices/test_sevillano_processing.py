"""`fit` and `compare` cut and extend spectra as Sevillano-Bendezu et al. (2023) did."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr
from atmocorr import indices
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

SITE = {"latitude": 40, "longitude": 0, "elevation": 0, "plane": "fixed:35,180"}
SEASONS = pd.DataFrame(
    {
        "date": ["2021-01-10", "2021-03-10", "2021-06-10", "2021-09-10"],
        "aod500": [0.05, 0.1, 0.3, 0.15],
        "precipitable_water": [0.6, 1.2, 3.5, 2.0],
    }
)


@pytest.fixture(scope="module")
def steps():
    return atmocorr.predict(SEASONS, "mono-si", **SITE).series


@pytest.fixture(scope="module")
def spectra(steps):
    unit = atmocorr.simulate(steps, jobs=1)["poa_global"].to_pandas().set_axis(steps.index)
    return unit.mul(steps["irradiance"] / indices.irradiance(unit), axis="index")


@pytest.fixture(scope="module")
def expected(steps, spectra):
    """Return the monthly averages, with each spectrum processed as section 2.1 describes."""
    extended, _ = indices.extend(spectra.loc[:, 300:1050], method="martin-ruiz")
    aoi = pvlib.irradiance.aoi(35, steps["relative_azimuth"], steps["apparent_zenith"], 0)
    kept = extended[(aoi <= 60) & (indices.irradiance(extended) >= 5)]
    values = {
        "ape": indices.average_photon_energy(kept),
        "smm": indices.spectral_factor(kept, "mono-si"),
    }
    return indices.weighted_average(pd.DataFrame(values), indices.irradiance(kept), by="month")


def test_a_sites_law_is_that_of_its_processed_spectra(expected):
    law = atmocorr.fit(SEASONS, "mono-si", form="ape", extension="sevillano", **SITE)
    assert law.months[["ape", "smm"]].to_numpy() == approx(expected.to_numpy(), abs=1e-4)
    assert law.source["extension"] == "sevillano"
    table = atmocorr.compare(SEASONS, "mono-si", models=["ape"], extension="sevillano", **SITE)
    errors = -0.4755 * expected["ape"] + 1.8933 - expected["smm"]
    assert table["rmse"].item() == approx(np.sqrt(np.mean(errors**2)), abs=1e-4)


@pytest.mark.slow
def test_measured_spectra_are_processed_alike(cli, spectra, expected, tmp_path):
    spectra.loc[:, :1700].to_csv(tmp_path / "spectra.csv", float_format="%.5g")
    flags = ["--form=ape", "--device=mono-si", "--latitude=40", "--longitude=0"]
    flags += ["--plane=fixed:35,180", "--extension=sevillano", "-o", tmp_path / "law.json"]
    assert cli("fit", tmp_path / "spectra.csv", *flags).status == 0
    months = atmocorr.load_model(tmp_path / "law.json").months
    assert months[["ape", "smm"]].to_numpy() == approx(expected.to_numpy(), abs=2e-4)


@pytest.mark.parametrize(("form", "extension"), [("sapm", "sevillano"), ("ape", "martin-ruiz")])
def test_an_extension_that_would_have_no_effect_is_refused(form, extension):
    with raises("option-not-applicable", "extension"):
        atmocorr.fit(SEASONS, "mono-si", form=form, extension=extension, **SITE)
