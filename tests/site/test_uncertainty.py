"""The size of the uncertainty components that come from the inputs and the model, and their total.

Each is calculated again from the definitions in docs/, in percentage points. All weather is
simulated. The sampling component is in test_uncertainty_sampling.py.
"""

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy import stats

import atmocorr

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

PLACE = {"latitude": 35.0, "longitude": -100.0, "elevation": 0.0}
WATER = "precipitable_water"
AIR = {"aod500": 0.2, "alpha": 1.1, WATER: 2.0}
CONCENTRATOR = "gainp-gainas-ge"
G173 = pvlib.spectrum.get_reference_spectra()["global"]
G173_WATTS = G173 * np.gradient(G173.index)


def response(shortest, longest):
    """Return the A/W of a cell with an EQE of 0.9 between two wavelengths in nm."""
    wavelength = G173.index.to_numpy()
    eqe = np.interp(wavelength, [shortest - 10, shortest, longest - 10, longest], [0, 0.9, 0.9, 0])
    return pd.Series(eqe * wavelength / 1239.842, G173.index)


SUBCELLS = pd.DataFrame({"top": response(380, 730), "bottom": response(730, 1130)})
RATED_CURRENTS = (G173_WATTS @ SUBCELLS).to_numpy() / 1e4  # A/cm2
CIRCUIT = {
    "voc": [1.2, 0.7],
    "ideality": [1.5, 1.1],
    "shunt_resistance": [2000.0, 3000.0],
    "series_resistance": 4.0,
}
TANDEM = atmocorr.load_device(SUBCELLS, quantity="sr", plane="fixed", **CIRCUIT)


def maximum_power(photocurrents, losses):
    """Return the tandem's W/cm2 for (steps x subcells) currents, by a search of its I-V curve."""
    voc, shunt = np.array(CIRCUIT["voc"]), np.array(CIRCUIT["shunt_resistance"]) / losses
    thermal_voltage = 0.025693 * np.array(CIRCUIT["ideality"])
    saturation = (RATED_CURRENTS - voc / shunt) / np.expm1(voc / thermal_voltage)
    current = np.linspace(0.4, 1.1, 701)[:, None] * photocurrents.min(axis=1)
    subcells = pvlib.pvsystem.v_from_i(
        current[..., None], photocurrents, saturation, 0.0, shunt, thermal_voltage
    )
    voltage = subcells.sum(axis=-1) - current * CIRCUIT["series_resistance"] * losses
    return (current * voltage).max(axis=0)


def power_gain(series, bottom_current=1.0, losses=1.0):
    series = series.query("irradiance > 0.1")
    suns = series[["irradiance"]].to_numpy() / G173_WATTS.sum()
    reference = suns * RATED_CURRENTS * [1.0, bottom_current]
    real = reference * series[["sf_top", "sf_bottom"]].to_numpy()
    hours = series["weight"] / series["irradiance"]
    return 100 * (
        hours @ maximum_power(real, losses) / (hours @ maximum_power(reference, losses)) - 1
    )


def clear_weather(days):
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+7")
    location = pvlib.location.Location(PLACE["latitude"], PLACE["longitude"])
    return location.get_clearsky(times[times.day.isin(days)], "simplified_solis", aod700=0.14)


@pytest.fixture(scope="module")
def weather():
    return clear_weather([15])


def station(year=2021, degrees_north=0.0, months=range(1, 13), **columns):
    times = pd.to_datetime([f"{year}-{month}-15 19:00" for month in months], utc=True)
    place = {**PLACE, "name": "Hill", "latitude": PLACE["latitude"] + degrees_north}
    return pd.DataFrame({**AIR, **columns}, times), place


def predict(weather, device=TANDEM, record=None, **options):
    if record is None:
        return atmocorr.predict((weather, PLACE), device, **options)
    return atmocorr.predict(record, device, weather=(weather, PLACE), **options)


def components(result):
    return result.annual["interval"]["parts_percent"]


def on_both_bases(result, component):
    interval = result.annual["interval"]
    return [interval[key][component] for key in ("parts_percent", "power_parts_percent")]


def gain(series, device, plane="tilted", **options):
    """Return the annual gain in current of a prediction's time steps, with the same weights."""
    sf = atmocorr.spectral_factor(series, device, plane=plane, **options)["sf"]
    return 100 * (np.average(sf, weights=series["weight"]) - 1)


def concentrator_gain(series):
    return gain(series, CONCENTRATOR, "direct")


def tandem_gains(series, **options):
    """Return the tandem's annual gain in current and in power."""
    series = series.assign(**atmocorr.spectral_factor(series, TANDEM, plane="tilted", **options))
    in_current = 100 * (np.average(series["sf"], weights=series["weight"]) - 1)
    return np.array([in_current, power_gain(series)])


# Aerosol and water. These are the standard uncertainties in docs/uncertainty.md: of the AOD
# (absolute, then relative), of the Angstrom exponent, and of the precipitable water (relative).
SAME_DAY = (0.01, 0.0, 0.0, 0.10)
WEATHER_FILE = (0.025, 0.10, 0.15, 0.10)
TYPED = (0.025, 0.20, 0.15, 0.15)
CLIMATOLOGY = (0.01, 0.15, 0.10, 0.12)
DISTANT = (0.06, 0.25, 0.30, 0.30)
ESTIMATED = (0.025, 0.20, 0.30, 0.15)
ROUGHLY_ESTIMATED = (0.06, 0.25, 0.30, 0.30)
RURAL_AEROSOL = {"alpha": 1.21, "alpha_curvature": -0.31}


def temperature(weather):
    return 15 + weather["ghi"] / 100


def humidity(weather):
    return 70 - weather["ghi"] / 30


# The uncertainties, the columns that are added to the weather, and the options of `predict`.
SOURCES = {
    "same day": (SAME_DAY, {}, {"record": station()}),
    "same day, with 1640 nm": (SAME_DAY, {}, {"record": station(aod1640=0.09)}),
    "weather file": (WEATHER_FILE, AIR, {}),
    "typed": (TYPED, {}, {"aod": 0.2, "alpha": 1.1, "water": 2.0}),
    "typed, no exponent": ((0.025, 0.20, 0.30, 0.15), {}, {"aod": 0.2, "water": 2.0}),
    "climatology": (CLIMATOLOGY, {}, {"record": station(2015)}),
    "distant station": (DISTANT, {}, {"record": station(2021, 4.0)}),
    "distant climatology": (DISTANT, {}, {"record": station(2015, 4.0)}),
    "DNI and humidity": (ESTIMATED, {"temp_air": temperature, "relative_humidity": humidity}, {}),
    "GHI and temperature": (ROUGHLY_ESTIMATED, {"temp_air": temperature}, {}),
}


def atmosphere_margin(series, uncertainties, gain_of=tandem_gains):
    aod, relative_aod, alpha, relative_water = uncertainties
    if "alpha" not in series:
        series = series.assign(**RURAL_AEROSOL)
    aod_error = relative_aod + aod / series["aod500"]
    changes = [
        *(
            {name: series[name] * scale for name in ("aod500", "aod1640") if name in series}
            for scale in (1 + aod_error, np.maximum(1 - aod_error, 0))
        ),
        {"alpha": series["alpha"] - alpha},
        {WATER: series[WATER] * (1 + relative_water)},
    ]
    gains = np.array([gain_of(series.assign(**change)) for change in changes])
    return 1.96 * np.sqrt(np.array([0.5, 0.5, 1, 1]) @ (gains - gain_of(series)) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_each_source_of_aerosol_and_water_has_its_stated_uncertainty(weather, source):
    uncertainties, columns, options = SOURCES[source]
    if source == "GHI and temperature":
        weather = weather[["ghi"]]
    result = predict(weather.assign(**columns), ground="grey", sun="g173", **options)
    expected = atmosphere_margin(result.series, uncertainties)
    assert expected.min() > 0.05
    assert on_both_bases(result, "photometer") == pytest.approx(expected, rel=2e-3)
    # The AOD hardly affects a flat plate, so only a concentrator shows its uncertainty.
    result = predict(weather.assign(**columns), CONCENTRATOR, **options)
    expected = atmosphere_margin(result.series, uncertainties, concentrator_gain)
    assert components(result)["photometer"] == pytest.approx(expected, rel=1e-3)


def test_each_time_step_has_the_uncertainty_of_its_own_source(weather):
    result = predict(weather.assign(**AIR), CONCENTRATOR, station(months=range(1, 7)))
    measured = result.series.index.month <= 6
    uncertainties = np.where(measured[:, None], SAME_DAY, WEATHER_FILE).T
    expected = atmosphere_margin(result.series, uncertainties, concentrator_gain)
    assert components(result)["photometer"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_whole_year_has_the_components_of_all_its_time_steps():
    """For a long record, `predict` calculates the components on a sample of the steps."""
    result = predict(clear_weather(range(1, 32)).assign(**AIR))
    assert len(result.series) > 4000
    expected = atmosphere_margin(result.series, WEATHER_FILE, lambda steps: gain(steps, TANDEM))
    assert components(result)["photometer"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("plane", ["fixed:90,90", "fixed:90,270", "fixed"])
def test_the_sampled_causes_agree_with_all_time_steps(plane):
    """A wall is in the shade for half of the day, and the spectrum is then very different."""
    result = atmocorr.predict("sample", "a-si", plane=plane)
    series = result.series
    over_grey = atmocorr.spectral_factor(series, "a-si", plane="tilted", ground="grey")["sf"]
    expected = 100 * np.average(series["sf"] - over_grey, weights=series["weight"])
    assert result.causes["ground"] == pytest.approx(expected, abs=0.15)  # As in docs/sites.md.


# The ground, where the albedo also selects the surroundings.
LANDS = ("grass", "dry-grass", "soil", "sand")


@pytest.mark.parametrize(("albedo", "grounds"), [(0.2, LANDS), (0.35, ["sand"])])
def test_the_ground_component_is_the_largest_change_over_other_land(weather, albedo, grounds):
    result = predict(weather.assign(**AIR, albedo=albedo), surroundings="auto")
    gains = np.array([tandem_gains(result.series, ground=name) for name in grounds])
    expected = np.abs(gains - tandem_gains(result.series)).max(axis=0)
    assert expected.min() > 0.01
    assert on_both_bases(result, "ground") == pytest.approx(expected, rel=2e-3)


def reflectance(ground):
    """Return a named ground's spectrum, from the light that it adds to a vertical plane."""
    black, white = (pd.Series(level, [300.0, 4000.0]) for level in (0.0, 1.0))
    sky = pd.DataFrame({"apparent_zenith": [0.0], "aod500": 0.05, WATER: 0.2})
    dark, own, bright = (
        atmocorr.simulate(sky, tilt=90, ground=each, surroundings=black, jobs=1)["poa_global"][0]
        for each in (black, ground, white)
    )
    return ((own - dark) / (bright - dark)).to_series().dropna().clip(0, 1)


def test_the_ground_component_over_snow_is_the_change_with_half_the_land_bare(weather):
    result = predict(weather.assign(**AIR, albedo=0.7), surroundings="auto")
    patchy = (reflectance("snow") + reflectance("land")) / 2
    expected = abs(tandem_gains(result.series, surroundings=patchy) - tandem_gains(result.series))
    assert expected.min() > 0.1
    assert on_both_bases(result, "ground") == pytest.approx(expected, rel=0.01)


def test_a_published_model_has_the_ground_component_of_the_builtin_engine(weather):
    weather = weather.assign(**AIR)
    series = predict(weather, "cdte", surroundings="auto").series
    expected = max(abs(gain(series, "cdte", ground=name) - gain(series, "cdte")) for name in LANDS)
    found = components(predict(weather, "cdte", model="pvlib-first-solar", surroundings="auto"))
    assert found["ground"] == pytest.approx(expected, rel=1e-3)
    assert found["model"] is None
    assert "ground" not in components(predict(weather, "cdte", ground="sand"))


# The model. These are the built-in engine's RMS errors against libRadtran, clear and cloudy, which
# tests/engines/test_builtin_accuracy.py checks.
ENGINE_RMSE = {"direct": (0.1, 0.1), "horizontal": (0.1, 0.7), "fixed": (0.12, 0.9)}
CLEAR_BIAS = 0.2  # The 95 % limit in docs/uncertainty.md.


@pytest.mark.parametrize(
    ("device", "plane", "cloudy_bias"),
    [
        ("mono-si", "horizontal", 0.8),
        ("cdte", "fixed", 0.8),
        ("a-si", "fixed", 1.4),
        (TANDEM, "fixed", 1.4),
        (TANDEM, "direct", None),
    ],
)
def test_the_cloudy_error_applies_to_the_energy_below_90_percent_of_the_clear_dni(
    device, plane, cloudy_bias
):
    clear = atmocorr.predict(station(), CONCENTRATOR)
    assert components(clear)["model"] == pytest.approx(1.96 * ENGINE_RMSE["direct"][0])
    steps = clear.series
    transmittance = pd.Series(np.resize([1.0, 0.92, 0.88, 0.3], len(steps)), steps.index)
    dni = steps["irradiance"] * transmittance
    horizontal_beam = dni * np.cos(np.radians(steps["apparent_zenith"]))
    dhi = horizontal_beam * (1.2 - transmittance)
    weather = pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": horizontal_beam + dhi, **AIR})

    result = predict(weather, device, plane=plane, ground="grey")
    weight = result.series["weight"] / result.series["weight"].sum()
    cloudy_weight = weight.where(transmittance[weight.index] < 0.9, 0.0)
    cloudy = cloudy_weight.sum()
    expected = 1.96 * ENGINE_RMSE["direct"][0]
    if cloudy_bias:
        by_day = cloudy_weight.groupby(weight.index.month).sum()  # There is one day in each month.
        scatter = 1.96 * ENGINE_RMSE[plane][1] * np.linalg.norm(by_day)
        expected = np.hypot((1 - cloudy) * CLEAR_BIAS + cloudy * cloudy_bias, scatter)
    assert 0.3 < cloudy < 0.5
    assert on_both_bases(result, "model") == pytest.approx([expected, expected], rel=1e-3)


def test_a_fitted_model_has_the_scatter_of_its_data():
    random = np.random.default_rng(0)
    ranges = {"airmass_relative": (1, 10), "aod500": (0.02, 0.6), WATER: (0.5, 4)}
    table = pd.DataFrame({name: random.uniform(*ends, 1000) for name, ends in ranges.items()})
    noise = random.normal(0, 0.005, len(table))
    model = atmocorr.fit(table.assign(sf=1 + noise), "cdte", form="caballero", plane="horizontal")
    result = atmocorr.predict(station(), "cdte", model=model, plane="horizontal", ground="grey")
    assert components(result)["model"] == pytest.approx(196 * noise.std(), rel=0.05)


def test_a_bifacial_module_has_the_model_error_of_a_monofacial_one():
    result = atmocorr.predict(station(), "cdte", plane="fixed", ground="grey", bifaciality=0.8)
    assert components(result)["model"] == pytest.approx(CLEAR_BIAS)


def test_a_reference_cell_reduces_the_model_error_by_its_likeness_to_the_module():
    module, sensor = response(400, 900), response(350, 1100)

    def distance(signal):
        energy = 1239.842 / G173.index
        return stats.wasserstein_distance(energy, energy, module * G173_WATTS, signal * G173_WATTS)

    def share_of_error(device, cell):
        result = atmocorr.predict(station(), device, sensor=cell, ground="grey")
        return components(result)["model"] / CLEAR_BIAS

    devices = (atmocorr.load_device(each, quantity="sr") for each in (module, sensor))
    assert share_of_error(*devices) == pytest.approx(distance(sensor) / distance(1.0), rel=0.01)
    assert share_of_error("hjt", "mono-si") == pytest.approx(0.26, abs=0.005)  # docs/bifacial.md
    assert share_of_error("hjt", "hjt") == 0


# Multijunction cells.
@pytest.fixture(scope="module")
def tandem(weather):
    return predict(weather.assign(**AIR))


@pytest.mark.parametrize(
    ("component", "argument", "factor"),
    [("current_ratio", "bottom_current", 1.03), ("fill_factor", "losses", 1.5)],
)
def test_a_tandems_components_in_power_follow_a_diode_model(tandem, component, argument, factor):
    """The top subcell limits, so a change of the bottom one keeps the rated current."""
    series = tandem.series
    gains = np.array([power_gain(series, **{argument: each}) for each in (factor, 1 / factor)])
    expected = np.abs(gains - power_gain(series)).max()
    assert expected > 0.03
    found = tandem.annual["interval"]["power_parts_percent"][component]
    assert found == pytest.approx(expected, rel=2e-3)


def test_the_fill_factor_does_not_affect_the_gain_in_current(tandem):
    assert components(tandem)["fill_factor"] == 0


@pytest.mark.parametrize(
    ("name", "plane", "currents"),
    [
        ("perovskite-si", "tilted", [1.0, 1.0]),
        ("perovskite-si", "tilted", [1.0, 1.04]),
        (CONCENTRATOR, "direct", [1.0, 1.02, 1.6]),
        (CONCENTRATOR, "direct", [1.1, 1.0, 1.6]),
        (CONCENTRATOR, "direct", [1.0, 1.0, 1.0]),
        (CONCENTRATOR, "direct", [1.1, 1.05, 1.0]),
    ],
)
def test_the_current_ratio_component_is_the_change_for_3_percent_in_one_subcell(
    weather, name, plane, currents
):
    def device(scale):
        return atmocorr.load_device(name, current_ratios=list(np.multiply(currents, scale)))

    result = predict(weather.assign(**AIR), device(1.0), ground="grey")
    scales = [factor**subcell for subcell in np.eye(len(currents)) for factor in (1.03, 1 / 1.03)]
    gains = np.array([gain(result.series, device(scale), plane) for scale in scales])
    expected = np.abs(gains - result.annual["gain_percent"]).max()
    assert expected > 0.1
    assert components(result)["current_ratio"] == pytest.approx(expected, rel=1e-3)


# APE laws.
@pytest.mark.parametrize(("device", "published"), [("cdte", 1.2), ("a-si", 1.7)])
def test_a_published_ape_law_has_the_interval_in_its_paper(device, published):
    """The 95 % half-widths are from Sevillano et al. 2023, as rounded in docs/indices.md."""
    annual = atmocorr.predict(station(), device, model=f"sevillano-2023-{device}").annual
    assert annual["interval"]["parts_percent"] == pytest.approx({"model": published}, abs=0.05)
    margin = annual["interval"]["high_percent"] - annual["gain_percent"]
    assert margin == pytest.approx(published, abs=0.05)


def test_a_fitted_ape_law_has_the_prediction_interval_of_a_regression():
    ape = np.linspace(1.78, 1.84, 12)
    smm = 0.25 + 0.4 * ape + np.random.default_rng(0).normal(0, 0.003, 12)
    law = atmocorr.fit(pd.DataFrame({"ape": ape, "smm": smm}), "cdte", form="ape")
    result = atmocorr.predict(station(), "cdte", model=law)
    residuals = smm - np.polyval(np.polyfit(ape, smm, 1), ape)
    leverage = 1 / 12 + (result.annual["ape"] - ape.mean()) ** 2 / (12 * ape.var())
    expected = 100 * stats.t.ppf(0.975, 10) * np.sqrt(residuals @ residuals / 10 * (1 + leverage))
    assert leverage > 0.5
    assert components(result)["model"] == pytest.approx(expected, rel=1e-3)


# The total.
BASES = ("current", "power")


@pytest.fixture(scope="module")
def annual_by_basis():
    weather = clear_weather([5, 15, 25]).assign(**AIR)
    weather[WATER] = np.repeat(np.random.default_rng(0).uniform(0.5, 4, 36), 24)
    return {basis: predict(weather, basis=basis).annual for basis in BASES}


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("prefix", ["", "power_"])
def test_the_components_add_in_quadrature(annual_by_basis, basis, prefix):
    annual = annual_by_basis[basis]
    interval, middle = annual["interval"], annual[f"{prefix}gain_percent"]
    parts = interval[f"{prefix}parts_percent"]
    assert all(parts[name] > 0.02 for name in ("sampling", "photometer", "ground", "model"))
    margin = np.linalg.norm(list(parts.values()))
    assert interval[f"{prefix}low_percent"] == pytest.approx(middle - margin)
    assert interval[f"{prefix}high_percent"] == pytest.approx(middle + margin)


def test_the_components_in_power_are_the_same_on_either_basis(annual_by_basis):
    expected = annual_by_basis["power"]["interval"]["parts_percent"]
    for annual in annual_by_basis.values():
        assert annual["interval"]["power_parts_percent"] == pytest.approx(expected)
