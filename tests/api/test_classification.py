"""A source is classified once, and an error found on the way reaches the user."""

import shutil

import pandas as pd
import pytest

import atmocorr
from atmocorr._io.table import as_source
from tests.expect import raises

SITE = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0, "timezone": "UTC"}


def daily_aerosol(**columns):
    days = pd.date_range("2020-06-01", periods=5)
    return pd.DataFrame({"aod500": 0.1, "alpha": 1.2, "precipitable_water": 1.5} | columns, days)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_export_names_an_unreadable_first_file_in_a_folder_and_continues(tmp_path):
    shutil.copy(as_source("sample").path, tmp_path / "site.lev20")
    alone = atmocorr.export(tmp_path, "mono-si")
    (tmp_path / "a.parquet").write_bytes(b"PAR1" + bytes(100))
    beside = atmocorr.export(tmp_path, "mono-si")
    pd.testing.assert_frame_equal(beside.monthly, alone.monthly)
    assert sum("a.parquet" in warning for warning in beside.warnings) == 1


def test_a_folder_of_water_files_with_no_table_is_an_input_error(tmp_path):
    (tmp_path / "a.parquet").write_bytes(b"PAR1" + bytes(100))
    with raises("wrong-file-type", r"a\.parquet"):
        atmocorr.predict("sample", "mono-si", water=tmp_path)


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_export_takes_a_list_of_one_model_as_that_model():
    listed = atmocorr.export(["theristis-2016"], format="csv")
    assert listed.text == atmocorr.export("theristis-2016", format="csv").text


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@pytest.mark.parametrize("missing", ["precipitable_water", "aod500"])
def test_the_water_option_is_suggested_only_if_water_is_missing(missing, tmp_path):
    table = daily_aerosol(**{missing: float("nan")})
    table.to_csv(tmp_path / "site.csv", index_label="date")
    with raises("no-usable-data", r"site\.csv") as raised:
        atmocorr.read_aeronet(tmp_path / "site.csv", **SITE)
    suggested = "water=" in str(raised.value)
    assert suggested == (missing == "precipitable_water")
