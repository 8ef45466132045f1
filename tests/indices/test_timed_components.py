"""Timed spectra of several irradiance components in one file are not averaged together."""

import json

import pvlib
import pytest

REFERENCE = pvlib.spectrum.get_reference_spectra()[::4]
SPECTRA = {"DNI": REFERENCE["direct"], "GHI": REFERENCE["global"]}
TIMES = ["2021-06-01 12:00Z", "2021-06-01 12:10Z"]


def cells(*values):
    return ",".join(map(str, values)) + "\n"


def in_rows(scans):
    rows = (cells(time, name, *spectrum) for time, name, spectrum in scans)
    return cells("time", "sensor", *REFERENCE.index) + "".join(rows)


def in_columns(scans):
    times, names, spectra = zip(*scans, strict=True)
    rows = (cells(*row) for row in zip(REFERENCE.index, *spectra, strict=True))
    return cells("time", *times) + cells("wavelength", *names) + "".join(rows)


def long_table(scans):
    rows = (cells(t, name, *item) for t, name, spectrum in scans for item in spectrum.items())
    return cells("time", "sensor", "wavelength", "irradiance (W/m2/nm)") + "".join(rows)


def run(cli, path, text, *flags):
    path.write_text(text)
    return cli("indices", path, "--device", "cdte", "--json", *flags)


@pytest.mark.parametrize("layout", [in_rows, in_columns, long_table])
@pytest.mark.parametrize(("plane", "name"), [("direct", "DNI"), ("horizontal", "GHI")])
def test_only_the_planes_component_is_averaged(layout, plane, name, cli, tmp_path):
    scans = [(time, *item) for time in TIMES for item in SPECTRA.items()]
    mixed, alone = (
        json.loads(run(cli, tmp_path / "spectra.csv", layout(chosen), "--plane", plane).out)
        for chosen in (scans, [scan for scan in scans if scan[1] == name])
    )
    assert mixed["periods"][0]["spectra"] == len(TIMES)
    assert mixed["periods"][0]["ape"] == pytest.approx(alone["periods"][0]["ape"], abs=1e-9)


def test_unlabelled_spectra_at_the_same_times_give_a_warning(cli, tmp_path):
    scans = [(time, name[0], spectrum) for time in TIMES for name, spectrum in SPECTRA.items()]
    assert "suspect-spectra" in run(cli, tmp_path / "spectra.csv", in_rows(scans)).codes
