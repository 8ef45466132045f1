"""Every real logger file gives a result, with only the options that the file leaves out."""

import pytest
from pvlib import iotools

import atmocorr

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")]

NREL = {"latitude": 39.742, "longitude": -105.18, "elevation": 1829, "timezone": -7}
NREL |= {"date_order": "mdy"}
# Four files have no humidity. The RSF log has its solar noon at 14:00, so its clock is UTC-5.
# Its pyranometer reads 23 % less than its reference cell, as a horizontal sensor would in January.
# The capacity test is anonymized. Its position and plane
# are assumed.
OPTIONS = {
    "surfrad_slv16001.dat": {},
    "srml_EUPO1801.txt": {"latitude": 44.05, "longitude": -123.07, "elevation": 150, "water": 1},
    "midc_short_header.txt": {"latitude": 26.31, "longitude": -98.17, "elevation": 45, "water": 2},
    "nrel_rmis_5min.csv": NREL,
    "nrel_rsf_poa_only.csv": NREL | {"water": 0.5, "plane": "horizontal", "timezone": -5},
    "capacity_test_5min.csv": {
        "latitude": 30.3,
        "longitude": -97.7,
        "elevation": 150,
        "timezone": -6,
        "water": 2,
        "plane": "fixed:25,180",
    },
}


def test_every_file_is_listed(shared):
    assert {path.name for path in (shared / "weather/loggers").iterdir()} == set(OPTIONS)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_logger_file_gives_a_result(name, shared):
    result = atmocorr.predict(shared / "weather/loggers" / name, "cdte", **OPTIONS[name])
    assert abs(result.to_dict()["period"]["gain_percent"]) < 15


@pytest.mark.parametrize(
    ("name", "reader"),
    [("surfrad_slv16001.dat", iotools.read_surfrad), ("srml_EUPO1801.txt", iotools.read_srml)],
)
def test_pvlibs_table_gives_the_same_result_as_the_file(name, reader, shared):
    path = shared / "weather/loggers" / name
    ours, theirs = (
        atmocorr.predict(each, "cdte", **OPTIONS[name]) for each in (path, reader(path))
    )
    assert ours.to_dict()["period"] == theirs.to_dict()["period"]
