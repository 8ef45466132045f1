"""Several devices in one call, the workbook, and the values to type into PVsyst."""

import re
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import atmocorr
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


@pytest.mark.slow
def test_the_workbook_has_the_months_of_predict_and_keeps_names_as_text(tmp_path):
    name = '=HYPERLINK("x")'
    devices = [atmocorr.load_device("cdte", name=name), atmocorr.load_device("hjt", bifaciality=1)]
    path = tmp_path / "out.xlsx"
    exported = atmocorr.export("sample", devices, plane="single-axis", soiling=2, output=path)
    monthly = pd.read_excel(path, "Monthly").set_index(["device", "month"])
    for prediction in atmocorr.predict_sites("sample", devices, plane="single-axis"):
        own = monthly.loc[prediction.device.name]
        sf = np.append(prediction.monthly["sf"], prediction.annual["sf"])
        assert own["gain_percent"].tolist() == pytest.approx(100 * (sf - 1), abs=0.006)
        combined = own["loss_with_soiling_percent"].tolist()
        assert combined == pytest.approx(100 - 98 * sf, abs=0.006)
    book = openpyxl.load_workbook(path)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert book.sheetnames == ["Monthly", "Assumptions"]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(exported.warnings) <= {cell.value for cell in cells}
    assert "\n=" not in exported.text


@pytest.mark.slow
def test_each_device_gets_the_document_of_its_own_export(cli):
    both = cli("export", "sample", "--device=cdte", "--device=perc", "--format=pvlib").json
    alone = atmocorr.export("sample", "perc", format="pvlib").to_dict()
    assert [each["device"] for each in both["devices"]] == ["cdte", "perc"]
    for key in ("coefficients", "monthly_inputs", "warning_codes"):
        assert both["devices"][1][key] == alone[key]


@pytest.mark.slow
def test_a_list_of_tables_is_one_cell_in_python_and_two_devices_in_the_command(cli, tmp_path):
    (top := tmp_path / "top.csv").write_text("nm,EQE\n300,0\n400,0.9\n700,0.9\n750,0\n")
    (low := tmp_path / "low.csv").write_text("nm,EQE\n700,0\n750,0.9\n1100,0.9\n1150,0\n")
    assert len(atmocorr.export("sample", [top, low], plane="fixed").monthly) == 13
    assert len(cli("export", "sample", "--device", top, "--device", low).out.splitlines()) == 27


def test_pvsyst_gives_json_to_a_pipe_and_twelve_values_to_a_terminal(cli, monkeypatch):
    soiling = np.arange(12) / 2
    command = ("export", "sample", "--device=cdte", "--format=pvsyst")
    command += ("--soiling", ",".join(map(str, soiling)))
    document = cli(*command).json
    expected = [
        100 - m["sf"] * (100 - s) for m, s in zip(document["monthly"], soiling, strict=True)
    ]
    combined = document["monthly_inputs"]["loss_with_soiling_percent"]
    assert list(combined.values()) == pytest.approx(expected, abs=0.006)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    printed = (run := cli(*command)).out
    assert "yield-program-limit" in document["warning_codes"]
    assert "yield-program-limit" not in run.codes and "simulated-data" in run.codes
    assert "coefficients give" not in printed
    typed = re.findall(r"(?m)^  (\w{3}) +(\S+)$", printed)
    assert {month: float(loss) for month, loss in typed} == combined
    assert len(printed.splitlines()) < 20


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"soiling": [1, 2]}, "invalid-option"),
        ({"soiling": -1}, "invalid-option"),
        ({"soiling": "dusty"}, "invalid-option"),
        ({"soiling": 1, "format": "sam"}, "option-not-applicable"),
        ({"format": "xlsx"}, "missing-option"),
        ({"format": "sam", "output": "out.xlsx"}, "conflicting-options"),
        ({"format": "csv"}, "export-not-possible"),
    ],
)
def test_an_impossible_export_is_refused(options, code):
    with raises(code):
        atmocorr.export("sample", ["cdte", "perc"], **options)


@pytest.mark.parametrize(
    ("models", "devices", "listed"),
    [("extended", ["cdte", "perc"], "devices"), (["extended", "theristis"], "cdte", "models")],
)
def test_a_file_with_several_sets_is_not_read_as_one_model(tmp_path, models, devices, listed):
    atmocorr.export(models, devices, format="json", output=tmp_path / "two.json")
    with raises("wrong-file-type", f"two.json.*several {listed}"):
        atmocorr.load_model(tmp_path / "two.json")
