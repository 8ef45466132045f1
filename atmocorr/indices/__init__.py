"""Spectral indices, calculated from spectra and devices. No function here reads a file.

``spectra`` uses pvlib's layout, in W/m2/nm. A DataFrame has one row per spectrum and wavelengths in
nm as its columns, and gives a Series with the same index. A Series is one spectrum indexed by
wavelength, and gives a number. Negative noise is kept, so that it averages out. The result is NaN
for a dark spectrum, and for a spectrum with a gap inside the band that the index needs.

``spectra`` may also be one variable of a simulation set, such as ``dataset["dni"]``. For a whole
set, the function chooses a component, and a warning names it.

If the wavelength range is too short for an index, the spectra are extended as in `extend`. An
`atmocorr.DataWarning` then gives the share that was not measured. If the range is too short to
extend, or does not cover a subcell, `atmocorr.InputError` is raised.

``device`` is the result of `atmocorr.load_device`, the name of a library device, or a Series of
spectral response in A/W indexed by wavelength in nm. ``reference`` is the ASTM G173 ``"global"`` or
``"direct"`` spectrum, or your own Series. The default is the spectrum under which the device is
rated on its usual plane.

``by`` is None for one value over all the spectra. ``"day"``, ``"month"`` or ``"year"`` gives a
Series with one value per period, in the time zone of the index. The spectra are assumed to be
equally spaced in time.
"""

from atmocorr._devices.step import step_device
from atmocorr.indices._bandgap import (
    bandgap,
    effective_responsivity,
    useful_fraction,
    useful_fraction_ratio,
)
from atmocorr.indices._currents import (
    corrected_irradiance_from_currents,
    mismatch_from_currents,
    spectral_factor_from_currents,
    z_parameter_from_currents,
)
from atmocorr.indices._distribution import ape_distribution, ape_uniqueness
from atmocorr.indices._periods import average_spectrum, weighted_average
from atmocorr.indices._power import electrical_energy, maximum_power
from atmocorr.indices._response import (
    corrected_irradiance,
    inverse_spectral_factor,
    mismatch_factor,
    relative_spectral_factor,
    spectral_factor,
    spectral_matching_ratio,
    subcell_currents,
    z_parameter,
)
from atmocorr.indices._shape import (
    average_photon_energy,
    blue_fraction,
    effective_wavelength,
    extend,
    irradiance,
    quality_filter,
)
from atmocorr.indices._time_integrated import (
    corrected_irradiation,
    integrated_charge,
    integrated_charge_ratio,
    spectral_average_useful_fraction,
    spectral_enhancement_factor,
)

__all__ = [
    "ape_distribution",
    "ape_uniqueness",
    "average_photon_energy",
    "average_spectrum",
    "bandgap",
    "blue_fraction",
    "corrected_irradiance",
    "corrected_irradiance_from_currents",
    "corrected_irradiation",
    "effective_responsivity",
    "effective_wavelength",
    "electrical_energy",
    "extend",
    "integrated_charge",
    "integrated_charge_ratio",
    "inverse_spectral_factor",
    "irradiance",
    "maximum_power",
    "mismatch_factor",
    "mismatch_from_currents",
    "quality_filter",
    "relative_spectral_factor",
    "spectral_average_useful_fraction",
    "spectral_enhancement_factor",
    "spectral_factor",
    "spectral_factor_from_currents",
    "spectral_matching_ratio",
    "step_device",
    "subcell_currents",
    "useful_fraction",
    "useful_fraction_ratio",
    "weighted_average",
    "z_parameter",
    "z_parameter_from_currents",
]
