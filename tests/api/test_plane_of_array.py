"""POA irradiance as an input, and `correct`. The logs are simulated with pvlib from a real TMY."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

TMY = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
POSITION = {"latitude": 36.1, "longitude": -79.95, "elevation": 273.0}
LOCATION = pvlib.location.Location(36.1, -79.95, altitude=273.0)
SITE = {**POSITION, "aod": 0.1, "water": 2.0}
FIXED = {"plane": "fixed:30,180", **SITE}
FLAGS = [f"--{name}={value}" for name, value in FIXED.items()]
COMPONENTS = ["dni", "dhi", "ghi"]
ADDED = ["sf", "poa_corrected", "flag"]


def perez(sky, tilt, azimuth):
    sun = LOCATION.get_solarposition(sky.index)
    extra = pvlib.irradiance.get_extra_radiation(sky.index)
    angles = tilt, azimuth, sun["apparent_zenith"], sun["azimuth"]
    total = pvlib.irradiance.get_total_irradiance(
        *angles, **sky[COMPONENTS], dni_extra=extra, albedo=0.2, model="perez"
    )
    return total["poa_global"].fillna(0.0).round(1)


@pytest.fixture(scope="module")
def year():
    data, _ = pvlib.iotools.read_tmy3(TMY, coerce_year=2019)
    return data[COMPONENTS].astype(float).shift(freq="-30min").sort_index().rename_axis("time")


@pytest.fixture(scope="module")
def sky(year):
    return year.loc["2019-04-03":"2019-04-27"]


@pytest.fixture(scope="module")
def log(sky):
    return perez(sky, 30, 180).to_frame()


@pytest.fixture(scope="module")
def corrected(log):
    return atmocorr.correct(log, "cdte", **FIXED)


def gain(table, **options):
    return atmocorr.predict(table, "cdte", **FIXED | options).period["gain_percent"]


@pytest.mark.slow
def test_poa_alone_gives_the_result_of_the_three_components(sky, log):
    with warns("irradiance-estimated", "only POA") as issued:
        ours = atmocorr.predict(log, "cdte", **FIXED)
    assert not {each.code for each in issued} & {"suspect-orientation", "plane-assumed"}
    assert ours.period["gain_percent"] == pytest.approx(gain(sky), abs=0.15)
    bright = ours.series.query("irradiance > 400")
    ratio = bright["ghi"] / sky["ghi"].reindex(bright.index)
    assert ratio.mean() == pytest.approx(1.0, abs=0.02)


def test_measured_poa_beside_ghi_gives_the_weights(sky, log):
    series = atmocorr.predict(sky.join(0.95 * log), "cdte", **FIXED).series
    expected = 0.95 * log["poa_global"].reindex(series.index)
    np.testing.assert_allclose(series["irradiance"], expected)


@pytest.mark.parametrize("plane", ["fixed:30,90", "single-axis"])
def test_a_wrong_plane_is_refused_and_the_right_one_is_named(log, plane):
    with raises("inconsistent-inputs", "fixed:[234]0,180"):
        gain(log, plane=plane)


@pytest.mark.slow
def test_a_plane_that_fits_less_well_gives_a_warning(log):
    with warns("suspect-orientation", "fixed:[234]0,180"):
        gain(log, plane="horizontal")


@pytest.mark.slow
def test_poa_of_another_plane_beside_ghi_is_not_used_and_not_corrected(sky, log):
    with warns("column-unused", "fixed:30,180"):
        assert gain(sky.join(log), plane="single-axis") == gain(sky, plane="single-axis")
    with raises("inconsistent-inputs", "fixed:30,180"):
        atmocorr.correct(sky.join(log), "cdte", **FIXED | {"plane": "single-axis"})


@pytest.mark.parametrize("hours", [1, 5])
def test_a_wrong_time_zone_is_refused(log, hours):
    with raises("clock-error", "late"):
        gain(log.shift(freq=f"{hours}h"))


@pytest.mark.slow
def test_unstated_daylight_saving_time_is_refused(year):
    log = perez(year.loc["2019-01-01":"2019-05-31"], 30, 180).to_frame()
    with raises("clock-error", "Apr, May"):
        gain(log.set_axis(log.index.tz_convert("US/Eastern").tz_localize(None)), timezone="UTC-5")


@pytest.mark.slow
def test_timestamps_at_the_end_of_each_hour_are_detected(log, corrected):
    with warns("time-assumed", "the end"):
        table = atmocorr.correct(log.shift(freq="30min"), "cdte", **FIXED)
    np.testing.assert_allclose(table["sf"], corrected["sf"])


def test_poa_in_kilowatts_and_a_concentrator_are_refused(log):
    with raises("wrong-unit", "poa_global"):
        gain(log / 1000)
    with raises("option-not-applicable"):
        atmocorr.predict(log, "gainp-gainas-ge", **SITE)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_measured_tracker_angles_describe_a_stowed_tracker(sky, sign):
    sun = LOCATION.get_solarposition(sky.index)
    angle = pvlib.tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], 0, 180, 55)
    angle = angle["tracker_theta"].mask(sky.index.day > 20, 40.0)
    log = perez(sky, angle.abs(), np.where(angle > 0, 270, 90)).to_frame()
    options = FIXED | {"plane": "single-axis"}
    series = atmocorr.predict(log.assign(tracker_angle=sign * angle), "cdte", **options).series
    stowed = series.loc["2019-04-22":].query("irradiance > 300")
    np.testing.assert_allclose(stowed["surface_tilt"], 40.0)
    assert stowed["ghi"].sum() == pytest.approx(sky["ghi"].reindex(stowed.index).sum(), rel=0.04)


@pytest.mark.slow
def test_a_reference_cell_needs_its_type_and_gives_the_same_corrected_irradiance(log, corrected):
    cell = (log["poa_global"] * atmocorr.correct(log, "mono-si", **FIXED)["sf"]).fillna(0.0)
    table = cell.to_frame("poa_reference_cell")
    with raises("missing-option", "sensor="):
        atmocorr.correct(table, "cdte", **FIXED)
    with raises("conflicting-options", "poa_reference_cell"):
        atmocorr.correct(log, "cdte", sensor="mono-si", **FIXED)
    ours = atmocorr.correct(table, "cdte", sensor="mono-si", **FIXED)["poa_corrected"]
    assert ours.sum() == pytest.approx(corrected["poa_corrected"].sum(), rel=0.002)


def test_several_sensors_are_averaged_without_a_dead_one(log, corrected):
    poa = log["poa_global"]
    table = pd.DataFrame({"a": 1.01 * poa, "b": 0.99 * poa / 1000})
    dead = (log.index.day == 10) & (poa > 100)
    table.loc[dead, "a"], table.loc[dead, "b"] = poa, 0.0
    with warns("values-dropped", f"in {dead.sum()} rows"):
        ours = atmocorr.correct(table, "cdte", columns={"poa_global": ["a", "b[kW/m2]"]}, **FIXED)
    np.testing.assert_allclose(ours["poa_corrected"], corrected["poa_corrected"])
    with raises("invalid-option", "2 columns"):
        gain(table, columns={"time": ["a", "b"]})


def test_every_row_comes_back_and_none_is_filled(log):
    table = log.assign(note="text", count=1)
    table.loc["2019-04-10", "poa_global"] = 0.0
    table.loc["2019-04-12 12:30", "poa_global"] = np.nan
    table.loc["2019-04-13 12:30", "poa_global"] = 5000.0
    table = pd.concat([table, table.loc[["2019-04-14 12:30"]]]).sample(frac=1, random_state=1)
    with warns("sensor-outage", "2019-04-10"):
        ours = atmocorr.correct(table, "cdte", **FIXED)
    pd.testing.assert_frame_equal(ours.drop(columns=ADDED), table)
    noon = ours[ours.index.hour == 12].sort_index()
    assert noon.index[noon["flag"] == "no-result"].day.tolist() == [10, 12, 13]
    assert set(ours[ours.index.hour == 0]["flag"]) == {"night"}
    assert (ours["sf"].notna() == (ours["flag"] == "ok")).all()
    np.testing.assert_allclose(ours["poa_corrected"], ours["poa_global"] * ours["sf"])


@pytest.mark.slow
def test_flags_show_missing_and_modelled_poa(sky, log):
    table = sky.join(log.drop(pd.Timestamp("2019-04-12 12:30-05:00")))
    row = atmocorr.correct(table, "cdte", **FIXED).loc["2019-04-12 12:30"]
    assert (row["flag"], np.isnan(row["sf"]), np.isnan(row["poa_corrected"])) == ("no-poa", 0, 1)
    with warns("irradiance-estimated", "modelled"):
        modelled = atmocorr.correct(sky, "cdte", **FIXED)
    assert modelled.loc["2019-04-12 12:30", "flag"] == "poa-modelled"


def test_the_summary_is_weighted_over_the_rows_that_pass_the_filter(log, corrected):
    morning = log.index.hour < 12
    table = atmocorr.correct(log, "cdte", min_poa=400, where=morning, **FIXED)
    pd.testing.assert_series_equal(table["sf"], corrected["sf"])
    bright_morning = morning & (log["poa_global"] >= 400)
    for summary, rows in (
        (table.attrs["summary"], table[bright_morning]),
        (corrected.attrs["summary"], table.dropna()),
    ):
        assert summary["rows_used"] == len(rows)
        assert summary["sf"] == pytest.approx(np.average(rows["sf"], weights=rows["poa_global"]))
        interval = summary["interval"]
        assert interval["low_percent"] < summary["gain_percent"] < interval["high_percent"]


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("no-usable-data", {"min_poa": 1900}),
        ("invalid-option", {"where": "poa_global"}),
        ("invalid-option", {"where": [True]}),
        ("unknown-name", {"where": "good"}),
    ],
)
def test_an_invalid_filter_is_refused(log, code, options):
    with raises(code):
        atmocorr.correct(log.iloc[:48], "cdte", **FIXED, **options)


def test_a_log_of_only_daylight_rows_is_corrected(log):
    table = atmocorr.correct(log.iloc[:48].between_time("08:00", "16:00"), "cdte", **FIXED)
    assert set(table["flag"]) == {"ok"}


def test_an_existing_column_is_not_overwritten(log):
    with raises("ambiguous-column", "flag"):
        atmocorr.correct(log.assign(flag=1), "cdte", **FIXED)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_the_command_keeps_the_text_of_every_line(
    log, corrected, cli, tmp_path, separator, decimal
):
    table = log.rename(columns={"poa_global": "a"}).assign(b=log["poa_global"], id="007", use=1)
    lines = table.to_csv(sep=separator, decimal=decimal).splitlines()
    lines[37] = lines[37].replace("2019-04-04", "2019-44-04")
    path, output = tmp_path / "log.csv", tmp_path / "out.csv"
    path.write_text("\n".join(lines) + "\n")
    columns = ["--column=poa_global=a", "--column=poa_global=b", "--where=use"]
    run = cli("correct", path, "--device=cdte", *FLAGS, *columns, "-o", output)
    assert run.status == 0, run.err
    assert "95 % interval" in run.out
    assert [line.rsplit(separator, 3)[0] for line in output.read_text().splitlines()] == lines
    written = pd.read_csv(output, sep=separator, decimal=decimal)
    assert written["flag"][36] == "unreadable"
    expected = corrected["sf"].to_numpy()
    np.testing.assert_allclose(written["sf"].drop(36), np.delete(expected, 36), atol=1e-5)
    assert cli("correct", path, "--device=cdte", *FLAGS, "-o", path).codes == ["cannot-write"]


def test_the_interval_includes_the_split_of_poa_only_if_there_is_no_ghi(sky, log):
    days = slice("2019-04-03", "2019-04-06")
    alone, beside = (
        atmocorr.predict(table.loc[days], "cdte", **FIXED).period for table in (log, sky.join(log))
    )
    assert "poa_split" not in beside["interval"]["parts_percent"]
    margin = alone["interval"]["parts_percent"]["poa_split"]
    assert abs(alone["gain_percent"] - beside["gain_percent"]) < margin < 0.6


@pytest.mark.parametrize("scale", [0.001, 100])
def test_poa_in_another_unit_beside_ghi_is_not_used(sky, log, scale):
    days = sky.iloc[:48]
    with warns("column-unused", "unit"):
        assert gain(days.join(scale * log)) == gain(days)


def test_weather_that_is_repeated_for_each_array_gives_a_result(sky, log):
    days = sky.iloc[:48]
    table = pd.concat([days.join(log), days.join(log + 5)])
    ours = atmocorr.correct(table, "cdte", **FIXED)
    assert ours.loc["2019-04-03 12:30", "flag"].tolist() == ["ok", "repeated-time"]
    assert ours["sf"].iloc[48:].isna().all()


def test_a_table_with_aod_and_unusable_poa_gives_a_result_for_clear_skies(log):
    table = log.iloc[:48].assign(aod500=0.1, precipitable_water=2.0)
    with warns("clear-sky-assumed", "concentrator"):
        ours = atmocorr.predict(table, "gainp-gainas-ge", **POSITION)
    expected = atmocorr.predict(table.drop(columns="poa_global"), "gainp-gainas-ge", **POSITION)
    assert ours.period["sf"] == pytest.approx(expected.period["sf"])
    with raises("inconsistent-inputs", "concentrator"):
        atmocorr.correct(table, "gainp-gainas-ge", **POSITION)


def test_an_atmosphere_file_is_used_and_the_days_that_it_lacks_are_flagged(log):
    days = log.loc["2019-04-03":"2019-04-08"]
    station = pd.DataFrame({"aod500": 0.1, "precipitable_water": 2.0}, days.index[12:72:24])
    ours = atmocorr.correct(days, "cdte", atmosphere=station, plane=FIXED["plane"], **POSITION)
    typed = atmocorr.correct(days, "cdte", **FIXED)
    np.testing.assert_allclose(ours["sf"], typed["sf"], atol=1e-6)
    assert ours.at_time("12:30")["flag"].tolist() == ["ok"] * 3 + ["water-filled"] * 3


def test_a_toa5_table_comes_back_without_its_header_lines(log, tmp_path):
    days, path = log.iloc[:48].shift(freq="30min").tz_localize(None), tmp_path / "log.dat"
    header = '"TOA5","plant","CR1000"\n"TIMESTAMP","POA_Avg"\n"TS","W/m^2"\n"","Avg"\n'
    path.write_text(header + days.to_csv(header=False))
    ours = atmocorr.correct(path, "cdte", timezone=-5, **FIXED)
    assert ours.iloc[:, 1].tolist() == days["poa_global"].tolist()
    assert set(ours["flag"]) == {"ok", "night"}


def test_an_unnamed_time_column_and_identifiers_come_back_unchanged(log, tmp_path):
    path, output = tmp_path / "log.csv", tmp_path / "out.csv"
    log.iloc[:48].rename_axis(None).assign(id="007", serial=str(2**62 + 1)).to_csv(path)
    ours = atmocorr.correct(path, "cdte", output=output, **FIXED)
    assert ours[["id", "serial"]].iloc[0].tolist() == ["007", str(2**62 + 1)]
    lines = [line.rsplit(",", 3)[0] for line in output.read_text().splitlines()]
    assert lines == path.read_text().splitlines()


def model_chain(source, mount, **options):
    array = pvlib.pvsystem.Array(
        mount,
        albedo=0.2,
        module_parameters={"pdc0": 300, "gamma_pdc": -0.003},
        temperature_model_parameters={"a": -3.56, "b": -0.075, "deltaT": 3},
    )
    system = pvlib.pvsystem.PVSystem([array], inverter_parameters={"pdc0": 400})
    spectral_model = atmocorr.spectral_model(source, "cdte", **options)
    return pvlib.modelchain.ModelChain(
        system,
        LOCATION,
        transposition_model="perez",
        aoi_model="no_loss",
        spectral_model=spectral_model,
    )


def chain_gain(chain):
    poa = chain.results.total_irrad["poa_global"]
    return 100 * ((chain.results.spectral_modifier * poa).sum() / poa.sum() - 1)


@pytest.mark.parametrize("given", [["ghi"], ["dni", "dhi"], []])
def test_run_model_from_poa_uses_the_irradiance_that_it_is_given(sky, given):
    chain = model_chain(sky, pvlib.pvsystem.FixedMount(30, 180), **SITE)
    expected = chain_gain(chain.run_model(sky))
    poa = chain.results.total_irrad[["poa_global", "poa_direct", "poa_diffuse"]]
    assert chain_gain(chain.run_model_from_poa(poa.join(sky[given]))) == pytest.approx(
        expected, abs=0.15
    )


@pytest.mark.slow
def test_a_tmy_gives_the_same_gain_after_its_year_is_coerced():
    chain = model_chain(TMY, pvlib.pvsystem.SingleAxisTrackerMount())
    original, coerced = (
        chain_gain(chain.run_model(data[COMPONENTS].shift(freq="-30min")))
        for data, _ in (pvlib.iotools.read_tmy3(TMY, coerce_year=year) for year in (None, 2019))
    )
    assert coerced == pytest.approx(original, abs=0.02)
