"""What holds in every format alike: names, units, options, and that nothing is passed over."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr import InputError
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 46.0, "longitude": 14.5, "elevation": 300.0}
AIR = {"aod500": 0.12, "alpha": 1.3, "precipitable_water": 2.0}
STATION = (pd.DataFrame(AIR, pd.date_range("2022-01-01", "2022-12-31", freq="3D")), PLACE)


def sky(start="2022-06-01 00:30+01:00", days=4, step="60min", place=PLACE):
    """Return simulated irradiance with seeded cloud, at the middles of its steps."""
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


def sam(data=SKY, titles="GHI,DNI,DHI", more="", source="Own", zone="1", latitude=46.0):
    return (
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"{source},{latitude},14.5,{zone},300,1\nYear,Month,Day,Hour,Minute,{titles}\n"
    ) + rows(
        data, lambda t, g, b, d: f"{t:%Y,%m,%d,%H},{t.minute + t.second / 60},{g},{b},{d}{more}"
    )


def tmy3(data=SKY, titles="GHI (W/m^2),DNI (W/m^2),DHI (W/m^2)", more="", zone=1, latitude=46.0):
    return (
        f"1,TOWN,XX,{zone},{latitude},14.5,300\nDate (MM/DD/YYYY),Time (HH:MM),{titles}\n"
    ) + rows(data, lambda t, g, b, d: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{g},{b},{d}{more}")


def epw(data=SKY, zone=1, latitude=46.0):
    return (f"LOCATION,Town,-,-,-,1,{latitude},14.5,{zone},300\nDATA PERIODS,1,1\n") + rows(
        data,
        lambda t, g, b, d: (
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,20,10,50,999999,0,0,0,{g},{b},{d}"
            + ",999" * 19
        ),
    )


def vendor(data=SKY, titles="GHI;DNI;DIF", more="", zone=1, latitude=46.0, legend=""):
    return (
        f"#A vendor's series\n#Latitude: {latitude}\n#Longitude: 14.5\n#Elevation: 300.0 m a.s.l.\n"
        f"#Time - time reference UTC{zone:+}\n{legend}Date;Time;{titles}\n"
    ) + rows(data, lambda t, g, b, d: f"{t:%d.%m.%Y;%H:%M};{g};{b};{d}{more}")


STATING = [sam, tmy3, epw, vendor]


@pytest.fixture
def save(tmp_path):
    def write(text):
        path = tmp_path / f"file{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return path

    return write


def under(weather, **options):
    return atmocorr.predict(STATION, "cdte", weather=weather, **options)


def gain(result):
    return pytest.approx(result.period["gain_percent"], abs=2e-3)


def says(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


@pytest.fixture(scope="module")
def clean():
    """The same sky as a DataFrame, under pvlib's names."""
    return under((SKY, PLACE))


@pytest.mark.parametrize("write", STATING)
def test_a_file_gives_its_own_zone_and_position(save, clean, write):
    result = under(save(write()))
    assert gain(result) == clean.period["gain_percent"]
    assert not says(result, "daylight hours") and not says(result, "position")


@pytest.mark.parametrize("write", STATING)
def test_the_position_options_mend_a_header(save, clean, write):
    result = under(save(write(latitude=-46.0)), latitude=46.0)
    assert gain(result) == clean.period["gain_percent"]
    assert says(result, "states its own position (-46", "taken as given (46")
    assert gain(under(save(write(latitude=460)), latitude=46.0)) == clean.period["gain_percent"]


@pytest.mark.parametrize("write", STATING)
def test_a_zone_that_is_given_counts_if_it_fits_the_sun_better(save, clean, write):
    mended, kept = (under(save(write(zone=z)), timezone=tz) for z, tz in [(-5, 1), (1, -5)])
    assert gain(mended) == gain(kept).expected == clean.period["gain_percent"]
    assert says(mended, "fits the sun better") and says(kept, "as it states")


def test_options_that_the_aerosols_table_needs_leave_the_weather_alone(save):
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
    assert says(result, "km away")


def test_a_borrowed_position_is_pointed_out_either_way(save):
    assert says(under(SKY), "states no position", "46, 14.5")
    assert says(atmocorr.predict(STATION[0], "cdte", weather=save(sam())), "states no position")


def test_a_longitude_from_0_to_360_serves_with_irradiance_too():
    west = {**PLACE, "longitude": -108.5}
    table = sky(place=west).assign(**AIR)
    east, expected = (
        atmocorr.predict(table, "cdte", **{**west, "longitude": x}) for x in (251.5, -108.5)
    )
    assert gain(east) == expected.period["gain_percent"]


@pytest.mark.parametrize(
    ("write", "titles", "more"),
    [
        (sam, "GHI,DNI,DHI,Albedo", ",0.8"),
        (sam, "global,Beam,Diffuse,Alb", ",0.8"),
        (tmy3, "GHI (W/m^2),DNI (W/m^2)),DHI (W/m^2),Alb (unitless)", ",0.8"),
        (vendor, "GHI;DNI;DIF;Surface albedo", ";80"),
    ],
)
def test_every_format_knows_the_same_names(save, write, titles, more):
    expected = under((SKY.assign(albedo=0.8), PLACE))
    assert gain(under(save(write(titles=titles, more=more)))) == expected.period["gain_percent"]


@pytest.mark.parametrize(("write", "mark"), [(sam, ","), (tmy3, ","), (vendor, ";")])
def test_a_column_is_used_when_named_and_else_pointed_out(save, clean, write, mark):
    path = save(write(titles=mark.join(["GHI", "DNI", "DHI", "Snow albedo"]), more=f"{mark}0.8"))
    passed_over, named = under(path), under(path, columns={"albedo": "Snow albedo"})
    assert gain(passed_over) == clean.period["gain_percent"]
    assert says(passed_over, "'Snow albedo' was not used", "--column albedo=")
    assert set(named.series["albedo"]) == {0.8}
    assert "albedo" not in under(path, columns={"albedo": ""}).series
    with pytest.raises(InputError, match="has no column 'Snow' for albedo"):
        under(path, columns={"albedo": "Snow"})


@pytest.mark.parametrize(
    ("titles", "more"),
    [
        ("PWAT", ";20"),
        ("pressure [furlong]", ";20"),
        ("ozone", ";high"),
        ("albedo;Albedo", ";0.2;0.3"),
        ("AOD500 (x10)", ";2"),
    ],
)
def test_a_column_that_is_not_needed_never_stops_a_run(save, clean, titles, more):
    result = under(save(vendor(titles=f"GHI;DNI;DIF;{titles}", more=more)))
    assert gain(result) == clean.period["gain_percent"]
    assert says(result, "not used")


def test_a_legend_gives_a_columns_unit(save):
    legend = "#PWAT - Precipitable water [kg/m2]\n"
    text = vendor(titles="GHI;DNI;DIF;PWAT;AOD500", more=";8;0.1", legend=legend)
    assert set(atmocorr.predict(save(text), "cdte").series["precipitable_water"]) == {0.8}


@pytest.mark.parametrize("step", ["60min", "15min"])
@pytest.mark.parametrize(("unit", "joules"), [("Wh/m2", 3600), ("J m-2", 1), ("MJ/m²", 1e6)])
def test_each_steps_energy_is_its_irradiance(step, unit, joules):
    watts = sky(step=step)
    energy = (watts * pd.Timedelta(step).total_seconds() / joules).add_suffix(f" ({unit})")
    found, expected = (atmocorr.predict(t.assign(**AIR), "cdte", **PLACE) for t in (energy, watts))
    assert found.to_dict()["sky"] == "measured"
    np.testing.assert_allclose(found.series["irradiance"], expected.series["irradiance"])


@pytest.mark.parametrize("title", ["GHI (kWh/m2/day)", "DNI", "Global CMP22 [W/m2]"])
def test_irradiance_that_cannot_be_used_is_never_passed_over_in_silence(title):
    result = atmocorr.predict(SKY[[]].assign(**AIR, **{title: SKY["ghi"]}), "cdte", **PLACE)
    assert result.to_dict()["sky"] == "clear"
    assert says(result, title, "not used")


def test_water_that_is_given_leaves_a_table_its_irradiance():
    found = atmocorr.predict(SKY.assign(aod500=0.12, alpha=1.3), "cdte", water=2.0, **PLACE)
    assert (
        gain(found) == atmocorr.predict(SKY.assign(**AIR), "cdte", **PLACE).period["gain_percent"]
    )


@pytest.mark.parametrize("zone", ["1", ""])
@pytest.mark.parametrize("title", slow_except(["AOD", "Aerosol Optical Depth"], 0))
def test_nsrdbs_aerosol_under_either_title_and_its_zone_in_either_cell(save, title, zone):
    titles = f"GHI,DNI,DHI,{title},Alpha,Precipitable Water"
    path = save(sam(titles=titles, more=",0.1,1.3,2.0", source="NSRDB", zone=zone))
    aod500 = pvlib.atmosphere.angstrom_aod_at_lambda(0.1, 550, 1.3, 500)
    expected = atmocorr.predict(SKY.assign(**AIR | {"aod500": aod500}), "cdte", **PLACE)
    assert gain(atmocorr.predict(path, "cdte")) == expected.period["gain_percent"]
    named = atmocorr.predict(path, "cdte", columns={"aod500": title})
    assert set(named.series["aod500"]) == {0.1}


def test_minutes_with_a_fraction(save):
    quarters = sky("2022-06-01 00:07:30+01:00", step="15min")
    found, expected = under(save(sam(quarters))), under((quarters, PLACE))
    pd.testing.assert_index_equal(found.series.index, expected.series.index, exact=False)


def test_real_dates_in_tmy3s_layout_take_those_days_atmosphere(save):
    hazy = pd.DataFrame(AIR, pd.date_range("2022-06-01", "2022-06-30"))
    hazy.loc[:"2022-06-04", "aod500"] = 0.3
    result = atmocorr.predict((hazy, PLACE), "cdte", weather=save(tmy3()))
    assert set(result.series["aod500"]) == {0.3}


def test_a_short_winter_day_lacks_no_hours():
    assert not says(under((sky("2022-01-10 00:30+01:00"), PLACE)), "daylight hours")


def test_a_date_that_does_not_exist_is_named_with_its_line(save):
    text = epw(sky("2020-02-27 00:30+01:00")).replace("\n2020,", "\n2021,")
    with pytest.raises(InputError, match="line 51: 29 February 2021 does not exist"):
        under(save(text))


@pytest.mark.parametrize(
    "months", [range(1, 13), pd.date_range("2001", periods=12, freq="MS").strftime("%b")]
)
def test_twelve_rows_are_a_climatology(save, months):
    water = np.linspace(1.0, 2.1, 12)
    table = pd.DataFrame({"month": months, "aod500": 0.1, "precipitable_water": water})
    result = atmocorr.predict(save(table.to_csv(index=False)), "cdte", **PLACE)
    np.testing.assert_allclose(result.monthly["precipitable_water"], water)
    assert result.annual is not None and result.to_dict()["yearly"] == []


def test_the_south_pole_is_no_sea_and_its_sun_tells_no_time():
    pole = {"latitude": -89.98, "longitude": -24.8, "elevation": 2800}
    air = pd.DataFrame(
        {"aod500": 0.02, "precipitable_water": 0.1}, pd.date_range("2022", periods=9)
    )
    result = atmocorr.predict(air, "cdte", weather=sky("2022-01-01 00:30Z", place=pole), **pole)
    assert not says(result, "open sea") and not says(result, "minutes later")


def test_tmy2_as_pvlib_reads_it():
    path = Path(pvlib.__file__).parent / "data" / "12839.tm2"
    theirs, site = pvlib.iotools.read_tmy2(path)
    result = under(path, plane="horizontal", model="pvlib-first-solar")
    found = result.to_dict()["site"]
    assert [found[key] for key in PLACE] == pytest.approx(
        [site["latitude"], site["longitude"], site["altitude"]]
    )
    assert result.monthly["energy"].sum() == pytest.approx(theirs["GHI"].sum() / 1000, rel=0.005)
    assert result.series["pressure"].mean() == pytest.approx(100 * theirs["Pressure"].mean(), 1e-3)
    assert not says(result, "by the sun")


@pytest.mark.slow
def test_a_real_nsrdb_download_serves_alone(shared):
    path = shared / "weather" / "nsrdb_meteosat_v4_rome_2008.csv"
    theirs, site = pvlib.iotools.read_nsrdb_psm4(path)
    theirs = theirs.rename(columns={"Aerosol Optical Depth": "aod550"})
    place = {"latitude": site["latitude"], "longitude": site["longitude"], "elevation": 68}
    expected = atmocorr.predict(theirs, "cdte", **place)
    assert gain(atmocorr.predict(path, "cdte")) == expected.period["gain_percent"]
