"""The ASTM G173-03 reference spectra. Every spectral response is stored on their wavelengths."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array
from atmocorr._errors import unknown_name


@cache
def _load_astm_g173() -> pd.DataFrame:
    return pvlib.spectrum.get_reference_spectra()


def _read_only_array(values: pd.Index | pd.Series) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@cache
def standard_wavelength() -> Array:
    """Return the 2002 wavelengths of ASTM G173 in nm, from 280 to 4000."""
    return _read_only_array(_load_astm_g173().index)


@cache
def reference_spectrum(name: str) -> Array:
    """Return the ASTM G173 ``global``, ``direct`` or ``extraterrestrial`` spectrum in W/m2/nm."""
    if name not in _load_astm_g173():
        raise unknown_name("reference spectrum", name, _load_astm_g173().columns)
    return _read_only_array(_load_astm_g173()[name])
