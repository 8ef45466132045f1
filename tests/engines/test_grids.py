"""Named grids and grid files."""

from contextlib import suppress

import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr import InputError
from atmocorr._engines.grids import named_grid
from atmocorr._io.stored.grid_file import read_grid
from tests.expect import raises

PAPER = """\
airmass_relative = {start = 1, stop = 5, step = 0.25}
precipitable_water = {start = 0.25, stop = 4, count = 16}
aod500 = {start = 0.05, stop = 0.6, step = 0.05}
"""


@pytest.mark.parametrize("top", ["", "format_version = 1\n[axes]\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_file_gives_the_papers_grid(tmp_path, top, encoding):
    path = tmp_path / "grid.toml"
    path.write_text(f"# Jaén\n{top}{PAPER}", encoding=encoding, newline="\r\n")
    expected = named_grid("theristis")
    assert len(expected.drop_duplicates()) == 3264
    np.testing.assert_array_equal(read_grid(path)[expected.columns], expected)


@pytest.mark.parametrize(
    "name",
    [
        "v3_web_allpoints_Mauna_Loa_2000-06.txt",
        "v3_daily_Rio_Branco_2000-2024.lev15",
        "v3_daily_CEILAP-BA_1999-2024.lev15",
        "v3_web_daily_Beijing-CAMS.csv",
    ],
)
@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
def test_the_wide_grid_reaches_what_real_sites_record(shared, name):
    grid = named_grid("wide")
    data, site = atmocorr.read_aeronet(shared / "aeronet" / name)
    data = data.assign(pressure=pvlib.atmosphere.alt2pres(site["elevation"]))
    for column in grid.columns.intersection(data.columns):
        slack = 0.001 if column == "airmass_relative" else 0  # Overhead, files have 0.9997.
        assert grid[column].min() - slack <= data[column].min(), column
        assert data[column].max() <= grid[column].max(), column


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("", "invalid-document", "no axes"),
        ("aod500 = [0.1", "invalid-document", "not valid TOML: Unclosed"),
        ("aod_500 = 0.1", "unknown-name", "Did you mean 'aod500'"),
        ("aod500 = []", "invalid-document", "must be a number"),
        ("aod500 = [0.1, nan]", "invalid-document", "must be a number"),
        ("aod500 = true", "invalid-document", "must be a number"),
        ('aod500 = "0.1"', "invalid-document", "must be a number"),
        ("aod500 = [0,1, 0,2]", "invalid-value", "aod500 has a repeated value"),
        ("pressure = [800, 1013]", "invalid-value", "30000 to 112000 Pa, not 800"),
        ("aod500 = {start = 0, stop = 1}", "invalid-document", "step or count"),
        (
            "aod500 = {start = 0, stop = 1, step = 0}",
            "invalid-document",
            "step must be greater than 0",
        ),
        (
            "aod500 = {start = 0, stop = 1, count = 2.5}",
            "invalid-document",
            "count must be an integer",
        ),
        ("aod500 = {start = 0, stop = 1, step = 1e-320}", "limit-exceeded", "limit"),
        (
            PAPER + "alpha = {start = 0, stop = 2, count = 90000}",
            "limit-exceeded",
            "293,760,000 cases.*limit",
        ),
        (
            "airmass_relative = 2\napparent_zenith = 60",
            "conflicting-options",
            "apparent_zenith and airmass_relative",
        ),
        ("format_version = 2\n" + PAPER, "newer-format", "version 2.*up to version 1"),
    ],
)
def test_a_faulty_grid_file_names_its_fault(tmp_path, text, code, message):
    path = tmp_path / "grid.toml"
    path.write_text(text)
    with raises(code, rf"grid\.toml.*({message})"):
        atmocorr.simulate(path)


@pytest.mark.slow
@given(
    st.integers(0, len(PAPER)), st.integers(0, 6), st.text("0123456789.-e[]{},=\n\0é", max_size=4)
)
def test_a_mutated_grid_file_is_read_or_refused(tmp_path_factory, start, length, text):
    path = tmp_path_factory.getbasetemp() / "mutated.toml"
    path.write_bytes((PAPER[:start] + text + PAPER[start + length :]).encode())
    with suppress(InputError):
        assert np.isfinite(read_grid(path)).all(axis=None)
