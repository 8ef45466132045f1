import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr import InputError, load_device
from atmocorr._devices.library import is_library_device
from tests.expect import raises

STORED = Path(__file__).parent / "device_v1"
TANDEM = 'table = ["top.csv", "bottom.csv"]\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("device") / "files")

    def run(text, name="device.toml", encoding="utf-8"):
        (folder / name).write_text(text, encoding=encoding)
        return load_device(folder / name)

    return run


def test_a_stored_file_of_version_1():
    device = load_device(STORED / "module.toml")
    assert device.name == "Four-terminal tandem at 45 C"
    assert device.subcells == ("top", "bottom")
    assert (device.plane, device.technology) == ("single-axis", "perovskite-si")
    assert device.shares == pytest.approx((0.7, 0.3))
    assert device.response == pytest.approx(device.cell_response / 2)
    top, bottom = load_device(STORED / "module.toml", temperature=25).reference_currents("tilted")
    assert bottom / top == pytest.approx(0.8)


def test_independent_subcells_add_by_share_and_series_subcells_take_the_minimum(load):
    sky = pd.DataFrame({"airmass_relative": [4.0], "aod500": 0.3, "precipitable_water": 1.0})
    independent, series = (
        atmocorr.spectral_factor(sky, load(TANDEM + keys), plane="direct").iloc[0]
        for keys in ("shares = [70, 30]", 'plane = "direct"\ncurrent_ratios = [1, 1]')
    )
    assert independent["sf"] == pytest.approx(
        0.7 * independent["sf_top"] + 0.3 * independent["sf_bottom"]
    )
    assert series["sf"] == pytest.approx(independent["sf_top"])


def test_a_file_named_like_a_library_device_is_not_that_device(load, tmp_path):
    shutil.copy(STORED / "top.csv", tmp_path / "mono-si.csv")
    for device in (
        load_device(tmp_path / "mono-si.csv"),
        load('table = "top.csv"', "mono-si.toml"),
    ):
        assert device.name != "mono-si"
        assert device.technology is None
        assert not is_library_device(device)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_library_device_with_options_in_windows_encodings(load, encoding):
    device = load('library = "metamorphic"\r\nname = "Jaén"\r\noptics = "SOG"', encoding=encoding)
    assert device.name == "Jaén"
    assert np.array_equal(device.response, load_device("metamorphic-sog").response)


@pytest.mark.parametrize(
    ("text", "code", "facts"),
    [
        ("", "invalid-document", "device.toml: .*keys table and library"),
        ("table = top.csv", "invalid-document", "device.toml: .*not valid TOML"),
        ('table = "C:\\data\\top.csv"', "invalid-document", "single quotes"),
        ('table = "absent.csv"', "file-not-found", "absent.csv: "),
        ('format_version = 2\nnovelty = 1\ntable = "top.csv"', "newer-format", "version 2,"),
        (
            'table = "top.csv"\ntemprature = 60',
            "invalid-document",
            "'temprature', which is not one of",
        ),
        ('table = "top.csv"\nplane = "roof"', "invalid-document", "plane is not valid: .*'roof'"),
        ('table = "top.csv"\noptics = "pmm"', "unknown-name", "'pmm'.*pmma"),
        ('table = "top.csv"\ntechnology = "metamorphic"', "invalid-device", "1 subcell"),
        ('library = "cdte"\nquantity = "sr"', "option-not-applicable", "quantity.*table"),
        (
            TANDEM + 'connection = "series"\nshares = [0.5, 0.5]',
            "conflicting-options",
            "shares.*in series",
        ),
        (TANDEM + "shares = [0.7, 0.7]", "invalid-document", "shares.* up to 1"),
        (TANDEM + "shares = [0.5, 0.3, 0.2]", "invalid-device", "3 values.* 2 subcells"),
        (TANDEM + "current_ratios = [1, 0]", "invalid-document", r"current_ratios\[1\] must be"),
        (TANDEM + "current_ratios = [1, 1]", "ambiguous-device", 'plane = "direct"'),
        (
            'library = "metamorphic"\noptics = "glass.csv"',
            "too-little-data",
            r"'bottom' gets \d+% .* outside",
        ),
    ],
)
def test_invalid_device_file_is_refused(load, text, code, facts):
    with raises(code, facts):
        load(text)


def test_independent_subcells_need_no_shares(load):
    assert load(TANDEM + 'connection = "independent"').shares_from_circuit


LINES = (STORED / "module.toml").read_text().splitlines()
VALUES = [
    '""',
    "[]",
    "0",
    "-1",
    "nan",
    "inf",
    "true",
    "[[1]]",
    "{a = 1}",
    '"."',
    "1979-05-27",
    '"\\u0000"',
]


@given(
    st.dictionaries(st.integers(0, len(LINES) - 1), st.sampled_from([None, *VALUES]), max_size=2)
)
def test_a_mutated_file_gives_a_device_or_an_input_error(load, changes):
    lines = [
        f"{line.split()[0]} = {changes[place]}" if place in changes else line
        for place, line in enumerate(LINES)
        if changes.get(place, "") is not None
    ]
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*`shares=` is", atmocorr.DataWarning)
        try:
            device = load("\n".join(lines))
        except InputError:
            return
    assert (device.reference_currents("direct") > 0).all()
