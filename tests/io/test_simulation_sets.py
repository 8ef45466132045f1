"""Simulation sets as files."""

from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr import InputError
from atmocorr._conditions.planes import Plane
from atmocorr._io.stored.simulation_set import (
    conditions_from_set,
    is_set,
    read_set,
    spectra_from_set,
)
from tests.expect import raises, warns

STORED = Path(__file__).with_name("set_version_1.nc")


@pytest.fixture
def cases():
    return pd.DataFrame(
        {"airmass_relative": [1.25, 2.5, 4.0], "aod500": 0.2, "precipitable_water": 1.0}
    )


def test_a_version_1_file_stays_readable():
    dataset = read_set(STORED)
    assert conditions_from_set(dataset)["airmass_relative"].tolist() == [1.5, 3.0]
    beam = np.trapezoid(
        np.vstack([*spectra_from_set(dataset, Plane.DIRECT)])[0], dataset["wavelength"]
    )
    assert beam == pytest.approx(900, rel=0.03)  # The first case is ASTM G173's atmosphere.
    assert np.vstack([*spectra_from_set(dataset, Plane.TILTED)]).shape == (2, 122)
    with raises("model-not-applicable", "plane='two-axis'"):
        spectra_from_set(dataset, Plane.TWO_AXIS)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7, 7, 2]),
        pd.Index(["a", "=b", "späť"]),
        pd.date_range("2024-06-01 10:00", periods=3, freq="37s", tz="Europe/Madrid"),
        pd.date_range("2024-06-01", periods=3),
    ],
)
def test_simulation_set_is_read_as_it_was_written(tmp_path, cases, index):
    written = atmocorr.simulate(cases.set_axis(index), engine="spectrl2", output=tmp_path / "s")
    found = conditions_from_set(read_set(tmp_path / "s"))
    assert (found.index == index).all()
    np.testing.assert_array_equal(found, cases)
    with xr.open_dataset(tmp_path / "s", engine="h5netcdf") as plain:
        xr.testing.assert_equal(plain["ghi"], written["ghi"])
        assert all("units" in plain[name].attrs for name in [*plain, "wavelength"])
        assert plain.attrs["engine_version"].startswith("pvlib")


def test_measured_irradiance_is_kept_beside_the_spectra(cases):
    cloudy = cases.assign(dni=0.0, dhi=100.0, ghi=100.0)
    dataset = atmocorr.simulate(cloudy, engine="builtin")
    assert dataset["dhi"].dims == ("case", "wavelength")
    assert conditions_from_set(dataset)["dhi"].tolist() == [100.0] * 3
    with warns("clouds-ignored"):
        assert "dhi" not in conditions_from_set(atmocorr.simulate(cloudy, engine="spectrl2"))


def test_a_set_saved_again_by_other_software_is_the_same(tmp_path):
    original = read_set(STORED)
    original.transpose().drop_encoding().to_netcdf(tmp_path / "classic.nc", engine="scipy")
    xr.testing.assert_equal(read_set(tmp_path / "classic.nc").transpose(), original)


@pytest.mark.parametrize(
    ("change", "code", "facts"),
    [
        (lambda s: s.assign_attrs(format_version=99), "newer-format", "version 99,"),
        (lambda s: s.drop_attrs(), "wrong-file-type", "simulation set"),
        (lambda s: s.drop_vars("ghi"), "invalid-document", "no ghi"),
        (lambda s: s.drop_vars("aod500"), "missing-column", "no aod500"),
        (lambda s: s.isel(case=[]), "empty-file", "no cases"),
        (lambda s: s.isel(case=0), "invalid-document", r"must be numeric.*\(case"),
        (lambda s: s.sel(wavelength=slice(300, 1100)), "invalid-spectra", "300 to 3900"),
        (lambda s: s.isel(wavelength=slice(None, None, -1)), "invalid-spectra", "must increase"),
        (
            lambda s: s.assign(dni=s["dni"].assign_attrs(units="W/m2/um")),
            "wrong-unit",
            "dni must be in W/m2/nm",
        ),
        (
            lambda s: s.assign(dhi=s["dhi"].where(s["case"] == 0)),
            "invalid-spectra",
            "dhi spectrum of case 1",
        ),
        (lambda s: s.assign(aod500=-s["aod500"]), "invalid-value", "impossible aod500"),
    ],
)
def test_invalid_simulation_set_is_refused(tmp_path, change, code, facts):
    bad = change(read_set(STORED).load()).drop_encoding()
    bad.to_netcdf(tmp_path / "bad.nc", engine="h5netcdf")
    with raises(code, rf"bad\.nc.*{facts}"):
        read_set(tmp_path / "bad.nc")


def test_other_files_are_not_sets(tmp_path):
    assert not any(map(is_set, [__file__, tmp_path, tmp_path / "absent.nc"]))
    with raises("wrong-file-type", "not a NetCDF file"):
        read_set(__file__)


@given(st.floats(0, 1), st.binary(min_size=1, max_size=4), st.booleans())
def test_damage_never_changes_a_spectrum_silently(tmp_path_factory, share, noise, cut):
    content = STORED.read_bytes()
    at = int(share * len(content))
    path = tmp_path_factory.mktemp("damaged") / "set.nc"
    path.write_bytes(content[:at] + noise + (b"" if cut else content[at + len(noise) :]))
    with suppress(InputError):
        np.testing.assert_array_equal(read_set(path)["dni"], read_set(STORED)["dni"])


def test_damaged_text_is_refused_before_hdf5_reads_it(tmp_path):
    path = tmp_path / "set.nc"
    path.write_bytes(STORED.read_bytes().replace(b"GCOL\x01", b"GCOL\x02"))
    with raises("damaged-file", "checksum"):
        read_set(path)


def test_a_set_that_another_program_has_edited_opens(tmp_path):
    path = tmp_path / "set.nc"
    path.write_bytes(STORED.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["history"] = "edited in place"
    assert read_set(path).attrs["history"] == "edited in place"
