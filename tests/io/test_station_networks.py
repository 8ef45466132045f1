"""The same simulated sky is read from each station network's file, and from pvlib's table of it."""

import gzip
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools

from tests.expect import messages, raises
from tests.io import test_providers
from tests.io.test_providers import IRRADIANCE, PLACE, read

SKY = test_providers.SKY[1:]  # An SRML file starts at midnight in UTC-8.
lines = partial(test_providers.lines, sky=SKY)
assert_sky = partial(test_providers.assert_sky, sky=SKY)
WEATHER = [*IRRADIANCE, "temp_air", "pressure"]


def surfrad(longitude="106.50"):
    def row(t, r):
        values = [r.ghi, 0, r.dni, r.dhi, *[-9999.9] * 11, r.temp_air, 40, 2, 90, 835]
        zenith = -9999.9
        return f" {t:%Y %j %m %d %H %M} 0.0 {zenith} " + " ".join(f"{v:7.1f} 0" for v in values)

    return f" Mesa\n   35.00  {longitude} 1600 m version 1\n" + lines(row, 0.5)


def srml():
    def row(t, r):
        values = (t.day_of_year, 100 * (t.hour + 1), r.ghi, 12, r.dni, 12, 1, 12, r.dhi, 12, -9, 12)
        return "\t".join(map(str, values))

    return "94255\t2021\t1000\t0\t2010\t0\t2011\t0\t3002\t0\t9300\t0\n" + lines(row, -8.5)


def crn():
    return lines(
        lambda t, r: (
            f"53131 {t:%Y%m%d %H%M} {t - pd.Timedelta(hours=7):%Y%m%d %H%M}      3 -106.50   35.00 "
            f"{r.temp_air:7.1f}     0.0 {r.ghi:6.0f} 0     4.4 C 0    40 0 -99.000 -9999.0    24 0 "
            "  0.78 0"
        ),
        0.5,
    )


def bsrn():
    def field(value):
        return f"   {value:4.0f}   0.1 -999 -999"

    header = (
        "*U0001\n 99  6 2021  1\n*U0004\n -1 -1 -1\n 13  1\nMesa\n"
        f"{'XXX':21}XXX\n{'XXX':16}XXX\n"
        " 125.000  73.500 1600 XXXXX\n -1 -1 -1\n   0  1  -1 -1\n*U0100\n"
    )
    return header + lines(
        lambda t, r: (
            f" {t.day:2} {60 * t.hour:4}{field(r.ghi)}{field(r.dni)}\n"
            f"        {field(r.dhi)}{field(300)}    {r.temp_air:5.1f}  40.0  835"
        ),
        -0.5,
    )


MIDC_NAMES = "Global CMP22 [W/m^2],Direct CHP1 [W/m^2],Diffuse [W/m^2],Global (stdev) [W/m^2]"


def midc_raw():
    return f",Year,DOY,CST,{MIDC_NAMES}\n" + lines(
        lambda t, r: f"0,{t.year},{t.day_of_year},{int(f'{t:%H%M}')},{r.ghi},{r.dni},{r.dhi},1", -6
    )


def midc():
    return f"DATE (MM/DD/YYYY),CST,{MIDC_NAMES}\n" + lines(
        lambda t, r: f"{t:%m/%d/%Y,%H:%M},{r.ghi},{r.dni},{r.dhi},1", -6
    )


def toa5():
    header = (
        '"TOA5","Mesa","CR1000","1234","CR1000.Std.32","CPU:met.CR1","5678","Hourly"\n'
        '"TIMESTAMP","RECORD","GHI_Avg","GHI_Max","DNI_Avg","DHI_Avg","AirTC_Avg","WS_Avg"\n'
        '"TS","RN","kW/m^2","kW/m^2","W/m^2","W/m^2","Deg C","meters/second"\n'
        '"","","Avg","Max","Avg","Avg","Avg","Avg"\n'
    )
    return header + lines(
        lambda t, r: f'"{t}",7,{r.ghi / 1000},1.4,{r.dni},{r.dhi},{r.temp_air},"NAN"', -6.5
    )


def write(tmp_path, text):
    (path := tmp_path / "station.txt").write_text(text)
    return path


NETWORKS = {
    "surfrad": (surfrad, WEATHER, {}, iotools.read_surfrad),
    "surfrad with a sign": (
        lambda: surfrad("-106.50"),
        WEATHER,
        {},
        lambda path: iotools.read_surfrad(path, map_variables=False),
    ),
    "srml": (srml, [*IRRADIANCE, "temp_air"], PLACE, iotools.read_srml),
    "srml by element": (srml, IRRADIANCE, PLACE, lambda path: iotools.read_srml(path, False)),
    "crn": (crn, ["ghi", "temp_air"], {}, iotools.read_crn),
    "crn by header": (crn, ["ghi", "temp_air"], {}, lambda path: iotools.read_crn(path, False)),
    "bsrn": (bsrn, WEATHER, {}, iotools.read_bsrn),
    "midc": (midc, IRRADIANCE, PLACE, iotools.read_midc),
    "midc raw": (
        midc_raw,
        IRRADIANCE,
        PLACE,
        lambda path: iotools.read_midc(path, iotools.midc.MIDC_VARIABLE_MAP["UOSMRL"], True),
    ),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_is_read_from_its_file_and_from_pvlib(name, tmp_path):
    text, columns, options, reader = NETWORKS[name]
    path = write(tmp_path, text())
    assert_sky(read(path, **options), columns)
    assert_sky(read(reader(path), **options), columns)
    path.write_bytes(gzip.compress(text().replace("\n", "\r\n").encode("utf-8-sig")))
    assert_sky(read(path, **options), columns)


def test_a_toa5_table_takes_its_units_and_ends_its_intervals(tmp_path):
    found = read(write(tmp_path, toa5()), **PLACE, timezone="UTC-7")
    assert_sky(found, [*IRRADIANCE, "temp_air"])
    assert found.site.name == "Mesa"


def test_a_raw_midc_row_may_have_unnamed_cells(tmp_path):
    text = midc_raw().replace(",1\n", ",1,-7999,0\n")
    assert_sky(read(write(tmp_path, text), **PLACE), IRRADIANCE)


def test_a_second_srml_instrument_is_named(tmp_path):
    assert messages(read(write(tmp_path, srml()), **PLACE).warnings, "column-unused", "dni_1")


@pytest.mark.parametrize(("text", "width"), [(surfrad, 7), (crn, 6)])
def test_flagged_values_are_dropped_and_counted(text, width, tmp_path):
    brightest = SKY["ghi"].max()
    cell = f"{brightest:{width}.{width - 6}f}"
    found = read(write(tmp_path, text().replace(f"{cell} 0", f"{cell} 3")))
    np.testing.assert_array_equal(found.data["ghi"].isna(), SKY["ghi"] == brightest)
    assert messages(found.warnings, "values-dropped", "quality checks")


@pytest.mark.parametrize("text", [surfrad, srml, crn, midc_raw])
def test_a_short_last_row_is_dropped_with_a_warning(text, tmp_path):
    found = read(write(tmp_path, text()[:-14]), **PLACE)
    assert len(found.data) == len(SKY) - 1 and messages(found.warnings, "rows-dropped")


def test_crn_fields_need_not_be_aligned(tmp_path):
    text = "".join(" ".join(line.split()) + "\n" for line in crn().splitlines())
    assert_sky(read(write(tmp_path, text)), ["ghi", "temp_air"])


def test_shifted_bsrn_fields_are_refused(tmp_path):
    with raises("damaged-file", "line 14"):
        read(write(tmp_path, bsrn().replace("\n        ", "\n")))


def test_a_gap_after_the_first_srml_row_is_refused(tmp_path):
    rows = srml().splitlines(keepends=True)
    with raises("invalid-time", "first two rows"):
        read(write(tmp_path, "".join([rows[0], rows[5], *rows[7:23]])), **PLACE)
