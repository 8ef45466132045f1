"""Files stored by a release open whole, and give the values that the release gave.

`write_files.py` wrote each `files_*/` at that release. Never regenerate one from a later release.
No value compared here comes from a newly simulated spectrum, so the engine is free to improve.
"""

import gzip
import hashlib
import json
import re
from contextlib import chdir
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atmocorr
from atmocorr._spectra.grounds import GROUND_NAMES, LandCover, distinct_grounds
from atmocorr._spectra.land_cover import COVERS, cell_centre
from tests.releases.test_surface import printed

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

HERE = Path(__file__).parent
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
    "circuit_v2": "measured_gaps",
    "circuit_shares_v2": "no_shares",
}
GROUNDS = {"ground_v1": "grass", "land_cover_v1": "auto"}
# The releases did not keep these either. A set takes its name from its path or `source.name`, the
# explanation of `variables` is written anew, and the rest is the site's report in an exported set.
NOT_SAVED_AGAIN = {
    *("name", "variables", "summary", "site", "mounting", "sensor", "bifacial", "sky", "rows"),
    *("period", "annual", "monthly", "acknowledgement", "instructions", "warnings"),
    "warning_codes",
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
    if path.stem in GROUNDS:
        options["ground"] = GROUNDS[path.stem]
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
    kept = ("form", "terms", "coefficients", "range", "inputs", "sun")
    return {key: document[key] for key in kept}


def read_device(path, scratch):
    device = atmocorr.load_device(path)
    currents = band_currents(device).iloc[::4].to_dict("list")
    return attributes(device, "subcells plane temperature bifaciality") | currents


def case_conditions(dataset):
    return {name: each.values.tolist() for name, each in dataset.items() if each.dims == ("case",)}


def meaning_of_codes(dataset):
    """Return the sun and the grounds that the stored numbers represent."""
    codes = ["ground_code", "surroundings_code"]
    conditions = pd.DataFrame({name: dataset[name].values for name in codes if name in dataset})
    conditions.attrs = dataset.attrs
    meanings = {"sun": dataset.attrs.get("sun", "g173")}
    for column in conditions:
        meanings[column] = list(map(ground_meaning, distinct_grounds(conditions, column)))
    return meanings


def ground_meaning(ground):
    if isinstance(ground, LandCover):
        centre = attributes(cell_centre(ground.cell), "latitude longitude")
        return attributes(ground, "name snow_free") | centre
    return attributes(ground, "name last_wavelength" if ground.spectrum else "name")


def read_conditions(path, scratch):
    again = atmocorr.simulate(path, jobs=1)
    return case_conditions(again) | {"codes": meaning_of_codes(again)}


def read_manifest(path, scratch):
    """Return how each project was set up. The gains are not compared."""
    results = atmocorr.predict_sites(sites=path, device="cdte", series=scratch / "rows.csv", jobs=1)
    assert not results.failures
    names = ["aod500", "precipitable_water", "albedo", "ground_code", "sun_code"]
    conditions = pd.read_csv(scratch / "rows.csv").groupby("site")[names].mean()
    documents = results.to_dict()["results"]
    return {
        "projects": [
            {key: d[key] for key in ("site", "plane", "bifacial_rows")} for d in documents
        ],
        "conditions": conditions.fillna({"sun_code": 0}).to_dict("index"),
    }


def read_simulation_set(path, scratch):
    """Return the stored spectra's indices, and the inputs that a new run takes from the set."""
    unpacked = scratch / "set.nc"
    unpacked.write_bytes(gzip.decompress(path.read_bytes()))
    again = atmocorr.simulate(unpacked, jobs=1)
    grounds = json.loads(again.attrs.get("ground_spectra", "{}"))
    values = {
        "conditions": case_conditions(again),
        "cases": list(map(str, again.indexes["case"])),
        "levels": list(again.indexes["case"].names),
        "codes": meaning_of_codes(again),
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
    "grids": read_conditions,
    "series": read_conditions,
    "simulation_sets": read_simulation_set,
    "manifests": read_manifest,
}


def stored_files(folder, pattern):
    """List the files to open. A device's tables and a manifest's weather are read through those."""
    paths = (p for p in folder.glob(pattern) if p.is_file() and not p.match("devices/*.csv"))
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


@pytest.mark.parametrize("name", stored_files(HERE, "files_*/*/*"))
def test_a_stored_file_gives_the_released_values(name, tmp_path):
    release, kind, file = name.split("/")
    released = json.loads((HERE / release / "values.json").read_text())[f"{kind}/{file}"]
    assert_holds(READERS[kind](HERE / name, tmp_path), released)


@pytest.mark.parametrize(
    "name", stored_files(HERE, "files_*/sets/*") + stored_files(HERE, "files_*/laws/*")
)
def test_a_model_loses_nothing_when_opened_and_saved(name, tmp_path):
    released = json.loads((HERE / name).read_text())
    assert name.endswith(f"_v{released['format_version']}.json")
    released = {key: value for key, value in released.items() if key not in NOT_SAVED_AGAIN}
    atmocorr.load_model(HERE / name).save(saved := tmp_path / Path(name).name)
    assert_holds(json.loads(saved.read_text()), released)


@pytest.mark.parametrize("name", stored_files(HERE, "files_*/sets/circuit_*"))
def test_a_stored_circuit_is_exported_without_the_device(name):
    circuit = json.loads((HERE / name).read_text())["source"]["circuit"]
    text = atmocorr.export(HERE / name, format="csv").text
    numbers = list(map(float, re.findall(r"\d+\.?\d*(?:e-\d+)?", text)))
    for key in ("responsivity", "saturation_current", "thermal_voltage", "shunt_resistance"):
        for value in circuit[key]:
            assert pytest.approx(value, rel=1e-6, abs=0) in numbers, key


@pytest.mark.parametrize("name", stored_files(HERE, "files_*/library_currents.csv"))
def test_the_library_devices_keep_their_responses(name):
    released = pd.read_csv(HERE / name, header=[0, 1], index_col=0)
    today = library_currents(released.columns.unique(0))
    pd.testing.assert_frame_equal(today, released, check_dtype=False, rtol=1e-7, atol=1e-12)


def test_the_land_cover_table_is_that_of_release_0_3():
    """Stored series and simulation sets hold the numbers of its cells. Never update these values.

    A newer map needs a table and a range of codes of its own.
    """
    digest = hashlib.sha256()
    with (files("atmocorr._spectra") / "land_cover.npz").open("rb") as file, np.load(file) as table:
        for name in sorted(table):
            digest.update(f"{name} {table[name].shape}".encode() + table[name].tobytes())
    assert digest.hexdigest() == "e6386ea21fdd3d523dd1253593ec412eeaba629aba672ba358a0e2caa1afc544"
    # A cell holds the position of its type in this list.
    types = "water forest woodland shrubland grassland wetland cropland urban ice barren"
    assert " ".join(COVERS).startswith(types)


def test_the_named_grounds_keep_their_codes():
    """A stored ``ground_code`` is a position in this list."""
    names = "grey auto land grass dry-grass soil sand concrete snow water"
    assert " ".join(GROUND_NAMES).startswith(names)
