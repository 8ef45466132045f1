"""Checked spectra and their integrals. All indices integrate here, so none misses a short range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._errors import InputError, warn
from atmocorr._spectra.cleaning import fill_gaps, with_cut_bands
from atmocorr._spectra.extension import METHODS, Tail, tails
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import BROADBAND, Band, band_weights

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# A missing share of an integral that no index would show. Below 300 nm, say, lies 0.0002 %.
NEGLIGIBLE = 1e-5
# Between the gas bands, where no daylight is exactly zero.
_INFRARED_WINDOWS = (1040.0, 1240.0, 1600.0, 2150.0)
_WIDEST_STEP = 60.0  # nm

Weigh = Callable[[Array], Array]  # Wavelengths -> weights (wavelengths x k).


@dataclass(frozen=True, eq=False)
class Sunlight:
    """Spectra as arrays. ``quiet`` is for a caller that shows the assumed shares itself."""

    wavelength: Array
    values: Array  # (rows x wavelengths)
    index: pd.Index
    single: bool
    reference: str
    method: str
    quiet: bool
    filled: Mask  # The wavelengths of deleted bands.

    def integrals(self, weigh: Weigh) -> Array:
        """Return each spectrum's integrals (rows x k), warning of any share that is assumed."""
        total, assumed = self.split(weigh)
        if not self.quiet and assumed.any():
            self._tell_extension(total, assumed)
        if not self.quiet and total.any():
            self._tell_padding(weigh)
            self._tell_filling(weigh, total)
        return total

    def split(self, weigh: Weigh) -> tuple[Array, Array]:
        """Return the integrals, and the parts of them that lie beyond the measured range."""
        if self._covers(weigh):
            total = self.product(weigh(self.wavelength))
            return total, np.zeros_like(total)
        ultraviolet, infrared = self.tails
        before, within, after = np.split(
            weigh(self.whole_wavelength),
            np.cumsum([len(ultraviolet.wavelength), len(self.wavelength)]),
        )
        assumed = np.zeros((len(self.values), within.shape[1]))
        for tail, weights in ((ultraviolet, before), (infrared, after)):
            if weights.any():
                assumed += self.amounts(tail) @ (tail.shapes @ weights)
        return self.product(within) + assumed, assumed

    def band(self, band: Band) -> Array:
        """Return each spectrum's irradiance over a band."""
        return self.integrals(band_weigh(band))[:, 0]

    @cached_property
    def tails(self) -> tuple[Tail, Tail]:
        return tails(self.wavelength, self.reference, self.method)

    @property
    def whole_wavelength(self) -> Array:
        ultraviolet, infrared = self.tails
        return np.concatenate([ultraviolet.wavelength, self.wavelength, infrared.wavelength])

    def amounts(self, tail: Tail) -> Array:
        return tail.amounts(self.product(tail.probes))

    def result(self, values: Array, name: str) -> "pd.Series | float":
        """Return one value per spectrum in the form that the spectra came in."""
        return float(values[0]) if self.single else pd.Series(values, self.index, name=name)

    def per_spectrum(self, values: npt.ArrayLike, name: str) -> Array:
        """Return a user's number, or number for each spectrum, as an array."""
        return matched(values, self.index, name)

    def _tell_extension(self, total: Array, assumed: Array) -> None:
        share = np.nanmax(ratio(np.nansum(assumed, axis=0), np.nansum(total, axis=0)), initial=0)
        warn(
            "assumed",
            "",
            f"the spectra cover {self.wavelength[0]:g}-{self.wavelength[-1]:g} nm and were "
            f"extended: up to {100 * share:.3g} % of an integral in this index is assumed",
        )

    def _tell_filling(self, weigh: Weigh, total: Array) -> None:
        if not self.filled.any():
            return
        filling = self.product(weigh(self.wavelength) * self.filled[:, None])
        share = np.nanmax(ratio(np.nansum(filling, axis=0), np.nansum(total, axis=0)), initial=0)
        if share > NEGLIGIBLE:
            low, high = self.wavelength[self.filled][[0, -1]]
            warn(
                "assumed",
                "",
                f"bands between {low:g} and {high:g} nm are missing, and were filled with G173's "
                f"shape: up to {100 * share:.3g} % of an integral in this index is assumed",
            )

    def _tell_padding(self, weigh: Weigh) -> None:
        for place in np.searchsorted(self.wavelength, _INFRARED_WINDOWS).tolist():
            empty = place < len(self.wavelength) and not self.values[:, place].any()
            if empty and weigh(self.wavelength)[place].any():
                warn(
                    "doubtful",
                    "",
                    f"the spectra are all zero at {self.wavelength[place]:g} nm, as no daylight "
                    "is; if that is padding, cut it off, so that the range can be extended",
                )
                return

    def _covers(self, weigh: Weigh) -> bool:
        standard = standard_wavelength()
        edges = self.wavelength[[0, -1]]
        grid = np.union1d(standard, edges)
        parts = np.abs(weigh(grid)).T * np.interp(grid, standard, reference_spectrum("global"))
        beyond = (grid < edges[0]) | (grid > edges[1])
        return bool((parts[:, beyond].sum(axis=1) <= NEGLIGIBLE * parts.sum(axis=1)).all())

    def product(self, weights: Array) -> Array:
        """Return the measured values times (wavelengths x k) weights."""
        # Each integral reads only its own wavelengths, so a gap elsewhere does it no harm. That is
        # also faster than one product with so narrow a matrix.
        integrals = np.zeros((weights.shape[1], len(self.values)))
        for integral, own in zip(integrals, np.ascontiguousarray(weights.T), strict=True):
            if len(used := np.flatnonzero(own)):
                span = slice(used[0], used[-1] + 1)
                with np.errstate(invalid="ignore", over="ignore"):
                    np.matmul(self.values[:, span], own[span], out=integral)
        return integrals.T


Spectra: TypeAlias = "pd.DataFrame | pd.Series | Sunlight | Dataset | DataArray"


def sunlight(
    spectra: Spectra, reference: str = "global", *, method: str = METHODS[0], quiet: bool = False
) -> Sunlight:
    """Check spectra in pvlib's layout. Those already checked keep their own settings."""
    if isinstance(spectra, Sunlight):
        return spectra
    if hasattr(spectra, "dims"):
        spectra = _of_set(spectra, reference)
    if not isinstance(spectra, pd.DataFrame | pd.Series):
        raise InputError(
            "spectra must be a DataFrame with wavelengths in nm as columns, or one Series on "
            f"wavelengths, not {type(spectra).__name__}"
        )
    single = isinstance(spectra, pd.Series)
    wavelength = wavelengths_of(spectra.index if single else spectra.columns)
    try:
        values = np.atleast_2d(spectra.to_numpy(dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"spectra must hold numbers: {error}") from error
    if (np.diff(wavelength) < 0).any():
        order = np.argsort(wavelength)
        wavelength, values = wavelength[order], values[:, order]
    index = pd.RangeIndex(1) if single else spectra.index
    whole, values = with_cut_bands(wavelength, values)
    _check_resolution(whole, values)
    if (filled := ~np.isin(whole, wavelength)).any():
        fill_gaps(whole, values, np.broadcast_to(filled, values.shape))
    return Sunlight(whole, values, index, single, check_reference(reference), method, quiet, filled)


def _of_set(given: Any, reference: str) -> pd.DataFrame | pd.Series:
    """Return a simulation set's component: of a whole set, the one that the reference rates."""
    if hasattr(given, "data_vars"):
        names = ["dni"] if reference == "direct" else ["poa_global", "ghi"]
        given = next((given[name] for name in names if name in given), None)
    if given is None or "wavelength" not in given.dims or given.ndim > 2:
        raise InputError("a Dataset must be a simulation set, and a DataArray one of its spectra")
    spectra = given.transpose(..., "wavelength").to_pandas()
    in_utc = given.ndim == 2 and "case" in given.coords and "time_zone" in given["case"].attrs
    return spectra.tz_localize("UTC") if in_utc else spectra


def _check_resolution(wavelength: Array, values: Array) -> None:
    """Refuse, or doubt, steps so wide that lines between the points miss the gas bands."""
    standard = standard_wavelength()
    energy = np.cumsum(reference_spectrum("global") * band_weights(standard, BROADBAND))
    in_steps = np.diff(np.interp(wavelength, standard, energy))
    if in_steps[np.diff(wavelength) > _WIDEST_STEP].sum() <= 0.1 * in_steps.sum():
        return
    cause = f"over a tenth of the sunlight lies between wavelengths over {_WIDEST_STEP:g} nm apart"
    # A curve with one peak at most, such as a black body's, has no gas bands to miss.
    slopes = np.sign(np.diff(np.nansum(values, axis=0)))
    if np.count_nonzero(np.diff(slopes[slopes != 0])) > 1:
        raise InputError(f"the spectra are too coarse to integrate: {cause}")
    warn("doubtful", "", f"{cause}; the spectra are taken as straight between them")


def wavelengths_of(labels: pd.Index) -> Array:
    """Return a pandas axis as wavelengths in nm."""
    try:
        wavelength = labels.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"wavelengths in nm must label a DataFrame's columns or a Series's index: {error}"
        ) from error
    if len(wavelength) < 2 or len(np.unique(wavelength)) < len(wavelength):
        raise InputError("there must be at least two wavelengths, and none twice")
    if not (wavelength.min() >= 50 and 200 <= wavelength.max() < np.inf):
        raise InputError(
            f"wavelengths must be in nm, but these run from {wavelength.min():g} to "
            f"{wavelength.max():g}"
        )
    return wavelength


def check_reference(reference: str) -> str:
    if not isinstance(reference, str):
        raise InputError(f"reference must be 'global' or 'direct', not {type(reference).__name__}")
    if reference not in ("global", "direct"):
        raise InputError(f"reference must be 'global' or 'direct', not {reference!r}")
    return reference


def check_band(band: Band) -> Band:
    try:
        low, high = map(float, band)
    except (TypeError, ValueError):
        raise InputError(f"a band must be two wavelengths in nm, not {band!r}") from None
    if not BROADBAND[0] <= low < high <= BROADBAND[1]:
        raise InputError(f"a band must rise within 280-4000 nm, not {low:g}-{high:g}")
    return low, high


def band_weigh(*bands: Band) -> Weigh:
    """Return the weighing that gives the irradiance in each band."""
    return lambda wavelength: np.column_stack([band_weights(wavelength, band) for band in bands])


def ratio(numerator: Array, denominator: Array) -> Array:
    """Return the quotient, or NaN where there is no light to divide by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, numerator / denominator, np.nan)


def matched(values: npt.ArrayLike, index: pd.Index, name: str) -> Array:
    """Return one number for each row of ``index``. A Series is matched by its labels."""
    try:
        if isinstance(values, pd.Series) and not values.index.equals(index):
            values = values.loc[index]
        return np.broadcast_to(np.asarray(values, dtype=float), len(index))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be one number, or one for each of the {len(index):,} rows, on their index"
        ) from error
