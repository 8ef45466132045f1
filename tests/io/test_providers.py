"""The same simulated weather is read correctly from each provider's files and pvlib's tables."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pvlib
import pytest
import requests
from pvlib import iotools

import atmocorr
from atmocorr._errors import collect_warnings
from atmocorr._io.inputs import open_inputs
from atmocorr._io.site_table import read_sites
from atmocorr._quality.clock import LABELS
from tests.expect import messages, raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 35.0, "longitude": -106.5, "elevation": 1600.0}
HALF = pd.Timedelta(minutes=30)
PVLIB_DATA = Path(pvlib.__file__).parent / "data"


def simulated(first="2021-06-01 07:30", hours=96):
    """Return a sky at the middles of its hours, from midnight in UTC-7."""
    times = pd.date_range(first, periods=hours, freq="h", tz="UTC")
    sky = pvlib.location.Location(35.0, -106.5).get_clearsky(times, linke_turbidity=3).round().abs()
    water = np.random.default_rng(1).uniform(0.4, 0.9, hours).round(2)  # Too dry to show its unit.
    return sky.assign(precipitable_water=water, pressure=83500.0, temp_air=-9.0)


SKY = simulated()
IRRADIANCE = ["ghi", "dni", "dhi"]
ALL = [*IRRADIANCE, "precipitable_water", "pressure", "temp_air"]


def read(given, **options):
    """Return a file's rows at the middles of their hours, its site, and its warnings."""
    with collect_warnings() as issued, open_inputs(given) as (one,):
        (part,) = read_sites(one.layout({}), options, {}, IRRADIANCE, None)
    data = part.data.shift(freq=LABELS[part.label or "middle"] * 2 * HALF)
    return SimpleNamespace(data=data, site=part.site, warnings=issued)


def assert_sky(found, names, sky=SKY):
    assert list(found.data.index) == list(sky.index)
    np.testing.assert_allclose(found.data[names], sky[names], atol=1e-6)
    assert (found.site.latitude, found.site.longitude) == (35.0, -106.5)


def lines(row, hours=0.0, sky=SKY):
    """Return the rows as text, with each middle moved by some hours."""
    times = sky.index.tz_localize(None) + pd.Timedelta(hours=hours)
    return "".join(row(t, r) + "\n" for t, r in zip(times, sky.itertuples(), strict=True))


def solargis(dated=True, opening=True):
    above = (
        "#File type: Solargis_TS60\n#Site name: Mesa, USA\n#Latitude: 35.0\n#Longitude: -106.5\n"
        "#Time - time reference UTC-7, center of the averaging interval\n#Data:\n"
    )
    return (
        f"{above if opening else ''}{'Date' if dated else 'Day'};Time;GHI;DNI;DIF;TEMP;AP;PWAT\n"
        + lines(
            lambda t, r: (
                f"{t.strftime('%d.%m.%Y' if dated else '%j')};{t:%H:%M};{r.ghi};{r.dni};"
                f"{r.dhi};-9;835;{10 * r.precipitable_water:.1f}"
            ),
            -7,
        )
    )


def solaranywhere(method="End", hours=-6.5):
    return (
        '0,Mesa,NA,-7,35.0,-106.5,1600,"Data Version: 3.6 / LatLon Resolution: 0.01 / Averaging'
        f' Method: {method} of Period"\nObservationTime(LST),Global Horizontal Irradiance (GHI)'
        " W/m2,Direct Normal Irradiance (DNI) W/m2,DataVersion,ObservationTime(GMT),Diffuse"
        " Horizontal Irradiance (DIF) W/m2\n"
        + lines(
            lambda t, r: (
                f"{t:%m/%d/%Y %H:%M},{r.ghi},{r.dni},SA3,{t + 14 * HALF:%m/%d/%Y %H:%M},{r.dhi}"
            ),
            hours,
        )
    )


def cams(reference="Universal time (UT)", hours=-0.5):
    return (
        "# Title: CAMS Radiation Service\n# Latitude (positive North, ISO 19115): 35.0\n"
        "# Longitude (positive East, ISO 19115): -106.5\n# Altitude (m): 1600.00\n"
        f"# Elevation of CAMS cell (m): 1900\n# Time reference: {reference}\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n"
        "# Observation period;TOA;Clear sky GHI;GHI;DHI;BNI;tcwv;AOD BC;AOD DU;AOD SU;alpha\n"
        + lines(
            lambda t, r: (
                f"{t:%FT%T}.0/{t + 2 * HALF:%FT%T}.0;1;2;{r.ghi};{r.dhi};{r.dni};"
                f"{10 * r.precipitable_water:.1f};0.01;0.06;0.03;1.0"
            ),
            hours,
        )
    )


def power(standard="UTC", hours=-0.5, unit="Wh/m^2", scale=1.0):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
        f"Dates (month/day/year): 06/01/2021 through 06/05/2021 in {standard}\n"
        "Location: Latitude  35.0   Longitude -106.5\n"
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1600.0 meters\n"
        f"ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance ({unit})\n"
        "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,PS,PW\n"
        + lines(
            lambda t, r: f"{t:%Y,%m,%d,%H},{r.ghi * scale},-9,83.5,{r.precipitable_water}", hours
        )
    )


def open_meteo(suffix="", hours=-5.5):
    return (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n35.0,-106.5,1600.0,-21600,America/Denver,MDT\n\ntime,temperature_2m"
        f" (°C),pressure_msl (hPa),surface_pressure (hPa),shortwave_radiation{suffix}"
        f" (W/m²),diffuse_radiation{suffix} (W/m²),direct_normal_irradiance{suffix}"
        " (W/m²),total_column_integrated_water_vapour (kg/m²)\n"
        + lines(
            lambda t, r: (
                f"{t:%FT%H:%M},-9,1013,835,{r.ghi},{r.dhi},{r.dni},{10 * r.precipitable_water:.1f}"
            ),
            hours,
        )
    )


def era5():
    return "valid_time,latitude,longitude,ssrd,fdir,t2m,sp,tcwv\n" + lines(
        lambda t, r: (
            f"{t},35.0,-106.5,{3600 * r.ghi},{3600 * (r.ghi - r.dhi)},264.15,83500,"
            f"{10 * r.precipitable_water:.1f}"
        ),
        0.5,
    )


def merra2():
    return "time,lat,lon,SWGDN,T2M,PS,TQV,TOTEXTTAU,TOTANGSTR\n" + lines(
        lambda t, r: f"{t},35.0,-106.5,{r.ghi},264.15,83500,{10 * r.precipitable_water:.1f},0.1,1"
    )


def solcast():
    return "period_end,period,ghi,dni,dhi,air_temp,surface_pressure,precipitable_water\n" + lines(
        lambda t, r: (
            f"{t:%FT%T}Z,PT60M,{r.ghi},{r.dni},{r.dhi},-9,835,{10 * r.precipitable_water:.1f}"
        ),
        0.5,
    )


def sam():
    return (
        "Site,Lat,Lng,tz,Altitude,HasUnits\nMesa,35.0,-106.5,-7,1600,yes\n"
        "yr,mo,day,hr,gh,Direct (beam) normal irradiance,df,Ambient,Air Pressure,Pwater\n"
        "-,-,-,-,W/m2,W/m2,W/m2,C,mbar,cm\n"
        + lines(
            lambda t, r: f"{t:%Y,%m,%d,%H},{r.ghi},{r.dni},{r.dhi},-9,835,{r.precipitable_water}",
            -7.5,
        )
    )


def meteonorm(sky):
    means = ",".join(["1.5"] * 12) + "\n"
    opening = f'"Mesa"\n35.0,106.5,1600,7,-30,1,1,"SYN"\n\n{3 * means}'
    return opening + lines(lambda t, r: f"{r.ghi}\t{r.dhi}\t-9.0\t1.0", sky=sky)


def pvsyst():
    return (
        "PVSYST v7.4\n;File;File date;Description\nGeographical Site;Mesa.SIT;01/01/24"
        " 10h00;Mesa\n\ndate;GlobHor;DiffHor;T_Amb;E_Grid\n ;W/m²;W/m²;°C;kW\n\n"
        + lines(lambda t, r: f"{t:%d/%m/%y %H:%M};{r.ghi};{r.dhi};-9;1", -7.5)
    )


@pytest.fixture
def save(tmp_path):
    def write(text):
        (path := tmp_path / "weather.csv").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (solargis(), ALL),
        (solaranywhere(), IRRADIANCE),
        (solaranywhere("Middle", -7), IRRADIANCE),
        (cams(), ALL[:4]),
        (power(), ["ghi", *ALL[3:]]),
        (power("LST", -7.5, "MJ/hr", 0.0036), ["ghi", *ALL[3:]]),
        (open_meteo(), ALL),
        (open_meteo("_instant", -6), ALL),
        (era5(), ["ghi", *ALL[2:]]),
        (merra2(), ["ghi", *ALL[3:]]),
        (sam(), ALL),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_file_needs_no_option_and_gives_no_warning(save, text, names):
    found = read(save(text), elevation=1600.0)
    assert_sky(found, names)
    assert found.warnings == []


@pytest.mark.parametrize("text", [cams(), merra2()], ids=["partial AODs", "MERRA-2"])
def test_aod_at_550_nm_is_converted_to_500_nm(save, text):
    np.testing.assert_allclose(read(save(text)).data["aod500"], 0.1 * 550 / 500)


def test_cams_in_true_solar_time(save):
    found = read(save(cams("True solar time (TST)", -0.5 - 106.5 / 15)))
    late = (found.data.index - SKY.index).total_seconds() / 60
    assert ((late > -3) & (late < -1.5)).all()  # The equation of time is about 2 minutes.


def test_minus_nine_is_missing_for_irradiance_but_valid_for_temperature(save):
    found = read(save(solargis().replace("12:30;" + str(SKY["ghi"].iloc[12]), "12:30;-9", 1)))
    assert found.data["ghi"].isna().sum() == 1 and (found.data["temp_air"] == -9).all()
    assert found.site.name == "Mesa, USA"


def test_unstated_standard_time_zone_is_inferred_from_daylight(save):
    found = read(save(solargis(dated=False, opening=False)), **PLACE)
    assert_sky(found, ALL, SKY.set_axis(SKY.index.map(lambda time: time.replace(year=2001))))
    assert messages(found.warnings, "time-assumed", "UTC-7")
    found = read(save(pvsyst()), date_order="dmy", **PLACE)
    assert_sky(found, ["ghi", "dhi", "temp_air"])
    assert messages(found.warnings, "time-assumed", "UTC-7") and found.site.name == "Mesa"


def test_timezone_option_overrides_the_providers_default(save):
    found = read(save(merra2()), timezone="UTC-7")
    assert found.data.index[0] == SKY.index[0] + pd.Timedelta(hours=7)


@pytest.mark.slow
def test_meteonorm_has_positive_west_longitude_and_needs_every_row(save):
    year = SKY.iloc[np.arange(8760) % 96].set_axis(
        pd.date_range("2001-01-01 07:30", periods=8760, freq="h", tz="UTC")
    )
    text = meteonorm(year)
    assert_sky(read(save(text)), ["ghi", "dhi", "temp_air"], year)
    with raises("damaged-file", "8,759"):
        read(save(text[: text.rindex("\n", 0, -1) + 1]))


def test_relative_humidity_as_a_fraction_is_detected_from_its_values():
    found = read(SKY.assign(RH=0.45), **PLACE)
    assert np.allclose(found.data["relative_humidity"], 45)
    assert messages(found.warnings, "unit-assumed", "'RH'.*fraction")


def test_merra2_file_supplies_aod_or_precipitable_water(save):
    air = SKY[["precipitable_water"]].assign(aod550=0.1, alpha=1.0)
    theirs = pd.DataFrame({"TOTEXTTAU": 0.1, "TOTANGSTR": 1.0, "TQV": 10 * air.iloc[:, 0]})
    path = save(theirs.tz_localize(None).to_csv(index_label="time"))
    gains = [
        atmocorr.predict(source, "cdte", **PLACE, **more).period["gain_percent"]
        for source, more in [(air, {}), (path, {}), (air.iloc[:, 1:], {"water": path})]
    ]
    assert gains[1:] == pytest.approx(2 * gains[:1], abs=0.02)


@pytest.fixture
def replying(monkeypatch):
    """Have pvlib's clients get this reply, with no connection made."""

    def reply_with(body):
        reply = requests.Response()
        reply.status_code, reply.encoding = 200, "utf-8"
        reply._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        monkeypatch.setattr(requests, "get", lambda *args, **options: reply)
        token = SimpleNamespace(raise_for_status=lambda: None, json=lambda: {"access_token": ""})
        monkeypatch.setattr(requests.Session, "send", lambda *args, **options: reply)
        monkeypatch.setattr(requests, "post", lambda *args, **options: token)

    return reply_with


def assert_pair_and_frame(pair, names):
    assert_sky(read(pair), names)
    assert_sky(read(pair[0], **PLACE), names)


@pytest.mark.parametrize("mapped", [True, False])
class TestFramesOfPvlib:
    def test_solcast(self, save, replying, mapped):
        assert_sky(read(save(solcast()), **PLACE), ALL)
        replying({"estimated_actuals": pd.read_csv(save(solcast())).to_dict("records")})
        assert_pair_and_frame(iotools.get_solcast_tmy(35.0, -106.5, "", mapped), ALL)

    @pytest.mark.skipif(
        pvlib.__version__.startswith(("0.14.", "0.15.")),
        reason="could not import a pvlib that reads MERRA-2's present service",
    )
    def test_merra2(self, replying, mapped):
        opening = "undef,1e15\nlat,35.0\nlon,-106.5\n\nTimestamp (UTC),Data\n"
        replying(opening + lines(lambda t, r: f"{t},{10 * r.precipitable_water:.1f}"))
        days = "2021-06-01", "2021-06-05"
        pair = iotools.get_merra2(35, -106.5, *days, "", "", "M2T1NXSLV.5.12.4", ["TQV"], mapped)
        assert_pair_and_frame(pair, ["precipitable_water"])

    def test_nasa_power(self, replying, mapped):
        data = pd.DataFrame({"ALLSKY_SFC_SW_DWN": SKY["ghi"], "T2M": -9.0, "PS": 83.5})
        data = data.assign(PW=SKY["precipitable_water"], AOD_55=0.1)
        replying(
            {
                "geometry": {"coordinates": [-106.5, 35.0, 1600.0]},
                "properties": {
                    "parameter": data.set_axis(SKY.index.strftime("%Y%m%d%H")).to_dict()
                },
                "header": {"fill_value": -999.0},
                "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
                "times": {},
            }
        )
        pair = iotools.get_nasa_power(35, -106.5, "2021-06-01", "2021-06-05", map_variables=mapped)
        assert_pair_and_frame(pair, ["ghi", *ALL[3:]])

    @pytest.mark.parametrize("intervals", [True, False])
    def test_meteonorm(self, replying, mapped, intervals):
        names = {name: column for column, name in iotools.meteonorm.VARIABLE_MAP.items()}
        replying(
            {
                "values": {names[name]: SKY[name].tolist() for name in IRRADIANCE},
                "start_times": list(map(str, SKY.index - HALF)),
                "end_times": list(map(str, SKY.index + HALF)),
                "meta": {"lat": 35.0, "lon": -106.5, "altitude": 1600, "frequency": "1_hour"},
            }
        )
        pair = iotools.get_meteonorm_tmy(
            35, -106.5, "", interval_index=intervals, map_variables=mapped
        )
        assert_pair_and_frame(pair, IRRADIANCE)

    def test_era5(self, save, mapped):
        data = (
            pd.read_csv(save(era5()), index_col=0, parse_dates=True).tz_localize("UTC").iloc[:, 2:]
        )
        if mapped:
            data = data.apply(lambda each: iotools.era5.UNITS.get(each.name, np.asarray)(each))
            data = data.rename(columns=iotools.era5.VARIABLE_MAP)
        assert_pair_and_frame((data, PLACE | {"jobID": "1"}), ["ghi", *ALL[3:]])

    def test_solargis(self, save, mapped):
        data = pd.read_csv(save(solargis(opening=False)), sep=";").iloc[:, 2:].set_axis(SKY.index)
        for each in iotools.solargis.VARIABLE_MAP if mapped else ():
            if each.solargis_name in data:
                data[each.pvlib_name] = each.conversion(data.pop(each.solargis_name))
        assert_pair_and_frame((data, PLACE | {"summarization type": "hourly"}), ALL)

    @pytest.mark.parametrize("label", ["left", "right"])
    def test_cams(self, save, mapped, label):
        pair = iotools.read_cams(save(cams()), label=label, map_variables=mapped)
        assert_pair_and_frame(pair, ALL[:4])

    def test_solaranywhere(self, save, mapped):
        assert_pair_and_frame(iotools.read_solaranywhere(save(solaranywhere()), mapped), IRRADIANCE)

    def test_solaranywhere_service(self, mapped):
        names = {name: column for column, name in iotools.solaranywhere.VARIABLE_MAP.items()}
        names["ghi"] = "GlobalHorizontalIrradiance_WattsPerMeterSquared"
        names["dni"] = "DirectNormalIrradiance_WattsPerMeterSquared"
        data = SKY[IRRADIANCE].assign(ObservationTime=SKY.index.astype(str), DataVersion="3")
        data = data if mapped else data.rename(columns=names)
        assert_pair_and_frame((data, PLACE | {"time_resolution": 60}), IRRADIANCE)

    def test_pvgis_hourly(self, save, mapped):
        opening = (
            "Latitude (decimal degrees):\t35.0\nLongitude (decimal degrees):\t-106.5\n"
            "Elevation (m):\t1600\nRadiation database:\tPVGIS-ERA5\n\n\nSlope: 0 deg. \n"
            "Azimuth: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n"
        )
        path = save(
            opening
            + lines(lambda t, r: f"{t:%Y%m%d:%H%M},{r.ghi - r.dhi},{r.dhi},0,9,-9,1,0")
            + "\n"
        )
        assert_sky(read(iotools.read_pvgis_hourly(path, map_variables=mapped)), ["ghi", "dhi"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("cams_radiation_1min_verbose.csv", iotools.read_cams),
        ("cams_mcclear_1min_verbose.csv", iotools.read_cams),
        ("cams_radiation_1min_verbose.csv", lambda path: iotools.read_cams(path, integrated=True)),
        ("solaranywhere_sa_format_5min.csv", iotools.read_solaranywhere),
        ("iwec_amsterdam.epw", iotools.read_epw),
        ("pvgis_tmy_45N_8E.json", iotools.read_pvgis_tmy),
        ("nsrdb_himawari_tmy_brisbane.csv", iotools.read_nsrdb_psm4),
        (PVLIB_DATA / "12839.tm2", iotools.read_tmy2),
        (PVLIB_DATA / "723170TYA.CSV", iotools.read_tmy3),
    ],
)
def test_a_real_file_reads_as_pvlib_reads_it(shared, name, reader):
    path = shared / "weather" / name
    ours, theirs = read(path), read(reader(path))
    assert ours.site.position == theirs.site.position
    kept = ours.data.columns.drop("apparent_zenith", errors="ignore")  # A file's is blank at night.
    pd.testing.assert_frame_equal(
        *(
            each.data.filter(kept).reset_index(drop=True).dropna(axis=1, how="all")
            for each in (ours, theirs)
        ),
        check_like=True,
    )
    assert (ours.data.index.time == theirs.data.index.time).all()
