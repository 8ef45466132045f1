import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx
from scipy.stats import gaussian_kde

from atmocorr import indices
from tests.expect import raises, warns

HC = 1239.841984
TANDEM = "perovskite-si"


def integral(spectra):
    return np.trapezoid(spectra, spectra.T.index, axis=-1)


def test_weighting_by_hand_leaves_out_gaps_with_their_weight():
    values = pd.Series([1.0, 2.0, np.nan, 5.0])
    assert indices.weighted_average(values, [100, 300, 600, -3]) == approx(1.75)


@pytest.mark.parametrize(
    ("by", "labels"),
    [("day", ["2024-01-31", "2024-02-01"]), ("month", ["2024-01", "2024-02"]), ("year", ["2024"])],
)
def test_periods_follow_the_local_clock(days, by, labels):
    ape, light = indices.average_photon_energy(days), integral(days)
    means = indices.weighted_average(ape, light, by=by)
    parts = zip(np.split(ape.to_numpy(), len(labels)), np.split(light, len(labels)), strict=True)
    assert means.index.astype(str).tolist() == labels
    assert means.tolist() == approx([np.average(a, weights=g) for a, g in parts])


def test_irradiation_and_charge_obey_equations_22_and_35(days, g173, silicon):
    light = integral(days)
    sf = np.average(pvlib.spectrum.calc_spectral_mismatch_field(silicon, days), weights=light)
    assert indices.corrected_irradiation(days, silicon) == approx(sf * light.sum() / 6)
    ratio = indices.integrated_charge_ratio(days, silicon)
    assert ratio * integral(g173.loc["global"]) / light.mean() == approx(sf)
    rated = indices.subcell_currents(g173.loc["global"], silicon).item()
    assert indices.integrated_charge(days, silicon, step="1h") == approx(24 * rated * ratio)


@pytest.mark.parametrize(
    ("of_period", "of_instant", "device"),
    [
        (indices.spectral_enhancement_factor, indices.spectral_factor, TANDEM),
        (indices.spectral_average_useful_fraction, indices.useful_fraction_ratio, 1.5),
    ],
)
def test_sef_and_sauf_are_indices_of_the_average_spectrum(days, of_period, of_instant, device):
    first = days[:12]
    light = integral(first)
    average = pd.Series(np.average(first, axis=0, weights=light), first.columns)
    adapted = of_instant(average, device)
    assert indices.average_spectrum(first).tolist() == approx(average.tolist())
    assert of_period(days, device, by="month").iloc[0] == approx(adapted)
    original = adapted * integral(average) / light.mean()
    assert of_period(first, device, adapted=False) == approx(original)


def test_periods_and_time_steps_need_timestamps(tilt):
    spectra = tilt([0, 1])
    with raises("missing-time", "grouped by day"):
        indices.average_spectrum(spectra, by="day")
    with raises("missing-time", "step="):
        indices.integrated_charge(spectra, "cdte")
    with raises("invalid-option", r"step=.*60"):
        indices.integrated_charge(spectra, "cdte", step=60)


def test_the_distribution_is_a_weighted_kernel_density(days):
    ape, light = indices.average_photon_energy(days), integral(days)
    ours = indices.ape_distribution(days)
    scipys = gaussian_kde(ape, weights=light)(ours.index) / 10
    assert ours.sum() == approx(100)
    assert ours.to_numpy() == approx(scipys, abs=0.03 * scipys.max())


def test_no_time_step_is_guessed_for_sparse_or_irregular_timestamps(days):
    with raises("missing-time", "step="):
        indices.integrated_charge(days.iloc[[0, 12]], "cdte")
    with warns("suspect-time", "600 s on some days and 1200 s"):
        indices.integrated_charge(days.iloc[[*range(12), *range(12, 24, 2)]], "cdte")


def test_uniqueness_follows_the_papers_six_steps(tilt):
    random = np.random.default_rng(2)
    spectra = tilt(random.uniform(-0.1, 0.1, 200), random.uniform(0.1, 1, 200)).loc[:, 350:1050]
    spectra.loc[:, 900:950] *= random.uniform(0.5, 1, (200, 1))
    ape = pvlib.spectrum.average_photon_energy(spectra)
    in_bin = spectra[(ape >= 1.88) & (ape < 1.90)]
    shares = 100 * integral(in_bin.loc[:, 900:950]) / integral(in_bin)
    low, high = np.percentile(shares, [10, 90])
    kept = shares[(shares >= low) & (shares <= high)]

    table = indices.ape_uniqueness(spectra).set_index(["ape", "low"])
    assert table.loc[(1.89, 900)].to_dict() == approx(
        {
            "high": 950,
            "spectra": len(in_bin),
            "mean": kept.mean(),
            "sd": kept.std(ddof=1),
            "cv": 100 * kept.std(ddof=1) / kept.mean(),
        }
    )
    assert len(table.loc[1.89]) == 14
    assert table.loc[1.89, "cv"].idxmax() == 900
