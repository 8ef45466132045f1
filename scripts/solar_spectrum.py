"""Build the TSIS-1 extraterrestrial spectrum on G173's wavelengths, atmocorr/_spectra/tsis_1.csv.

    python -m scripts.solar_spectrum FILE

FILE is LASP's hybrid_reference_spectrum_p1nm_resolution_c2022-11-30_with_unc.nc. The Python package
hgrs 1.1.2 has a copy in hgrs/data/aux.

The file states no licence. The entry tsis1_hsrs_p1nm of LASP's catalogue lists this file, and gives
the licence CC BY 4.0 (https://lasp.colorado.edu/lisird/latis/catalog). We read that entry in a copy
dated 2026-10-10, which the GitHub repository Somatic-Cell/nf-renderer keeps at commit c2e4647 as
spectrum/m1/raw/TSIS_HSRS_v2_catalog_entry.json. `CREDIT` gives the required attribution.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

OUTPUT = Path(__file__).parents[1] / "atmocorr" / "_spectra" / "tsis_1.csv"
LAST_WAVELENGTH = 2720.0  # nm. The file ends at 2730 nm, inside the next band but one.
# Beyond that wavelength, G173's spectrum is scaled by this factor. The band has 2 % of the energy.
INFRARED_SCALE = 1.016
CREDIT = """\
# Made by scripts/solar_spectrum.py from the TSIS-1 Hybrid Solar Reference Spectrum, version 2, of
# the Laboratory for Atmospheric and Space Physics (LASP): Coddington et al. 2023,
# doi:10.1029/2022EA002637. Source: https://lasp.colorado.edu/lisird/data/tsis1_hsrs/
# Licence: CC BY 4.0, https://creativecommons.org/licenses/by/4.0/
# Changes: averaged over the bands of ASTM G173, and extended beyond 2720 nm with G173's spectrum.
# Wavelength in nm, irradiance in W/m2/nm at 1 AU.
"""


def band_means(wavelength: Array, irradiance: Array) -> Array:
    """Return the mean irradiance in the band that each G173 wavelength represents."""
    widths = trapezoid_weights(standard_wavelength())
    edges = standard_wavelength()[0] + np.concatenate([[0], np.cumsum(widths)])
    energy = cumulative_trapezoid(irradiance, wavelength, initial=0)
    return np.diff(np.interp(edges, wavelength, energy)) / widths


def main(path: str) -> None:
    with h5py.File(path) as file:
        measured = band_means(file["Vacuum Wavelength"][:], file["SSI"][:])
    extension = INFRARED_SCALE * reference_spectrum("extraterrestrial")
    spectrum = pd.Series(
        np.where(standard_wavelength() <= LAST_WAVELENGTH, measured, extension),
        pd.Index(standard_wavelength(), name="wavelength"),
        name="irradiance",
    )
    OUTPUT.write_text(CREDIT + spectrum.to_csv(float_format="%.5g"))


if __name__ == "__main__":
    main(*sys.argv[1:])
