"""Files as spreadsheets and Windows save them, and files damaged at random."""

import contextlib
import datetime
import gzip
import io
import re

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atmocorr
from atmocorr import InputError
from tests.expect import raises

OPTIONS = {"latitude": 37, "longitude": -4, "elevation": 600, "timezone": "UTC"}
PLAIN = "Date,Time,AOD [440nm],AOD [500nm],AOD [870nm],PW [mm],Pressure [Pa]\n" + "".join(
    f"2020-02-{day},09:30:00,0.2{day},0.1{day},0.0{day + 50},1{day % 10}.5,943{day}\n"
    for day in range(10, 16)
)


def _numbers(text, change):
    return re.sub(r"(?<![^,\n])-?\d+\.\d*(?![^,\n])", lambda match: change(match[0]), text)


def _dates(text, spelling):
    def spelled(match):
        layout = "%d:%m:%Y" if ":" in match[0] else "%Y-%m-%d"
        return datetime.datetime.strptime(match[0], layout).strftime(spelling)

    return re.sub(r"\d\d:\d\d:2020|2020-\d\d-\d\d", spelled, text)


def _dates_as_times(text, spelled):
    """Imitate a spreadsheet that reads 03:02:2020 as 3 hours, 2 minutes and 2,020 seconds."""
    return re.sub(
        r"(\d\d):(\d\d):(2020)",
        lambda m: spelled(datetime.timedelta(hours=int(m[1]), minutes=int(m[2]), seconds=2020)),
        text,
    )


def _each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def _workbook(text, *, split=True):
    def typed(cell):
        for parse in (float, datetime.date.fromisoformat, datetime.time.fromisoformat):
            try:
                return parse(cell)
            except ValueError:
                pass
        return cell or None

    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the next sheet"])
    sheet = book.create_sheet("Data") if split else book.active
    for line in text.splitlines():
        sheet.append([typed(cell) for cell in line.split(",")] if split else [line])
    book.save(packed)
    return packed.getvalue()


RESAVES = {
    "semicolons and decimal commas": lambda t: re.sub(r"(?<=\d)\.", ",", t.replace(",", ";")),
    "quoted decimal commas": lambda t: _numbers(t, lambda n: f'"{n.replace(".", ",")}"'),
    "tabs": lambda t: t.replace(",", "\t"),
    "every cell quoted": lambda t: _each_line(t, lambda line: '"' + line.replace(",", '","') + '"'),
    "every line one quoted cell": lambda t: _each_line(t, lambda line: f'"{line}"'),
    "trailing separators": lambda t: _each_line(t, lambda line: line + ",,") + ",,,\n",
    "padded cells": lambda t: t.replace(",", " , "),
    "short numbers": lambda t: _numbers(t, lambda n: f"{float(n):.10g}"),
    "exponents": lambda t: _numbers(t, lambda n: f"{float(n):.8E}"),
    "thousands": lambda t: re.sub(r",(94)(3\d\d)\n", r',"\1,\2"\n', t),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Latin-1 heading": lambda t: f"Espa\xf1a 2020, 37\xb0 N\n\n{t}".encode("latin-1"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "empty rows": lambda t: t.replace("\n", "\n\n"),
    "capitals": str.upper,
    "small letters": str.lower,
    "a row of totals": lambda t: t + "Total" + ",1" * t.splitlines()[-1].count(",") + "\n",
    "day first": lambda t: _dates(t, "%d/%m/%Y"),
    "month first": lambda t: _dates(t, "%m/%d/%y"),
    "dotted dates": lambda t: _dates(t, "%d.%m.%Y"),
    "month names": lambda t: _dates(t, "%d-%b-%y"),
    "dates as times": lambda t: _dates_as_times(t, str),
    "dates as parts of a day": lambda t: _dates_as_times(t, lambda d: f"{d.seconds / 86400:.9f}"),
    "dates as times in a workbook": lambda t: _workbook(_dates_as_times(t, lambda d: f"0{d}")),
    "lines padded with semicolons": lambda t: _each_line(t, lambda line: line + ";"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "workbook": _workbook,
    "workbook of whole lines": lambda t: _workbook(t, split=False),
}


@pytest.fixture(scope="module", params=["all points", "daily", "plain"])
def text(request, lines):
    if request.param == "plain":
        return PLAIN
    return "\n".join([*lines(daily=request.param == "daily"), ""])


@pytest.fixture(scope="module")
def clean(read, text, tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "clean.csv"
    path.write_text(text)
    return read(path, **OPTIONS)


@pytest.mark.parametrize("resave", RESAVES)
def test_a_resaved_file_gives_the_clean_result(read, clean, text, save, resave):
    record = read(save(RESAVES[resave](text)), **OPTIONS)
    pd.testing.assert_frame_equal(record.data, clean.data, check_exact=True)
    assert (record.rows, record.averaging) == (clean.rows, clean.averaging)
    assert sorted(each.code for each in record.warnings) == sorted(
        each.code for each in clean.warnings
    )


@pytest.mark.parametrize(
    ("damage", "code", "words"),
    [
        # A spreadsheet may read 03:02:2020 as a time, or a point as a thousands separator.
        (
            lambda t: re.sub(r"\d\d:02:2020", "0.1498", t),
            "invalid-time",
            "line 8.*not a date.*original file",
        ),
        (
            lambda t: t.replace("1.500000", "1.500.000"),
            "invalid-value",
            "line 8.*ambiguous decimal mark",
        ),
        (lambda t: _dates(t, "%Y-%d-%m"), "invalid-time", "line 8.*swapped day and month"),
        (lambda t: t[: t.index("Date")], "empty-file", "header lines but no data"),
        (lambda t: t[: t.index("03:02")], "empty-file", "no data rows"),
        (lambda t: t.replace("37.000000", "37000000"), "invalid-value", "latitude.*decimal point"),
        (
            lambda t: t.replace("Date(dd:mm:yyyy)", "x"),
            "damaged-file",
            "no row of column names, or no date column",
        ),
        (lambda t: "", "empty-file", "is empty"),
        (lambda t: t.replace("AOD Level", "Lunar AOD Level"), "wrong-file-type", "lunar"),
    ],
)
def test_the_error_for_a_damaged_file_names_the_cause(read, lines, save, damage, code, words):
    with raises(code, words):
        read(save(damage("\n".join([*lines(), ""]))))


FRAGMENTS = st.sampled_from(
    [
        b"",
        b",",
        b";",
        b"\n",
        b'"',
        b"\0",
        b"-",
        b".",
        b":",
        b"9" * 30,
        b"e999",
        b"\xff",
        b"NaN",
        b" ",
    ]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 7, 300]), FRAGMENTS | st.binary(max_size=3)),
    min_size=1,
    max_size=6,
)


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@settings(max_examples=100)
@given(edits=EDITS, pack=st.sampled_from([str.encode, str.encode, RESAVES["gzip"], _workbook]))
@pytest.mark.slow
def test_a_mutated_file_gives_a_result_or_an_input_error(read, text, tmp_path_factory, edits, pack):
    content = bytearray(pack(text))
    for place, length, fragment in edits:
        start = int(place * len(content))
        content[start : start + length] = fragment
    path = tmp_path_factory.getbasetemp() / "mutated"
    path.write_bytes(content)
    try:
        record = read(path, **OPTIONS)
        assert record.data["aod500"].between(-0.05, 10).all()
        assert record.data["precipitable_water"].between(0, 10).all()
        assert record.data.index.is_unique and record.data.index.is_monotonic_increasing
        assert record.rows["used"] == len(record.data) > 0
    except InputError as error:
        assert str(path) in str(error)
    with contextlib.suppress(InputError):  # As a conditions table, it has no solar position.
        atmocorr.spectral_factor(path, "gainp-gainas-ge", model="theristis-2016")
