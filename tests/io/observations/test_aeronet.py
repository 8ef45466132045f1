"""AERONET's formats: values read from real files, and each kind of fault in small files."""

import gzip
import io
import re
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warns

QUICKLY = ["--device", "gainp-gainas-ge", "--model", "theristis-2016", "--jobs", 1, "--json"]
REAL = [
    ("v3_allpoints_Sao_Paulo_2017.lev20", "Sao_Paulo", "instant", 3480, 3480),
    ("v3_allpoints_USC_SEAPRISM_2019-11.lev15", "USC_SEAPRISM", "instant", 653, 653),
    ("v3_daily_CEILAP-BA_1999-2024.lev15", "CEILAP-BA", "daily", 5336, 5331),
    ("v3_daily_Rio_Branco_2000-2024.lev15", "Rio_Branco", "daily", 3464, 3460),
    ("v3_monthly_Dushanbe.lev20", "Dushanbe", "monthly", 184, 129),
    ("v3_web_allpoints_Mauna_Loa_2000-06.txt", "Mauna_Loa", "instant", 562, 562),
    ("v3_web_daily_CalTech.csv", "CalTech", "daily", 989, 989),
    ("v3_download_Itajuba_2013.zip", "Itajuba", "instant", 378, 378),
    ("v2_allpoints_Agoufou.lev20", "Agoufou", "instant", 2948, 2948),
    ("v2_allpoints_SEDE_BOKER_2010-01.lev20", "SEDE_BOKER", "instant", 4, 4),
    ("v2_daily_Abisko_2007.lev20", "Abisko", "daily", 14, 14),
    ("v2_inversion_Marambio.dubovik", "Marambio", "instant", 5, 5),
]


@pytest.mark.parametrize(("name", "site", "averaging", "held", "used"), REAL)
@pytest.mark.slow
def test_real_files(read, shared, name, site, averaging, held, used):
    record = read(shared / "aeronet" / name)
    assert (record.site["name"], record.averaging) == (site, averaging)
    assert (record.rows["read"], record.rows["used"], len(record.data)) == (held, used, used)
    assert record.data.index.is_monotonic_increasing and str(record.data.index.tz) == "UTC"
    assert site in record.result["acknowledgement"]


def test_a_real_file_gives_the_values_that_pandas_reads(read, shared):
    path = shared / "aeronet" / "v3_allpoints_Sao_Paulo_2017.lev20"
    raw = pd.read_csv(path, skiprows=6, na_values=[-999])
    raw.index = pd.to_datetime(raw.iloc[:, 0] + raw.iloc[:, 1], format="%d:%m:%Y%H:%M:%S", utc=True)
    raw = raw.dropna(subset="AOD_500nm")
    data = read(path).data.loc[raw.index]
    for ours, theirs in {
        "aod500": raw["AOD_500nm"],
        "precipitable_water": raw["Precipitable_Water(cm)"],
        "alpha": raw["440-870_Angstrom_Exponent"],
        "ozone": raw["Ozone(Dobson)"] / 1000,
        "apparent_zenith": raw["Solar_Zenith_Angle(Degrees)"],
        "airmass_relative": raw["Optical_Air_Mass"],
        "pressure": pvlib.atmosphere.alt2pres(raw["Site_Elevation(m)"]),
    }.items():
        np.testing.assert_allclose(data[ours], theirs, rtol=1e-14)


def test_version_2_gives_longitude_first_and_level_1_is_flagged(read, shared):
    record = read(shared / "aeronet" / "v2_allpoints_Lille_2014-03-29.lev10")
    assert record.position == (50.612, 3.142, 60)
    assert record.warned("suspect-atmosphere", "Level 1.0, which is not cloud-screened")


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        (
            "v3_total_Itajuba_2016.tot_lev20",
            "missing-water",
            "total optical depth product.*{water}",
        ),
        ("v3_sda_allpoints_GasLab_2022-05.ONEILL_lev15", "missing-water", "SDA product.*{water}"),
        ("v3_inversion_Exeter_MO_2016.siz", "wrong-file-type", "inversion product.*{download}"),
        (
            "v3_web_inversion_daily_Cart_Site.txt",
            "wrong-file-type",
            "inversion product.*{download}",
        ),
        ("sitelist_2024.txt", "wrong-file-type", "list of sites.*{download}"),
        ("sitelist_2021_resaved.csv", "wrong-file-type", "list of sites.*{download}"),
        ("notdata_error_excerpt.html", "wrong-file-type", "error page.*Not enough parameters"),
        ("notdata_banner_only.txt", "empty-file", "no data.*Level 1.5"),
    ],
)
def test_the_error_names_an_unsuitable_product(read, cli, shared, name, code, words):
    in_python = words.format(water="water=", download=r"atmocorr\.download\(")
    in_shell = words.format(water="--water", download="atmocorr download")
    with raises(code, f"{name}.*{in_python}"):
        read(shared / "aeronet" / name)
    for command in ("predict", "fit"):
        run = cli(command, shared / "aeronet" / name, "--device", "cdte")
        assert (run.status, run.codes[-1]) == (2, code)
        assert re.search(f"{name}.*{in_shell}", run.err)


def test_total_optical_depth_gives_the_same_aod_as_the_direct_sun_file(read, shared, save):
    path = shared / "aeronet" / "v3_download_Itajuba_2013.zip"
    total = save(zipfile.ZipFile(path).read("20130101_20131231_Itajuba.tot_lev20"))
    direct, data = read(path).data, read(total, water=path).data
    np.testing.assert_allclose(data["aod500"], direct["aod500"], atol=2e-6)
    np.testing.assert_allclose(data["precipitable_water"], direct["precipitable_water"])
    np.testing.assert_allclose(data["alpha"], direct["alpha"], atol=0.01)


def test_sda_with_and_without_its_channels(read, shared, save):
    folder = shared / "aeronet"
    text = (folder / "v3_sda_allpoints_GasLab_2022-05.ONEILL_lev15").read_text()
    data = read(save(text.replace("nm_Input_AOD", "_unused")), water=2).data
    direct = read(folder / "v3_allpoints_GasLab_2022-05.lev15").data
    assert abs((data["alpha"] - direct["alpha"]).mean()) < 0.05 and "alpha_curvature" not in data
    np.testing.assert_allclose(read(save(text), water=2).data["alpha"], direct["alpha"], atol=0.01)
    assert (data["aod500"] - direct["aod500"]).abs().median() < 0.003


@pytest.mark.slow
def test_each_site_of_a_file_keeps_its_own_position(read, cli, shared):
    path = shared / "aeronet" / "v3_sda_daily_many_sites.csv"
    results = cli("predict", path, "--water", 1.5, *QUICKLY).json["results"]
    assert {each["site"]["name"]: round(each["site"]["latitude"]) for each in results} == {
        "Cuiaba": -16,
        "Alta_Floresta": -10,
        "Tucson": 32,
        "GSFC": 39,
    }
    assert sum(each["rows"]["read"] for each in results) == 9993
    assert read(path, water=1.5, site="alta floresta").site["elevation"] == 277
    with raises("several-sites", "Cuiaba, Alta_Floresta, Tucson, GSFC"):
        atmocorr.read_aeronet(path, water=1.5)
    with raises("unknown-name", "'Lille'.*Cuiaba"):
        atmocorr.read_aeronet(path, water=1.5, site="Lille")


def test_read_aeronet(read, lines, save, edit):
    path = save(edit(lines(), 1, Precipitable="-999."))
    with warns("rows-dropped", "1 of 18 rows was dropped: 1 missing precipitable_water"):
        data, site = atmocorr.read_aeronet(path)
    assert site == {"name": "Hilltop", "latitude": 37.0, "longitude": -4.0, "elevation": 600.0}
    assert data.index[0] == pd.Timestamp("2020-02-03 09:00Z")
    expected = {"aod500": 0.2, "precipitable_water": 1.5, "alpha": 1.2, "alpha_curvature": 0.0}
    expected |= {"pressure": pvlib.atmosphere.alt2pres(600), "ozone": 0.3}
    assert data.iloc[0].to_dict() == pytest.approx(expected, abs=1e-4)
    assert "alpha_curvature" not in read(path, aerosol="angstrom").data


def test_the_sample_warns_that_it_is_simulated(read):
    record = read("sample")
    assert record.result["acknowledgement"] is None
    assert record.warned("simulated-data")


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"Precipitable": "N/A"}, "missing precipitable_water"),
        ({"Precipitable": "-9999."}, "missing precipitable_water"),
        ({"Precipitable": 13.6}, "impossible precipitable_water"),
        ({"Precipitable": "wet"}, "unreadable number"),
        ({"AOD_500": -1}, "impossible aod500"),
        ({"440-870": 7}, "impossible alpha"),
        ({"Date": "31:02:2020"}, "unreadable or doubtful time"),
        ({"Date": "02:03:2020"}, "unreadable or doubtful time"),
        ({"Site_Latitude": 51}, "from another position"),
        ({"Site_Elevation": "600,1"}, "row with too many cells"),
    ],
)
def test_a_faulty_row_is_dropped_and_counted(read, lines, save, edit, cells, reason):
    record = read(save(edit(lines(days=range(30)), 4, **cells)))
    assert (record.rows["read"], record.rows["dropped"], len(record.data)) == (90, {reason: 1}, 89)


@pytest.mark.parametrize(
    ("cells", "column", "value", "warning"),
    [
        (
            {"AOD_500": -999},
            "aod500",
            0.2,
            ("values-filled", "neighbouring wavelengths in 1 of 18"),
        ),
        ({"AOD_500": 0}, "aod500", 0.2, ("values-filled", "neighbouring wavelengths in 1 of 18")),
        ({"AOD_440": 9.999, "440-870": -999}, "alpha", 1.2, None),
        (
            {"440-870": -99},
            "alpha",
            np.nan,
            ("values-dropped", "alpha is a fill value .* in 1 row[.]"),
        ),
        ({"Ozone": 0}, "ozone", np.nan, ("values-dropped", "ozone is exactly 0 in 1 row[.]")),
        ({"AOD_500": -0.002}, "aod500", -0.002, None),
        ({"440-870": -999}, "alpha", 1.2, None),
        (
            {"AOD_500": 0.01, "440-870": 7},
            "alpha",
            np.nan,
            ("atmosphere-assumed", "1 of 18 rows has no usable Angstrom"),
        ),
        (
            {"Ozone": 9000},
            "ozone",
            np.nan,
            ("values-dropped", "ozone is outside .* in 1 row[.].*rows are kept"),
        ),
    ],
)
def test_a_row_with_a_minor_fault_is_kept(read, lines, save, edit, cells, column, value, warning):
    record = read(save(edit(lines(), 0, **cells)))
    assert len(record.data) == 18
    assert record.data[column].iloc[0] == pytest.approx(value, abs=1e-5, nan_ok=True)
    assert record.warned(*warning) if warning else not record.warnings


def test_water_in_mm_is_refused_or_flagged(read, lines, save):
    with raises("wrong-unit", "probably mm"):
        read(save(lines(water=15)))
    assert read(save(lines(water=6.5))).warned("suspect-unit", "cm, not mm")


@pytest.mark.parametrize("position", [(19.5, -155.6, 3400), (-78, 166, 200)])
def test_mm_at_a_dry_site_are_refused_until_declared(read, lines, save, position):
    path = save(lines(water=4.5, position=position))
    with raises("wrong-unit", "probably mm"):
        read(path)
    columns = {"precipitable_water": "Precipitable_Water(cm)[mm]"}
    assert read(path, columns=columns).data["precipitable_water"].iloc[0] == 0.45


def test_the_unit_of_a_water_file_is_not_applied_to_aeronet(read, lines, save, edit):
    water = save(["time (UTC),Precipitable Water", "2020-02-03 09:00,20"])
    record = read(
        save(edit(lines(), 0, Precipitable=-999)),
        water=water,
        columns={"precipitable_water": "Precipitable Water[mm]"},
    )
    assert record.data["precipitable_water"].iloc[:2].tolist() == [2.0, 1.5]


def test_times_changed_to_local_ones_are_flagged(read, shared, save):
    text = (shared / "aeronet" / "v3_allpoints_GasLab_2022-05.lev15").read_text()
    local = re.sub(r"(?<=:2022,)\d\d", lambda hour: f"{int(hour[0]) - 6:02}", text)
    assert not read(save(text)).warnings
    assert read(save(local)).warned("suspect-time", r"\+6 h later")


def test_dates_in_aeronet_format_override_the_day_of_the_year(read, lines, save):
    record = read(save([line.replace(":02:2020", ":07:2020") for line in lines()]))
    assert set(record.data.index.month) == {7} and record.warned(
        "suspect-time", "line 8: .*all 18 .*used as written"
    )


def test_a_reply_wrapped_in_a_web_page(read, shared, save):
    path = shared / "aeronet" / "v3_web_daily_Beijing-CAMS.csv"
    page = "<html><body>\n" + path.read_text().replace("\n", "<br>\n") + "</body></html>"
    pd.testing.assert_frame_equal(read(save(page)).data, read(path).data)


@pytest.mark.slow
def test_a_truncated_file_never_gives_a_wrong_number(read, lines, save):
    """Precipitable water is the last column, so a truncated value is still plausible."""
    table = [line.split(",") for line in lines(water=1.234567, days=range(2))[6:]]
    text = "".join(",".join([*row[:10], *row[11:], row[10]]) + "\n" for row in table)
    whole = read(save(text)).data
    for cut in range(1, 14):
        record = read(save(text[:-cut]))
        assert record.rows["dropped"] == ({} if cut == 1 else {"incomplete row": 1})
        pd.testing.assert_frame_equal(record.data, whole.iloc[: len(record.data)])


def test_files_joined_end_to_end(read, cli, lines, save):
    other = lines(site="Valley", position=(10, 20, 30))
    results = cli("predict", save(lines() + other), *QUICKLY).json["results"]
    assert [(r["site"]["name"], r["site"]["latitude"], r["rows"]["read"]) for r in results] == [
        ("Hilltop", 37, 18),
        ("Valley", 10, 18),
    ]
    with raises("inconsistent-inputs", "line 32: a second table"):
        read(save(lines() + lines(daily=True)))


def test_version_2_files_of_two_sites_are_not_read_as_one_site(read, save):
    def version_2(site):
        return [
            "Version 2 Direct Sun Algorithm",
            f"Location={site},long=3.1,lat=50.6,elev=60,Nmeas=1",
            "Date(dd-mm-yy),Time(hh:mm:ss),Julian_Day,AOT_500,Water(cm)",
            "02:01:2010,08:52:15,2.369618,0.1,1.0",
        ]

    with raises("several-sites", r"another site \(B\)"):
        read(save(version_2("A") + version_2("B")))


def test_a_given_position_does_not_move_an_aeronet_site(read, lines, save):
    record = read(save(lines()), latitude=10, longitude=20)
    assert record.site["latitude"] == 37
    assert record.warned("option-unused", "own position")


def _tar(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def _zip(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [_tar, _zip])
def test_archives_of_many_sites(read, cli, lines, save, tmp_path, pack):
    files = {
        "AOD/a.lev20": "\n".join(lines()).encode(),
        "AOD/b.lev20.gz": gzip.compress("\n".join(lines(days=[9])).encode()),
        "../c.lev20": "\n".join(lines(site="Valley")).encode(),
        "__MACOSX/._a.lev20": b"\0\5\26\7",
        "policy.pdf": b"%PDF-1.4",
    }
    path = save(pack(files), "all")
    run = cli("predict", path, *QUICKLY)
    used = {each["site"]["name"]: each["rows"]["used"] for each in run.json["results"]}
    assert used == {"Hilltop": 21, "Valley": 18}
    assert re.search(r"policy\.pdf.*\[file-unused\]", run.err)
    records = [read(path, site=name) for name in used]
    assert [len(record.data) for record in records] == list(used.values())
    assert any(record.warned("file-unused", "policy.pdf.*PDF") for record in records)
    assert list(tmp_path.iterdir()) == [path] and not (tmp_path.parent / "c.lev20").exists()
    with raises("damaged-file", "damaged or truncated"):
        read(save(pack(files)[:-300]))


def test_a_folder(read, lines, save, tmp_path):
    save(lines(days=[0]))
    save(lines(days=[1]))
    assert len(read(tmp_path).data) == 6


def test_a_download_gives_no_advice_on_the_columns_of_its_total_optical_depth_file(shared):
    with warns("file-unused", "tot_lev20") as issued:
        atmocorr.read_aeronet(shared / "aeronet" / "v3_download_Itajuba_2013.zip")
    assert not any("WaterVapor" in str(warning) for warning in issued)


@pytest.mark.parametrize("clock", ["0900 UTC", "09:00"])
def test_times_without_dates_ask_for_the_date_column(tmp_path, clock):
    (path := tmp_path / "a.csv").write_text(
        f"Data;Hora UTC;aod500;alpha;PW (cm)\n2021/06/10;{clock};0.1;1;1\n"
    )
    options = {"latitude": 40, "longitude": 0, "elevation": 0}
    with raises("missing-time", "'Hora UTC'.*{'date': NAME}"):
        atmocorr.read_aeronet(path, **options)
    found, _ = atmocorr.read_aeronet(path, columns={"date": "Data"}, **options)
    assert list(found.index) == [pd.Timestamp("2021-06-10 09:00Z")]
