"""Validation and integration of spectra.

Every index is integrated here, so every index checks that the wavelength range is long enough.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError, counted, warn
from atmocorr._spectra.cleaning import fill_gaps_from_reference, insert_missing_bands
from atmocorr._spectra.extension import EXTENSION_METHODS, Tail, kept_wavelengths, tails
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, Band, band_weights

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# A missing share of an integral below this is ignored. For example, only 0.0002 % of the irradiance
# lies below 300 nm.
NEGLIGIBLE_SHARE = 1e-5
# Wavelengths in nm between the gas absorption bands. Daylight is never exactly zero there.
_INFRARED_WINDOWS = (1040.0, 1240.0, 1600.0, 2150.0)
_MAX_WAVELENGTH_STEP = 60.0  # nm

# A function from wavelengths to integration weights, with shape (wavelengths, integrals).
WeightFunction = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class CheckedSpectra:
    """Validated spectra as arrays, with the settings for extending their wavelength range.

    ``quiet`` turns off the warnings about extension, for a caller that reports the shares itself.
    """

    wavelength: Array
    values: Array  # In W/m2/nm, with shape (spectra, wavelengths).
    index: pd.Index
    is_single: bool
    reference: str
    method: str
    quiet: bool
    filled: Mask  # True at wavelengths that were missing from the input and were filled.

    def integrals(self, make_weights: WeightFunction) -> Array:
        """Return the integrals with shape (spectra, integrals). Warn if a part was not measured."""
        total, assumed = self.total_and_extended_integrals(make_weights)
        if not self.quiet and assumed.any():
            self._warn_of_extension(total, assumed)
        if not self.quiet and total.any():
            self._warn_if_zero_padded(make_weights)
            self._warn_if_bands_were_filled(make_weights, total)
        return total

    def total_and_extended_integrals(self, make_weights: WeightFunction) -> tuple[Array, Array]:
        """Return the integrals, and the part of each that lies outside the measured range."""
        if self._covers_needed_range(make_weights):
            total = self.integrate_measured(make_weights(self.wavelength))
            return total, np.zeros_like(total)
        ultraviolet, infrared = self.tails
        before, within, after = np.split(
            make_weights(self.extended_wavelength),
            np.cumsum([len(ultraviolet.wavelength), len(self.wavelength)]),
        )
        assumed = np.zeros((len(self.values), within.shape[1]))
        for tail, weights in ((ultraviolet, before), (infrared, after)):
            if weights.any():
                assumed += self.tail_coefficients(tail) @ (tail.shapes @ weights)
        return self.integrate_measured(within) + assumed, assumed

    def band_irradiance(self, band: Band) -> Array:
        """Return the irradiance of each spectrum in a wavelength band, in W/m2."""
        return self.integrals(band_weight_function(band))[:, 0]

    @cached_property
    def tails(self) -> tuple[Tail, Tail]:
        """The ultraviolet and infrared extensions of the measured range."""
        return tails(self.wavelength, self.reference, self.method)

    @property
    def extended_wavelength(self) -> Array:
        ultraviolet, infrared = self.tails
        return np.concatenate([ultraviolet.wavelength, self.wavelength, infrared.wavelength])

    def tail_coefficients(self, tail: Tail) -> Array:
        """Return the multiplier of each of the tail's basis spectra, for each measured spectrum."""
        return tail.coefficients(self.integrate_measured(tail.ratio_weights))

    def format_result(self, values: Array, name: str) -> "pd.Series | float":
        """Return a float if the input was one spectrum, or else a Series with the input's index."""
        return float(values[0]) if self.is_single else pd.Series(values, self.index, name=name)

    def per_spectrum(self, values: npt.ArrayLike, name: str) -> Array:
        """Return an array with one value per spectrum, from a number or a sequence of numbers."""
        return align_to_rows(values, self.index, name)

    def _warn_of_extension(self, total: Array, assumed: Array) -> None:
        share = np.nanmax(
            ratio_or_nan(np.nansum(assumed, axis=0), np.nansum(total, axis=0)), initial=0
        )
        warn(
            "spectra-extended",
            "",
            f"the spectra cover only {self.wavelength[0]:g}-{self.wavelength[-1]:g} nm, so they "
            f"were extended with the reference spectrum. Up to {100 * share:.3g} % of an integral "
            "in this index is estimated and not measured",
        )

    def _warn_if_bands_were_filled(self, make_weights: WeightFunction, total: Array) -> None:
        if not self.filled.any():
            return
        filled_integrals = self.integrate_measured(
            make_weights(self.wavelength) * self.filled[:, None]
        )
        share = np.nanmax(
            ratio_or_nan(np.nansum(filled_integrals, axis=0), np.nansum(total, axis=0)), initial=0
        )
        if share > NEGLIGIBLE_SHARE:
            low, high = self.wavelength[self.filled][[0, -1]]
            warn(
                "values-filled",
                "",
                f"wavelength bands between {low:g} and {high:g} nm are missing, so they were "
                f"filled with the scaled ASTM G173 spectrum. Up to {100 * share:.3g} % of an "
                "integral in this index is estimated and not measured",
            )

    def _warn_if_zero_padded(self, make_weights: WeightFunction) -> None:
        for position in np.searchsorted(self.wavelength, _INFRARED_WINDOWS).tolist():
            is_all_zero = position < len(self.wavelength) and not self.values[:, position].any()
            if is_all_zero and make_weights(self.wavelength)[position].any():
                warn(
                    "suspect-spectra",
                    "",
                    f"every spectrum is zero at {self.wavelength[position]:g} nm, where daylight "
                    "is never zero. If the zeros are padding beyond the instrument's range, "
                    "remove those wavelengths so that the spectra can be extended",
                )
                return

    def _covers_needed_range(self, make_weights: WeightFunction) -> bool:
        """Return whether only a negligible part of each integral is outside the measured range."""
        standard = standard_wavelength()
        edges = self.wavelength[[0, -1]]
        grid = np.union1d(standard, edges)
        contributions = np.abs(make_weights(grid)).T * np.interp(
            grid, standard, reference_spectrum("global")
        )
        is_outside = (grid < edges[0]) | (grid > edges[1])
        return bool(
            (
                contributions[:, is_outside].sum(axis=1)
                <= NEGLIGIBLE_SHARE * contributions.sum(axis=1)
            ).all()
        )

    def integrate_measured(self, weights: Array) -> Array:
        """Return the integrals over the measured range, for weights (wavelengths, integrals)."""
        # Each integral reads only the wavelengths that it needs, so a NaN elsewhere does not affect
        # it. This is also faster than one product with such a narrow matrix.
        integrals = np.zeros((weights.shape[1], len(self.values)))
        for integral, column_weights in zip(
            integrals, np.ascontiguousarray(weights.T), strict=True
        ):
            if len(used := np.flatnonzero(column_weights)):
                span = slice(used[0], used[-1] + 1)
                with np.errstate(invalid="ignore", over="ignore"):
                    np.matmul(self.values[:, span], column_weights[span], out=integral)
        return integrals.T


Spectra: TypeAlias = "pd.DataFrame | pd.Series | CheckedSpectra | Dataset | DataArray"


def as_checked_spectra(
    spectra: Spectra,
    reference: str = "global",
    *,
    method: str = EXTENSION_METHODS[0],
    quiet: bool = False,
) -> CheckedSpectra:
    """Validate spectra in pvlib's layout. Spectra that were validated earlier are unchanged."""
    if isinstance(spectra, CheckedSpectra):
        return spectra
    if hasattr(spectra, "dims"):
        spectra = _spectra_from_simulation_set(spectra, reference)
    if not isinstance(spectra, pd.DataFrame | pd.Series):
        raise InputError(
            "the spectra must be a DataFrame with wavelengths in nm as its columns, or a Series "
            f"indexed by wavelength, but their type is {type(spectra).__name__}",
            code="invalid-spectra",
        )
    is_single = isinstance(spectra, pd.Series)
    wavelength = parse_wavelengths(spectra.index if is_single else spectra.columns)
    try:
        values = np.atleast_2d(spectra.to_numpy(dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the spectra contain a value that is not a number: {error}", code="invalid-spectra"
        ) from error
    if (np.diff(wavelength) < 0).any():
        order = np.argsort(wavelength)
        wavelength, values = wavelength[order], values[:, order]
    kept = kept_wavelengths(wavelength, method)
    wavelength, values = wavelength[kept], values[:, kept]
    index = pd.RangeIndex(1) if is_single else spectra.index
    with_missing_bands, values = insert_missing_bands(wavelength, values)
    _check_resolution(with_missing_bands, values)
    if (filled := ~np.isin(with_missing_bands, wavelength)).any():
        fill_gaps_from_reference(with_missing_bands, values, np.broadcast_to(filled, values.shape))
    return CheckedSpectra(
        with_missing_bands,
        values,
        index,
        is_single,
        check_reference(reference),
        method,
        quiet,
        filled,
    )


def _spectra_from_simulation_set(simulated: Any, reference: str) -> pd.DataFrame | pd.Series:
    """Return the spectra of an xarray object in pvlib's layout.

    From a whole simulation set, the direct or the global spectra are chosen to match ``reference``.
    """
    if hasattr(simulated, "data_vars"):
        names = ["dni"] if reference == "direct" else ["poa_global", "ghi"]
        simulated = next((simulated[name] for name in names if name in simulated), None)
        if simulated is not None:
            warn(
                "plane-assumed",
                "",
                f"the simulation set has several irradiance components, and this index uses "
                f"{simulated.name}. Other indices may use another component. To choose one, give "
                f"that variable, such as dataset[{simulated.name!r}]",
            )
    if simulated is None or "wavelength" not in simulated.dims or simulated.ndim > 2:
        raise InputError(
            "the xarray object contains no usable spectra. Give the result of atmocorr.simulate, "
            "or one of its spectral variables, such as dni",
            code="invalid-spectra",
        )
    spectra = simulated.transpose(..., "wavelength").to_pandas()
    for name in spectra.index.names if simulated.ndim == 2 else ():
        if name in simulated.coords and "time_zone" in simulated[name].attrs:
            spectra = spectra.tz_localize("UTC", level=name)
    return spectra


def _check_resolution(wavelength: Array, values: Array) -> None:
    """Raise an error, or warn, if the wavelength steps are too wide to resolve absorption bands."""
    standard = standard_wavelength()
    energy = np.cumsum(reference_spectrum("global") * band_weights(standard, BROADBAND))
    irradiance_per_step = np.diff(np.interp(wavelength, standard, energy))
    if (
        irradiance_per_step[np.diff(wavelength) > _MAX_WAVELENGTH_STEP].sum()
        <= 0.1 * irradiance_per_step.sum()
    ):
        return
    cause = (
        "more than 10 % of the solar irradiance lies where the wavelength step is above "
        f"{_MAX_WAVELENGTH_STEP:g} nm"
    )
    # A curve with at most one peak, such as a black-body spectrum, has no absorption bands to miss.
    slopes = np.sign(np.diff(np.nansum(values, axis=0)))
    if np.count_nonzero(np.diff(slopes[slopes != 0])) > 1:
        raise InputError(
            f"the spectral resolution is too low for integration: {cause}", code="invalid-spectra"
        )
    warn(
        "suspect-spectra",
        "",
        f"{cause}. The spectra are interpolated linearly between their wavelengths",
    )


def parse_wavelengths(labels: pd.Index) -> Array:
    """Return the labels of a pandas index or columns as wavelengths in nm."""
    try:
        wavelength = labels.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            "the columns of a DataFrame, or the index of a Series, must be wavelengths in nm: "
            f"{error}",
            code="invalid-spectra",
        ) from error
    if len(wavelength) < 2 or len(np.unique(wavelength)) < len(wavelength):
        raise InputError(
            "there must be at least two wavelengths, and no wavelength may be repeated",
            code="invalid-spectra",
        )
    if not (wavelength.min() >= 50 and 200 <= wavelength.max() < np.inf):
        raise InputError(
            f"the wavelengths run from {wavelength.min():g} to {wavelength.max():g}, so they are "
            "not in nm. Convert them to nm",
            code="wrong-unit",
        )
    return wavelength


def check_reference(reference: str) -> str:
    if not isinstance(reference, str):
        raise InputError(
            "`reference=` must be 'global' or 'direct', but its type is "
            f"{type(reference).__name__}",
            code="invalid-option",
        )
    if reference not in ("global", "direct"):
        raise InputError(
            f"`reference=` must be 'global' or 'direct', but it is {reference!r}",
            code="unknown-name",
        )
    return reference


def check_band(band: Band) -> Band:
    try:
        low, high = map(float, band)
    except (TypeError, ValueError):
        raise InputError(
            f"a band must be two wavelengths in nm, but it is {band!r}", code="invalid-option"
        ) from None
    if not BROADBAND[0] <= low < high <= BROADBAND[1]:
        raise InputError(
            f"the band {low:g}-{high:g} nm is not valid. Give two wavelengths within 280-4000 nm, "
            "with the shorter one first",
            code="invalid-option",
        )
    return low, high


def band_weight_function(*bands: Band) -> WeightFunction:
    """Return a function that gives the integration weights for the irradiance in each band."""
    return lambda wavelength: np.column_stack([band_weights(wavelength, band) for band in bands])


def ratio_or_nan(numerator: Array, denominator: Array) -> Array:
    """Return numerator / denominator, or NaN where the denominator is not positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, numerator / denominator, np.nan)


def align_to_rows(values: npt.ArrayLike, index: pd.Index, name: str) -> Array:
    """Return one number for each row of ``index``. A Series is aligned by its index labels."""
    try:
        if isinstance(values, pd.Series) and not values.index.equals(index):
            values = values.loc[index]
        return np.broadcast_to(np.asarray(values, dtype=float), len(index))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be one number, or one number for each of the "
            f"{counted(len(index), 'row')}. A Series must have the same index labels as the rows",
            code="inconsistent-inputs",
        ) from error
