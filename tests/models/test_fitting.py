"""Fitting: known coefficients are recovered, and insufficient data are refused."""

import re

import numpy as np
import pandas as pd
import pvlib
import pytest
import statsmodels.api as sm

import atmocorr
from atmocorr._conditions.planes import Plane
from atmocorr._devices.factors import Factors
from atmocorr._engines.grids import named_grid
from atmocorr._models.coefficient_set import SINGLE_EQUATION_CONNECTION
from atmocorr._models.fitting.generic_sets import generic_conditions
from atmocorr._models.forms import extended
from atmocorr._models.forms.terms import Values
from atmocorr._models.forms.validity import read_input
from atmocorr._models.measured_factors import measurement_days
from atmocorr._models.reference_cases import ReferenceCases
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

QUARTIC = {"1": 0.82, "AM^4": -0.0019, "AM^3": 0.03, "AM^2": -0.167, "AM": 0.32}
FIRST_SOLAR = {"1": 0.86, "AM": -0.039, "PW": -0.012, "sqrt(AM)": 0.099, "sqrt(PW)": 0.085}


def fit(table, form, device="cdte", plane="horizontal", **options):
    return atmocorr.fit(table, device, form=form, plane=plane, **options)


def absolute(sky):
    return sky["airmass_relative"] * sky["pressure"] / 101325


def test_sapm_is_recovered_from_pvlib(skies):
    sky = skies(100)
    module = {f"A{i}": QUARTIC[t] for i, t in enumerate(["1", "AM", "AM^2", "AM^3", "AM^4"])}
    sky["sf"] = pvlib.spectrum.spectral_factor_sapm(absolute(sky), module)
    assert fit(sky, "sapm").subcells[0].coefficients == pytest.approx(QUARTIC)


def test_both_first_solar_forms_are_recovered(skies):
    sky = skies(100)
    water, known = sky["precipitable_water"], [*FIRST_SOLAR.values(), -0.004]
    sky["sf"] = pvlib.spectrum.spectral_factor_firstsolar(water, absolute(sky), coefficients=known)
    found = fit(sky, "first-solar").subcells[0].coefficients
    assert found == pytest.approx({**FIRST_SOLAR, "AM/sqrt(PW)": -0.004})
    sky["sf"] += 0.004 * absolute(sky) / np.sqrt(water) + 0.002 * absolute(sky) / water
    found = fit(sky, "first-solar-2015").subcells[0].coefficients
    assert found == pytest.approx({**FIRST_SOLAR, "AM/PW": 0.002})


def test_caballeros_published_set_is_recovered(skies):
    sky = skies(100)
    water, aod = sky["precipitable_water"], sky["aod500"]
    sky["sf"] = pvlib.spectrum.spectral_factor_caballero(water, absolute(sky), aod, "asi")
    assert fit(sky, "caballero").subcells[0].coefficients == pytest.approx(
        {"1": 1.1060, "AM": -0.0848, "AM^2": 0.0302, "AM^3": -0.0076, "AM^4": 0.0006}
        | {"dAOD": -0.1283, "AM*dAOD": 0.0986, "AM^2*dAOD": -0.0254}
        | {"dPW": 0.0156, "ln(AM)*dPW": 0.0146}
    )


@pytest.mark.parametrize("staged", [False, True])
def test_table_ii_is_recovered_jointly_and_in_stages(triple, staged):
    grid = named_grid("theristis")
    table = grid.join(atmocorr.spectral_factor(grid, triple, model="theristis-2016"))
    model = fit(table.drop(columns="sf"), "theristis", triple, "direct", staged=staged)
    published = atmocorr.load_model("theristis-2016")
    for found, known in zip(model.subcells, published.subcells, strict=True):
        assert list(found.coefficients) == list(known.coefficients)
        assert found.coefficients == pytest.approx(known.coefficients, abs=1e-9)
    assert model.rmse < 1e-9


@pytest.mark.parametrize("plane", ["direct", "tilted"])
def test_extended_is_recovered(plane):
    sky = generic_conditions("extended", Plane(plane)).iloc[:1000]
    names = {name: name for name in extended.inputs(Plane(plane))} | {"airmass": "airmass_relative"}
    terms = extended.terms_for_source(extended.terms(Plane(plane)), {})
    design = Values({k: read_input(sky, v) for k, v in names.items()}, Plane(plane)).design(terms)
    known = np.random.default_rng(1).uniform(0, 0.002, len(terms))
    known[:6] = [0.7, 1.2, 1.4, 1.5, 0.6, 0.1]
    found = fit(sky.assign(sf=design @ known), "extended", plane=plane).subcells[0].coefficients
    assert found == pytest.approx({t.name: k for t, k in zip(terms, known, strict=True)}, abs=1e-7)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_only_inner_junctions_take_the_middle_equation(skies, count):
    nm, edges = np.arange(300.0, 1900.0, 10), np.linspace(350, 1500, count + 1)
    curves = {f"j{i}": 0.9 * ((nm >= edges[i]) & (nm < edges[i + 1])) for i in range(count)}
    device = atmocorr.load_device(pd.DataFrame(curves, nm), quantity="eqe", connection="series")
    table = skies(60).join(atmocorr.spectral_factor(skies(60), device, plane="direct"))
    model = fit(table, "theristis", device, "direct")
    inner = ["AM^2*dAOD" in equation.coefficients for equation in model.subcells]
    assert inner == [0 < position < count - 1 for position in range(count)]


def test_standard_errors_and_held_out_error_match_known_noise(skies):
    sky = skies(2000)
    design = np.vander(absolute(sky), 5)[:, [4, 0, 1, 2, 3]]
    sky["sf"] = design @ [*QUARTIC.values()] + np.random.default_rng(2).normal(0, 0.01, len(sky))
    model = fit(sky, "sapm")
    errors = [*model.subcells[0].standard_errors.values()]
    assert errors == pytest.approx(sm.OLS(sky["sf"], design).fit().bse.tolist())
    assert model.rmse == pytest.approx(0.01, rel=0.05)


def test_the_stated_error_is_cross_validated(skies):
    noise = skies(20).assign(sf=np.random.default_rng(3).normal(1, 0.01, 20))
    model = fit(noise, "theristis")
    own = atmocorr.spectral_factor(noise, "cdte", model=model, plane="horizontal")["sf"]
    assert model.rmse > 1.5 * np.sqrt(np.mean((own - noise["sf"]) ** 2))


@pytest.mark.parametrize("longitude", [-120, 0, 140, 180])
def test_a_time_series_is_held_out_by_whole_local_days(longitude):
    local = pd.date_range("2020-01-01", periods=24 * 12, freq="h")
    local = local[(local.hour >= 6) & (local.hour <= 18)]
    times = (local - pd.Timedelta(hours=longitude / 15)).tz_localize("UTC")
    ones = Factors((), np.ones((len(times), 1)), SINGLE_EQUATION_CONNECTION)
    folds, how = ReferenceCases(
        pd.DataFrame(index=times), Plane.DIRECT, ones, day=measurement_days(times)
    ).folds()
    assert "whole days" in how
    assert (np.sum(folds, axis=0) == 1).all()
    assert all(not set(local.day[rows]) & set(local.day[~rows]) for rows in folds)


def test_a_single_day_is_fitted_with_a_warning(skies):
    day = skies(40, sf=1.0).set_axis(pd.date_range("2020-06-01 08:00", periods=40, freq="10min"))
    with warns("weak-fit", "one day"):
        assert "parts of the only day" in fit(day, "sapm").source["held_out"]


def test_an_input_that_does_not_vary_is_fixed_and_its_terms_dropped(skies, triple):
    sky = skies(100, aod500=0.2)
    model = fit(sky.join(atmocorr.spectral_factor(sky, triple)), "theristis", triple, "direct")
    assert model.validity.fixed == {"aod500": 0.2}
    assert model.subcells[0].dropped == ("ln(AM)*dAOD", "dAOD")
    with warns("outside-model-range", r"100 of 100 rows have aod500 different from 0.2"):
        hazy = atmocorr.spectral_factor(sky.assign(aod500=0.5), triple, model=model)
    assert hazy.equals(atmocorr.spectral_factor(sky.drop(columns="aod500"), triple, model=model))


def test_a_form_without_aerosol_states_the_aod_that_it_assumes(simulated, triple):
    model = fit(simulated, "sapm", triple, "direct")
    assert (
        f"mean aod500 of the fitted data, {simulated['aod500'].mean():.3g}"
        in model.caveats(triple, "direct")[0]
    )
    assert [each.name for each in model.subcells] == ["device"]
    assert model.error("direct", cloudy=False) is None


@pytest.mark.parametrize(
    ("form", "rows", "constant", "options", "code", "cause"),
    [
        ("theristis", 1, {}, {}, "too-little-data", "varies in the 1 row"),
        ("theristis", 5, {}, {}, "too-little-data", "at least 18 rows.*have 5"),
        ("theristis", 17, {}, {}, "too-little-data", "at least 18 rows.*have 17"),
        ("extended", 30, {}, {}, "too-little-data", "at least 62 rows.*have 30"),
        ("ann", 150, {}, {}, "too-little-data", "at least 200 rows.*have 150"),
        (
            "sapm",
            60,
            {"airmass_relative": 2.0, "pressure": 1e5},
            {},
            "too-little-data",
            r"None of its inputs \(airmass_absolute\)",
        ),
        (
            "theristis",
            60,
            {"airmass_relative": [1, 2, 3] * 20},
            {},
            "too-little-data",
            "too few distinct values",
        ),
        ("theristis", 60, {}, {"staged": True}, "too-little-data", "needs a full grid"),
        ("sapm", 60, {}, {"staged": True}, "option-not-applicable", "staged=True.*theristis"),
        ("theristi", 60, {}, {}, "unknown-name", "Did you mean 'theristis'"),
    ],
)
def test_unsuitable_data_or_options_are_refused(skies, form, rows, constant, options, code, cause):
    with raises(code, cause):
        fit(skies(rows, sf=1.0, **constant), form, **options)


@pytest.mark.slow
def test_the_network_learns_and_is_stored_as_plain_data(simulated, triple, skies, tmp_path):
    model = fit(simulated, "ann", triple, "direct")
    model.save(tmp_path / "ann.json")
    fresh = skies(200, seed=9)
    found, loaded, truth = (
        atmocorr.spectral_factor(fresh, triple, model=each)
        for each in (model, tmp_path / "ann.json", None)
    )
    assert loaded.equals(found)
    assert np.sqrt(np.mean((found["sf"] - truth["sf"]) ** 2)) < 0.004


def test_a_fitted_set_applies_only_to_its_own_device_and_plane(fitted, triple):
    (only,) = fitted.caveats(atmocorr.load_device(triple, name="renamed"), "direct")
    assert "no pressure term" in only
    for change in ({"optics": "pmma"}, {"temperature": 30}, {"current_ratios": [1, 1.1, 1.5]}):
        with raises("model-not-applicable", "was fitted to gainp-gainas-ge"):
            fitted.caveats(atmocorr.load_device(triple, name=triple.name, **change), "direct")
    with raises("model-not-applicable", r"direct plane.*two-axis"):
        fitted.caveats(triple, "two-axis")


def test_a_fit_to_a_short_record_says_what_limits_the_coefficients():
    days = pd.DataFrame({"date": pd.date_range("2021-06-01", periods=20).astype(str)})
    place = {"latitude": 40, "longitude": 0, "elevation": 2000, "aod": 0.1, "water": 1}
    with warns("weak-fit", "other seasons") as issued:
        model = atmocorr.fit(days.assign(aod500=0.1), "cdte", form="theristis", **place)
    assert "no-annual-result" not in [warning.code for warning in issued]
    pressure = f"{pvlib.atmosphere.alt2pres(2000):.0f}"[:3]
    assert any(re.search(rf"pressure .*, {pressure}\d\d Pa$", note) for note in model.notes)
