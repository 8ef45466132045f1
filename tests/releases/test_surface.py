"""The public surface of each release. A later release may add to it, but never remove from it.

Each `release_*.toml` was written by this file, run as a script at that release. Never regenerate
one from a later release. Each line has a subject and its words: names, arguments, flags, columns,
or the keys of one JSON object. From release 0.3 on, a file lists only what its release added.

These are not public: the attributes that are absent from `ATTRIBUTES`, the constructors of result
classes, the wording of messages, and the requests that the web page makes to its own server.
`atmocorr serve` promises its flags, and the page at the address that it prints.
"""

import inspect
import io
import json
import re
import tempfile
import tomllib
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TypedDict, Unpack, get_args, get_type_hints

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pvlib.irradiance import get_total_irradiance
from pvlib.location import Location

import atmocorr
from atmocorr._cli import main
from atmocorr._codes import ErrorCode, WarningCode
from atmocorr._site.annual.correction import FLAGS

RELEASES = sorted(Path(__file__).parent.glob("release_*.toml"))
TRIPLE = "--device gainp-gainas-ge"
BIFACIAL = "--device topcon --bifaciality 0.8 --gcr 0.4 --ground grass --surroundings land"
POWER = "--device perovskite-si --basis power --cell-temperature weather"
PLACE = "--latitude {latitude} --longitude {longitude} --elevation {elevation}"
TILTED = "--plane fixed:30,180"
COMMANDS = "predict simulate fit compare export indices smm download list correct serve"
JSON_COMMANDS = {
    "predict": f"predict sample {TRIPLE} --json",
    "predict-weather": "predict sample --device cdte --weather weather.csv --json",
    "predict-ape": "predict sample --device mono-si --model ape --json",
    "fit": f"fit set.nc {TRIPLE} --form sapm --json",
    "fit-site": "fit sample --device cdte --form first-solar --json -o site.json",
    "fit-ape": "fit sample --device cdte --form ape --json",
    "compare": f"compare sample {TRIPLE} --model theristis-2016 --model sapm "
    "--model pvlib-jrc --json",
    "compare-ape": "compare sample --device mono-si --model sevillano-2023-sc-si --json",
    "indices": f"indices set.nc {TRIPLE} --sensor mono-si --uniqueness --distribution --json",
    "smm": "smm 1.88 --json",
    **{f"list-{k}": f"list {k} --json" for k in ("devices", "models", "forms", "engines")},
    "export-set": "export site.json --format json",
    **{
        f"export-{program}-{kind}": f"export {source} --format {program}"
        for program in ("pvlib", "sam", "pvsyst", "plantpredict")
        for kind, source in {"set": "site.json", "site": "sample --device cdte"}.items()
    },
    "predict-bifacial": f"predict year.csv {BIFACIAL} --json --series bifacial.csv -o summary.csv",
    "predict-power": f"predict year.csv {POWER} --json --series power.csv",
    "predict-sensor": "predict year.csv --device cdte --sensor mono-si --model pvspec --json",
    "predict-period": "predict day.csv --device cdte --json --series period.csv --spectra site.nc",
    "predict-sites": "predict day.csv other.csv --device cdte --json --jobs 1 -o sites.csv",
    "fit-power": f"fit year.csv {POWER} --form all-sky --name mine --json",
    "fit-bifacial": f"fit day.csv {BIFACIAL} --sensor mono-si --form pvspec --json",
    "fit-sites": "fit year.csv other.csv --device cdte --form sapm --json",
    "compare-sites": "compare year.csv other.csv --device cdte --model sapm --json",
    "compare-power": f"compare day.csv {POWER} --model builtin --json",
    "compare-log": "compare log.csv --device cdte --plane horizontal --rated-current 5 "
    "--remove-offset --model builtin --json",
    "indices-site": "indices site.nc --device cdte --by day --band 400-900 --json "
    "--series indices.csv",
    "indices-cells": "indices cells.csv --by day --json --series cell_indices.csv",
    "export-sets": "export theristis-2016 site.json --format json",
    "export-laws": "export sevillano-2023 --format json",
    "export-json-site": "export day.csv --device cdte --form sapm --format json",
    "export-sam-bifacial": f"export weather.csv --aod 0.1 --water 1.5 {PLACE} {BIFACIAL} "
    "--format sam --series exported.csv",
    "export-pvlib-power": f"export year.csv {POWER} --form pvspec --format pvlib",
    "export-pvsyst-sensor": "export year.csv --device cdte --sensor mono-si --format pvsyst",
    "export-plantpredict-period": "export day.csv --device cdte --form sapm --format plantpredict",
    **{
        f"export-{program}-{form}": f"export {form} --device cdte --plane horizontal "
        f"--format {program}"
        for program, form in [("sam", "pvspec"), ("pvlib", "sapm"), ("pvlib", "caballero")]
    },
    "predict-versus": "predict --sites manifest.csv --device cdte --versus topcon --jobs 1 --json "
    "-o versus.csv",
    "predict-clear-year": f"predict {PLACE} --aod 0.1 --water 1.5 {TRIPLE} --acceptance 0.6 "
    "--alpha rural --sun g173 --json -o concentrator.csv",
    "correct": f"correct plant.csv --device cdte {TILTED} --column poa_global=#2 --min-poa 400 "
    "--json -o corrected.csv",
    "correct-cell": f"correct plant.csv --device cdte {TILTED} --column poa_reference_cell=#2 "
    "--sensor mono-si --surroundings land-cover --albedo 0.2 --sun tsis-1 --json",
    "correct-monthly": "correct day.csv --device cdte --json "
    f"--ground {','.join(['grass', 'soil'] * 6)} --albedo {','.join(['0.2'] * 12)}",
    "export-devices": "export year.csv --device cdte --device topcon --format pvsyst --soiling 2",
    "export-acceptance": f"export year.csv {TRIPLE} --acceptance 0.6 --format pvsyst",
}
TABLE_COMMANDS = {
    "export-csv-set": "export site.json --format csv",
    "export-csv-laws": "export sevillano-2023 --format csv",
    "export-monthly": "export year.csv --device cdte",
    "compare-csv": f"compare set.nc {TRIPLE} --model theristis-2016 --format csv",
    "export-csv-errors": "export site.json --format csv --standard-errors",
}
# Objects whose keys are the reasons that some rows happened to be dropped or flagged for.
FREE_KEYS = ("dropped", "flags")
# The attributes that the manual or a docstring names.
ATTRIBUTES = {
    "prediction": "annual period monthly series indices bifacial warnings spectra to_dict "
    "save_report device site efficiency yearly causes sources versus",
    "predictions": "failures summary to_dict save_report",
    "exported": "text summary warnings monthly series to_dict workbook",
    "download": "path site distance_km rows days first last acknowledgement",
    "download.site": "name latitude longitude elevation",
    "device": "name description subcells plane temperature notes bifaciality spectral_response",
    "error": "code",
    "warning": "code",
    "engine": "name",
    "pvlib model": "name",
    "set": "name form plane airmass subcells rmse source basis save",
    "equation": "name coefficients standard_errors rmse",
    "law": "name device lines bandgaps plane source months predict save",
    "line": "slope intercept half_interval rse r range predict",
}


def printed(command):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main(command.split())
    assert not stop.value.code, f"{command}: {err.getvalue()}"
    return out.getvalue()


def arguments(function):
    """Yield ``name``, ``name=`` or ``name=default`` for each; ``0:`` before it is its place.

    ``name=`` promises only that the argument may be left out. It is written for a default that is
    None or a function, and for each key of ``**options``.
    """
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            for options in get_args(each.annotation):
                yield from (f"{name}=" for name in get_type_hints(options))
        else:
            start = "" if each.kind is each.KEYWORD_ONLY else f"{place}:"
            mark = "/" if each.kind is each.POSITIONAL_ONLY else ""
            unstated = each.default is None or inspect.isfunction(each.default)
            default = "" if unstated else repr(each.default).replace(" ", "")
            yield f"{start}{each.name}{mark}" + (
                "" if each.default is each.empty else f"={default}"
            )


def keys(subject, value):
    if isinstance(value, dict) and not subject.endswith(FREE_KEYS):
        yield subject, value
        for key, item in value.items():
            yield from keys(f"{subject}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from keys(f"{subject}[]", item)


def functions():
    for module in (atmocorr, atmocorr.indices, atmocorr.plot):
        yield module.__name__, [name for name in module.__all__ if hasattr(module, name)]
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                yield f"{module.__name__}.{name}()", arguments(function)
    for kind in (atmocorr.InputError, atmocorr.DataWarning):
        yield kind.__name__, [base.__name__ for base in kind.__mro__]


def flags():
    for command in ["", *COMMANDS.split()]:
        found = re.findall(r"(?m)^  (?:(-\w), )?(--[\w-]+)", printed(f"{command} --help"))
        yield f"atmocorr {command}".strip(), [flag for pair in found for flag in pair if flag]


def names():
    for kind in ("devices", "models", "forms", "engines"):
        yield kind, [each["name"] for each in json.loads(printed(f"list {kind} --json"))[kind]]
    yield "error codes", get_args(ErrorCode)
    yield "warning codes", get_args(WarningCode)
    yield "flags of correct", FLAGS


def write_site_files():
    """Write simulated weather, a module's log and a log of component cells, all at one place."""
    place = {"latitude": 37.0, "longitude": -4.0, "elevation": 100.0}
    hours = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC", name="time")
    hours = hours[hours.day.isin([10, 20])]
    sky = Location(37, -4, altitude=100).get_clearsky(hours, model="simplified_solis")
    random = np.random.default_rng(0)
    beam_lost = np.where(hours.day == 20, random.uniform(0, 1, len(hours)), 0)
    year = sky.assign(
        ghi=sky["ghi"] - 0.7 * beam_lost * (sky["ghi"] - sky["dhi"]),
        dni=sky["dni"] * (1 - beam_lost),
        dhi=sky["dhi"] + 0.3 * beam_lost * (sky["ghi"] - sky["dhi"]),
        temp_air=12 + sky["ghi"] / 80 + random.uniform(-1, 1, len(hours)),
        relative_humidity=random.uniform(45, 65, len(hours)),
        aod500=random.uniform(0.05, 0.25, len(hours)),
        precipitable_water=random.uniform(1, 2, len(hours)),
        **place,
    ).round(3)
    year.to_csv("year.csv")
    year.loc["2021-06"].to_csv("day.csv")
    year.loc["2021-07"].assign(latitude=37.5).to_csv("other.csv")
    summer = year.loc["2021-05":"2021-08"]
    summer.assign(i_sc=summer["ghi"] / 200).to_csv("log.csv")
    beam = summer["dni"]
    cells = {"dni": beam, "dni_top": 0.98 * beam, "dni_mid": beam, "dni_bot": 1.01 * beam}
    pd.DataFrame(cells).to_csv("cells.csv")
    june = year.loc["2021-06"]
    sun = Location(37, -4).get_solarposition(june.index)
    poa = get_total_irradiance(
        30, 180, sun["apparent_zenith"], sun["azimuth"], june["dni"], june["ghi"], june["dhi"]
    )["poa_global"]
    june.drop(columns=["dni", "dhi"]).assign(ghi=poa).rename(columns={"ghi": "E1"}).to_csv(
        "plant.csv"
    )
    Path("manifest.csv").write_text("name,file,annual_yield\nMesa,year.csv,1000\n")


def netcdf(subject, dataset):
    yield subject, dataset.variables
    yield f"{subject}.attrs", dataset.attrs
    units = {name: each.attrs.get("units") for name, each in dataset.variables.items()}
    yield f"{subject}.units", [f"{name} in {unit}" for name, unit in units.items() if unit]


def download_attributes():
    """Read the fields from the return type, so that no server is needed."""
    download = get_type_hints(atmocorr.download)["return"]
    for kind, value in {
        "download": download,
        "download.site": get_type_hints(download)["site"],
    }.items():
        yield kind, [name for name in ATTRIBUTES[kind].split() if name in get_type_hints(value)]


def objects():
    write_site_files()
    conditions = pd.DataFrame(
        {"airmass_relative": [1.1, 1.5, 2, 3, 4, 5] * 4, "precipitable_water": 2.0}
    ).assign(aod500=[0.1 + row / 1000 for row in range(24)])
    simulated = atmocorr.simulate(conditions, plane="two-axis")
    prediction = atmocorr.predict("sample", "gainp-gainas-ge")
    fitted = atmocorr.fit(simulated, "cdte", form="sapm", plane="direct")
    law = atmocorr.load_model("sevillano-2023-sc-si")
    predictions = atmocorr.predict_sites("year.csv", "topcon", bifaciality=0.8, jobs=1)
    exported = atmocorr.export("year.csv", "cdte", format="pvlib")
    returned = {
        "predictions": predictions,
        "exported": exported,
        "engine": atmocorr.load_model("builtin"),
        "pvlib model": atmocorr.load_model("pvlib-first-solar"),
        "prediction": prediction,
        "device": atmocorr.load_device("cdte"),
        "set": fitted,
        "equation": fitted.subcells[0],
        "law": law,
        "line": law.lines[0],
        "error": atmocorr.InputError(),
        "warning": atmocorr.DataWarning(),
    }
    for kind, value in returned.items():
        names = [name for name in ATTRIBUTES[kind].split() if hasattr(value, name)]
        yield kind, names
        for name in names:
            if inspect.ismethod(method := getattr(value, name)):
                yield f"{kind}.{name}()", arguments(method)
    yield from keys("prediction.annual", prediction.annual)
    yield from keys("prediction.period", prediction.period)
    yield "prediction.yearly", prediction.yearly.reset_index()
    for name in ("site", "efficiency", "causes", "sources"):
        yield from keys(f"prediction.{name}", getattr(prediction, name))
    yield "device.spectral_response", prediction.device.spectral_response.reset_index()
    yield "prediction.to_dict", prediction.to_dict()
    yield "prediction.monthly", prediction.monthly
    yield "prediction.series", prediction.series
    yield from keys("prediction.indices", prediction.indices)
    yield from keys("prediction.bifacial", predictions[0].bifacial)
    yield from netcdf("prediction.spectra", atmocorr.predict("day.csv", "cdte").spectra())
    yield "predictions.bases", [base.__name__ for base in type(predictions).__mro__[-2:]]
    yield "predictions.summary", predictions.summary()
    yield "predictions.to_dict", predictions.to_dict()
    yield "exported.monthly", exported.monthly
    yield "exported.series", exported.series
    yield "exported.to_dict", exported.to_dict()
    sheets = pd.read_excel(io.BytesIO(exported.workbook()), sheet_name=None, engine="openpyxl")
    yield "exported.workbook", sheets
    yield from ((f"exported.workbook.{name}", sheet) for name, sheet in sheets.items())
    corrected = atmocorr.correct("day.csv", "cdte")
    yield "correct", corrected
    yield "correct.attrs", corrected.attrs
    yield from download_attributes()
    yield "law.months", atmocorr.fit("year.csv", "cdte", form="ape").months
    yield "law.predict", law.predict([1.88])
    yield from netcdf("simulate", simulated)
    yield "spectral_factor", atmocorr.spectral_factor(conditions, "gainp-gainas-ge", limiting=True)
    compared = atmocorr.compare("sample", "gainp-gainas-ge", models=["theristis-2016"])
    yield "compare", compared
    yield "compare.attrs", compared.attrs
    data, site = atmocorr.read_aeronet("sample")
    yield "read_aeronet.data", data
    yield "read_aeronet.site", site
    simulated["ghi"].to_pandas().to_csv("spectra.csv", index=False)
    yield from keys("read_spectra.metadata", atmocorr.read_spectra("spectra.csv")[1])


def documents():
    Path("grid.toml").write_text(
        "airmass_relative = [1, 1.5, 2, 3, 4, 5]\nprecipitable_water = 2\n"
        "aod500 = [0.1, 0.101, 0.102, 0.103, 0.104, 0.105, 0.106, 0.107, 0.108, 0.109]"
    )
    printed("simulate --grid grid.toml -o set.nc --jobs 1")
    _, site = atmocorr.read_aeronet("sample")
    hours = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC", name="time")
    clear = Location(site["latitude"], site["longitude"], altitude=site["elevation"])
    clear.get_clearsky(hours, model="simplified_solis").round(1).to_csv("weather.csv")
    write_site_files()
    inputs = set(Path().glob("*.csv"))
    printed("simulate --grid grid.toml -o grass.nc --jobs 1 --tilt 30 --ground grass")
    for name, command in JSON_COMMANDS.items():
        yield from keys(name, json.loads(printed(command.format(**site))))
    for name, command in TABLE_COMMANDS.items():
        yield name, re.split("[,\t]", printed(command).splitlines()[0])
    for path in sorted(set(Path().glob("*.csv")) - inputs):
        yield path.name, pd.read_csv(path, nrows=0)
    for path in sorted(Path().glob("*.nc")):
        with xr.open_dataset(path, engine="h5netcdf") as dataset:
            yield from netcdf(path.name, dataset)


PARTS = {part.__name__: part for part in (functions, flags, names, objects, documents)}


def surface(part):
    found = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", atmocorr.DataWarning)
        for subject, words in PARTS[part]():
            found.setdefault(subject, {}).update(dict.fromkeys(map(str, words)))
    return {subject: list(words) for subject, words in found.items() if words}


def required(words):
    return {word for word in words if "=" not in word}


def served(words):
    """Add the ways of calling that an argument also allows: by keyword, or without its default."""
    words = {*words, *(re.sub(r"^\d+:", "", word) for word in words)}
    return words | {
        word.partition("=")[0] + end for word in words if "=" in word for end in ("", "=")
    }


def additions(today, earlier):
    """Return the words that no earlier release lists. A signature keeps its required arguments."""
    added = {}
    for subject, words in today.items():
        known = {word for each in earlier for word in each.get(subject, "").split("|")}
        if new := set(words) - known:
            new |= required(words) if subject.endswith("()") else set()
            added[subject] = [word for word in words if word in new]
    return added


def differences(released, today):
    faults = {}
    for subject, text in released.items():
        before, now = set(text.split("|")), today.get(subject, [])
        if gone := before - served(now):
            faults[f"{subject} has lost"] = sorted(gone)
        if subject.endswith("()") and (added := required(now) - before):
            faults[f"{subject} now needs"] = sorted(added)
    return faults


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_a_release_offered_is_gone(part):
    """One test checks every release, so that parallel workers do not repeat the work."""
    today = surface(part)
    pinned = {path.stem: tomllib.loads(path.read_text()) for path in RELEASES}
    faults = {name: differences(each[part], today) for name, each in pinned.items() if part in each}
    assert faults, f"no release pins {part}"
    assert not any(faults.values()), json.dumps(faults, indent=2)


class Options(TypedDict, total=False):
    gcr: float


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda source, *, form="sapm", gcr=None: None, True),
        (lambda source, *, form="sapm", gcr=None, added=None: None, True),
        (lambda source, *, form="sapm": None, False),
        (lambda source, *, form="sapm", gcr: None, False),
        (lambda source, *, form="ann", gcr=None: None, False),
        (lambda *, source, form="sapm", gcr=None: None, False),
        (lambda source, *, form="sapm", gcr=None, added: None, False),
    ],
)
def test_only_a_compatible_signature_passes(later, compatible):
    def earlier(source, *, form="sapm", **options: Unpack[Options]): ...

    faults = differences({"f()": "|".join(arguments(earlier))}, {"f()": list(arguments(later))})
    assert (not faults) == compatible


if __name__ == "__main__":
    major, minor, _ = atmocorr.__version__.split(".")
    output = Path(__file__).with_name(f"release_{major}_{minor}.toml")
    earlier = [tomllib.loads(path.read_text()) for path in RELEASES if path != output]
    lines = []
    for part in PARTS:
        added = additions(surface(part), [each.get(part, {}) for each in earlier])
        lines.append(f"[{part}]")
        lines += [f"{json.dumps(key)} = {json.dumps('|'.join(added[key]))}" for key in added]
    output.write_text("\n".join(lines) + "\n")
