"""The sets of Table II of Theristis 2016, and what they do beyond their range."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from tests.expect import messages, raises, recorded_warnings

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

CELL = "gainp-gainas-ge"
NAMES = ["theristis-2016", "theristis-2016-sapm", "theristis-2016-first-solar"]


def factors(model, airmass, aod=0.084, water=1.42, **more):
    columns = {"airmass_relative": airmass, "aod500": aod, "precipitable_water": water, **more}
    return atmocorr.spectral_factor(pd.DataFrame(columns), CELL, model=model)


@pytest.mark.parametrize(
    ("model", "column", "expected"),
    [
        ("theristis-2016", "sf_top", [1.0403, 1.0193, 0.9928, 0.9329, 0.8263]),
        ("theristis-2016", "sf_middle", [1.0024, 1.0339, 1.0638, 1.1150, 1.1652]),
        ("theristis-2016", "sf_bottom", [1.0202, 1.0525, 1.0875, 1.1604, 1.3062]),
        ("theristis-2016-sapm", "sf", [1.0072, 1.0236, 1.0117, 0.9514, 0.8620]),
    ],
)
def test_the_quartics_are_read_from_the_fourth_power_down(model, column, expected):
    assert factors(model, [1, 1.5, 2, 3, 5])[column].tolist() == pytest.approx(expected, abs=6e-5)


def test_the_aerosol_and_water_terms_are_equations_11_to_14():
    airmass, more_aod, more_water = 3.0, 0.3, 1.5
    both = factors("theristis-2016", [airmass] * 2, [0.084, 0.384], [1.42, 2.92])
    log = np.log(airmass)
    assert both.diff().iloc[1, 1:].tolist() == pytest.approx(
        [
            (-0.7652 * log - 0.1791) * more_aod + (0.0234 * log + 0.0288) * more_water,
            (-0.0393 * 9 + 0.2020 * 3 - 0.1059) * more_aod + (0.0014 * 3 + 0.0107) * more_water,
            (0.8786 * log + 0.2407) * more_aod + (-0.0337 * log - 0.0446) * more_water,
        ]
    )


def test_first_solar_is_the_2015_form_on_relative_air_mass():
    expected = 0.5998 - 0.1793 * 2 - 0.1 * 3 + 0.3768 * 2**0.5 + 0.2970 * 3**0.5 + 0.0163 * 2 / 3
    found = factors("theristis-2016-first-solar", [2.0], water=3.0, pressure=70000.0)
    assert found.columns.tolist() == ["sf"]
    assert found["sf"].item() == pytest.approx(expected)


def test_the_set_joins_subcells_by_its_own_currents():
    found = factors("theristis-2016", [1.0, 3.0])
    assert found["sf"].tolist() == pytest.approx([1.0024, 0.9329 / 0.98], abs=1e-4)


def test_air_mass_is_clipped_and_aod_is_extrapolated():
    with recorded_warnings() as issued:
        found = factors("theristis-2016", [5.0, 20.0, 2.0, 2.0, 2.0], [0.1, 0.1, 0.4, 0.6, 0.8])
    assert found.iloc[1].equals(found.iloc[0])
    assert np.diff(found["sf_top"][2:], 2) == pytest.approx(0, abs=1e-12)
    assert messages(
        issued, "outside-model-range", "1 of 5 .*airmass_relative .*1 to 5.*nearest limit"
    )
    assert messages(issued, "outside-model-range", "1 of 5 .*aod500 .*0.05 to 0.6.*extrapolated")
    assert messages(issued, "model-assumption", f"does not use the spectral response of {CELL}")


@given(st.sampled_from(NAMES), st.floats(1, 38), st.floats(0, 10), st.floats(0, 10))
def test_no_possible_sky_gives_a_negative_or_exploding_factor(model, airmass, aod, water):
    found = factors(model, [airmass], aod, water)
    assert ((found >= 0) & (found <= 5)).all(axis=None)
    assert found["sf"].item() < 1.5


@pytest.mark.parametrize("model", NAMES)
@pytest.mark.parametrize(
    ("device", "plane", "cause"),
    [
        ("mono-si", "direct", "different type of device"),
        ("perovskite-si", "direct", "different type of device"),
        ("metamorphic", "direct", "different type of device"),
        (CELL, "horizontal", "direct plane.*horizontal"),
    ],
)
def test_another_device_type_or_plane_is_refused(model, device, plane, cause):
    with raises("model-not-applicable", cause):
        atmocorr.load_model(model).caveats(atmocorr.load_device(device), plane)


def test_a_users_own_triple_junction_is_accepted_only_in_series():
    nm = np.arange(300.0, 1900.0, 10)
    edges = {"a": (350, 660), "b": (660, 890), "c": (890, 1800)}
    curves = pd.DataFrame({k: 0.85 * ((nm >= a) & (nm < b)) for k, (a, b) in edges.items()}, nm)
    model = atmocorr.load_model("theristis-2016")
    own = atmocorr.load_device(curves, quantity="eqe")
    assert "does not use the spectral response" in model.caveats(own, "direct")[0]
    assert model.error("direct", cloudy=False) is None
    with raises("model-not-applicable", "different type of device"):
        model.caveats(atmocorr.load_device(own, shares=[0.4, 0.4, 0.2]), "direct")


@pytest.mark.slow
def test_every_listed_name_resolves_and_a_misspelling_gets_a_suggestion(cli, triple):
    needs_more = {"smarts", "ann", "ape"}
    day = pd.DataFrame({"date": ["2021-06-01"], "aod500": 0.1, "precipitable_water": 1.4})
    for entry in cli("list", "models", "--json").json["models"]:
        name, kind = entry["name"], entry["description"].partition(":")[0]
        if name in needs_more:
            continue
        if kind == "form":
            device = "cdte" if name in ("all-sky", "pvspec") else triple
            result = atmocorr.predict(day, device, model=name, latitude=40, longitude=0)
            assert result.to_dict()["model"] == name
        else:
            assert atmocorr.load_model(name).name == name
    with raises("unknown-name", "Did you mean 'theristis-2016'"):
        atmocorr.load_model("theristis2016")
    with raises("missing-option", "extended is a form"):
        atmocorr.load_model("extended")
