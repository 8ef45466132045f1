"""The shared reader: cells, numbers, blocks, limits and writing."""

import gzip
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from atmocorr._errors import collect_warnings
from atmocorr._io.table import (
    Header,
    csv_text,
    find_header,
    limits,
    open_table,
    read_blocks,
    read_columns,
    read_text,
    text,
    write_csv,
)
from atmocorr._io.table.numbers import parse_number
from tests.expect import messages, raises

POINT, COMMA = frozenset("."), frozenset(",")


@pytest.fixture
def table(tmp_path):
    def opened(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path)

    return opened


@pytest.mark.parametrize(
    ("cell", "marks", "number"),
    [
        ("1,234", POINT, 1234),
        ("1,234", COMMA, 1.234),
        ("1,234", frozenset(), None),
        ("1.234", COMMA, 1234),
        ("1.234,5", POINT, 1234.5),
        ("1 234,5", COMMA, 1234.5),
        ("1.234.567", POINT, None),
        ("\u22120,5", POINT, -0.5),
        ("(0.5)", POINT, -0.5),
        ("1.5D-01", POINT, 0.15),
        ("85 %", POINT, 85),
        ("1_0", POINT, None),
        ("about 3", POINT, None),
        *(
            (code, POINT, math.nan)
            for code in ("", "-999.", "-9999", "N/A", "#DIV/0!", "--", "9.97e36")
        ),
    ],
)
def test_numbers(cell, marks, number):
    assert parse_number(cell, marks) == pytest.approx(number, nan_ok=True)


CELLS = st.from_regex(r"-?[0-9]{1,10}(\.[0-9]{0,10})?(e-?[0-9])?", fullmatch=True).filter(
    lambda cell: float(cell) > -999
)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(CELLS, CELLS), min_size=1), st.sampled_from([",.", ";,", "\t,"]))
@pytest.mark.slow
def test_numbers_are_what_float_gives(tmp_path_factory, rows, marks):
    path, rows = tmp_path_factory.mktemp("numbers") / "table.csv", [("0.5", "0.25"), *rows]
    lines = (marks[0].join(row).replace(".", marks[1]) + "\n" for row in [("a", "b"), *rows])
    path.write_text("".join(lines))
    read = read_columns(open_table(path), Header(("a", "b"), 1), {"a": 0, "b": 1})
    np.testing.assert_allclose(read.frame, np.array(rows, dtype=float), rtol=1e-15)


def test_true_and_false_are_not_numbers(table):
    with raises("invalid-value", "line 2: .*'True' in column 'b' is not a number"):
        read_columns(table("a,b\n" + "1,True\n2,False\n" * 3), Header(("a", "b"), 1), {"b": 1})


@pytest.mark.parametrize("content", ["°\n1,2\n", "Größe,€ ±\n1,2\n", "t,°C,Å,é\n1,2,3,4\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_short_texts_in_every_encoding(tmp_path, content, encoding):
    (tmp_path / "a.txt").write_bytes(content.encode(encoding))
    assert read_text(tmp_path / "a.txt") == content


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for line, row in enumerate([("nm", "EQE"), (300, 0.5), (310, 0.25)], 2):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell)
    book.save(tmp_path / "book.xls")
    (block,) = read_blocks(open_table(tmp_path / "book.xls"))
    assert block.values.tolist() == [[300, 0.5], [310, 0.25]]
    assert [(row.line, row.cells) for row in block.above] == [(3, ("nm", "EQE"))]


@pytest.mark.slow
@pytest.mark.parametrize("corner", ["XFD1048576", "XFD4000"])  # 17 billion and 66 million cells
def test_a_stray_cell_in_a_sheets_far_corner_is_refused(tmp_path, corner):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = 1
    book.save(tmp_path / "book.xlsx")
    with raises("limit-exceeded", "book.xlsx: .*limit of 50,000,000 cells"):
        open_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chunks_may_end_anywhere(table, monkeypatch, end, encoding):
    monkeypatch.setattr(text, "_FIRST_PIECE", 7)
    monkeypatch.setattr(text, "_PIECE", 37)
    rows = [f"{i},{'oops' if i == 70 else i / 8},é{i}" for i in range(100)]
    opened = table(end.join(["title", "a,b,c", *rows, ""]).encode(encoding))
    with collect_warnings() as found:
        read = read_columns(opened, Header(("a", "b", "c"), 2), {"b": 1}, {"c": 2})
    kept = [i for i in range(100) if i != 70]
    assert read.frame.to_dict("list") == {"b": [i / 8 for i in kept], "c": [f"é{i}" for i in kept]}
    assert read.frame.index.tolist() == [i + 3 for i in kept]
    assert messages(found[:1], "rows-dropped", "line 73: .*'oops' in column 'b' is not a number")


@pytest.mark.parametrize("each", [None, lambda frame: frame[["a", "b", "c"]]])
def test_an_optional_column_never_causes_a_dropped_row(table, each):
    rows = [f"{i},{'ice' if i == 4 else 2},{'wet' if i % 2 else 3}\n" for i in range(20)]
    opened, places = table("a,b,c\n" + "".join(rows)), {"a": 0, "b": 1, "c": 2}
    with collect_warnings() as found:
        read = read_columns(opened, Header(tuple(places), 1), places, optional="bc", each=each)
    assert list(read.frame) == ["a", "b"]
    assert read.frame["a"].tolist() == list(range(20))
    assert read.frame.index[read.frame["b"].isna()].tolist() == [6]
    assert messages(
        found, "values-dropped", "line 6: .*'ice' in column 'b' is not a number.* 1 of 20"
    )
    assert messages(
        found, "column-unused", "line 3: .*'wet' in column 'c' is not a number.* 10 of 20"
    )


def test_made_up_names_may_outnumber_the_cells(table):
    opened = table("PLACE,Here\n" + "1,2,3\n" * 5)
    read = read_columns(opened, Header(tuple("abcde"), 1), {"b": 1, "e": 4}, {"d": 3})
    assert read.frame.fillna(0).to_numpy().tolist() == [[2, 0, ""]] * 5


def test_a_short_and_a_long_row_do_not_shift_cells(table):
    opened = table("a,b,c\n" + "1,2,3\n" * 20 + "4,5\n6,7,8,9\n")
    with collect_warnings():
        read = read_columns(opened, Header(("a", "b", "c"), 1), {"b": 1})
    assert read.frame["b"].tolist() == [2] * 20
    assert read.rows.dropped == {"incomplete row": 1, "row with too many cells": 1}


@pytest.mark.parametrize(
    "content",
    [
        "nm,EQE\n300,0.5\n310,0.25\n",
        "300\t0,5\n310\t0,25",
        "  300   0,5\n  310   0,25\n",
        "sep=;\nnm;EQE\n300;0,5\n310;0,25\nTotal;0,75\n",
        'Run 1, 2 and 3\0\0\n"Wavelength\n(nm)","EQE, mean"\n300,0.5\n310,0.25\n',
        "| nm | EQE |\n|---|---|\n 300 | 0.5 |\n 310 | 0.25 |\n",
    ],
)
def test_delimiters(table, content):
    (block,) = read_blocks(table(content))
    assert block.values.tolist() == [[300, 0.5], [310, 0.25]]


@pytest.mark.parametrize("mark", ";\t|")
@pytest.mark.parametrize("row", [("0,822", "-999,"), ("Jun 13, 2020", "0.5", "")])
def test_a_comma_in_every_row_need_not_be_the_delimiter(table, mark, row):
    assert table("gain,2\n" + (mark.join(row) + "\n") * 3).head[-1].cells == row


def test_stacked_blocks_and_a_truncated_last_line(table):
    first, second = read_blocks(
        table("gain,2\nscan a\n1,0.50\n2,--\nscan b\n1,0.25\n2,0.75\n3,0.1")
    )
    assert [row.text for row in first.above] == ["gain 2", "scan a"]
    np.testing.assert_equal(first.values, [[1, 0.5], [2, np.nan]])
    assert (second.values.tolist(), second.cut.line) == ([[1, 0.25], [2, 0.75]], 8)


def test_a_header_with_groups_above_and_units_below(table):
    opened = table("Sun,,Air\ntime,dni,water\n-,W/m2,(mm)\n10:00,800,12\n")
    header = find_header(opened, lambda names: "dni" in names)
    assert header == Header(("time", "dni [W/m2]", "water [mm]"), 3)


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (b" \n\n", "empty-file", "is empty"),
        (b"\xd0\xcf\x11\xe0", "damaged-file", "workbook is damaged or password-protected"),
        (bytes(range(256)), "wrong-file-type", "binary"),
        (b"PK\x03\x04 and no more", "damaged-file", "damaged"),
        (gzip.compress(b"1,2\n" * 100)[:-12], "damaged-file", "truncated"),
    ],
)
def test_a_file_that_is_not_a_table_is_refused(table, content, code, words):
    with raises(code, f"table.csv: .*{words}"):
        table(content)


def test_missing_files_and_folders(tmp_path):
    with raises("file-not-found", "absent"):
        open_table(tmp_path / "absent")
    with raises("wrong-file-type", "is a folder"):
        open_table(tmp_path)


def test_two_sheets_of_numbers_are_refused(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Other")):
        sheet.append([1, 2])
        sheet.append([3, 4])
    book.save(tmp_path / "book.xlsx")
    with raises("inconsistent-inputs", "several sheets"):
        open_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [
        ("FILE_BYTES", b"1,2\n" * 1000, "file is larger than the limit"),
        ("FILE_BYTES", gzip.compress(b"1,2\n" * 1000), "unpacked .* larger than the limit"),
        ("LINES", b"1,2\n" * 1001, "more than the limit of 1,000 rows"),
        ("LINE_BYTES", b"1," * 1000, "a line longer than the limit"),
    ],
    ids=["size", "unpacked size", "rows", "line"],
)
def test_limits(table, monkeypatch, limit, content, words):
    monkeypatch.setattr(limits, limit, 1000)
    with raises("limit-exceeded", words):
        table(content)


def test_a_file_with_an_extreme_compression_ratio_is_refused(table):
    opened = table(gzip.compress(b"1,2\n" * 2**24))
    with raises("limit-exceeded", "500 times the size of the file"):
        list(text.text_chunks(opened.source))


def test_written_text_is_never_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", " @a", "-2.5", "a,b"], "gain": -1.5})
    assert csv_text(frame) == "'=name,gain\n'=1+1,-1.5\n' @a,-1.5\n-2.5,-1.5\n\"a,b\",-1.5\n"
    write_csv(tmp_path / "out.csv", frame.set_axis(pd.date_range("2020", periods=4, tz="UTC")))
    assert (
        (tmp_path / "out.csv").read_text().startswith("time,'=name,gain\n2020-01-01 00:00:00+00:00")
    )
