"""The defaults from land cover: surroundings, regional snow, and the Angstrom exponent."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._conditions.site import Site
from atmocorr._spectra.grounds import LandCover, broadband_albedo, ground_by_name
from atmocorr._spectra.land_cover import barren_share, cell_at, cover_shares
from atmocorr._spectra.reference import standard_wavelength
from benchmarks.outdoor.cloud_colour import surfrad
from tests.expect import raises, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

FOREST, CROPLAND, SAHARA = (47.8, -91.4), (42.3, -94.3), (23.0, 12.0)


def cell(latitude, longitude):
    return cell_at(Site("", latitude, longitude, 0.0))


def weather(place, **columns):
    """Simulate one clear and one overcast day in each month."""
    times = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    times = times[times.day.isin([14, 15])] - pd.Timedelta(hours=round(place[1] / 15))
    sky = pvlib.location.Location(*place).get_clearsky(times, linke_turbidity=3.5)
    overcast = np.arange(len(times)) % 48 >= 24
    sky.loc[overcast, "dni"] = 0.0
    sky.loc[overcast, "ghi"] = sky.loc[overcast, "dhi"] = 0.4 * sky["ghi"]
    return sky.assign(**{"aod500": 0.1, "precipitable_water": 1.0, **columns})


def predict(place, table, device="cdte", **options):
    position = {"latitude": place[0], "longitude": place[1], "elevation": 300.0}
    return atmocorr.predict(table, device, **{**position, **options})


def sources(result):
    return result.to_dict()["atmosphere"]["sources"]


def gain(result):
    return result.annual["gain_percent"]


def same_sf(first, second):
    return np.allclose(first.series["sf"], second.series["sf"], rtol=1e-5, equal_nan=True)


@pytest.mark.parametrize(
    ("place", "cover"),
    [
        ((-5.5, -66.0), "forest"),  # The Amazon.
        ((35.69, 139.69), "urban"),  # Tokyo.
        (CROPLAND, "cropland"),  # Iowa.
        (SAHARA, "barren"),
        ((72.6, -38.5), "ice"),  # The summit of Greenland.
        ((-90.0, 0.0), "ice"),
        ((90.0, 180.0), "water"),
        ((0.0, -140.0), "water"),
    ],
)
def test_the_map_knows_well_known_places(place, cover):
    shares = cover_shares(cell(*place))
    assert shares[cover] > 0.8
    assert sum(shares.values()) == pytest.approx(1)


def test_the_map_is_continuous_across_the_date_line():
    # The island of Taveuni lies on the date line. This sum is over a flat patch that crosses it.
    with np.load(str(files("atmocorr._spectra") / "land_cover.npz")) as table:
        patch = table["band_21"][30:45][:, np.arange(-8, 9)]
    north, east = np.mgrid[-7:8, -8:9] * 5.56
    weight = np.exp(-np.hypot(north, east * np.cos(np.radians(16.875))) / 5)
    water = cover_shares(cell(-16.875, -179.975))["water"]
    assert water == pytest.approx(np.average(patch == 0, weights=weight), abs=0.005)
    assert cell(-16.85, 180.0) == cell(-16.85, -180.0)
    shares = [barren_share(Site("", 68.0, longitude, 0.0)) for longitude in (180.0, -180.0)]
    assert shares[0] == pytest.approx(shares[1])


@pytest.mark.parametrize(
    ("place", "cover"),
    [((90, 0), "water"), ((-90, 0), "ice"), ((0, 180), "water"), ((0, -180), "water")],
)
def test_a_site_at_a_pole_or_on_the_open_sea_has_a_result(place, cover):
    air = weather((0, 0))[["aod500", "precipitable_water"]]
    result = predict(place, air, plane="horizontal", elevation=None)
    assert sources(result)["surroundings"].startswith(f"100% {cover}")
    assert result.series["sf"].median() == pytest.approx(1, abs=0.1)


def test_regional_snow_matches_modis_and_is_a_mixture():
    def under_snow(place):
        return LandCover(cell=cell(*place)).under_snow(np.array([0.8]))[:, 0]

    # Jin 2002 and Barlage 2005.
    assert broadband_albedo(under_snow((-5.5, -66.0))) == pytest.approx(0.3, abs=0.02)
    assert 0.57 <= broadband_albedo(under_snow(CROPLAND)) <= 0.70
    # Snow is almost black at 1500 nm. The ground between the snow is not.
    band = np.searchsorted(standard_wavelength(), 1500)
    assert under_snow(FOREST)[band] > ground_by_name("snow").reflectance[band]


@pytest.mark.slow
def test_snowy_forest_gives_a_smaller_gain_and_the_interval_covers_other_snow():
    table = weather(FOREST, albedo=0.8)
    default, unbroken = predict(FOREST, table), predict(FOREST, table, ground="auto")
    assert gain(unbroken) - gain(default) > 2
    assert "under snow for 100% of the energy" in sources(default)["surroundings"]
    snow, land = (ground_by_name(name).reflectance for name in ("snow", "land"))
    margin = default.annual["interval"]["parts_percent"]["ground"]
    for covered in (0.2, 0.5):  # Regional albedos of 0.25 and 0.45.
        region = pd.Series(covered * snow + (1 - covered) * 0.6 * land, standard_wavelength())
        assert abs(gain(predict(FOREST, table, surroundings=region)) - gain(default)) < margin
    assert margin < (gain(unbroken) - gain(default)) / 2


@pytest.mark.slow
def test_named_surroundings_win_and_a_named_ground_sets_both():
    table = weather(FOREST)
    alone, both = (
        predict(FOREST, table, ground="sand", **more) for more in ({}, {"surroundings": "sand"})
    )
    mapped = predict(FOREST, table, ground="sand", surroundings="land-cover")
    assert same_sf(alone, both)
    assert not same_sf(alone, mapped)
    assert sources(alone)["surroundings"] == "sand"
    assert "MODIS" in sources(mapped)["surroundings"]
    with raises("option-not-applicable"):
        atmocorr.spectral_factor(alone.series, "cdte", surroundings="land-cover")


def test_a_series_keeps_its_land_cover_through_a_csv_file(tmp_path):
    table = weather(FOREST)
    result = predict(FOREST, table.assign(albedo=np.where(table.index.month < 4, 0.8, 0.15)))
    result.series.to_csv(path := tmp_path / "series.csv")
    again = atmocorr.spectral_factor(pd.read_csv(path), "cdte", plane="tilted")
    assert again["sf"].to_numpy() == pytest.approx(result.series["sf"], rel=1e-5, nan_ok=True)


@pytest.mark.slow
def test_a_form_is_accepted_and_its_interval_includes_the_land_cover_that_it_ignores():
    table = weather(FOREST, albedo=0.8)
    engine, form = (predict(FOREST, table, model=model) for model in ("builtin", "extended"))
    assert not warnings_of(form, "ground-ignored")
    interval = form.annual["interval"]
    assert interval["low_percent"] < gain(engine) < interval["high_percent"]


@pytest.mark.slow
def test_a_ground_for_each_month():
    table, names = weather(CROPLAND), ["snow"] * 2 + ["soil"] * 3 + ["grass"] * 7
    monthly = predict(CROPLAND, table, ground=",".join(names))
    month = (monthly.series.index - pd.Timedelta(hours=6)).month
    for name in set(names):
        steps = np.array(names)[month - 1] == name
        expected = predict(CROPLAND, table, ground=name).series["sf"][steps]
        assert monthly.series["sf"][steps].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert "snow for" in sources(monthly)["ground"]
    with raises("invalid-option"):
        predict(CROPLAND, table, surroundings=names[:11])


@pytest.mark.slow
def test_the_default_exponent_is_that_of_dust_in_a_desert():
    table = weather(SAHARA)[["aod500", "precipitable_water"]].assign(aod500=0.4)

    def concentrator(place, **options):
        return predict(place, table, "gainp-gainas-ge", **options)

    default, named, rural = (concentrator(SAHARA, alpha=a) for a in (None, 0.3, "rural"))
    assert same_sf(default, named)
    assert "land cover" in sources(default)["alpha"]
    assert gain(default) - gain(rural) > 5
    # A table of conditions without an exponent has rural aerosol.
    assert "alpha" not in rural.series
    assert concentrator(CROPLAND).series["alpha"].to_numpy() == pytest.approx(1.3, abs=0.02)


@pytest.mark.parametrize(
    ("in_file", "option", "exponent"),
    [({}, None, 0.3), ({}, 1.8, 1.8), ({}, "rural", 1.21), ({"alpha": 0.9}, None, 0.9)],
)
def test_aod_at_550_nm_is_converted_with_the_exponent_that_is_used(in_file, option, exponent):
    table = weather(SAHARA, aod550=0.4, **in_file).drop(columns="aod500").iloc[:48]
    expected = pvlib.atmosphere.angstrom_aod_at_lambda(0.4, 550, exponent, 500)
    for source in (table, table.drop(columns=["ghi", "dni", "dhi"]).iloc[8:16]):
        series = predict(SAHARA, source, alpha=option).series
        assert series["aod500"].to_numpy() == pytest.approx(expected, rel=1e-6)


def test_a_gap_in_the_elevation_map_is_not_stated_as_a_fact():
    pole = {"latitude": -90.0, "longitude": 0.0}  # The South Pole is at 2835 m.
    table = weather(CROPLAND)[["aod500", "precipitable_water"]].iloc[:24] / 10
    result = atmocorr.predict(table, "cdte", **pole)
    assert "no data" in warnings_of(result, "elevation-assumed")[0]


def test_a_missing_elevation_comes_from_the_map():
    place = (39.74, -104.99)  # Denver is at 1609 m.
    result = predict(place, weather(place), elevation=None)
    assert result.site["elevation"] == pytest.approx(1609, abs=60)
    assert "pvlib's elevation map" in warnings_of(result, "elevation-assumed")[0]


def test_one_albedo_is_used_for_every_time_step():
    result = predict(CROPLAND, weather(CROPLAND, albedo=0.8), albedo=0.25)
    assert set(result.series["albedo"]) == {0.25}


@pytest.mark.slow
def test_the_albedo_option_replaces_the_files_column(tmp_path):
    table, values = weather(CROPLAND), np.linspace(0.1, 0.7, 12)
    in_file = table.assign(albedo=values[(table.index - pd.Timedelta(hours=6)).month - 1])
    expected = predict(CROPLAND, in_file)
    in_file[["albedo"]].rename_axis("time").to_csv(path := tmp_path / "albedo.csv")
    for given in (list(values), path, in_file["albedo"]):
        assert same_sf(predict(CROPLAND, table.assign(albedo=0.3), albedo=given), expected)
    partial = predict(CROPLAND, table, albedo=in_file["albedo"][:100])
    assert "does not cover" in " ".join(warnings_of(partial, "values-filled"))
    with raises("invalid-option"):
        predict(CROPLAND, table, albedo=25)
    with raises("invalid-option", match="albedo"):
        predict(CROPLAND, table, ground="0.6")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "is_snow"),
    [
        ({"temp_air": 20.0}, False),
        ({"temp_air": 4.0, "snow_depth": 0.0}, False),
        ({"temp_air": 4.0, "snow_depth": 30.0}, True),
        ({"temp_air": -10.0, "snow_depth": 0.0}, True),  # The zeros may mean "unknown".
    ],
)
def test_an_albedo_of_snow_is_ignored_where_there_can_be_no_snow(columns, is_snow):
    result = predict(CROPLAND, weather(CROPLAND, albedo=0.7, **columns))
    assert bool(warnings_of(result, "suspect-albedo")) != is_snow
    assert same_sf(result, predict(CROPLAND, weather(CROPLAND, **columns))) != is_snow


def test_a_given_high_albedo_in_warm_weather_is_kept_but_is_not_snow():
    table = weather(CROPLAND, temp_air=20.0)
    roof = predict(CROPLAND, table, albedo=0.7)
    assert set(roof.series["albedo"]) == {0.7}
    assert sources(roof)["ground"] == "grey"
    assert "snow" not in sources(roof)["surroundings"]
    assert warnings_of(roof, "ground-assumed")


@pytest.mark.parametrize(
    ("in_source", "in_chain"),
    [({"temp_air": 25.0}, {}), ({}, {"temp_air": 25.0}), ({"temp_air": -5.0}, {}), ({}, {})],
)
def test_a_model_chain_takes_a_high_albedo_for_snow_only_if_predict_does(in_source, in_chain):
    table = weather(CROPLAND).iloc[240:288]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        albedo=0.7,
        module_parameters={"pdc0": 1, "gamma_pdc": 0},
        inverter_parameters={"pdc0": 1},
        temperature_model_parameters={"a": -3.47, "b": -0.06, "deltaT": 3},
    )
    chain = pvlib.modelchain.ModelChain(
        system,
        pvlib.location.Location(*CROPLAND, altitude=300.0),
        aoi_model="no_loss",
        spectral_model=atmocorr.spectral_model(table.assign(**in_source), "cdte"),
    ).run_model(table[["ghi", "dni", "dhi"]].assign(**in_chain))
    both = table.assign(**in_source, **in_chain)
    expected = predict(CROPLAND, both, plane="fixed:30,180", albedo=0.7).series
    expected = expected["sf"][expected["irradiance"] > 100]
    found = chain.results.spectral_modifier[expected.index]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.002)


@pytest.mark.slow
def test_an_epw_file_with_a_summer_albedo_of_snow(shared):
    wrong, right = (
        atmocorr.predict(shared / f"faults/synthetic/summer_albedo_{albedo}.epw", "cdte")
        for albedo in (0.6, 0.2)
    )
    assert wrong.period["gain_percent"] == pytest.approx(right.period["gain_percent"], abs=0.05)
    assert warnings_of(wrong, "suspect-albedo")
    assert not warnings_of(right, "suspect-albedo")


def test_a_short_ground_spectrum_gives_a_warning_of_the_right_size():
    table = weather(CROPLAND)
    grass = pd.Series(ground_by_name("grass").reflectance, standard_wavelength())
    full, short = (predict(CROPLAND, table, "mono-si", ground=g) for g in (grass, grass.loc[:900]))
    error = abs(gain(full) - gain(short))
    assert not warnings_of(full, "ground-assumed")
    assert f"up to {error:.1f} percentage" in warnings_of(short, "ground-assumed")[0]
    assert short.annual["interval"]["parts_percent"]["ground"] == pytest.approx(error, rel=0.05)
    with pytest.warns(atmocorr.DataWarning, match="ends at 900 nm"):
        atmocorr.spectral_factor(short.series, "mono-si", plane="tilted")


@pytest.mark.slow
def test_the_snow_depth_of_an_epw_file_is_used(shared, tmp_path):
    def warnings_at_5_degrees(depth):
        lines = (shared / "faults/synthetic/summer_albedo_0.6.epw").read_text().splitlines()
        rows = [line.split(",") for line in lines[8:]]
        for row in rows:
            row[6], row[7], row[30] = "5", "0", depth
        (path := tmp_path / "cold.epw").write_text("\n".join([*lines[:8], *map(",".join, rows)]))
        return warnings_of(atmocorr.predict(path, "cdte"), "suspect-albedo")

    assert warnings_at_5_degrees("0")
    assert not warnings_at_5_degrees("12")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "grounds"), [(CROPLAND, ("grass", "dry-grass", "soil")), (SAHARA, ("sand", "soil"))]
)
def test_the_interval_covers_each_ground_that_the_land_cover_allows(place, grounds):
    table = weather(place)
    default = predict(place, table, "mono-si")
    errors = [
        abs(gain(predict(place, table, "mono-si", ground=g)) - gain(default)) for g in grounds
    ]
    assert max(errors) < default.annual["interval"]["parts_percent"]["ground"] < 3 * max(errors)


@pytest.mark.slow
def test_a_sites_simulation_set_gives_its_result_again(cli, tmp_path):
    table = weather(FOREST)
    table = table.assign(albedo=np.where(table.index.month < 4, 0.8, 0.15)).rename_axis("time")
    table.to_csv(path := tmp_path / "forest.csv")
    place = ("--latitude", FOREST[0], "--longitude", FOREST[1], "--elevation", 300)
    cli("predict", path, "--device", "cdte", *place, "--spectra", stored := tmp_path / "set.nc")
    again = atmocorr.simulate(stored, plane="tilted")
    currents = atmocorr.spectral_factor(again, "cdte", plane="tilted")["sf"].to_numpy()
    assert currents == pytest.approx(predict(FOREST, table).series["sf"], rel=1e-4, nan_ok=True)


@pytest.mark.slow
def test_overcast_light_over_snow_matches_the_measurement_at_penn_state(shared):
    snow = next(figure for figure in surfrad(shared) if "Penn State" in figure.name)
    assert abs(float(snow.ours.split("/")[0])) <= 5
