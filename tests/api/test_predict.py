import gc

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._site.timeline import Timeline
from tests.expect import raises, warnings_of, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

# Annual gains in %, from one SMARTS spectrum per step, with Table II's set weighted by its DNI.
THERISTIS = {
    "v3_allpoints_Sao_Paulo_2017.lev20": (168, -2.03),
    "v3_allpoints_Cachoeira_Paulista_2019.lev15": (268, 0.34),
    "v3_web_daily_Beijing-CAMS.csv": (346, -13.02),
    "v3_web_daily_CalTech.csv": (989, -2.34),
}
PLACE = {"latitude": 35.0, "longitude": 0.0, "elevation": 0.0}


@pytest.mark.parametrize("name", THERISTIS)
def test_the_published_set_on_real_files(shared, name):
    result = atmocorr.predict(shared / "aeronet" / name, "gainp-gainas-ge", model="theristis-2016")
    days, gain = THERISTIS[name]
    assert result.monthly["days"].sum() == days
    assert result.annual["gain_percent"] == pytest.approx(gain, abs=0.5)


@pytest.mark.parametrize("model", [None, "theristis-2016"])
def test_all_points_and_daily_rows_agree_on_the_days_that_both_hold(shared, model):
    points, site = atmocorr.read_aeronet(shared / "aeronet/v3_allpoints_Sao_Paulo_2017.lev20")
    daily, _ = atmocorr.read_aeronet(shared / "aeronet/v3_daily_Sao_Paulo_2000-2024.lev15")
    both = set(points.index.date) & set(daily.index.date)
    place = {key: site[key] for key in PLACE}
    gains = [
        atmocorr.predict(
            data[np.isin(data.index.date, list(both))], "gainp-gainas-ge", model=model, **place
        ).annual["gain_percent"]
        for data in (points, daily)
    ]
    assert len(both) > 150
    assert gains[0] == pytest.approx(gains[1], abs=0.5)


@pytest.fixture(scope="module")
def result(sample):
    return atmocorr.predict(sample, "gainp-gainas-ge")


def test_the_series_gives_the_period_the_months_and_the_year(result):
    series = result.series
    sums = pd.DataFrame(
        {"gained": series["sf"] * series["irradiance"], "sun": series["irradiance"]}
    )
    by_month = sums.groupby(series.index.month).sum()
    assert result.period["sf"] == pytest.approx(sums["gained"].sum() / sums["sun"].sum())
    np.testing.assert_allclose(result.monthly["sf"], by_month["gained"] / by_month["sun"])
    lengths = pd.date_range("2023", periods=12, freq="MS").days_in_month.to_numpy()
    whole = by_month.mul(lengths / result.monthly["days"].to_numpy(), axis="index").sum()
    assert result.annual["sf"] == pytest.approx(whole["gained"] / whole["sun"], abs=1e-4)


def test_the_series_is_the_spectral_factor_of_its_own_conditions(result):
    again = atmocorr.spectral_factor(result.series, "gainp-gainas-ge", limiting=True)
    pd.testing.assert_frame_equal(again, result.series[again.columns], rtol=1e-5)
    low_sun = result.series["airmass_relative"].between(3, 8)
    assert set(result.series["limiting_subcell"][low_sun]) == {"top"}


def steady_year(**columns):
    days = pd.date_range("2021-01-03 12:00", "2021-12-31", freq="5D", tz="UTC")
    return pd.DataFrame({"aod500": 0.084, "precipitable_water": 1.42, **columns}, index=days)


def test_the_causes_are_the_differences_between_atmospheres():
    def predicted(**columns):
        year = steady_year(**columns)
        options = {"plane": "horizontal", "ground": "grey", "alpha": "rural"}
        return atmocorr.predict(year, "cdte", **options, **PLACE)

    usual, humid = predicted(), predicted(precipitable_water=4.0)
    others = dict.fromkeys(("aerosol", "water", "clouds", "ground"), 0)
    assert usual.causes == pytest.approx(
        {"air_mass": usual.annual["gain_percent"], **others}, abs=1e-4
    )
    change = humid.annual["gain_percent"] - usual.annual["gain_percent"]
    assert change > 2
    assert humid.to_dict()["causes_percent"]["water"] == pytest.approx(change, abs=0.03)


def test_the_photometer_uncertainty_matches_the_effect_of_biased_readings():
    def annual(**columns):
        year = steady_year(alpha=1.1, **columns)
        return atmocorr.predict(year, "cdte", plane="direct", **PLACE).annual

    usual = annual()
    shifts = [
        each["gain_percent"] - usual["gain_percent"]
        for each in (annual(aod500=0.094), annual(precipitable_water=1.562))
    ]
    interval = usual["interval"]
    parts = interval["parts_percent"]
    assert parts["photometer"] == pytest.approx(1.96 * np.hypot(*shifts), rel=0.1)
    assert interval["high_percent"] - usual["gain_percent"] == pytest.approx(
        np.linalg.norm(list(parts.values()))
    )


def test_rows_that_cannot_be_used_are_nan_and_counted():
    conditions = pd.DataFrame(
        {"apparent_zenith": [40, 100, 40], "aod500": [0.1, 0.1, -999], "precipitable_water": 1.0},
        index=["a", "a", "c"],
    )
    with warns("rows-dropped", "2 of 3 rows.*1 impossible aod500"):
        sf = atmocorr.spectral_factor(conditions, "gainp-gainas-ge")
    assert list(sf) == ["sf", "sf_top", "sf_middle", "sf_bottom"]
    assert list(sf.index) == ["a", "a", "c"]
    assert list(sf["sf"].isna()) == [False, True, True]


def test_only_models_that_read_the_orientation_need_it():
    conditions = pd.DataFrame({"airmass_relative": [2.0], "aod500": 0.1, "precipitable_water": 3.0})
    sf = atmocorr.spectral_factor(conditions, "cdte", model="pvlib-first-solar")["sf"]
    assert sf[0] == pytest.approx(pvlib.spectrum.spectral_factor_firstsolar(3.0, 2.0, "cdte"))
    with raises("missing-column", r"surface_tilt.*another plane"):
        atmocorr.spectral_factor(conditions, "cdte")


def test_an_air_mass_that_contradicts_the_zenith_is_refused():
    conditions = pd.DataFrame({"apparent_zenith": [60.0], "aod500": 0.1, "precipitable_water": 1.0})
    with raises("inconsistent-inputs", "airmass_relative.* 25%"):
        atmocorr.spectral_factor(conditions.assign(airmass_relative=1.5), "gainp-gainas-ge")


def test_devices_share_one_set_of_spectra(sample, monkeypatch, cli):
    engine = type(atmocorr.load_model("builtin").engine)
    calls, integrate = [], engine.integrate
    monkeypatch.setattr(engine, "integrate", lambda *a: calls.append(1) or integrate(*a))
    counts = []
    for devices in (["cdte"], ["cdte", "hjt", "cigs", "perovskite-si"]):
        calls.clear()
        assert cli("predict", sample, *(f"--device={name}" for name in devices)).status == 0
        counts.append(len(calls))
    assert counts[0] == counts[1] > 0


@pytest.fixture(scope="module")
def tmy3():
    from pathlib import Path

    return Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


@pytest.mark.slow
def test_a_typical_year_takes_the_climatology_and_gives_the_weights(sample, tmy3):
    result = atmocorr.predict(sample, "mono-si", plane="horizontal", weather=tmy3)
    document = result.to_dict()
    weather, _ = pvlib.iotools.read_tmy3(tmy3)
    assert document["sky"] == "measured"
    assert document["atmosphere"]["climatology_energy_percent"] == pytest.approx(100)
    assert result.monthly["energy"].sum() == pytest.approx(weather["ghi"].sum() / 1000, rel=0.005)
    assert document["causes_percent"]["clouds"] > 0.3
    assert any(" km from " in each for each in warnings_of(result, "distant-station"))


@pytest.mark.slow
def test_a_stored_coefficient_set_uses_the_weather_only_as_weights(sample, tmy3):
    result = atmocorr.predict(sample, "gainp-gainas-ge", model="theristis-2016", weather=tmy3)
    assert result.to_dict()["causes_percent"]["clouds"] == 0
    assert not warnings_of(result, "clouds-ignored"), "Clouds do not change the direct spectrum."

    result = atmocorr.predict(sample, "cdte", model="first-solar", weather=tmy3)
    assert result.to_dict()["causes_percent"]["clouds"] == 0
    assert warnings_of(result, "clouds-ignored")


@pytest.mark.slow
def test_broadband_aod_is_not_used_as_aod500(tmy3):
    sources = atmocorr.predict(tmy3, "mono-si").to_dict()["atmosphere"]["sources"]
    assert sources["aod500"].startswith("estimated from DNI")


def clear_weather(start, end):
    times = pd.date_range(start, end, freq="1h", tz="UTC", inclusive="left")
    return pvlib.location.Location(35.0, 0.0, altitude=0.0).get_clearsky(times)


def test_the_atmosphere_joins_by_time_where_it_can():
    atmosphere = steady_year()
    atmosphere.loc["2021-06-02", "aod500"] = 0.9
    weather = clear_weather("2021-06-02", "2021-06-04")
    result = atmocorr.predict(atmosphere, "cdte", weather=weather, **PLACE)
    aod = result.series["aod500"]
    assert set(aod["2021-06-02"]) == {0.9}
    assert aod["2021-06-03"].between(0.084, 0.084 + 0.816 / 6).all()
    assert result.to_dict()["atmosphere"]["climatology_energy_percent"] == pytest.approx(50, abs=1)


@pytest.mark.slow
def test_a_climatology_does_not_put_the_hazy_days_aerosol_on_the_clear_days_beam():
    days = pd.date_range("2021-01-01 12:00", "2021-12-31", freq="3D", tz="UTC")
    haze = np.random.default_rng(0).lognormal(np.log(0.35), 0.8, len(days))
    atmosphere = pd.DataFrame({"aod500": haze, "precipitable_water": 1.5}, index=days)
    beam, level = (
        atmocorr.predict(atmosphere, "gainp-gainas-ge", plane=plane, **PLACE)
        for plane in ("direct", "horizontal")
    )
    weather = pd.DataFrame({"dni": beam.series["irradiance"], "ghi": level.series["irradiance"]})
    weather.index += pd.DateOffset(years=4)  # The same irradiance, on days that the record lacks.
    later = atmocorr.predict(atmosphere, "gainp-gainas-ge", weather=weather, **PLACE)
    assert later.to_dict()["atmosphere"]["climatology_energy_percent"] == pytest.approx(100)
    assert later.annual["gain_percent"] == pytest.approx(beam.annual["gain_percent"], abs=0.6)
    flat = atmocorr.predict(atmosphere, "cdte", weather=weather, **PLACE)
    assert any("modelled as cloudy" in each for each in warnings_of(flat, "suspect-atmosphere"))

    weather.index -= pd.DateOffset(years=4)
    for aerosol, is_suspect in ((haze, False), (haze[::-1], True)):
        dated = atmocorr.predict(
            atmosphere.assign(aod500=aerosol), "cdte", weather=weather, **PLACE
        )
        suspect = warnings_of(dated, "suspect-atmosphere")
        assert any("AOD of the same day" in each for each in suspect) == is_suspect


@pytest.mark.slow
def test_a_month_with_only_mornings_gives_a_warning():
    weather = clear_weather("2021", "2022")
    with_gaps = weather[(weather.index.month != 1) | (weather.index.hour < 12)]
    whole, partial = (
        atmocorr.predict(steady_year(), "cdte", weather=rows, **PLACE)
        for rows in (weather, with_gaps)
    )
    assert not warnings_of(whole, "sparse-data")
    assert any("mostly in Jan." in each for each in warnings_of(partial, "sparse-data"))


def test_one_evening_does_not_represent_a_month():
    place = {**PLACE, "longitude": -150.0}
    times = pd.date_range("2021-01-01", "2021-08-31", freq="1h", tz="UTC")
    weather = pvlib.location.Location(35.0, -150.0, altitude=0.0).get_clearsky(times)
    result = atmocorr.predict(steady_year().shift(10, freq="h"), "cdte", weather=weather, **place)
    assert weather["ghi"].iloc[0] > 100  # On 31 December, in solar time.
    assert list(result.monthly.index) == list(range(1, 9))
    assert result.annual is None


@pytest.mark.slow
def test_years_of_weather_in_several_tables_are_joined():
    weather = clear_weather("2021-05", "2021-08").assign(aod500=0.1, precipitable_water=2.0)
    early, late = weather[:"2021-06-15 00:00"], weather["2021-06-15":]
    whole, parts = (atmocorr.predict(each, "cdte", **PLACE) for each in (weather, [late, early]))
    pd.testing.assert_frame_equal(parts.monthly, whole.monthly)
    with raises("inconsistent-inputs", "overlap"):
        atmocorr.predict([weather, late], "cdte", **PLACE)
    with pytest.raises(TypeError, match="temperature"):
        atmocorr.predict(weather, "cdte", temperature=60, **PLACE)


@pytest.mark.slow
def test_a_readers_output_gives_the_same_result_as_its_file(sample, tmy3):
    read = atmocorr.read_aeronet(sample), pvlib.iotools.read_tmy3(tmy3)
    files, pairs = (atmocorr.predict(a, "cdte", weather=w) for a, w in ((sample, tmy3), read))
    assert pairs.annual["sf"] == pytest.approx(files.annual["sf"], abs=1e-5)


@pytest.mark.slow
def test_pvlibs_nsrdb_table_has_its_aerosol_at_550_nm(shared):
    path = shared / "measured/weather/nsrdb_psm4_2023.csv"
    sources = (path, pvlib.iotools.read_nsrdb_psm4(path))
    file, pair = (atmocorr.predict(each, "gainp-gainas-ge") for each in sources)
    np.testing.assert_allclose(pair.monthly["aod500"], file.monthly["aod500"], rtol=1e-3)


def test_daily_irradiance_beside_the_aerosol_leaves_the_sky_clear():
    with warns("clear-sky-assumed", "irradiance was not used.*120 hours"):
        result = atmocorr.predict(steady_year(ghi=200.0), "cdte", **PLACE)
    assert result.annual["sf"] == atmocorr.predict(steady_year(), "cdte", **PLACE).annual["sf"]


def test_one_months_atmosphere_is_no_climatology_for_a_year():
    weather = clear_weather("2021", "2022")
    result = atmocorr.predict(steady_year().loc["2021-06"], "cdte", weather=weather, **PLACE)
    assert result.annual is None
    assert list(result.monthly.index) == [6]
    assert any("calendar months" in each for each in warnings_of(result, "rows-dropped"))


@pytest.mark.slow
def test_a_month_without_weather_is_filled_from_its_neighbours():
    weather = clear_weather("2021", "2022")
    whole, with_gaps = (
        atmocorr.predict(steady_year(), "cdte", weather=rows, **PLACE)
        for rows in (weather, weather[weather.index.month != 4])
    )
    assert with_gaps.annual["filled_months"] == [4]
    assert with_gaps.annual["gain_percent"] == pytest.approx(whole.annual["gain_percent"], abs=0.03)


@pytest.mark.slow
def test_the_cloud_models_error_counts_only_for_cloudy_energy():
    def model_part(weather):
        result = atmocorr.predict(steady_year(aod500=0.3), "cdte", weather=weather, **PLACE)
        return result.annual["interval"]["parts_percent"]["model"]

    sunny = clear_weather("2021", "2022")
    overcast = sunny.assign(dni=0.0, dhi=sunny["ghi"] / 3, ghi=sunny["ghi"] / 3)
    assert model_part(sunny) == pytest.approx(0.2, rel=0.2)
    # The bias is 0.8. The RMS error of 0.9 is averaged over the days of the year.
    expected = np.hypot(0.8, 1.96 * 0.9 / 365**0.5)
    assert model_part(overcast) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["angstrom_exponent", "Alpha", "AE", "aod870", "presure"])
def test_an_unrecognised_dataframe_column_gives_a_warning(name):
    table = pd.DataFrame({"airmass_relative": [3.0], "aod500": 0.4, "precipitable_water": 2.0})
    table[name] = 0.2
    with warns("column-unused", f"'{name}'"):
        atmocorr.spectral_factor(table, "gainp-gainas-ge")
    with warns("column-unused", f"'{name}'"):
        atmocorr.simulate(table)


@pytest.mark.parametrize("model", ["extended", "spectrl2"])
def test_a_clear_sky_model_says_that_it_ignores_measured_irradiance(model):
    sky = {"aod500": 0.2, "precipitable_water": 2.0, "ghi": 100.0, "dni": 0.0}
    table = pd.DataFrame({"airmass_relative": [1.5], **sky})
    with warns("clouds-ignored", model):
        atmocorr.spectral_factor(table, "cdte", plane="horizontal", model=model)


@pytest.mark.slow
def test_ghi_and_dhi_give_a_concentrator_its_lowest_sun_too(shared):
    path = shared / "measured/weather/nsrdb_psm4_2023.csv"
    weather, site = pvlib.iotools.read_nsrdb_psm4(path)
    whole, derived = (
        atmocorr.predict(path, "gainp-gainas-ge", weather=(weather[names], site)).annual
        for names in (["dni", "dhi", "ghi"], ["dhi", "ghi"])
    )
    assert derived["gain_percent"] == pytest.approx(whole["gain_percent"], abs=0.1)


@pytest.mark.slow
def test_a_polar_night_without_rows_is_not_filled_with_irradiance():
    place = {"latitude": 78.2, "longitude": 15.6, "elevation": 0}
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    table = pvlib.location.Location(78.2, 15.6, altitude=0).get_clearsky(times)
    table = table.assign(aod500=0.05, precipitable_water=0.6)
    whole, lit = (atmocorr.predict(t, "cdte", **place) for t in (table, table[table["ghi"] > 0]))
    assert lit.annual["gain_percent"] == pytest.approx(whole.annual["gain_percent"], abs=0.01)


@pytest.mark.parametrize("typed", [{"aod": 0.2}, {"water": 1.5}, {"aod": 0.2, "water": [1.5] * 12}])
def test_a_typed_value_is_not_listed_as_a_source_file(tmp_path, typed):
    path = tmp_path / "site.csv"
    table = clear_weather("2021-06-01", "2021-06-04").assign(aod500=0.1, precipitable_water=2.0)
    columns = {"aod": "aod500", "water": "precipitable_water"}
    table.drop(columns=[columns[option] for option in typed]).to_csv(path, index_label="time")
    result = atmocorr.predict(path, "cdte", **typed, **PLACE)
    for option, column in columns.items():
        expected = np.mean(typed.get(option, table[column]))
        np.testing.assert_allclose(result.series[column], expected)
    assert result._result.facts.sources == (str(path),)


def test_an_option_overrides_the_position_that_came_with_a_table(sample):
    pair = atmocorr.read_aeronet(sample)
    assert atmocorr.predict(pair, "cdte", elevation=2000).to_dict()["site"]["elevation"] == 2000


def test_a_sites_time_steps_are_freed_without_the_garbage_collector():
    """A reference cycle would make the memory of a batch grow with the number of sites."""

    def timelines():
        return {id(each) for each in gc.get_objects() if type(each) is Timeline}

    gc.collect()
    gc.disable()
    try:
        before = timelines()
        result = atmocorr.predict("sample", "perovskite-si", versus="topcon")
        assert timelines() - before
        del result
        assert not timelines() - before
    finally:
        gc.enable()
