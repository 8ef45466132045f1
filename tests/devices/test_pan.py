import numpy as np
import pvlib
import pytest

import atmocorr
from tests.expect import raises

PAN = """PVObject_=pvModule
  Version=7.2

  PVObject_Commercial=pvCommercial
    Model=Süd 550
  End of PVObject pvCommercial

  Technol=mtHIT
  BifacialityFactor=0.850
End of PVObject pvModule
"""


def saved(tmp_path, content, name="module.PAN"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    ("file", "kind"), [("bifacial_silicon_module.PAN", "mono-si"), ("cdte_module.PAN", "cdte")]
)
def test_real_files_give_what_pvlib_reads(shared, file, kind):
    path = shared / "weather" / file
    device, module = atmocorr.load_device(path), pvlib.iotools.read_panond(path)["PVObject_"]
    assert device.bifaciality == module.get("BifacialityFactor", 0)
    assert np.array_equal(device.response, atmocorr.load_device(kind).response)
    assert "PAN files contain no spectral response" in device.notes[0]
    assert module["PVObject_Commercial"]["Model"] in device.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        PAN.encode("utf-8-sig"),
        PAN.encode("utf-16"),
        PAN.replace("\n", "\r\n").encode("cp1252"),
        PAN.replace("  ", "\t"),
        PAN.replace("  ", "").strip(),
        PAN.replace("0.850", "0,850").replace("\n", ";;\n"),
    ],
)
@pytest.mark.parametrize("name", ["module.pan", "module.txt"])
def test_a_file_saved_again_is_the_same_module(tmp_path, content, name):
    device = atmocorr.load_device(saved(tmp_path, content, name))
    assert (device.technology, device.bifaciality) == ("hjt", 0.85)
    assert "Süd 550" in device.notes[0]


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (bytes(range(256)) * 3, "wrong-file-type", "binary"),
        (PAN[: PAN.index("Bifaciality")], "damaged-file", "End of PVObject pvModule"),
        (
            PAN.replace("mtHIT", "mtuCSi_aSiH"),
            "invalid-device",
            "no library device .*Technol=mtuCSi_aSiH",
        ),
        (PAN.replace("Technol", "Other"), "invalid-device", "has no Technol"),
        (
            PAN.replace("0.850", "85"),
            "invalid-value",
            "BifacialityFactor must be from 0 to 1, not '85'",
        ),
        (PAN.replace("pvModule", "pvGInverter"), "wrong-file-type", "exactly one PV module"),
        (PAN + PAN, "wrong-file-type", "exactly one PV module"),
    ],
)
def test_a_file_that_gives_no_device_says_why(tmp_path, content, code, cause):
    with raises(code, f"module.PAN: .*{cause}"):
        atmocorr.load_device(saved(tmp_path, content))


def test_a_device_file_can_name_the_technology_and_keeps_the_bifaciality(tmp_path):
    saved(tmp_path, PAN)
    file = saved(tmp_path, 'table = "module.PAN"\ntechnology = "topcon"', "mine.toml")
    assert np.array_equal(*(atmocorr.load_device(each).response for each in (file, "topcon")))
    assert atmocorr.load_device(file, temperature=60).bifaciality == 0.85
