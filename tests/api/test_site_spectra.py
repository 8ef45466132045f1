"""A site's spectra, weights and indices, checked by integrating the spectra without the package."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from scipy.integrate import trapezoid

import atmocorr
from atmocorr import indices
from tests.expect import warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 40.0, "longitude": 0.0, "elevation": 0.0}
REFERENCE = pvlib.spectrum.get_reference_spectra()
TRIPLE = "gainp-gainas-ge"


def days(months, years=(2021,)):
    """A day or two in each month, under a haze and a humidity that follow the season."""
    dates = [(y, m, d) for y in years for m in months for d in (5, 20)[: 1 + m % 2]]
    times = pd.DatetimeIndex([pd.Timestamp(*date, 12) for date in dates], tz="UTC")
    season = np.sin(np.pi * times.month / 12) + 0.3 * (times.year - 2021)
    return pd.DataFrame({"aod500": 0.5 * season, "precipitable_water": 0.5 + 2 * season}, times)


@pytest.fixture(scope="module")
def weather():
    """Hourly weather on two days of ten months, under random cloud."""
    dates = [pd.Timestamp(2021, month, day) for month in range(2, 12) for day in (10, 11)]
    hours = pd.to_timedelta(np.arange(24) + 0.5, "h")
    times = pd.DatetimeIndex([date + hour for date in dates for hour in hours], tz="UTC")
    site = pvlib.location.Location(40.0, 0.0)
    clear, zenith = site.get_clearsky(times), site.get_solarposition(times)["apparent_zenith"]
    sun = np.random.default_rng(0).choice([0.0, 0.4, 0.9, 0.95], len(times))
    dni, dhi = clear["dni"] * sun, clear["dhi"] * sun + 0.3 * (1 - sun) * clear["ghi"]
    ghi = dhi + dni * np.cos(np.radians(zenith))
    return pd.DataFrame(
        {"dni": dni, "dhi": dhi, "ghi": ghi, "aod500": 0.1, "precipitable_water": 2}
    )


def integrated(spectra, name, component):
    """Return each time step's irradiance and subcell SFs, and the subcells' reference currents."""
    device, wavelength = atmocorr.load_device(name), REFERENCE.index.to_numpy()
    reference = REFERENCE["direct" if component == "dni" else "global"].to_numpy()
    spectral = spectra[component].to_numpy().astype(float)
    irradiance = trapezoid(spectral, wavelength)
    currents = np.column_stack([trapezoid(spectral * sr, wavelength) for sr in device.response.T])
    rated = trapezoid(reference * device.response.T, wavelength)
    return irradiance, currents * trapezoid(reference, wavelength) / rated.min()


@pytest.mark.slow
@pytest.mark.parametrize("cloudy", [False, True])
@pytest.mark.parametrize(
    ("device", "plane", "component"),
    [
        (TRIPLE, "direct", "dni"),
        ("cdte", "single-axis", "poa_global"),
        ("perovskite-si", "two-axis", "poa_global"),
        ("a-si", "horizontal", "ghi"),
    ],
)
def test_the_spectra_integrate_to_the_gain(weather, cloudy, device, plane, component):
    source = weather if cloudy else days(range(2, 11))
    result = atmocorr.predict(source, device, plane=plane, **PLACE)
    spectra, series = result.spectra(), result.series
    irradiance, corrected = integrated(spectra, device, component)
    np.testing.assert_allclose(irradiance, series["irradiance"], rtol=1e-5, atol=1e-6)
    period = corrected.min(axis=1).sum() / irradiance.sum()
    assert 100 * (period - 1) == pytest.approx(result.period["gain_percent"], abs=0.001)
    lit = irradiance > 0
    sf = corrected.min(axis=1)[lit] / irradiance[lit]
    annual = np.average(sf, weights=spectra["weight"][lit])
    assert len(result.annual["filled_months"]) >= 2
    assert 100 * (annual - 1) == pytest.approx(result.annual["gain_percent"], abs=0.001)


def test_the_weights_give_the_year_from_the_observed_days_alone():
    result = atmocorr.predict(days(range(2, 11)), TRIPLE, **PLACE)
    series = result.series
    assert set(series.index.month) == set(range(2, 11))
    assert np.average(series["sf"], weights=series["weight"]) == pytest.approx(result.annual["sf"])
    assert series["weight"].sum() == pytest.approx(1000 * result.monthly["energy"].sum())
    assert abs(result.period["sf"] - result.annual["sf"]) > 0.005


def test_one_devices_weights_approximate_the_annual_sf_of_another():
    silicon, other = (atmocorr.predict(days(range(2, 11)), d, **PLACE) for d in ("mono-si", "a-si"))
    mean = np.average(other.series["sf"], weights=silicon.series["weight"])
    assert abs(mean - other.annual["sf"]) < abs(other.period["sf"] - other.annual["sf"]) / 3


def test_a_series_keeps_its_clouds_and_its_distance_from_the_sun(weather):
    series = atmocorr.predict(weather, "cdte", **PLACE).series
    names = ["dni", "dhi", "ghi"]
    np.testing.assert_allclose(series[names], weather.loc[series.index, names], atol=1e-6)
    distance = pvlib.solarposition.nrel_earthsun_distance(series.index)
    np.testing.assert_allclose(series["earthsun_distance"], distance, atol=0.001)
    spectra = atmocorr.simulate(series)
    np.testing.assert_allclose(spectra["dhi"].integrate("wavelength"), series["dhi"], atol=0.01)
    irradiance, corrected = integrated(spectra, "cdte", "poa_global")
    np.testing.assert_allclose(corrected[:, 0] / irradiance, series["sf"], atol=1e-4)
    again = atmocorr.spectral_factor(series, "cdte")
    np.testing.assert_allclose(again["sf"], series["sf"], atol=1e-5)


@pytest.mark.slow
def test_the_file_written_in_pieces_is_the_set_in_memory(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("atmocorr._site.annual.spectra._STEPS_PER_PIECE", 40)
    table, path = tmp_path / "days.csv", tmp_path / "site.nc"
    days([1, 6]).rename_axis("time").to_csv(table)
    place = ["--latitude", 40, "--longitude", 0, "--elevation", 0]
    run = cli("predict", table, *place, "--spectra", path, "--json")
    assert "plane-assumed" in run.codes and "weights for mono-si (plane: fixed" in run.err
    result = atmocorr.predict(table, "mono-si", **PLACE)
    assert run.json["results"][0]["indices"]["ape"] == pytest.approx(result.indices["ape"])
    xr.testing.assert_identical(xr.load_dataset(path), result.spectra())
    xr.testing.assert_identical(result.spectra(tmp_path / "again.nc"), result.spectra())
    assert (result.spectra()["case"] == result.series.index.tz_convert(None)).all()
    found = cli("indices", path, "--device", "mono-si", "--min-irradiance", 0, "--json").json
    assert found["overall"]["devices"]["mono-si"]["sf"] == pytest.approx(result.period["sf"], 1e-5)
    refused = cli("predict", table, *place, "--spectra", table)
    assert refused.codes[-1] == "cannot-write" and "is also an input" in refused.err


def test_spectra_warn_of_what_they_do_not_include():
    table = days([6])
    with warns("rear-face-ignored", "front face"):
        spectra = (both := atmocorr.predict(table, "mono-si", bifaciality=0.8, **PLACE)).spectra()
    front = spectra["poa_global"].integrate("wavelength")
    np.testing.assert_allclose(front, both.series["poa_front"], rtol=1e-5)
    with warns("model-assumption", "extended does not calculate spectra"):
        atmocorr.predict(table, "cdte", model="extended", **PLACE).spectra()


@pytest.mark.parametrize(("device", "component"), [(TRIPLE, "dni"), ("cdte", "poa_global")])
def test_a_months_indices_are_those_of_its_spectra(weather, device, component):
    result = atmocorr.predict(weather, device, **PLACE)
    spectra = result.spectra()[component].to_pandas().astype(float)
    irradiance = indices.irradiance(spectra)
    steps = {
        "ape": pvlib.spectrum.average_photon_energy(spectra.loc[:, 350:1050]),
        "useful_fraction": indices.useful_fraction(spectra, device),
        "sf": indices.spectral_factor(spectra, device),
    }
    if device == TRIPLE:
        steps["smr"] = indices.spectral_matching_ratio(spectra, device)
        steps["z"] = indices.z_parameter(spectra, device)
    expected = indices.weighted_average(pd.DataFrame(steps), irradiance, by="month").assign(
        sef=indices.spectral_enhancement_factor(spectra, device, by="month"),
        sauf=indices.spectral_average_useful_fraction(spectra, device, by="month"),
    )
    monthly = pd.DataFrame(result.indices["monthly"]).set_index("month")
    np.testing.assert_allclose(monthly.loc[2:11, list(expected)], expected, atol=2e-5)
    assert result.indices["sf"] == pytest.approx(result.annual["sf"])
    assert result.to_dict()["indices"] == result.indices
    assert (result.indices["smr"] is None) == (device == "cdte")


def test_each_years_indices_are_those_of_that_year_alone():
    table = days(range(1, 13), (2021, 2022))
    both = atmocorr.predict(table, TRIPLE, model="theristis-2016", **PLACE).indices
    assert [each["year"] for each in both["yearly"]] == [2021, 2022]
    alone = atmocorr.predict(table.loc["2022"], TRIPLE, **PLACE).indices
    for name in ("ape", "smr", "z", "useful_fraction", "sauf", "sef"):
        assert both["yearly"][1][name] == pytest.approx(alone[name], abs=1e-6)
    assert both["yearly"][0]["smr"] > both["smr"] > alone["smr"]
