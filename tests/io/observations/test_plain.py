"""Plain tables of time, aerosol and water."""

import re

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.expect import messages, raises, recorded_warnings

TRIPLE = "gainp-gainas-ge"
GOLDEN = {"latitude": 39.74, "longitude": -105.18, "elevation": 1829}
HERE = {"latitude": 40, "longitude": 0, "elevation": 0}
UTC = HERE | {"timezone": "UTC"}


def test_srrl_aerosol_with_its_water_file(read, shared):
    folder = shared / "measured" / "weather"
    water = folder / "srrl_2020_precipitable_water.csv"
    record = read(folder / "srrl_2020_aod_ssa_asymmetry.csv", water=water, **GOLDEN)
    first = record.data.iloc[0]
    assert (str(first.name), first["aod500"]) == ("2020-01-01 22:00:00+00:00", 0.0205)
    raw = pd.read_csv(water).set_index(["DATE (MM/DD/YYYY)", "MST"]).iloc[:, 0]["1/2/2020"]
    at_half_past_nine = record.data.loc["2020-01-02 16:30Z", "precipitable_water"]
    assert at_half_past_nine == pytest.approx((raw["09:15"] + raw["09:45"]) / 20)
    assert record.rows["read"] == 2885 and record.rows["used"] > 2800


def test_srrl_joined_needs_the_right_zone(read, shared):
    path = shared / "measured" / "weather" / "srrl_2015_2021_joined.csv"
    first = read(path, timezone=-7, **GOLDEN).data.iloc[0]
    assert str(first.name) == "2015-07-01 16:00:00+00:00"
    assert first[["precipitable_water", "pressure"]].tolist() == pytest.approx([2.28, 82077.5])
    unzoned = read(path, **GOLDEN)
    assert unzoned.data.index[0] == first.name and unzoned.warned("time-assumed", "UTC-7 .*zenith")
    for zone, words in [
        ("UTC", r"\+7 h later"),
        ("America/Denver", "zenith"),
    ]:
        with raises("clock-error", words):
            read(path, timezone=zone, **GOLDEN)


def test_microtops_needs_no_options(read, shared):
    record = read(shared / "measured" / "weather" / "roodeplaat_microtops_10572.csv")
    assert record.position == (-25.617, 28.367, 1225)
    assert record.rows["dropped"] == {"from another position": 1, "missing aod500": 8}
    first = record.data.iloc[0]
    assert str(first.name) == "2016-06-05 06:23:48+00:00"
    assert first[["aod500", "precipitable_water", "pressure"]].tolist() == [0.622, 0.95, 89300]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("time,aod500,precipitable_water", "2020-06-13T10:30Z,0.2,1.5", HERE),
        ("Timestamp,AOD 500 nm,PWV (mm)", "2020-06-13 12:30+02:00,0.2,15", HERE),
        (",aod500,precipitable_water", "2020-06-13 10:30:00+00:00,0.2,1.5", HERE),
        ("date,time,aod500,pw_cm", "13 juin 2020,10:30,0.2,1.5", UTC),
        ("time_utc,tau_500,pw_mm", "2020-06-13 10:30,0.2,15", HERE),
        ("Date,Time (UTC+2),AOT500,IWV", "13.06.2020,12:30,0.2,15", HERE),
        (
            "date,time,aod500,Water [kg/m²]",
            "6/13/20,12:30 PM,0.2,15",
            HERE | {"timezone": "Europe/Madrid"},
        ),
        ("Year,Month,Day,Hour,Minute,aod500,pw [cm]", "2020,6,13,10,30,0.2,1.5", UTC),
        ("year,doy,aod500,pw [cm]", "2020,165.4375,0.2,1.5", UTC),
        ("datetime,hour,month,aod500,pw [cm]", "2020-06-13 10:30,12,6,0.2,1.5", UTC),
        ("time,lat,lon,alt,aod500,pw_cm", "1592044200,40,0,0,0.2,1.5", {}),
        ("time,aod625,alpha,pw_cm", "2020-06-13 10:30,0.16,1,1.5", UTC),
        (
            "when,haze,PWV",
            "2020-06-13 10:30,0.2,15",
            UTC | {"columns": {"time": "when", "aod500": "haze", "precipitable_water": "PWV[mm]"}},
        ),
        (
            "time,aod500,pw (cm)",
            "2020-06-13 10:30,0.2,15",
            UTC | {"columns": {"precipitable_water": "pw (cm)[mm]"}},
        ),
    ],
)
def test_column_names_units_and_timestamps(read, save, header, row, options):
    data = read(save([header, row]), **options).data
    assert data.index.tolist() == [pd.Timestamp("2020-06-13 10:30Z")]
    assert data[["aod500", "precipitable_water"]].iloc[0].tolist() == pytest.approx([0.2, 1.5])


@pytest.mark.parametrize(
    ("header", "row", "options", "code", "words"),
    [
        ("time,aod500,pw", "2020-06-13 10:30,0.2,1.5", {}, "missing-position", "latitude="),
        ("time,aod500,pw", "2020-06-13 10:30,0.2,1.5", HERE, "missing-timezone", "timezone="),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0.2,1.5",
            HERE | {"timezone": "CST"},
            "unknown-name",
            "time zone 'CST'",
        ),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0.2,1.5",
            UTC | {"latitude": 140},
            "invalid-option",
            "`latitude=` must be .*140",
        ),
        ("time,aod500,pw", "2020-06-13 23:30,0.2,1.5", UTC, "clock-error", "at night"),
        (
            "time,aod500,pw",
            "06/05/2020 10:30,0.2,1.5",
            UTC,
            "ambiguous-date",
            "`date_order='dmy'` or `date_order='mdy'`",
        ),
        ("time,aod500,pw", "2020-06-13 10:30,0.2,15", UTC, "wrong-unit", "probably mm"),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0.2,5",
            UTC | {"elevation": 2500},
            "wrong-unit",
            "probably mm",
        ),
        ("time,aod500,pw [l]", "2020-06-13 10:30,0.2,5", UTC, "wrong-unit", "the unit 'l'"),
        ("time,aod500", "2020-06-13 10:30,0.2", UTC, "missing-water", "water="),
        (
            "time,aod500",
            "2020-06-13 10:30,0.2",
            UTC | {"water": 15},
            "invalid-option",
            "`water=` must be .* cm, not 15",
        ),
        ("time,AOD,pw", "2020-06-13 10:30,0.2,1.5", UTC, "ambiguous-column", "'AOD' .*wavelength"),
        (
            "time,aod500,AOD_500,pw",
            "2020-06-13 10:30,0.2,0.3,1.5",
            UTC,
            "ambiguous-column",
            "both 'aod500' and 'AOD_500'",
        ),
        ("aod500,pw", "0.2,1.5", UTC, "missing-time", "no date or time"),
        (
            "date,hour,aod500,pw",
            '2020-06-13,"10,30",0.2,1.5',
            UTC,
            "invalid-time",
            "not a date and time",
        ),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0,2,1,5",
            UTC,
            "invalid-value",
            "line 2.*decimal commas",
        ),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0.2,1",
            UTC | {"columns": {"alpha": "a"}},
            "missing-column",
            "no column 'a'",
        ),
        (
            "time,aod500,pw",
            "2020-06-13 10:30,0.2,1",
            UTC | {"columns": {"haze": "pw"}},
            "unknown-name",
            "quantity 'haze'",
        ),
    ],
)
def test_missing_or_ambiguous_information_is_an_error(
    read, save, header, row, options, code, words
):
    with raises(code, words):
        read(save([header, row]), **options)


def test_assumptions_are_reported(read, save):
    path = save(["time (UTC),aod500,PWV,pressure", "2020-06-13 10:30,0.2,1.5,1013"])
    record = read(path, latitude=40, longitude=0, elevation=1500, timezone="+2")
    for code, words in [
        ("unit-assumed", "'PWV' .*cm was assumed"),
        ("unit-assumed", "'pressure' .*hPa"),
        ("option-unused", r"\(\+2\) was not used.*UTC"),
        ("atmosphere-assumed", "sea-level pressure"),
        ("atmosphere-assumed", "Angstrom exponent"),
    ]:
        assert record.warned(code, words), record.warnings
    assert record.data["pressure"].iloc[0] == pytest.approx(84556, abs=5)


def _hours(**columns):
    times = pd.date_range("2020-06-13 09:00", periods=5, freq="h", tz="UTC", name="time")
    return pd.DataFrame(
        {"aod500": 0.2, "precipitable_water": 1.5, "alpha": 1.0} | columns, index=times
    )


@pytest.mark.parametrize("code", [0, 9.99, 9.999, 99.9, -99])
@pytest.mark.parametrize("name", ["aod500", "precipitable_water"])
def test_a_fill_value_is_treated_as_missing(read, name, code):
    record = read(_hours(**{name: [0.5, code, 0.5, code, 0.5]}), **HERE)
    assert record.data[name].tolist() == [0.5] * 3
    assert record.rows["dropped"] == {f"missing {name}": 2}


def test_zero_is_a_reading_in_clean_air(read):
    assert len(read(_hours(aod500=[0.01, 0, 0.02, 0, 0.01]), **HERE).data) == 5


def test_scaled_aod_is_refused(read):
    with raises("wrong-unit", "multiplied by 100"):
        read(_hours(aod500=[5, 8, 12, 20, 31]), **HERE)


def test_a_unit_assumed_from_the_column_name_gives_a_warning(read):
    record = read(_hours().rename(columns={"precipitable_water": "IWV"}), **HERE)
    assert record.data["precipitable_water"].iloc[0] == pytest.approx(0.15)
    assert record.warned("unit-assumed", r"IWV\[cm\]")


def test_joined_tables_must_share_their_units(read, save):
    cm, mm = (_hours().to_csv().replace("water", f"water [{unit}]") for unit in ("cm", "mm"))
    record = read(save(cm + cm), **HERE)
    assert len(record.warned("rows-dropped", "5 repeated time")) == len(record.warnings) == 1
    with raises("inconsistent-inputs", "line 7: a second table with other columns or units"):
        read(save(mm + cm), **HERE)


def test_a_time_repeated_with_other_values_is_flagged(read):
    record = read(pd.concat([_hours(), _hours(aod500=0.4)]), **HERE)
    assert record.warned("rows-dropped", "5 rows .*earlier timestamp with different values")


def test_times_of_day_on_one_filler_date_keep_their_own_dates(read, save):
    rows = [f"2020-06-{day},2024-05-01 10:{day}:00,0.2,1.5" for day in (13, 14, 15)]
    record = read(save(["date,time,aod500,pw_cm", *rows]), **UTC)
    assert record.data.index[-1] == pd.Timestamp("2020-06-15 10:15Z")


def test_a_last_value_that_may_be_truncated_is_flagged(read, save):
    text = _hours(alpha=[1, 1.25, 1.25, 1.25, 1.25]).to_csv(float_format="%g")
    assert not read(save(text[:-1]), **HERE).warnings
    assert read(save("\n".join(text.split("\n")[:2])), **HERE).warned("file-truncated", "line 2: ")
    assert read(save(text[:-4]), **HERE).warned("file-truncated", "line 6: .*'1'")


def test_dates_alone_are_daily_rows_and_need_no_zone(read, save):
    record = read(save(["date,aod500,pw_cm", "2020-06-13,0.2,1", "2020-06-14,0.2,1"]), **HERE)
    assert (record.averaging, str(record.data.index[0])) == ("daily", "2020-06-13 12:00:00+00:00")


def test_modelled_24_hour_data_lose_only_their_night_rows(read):
    times = pd.date_range("2020-03-20 00:30", periods=48, freq="h", tz="UTC")
    record = read(pd.DataFrame({"aod500": 0.1, "precipitable_water": 1.0}, times), **HERE)
    assert record.rows["dropped"] == {"sun below the horizon": 24}


@pytest.mark.parametrize("daily", [False, True])
def test_a_table_from_read_aeronet_reads_back(read, lines, save, daily):
    first = read(save(lines(daily=daily)))
    again = read(first.data, latitude=37, longitude=-4, elevation=600, site="Mine")
    assert (again.site["name"], again.averaging) == ("Mine", first.averaging)
    pd.testing.assert_frame_equal(again.data, first.data)


def test_one_position_is_not_given_to_several_sites(cli, save):
    path = save(["site,time,aod500,pw_cm", "A,2020-06-13 10:30,0.2,1", "B,2020-06-13 10:30,0.2,1"])
    run = cli("predict", path, "--latitude", 40, "--longitude", 0, "--timezone", "UTC")
    assert (run.status, run.codes) == (2, ["several-sites"])


def test_water_is_interpolated_and_used_for_up_to_three_hours(read, lines, save, edit):
    dry = save(edit(lines(water=-999, days=[0], hours=[8, 9, 11, 13, 16]), 1, Precipitable=4))
    water = save(["when,wet", "2020-02-03 10:00,10", "2020-02-03 12:00,20"])
    columns = {"time": "when", "precipitable_water": "wet[mm]"}
    record = read(dry, water=water, timezone="UTC", columns=columns)
    assert record.data["precipitable_water"].tolist() == [1.0, 4.0, 1.5, 2.0]
    assert record.warned("values-filled", r"\b1 row keeps the value in the file")


def test_daily_rows_take_their_days_mean_water(read, lines, save):
    water = pd.Series(
        [1.0, 2.0, 4.0], pd.to_datetime(["2020-02-03T08Z", "2020-02-03T16Z", "2020-02-04T08Z"])
    )
    dry = save(lines(water=-999, daily=True, days=range(2)))
    assert read(dry, water=water).data["precipitable_water"].tolist() == [1.5, 4.0]
    assert read(dry, water="1,5").data["precipitable_water"].tolist() == [1.5, 1.5]
    with raises("inconsistent-inputs", "no precipitable water at the times"):
        read(dry, water=water.shift(1, freq="100D"))


def test_conditions_keep_their_rows(save):
    header = "Air Mass;AOD500;PW (mm);presure;sf_Top"
    path = save([header, "1,5;0,1;14;900;1,01", "2;-999;20;900;0,99", "2;0,2;20;900;0,98"])
    clean = pd.DataFrame(
        {"airmass_relative": [1.5, 2, 2], "aod500": [0.1, np.nan, 0.2]}
        | {"precipitable_water": [1.4, 2, 2]}
    )
    with recorded_warnings() as issued:
        found, expected = (atmocorr.spectral_factor(each, TRIPLE) for each in (path, clean))
    pd.testing.assert_frame_equal(found, expected)
    assert found["sf"].isna().tolist() == [False, True, False]
    note = f"{path}: the column 'presure' was not used"
    assert messages(issued, "column-unused", f"^{re.escape(note)}.*rename it to pressure")


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@pytest.mark.parametrize(
    ("column_names", "names"),
    [
        ("SF;sfc wind", ["sf", "wind"]),
        ("Sf Top;SF-middle [-];sf_Bottom", ["sf_top", "sf_middle", "sf_bottom"]),
        ("SF1;sf 2;SF3", ["sf_top", "sf_middle", "sf_bottom"]),
    ],
)
def test_spellings_of_spectral_factors(save, column_names, names):
    clean = pd.DataFrame({"airmass_relative": [1.5, 2, 3], "aod500": 0.1, "precipitable_water": 1})
    clean[names] = [0.97 + 0.02 * place for place in range(len(names))]
    rows = clean.to_csv(sep=";", decimal=",", header=False, index=False)
    found, expected = (
        atmocorr.compare(each, TRIPLE, models=["theristis-2016"])
        for each in (save(f"AM;AOD500;PW (cm);{column_names}\n{rows}"), clean)
    )
    pd.testing.assert_frame_equal(found, expected)


def test_conditions_need_a_zone_only_where_times_matter(read, save):
    path = save(["time,AM,aod500,pw_cm", "2020-06-13 10:30,1.5,0.1,1"])
    assert atmocorr.spectral_factor(path, TRIPLE).index.tolist() == [
        pd.Timestamp("2020-06-13 10:30")
    ]
    zoned = save(path.read_text().replace("time", "time (UTC+05:30)"))
    assert str(atmocorr.spectral_factor(zoned, TRIPLE).index[0]) == "2020-06-13 05:00:00+00:00"
    timed = save(["time,aod500,pw_cm", "2020-06-13 15:30,0.1,1"])
    assert str(read(timed, timezone="+05:30", **HERE).data.index[0]) == "2020-06-13 10:00:00+00:00"
    with raises("missing-timezone", "timezone="):
        read(timed, **HERE)


def test_the_command_line_passes_the_options_on(cli, save):
    path = save(["when,AOD,PWV", "06/05/2020 12:30,0.2,15"])
    flags = "--latitude 40 --longitude 0 --timezone UTC+2 --date-order mdy --device cdte --json"
    columns = "--column time=when --column aod550=AOD --column precipitable_water=PWV[mm]"
    result = cli("predict", path, *flags.split(), *columns.split()).json["results"][0]
    assert (result["rows"]["used"], result["period"]["start"][:10]) == (1, "2020-06-05")
    run = cli("predict", path, "--column", "when")
    assert (run.status, run.codes) == (2, ["invalid-option"]) and "QUANTITY=NAME" in run.err


@pytest.mark.parametrize(
    ("name", "wrong", "cause"),
    [
        ("v3_web_daily_Beijing-CAMS.csv", (-30.0, 116.3), "other hemisphere"),
        ("v3_web_daily_CalTech.csv", (34.1, -131.0), "open sea"),
        ("v3_daily_Sao_Paulo_2000-2024.lev15", (-46.7, -23.6), "open sea"),
        ("v3_daily_Sao_Paulo_2000-2024.lev15", (23.6, 46.7), "other hemisphere"),
        ("v3_daily_CEILAP-BA_1999-2024.lev15", (34.6, 58.5), "other hemisphere"),
    ],
)
def test_a_misplaced_table_of_daily_means_gives_a_warning(read, shared, name, wrong, cause):
    record = read(shared / "aeronet" / name)
    table = record.data[["aod500", "precipitable_water", "alpha"]]
    table = table.set_axis(table.index.strftime("%Y-%m-%d")).reset_index(names="date")

    def warnings(latitude, longitude):
        found = read(table, latitude=latitude, longitude=longitude, elevation=0)
        return found.warned("suspect-position")

    assert not warnings(*record.position[:2])
    assert any(cause in message for message in warnings(*wrong))


@pytest.mark.parametrize(
    ("column_names", "form"),
    [
        ("Year,DOY,UTC", lambda t: f"{t.year},{t.day_of_year},{100 * t.hour + t.minute}"),
        ("Year,Month,Day,Hour", lambda t: f"{t:%Y,%m,%d},{t.hour + t.minute / 60}"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d,%H%M%S}"),
        ("Date", lambda t: f"{t:%Y-%m-%d %I:%M} {'ap'[t.hour > 11]}.\u00a0m."),
    ],
)
def test_timestamp_formats_of_data_loggers(read, save, column_names, form):
    times = pd.date_range("2021-06-01 09:00", "2021-06-01 16:00", freq="30min", tz="UTC")
    path = save([f"{column_names},aod500,PW (cm)", *(f"{form(time)},0.1,1" for time in times)])
    assert read(path, **UTC).data.index.tolist() == times.tolist()


def test_minutes_of_the_day_are_not_read_as_hours_and_minutes(read, save):
    rows = [f"2021-06-01,{minute},0.1,1" for minute in (720, 730, 740, 750)]
    with raises("invalid-time", "not a date and time"):
        read(save(["Date,Time,aod500,PW (cm)", *rows]), **UTC)


@pytest.mark.parametrize("offset", ["-07:00", "+09:00"])
def test_local_midnights_are_daily_rows(read, save, offset):
    rows = [f"2021-06-0{day} 00:00:00{offset},0.1,1" for day in (2, 3, 4)]
    record = read(save(["date,aod500,PW (cm)", *rows]), **HERE)
    assert (record.averaging, record.data.index.day.tolist()) == ("daily", [2, 3, 4])


@pytest.mark.parametrize("position", ["23.5,46.7", "-23.5,-46.7"])
def test_column_names_may_state_south_and_west(read, save, position):
    path = save(["date,aod500,PW (cm),Lat (°S),Lon (deg W)", f"2021-06-02,0.1,1,{position}"])
    assert read(path).position[:2] == (-23.5, -46.7)


def test_qualifiers_and_scale_factors_in_aod_column_names(read, save):
    path = save(["date,AOD_500 (fine),AOD_500_total,PW (cm),ozone", "2021-06-02,0.1,0.3,1,0.00642"])
    with raises("missing-aerosol", r"columns=\{'aod500': NAME\}"):
        read(path, **HERE)
    row = read(path, columns={"aod500": "AOD_500_total"}, **HERE).data.iloc[0]
    assert (row["aod500"], row["ozone"]) == pytest.approx((0.3, 0.3), abs=1e-3)  # 300 DU
    for column_name in ("AOD500 (x10)", "AOD500 [%]", "AOD500 (1e-3)"):
        with raises("wrong-unit", f"{re.escape(column_name)}.*scale factor"):
            read(save([f"date,{column_name},PW (cm)", "2021-06-02,1.2,1"]), **HERE)


@pytest.mark.parametrize("remark", ["MERRA-2", "Terra/Aqua", "10 km", "10-min mean", "L1.5/2.0"])
def test_a_remark_in_a_column_name_is_not_a_unit(read, save, remark):
    path = save([f"date,AOD500 ({remark}),PW (cm)", "2021-06-02,0.3,1"])
    assert read(path, **HERE).data["aod500"].tolist() == [0.3]
