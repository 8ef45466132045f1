"""The exports, run in SAM itself on pvlib's typical year for Greensboro."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from benchmarks.sam_exports import (
    NO_LIMITS,
    TRACKER,
    annual_dc_energy,
    concentrator_gain,
    flat_plate_gain,
    versus_in_sam,
)

pytest.importorskip("PySAM")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TMY3 = Path(pvlib.__path__[0], "data", "723170TYA.CSV")


def within_target(gain_percent):
    return pytest.approx(gain_percent, abs=0.15)


def program_limit(document, words):
    """Return the one warning on a limit of SAM that contains these words."""
    pairs = zip(document["warning_codes"], document["warnings"], strict=True)
    (warning,) = [text for code, text in pairs if code == "yield-program-limit" and words in text]
    return warning


def fitted_gain(document):
    return 100 * (document["annual"]["form_sf"] - 1)


@pytest.fixture(scope="module")
def sam_csv(tmp_path_factory):
    """The same year in SAM's layout, with water and with a clear sky of its own."""
    year, _ = pvlib.iotools.read_tmy3(TMY3, coerce_year=2021)
    times = year.index - np.timedelta64(30, "m")
    table = year[["ghi", "dni", "dhi"]].set_axis(times)
    clear = pvlib.location.Location(36.1, -79.95, altitude=273).get_clearsky(times)
    table = table.join(clear.add_prefix("Clearsky ").round())
    own = {"Tdry": "temp_air", "Wspd": "wind_speed", "Pwater": "precipitable_water"}
    table = table.assign(
        **{column: year[name].to_numpy() for column, name in own.items()},
        **{part: getattr(times, part) for part in ("year", "month", "day", "hour", "minute")},
    )
    path = tmp_path_factory.mktemp("sam") / "greensboro.csv"
    opening = "Latitude,Longitude,Time Zone,Elevation\n36.1,-79.95,-5,273\n"
    path.write_text(opening + table.to_csv(index=False))
    return path


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Amorphous silicon gains most, so that an export which does nothing cannot pass."""
    series = tmp_path_factory.mktemp("series") / "series.csv"

    @cache
    def run(weather, form, **options):
        options |= {"form": form, "plane": TRACKER, "aod": 0.1, "series": series}
        document = atmocorr.export(weather, "a-si", format="sam", **options).to_dict()
        assert abs(document["annual"]["gain_percent"]) > 1
        assert abs(document["annual"]["bias_percent"]) < 0.1
        return document

    return run


@pytest.mark.parametrize("module", ["cec", "cec-user", "sandia", "iec-61853"])
@pytest.mark.slow
def test_each_module_model_takes_each_form_and_the_months(exported, sam_csv, module):
    for form in ("sapm", "first-solar", "pvspec"):
        document = exported(sam_csv, form)
        found = flat_plate_gain(sam_csv, document["inputs"]["Pvsamv1"], module)
        assert found == within_target(fitted_gain(document)), form
    found = flat_plate_gain(sam_csv, document["monthly_inputs"]["Pvsamv1"], module)
    assert found == within_target(document["annual"]["gain_percent"])


@pytest.mark.slow
def test_the_simple_module_accepts_only_power_losses_and_the_export_warns(exported, sam_csv):
    document = exported(sam_csv, "sapm")
    assert flat_plate_gain(sam_csv, document["inputs"]["Pvsamv1"], "simple") == 0
    assert program_limit(document, "module_model 0")
    months, series = document["monthly_inputs"], document["series_inputs"]
    for group in (months["Pvsamv1 on power"], series["Pvsamv1"]):
        found = flat_plate_gain(sam_csv, group, "simple")
        assert found == within_target(document["annual"]["gain_percent"])


@pytest.mark.slow
def test_a_tmy3_file_works_with_the_series_and_pelland_but_not_with_lee(exported):
    document = exported(TMY3, "pvspec")  # SAM now makes a clear sky of its own.
    found = flat_plate_gain(TMY3, document["inputs"]["Pvsamv1"])
    assert found == within_target(fitted_gain(document))
    found = flat_plate_gain(TMY3, document["series_inputs"]["Pvsamv1"])
    # Amorphous silicon gains in the hot hours, in which SAM's module makes less power.
    assert found == pytest.approx(document["annual"]["gain_percent"], abs=0.2)

    document = exported(TMY3, "first-solar")
    assert program_limit(document, "SAM stops")
    with pytest.raises(Exception, match="Precipitable water is NaN"):
        flat_plate_gain(TMY3, document["inputs"]["Pvsamv1"])


@pytest.mark.slow
def test_a_bifacial_modules_monthly_values_represent_both_faces(exported, sam_csv):
    document = exported(sam_csv, "sapm", bifaciality=0.9, ground="grey")
    found = flat_plate_gain(sam_csv, document["monthly_inputs"]["Pvsamv1"], rear=0.9)
    # SAM calculates its own rear share. Unscaled monthly values would give 10 % less gain.
    assert found == pytest.approx(document["annual"]["gain_percent"], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("half_hourly", [False, True])
def test_the_monthly_values_act_in_every_year_of_a_lifetime_run(
    exported, sam_csv, half_hourly, tmp_path
):
    groups = exported(sam_csv, "sapm")["monthly_inputs"]
    weather = sam_csv
    if half_hourly:
        hourly = pd.read_csv(sam_csv, skiprows=2)
        halves = pd.concat([hourly.assign(minute=15), hourly.assign(minute=45)])
        opening = "".join(sam_csv.read_text().splitlines(keepends=True)[:2])
        weather = tmp_path / "halves.csv"
        weather.write_text(opening + halves.sort_index(kind="stable").to_csv(index=False))
    # In a run of one year, SAM itself assigns 12 values to the months.
    (expected,) = annual_dc_energy(weather, groups["Pvsamv1 on power"])
    lifetime = annual_dc_energy(weather, groups["Pvsamv1 on power, lifetime"], years=2)
    assert lifetime == pytest.approx([expected] * 2, rel=1e-5)


@pytest.mark.slow
def test_the_two_keys_that_release_0_2_gave_apply_the_monthly_losses(exported, sam_csv):
    document = exported(sam_csv, "sapm")
    group = document["monthly_inputs"]["Pvsamv1 on power"]
    copied = {key: group[key] for key in ("dc_adjust_en_timeindex", "dc_adjust_timeindex")}
    found = flat_plate_gain(sam_csv, copied, "simple")
    assert found == within_target(document["annual"]["gain_percent"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    ["measured/weather/nsrdb_psm4_2023.csv", "weather/nsrdb_himawari8_kuala_lumpur_2020.csv"],
)
def test_both_exports_change_the_ratio_of_dc_energy_by_the_stated_difference(shared, site):
    """The stated difference is in power. The benchmark also has the inputs on irradiance."""
    stated, in_sam = versus_in_sam(shared / site, ["monthly DC loss"])
    assert in_sam["monthly DC loss"] == pytest.approx(stated, abs=0.2)


def test_the_concentrator_with_and_without_its_trackers_limits(sam_csv):
    document = atmocorr.export(sam_csv, "gainp-gainas-ge", format="sam", aod=0.1).to_dict()
    _, fitted, monthly = re.findall(
        r"([+-]\d+\.\d+) %", program_limit(document, "tracker's limits")
    )
    for key, free, limited in (
        ("inputs", fitted_gain(document), fitted),
        ("monthly_inputs", document["annual"]["gain_percent"], monthly),
    ):
        assert concentrator_gain(sam_csv, document[key], NO_LIMITS) == within_target(free)
        assert concentrator_gain(sam_csv, document[key], {}) == within_target(float(limited))
