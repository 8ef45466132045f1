"""From channels to AOD at 500 nm, the Angstrom exponent and the curvature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import make_interp_spline

import atmocorr
from atmocorr._conditions.aerosol import basis
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

WAVELENGTHS = np.array([340.0, 380.0, 440.0, 500.0, 675.0, 870.0, 1020.0])
X = np.log(WAVELENGTHS / 500)


def spectrum(aod500, alpha, bend):
    """A parabola in ln-ln whose chord from 440 to 870 nm has the slope -alpha."""
    return aod500 * np.exp(-alpha * X + bend * X * (X - X[2] - X[5]))[None, :]


def read(depths, **columns):
    """Return what `read_aeronet` makes of a daily table of these channels."""
    table = pd.DataFrame(depths, columns=[f"aod{each:.0f}" for each in WAVELENGTHS])
    dates = pd.date_range("2000-01-01", periods=len(table)).strftime("%Y-%m-%d")
    table = table.assign(date=dates, precipitable_water=1.0, **columns)
    return atmocorr.read_aeronet(table, latitude=40, longitude=0, elevation=0)[0]


def fitted(depths, aod500, alpha):
    return read(depths, aod500=aod500, alpha=alpha)["alpha_curvature"].item()


def only(depths, *wavelengths):
    return np.where(np.isin(WAVELENGTHS, wavelengths), depths, np.nan)


@pytest.mark.slow
@given(st.floats(0.6, 2), st.floats(0, 2), st.floats(-1, 0.5))
def test_a_known_curvature_is_recovered(aod500, alpha, bend):
    assert fitted(spectrum(aod500, alpha, bend), aod500, alpha) == pytest.approx(bend, abs=0.05)


@pytest.mark.parametrize("channel", [0, 1, 4, 6])
@pytest.mark.parametrize("factor", [0.3, 2.0])
def test_one_bad_channel_is_left_out(channel, factor):
    depths = spectrum(0.8, 1.5, -0.5)
    depths[0, channel] *= factor
    assert fitted(depths, 0.8, 1.5) == pytest.approx(-0.5, abs=0.03)


def test_curvature_is_limited_where_the_channels_do_not_determine_it():
    assert abs(fitted(spectrum(0.01, 1.2, -0.8), 0.01, 1.2)) < 0.1
    assert fitted(only(spectrum(1, 1.2, -0.8), 340, 500), 1, 1.2) == 0
    assert fitted(spectrum(-0.01, 1.2, 0), -0.01, 1.2) == 0
    assert fitted(spectrum(2, 1, -4), 2, 1) == -1.5


@pytest.mark.parametrize("channels", [(440, 675, 870), (675, 870), (380, 440), (340, 1020)])
def test_a_power_law_is_recovered_from_any_two_channels(channels):
    depths = only(spectrum(0.3, 1.4, 0), *channels)
    row = read(depths, alpha=1.4 if channels == (380, 440) else np.nan).iloc[0]
    assert (row["alpha"], row["aod500"]) == pytest.approx((1.4, 0.3))


def test_infrared_channels_alone_do_not_give_aod500():
    with raises("no-usable-data", "missing aod500"):
        read(only(spectrum(1, 1, 0), 870, 1020), alpha=1.0)


def real_channels(path, wavelengths):
    names = [*(f"AOD_{w:.0f}nm" for w in wavelengths), "440-870_Angstrom_Exponent"]
    table = pd.read_csv(path, skiprows=6, na_values=[-999], encoding="latin-1")[names].dropna()
    real = table[(table.iloc[:, :-1] > 0).all(axis=1)].to_numpy()
    return real[:, :-1], real[:, 3], real[:, -1]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_aod500_and_the_exponent_of_a_real_year(shared):
    path = shared / "aeronet" / "v3_allpoints_Sao_Paulo_2016.lev20"
    depths, aod500, alpha = real_channels(path, WAVELENGTHS)
    assert rms(read(depths, aod500=np.nan, alpha=alpha)["aod500"].to_numpy() - aod500) < 0.01
    assert rms(read(depths)["alpha"].to_numpy() - alpha) < 0.01


@pytest.mark.parametrize(
    ("name", "improves"),
    [
        ("v3_allpoints_Itajuba_2015.lev20", True),
        ("v3_daily_CEILAP-BA_1999-2024.lev15", True),
        ("v3_daily_Sao_Paulo_2000-2024.lev15", True),
        ("v3_daily_Rio_Branco_2000-2024.lev15", False),
    ],
)
@pytest.mark.slow
def test_the_laws_against_all_eight_channels(shared, name, improves):
    """The error of a triple junction's gain in percentage points, as docs/inputs.md gives it."""
    depths, aod500, alpha = real_channels(shared / "aeronet" / name, [*WAVELENGTHS, 1640])
    clean = pd.DataFrame({"airmass_relative": [2.0], "aod500": 0.0, "precipitable_water": 2.0})
    beam = atmocorr.simulate(clean)["dni"].to_pandas().iloc[0]

    def gain(log_depths):
        spectra = pd.DataFrame(
            beam.to_numpy() * np.exp(-2 * np.exp(log_depths)), columns=beam.index
        )
        sf = atmocorr.indices.spectral_factor(spectra, "gainp-gainas-ge")
        return 100 * np.average(sf, weights=atmocorr.indices.irradiance(spectra))

    through_all = make_interp_spline([*X, np.log(1640 / 500)], np.log(depths), k=1, axis=1)
    truth = gain(np.minimum(through_all(np.log(beam.index / 500)), 3.0))
    slope, bend = basis(beam.index)
    line = np.log(aod500)[:, None] + np.outer(alpha, slope)
    curve = line + np.outer(read(depths[:, :-1], alpha=alpha)["alpha_curvature"], bend)
    straight, curved = gain(line) - truth, gain(curve) - truth
    print(f"{name}: Angstrom {straight:+.2f}, with curvature {curved:+.2f}")
    assert abs(curved) < (abs(straight) if improves else 1.0)
