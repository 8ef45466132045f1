"""Files stored by release 0.2 open whole, and give the values that release 0.2 gave.

`write_files.py` wrote `files_0_2/` with release 0.2. Never regenerate it from a later release.
No value compared here comes from a newly simulated spectrum, so the engine is free to improve.
"""

import gzip
import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atmocorr
from tests.releases.test_surface import printed

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

FOLDER = Path(__file__).with_name("files_0_2")
# The last row is outside the fitted ranges.
CONDITIONS = pd.DataFrame(
    {
        "airmass_relative": [1.1, 1.6, 3.0, 9.0],
        "aod500": [0.08, 0.2, 0.12, 0.6],
        "precipitable_water": [1.2, 1.8, 1.5, 4.0],
        "pressure": 100000.0,
        "surface_tilt": 30.0,
        "relative_azimuth": [0.0, 30.0, 60.0, 80.0],
        "ghi": [930.0, 400.0, 150.0, 50.0],
        "dni": [900.0, 300.0, 100.0, 60.0],
        "dhi": [112.0, 213.0, 117.0, 44.0],
    }
)
DEVICE_FILES = {
    "independent_v2": "four_terminal",
    "tandem_v1": "tandem",
    "moved_gaps_v1": "moved_gaps",
}
# Release 0.2 did not keep these either. A set takes its name from its path or `source.name`, the
# explanation of `variables` is written anew, and the rest is the site's report in an exported set.
NOT_SAVED_AGAIN = {
    *("name", "variables", "summary", "site", "mounting", "sensor", "bifacial", "sky", "rows"),
    *("period", "annual", "monthly", "acknowledgement", "instructions", "warnings"),
}


def attributes(value, names):
    """Return attributes as JSON holds them."""
    return json.loads(json.dumps({name: getattr(value, name) for name in names.split()}))


def band_currents(device):
    """Return each subcell's current in triangular bands that together cover every wavelength."""
    wavelength = np.arange(280.0, 4001.0)
    centres = np.array([*range(275, 1901, 25), 4000])
    bands = [np.interp(wavelength, centres, peak) for peak in np.eye(len(centres))]
    spectra = pd.DataFrame(bands, index=pd.Index(centres, name="nm"), columns=wavelength)
    return pd.DataFrame(atmocorr.indices.subcell_currents(spectra, device))


def library_currents(names):
    return pd.concat(
        {name: band_currents(atmocorr.load_device(name)) for name in names}, axis="columns"
    )


def read_set(path, scratch):
    with chdir(path.parent):  # A set with no name of its own is named after the path given.
        model = atmocorr.load_model(path.name)
    device = json.loads(path.read_text())["device"]["name"]
    if path.stem in DEVICE_FILES:
        device = path.parents[1] / "devices" / f"{DEVICE_FILES[path.stem]}.toml"
    # On power, a set of subcells also uses the device file's circuit.
    basis = "power" if path.stem in DEVICE_FILES else model.basis
    options = {"model": model, "plane": model.plane, "basis": basis}
    if path.stem == "ground_v1":
        options["ground"] = "grass"
    factors = atmocorr.spectral_factor(CONDITIONS, device, **options)
    return attributes(model, "name form plane airmass basis rmse") | factors.to_dict("list")


def read_law(path, scratch):
    law = atmocorr.load_model(path)
    return attributes(law, "name device plane bandgaps") | {
        "months": law.months.to_dict("list"),
        "predicted": law.predict([1.8, 1.87, 1.95]).to_dict("list"),
    }


def read_export(path, scratch):
    """Export the stored set again. The name of the file holds the program and the set."""
    program, name = path.stem.split("-")
    document = atmocorr.export(path.parents[1] / "sets" / f"{name}.json", format=program).to_dict()
    return {key: document[key] for key in ("form", "terms", "coefficients", "range", "inputs")}


def read_device(path, scratch):
    device = atmocorr.load_device(path)
    currents = band_currents(device).iloc[::4].to_dict("list")
    return attributes(device, "subcells plane temperature bifaciality") | currents


def case_conditions(dataset):
    return {name: each.values.tolist() for name, each in dataset.items() if each.dims == ("case",)}


def read_grid(path, scratch):
    return case_conditions(atmocorr.simulate(path, jobs=1))


def read_simulation_set(path, scratch):
    """Return the stored spectra's indices, and the inputs that a new run takes from the set."""
    unpacked = scratch / "set.nc"
    unpacked.write_bytes(gzip.decompress(path.read_bytes()))
    again = atmocorr.simulate(unpacked, jobs=1)
    grounds = json.loads(again.attrs.get("ground_spectra", "{}"))
    values = {
        "conditions": case_conditions(again),
        "cases": list(map(str, again.indexes["case"])),
        "grounds": {code: ground["spectrum"][::100] for code, ground in grounds.items()},
    }
    for plane in ("direct", "horizontal", *["tilted"] * ("poa_global" in again)):
        with chdir(scratch):
            text = printed(f"indices set.nc --device perovskite-si --plane {plane} --json")
        overall = json.loads(text)["overall"]
        values[plane] = {key: overall[key] for key in ("spectra", "ape", "devices")}
    return values


READERS = {
    "sets": read_set,
    "laws": read_law,
    "exports": read_export,
    "devices": read_device,
    "grids": read_grid,
    "simulation_sets": read_simulation_set,
}


def stored_files(folder, pattern="*/*"):
    paths = (path for path in folder.glob(pattern) if path.suffix != ".csv")
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def leaves(value, path=""):
    """Yield each value in nested dicts and lists with its path, and the length of each list."""
    if isinstance(value, list):
        yield f"{path} length", len(value)
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}/{key}")
    else:
        yield path, value


def assert_holds(today, released):
    """Check every released value. Added keys are allowed."""
    today, released = dict(leaves(today)), dict(leaves(released))
    kept = {path: today.get(path, "absent") for path in released}
    assert kept == {
        path: pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value
        for path, value in released.items()
    }


@pytest.mark.parametrize("name", stored_files(FOLDER))
def test_a_stored_file_gives_the_released_values(name, tmp_path):
    released = json.loads((FOLDER / "values.json").read_text())[name]
    assert_holds(READERS[name.split("/")[0]](FOLDER / name, tmp_path), released)


@pytest.mark.parametrize("name", stored_files(FOLDER, "sets/*") + stored_files(FOLDER, "laws/*"))
def test_a_model_loses_nothing_when_opened_and_saved(name, tmp_path):
    released = json.loads((FOLDER / name).read_text())
    assert name.endswith(f"_v{released['format_version']}.json")
    released = {key: value for key, value in released.items() if key not in NOT_SAVED_AGAIN}
    atmocorr.load_model(FOLDER / name).save(saved := tmp_path / Path(name).name)
    assert_holds(json.loads(saved.read_text()), released)


def test_the_library_devices_keep_their_responses():
    released = pd.read_csv(FOLDER / "library_currents.csv", header=[0, 1], index_col=0)
    today = library_currents(released.columns.unique(0))
    pd.testing.assert_frame_equal(today, released, check_dtype=False, rtol=1e-7, atol=1e-12)
