"""Lines and cells that are easy to misread. Each is read correctly or is refused."""

import json

import numpy as np
import pandas as pd
import pytest
from pvlib.location import lookup_altitude
from pytest import approx

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
AIR = "time,aod500,precipitable_water\n" + "".join(
    f"2023-06-0{day} 12:00,0.1{day},2.5\n" for day in range(1, 9)
)
NM = np.arange(350, 1160, 10)
EQE = np.clip(np.minimum((NM - 330) / 120, (1170 - NM) / 150), 0, 0.9).round(2)
POINTS = [f"{nm}\t{eqe}\n" for nm, eqe in zip(NM, EQE, strict=True)]
LEGEND = "[1] Wavelength [nm]\n[2] Sample QE\n"
GHI = [0] * 6 + [120, 310, 520, 720, 890, 1010, 1040, 1020, 930, 780, 590, 380, 170, 20] + [0] * 4


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("line", "position"),
    [
        ("Latitude: 37 Longitude: -4 Altitude: 0.6 km", (37, -4, 600)),
        ("Latitude,37,Longitude,-4,Elevation (ft),1000", (37, -4, 304.8)),
        ("Lat: 37°30'N Lon: 4°15'36\"W", (37.5, -4.26)),
        ("Latitude: N 37.0, Longitude: W 4.0", (37, -4)),
        ("Latitude (S): 30, Longitude (deg W): 60", (-30, -60)),
        ("Latitude: 37 Longitude (positive West): -15", (37, 15)),
        ("Latitude: 37 Longitude: -4 Sensor elevation: 2 m", (37, -4)),
    ],
)
def test_a_position_as_people_write_it(save, line, position):
    _, site = atmocorr.read_aeronet(save(f"{line}\n{AIR}"), timezone="UTC")
    if len(position) == 2:  # The line states no elevation, so it comes from pvlib's map.
        position = (*position, lookup_altitude(*position))
    assert [site[key] for key in PLACE] == approx(position)


@pytest.mark.parametrize(
    "line",
    [
        "Latitude 37 30 N, Longitude 4 15 W",
        "Latitude: 37, Longitude: 4 O",
        "grid: lat 0.5 x lon 0.625",
        "Nearest station: lat 52.1, lon 5.2",
    ],
)
def test_an_ambiguous_position_is_an_error(save, line):
    with raises("missing-position", "latitude="):
        atmocorr.read_aeronet(save(f"{line}\n{AIR}"), timezone="UTC")


@pytest.mark.parametrize(
    "line", ["Times are in local time, not UTC", "Time zone: UTC+1, converted for this export"]
)
def test_an_ambiguous_time_zone_is_an_error(save, line):
    with raises("missing-timezone", "timezone="):
        atmocorr.read_aeronet(save(f"{line}\n{AIR}"), **PLACE)


def gain(weather, **options):
    station = pd.DataFrame(
        {"aod500": 0.1, "precipitable_water": 2.0}, pd.date_range("2023-06-01", periods=3)
    )
    return atmocorr.predict((station, PLACE), "cdte", weather=weather, **options).period["sf"]


@pytest.mark.parametrize("mark", ".,")
def test_thousands_in_a_column_of_whole_numbers(save, mark):
    def table(mark):
        cells = [f"{value:,}".replace(",", mark) for value in GHI]
        return "time;GHI\n" + "".join(f"2023-06-01 {h:02}:00;{c}\n" for h, c in enumerate(cells))

    assert gain(save(table(mark)), timezone="UTC") == gain(save(table("")), timezone="UTC")


def test_thousands_points_in_wavelengths(save):
    grouped = [f"{nm:,}".replace(",", ".") + f"\t{eqe}\n" for nm, eqe in zip(NM, EQE, strict=True)]
    found, clean = (atmocorr.load_device(save("nm\tEQE\n" + "".join(p))) for p in (grouped, POINTS))
    np.testing.assert_array_equal(found.cell_response, clean.cell_response)


def test_notes_above_the_column_names_of_a_sam_file(save):
    site = "Source,Latitude,Longitude,Time Zone,Elevation\nOwn,37,-4,0,600\n"
    rows = "".join(f"2023,6,1,{hour},0,{value}\n" for hour, value in enumerate(GHI))
    data = f"Year,Month,Day,Hour,Minute,GHI\n{rows}"
    assert gain(save(f"{site}Checked in July\n\n{data}")) == gain(save(site + data))


def test_pvgis_with_its_location_as_text(save):
    def reply(kind):
        location = {key: kind(v) for key, v in {**PLACE, "irradiance_time_offset": 0.1}.items()}
        hours = [{"time(UTC)": f"20230601:{h:02}00", "G(h)": v} for h, v in enumerate(GHI)]
        outputs = {"months_selected": [], "tmy_hourly": hours}
        return json.dumps(
            {"inputs": {"location": location}, "outputs": outputs, "meta": {"inputs": {}}}
        )

    assert gain(save(reply(str))) == gain(save(reply(float)))


@pytest.mark.parametrize("cells", ["0,12 2,5 -999,", "0.12 2.5 a,b", '0.12 2.5 "x; y"'])
def test_marks_within_cells_between_spaces(save, cells):
    rows = "".join(f"2023-06-0{day} {cells}\n" for day in range(1, 9))
    data, _ = atmocorr.read_aeronet(save(f"date aod500 precipitable_water note\n{rows}"), **PLACE)
    assert data["aod500"].tolist() == [0.12] * 8


@pytest.mark.parametrize(
    ("above", "name"),
    [
        (LEGEND, "cell"),
        (f"{LEGEND}nm\ttop EQE\n", "top"),
        ("1: clean the cell\n2: record the signal\n", "cell"),
    ],
)
def test_only_a_row_of_column_names_names_a_subcell(save, above, name):
    assert atmocorr.load_device(save(above + "".join(POINTS))).subcells == (name,)


@pytest.mark.parametrize("first", ["35O", "about 350", "350 nm", "3S0"])
@pytest.mark.parametrize(
    ("column_name", "read"), [("W/m2/nm", atmocorr.read_spectra), ("EQE", atmocorr.load_device)]
)
def test_a_garbled_first_wavelength_gives_a_warning(save, first, column_name, read):
    with warns("rows-dropped", f"line 2: {first!r} is not a valid wavelength"):
        read(save(f"wavelength\t{column_name}\n{first}\t0.17\n" + "".join(POINTS[1:])))


@pytest.mark.parametrize(
    ("note", "extra"),
    [("Wavelength: 500 nm\n", {}), ("", {"Wavelength": 500}), ("", {"Global": "yes"})],
)
def test_unneeded_notes_and_columns_do_not_stop_a_fit(save, note, extra):
    rng = np.random.default_rng(0)
    ranges = {"apparent_zenith": (10, 75), "aod500": (0.05, 0.5), "precipitable_water": (0.5, 4)}
    table = pd.DataFrame({name: rng.uniform(*span, 40) for name, span in ranges.items()})
    table["sf"] = 1 - 0.001 * table["apparent_zenith"]
    texts = note + table.assign(**extra)[[*extra, *table]].to_csv(index=False), table.to_csv()
    found, clean = (atmocorr.fit(save(text), "cdte", form="first-solar") for text in texts)
    assert found.rmse == approx(clean.rmse)
