"""The spectral reflectance of the ground, and how it is stored in a conditions table.

The column ``ground_code`` identifies the ground under the array. The column ``surroundings_code``
identifies the surrounding land, if that is different. The codes are numbers, so that the table
stays numeric. A user's own reflectance spectrum also gets a code, and the spectrum is stored in the
table's ``attrs``. The code of the land cover around a site contains its cell of the map, so it
needs no ``attrs``.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from atmocorr._conditions import calendar
from atmocorr._conditions.columns import GROUND, SURROUNDINGS, Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.site import Site
from atmocorr._errors import InputError
from atmocorr._spectra.land_cover import CELL_COUNT, COVERS, cell_at, cell_centre, cover_shares
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

# The code of a ground is its position here. Simulation sets store the codes, so add new names at
# the end.
GROUND_NAMES = (
    "grey",
    "auto",
    "land",
    "grass",
    "dry-grass",
    "soil",
    "sand",
    "concrete",
    "snow",
    "water",
)
# The broadband albedos at which each ground is tabulated. Other albedos are interpolated.
ALBEDO_LEVELS = np.linspace(0.0, 1.0, 21)
# The key in the attrs of a table or a simulation set that stores the user's spectra as JSON.
GROUND_SPECTRA_KEY = "ground_spectra"

# The code of land cover is one of these numbers plus the number of its cell.
_LAND_COVER_CODE, _SNOW_FREE_LAND_COVER_CODE = 10_000_000, 50_000_000
_ALBEDO_BETWEEN_SNOW = 0.12  # Of the trees, roads and roofs that snow does not cover.
_POLAR_CIRCLE = 66.5
_MAX_REFLECTANCE = 0.97
# The `auto` ground is a mixture that depends on the albedo. Each entry gives albedos and the shares
# at them. Vegetation rarely has an albedo above 0.25, and deserts rarely above 0.4.
AUTO_SHARES_BY_ALBEDO = {
    "land": ((0.25, 0.3), (1, 0)),
    "soil": ((0.25, 0.3, 0.4, 0.5), (0, 1, 1, 0)),
    "snow": ((0.4, 0.5), (0, 1)),
}


@dataclass(frozen=True)
class Ground:
    """A ground surface: one of `GROUND_NAMES`, or a user's ``spectrum`` on the G173 grid."""

    name: str
    spectrum: tuple[float, ...] = ()
    # The wavelength in nm at which the user's values ended. The last value is used beyond it.
    last_wavelength: float = field(default=np.inf, compare=False)

    @cached_property
    def code(self) -> int:
        """The number that identifies this ground in a conditions table."""
        if not self.spectrum:
            return GROUND_NAMES.index(self.name)
        return 100_000 + zlib.crc32(np.array(self.spectrum).tobytes()) % 900_000

    @cached_property
    def reflectance(self) -> Array:
        """The reflectance on the ASTM G173 wavelengths, before any scaling to a given albedo."""
        if self.spectrum:
            return np.array(self.spectrum)
        if self.name == "grey":
            return np.full(len(standard_wavelength()), 0.2)
        curve = _read_reflectance_table()["land" if self.name == "auto" else self.name]
        return np.interp(standard_wavelength(), curve.index, curve)

    @cached_property
    def at_levels(self) -> Array:
        """The reflectance scaled to each albedo in `ALBEDO_LEVELS`, as (wavelengths x levels).

        Do not use this for a ground with its own ``spectrum``, which is never scaled.

        The scaling of a non-grey ground stops when its reflectance is nearly 1 at some wavelength.
        Under cloud, the measured albedo of snow can be higher than this limit. The cause is the
        bluer incident spectrum, and not a higher reflectance.
        """
        if self.name == "auto":
            parts = [
                ground_by_name(name).at_levels * share
                for name, share in auto_shares(ALBEDO_LEVELS).items()
            ]
            return np.sum(parts, axis=0)
        reflectance = self.reflectance[:, None]
        max_reflectance = (
            1.0 if self.name in ("grey", "water") else max(_MAX_REFLECTANCE, reflectance.max())
        )
        return reflectance * np.minimum(
            ALBEDO_LEVELS / broadband_albedo(reflectance), max_reflectance / reflectance.max()
        )


# As an option, this stands for the `LandCover` of a site that is not yet known.
LAND_COVER = Ground("land-cover")


@dataclass(frozen=True)
class LandCover(Ground):
    """The surroundings of one cell of the land-cover map.

    A row's albedo describes open ground, so it is used only to decide whether there is snow.
    """

    name: str = LAND_COVER.name
    cell: int = 0
    snow_free: bool = False  # True if a high albedo is known to have another cause than snow.

    @cached_property
    def code(self) -> int:
        return self.cell + (_SNOW_FREE_LAND_COVER_CODE if self.snow_free else _LAND_COVER_CODE)

    @cached_property
    def reflectance(self) -> Array:
        shares = cover_shares(self.cell).items()
        return np.sum([share * cover_reflectance(name) for name, share in shares], axis=0)

    @cached_property
    def at_levels(self) -> Array:
        snow = auto_shares(ALBEDO_LEVELS)["snow"] * (0.0 if self.snow_free else 1.0)
        return np.outer(self.reflectance, 1 - snow) + self.under_snow(ALBEDO_LEVELS) * snow

    def under_snow(self, max_albedo: Array, change: float = 0.0, frozen: bool = False) -> Array:
        """Return the reflectance under snow, as (wavelengths x values of ``max_albedo``).

        Each type of land is a mixture of snow and dark ground. Its albedo is the type's own plus
        ``change``, and at most ``max_albedo``. Water is open, unless it is ``frozen``, polar or far
        from land.
        """
        shares = cover_shares(self.cell)
        frozen |= abs(cell_centre(self.cell).latitude) > _POLAR_CIRCLE or set(shares) == {"water"}
        snow, dark = ground_by_name("snow").reflectance, ground_by_name("land").reflectance
        dark = dark * _ALBEDO_BETWEEN_SNOW / broadband_albedo(dark)
        ends = _ALBEDO_BETWEEN_SNOW, float(broadband_albedo(snow))
        total = np.zeros((len(snow), len(max_albedo)))
        for name, share in shares.items():
            if name == "water" and not frozen:
                total += share * cover_reflectance(name)[:, None]
                continue
            albedo = np.minimum((COVERS[name].albedo_under_snow or ends[1]) + change, max_albedo)
            covered = np.interp(albedo, ends, (0.0, 1.0))
            total += share * (np.outer(snow, covered) + np.outer(dark, 1 - covered))
        return total


@cache
def cover_reflectance(name: str) -> Array:
    """Return the snow-free reflectance of one type of `COVERS`."""
    cover = COVERS[name]
    parts = [share * ground_by_name(part).reflectance for part, share in cover.mixture.items()]
    mixture = np.sum(parts, axis=0)
    return mixture * cover.albedo / broadband_albedo(mixture) if cover.albedo else mixture


@cache
def ground_by_name(name: str) -> Ground:
    """Return the ground with one of `GROUND_NAMES`. It is reused, to keep its cached values."""
    return Ground(name)


def auto_shares(albedo: Array) -> dict[str, Array]:
    """Return the shares of land, soil and snow in the ``auto`` ground at each albedo."""
    return {name: np.interp(albedo, *knots) for name, knots in AUTO_SHARES_BY_ALBEDO.items()}


# One ground for the whole year, or one for each of the 12 months.
GroundChoice: TypeAlias = Ground | tuple[Ground, ...] | None


def grounds_in(choice: GroundChoice) -> tuple[Ground, ...]:
    """Return the grounds of a choice: none, one or 12."""
    return (choice,) if isinstance(choice, Ground) else choice or ()


@dataclass(frozen=True)
class Grounds:
    """The user's choice of the ground under the array and of the surrounding land."""

    ground: GroundChoice = None
    surroundings: GroundChoice = None

    @classmethod
    def of(cls, conditions: pd.DataFrame) -> "Grounds":
        """Return the grounds that all rows share, or an empty `Grounds` if the rows differ."""
        under_array, around_array = (
            distinct_grounds(conditions, code_column) for code_column in (GROUND, SURROUNDINGS)
        )
        if len(under_array) != 1 or len(around_array) != 1:
            return cls()
        return cls(under_array[0], None if around_array == under_array else around_array[0])

    @property
    def is_default(self) -> bool:
        """Whether a generic coefficient set for these grounds is one for ``auto``."""
        generic = self._at(None)
        return {generic.ground, generic.surroundings} <= {None, ground_by_name("auto")}

    def under(self, conditions: pd.DataFrame) -> pd.DataFrame:
        """Return the conditions with these grounds. If none was given, the rows keep their own."""
        return assign_grounds(conditions, self.ground, self.surroundings)

    def apply_to_site(
        self, conditions: pd.DataFrame, plane: Plane, site: Site | None = None
    ) -> pd.DataFrame:
        """Return a site's conditions with these grounds. The default is ``auto`` amid land cover.

        Without ``site``, the conditions are generic. They have no position and no dates, so
        ``auto`` replaces land cover and monthly grounds. A concentrator receives no reflected
        irradiance, so its conditions are returned unchanged.
        """
        if plane.beam_only:
            return conditions
        grounds, longitude = self._at(site), site.longitude if site else None
        return assign_grounds(conditions, grounds.ground, grounds.surroundings, longitude)

    def _at(self, site: Site | None) -> "Grounds":
        auto = ground_by_name("auto")

        def resolve(choice: Any) -> Any:
            if isinstance(choice, tuple):
                return tuple(map(resolve, choice)) if site else auto
            if site is None and (choice == LAND_COVER or isinstance(choice, LandCover)):
                return auto
            return LandCover(cell=cell_at(site)) if site and choice == LAND_COVER else choice

        surroundings = LAND_COVER if site and self == NO_GROUNDS else self.surroundings
        return Grounds(resolve(self.ground or auto), resolve(surroundings))


NO_GROUNDS = Grounds()


@cache
def _read_reflectance_table() -> pd.DataFrame:
    with (files(__package__) / "grounds.csv").open() as text:
        return pd.read_csv(text, index_col=0, comment="#")


def broadband_albedo(reflectance: Array) -> Array:
    """Return the broadband albedo under ASTM G173 global. Wavelength is the first axis."""
    irradiance_weights = reference_spectrum("global") * trapezoid_weights(standard_wavelength())
    return irradiance_weights @ reflectance / irradiance_weights.sum()


def ground_from_spectrum(reflectance: pd.Series, subject: str, name: str = "a spectrum") -> Ground:
    """Return a ground from a Series of reflectance indexed by wavelength in nm.

    The first and last values are used beyond the ends of the Series. ``subject`` names the input in
    error messages.
    """
    try:
        spectrum = reflectance.dropna().astype(float)
        spectrum = spectrum.set_axis(spectrum.index.astype(float)).sort_index()
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{subject} must be a Series of reflectance values, indexed by wavelength in nm",
            code="invalid-spectra",
        ) from error
    if not spectrum.between(0, 1).all():
        raise InputError(
            f"{subject} must be a reflectance from 0 to 1, but its values run from "
            f"{spectrum.min():g} to {spectrum.max():g}",
            code="invalid-value",
        )
    wavelength = spectrum.index.to_numpy()
    if not (len(wavelength) and 100 <= wavelength[0] <= 500 and wavelength[-1] >= 700):
        raise InputError(
            f"{subject} must be indexed by wavelength in nm, and must cover at least 500-700 nm",
            code="invalid-spectra",
        )
    values = np.interp(standard_wavelength(), wavelength, spectrum)
    return Ground(name, tuple(values.tolist()), float(wavelength[-1]))


def assign_grounds(
    conditions: pd.DataFrame,
    ground: GroundChoice,
    surroundings: GroundChoice = None,
    longitude: float | None = None,
) -> pd.DataFrame:
    """Return the conditions with the codes of these grounds. None keeps the rows' existing codes.

    A new ``ground`` also applies to the surroundings, unless ``surroundings`` is given. With a
    ``longitude``, a month begins at local solar midnight.
    """
    if ground is None and surroundings is None:
        return conditions
    if ground is not None:
        conditions = _drop_ground_columns(conditions)
    grounds_by_column = {GROUND: ground, SURROUNDINGS: surroundings}
    if ground == ground_by_name("grey"):
        del grounds_by_column[GROUND]
    codes = {
        name: _row_codes(grounds_in(choice), conditions.index, longitude)
        for name, choice in grounds_by_column.items()
        if choice
    }
    return _with_codes(conditions, codes, (*grounds_in(ground), *grounds_in(surroundings)))


def replace_ground(
    conditions: pd.DataFrame, code_column: str, rows: Mask, ground: Ground
) -> pd.DataFrame:
    """Return the conditions with another ground in some rows of `GROUND` or `SURROUNDINGS`."""
    if not rows.any():
        return conditions
    codes = {key: ground_codes(conditions, key) for key in (GROUND, SURROUNDINGS)}
    codes[code_column] = np.where(rows, ground.code, codes[code_column])
    return _with_codes(conditions, codes, (ground,))


def _with_codes(
    conditions: pd.DataFrame, codes: Mapping[str, Any], grounds: tuple[Ground, ...]
) -> pd.DataFrame:
    """Return the conditions with these code columns, and with the grounds' spectra in ``attrs``."""
    spectra = json.loads(conditions.attrs.get(GROUND_SPECTRA_KEY, "{}"))
    for ground in (ground for ground in grounds if ground.spectrum):
        entry: dict[str, object] = {"name": ground.name, "spectrum": ground.spectrum}
        spectra[str(ground.code)] = entry
        if np.isfinite(ground.last_wavelength):
            entry["last_wavelength"] = ground.last_wavelength
    conditions = conditions.assign(**codes)
    if spectra:
        conditions.attrs[GROUND_SPECTRA_KEY] = json.dumps(spectra)
    return conditions


def _row_codes(grounds: tuple[Ground, ...], index: pd.Index, longitude: float | None) -> Any:
    if LAND_COVER in grounds:
        raise InputError(
            "`surroundings='land-cover'` needs a site's position, but these conditions have none. "
            "Name a ground instead",
            code="option-not-applicable",
        )
    if len(grounds) == 1:
        return grounds[0].code
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            "a ground for each month needs a timestamp in every row. Give one ground instead",
            code="option-not-applicable",
        )
    months = index.month.to_numpy()
    if longitude is not None:
        months = calendar.month_of(calendar.solar_day(index, longitude))
    return np.array([ground.code for ground in grounds])[months - 1]


def _drop_ground_columns(conditions: pd.DataFrame) -> pd.DataFrame:
    grey = conditions.drop(columns=[GROUND, SURROUNDINGS], errors="ignore")
    grey.attrs.pop(GROUND_SPECTRA_KEY, None)
    return grey


def ground_codes(conditions: pd.DataFrame, code_column: str) -> Array:
    """Return each row's ground code. ``code_column`` is `GROUND` or `SURROUNDINGS`."""
    under_array = column(conditions, GROUND)
    if code_column == GROUND or SURROUNDINGS not in conditions:
        return under_array
    around_array = column(conditions, SURROUNDINGS)
    return np.where(np.isnan(around_array), under_array, around_array)


def distinct_grounds(conditions: pd.DataFrame, code_column: str) -> list[Ground]:
    """Return the distinct grounds in the rows. ``code_column`` is `GROUND` or `SURROUNDINGS`."""
    return grounds_of_codes(ground_codes(conditions, code_column), conditions)


def grounds_of_codes(codes: Array, conditions: pd.DataFrame) -> list[Ground]:
    """Return the distinct grounds among the `ground_codes` of these conditions."""
    spectra_json = conditions.attrs.get(GROUND_SPECTRA_KEY, "{}")
    return [_ground_from_code(code, spectra_json) for code in pd.unique(codes)]


@lru_cache(maxsize=32)
def _ground_from_code(code: float, spectra_json: str) -> Ground:
    if code in range(len(GROUND_NAMES)):
        return ground_by_name(GROUND_NAMES[int(code)])
    for first in (_LAND_COVER_CODE, _SNOW_FREE_LAND_COVER_CODE):
        if first <= code < first + CELL_COUNT and code % 1 == 0:
            return LandCover(cell=int(code) - first, snow_free=first != _LAND_COVER_CODE)
    try:
        entry = json.loads(spectra_json)[f"{code:g}"]
        spectrum = pd.Series(entry["spectrum"], standard_wavelength())
        ground = ground_from_spectrum(spectrum, "the ground", str(entry["name"]))
        if ground.code == code:
            return replace(ground, last_wavelength=float(entry.get("last_wavelength", np.inf)))
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"the conditions have the ground code {code:g}, but its reflectance spectrum is not "
        "stored with them. Give the spectrum again with `ground=`",
        code="invalid-value",
    )


def has_non_grey_ground(conditions: pd.DataFrame) -> bool:
    """Return whether the ground or the surroundings of any row are not spectrally flat (grey)."""
    return any(
        ground_codes(conditions, code_column).any()
        for code_column in (GROUND, SURROUNDINGS)
        if code_column in conditions
    )


def given_albedo(conditions: pd.DataFrame) -> Array:
    """Return the albedo column as an array, with NaN where no albedo was given."""
    if "albedo" not in conditions:
        return np.full(len(conditions), np.nan)
    return conditions["albedo"].to_numpy(dtype=float, na_value=np.nan)


def ground_albedo(conditions: pd.DataFrame) -> Array:
    """Return each row's broadband albedo under the array: the given value, or else its ground's."""
    albedo, row_albedo = column(conditions, "albedo"), given_albedo(conditions)
    for ground in distinct_grounds(conditions, GROUND):
        if ground.name not in ("grey", "auto", "land") or ground.spectrum:
            rows = ground_codes(conditions, GROUND) == ground.code
            uses_ground_albedo = rows if ground.spectrum else rows & np.isnan(row_albedo)
            albedo = np.where(uses_ground_albedo, broadband_albedo(ground.reflectance), albedo)
    return albedo


def with_grey_ground(conditions: pd.DataFrame) -> pd.DataFrame:
    """Return the conditions with a spectrally flat (grey) ground of the same broadband albedo."""
    if not has_non_grey_ground(conditions):
        return conditions
    grey, albedo = _drop_ground_columns(conditions), ground_albedo(conditions)
    return grey if np.array_equal(albedo, column(grey, "albedo")) else grey.assign(albedo=albedo)


def describe_grounds(conditions: pd.DataFrame) -> str:
    """Return the names of the ground and its surroundings, such as ``concrete, amid land``."""
    under_array, around_array = (
        " or ".join({ground.name: None for ground in distinct_grounds(conditions, code_column)})
        for code_column in (GROUND, SURROUNDINGS)
    )
    same = np.array_equal(ground_codes(conditions, GROUND), ground_codes(conditions, SURROUNDINGS))
    return under_array if same else f"{under_array}, amid {around_array}"


def generic_description(description: str) -> str:
    """Return a text from `describe_grounds` with ``auto`` in place of a site's land cover.

    A coefficient set does not distinguish them, because it must be usable at any site.
    """
    return description.replace(f"amid {LAND_COVER.name}", "amid auto").replace(
        "auto, amid auto", "auto"
    )
