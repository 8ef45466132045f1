import re

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import atmocorr
from atmocorr import indices
from tests.expect import warns
from tests.marks import slow_except

CPV = "gainp-gainas-ge"


@pytest.fixture(scope="module")
def file(days, tmp_path_factory):
    path = tmp_path_factory.mktemp("spectra") / "days.csv"
    days.to_csv(path, index_label="time")
    return path


@pytest.mark.slow
def test_the_command_gives_what_the_functions_give(cli, days, file):
    options = ["--device", CPV, "--sensor", "cdte", "--plane", "direct", "--by", "month"]
    document = cli("indices", file, *options, "--uniqueness", "--distribution", "--json").json
    first, month = document["spectra"][0], document["periods"][1]
    spectrum, february = days.iloc[0], days[12:]
    assert first["time"] == "2024-01-31T09:00:00+10:00"
    assert first["ape"] == approx(indices.average_photon_energy(spectrum))
    assert first["assumed"] == 0
    for key, value in {
        "sf": indices.spectral_factor(spectrum, CPV),
        "smr_middle_bottom": indices.spectral_matching_ratio(spectrum, CPV, subcells=(1, 2)),
        "z": indices.z_parameter(spectrum, CPV),
        "mismatch_factor": indices.mismatch_factor(spectrum, CPV, "cdte"),
    }.items():
        assert first["devices"][CPV][key] == approx(value), key
    assert (month["period"], month["spectra"]) == ("2024-02", 12)
    for key, value in {
        "sef": indices.spectral_enhancement_factor(february, CPV),
        "sauf_original": indices.spectral_average_useful_fraction(february, CPV, adapted=False),
        "corrected_irradiation": indices.corrected_irradiation(february, CPV),
        "integrated_charge": indices.integrated_charge(february, CPV),
        "integrated_charge_ratio": indices.integrated_charge_ratio(february, CPV),
    }.items():
        assert month["devices"][CPV][key] == approx(value), key
    assert sum(row["irradiation_percent"] for row in document["distribution"]) == approx(100)
    assert sum(row["spectra"] for row in document["uniqueness"]) == 24 * 14


@pytest.mark.parametrize(
    ("options", "shown"),
    slow_except(
        [
            ([], "APE eV"),
            (["--by", "day"], "2024-02-01"),
            (["--uniqueness", "--distribution"], "900-"),
        ],
        0,
    ),
)
def test_tables(cli, file, options, shown):
    run = cli("indices", file, "--device", "cdte", "--device", CPV, *options)
    assert shown in run.out
    assert "plane-assumed" in run.codes and f"direct normal spectra for {CPV}" in run.err


def test_a_short_range_shows_what_is_assumed_and_what_was_measured(cli, g173, tmp_path):
    short = g173.loc["global", 350:900]
    short.to_csv(tmp_path / "short.csv")
    run = cli("indices", tmp_path / "short.csv", "--device", "mono-si", "--json")
    (spectrum,) = run.json["spectra"]
    assert spectrum["assumed"] == approx(1 - np.trapezoid(short, short.index) / 1000.37, abs=1e-3)
    assert spectrum["ape"] == approx(1.8761, abs=1e-4)
    assert spectrum["ape_measured"] == approx(pvlib.spectrum.average_photon_energy(short))
    assert spectrum["devices"]["mono-si"]["sf"] == approx(1)
    assert "spectra-extended" in run.codes and "% of the current of mono-si" in run.err


def test_filtered_spectra_are_listed_and_counted_but_not_averaged(cli, tilt, tmp_path):
    times = pd.DatetimeIndex([f"2024-03-20 {hour}:00Z" for hour in (12, 13, 14, 15, 17, 12)])
    spectra = tilt([0, 1, 1, 1, 1, 0], [1, 0, 0.003, 1.4, 0.5, 1], times).loc[:, 300:1100]
    spectra.to_csv(tmp_path / "day.csv")
    site = ["--latitude", 40, "--longitude", 0, "--plane", "fixed"]
    series = tmp_path / "out.csv"
    document = cli("indices", tmp_path / "day.csv", *site, "--series", series, "--json").json
    reasons = ["dark", "below 5 W/m2", "above 1500 W/m2", "incidence beyond 60 degrees", "repeated"]
    assert [each["dropped"] for each in document["spectra"]] == [None, *reasons]
    assert document["rows"] == {"read": 6, "used": 1, "dropped": dict.fromkeys(reasons, 1)}
    assert document["periods"][0]["ape"] == approx(1.8761, abs=1e-4)
    assert pd.read_csv(series)["dropped"].tolist()[1:] == reasons


@pytest.mark.slow
def test_files_from_two_instruments_give_what_each_gives_alone(cli, days, file, tmp_path):
    other = tmp_path / "other.csv"
    days.loc[:, 350:1050:3].shift(freq="1min").to_csv(other)
    both, alone = (cli("indices", *paths, "--json").json for paths in ([file, other], [other]))
    assert both["spectra"][24:] == alone["spectra"]


def test_a_devices_indices_do_not_depend_on_the_others(cli, days, tmp_path):
    days.loc[:, 350:1050:3].to_csv(path := tmp_path / "short.csv")
    first = cli("indices", path, "--device", CPV, "--device", "cdte", "--json").json["spectra"][0]
    for name, own in first["devices"].items():
        with warns("spectra-extended", "350-1050 nm"):
            assert own["sf"] == approx(indices.spectral_factor(days.iloc[0].loc[350:1050:3], name))


def test_spectra_that_are_left_out_do_not_lengthen_the_time_step(cli, tilt, tmp_path):
    times = pd.date_range("2024-03-20 12:00", periods=6, freq="30min")
    tilt([0] * 6, [1, 0] * 3, times).to_csv(tmp_path / "day.csv")
    overall = cli("indices", tmp_path / "day.csv", "--json").json["overall"]
    assert overall["irradiation"] == approx(1.5 * 1000.37, abs=0.01)


def test_a_simulation_set_is_read_on_its_plane(cli, tmp_path):
    conditions, simulated = tmp_path / "conditions.csv", tmp_path / "set.nc"
    conditions.write_text("airmass_relative,aod500,precipitable_water\n1.5,0.084,1.42\n")
    assert cli("simulate", "--conditions", conditions, "-o", simulated).status == 0
    (spectrum,) = cli("indices", simulated, "--device", CPV, "--json").json["spectra"]
    assert spectrum["ape"] == approx(1.850, abs=0.01)


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--by", "day"], "missing-time", "one.csv: averages by day"),
        (["--band", "blue"], "invalid-option", "LOW-HIGH"),
        (["--latitude", "3"], "missing-option", "--longitude"),
        (["--unit", "lux"], "unknown-name", "'lux'"),
        (["--min-irradiance", "2000"], "no-usable-data", "1 below 2000 W/m2"),
    ],
)
def test_refusals(cli, g173, tmp_path, options, code, message):
    g173.loc["global"].to_csv(tmp_path / "one.csv")
    run = cli("indices", tmp_path / "one.csv", *options)
    assert (run.status, run.out) == (2, "")
    assert run.codes[-1] == code and message in run.err


class TestSpectraBesideAnAtmosphere:
    TIMES = pd.date_range("2024-03-20 11:00", periods=90, freq="min", tz="UTC", name="time")

    @pytest.fixture
    def source(self, cli, tilt, tmp_path):
        levels = np.where(np.arange(90) == 10, 0.5, 1.0)
        tilt([0] * 90, levels, self.TIMES).loc[:, 300:1100:5].to_csv(tmp_path / "spectra.csv")

        def run(atmosphere, **options):
            (tmp_path / "sky.csv").write_text(atmosphere)
            paths = (tmp_path / "spectra.csv", "--atmosphere", tmp_path / "sky.csv")
            flags = ["--device=cdte", "--plane=horizontal", "--model=builtin", "--json"]
            return cli("compare", *paths, *flags, *(f"--{k}={v}" for k, v in options.items()))

        return run

    @pytest.fixture
    def bias(self, source, tmp_path):
        """Return the engine's mean error against the spectra for the given conditions."""
        spectra, _ = atmocorr.read_spectra(tmp_path / "spectra.csv")
        measured = indices.spectral_factor(spectra[:1], "cdte").item()
        assert measured == approx(1, abs=0.005)

        def run(**conditions):
            sky = pd.DataFrame(conditions)
            return atmocorr.spectral_factor(sky, "cdte", plane="horizontal")["sf"].mean() - measured

        return run

    def test_the_atmosphere_is_interpolated_and_passing_clouds_are_left_out(self, source, bias):
        sky = "time,aod500,precipitable_water\n2024-03-20T11:00Z,0.1,1\n2024-03-20T11:30Z,0.4,2\n"
        measured = source(sky, latitude=40, longitude=0, ground="grey", sun="g173").json
        assert measured["rows"]["dropped"] == {
            "no atmosphere within 15 minutes": 44,
            "unsteady irradiance": 5,
        }
        minutes = np.r_[0:8, 13:46]
        expected = bias(
            apparent_zenith=pvlib.solarposition.get_solarposition(self.TIMES[minutes], 40, 0)[
                "apparent_zenith"
            ],
            aod500=np.interp(minutes, [0, 30], [0.1, 0.4]),
            precipitable_water=np.interp(minutes, [0, 30], [1, 2]),
        )
        assert measured["models"][0]["mbe"] == approx(expected, abs=2e-5)

    @pytest.mark.slow
    def test_compare_selects_the_spectra_column_and_warns_of_a_wrong_plane(
        self, cli, g173, tmp_path
    ):
        both = g173.loc[["global", "direct"]].T.iloc[::4]
        table = pd.concat(dict.fromkeys(self.TIMES[:10], both), names=["time"])
        table.to_csv(tmp_path / "spectra.csv")
        (tmp_path / "sky.csv").write_text("time,haze,precipitable_water\n2024-03-20T11:00Z,0.1,1\n")
        command = ["compare", tmp_path / "spectra.csv", "--atmosphere", tmp_path / "sky.csv"]
        command += ["--device", "cdte", "--model", "builtin", "--latitude", 40, "--longitude", 0]
        command += ["--column", "aod500=haze", "--json"]
        ambiguous = cli(*command)
        assert ambiguous.codes == ["ambiguous-column"] and "--column spectra=" in ambiguous.err
        of_global, of_direct = (cli(*command, "--column", f"spectra={name}") for name in both)
        factors = indices.spectral_factor(both.T, "cdte")
        shift = of_direct.json["models"][0]["mbe"] - of_global.json["models"][0]["mbe"]
        assert shift == approx(factors["global"] - factors["direct"], abs=1e-4)
        assert "plane-assumed" in of_global.codes and "latitude tilt" in of_global.err
        assert [run.codes.count("suspect-spectra") for run in (of_global, of_direct)] == [0, 1]
        assert "--plane direct" in of_direct.err

    def test_a_table_with_its_own_sun_needs_no_position(self, source, bias):
        sky = "time,apparent_zenith,aod500,precipitable_water\n2024-03-20T12:00Z,41,0.1,1\n"
        measured = source(sky).json
        assert measured["rows"]["used"] == 5
        expected = bias(apparent_zenith=[41], aod500=0.1, precipitable_water=1)
        assert measured["models"][0]["mbe"] == approx(expected, abs=2e-5)

    @pytest.mark.parametrize(
        ("day", "longitude", "code", "message"),
        [
            (21, 0, "no-usable-data", "2024-03-20 11:00.*atmosphere data cover"),
            (20, 170, "clock-error", "--timezone"),
        ],
    )
    def test_a_wrong_day_or_clock_is_refused(self, source, day, longitude, code, message):
        sky = f"time,aod500,precipitable_water\n2024-03-{day}T11:00Z,0.1,1\n"
        run = source(sky, latitude=40, longitude=longitude)
        assert (run.status, run.codes[-1]) == (2, code)
        assert re.search(message, run.err)


def test_a_flat_plate_takes_the_horizontal_spectra_of_a_set_without_a_tilt(cli, tmp_path):
    cases = pd.DataFrame({"airmass_relative": [1.5], "aod500": 0.1, "precipitable_water": 3.0})
    atmocorr.simulate(cases, output=tmp_path / "set.nc")
    run = cli("indices", tmp_path / "set.nc", "--device", "cdte", "--series", tmp_path / "out.csv")
    expected = atmocorr.spectral_factor(cases, "cdte", plane="horizontal")["sf"][0]
    assert pd.read_csv(tmp_path / "out.csv")["cdte:sf"][0] == pytest.approx(expected, abs=1e-4)
    assert "plane-assumed" in run.codes and "horizontal spectra are used" in run.err
