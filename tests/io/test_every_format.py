"""Behaviour common to all formats: column names, units, options, and warnings about unused data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warnings_of
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 46.0, "longitude": 14.5, "elevation": 300.0}
AIR = {"aod500": 0.12, "alpha": 1.3, "precipitable_water": 2.0}
STATION = (pd.DataFrame(AIR, pd.date_range("2022-01-01", "2022-12-31", freq="3D")), PLACE)


def sky(start="2022-06-01 00:30+01:00", days=4, step="60min", place=PLACE):
    """Return simulated irradiance with seeded cloud, at the middle of each time step."""
    times = pd.date_range(start, periods=days * pd.Timedelta("1D") // pd.Timedelta(step), freq=step)
    site = pvlib.location.Location(place["latitude"], place["longitude"], altitude=300)
    sun = site.get_solarposition(times)
    clear = site.get_clearsky(times, solar_position=sun, linke_turbidity=3.5)
    dni = (clear["dni"] * np.random.default_rng(1).uniform(0.2, 1.0, len(times))).round().abs()
    dhi = clear["dhi"].round().abs()
    ghi = (dhi + dni * np.cos(np.radians(sun["apparent_zenith"]))).round().abs()
    return pd.DataFrame({"ghi": ghi, "dni": dni, "dhi": dhi}).astype(int).rename_axis("time")


SKY = sky()


def rows(data, row):
    return "".join(row(t, *values) + "\n" for t, *values in data.itertuples())


def sam(data=SKY, names="GHI,DNI,DHI", more="", source="Own", zone="1", latitude=46.0):
    return (
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"{source},{latitude},14.5,{zone},300,1\nYear,Month,Day,Hour,Minute,{names}\n"
    ) + rows(
        data, lambda t, g, b, d: f"{t:%Y,%m,%d,%H},{t.minute + t.second / 60},{g},{b},{d}{more}"
    )


def tmy3(data=SKY, names="GHI (W/m^2),DNI (W/m^2),DHI (W/m^2)", more="", zone=1, latitude=46.0):
    return (
        f"1,TOWN,XX,{zone},{latitude},14.5,300\nDate (MM/DD/YYYY),Time (HH:MM),{names}\n"
    ) + rows(data, lambda t, g, b, d: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{g},{b},{d}{more}")


def epw(data=SKY, zone=1, latitude=46.0):
    return (f"LOCATION,Town,-,-,-,1,{latitude},14.5,{zone},300\nDATA PERIODS,1,1\n") + rows(
        data,
        lambda t, g, b, d: (
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,20,10,50,999999,0,0,0,{g},{b},{d}"
            + ",999" * 19
        ),
    )


def vendor(data=SKY, names="GHI;DNI;DIF", more="", zone=1, latitude=46.0, legend=""):
    return (
        f"#A vendor's series\n#Latitude: {latitude}\n#Longitude: 14.5\n#Elevation: 300.0 m a.s.l.\n"
        f"#Time - time reference UTC{zone:+}\n{legend}Date;Time;{names}\n"
    ) + rows(data, lambda t, g, b, d: f"{t:%d.%m.%Y;%H:%M};{g};{b};{d}{more}")


FORMATS_WITH_POSITION = [sam, tmy3, epw, vendor]


@pytest.fixture
def save(tmp_path):
    def write(text):
        path = tmp_path / f"file{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return path

    return write


def predict_with(weather, **options):
    return atmocorr.predict(STATION, "cdte", weather=weather, **options)


def gain(result):
    return pytest.approx(result.period["gain_percent"], abs=2e-3)


def warned(result, code, *facts):
    """Return whether one warning has this code and contains all these facts."""
    return any(all(fact in text for fact in facts) for text in warnings_of(result, code))


@pytest.fixture(scope="module")
def clean():
    """The same sky as a DataFrame, under pvlib's names."""
    return predict_with((SKY, PLACE))


@pytest.mark.parametrize("write", FORMATS_WITH_POSITION)
def test_a_file_gives_its_own_zone_and_position(save, clean, write):
    result = predict_with(save(write()))
    assert gain(result) == clean.period["gain_percent"]
    assert not warned(result, "sparse-data", "daylight hours")
    assert not warned(result, "position-assumed") and not warned(result, "suspect-position")
    assert not warned(result, "option-unused") and not warned(result, "suspect-time")


@pytest.mark.slow
@pytest.mark.parametrize("write", FORMATS_WITH_POSITION)
def test_position_options_correct_a_header(save, clean, write):
    result = predict_with(save(write(latitude=-46.0)), latitude=46.0)
    assert gain(result) == clean.period["gain_percent"]
    assert warned(result, "position-assumed", "own position (-46", "you gave (46")
    assert (
        gain(predict_with(save(write(latitude=460)), latitude=46.0)) == clean.period["gain_percent"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("write", FORMATS_WITH_POSITION)
def test_timezone_option_is_used_if_it_matches_the_solar_position_better(save, clean, write):
    corrected, kept = (
        predict_with(save(write(zone=z)), timezone=tz) for z, tz in [(-5, 1), (1, -5)]
    )
    assert gain(corrected) == gain(kept).expected == clean.period["gain_percent"]
    assert warned(corrected, "time-assumed", "timezone=", "matches the solar position better")
    assert warned(kept, "option-unused", "`timezone=` (-5)", "are in UTC+01:00")


def test_options_needed_by_the_aerosol_table_do_not_change_the_weather(save):
    aerosol = STATION[0].assign(time=STATION[0].index + pd.Timedelta("11h")).reset_index(drop=True)
    options = {"latitude": 46.2, "longitude": 14.5, "elevation": 0, "timezone": "UTC"}
    result = atmocorr.predict(aerosol, "cdte", weather=save(tmy3()), **options).to_dict()
    assert (result["site"]["latitude"], result["atmosphere"]["station"]["latitude"]) == (46, 46.2)


def test_a_position_moves_the_site_from_its_station(sample):
    result = atmocorr.predict(sample, "cdte", latitude=20, longitude=-4, plane="horizontal")
    station = result.to_dict()["atmosphere"]["station"]
    assert (result.to_dict()["site"]["latitude"], station["latitude"]) == (20, 37)
    sun = pvlib.solarposition.get_solarposition(result.series.index[:20], 20, -4)
    np.testing.assert_allclose(
        result.series["apparent_zenith"][:20], sun["apparent_zenith"], atol=0.1
    )
    assert warned(result, "distant-station", "km from the site")


@pytest.mark.slow
def test_position_taken_from_another_input_gives_a_warning(save):
    assert warned(predict_with(SKY), "position-assumed", "states no position", "46, 14.5")
    result = atmocorr.predict(STATION[0], "cdte", weather=save(sam()))
    assert warned(result, "position-assumed", "states no position")


def test_longitude_from_0_to_360_is_accepted_with_irradiance():
    west = {**PLACE, "longitude": -108.5}
    table = sky(place=west).assign(**AIR)
    east, expected = (
        atmocorr.predict(table, "cdte", **{**west, "longitude": x}) for x in (251.5, -108.5)
    )
    assert gain(east) == expected.period["gain_percent"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "names", "more"),
    [
        (sam, "GHI,DNI,DHI,Albedo", ",0.8"),
        (sam, "global,Beam,Diffuse,Alb", ",0.8"),
        (tmy3, "GHI (W/m^2),DNI (W/m^2)),DHI (W/m^2),Alb (unitless)", ",0.8"),
        (vendor, "GHI;DNI;DIF;Surface albedo", ";80"),
    ],
)
def test_every_format_accepts_the_same_column_names(save, write, names, more):
    expected = predict_with((SKY.assign(albedo=0.8), PLACE))
    assert (
        gain(predict_with(save(write(names=names, more=more)))) == expected.period["gain_percent"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("write", "mark"), [(sam, ","), (tmy3, ","), (vendor, ";")])
def test_unrecognised_column_gives_a_warning_unless_it_is_named(save, clean, write, mark):
    path = save(write(names=mark.join(["GHI", "DNI", "DHI", "Snow albedo"]), more=f"{mark}0.8"))
    ignored, named = predict_with(path), predict_with(path, columns={"albedo": "Snow albedo"})
    assert gain(ignored) == clean.period["gain_percent"]
    assert warned(ignored, "column-unused", "'Snow albedo'", "columns={'albedo':")
    assert set(named.series["albedo"]) == {0.8}
    assert "albedo" not in predict_with(path, columns={"albedo": ""}).series
    with raises("missing-column", "no column 'Snow'.* for albedo"):
        predict_with(path, columns={"albedo": "Snow"})


@pytest.mark.parametrize(
    ("names", "more", "fact"),
    [
        ("PWAT", ";20", "precipitable water often reaches 20 cm"),
        ("pressure [furlong]", ";20", "pressure [furlong]"),
        ("ozone", ";high", "ozone"),
        ("albedo;Albedo", ";0.2;0.3", "Albedo"),
        ("AOD500 (x10)", ";2", "AOD500 (x10)"),
    ],
)
def test_a_column_that_is_not_needed_never_stops_a_run(save, clean, names, more, fact):
    result = predict_with(save(vendor(names=f"GHI;DNI;DIF;{names}", more=more)))
    assert gain(result) == clean.period["gain_percent"]
    assert warned(result, "column-unused", fact)


def test_a_legend_gives_a_columns_unit(save):
    legend = "#PWAT - Precipitable water [kg/m2]\n"
    text = vendor(names="GHI;DNI;DIF;PWAT;AOD500", more=";8;0.1", legend=legend)
    assert set(atmocorr.predict(save(text), "cdte").series["precipitable_water"]) == {0.8}


@pytest.mark.slow
@pytest.mark.parametrize("step", ["60min", "15min"])
@pytest.mark.parametrize(("unit", "joules"), [("Wh/m2", 3600), ("J m-2", 1), ("MJ/m²", 1e6)])
def test_energy_per_time_step_is_converted_to_irradiance(step, unit, joules):
    watts = sky(step=step)
    energy = (watts * pd.Timedelta(step).total_seconds() / joules).add_suffix(f" ({unit})")
    found, expected = (atmocorr.predict(t.assign(**AIR), "cdte", **PLACE) for t in (energy, watts))
    assert found.to_dict()["sky"] == "measured"
    np.testing.assert_allclose(found.series["irradiance"], expected.series["irradiance"])


@pytest.mark.parametrize("name", ["GHI (kWh/m2/day)", "DNI", "Global CMP22 [W/m2]"])
def test_unusable_irradiance_column_gives_a_warning(name):
    result = atmocorr.predict(SKY[[]].assign(**AIR, **{name: SKY["ghi"]}), "cdte", **PLACE)
    assert result.to_dict()["sky"] == "clear"
    assert warned(result, "column-unused", name)


def test_water_option_keeps_the_tables_irradiance():
    found = atmocorr.predict(SKY.assign(aod500=0.12, alpha=1.3), "cdte", water=2.0, **PLACE)
    assert (
        gain(found) == atmocorr.predict(SKY.assign(**AIR), "cdte", **PLACE).period["gain_percent"]
    )


@pytest.mark.parametrize("zone", ["1", ""])
@pytest.mark.parametrize("name", slow_except(["AOD", "Aerosol Optical Depth"], 0))
def test_nsrdb_aod_column_names_and_time_zone_fields(save, name, zone):
    names = f"GHI,DNI,DHI,{name},Alpha,Precipitable Water"
    path = save(sam(names=names, more=",0.1,1.3,2.0", source="NSRDB", zone=zone))
    aod500 = pvlib.atmosphere.angstrom_aod_at_lambda(0.1, 550, 1.3, 500)
    expected = atmocorr.predict(SKY.assign(**AIR | {"aod500": aod500}), "cdte", **PLACE)
    assert gain(atmocorr.predict(path, "cdte")) == expected.period["gain_percent"]
    named = atmocorr.predict(path, "cdte", columns={"aod500": name})
    assert set(named.series["aod500"]) == {0.1}


def test_minutes_with_a_fraction(save):
    quarters = sky("2022-06-01 00:07:30+01:00", step="15min")
    found, expected = predict_with(save(sam(quarters))), predict_with((quarters, PLACE))
    pd.testing.assert_index_equal(found.series.index, expected.series.index, exact=False)


def test_real_dates_in_tmy3_layout_use_the_atmosphere_of_those_days(save):
    hazy = pd.DataFrame(AIR, pd.date_range("2022-06-01", "2022-06-30"))
    hazy.loc[:"2022-06-04", "aod500"] = 0.3
    result = atmocorr.predict((hazy, PLACE), "cdte", weather=save(tmy3()))
    assert set(result.series["aod500"]) == {0.3}


def test_short_winter_day_is_not_reported_as_missing_hours():
    assert not warned(
        predict_with((sky("2022-01-10 00:30+01:00"), PLACE)), "sparse-data", "daylight hours"
    )


def test_a_date_that_does_not_exist_is_named_with_its_line(save):
    text = epw(sky("2020-02-27 00:30+01:00")).replace("\n2020,", "\n2021,")
    with raises("invalid-time", "line 51: .*29 February 2021 does not exist"):
        predict_with(save(text))


@pytest.mark.parametrize(
    "months", [range(1, 13), pd.date_range("2001", periods=12, freq="MS").strftime("%b")]
)
def test_twelve_rows_are_a_climatology(save, months):
    water = np.linspace(1.0, 2.1, 12)
    table = pd.DataFrame({"month": months, "aod500": 0.1, "precipitable_water": water})
    result = atmocorr.predict(save(table.to_csv(index=False)), "cdte", **PLACE)
    np.testing.assert_allclose(result.monthly["precipitable_water"], water)
    assert result.annual is not None and result.to_dict()["yearly"] == []


def test_south_pole_gives_no_position_or_clock_warning():
    pole = {"latitude": -89.98, "longitude": -24.8, "elevation": 2800}
    air = pd.DataFrame(
        {"aod500": 0.02, "precipitable_water": 0.1}, pd.date_range("2022", periods=9)
    )
    result = atmocorr.predict(air, "cdte", weather=sky("2022-01-01 00:30Z", place=pole), **pole)
    assert not warned(result, "suspect-position") and not warned(result, "suspect-time")


@pytest.mark.slow
def test_tmy2_as_pvlib_reads_it():
    path = Path(pvlib.__file__).parent / "data" / "12839.tm2"
    theirs, site = pvlib.iotools.read_tmy2(path)
    result = predict_with(path, plane="horizontal", model="pvlib-first-solar")
    found = result.to_dict()["site"]
    assert [found[key] for key in PLACE] == pytest.approx(
        [site["latitude"], site["longitude"], site["altitude"]]
    )
    assert result.monthly["energy"].sum() == pytest.approx(theirs["GHI"].sum() / 1000, rel=0.005)
    assert result.series["pressure"].mean() == pytest.approx(100 * theirs["Pressure"].mean(), 1e-3)
    assert not warned(result, "time-assumed") and not warned(result, "suspect-time")


@pytest.mark.slow
def test_real_nsrdb_download_needs_no_other_input(shared):
    path = shared / "weather" / "nsrdb_meteosat_v4_rome_2008.csv"
    theirs, site = pvlib.iotools.read_nsrdb_psm4(path)
    theirs = theirs.rename(columns={"Aerosol Optical Depth": "aod550"})
    place = {"latitude": site["latitude"], "longitude": site["longitude"], "elevation": 68}
    expected = atmocorr.predict(theirs, "cdte", **place)
    assert gain(atmocorr.predict(path, "cdte")) == expected.period["gain_percent"]
