"""The clear-sky index: measured GHI divided by the GHI of pvlib's Bird and Hulstrom model."""

import numpy as np
import numpy.typing as npt
import pvlib

CLEARSKY_INDEX = "clearsky_index"
# This is pvlib's value. Irradiance in a conditions table is at one astronomical unit.
SOLAR_CONSTANT = 1366.1
# The value for rural aerosol.
_AOD380_TO_AOD500_RATIO = 1.35
DEFINITION = (
    "GHI over that of pvlib.clearsky.bird with the row's apparent zenith, relative air mass, "
    "AOD500, water and pressure, "
    f"aod380 = {_AOD380_TO_AOD500_RATIO} AOD500, and get_extra_radiation's dni_extra"
)

_Array = npt.NDArray[np.float64]


def clear_ghi(
    zenith: _Array, airmass: _Array, aod500: _Array, water: _Array, pressure: _Array
) -> _Array:
    """Return the clear-sky GHI in W/m2. It is at least 0.001, so that it can be a divisor."""
    sky = pvlib.clearsky.bird(
        zenith,
        airmass,
        _AOD380_TO_AOD500_RATIO * aod500,
        aod500,
        water,
        pressure=pressure,
        dni_extra=SOLAR_CONSTANT,
    )
    return np.maximum(sky["ghi"], 1e-3)
