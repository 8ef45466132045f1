"""AERONET's inversions beside its AOD, and its channel at 1640 nm."""

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.expect import raises

CHANNELS = (440, 675, 870, 1020)
COLUMN_NAMES = {
    "ssa": "Single_Scattering_Albedo[{}nm]",
    "asymmetry": "Asymmetry_Factor-Total[{}nm]",
}


def inversion(name, scans, *, level="1.5", place="37,-4,600"):
    """A Version 3 file of (time, value at 440 nm), with values that fall by 0.02 a channel."""
    column_names = [COLUMN_NAMES[name].format(nm) for nm in CHANNELS]
    lines = [
        *("AERONET Version 3", "Hilltop", f"Version 3: Almucantar Level {level} Inversion"),
        *("The following data are made up.", "All Points,Contact: PI=none"),
        f"Site,Date(dd:mm:yyyy),Time(hh:mm:ss),Day_of_Year,{','.join(column_names)},"
        "Asymmetry_Factor-Fine[440nm],Coincident_AOD440nm,Surface_Albedo[440m],Surface_Albedo[675m],"
        "Latitude(Degrees),Longitude(Degrees),Elevation(m),Inversion_Data_Quality_Level",
    ]
    for time, value in scans:
        values = ",".join(f"{value - 0.02 * step:.4f}" for step in range(4))
        timestamp = f"{pd.Timestamp(time):%d:%m:%Y,%H:%M:%S,%j}"
        lines.append(f"Hilltop,{timestamp},{values},0.1,0.5,0.05,0.09,{place},lev{level[::2]}")
    return lines


SCANS = [("2020-02-03 09:00", 0.9), ("2020-02-03 15:00", 0.8), ("2019-02-20 10:00", 0.95)]


def test_each_day_uses_its_daily_mean_or_monthly_mean_or_the_default(read, lines, save):
    aod = save(lines(days=[0, 1, 30], hours=[12]))
    ssa, asymmetry = save(inversion("ssa", SCANS)), save(inversion("asymmetry", SCANS[1:2]))
    found = read([ssa, aod, asymmetry])
    np.testing.assert_allclose(found.data["ssa440"], [0.85, 0.9, 0.94])
    np.testing.assert_allclose(found.data["ssa1020"], [0.79, 0.84, 0.94])
    np.testing.assert_allclose(found.data["asymmetry675"], [0.78, 0.78, 0.66])
    assert found.warned(
        "atmosphere-assumed",
        "Of 3 days with AOD, 1 uses .* same day and 1 uses .* month. The other 1 day is",
    )
    assert not any("Asymmetry_Factor-Fine" in str(each) for each in found.warnings)
    pd.testing.assert_frame_equal(found.data[list(read(aod).data)], read(aod).data)
    pd.testing.assert_frame_equal(read(aod.parent).data, found.data)


def test_the_higher_quality_level_is_used_on_its_days(read, lines, save):
    files = [inversion("ssa", SCANS), inversion("ssa", SCANS[:1], level="2.0"), lines(days=[0])]
    np.testing.assert_allclose(read(list(map(save, files))).data["ssa440"], 0.9)


def test_inversions_need_the_aod_of_the_same_site(lines, save):
    with raises("missing-aerosol", "inversion product.*AOD file of Hilltop"):
        atmocorr.read_aeronet(save(inversion("ssa", SCANS)))
    with raises("inconsistent-inputs", "km apart"):
        atmocorr.read_aeronet([save(lines()), save(inversion("ssa", SCANS, place="10,20,0"))])


def test_predict_uses_inversions_and_warns_about_it(cli, lines, save):
    aod, ssa = save(lines(aod=0.8)), save(inversion("ssa", SCANS))
    options = ("--device", "cdte", "--plane", "horizontal", "--json")
    plain, joined = (cli("predict", *files, *options).json for files in ([aod], [aod, ssa]))
    plain, joined = plain["results"][0], joined["results"][0]
    codes = dict(zip(joined["warnings"], joined["warning_codes"], strict=True))
    (text,) = (text for text in codes if "single-scattering albedo by wavelength" in text)
    assert codes[text] == "atmosphere-assumed"
    assert abs(joined["period"]["gain_percent"] - plain["period"]["gain_percent"]) > 0.2


def test_version_2_and_plain_tables(read, shared):
    marambio = read(shared / "aeronet" / "v2_inversion_Marambio.dubovik").data
    assert marambio.iloc[0][["ssa675", "asymmetry440"]].tolist() == [0.8613, 0.657232]
    files = sorted((shared / "outdoor").glob("roodeplaat_aeronet_*.csv"))
    data = read(files, latitude=-25.757, longitude=28.28, elevation=1449).data
    scans = pd.read_csv(files[1], index_col=0, parse_dates=True).loc["2016-06-05"]
    assert data["ssa870"].iloc[0] == pytest.approx(scans["SSA871-T"].mean())
    assert data["aod1640"].iloc[0] == 0.047193


def test_the_channel_at_1640_nm(read, lines, save, edit):
    blank = [line.replace("AOD_Empty", "AOD_1640nm", 1) for line in lines(days=[0])]
    assert "aod1640" not in read(save(blank)).data and not read(save(blank)).warnings
    path = save(edit(blank, 0, AOD_1640=0.07))
    np.testing.assert_array_equal(read(path).data["aod1640"], [0.07, np.nan, np.nan])
    assert "aod1640" not in read(path, aerosol="angstrom").data
