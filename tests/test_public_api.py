"""The public functions show their arguments, document them, forward them and have examples."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import atmocorr
from atmocorr._api.options import SiteOptions
from atmocorr._api.sources.request import SourceOptions
from atmocorr._io.options import ReadingOptions

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def public_functions(module):
    members = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return {name: member for name, member in members.items() if inspect.isfunction(member)}


TOP_LEVEL = public_functions(atmocorr)
FUNCTIONS = TOP_LEVEL | public_functions(atmocorr.indices) | public_functions(atmocorr.plot)
SHARED_OPTIONS = {
    "read_aeronet": ReadingOptions,
    "predict": SiteOptions,
    "predict_sites": SiteOptions,
    "correct": SiteOptions,
    "spectral_model": SiteOptions,
    "export": SiteOptions,
    "fit": SourceOptions,
    "compare": SourceOptions,
}
# For each shared option, a value that is an error with the sample site.
INVALID_VALUES = {
    "site": "no-such-site",
    "aerosol": "no-such-aerosol",
    "aod": -7,
    "alpha": 77,
    "water": -7,
    "albedo": 7.0,
    "latitude": 777,
    "longitude": 777,
    "elevation": 77777,
    "timezone": "no-such-zone",
    "date_order": "no-such-order",
    "columns": {"no_such_quantity": "x"},
    "cell_temperature": 7777,
    "basis": "no-such-basis",
    "bifaciality": 7,
    "gcr": -7,
    "height": -7,
    "pitch": -7,
    "sensor": "no-such-sensor",
    "ground": "no-such-ground",
    "surroundings": "no-such-surroundings",
    "engine": "no-such-engine",
    "smarts": "no-such-smarts",
    "weather": "no-such-weather.csv",
    "atmosphere": "no-such-atmosphere.csv",
    "sun": "no-such-sun",
    "unit": "W/m2/nm",
    "extension": "no-such-extension",
    "steady_dni": True,
    "aod_range": (0.1, 0.2),
    "rated_current": 5,
    "current_coefficient": 0.05,
    "remove_offset": True,
}
# The other arguments without which an option is not read.
COMPANIONS = {"smarts": {"engine": "smarts"}}
PLAIN_TABLE = """time,latitude,longitude,aod500,precipitable_water
21/06/2021 12:00+00:00,37,-4,0.1,1.5
22/06/2021 12:00+00:00,37,-4,0.2,1.4
"""


def sections(documented):
    """Return the text of each numpydoc section, by its heading."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_names(section):
    """Return the names of the entries that have an indented description."""
    entries = re.findall(r"(?m)^([*\w][*\w, ]*?)(?: :.*)?\n +\S", section)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_documents_its_parameters_and_its_result(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    text = sections(FUNCTIONS[name])
    assert not [item for item in parameters.values() if item.kind is item.VAR_KEYWORD]
    assert described_names(text.get("Parameters", "")) == set(parameters)
    assert text.get("Returns", "").strip()


@pytest.mark.parametrize("name", TOP_LEVEL)
def test_example_runs_and_leaves_no_files(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(TOP_LEVEL[name]).get("Examples", "")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    result = doctest.DocTestRunner(verbose=False).run(example)
    assert result.attempted
    assert not result.failed
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "option"),
    [(name, option) for name, kind in SHARED_OPTIONS.items() for option in kind.__annotations__],
)
def test_function_accepts_and_forwards_each_shared_option(name, option, tmp_path):
    """An invalid value can raise an error only if it reaches the code that uses it."""
    function = getattr(atmocorr, name)
    parameter = inspect.signature(function).parameters[option]
    assert (parameter.kind, parameter.default) == (parameter.KEYWORD_ONLY, None)
    source = "sample"
    if option == "date_order":  # It applies only to plain tables.
        source = tmp_path / "table.csv"
        source.write_text(PLAIN_TABLE)
    arguments = [source] if name == "read_aeronet" else [source, "cdte"]
    with pytest.raises(atmocorr.InputError, match=f"(?i){option}|no.such|77|-7"):
        function(*arguments, **{option: INVALID_VALUES[option]}, **COMPANIONS.get(option, {}))


def test_result_types_are_importable():
    predictions = atmocorr.predict_sites("sample", "cdte", model="sapm")
    assert isinstance(predictions, atmocorr.Predictions)
    assert isinstance(atmocorr.export("theristis-2016", format="csv"), atmocorr.Exported)
    assert isinstance(atmocorr.load_model("theristis-2016"), atmocorr.CoefficientSet)
    assert isinstance(atmocorr.load_model("sevillano-2023-sc-si"), atmocorr.ApeLaw)
    assert inspect.get_annotations(atmocorr.download, eval_str=True)["return"] is atmocorr.Download


def test_prediction_has_its_device_site_causes_years_and_sources():
    prediction = atmocorr.predict("sample", "cdte")
    assert prediction.device.name == "cdte"
    assert prediction.site == atmocorr.read_aeronet("sample")[1]
    assert sum(prediction.causes.values()) == pytest.approx(prediction.annual["gain_percent"])
    # The sample covers one year, so that year's value is the annual value.
    assert prediction.yearly["sf"].tolist() == pytest.approx([prediction.annual["sf"]])
    assert prediction.yearly.index.tolist() == [prediction.series.index[0].year]
    assert {"aod500", "alpha", "precipitable_water", "ground"} <= set(prediction.sources)
    documented = described_names(sections(atmocorr.Prediction)["Attributes"])
    assert {name for name in vars(prediction) if not name.startswith("_")} <= documented


def test_import_loads_no_numerical_library():
    program = "import sys, atmocorr; print(atmocorr.__version__, 'numpy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout.split() == [atmocorr.__version__, "False"]
