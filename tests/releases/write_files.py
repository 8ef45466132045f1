"""Write the files in `files_0_2/`, and the values that the installed release reads from them.

All data are simulated. Copy `tests/` to an empty folder, and run there with release 0.2 installed:
``python -m tests.releases.write_files NEW_FOLDER``.
"""

import gzip
import json
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pvlib

import atmocorr
from tests.releases.test_stored_files import READERS, library_currents, stored_files
from tests.releases.test_surface import printed, write_site_files

HORIZONTAL = "--plane horizontal"
POWER = f"{HORIZONTAL} --basis power"
# Each name ends in the file's format version.
SETS = {
    "single_junction_v2": f"fit year.csv --device cdte {POWER} --form first-solar",
    "subcells_v2": f"fit year.csv --device perovskite-si {POWER} --form caballero",
    "whole_device_v2": f"export year.csv --device perovskite-si {POWER} --form sapm --format json",
    "independent_v2": f"fit year.csv --device four_terminal.toml {POWER} --form theristis",
    "network_v2": f"fit year.csv --device perovskite-si {POWER} --form ann",
    "all_sky_v1": "fit year.csv --device cdte --form all-sky --name roof",
    "pvspec_v1": f"fit year.csv --device cdte {HORIZONTAL} --form pvspec",
    "ground_v1": "fit year.csv --device mono-si --form extended --ground grass",
    "bifacial_v1": "fit year.csv --device topcon --form first-solar --bifaciality 0.8",
    "sensor_v1": f"fit year.csv --device cdte {HORIZONTAL} --form sapm --sensor mono-si",
    "sites_v1": f"fit year.csv other.csv --device cdte {HORIZONTAL} --form first-solar",
    "exported_site_v1": f"export year.csv --device cdte {HORIZONTAL} --format json",
    "tandem_v1": f"fit year.csv --device tandem.toml {HORIZONTAL} --form theristis",
    "moved_gaps_v1": f"fit year.csv --device moved_gaps.toml {HORIZONTAL} --form theristis",
}
LAWS = {
    "months_v1": "fit year.csv --device cdte --form ape",
    "sites_v1": "fit year.csv other.csv --device a-si --form ape --plane horizontal",
}
EXPORTS = {
    "pvlib": "pvspec_v1",
    "sam": "whole_device_v2",
    "pvsyst": "single_junction_v2",
    "plantpredict": "sites_v1",
}
TEXTS = {
    "devices/top.csv": "nm,EQE\n340,0\n400,0.85\n700,0.88\n760,0\n",
    "devices/bottom.csv": "nm,EQE\n680,0\n760,0.85\n1050,0.8\n1180,0\n",
    "devices/tandem.toml": """\
format_version = 1
table = ["top.csv", "bottom.csv"]
plane = "single-axis"
materials = ["perovskite", "si"]
voc = [1.18, 0.68]
ideality = [1.8, 1.2]
shunt_resistance = [900, 2500]
series_resistance = 4.0
coupling = 0.1
concentration = 2
""",
    "devices/moved_gaps.toml": """\
library = "perovskite-si"
bandgaps = [1.72, 1.12]
fill_factor = 0.72
temperature = 45
""",
    "devices/four_terminal.toml": """\
table = ["top.csv", "bottom.csv"]
plane = "fixed"
connection = "independent"
shares = [0.68, 0.32]
""",
    "devices/module.PAN": """\
PVObject_=pvModule
  Version=7.2
  PVObject_Commercial=pvCommercial
    Manufacturer=Simulated
    Model=Example
  End of PVObject pvCommercial
  Technol=mtSiMono
  BifacialityFactor=0.750
End of PVObject pvModule
""",
    "devices/pan.toml": 'table = "module.PAN"\ntechnology = "topcon"\n',
    "grids/aerosol_by_wavelength.toml": """\
format_version = 1

[axes]
airmass_relative = {start = 1, stop = 2, count = 2}
aod500 = {start = 0.2, stop = 0.3, step = 0.1}
precipitable_water = 1.5
aod1640 = [0.08]
earthsun_distance = 1.01
ssa440 = 0.9
ssa675 = 0.95
ssa870 = 0.96
ssa1020 = 0.97
asymmetry440 = 0.74
asymmetry675 = 0.71
asymmetry870 = 0.7
asymmetry1020 = 0.69
""",
}


def write_simulation_sets():
    folder = Path("simulation_sets")
    case = pd.DataFrame({"airmass_relative": [2.0], "aod500": 0.3, "precipitable_water": 1.5})
    added = case.assign(aod1640=0.1, ssa440=0.9, asymmetry870=0.7, earthsun_distance=0.99)
    reflectance = pd.Series([0.05, 0.1, 0.5, 0.2], index=[280, 680, 760, 4000])
    atmocorr.simulate(added, output=folder / "added_conditions_v1.nc")
    atmocorr.simulate(
        case, tilt=40, ground="grass", surroundings="snow", output=folder / "named_ground_v2.nc"
    )
    atmocorr.simulate(case, ground=reflectance, output=folder / "own_ground_v2.nc")
    hours = pd.date_range("2021-12-10 00:30", periods=24, freq="h", tz="UTC", name="time")
    day = pvlib.location.Location(60, 0).get_clearsky(hours, model="simplified_solis").round(1)
    day = day.assign(aod500=0.1, precipitable_water=0.8)
    site = {"latitude": 60, "longitude": 0, "elevation": 0}
    atmocorr.predict(day, "cdte", plane="horizontal", **site).spectra(folder / "site_v2.nc")
    for path in list(folder.iterdir()):
        path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        path.unlink()


def write_models(folder):
    """Fit in a scratch folder, so that the recorded commands have no absolute paths."""
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_site_files()
        for path in (folder / "devices").iterdir():
            Path(path.name).write_bytes(path.read_bytes())
        for kind, commands in {"sets": SETS, "laws": LAWS}.items():
            for name, command in commands.items():
                printed(f"{command} -o model.json")
                (folder / kind / f"{name}.json").write_bytes(Path("model.json").read_bytes())
    for program, name in EXPORTS.items():
        printed(f"export sets/{name}.json --format {program} -o exports/{program}-{name}.json")


def main(folder):
    for kind in READERS:
        (folder / kind).mkdir(parents=True)
    with chdir(folder):
        for name, text in TEXTS.items():
            Path(name).write_text(text)
        write_simulation_sets()
        write_models(folder)
        devices = json.loads(printed("list devices --json"))["devices"]
        names = [*(each["name"] for each in devices), "quantum-sensor"]
        library_currents(names).to_csv("library_currents.csv", float_format="%.9g")
    lines = []
    for name in stored_files(folder):
        with TemporaryDirectory() as scratch:
            values = READERS[name.split("/")[0]](folder / name, Path(scratch))
        lines.append(f"{json.dumps(name)}: {json.dumps(values, allow_nan=False)}")
    (folder / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    if not atmocorr.__version__.startswith("0.2"):
        sys.exit(f"These files must be written by release 0.2, not {atmocorr.__version__}.")
    warnings.simplefilter("ignore", atmocorr.DataWarning)
    main(Path(sys.argv[1]).resolve())
