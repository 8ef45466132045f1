import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr._conditions import aerosol
from atmocorr._conditions.columns import column
from tests.expect import messages, raises, warns

CELL = "gainp-gainas-ge"


def table(**columns):
    return pd.DataFrame({"airmass_relative": 1.5, "aod500": 0.1, **columns})


@given(st.floats(0.5, 90))
def test_zenith_inverts_kasten_and_young(zenith):
    airmass = pvlib.atmosphere.get_relative_airmass(zenith, "kastenyoung1989")
    found = column(pd.DataFrame({"airmass_relative": [airmass]}), "apparent_zenith")
    assert found[0] == pytest.approx(zenith, abs=1e-3)


def test_gaps_take_defaults_and_curvature_follows_alpha():
    conditions = table(alpha=[0.5, np.nan], pressure=[np.nan, 50662.5])
    assert list(column(conditions, "alpha")) == [0.5, aerosol.RURAL_ALPHA]
    assert list(column(conditions, "alpha_curvature")) == [0.0, aerosol.RURAL_CURVATURE]
    assert list(column(conditions, "airmass_absolute")) == [1.5, 0.75]
    assert list(column(conditions, "ozone")) == [0.344, 0.344]


@given(st.floats(-0.3, 2.5), st.floats(-1, 1))
def test_curvature_keeps_aod500_and_the_440_870_exponent(alpha, curvature):
    at_440, at_500, at_870 = np.array([alpha, curvature]) @ aerosol.basis([440, 500, 870])
    assert at_500 == 0
    assert (at_440 - at_870) / np.log(870 / 440) == pytest.approx(alpha, abs=1e-9)


def test_each_bad_row_is_counted_once():
    conditions = pd.DataFrame(
        {
            "apparent_zenith": [30, 95, 30, 30, 30, 30],
            "aod500": [0.1, np.nan, -999, np.nan, 0.1, -0.01],
            "precipitable_water": [1, 1, -999, 1, 13.6, 1],
        }
    )
    with warns("rows-dropped", "4 of 6 rows") as issued:
        sf = atmocorr.spectral_factor(conditions, CELL)["sf"]
    assert sf.notna().tolist() == [True, False, False, False, False, True]
    (text,) = messages(issued, "rows-dropped")
    assert set(text.partition("rows: ")[2].split(", ")) == {
        "1 sun below the horizon",
        "1 impossible aod500",
        "1 missing aod500",
        "1 impossible precipitable_water",
    }


@pytest.mark.parametrize(
    ("columns", "code", "pattern"),
    [
        (
            {"precipitable_water": [4.0, 8.0, 14.0, 22.0]},
            "wrong-unit",
            "precipitable_water.*probably mm",
        ),
        ({"precipitable_water": [14.2]}, "wrong-unit", "precipitable_water.*probably mm"),
        ({"precipitable_water": ["wet"]}, "invalid-value", "precipitable_water.*'wet'"),
        ({"alpha": [1.0]}, "missing-column", "no precipitable_water column"),
    ],
)
def test_a_wrong_unit_or_column_is_refused(columns, code, pattern):
    with raises(code, pattern):
        atmocorr.spectral_factor(table(**columns), CELL)


@pytest.mark.parametrize(
    ("name", "given", "meant", "unit"),
    [("pressure", 700.0, 70000.0, "hPa"), ("ozone", 250.0, 0.25, "Dobson")],
)
def test_an_evident_unit_is_converted_as_in_a_sites_file(name, given, meant, unit):
    conditions = table(precipitable_water=[1.0])
    with warns("unit-assumed", f"{name}.*{unit}"):
        found = atmocorr.spectral_factor(conditions.assign(**{name: given}), CELL)
    expected = atmocorr.spectral_factor(conditions.assign(**{name: meant}), CELL)
    pd.testing.assert_frame_equal(found, expected)
