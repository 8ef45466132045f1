import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from atmocorr import indices, load_device, read_spectra
from tests.expect import raises, warns


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return tmp_path / "file.txt"

    return save


@pytest.fixture
def sun(g173):
    return g173.loc["global"].loc[400:1100:10]


def test_a_table_in_einsteins_repeats_the_one_in_watts(sun, saved):
    photons = (sun * sun.index / 119.6266).rename("\u00b5E/m2/s/nm").to_csv()
    assert read_spectra(saved(photons))[0].iloc[0].tolist() == approx(sun.tolist(), rel=1e-5)
    with warns("column-unused", "in another unit"):
        assert len(read_spectra(saved(sun.rename("W/m2/nm").to_csv() + photons))[0]) == 1


@pytest.mark.parametrize("plane", ["direct", "fixed"])
def test_only_the_planes_component_is_averaged(cli, g173, saved, plane):
    file = saved(g173.T.to_csv())
    found = cli("indices", file, "--device", "cdte", "--plane", plane, "--json").json
    assert len(found["spectra"]) == 3
    assert found["overall"]["devices"]["cdte"]["sf"] == approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (lambda nm, value: f"{nm:g}nm\t{value}\n", "line 1: .*unit.*'400nm'"),
        (
            lambda nm, value: f"{nm:.1f},{value:.4f}\n".replace(".", ","),
            "line 2: .*commas.*decimal marks",
        ),
    ],
)
def test_numbers_that_cannot_be_read_give_the_line_and_cause(sun, saved, line, cause):
    with raises("invalid-value", cause):
        read_spectra(saved("".join(line(*point) for point in sun.items())))


def test_a_legend_names_the_columns(saved):
    rows = "".join(f"{nm}\t0.5\t{0.8 - nm / 1e4:.3f}\n" for nm in range(300, 1801, 100))
    file = saved("[1] Wavelength [nm]\n[2] Signal [mA]\n[3] EQE\n" + rows)
    assert "column 'EQE'" in load_device(file).notes[0]


def test_wide_bands_are_refused(g173):
    bands = g173.loc["global"].groupby(lambda nm: nm // 100 * 100 + 50).mean()
    with raises("invalid-spectra", "resolution is too low"):
        indices.spectral_factor(bands, "cdte")


def test_a_series_is_a_reference(tilt, silicon):
    spectrum, reference = (row for _, row in tilt([0.3, -0.4], [1, 0.5]).iterrows())
    expected = pvlib.spectrum.calc_spectral_mismatch_field(silicon, spectrum, reference)
    assert indices.spectral_factor(spectrum, silicon, reference=reference) == approx(expected, 1e-4)
    for index in (
        indices.spectral_factor,
        indices.spectral_matching_ratio,
        indices.useful_fraction_ratio,
        indices.integrated_charge_ratio,
        indices.spectral_enhancement_factor,
    ):
        assert index(reference, "gainp-gainas-ge", reference=reference) == approx(1)


@pytest.mark.parametrize("gaps", [[], np.ones((2, 2)), pd.Series(["1.1"]), "1.1"])
def test_a_step_device_needs_numbers(gaps):
    with raises("invalid-option", "expects a bandgap in eV"):
        indices.step_device(gaps)
