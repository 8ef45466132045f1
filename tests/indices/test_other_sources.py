"""Indices of simulation sets and component cells, under any reference, and in chunks."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr import indices
from tests.expect import warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


@pytest.fixture(scope="module")
def day():
    times = pd.date_range("2023-06-01 06:00", periods=60, freq="10min", tz="UTC")
    airmass = 1.05 + np.linspace(-2, 2, len(times)) ** 2
    air = {"airmass_relative": airmass, "aod500": 0.05, "precipitable_water": 3.0}
    return atmocorr.simulate(pd.DataFrame(air, times))


def test_a_simulation_set_is_accepted_directly(day):
    for device, light in (("cdte", "ghi"), ("gainp-gainas-ge", "dni")):
        frame = day[light].to_pandas().tz_localize("UTC")
        expected = indices.spectral_factor(frame, device)
        pd.testing.assert_series_equal(indices.spectral_factor(day, device), expected)
        pd.testing.assert_series_equal(indices.spectral_factor(day[light].T, device), expected)


def test_the_sef_of_a_multijunction_cell_exceeds_its_sf_with_a_warning(day):
    with warns("model-assumption", "Use the SF for an energy yield"):
        sef = indices.spectral_enhancement_factor(day, "gainp-gainas-ge")
    sf = indices.spectral_factor(day, "gainp-gainas-ge")
    assert sef > np.average(sf, weights=day["dni"].integrate("wavelength")) + 0.005


@pytest.mark.slow
def test_any_reference_spectrum(cli, day, tmp_path):
    spectra = day["ghi"].to_pandas()
    spectra.to_csv(tmp_path / "day.csv")
    spectra.iloc[5].rename("W/m2/nm").to_csv(tmp_path / "own.csv")
    asked = ["indices", tmp_path / "day.csv", "--device", "perovskite-si", "--json", "--reference"]
    found = cli(*asked, tmp_path / "own.csv").json["spectra"][5]["devices"]["perovskite-si"]
    assert [found["sf"], found["smr_top_bottom"]] == pytest.approx([1, 1], abs=1e-4)

    found = cli(*asked, "extraterrestrial").json["spectra"][5]["devices"]["perovskite-si"]
    space = pvlib.spectrum.get_reference_spectra()["extraterrestrial"]
    top = pd.Series(atmocorr.load_device("perovskite-si").response[:, 0], space.index)
    expected = pvlib.spectrum.calc_spectral_mismatch_field(top, spectra.iloc[5], space)
    assert found["sf_top"] == pytest.approx(expected, abs=1e-3)


def test_component_cells(cli, tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text(
        "time,DNI,Iso Top,Iso Mid\n2023-06-01 06:00,10,5,9\n"
        "2023-06-01 08:00,500,400,500\n2023-06-01 10:00,1000,1020,980\n"
    )
    found = cli("indices", path, "--json").json
    assert [each["dropped"] for each in found["spectra"]] == ["under 50 W/m2", None, None]
    overall = found["overall"]["devices"]["cells"]
    assert overall["sf"] == pytest.approx((400 + 980) / 1500)
    assert overall["smr_top_middle"] == pytest.approx((400 + 1020 / 0.98) / 1500)
    run = cli("indices", path, "--rated-current", 0.5)
    assert (run.status, run.codes[-1]) == (2, "wrong-unit")
    assert "--rated-current" in run.err


def test_madrids_cells_give_the_labs_own_smr(cli, shared, tmp_path):
    path = shared / "measured/weather/ies_upm_InsolightMay2019.csv"
    assert cli("indices", path, "--series", tmp_path / "out.csv").status == 0
    ours = pd.read_csv(tmp_path / "out.csv")["cells:smr_top_middle"]
    theirs = pd.read_csv(path, encoding="latin-1")["SMR_Top_Mid (n.d.)"].astype(float)
    assert (ours - theirs).abs().count() > 7000 and (ours - theirs).abs().median() < 0.001


@pytest.mark.slow
def test_processing_in_chunks_gives_the_same_result(cli, day, tmp_path, monkeypatch):
    spectra = day["ghi"].to_pandas().loc[:, 330:1100].astype(float)
    spectra.iloc[:9] = 0.0
    spectra.iloc[20, 30] = np.nan
    spectra.iloc[30:, -1] = 40.0
    spectra.round(5).to_csv(path := tmp_path / "day.csv")
    asked = ["indices", path, "--device", "cdte", "--uniqueness", "--json"]
    whole = cli(*asked).json
    monkeypatch.setattr("atmocorr._spectra.spool.PIECE_VALUES", 4 * spectra.shape[1])
    pieces = cli(*asked).json
    assert pieces["files"] == whole["files"] and whole["files"][0]["noisy"] == 1
    assert pieces["rows"] == whole["rows"] and whole["rows"]["dropped"] == {"dark": 9}
    for key in ("spectra", "uniqueness"):
        pd.testing.assert_frame_equal(*(pd.json_normalize(each[key]) for each in (whole, pieces)))
