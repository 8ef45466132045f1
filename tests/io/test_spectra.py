import gzip
import random
import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx
from scipy.io import savemat

from atmocorr import DataWarning, InputError, indices, read_spectra
from tests.expect import raises, warns

TIMES = pd.date_range("2024-06-15 10:00", periods=4, freq="2min", name="time")


def tilt(powers, levels, index=None):
    """Return G173 global at these levels, each made redder by a power of the wavelength."""
    g173 = pvlib.spectrum.get_reference_spectra()["global"]
    shapes = (g173.index.to_numpy() / 650.0) ** np.c_[powers]
    return pd.DataFrame(g173.to_numpy() * shapes * np.c_[levels], index, g173.index)


@pytest.fixture(scope="module")
def clean():
    return tilt([0, 0.2, -0.2, 0.4], [1, 0.8, 0.6, 0.9], TIMES).loc[:, 400:1100:10].round(5)


@pytest.fixture
def read(tmp_path):
    def run(content, name="spectra.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spectra(path, **options)

    return run


def eko(spectra):
    rows = [
        ["Date", *spectra.index.strftime("%Y/%m/%d")],
        ["Time", *spectra.index.strftime("%H:%M:%S")],
        ["Sensor", *["MS-711"] * len(spectra)],
        ["Exposure Time(msec)", *["100"] * len(spectra)],
        ["Wavelength(nm)", *["Irradiance(W/m2/um)"] * len(spectra)],
        *([f"{nm:.2f}", *(f"{1000 * v:.2f}" for v in spectra[nm])] for nm in spectra),
    ]
    return "".join(",".join(row) + ",\r\n" for row in rows)


def in_parts(spectra):
    parts = {
        name.title(): getattr(TIMES, name) for name in ("year", "month", "day", "hour", "minute")
    }
    microns = spectra.rename(columns=lambda nm: f"{nm / 1000:.4f} um").reset_index(drop=True)
    return pd.concat([pd.DataFrame(parts), 1000 * microns], axis=1).to_csv(index=False)


TIMED = {
    "rows": lambda s: s.to_csv(),
    "rows, falling": lambda s: s.iloc[:, ::-1].to_csv(),
    "rows, names with a prefix": lambda s: (
        s.rename(columns=lambda nm: f"wl_{nm:g}").assign(T=21).to_csv()
    ),
    "rows, decimal commas": lambda s: s.to_csv(sep=";", decimal=","),
    "rows, two files joined": lambda s: s[:2].to_csv() + s[2:].to_csv(),
    "rows, UTF-16 below a line of text": lambda s: ("Roof\n\n" + s.to_csv(sep="\t")).encode(
        "utf-16"
    ),
    "rows, gzip": lambda s: gzip.compress(s.to_csv().encode()),
    "rows, time in parts, um": in_parts,
    "rows, date and time apart": lambda s: (
        s.to_csv(date_format="%d/%m/%Y,%H:%M").replace('"', "").replace("time", "Date,Time")
    ),
    "columns": lambda s: s.T.to_csv(),
    "columns, falling": lambda s: s.T[::-1].to_csv(),
    "columns, wavelength last": lambda s: s.T.assign(wavelength=s.columns).to_csv(index=False),
    "columns, a note in the middle": lambda s: s.T.to_csv().replace(
        "\n700.0", "\ngrating 2\n700.0"
    ),
    "long": lambda s: s.stack().rename("irradiance").to_csv(),
    "long, by wavelength": lambda s: s.T.stack().rename("irradiance").to_csv(),
    "long, by wavelength, time first": lambda s: s.T.stack().swaplevel().rename("E").to_csv(),
    "EKO": eko,
    "EKO, two files joined": lambda s: eko(s[:2]) + eko(s[2:]),
    "EKO, decimal commas": lambda s: eko(s).replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("layout", TIMED)
def test_each_layout_gives_the_same_spectra(clean, read, layout):
    spectra, metadata = read(TIMED[layout](clean))
    assert spectra.index.tolist() == TIMES.tolist()
    assert spectra.columns.tolist() == clean.columns.tolist()
    assert spectra.to_numpy() == approx(clean.to_numpy())
    assert metadata["rows"] == {"read": 4, "used": 4, "dropped": {}}


@pytest.mark.parametrize(
    "write",
    [
        lambda s: s.to_csv(index=False),
        lambda s: s.reset_index(drop=True).to_csv(),
        lambda s: s.reset_index(drop=True).T.to_csv(),
        lambda s: s.reset_index(drop=True).T.to_csv(index_label=""),
        lambda s: s.T.to_csv(header=False, sep=" "),
        lambda s: s.reset_index(drop=True).T.reset_index().to_csv(),
    ],
)
def test_spectra_without_times(clean, read, write):
    spectra, _ = read(write(clean))
    assert not isinstance(spectra.index, pd.DatetimeIndex)
    assert spectra.to_numpy() == approx(clean.to_numpy())


def test_readings_that_rise_like_microns_are_not_taken_for_a_header(read):
    morning = tilt([0] * 12, np.linspace(0.3, 1, 12)).loc[:, 400:1100:10]
    assert read(morning.T.to_csv(header=False))[0].to_numpy() == approx(morning.to_numpy())


def test_a_workbook_and_matlab_files(clean, tmp_path):
    clean.to_excel(tmp_path / "a.xlsx")
    savemat(tmp_path / "b.mat", {"wl": clean.columns.to_numpy(), "E": clean.to_numpy()})
    savemat(tmp_path / "c.mat", {"final": clean.to_numpy().T})
    for name, options in (("a.xlsx", {}), ("b.mat", {}), ("c.mat", {"wavelengths": clean.columns})):
        assert read_spectra(tmp_path / name, **options)[0].to_numpy() == approx(clean.to_numpy())
    with raises("missing-option", "71 x 4.*wavelengths="):
        read_spectra(tmp_path / "c.mat")


def test_date_order_is_inferred_from_all_files_in_a_folder(clean, tmp_path):
    for day, (_, spectrum) in zip((5, 6, 7, 25), clean.iterrows(), strict=True):
        text = f"Spectrum saved: 06/{day:02}/2016 at 07:38:59\n" + spectrum.rename("E").to_csv()
        (tmp_path / f"{day:02}.txt").write_text(text)
    assert read_spectra(tmp_path)[0].index.strftime("%m-%d").tolist()[::3] == ["06-05", "06-25"]
    assert "date_order=" in read_spectra(tmp_path / "05.txt")[1]["notes"][0]


@pytest.mark.parametrize(
    ("unit", "per_watt"),
    [
        ("W m⁻² nm⁻¹", lambda nm: 1),
        ("W/(m^2*µm)", lambda nm: 1000),
        ("mW/m2/nm", lambda nm: 1000),
        ("mW/cm^2/nm", lambda nm: 0.1),
        ("uW/nm/cm2", lambda nm: 100),
        ("µmol m-2 s-1 nm-1", lambda nm: nm / 119.6266),
        ("photons/cm2/s/nm", lambda nm: nm * 5.034117e11),
    ],
)
def test_units_in_the_header_or_as_an_option(clean, read, unit, per_watt):
    spectrum = clean.iloc[0]
    written = spectrum * per_watt(spectrum.index)
    stated, _ = read(written.rename(f"Spectrum ({unit})").to_csv())
    given, _ = read(written.rename("E").to_csv(), unit=unit)
    assert stated.iloc[0].tolist() == given.iloc[0].tolist() == approx(spectrum.tolist(), rel=1e-5)


def test_unstated_unit_gives_an_error_or_warning_if_values_are_implausible(clean, read):
    with raises("wrong-unit", "states no unit.*unit="):
        read((clean * clean.columns / 119.6).to_csv())
    with warns("suspect-unit", r"are dim \(0.1 suns"):
        read((clean / 10).to_csv())


def test_low_photon_flux_that_resembles_irradiance_gives_a_warning_or_error(clean, read):
    photons = 0.15 * clean * clean.columns / 119.6
    with warns("suspect-unit", "photon flux"):
        read(photons.to_csv())
    for name in ("Photon flux", "umol", "\u00b5E m-2 s-1", "PPFD"):
        with raises("wrong-unit", "suggests a photon flux.*unit="):
            read(photons.iloc[0].rename(name).to_csv())


def test_zeros_from_a_failed_detector_are_treated_as_missing(clean, read):
    faulty = clean.copy()
    faulty.iloc[1, :50], faulty.iloc[2, 20] = 0.0, 0.0
    with warns("rows-dropped", "1 incomplete"):
        spectra, _ = read(faulty.to_csv())
    assert spectra.to_numpy() == approx(clean.iloc[[0, 2, 3]].to_numpy(), rel=1e-3)


def test_one_spectrum_keeps_the_zone_above_its_column(clean, read):
    spectra, _ = read(clean[:1].tz_localize("Etc/GMT+7").T.to_csv(), timezone="UTC")
    assert str(spectra.index[0]) == "2024-06-15 17:00:00+00:00"


def test_the_irradiance_is_found_among_other_columns(clean, read):
    spectrum = clean.iloc[0]
    table = pd.DataFrame({"Pixel": range(71), "Wavelength": spectrum.index, "Dark": 900.0})
    table = table.assign(a=spectrum.to_numpy(), a_sd=0.01, b=spectrum.to_numpy() / 2)
    assert read(table.to_csv(index=False))[0].index.tolist() == ["a", "b"]
    for column in ("b", "6"):
        assert read(table.to_csv(index=False), columns=column)[0].iloc[0, 9] == spectrum.iloc[9] / 2


@pytest.mark.parametrize(
    ("timestamp", "options", "first"),
    [
        ("%Y-%m-%dT%H:%M:%S+10:00", {}, "2024-06-15 10:00:00+10:00"),
        ("%Y-%m-%dT%H:%M:%SZ", {"timezone": "UTC-7"}, "2024-06-15 03:00:00-07:00"),
        ("%Y-%m-%d %H:%M", {"timezone": "Europe/Madrid"}, "2024-06-15 10:00:00+02:00"),
    ],
)
def test_times_stay_on_a_local_clock(clean, read, timestamp, options, first):
    assert str(read(clean.to_csv(date_format=timestamp), **options)[0].index[0]) == first


def test_dark_rows_padding_gaps_and_negative_noise_are_counted(clean, read):
    dirty = pd.concat([clean, clean[:1] * 0 - 0.002, clean[:1]], ignore_index=True)
    dirty.loc[0, 600.0], dirty.loc[1, 940.0], dirty.loc[5, 800.0:] = -999, -0.01, 0.0
    dirty[[1110.0, 1120.0]] = 0.0
    with warns("rows-dropped", "2 of 6 spectra.*: 1 dark, 1 incomplete"):
        spectra, metadata = read(dirty.to_csv(index=False))
    assert metadata["counts"] == {"padding": 2, "noisy": 0, "filled": 1, "negative": 1}
    assert spectra.loc[1, 600.0] == approx(clean.iloc[0][600.0], rel=1e-3)
    assert spectra.loc[2, 940.0] == -0.01


def test_a_noisy_tail_is_cut_and_a_masked_water_band_is_filled(read):
    whole = tilt([0, 0, 0], [1, 0.5, 0.7]).loc[:, 350:2500]
    noisy = whole.copy()
    noisy.loc[:, 2205:] += np.random.default_rng(0).normal(0, 20, noisy.loc[:, 2205:].shape)
    noisy.loc[:, 1350:1450] = np.nan
    spectra, _ = read(noisy.to_csv(index=False))
    assert spectra.to_numpy() == approx(whole.loc[:, :2200].to_numpy())
    deleted, _ = read(noisy.dropna(axis=1).to_csv(index=False))
    assert deleted.to_numpy() == approx(spectra.to_numpy())


@pytest.mark.slow
def test_full_spectra_from_a_low_sun_or_a_blue_sky_are_unchanged(read):
    spectra = tilt([-3, 2], [0.05, 0.02])
    assert read(spectra.to_csv(index=False), unit="W/m2/nm")[0].to_numpy() == approx(spectra.values)


@pytest.mark.parametrize(
    ("write", "code", "facts"),
    [
        (
            lambda s: s.T.to_csv().replace("\n500.0,", "\n500.0,about "),
            "invalid-value",
            "line 12: 'about ",
        ),
        (
            lambda s: s.T.to_csv().replace("\n510.0,", "\n500.0,"),
            "invalid-spectra",
            "wavelength 500 appears twice",
        ),
        (
            lambda s: s.drop(columns=s.columns[10:30]).to_csv(),
            "invalid-spectra",
            "between 490 and 700 nm",
        ),
        (
            lambda s: s.T.rename(lambda nm: 1240 / nm).to_csv(index_label="eV"),
            "invalid-spectra",
            "no spectra were found",
        ),
        (lambda s: (s * 0).to_csv(), "no-usable-data", "every spectrum is below"),
        (lambda s: s[:0].to_csv(), "empty-file", "no data rows"),
    ],
)
def test_invalid_spectra_are_refused(clean, read, write, code, facts):
    with raises(code, facts):
        read(write(clean))


def test_other_tables_are_not_taken_for_spectra(clean, sample, tmp_path, cli):
    def is_spectra(path):
        run = cli("fit", path, "--device", "cdte", "--form", "sapm")
        return "missing-option" in run.codes and "contains spectra" in run.err

    pd.DataFrame({"aod500": [0.1] * 500, "sf": 1.0}).to_csv(tmp_path / "conditions.csv")
    (clean / 10).add_prefix("AOD_").to_csv(tmp_path / "channels.csv")
    assert not any(map(is_spectra, [sample, *tmp_path.iterdir()]))
    for layout in ("rows", "columns", "long", "EKO"):
        (tmp_path / "spectra.csv").write_text(TIMED[layout](clean))
        assert is_spectra(tmp_path / "spectra.csv")


def mutated(content, rng):
    lines = content.split(b"\n")
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([rng.randrange(len(lines)), rng.randrange(min(len(lines), 6))])
        cells = lines[at].split(b",")
        junk = [b"", b"nan", b"1e308", b"-5", b"0", b"x", b'"', b"\xff", b"2024-13-45", b"1e-320"]
        cells[rng.choice([0, rng.randrange(len(cells))])] = rng.choice(junk)
        lines[at : at + 1] = rng.choice(
            [[b",".join(cells)]] * 4 + [[lines[at]] * 2, [b""], [lines[at][: rng.randrange(40)]]]
        )
    content = b"\n".join(lines)
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.2 else content


@pytest.mark.parametrize("layout", ["rows", "rows, time in parts, um", "columns", "long", "EKO"])
@pytest.mark.slow
def test_mutated_files_give_spectra_or_an_input_error(clean, read, layout):
    content, results = TIMED[layout](clean.iloc[:, ::3]).encode(), 0
    for seed in range(60):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", DataWarning)
            try:
                spectra, _ = read(mutated(content, random.Random(seed)))
            except InputError:
                continue
        assert np.isfinite(spectra.to_numpy()).all(), seed
        results += 1
    assert results > 10


@pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")
@pytest.mark.parametrize(
    ("name", "count", "label", "ape"),
    [
        ("roodeplaat_asd_ghi_381.csv", 381, None, 1.8656),
        ("roodeplaat_Irrad00026.asd.irr.txt", 1, None, 1.8664),
        ("roodeplaat_bwtek_SP_25.csv", 1, None, 1.8790),
        ("eko_ms711_dni_2023100609.CSV", 30, None, 1.8497),
        ("srrl_rad_sample.csv", 29, 1, 1.4937),
        ("srrl_rad_sample.csv", 29, 26, 1.8204),
        ("granada_daylight.mat", 2600, 1, 2.1650),
        ("licor_li1800_sun_photon.PRN", 1, None, 1.8372),
        ("helsinki_sunfleck_maya.txt", 72, None, 1.9514),
    ],
)
@pytest.mark.slow
def test_real_files(shared, name, count, label, ape):
    wavelengths = np.arange(300, 1101, 5) if name.endswith(".mat") else None
    spectra, metadata = read_spectra(
        shared / "measured" / "spectra" / name, wavelengths=wavelengths
    )
    spectrum = spectra.iloc[0] if label is None else spectra.loc[label]
    band = (350, min(1050, spectra.columns[-1]))
    assert metadata["rows"]["read"] == count
    assert indices.average_photon_energy(spectrum, band=band) == approx(ape, abs=1e-4)


def with_time_columns(clean, **fields):
    """Return one row per spectrum. ``fields`` gives the name and format of each time column."""
    cells = {name.replace("_", " "): TIMES.strftime(form) for name, form in fields.items()}
    return pd.concat([pd.DataFrame(cells), clean.reset_index(drop=True)], axis=1)


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    "fields",
    [
        {"Cal_date": "2021-01-15", "Timestamp": "%Y-%m-%d %H:%M"},
        {"Date": "%Y-%m-%d", "Integration_time": "00:00:01", "Sunrise": "05:40", "Time": "%H:%M"},
        {"Date": "%Y-%m-%d 00:00:00", "Time": "%H:%M:%S"},
        {"Date": "%Y-%m-%d", "Time": "%H.%M.%S"},
        {"Date": "%Y-%m-%d", "Time": "%I:%M a. m."},
    ],
)
def test_measurement_time_is_chosen_among_other_times(clean, read, fields, across):
    table = with_time_columns(clean, **fields)
    text = table.T.to_csv(header=False) if across else table.to_csv(index=False)
    assert read(text)[0].index.tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    "fields",
    [
        {"Date": "%Y%m%d", "Time": "%H%M%S"},
        {"Date": "45458", "Time": "%H:%M"},
        {"Date": "%Y-%m-%d", "Hour": "%H", "Minute": "%M"},
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Time": "%H:%M"},
    ],
)
def test_times_in_bare_numbers(clean, read, fields):
    assert (
        read(with_time_columns(clean, **fields).to_csv(index=False))[0].index.tolist()
        == TIMES.tolist()
    )


def test_a_time_that_cannot_be_read_is_not_midnight(clean, read):
    spectra, metadata = read(
        with_time_columns(clean, Date="%Y-%m-%d", Time="%H.%M").to_csv(index=False)
    )
    assert not isinstance(spectra.index, pd.DatetimeIndex)
    assert "no times that can be read, such as '2024-06-15 10.00'" in metadata["notes"][0]


def test_a_workbook_with_cells_of_dates_and_of_times(clean, tmp_path):
    table = with_time_columns(clean).assign(Date=TIMES.normalize(), Time=TIMES.time)
    table[["Date", "Time", *clean.columns]].to_excel(tmp_path / "book.xlsx", index=False)
    assert read_spectra(tmp_path / "book.xlsx")[0].index.tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    "preamble",
    [
        "Calibration date,2020-11-15 10:30:00\nMeasurement date,2024-06-15 14:00:00",
        "Timestamp: 6/15/2024 2:00:00 pm",
        "Timestamp: 15/06/2024 2:00:00 p.m.",
        "Timestamp: 2024-06-15 16:00:00 +0200",
        "Timestamp: 2024-06-15 16:00:00 UTC+2",
        "Date: 2024-06-15\nExposure: 00:01\nTime: 14:00:00",
        "Date: Sat Jun 15 16:00:00 CEST 2024\nUser: lab",
    ],
)
def test_the_time_in_a_preamble(clean, read, preamble):
    column = clean.iloc[0].rename("Irradiance (W/m2/nm)").to_csv()
    spectra, _ = read(f"{preamble}\n{column}", timezone="UTC")
    assert spectra.index.tolist() == [pd.Timestamp("2024-06-15 14:00Z")]


def test_each_file_keeps_its_own_zone(cli, clean, tmp_path):
    for hours in (1, 2):
        clean[hours - 1 : hours].rename_axis(f"time (UTC+{hours})").to_csv(
            tmp_path / f"{hours}.csv"
        )
    found = pd.to_datetime(
        [row["time"] for row in cli("indices", tmp_path, "--json").json["spectra"]]
    )
    assert found.tolist() == pd.to_datetime(["2024-06-15 09:00Z", "2024-06-15 08:02Z"]).tolist()


@pytest.mark.parametrize("dates", ["%Y-%m-%d %H:%M", "%d %b %Y %H:%M:%S"])
def test_a_long_table_may_lack_a_row(clean, read, dates):
    long = clean.stack().rename("irradiance")
    spectra, metadata = read(long.drop(long.index[100]).to_csv(date_format=dates))
    assert metadata["counts"]["filled"] == 1 and spectra.index.tolist() == TIMES.tolist()
    np.testing.assert_allclose(spectra, clean, rtol=0.01)


@pytest.mark.parametrize("code", [-99, -9.99, 99.99, 5.0])
@pytest.mark.parametrize("wavelength", [500, 1000])
def test_missing_value_codes_and_hot_pixels_are_filled(read, code, wavelength):
    clean = tilt([0, 0], [1, 0.8]).loc[:, 300:1100].iloc[:, ::4]
    faulty = clean.copy()
    faulty.iloc[0, np.searchsorted(clean.columns, wavelength)] = code
    spectra, metadata = read(faulty.to_csv(index=False), unit="W/m2/nm")
    assert metadata["counts"]["filled"] == 1
    np.testing.assert_allclose(spectra, clean, rtol=1e-3)


@pytest.mark.parametrize(
    "fields",
    [
        {"Local_time": "%Y-%m-%d 12:%M", "UTC": "%Y-%m-%d %H:%M"},
        {"Date": "%Y-%m-%d", "Time_(time_zone_UTC)": "%H:%M"},
        {"interval_start": "%Y-%m-%d %H:%M", "interval_end": "%Y-%m-%d 11:00"},
        {"Date": "%Y-%m-%d", "Scan_time": "00:00:02", "Start_time": "%H:%M"},
    ],
)
def test_time_columns_with_extra_words_in_their_names(clean, read, fields):
    spectra, _ = read(with_time_columns(clean, **fields).to_csv(index=False), timezone="UTC")
    assert spectra.index.tolist() == TIMES.tz_localize("UTC").tolist()


def test_folder_may_mix_timestamps_with_and_without_a_known_zone(cli, clean, tmp_path):
    for name, timestamp in {"a": "2024-01-15 12:00:00 GMT", "b": "2024-06-15 13:00:00 BST"}.items():
        text = f"# Calibrated irradiance, {timestamp}\n" + clean.iloc[0].rename("W/m2/nm").to_csv()
        (tmp_path / name).write_text(text)
    rows = cli("indices", tmp_path, "--timezone", "Europe/London", "--json").json["spectra"]
    assert pd.to_datetime([row["time"] for row in rows], utc=True).hour.tolist() == [12, 12]
