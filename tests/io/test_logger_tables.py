"""Untidy logger tables and providers' special cases are read, or refused with the cause."""

import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray
from pvlib import iotools, solarposition

import atmocorr
from atmocorr._errors import collect_warnings
from atmocorr._io.ground import read_ground
from atmocorr._io.sites import read_resource
from tests.expect import messages, raises
from tests.io.test_providers import IRRADIANCE, PLACE, SKY, assert_sky, lines, read, solargis

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

WATER = "precipitable_water"


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="log.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


def table(header, extra="", time="%Y-%m-%d %H:%MZ", sky=SKY):
    rows = lines(lambda t, r: f"{t.strftime(time)},{r.ghi},{r.dni},{r.dhi}{extra}", sky=sky)
    return f"{header}\n{rows}" if header else rows


def weather(source, **options):
    """Return the checked weather, and the warnings."""
    with collect_warnings():
        resource = read_resource(source, None, PLACE | options)
    return resource.weather, resource.diagnostics


def assert_irradiance(found):
    assert found.data.index.equals(SKY.index)
    np.testing.assert_allclose(found.data["ghi"], SKY["ghi"], atol=1)


@pytest.mark.parametrize("header", ["", "Mesa\n35.0,1600", "a,b,c,d,e", "a,b,b,b,b\n-,W/m2,,,"])
def test_columns_are_selected_by_number(header, write):
    numbers = {"time": "#1", "ghi": "#2", "dni": "#3", "dhi": "#4", WATER: "#5[mm]"}
    found, _ = weather(write(table(header, ",7")), columns=numbers)
    assert_irradiance(found)
    np.testing.assert_allclose(found.data[WATER], 0.7)


def test_a_column_number_must_exist_and_be_unambiguous(write):
    path = write(table("time,a,b,c"))
    with raises("missing-column", "#1 to #4"):
        weather(path, columns={"ghi": "#5"})
    with raises("ambiguous-column", "different columns"):
        weather(path, columns={"ghi": "#2"}, water=write("time,pwv\n2021-06-01,1\n", "water.csv"))


@pytest.mark.parametrize("name", ["Solar_Avg [W/m2]", "SlrW", "CH1 (W/m2)", "roof_ghi_sensor"])
def test_the_option_for_unrecognised_irradiance_can_be_copied(name, cli, write):
    path = write(table(f",{name},battery,Solar_Std"))
    run = cli("predict", path)
    assert run.codes == ["missing-column"] and "aerosol" not in run.err and "Std" not in run.err
    quantity, column_name = shlex.split(run.err.split("--column", 1)[1])[0].split("=")
    assert_irradiance(weather(path, columns={quantity: column_name})[0])


@pytest.mark.parametrize(
    ("header", "time"),
    [
        (",ghi,dni,dhi", "%m/%d/%Y %H:%M"),
        ("Unnamed: 0,ghi,dni,dhi", "%d %b %Y %H:%M"),
        ("date,time,ghi,dni,dhi", "%Y/%m/%d,%H%M UTC"),
        ("time,ghi [W/m\ufffd],dni [W/m?],dhi [W/m\u00c2\u00b2]", "%Y-%m-%d %H:%M"),
    ],
)
def test_unusual_names_and_times(header, time, write):
    order = {"date_order": "mdy"} if header[0] == "," else {}
    assert_sky(read(write(table(header, time=time)), **PLACE, **order, timezone=0), IRRADIANCE)


def test_the_year_1900_is_read_but_not_a_spreadsheets_dummy_date(write):
    found = read(write(table("time,ghi,dni,dhi", time="1900-%m-%d %H:%MZ")), **PLACE)
    assert_sky(found, IRRADIANCE, SKY.set_axis(SKY.index - pd.DateOffset(years=121)))
    with raises("invalid-time", "spreadsheet"):
        read(write(table("time,ghi,dni,dhi", time="1900-01-01 %H:%MZ")), **PLACE)


def test_unnamed_last_cells_are_not_decimal_commas(write):
    found = read(write(table("time,ghi,dni,dhi", ",-7999,3")), **PLACE)
    assert_sky(found, IRRADIANCE)
    assert messages(found.warnings, "column-unused", "6 cells")
    with raises("invalid-value", "decimal commas"):
        read(write(table("time,ghi,dni,dhi").replace(".", ",")), **PLACE)


@pytest.mark.parametrize("name", ["Outdoor humidity", "Amb. air temp 2", "linke_turbidity"])
def test_an_unused_input_is_named(name, write):
    found = read(write(table(f"time,ghi,dni,dhi,{name}", ",4")), **PLACE)
    assert messages(found.warnings, "column-unused", name)


def test_abbreviated_humidity_is_used(write):
    found = read(write(table("time,ghi,dni,dhi,Rel Humidity [%]", ",41")), **PLACE)
    assert (found.data["relative_humidity"] == 41).all()


def test_a_cell_added_with_another_delimiter_does_not_hide_the_water(write):
    found = read(write(solargis().replace("PWAT\n", "PWAT,checked\n")))
    assert messages(found.warnings, "column-unused", "PWAT")


@pytest.mark.parametrize("minutes", [(7.5, 22.5, 37.5, 52.5), ()])
def test_sam_hours_may_run_from_1_to_24(minutes, write):
    rows = [
        f"2021,6,1,{hour},{f'{minute},' if minutes else ''}{hour}\n"
        for hour in range(1, 25)
        for minute in minutes or [30]
    ]
    names = f"Year,Month,Day,Hour,{'Minute,' if minutes else ''}GHI"
    header = f"Source,Latitude,Longitude,Time Zone,Elevation\nX,35,-106.5,-7,1600\n{names}\n"
    data = read(write(header + "".join(rows))).data
    assert len(data) == len(rows)
    np.testing.assert_array_equal(data.index.tz_convert("Etc/GMT+7").hour + 1, data["ghi"])


def test_every_cams_aerosol_species_is_summed(write):
    header = "# Observation period;GHI;alpha;AOD BC;AOD DU;AOD SO\n"
    rows = lines(lambda t, r: f"{t:%FT%T}.0/{t + pd.Timedelta('1h'):%FT%T}.0;{r.ghi};0;.1;.2;.4")
    np.testing.assert_allclose(read(write(header + rows), **PLACE).data["aod500"], 0.7)


@pytest.mark.parametrize(("other", "scale"), [("TO3", 0.1), ("U10M", 0.1), ("DNI", 1)])
def test_a_merra2_frame_may_have_variables_that_pvlib_does_not_rename(other, scale):
    frame = SKY[["ghi", WATER]].assign(**{other: 300.0}).rename_axis("Timestamp (UTC)")
    np.testing.assert_allclose(read(frame, **PLACE).data[WATER], SKY[WATER] * scale)


@pytest.mark.parametrize("temperature", ["air_temp", None])
def test_a_table_from_solcasts_sdk(temperature, write):
    frame = SKY[IRRADIANCE].assign(**{WATER: 10 * SKY[WATER]}).shift(freq="30min")
    frame = frame.assign(**{temperature: 3} if temperature else {}).rename_axis("period_end")
    for source in (frame, write(frame.to_csv())):
        found = read(source, **PLACE)
        assert_sky(found, [*IRRADIANCE, WATER])
        assert bool(messages(found.warnings, "unit-assumed")) == (temperature is None)


def era5(names, row, sky=SKY):
    return f"valid_time,{names}\n" + lines(lambda t, r: f"{t},{row(r)}", 0.5, sky)


def test_era5_files_with_different_variables_are_joined_by_time(tmp_path):
    with zipfile.ZipFile(tmp_path / "era5.zip", "w") as archive:
        archive.writestr("a.csv", era5("t2m", lambda r: 270 + r.Index.hour, SKY[::-1]))
        archive.writestr("b.csv", era5("ssrd", lambda r: 3600 * r.ghi))
        archive.writestr("c.csv", era5("sp", lambda r: 83000, SKY.shift(freq="365D")))
    found, issued = weather(tmp_path / "era5.zip")
    assert_irradiance(found)
    np.testing.assert_allclose(found.data["temp_air"], SKY.index.hour - 3.15)
    assert messages(issued, "file-unused", "c.csv") and not found.has("pressure")


def test_beam_on_the_horizontal_gives_the_same_aerosol_as_dhi(write):
    gains = [
        atmocorr.predict(write(text), "gainp-gainas-ge", water=1, **PLACE).to_dict()["period"]
        for text in (
            era5("ssrd,fdir", lambda r: f"{3600 * r.ghi},{3600 * (r.ghi - r.dhi)}"),
            era5("ssrd,dhi [J/m2]", lambda r: f"{3600 * r.ghi},{3600 * r.dhi}"),
        )
    ]
    assert gains[0]["gain_percent"] == pytest.approx(gains[1]["gain_percent"], abs=1e-6)


@pytest.mark.parametrize("blank", ["\n", ""])
def test_daily_rows_below_hourly_rows_are_not_read_as_hours(blank, write):
    hourly = lines(lambda t, r: f"{t:%FT%H:%M},-9,{r.ghi}", 0.5)
    daily = f"{blank}time,temperature_2m_max,shortwave_radiation_sum\n2021-07-01,30,31\n"
    text = f"time,temperature_2m,shortwave_radiation\n{hourly}{daily}"
    found = read(write(text), **PLACE, timezone=0)
    assert_sky(found, ["ghi", "temp_air"])
    assert messages(found.warnings, "rows-dropped", "second table")
    with raises("inconsistent-inputs", "second table"):
        read(write(f"time,temp_air,ghi\n{hourly}{daily}"), **PLACE, timezone=0)


@pytest.mark.parametrize("reader", [str, iotools.read_pvgis_hourly])
def test_a_pvgis_tracker_with_a_level_axis_is_not_horizontal(reader, write):
    text = (
        "Latitude (decimal degrees):\t35.0\nLongitude (decimal degrees):\t-106.5\n"
        "Elevation (m):\t1600\nRadiation database:\tPVGIS-ERA5\n\nSlope: 0 deg.\n"
        "Azimuth: {} deg.\ntime,G(i),Int\n"
    ) + lines(lambda t, r: f"{t:%Y%m%d:%H%M},{r.ghi},0.0")
    assert_sky(read(reader(write(text.format("-10")))), ["ghi"])
    with raises("wrong-file-type", "tracking"):
        read(reader(write(text.format("-"))))


def test_a_pvgis_epw_file_has_the_same_times_through_pvlib(write):
    sky = SKY.shift(freq="-19min")
    zenith = solarposition.get_solarposition(sky.index, 35.0, -106.5)["zenith"]
    sky = sky.assign(ghi=sky["dhi"] + sky["dni"] * np.cos(np.radians(zenith)).clip(lower=0))
    header = (
        "LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,35,-106.5,-7,1600\n"
        + "COMMENTS 1,none\n" * 5
        + f"COMMENTS 2,Irradiance Time Offset (h):{-49 / 60}\nDATA PERIODS,1,1,Data\n"
    )
    rows = lines(
        lambda t, r: (
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,5,1,70,83500,9999,9999,280,"
            f"{r.ghi},{r.dni},{r.dhi}{',999' * 19}"
        ),
        sky=sky,
    )
    path = write(header + rows)
    assert_sky(read(path), IRRADIANCE, sky)
    assert_sky(read(iotools.read_epw(path)), IRRADIANCE, sky)


def test_gridded_netcdf_weather_is_not_called_a_simulation_set(tmp_path):
    grid = xarray.Dataset({"ssrd": (("latitude", "longitude"), np.zeros((2, 2)))})
    grid.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    with raises("wrong-file-type", "time series at your site") as caught:
        atmocorr.predict(tmp_path / "grid.nc", "cdte")
    assert "simulation set" not in str(caught.value)


def test_the_column_of_a_ground_file_is_chosen_by_number(write):
    reflectance = {wavelength: wavelength / 5000 for wavelength in range(300, 2600, 50)}
    rows = "".join(f"{nm}\t900\t{1500 + nm % 7}\t{value}\n" for nm, value in reflectance.items())
    path = write(f"W\tD\tS\tP\n{rows}", "soil.txt")
    for name in (path, f"{path}#9"):
        with raises("ambiguous-column", r"#4 \(P\).*soil.txt#4"):
            read_ground(name)
    np.testing.assert_allclose(
        read_ground(f"{path}#4").spectrum, read_ground(pd.Series(reflectance)).spectrum
    )


def test_the_same_sensor_at_several_weather_stations_is_averaged(write):
    rows = lines(lambda t, r: f"{t}Z,{0.99 * r.ghi},{1.01 * r.ghi},10,12")
    header = ",met1_ghi_pyranometer,met2_ghi_pyranometer,met1_amb_temp,met2_amb_temp\n"
    found = read(write(header + rows), **PLACE)
    assert_sky(found, ["ghi", "temp_air"], SKY.assign(temp_air=11))
    assert messages(found.warnings, "data-resampled", "met2_ghi")


def test_an_empty_pan_file_is_called_empty(write):
    with raises("empty-file"):
        atmocorr.load_device(write("\n", "module.PAN"))
