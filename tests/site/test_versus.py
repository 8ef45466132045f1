"""The gain of one device relative to another, and its interval. All weather is simulated."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy import stats

import atmocorr
from atmocorr._site.uncertainty.components import COMPONENTS, Component
from benchmarks.uncertainty import margin, monte_carlo_margin
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 35.0, "longitude": -100.0, "elevation": 0.0}


@pytest.fixture(scope="module")
def weather():
    """Three days of each month, with changing precipitable water and some overcast hours."""
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+7")
    times, random = times[times.day.isin([5, 15, 25])], np.random.default_rng(0)
    sky = pvlib.location.Location(35.0, -100.0).get_clearsky(times, "simplified_solis", aod700=0.14)
    overcast = sky.assign(dni=0.0, dhi=0.4 * sky["ghi"], ghi=0.4 * sky["ghi"])
    sky = sky.mask(pd.Series(random.random(len(sky)) < 0.3, times), overcast, axis=0)
    water = np.repeat(random.uniform(0.5, 4, 36), 24)
    return sky.assign(aod500=0.2, alpha=1.1, precipitable_water=water)


def predict(weather, device, **options):
    return atmocorr.predict((weather, PLACE), device, **{"ground": "grey", **options})


@pytest.fixture(scope="module")
def cdte(weather):
    return predict(weather, "cdte", versus="topcon", annual_yield=400_000, basis="power")


@pytest.fixture(scope="module")
def topcon(weather):
    return predict(weather, "topcon", basis="power")


def test_the_gain_is_the_ratio_of_the_two_factors_in_power(cdte, topcon):
    versus = cdte.versus
    assert (versus["device"], topcon.versus) == ("topcon", None)
    expected = 100 * (cdte.annual["sf"] / topcon.annual["sf"] - 1)
    assert versus["annual"]["gain_percent"] == pytest.approx(expected)
    assert versus["yearly"] == [{"year": 2021, "gain_percent": pytest.approx(expected)}]
    by_month = 100 * (cdte.monthly["sf"] / topcon.monthly["sf"] - 1)
    found = {row["month"]: row["gain_percent"] for row in versus["monthly"]}
    assert found == pytest.approx(by_month.to_dict())


def test_p90_includes_both_unknown_responses_and_converts_to_mwh(cdte, topcon):
    annual = cdte.versus["annual"]
    response = annual["interval"]["response_percent"]
    each = [result.annual["interval"]["response_percent"] for result in (cdte, topcon)]
    assert response == pytest.approx(np.hypot(*each), rel=0.03)
    p90 = stats.norm.ppf(0.1, annual["gain_percent"], np.hypot(margin(annual), response) / 1.96)
    assert annual["p50_percent"] == annual["gain_percent"]
    assert annual["p90_percent"] == pytest.approx(p90, abs=1e-3)
    assert annual["difference_mwh"] == pytest.approx(4000 * annual["gain_percent"])
    assert annual["p90_mwh"] == pytest.approx(4000 * annual["p90_percent"])


@pytest.mark.parametrize("device", ["cdte", "perovskite-si"])
def test_a_device_against_itself_gives_exactly_zero(weather, device):
    versus = predict(weather, device, versus=atmocorr.load_device(device), ground=None).versus
    for period in (versus["annual"], versus["period"], *versus["monthly"]):
        bounds = (period["interval"][f"{key}_percent"] for key in ("low", "high", "response"))
        assert (period["gain_percent"], *bounds) == (0, 0, 0, 0)


def test_similar_devices_share_almost_all_of_their_errors(weather):
    result = predict(weather, "perc", versus="topcon", ground=None)
    assert 0 < margin(result.versus["annual"]) < 0.1 * margin(result.annual)


def test_a_new_component_reaches_the_difference(weather, monkeypatch):
    def changes(estimate):
        return {"shared": 0.02 * estimate.means, estimate.device.name: 0.01 * estimate.means}

    monkeypatch.setitem(COMPONENTS, "new", Component("new", changes))
    annual = predict(weather, "cdte", versus="topcon").versus["annual"]
    ratio = 1 + annual["gain_percent"] / 100
    assert annual["interval"]["parts_percent"]["new"] == pytest.approx(ratio * 2**0.5)


@pytest.mark.parametrize(
    "name", ["cdte", pytest.param("gainp-gainas-ge", marks=pytest.mark.slow)], ids=str
)
def test_the_atmosphere_component_agrees_with_a_monte_carlo_run(weather, topcon, name):
    result = predict(weather, name, versus="topcon", basis="power")
    expected = monte_carlo_margin([result, topcon], draws=32)
    found = result.versus["annual"]["interval"]["parts_percent"]["photometer"]
    assert found == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_the_monte_carlo_run_agrees_where_the_dni_matches_the_files_aod(shared):
    """At such a site, a lower AOD has three times the effect of a higher one."""
    rome = shared / "weather/nsrdb_meteosat_v4_rome_2008.csv"
    results = atmocorr.predict_sites(rome, "cdte", versus="topcon")
    found = results[0].versus["annual"]["interval"]["parts_percent"]["photometer"]
    assert found == pytest.approx(monte_carlo_margin(results, draws=64), rel=0.08)


def test_the_sampling_component_agrees_with_a_bootstrap_of_the_same_days(cdte, topcon):
    sums = [
        pd.DataFrame({"output": series["sf"] * series["weight"], "input": series["weight"]})
        for series in (cdte.series, topcon.series)
    ]
    steps, random = pd.concat(sums, axis=1).tz_convert("Etc/GMT+7"), np.random.default_rng(0)
    days = steps.groupby(steps.index.normalize()).sum()
    # Drawing two of a month's three days makes the variance unbiased.
    total = sum(
        random.choice(month.to_numpy(), (4000, 2)).sum(axis=1)
        for _, month in days.groupby(days.index.month)
    ).T
    expected = 100 * stats.t.ppf(0.975, 24) * np.std(total[0] / total[1] / (total[2] / total[3]))
    found = cdte.versus["annual"]["interval"]["parts_percent"]["sampling"]
    assert found == pytest.approx(expected, rel=0.1)


def test_the_ground_component_is_the_largest_change_of_the_ratio(weather):
    def annual(ground):
        options = {"ground": ground, "surroundings": ground}
        return predict(weather.assign(albedo=0.35), "cdte", versus="topcon", **options).versus

    assumed, sand = annual("auto")["annual"], annual("sand")["annual"]
    expected = abs(sand["gain_percent"] - assumed["gain_percent"])
    assert expected > 0.03
    assert assumed["interval"]["parts_percent"]["ground"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_only_the_bifacial_device_has_a_rear_face(weather):
    bifacial = atmocorr.load_device("topcon", bifaciality=0.8)
    options = {"plane": "single-axis", "ground": "sand"}
    result = predict(weather, "cdte", versus=bifacial, **options)
    alone = atmocorr.predict_sites((weather, PLACE), ["cdte", bifacial], basis="power", **options)
    assert (result.bifacial, alone[1].bifacial["rear_share_percent"] > 3) == (None, True)
    expected = 100 * (alone[0].annual["sf"] / alone[1].annual["sf"] - 1)
    assert result.versus["annual"]["gain_percent"] == pytest.approx(expected)
    assert margin(result.versus["annual"]) < np.hypot(*(margin(each.annual) for each in alone))


def test_a_bifacial_copy_shares_the_unknown_response(weather):
    """With almost no rear irradiance, the two devices are the same module."""
    result = predict(weather, "topcon", versus=atmocorr.load_device("topcon", bifaciality=0.01))
    alone = result.annual["interval"]["response_percent"]
    assert result.versus["annual"]["interval"]["response_percent"] < 0.02 * alone


def test_two_pan_files_do_not_share_the_unknown_response(weather, tmp_path):
    """They have the same generic curve, but they are different modules."""
    for name in "ab":
        (tmp_path / f"{name}.PAN").write_text(
            f"PVObject_=pvModule\nModel={name}\nTechnol=mtSiMono\nEnd of PVObject pvModule\n"
        )
    result = predict(weather, tmp_path / "a.PAN", versus=tmp_path / "b.PAN")
    alone = result.annual["interval"]["power_response_percent"]
    found = result.versus["annual"]["interval"]["response_percent"]
    assert found == pytest.approx(2**0.5 * alone, rel=0.03)


@pytest.mark.slow
def test_an_estimated_atmosphere_gives_one_warning_for_all_devices(shared):
    bifacial = atmocorr.load_device("topcon", bifaciality=0.9)
    result = atmocorr.predict(shared / "weather/iwec_amsterdam.epw", "cdte", versus=bifacial)
    document = result.to_dict()
    pairs = zip(document["warning_codes"], document["warnings"], strict=True)
    texts = [text for code, text in pairs if code == "aerosol-estimated"]
    assert len(texts) > 1  # One for each source of the AOD.
    assert not [text for text in texts if "cdte" in text or "topcon" in text]


def test_a_short_record_has_a_difference_for_its_period_only(weather):
    versus = predict(weather[weather.index.month == 6], "cdte", versus="topcon").versus
    assert versus["annual"] is None
    assert [row["month"] for row in versus["monthly"]] == [6]
    assert versus["period"]["gain_percent"] == pytest.approx(versus["monthly"][0]["gain_percent"])
    assert margin(versus["period"]) > 0.3


@pytest.mark.slow
def test_the_command_compares_the_devices_at_each_site(cli, weather, tmp_path):
    files = [tmp_path / f"site{number}.csv" for number in range(3)]
    for number, file in enumerate(files):
        place = {**PLACE, "latitude": 35.0 + number / 2}
        weather[weather.index.day == 15].assign(**place).to_csv(file, index_label="time")
    command = ("--device", "cdte", "--versus", "topcon", "--ground", "grey")
    many = cli("predict", *files, *command, "-o", tmp_path / "out.csv").out
    table = pd.read_csv(tmp_path / "out.csv").set_index(["device", "site"])
    sf = 1 + table["annual_power_gain_percent"] / 100
    found = table.loc["cdte", "versus_gain_percent"]
    assert found.tolist() == pytest.approx(list(100 * (sf["cdte"] / sf["topcon"] - 1)), abs=1e-3)
    assert len(found) == 3
    assert not table.loc["topcon", ["versus_gain_percent", "versus_margin_percent"]].any(axis=None)

    one = cli("predict", files[0], *command, "--annual-yield", "1000").out
    gain, half_width = table.loc["cdte", ["versus_gain_percent", "versus_margin_percent"]].iloc[0]
    assert all(f"{gain:+.2f} +/-{half_width:.2f}" in text for text in (one, many))
    assert any("MWh" in row and f"{10 * gain:+.1f}" in row for row in one.splitlines())
    with raises("several-sites"):
        atmocorr.predict_sites(files, "cdte", versus="topcon", annual_yield=1000)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"annual_yield": 1000}, "missing-option"),
        ({"versus": "topcon", "annual_yield": -1}, "invalid-option"),
        ({"versus": "topcon", "annual_yield": float("nan")}, "invalid-option"),
        ({"versus": "topcon", "annual_yield": "much"}, "invalid-option"),
        ({"versus": "no-such-device"}, "unknown-name"),
        ({"versus": "cdte", "model": "sevillano-2023-cdte"}, "option-not-applicable"),
    ],
)
def test_an_invalid_comparison_is_refused(options, code):
    with raises(code):
        atmocorr.predict("sample", "cdte", **options)


def test_the_answer_gives_mwh_with_an_interval_and_names_each_generic_curve(cli, weather, tmp_path):
    weather[weather.index.day == 15].assign(**PLACE).to_csv(tmp_path / "a.csv", index_label="time")
    (pan := tmp_path / "b.PAN").write_text(
        "PVObject_=pvModule\nModel=b\nTechnol=mtSiMono\nEnd of PVObject pvModule\n"
    )
    command = ("predict", tmp_path / "a.csv", "--device=cdte", "--versus", pan, "--ground=grey")
    command += ("--annual-yield=1000",)
    year = cli(*command, "--json").json["results"][0]["versus"]["annual"]
    gain, high = year["gain_percent"], year["interval"]["high_percent"]
    printed = " ".join(cli(*command).out.split())
    energy = f"{10 * gain:+.1f} +/-{10 * (high - gain):.1f}*"  # 12 days give no sampling error.
    assert f"or {energy} MWh per year" in printed and f"P50, MWh per year {energy}" in printed
    assert "cdte and b.PAN are modelled by generic" in printed
