"""Write the formats and keys that a release adds, and the values that it reads from them.

All data are simulated. Run ``python -m tests.releases.write_files tests/releases/files_0_3``.
For the next release, change `RELEASE` and replace the files that are listed here.
"""

import gzip
import json
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from tests.releases.test_stored_files import READERS, stored_files
from tests.releases.test_surface import printed, write_site_files

RELEASE = "0.3"
HORIZONTAL = "--plane horizontal"
POWER = f"{HORIZONTAL} --basis power"
# Each name ends in the file's format version.
SETS = {
    "circuit_v2": f"fit year.csv --device measured_gaps.toml {POWER} --form theristis",
    "circuit_shares_v2": f"fit year.csv --device no_shares.toml {POWER} --form theristis",
    "land_cover_v1": "fit year.csv --device mono-si --form extended",
    "exported_site_v1": "export year.csv --device cdte --form first-solar --format json",
}
LAWS = {"extension_v1": "fit year.csv --device cdte --form ape --extension sevillano"}
EXPORTS = {"pvsyst": "exported_site_v1"}
TEXTS = {
    "devices/top.csv": "nm,EQE\n340,0\n400,0.85\n700,0.88\n760,0\n",
    "devices/bottom.csv": "nm,EQE\n680,0\n760,0.85\n1050,0.8\n1180,0\n",
    "devices/measured_gaps.toml": """\
table = ["top.csv", "bottom.csv"]
plane = "fixed"
bandgaps = [1.75, 1.12]
optics = "pmma"
voc = [1.18, 0.68]
shunt_resistance = [900, 2500]
series_resistance = 4.0
coupling = 0.1
""",
    "devices/no_shares.toml": """\
table = ["top.csv", "bottom.csv"]
plane = "fixed"
connection = "independent"
voc = [1.18, 0.68]
""",
    "devices/bifacial.toml": """\
library = "topcon"
bifaciality = 0.8
plane = "single-axis:axis_tilt=10,axis_azimuth=170,cross_axis_tilt=-5"
""",
    "grids/sun.toml": "airmass_relative = 2\naod500 = 0.1\nprecipitable_water = 1\nsun_code = 1\n",
    "manifests/projects.csv": """\
name,file,plane,ground,lat,lon,elevation,aod,water,albedo,gcr,sun,columns
Mesa,weather/day.csv,"fixed:30,170",sand,64,10,200,0.1,0.8,0.3,0.4,g173,ghi=#2
Delta,weather/day.csv,horizontal,grass,64.1,10.1,5,0.2,0.8,0.2,,,
""",
}


def write_site():
    """Store a winter day with snow, and a warm one whose albedo is high for another reason."""
    site = {"latitude": 64, "longitude": 10, "elevation": 0}
    hours = pd.date_range("2021-12-10 00:30", periods=48, freq="h", tz="UTC", name="time")
    days = pvlib.location.Location(64, 10).get_clearsky(hours, model="simplified_solis").round(1)
    Path("manifests/weather").mkdir()
    days[:24].to_csv("manifests/weather/day.csv")
    days = days.assign(aod500=0.1, precipitable_water=0.8, albedo=0.7)
    days["temp_air"] = np.where(hours.day == 10, -8, 22) + np.sin(hours.hour).to_numpy().round(1)
    with TemporaryDirectory() as scratch:
        days.assign(**site).to_csv(weather := Path(scratch, "days.csv"))
        printed(
            f"predict {weather} --device cdte {HORIZONTAL} --albedo {weather} "
            "--series series/land_cover.csv --spectra simulation_sets/site_v3.nc"
        )


def write_simulation_sets():
    folder = Path("simulation_sets")
    case = pd.DataFrame({"airmass_relative": [2.0], "aod500": 0.3, "precipitable_water": 1.5})
    levels = pd.MultiIndex.from_tuples([("Mesa", 0.3)], names=["site", "aod500"])
    atmocorr.simulate(case.set_axis(levels), output=folder / "case_levels_v1.nc")
    short = pd.Series([0.05, 0.1, 0.5], index=[280, 680, 900])
    atmocorr.simulate(case, ground=short, sun="tsis-1", output=folder / "own_ground_v3.nc")
    write_site()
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
    lines = []
    for name in stored_files(folder, "*/*"):
        with TemporaryDirectory() as scratch:
            values = READERS[name.split("/")[0]](folder / name, Path(scratch))
        lines.append(f"{json.dumps(name)}: {json.dumps(values, allow_nan=False)}")
    (folder / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    if not atmocorr.__version__.startswith(f"{RELEASE}."):
        sys.exit(f"These files must be written by release {RELEASE}, not {atmocorr.__version__}.")
    warnings.simplefilter("ignore", atmocorr.DataWarning)
    main(Path(sys.argv[1]).resolve())
