"""Exports for yield programs, evaluated as those programs evaluate them."""

import re

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr

PROGRAMS = ["pvlib", "sam", "pvsyst", "plantpredict"]
RANDOM = np.random.default_rng(0)
SKIES = pd.DataFrame(
    {
        "airmass_relative": RANDOM.uniform(1.1, 8, 200),
        "aod500": RANDOM.uniform(0.02, 0.5, 200),
        "precipitable_water": RANDOM.uniform(0.3, 5, 200),
        "pressure": RANDOM.uniform(80000, 101000, 200),
    }
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def through_pvlib(form, inputs, airmass, water, aod=None):
    if form == "sapm":
        return pvlib.spectrum.spectral_factor_sapm(airmass, **inputs)
    if form == "caballero":
        return pvlib.spectrum.spectral_factor_caballero(water, airmass, aod, **inputs)
    return pvlib.spectrum.spectral_factor_firstsolar(water, airmass, **inputs)


def absolute(skies):
    return pvlib.atmosphere.get_absolute_airmass(skies["airmass_relative"], skies["pressure"])


# Each program's inputs, turned back into the list that its documented equation takes.
COEFFICIENTS = {
    ("sam", "sapm"): [
        lambda i: i["Pvsamv1"]["coeff_inputs_king"],
        lambda i: [i["Pvsamv1 up to 2025.4"][f"snl_a{n}"] for n in range(5)],
        lambda i: [i["Hcpv"][f"module_a{n}"] for n in range(5)],
    ],
    ("sam", "first-solar"): [lambda i: i["Pvsamv1"]["coeff_inputs_lee"]],
    ("pvsyst", "first-solar"): [lambda i: [i[f"C{n}"] for n in range(6)]],
    ("plantpredict", "sapm"): [lambda i: [i["module"][f"sandia_spectral_a{n}"] for n in range(5)]],
    ("plantpredict", "first-solar"): [lambda i: [i["module"][f"spectral2_b{n}"] for n in range(6)]],
}


def equation(c, airmass, water):
    if len(c) == 5:
        return np.polynomial.polynomial.polyval(airmass, c)
    roots = c[3] * airmass**0.5 + c[4] * water**0.5 + c[5] * airmass / water**0.5
    return c[0] + c[1] * airmass + c[2] * water + roots


@pytest.mark.parametrize("form", ["sapm", "first-solar", "caballero"])
@pytest.mark.parametrize(("device", "plane"), [("cdte", "horizontal"), ("gaas", "direct")])
def test_pvlib_reproduces_our_prediction(cli, form, device, plane):
    inputs = cli("export", form, "--device", device, "--plane", plane, "--format", "pvlib").json
    theirs = through_pvlib(
        form, inputs["inputs"], absolute(SKIES), SKIES["precipitable_water"], SKIES["aod500"]
    )
    ours = atmocorr.spectral_factor(
        SKIES, device, model=form, plane=plane, ground="auto", sun="tsis-1"
    )["sf"]
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("program", "form"), COEFFICIENTS)
def test_each_programs_equation_reproduces_our_prediction(cli, program, form):
    run = cli("export", form, "--device", "cdte", "--plane", "horizontal", "--format", program)
    stated = {key: run.json[key] for key in ("ground", "sun")}
    ours = atmocorr.spectral_factor(SKIES, "cdte", model=form, plane="horizontal", **stated)
    for taken in COEFFICIENTS[program, form]:
        theirs = equation(taken(run.json["inputs"]), absolute(SKIES), SKIES["precipitable_water"])
        np.testing.assert_allclose(theirs, ours["sf"], rtol=0, atol=1e-6)


def test_an_export_uses_the_auto_ground_unless_grey_is_given(cli):
    asked = ["export", "sapm", "--device", "cdte", "--plane", "horizontal", "--format", "pvlib"]
    usual, grey = cli(*asked).json, cli(*asked, "--ground", "grey", "--sun", "g173").json
    assert (usual["ground"], grey["ground"]) == ("auto", "grey")
    assert (usual["sun"], grey["sun"]) == ("tsis-1", "g173")
    ours = atmocorr.spectral_factor(SKIES, "cdte", model="sapm", plane="horizontal")["sf"]
    theirs = through_pvlib("sapm", grey["inputs"], absolute(SKIES), None)
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-6)


def test_a_narrow_fit_carries_its_limits_or_a_warning(cli, tmp_path):
    narrow, path = SKIES.query("airmass_relative < 4"), tmp_path / "narrow.json"
    narrow = narrow.assign(sf=atmocorr.spectral_factor(narrow, "cdte", plane="direct")["sf"])
    atmocorr.fit(narrow, "cdte", form="first-solar", plane="direct").save(path)
    inputs = cli("export", path, "--format", "pvlib").json["inputs"]
    skies = SKIES[SKIES["precipitable_water"] <= narrow["precipitable_water"].max()]
    theirs = through_pvlib("first-solar", inputs, absolute(skies), skies["precipitable_water"])
    ours = atmocorr.spectral_factor(skies, "cdte", model=path, plane="direct")["sf"]
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-6)
    run = cli("export", path, "--format", "plantpredict")
    assert "outside-model-range" in run.codes and "fitted up to air mass 3." in run.err


def test_the_papers_quartic_is_reordered_and_its_air_mass_gives_warnings(cli):
    run = cli("export", "theristis-2016-sapm", "--format", "pvlib")
    found = pvlib.spectrum.spectral_factor_sapm(np.array([1, 1.5, 2, 3, 5]), **run.json["inputs"])
    assert found == pytest.approx([1.0072, 1.0236, 1.0117, 0.9514, 0.8620], abs=1e-4)
    assert {"yield-program-limit", "outside-model-range"} <= set(run.json["warning_codes"])
    for warning in ("relative air mass", "fitted up to air mass 5"):
        assert warning in run.err and warning in " ".join(run.json["warnings"])


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (["theristis-2016-first-solar"], "form of 2016"),
        (["theristis-2016"], "does not support the theristis form"),
        (["caballero", "--device", "gainp-gainas-ge"], "no subcells|each of 3 subcells"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_with_a_command_that_works(
    cli, program, model, reason
):
    run = cli("export", *model, "--format", program)
    assert (run.status, run.out, run.codes[-1]) == (2, "", "export-not-possible")
    assert re.search(reason, run.err)
    command = run.err.rpartition("run atmocorr ")[2].partition(" [")[0]
    assert cli(*command.split()).json["target"].lower() == program


@pytest.fixture(scope="module")
def year(sample):
    return atmocorr.predict(sample, "gainp-gainas-ge")


MONTHLY_FACTORS = {
    "pvlib": lambda i: np.array(i["spectral_factor"]),
    "sam": lambda i: 1 - np.array(i["Pvsamv1"]["subarray1_soiling"]) / 100,
    "pvsyst": lambda i: 1 - np.array(list(i["loss_percent"].values())) / 100,
    "plantpredict": lambda i: (
        1
        - np.array([month["spectral_shift"] for month in i["prediction"]["monthly_factors"]]) / 100
    ),
}


def as_the_program_would(program, document, steps, elevation):
    zenith, water = steps["apparent_zenith"], steps["precipitable_water"]
    if program == "pvlib":
        return through_pvlib(document["form"], document["inputs"], absolute(steps), water)
    airmass = absolute(steps)
    if program == "plantpredict":
        airmass = airmass.where(zenith < 89, 0)
    if program == "sam":  # Its model for concentrators.
        airmass = 1 / (np.cos(np.radians(zenith)) + 0.5057 * (96.08 - zenith) ** -1.634)
        airmass = airmass * np.exp(-0.0001184 * elevation)
    return equation(document["coefficients"], airmass, water)


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_sites_export_gives_its_monthly_values_and_its_bias(cli, sample, year, program):
    run = cli("export", sample, "--device", "gainp-gainas-ge", "--format", program)
    document, steps = run.json, year.series
    monthly = MONTHLY_FACTORS[program](document["monthly_inputs"])
    np.testing.assert_allclose(monthly, year.monthly["sf"], atol=1e-4)
    assert all("switch off" in text.lower() for text in (run.err, document["instructions"][-1]))

    factors = as_the_program_would(program, document, steps, document["site"]["elevation"])
    month = (steps.index + pd.Timedelta(hours=document["site"]["longitude"] / 15)).month
    days = np.array([entry["days"] for entry in document["monthly"]])
    lengths = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    weight = steps["irradiance"] * (lengths / days)[month - 1]
    bias = 100 * np.average(factors - steps["sf"], weights=weight)
    assert document["annual"]["bias_percent"] == pytest.approx(bias, abs=0.002)
    assert abs(bias) < 0.3
    assert factors[steps["apparent_zenith"] < 89].between(-0.5, 1.2).all()  # Plausible.


@pytest.mark.slow
@pytest.mark.parametrize("device", ["gainp-gainas-ge", "cdte"])
def test_a_hazy_sites_quartic_does_not_diverge_in_sam(cli, shared, device):
    """SAM's older Sandia model uses air mass 999, where an unconstrained fit gives a million."""
    asked = ["export", shared / "aeronet" / "v3_web_daily_Beijing-CAMS.csv", "--device", device]
    free, safe = (cli(*asked, "--form", "sapm", "--format", f).json for f in ("pvlib", "sam"))
    assert (
        equation(safe["coefficients"], 999.0, None)
        < 0
        < equation(free["coefficients"], 999.0, None)
    )
    assert equation(safe["coefficients"], np.arange(1.0, 38.0), None).max() < 1.3
    assert safe["annual"]["rmse"] < 1.05 * free["annual"]["rmse"]
    assert abs(safe["annual"]["bias_percent"]) < 0.05


def test_a_real_site_carries_its_warnings_and_acknowledgement(cli, shared, tmp_path):
    path = shared / "aeronet" / "v3_allpoints_CalTech_2019-10.lev15"
    document = cli("export", path, "--device", "cdte", "--format", "pvsyst").json
    losses = document["monthly_inputs"]["loss_percent"]
    assert [month for month, loss in losses.items() if loss is not None] == ["Oct"]
    assert document["annual"] is None and "bias_percent" in document["period"]
    assert "no-annual-result" in document["warning_codes"]
    assert "AERONET" in document["acknowledgement"]


def test_polar_night_leaves_no_gap_in_the_twelve_values(cli, tmp_path):
    days = pd.date_range("2021-01-01 12:00", periods=73, freq="5D", tz="UTC", name="time")
    water = np.linspace(0.3, 1.5, len(days))
    table = pd.DataFrame({"aod500": 0.06, "precipitable_water": water}, index=days)
    table.to_csv(tmp_path / "arctic.csv")
    place = ["--latitude", 79, "--longitude", 12, "--elevation", 10]
    run = cli("export", tmp_path / "arctic.csv", *place, "--device", "cdte", "--format", "pvlib")
    assert run.json["monthly"][11]["sf"] is None
    december = run.json["monthly_inputs"]["spectral_factor"][11]
    assert december == pytest.approx(run.json["annual"]["sf"], abs=1e-6)


@pytest.mark.slow
def test_weather_gives_the_weights_and_the_clouds(cli, sample):
    tmy = pvlib.__path__[0] + "/data/723170TYA.CSV"
    asked = [sample, "--device", "cdte", "--plane", "single-axis", "--weather", tmy]
    document = cli("export", *asked, "--format", "pvlib", "--form", "caballero").json
    (predicted,) = cli("predict", *asked, "--json").json["results"]
    assert document["sky"] == "measured"
    assert document["annual"]["sf"] == pytest.approx(predicted["annual"]["sf"], abs=1e-9)
    assert abs(document["annual"]["bias_percent"]) < 0.05


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("SITE --format sam", "missing-option", "--device"),
        (
            "SITE --device cdte --format pvsyst --form sapm",
            "export-not-possible",
            "supports first-solar",
        ),
        ("SITE --device cdte --format csv --form ann", "unknown-name", "form 'ann'"),
        ("SITE --device cdte --format csv -o SITE", "cannot-write", "also an input"),
        ("missing.lev20 --device cdte --format sam", "file-not-found", "missing.lev20"),
        ("sapm --format sam", "missing-option", "--device"),
        ("builtin --format sam", "export-not-possible", "builtin is not a coefficient set"),
        ("ape --device cdte --format sam", "export-not-possible", "SMM-APE laws"),
        ("theristis-2016 --format excel", "unknown-name", "Choose from: csv"),
        (
            "theristis-2016 --format csv --plane horizontal",
            "model-not-applicable",
            "the direct plane",
        ),
        (
            "theristis-2016 --format csv --device cdte",
            "model-not-applicable",
            "cannot represent cdte",
        ),
        ("theristis-2016 --format csv --weather w.epw", "option-not-applicable", "--weather"),
    ],
)
def test_bad_requests(cli, sample, tmp_path, arguments, code, message):
    site = tmp_path / "site.lev20"
    site.write_bytes(sample.read_bytes())
    run = cli("export", *(site if word == "SITE" else word for word in arguments.split()))
    assert (run.status, run.out, run.codes[-1]) == (2, "", code)
    assert message in run.err
