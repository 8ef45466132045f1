"""Dates, times and zones."""

import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmocorr._io.table import (
    AmbiguousDates,
    explain_invalid_timestamp,
    parse_times,
    stated_zone,
    to_utc,
)
from tests.expect import raises


def parsed(*dates, **options):
    return [str(time) for time in parse_times(dates, source="file", **options)]


@given(
    st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2060, 1, 1)),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S", None),
            ("%Y/%m/%d %H:%M:%S", None),
            ("%Y%m%d%H%M%S", None),
            ("%d.%m.%Y %H:%M:%S", None),
            ("%d-%b-%y %H:%M:%S", None),
            ("%A, %B %d, %Y %I:%M:%S %p", None),
            ("%d/%m/%y %H:%M:%S", "dmy"),
            ("%m/%d/%Y %I:%M:%S %p", "mdy"),
            ("%y-%m-%d %H:%M:%S", "ymd"),
        ]
    ),
)
def test_what_strftime_writes_reads_back(time, spelling):
    assert parsed(time.strftime(spelling[0]), date_order=spelling[1]) == [f"{time:%Y-%m-%d %X}"]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("43831.625", "2020-01-01 15:00:00"),
        ("1577890800000", "2020-01-01 15:00:00+00:00"),
        ("2020-01-01 20:30+05:30", "2020-01-01 15:00:00+00:00"),
        ("2019-12-31 24:00", "2020-01-01 00:00:00"),
        ("2010-JUL", "2010-07-01 00:00:00"),
        ("Jul-10", "2010-07-01 00:00:00"),
        ("10-Jul", "NaT"),
        ("2020-02-30", "NaT"),
        ("2020-01-01 10:00 XYZ", "NaT"),
    ],
)
def test_spellings(cell, time):
    assert parsed(cell) == [time]


def test_the_order_comes_from_the_dates_then_the_column_name_and_is_never_guessed():
    assert parsed("01/02/2020", "13/02/2020", hint="MM/DD/YYYY")[0][:10] == "2020-02-01"
    assert parsed("01/02/2020", hint="DATE (MM/DD/YYYY)")[0][:10] == "2020-01-02"
    for hint in ("", "Date(dd:mm:yyyy)"):
        with raises("ambiguous-date", "'01/02/2020'") as caught:
            parsed("01/01/2020", "01/02/2020", hint=hint)
        assert isinstance(caught.value, AmbiguousDates)


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with raises("invalid-time", "swapped day and month"):
        parsed("2020-12-01", "1/13/2020")


def test_zones_in_column_names():
    column_names = ["MST", "time_utc", "Time (UTC-07:00)", "Timestamp", "minute", "estimate"]
    assert list(map(stated_zone, column_names)) == ["MST", "UTC", "UTC-07:00", None, None, None]


def test_summer_time():
    repeated = pd.to_datetime(["2020-10-25 01:30", "2020-10-25 02:30", "2020-10-25 02:30"])
    assert to_utc(repeated, "Europe/Madrid").hour.tolist() == [23, 0, 1]
    assert to_utc(repeated[:2], "Europe/Madrid").isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("29:02:2017", "the date 29 February 2017 does not exist"),
        ("04/31/2020 10:00", "the date 31 April 2020 does not exist"),
        ("2017-02-29T10:00Z", "the date 29 February 2017 does not exist"),
        ("2017-02-28 25:00", "25:00 is not a valid time of day, or its time zone is unknown"),
        ("2016-02-29", ""),
        ("soon", ""),
    ],
)
def test_the_cause_of_an_invalid_timestamp(cell, cause):
    assert explain_invalid_timestamp(cell) == cause
