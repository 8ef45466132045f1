"""Several files of one site."""

import itertools

import pandas as pd
import pytest

from tests.expect import raises

HAS_BETTER_DATA = "covered by a higher level or finer data"


def test_overlaps_count_once(read, lines, save):
    record = read([save(lines(days=range(4))), save(lines(days=range(2, 6)))])
    assert (record.rows["read"], record.rows["dropped"]) == (24, {"repeated time": 6})
    pd.testing.assert_frame_equal(record.data, read(save(lines())).data)


def test_the_higher_quality_level_is_preferred_in_either_order(read, lines, save):
    assured = save(lines(days=[0, 1, 3], hours=[9, 15]))
    screened = save(lines(level="1.5", aod=0.5, days=range(5)))
    for files in itertools.permutations([assured, screened]):
        record = read(files)
        by_day = record.data["aod500"].groupby(record.data.index.day).max()
        assert by_day.tolist() == [0.2, 0.21, 0.52, 0.23, 0.54]
        assert record.rows["dropped"] == {HAS_BETTER_DATA: 9}


def test_unscreened_rows_do_not_bring_back_cloudy_days(read, lines, save):
    record = read([save(lines(level="1.0", aod=2, days=range(4))), save(lines(days=[0, 2]))])
    assert record.data.index.day.unique().tolist() == [3, 5, 6]
    assert record.warned("suspect-atmosphere", "3 of 9 rows are AERONET Level 1.0")


def test_an_unusable_row_does_not_replace_a_usable_one(read, lines, save):
    record = read([save(lines(water=-999)), save(lines(level="1.5", water=2))])
    assert record.data["precipitable_water"].tolist() == [2] * 18


def test_daily_rows_fill_the_days_without_points_at_solar_noon(read, lines, save):
    place = (34.0, -120.0, 0.0)
    points = save(lines(position=place, days=[1], hours=[18, 22]))
    record = read([save(lines(position=place, daily=True, aod=0.5, days=range(3))), points])
    assert (record.averaging, record.rows["dropped"]) == ("instant", {HAS_BETTER_DATA: 1})
    assert record.data.index.strftime("%d %H").tolist() == ["03 20", "04 18", "04 22", "05 20"]
    assert record.data["aod500"].tolist() == [0.5, 0.21, 0.21, 0.52]


def test_a_monthly_row_fills_each_day_of_a_month_without_finer_rows(read, lines, save):
    monthly = [
        *lines()[:5],
        "Month,AOD_500nm,Precipitable_Water(cm),440-870_Angstrom_Exponent,NUM_DAYS[AOD_500nm],"
        "Latitude(degrees),Longitude(degrees),Elevation(meters)",
        "2020-FEB,0.7,1.0,1.0,9, 37.0, -4.0, 600.0",
        "2020-MAR,0.8,1.0,1.0,9, 37.0, -4.0, 600.0",
    ]
    alone = read(save(monthly))
    assert (alone.averaging, str(alone.data.index[1])) == ("monthly", "2020-03-15 12:00:00+00:00")
    record = read([save(monthly), save(lines(daily=True, days=[0]))])
    assert record.averaging == "daily"
    assert record.data["aod500"].tolist() == [0.2] + [0.8] * 31


def test_one_name_at_two_places_is_refused(read, lines, save):
    with raises("inconsistent-inputs", "111 km apart"):
        read([save(lines()), save(lines(position=(38, -4, 600)))])


@pytest.mark.slow
def test_real_years_replace_their_days_in_the_daily_file(read, shared):
    files = sorted((shared / "aeronet").glob("*Sao_Paulo*"))
    record = read(files)
    assert record.rows["dropped"][HAS_BETTER_DATA] == 228 + 168  # The days of 2016 and of 2017.
    assert record.data.notna()[["apparent_zenith", "airmass_relative"]].all(axis=None)


@pytest.mark.parametrize("days", [1, 6])
def test_a_short_file_joined_to_another_kind_is_not_read_as_a_preamble(read, lines, save, days):
    first = lines(daily=True, site="North", position=(68.0, 18.0, 390.0), days=range(days))
    with raises("inconsistent-inputs", f"line {days + 14}: a second table"):
        read(save([*first, *lines()]))


def test_a_warning_names_files_with_different_values_at_the_same_times(read, lines, save):
    record = read([save(lines(), "a.csv"), save(lines(aod=0.5), "b.csv")])
    assert record.warned("rows-dropped", r"b\.csv: 18 rows .*a\.csv has different values")
