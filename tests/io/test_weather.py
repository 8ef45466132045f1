import json
import re
import warnings
from collections import namedtuple
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atmocorr
from atmocorr import InputError
from tests.expect import raises, warnings_of
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

Site = namedtuple("Site", "name latitude longitude elevation")
SITE = Site("Delhi", 28.6, 77.2, 216.0)  # UTC+5:30
MADRID = Site("Madrid", 40.45, -3.73, 695.0)
IRRADIANCE = ["dni", "dhi", "ghi"]
HALF_HOUR = pd.Timedelta(minutes=30)
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


@cache
def sky(start="2021-03-01 00:30+05:30", periods=14 * 24, step="h", site=SITE):
    """Return a simulated sky at these instants, with seeded cloud."""
    times = pd.date_range(start, periods=periods, freq=step)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.elevation)
    sun = place.get_solarposition(times)
    clear = place.get_clearsky(times, solar_position=sun, linke_turbidity=3.5)
    dni = clear["dni"] * np.random.default_rng(0).uniform(0.2, 1.0, periods)
    ghi = clear["dhi"] + dni * np.cos(np.radians(sun["apparent_zenith"]))
    return pd.DataFrame({"dni": dni, "dhi": clear["dhi"], "ghi": ghi}).round(1).abs()


def lines(data, row):
    return "".join(row(t, *values) + "\n" for t, *values in data.itertuples())


def nsrdb(data, zone=5.5):
    return (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"NSRDB,1,28.6,77.2,{zone},216.0,5.5\n"
        "Year,Month,Day,Hour,Minute,DNI,DHI,GHI,AOD,Alpha,Pressure,Precipitable Water,Ozone\n"
    ) + lines(data, lambda t, b, d, g: f"{t:%Y,%m,%d,%H,%M},{b},{d},{g},0.3,1.5,990,2.5,0.28")


def tmy3(data):
    return (
        '421820,"DELHI, SAFDARJUNG",DL,5.5,28.6,77.2,216\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),"
        "Pressure (mbar),Pwat (cm),Alb (unitless),AOD (unitless)\n"
    ) + lines(
        data, lambda t, b, d, g: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,0,{g},{b},{d},990,2.5,-9900,0.2"
    )


def epw(data, water=25, comment="", zone=5.5):
    return (
        f"LOCATION,Delhi,-,IND,ISHRAE,421820,28.6,77.2,{zone},216\nDESIGN CONDITIONS,0\n"
        "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYIRRADIANCE SAVING,No,0,0,0\n"
        f"COMMENTS 1,simulated\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
    ) + lines(
        data,
        lambda t, b, d, g: (
            f"{t.year},{t.month},{t.day},{t.hour + 1},60,?,{22 + g / 150:.1f},{13 + g / 500:.1f},"
            f"{57 - g / 60:.0f},99000,9999,9999,"
            f"9999,{g},{b},{d},{'999,' * 12}{water},0.2,0,88,999,0,0"
        ),
    )


PVGIS_PLACE = (
    "Latitude (decimal degrees):\t28.600\nLongitude (decimal degrees):\t77.200\n"
    "Elevation (m):\t216\n"
)
LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"


def pvgis_hourly(data, slope=0):
    return (
        f"{PVGIS_PLACE}Radiation database:\tPVGIS-SARAH3\n\n\nSlope: {slope} deg. \n"
        "Azimuth: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),T2m,Int\n"
        + lines(
            data.tz_convert("UTC"),
            lambda t, b, d, g: f"{t:%Y%m%d:%H%M},{g - d:.1f},{d},0,{9 + g / 100:.1f},0",
        )
        + LEGEND
    )


def pvgis_json(data, offset=0.0):
    rows = [
        {"time(UTC)": f"{t:%Y%m%d:%H}00", "Gb(n)": b, "Gd(h)": d, "G(h)": g, "SP": 99000.0}
        for t, b, d, g in data.tz_convert("UTC").itertuples()
    ]
    place = {
        "latitude": 28.6,
        "longitude": 77.2,
        "elevation": 216,
        "irradiance_time_offset": offset,
    }
    outputs = {"months_selected": [], "tmy_hourly": rows}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


def plain(data):
    return data.rename(columns=str.upper).add_suffix(" (W/m2)").to_csv(index_label="time")


FORMATS = [nsrdb, tmy3, epw, pvgis_hourly, pvgis_json, plain]


MONTHS = pd.DataFrame(
    {"date": [f"2021-{month:02}-05" for month in range(1, 13)], "aod500": 0.05, "alpha": 1.0}
).assign(precipitable_water=1.0)
# The warning codes of the checks on timestamps, irradiance and rows.
QUALITY_CODES = {
    "time-assumed",
    "suspect-time",
    "data-resampled",
    "sensor-outage",
    "irradiance-estimated",
    "suspect-irradiance",
    "rows-dropped",
    "values-dropped",
}


class Weather:
    """Weather as `predict` shows it, with the atmosphere of a station at ``site``, or its own."""

    def __init__(self, source, site=SITE, **options):
        self.arguments = {"source": source, **options}
        if site:
            self.arguments |= {"source": (MONTHS, site._asdict()), "weather": source}
        self.flat = self.on("horizontal")
        self.result, self.steps = self.flat.to_dict(), self.flat.series
        self.site, self.rows = Site(**self.result["site"]), self.result["weather_rows"]

    def on(self, plane):
        return atmocorr.predict(
            device="cdte", model="pvlib-first-solar", plane=plane, **self.arguments
        )

    def warned(self, code, facts=""):
        return any(re.search(facts, text) for text in warnings_of(self.flat, code))

    @property
    def quality_warnings(self):
        return [text for code in QUALITY_CODES for text in warnings_of(self.flat, code)]

    @cached_property
    def irradiance(self):
        """DNI, DHI and GHI by day. A plane with a tilt of 0 takes DHI + DNI x cos(zenith)."""
        dni = atmocorr.predict(
            device="gainp-gainas-ge", model="theristis-2016", plane="direct", **self.arguments
        ).series["irradiance"]
        beam = dni * np.cos(np.radians(self.steps["apparent_zenith"]))
        dhi = self.on("fixed:0,180").series["irradiance"] - beam
        return pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": self.steps["irradiance"]})

    @property
    def typical_year(self):
        """A typical year is not matched with the station's own days, as a real one is."""
        return self.result["atmosphere"]["climatology_energy_percent"] == pytest.approx(100)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "weather.csv"

    def run(text, encoding="utf-8", **options):
        path.write_text(text, encoding=encoding)
        return Weather(path, **options)

    return run


def assert_same_sky(weather, expected):
    found = weather.irradiance
    assert str(found.index.tz) == "UTC"
    assert found.index.is_monotonic_increasing and found.index.isin(expected.index).all()
    assert (expected.loc[~expected.index.isin(found.index), "ghi"] <= 0.2).all()
    diffuse_and_global = expected.loc[found.index, IRRADIANCE[1:]].to_numpy()
    np.testing.assert_allclose(found[IRRADIANCE[1:]], diffuse_and_global, rtol=0, atol=0.2)
    assert found["dni"].sum() == pytest.approx(expected["dni"].sum(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("write", FORMATS)
def test_every_format_gives_the_sky_at_the_middle_of_its_intervals(load, write):
    weather = load(write(sky()))
    assert_same_sky(weather, sky())
    march = sky()["ghi"].sum() / 1000 * 31 / 14  # Each row represents one hour.
    assert weather.flat.monthly.loc[3, "energy"] == pytest.approx(march, rel=1e-3)
    assert (weather.site.latitude, weather.site.longitude) == (28.6, 77.2)
    assert weather.quality_warnings == []
    assert not weather.typical_year or write in (tmy3, epw, pvgis_json)


@pytest.mark.slow
@pytest.mark.parametrize("write", [tmy3, epw, pvgis_hourly, pvgis_json, plain])
def test_weather_without_aerosol_needs_no_other_input(load, write):
    weather = load(write(sky()), site=None, latitude=28.6, longitude=77.2, water=2.0)
    assert_same_sky(weather, sky())
    assert weather.warned("aerosol-estimated")


RESAVES = {
    "German": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "text above the table": lambda text: "Weather for the yield report\n\n" + text,
    "upper case": str.upper,
    "padded": lambda text: text.replace("\n", ",,\r\n\r\n"),
}


@pytest.mark.parametrize("resave", RESAVES)
@pytest.mark.parametrize("write", slow_except([nsrdb, tmy3, epw, pvgis_hourly, plain], 0))
def test_a_resaved_file_gives_the_same_sky(load, write, resave):
    assert_same_sky(load(RESAVES[resave](write(sky())), encoding="utf-16"), sky())


def test_thousands_separators_below_a_header_with_decimal_points(load):
    station, rest = tmy3(sky()).split("\n", 1)
    rest = RESAVES["German"](rest).replace(";990;", ";1.012;")
    weather = load(station.replace(",", ";") + "\nNotes\n" + rest + "Total;;1;2;3\n")
    assert (weather.steps["pressure"] == 101200).all()
    assert weather.rows == {"read": len(sky()), "used": len(sky()), "dropped": {}}


@pytest.mark.slow
def test_units_and_missing_codes_of_the_atmosphere(load):
    expected = {"pressure": 99000, "precipitable_water": 2.5}
    expected |= {"aod500": 0.3 * (500 / 550) ** -1.5, "alpha": 1.5, "ozone": 0.28}
    first = load(nsrdb(sky()), site=None).steps.iloc[0]
    assert first[list(expected)].to_dict() == pytest.approx(expected)
    for write in (tmy3, epw):
        steps = load(write(sky())).steps
        assert set(steps["pressure"]) == {99000}
        assert "albedo" not in steps or steps["albedo"].between(0.05, 0.5).all()
    for text in (tmy3(sky()), epw(sky()), nsrdb(sky()).replace("NSRDB", "Other")):
        assert load(text, site=None).warned("aerosol-estimated")
    for water in (999, 0, 2.5, 250):
        assert load(epw(sky(), water=water), site=None).warned("water-estimated")


@pytest.mark.parametrize("write", [tmy3, epw])
def test_the_water_of_a_file_without_aerosol_is_in_cm(tmp_path, write):
    (tmp_path / "weather.csv").write_text(write(sky()))
    aerosol = pd.DataFrame({"aod500": [0.1]}, sky().index[[12]])
    data, _ = atmocorr.read_aeronet((aerosol, SITE._asdict()), water=tmp_path / "weather.csv")
    assert data["precipitable_water"].tolist() == pytest.approx([2.5])


@pytest.mark.slow
def test_pvgis_typical_years_are_in_utc_with_an_offset(load):
    year = sky("2021-01-01 00:12Z", 8760)
    csv = (
        f"{PVGIS_PLACE}Irradiance Time Offset (h): 0.2\nmonth,year\n"
        + "".join(f"{month},2021\n" for month in range(1, 13))
        + "time(UTC),T2m,G(h),Gb(n),Gd(h),SP\n"
        + lines(year, lambda t, b, d, g: f"{t:%Y%m%d:%H}00,9,{g},{b},{d},99000")
        + LEGEND
    )
    weather = load(csv)
    assert_same_sky(weather, year)
    assert weather.typical_year and weather.result["yearly"] == []
    assert load(csv[: len(csv) // 2]).result["annual"] is None
    days = year[:240]
    assert_same_sky(load(pvgis_json(days, 0.2)), days)
    assert_same_sky(load(epw(days, comment="Irradiance Time Offset (h):-0.8", zone=5)), days)


@pytest.mark.slow
def test_an_epw_file_with_four_rows_an_hour(load):
    quarters = sky("2021-03-01 00:07:30+05:30", 960, "15min")
    assert_same_sky(load(epw(quarters)), quarters)


@pytest.mark.slow
def test_a_real_tmy3_file_and_pvlibs_table_of_it():
    theirs, _ = pvlib.iotools.read_tmy3(GREENSBORO)
    weather = Weather(GREENSBORO)
    assert weather.site == Site("GREENSBORO PIEDMONT TRIAD INT", 36.1, -79.95, 273.0)
    assert (weather.result["yearly"], weather.rows["used"]) == ([], 8760)
    assert len(weather.quality_warnings) == 1
    assert weather.warned("values-dropped", "albedo is exactly 0 in 8,760 rows")
    local = weather.steps.index.tz_convert("Etc/GMT+5")
    assert len(set(local.date)) == 365
    assert set(local.minute) == {30}
    middles = (theirs.index - HALF_HOUR).strftime("%m %d %H")
    by_day = theirs.loc[middles.isin(local.strftime("%m %d %H")), IRRADIANCE].sum().tolist()
    assert by_day == pytest.approx(theirs[IRRADIANCE].sum().tolist(), rel=0.003)
    assert weather.irradiance.sum().tolist() == pytest.approx(by_day, rel=1e-4)
    frame = Weather(theirs, site=weather.site)
    assert frame.result["annual"] and frame.result["yearly"] == []
    assert frame.steps["irradiance"].idxmax() == weather.steps["irradiance"].idxmax()
    assert "albedo" not in frame.steps or frame.steps["albedo"].min() > 0  # 0 is for unknown here.


@pytest.mark.slow
def test_ghi_alone_is_split_within_the_stated_error():
    whole, place = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2021)
    site = Site("Greensboro", place["latitude"], place["longitude"], place["altitude"])
    split = Weather(whole[["ghi"]].shift(freq=-HALF_HOUR), site=site)
    assert split.irradiance["dni"].sum() == pytest.approx(whole["dni"].sum(), rel=0.1)
    assert split.warned("irradiance-estimated", "DISC")


@pytest.mark.slow
def test_the_real_nsrdb_year(shared):
    path = shared / "measured/weather/nsrdb_psm4_2023.csv"
    weather, theirs = Weather(path, site=None), pd.read_csv(path, skiprows=2)
    assert (weather.rows["used"], weather.result["yearly"][0]["year"]) == (17520, 2023)
    assert weather.quality_warnings == []
    assert weather.flat.monthly["energy"].sum() == pytest.approx(theirs["GHI"].sum() / 2000, 1e-3)
    zone = pd.Timedelta(hours=pd.read_csv(path, nrows=1)["Time Zone"].item())
    theirs.index = (pd.to_datetime(theirs.iloc[:, :5]) - zone).dt.tz_localize("UTC")
    steps, theirs = weather.steps, theirs.loc[weather.steps.index]
    np.testing.assert_allclose(steps["apparent_zenith"], theirs["Solar Zenith Angle"], atol=1)
    expected = pvlib.atmosphere.angstrom_aod_at_lambda(theirs["AOD"], 550, theirs["Alpha"], 500)
    np.testing.assert_allclose(steps["aod500"], expected, rtol=1e-6)
    assert steps["ozone"].between(0.2, 0.5).all()
    assert steps["asymmetry"].between(0.55, 0.8).all()


@pytest.mark.slow
def test_real_plain_tables(shared):
    folder = shared / "measured/weather"
    options = {"site": MADRID, "columns": {"dni": "Bn", "dhi": "Dh", "ghi": "Gh"}}
    weather = Weather(folder / "ies_upm_meteo2020_03_04.txt", timezone="UTC+1", **options)
    assert weather.irradiance.loc["2020-03-04 10:38Z"].tolist() == pytest.approx(
        [710.954, 180.295, 615.345]
    )
    assert weather.quality_warnings == []
    with raises("clock-error", "60 minutes later"):
        Weather(folder / "ies_upm_meteo2020_03_04.txt", timezone="UTC", **options)
    with raises("missing-column", "has only DNI"):
        Weather(folder / "ies_upm_InsolightMay2019.csv", site=MADRID, timezone="UTC+2")
    with raises("missing-column", "must have GHI"):
        Weather(
            folder / "srrl_2015_2021_joined.csv", site=Site("", 39.74, -105.18, 1829), timezone=-7
        )


@pytest.mark.slow
@pytest.mark.parametrize("absent", IRRADIANCE)
def test_two_components_give_the_third(absent):
    assert_same_sky(Weather(sky().drop(columns=absent)), sky())


@pytest.mark.slow
@pytest.mark.parametrize(("label", "shift"), [("start", -HALF_HOUR), ("end", HALF_HOUR)])
def test_interval_label_is_inferred_from_the_solar_position(label, shift):
    shifted = sky().shift(freq=shift)
    weather = Weather(shifted)
    assert_same_sky(weather, sky())
    assert weather.warned("time-assumed", f"marks the {label}")
    assert Weather(shifted[:48]).warned("time-assumed", "too short")


@pytest.mark.parametrize("hours", [-11, -5.5, -2, -1, 1, 3, 12])
@pytest.mark.parametrize("columns", [IRRADIANCE, ["ghi"], ["dni", "dhi"]])
def test_a_wrong_time_zone_is_refused(hours, columns):
    with raises("clock-error", "time zone"):
        Weather(sky()[columns].shift(freq=pd.Timedelta(hours=hours)))


@pytest.mark.slow
def test_daylight_saving_time(load):
    months = sky("2021-02-01 00:15Z", 48 * 130, "30min", MADRID)
    text = plain(months.tz_convert("Europe/Madrid").tz_localize(None))
    assert_same_sky(load(text, site=MADRID, timezone="Europe/Madrid"), months)
    with raises("clock-error", "Apr, May.*daylight saving time"):
        load(text, site=MADRID, timezone="UTC+1")


def test_gaps_are_counted_by_day_and_are_zero_by_night():
    data = sky().assign(pressure=99000.0)
    data.iloc[[1, 12], :3] = np.nan
    data.iloc[13, :3] = 0.0
    data.iloc[14, 2] = 9999.0
    data.iloc[15, 3] = 1.0
    weather = Weather(pd.concat([data, data[:1]]))
    assert weather.rows["dropped"] == {"repeated time": 1, "missing dni": 2, "impossible ghi": 1}
    assert not data.index[12:15].isin(weather.steps.index).any()
    assert weather.steps.index[weather.steps["pressure"] != 99000].tolist() == [data.index[15]]
    assert weather.warned("values-dropped", r"pressure .* in 1 row\b.*kept")


def test_tables_own_position_is_used_and_unrelated_column_options_are_ignored():
    data = sky().assign(latitude=28.6, longitude=77.2)
    weather = Weather(data, site=MADRID, columns={"precipitable_water": "precipitable_water[cm]"})
    assert (weather.site.latitude, weather.site.longitude) == (28.6, 77.2)


DENSER = sky("2021-03-15 00:05+05:30", 300, "10min")
FAULTS = {
    "no position": (lambda: plain(sky()), {"site": None}, "missing-position", "latitude="),
    "no zone": (lambda: plain(sky().tz_localize(None)), {}, "missing-timezone", "timezone="),
    "west for east": (
        lambda: plain(sky()),
        {"site": Site("", 28.6, -77.2, 0)},
        "clock-error",
        "position",
    ),
    "kilowatts": (lambda: plain(sky() / 1000), {}, "wrong-unit", "not in W/m2"),
    "swapped": (
        lambda: plain(sky().set_axis(["dhi", "dni", "ghi"], axis=1)),
        {},
        "implausible-irradiance",
        "not swapped",
    ),
    "daily": (lambda: plain(sky().resample("D").mean()), {}, "too-little-data", "every 24 hours"),
    "no step": (
        lambda: plain(DENSER.sample(150, random_state=0)),
        {},
        "invalid-time",
        "not evenly spaced",
    ),
    "two sites": (
        lambda: plain(pd.concat([sky(), sky() / 2])),
        {},
        "invalid-time",
        "repeat an earlier timestamp",
    ),
    "header's zone": (lambda: nsrdb(sky(), zone=0), {}, "clock-error", "330 minutes later"),
    "off the Earth": (
        lambda: nsrdb(sky()).replace("28.6", "286", 1),
        {},
        "invalid-value",
        "latitude .*not 286",
    ),
    "no rows": (lambda: tmy3(sky()[:0]), {}, "empty-file", "no data rows"),
    "cut JSON": (lambda: pvgis_json(sky())[:900], {}, "damaged-file", "cut short"),
    "tilted": (lambda: pvgis_hourly(sky(), slope=30), {}, "wrong-file-type", "slope 0"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_invalid_weather_is_refused(load, fault):
    text, options, code, facts = FAULTS[fault]
    with raises(code, f"weather.csv.*{facts}"):
        load(text(), **options)


JUNK = st.sampled_from(["", ",", "\n", ";", '"', "-", "0", "9", "e99", "nan", "x", " ", ":", "{"])


@pytest.mark.parametrize("write", FORMATS)
@settings(max_examples=25)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 90, 9000]), JUNK), max_size=4
    )
)
@pytest.mark.slow
def test_a_mutated_file_gives_weather_or_an_input_error(load, write, edits):
    text = write(sky()[:48])
    for where, length, junk in edits:
        start = int(where**2 * len(text))
        text = text[:start] + junk + text[start + length :]
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            weather = load(text)
            irradiance = weather.irradiance
        except InputError:
            return
    assert np.isfinite(irradiance).all(axis=None)
    assert irradiance.index.is_monotonic_increasing
    assert irradiance.index.is_unique
    assert weather.rows["used"] >= len(irradiance) > 0


@pytest.mark.slow
def test_extra_rows_between_the_usual_time_steps_are_dropped():
    hourly = sky()
    dense = sky("2021-03-05 00:30+05:30", 4 * 12, "15min")
    mixed = pd.concat([hourly, dense[~dense.index.isin(hourly.index)]]).sort_index()
    weather = Weather(mixed)
    assert_same_sky(weather, hourly)
    assert weather.rows["dropped"] == {"between the usual steps": 36}


@pytest.mark.slow
@pytest.mark.parametrize(("label", "minutes"), [("start", -7.5), ("end", 7.5)])
def test_interval_label_is_inferred_for_15_minute_data(label, minutes):
    middles = sky("2021-01-01 00:07:30+05:30", 200 * 96, "15min")
    weather = Weather(middles.shift(freq=pd.Timedelta(minutes=minutes)))
    noon = middles["ghi"].idxmax()
    assert weather.steps.index.isin(middles.index).all()
    assert weather.steps.loc[noon, "irradiance"] == middles.loc[noon, "ghi"]
    assert weather.warned("time-assumed", f"marks the {label}")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dni", "dhi"])
def test_component_stuck_at_zero_is_calculated_from_the_other_two(name):
    stuck = sky().copy()
    stuck.loc["2021-03-03":"2021-03-04", name] = 0.0
    weather = Weather(stuck)
    assert weather.warned("irradiance-estimated", f"{name.upper()} .*zero on 2 days")
    assert weather.irradiance[name].sum() == pytest.approx(sky()[name].sum(), rel=0.003)


def test_day_whose_components_disagree_is_dropped():
    soiled = sky().copy()
    soiled.loc["2021-03-03", "dni"] *= 0.3
    weather = Weather(soiled)
    assert weather.warned("rows-dropped", "on 1 day, first on 2021-03-03")
    ghi = weather.steps["irradiance"].tz_convert("Asia/Kolkata")
    assert set(ghi.index.day[ghi > 0]) == set(range(1, 15)) - {3}


@pytest.mark.slow
def test_a_tables_own_position_takes_the_elevation_given():
    placed = sky().assign(latitude=SITE.latitude, longitude=SITE.longitude)
    assert Weather(placed, site=MADRID, elevation=2000).site.elevation == 2000
    in_delhi = Weather(placed, site=MADRID)
    assert in_delhi.warned("elevation-assumed", "pvlib")
    assert in_delhi.site.elevation == pytest.approx(216, abs=30)
    alone = Weather(placed.assign(aod500=0.1, precipitable_water=1.0), site=None)
    assert alone.site.latitude == SITE.latitude


@pytest.mark.slow
def test_failed_tracker_is_not_read_as_an_overcast_sky():
    stuck = sky().assign(dni=0.0, dhi=0.0)
    expected = Weather(stuck[["ghi"]]).irradiance
    np.testing.assert_allclose(Weather(stuck).irradiance, expected, atol=2)


@pytest.mark.parametrize("year", ["0", "1", "88"])
def test_an_epw_file_without_a_real_year_is_a_typical_one(tmp_path, year):
    (tmp_path / "made.epw").write_text(epw(sky()).replace("\n2021,", f"\n{year},"))
    weather = Weather(tmp_path / "made.epw")
    assert weather.typical_year
    assert weather.steps["irradiance"].sum() == pytest.approx(sky()["ghi"].sum(), rel=1e-3)
