"""Build the library of ground reflectance spectra, atmocorr/_spectra/grounds.csv.

    pip install --no-deps earthlib==1.1.0 snowoptics==0.99.2
    python -m scripts.ground_spectra

Both packages are under the MIT licence. docs/ground.md credits earthlib's own sources.
"""

import re
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd
import snowoptics

from atmocorr._conditions.columns import QUANTITIES, Array
from atmocorr._spectra.grounds import broadband_albedo
from atmocorr._spectra.reference import standard_wavelength

OUTPUT = Path(__file__).parents[1] / "atmocorr" / "_spectra" / "grounds.csv"
WAVELENGTH = np.concatenate([np.arange(280, 2500, 10), np.arange(2500, 4001, 100)])
# Each ground is the median of one of earthlib's classes.
CLASSES = {
    "grass": "canopy",
    "dry-grass": "litter",
    "soil": "soil",
    "sand": "sand",
    "concrete": "sidewalk",
}
CREDIT = """\
# Made by scripts/ground_spectra.py from earthlib 1.1.0 (MIT, (c) 2023 Christopher Anderson) and
# snowoptics 0.99.2 (MIT, (c) 2019 Ghislain Picard). docs/ground.md credits the measurements.
"""


def median_reflectances() -> dict[str, Array]:
    """Return each ground's median reflectance, extended beyond earthlib's 400 to 2450 nm."""
    folder = Path(str(distribution("earthlib").locate_file("earthlib/data")))
    (wavelength_text,) = re.findall(
        r"wavelength = \{(.*)\}", (folder / "spectra.sli.hdr").read_text()
    )
    measured = 1000 * np.array(wavelength_text.split(","), dtype=float)
    spectra = np.fromfile(folder / "spectra.sli", "<f4").reshape(-1, len(measured))
    classes = pd.read_csv(folder / "spectra.csv")["LEVEL_3"]
    grounds = {}
    for name, kind in CLASSES.items():
        median = np.median(spectra[classes == kind], axis=0)
        # Assumption: every ground gets darker towards the ultraviolet, and in the water absorption
        # band at 2900 nm.
        ends = [median[0] / 2, *median, median[-1] / 3]
        grounds[name] = np.interp(WAVELENGTH, [280, *measured, 2900], ends)
    return grounds


def main() -> None:
    grounds = median_reflectances()
    mixed = (grounds["grass"] + grounds["soil"]) / 2
    mixed_albedo = broadband_albedo(np.interp(standard_wavelength(), WAVELENGTH, mixed))
    # Settled snow, with a specific surface area of 25 m2/kg and 30 ng/g of soot.
    snow = snowoptics.albedo_diffuse_KZ04(WAVELENGTH * 1e-9, 25, {"BC": 30e-9}, ni="w2008")
    table = pd.DataFrame(
        {
            "land": mixed * QUANTITIES["albedo"].default / mixed_albedo,
            **grounds,
            "snow": snow,
            "water": 0.06,  # Deep water reflects only at its surface, equally at all wavelengths.
        },
        pd.Index(WAVELENGTH, name="wavelength"),
    )
    # The minimum is above zero, because a zero reflectance cannot be scaled to a higher albedo.
    OUTPUT.write_text(CREDIT + table.clip(lower=0.005).to_csv(float_format="%.4f"))


if __name__ == "__main__":
    main()
