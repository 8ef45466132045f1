"""Behaviour that is common to every kind of stored file."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import atmocorr
from atmocorr._io.stored.device_file import Options
from tests.expect import raises

LAW = Path(__file__).parents[1] / "indices" / "law_format_1.json"


@pytest.mark.slow
def test_a_prediction_that_reads_no_stored_file_does_not_load_pydantic():
    program = (
        "import sys, atmocorr\n"
        "device = atmocorr.load_device('cdte', temperature=50)\n"
        "atmocorr.predict('sample', device, model='pvlib-first-solar:cdte')\n"
        "assert 'pydantic' not in sys.modules\n"
        "atmocorr.load_model('theristis-2016')\n"
        "assert 'pydantic' in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", program], check=True)


def test_each_option_of_load_device_is_a_key_of_a_device_file():
    arguments = inspect.signature(atmocorr.load_device).parameters
    assert arguments.keys() - {"device"} == Options.__annotations__.keys()


@pytest.mark.parametrize("text", ["Jaén µ² 東京", "a\u200bb", "½¼¾" * 200, "odd\udcff.nc"])
def test_unusual_text_survives_saving_and_opening(tmp_path, text):
    document = atmocorr.load_model("theristis-2016").to_dict()
    document["device"]["name"] = document["source"]["data"] = text
    (tmp_path / "escaped.json").write_text(json.dumps(document))
    atmocorr.load_model(tmp_path / "escaped.json").save(tmp_path / "saved.json")
    model = atmocorr.load_model(tmp_path / "saved.json")
    assert (model.device.name, model.source["data"]) == (text, text)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"slope": "0,4"}, r"lines\[0\].slope must be a number"),
        ({"range": [1.9]}, r"lines\[0\].range must be a list of 2"),
        ({"spread": None}, r"lines\[0\] must have both 'centre' and 'spread'"),
    ],
)
def test_error_in_an_ape_law_names_the_file_and_key(tmp_path, change, cause):
    document = json.loads(LAW.read_text())
    document["lines"][0] |= change
    (tmp_path / "law.json").write_text(json.dumps(document))
    with raises("invalid-document", f"law.json: {cause}"):
        atmocorr.load_model(tmp_path / "law.json")
